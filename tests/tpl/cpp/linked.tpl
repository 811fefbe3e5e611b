// A fit whose objective is in other files, with objects that outlive an evaluation and hand-written derivatives.
GLOBALS_SECTION
  #include <vector>
  #include "survey.h"
  struct Prior { dvariable centre; virtual dvariable at(const dvariable& x) = 0; };
  struct Normal : Prior { dvariable at(const dvariable& x) { return 0.5 * square(x - centre); } };
  Prior* prior = 0;
DATA_SECTION
  vector observed(1,3)
  !! observed.fill("{1, 2, 4}");
  !!CLASS Survey survey(observed)
PARAMETER_SECTION
  init_number level
  init_bounded_vector squares(1,2,0.1,30)
  sdreport_number positive
  objective_function_value f
PROCEDURE_SECTION
  if (!prior) prior = new Normal;
  positive = softplus(level);
  prior->centre = positive;
  dvar_vector r = roots(squares);
  std::vector<dvariable> terms;
  terms.push_back(survey.misfit(positive));
  terms.push_back(prior->at(r(1)));
  terms.push_back(square(r(2) - r(1) - 1));
  for (const dvariable& term : terms) f += term;
REPORT_SECTION
  report << surveys << " " << pad_survey->years() << " " << which_file() << " " << scaled(2) << endl;
