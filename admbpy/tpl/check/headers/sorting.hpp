// Sorting. Elements change places as they are, with no copy or assignment.

template <class T>
void _trade(T* a, T* b) {
  T* spare = (T*)(void*)new int[1];
  _rebind(*spare, *a), _rebind(*a, *b), _rebind(*b, *spare);
}

template <class T> void _turn(T* first, T* last) { while (first < last - 1) _trade(first++, --last); }

template <class T, class Before = less<>>
void stable_sort(T* first, T* last, Before before = Before()) {
  int half = (last - first) / 2;
  if (half < 1) return;
  T* right = first + half;
  stable_sort(first, right, before);
  stable_sort(right, last, before);
  T* left = (T*)(void*)new int[half];
  for (int i = 0; i < half; i++) _rebind(left[i], first[i]);
  for (int i = 0; i < half; ++first) {
    if (right != last && before(*right, left[i])) _rebind(*first, *right++);
    else _rebind(*first, left[i++]);
  }
}

// Quicksort on a median of three, down to runs of 16. That leaves equal elements in the order that GCC's sort does.
template <class T, class Before>
void _split(T* first, T* last, Before before, int depth) {
  while (last - first > 16 && depth-- > 0) {
    T *a = first + 1, *b = first + (last - first) / 2, *c = last - 1;
    if (before(*a, *b)) _trade(first, before(*b, *c) ? b : before(*a, *c) ? c : a);
    else _trade(first, before(*a, *c) ? a : before(*b, *c) ? c : b);
    for (c = last;; _trade(a++, c)) {
      while (before(*a, *first)) ++a;
      do --c; while (before(*first, *c));
      if (!(a < c)) break;
    }
    _split(a, last, before, depth);
    last = a;
  }
}

template <class T, class Before = less<>>
void sort(T* first, T* last, Before before = Before()) {
  if (last - first > 16) _split(first, last, before, 2 * int(log2(last - first)));
  stable_sort(first, last, before);
}

template <class T, class Before = less<>>
void sort(reverse_iterator<T*> first, reverse_iterator<T*> last, Before before = Before()) {
  _turn(last.base(), first.base());
  sort(last.base(), first.base(), before);
  _turn(last.base(), first.base());
}

template <class T, class Before = less<>>
void partial_sort(T* first, T* middle, T* last, Before before = Before()) { stable_sort(first, last, before); }

template <class T, class Before = less<>>
void nth_element(T* first, T* middle, T* last, Before before = Before()) { stable_sort(first, last, before); }

template <class I, class Before = less<>>
bool is_sorted(I first, I last, Before before = Before()) {
  for (I earlier = first; first != last; earlier = first++) if (before(*first, *earlier)) return false;
  return true;
}
