"""The machine against CPython running the same code, and what it does when memory, the cache or an index is bad."""

import os
import pickle
import subprocess
import sys
import textwrap

import numpy as np
import pytest

import admbpy
from admbpy import tpl
from admbpy.api import prepare
from admbpy.inference.objective import Objective
from admbpy.tpl import compiler
from admbpy.tpl.executor.machine import Machine
from admbpy.tpl.v1 import vector

# Python that a user might add to a saved translation. Each is the body of a method of two numbers.
BODIES = {
    "whole numbers": "return [a // b, -a // b, a % -b, -a % b, a << 3, -a >> 1, a & b, a | b, a ^ b, ~a, 0 * -a]",
    "large numbers": "x = a\nfor _ in range(40):\n    x = x * 6364136223846793005 + b\n"
    "return [x % 1000, 2**53 + a > 2**53]",
    "comparisons": "return [a < b < 9, b < a <= 7, a in (1, 7), b not in [3], not a, a and b, 0 or b, a is None]",
    "lists": "v = [a, b] * 2 + [1.5]\nv.append(v[-1])\nv[1:3] = [8, 9]\nx, y = v[:2]\nreturn [*v, x, y, len(v[4:99])]",
    "resized in CPython": "v = [a, b]\nv.insert(0, 4)\nv.sort()\nv += [v.pop()] * 9\nreturn v",
    "loops": "t = []\nfor i in range(a, 0, -b):\n    if i == 4:\n        continue\n    t.append(i)\n"
    "else:\n    t.append(i)\nwhile True:\n    a -= 2\n    if a < 0:\n        break\nreturn [*t, a]",
    "built-ins": "v = [a, b, 5]\nreturn [min(v), max(a, b), sum(x * y for x, y in zip(v, reversed(v))), abs(-a),"
    " any(x > 6 for x in v), *[i * x for i, x in enumerate(v, start=1)], int(-2.7), float(a), round(2.5)]",
    "closures": "def add(x):\n    return x + a\nreturn [add(b), (lambda x: add(x) * b)(2), *map(add, [1, 2])]",
    "recursion": "return [1] if a < 2 else [self.method(a - 1, b)[0] + self.method(a - 2, b)[0] + b]",
    "text": "return [len(f'{a:5}' + str(b)), {'x': a}['x'], 'b' < 'c', 'a' == 'a']",
    "left to CPython": "v = vector(1, 2)\ntry:\n    self.fill(v, a)\n    v[3]\n"
    "except Exception:\n    v[1] += b\nreturn list(v)",
    "vectors used once": "v = vector(1, 3) + a\nw = v * b\nkept = [w + 1]\nu = -(w + v) * 2 - (w - v) / b\n"
    "v += (u + 1) * 2\nreturn [*v, *w, *u, *(kept[0] + 1), *kept[0], (v + 1) * (w + 1), *(w.assign(v + u) + 1), *w]",
    "vectors passed on": "kept = []\ndef keep(x):\n    kept.append(x)\n    return x\nv = vector(1, 2) + a\n"
    "u = keep(v * b) + 1\nfor i in range(2):\n    u = (kept[0] if i else v * 2) + u\nreturn [*u, *kept[0]]",
    "vectors in recursion": "v = vector(0, 1) + a\nreturn list((v + b) * (self.method(a - 1, b)[0] if a else 1) - v)",
    "arrays": "m = array(3, 0, 1, -1, b, 2, a)\nm[1].assign(2.5)\nm[1, 0].initialize()\nm[0, b, a] = 1.0\n"
    "return [*m.flat(), m[1, b].low, m[0].high, m[1].rank]",
    "products": "m = array(2, 0, 2, 2, b + 2)\nfor i in range(3):\n    m[i].fill_seqadd(i + 0.5, a)\n"
    "u, v = (vector(0, 2) + 1.5) * m, m * (m[1] / b)\nreturn [*u, u.low, *v, v.low, *(m * m.columns()).flat()]",
    "classes": "p = Pair(a)\nq = p\nq.left += b\np.double = 8\nreturn [p.left, q.double, (p + q).left, p.right]",
}
MODULE = """
from admbpy.tpl.v1 import Program, TemplateModel, array, vector

class Pair:
    right = 2

    def __init__(self, left):
        self.left = left

    def __add__(self, other):
        return Pair(self.left + other.left)

    @property
    def double(self):
        return 2 * self.left

    @double.setter
    def double(self, value):
        self.left = value / 2

class Template(Program):
    def fill(self, v, x):
        v.assign(x)

    def method(self, a, b):
{}
"""


@pytest.mark.parametrize("name", BODIES)
def test_python_means_the_same_on_the_machine(name, folder):
    (folder / "own.py").write_text(MODULE.format(textwrap.indent(BODIES[name], " " * 8)))
    namespace = {"__name__": "own", "__file__": str(folder / "own.py")}
    exec(compile((folder / "own.py").read_text(), str(folder / "own.py"), "exec"), namespace)
    template = namespace["Template"]
    machine, expected = Machine(template), template(None).method(7, 3)
    found = list(machine.call(template.method, machine.program, 7, 3))
    assert found == expected
    assert [repr(x + 0) for x in found] == [repr(x + 0) for x in expected]  # 0 is not -0 or 0.0


def test_an_objective_of_the_usual_kind_never_leaves_the_machine(template, monkeypatch):
    procedure = """
        dvar_matrix M = outer_prod(x, mfexp(x)) + identity_matrix(1, 3); dvariable pen = 0;
        for (int i = 1; i <= 3; i++) if (active(x)) M(i)(1, 2) += posfun(x(i), 0.1, pen);
        f = norm2(solve(M, x) * M) + sum(elem_div(colsum(M), 1 + square(x))) + dnorm(x(1), 0., 2.) + pen;"""
    problem = prepare(template(procedure, parameters="init_vector x(1,3)"))
    stepper, x = Objective(problem, problem.start, 1).function.stepper, np.array([0.3, -0.2, 0.5])
    first = stepper.value_and_gradient(x)
    monkeypatch.setattr(Machine, "_serve", None)
    assert stepper.value_and_gradient(x)[0] == first[0] != 0


def test_what_a_template_keeps_survives_many_collections(template, command):
    more = """
        FINAL_SECTION
          dmatrix kept(1, 200);
          adstring name = "n";
          for (int i = 1; i <= 40000; i++) {
            dvector v(1, 50 + i % 70); v.fill_seqadd(i, 1);
            if (i % 200 == 0) { kept(i / 200) = v(2, 4); name = "n" + str(i); }
          }
          cout << setprecision(12) << sum(kept) << name;"""
    out = command("run", template(more=more), "-display", "0").out
    assert out == f"{sum(3 * i + 6 for i in range(200, 40001, 200))}n40000"


@pytest.mark.parametrize("index", ["0", "4", "-2000000000", "int(1e300)", "int(sqrt(-1.))"])
@pytest.mark.parametrize(
    "statement", ["v({}) = 1;", "f += M(2, {});", "M({}) = v;", "f += sum(v(1, 3)({}, 5));"]
)
def test_an_index_out_of_range_is_an_error_with_a_caret(statement, index, template, command):
    parameters = "init_number a\nvector v(1,3)\nmatrix M(1,3,1,3)"
    outcome = command("run", template(f"f = square(a); {statement.format(index)}", parameters=parameters))
    assert outcome.code == 1
    assert "out of range" in outcome.err and "m.tpl:9:" in outcome.err and "^" in outcome.err


def test_endless_recursion_is_an_error(template, command):
    outcome = command("run", template("deeper();", more="FUNCTION deeper\n  deeper();"))
    assert outcome.code == 1 and "call each other too deeply" in outcome.err


def test_a_pickled_model_keeps_its_variables_and_what_they_share(template):
    more = "GLOBALS_SECTION\n  dvector whole(1, 3);\n  dvector part;\nPRELIMINARY_CALCS_SECTION\n  part = whole(2, 3);"
    problem = prepare(template("whole(2) += 1; f = square(a - part(2));", more=more))
    assert Objective(problem, problem.start, 1).evaluate(np.zeros(1)).objective == 1
    copy = pickle.loads(pickle.dumps(problem))
    assert Objective(copy, copy.start, 1).evaluate(np.zeros(1)).objective == 4


def test_a_template_is_translated_again_only_when_one_of_its_files_changes(template, folder, monkeypatch):
    monkeypatch.setenv("ADMBPY_CACHE", str(folder / "cache"))
    translated, compiled = [], compiler.compiled
    monkeypatch.setattr(compiler, "compiled", lambda *given: translated.append(1) or compiled(*given))
    name = template("f = square(a - TARGET);", more='GLOBALS_SECTION\n  #include "target.h"')

    def estimate(target):
        (folder / "target.h").write_text(f"#define TARGET {target}\n")
        return round(admbpy.fit(tpl.load(name), hessian=False).estimates["a"], 6), len(translated)

    assert [estimate(2), estimate(2), estimate(3)] == [(2, 1), (2, 1), (3, 2)]
    for entry in (folder / "cache").iterdir():
        entry.write_bytes(entry.read_bytes()[:-1] + b"?")
    assert estimate(3) == (3, 3)


@pytest.mark.skipif(os.name == "nt", reason="a signal cannot be sent to one process")
def test_an_endless_loop_can_be_interrupted(template):
    model = template('cout << "begun" << endl; for (int i = 0; ; i = 1 - i) {}')
    child = subprocess.Popen(
        [sys.executable, "-u", "-m", "admbpy.run", model], stdout=subprocess.PIPE, text=True
    )
    with child:
        assert "begun\n" in iter(child.stdout.readline, "")
        child.send_signal(2)
        assert child.wait(timeout=30) == 130


@pytest.mark.parametrize("length", [300_000, 300_001])
def test_a_state_that_outgrows_the_first_memory_is_restored_whole(length, template):
    parameters = (
        f"init_number a\nvector first(1,{length})\nvector second(1,{length})\nvector last(1,{length})"
    )
    procedure = "dvector waste(1, 200000); last(7) += 1; first(2) = a; f = square(a);"
    problem = prepare(template(procedure, parameters=parameters))
    objective, machine = Objective(problem, problem.start, 1), problem.model.evaluator.machine
    for _ in range(5):
        objective.evaluate(np.ones(1))
        machine.program.second = vector(1, length)
    state, count = machine.snapshot(), machine.program.last[7]
    machine.program.second[9] = 4.0
    changed = machine.snapshot()
    objective.evaluate(np.zeros(1))
    machine.restore(changed)
    assert (machine.program.first[2], machine.program.second[9], machine.program.last[7]) == (1, 4, count)
    machine.restore(state)
    assert machine.program.second[9] == 0
