"""Valid C++ that admbpy lacks is refused by name, and never as a syntax error or an undeclared variable."""

import pytest

from admbpy import tpl
from admbpy.errors import InputError

# Definitions, a statement that needs them, and what the refusal names.
REFUSED = [
    ("class Ages : public dvector {};", "Ages ages;", "derived from dvector"),
    ("struct Flags { int on : 1; };", "Flags flags;", "bit fields"),
    ("union Either { int i; double d; };", "Either either;", "a union"),
    (
        "struct A {}; struct B : virtual A {}; struct C : virtual A {}; struct D : B, C {};",
        "D d;",
        "same base twice",
    ),
    (
        "struct A { virtual void go(); }; struct B { virtual void go(); }; struct C : A, B {};",
        "C c;",
        "two bases",
    ),
    ("struct S { int k; };", "int S::* field;", "a pointer to a field"),
    ("struct S { int k; };", "auto field = &S::k;", "a pointer to a field"),
    ("struct S { int k; };", "S s = {.k = 1};", "naming a field"),
    ("struct S { int k[2]; };", "S s = {1};", "leaving out the braces"),
    ("struct S { S() try {} catch (...) {} };", "S s;", "a try around a whole function"),
    ("struct S {};", "S s; s.~S();", "calling a destructor"),
    ("struct S {};", "S s; new (&s) S;", "new with a place"),
    ("int say(const char* text, ...) { return 0; }", 'say("");', "variable number of arguments"),
    ("template <class... T> struct Many {};", "Many<int, int> many;", "variable number of arguments"),
    ("template <class T> constexpr T two = 2;", "f = two<int>;", "a template of a variable"),
    ("template <template <class> class C> struct W {};", "W<std::less> w;", "a template as a parameter"),
    ("template <class T, std::enable_if_t<true, int> = 0> void k(T) {}", "k(1);", "std::enable_if_t"),
    ("template <int N> int count(int (&all)[N]) { return N; }", "int all[2]; count(all);", "a whole C array"),
    ("typedef double Row[3];", "Row* row;", "a typedef of a C array"),
    ("constexpr int two() { return 2; }", "std::array<int, two()> all;", "cannot work out in translation"),
    ("constexpr int two() { return 2; } enum { A = two(), B };", "f = B;", "cannot work out in translation"),
    ("", "throw;", "a bare throw"),
    ("", "goto inside; if (a > 0) { inside: f = 1; }", "a goto"),
    ("", "int (*rows)[2] = 0;", "a whole C array"),
    ("", "int* listed = new int[2]{1, 2};", "new[]"),
    ("", "f = typeid(a) == typeid(f);", "typeid"),
    ("", "f = alignof(int);", "alignof"),
    ("", "f = ((double_and_int*) &a)->x;", "the type double_and_int"),
    ("", "f = (off_t) 2;", "the type off_t"),
    ("", "f = a.cast<double>();", "the method cast"),
    ("", "f = 0x1p3;", "0x1p3"),
    ("", 'cout << L"wide";', "the prefix L"),
    ("", "std::pair both(1, 2.5);", "without its template arguments"),
    ("", "std::unique_ptr<double[]> block;", "double[]"),
    ("", "std::list<int> a, b; a.splice(a.begin(), b);", "splice of a list<int>"),
    ("", "std::vector<int> v; v.resize(1, 2, 3);", "resize of a vector<int>"),
    ("", "std::vector<int> v; std::next_permutation(v.begin(), v.end());", "std::next_permutation"),
    ("using namespace std;", "vector<int> v; random_shuffle(v.begin(), v.end());", "random_shuffle"),
    ("using namespace std;", "complex<double> z(1, 2);", "complex"),
    *(
        ("", f"std::{type} value;", f"std::{type.partition('<')[0]}")
        for type in (
            *(
                "valarray<double>",
                "bitset<4>",
                "variant<int, double>",
                "any",
                "string_view",
                "regex",
                "thread",
            ),
            *(
                "weak_ptr<int>",
                "forward_list<int>",
                "random_device",
                "gamma_distribution<double>",
                "atomic<int>",
            ),
            "filesystem::path",
        )
    ),
]


@pytest.mark.parametrize(("definitions", "statement", "named"), REFUSED, ids=[row[1] for row in REFUSED])
@pytest.mark.filterwarnings("ignore::admbpy.errors.AdmbWarning")
def test_what_is_unsupported_is_refused_by_name(definitions, statement, named, template):
    with pytest.raises(InputError, match="not supported") as refusal:
        tpl.translate(template(statement, more=f"GLOBALS_SECTION\n  {definitions}"))
    message, line, _ = str(refusal.value).splitlines()
    assert named in message and line.strip() in (statement, definitions)
