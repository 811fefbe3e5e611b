// The generators of <random>, with the distributions that GCC's library draws from them.

// The Mersenne Twister of Matsumoto and Nishimura (1998).
struct mt19937 {
  typedef unsigned long result_type;
  long state[624];
  int at;
  explicit mt19937(unsigned given = 5489) { seed(given); }
  static long min() { return 0; }
  static long max() { return 4294967295; }
  void seed(unsigned given = 5489) {
    state[0] = given;
    for (int i = 1; i < 624; i++) state[i] = (1812433253 * (state[i - 1] ^ state[i - 1] >> 30) + i) & max();
    at = 0;
  }
  result_type operator()() {
    long joined = (state[at] & 2147483648) | (state[(at + 1) % 624] & 2147483647);
    long y = state[at] = state[(at + 397) % 624] ^ joined >> 1 ^ (joined & 1) * 2567483615;
    at = (at + 1) % 624;
    y ^= y >> 11;
    y ^= y << 7 & 2636928640;
    y ^= y << 15 & 4022730752;
    return y ^ y >> 18;
  }
};

// The minimal standard generator of Park and Miller (1988).
struct default_random_engine {
  typedef unsigned long result_type;
  long state;
  explicit default_random_engine(result_type given = 1) { seed(given); }
  static long min() { return 1; }
  static long max() { return 2147483646; }
  void seed(result_type given = 1) { state = given % 2147483647 ? given % 2147483647 : 1; }
  result_type operator()() { return state = state * 16807 % 2147483647; }
};

// A number from 0 up to 1, made of two draws.
template <class Engine>
double _fraction(Engine& engine) {
  double count = engine.max() - engine.min() + 1.0, low = engine() - engine.min(), high = engine() - engine.min();
  return fmin((low + high * count) / (count * count), 1 - DBL_EPSILON / 2);
}

template <class T = double>
struct uniform_real_distribution {
  double low, high;
  uniform_real_distribution(double a = 0, double b = 1) : low(a), high(b) {}
  template <class Engine> T operator()(Engine& engine) { return _fraction(engine) * (high - low) + low; }
};

template <class T = int>
struct uniform_int_distribution {
  long low, count;
  uniform_int_distribution(T a = 0, T b = INT_MAX) : low(a), count(long(b) - a + 1) {}
  // Lemire's (2019) method.
  T operator()(mt19937& engine) {
    for (;;) {
      unsigned long product = engine() * count;
      if (product % 4294967296 >= 4294967296 % count) return low + (product >> 32);
    }
  }
  T operator()(default_random_engine& engine) {
    long each = (engine.max() - engine.min()) / count;
    for (;;) if (long drawn = (engine() - engine.min()) / each; drawn < count) return low + drawn;
  }
};

struct bernoulli_distribution {
  double chance;
  explicit bernoulli_distribution(double p = 0.5) : chance(p) {}
  template <class Engine> bool operator()(Engine& engine) { return _fraction(engine) < chance; }
};

// Marsaglia's polar method, which gives two numbers at a time.
template <class T = double>
struct normal_distribution {
  double centre, spread, spare;
  bool has_spare = false;
  normal_distribution(double mean = 0, double sd = 1) : centre(mean), spread(sd) {}
  template <class Engine> T operator()(Engine& engine) {
    if (exchange(has_spare, !has_spare)) return spare * spread + centre;
    for (;;) {
      double x = 2 * _fraction(engine) - 1, y = 2 * _fraction(engine) - 1, squared = x * x + y * y;
      if (squared > 1 || squared == 0) continue;
      double scale = sqrt(-2 * log(squared) / squared);
      spare = x * scale;
      return y * scale * spread + centre;
    }
  }
};

template <class T = double>
struct lognormal_distribution {
  normal_distribution<T> logged;
  lognormal_distribution(double mean = 0, double sd = 1) : logged(mean, sd) {}
  template <class Engine> T operator()(Engine& engine) { return exp(logged(engine)); }
};
