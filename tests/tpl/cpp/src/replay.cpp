#include <admodel.h>
#include <contrib.h>
#include "replay.htp"
struct Replay : model_data {
  Replay(int argc, char* argv[]) : model_data(argc, argv) {}
  double second() { return catches(2); }
};
double second_catch(int argc, char* argv[]) { return Replay(argc, argv).second(); }
