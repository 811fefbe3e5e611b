// Pairs, tuples, optional values, comparisons, and what a template can ask about a type.

// As an argument, it asks for the value that a type has by default.
struct _blank {};

template <class A, class B>
struct pair {
  typedef A first_type;
  typedef B second_type;
  A first;
  B second;
  pair() {}
  pair(const A& a, const B& b) : first(a), second(b) {}
  pair(const A& a, const _blank& b) : first(a) {}
  template <class C, class D> pair(const pair<C, D>& other) : first(other.first), second(other.second) {}
  bool operator==(const pair& other) const { return first == other.first && second == other.second; }
  bool operator!=(const pair& other) const { return !(*this == other); }
  bool operator<(const pair& other) const {
    return first < other.first || (!(other.first < first) && second < other.second);
  }
  bool operator>(const pair& other) const { return other < *this; }
};

template <class A, class B>
pair<A, B> make_pair(A a, B b) { return pair<A, B>(a, b); }

// A tuple has up to six parts. The last ones are truth values that nothing uses, unless it names their types.
template <class A, class B = bool, class C = bool, class D = bool, class E = bool, class F = bool>
struct tuple {
  A first;
  B second;
  C third;
  D fourth;
  E fifth;
  F sixth;
  tuple() {}
  tuple(const A& a, const B& b = B(), const C& c = C(), const D& d = D(), const E& e = E(), const F& f = F())
      : first(a), second(b), third(c), fourth(d), fifth(e), sixth(f) {}
  template <class G, class H, class I, class J, class K, class L>
  tuple(const tuple<G, H, I, J, K, L>& other)
      : tuple(other.first, other.second, other.third, other.fourth, other.fifth, other.sixth) {}
  auto paired() const {
    return make_pair(make_pair(first, second), make_pair(make_pair(third, fourth), make_pair(fifth, sixth)));
  }
  template <class Other> bool operator==(const Other& other) const { return paired() == other.paired(); }
  template <class Other> bool operator!=(const Other& other) const { return paired() != other.paired(); }
  template <class Other> bool operator<(const Other& other) const { return paired() < other.paired(); }
};

template <class... Parts>
auto make_tuple(Parts... parts) { return tuple<Parts...>(parts...); }

template <int N, class T>
auto& get(T& parts) {
  if constexpr (N == 0) return parts.first;
  else if constexpr (N == 1) return parts.second;
  else if constexpr (N == 2) return parts.third;
  else if constexpr (N == 3) return parts.fourth;
  else if constexpr (N == 4) return parts.fifth;
  else return parts.sixth;
}

template <int N, class T> void _scatter(const T& parts) {}
template <int N, class T, class Next, class... Rest>
void _scatter(const T& parts, Next& next, Rest&... rest) {
  next = get<N>(parts);
  _scatter<N + 1>(parts, rest...);
}

// What `tie` gives: the values of some variables, for comparing, and a way to set them.
template <class Values, class Setter>
struct _tied : Values {
  Setter set;
  _tied(const Values& values, const Setter& setter) : Values(values), set(setter) {}
  template <class T> void operator=(const T& parts) { set(parts); }
};

template <class... Parts>
auto tie(Parts&... variables) {
  auto setter = [&](const auto& parts) { _scatter<0>(parts, variables...); };
  return _tied<tuple<Parts...>, decltype(setter)>(make_tuple(variables...), setter);
}

struct _ignored {
  template <class T> void operator=(const T& value) {}
};
_ignored ignore() { return _ignored(); }

struct nullopt_t {};
nullopt_t nullopt() { return nullopt_t(); }

template <class T>
struct optional {
  vector<T> held;
  optional() {}
  optional(nullopt_t none) {}
  template <class U> optional(const U& given) { held.emplace_back(given); }
  bool has_value() const { return !held.empty(); }
  explicit operator bool() const { return has_value(); }
  bool operator==(const T& other) const { return has_value() && held[0] == other; }
  bool operator==(nullopt_t none) const { return !has_value(); }
  template <class U> bool operator!=(const U& other) const { return !(*this == other); }
  T& value() {
    if (held.empty()) throw bad_optional_access();
    return held[0];
  }
  T& operator*() { return value(); }
  T* operator->() { return &value(); }
  T value_or(const T& other) const { return has_value() ? held[0] : other; }
  void reset() { held.clear(); }
};

template <class T>
void swap(T& a, T& b) {
  T old = move(a);
  a = move(b);
  b = move(old);
}

template <class T, class U>
T exchange(T& variable, const U& value) {
  T old = move(variable);
  variable = value;
  return old;
}

template <class T = void>
struct less { template <class A, class B> bool operator()(const A& a, const B& b) const { return a < b; } };

template <class T = void>
struct greater { template <class A, class B> bool operator()(const A& a, const B& b) const { return a > b; } };

template <class T>
struct plus { T operator()(const T& a, const T& b) const { return a + b; } };

template <class T>
struct minus { T operator()(const T& a, const T& b) const { return a - b; } };

template <class T>
struct multiplies { T operator()(const T& a, const T& b) const { return a * b; } };

template <class T>
struct divides { T operator()(const T& a, const T& b) const { return a / b; } };

template <class A, class B>
struct is_same { static const bool value = false; };
template <class A>
struct is_same<A, A> { static const bool value = true; };

template <bool test, class A, class B>
struct conditional { typedef B type; };
template <class A, class B>
struct conditional<true, A, B> { typedef A type; };

template <class T>
struct numeric_limits {
  static bool is_whole() { return T(0.5) == 0; }
  static T by_size(T four_bytes, T eight_bytes) { return sizeof(T) == 4 ? four_bytes : eight_bytes; }
  static T max() {
    if (!is_whole()) return by_size(3.4028234663852886e38, DBL_MAX);
    return T(-1) > 0 ? T(-1) : T((1UL << (8 * sizeof(T) - 1)) - 1);
  }
  static T lowest() { return T(-1) > 0 ? T(0) : T(-max() - is_whole()); }
  static T min() { return is_whole() ? lowest() : by_size(1.1754943508222875e-38, DBL_MIN); }
  static T epsilon() { return by_size(1.1920928955078125e-07, DBL_EPSILON); }
  static T infinity() { return is_whole() ? T(0) : T(INFINITY); }
  static T quiet_NaN() { return is_whole() ? T(0) : T(NAN); }
  static const int digits10 = sizeof(T) == 4 ? 6 : 15, max_digits10 = sizeof(T) == 4 ? 9 : 17;
};
