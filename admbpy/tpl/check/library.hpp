// The parts of ADMB's and C's libraries that are classes, templates or a line long, and the clocks of C++.
// A name that starts with _ is not for templates to use.

struct sing_val_decomp {
  dmatrix u, v;
  dvector w;
  dmatrix get_u() { return u; }
  dvector get_w() { return w; }
  dmatrix get_v() { return v; }
};

sing_val_decomp singval_decomp(const dmatrix& matrix) {
  sing_val_decomp parts;
  parts.u.allocate(1, matrix.rowsize(), 1, matrix.colsize());
  parts.w.allocate(1, matrix.colsize());
  parts.v.allocate(1, matrix.colsize(), 1, matrix.colsize());
  _decompose_into(matrix, parts.u, parts.w, parts.v);
  return parts;
}

class vcubic_spline_function_array {
  int first;
  vector<vcubic_spline_function*> splines;

 public:
  vcubic_spline_function_array(int low, int high, const dvector& knots, const dvar_matrix& rows) : first(low) {
    for (int i = low; i <= high; i++) splines.push_back(new vcubic_spline_function(knots, rows(i)));
  }
  int indexmin() const { return first; }
  int indexmax() const { return first + splines.size() - 1; }
  vcubic_spline_function& operator()(int i) { return *splines[i - first]; }
  dvar_matrix operator()(const dvector& points) {
    dvar_matrix values(first, indexmax(), points.indexmin(), points.indexmax());
    for (int i = first; i <= indexmax(); i++) values(i) = (*splines[i - first])(points);
    return values;
  }
};

template <class T>
void free(T block) {}  // Python frees what nothing points to

template <class T>
T* realloc(T* block, int bytes) {
  T* moved = new T[bytes / sizeof(*block)];
  for (int i = 0; i < bytes / sizeof(*block) && _reaches(&block, i); i++) moved[i] = block[i];
  return moved;
}

template <class T>
void memset(T* items, int byte, int bytes) {
  if (byte != 0) throw "memset of numbers is supported only with 0";
  for (int i = 0; i < bytes / sizeof(*items); i++) items[i] = 0;
}

template <class T>
void memcpy(T* to, const T* from, int bytes) {
  for (int i = 0; i < bytes / sizeof(*to); i++) to[i] = from[i];
}

template <class T>
void memmove(T* to, const T* from, int bytes) {
  T* spare = new T[bytes / sizeof(*to)];
  for (int i = 0; i < bytes / sizeof(*to); i++) spare[i] = from[i];
  for (int i = 0; i < bytes / sizeof(*to); i++) to[i] = spare[i];
}

template <class T>
int fread(T* items, int size, int count, FILE* from) {
  int done = 0;
  while (done < size * count / sizeof(*items) && _fread_number(items[done], sizeof(*items), from)) done++;
  return done ? done * sizeof(*items) / size : 0;
}

template <class T>
int fwrite(const T* items, int size, int count, FILE* to) {
  for (int i = 0; i < size * count / sizeof(*items); i++) _fwrite_number(items[i], sizeof(*items), to);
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

void pad() {}  // it only links in functions for a debugger

// For the overloads that VECTORIZE writes.
double _element(double x, int i) { return x; }
dvariable _element(const dvariable& x, int i) { return x; }
double _element(const dvector& x, int i) { return x(x.indexmin() + i); }
dvariable _element(const dvar_vector& x, int i) { return x(x.indexmin() + i); }

template <class F, class A, class B>
typename F::Scalar integrate(F integrand, A from, B to) {
  typedef typename F::Scalar Number;
  function<dvariable(dvariable)> at = [&](dvariable x) { Number given; _narrow(given, x); return dvariable(integrand(given)); };
  Number result;
  _narrow(result, _adaptive_integral(at, from, to));
  return result;
}

void _narrow(double& target, const dvariable& x) { target = value(x); }
void _narrow(dvariable& target, const dvariable& x) { target = x; }

namespace chrono {
  struct duration_base {
    double in_seconds;
    duration_base(double seconds) : in_seconds(seconds) {}
    duration_base operator-(const duration_base& other) const { return duration_base(in_seconds - other.in_seconds); }
  };
  template <class T, int per_second = 1>
  struct duration : duration_base {
    duration(const duration_base& other) : duration_base(other) {}
    T count() const { return T(in_seconds * per_second); }
  };
  typedef duration<int> seconds;
  typedef duration<int, 1000> milliseconds;
  typedef duration<int, 1000000> microseconds;
  template <class D> D duration_cast(const duration_base& span) { return D(span); }
  struct steady_clock {
    typedef duration_base time_point;
    static time_point now() { return time_point(_steady_seconds()); }
  };
  typedef steady_clock high_resolution_clock;
  typedef steady_clock system_clock;
}
