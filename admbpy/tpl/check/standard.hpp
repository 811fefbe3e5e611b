// The containers and algorithms of the C++ library, translated like any other code.
// rebind(place, value) puts a value where there is none yet, with no call of operator=.

template <class T>
struct initializer_list {
  T* items;
  int length;
  initializer_list() : items(0), length(0) {}
  initializer_list(T* first, int count) : items(first), length(count) {}
  int size() const { return length; }
  T* begin() const { return items; }
  T* end() const { return items + length; }
};

template <class A, class B>
struct pair {
  typedef A first_type;
  typedef B second_type;
  A first;
  B second;
  pair() {}
  pair(const A& a, const B& b) : first(a), second(b) {}
  template <class C, class D> pair(const pair<C, D>& other) : first(other.first), second(other.second) {}
  bool operator==(const pair& other) const { return first == other.first && second == other.second; }
  bool operator!=(const pair& other) const { return !(*this == other); }
  bool operator<(const pair& other) const {
    return first < other.first || (!(other.first < first) && second < other.second);
  }
};

template <class T>
class vector {
  T* items;
  int length, capacity_;
  int checked(int i) const {
    if (i < 0 || i >= length)
      throw out_of_range("index " + to_string(i) + " is out of range: this has " + to_string(length) + " element(s)");
    return i;
  }

 public:
  typedef T value_type;
  typedef int size_type;
  typedef T* iterator;
  typedef T* const_iterator;
  vector() : items(0), length(0), capacity_(0) {}
  explicit vector(int count) : vector() { resize(count); }
  vector(int count, const T& value) : vector() { resize(count, value); }
  vector(T* first, T* last) : vector() { insert(end(), first, last); }
  vector(initializer_list<T> listed) : vector(listed.begin(), listed.end()) {}
  vector(const vector& other) : vector(other.begin(), other.end()) {}
  vector& operator=(const vector& other) {
    int kept = other.length > capacity_ ? 0 : min(length, other.length);
    for (int i = 0; i < kept; i++) items[i] = other.items[i];
    length = kept;
    for (int i = kept; i < other.length; i++) push_back(other.items[i]);
    return *this;
  }
  bool operator==(const vector& other) const { return length == other.length && equal(begin(), end(), other.begin()); }
  bool operator!=(const vector& other) const { return !(*this == other); }
  T& operator[](int i) { return items[checked(i)]; }
  T& at(int i) { return items[checked(i)]; }
  T& front() { return at(0); }
  T& back() { return at(length - 1); }
  T* begin() const { return items; }
  T* end() const { return items + length; }
  T* cbegin() const { return begin(); }
  T* cend() const { return end(); }
  T* data() const { return items; }
  int size() const { return length; }
  int capacity() const { return capacity_; }
  bool empty() const { return length == 0; }
  void clear() { length = 0; }
  void shrink_to_fit() {}
  void reserve(int count) {
    if (count <= capacity_) return;
    T* larger = (T*)(void*)new int[count];  // room, with nothing in it yet
    for (int i = 0; i < length; i++) rebind(larger[i], items[i]);
    items = larger;
    capacity_ = count;
  }
  void push_back(T value) {
    if (length == capacity_) reserve(max(1, 2 * length));
    rebind(items[length], value);
    length++;
  }
  void emplace_back() { push_back(T()); }
  template <class A> void emplace_back(const A& a) { push_back(T(a)); }
  template <class A, class B> void emplace_back(const A& a, const B& b) { push_back(T(a, b)); }
  template <class A, class B, class C> void emplace_back(const A& a, const B& b, const C& c) { push_back(T(a, b, c)); }
  void pop_back() { length = checked(length - 1); }
  void resize(int count) {
    reserve(count);
    while (length < count) push_back(T());
    length = count;
  }
  void resize(int count, const T& value) {
    reserve(count);
    while (length < count) push_back(value);
    length = count;
  }
  void assign(int count, const T& value) {
    clear();
    resize(count, value);
  }
  T* insert(T* before, T value) {
    // Copying an ADMB array shares its elements and assigning one does not, so this does each where GCC's does.
    int at = before - items;
    if (length == capacity_ || at == length) {
      if (length == capacity_) reserve(max(1, 2 * length));
      for (int i = length; i > at; i--) rebind(items[i], items[i - 1]);
      rebind(items[at], value);
    } else {
      rebind(items[length], T(items[length - 1]));
      for (int i = length - 1; i > at; i--) items[i] = items[i - 1];
      items[at] = value;
    }
    length++;
    return items + at;
  }
  void insert(T* before, T* first, T* last) {
    for (int at = before - items; first != last; ++first) insert(items + at++, *first);
  }
  T* erase(T* first, T* last) {
    copy(last, end(), first);
    length -= last - first;
    return first;
  }
  T* erase(T* at) { return erase(at, at + 1); }
  void swap(vector& other) {
    std::swap(items, other.items);
    std::swap(length, other.length);
    std::swap(capacity_, other.capacity_);
  }
};

template <class T>
struct deque : vector<T> {
  using vector<T>::vector;
  void push_front(const T& value) {
    push_back(value);
    rotate(length - 1, 0, -1);
  }
  void pop_front() {
    rotate(checked(0), length - 1, 1);
    pop_back();
  }
  void rotate(int from, int to, int step) {
    T moved = items[from];
    for (int i = from; i != to; i += step) rebind(items[i], items[i + step]);
    rebind(items[to], moved);
  }
};

template <class T, int N>
struct array : vector<T> {
  array() : vector<T>(N) {}
  array(initializer_list<T> listed) : vector<T>(listed) { resize(N); }
  void fill(const T& value) { std::fill(begin(), end(), value); }
};

// What `T name[count]` declares, unless T is a number.
template <class T>
struct c_array : vector<T> {
  c_array(T* all, int count) {
    items = all;
    length = capacity_ = count;
  }
  c_array(T* blank, int count, T* listed, int listed_count) : c_array(blank, count) {
    for (int i = 0; i < listed_count; i++) rebind(items[i], listed[i]);
  }
  operator T*() const { return items; }
};

// The entries of a set or a map, in the order of their keys. An iterator stays valid while others come and go.
template <class K, class E>
class keyed {
 protected:
  vector<E*> entries;
  virtual K key_of(const E& entry) const = 0;
  int rank_of(const K& key) const {
    int low = 0, high = entries.size();
    while (low < high) {
      int middle = (low + high) / 2;
      if (key_of(*entries[middle]) < key) low = middle + 1;
      else high = middle;
    }
    return low;
  }
  bool holds(int rank, const K& key) const { return rank < size() && !(key < key_of(*entries[rank])); }

 public:
  struct iterator {
    keyed* owner;
    E* entry;
    E& operator*() const { return *entry; }
    E* operator->() const { return entry; }
    bool operator==(const iterator& other) const { return entry == other.entry; }
    bool operator!=(const iterator& other) const { return entry != other.entry; }
    int rank() const { return entry ? owner->rank_of(owner->key_of(*entry)) : owner->size(); }
    iterator& operator++() { return *this = owner->at_rank(rank() + 1); }
    iterator& operator--() { return *this = owner->at_rank(rank() - 1); }
    iterator operator++(int) {
      iterator old = *this;
      ++*this;
      return old;
    }
  };
  typedef iterator const_iterator;
  typedef K key_type;
  typedef E value_type;
  typedef int size_type;
  keyed() {}
  keyed(const keyed& other) { *this = other; }
  keyed& operator=(const keyed& other) {
    vector<E*> copies;
    for (E* entry : other.entries) copies.push_back(new E(*entry));
    entries = copies;
    return *this;
  }
  iterator at_rank(int rank) { return iterator{this, rank < size() ? entries[rank] : (E*)0}; }
  iterator begin() { return at_rank(0); }
  iterator end() { return at_rank(size()); }
  iterator lower_bound(const K& key) { return at_rank(rank_of(key)); }
  iterator upper_bound(const K& key) { return at_rank(rank_of(key) + count(key)); }
  iterator find(const K& key) { return count(key) ? lower_bound(key) : end(); }
  int count(const K& key) const { return holds(rank_of(key), key); }
  int size() const { return entries.size(); }
  bool empty() const { return entries.empty(); }
  void clear() { entries.clear(); }
  pair<iterator, bool> insert(const E& entry) {
    int rank = rank_of(key_of(entry));
    bool is_new = !holds(rank, key_of(entry));
    if (is_new) entries.insert(entries.begin() + rank, new E(entry));
    return pair<iterator, bool>(at_rank(rank), is_new);
  }
  iterator erase(iterator at) {
    int rank = at.rank();
    entries.erase(entries.begin() + rank);
    return at_rank(rank);
  }
  int erase(const K& key) {
    int found = count(key);
    if (found) erase(find(key));
    return found;
  }
};

template <class K>
struct set : keyed<K, K> {
  K key_of(const K& entry) const { return entry; }
  set() {}
  set(initializer_list<K> listed) : set(listed.begin(), listed.end()) {}
  template <class I> set(I first, I last) { for (; first != last; ++first) insert(*first); }
};

template <class K, class V>
struct map : keyed<K, pair<K, V>> {
  typedef V mapped_type;
  K key_of(const pair<K, V>& entry) const { return entry.first; }
  map() {}
  map(initializer_list<pair<K, V>> listed) { for (const pair<K, V>& entry : listed) insert(entry); }
  void emplace(const K& key, const V& value) { insert(pair<K, V>(key, value)); }
  V& at(const K& key) {
    int rank = rank_of(key);
    if (!holds(rank, key)) throw out_of_range("this map has no such key");
    return entries[rank]->second;
  }
  V& operator[](const K& key) {
    if (!count(key)) emplace(key, V());
    return at(key);
  }
};

template <class K, class V>
struct unordered_map : map<K, V> { using map<K, V>::map; };

// Python frees what nothing points to, so these two need only point.
template <class T>
struct shared_ptr {
  T* target;
  shared_ptr(T* given = 0) : target(given) {}
  template <class U> shared_ptr(const shared_ptr<U>& other) : target(other.target) {}
  T& operator*() const { return *target; }
  T* operator->() const { return target; }
  T* get() const { return target; }
  operator bool() const { return target != 0; }
  void reset(T* given = 0) { target = given; }
};

template <class T>
struct unique_ptr : shared_ptr<T> { using shared_ptr<T>::shared_ptr; };

template <class T>
struct numeric_limits {
  static T max() { return T(0.5) == 0 ? T(INT_MAX) : T(DBL_MAX); }
  static T min() { return T(0.5) == 0 ? T(INT_MIN) : T(DBL_MIN); }
  static T lowest() { return T(0.5) == 0 ? T(INT_MIN) : T(-DBL_MAX); }
  static T epsilon() { return T(DBL_EPSILON); }
  static T infinity() { return T(INFINITY); }
  static T quiet_NaN() { return T(NAN); }
  static const int digits10 = 15, max_digits10 = 17;
};

template <class T>
struct less { bool operator()(const T& a, const T& b) const { return a < b; } };

template <class T>
struct greater { bool operator()(const T& a, const T& b) const { return b < a; } };

template <class A, class B>
pair<A, B> make_pair(A a, B b) { return pair<A, B>(a, b); }

template <class T>
T& move(T& value) { return value; }

template <class T>
void swap(T& a, T& b) {
  T old = a;
  a = b;
  b = old;
}

template <class T>
T max(const T& a, const T& b) { return a < b ? b : a; }

template <class T>
T min(const T& a, const T& b) { return b < a ? b : a; }

template <class I, class J>
J copy(I first, I last, J to) {
  for (; first != last; ++first, ++to) *to = *first;
  return to;
}

template <class I, class J>
bool equal(I first, I last, J other) {
  for (; first != last; ++first, ++other) if (!(*first == *other)) return false;
  return true;
}

template <class I, class T>
void fill(I first, I last, const T& value) { for (; first != last; ++first) *first = value; }

template <class I, class T>
I find(I first, I last, const T& value) {
  while (first != last && !(*first == value)) ++first;
  return first;
}

template <class I, class T>
int count(I first, I last, const T& value) {
  int found = 0;
  for (; first != last; ++first) found += *first == value;
  return found;
}

template <class I>
int distance(I first, I last) {
  int steps = 0;
  for (; first != last; ++first) steps++;
  return steps;
}

template <class I, class T>
T accumulate(I first, I last, T total) {
  for (; first != last; ++first) total = total + *first;
  return total;
}

template <class I>
I max_element(I first, I last) {
  I best = first;
  for (; first != last; ++first) if (*best < *first) best = first;
  return best;
}

template <class I>
I min_element(I first, I last) {
  I best = first;
  for (; first != last; ++first) if (*first < *best) best = first;
  return best;
}

template <class T>
void reverse(T* first, T* last) { while (first < last - 1) swap(*first++, *--last); }

template <class T, class Before>
void stable_sort(T* first, T* last, Before before) {
  if (last - first < 2) return;
  T* middle = first + (last - first) / 2;
  stable_sort(first, middle, before);
  stable_sort(middle, last, before);
  vector<T> left(first, middle);
  for (T* next = left.begin(); next != left.end(); ++first) {
    if (middle != last && before(*middle, *next)) rebind(*first, *middle++);
    else rebind(*first, *next++);
  }
}

template <class T>
void stable_sort(T* first, T* last) { stable_sort(first, last, less<T>()); }

template <class T, class Before>
void sort(T* first, T* last, Before before) { stable_sort(first, last, before); }

template <class T>
void sort(T* first, T* last) { stable_sort(first, last); }
