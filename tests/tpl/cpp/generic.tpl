// Class templates, member templates, specialisations and lambdas.
GLOBALS_SECTION
  #include <admodel.h>
  #include <functional>
  #define show(x) cout << #x " = " << (x) << endl
  namespace curves {
    template <class T> class Curve { public: virtual T at(const T& x) const = 0; virtual ~Curve() {} };
    template <class T, class P = double>
    class Line : public Curve<T> {
      P slope;
     public:
      typedef P parameter;
      Line(P slope = P(2)) : slope(slope) {}
      T at(const T& x) const;
      template <class U> U scaled(const U& x) const;
    };
    template <class A, class B> A Line<A, B>::at(const A& x) const { return slope * x; }
    template <class T, class P> template <class U> U Line<T, P>::scaled(const U& x) const { return x / slope; }
    template <class T> T square(const T& x) { return x + x; }
  }
  template <class T> struct Name { static const char* of() { return "other"; } };
  template <> struct Name<int> { static const char* of() { return "int"; } };
  template <class T> struct Name<T*> { static const char* of() { return "pointer"; } };
  template <class T, int N> struct Ring { T items[N]; int size() const { return N; } };
  template <class R, class T> R mean_as(const T& v) { return R(sum(v) / v.size()); }
  template <class T> T nudge(T x) { return x + 1; }
  template <> double nudge<double>(double x) { return x + 0.5; }
  template <class T> T at_one(const curves::Curve<T>& curve) { return curve.at(T(1)); }
  template <int N> int factorial() { return N * factorial<N - 1>(); }
  template <> int factorial<0>() { return 1; }
  template <class F> double twice(F function, double x) { return function(function(x)); }
  double apply(std::function<double(double)> function) { return function(3); }
  auto halved(double x) { return x / 2; }
  template <class T> struct Tally { static T total; };
  template <class U> U Tally<U>::total = U(2.5);
  struct msy { int k; };
DATA_SECTION
  number msy
PARAMETER_SECTION
  init_number a
  objective_function_value f
PROCEDURE_SECTION
  f = square(a);
PRELIMINARY_CALCS_SECTION
  dvector x(1, 3); x.fill_seqadd(1, 1.25);
  class curves::Curve<dvector>* curve = new class curves::Line<dvector>(3);
  show(curve->at(x)); delete curve;
  curves::Line<dvariable, dvariable> line; show(line.at(4)); show(at_one(line));
  curves::Line<double, int>::parameter whole = 2.7; show(whole);
  curves::Line<double> plain(4); show(plain.scaled(x)); show(plain.scaled<int>(9));
  show(curves::square(3.)); show(square(3.));
  show(Name<int>::of()); show(Name<double>::of()); show(Name<int*>::of());
  Ring<Ring<int, 2>, 3> rings; rings.items[2].items[1] = 5; Ring<Ring<int, 2>, 3> copy = rings;
  rings.items[2].items[1] = 6; show(copy.items[2].items[1] * rings.size());
  show(mean_as<int>(x)); show(mean_as<double>(x)); show(nudge(1)); show(nudge(1.)); show(factorial<4>());
  double step = 2; int calls = 0;
  auto add = [step, &calls](double v) { calls++; return v + step; };
  step = 100; show(twice(add, 1)); show(calls); show(apply(add)); show(apply([&](double v) -> double { return v * step; }));
  decltype(step) same = halved(3); show(same);
  Tally<int>::total++; show(Tally<int>::total); show(Tally<double>::total);
  msy = 3; show((msy) * 2); show(msy < 4);
  exit(0);
