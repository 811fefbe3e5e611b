// The algorithms of <algorithm> and <numeric>, but for sorting.

template <class T> T max(const T& a, const T& b) { return a < b ? b : a; }
template <class T> T min(const T& a, const T& b) { return b < a ? b : a; }
template <class T> T max(initializer_list<T> all) { return *max_element(all.begin(), all.end()); }
template <class T> T min(initializer_list<T> all) { return *min_element(all.begin(), all.end()); }
template <class T> T clamp(const T& x, const T& low, const T& high) { return x < low ? low : high < x ? high : x; }
int gcd(int a, int b) { return b ? gcd(b, a % b) : abs(a); }

template <class I, class Before = less<>>
I max_element(I first, I last, Before before = Before()) {
  I best = first;
  for (; first != last; ++first) if (before(*best, *first)) best = first;
  return best;
}

template <class I, class Before = less<>>
I min_element(I first, I last, Before before = Before()) {
  I best = first;
  for (; first != last; ++first) if (before(*first, *best)) best = first;
  return best;
}

template <class I>
pair<I, I> minmax_element(I first, I last) {
  return {min_element(first, last), max_element(first, last, [](const auto& a, const auto& b) { return !(b < a); })};
}

template <class I, class Action>
Action for_each(I first, I last, Action action) {
  for (; first != last; ++first) action(*first);
  return action;
}

template <class I, class Test>
I find_if(I first, I last, Test test) {
  while (first != last && !test(*first)) ++first;
  return first;
}

template <class I, class Test>
I find_if_not(I first, I last, Test test) { return find_if(first, last, [&](const auto& x) { return !test(x); }); }

template <class I, class T>
I find(I first, I last, const T& value) { return find_if(first, last, [&](const auto& x) { return x == value; }); }

template <class I, class Test> bool any_of(I first, I last, Test test) { return find_if(first, last, test) != last; }
template <class I, class Test> bool none_of(I first, I last, Test test) { return !any_of(first, last, test); }
template <class I, class Test> bool all_of(I first, I last, Test test) { return find_if_not(first, last, test) == last; }

template <class I, class Test>
int count_if(I first, I last, Test test) {
  int found = 0;
  for (; first != last; ++first) if (test(*first)) found++;
  return found;
}

template <class I, class T>
int count(I first, I last, const T& value) { return count_if(first, last, [&](const auto& x) { return x == value; }); }

template <class I, class J>
bool equal(I first, I last, J other) {
  for (; first != last; ++first, ++other) if (!(*first == *other)) return false;
  return true;
}

template <class I, class J>
bool lexicographical_compare(I first, I last, J other, J other_last) {
  for (; first != last && other != other_last; ++first, ++other) {
    if (*first < *other || *other < *first) return *first < *other;
  }
  return other != other_last;
}

template <class I, class J>
J copy(I first, I last, J to) {
  for (; first != last; ++first, ++to) *to = *first;
  return to;
}

template <class I, class J> J copy_n(I first, int count, J to) { return copy(first, next(first, count), to); }

template <class I, class J, class Test>
J copy_if(I first, I last, J to, Test test) {
  for (; first != last; ++first) if (test(*first)) *to = *first, ++to;
  return to;
}

template <class I, class J, class Change>
J transform(I first, I last, J to, Change change) {
  for (; first != last; ++first, ++to) *to = change(*first);
  return to;
}

template <class I, class J, class K, class Join>
K transform(I first, I last, J other, K to, Join join) {
  for (; first != last; ++first, ++other, ++to) *to = join(*first, *other);
  return to;
}

template <class I, class T> void fill(I first, I last, const T& value) { for (; first != last; ++first) *first = value; }
template <class I, class T> void fill_n(I first, int count, const T& value) { for (; count-- > 0; ++first) *first = value; }
template <class I, class T> void iota(I first, I last, T value) { for (; first != last; ++first, ++value) *first = value; }
template <class I, class Make> void generate(I first, I last, Make make) { for (; first != last; ++first) *first = make(); }

template <class I, class Test, class T>
void replace_if(I first, I last, Test test, const T& value) { for (; first != last; ++first) if (test(*first)) *first = value; }

template <class I, class T>
void replace(I first, I last, T old, const T& value) { for (; first != last; ++first) if (*first == old) *first = value; }

template <class I, class Test>
I remove_if(I first, I last, Test test) {
  I kept = first;
  for (; first != last; ++first) {
    if (test(*first)) continue;
    if (kept != first) *kept = move(*first);
    ++kept;
  }
  return kept;
}

template <class I, class T>
I remove(I first, I last, T value) { return remove_if(first, last, [&](const auto& x) { return x == value; }); }

template <class Iterator>
Iterator unique(Iterator first, Iterator last) {
  if (first == last) return last;
  Iterator kept = first;
  while (++first != last) if (!(*kept == *first) && ++kept != first) *kept = move(*first);
  return ++kept;
}

template <class I> void iter_swap(I a, I b) { swap(*a, *b); }
template <class I> void reverse(I first, I last) { while (first != last && first != --last) iter_swap(first++, last); }

template <class I>
void rotate(I first, I middle, I last) { reverse(first, middle), reverse(middle, last), reverse(first, last); }

template <class I, class T, class Before = less<>>
I lower_bound(I first, I last, const T& value, Before before = Before()) {
  return partition_point(first, last, [&](const auto& x) { return before(x, value); });
}

template <class I, class T, class Before = less<>>
I upper_bound(I first, I last, const T& value, Before before = Before()) {
  return partition_point(first, last, [&](const auto& x) { return !before(value, x); });
}

template <class I, class T>
bool binary_search(I first, I last, const T& value) { return lower_bound(first, last, value) != upper_bound(first, last, value); }

template <class I, class Test>
I partition_point(I first, I last, Test test) {
  for (int count = distance(first, last); count > 0;) {
    I middle = next(first, count / 2);
    if (test(*middle)) first = ++middle, count -= count / 2 + 1;
    else count /= 2;
  }
  return first;
}

// Of two sorted ranges: what is in only the first, in both, or in only the second.
template <class I, class J, class K>
K _joined(I first, I last, J other, J other_last, K to, bool only_first, bool both, bool only_second) {
  while (first != last || other != other_last) {
    bool in_first = other == other_last || (first != last && !(*other < *first));
    bool in_second = first == last || (other != other_last && !(*first < *other));
    if (in_first && (in_second ? both : only_first)) *to = *first, ++to;
    if (!in_first && only_second) *to = *other, ++to;
    if (in_first) ++first;
    if (in_second) ++other;
  }
  return to;
}

template <class... Given> auto set_union(Given... ranges) { return _joined(ranges..., true, true, true); }
template <class... Given> auto set_intersection(Given... ranges) { return _joined(ranges..., false, true, false); }
template <class... Given> auto set_difference(Given... ranges) { return _joined(ranges..., true, false, false); }

template <class I, class T>
T accumulate(I first, I last, T total) {
  for (; first != last; ++first) total = total + *first;
  return total;
}

template <class I, class T, class Join>
T accumulate(I first, I last, T total, Join join) {
  for (; first != last; ++first) total = join(total, *first);
  return total;
}

template <class I, class J, class T>
T inner_product(I first, I last, J other, T total) {
  for (; first != last; ++first, ++other) total = total + *first * *other;
  return total;
}

template <class I, class J>
J partial_sum(I first, I last, J to) {
  if (first == last) return to;
  auto total = *first;
  for (*to = total; ++to, ++first != last; *to = total) total = total + *first;
  return to;
}

template <class I, class J>
J adjacent_difference(I first, I last, J to) {
  if (first == last) return to;
  auto before = *first;
  for (*to = before; ++to, ++first != last;) {
    auto own = *first;
    *to = own - exchange(before, own);
  }
  return to;
}
