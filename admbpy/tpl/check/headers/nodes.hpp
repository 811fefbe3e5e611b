// The containers whose iterators stay valid while other elements come and go.

template <class E>
class _nodes {
 protected:
  struct Node {
    E entry;
    int rank;
    template <class... Given> Node(int at, Given&&... given) : entry(given...), rank(at) {}
  };
  vector<Node*> nodes;
  void renumber(int from) { for (int i = from; i < nodes.length; i++) nodes.items[i]->rank = i; }

 public:
  struct iterator {
    _nodes* owner = 0;
    Node* node = 0;
    E& operator*() const { return node->entry; }
    E* operator->() const { return &node->entry; }
    bool operator==(const iterator& other) const { return node == other.node; }
    bool operator!=(const iterator& other) const { return node != other.node; }
    int rank() const { return node ? node->rank : owner->nodes.length; }
    iterator& operator++() { return *this = owner->at_rank(rank() + 1); }
    iterator& operator--() { return *this = owner->at_rank(rank() - 1); }
    iterator operator++(int) { return exchange(*this, owner->at_rank(rank() + 1)); }
    iterator operator--(int) { return exchange(*this, owner->at_rank(rank() - 1)); }
  };
  typedef iterator const_iterator;
  typedef std::reverse_iterator<iterator> reverse_iterator;
  typedef reverse_iterator const_reverse_iterator;
  typedef E value_type;
  _nodes() {}
  _nodes(const _nodes& other) { *this = other; }
  _nodes(_nodes&& other) { swap(other); }
  ~_nodes() { for (Node* node : nodes) _destroy(node->entry); }
  _nodes& operator=(const _nodes& other) {
    if (this == &other) return *this;
    clear();
    for (Node* node : other.nodes) nodes.push_back(new Node(node->rank, node->entry));
    return *this;
  }
  bool operator==(const _nodes& other) const { return size() == other.size() && equal(begin(), end(), other.begin()); }
  bool operator!=(const _nodes& other) const { return !(*this == other); }
  iterator at_rank(int rank) { return iterator{this, rank < nodes.length ? nodes[rank] : (Node*)0}; }
  iterator add(Node* node) {
    nodes.open_gap(node->rank);
    nodes.items[node->rank] = node;
    renumber(node->rank);
    return iterator{this, node};
  }
  iterator begin() { return at_rank(0); }
  iterator end() { return at_rank(nodes.length); }
  iterator cbegin() { return begin(); }
  iterator cend() { return end(); }
  reverse_iterator rbegin() { return reverse_iterator(end()); }
  reverse_iterator rend() { return reverse_iterator(begin()); }
  size_t size() const { return nodes.size(); }
  bool empty() const { return nodes.empty(); }
  void clear() { erase(begin(), end()); }
  void swap(_nodes& other) { nodes.swap(other.nodes); }
  iterator erase(iterator first, iterator last) {
    int from = first.rank(), to = last.rank();
    for (int i = from; i < to; i++) _destroy(nodes[i]->entry);
    nodes.erase(nodes.begin() + from, nodes.begin() + to);
    renumber(from);
    return last;
  }
  iterator erase(iterator at) { return erase(at, next(at)); }
};

template <class T>
struct list : _nodes<T> {
  list() {}
  explicit list(int count) { while (count-- > 0) emplace_back(); }
  list(int count, const T& value) { while (count-- > 0) push_back(value); }
  template <class Iterator> list(Iterator first, Iterator last) { insert(end(), first, last); }
  list(initializer_list<T> listed) : list(listed.begin(), listed.end()) {}
  T& front() { return nodes.front()->entry; }
  T& back() { return nodes.back()->entry; }
  iterator insert(iterator before, const T& value) { return add(new Node(before.rank(), value)); }
  template <class Iterator> void insert(iterator before, Iterator first, Iterator last) {
    for (; first != last; ++first) insert(before, *first);
  }
  template <class... Given> void emplace_back(Given&&... given) { add(new Node(nodes.length, given...)); }
  template <class... Given> void emplace_front(Given&&... given) { add(new Node(0, given...)); }
  void push_back(const T& value) { emplace_back(value); }
  void push_front(const T& value) { emplace_front(value); }
  void pop_back() { erase(prev(end())); }
  void pop_front() { erase(begin()); }
  template <class Test> void remove_if(Test test) {
    for (iterator at = begin(); at != end();) at = test(*at) ? erase(at) : next(at);
  }
  void remove(T value) { remove_if([&](const T& entry) { return entry == value; }); }
  void unique() { for (int i = nodes.length - 1; i > 0; i--) if (nodes[i - 1]->entry == nodes[i]->entry) erase(at_rank(i)); }
  void reverse() {
    std::reverse(nodes.begin(), nodes.end());
    renumber(0);
  }
  template <class Before> void sort(Before before) {
    stable_sort(nodes.begin(), nodes.end(), [&](Node* a, Node* b) { return before(a->entry, b->entry); });
    renumber(0);
  }
  void sort() { sort(less<T>()); }
};

// The entries of a set or a map, in the order of their keys. Keyed::of(entry) is an entry's key.
template <class K, class E, class Keyed, class Before, bool repeats>
class _sorted : public _nodes<E> {
 protected:
  Before before;
  int rank_of(const K& key, bool after_equals = false) const {
    int low = 0, high = nodes.length;
    while (low < high) {
      int middle = (low + high) / 2;
      const K& own = Keyed::of(nodes.items[middle]->entry);
      if (after_equals ? !before(key, own) : before(own, key)) low = middle + 1;
      else high = middle;
    }
    return low;
  }
  bool holds(int rank, const K& key) const { return rank < nodes.length && !before(key, Keyed::of(nodes[rank]->entry)); }

 public:
  typedef K key_type;
  _sorted() {}
  explicit _sorted(const Before& given) : before(given) {}
  template <class Iterator> _sorted(Iterator first, Iterator last) { insert(first, last); }
  _sorted(initializer_list<E> listed) { insert(listed.begin(), listed.end()); }
  iterator lower_bound(const K& key) { return at_rank(rank_of(key)); }
  iterator upper_bound(const K& key) { return at_rank(rank_of(key, true)); }
  pair<iterator, iterator> equal_range(const K& key) { return {lower_bound(key), upper_bound(key)}; }
  iterator find(const K& key) {
    int rank = rank_of(key);
    return at_rank(holds(rank, key) ? rank : nodes.length);
  }
  size_t count(const K& key) const { return rank_of(key, true) - rank_of(key); }
  template <class... Given> pair<iterator, bool> emplace(Given&&... given) {
    Node* node = new Node(0, given...);
    node->rank = rank_of(Keyed::of(node->entry), repeats);
    if (!holds(node->rank, Keyed::of(node->entry))) return {add(node), true};
    _destroy(node->entry);
    return {at_rank(node->rank), false};
  }
  pair<iterator, bool> insert(const E& entry) { return emplace(entry); }
  iterator insert(iterator hint, const E& entry) { return emplace(entry).first; }
  template <class Iterator> void insert(Iterator first, Iterator last) { for (; first != last; ++first) emplace(*first); }
  using _nodes<E>::erase;
  size_t erase(const K& key) {
    size_t found = count(key);
    erase(lower_bound(key), upper_bound(key));
    return found;
  }
  void reserve(int count) {}
};

struct _itself {
  template <class K> static const K& of(const K& entry) { return entry; }
};

struct _first {
  template <class K, class V> static const K& of(const pair<K, V>& entry) { return entry.first; }
};

template <class K, class Before = less<K>>
struct set : _sorted<K, K, _itself, Before, false> { using _sorted<K, K, _itself, Before, false>::_sorted; };

template <class K, class Before = less<K>>
struct multiset : _sorted<K, K, _itself, Before, true> { using _sorted<K, K, _itself, Before, true>::_sorted; };

template <class K, class V, class Before = less<K>>
struct multimap : _sorted<K, pair<K, V>, _first, Before, true> {
  using _sorted<K, pair<K, V>, _first, Before, true>::_sorted;
};

template <class K, class V, class Before = less<K>>
struct map : _sorted<K, pair<K, V>, _first, Before, false> {
  using _sorted<K, pair<K, V>, _first, Before, false>::_sorted;
  typedef V mapped_type;
  V& at(const K& key) {
    int rank = rank_of(key);
    if (!holds(rank, key)) throw out_of_range("this map has no such key");
    return nodes[rank]->entry.second;
  }
  V& operator[](const K& key) {
    int rank = rank_of(key);
    if (!holds(rank, key)) add(new Node(rank, key, _blank()));
    return nodes[rank]->entry.second;
  }
};

template <class K>
struct unordered_set : set<K> { using set<K>::set; };

template <class K, class V>
struct unordered_map : map<K, V> { using map<K, V>::map; };
