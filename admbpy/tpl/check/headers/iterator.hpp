// Iterators, and ways to move them.

template <class I>
struct reverse_iterator {
  I after;
  reverse_iterator() {}
  explicit reverse_iterator(I position) : after(position) {}
  I base() const { return after; }
  auto& operator*() const { return *prev(after); }
  I operator->() const { return prev(after); }
  auto& operator[](int steps) const { return *(after - steps - 1); }
  bool operator==(const reverse_iterator& other) const { return after == other.after; }
  bool operator!=(const reverse_iterator& other) const { return after != other.after; }
  bool operator<(const reverse_iterator& other) const { return other.after < after; }
  reverse_iterator& operator++() { return --after, *this; }
  reverse_iterator& operator--() { return ++after, *this; }
  reverse_iterator operator++(int) { return reverse_iterator(after--); }
  reverse_iterator operator+(int steps) const { return reverse_iterator(after - steps); }
  reverse_iterator operator-(int steps) const { return reverse_iterator(after + steps); }
  int operator-(const reverse_iterator& other) const { return other.after - after; }
};

// An iterator that hands on whatever it is given.
template <class Self>
struct _outlet {
  Self& operator*() { return *(Self*)this; }
  Self& operator++() { return **this; }
  Self& operator++(int) { return **this; }
};

template <class C>
struct back_insert_iterator : _outlet<back_insert_iterator<C>> {
  C* all;
  explicit back_insert_iterator(C& given) : all(&given) {}
  template <class T> void operator=(const T& value) { all->push_back(value); }
};

template <class C>
struct insert_iterator : _outlet<insert_iterator<C>> {
  C* all;
  typename C::iterator before;
  insert_iterator(C& given, typename C::iterator at) : all(&given), before(at) {}
  template <class T> void operator=(const T& value) { before = next(all->insert(before, value)); }
};

template <class T>
struct ostream_iterator : _outlet<ostream_iterator<T>> {
  ostream* out;
  string between;
  ostream_iterator(ostream& stream, string text = "") : out(&stream), between(text) {}
  void operator=(const T& value) { *out << value << between; }
};

template <class T>
struct istream_iterator {
  istream* in;
  T value;
  istream_iterator() : in(0) {}
  istream_iterator(istream& stream) : in(&stream) { ++*this; }
  const T& operator*() const { return value; }
  istream_iterator& operator++() {
    if (!(*in >> value)) in = 0;
    return *this;
  }
  bool operator==(const istream_iterator& other) const { return !in == !other.in; }
  bool operator!=(const istream_iterator& other) const { return !in != !other.in; }
};

template <class C>
back_insert_iterator<C> back_inserter(C& all) { return back_insert_iterator<C>(all); }

template <class C, class I>
insert_iterator<C> inserter(C& all, I before) { return insert_iterator<C>(all, before); }

template <class C> auto begin(C& all) { return all.begin(); }
template <class T> T* begin(T* all) { return all; }
template <class C> auto end(C& all) { return all.end(); }
template <class T> T* end(T* all) { return all + _length(all); }
template <class C> size_t size(C& all) { return all.size(); }

template <class I>
void advance(I& position, int steps) {
  for (; steps > 0; steps--) ++position;
  for (; steps < 0; steps++) --position;
}

template <class I> I next(I position, int steps = 1) { return advance(position, steps), position; }
template <class T> T* next(T* position, int steps = 1) { return position + steps; }
template <class I> I prev(I position, int steps = 1) { return next(position, -steps); }

template <class T> int distance(T* first, T* last) { return last - first; }
template <class I>
int distance(I first, I last) {
  int steps = 0;
  for (; first != last; ++first) steps++;
  return steps;
}
