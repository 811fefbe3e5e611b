"""The library that templates call."""

import re
import shutil
import struct
from operator import attrgetter
from pathlib import Path
from types import SimpleNamespace

import numpy as np
import pytest

from admbpy.files.par import read_par
from admbpy.tpl import v1
from admbpy.tpl.check import library
from admbpy.tpl.runtime.admb import Admb
from tests.other_programs import disk_full_at

HERE = Path(__file__).parent


@pytest.mark.parametrize("name", [path.stem for path in sorted(HERE.glob("library/*.out"))])
def test_prints_what_admb_prints(name, folder, command, capsys):
    for file in HERE.glob(f"library/{name}.*"):
        shutil.copy(file, folder)
    with pytest.raises(SystemExit, match="0"):
        command("run", f"{name}.tpl")
    assert capsys.readouterr().out == (folder / f"{name}.out").read_text()


def test_a_templates_own_mceval_prints_what_it_prints_in_admb(folder, command):
    shutil.copy(HERE / "library" / "own_mceval.tpl", folder)
    (folder / "own_mceval.psv").write_bytes(struct.pack("<i6d", 3, 1.5, 0.25, -0.25, 3.9, -2, 2.01))
    outcome = command("run", "own_mceval.tpl", "-mceval")
    assert (outcome.code, "Warning" in outcome.err) == (0, False)
    assert outcome.out == (HERE / "library" / "own_mceval.txt").read_text()


def test_admb2r_writes_the_file_that_admb_writes(folder, command):
    shutil.copy(HERE / "library" / "to_r.tpl", folder)
    (folder / "admb2r.cpp").write_text("this copy is never read")
    outcome = command("run", "to_r.tpl")
    assert (outcome.code, outcome.err) == (0, "")
    assert (folder / "to_r.rdat").read_text() == (HERE / "library" / "to_r.rdat").read_text()


def test_an_item_may_stand_outside_any_info_list(template, command, folder):
    more = 'REPORT_SECTION\n  open_r_file("m.rdat"); wrt_r_item("a", 2.5); close_r_file();'
    assert command("run", template(more=more)).code == 0
    code = re.sub(r"###.*|\s", "", (folder / "m.rdat").read_text())
    assert code == 'structure(list(a=2.5),.Names=c("a"))'
    assert (folder / "m.rep").read_text() == ""


def test_admb2r_keeps_text_as_text(template, command, folder):
    more = r"""
        REPORT_SECTION
          open_r_file("m.rdat"); open_r_vector("a\"b");
          wrt_r_item("x", "quit()"); wrt_r_item("y", log(0.)); close_r_vector(); close_r_file();"""
    assert command("run", template(more=more)).code == 0
    text = (folder / "m.rdat").read_text()
    assert '"quit()",\n-Inf' in text
    assert r'"a\x22b" = structure' in text


@pytest.mark.parametrize(
    ("calls", "message"),
    [
        ('open_r_matrix("m"); wrt_r_matrix(identity_matrix(1,2), 2); close_r_matrix();', "still needs names"),
        ('open_r_df("d", 1, 3, 2); wrt_r_namevector(1, 2);', "needs 3 names, not 2"),
        ('open_r_matrix("d"); wrt_r_item("x", 1);', "needs an open info list, but the matrix d"),
        ('open_r_list("l"); close_r_list();', "nothing was written to the list l"),
    ],
)
def test_a_misuse_of_admb2r_is_named_and_the_fit_goes_on(calls, message, template, command, folder):
    (folder / "m.rdat").write_text("from an earlier run")
    outcome = command(
        "run", template(more=f'REPORT_SECTION\n  open_r_file("m.rdat"); {calls} close_r_file();')
    )
    assert (outcome.code, (folder / "m.rdat").read_text()) == (0, "")
    assert message in outcome.err


LAX_DATA = """
    init_ivector years(1,3)
    init_vector catches(1,3)
    init_int option
    !! cout << years << catches << " " << option << endl;"""


def test_lenient_reads_as_admb_does_and_warns_of_each_place(template, command):
    model = template(data=LAX_DATA, dat="4.9 1e3 7.0\n1,5 2#note\n")
    strict = command("run", model)
    assert strict.code == 1
    assert "m.dat, line 1: years[1]: 4.9 is not an integer; --lenient reads this as ADMB does" in strict.err
    outcome = command("run", model, "--lenient", "-display", "0")
    assert (outcome.code, outcome.out) == (0, " 4 1 7 1 2 0 0\n")
    assert outcome.err.splitlines() == [
        "Warning: m.dat, line 1: years: '4.9' is read as 4, as ADMB reads it; 1 more of its values are cut too",
        "Warning: m.dat, line 3: the file ends while reading catches, after 2 of its 3 values; "
        "what is missing is 0, as in ADMB",
        "Warning: m.dat, line 2: catches: '1,5' is read as 1, as ADMB reads it; 1 more of its values are cut too",
        "Warning: m.dat, line 3: the file ends while reading option; what is missing is 0, as in ADMB",
    ]


@pytest.mark.parametrize("word", ["NA", "catch"])
def test_a_word_is_an_error_even_to_the_lenient_reader(word, template, command):
    outcome = command("run", template(data=LAX_DATA, dat=f"1 2 3\n4 {word} 6 7"), "--lenient")
    assert outcome.code == 1
    assert f"m.dat, line 2: catches[2]: '{word}' is not a number\n" in outcome.err


def test_there_is_no_hessian_in_a_report_and_that_of_the_cor_file_at_the_end(template, command, folder):
    more = """
        REPORT_SECTION
          report << get_ln_det_value() << " " << get_hessian().rowsize();
        FINAL_SECTION
          cout << exp(get_ln_det_value()) << endl << table << endl;"""
    data = "matrix table(1,3,1,3)\n!! set_covariance_matrix(table);"
    parameters = "init_bounded_number a(-10,10)\ninit_number b\nsdreport_number total"
    model = template("f = 2 * square(a - 1) + square(b) / 2; total = 2 * a + b;", data, parameters, more)
    printed = command("run", model, "-display", "0").out.split()
    expected = [4, *(0.5, 1, 0), *(1, 0, 1), *(2**0.5, 0.5**0.5, 0.5**0.5)]
    assert list(map(float, printed)) == pytest.approx(expected, abs=1e-5)
    assert (folder / "m.rep").read_text() == "0 0"


def test_a_data_file_that_is_tested_and_never_read_need_not_exist(template, command):
    data = """
        !! ad_comm::global_datafile = new cifstream("absent.dat");
        !! if (!ad_comm::global_datafile) exit(1);"""
    assert command("run", template(data=data)).code == 0


@pytest.mark.parametrize(
    ("test", "is_quiet"),
    [("if (n == 998) n = 0;", True), ("if (n == 1) n = 0;", False), ("n++; if (n == 998) n = 0;", False)],
)
def test_a_missing_file_is_no_warning_where_the_template_looks_for_its_default(
    test, is_quiet, template, command
):
    outcome = command("run", template(data=f'!! int n = 998; ifstream in("absent.txt"); in >> n; {test}'))
    assert outcome.code == 0
    assert ("absent.txt is missing" not in outcome.err) == is_quiet


def test_only_a_further_data_file_that_was_read_from_has_leftovers(template, command, folder):
    (folder / "unused.dat").write_text("7")
    (folder / "used.dat").write_text("7 8")
    data = """
        init_int n
        !! ad_comm::change_datafile_name("unused.dat"); ad_comm::change_datafile_name("used.dat");
        init_int m"""
    outcome = command("run", template(data=data, dat="1"))
    assert outcome.err == "Warning: used.dat, line 1: 1 value was left unread from here on\n"


@pytest.mark.parametrize(
    ("code", "message"),
    [
        ('FILE* in = fopen("absent", "r"); fscanf(in, "%d", &n);', "this FILE is NULL"),
        ('FILE* to = fopen("a", "w"); fclose(to); fputs("x", to);', "this FILE has been closed"),
        ('sscanf("1.5", "%lf", &n);', "no variable of the right type for %lf"),
        ('sscanf("1f", "%x", &n);', "'%x' is not supported for reading"),
        ('FILE* to = fopen("a", "w"); fwrite(&n, sizeof n, 1, to);', 'opened with "b"'),
        ("int two[2]; memset(two, 0, 3 * sizeof(int));", "is out of range"),
        ('char s[9] = "a=b"; char* p = strchr(s, 61); s[0] = 0; p[0] = 0;', "it points into has changed"),
        ('char s[9] = "ab"; n = strnlen(s, 1) + strxfrm(s, s, 1);', "strxfrm is not supported"),
        ("besselK(1.0, -1);", "the order of a Bessel function must be from 0"),
    ],
)
def test_what_would_crash_or_mislead_in_c_is_an_error_at_its_line(code, message, template, command):
    outcome = command("run", template(data=f"!! int n; {code}"))
    assert outcome.code == 1
    assert "m.tpl:2:" in outcome.err
    assert message in outcome.err


def test_fprintf_in_the_objective_writes_a_line_for_each_saved_draw(template, command, folder):
    procedure = """
        f = square(a - 1);
        if (mceval_phase()) { FILE* to = fopen("draws.txt", "a"); fprintf(to, "%.17g\\n", value(a)); fclose(to); }"""
    model = template(procedure, parameters="init_number a\nsdreport_number s")
    command("run", model, "-mcmc", "50", "-mcsave", "5", "-nosdmcmc")
    assert command("run", model, "-mceval").code == 0
    assert np.loadtxt("draws.txt").tolist() == np.fromfile("m.psv", offset=4).tolist()


def test_an_sd_is_the_same_alone_as_in_its_ragged_array(template, command):
    more = """
        FINAL_SECTION
          cout << m.sd << endl << m.sd(2,1) << " " << m.sd(2,3) << " " << m.sd(3,1) << m.sd(3) << endl;
          cout << m.sd(3,3);"""
    model = template(
        "f = square(a - 1) / 2; m(2).fill_seqadd(1, 1); m(3).fill_seqadd(4, 1); m *= a;",
        'ivector ends(2,3)\n!! ends.fill("{3,2}");',
        "init_number a\nsdreport_matrix m(2,3,1,ends)",
        more,
    )
    outcome = command("run", model, "-display", "0")
    assert outcome.out == " 1 2 3\n 4 5\n1 3 4 4 5\n"
    assert "(3, 3) is out of range" in outcome.err


@pytest.mark.parametrize(("flags", "code"), [((), 1), (("-maxfn", "2"), 3)])
def test_a_report_knows_how_the_search_ended(flags, code, template, command, folder):
    more = """
        REPORT_SECTION
          report << iexit << endl; pad();
          initial_params::save_all(report, 6, dvector("{0.25}"));"""
    command("run", template("f = exp(a) - 300 * a;", more=more), *flags)
    estimate = float(read_par("m.par").values["a"])
    assert (
        folder / "m.rep"
    ).read_text() == f"{code}\nParName   Value   Gradient\na {estimate:12g}         0.25\n"


def test_the_text_and_time_functions_that_only_windows_has(template, command):
    data = """
        !! adstring digit(4); char day[9], hour[9];
        !! itoa(3, digit, 10); _strdate(day); _strtime(hour); cout << "fleet" + digit << " " << day << " " << hour;"""
    printed = command("run", template(data=data), "-display", "0").out
    assert re.fullmatch(r"fleet3 \d\d/\d\d/\d\d \d\d:\d\d:\d\d", printed)


def test_a_long_multinomial_fill_draws_what_short_ones_do(template, command):
    data = """
        !! random_number_generator one(5), other(5); dvector all(1,2500), part(1,500), weights("{1,0,3,2}");
        !! int wrong = 0;
        !! for (int round = 0; round < 2; round++) {
        !!   all.fill_multinomial(one, weights);
        !!   for (int i = 0; i < 2500; i += 500) {
        !!     part.fill_multinomial(other, weights);
        !!     for (int j = 1; j <= 500; j++) wrong += part(j) != all(i + j);
        !!   }
        !! }
        !! cout << wrong << " " << max(all) << " " << (randu(one) == randu(other));"""
    assert command("run", template(data=data), "-display", "0").out == "0 4 1"


def test_a_variable_divided_by_zero_after_the_fit_is_infinite(template, command):
    more = 'FINAL_SECTION\n  z = 0; cout << b / z; b /= z; cout << " " << b;'
    model = template(
        "f = square(a - 1); b = 2 * a;", parameters="init_number a\nnumber b\nnumber z", more=more
    )
    assert command("run", model, "-display", "0").out == "inf inf"


def test_fabs_of_a_vector_has_its_derivative(template, command):
    model = template("f = norm2(x + 3) + sum(fabs(x));", parameters="init_vector x(1,2)")
    assert command("run", model).code == 0
    assert read_par("m.par").values["x"] == pytest.approx([-2.5, -2.5])


@pytest.mark.parametrize("stream", ['!!CLASS ofstream out("big.txt")', ""], ids=["kept", "local"])
def test_a_stream_on_a_full_disk_is_one_line_of_error(stream, template, command):
    opening = "" if stream else 'ofstream out("big.txt");'
    more = f'FINAL_SECTION\n  {{ {opening} for (int i = 0; i < 1500; i++) out << "twenty letters or so" << endl; }}'
    with disk_full_at(8192):
        outcome = command("run", template(data=stream, more=more))
    assert outcome.code == 1
    assert outcome.err.startswith("Error: big.txt: cannot be written")


def test_mfexp_of_an_array_does_not_level_off_below(template, command):
    procedure = "dvar_vector density = mfexp(-0.5 * square(y - a)); f = -sum(log(density));"
    assert command("run", template(procedure, "init_vector y(1,5)", dat="-1 0 1 2 23")).code == 0
    assert read_par("m.par").objective == pytest.approx(205)


def test_every_name_that_a_saved_translation_may_import_is_still_there():
    assert set((HERE / "saved" / "v1_names.txt").read_text().split()) <= set(v1.__all__)


def test_every_function_exists_and_is_documented():
    documented = set(
        re.findall(r"\w+(?:::\w+)?", (HERE.parents[1] / "docs" / "library.md").read_text(encoding="utf-8"))
    )
    assert {name for name in library.FUNCTIONS if not name.startswith("_")} <= documented
    runtime = SimpleNamespace(**vars(v1), admb=Admb("m", [], False))
    for signature in (signature for signatures in library.FUNCTIONS.values() for signature in signatures):
        assert signature.python in ("abs", "len") or callable(attrgetter(signature.python)(runtime))
