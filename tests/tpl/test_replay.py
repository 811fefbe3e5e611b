"""A recording of a template gives the template's own numbers, whichever way its branches go."""

import autograd
import numpy as np
import pytest

from admbpy.api import prepare
from admbpy.files.par import read_par
from admbpy.inference.objective import Objective
from admbpy.tape import ledger
from admbpy.tpl.executor import machine, stepping

POINTS = np.random.default_rng(4).normal(scale=1.5, size=(25, 3))
PARAMETERS = "init_vector x(1,3)\nnumber kept\nvector v(1,3)\nmatrix m(1,2,1,3)"

# Each of these needs no guard, so that one recording serves everywhere.
MERGED = {
    "clamp": "v = x; for (int i = 1; i <= 3; i++) if (v(i) < 0.1) v(i) = 0.1; f = sum(log(v));",
    "else if": "if (x(1) > 1) f = x(2); else if (x(1) > 0 && x(2) < 0) f = square(x(3)); else f += x(1) * x(2);",
    "nested": "f = 1; if (x(1) > 0 || !(x(2) > 0)) { dvariable t = x(3); if (t > 0) t *= t; else f -= 2; f *= t; }",
    "undefined side": "if (x(1) > 0) f += log(x(1)) * sqrt(x(1)); else f += x(2) / (1 - x(1));",
    "ternary": "f = value(x(1)) < x(2) ? exp(x(1)) : x(2) * x(3);",
    "both set a member": "if (x(1) > 0) kept = x(2); else kept = x(3); f = square(kept);",
    "bisection": "kept = 0; dvariable high = 9; for (int i = 0; i < 8; i++) { dvariable y = (kept + high) / 2;"
    " if (y * y < exp(x(1))) kept = y; else high = y; } f = kept * x(2);",
    "part of what was set": "m(1) = exp(x); for (int i = 1; i <= 3; i++) if (x(1) > i - 2) m(1, i) = x(2);"
    " f = sum(m(1));",
    "library": "kept = 0; f = posfun(x(1), 0.2, kept) + max(x) * min(x) + fabs(x(2)) + sfabs(x(3)) + kept;",
    "distributions": "f = cumd_norm(x(1)) * inv_cumd_norm(invlogit(x(2))) + dgamma(x(3), 2., 3.) + norm(x);",
    "value": "double d = value(x(1)); f = d * x(1) + floor(d) + (d > 0) * x(2);",
    "value as a reference": "dvariable y = square(x(1)); value(y) = 3; f = y * x(2);",
    "null pointer": "dvariable* p = 0; if (!p) p = &kept; *p = x(2); if (p != NULL) f = x(1) * kept;",
    "printing": 'if (x(1) > 0) cout << "positive" << endl; f = norm2(x);',
}
GUARDED = {
    "cast": "v.fill_seqadd(1, 1); f = x(1) * v(1 + abs(int(value(x(2)) * 2)) % 3);",
    "loop": "dvariable y = square(x(1)) + 1; while (y > 1.1) y = sqrt(y); f = y * x(2);",
    "early return": "if (x(1) > 0) { f = x(2); return; } f = square(x(3));",
    "index on one side": "v = x; int i = 3; if (x(1) > 100) f += v(i + 1); f += square(x(1));",
    "sort": "v = sort(x); f = v(1) + 2 * square(v(3));",
    "mfexp": "f = log(mfexp(50 * x(1))) + log(mfexp(x(2), 1.));",
    "pivots": "dvar_matrix M = outer_prod(x, square(x)); for (int i = 1; i <= 3; i++) M(i, 1 + i % 3) += 1;"
    " f = sum(solve(M, x)) + ln_det(M) + det(M) * sum(inv(M)) + sum(expm(M / 30));",
    "inverses": "f = inv_cumd_gamma(invlogit(x(1)), exp(x(2) / 2)) + cumd_gamma(exp(x(3)), exp(x(2)));",
    "spline": 'dvector knots("{-1,0,2}"); vcubic_spline_function s(knots, x); f = s(value(x(1)));',
}


def objective_of(model):
    problem = prepare(model)
    return Objective(problem, problem.start, 1)


@pytest.mark.filterwarnings("ignore:Output seems independent", "ignore:invalid value")
@pytest.mark.parametrize("name", [*MERGED, *GUARDED])
def test_replay_agrees_with_a_plain_run_and_with_autograd(name, template):
    objective = objective_of(template((MERGED | GUARDED)[name], parameters=PARAMETERS))
    for count, x in enumerate(POINTS):
        value, gradient = objective.function.value_and_gradient(x)
        assert value == pytest.approx(objective.evaluate(x).objective, rel=1e-9)
        if count < (1 if name == "inverses" else 6):
            assert gradient == pytest.approx(autograd.grad(objective.penalised)(x), rel=1e-7, abs=1e-12)
    if name in MERGED:
        assert objective.function.times_recorded == 1


@pytest.mark.parametrize(
    "call", ["gamma_deviate(x(1), exp(x(2)))", "beta_deviate(exp(x(1)), exp(x(2)), x(3))"]
)
def test_inverse_distributions_have_their_true_derivatives(call, template):
    function = objective_of(template(f"f = {call};", parameters=PARAMETERS)).function
    x, steps = np.array([0.4, 0.9, -0.7]), 1e-5 * np.eye(3)
    slopes = [(function.value(x + step) - function.value(x - step)) / 2e-5 for step in steps]
    bends = [
        (function.value_and_gradient(x + s)[1] - function.value_and_gradient(x - s)[1]) / 2e-5 for s in steps
    ]
    assert function.value_and_gradient(x)[1] == pytest.approx(slopes, rel=1e-6)
    assert function.hessian(x) == pytest.approx(np.array(bends), rel=1e-5, abs=1e-9)


def test_the_matrix_of_a_normal_prior_does_not_rule_out_a_replay(template):
    more = """
        NORMAL_PRIOR_FUNCTION void fill_M(const dvariable& log_variance)
          dvar_matrix S(1,2,1,2);
          S = 0.5; S(1,1) = 1 + exp(log_variance); S(2,2) = 1;
          M = S;
        FUNCTION void evaluate_M(void)
          fill_M(a);"""
    parameters = "init_number a\nrandom_effects_vector u(1,2)\nnormal_prior M(u);"
    function = objective_of(template("f = norm2(u - 2);", parameters=parameters, more=more)).function
    for x in POINTS:
        function.value_and_gradient(x)
    assert function.times_recorded == 1


def test_a_sum_that_is_never_reset_grows_as_in_admb_and_fails_the_fit(template, command):
    model = template("kept += square(a - 2); f = kept + square(a);", parameters="init_number a\nnumber kept")
    outcome = command("run", model)
    assert outcome.code == 3
    assert "variable kept is used before it is set" in outcome.err


WITH_MEMORY = {
    "lag": "f = square(x(1) - kept); kept = 0.5 * x(1) + 1;",
    "element": "v(1) = x(2); f = square(x(1) - v(2)); v(2) = x(3); kept = x(1);",
    "count in the objective": "static int calls = 0; calls++; f = norm2(x) + (calls > 30);",
    "count in a branch": "static int calls = 0; calls++; f = norm2(x); if (calls % 20 == 0) f += 1;",
    "count as an index": "static int calls = 0; calls++; f = square(x(1 + calls % 3));",
    "generator": "static random_number_generator rng(1); f = norm2(x - randn(rng));",
    "one side": "if (x(1) >= -2) kept = x(2); f = x(3) - kept;",
    "set on one path": "if (x(3) > -2) { kept = 1; int i = 0; i++; } if (x(1) > 0) kept = x(2); f = x(3) * kept;",
    "another branch's": "if (x(1) < -2) { f = kept; return; } kept = x(2); f = square(x(3));",
    "penalty never reset": "f = square(posfun(x(1), -2.5, kept)) + kept;",
    "best so far": "if (x(1) > kept) kept = x(1); f = kept + square(x(2));",
    "flag set on a branch": "static int seen = 0; if (x(1) > 2.5) seen = 1; f = seen ? x(2) : x(3);",
    "shape": "static dvector w(1, 2); w.shift(w.indexmin() + 1); f = x(1) * w.indexmin();",
}


@pytest.mark.filterwarnings("ignore:the template's variable")
@pytest.mark.parametrize("name", WITH_MEMORY)
def test_replays_give_what_running_at_every_step_gives(name, template):
    model = template(WITH_MEMORY[name], parameters=PARAMETERS)
    searched, plain = objective_of(model), objective_of(model)
    points = np.random.default_rng(5).normal(scale=1.2, size=(150, 3))
    replayed = [searched.function.value_and_gradient(x)[0] for x in points]
    assert replayed == pytest.approx([plain.evaluate(x).objective for x in points], rel=1e-12)


def test_what_a_trial_step_left_in_the_objective_is_named(template, command):
    procedure = "if (a < 0.1) kept = a + 1; f = square(a - 2) + kept;"
    outcome = command("run", template(procedure, parameters="init_number a\nnumber kept"))
    assert "variable kept is used before it is set" in outcome.err


def test_a_result_that_lags_by_an_evaluation_is_reported_as_it_is_at_the_estimate(template, command, folder):
    parameters = "init_number a\nnumber kept\nnumber older\nsdreport_number shown"
    procedure = "shown = a + older; older = kept; kept = 10 * a; f = square(a - 3);"
    outcome = command(
        "run", template(procedure, parameters=parameters, more="REPORT_SECTION\n  report << shown;")
    )
    assert "variable older is used before it is set, so as in ADMB an sdreport variable" in outcome.err
    assert (folder / "m.rep").read_text() == "33"
    assert (folder / "m.std").read_text().split()[-2:] == ["3.3000e+01", "7.0711e-01"]


def test_the_sd_phase_is_seen_once(template, command):
    more = "FINAL_SECTION\n  cout << shown;"
    procedure = 'f = square(a - 3); if (sd_phase()) { shown += a; cout << "sd "; }'
    model = template(procedure, parameters="init_number a\nsdreport_number shown", more=more)
    assert command("run", model, "-display", "0").out == "sd 3"


def test_harmless_memory_costs_nothing(template, recwarn):
    procedure = "static int calls = 0; calls++; if (calls == 1) v = 2; kept = x(1); f = norm2(x - v) + kept;"
    objective = objective_of(template(procedure, parameters=PARAMETERS))
    values = [objective.function.value_and_gradient(x)[0] for x in POINTS]
    assert values == pytest.approx(((POINTS - 2) ** 2).sum(1) + POINTS[:, 0])
    assert (objective.function.times_recorded, len(recwarn)) == (1, 0)
    assert objective.problem.model.evaluator.machine.n_changes < len(POINTS)


def test_a_value_from_an_earlier_phase_is_kept(template, command):
    procedure = (
        "if (!last_phase()) { kept = a; f = square(a - 3); } else f = square(a - 1) + square(b - kept);"
    )
    outcome = command("run", template(procedure, parameters="init_number a\ninit_number b(2)\nnumber kept"))
    assert (outcome.code, outcome.err) == (0, "")
    assert read_par("m.par").values == pytest.approx({"a": 1, "b": 3}, abs=1e-4)


def test_exit_at_a_trial_step_turns_the_search_back(template, command):
    outcome = command("run", template("if (a > 0.3) exit(2); f = exp(50 * (a - 0.2)) - 50 * a;"))
    assert outcome.code == 0
    assert "at a trial step, the template called exit(2)" in outcome.err
    assert read_par("m.par").values["a"] == pytest.approx(0.2)


def test_mceval_runs_the_template_once_for_each_draw(template, command, folder):
    procedure = """
        f = square(a - 1); shown = a;
        if (mceval_phase()) { count++; draws << count << " " << setprecision(17) << a << endl; }"""
    parameters = 'init_number a\nsdreport_number shown\n!!CLASS ofstream draws("draws.txt")'
    model = template(procedure, "int count", parameters)
    assert command("run", model, "-mcmc", "200", "-mcsave", "10").code == 0
    assert command("run", model, "-mceval").code == 0
    counts, values = np.loadtxt("draws.txt").T
    assert list(counts) == list(range(1, 21))
    assert list(values) == list(np.frombuffer((folder / "m.psv").read_bytes()[4:]))


def test_a_file_that_the_procedure_opens_stays_open(template, command, folder):
    more = """
        GLOBALS_SECTION
          ofstream out;
        FINAL_SECTION
          out << "end";"""
    procedure = (
        'kept = a; f = square(kept - 1); if (sd_phase()) { out.close(); out.open("out.txt"); out << a; }'
    )
    model = template(procedure, parameters="init_number a\nsdreport_number kept", more=more)
    assert command("run", model).code == 0
    assert (folder / "out.txt").read_text() == "1end"


COUNTING = """
    f = square(a - 1); shown = a;
    if (mc_phase()) { count++; if (%s) cout << "draw " << a << endl; }"""


@pytest.mark.parametrize("when", ["count > 0", "0"])
def test_a_chain_counts_and_writes_as_often_as_admb(when, template, command):
    """ADMB 13.2 evaluates twice before the first iteration."""
    more = 'FINAL_SECTION\n  cout << "count " << count << mc_phase() << sd_phase();'
    model = template(COUNTING % when, "int count", "init_number a\nsdreport_number shown", more)
    out = command("run", model, "-mcmc", "300", "-display", "0").out
    assert out.endswith("count 30200")
    assert out.count("draw") == (302 if when != "0" else 0)


def test_a_chain_writes_on_a_branch_that_replays_seldom_reach(template, command, folder):
    procedure = 'f = 0.5 * square(a); shown = a; if (mc_phase() && a > 2) cout << "far" << endl;'
    model = template(procedure, parameters="init_number a\nsdreport_number shown")
    out = command("run", model, "-mcmc", "3000", "-mcsave", "1", "-display", "0").out
    draws = np.frombuffer((folder / "m.psv").read_bytes()[4:])
    assert out.count("far") >= len(set(draws[draws > 2])) > 5


def test_a_very_long_recording_is_pruned_as_it_is_made(template, monkeypatch):
    procedure = """
        dvariable y = x(1);
        for (int i = 1; i <= 3000; i++) {
          v = sin(x * i); kept = sum(v);
          if (i % 100 == 0) y = cos(y + kept);
          if (i == 1700) cout << setw(int(value(y))) << "";
          if (i == 2500 && x(2) > 0.5) while (y < 3) y += 1;
        }
        f = y * x(3);"""
    model = template(procedure, parameters=PARAMETERS)

    def results():
        function = objective_of(model).function
        found = [np.append(*function.value_and_gradient(x)) for x in POINTS[:8]]
        return np.array(found), len(function.stepper._ledger)

    whole, length = results()
    for module in (ledger, machine, stepping):
        monkeypatch.setattr(module, "LONG", 200)
    pruned, shorter = results()
    assert pruned == pytest.approx(whole, rel=1e-12)
    assert shorter < length / 5


@pytest.mark.parametrize(
    "code", ["f = sum(mfexp(-100 * square(x)));", "f = cumd_gamma(100 / (1 + 20 * norm2(x)), 60 + x(1));"]
)
def test_the_library_leaves_no_guard_where_the_same_code_is_still_right(code, template):
    objective = objective_of(template(code, parameters=PARAMETERS))
    for x in [np.zeros(3)] * 3 + list(POINTS):
        assert objective.function.value_and_gradient(x)[0] == pytest.approx(objective.evaluate(x).objective)
    assert objective.function.times_recorded == 1
