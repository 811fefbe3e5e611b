// The containers and algorithms of the C++ library.
GLOBALS_SECTION
  #include <admodel.h>
  #include <algorithm>
  #include <array>
  #include <deque>
  #include <limits>
  #include <map>
  #include <memory>
  #include <numeric>
  #include <set>
  #include <vector>
  #define show(x) cout << #x " = " << (x) << endl
  template <class T> ostream& operator<<(ostream& out, const std::vector<T>& items) {
    for (typename std::vector<T>::const_iterator at = items.begin(); at != items.end(); ++at) out << *at << ";";
    return out;
  }
  struct Haul { int year; double catch_; Haul(int y, double c) : year(y), catch_(c) {} };
  bool heavier(const Haul& one, const Haul& other) { return one.catch_ > other.catch_; }
  void spoil(std::vector<int> copy) { copy[0] = -1; }
  int count = 3;
  std::vector<dvector> rows;
DATA_SECTION
PARAMETER_SECTION
  init_number a
  objective_function_value f
PROCEDURE_SECTION
  f = square(a);
PRELIMINARY_CALCS_SECTION
  std::vector<int> years = {5, 3, 9}, zeros(2), sevens(2, 7);
  for (int i = 0; i < 6; i++) years.push_back(i * i);
  spoil(years); years[1] /= 2; years.back()++; years.erase(years.begin() + 3); years.insert(years.begin(), 8); show(years);
  std::sort(years.begin(), years.end()); show(years); show(std::count(years.begin(), years.end(), 9) + count);
  std::reverse(years.begin(), years.end()); years.resize(3); show(years); show(zeros); show(sevens == zeros);
  show(std::accumulate(years.begin(), years.end(), 0.5)); show(*std::min_element(years.begin(), years.end()));
  for (int& year : years) year += 100; zeros = years; years.clear(); show(zeros); show(years.empty());
  dvector row(1, 3); row = 1; rows.push_back(row(1, 2)); row(1) = 2; rows.push_back(+1. * row); rows[1](3) = 4; show(rows);
  dvector one(1, 2), two(1, 2); one = 1; two = 2; std::swap(one, two); show(one); show(two);
  std::vector<dvector> pairs; for (int i = 0; i < 3; i++) { dvector made(1, 2); made = i; pairs.push_back(made); }
  pairs.erase(pairs.begin()); pairs.insert(pairs.begin(), one); show(pairs);
  std::vector<std::vector<double>> grid(2, std::vector<double>(2, 0.5)); grid[1][0] = 3; show(grid);
  std::vector<Haul> hauls; hauls.emplace_back(1990, 2.5); hauls.push_back(Haul(1991, 4)); hauls.push_back({1992, 3});
  sort(hauls.begin(), hauls.end(), heavier); for (const auto& haul : hauls) cout << haul.year << " "; cout << endl;
  std::map<std::string, int> fleets = {{"trawl", 2}, {"pot", 1}};
  fleets["line"]++; fleets["pot"] += 5; fleets.insert(std::make_pair("trawl", 9));
  std::map<std::string, int> before = fleets;
  for (auto at = fleets.begin(); at != fleets.end();) { if (at->second == 1) fleets.erase(at++); else ++at; }
  for (auto& entry : fleets) cout << entry.first << ":" << entry.second << " "; cout << endl;
  show(before.size()); show(fleets.count("line")); show(fleets.find("net") == fleets.end()); show(before.at("line"));
  std::map<int, std::vector<double> > by_year; by_year[2001].push_back(1.5); by_year[2001].push_back(2); show(by_year[2001]);
  std::set<int> ages; ages.insert(4); ages.insert(2); show(ages.insert(4).second); show(*ages.begin());
  std::deque<int> queue; queue.push_back(1); queue.push_front(2); queue.push_front(3); show(queue.front()); queue.pop_front(); show(queue[0] + 10 * queue[1]);
  std::array<double, 3> three = {1, 2}; show(three[1] + three[2]);
  std::unique_ptr<Haul> held(new Haul(1, 2)); show(held->catch_);
  int i = 1, j = 2; std::swap(i, j); show(i); show(std::max(1.5, 2.5)); show(std::numeric_limits<int>::max());
  std::vector<std::string> words(1, "cod"); show(words[0][0]);
  exit(0);
