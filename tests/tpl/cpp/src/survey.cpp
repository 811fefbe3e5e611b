#include <survey.h>
int surveys = 100;
static int number = 1;
static int private_number() { return number; }
int which_file() { return private_number(); }
Survey::Survey(const dvector& observed) : index(observed) { surveys++; }
dvariable Survey::misfit(const dvariable& level) const { return 0.5 * norm2(index - level) / scaled(0.1); }
