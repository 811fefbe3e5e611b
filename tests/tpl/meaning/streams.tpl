// Number formats, files and strings.
DATA_SECTION
PARAMETER_SECTION
  init_number a
  objective_function_value f
PRELIMINARY_CALCS_SECTION
  dvector v("{1,0.123456789,1234567,0.00001}"); ivector iv(1,2); iv = 3; dmatrix m(1,2,1,2); m = 1.5;
  cout << v << endl << iv << endl << 100000. << " " << 1e6 << " " << -0.5 << " " << true << 'c' << endl;
  cout << setw(8) << v << "|" << setw(4) << iv << "|" << endl << setw(5) << m << "|" << setw(6) << "ab" << 1 << endl;
  cout << setprecision(3) << v << endl << 2.71828 << endl << setfixed() << v << " " << 12 << endl;
  cout << setscientific() << v << endl;
  cout.unsetf(ios::floatfield); cout.precision(10); cout << M_PI << " " << std::showpoint << 2. << noshowpoint << endl;
  cout << left << setw(5) << 7 << right << setfill('0') << setw(3) << 7 << setfill(' ') << setprecision(6) << endl;
  cout << "tab\there \"quoted\" back\\slash" " joined\x41\101" << "\n";
  printf("%d %5.2f %-4s| %g %03d%%\n", 3, 2.345, "ab", 1e-7, 5); fflush_all();
  { ofstream out("numbers.txt"); out << "3 4.5" << endl << v(1,2) << " word" << endl; }
  { ofstream out("numbers.txt", ios::app); out << "# note 1\n7"; }
  ifstream in("numbers.txt"); int n; double x; dvector back(1,2); adstring word;
  in >> n >> x >> back >> word; cout << n << " " << x << back << " " << word << " " << in.eof() << endl;
  cifstream commented("numbers.txt"); commented >> n >> x >> back >> word >> n; cout << n << endl;
  ifstream again("numbers.txt"); n = 0; while (again >> x) n++; cout << n << endl;
  ifstream lines("numbers.txt"); line_adstring line; lines >> n >> line; cout << "[" << line << "]"; lines >> line; cout << line << endl;
  ifstream none("absent.txt"); cout << !none << none.is_open() << endl;
  log_file << 42 << endl; ifstream read_log("log.txt"); read_log >> n; cout << n << endl;
  ofstream* pointer = new ofstream("pointer.txt"); *pointer << 5 << endl; pointer->close(); delete pointer;
  ifstream read_pointer("pointer.txt"); read_pointer >> n; cout << n << " " << remove("pointer.txt") << endl;
  { uostream binary("binary.bin"); binary << n << v; }
  uistream from_binary("binary.bin"); dvector w(1,4); from_binary >> n >> w; cout << n << w << endl;
  adstring name = "run"; name += str(12); name = name + adstring(".dat");
  cout << name << " " << length(name) << " " << name(1,3) << name(4) << " " << (name == "run12.dat") << endl;
  cout << str(2.5, 8, 2) << "|" << str(2.5) << "|" << itoa(255, 10) << " " << atoi("12ab") + atof("0.5") << endl;
  char buffer[40]; sprintf(buffer, "f%02d", 3); strcat(buffer, ".txt"); cout << buffer << buffer[0] << strlen(buffer) << endl;
  std::string text = "a.b.c"; cout << text.substr(0, text.rfind(".")) << text.size() << strcmp("a", "a") << endl;
  std::ostringstream built; built << "n" << 1.5; cout << built.str() << endl;
  name = 65; cout << name << adstring(66) << endl;
  ifstream fields("numbers.txt"); fields.getline(buffer, 40, '.'); cout << buffer << endl;
  adstring_array names; names += "one"; names += "two"; cout << names(2) << names.indexmax() << endl;
  exit(0);
PROCEDURE_SECTION
  f = square(a);
FUNCTION fflush_all
  cout << flush;
GLOBALS_SECTION
  #include <admodel.h>
  #include <sstream>
  using namespace std;
  ofstream log_file("log.txt");
