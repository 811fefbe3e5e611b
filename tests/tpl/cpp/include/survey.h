#ifndef SURVEY_H
#define SURVEY_H
#include <admodel.h>
const double SCALE = 10;
extern int surveys;
class Survey {
  dvector index;
 public:
  Survey(const dvector& observed);
  dvariable misfit(const dvariable& level) const;
  int years() const { return index.size(); }
};
inline double scaled(double x) { return SCALE * x; }
dvar_vector roots(const dvar_vector& squares);
dvariable softplus(const prevariable& x);
int which_file();
#endif
