// More containers and algorithms of the C++ library.
GLOBALS_SECTION
  #include <admodel.h>
  #include <algorithm>
  #include <array>
  #include <iterator>
  #include <list>
  #include <map>
  #include <numeric>
  #include <optional>
  #include <queue>
  #include <set>
  #include <sstream>
  #include <stack>
  using namespace std;
  #define SAY(items) cout << items << endl;
  template <class C> void show(const C& all) { for (const auto& each : all) cout << each << " "; cout << endl; }
DATA_SECTION
PARAMETER_SECTION
  init_number a
  objective_function_value f
PRELIMINARY_CALCS_SECTION
  list<int> tags{3, 1, 1, 2}; auto third = tags.begin();
  tags.push_front(9); tags.insert(third, 8); tags.unique(); tags.sort(greater<int>()); tags.remove(2);
  cout << *third << *tags.rbegin() << " "; show(tags);
  multimap<int, string, greater<int>> runs{{1, "a"}, {2, "b"}, {1, "c"}};
  for (auto [first, last] = runs.equal_range(1); first != last; ++first) cout << first->second;
  set<int> odd{1, 3, 5}, low{1, 2, 3};
  set_intersection(odd.begin(), odd.end(), low.begin(), low.end(), ostream_iterator<int>(cout, ";"));
  queue<int> waiting; stack<int> piled; priority_queue<int> best;
  for (int k : {2, 5, 3}) waiting.push(k), piled.push(k), best.push(k);
  waiting.pop(); piled.pop(); best.pop();
  SAY(runs.begin()->second << waiting.front() << piled.top() << best.top())
  vector<int> order(30); iota(order.begin(), order.end(), 0);
  sort(order.begin(), order.end(), [](int i, int j) { return i % 3 < j % 3; }); show(order);
  istringstream in("3 1 4 1 5"); vector<double> v((istream_iterator<double>(in)), istream_iterator<double>()), sums;
  partial_sum(v.begin(), v.end(), back_inserter(sums)); show(sums);
  sort(v.rbegin(), v.rend()); v.erase(unique(v.begin(), v.end()), v.end()); show(v);
  SAY(upper_bound(sums.begin(), sums.end(), 8) - sums.begin() << max({1, 5, 2}) << inner_product(v.begin(), v.end(), v.begin(), 0.0))
  int plain[] = {3, 1, 2}; sort(plain, plain + 3); array<int, 2> two{{4, 5}};
  SAY(plain[0] << accumulate(begin(plain), end(plain), two[1], multiplies<int>()))
  string text = " Chum Salmon "; size_t used;
  text.erase(remove_if(text.begin(), text.end(), ::isspace), text.end());
  transform(text.begin(), text.end(), text.begin(), ::tolower); text.back() = '!';
  SAY(text << string(text.rbegin(), text.rend()) << string(text, 1, 2) << text.compare(0, 4, "chum") << stod("1.5kg", &used) << used)
  char buffer[8] = "abc"; for (char* letter = buffer; *letter; letter++) *letter = toupper(*letter);
  optional<double> mortality; cout << buffer << mortality.value_or(0.2); mortality = 0.3; SAY(" " << *mortality)
  exit(0);
PROCEDURE_SECTION
