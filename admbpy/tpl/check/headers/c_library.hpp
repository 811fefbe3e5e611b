// The functions of C that are templates here, or a few lines long. The rest are in library_table.py.

template <class T>
void free(T block) {}  // Python frees what nothing points to

template <class T>
T* realloc(T* block, int bytes) {
  T* moved = new T[bytes / sizeof(T)];
  for (int i = 0; i < bytes / sizeof(T) && _reaches(&block, i); i++) moved[i] = block[i];
  return moved;
}

template <class T>
void memset(T* items, int byte, int bytes) {
  if (byte != 0) throw "memset of numbers is supported only with 0";
  for (int i = 0; i < bytes / sizeof(T); i++) items[i] = 0;
}

template <class T>
void memcpy(T* to, const T* from, int bytes) {
  for (int i = 0; i < bytes / sizeof(T); i++) to[i] = from[i];
}

template <class T>
void memmove(T* to, const T* from, int bytes) {
  T* spare = new T[bytes / sizeof(T)];
  for (int i = 0; i < bytes / sizeof(T); i++) spare[i] = from[i];
  for (int i = 0; i < bytes / sizeof(T); i++) to[i] = spare[i];
}

template <class T>
int fread(T* items, int size, int count, FILE* from) {
  int done = 0;
  for (; done < size * count / sizeof(T) && _fread_number(items[done], sizeof(T), from); done++)
    items[done] = items[done] * 1L;  // whole numbers are read as signed, and this wraps one that is not
  return done ? done * sizeof(T) / size : 0;
}

template <class T>
int fwrite(const T* items, int size, int count, FILE* to) {
  for (int i = 0; i < size * count / sizeof(T); i++) _fwrite_number(items[i], sizeof(T), to);
  return count;
}

// A read or a write that fails is an error of its own, and admbpy decides when to flush.
int ferror(FILE* file) { return 0; }
void setbuf(FILE* file, char* buffer) {}
int setvbuf(FILE* file, char* buffer, int kind, int size) { return 0; }

int lround(double x) { return int(round(x)); }
int llround(double x) { return lround(x); }
double rint(double x) { return fabs(x - trunc(x)) == 0.5 ? 2 * round(x / 2) : round(x); }
double nearbyint(double x) { return rint(x); }
int lrint(double x) { return int(rint(x)); }
double remainder(double x, double y) { return x - rint(x / y) * y; }
double fdim(double x, double y) { return fmax(x - y, 0.0); }
double fma(double x, double y, double z) { return x * y + z; }
bool signbit(double x) { return x < 0 || 1 / x < 0; }
double modf(double x, double* whole) { *whole = trunc(x); return x - *whole; }
double exp2(double x) { return pow(2.0, x); }
double ldexp(double x, int power) { return x * pow(2.0, power); }
double scalbn(double x, int power) { return ldexp(x, power); }
double frexp(double x, int* power) {
  for (*power = 0; fabs(x) >= 1 && !isinf(x); ++*power) x /= 2;
  for (; fabs(x) < 0.5 && x != 0; --*power) x *= 2;
  return x;
}

bool isalnum(int code) { return isalpha(code) || isdigit(code); }
bool isxdigit(int code) { return isdigit(code) || (tolower(code) >= 'a' && tolower(code) <= 'f'); }
bool isblank(int code) { return code == ' ' || code == '\t'; }
bool isprint(int code) { return code >= ' ' && code <= '~'; }
bool isgraph(int code) { return isprint(code) && code != ' '; }
bool ispunct(int code) { return isgraph(code) && !isalnum(code); }
bool iscntrl(int code) { return code >= 0 && code < 128 && !isprint(code); }

char* strdup(string text) { return text.substr(0, text.size()); }
int strnlen(string text, int limit) { return text.substr(0, limit).size(); }
int strncasecmp(string a, string b, int count) { return strcasecmp(a.substr(0, count), b.substr(0, count)); }
int strspn(string text, string letters) { return (text + char(0)).find_first_not_of(letters); }
int strcspn(string text, string letters) { return letters.empty() ? text.size() : (text + letters).find_first_of(letters); }
