// Code in the style of C.
GLOBALS_SECTION
  #include <admodel.h>
  #include <ctype.h>
  #if (1 << 2) > 3 && __has_include(<vector>) && !__has_include("absent.h")
  typedef double Row[2];
  #endif
  struct Sample { int year; double size; double sd() const { return size / 2; } };
  int larger_first(const void* p, const void* q) { return ((const Sample*) q)->size - ((const Sample*) p)->size; }
  struct Label { char text[8]; };
  double total(const Row row) { return row[0] + row[1]; }
  void squeeze(char* text) {
    char *from = text, *to = text;
    for (; *from; from++) if (!isspace(*from)) *to++ = *from;
    *to = 0;
  }
DATA_SECTION
PARAMETER_SECTION
  init_number a
  objective_function_value f
PRELIMINARY_CALCS_SECTION
  Sample samples[] = {{2001, 3}, {2002, 9}, {2003, 3}};
  qsort(samples, 3, sizeof(Sample), larger_first);
  Row rows[2] = {{1, 2}, {3, 4}};
  char name[20] = "king  crab 1"; squeeze(name);
  double* block = (double*) malloc(2 * sizeof(double)); free((char*) block);
  time_t when = 86400L * 400 + 43200; struct tm* date = localtime(&when);
  cout << samples[1].year << " " << samples[0].sd() << " " << total(rows[1]) << " " << name << endl;
  cout << date->tm_year << " " << date->tm_mon << endl;
  Label first = {"red"}, second; second = first; strcpy(second.text, "blue"); cout << first.text << endl;
  exit(0);
PROCEDURE_SECTION
