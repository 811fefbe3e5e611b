// The parts of ADMB's library that are classes, templates or a line long, and the clocks of C++.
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
