// Functions that take the parameters themselves, and the template's own object.
GLOBALS_SECTION
  #include <admodel.h>
  #define show(x) cout << #x " = " << (x) << endl
  void tell(const dvariable& x) { cout << "a number" << endl; }
  void tell(param_init_number& p) { cout << p.label() << " from phase " << (p.get_phase_start() + p.phase_start) / 2 << endl; }
  void tell(param_init_bounded_number& p) { cout << p.label() << " up to " << p.get_maxb() << endl; p = 0.25; }
  void tell(const dvar_vector& v) { cout << "a vector" << endl; }
  void tell(param_init_number_vector& all) { for (int i = 1; i <= 2; i++) tell(all(i)); }
  template <class P> int phase(P& p) { return p.get_phase_start(); }
  void add(objective_function_value& total, double term) { total += term; }
DATA_SECTION
  ivector phases(1,2)
  !! phases.fill_seqadd(2, 1);
PARAMETER_SECTION
  init_number a
  init_bounded_number b(0,4,2)
  init_number_vector each(1,2,phases)
  init_vector together(1,2)
  number c
  objective_function_value f
PRELIMINARY_CALCS_SECTION
  tell(a); tell(b); tell(c); tell(each); tell(together); tell(together(1)); show(b);
  f = 1; add(f, 2); show(f); show(this->phases(2));
  show(phase(b)); show(phase(each(2)));
  exit(0);
PROCEDURE_SECTION
  f = square(a);
