// Binary files, blocks of memory, pointers into text, and the rest of C's small functions.
GLOBALS_SECTION
  #include <admodel.h>
  #include <float.h>
  #define show(x) cout << #x " = [" << (x) << "]" << endl
DATA_SECTION
PARAMETER_SECTION
  init_number a
  objective_function_value f
PRELIMINARY_CALCS_SECTION
  int n = 3, counts[2] = {-7, 65536}; double x = 0, catches[3] = {1.5, -2e-300, 1e10}; dvector v(1, 3);
  char line[60], *p;
  FILE* to = fopen("c.bin", "wb"); setvbuf(to, NULL, _IONBF, 0);
  show(fwrite(&n, sizeof(int), 1, to)); show(fwrite(catches, sizeof(double), 3, to));
  show(fwrite(counts, sizeof(counts), 1, to)); fwrite("chum", 1, 5, to); fputc(200, to); show(ftell(to));
  n = 10; fseek(to, 0, SEEK_SET); fwrite(&n, sizeof n, 1, to); show(ftell(to)); fclose(to);
  { uistream in("c.bin"); in >> n >> v; show(n); show(v); }
  FILE* in = fopen("c.bin", "rb");
  fseek(in, 0, SEEK_END); show(ftell(in)); show(fseek(in, -100, SEEK_CUR)); rewind(in);
  n = 0; v = 0; show(fread(&n, sizeof(int), 1, in)); show(fread(&v(1), sizeof(double), 3, in)); show(n); show(v);
  fseek(in, 4, SEEK_CUR); fread(counts, sizeof(int), 1, in); show(counts[0]);
  show(fread(line, 1, 5, in)); show(line); show(fgetc(in)); show(feof(in));
  fseek(in, -14, SEEK_END); show(fread(catches, sizeof(double), 3, in)); show(feof(in)); show(ferror(in));
  clearerr(in); show(feof(in)); fclose(in);
  long big = -5; float rough = 0.5; short small = -3;
  to = fopen("c.bin", "wb"); fwrite(&big, sizeof big, 1, to); fwrite(&rough, 4, 1, to); fwrite(&small, 2, 1, to); fclose(to);
  in = fopen("c.bin", "rb"); while ((n = fgetc(in)) != EOF) cout << n << " "; cout << endl; fclose(in);
  to = fopen("c.txt", "w"); fputs("12 fish\n", to); fclose(to);
  in = fopen("c.txt", "r"); ungetc(fgetc(in) + 1, in); fscanf(in, "%d", &n); show(n); show(ftell(in));
  n = fread(line, 1, 59, in); line[n] = 0; show(line); fclose(in);
  unsigned high = 4000000000u; unsigned short half = 65000; to = fopen("u.bin", "wb");
  fwrite(&high, sizeof high, 1, to); fwrite(&half, sizeof half, 1, to); fclose(to); high = half = 0;
  in = fopen("u.bin", "rb"); fread(&high, 4, 1, in); fread(&half, 2, 1, in); fclose(in); show(high); show(half);

  double* grown = NULL;
  for (int i = 0; i < 3; i++) { grown = (double*) realloc(grown, (i + 1) * sizeof(double)); grown[i] = i + 0.5; }
  memcpy(catches, grown, sizeof(catches)); memmove(grown + 1, grown, 2 * sizeof(double));
  show(catches[2]); show(grown[2]); memset(catches, 0, 2 * sizeof(double)); show(catches[1] + catches[2]);
  free(grown);

  strcpy(line, "Anvik_River-2019");
  while ((p = strpbrk(line, "_-")) != NULL) *p = ' ';
  show(line); show(strpbrk(line, "#") == NULL); show(strrchr(line, ' ') + 1); show(strchr(line, 'R') - line);
  sprintf(line + strlen(line), "=%d", 42); show(line);
  p = strchr(line, '='); *p = 0; show(line); show(atoi(p + 1));
  strcpy(strstr(line, "River"), "sonar"); show(line);
  p = strdup(line); *p = 'a'; show(p); show(line); show(strncasecmp(p, "ANVIK!", 5)); show(strnlen(p, 4));
  { std::string copy = strchr(line, 's'); copy[0] = 'S'; show(copy); show(line); }
  memset(line, '-', 3); memcpy(line + 3, "++", 2); show(line);
  show(strtol("0x1Fz", &p, 0)); show(p); show(strtoul("777", NULL, 8)); show(atoll("12"));
  for (const char* c = "g F\t,"; *c; c++)
    cout << !!isxdigit(*c) << !!isblank(*c) << !!isprint(*c) << !!isgraph(*c) << !!ispunct(*c) << !!iscntrl(*c) << endl;

  show(modf(-3.25, &x)); show(x); show(frexp(-40., &n)); show(n); show(frexp(0.1, &n)); show(n);
  show(remainder(7., 2.)); show(fdim(1., 3.)); show(fma(2., 3., 4.)); show(std::signbit(-0.0)); show(lrint(2.5));
  cout << setprecision(16) << M_PI_4 << " " << M_2_SQRTPI << " " << M_SQRT1_2 << " " << M_LOG2E << " " << M_LOG10E << endl;
  show(FLT_MAX); show(FLT_EPSILON);
  exit(0);
PROCEDURE_SECTION
  f = square(a);
