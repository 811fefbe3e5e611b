// Lambdas, packs, and pointers to functions and methods.
GLOBALS_SECTION
  #include <admodel.h>
  #include <functional>
  #include <map>
  #include <tuple>
  #include <type_traits>
  using namespace std;
  #define SAY(items) cout << items << endl;
  struct Curve {
    double slope = 2;
    virtual double line(double x) { return slope * x; }
    double flat(double x) { return slope; }
    auto scaled() { return [this](double by) { return [=](double x) { return by * line(x); }; }; }
  };
  struct Falling : Curve { double line(double x) { return -x; } };
  typedef double (Curve::*Shape)(double);
  void penalise(const dvariable& x, dvariable& total) { total += x; }
  double applied(double (*function)(double), double x) { return function(x); }
  ostream& tab(ostream& out) { return out << '\t'; }
  template <class T> T largest(T only) { return only; }
  template <class T, class... Rest> T largest(T first, Rest... rest) { T other = largest(rest...); return first > other ? first : other; }
  template <class... All> void listed(const All&... all) { ((cout << all << ","), ...); cout << sizeof...(all) << endl; }
  template <class... All> double less_each(All... all) { return (all - ... - 1); }
  template <class T> using Named = map<string, T>;
  template <class T> int length(T x) { if constexpr (is_same<T, int>::value) return x; else return x.size(); }
DATA_SECTION
PARAMETER_SECTION
  init_number a
  objective_function_value f
PRELIMINARY_CALCS_SECTION
  Curve curve; Falling falling;
  Named<Shape> shapes{{"line", &Curve::line}, {"flat", &Curve::flat}};
  Shape chosen = curve.slope > 1 ? &Curve::line : &Curve::flat;
  SAY((curve.*chosen)(3) << ((&falling)->*chosen)(3) << (curve.*shapes["flat"])(3) << tab << curve.scaled()(2)(5))
  dvariable total = 1;
  void (*penalty)(const dvariable&, dvariable&) = penalise; penalty(2, total);
  function<void(const dvariable&, dvariable&)> scale = [](const auto& x, auto& y) { y = y * x; }; scale(3, total);
  function<int(int)> factorial = [&](int n) { return n ? n * factorial(n - 1) : 1; };
  SAY(total << " " << factorial(4) << " " << applied(sqrt, 4) << [step = length(2)](int x) { return x + step; }(1))
  listed(largest(1, 7, 3), less_each(10, 4), length(string("abc")), "end");
  tuple<int, double, string> row(1, 2.5, "a"); get<0>(row) = 4;
  auto [count, weight, name] = row;
  tie(count, ignore, name) = make_tuple(count + 3, 0, "z");
  listed(count, weight, name, tie(count, weight) < make_tuple(7, 3.0));
  exit(0);
PROCEDURE_SECTION
