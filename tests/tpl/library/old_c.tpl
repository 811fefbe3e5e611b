// What older templates borrow from C and from early C++.
GLOBALS_SECTION
  #include <admodel.h>
  #include <strstream>
  #define show(x) cout << #x " = [" << (x) << "]" << endl
  struct Month {
    static int lengths[3];
    int days;
    Month() : days(lengths[1]) {}
  };
  Month early;
  int Month::lengths[3] = {31, 28, -1};
  struct Pair { int low; double high; };
DATA_SECTION
PARAMETER_SECTION
  init_number a
  objective_function_value f
PRELIMINARY_CALCS_SECTION
  show(early.days); show(labs(-3));
  int n = 3;
  Pair* one = (Pair*) malloc(sizeof(Pair));
  double** rows = (double**) malloc((size_t) n * sizeof(double*));
  rows[2] = (double*) calloc(2 * n, sizeof(double));
  one->high = 2.5; rows[2][5] += one->high; show(rows[2][5]); show(rows[2][0]);
  free(rows[2]); free(rows); free(one);
  char* name = (char*) malloc(20); strcpy(name, "chum"); show(name);

  char text[40];
  std::ostrstream out(text, 40);
  out.precision(3);
  out << setw(4) << std::setfill('0') << 7 << "/" << std::hex << 255 << " " << std::dec << 255 << " " << 1 / 3. << std::ends;
  show(text);
  show(lround(-2.5)); show(rint(2.5)); show(rint(3.5)); show(exp2(0.5)); show(ldexp(1.5, 3)); show(sqrtf(4));
  show(isalnum('_') != 0); show(isalnum('7') != 0); show(strspn("12ab", "0123")); show(strcspn("12ab", "bc"));
  exit(0);
PROCEDURE_SECTION
  f = square(a);
