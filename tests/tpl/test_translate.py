"""`admbpy translate`, and the Python that it writes."""

import ast
import random
import re
import shutil
import subprocess
import sys
import warnings
from pathlib import Path

import numpy as np
import pytest

import admbpy
from admbpy import tpl
from admbpy.api import prepare
from admbpy.errors import InputError
from admbpy.files.par import read_par
from admbpy.inference.objective import Objective
from admbpy.parallel.jobs import run_jobs

HERE = Path(__file__).parent
LINE = """\
// A straight line.
DATA_SECTION
  init_int n   // observations
  init_vector x(1,n)
  init_vector y(1,n)
PARAMETER_SECTION
  init_number intercept
  init_number slope
  sdreport_number at_ten
  objective_function_value f
PROCEDURE_SECTION
  at_ten = intercept + 10 * slope;
  f = 0;
  for (int i = 1; i <= n; i++)
    f += misfit(i);
/* Half the
   squared residual. */
FUNCTION dvariable misfit(int i)
  return square(y(i) - intercept - slope * x(i)) / 2;
"""
DATA = {"n": 4, "x": [0, 1, 2, 3], "y": [1, 3, 4, 8]}


@pytest.fixture
def line(folder):
    (folder / "line.tpl").write_text(LINE)
    (folder / "line.dat").write_text("4\n0 1 2 3\n1 3 4 8\n")
    return folder / "line.tpl"


def test_the_python_keeps_names_functions_and_comments(line):
    python = tpl.translate(line)
    assert '        # A straight line.\n        self.n = admb.read_integer("n")  # observations\n' in python
    assert "        for i in range(1, self.n + 1):\n            self.f += self.misfit(i)\n" in python
    assert (
        "    # Half the\n    # squared residual.\n    def misfit(self, i):\n"
        "        return square(self.y[i] - self.intercept - self.slope * self.x[i]) / 2\n"
    ) in python


def test_the_python_runs_by_itself_with_the_same_result(line, command, folder):
    assert command("run", "line.tpl").code == command("translate", "line").code == 0
    expected = {suffix: (folder / f"line.{suffix}").read_text() for suffix in ("par", "std")}
    for suffix in ("tpl", "par", "std"):
        (folder / f"line.{suffix}").unlink()
    subprocess.run([sys.executable, "line.py"], check=True, capture_output=True)
    assert {suffix: (folder / f"line.{suffix}").read_text() for suffix in expected} == expected


def test_an_edited_translation_is_not_overwritten(line, command, folder):
    assert command("translate", line).code == command("translate", line).code == 0
    (folder / "line.py").write_text("# mine")
    assert "--force" in command("translate", line).err
    assert "is the template itself" in command("translate", line, "-o", line, "--force").err
    assert (folder / "line.py").read_text() == "# mine"
    assert command("translate", line, "--force").code == 0
    assert command("translate", line, "-o", "-").out == (folder / "line.py").read_text()


def test_a_template_is_a_model_for_the_python_interface(line):
    fit = admbpy.fit(line, DATA)
    slope, intercept = np.polyfit(DATA["x"], DATA["y"], 1)
    assert [fit.estimates["intercept"], fit.estimates["slope"]] == pytest.approx([intercept, slope])
    assert fit.sd["slope"] == pytest.approx(5**-0.5)


def test_a_prepared_template_can_go_to_another_process(template):
    problem = prepare(template(parameters='init_number a\nvector v(1,2)\n!!CLASS ofstream log("log.txt")'))
    outcomes = run_jobs(
        lambda a: Objective(problem, problem.start, 1).evaluate(np.array([a])).objective, [2, 4], workers=2
    )
    assert [(outcome.value, outcome.error) for outcome in outcomes] == [(1, None), (9, None)]


@pytest.mark.parametrize(
    "saved",
    [
        lambda text: text.replace("\n", "\r\n").encode("utf-8-sig"),
        lambda text: text.replace("\n", "\r").encode() + b"\x1a",
        lambda text: text.encode("utf-16"),
        lambda text: text.replace("straight", "d\xe9j\xe0").replace("  init", "\xa0 init").encode("cp1252"),
        lambda text: re.sub("(?m)^ +", "\t", text).rstrip().encode(),
        lambda text: re.sub("(?m)^ +", "", text).replace("PARAMETER_S", " PARAMETER_S").encode(),
    ],
)
def test_however_the_template_was_saved(saved, line):
    expected = ast.dump(ast.parse(tpl.translate(line)))
    line.write_bytes(saved(LINE))
    assert ast.dump(ast.parse(tpl.translate(line))) == expected


def test_text_from_a_template_stays_text(template, command, folder):
    hostile = r"""'''\"\"\" + __import__('os').mkdir('x') # {0} \\ \001\002\003 \n é"""
    procedure = (
        f'f = square(a); // \x0c\u2028\x01 import os\n/* coding: rot13 \\\n""" */ cout << "{hostile}";'
    )
    (folder / template(procedure)).rename(folder / "o'dd name.tpl")
    assert command("translate", "o'dd name.tpl").code == 0
    outcome = command("run", "o'dd name.py", "-maxfn", "0", "-nohess", "-display", "0")
    assert outcome.out == "'''\"\"\" + __import__('os').mkdir('x') # {0} \\ \x01\x02\x03 \n é"
    assert not (folder / "x").exists()


def test_names_that_python_claims_are_still_the_templates(template, command):
    names = ["lambda", "lambda_", "admb", "self", "__class__", "data", "name", "exp_"]
    procedure = " ".join(f"f += square({name} - {k});" for k, name in enumerate(names))
    assert (
        command("run", template(procedure, parameters="\n".join(f"init_number {n}" for n in names))).code == 0
    )
    assert read_par("m.par").values == pytest.approx({name: k for k, name in enumerate(names)})


def test_a_translation_saved_by_the_first_release_still_runs(folder, command):
    for name in ("declarations.dat", "declarations.ctl"):
        shutil.copy(HERE / "meaning" / name, folder)
    shutil.copy(HERE / "saved" / "declarations.py.txt", folder / "declarations.py")
    assert command("run", "declarations.py").code == 0
    expected = read_par(HERE / "meaning" / "declarations.par").objective
    assert read_par("declarations.par").objective == pytest.approx(expected, abs=1e-8)


@pytest.mark.parametrize("name", ["control", "arrays", "streams", "declarations"])
def test_a_damaged_template_translates_or_is_refused_with_its_place(name, folder):
    words = re.findall(r"\w+|\s+|.", (HERE / "meaning" / f"{name}.tpl").read_text())
    chance = random.Random(name)
    for _ in range(30):
        damaged = words.copy()
        at = chance.randrange(len(words))
        damaged[at : at + chance.randrange(3)] = chance.choices(words, k=chance.randrange(3))
        (folder / "m.tpl").write_text("".join(damaged))
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")
            try:
                assert ast.parse(tpl.translate("m.tpl")).body
            except InputError as error:
                assert re.match(r"m\.tpl:\d+:\d+: .+\n.*\n +\^+$", str(error))


def whole_expression(chance, depth):
    """C++ text, and its value by the standard's rules."""
    if depth == 0:
        value = chance.randint(-9, 9)
        return f"({value})", value
    (left, a), (right, b) = (
        whole_expression(chance, depth - 1),
        whole_expression(chance, chance.randrange(depth)),
    )
    results = {
        "+": a + b,
        "-": a - b,
        "*": a * b,
        "<": a < b,
        "==": a == b,
        "&&": a and b and 1,
        "||": bool(a or b),
    }
    if b:
        results |= {"/": int(a / b), "%": a - b * int(a / b)}
    sign = chance.choice(list(results))
    return f"({left} {sign} {right})", int(results[sign])


def test_random_whole_number_expressions(template, command):
    chance = random.Random(1)
    cases = [whole_expression(chance, 4) for _ in range(200)]
    data = "\n".join(f"!! cout << {text} << endl;" for text, _ in cases)
    outcome = command("run", template(data=data), "-noest", "-display", "0")
    assert [int(word) for word in outcome.out.split()] == [value for _, value in cases]


def test_damaged_data_are_read_or_refused_in_the_users_terms(folder):
    for suffix in ("tpl", "ctl"):
        shutil.copy(HERE / "meaning" / f"declarations.{suffix}", folder)
    model, words = (
        tpl.load("declarations.tpl"),
        (HERE / "meaning" / "declarations.dat").read_text().split(" "),
    )
    odd = ["-1", "0", "3", "1e9", "1e999", "2.5", "NA", "#", "\n", "1,2", "é", "2147483647", "../", "''"]
    chance = random.Random(2)
    for _ in range(150):
        damaged = words.copy()
        at = chance.randrange(len(words))
        damaged[at : at + chance.randrange(2)] = chance.choices(odd, k=chance.randrange(3))
        (folder / "declarations.dat").write_text(" ".join(damaged), encoding="utf-8")
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")
            try:
                assert prepare(model).layout.last_phase == 3
            except InputError as error:
                assert re.search(r"declarations\.tpl:\d+:\d+: ", str(error))
                assert "Error:" not in str(error)
