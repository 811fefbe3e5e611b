// Code that C++ accepts, though much of it is not what its author meant.
GLOBALS_SECTION
  #include <admodel.h>
  #define show(x) cout << #x " = " << (x) << endl
  #define SAY(x) cout << x << endl;
  int silent() { cout << "no result" << endl; exit(0); }
  double own(double x) { return x; }
DATA_SECTION
PARAMETER_SECTION
  init_number a
  objective_function_value f
PROCEDURE_SECTION
  f = square(a);
FUNCTION speak
  SAY("a macro opens this function")
PRELIMINARY_CALCS_SECTION
  speak();
  if (mceval_phase) SAY("mceval_phase is true without its parentheses")
  if (!initial_params::mceval_phase) SAY("the variable is not")
  if (own) SAY("so is any function")
  int i = 3; dvector v(1, 3); v.fill_seqadd(1, 1);
  show(1 / 2 * 4.); show(i ^ 2); show(5 < i < 2); show((v[1, 2]));
  if (i = 0) SAY("never")
  i == 4; show(i);
  if (i > 0); { SAY("always") }
  show("catch" + 1);
  dvariable x = 2; exp(x) = 3; show(x);
  char letter = 65; letter++; letter += 1; show(letter); double code = 'a'; show(code);
  i = NULL; show(i); show(1'000 + 0b11); SAY(R"(a\b)")
  [[maybe_unused]] int spare; unused_label: show(i);
  for (int turn = 1; turn <= 2; turn++) { int first; if (turn == 1) first = 7; show(first); }
  try { show(i); } catch (...) { SAY("never") }
  silent();
