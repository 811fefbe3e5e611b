"""Classes, templates, pointers, containers and linked files do what they do under ADMB 13.2."""

import shutil
import subprocess
import sys
import threading
from pathlib import Path

import numpy as np
import pytest

from admbpy import tpl
from admbpy.errors import AdmbWarning, InputError
from admbpy.files.par import read_par
from admbpy.tpl import compiler
from admbpy.tpl.check import classes, functions

CPP = Path(__file__).with_name("cpp")
LINKED = ["src/survey.cpp", "src/adjoints.cpp"]


@pytest.fixture
def sources(folder):
    shutil.copytree(CPP, folder, dirs_exist_ok=True, ignore=shutil.ignore_patterns("*.par", "*.std", "*.rep"))
    return folder


@pytest.mark.parametrize("name", [path.stem for path in sorted(CPP.glob("*.out"))])
def test_prints_what_admb_prints(name, sources, command, capsys):
    with pytest.raises(SystemExit, match="0"):
        command("run", f"{name}.tpl")
    printed = capsys.readouterr()
    assert printed.out == (CPP / f"{name}.out").read_text()
    assert name == "slips" or not printed.err


def marked_by_warnings(model):
    with pytest.warns(AdmbWarning) as caught:
        tpl.translate(model)
    shown = [str(warning.message).split("\n")[1:] for warning in caught]
    return sorted(line[carets.index("^") : len(carets)] for line, carets in shown)


def test_each_likely_slip_has_a_warning_at_its_own_text(sources):
    marked = marked_by_warnings("slips.tpl")
    assert marked == sorted(["mceval_phase", "own", "/", "^", "<", ",", "=", "==", ";", "+", "exp"])


def assert_fits_as_in_admb(folder):
    assert read_par("linked.par").objective == pytest.approx(read_par(CPP / "linked.par").objective, abs=1e-8)
    ours, theirs = (np.loadtxt(path / "linked.std", skiprows=1, usecols=(2, 3)) for path in (folder, CPP))
    assert ours == pytest.approx(theirs, rel=1e-4)
    assert (folder / "linked.rep").read_text() == (CPP / "linked.rep").read_text()


@pytest.mark.parametrize("flags", [["-I", "include"], ["-Iinclude", "--engine", "autograd"]])
def test_linked_files_fit_as_in_admb(flags, sources, command):
    outcome = command("run", "linked.tpl", *LINKED, *flags)
    assert (outcome.code, outcome.err) == (0, "")
    assert_fits_as_in_admb(sources)


def test_a_saved_translation_needs_none_of_the_files(sources, command):
    assert command("translate", "linked.tpl", "-I", "include", *LINKED).code == 0
    shutil.rmtree("src")
    assert command("run", "linked.py").code == 0
    assert_fits_as_in_admb(sources)


def test_a_launcher_carries_the_files(sources, command, monkeypatch):
    monkeypatch.chdir("src")
    launcher = sources / ("linked.exe" if sys.platform == "win32" else "linked")
    assert command("build", "../linked", "survey.cpp", "adjoints.cpp", "-I", "../include").code == 0
    built = launcher.read_bytes()
    assert command("admb", "-f", "../linked", "survey.obj", "adjoints.cpp", "-I../include").code == 0
    assert launcher.read_bytes() == built
    monkeypatch.chdir(sources)
    shutil.rmtree("include")
    subprocess.run([launcher], check=True, capture_output=True)
    assert_fits_as_in_admb(sources)


def test_a_lenient_launcher_reads_as_admb_does(template, command, folder):
    model = template("f = square(a - 1 - x);", data="init_number y\ninit_number x", dat="5")
    assert command("build", model, "--lenient").code == 0
    subprocess.run([folder / ("m.exe" if sys.platform == "win32" else "m")], check=True, capture_output=True)
    assert read_par("m.par").values["a"] == pytest.approx(1)


def test_a_class_derived_from_model_data_reads_the_data_again(sources, command, capsys):
    with pytest.raises(SystemExit, match="0"):
        command("run", "replay.tpl", "src/replay.cpp")
    assert capsys.readouterr().out == "read 6\nread 6\n2 0 0 0\n"  # as under ADMB


def test_a_file_left_out_is_asked_for(sources):
    with pytest.raises(InputError, match=r"survey.h:\d+:\d+: .* no file defines it; name its .cpp file"):
        tpl.translate("linked.tpl", LINKED[:1], ["include"])


@pytest.mark.parametrize(
    ("code", "message"),
    [
        ("std::vector<int> v(2); f = v[2];", "index 2 is out of range: this has 2 element(s)"),
        ("std::map<int, int> m; f = m.at(1);", "no such key (thrown here, and never caught)"),
        ("double* p = 0; f = *p;", "this pointer is null"),
        ("double* p = new double[2]; f = p[2];", "p[2] is out of range: p runs from 0 to 1"),
        ('throw std::runtime_error("no fish");', "no fish (thrown here, and never caught)"),
    ],
)
def test_a_fault_at_run_time_is_shown_at_the_templates_line(code, message, template, command):
    first, line, _ = command("run", template(code)).err.splitlines()
    assert first.startswith("Error: m.tpl:7:") and first.endswith(message) and line.strip() == code


def test_deleting_past_the_end_of_a_block_is_only_a_warning(template, command):
    more = """
        GLOBALS_SECTION
          struct Loud { ~Loud() { cout << "gone"; } };
        FINAL_SECTION
          Loud** all = new Loud*[1]; all[0] = new Loud;
          for (int k = 0; k < 2; k++) delete all[k];"""
    outcome = command("run", template(more=more), "-display", "0")
    assert (outcome.code, outcome.out) == (0, "gone") and "out of range, so nothing is deleted" in outcome.err


def test_a_search_with_hand_written_derivatives_is_refused(template, command):
    bisection = """
        GLOBALS_SECTION
          dvariable root(const prevariable& x) {
            double low = 0, high = 10;
            for (int i = 0; i < 60; i++) if (square((low + high) / 2) > value(x)) high = (low + high) / 2;
                                         else low = (low + high) / 2;
            dvariable result = nograd_assign(low);
            x.save_prevariable_position();
            ADJOINT_CODE(reverse_root);
            return result;
          }
    """
    outcome = command("run", template("f = square(root(exp(a)) - 2);", more=bisection))
    assert outcome.code == 1
    assert "the hand-written derivatives of root are not supported, since the loop at line 12" in outcome.err


def test_screen_output_can_be_sent_to_a_file(template, command, folder):
    more = 'TOP_OF_MAIN_SECTION\n  dup2(open("log", O_RDWR | O_CREAT, S_IRUSR), 1);\nFINAL_SECTION\n  cout << "end";'
    outcome = command("run", template(more=more))
    assert (folder / "log").read_text() == "end" and "Verdict: ok" in outcome.out and "end" not in outcome.out


@pytest.mark.parametrize(
    "code",
    [
        "template <class T> struct Deep { Deep<Deep<T>> inner; }; Deep<int> deep;",
        "template <int N> int up() { return up<N + 1>(); } int n = up<0>();",
        "int count; int n = " + "count < " * 400 + "1;",
        "struct Self : Self {}; Self self;",
        "struct Self { Self inner; }; Self self;",
    ],
    ids=lambda code: code[:24],
)
def test_endless_definitions_end(code, template, command, monkeypatch):
    monkeypatch.setattr(functions, "MAX_INSTANCES", 50)
    monkeypatch.setattr(classes, "MAX_CLASSES", 50)
    outcome = command("run", template(more=f"GLOBALS_SECTION\n  {code}"))
    assert "Traceback" not in outcome.err and (outcome.code == 0 or outcome.err.count("Error: m.tpl") == 1)


def test_fabs_of_a_vector_has_a_warning_where_derivatives_matter(template):
    procedure, more = (
        "f = sum(fabs(v)) + fabs(v(1)) + sum(fabs(value(v)));",
        "REPORT_SECTION\n  show();\nFUNCTION show\n  cout << fabs(v);",
    )
    assert marked_by_warnings(template(procedure, parameters="init_vector v(1,2)", more=more)) == ["fabs"]


def test_a_deep_template_needs_no_room_on_the_callers_stack(template):
    expression = "a"
    for _ in range(4):
        expression = f"({expression}{' + a' * 120})"
    model, translated = template(f"f = {expression};"), []
    usual = threading.stack_size(128 * 1024)
    try:
        thread = threading.Thread(target=lambda: translated.append(compiler.compiled(model)))
        thread.start()
    finally:
        thread.join()
        threading.stack_size(usual)
    assert translated[0][0].python.count("self.a") > 480


def test_text_in_braces_becomes_a_vector_or_a_matrix(template, command):
    more = """
        GLOBALS_SECTION
          double total(const dvector& v) { return sum(v); }
        FINAL_SECTION
          dvector v(1,2); dmatrix M(1,2,1,2);
          v = ("{1.5,2}"); v += "{1,2}"; M = "{1,2}{3,4}"; M(1) = "{5,6}";
          cout << v << M << " " << total("{1,2}");"""
    assert command("run", template(more=more), "-display", "0").out == " 2.5 4 5 6\n 3 4 3"


@pytest.mark.parametrize(
    "code",
    [
        "dvar_vector same = v; if (a > -9) v(1) = same(1) + a; else v(1) = 0; f = v(1);",
        "raise(v, v, a); f = v(1);",
        "dvariable* p = &v(1); if (a > -9) v(1) = *p + a; else v(1) = 0; f = v(1);",
        "Stock p{3}, q{3}; if (a < -9) p.size = a; else q.size = a; f = p.size + a;",
    ],
)
def test_a_merged_branch_keeps_what_it_reads_under_another_name(code, template, command):
    more = """GLOBALS_SECTION
      struct Stock { dvariable size; };
      void raise(dvar_vector& to, const dvar_vector& from, const dvariable& by) {
        if (by > -9) to(1) = from(1) + by; else to(1) = 0;
      }"""
    command(
        "run",
        template(f"v = 3; {code} f = square(f - 5);", parameters="init_number a\nvector v(1,1)", more=more),
    )
    assert read_par("m.par").values["a"] == pytest.approx(2)
