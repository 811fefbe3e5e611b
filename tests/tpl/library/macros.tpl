// The macros that write functions, and the clocks.
GLOBALS_SECTION
  #include <df1b2fun.h>
  #include <admodel.h>
  #include <chrono>
  #define show(x) cout << #x " = " << (x) << endl
  template <class Number> Number curve(Number x, Number a, Number b) { return a * x / (1 + b * x); }
  TINYFUN3(curve, x, a, b);
  VECTORIZE3_ttt(curve);
  dvariable scaled(dvariable x, dvariable y, int n) { return n * x + y; }
  VECTORIZE3_tti(scaled);
  template <class Number> struct bell {
    typedef Number Scalar;
    Number width;
    Number operator()(Number x) { return exp(-x * x / width); }
  };
  INTEGRATE1(bell, width);
  LTAIL1(bell, width);
  template <class Number> struct steep {
    typedef Number Scalar;
    Number operator()(Number x) { return 1 / sqrt(x); }
  };
  INTEGRATE0(steep);
DATA_SECTION
PARAMETER_SECTION
  init_number a
  objective_function_value f
PRELIMINARY_CALCS_SECTION
  auto start = std::chrono::high_resolution_clock::now();
  dvector x(3, 5); x.fill_seqadd(1, 2);
  dvar_vector y = x; a = 2;
  show(curve(1, 2., 3.)); show(curve(a, a, 0.5)); show(curve(x, 2, 0.5)); show(curve(1, x, x)); show(curve(a, 3, y));
  show(curve(y, a, y).indexmin()); show(scaled(y, a, 3)); show(scaled(a, y, 2));
  show(integratebell(0., 1., 2.)); show(integratebell(-1., 30., a)); show(ltailbell(0.5, 2.));
  show(integratesteep(0., 4.));
  bell<double> plain; plain.width = 1;
  show(integrate(plain, -INFINITY, INFINITY)); show(integrate(plain, 1, INFINITY));
  std::chrono::duration<double> taken = std::chrono::high_resolution_clock::now() - start;
  show(taken.count() > 0); show(std::chrono::duration_cast<std::chrono::seconds>(taken).count() == int(taken.count()));
  exit(0);
PROCEDURE_SECTION
  f = square(a);
