// A template that replaces -mceval with its own loop over the draws.
GLOBALS_SECTION
  #include <admodel.h>
  void function_minimizer::mcmc_eval(void) {
    gradient_structure::set_NO_DERIVATIVES();
    initial_params::current_phase = initial_params::max_number_phases;
    uistream draws((char*)(ad_comm::adprogram_name + ".psv"));
    int count;
    draws >> count;
    if (count != initial_params::nvarcalc()) return;
    independent_variables point(1, count);
    for (draws >> point; !draws.eof(); draws >> point) {
      int place = 1;
      initial_params::restore_all_values(point, place);
      initial_params::xinit(point);
      double value = get_monte_carlo_value(count, point);
      cout << place << point << " gives " << value << endl;
    }
  }
DATA_SECTION
  int calls
  !! calls = 0;
PARAMETER_SECTION
  init_bounded_number a(0,4)
  init_number held(-1)
  init_bounded_dev_vector b(1,2,-5,5,2)
  objective_function_value f
PROCEDURE_SECTION
  f = square(a - 1) + norm2(b - held);
  if (mceval_phase()) cout << ++calls << ": " << a << b << endl;
FINAL_SECTION
  cout << "last " << a << " " << calls << endl;
