"""Wrong templates, each with its message. `«` and `»` mark where the caret belongs."""

import pytest

from admbpy import tpl
from admbpy.errors import InputError
from admbpy.files.par import read_par

PARAMETERS = "init_number a\nvector v(1,3)\nmatrix M(1,2,0,4)"

IN_PROCEDURE = {
    "f = a«\n»f = 2;": "expected ';' before 'f'",
    "f = (a + «;»": "expected a value before ';'",
    "f = «1.2.3»;": "'1.2.3' is not a number",
    'cout << «"»open;': "this quotation mark is never closed",
    "f = a «@» 2;": "the character '@' cannot stand here",
    "«/*» open": "this comment has no closing */",
    "if (a > 0) «{» f = 1;": "this brace is never closed",
    "f = 1; «}»": "this brace closes nothing",
    "«else» f = 1;": "this 'else' has no 'if' before it",
    "«break»;": "'break' is not inside a loop",
    "dvariable total = 0; f = «totl»;": "'totl' is not declared; is it 'total'?",
    "f = «sqare»(a);": "'sqare' is not declared, nor a function that admbpy has; is it 'square'?",
    "int i; double «i»;": "'i' is already declared",
    "{ int i = 1; } f = «i»;": "'i' is not declared",
    "const int n = 1; «n» = 2;": "'n' is const, and cannot be changed",
    "double d = «a»;": "a dvariable cannot become a double; value() takes its value without the derivative",
    "f = «v»;": "a dvar_vector cannot become a dvariable",
    "v = v «/» v;": "'/' cannot join a dvar_vector and a dvar_vector; see elem_div",
    "f = 5.5 «%» 2;": "'%' cannot join a double and an int; it takes whole numbers",
    "f = «M»(1, 2, 3);": "'M' is a dvar_matrix, which takes at most 2 indexes",
    "f = «a»(1);": "'a' is a dvariable, which takes no indexes",
    "f = «column»(M);": "column is not supported with a dvar_matrix",
    "dmatrix «D»(1, 2, 3);": "a dmatrix takes 4 bounds, not 3",
    "if (active(«v»)) f = 1;": "active needs a parameter declared with init_",
    "«3» = a;": "this is not a variable, so it cannot be given a value",
    "f = «gradcalc»(1, a);": "gradcalc is not supported",
    "«banded_symmetric_dmatrix» B(1, 3, 2);": "the type banded_symmetric_dmatrix is not supported",
    "v.«save_dvar_vector_value»();": "the method save_dvar_vector_value of a dvar_vector is not supported",
    "«goto» end;": "a goto is not supported unless its label is in a block around it",
    "«union» Either { int i; double d; };": "a union is not supported",
    "#«ifdef» X": "this condition has no #endif",
    "#«endif»": "#endif has no #if before it",
    "# «note» to self": "#note is not a directive; a comment starts with //",
    "#«error» stop here": "#error stop here",
    '#include «"absent.cxx"»': "the included file absent.cxx is not beside the template; -I names a folder to search",
    "#define TWO(p, q) p\nf = «TWO»(a);": "the macro TWO takes 2 argument(s), not 1",
    "#define USE(p) p + missing\nf = «USE»(a);": "'missing' is not declared",
}
AT_RUN_TIME = {
    "int i = 4; f = 2 * a + «v»(i);": "v(4) is out of range: v runs from 1 to 3",
    "«M»(2, -1) = a;": "M(2, -1) is out of range: its second index runs from 0 to 4",
    "f = v(1) + «M»[3][0];": "M(3, 0) is out of range: its first index runs from 1 to 2",
    "f = sum(«v»(2, 5));": "v(2, 5) is out of range: v runs from 1 to 3",
    "dvector empty; f = «empty»(1);": "empty(1) is out of range: empty has no elements",
    "f = a + M(1) «*» v;": "the bounds 0..4 and 1..3 do not match",
    "int zero = 0; f = 1 «/» zero;": "a whole number is divided by zero",
    "f = «det»(M);": "this needs a square matrix, not one of 2 rows and 5 columns",
    "dvector «huge»(1, 2000000000);": "an array of 2,000,000,000 elements is beyond the limit of 200,000,000",
    '«system»("echo hello");': "system() would run 'echo hello'; it does so only with --allow-system",
    "«exit»(1);": "the template called exit(1)",
}
IN_DECLARATIONS = {
    ("data", "«init_vectr» x(1,2)"): "init_vectr is not a type of DATA_SECTION; is it init_vector?",
    ("data", "int n\n«n» = 3;"): (
        "expected a declaration such as 'init_int n'; C++ here needs !! before it, or LOCAL_CALCS"
    ),
    ("data", "init_vector x«(»1,2"): "this parenthesis is never closed",
    ("data", "vector x(1,«a»)"): "'a' is not declared",
    ("data", "«sdreport_number» s"): "sdreport_number cannot be declared in DATA_SECTION",
    ("data", "«dll_init_vector» x(1,2)"): "dll_init_vector is not supported",
    ("parameters", "init_bounded_vector «b»(1,3,0)"): (
        "init_bounded_vector takes 2 index bounds, a lower and an upper bound and perhaps a phase, not 3 value(s)"
    ),
    ("parameters", "init_number a\nnumber «a»"): "'a' is already declared",
    ("more", "INITIALIZATION_SECTION\n  «b» 1"): "'b' is not a parameter declared with init_",
    ("more", "RUNTIME_SECTION\n  convergence_criteria «small»"): "expected a number before 'small'",
    ("more", "«PROCEDURE_SECTION»"): "the template already has a PROCEDURE_SECTION",
    ("more", "«SLAVE_SECTION»"): "SLAVE_SECTION is not a section that admbpy knows",
}


def assert_points_at_the_marks(model, folder, command, message):
    marked = (folder / model).read_text(encoding="utf-8")
    before, inside = marked.partition("»")[0].split("«")
    plain = marked.replace("«", "").replace("»", "")
    (folder / model).write_text(plain, encoding="utf-8")
    line, column = before.count("\n") + 1, len(before.rpartition("\n")[2])
    shown = plain.split("\n")[line - 1]
    carets = " " * column + "^" * max(len(inside.strip()), 1)
    outcome = command("run", model)
    assert outcome.code == 1
    assert outcome.err == f"Error: m.tpl:{line}:{column + 1}: {message}\n  {shown}\n  {carets}\n"
    assert not (folder / "m.par").exists()


@pytest.mark.parametrize(("code", "message"), (IN_PROCEDURE | AT_RUN_TIME).items())
def test_wrong_statements(code, message, template, folder, command):
    assert_points_at_the_marks(template(code, parameters=PARAMETERS), folder, command, message)


@pytest.mark.parametrize(("part", "message"), IN_DECLARATIONS.items())
def test_wrong_declarations(part, message, template, folder, command):
    assert_points_at_the_marks(template(**dict([part])), folder, command, message)


def test_a_fault_in_an_included_file_points_there(template, folder, command):
    (folder / "Helpers.CXX").write_text("double half(const dvector& w)\n{\n  return w(9) / 2;\n}\n")
    model = template(
        "f = half(value(v));", parameters=PARAMETERS, more='GLOBALS_SECTION\n  #include "helpers.cxx"'
    )
    assert command("run", model).err.lower().startswith("error: helpers.cxx:3:10: w(9) is out of range")


def test_bad_data_name_the_data_file_first(template, command):
    first, second, *_ = command("run", template(data="init_vector x(1,2)", dat="1\nNA")).err.splitlines()
    assert first == "Error: m.dat, line 2: x[2]: 'NA' is not a number"
    assert second.startswith("m.tpl:2:15: ")


def test_a_saved_translation_points_at_its_own_line(template, command):
    command("translate", template("f = a + v(4);", parameters=PARAMETERS))
    message, line, carets = command("run", "m.py").err.splitlines()
    assert "m.py:" in message and message.endswith("v(4) is out of range: v runs from 1 to 3")
    assert line[carets.index("^") : len(carets)] == "self.v[4]"


def test_the_exit_code_is_the_templates(template, command):
    assert command("run", template("ad_exit(21);")).code == 21


def test_what_is_unsupported_but_not_reached_warns_and_stops_when_it_is(template, command):
    data = 'int wanted\n!! wanted = option_match(argc, argv, "-gradient") > 0;'
    model = template("f = square(a - 1); if (wanted) f += gradcalc(1, a);", data)
    passing, stopping = command("run", model), command("run", model, "-gradient")
    assert (
        passing.code == 0 and "gradcalc is not supported; the run will stop if it reaches this" in passing.err
    )
    assert stopping.code == 1 and "Error: m.tpl:8:39: gradcalc is not supported\n" in stopping.err


def test_a_fault_in_the_report_keeps_the_fit_and_still_fails_the_run(template, command, folder):
    model = template(
        parameters=PARAMETERS, more='REPORT_SECTION\n  report << "first" << endl;\n  report << v(0);'
    )
    outcome = command("run", model)
    assert outcome.code == 1 and "Error: m.tpl:12:13: v(0) is out of range" in outcome.err
    assert read_par("m.par").values["a"] == pytest.approx(1)
    assert (folder / "m.std").exists() and (folder / "m.rep").read_text() == "first\n"


def test_system_runs_when_allowed(template, command, folder):
    model = template(more='FINAL_SECTION\n  system("echo done> marker.txt");')
    assert command("run", model).code == 1 and not (folder / "marker.txt").exists()
    assert command("run", model, "--allow-system").code == 0
    assert (folder / "marker.txt").read_text().strip() == "done"


def test_an_include_loop_is_refused(template, folder):
    (folder / "loop.h").write_text('#include "loop.h"\n#include "loop.h"\n')
    with pytest.raises(InputError, match=r"loop\.h includes itself"):
        tpl.translate(template('#include "loop.h"'))


DOUBLING = "".join(f"#define M{k + 1} M{k} M{k}\n" for k in range(40))


@pytest.mark.parametrize(
    ("code", "message"),
    [
        (f"{DOUBLING}M40", "add more than 500,000 tokens"),
        ("#define D(x) x x\n" + "D(" * 40 + "1" + ")" * 40, "add more than 500,000 tokens"),
        ("#define I(x) x\nf = " + "I(" * 500 + "1" + ")" * 500 + ";", "macros nest more than 60 deep"),
        ("f = " + "(" * 5000 + "a" + ")" * 5000 + ";", "nested more than 60 deep"),
        ("{" * 5000 + "}" * 5000, "nested more than 60 deep"),
        ("f = " + "-+" * 5000 + "a;", "nested more than 60 deep"),
        ("f = a" + " + a" * 5000 + ";", "more than 500 operators"),
        ("#if 1\n" * 100, "conditions nest more than 60 deep"),
        ("while (a < 0) " * 25 + "f = a;", "Python allows 20 loops"),
    ],
    ids=lambda text: text[:20],
)
def test_limits(code, message, template):
    with pytest.raises(InputError, match=message):
        tpl.translate(template(code))


def test_long_but_ordinary_code_is_within_the_limits(template, command):
    chain = " else ".join(f"if (n == {k}) f = square(a - {k});" for k in range(300))
    model = template(f"int n = 299; {chain}\nf += 0 {'+ square(a - 299)' * 499};")
    assert command("run", model).code == 0
    assert read_par("m.par").values["a"] == pytest.approx(299)
