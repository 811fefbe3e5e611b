// A class derived from model_data has data of its own.
GLOBALS_SECTION
  double second_catch(int argc, char* argv[]);
DATA_SECTION
  friend_class Replay;
  init_int n
  init_vector catches(1,n)
  !! cout << "read " << sum(catches) << endl;
PARAMETER_SECTION
  init_number a
  objective_function_value f
PRELIMINARY_CALCS_SECTION
  catches = 0;
  double second = second_catch(argc, argv);
  cout << second << catches << endl;
  exit(0);
PROCEDURE_SECTION
