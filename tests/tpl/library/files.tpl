// The ends of files and lines, and C's and C++'s functions of text.
GLOBALS_SECTION
  #include <admodel.h>
  #include <sstream>
  #include <time.h>
  #define show(x) cout << #x " = [" << (x) << "]" << endl
DATA_SECTION
  init_int n
  init_line_adstring title
  init_line_adstring rest
  init_number last
  !! show(ad_comm::global_datafile->eof()); show(ad_comm::global_datafile->good());
PARAMETER_SECTION
  init_number a
  objective_function_value f
PRELIMINARY_CALCS_SECTION
  show(title); show(rest); show(last);
  { ofstream out("rows.txt"); out << "# heading\n1 10.5_old # note\n2.9 20\n\n  a line # with a comment\n3"; }
  dvector row(1,2); int k = 9; double x = 9; char buffer[80]; line_adstring line; std::string text;
  cifstream in("rows.txt");
  in >> row >> k >> x; show(row); show(k); in.getline(buffer, 80); show(buffer);
  in >> k; show(k); show(in.eof()); show(in.good()); show(!in);
  in >> row >> k >> x; show(row); show(k); show(x); show(!in);
  show(in.get_file_name());
  cifstream absent("absent.txt"); x = 9; absent >> x; show(x);
  cifstream raw("rows.txt"); getline(raw, text); show(text); raw >> line; show(line);

  ifstream plain("rows.txt");
  show(plain.peek()); show(plain.get()); plain >> line; show(line); plain >> k >> x; plain >> line; plain >> row;
  plain >> line; show(line); plain >> line; show(line); plain >> line; show(line);
  plain >> row; show(row); show(plain.eof()); show(plain.fail()); show(plain.get());
  ifstream lines("rows.txt"); k = 0; while (getline(lines, text)) k++; show(k); show(text);
  ifstream whole("files.dat"); cout << whole.rdbuf() << endl;
  show(rename("rows.txt", "moved.txt")); show(rename("rows.txt", "moved.txt"));

  std::stringstream built; built << "a,b"; show(built.str()); built.str(""); built << "c,d" << 5;
  while (getline(built, text, ',')) show(text);
  text = "  fleet_2.dat ";
  show(text.find("e", 5)); show(int(text.find("e", 6))); show(text.rfind("e", 4)); show(text.find_first_of("._"));
  show(text.find_first_not_of(" ")); show(text.find_last_of("._")); show(text.find_last_not_of(" ")); show(text.empty());
  text.erase(0, 2); text.append("x"); text.replace(5, 1, "--"); text.insert(0, "a"); text.push_back('!'); show(text);
  text.erase(6); show(text.compare("afleet")); text.clear(); show(text.empty());
  adstring word = "Mixed"; word.to_upper(); show(word); show(itoa(-5, 2));
  adstring_array names; names += "one"; names += "two"; show(names);
  strcpy(buffer, "abcdef"); strncpy(buffer, "XYZ", 2); strncat(buffer, "123", 2); show(buffer);
  show(strncmp(buffer, "XYz", 2)); show(strstr(buffer, "de")); show(strrchr("a/b/c", '/')); show(!strchr(buffer, '?'));
  show(strcasecmp("Ab", "aB")); show(char(toupper('q'))); show(tolower('?')); show(!isdigit('7')); show(!isspace('\t'));
  sprintf(buffer, "%*d|%-6.*f|%c", 4, 7, 2, 0.125, 'x'); show(buffer);
  time_t moment = 86400 * 400; show(strftime(buffer, 80, "%Y-%m", localtime(&moment))); show(buffer);
  show(rand()); srand(42); show(rand()); show(rand() / double(RAND_MAX)); srand(-7); show(rand());
  ivector kinds("{4,2,4,7}"); show(count_factor(kinds)); show(initial_params::get_reportfile_name());
  exit(0);
PROCEDURE_SECTION
  f = square(a);
