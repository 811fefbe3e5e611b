// Numbers of each size, and the order in which arguments are worked out.
GLOBALS_SECTION
  #include <admodel.h>
  #include <cstdint>
  #include <limits>
  #include <random>
  using namespace std;
  #define SAY(items) cout << items << endl;
  enum Flags { FIRST = 1 << 0, LAST = 1 << 7, REST = ~LAST & 255, LETTER = 'x', SHARE = 700 / 100 % 4 };
  struct Row { char name[5]; double weight; short age; } rows[3];
  const char* kind(int) { return "int"; }
  const char* kind(long) { return "long"; }
  const char* kind(unsigned) { return "unsigned"; }
  const char* kind(float) { return "float"; }
  const char* kind(double) { return "double"; }
  int counted() { static int count; return ++count; }
  int digits(int tens, int units) { return 10 * tens + units; }
  struct Two { int a, b; Two(int x, int y) : a(x), b(y) {} };
DATA_SECTION
PARAMETER_SECTION
  init_number a
  objective_function_value f
PRELIMINARY_CALCS_SECTION
  unsigned u = 3, hash = 5381; int i = 5;
  SAY((u - i) / 2 << " " << int(u - i) << " " << -u << " " << (-1 < u) << " " << 0xFFFFFFFF + 1 << " " << (i ? -1 : u))
  for (int k = 0; k < 20; k++) hash = hash * 33 + k;
  uint64_t z = 88172645463325252ULL; z ^= z << 13; z ^= z >> 7; z ^= z << 17;
  short small = 40000; bool flags[2] = {true}; flags[1] = 7;
  SAY(hash << " " << z << " " << small << " " << flags[1])
  for (size_t k = 2; k < 5; k--) cout << k;
  string text = "abc"; size_t at = text.find("z"); int place = text.find("z");
  SAY(" " << (at < text.size()) << (at == string::npos) << place << " " << text.size() - 4)
  int turns = 0; for (float x = 0; x <= 1; x += 0.1) turns++;
  float third = 1.1f / 3;
  SAY(turns << " " << setprecision(17) << third + 1 << " " << third + 1.0 << " " << float(1e-42) << " " << float(1e39))
  SAY(numeric_limits<float>::epsilon() << " " << numeric_limits<size_t>::max() << " " << numeric_limits<long>::min())
  SAY(kind(1) << kind(1L) << kind(1u) << kind(1.f) << kind(1.) << kind(small))
  SAY(FIRST << " " << REST << " " << LETTER << " " << SHARE << " " << sizeof(Row) << " " << sizeof rows / sizeof rows[0])
  SAY(digits(counted(), counted()) << " " << Two(counted(), counted()).a << " " << (Two{counted(), counted()}).a)
  random_number_generator rng(5); dvariable two = 2;
  SAY(setprecision(10) << two * randu(rng) - two * randu(rng) << " " << randu(rng) - randu(rng))
  mt19937 twister(42); default_random_engine simple(7);
  normal_distribution<> normal(1, 2); uniform_int_distribution<int> die(1, 6); uniform_real_distribution<> even(2, 3);
  for (int k = 0; k < 630; k++) twister();
  SAY(normal(twister) << " " << normal(twister) << " " << die(twister) << " " << even(twister))
  SAY(die(simple) << " " << normal(simple) << " " << bernoulli_distribution(0.3)(simple))
  exit(0);
PROCEDURE_SECTION
