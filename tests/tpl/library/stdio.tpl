// C's files, scanf's formats, and taking text apart.
GLOBALS_SECTION
  #include <admodel.h>
  #include <stdio.h>
  #define show(x) cout << #x " = [" << (x) << "]" << endl
  FILE* trace;
  void put_row(FILE* to, const dvector& row) {
    for (int i = row.indexmin(); i <= row.indexmax(); i++) fprintf(to, "%8.3f,", row(i));
    fputc('\n', to);
  }
DATA_SECTION
PARAMETER_SECTION
  init_number a
  objective_function_value f
PRELIMINARY_CALCS_SECTION
  dvector row("{1.5, -20.25}");
  trace = fopen("c.txt", "w");
  fprintf(trace, "%d fish: %s %g%%\n", 12, "chum", 1e-7); put_row(trace, row); fclose(trace);
  if ((trace = fopen("c.txt", "a")) == NULL) exit(1);
  fputs("year=2019;name=Anvik River;12345 x\nlast 7", trace); fflush(trace); fclose(trace);
  put_row(stdout, row); puts("a line"); putchar('z'); fflush(stdout);

  FILE* absent = fopen("absent.txt", "r"); show(absent == NULL); show(!absent);
  FILE* in = fopen("c.txt", "r");
  int n = 0, m = 0, got; double x = 0; char word[40], line[200], letter; dvector read(1, 2);
  got = fscanf(in, "%d %*s %s %lf%%", &n, word, &x); show(got); show(n); show(word); show(x);
  for (int i = 1; i <= 2; i++) fscanf(in, "%lf,", &read(i));
  show(read);
  got = fscanf(in, " year=%d;name=%[^;];%2d", &n, word, &m); show(got); show(n); show(word); show(m);
  got = fscanf(in, "%d%d", &n, &m); show(got); show(n); show(m);
  got = fscanf(in, "%c", &letter); show(letter); show(fgetc(in)); show(feof(in));
  got = fscanf(in, "%s %d", word, &n); show(got); show(n); show(feof(in));
  got = fscanf(in, "%d", &n); show(got == EOF); show(getc(in));
  rewind(in); show(feof(in));
  while (fgets(line, 25, in) != NULL) { show(line); show(feof(in)); }
  show(line); fclose(in);

  got = sscanf("Q3 -1.5e2kg", "%[A-Z]%d%lg", word, &n, &x); show(got); show(word); show(n); show(x);
  show(sscanf("", "%d", &n)); show(sscanf("x", "%d", &n));
  strcpy(line, " 1.5,,chum; 7");
  for (char* token = strtok(line, " ,;"); token != NULL; token = strtok(NULL, " ,;")) show(token);
  show(line);
  char* rest;
  x = strtod(" 2.5e1kg", &rest); show(x); show(rest); show(strtod("7", NULL));
  n = strtol("-12.5", &rest, 10); show(n); show(rest);

  { ofstream out("fit.txt"); out << "# Linf:\n 80.5\nk = 0.2, 0.01\nk 0.3 0.02 9\n"; }
  show(findValFromFile("fit.txt", "Linf", 1)); show(findValFromFile("fit.txt", "k", 2));
  show(numRows4VarFromFile("fit.txt", "k"));

  ios::fmtflags before = cout.flags();
  cout << std::showpos << 3 << " " << 0.5 << row << std::noshowpos << " " << 4 << std::uppercase << std::scientific << " " << 1e-9 << endl;
  cout << std::showpos; cout.flags(before); cout << 1e-9 << setw(4); cout.put(':').write("chum", 2); cout << 7 << endl;
  { ifstream text("fit.txt"); for (n = 0; text.get(letter); n += letter == ' '); show(n); show(int(letter)); }
  { ifstream text("fit.txt"); text.seekg(-2, ios::end); text >> n; show(n); text.seekg(2, ios::beg); text.seekg(6, ios::cur); text >> x; show(x); }
  exit(0);
PROCEDURE_SECTION
  f = square(a);
