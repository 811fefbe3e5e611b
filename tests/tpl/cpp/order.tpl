// One part of an expression changes a variable that another part reads.
DATA_SECTION
  int k
  number d
  vector w(1,2)
PARAMETER_SECTION
  init_number a
  number s
  vector v(1,2)
  objective_function_value f
PRELIMINARY_CALCS_SECTION
  k = 1; int j = k + bump(); cout << j << endl;
  k = 1; j = k - bump(); cout << j << endl;
  k = 1; j = k * bump(); cout << j << endl;
  k = 1; k += bump(); cout << k << endl;
  k = 1; j = (k < 5*bump()); cout << j << endl;
  d = 1; double e = d + bump(); cout << e << endl;
  d = 1; e = d / bump(); cout << e << endl;
  w = 1; e = w(1) + bump(); cout << e << endl;
  w = 1; w(1) += bump(); cout << w(1) << endl;
  s = 1; dvariable t = s + more(); cout << t << endl;
  s = 1; s = s + more(); cout << s << endl;
  s = 1; s += more(); cout << s << endl;
  s = 1; t = 2*s + more(); cout << t << endl;
  s = 1; t = more() + 2*s; cout << t << endl;
  v = 1; t = v(1) * more(); cout << t << endl;
  v = 1; v(1) += more(); cout << v(1) << endl;
  v = 1; cout << v * more() << endl;
  s = 1; t = more() + s; cout << t << endl;
  s = 0; t = posfun(a, 0.5, s) + 1000 * s; cout << t << endl;
  s = 0; t = 1000 * s + posfun(a, 0.5, s); cout << t << endl;
  s = 0; t = posfun(2 * s, 0.5, s) * s; cout << t << endl;
  s = 1; t = more() * seen(); cout << t << endl;
  s = 1; t = seen() * more(); cout << t << endl;
  v = 1; cout << 2 * v + more() << endl;
  v = 1; cout << more() + 2 * v << endl;
  k = 1; cout << pair(k, bump()) << endl;
  k = 1; cout << pair(bump(), k) << endl;
  d = 1; cout << held(bump(), d) << endl;
  k = 1; cout << pair(k++, k) << endl;
  k = 1; cout << pair(k, k++) << endl;
  s = 1; cout << pow(s, more()) + square(s) << endl;
  exit(0);
PROCEDURE_SECTION
FUNCTION int bump()
  k += 10; d += 10; w += 10; return 1;
FUNCTION dvariable more()
  s += 10; v += 10; dvariable r = 1; return r;
FUNCTION dvariable seen()
  dvariable r = s; return r;
FUNCTION int pair(int x, int y)
  return 100 * x + y;
FUNCTION double held(int x, const double& y)
  return 100 * x + y;
