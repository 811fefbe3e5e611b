// Whole numbers, loops, switches, scopes and the order of side effects.
DATA_SECTION
  int k
  int n
  number x
 !! early = 7;
  int early
PARAMETER_SECTION
  init_number a
  number total
  vector v(1,4)
  objective_function_value f
PRELIMINARY_CALCS_SECTION
  show(7/2); show(-7/2); show(7/-2); show(-7%3); show(7%-3); show(7/2.); show(1/2*4.0); show(010 + 0x10);
  show(int(-2.7)); show((int)2.7 + 0.5); show(double(7)/2); show((double)7/2); show(early);
  n = 2.9; show(n); n *= 1.9; show(n); n /= 2; show(n); n += 0.9; show(n); n = 17; n %= 5; show(n);
  x = 1000000; show(x); x = 7; show(x/2); long big = 1000000; show(big);
  show((3 > 2) + (2 > 1)); show(!5); show((2 && 3)); show((0 || 0.5)); show((1 < 2 < 1)); show((6 & 3 | 8));
  show((1 << 4)); show((n > 1 ? 1 : 2.5) / 2); show(-2 * -3); show(1 - -1); show(2 - (3 - 4)); show(8 / (4 / 2));
  x = 0; show(1/x); show(-1/x); show(log(x)); show(exp(1000.)); show(pow(x, -1.)); show(std::isnan(x/x));
  bool flag = 0.5; show(flag); show(flag + flag); show('b' - 'a');
  int i, j;
  for (i = 1; i <= 3; i++) ; show(i);
  for (i = 5; i <= 3; i++) ; show(i);
  for (i = 10; i > 0; i -= 3) cout << i << " "; show(i);
  for (i = 1; i <= 9; i++) if (i == 4) break; show(i);
  for (i = 1; i <= 6; i++) { if (i == 2) i += 2; cout << i; } show(i);
  n = 3; for (i = 1; i <= n; i++) if (n < 6) n++; show(i);
  for (i = 1; i <= 2.5; i++) cout << i; show(i);
  for (i = 0, j = 5; i < j; i++, j--) { if (i == 1) continue; cout << i << j; } show(j);
  for (i = 1; i <= 3; i++) for (i = 1; i <= 4; i++) cout << i; show(i);
  for (k = 1; k <= 5; k++) { cout << k; skip(); } show(k);
  for (k = 1; k <= 2; k++) look(); show(k);
  for (x = 0; x < 1; x += 0.25) cout << x << " "; show(x);
  i = 0; do { i++; if (i == 2) continue; cout << i; } while (i < 2); show(i);
  i = 3; while (i--) cout << i; show(i);
  { int i = 50; { double i = 0.5; show(i); } show(i); } show(i);
  for (int i = 1; i <= 2; i++) { int n = 10 * i; cout << n; } show(i); show(n);
  for (i = 0; i <= 5; i++)
  {
    switch (i)
    {
      case 0: cout << "a";
      default: cout << "d";
      case 1: case 2: { cout << "b"; if (i == 2) break; cout << "c"; } break;
      case 3: continue;
      case 4: for (j = 0; j < 3; j++) { if (j) break; cout << "e"; }
    }
    cout << "|";
  }
  switch (i + 1) { default: cout << "other"; break; case 7: cout << "seven"; break; }
  if (i > 0) if (i > 100) cout << "inner"; else cout << " dangling";
  cout << endl;
  i = 1; v(i++) = 5; v(++i) = 6; show(v); show(i);
  k = 1; v(k++) += 1; show(v); show(k); i = j = k = 2.5; show(i + j + k); x = n = 3.7; show(x);
  total = 1; total += bump(); show(total);
  total = 1; total = total + bump(); show(total);
  int counter = 0; count_up(counter); count_up(counter); show(counter);
  dvariable y = 1; twice(y); twice(v(1)); twice(total); show(y); show(v); show(total);
  by_value(y); show(y); total = 3; aliased(total);
  prevariable r = v(2); r = 9; show(v); dvariable copy = y; copy += 1; show(y);
  halve(value(total)); halve(value(v(2))); halve(value(y)); value(copy) += 4; double& inside = value(v(1)); inside = 8;
  show(total); show(v); show(y); show(copy);
  show(calls()); show(calls()); show(factorial(5)); show(scaled(2)); show(scaled(2, 4));
  show(which(1)); show(which(1.5)); show(which(y)); show(which(v)); show(larger(2, 3)); show(larger(2.5, 1.5));
  double table[] = {1.5, 2.5}; int grid[2][3] = {{1, 2, 3}, {4}}; show(table[1]); show(grid[0][2] + grid[1][1]);
  show(GREEN); show(SUM(1, 2) * 3); show(GLUE(coun, ter)); show(BRANCH);
  int lambda = 1, self = 2, range = 3, None = 4; double sum = 0.5; show(lambda + self + range + None + sum);
  exit(0);
PROCEDURE_SECTION
  f = square(a);
FUNCTION skip
  k++;
FUNCTION look
  cout << k;
FUNCTION dvariable bump(void)
  total += 10;
  return 100.;
FUNCTION void count_up(int& c)
  inner_count(c);
FUNCTION void inner_count(int& c)
  c++;
FUNCTION void twice(const prevariable& _z)
  ADUNCONST(prevariable, z)
  z *= 2;
FUNCTION void by_value(dvariable z)
  twice(z);
FUNCTION void aliased(const dvariable& z)
  total = 4;
  show(z);
FUNCTION void halve(double& d)
  d /= 2;
FUNCTION int calls()
  static int made = 10;
  return ++made;
GLOBALS_SECTION
  #include <admodel.h>
  #define show(object) cout << #object " = " << object << endl
  #define SUM(p, q) p + q
  #define GLUE(p, q) p##q
  #if defined(SUM) && !defined(NOTHING) && 2 * 3 > 5
    #define BRANCH 1
  #elif 1
    #define BRANCH 2
  #else
    it's never read
  #endif
  enum colour {RED, YELLOW = 5, GREEN};
  typedef double real;
  real scaled(real value, int by = 3);
  real scaled(real value, int by) { return value / by; }
  int factorial(int n) { return n < 2 ? 1 : n * factorial(n - 1); }
  adstring which(int) { return "int"; }
  adstring which(double) { return "double"; }
  adstring which(const prevariable&) { return "dvariable"; }
  adstring which(const dvar_vector&) { return "dvar_vector"; }
  template <class T> T larger(T p, T q) { return (p > q ? p : q) / 2; }
