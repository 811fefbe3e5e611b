// Exceptions and goto.
GLOBALS_SECTION
  #include <admodel.h>
  #include <map>
  #include <stdexcept>
  using namespace std;
  #define SAY(items) cout << items << endl;
  struct Mark { char letter; ~Mark() { cout << letter; } };
  struct BadRow : runtime_error { int row; BadRow(int at) : runtime_error("bad row"), row(at) {} };
  void check(int row) { Mark before{'b'}; if (row) throw BadRow(row); Mark after{'c'}; }
  int sorted(int k) {
    try {
      if (k == 1) throw 7;
      if (k == 2) throw string("text");
      if (k == 3) throw 2.5;
      return 0;
    }
    catch (int code) { return code; }
    catch (const char*) { return -1; }
    catch (string& text) { return text.size(); }
    catch (...) { return 9; }
  }
  int doubled(int x) { if (x < 0) goto negative; int result; result = 2 * x; goto end; negative: result = -1; end: return result; }
DATA_SECTION
PARAMETER_SECTION
  init_number a
  objective_function_value f
PRELIMINARY_CALCS_SECTION
  for (int row = 0; row < 2; row++) {
    try { Mark outer{'a'}; check(row); cout << "passed"; }
    catch (const logic_error&) { cout << "never"; }
    catch (exception& error) { SAY(error.what()) }
  }
  try { try { check(3); } catch (runtime_error&) { cout << "again"; throw; } } catch (BadRow error) { SAY(error.row) }
  SAY(sorted(0) << sorted(1) << sorted(2) << sorted(3))
  try { map<int, int>().at(1); } catch (out_of_range&) { cout << "no key "; }
  try { stod("x"); } catch (invalid_argument& error) { SAY(error.what()) }
  SAY(doubled(2) << doubled(-2))
  int i, k = 0;
  for (i = 0; i < 4; i++) {
    int tries = 0;
    retry: tries++;
    if (i == 1) continue;
    if (i == 3) break;
    if (tries < 3) goto retry;
    cout << i << tries;
  }
  for (i = 0; i < 5; i++) { switch (i) { case 1: continue; case 3: goto out; default: cout << i; } cout << ","; }
  out: SAY(" left at " << i)
  { back: Mark each{'e'}; if (++k < 3) goto back; { Mark last{'l'}; goto done; } }
  done: goto middle;
  top: cout << "top";
  middle: do { if (++k == 4) goto top; } while (k < 6);
  while (int left = 8 - k++) cout << left;
  if (int half = k / 2; half > 1) SAY(" " << half)
  try { Mark passed{'p'}; later: if (k++ < 12) goto later; throw k; } catch (int last) { SAY(last) }
  exit(0);
PROCEDURE_SECTION
