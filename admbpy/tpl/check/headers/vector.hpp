// The containers whose elements lie side by side, so that a pointer is their iterator.

template <class T>
struct initializer_list {
  T* items;
  int length;
  initializer_list() : items(0), length(0) {}
  initializer_list(T* first, int count) : items(first), length(count) {}
  size_t size() const { return length; }
  T* begin() const { return items; }
  T* end() const { return items + length; }
};

template <class T>
class vector {
  T* items;
  int length, room;
  string outside(int i) const {
    return "index " + to_string(i) + " is out of range: this has " + to_string(length) + " element(s)";
  }
  int checked(int i) const {
    if (i < 0 || i >= length) throw outside(i);
    return i;
  }
  void make_room() { if (length == room) reserve(max(1, 2 * length)); }
  void shorten(int count) {
    for (int i = count; i < length; i++) _destroy(items[i]);
    length = count;
  }
  void open_gap(int at) {
    make_room();
    for (int i = length++; i > at; i--) _rebind(items[i], items[i - 1]);
  }

 public:
  typedef T value_type;
  typedef T reference;
  typedef T const_reference;
  typedef T* iterator;
  typedef T* const_iterator;
  typedef std::reverse_iterator<T*> reverse_iterator;
  typedef reverse_iterator const_reverse_iterator;
  vector() : items(0), length(0), room(0) {}
  explicit vector(int count) : vector() { resize(count); }
  vector(int count, const T& value) : vector() { resize(count, value); }
  template <class Iterator> vector(Iterator first, Iterator last) : vector() { assign(first, last); }
  vector(initializer_list<T> listed) : vector(listed.begin(), listed.end()) {}
  vector(const vector& other) : vector(other.begin(), other.end()) {}
  vector(vector&& other) : vector() { swap(other); }
  ~vector() { for (int i = 0; i < length; i++) _destroy(items[i]); }
  vector& operator=(const vector& other) {
    int kept = other.length > room ? 0 : min(length, other.length);
    for (int i = 0; i < kept; i++) items[i] = other.items[i];
    shorten(kept);
    for (int i = kept; i < other.length; i++) push_back(other.items[i]);
    return *this;
  }
  vector& operator=(vector&& other) {
    clear();
    swap(other);
    return *this;
  }
  bool operator==(const vector& other) const { return length == other.length && equal(begin(), end(), other.begin()); }
  bool operator!=(const vector& other) const { return !(*this == other); }
  bool operator<(const vector& other) const {
    return lexicographical_compare(begin(), end(), other.begin(), other.end());
  }
  T& operator[](int i) { return items[checked(i)]; }
  T& at(int i) {
    if (i < 0 || i >= length) throw out_of_range(outside(i));
    return items[i];
  }
  T& front() { return items[checked(0)]; }
  T& back() { return items[checked(length - 1)]; }
  T* data() const { return items; }
  T* begin() const { return items; }
  T* end() const { return items + length; }
  T* cbegin() const { return begin(); }
  T* cend() const { return end(); }
  reverse_iterator rbegin() const { return reverse_iterator(end()); }
  reverse_iterator rend() const { return reverse_iterator(begin()); }
  size_t size() const { return long(length); }
  size_t capacity() const { return room; }
  bool empty() const { return length == 0; }
  void clear() { shorten(0); }
  void shrink_to_fit() {}
  void reserve(int count) {
    if (count <= room) return;
    T* larger = (T*)(void*)new int[count];  // with nothing in it yet
    for (int i = 0; i < length; i++) _rebind(larger[i], items[i]);
    items = larger;
    room = count;
  }
  void push_back(const T& value) {
    make_room();
    _rebind(items[length], T(value));
    length++;
  }
  void push_back(T&& value) {
    make_room();
    _rebind(items[length], T(move(value)));
    length++;
  }
  template <class... Given> T& emplace_back(Given&&... given) {
    make_room();
    _rebind(items[length], T(given...));
    return items[length++];
  }
  void pop_back() { shorten(checked(length - 1)); }
  void resize(int count) {
    reserve(count);
    while (length < count) emplace_back();
    shorten(count);
  }
  void resize(int count, const T& value) {
    reserve(count);
    while (length < count) push_back(value);
    shorten(count);
  }
  void assign(int count, const T& value) {
    clear();
    resize(count, value);
  }
  template <class Iterator> void assign(Iterator first, Iterator last) {
    for (clear(); first != last; ++first) emplace_back(*first);
  }
  void assign(initializer_list<T> listed) { assign(listed.begin(), listed.end()); }
  T* insert(T* before, T value) {
    // Copying an ADMB array shares its elements and assigning one does not, so this does each where GCC's does.
    int at = before - items;
    if (length == room || at == length) {
      open_gap(at);
      _rebind(items[at], T(move(value)));
    } else {
      _rebind(items[length], T(move(items[length - 1])));
      length++;
      for (int i = length - 2; i > at; i--) items[i] = move(items[i - 1]);
      items[at] = move(value);
    }
    return items + at;
  }
  void insert(T* before, int count, const T& value) {
    for (int at = before - items; count > 0; count--) insert(items + at, value);
  }
  template <class Iterator> void insert(T* before, Iterator first, Iterator last) {
    vector given(first, last);
    for (int i = 0, at = before - items; i < given.length; i++) insert(items + at + i, move(given[i]));
  }
  void insert(T* before, initializer_list<T> listed) { insert(before, listed.begin(), listed.end()); }
  T* erase(T* first, T* last) {
    int count = last - first;
    for (int i = first - items; count && i + count < length; i++) items[i] = move(items[i + count]);
    shorten(length - count);
    return first;
  }
  T* erase(T* at) { return erase(at, at + 1); }
  void swap(vector& other) {
    std::swap(items, other.items);
    std::swap(length, other.length);
    std::swap(room, other.room);
  }
};

template <class T>
struct deque : vector<T> {
  using vector<T>::vector;
  template <class... Given> void emplace_front(Given&&... given) {
    open_gap(0);
    _rebind(items[0], T(given...));
  }
  void push_front(const T& value) { emplace_front(value); }
  void pop_front() {
    _destroy(front());
    items++, length--, room--;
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
struct _c_array : vector<T> {
  _c_array(T* all, int count) {
    items = all;
    length = room = count;
  }
  ~_c_array() { while (length) _destroy(items[--length]); }
  operator T*() const { return items; }
};

template <class T>
void _delete_all(T* block) { for (int i = _length(block) - 1; i >= 0; i--) _destroy(block[i]); }

template <class T, class Items = deque<T>>
struct queue {
  Items items;
  void push(const T& value) { items.push_back(value); }
  template <class... Given> void emplace(Given&&... given) { items.emplace_back(given...); }
  void pop() { items.pop_front(); }
  T& front() { return items.front(); }
  T& back() { return items.back(); }
  size_t size() const { return items.size(); }
  bool empty() const { return items.empty(); }
};

template <class T, class Items = deque<T>>
struct stack : queue<T, Items> {
  void pop() { items.pop_back(); }
  T& top() { return items.back(); }
};

template <class T, class Items = vector<T>, class Before = less<T>>
struct priority_queue : stack<T, Items> {
  Before before;
  priority_queue() {}
  explicit priority_queue(const Before& given) : before(given) {}
  void push(const T& value) {
    int at = lower_bound(items.begin(), items.end(), value, before) - items.begin();
    items.open_gap(at);
    _rebind(items.items[at], T(value));
  }
  template <class... Given> void emplace(Given&&... given) { push(T(given...)); }
};
