// When objects are made, moved and destroyed.
GLOBALS_SECTION
  #include <admodel.h>
  #include <list>
  #include <map>
  #include <memory>
  #include <vector>
  using namespace std;
  #define SAY(items) cout << items << endl;
  struct Loud { int id; Loud(int i) : id(i) { cout << "+" << id; } Loud(const Loud& o) : id(o.id + 10) {} ~Loud() { cout << "-" << id; } };
  int by_value(Loud loud) { return loud.id; }
  int by_reference(const Loud& loud) { return loud.id; }
  struct Counted { static int alive; Counted() { alive++; } Counted(const Counted&) { alive++; } ~Counted() { alive--; } };
  int Counted::alive = 0;
  struct Gear { Gear() { say(); } virtual ~Gear() { say(); } void say() { cout << name(); } virtual char name() { return 'g'; } };
  struct Net : Gear { Net() { say(); } ~Net() { say(); } char name() { return 'n'; } };
  struct Seine : Net { char own = 's'; char name() { return own; } };
  void scale(dvar_vector& v, const prevariable& by) { for (int i = 1; i <= 2; i++) v(i) /= by; }
  void scale_by_copy(dvar_vector& v, const dvariable& by) { scale(v, by); }
  struct Grid { double cell = 0; double& at() { return cell; } double at() const { return -1; } };
DATA_SECTION
PARAMETER_SECTION
  init_number a
  objective_function_value f
PRELIMINARY_CALCS_SECTION
  {
    Loud kept(1);
    SAY(" " << by_value(kept) << by_reference(2) << Loud(3).id)
    if (kept.id > 1 && Loud(4).id) cout << "never";
    Loud listed[2] = {5, 6};
  }
  {
    vector<Counted> all(3); all.push_back(Counted()); all.erase(all.begin()); cout << " " << Counted::alive;
    vector<Counted> moved = move(all); cout << all.size();
    map<int, Counted> keyed; keyed[1]; keyed[2] = Counted(); keyed.erase(1);
    list<Counted> linked{Counted(), Counted()}; linked.pop_front();
    Counted* block = new Counted[2]; cout << Counted::alive; delete[] block;
  }
  SAY(" " << Counted::alive)
  {
    vector<unique_ptr<Gear>> gears;
    unique_ptr<Gear> one = make_unique<Seine>(); one->say();
    gears.push_back(move(one)); cout << (one == nullptr);
  }
  auto shared = make_shared<Loud>(7);
  { auto second = shared; cout << " " << shared.use_count() << (second == shared); }
  shared.reset();
  Grid grid; const Grid& fixed = grid; [&] { grid.at() = 5; }();
  dvar_vector v(1, 2); v = 1; auto element = v(1); element = 4;
  int plain = 1; int* pointer = &plain;
  SAY(" " << grid.at() << fixed.at() << v << (pointer == &plain))
  v = 2; scale(v, v(1)); cout << v; v = 2; scale_by_copy(v, v(1)); SAY(v)
  exit(0);
PROCEDURE_SECTION
