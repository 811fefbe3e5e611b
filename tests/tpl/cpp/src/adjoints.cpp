#include "../include/survey.h"
static int number = 2;
static int private_number() { return number; }

void reverse_roots(void) {
  verify_identifier_string("b");
  dvar_vector_position result = restore_dvar_vector_position();
  dvector y = restore_dvar_vector_value(result);
  dvar_vector_position argument = restore_dvar_vector_position();
  dvector dy = restore_dvar_vector_derivatives(result);
  dvector dx = elem_div(dy, 2 * y);
  dx.save_dvector_derivatives(argument);
}

dvar_vector roots(const dvar_vector& squares) {
  dvector y = value(squares);
  for (int i = y.indexmin(); i <= y.indexmax(); i++) {
    if (y(i) < 0) ad_exit(1);
    y(i) = pow(y(i), 1. / private_number());
  }
  dvar_vector result = nograd_assign(y);
  squares.save_dvar_vector_position();
  result.save_dvar_vector_value();
  result.save_dvar_vector_position();
  save_identifier_string("b");
  gradient_structure::GRAD_STACK1->set_gradient_stack(reverse_roots);
  return result;
}

dvariable softplus(const prevariable& x) {
  dvariable result;
  value(result) = log(1 + exp(value(x)));
  double slope = 1 / (1 + exp(-value(x)));
  AD_SET_DERIVATIVES1(result, x, slope);
  return result;
}
