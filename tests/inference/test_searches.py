"""The two searches, the choice between their ends, and the test of a minimum."""

import subprocess
import sys
from pathlib import Path

import autograd.numpy as np
import numpy
import pytest
from numpy.testing import assert_allclose
from scipy.optimize import least_squares

import admbpy
from admbpy import AdmbWarning, InputError, files
from admbpy.api import prepare
from admbpy.inference import lbfgsb
from admbpy.inference.fitting import FitSettings, last_phase, run_phases
from admbpy.inference.optimise import Point, Search
from admbpy.inference.result import Fit
from admbpy.tape.engines import Interpreted

ADMB = Path(__file__).with_name("admb")


def fitted(model, start=None, **settings):
    return Fit.of(last_phase(prepare(model, {}, start), FitSettings(**settings)))


def test_admbs_search_takes_admbs_steps():
    lowest, problem = [], prepare(ADMB / "valley.tpl", {})
    phases = run_phases(problem, FitSettings(search="admb"), lambda _, best: lowest.append(best.value))
    count, theirs = next(phases).evaluations, numpy.loadtxt(ADMB / "valley_objectives.txt")
    assert count == 53
    expected = numpy.minimum.accumulate(theirs)[1 : count + 1]
    assert_allclose(lowest[:15], expected[:15], rtol=1e-9)
    assert_allclose(lowest, expected, rtol=1e-4)  # each step magnifies the rounding of the last


def test_admbs_search_stops_where_admb_does_and_the_verdict_says_so(command, folder):
    (folder / "valley.tpl").write_text((ADMB / "valley.tpl").read_text())
    (folder / "valley.dat").touch()
    outcome = command("run", "valley.tpl", "--search", "admb", "-maxfn", "25")
    objectives = [files.read_par(f"valley.{suffix}").objective for suffix in ("p01", "par")]
    assert objectives == pytest.approx([2.08178602499386, 7.40793054915944e-05], rel=1e-5)  # ADMB 13.2's
    assert outcome.code == 3 and "maxfn" in outcome.out and (folder / "valley.std").exists()


def stock(model_of, seed):
    rng = numpy.random.default_rng(seed)
    S = np.round(rng.uniform(30, 700, 30))
    R = np.round(5 * S / (1 + 0.005 * S) * np.exp(rng.normal(0, 0.3, 30)))

    def objective(p, run):
        return 30 * p.ln_sd + 0.5 * np.sum((R - p.a * S / (1 + p.b * S)) ** 2) / np.exp(2 * p.ln_sd)

    best = least_squares(lambda p: R - p[0] * S / (1 + p[1] * S), [5, 0.005], x_scale=[1, 1e-3])
    return model_of(objective, a={"start": 0.2}, b={"start": 0.001}, ln_sd={}), best.x


@pytest.mark.parametrize("seed", range(8))
def test_beverton_holt_from_a_poor_start(model_of, seed):
    model, best = stock(model_of, seed)
    fit = fitted(model)
    assert fit.verdict.ok
    assert_allclose(fit.estimates[:2], best, rtol=1e-3)


@pytest.mark.parametrize("far", [1e2, 1e3, 1e5])
def test_a_ridge_to_infinity_is_named_and_left(model_of, far):
    model, best = stock(model_of, 0)
    start = {"a": -660 * far, "b": -far, "ln_sd": 5.7}
    verdict = fitted(model, start, search="admb").verdict
    assert not verdict.ok
    assert verdict.not_identified == ("a", "b") or not verdict.converged
    assert_allclose(fitted(model, start).estimates[:2], best, rtol=1e-3)


@pytest.mark.parametrize("search", ["both", "admb", "lbfgsb"])
@pytest.mark.parametrize(
    "ridge",
    [
        lambda a, b: (a - 2 * b) ** 2 + np.exp(-a),
        lambda a, b: 50 * (a / b - 3) ** 2 + 1 / (1 + b**2),
        lambda a, b: (a - b**2) ** 2 + np.exp(-(b**2)),
        lambda a, b: (a * b - 2) ** 2 + np.exp(-(b**2)),
    ],
    ids=["straight", "ratio", "parabola", "hyperbola"],
)
def test_no_ridge_is_called_ok(model_of, ridge, search):
    model = model_of(lambda p, run: ridge(p.a, p.b) + (p.c - 1) ** 2, a={"start": 1}, b={"start": 1}, c={})
    verdict = fitted(model, search=search, maxfn=[1500]).verdict
    assert not verdict.ok and "c" not in verdict.not_identified


@pytest.mark.parametrize(
    "objective",
    [
        lambda p, run: (p.a / 1e4) ** 2 + ((p.b - p.a) / 50) ** 2,
        lambda p, run: 100 * (p.b - p.a**2) ** 2 + ((p.a - 0.5) / 30) ** 2,
    ],
    ids=["wide", "wide and bent"],
)
def test_a_true_minimum_with_huge_sds_is_ok(model_of, objective):
    assert fitted(model_of(objective, a={"start": 1}, b={})).verdict.ok


def test_the_other_sds_survive_unidentified_parameters(model_of):
    def objective(p, run):
        run.sdreport("total", p.a + p.b)
        return 0.5 * ((p.a + p.b - 1) / 0.2) ** 2 + 0.5 * ((p.c - p.a - p.b) / 0.3) ** 2 + np.exp(-p.d)

    fit = fitted(model_of(objective, a={}, b={}, c={}, d={}))
    assert not fit.verdict.ok and fit.verdict.not_identified == ("a", "b", "d")
    assert_allclose(fit.table["sd"][["c", "total"]], [np.hypot(0.2, 0.3), 0.2], rtol=1e-6)
    assert fit.sd[["a", "b", "d"]].min() > 50


def test_a_saddle_has_no_sds(model_of):
    fit = fitted(model_of(lambda p, run: (p.a**2 - 4) ** 2 + p.b**2, a={}, b={"start": 1}), search="admb")
    assert not fit.verdict.ok and fit.uncertainty is None


def two_wells(p, run):
    """From 0, cautious steps fall into the near well, and a Newton step crosses to the far one."""
    near = 0.3 * np.exp(-(((p.a - 0.25) / 0.1) ** 2))
    return 0.1 * (p.a - 4) ** 2 - near + (p.b - 1) ** 2


def test_two_minima_are_both_reported(model_of):
    model = model_of(two_wells, a={}, b={"start": 1})
    theirs, ours = fitted(model, search="admb"), fitted(model)
    assert theirs.estimates["a"] < 0.5 and ours.estimates["a"] == pytest.approx(4)
    [note] = ours.verdict.notes
    assert ours.verdict.ok and note.startswith("ADMB's search ended in ANOTHER MINIMUM")
    assert f"{theirs.objective:.6f} against 0.000000" in note and "most: a 0.2" in note and " b " not in note


def test_a_minimum_beside_a_hole_is_kept_but_is_not_ok(model_of):
    def objective(p, run):
        return two_wells(p, run) - 0.2 * np.maximum(p.a - 3, 0) ** 2

    fit = fitted(model_of(objective, a={}, b={"start": 1}), maxfn=[200])
    assert fit.estimates["a"] < 0.5 and fit.sd["a"] > 0
    assert "stopped elsewhere without converging" in fit.verdict.faults[0]


def test_a_hole_with_a_floor_is_not_taken_for_the_better_minimum(model_of):
    def objective(p, run):
        return two_wells(p, run) - 1e8 * np.maximum(1 - (p.a - 4) ** 2, 0) ** 3

    fit = fitted(model_of(objective, a={}, b={"start": 1}))
    assert fit.estimates["a"] < 0.5 and "fell into a hole" in fit.verdict.faults[0]


def test_a_step_into_a_hole_in_the_marginal_objective_is_taken_back(model_of):
    def objective(p, run):
        return (p.u - 1) ** 2 + (p.a - 0.1) ** 2 - 1e12 * np.maximum(p.a - 0.15, 0)

    fit = fitted(model_of(objective, a={"start": -1}, u={"random": True}), search="admb")
    assert fit.verdict.ok and fit.estimates["a"] == pytest.approx(0.1, abs=1e-4)


def test_an_error_at_a_trial_step_is_a_warning_and_at_the_start_an_error(model_of):
    def objective(p, run):
        if p.a > 0.15:
            raise ValueError("a is too large")
        return (p.a - 0.1) ** 2

    with pytest.warns(AdmbWarning, match="at a trial step the model raised ValueError.'a is too large"):
        assert fitted(model_of(objective, a={"start": -1})).estimates["a"] == pytest.approx(0.1)
    with pytest.raises(ValueError, match="a is too large"):
        fitted(model_of(objective, a={"start": 1}))


def test_sections_run_once_a_phase_and_the_files_are_of_the_better_end(command, folder):
    (folder / "m.dat").touch()
    (folder / "m.tpl").write_text(
        """DATA_SECTION
  number centre
  !! centre = 0;
PARAMETER_SECTION
  init_number a
  init_number b(2)
  number twice
  objective_function_value f
BETWEEN_PHASES_SECTION
  cout << "between" << endl;
PROCEDURE_SECTION
  twice = 2 * a;
  f = 0.1 * square(a - 4) - 0.3 * exp(-square((a - 0.25) / 0.1)) + square(b - centre);
REPORT_SECTION
  centre += 1;
  report << twice << endl;
"""
    )
    outcome = command("run", "m.tpl", "-nohess")
    assert outcome.code == 0 and outcome.out.count("between") == 2
    assert float((folder / "m.rep").read_text()) == pytest.approx(8)
    assert_allclose(numpy.loadtxt("m.par"), [4, 1], atol=1e-6)
    assert_allclose(fitted(folder / "m.tpl").values, [4, 1], atol=1e-6)


def test_an_sdreport_value_that_the_tape_disputes_is_a_fault(model_of):
    def objective(p, run):
        run.sdreport("right", 2 * p.a)
        run.sdreport("wrong", p.a * (3 if run.plain else 2))
        return (p.a - 1) ** 2

    with pytest.warns(AdmbWarning, match="failed"):
        [fault] = admbpy.fit(model_of(objective, a={}), {}).verdict.faults
    assert fault.endswith("SDs are wrong: wrong (3 and 2)")


def test_an_unknown_search_is_refused():
    with pytest.raises(InputError, match="no search 'simplex'"):
        FitSettings(search="simplex")


def test_scipys_routine_takes_the_same_steps_through_its_public_call(monkeypatch):
    def path():
        seen = []

        def rosenbrock(z):
            seen.append(z.copy())
            gap = z[1] - z[0] ** 2
            return 100 * gap**2 + (1 - z[0]) ** 2, numpy.array(
                [-400 * gap * z[0] - 2 * (1 - z[0]), 200 * gap]
            )

        lbfgsb.descend(rosenbrock, 2, 15)
        return seen

    direct = path()
    monkeypatch.setattr(lbfgsb, "_compiled_routine", lambda: None)
    assert len(direct) > 15
    assert_allclose(path(), direct, rtol=1e-12)


def test_scipy_optimize_is_not_imported_and_still_can_be():
    script = """
import sys
from admbpy.inference import lbfgsb
lbfgsb.descend(lambda z: (float((z[0] - 1) ** 2), 2 * (z - 1)), 1, 5)
import scipy
assert ("scipy.optimize" in sys.modules) != scipy.__version__.startswith(lbfgsb._CHECKED_VERSIONS)
from scipy.optimize import minimize
assert abs(minimize(lambda z: (z[0] - 1) ** 2, [0.0], method="L-BFGS-B").x[0] - 1) < 1e-6
"""
    subprocess.run([sys.executable, "-c", script], check=True)


def test_the_second_search_goes_straight_to_a_minimum_whose_bowl_it_has_reached(model_of):
    def objective(p, run):
        return np.sum(np.cosh(p.a - 1) + np.cosh(3 * (p.b - p.a)) + np.cosh(p.c - p.b**2))

    model = model_of(objective, a={}, b={"start": 2}, c={})
    alone, second = fitted(model, search="lbfgsb"), fitted(model)
    assert second.verdict.evaluations < alone.verdict.evaluations
    assert_allclose(second.estimates, 1, atol=1e-9)


def test_a_search_does_not_cross_a_ridge_to_a_known_minimum():
    """At 1.1 the slope and the rise are those of a parabola from -1, but a ridge lies between."""

    def wells(x):
        return np.sum(0.1 * (x + 1) ** 2 + np.exp(-50 * x**2))

    search = Search(Interpreted(wells), numpy.array([1.1]))
    search.known = Point(numpy.array([-1.0]), 0.0, numpy.zeros(1))
    assert not search._joins_known() and search.best.x == [1.1]


def test_what_moves_with_a_parameter_that_only_its_bounds_hold_is_named_too(model_of):
    def objective(p, run):
        return (p.level + p.shift - 1) ** 2 + (p.c - 1) ** 2

    model = model_of(objective, level={}, shift={"lower": -1, "upper": 1, "start": 0.2}, c={})
    assert fitted(model).verdict.not_identified == ("level", "shift")


@pytest.mark.parametrize("search", ["both", "admb"])
def test_a_second_derivative_that_overflows_is_found_by_differences(model_of, search):
    def objective(p, run):
        nothing = np.exp(-690 * p.a**2)  # the square of its reciprocal overflows
        return np.cosh((p.a - 1) / 0.2) + 0.5 * ((p.b - p.a) / 0.3) ** 2 + np.exp(np.log(nothing))

    fit = fitted(model_of(objective, a={"start": 0.99}, b={"start": 1}), search=search)
    assert fit.verdict.ok
    assert_allclose(fit.sd, [0.2, np.hypot(0.2, 0.3)], rtol=1e-4)


def test_an_unused_parameter_stays_where_admbs_search_leaves_it_though_that_stops_short(model_of):
    model = model_of(lambda p, run: np.cosh(p.a - 1), a={}, unused={"lower": 0, "upper": 1, "start": 0.2})
    fit = fitted(model, crit=[1e-14], maxfn=[8])
    assert fit.verdict.not_identified == ("unused",) and fit.estimates["unused"] < 0.25


def test_a_curvature_too_small_to_trust_counts_if_the_objective_bears_it_out(model_of):
    def objective(p, run):
        return 1e12 * (p.a + p.b - 1) ** 2 + 0.5 * ((p.a - 3) / 0.5) ** 2

    fit = fitted(model_of(objective, a={}, b={}))
    assert fit.verdict.ok
    assert_allclose(fit.sd, 0.5, rtol=1e-3)


def test_the_barrier_between_narrow_bounds_is_a_note_and_no_failure(model_of):
    model = model_of(lambda p, run: 5 * np.log(p.q / 3e-7) ** 2, q={"lower": 0, "upper": 1e-6})
    verdict = fitted(model).verdict
    assert verdict.ok and verdict.notes[0].endswith("estimate a logarithm: q")
    unused = model_of(lambda p, run: p.a**2, a={}, q={"lower": 0, "upper": 1e-6})
    assert fitted(unused).verdict.not_identified == ("q",)


def test_an_sd_that_is_wider_than_the_bounds_is_a_note(model_of):
    bounds = {"lower": 0, "upper": 1}
    model = model_of(lambda p, run: ((p.a - 0.5) / 2) ** 2 / 2 + 50 * (p.b - 0.5) ** 2, a=bounds, b=bounds)
    verdict = fitted(model).verdict
    assert verdict.ok and verdict.notes[-1].endswith("wider than their bounds: a")


@pytest.mark.parametrize("search", ["both", "admb"])
def test_an_sd_that_the_objective_shows_to_be_far_too_large_is_not_ok(model_of, search):
    verdict = fitted(model_of(lambda p, run: p.x**2 + p.y**4, x={}, y={"start": 1}), search=search).verdict
    assert not verdict.ok and verdict.converged and not verdict.not_identified
    assert "FAR TOO LARGE" in verdict.notes[0] and verdict.notes[0].endswith(": y")
