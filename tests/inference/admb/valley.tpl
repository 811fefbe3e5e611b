// valley_objectives.txt has the objective at each of ADMB 13.2's evaluations in phase 1.
DATA_SECTION
PARAMETER_SECTION
  init_vector x(1,6)
  init_bounded_number b(0.5,4,2)
  objective_function_value f
PROCEDURE_SECTION
  f = square(log(b) - 0.3 * x(6));
  for (int i=1; i<6; i++) f += 50 * b * square(x(i+1) - x(i)*x(i)) + square(1 - x(i));
