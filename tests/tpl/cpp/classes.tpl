// Constructors, inheritance, virtual functions, operators, static members and destructors.
GLOBALS_SECTION
  #include <admodel.h>
  #define show(x) cout << #x " = " << (x) << endl
  const double RATE = 0.25;
  struct Rates { static constexpr int EARLY = 2; static const double late; };
  const double Rates::late = 2 * RATE;
  class Gear {
   protected:
    double q;
    adstring name;
   public:
    static int made;
    static const int KINDS = 2 + 1;
    enum Kind { NET, LINE = 4, POT };
    Gear(double q_ = 0.5) : q(q_), name("gear") { made++; describe(); }
    virtual ~Gear() {}
    virtual double take(double n) const { return q * n; }
    virtual void describe() { cout << "a gear" << endl; }
    virtual void count(int& hauls) = 0;
    double twice(double n) const { return 2 * take(n); }
    int hidden() { return 1; }
    static int number() { return made; }
  };
  int Gear::made = 10;
  struct Tagged { int tag = 7; double q = 9; int hidden() { return 3; } };
  class Net : public Gear {
    double mesh;
   public:
    Net(double q, double mesh);
    Net() : Net(0.1, 0.2) {}
    double take(double n) const override { return mesh + Gear::take(n); }
    void describe() { cout << "a net" << endl; }
    void count(int& hauls) { hauls += 2; }
    int hidden() { return 2; }
  };
  Net::Net(double q, double m) : Gear(q), mesh(m) { if (m > 5) return; mesh += 1; }
  struct Pot : Gear, Tagged { void count(int&) {} double both() { return Gear::q + Tagged::q; } };

  struct Point {
    double x, y;
    Point operator+(const Point& o) const { return Point{x + o.x, y + o.y}; }
    Point operator-() const { return {-x, -y}; }
    Point& operator*=(double k) { x *= k; y *= k; return *this; }
    bool operator<(const Point& o) const { return x < o.x; }
    double& operator[](int i) { return i ? y : x; }
    friend ostream& operator<<(ostream& out, const Point& p) { return out << "(" << p.x << ", " << p.y << ")"; }
  };
  Point operator*(double k, Point p) { return p *= k; }
  dvector operator^(const dvector& v, double power) { return pow(v, power); }
  struct Tonnes {
    double t;
    Tonnes(double t) : t(t) {}
    operator double() const { return t; }
    Tonnes& operator++() { t += 1; return *this; }
    Tonnes operator++(int) { Tonnes old(*this); t += 1; return old; }
  };
  double kilograms(const Tonnes& w) { return 1000 * w.t; }
  struct Stock { dvector n; double rates[2]; Point where; int& year; Stock(dvector n, int& y) : n(n), where{1, 2}, year(y) { rates[0] = rates[1] = 0.2; } };
  struct Table { dvector v; Table(int first = 1) : v(1, 2) { v = first; } double& operator()(int i) { return v(i); } };

  struct Loud {
    int id;
    Loud(int i) : id(i) { cout << "made " << id << endl; }
    virtual ~Loud() { cout << "gone " << id << endl; }
  };
  struct Louder : Loud { Loud part; Louder(int i) : Loud(i), part(i + 1) {} ~Louder() { cout << "louder" << endl; } };
  int early(int n) { Loud one(1); for (int i = 0; ; i++) { Loud two(2); if (i == n) return one.id + i; if (i == 0) continue; break; } return -1; }
  Loud handed() { Loud kept(3); return kept; }
  Loud& only() { static Loud single(90); return single; }
  Loud global(80);
  namespace sea { namespace deep { int depth = 5; int sound() { return depth; } } int sound() { return 1; } struct Buoy { int id; }; int find(Buoy b) { return b.id; } }
  namespace abyss = sea::deep;
  enum class Sex { Male = 1, Female };
  const char* label(Sex s) { return s == Sex::Male ? "male" : "female"; }
  const char* label(int) { return "number"; }
  typedef struct { int low, high; } Span;
DATA_SECTION
  friend_class Gear;
  int n
  !! n = 12;
  !!CLASS Table table(1);
PARAMETER_SECTION
  init_number a
  objective_function_value f
PROCEDURE_SECTION
  f = square(a);
FUNCTION double half()
  return n / 2.;
PRELIMINARY_CALCS_SECTION
  Net net(0.3, 1), plain; Pot pot;
  Gear* gears[3] = {&net, &plain, &pot};
  int hauls = 0;
  for (int i = 0; i < Gear::KINDS; i++) { show(gears[i]->twice(10)); gears[i]->count(hauls); }
  show(hauls); show(Gear::number()); show(Gear::POT); show(Rates::late * Rates::EARLY); show(net.hidden()); show(gears[0]->hidden());
  show(net.Gear::take(10)); show(pot.both()); show(pot.tag);
  show(dynamic_cast<Net*>(gears[1]) != 0); show(dynamic_cast<Net*>(gears[2]) == NULL); show(gears[0] == &net);
  for (Gear* gear : gears) if (gear == &net) show(0); else if (Net* is_net = dynamic_cast<Net*>(gear)) show(is_net->hidden()); else show(-1);
  Gear& any = net; any.describe(); show(((Net*)gears[0])->hidden());

  Point p = {1, 2}, q = p; q[1] = 5; q[0] += 1; show(p); show(q); show(-(p + q)); show(3 * p); show(p); show(p < q);
  p = q; q *= 2; show(p); show(q);
  Tonnes w = 2; show(w++ + 1); show(++w * 2); show(kilograms(1.5)); show(sqrt(w));
  dvector numbers(1, 2); numbers = 3; int year = 1990; show(numbers ^ 2);
  Stock first(numbers, year), second = first;
  second.n(1) = 4; second.rates[0] = 1; second.where.x = 8; second.year++;
  show(first.n); show(first.rates[0]); show(first.where); show(year);
  Table& table = *pad_table;
  Table other; other = table; other(1) = 6; table(2) /= 4; show(table.v); show(other.v);

  show(early(0)); show(early(1)); show(early(5));
  { Loud got = handed(); Loud* heap = new Louder(10); only(); only(); delete heap; }
  using namespace sea;
  show(sound()); show(abyss::sound()); show(find(Buoy{4})); show(label(Sex::Female)); show(label(2));
  Span span = {1, 4}; show(span.high - span.low); show(this->half());
  struct Local { int triple(int i) { return 3 * i; } } local; show(local.triple(2));
  exit(0);
