// A normal pair: a is 2 with SD 0.5, and b is a - 1 with a further SD of 0.2.
// ADMB 13.2 wrote pair.hst with -mcmc 3000, and exp_b.plt with -lprof.
DATA_SECTION
PARAMETER_SECTION
  init_number a
  init_bounded_number b(-5,5)
  likeprof_number a_long_name
  likeprof_number exp_b
  sdreport_vector both(3,4)
  objective_function_value f
PROCEDURE_SECTION
  a_long_name = a;
  exp_b = exp(b);
  both(3) = a;
  both(4) = b;
  f = 0.5 * square((a - 2) / 0.5) + 0.5 * square((b - a + 1) / 0.2);
