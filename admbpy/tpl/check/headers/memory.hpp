// Smart pointers. Python frees memory by itself, so these matter only for when a destructor runs.

template <class T>
struct _pointer {
  typedef T element_type;
  T* target = 0;
  T& operator*() const { return *target; }
  T* operator->() const { return target; }
  T* get() const { return target; }
  explicit operator bool() const { return target != 0; }
  template <class U> bool operator==(const _pointer<U>& other) const { return target == other.target; }
  template <class U> bool operator!=(const _pointer<U>& other) const { return target != other.target; }
};

// A program that compiles never copies one, so whatever looks like a copy is a move.
template <class T>
struct unique_ptr : _pointer<T> {
  unique_ptr(T* given = 0) { target = given; }
  unique_ptr(const unique_ptr& other) { target = other.release(); }
  template <class U> unique_ptr(const unique_ptr<U>& other) { target = other.release(); }
  ~unique_ptr() { delete target; }
  unique_ptr& operator=(const unique_ptr& other) { return reset(other.release()), *this; }
  T* release() { return exchange(target, (T*)0); }
  void reset(T* given = 0) {
    T* old = exchange(target, given);
    delete old;
  }
  void swap(unique_ptr& other) { std::swap(target, other.target); }
};

template <class T>
struct shared_ptr : _pointer<T> {
  int* owners = 0;
  shared_ptr(T* given = 0) { share(given, new int(0)); }
  shared_ptr(T* given, int* count) { share(given, count); }
  shared_ptr(const shared_ptr& other) { share(other.target, other.owners); }
  shared_ptr(shared_ptr&& other) { swap(other); }
  template <class U> shared_ptr(const shared_ptr<U>& other) { share(other.target, other.owners); }
  template <class U> shared_ptr(const unique_ptr<U>& other) : shared_ptr(other.release()) {}
  ~shared_ptr() { if (target && --*owners == 0) delete target; }
  shared_ptr& operator=(shared_ptr other) { return swap(other), *this; }
  void share(T* given, int* count) {
    target = given;
    owners = count;
    if (target) ++*owners;
  }
  int use_count() const { return target ? *owners : 0; }
  void reset(T* given = 0) { *this = shared_ptr(given); }
  void swap(shared_ptr& other) {
    std::swap(target, other.target);
    std::swap(owners, other.owners);
  }
};

template <class T, class... Given>
unique_ptr<T> make_unique(Given&&... given) { return unique_ptr<T>(new T(given...)); }

template <class T, class... Given>
shared_ptr<T> make_shared(Given&&... given) { return shared_ptr<T>(new T(given...)); }

template <class T, class U>
shared_ptr<T> dynamic_pointer_cast(const shared_ptr<U>& p) { return shared_ptr<T>(dynamic_cast<T*>(p.get()), p.owners); }

template <class T, class U>
shared_ptr<T> static_pointer_cast(const shared_ptr<U>& p) { return shared_ptr<T>(static_cast<T*>(p.get()), p.owners); }
