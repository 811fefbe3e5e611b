// A copy of an adstring shares its characters with the original, as a copy of an array does.
GLOBALS_SECTION
  #include <admodel.h>
  #define show(x) cout << #x " = " << (x) << endl
  void set(adstring s) { s = "set"; }
  void grow(adstring s) { s += "+"; }
  void set_standard(std::string s) { s = "lost"; }
DATA_SECTION
PARAMETER_SECTION
  init_number a
  objective_function_value f
PRELIMINARY_CALCS_SECTION
  adstring first = "one";
  set(first); show(first); grow(first); show(first);
  adstring copy = first, built(first), assigned; assigned = first;
  copy = "two"; show(first); show(built); show(assigned);
  first += "!"; show(copy);
  adstring_array names; names += "x"; names += first; set(names(1)); show(names(1)); first = "three"; show(names(2));
  adstring element = names(2); element = "four"; show(names(2));
  char buffer[10] = "five"; set(buffer); show(buffer);
  std::string standard = "six", other = standard; set_standard(standard); other = "seven"; show(standard);
  adstring word = "Cod"; show(to_upper(word)); show(word); show(to_lower(word)); show(word);
  exit(0);
PROCEDURE_SECTION
  f = square(a);
