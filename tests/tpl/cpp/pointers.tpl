// Pointers to numbers, arrays, objects and functions; new and delete.
GLOBALS_SECTION
  #include <admodel.h>
  #define show(x) cout << #x " = " << (x) << endl
  class dvector;
  struct Node { int value; Node* next; };
  void halve(double* x) { *x /= 2; }
  double total(const double items[], int count) { double s = 0; while (count--) s += *items++; return s; }
  int& larger(int& i, int& j) { return i > j ? i : j; }
  double cubed(double x) { return x * x * x; }
  double at_two(double (*function)(double)) { return function(2) + (*function)(1); }
  double halved(double x) { return x / 2; }
  double halved(int) { return 0; }
  typedef double (*Rule)(double);
  void label(char* text) { strcpy(text, "cod"); }
  int limit = 4;
  dvector* shared = 0;
DATA_SECTION
PARAMETER_SECTION
  init_number a
  objective_function_value f
PROCEDURE_SECTION
  f = square(a);
PRELIMINARY_CALCS_SECTION
  double x = 5, *p = &x; halve(p); halve(&x); show(x);
  dvector v(3, 5); v.fill_seqadd(1, 1); halve(&v(4)); p = &v(3); p[2] += 4; show(v); show(total(p, 3));
  double listed[] = {1, 2, 4}; show(total(listed, 3)); show(*(listed + 1)); show(sizeof(listed) / sizeof(listed[0]));
  double** grid = new double*[2];
  for (int i = 0; i < 2; i++) { grid[i] = new double[3]; for (int j = 0; j < 3; j++) grid[i][j] = 3 * i + j; }
  show(grid[1][2]); show(&grid[1][2] - grid[1]); delete[] grid[0];
  dvector* rows = new dvector[2]; rows[1].allocate(1, 2); rows[1] = 7; rows[0] = rows[1]; show(rows[0]);
  show(rows[0].allocated()); show(!shared); shared = new dvector(1, 2); *shared = 2; (*shared)(2) = 3; show(*shared); show(shared->indexmax());
  dvector several[2]; several[1].allocate(0, 1); several[1] = 1; show(several[1]);
  Node* head = NULL;
  for (int i = 1; i <= 3; i++) head = new Node{i, head};
  for (Node* at = head; at; at = at->next) cout << at->value; cout << endl;
  int i = 1, j = 2; larger(i, j) = 9; larger(i, j) /= 2; (i > 0 ? i : j) += 5; ++i = 2 * j; show(i); show(j);
  int* bound = &limit; int turns = 0; for (int k = 0; k < limit; k++) { --*bound; turns++; } show(turns);
  Rule rule = cubed; show(at_two(rule)); show(at_two(&cubed)); show(at_two(halved));
  char name[12]; label(name); name[0] = 'C'; show(name); show(sizeof(name)); show(sizeof(adstring));
  ivector counts(1, 2); counts = 7; int next = 1; counts(next++) /= 2; show(counts); show(next);
  exit(0);
