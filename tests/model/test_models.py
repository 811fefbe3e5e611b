"""The Python API, against closed forms and ADMB's documented check cases."""

import autograd
import autograd.numpy as np
import numpy
import pandas as pd
import pytest
import scipy.stats
from autograd.extend import defvjp, primitive
from autograd.scipy import special
from numpy.testing import assert_allclose

import admbpy
from admbpy import AdmbWarning, Indexed, InputError, mfexp, posfun
from admbpy.model.bounds import Transform
from admbpy.tape.boxes import RecordingBox

both_engines = pytest.mark.parametrize("engine", ["compiled", "autograd"])


def model_of(parameters, objective):
    return type(
        "M", (admbpy.Model,), {"parameters": staticmethod(parameters), "objective": staticmethod(objective)}
    )


def failed_fit(parameters, objective, **options):
    with pytest.warns(AdmbWarning, match="failed"):
        fit = admbpy.fit(model_of(parameters, objective), **options)
    assert not fit.verdict.ok
    return fit


class Regression(admbpy.Model):
    def data(self, read):
        self.n = read.count("n")
        self.x, self.y = read.vector("x", self.n), read.vector("y", self.n)

    def parameters(self, declare):
        declare.number("a")
        declare.number("b", lower=-50, upper=50)
        declare.number("ln_sd", phase=2)

    def objective(self, p, run):
        run.sdreport("at_ten", p.a + 10 * p.b)
        return self.n * p.ln_sd + 0.5 * np.sum((self.y - p.a - p.b * self.x) ** 2) / np.exp(2 * p.ln_sd)


FRAME = pd.DataFrame({"x": numpy.arange(12.0)}).eval("y = 3 + 2 * x + sin(x * x)")


@both_engines
def test_regression_is_least_squares(engine, folder):
    fit, truth = admbpy.fit(Regression, FRAME, engine=engine), scipy.stats.linregress(FRAME.x, FRAME.y)
    assert_allclose(fit.estimates[["a", "b"]], [truth.intercept, truth.slope], rtol=1e-8)
    unbiased = numpy.sqrt(12 / 10)
    assert_allclose(fit.sd[["a", "b"]] * unbiased, [truth.intercept_stderr, truth.stderr], rtol=1e-6)
    weights = numpy.array([1, 10, 0])
    assert fit.derived.loc["at_ten", "sd"] == pytest.approx(numpy.sqrt(weights @ fit.covariance @ weights))
    assert list(fit.covariance.columns) == list(fit.correlation.index) == ["a", "b", "ln_sd"]
    assert fit.aic == pytest.approx(12 * numpy.log(numpy.var(FRAME.y - truth.slope * FRAME.x)) + 12 + 6)
    assert "at_ten" in fit.summary()
    assert not list(folder.iterdir())


def test_data_as_arrays_or_a_file(folder):
    (folder / "r.dat").write_text("12\n" + "\n".join(" ".join(map(repr, FRAME[c].tolist())) for c in "xy"))
    sources = FRAME, {"x": list(FRAME.x), "y": FRAME.y.to_numpy()}, "r.dat"
    assert len({round(admbpy.fit(Regression, source).objective, 10) for source in sources}) == 1


@pytest.mark.parametrize(
    ("data", "message"),
    [
        (FRAME[["x"]], "have no y; they have x"),
        (FRAME.assign(y=FRAME.y.where(FRAME.x != 4)), r"y\[5\] is nan"),
        (FRAME.assign(y="many"), "y is not all numbers"),
        ({"n": 3, "x": [1, 2, 3], "y": [1, 2]}, r"y has the shape \(2,\)"),
        ({"n": 2.5}, "n is 2.5: a whole number"),
    ],
)
def test_bad_data_from_python(data, message):
    with pytest.raises(InputError, match=message):
        admbpy.fit(Regression, data)


@both_engines
def test_dev_vector_as_in_admb(engine):
    def objective(p, run):
        run.sdreport("total", np.sum(p.d))
        return 0.5 * np.sum((p.d - np.array([1, 2, 6])) ** 2)

    fit = admbpy.fit(model_of(lambda d: d.dev_vector("d", 3, lower=-10, upper=10), objective), engine=engine)
    assert_allclose(fit.estimates, [-2, -1, 3], atol=1e-6)
    assert fit.objective == pytest.approx(13.5)
    assert_allclose(fit.sd, 0.81653, atol=5e-6)
    assert fit.correlation.iloc[0, 1] == pytest.approx(-0.4999, abs=5e-5)
    assert fit.derived.loc["total", "sd"] < 1e-12


def test_dev_vector_is_centred_only_while_active():
    def parameters(declare):
        declare.dev_vector("on", 3, lower=-10, upper=10, start=[1, 2, 6])
        declare.dev_vector("off", 3, lower=-10, upper=10, start=[1, 2, 6], phase=-1)

    fit = admbpy.fit(model_of(parameters, lambda p, run: np.sum(p.on**2)), maxfn=0, hessian=False)
    assert_allclose([fit.parameters["on"], fit.parameters["off"]], [[-2, -1, 3], [1, 2, 6]])


def test_barrier_holds_an_estimate_just_off_its_bound():
    fit = admbpy.fit(
        model_of(lambda d: d.number("b", lower=0, upper=10), lambda p, _: 2 * (p.b - 2) ** 2 + 100 * p.b)
    )
    assert fit.estimates["b"] == pytest.approx(1.1e-9, rel=0.02)
    assert fit.sd["b"] == pytest.approx(3.4e-6, rel=0.02)
    assert fit.verdict.ok and fit.verdict.on_bound == {"b": "lower"}


@pytest.mark.parametrize("logistic", [False, True])
def test_transform_inverts_and_has_the_stated_slope(logistic):
    rng = numpy.random.default_rng(5)
    lower = numpy.where(rng.random(30) < 0.3, -numpy.inf, rng.normal(size=30))
    upper = numpy.where(numpy.isfinite(lower), numpy.nan_to_num(lower) + rng.exponential(5, 30), numpy.inf)
    transform, x = Transform(lower, upper, rng.choice([1.0, 10.0], 30), logistic), rng.normal(0, 3, 30)
    natural = transform.natural(x)[0]
    assert_allclose(transform.internal(natural), transform.folded(x), atol=1e-9)
    assert_allclose(
        transform.slope(x), autograd.elementwise_grad(lambda v: transform.natural(v)[0])(x), rtol=1e-8
    )
    barrier = autograd.hessian(lambda v: transform.natural(v)[1] + 0 * v[0] ** 2)(x)
    assert_allclose(transform.barrier_curvature(x), numpy.diag(barrier), rtol=1e-6)


def test_starting_value_rules():
    def parameters(declare):
        declare.number("free")
        declare.number("middle", lower=2, upper=6)
        declare.number("given", lower=2, upper=6, start=3)
        declare.number("on_bound", lower=2, upper=6, start=6)
        declare.number("fixed_outside", lower=2, upper=6, start=9, phase=-1)
        declare.number("moved", lower=2, upper=6)
        declare.number("kept", lower=2, upper=6, phase=-1)

    with (
        pytest.warns(AdmbWarning, match="moved starts at 7, outside"),
        pytest.warns(AdmbWarning, match=r"fixed outside the declared bounds.*: kept at 7 \(bounds 2 to 6\)$"),
    ):
        fit = admbpy.fit(
            model_of(parameters, lambda *_: 0.0), start={"moved": 7, "kept": 7}, maxfn=0, hessian=False
        )
    assert_allclose(list(fit.parameters.values()), [0, 4, 3, 4, 4, 5.999, 7])


def test_phases_by_element_and_year_labels():
    seen = []

    def parameters(declare):
        declare.vector("v", range(2001, 2005), lower=[0, 0, 0, 5], upper=9, phase=[0, 2, -1, 1], start=7)
        declare.matrix("m", ["x", "y"], 2)
        declare.fixed("k", [1.0, 2.0])

    def objective(p, run):
        if run.plain and not run.sd_phase:
            seen.append((run.phase, run.last_phase, p.v[1], run.active("k")))
        return np.sum((p.v - 2) ** 2) + np.sum((p.m - p.k) ** 2)

    fit = admbpy.fit(model_of(parameters, objective))
    assert seen == [(1, False, 7, False), (2, True, pytest.approx(2), False)]
    assert list(fit.estimates.index[:4]) == ["v[2001]", "v[2002]", "v[2004]", "m[x,1]"]
    assert_allclose(fit["v"]["estimate"], [2, 2, 7, 5], atol=1e-6)
    assert numpy.isnan(fit["v"].loc[2003, "sd"])
    assert fit["m"].loc[("y", 2), "estimate"] == pytest.approx(2)
    again = admbpy.fit(model_of(parameters, objective), start=fit.estimates, maxfn=0, hessian=False)
    assert again.objective == pytest.approx(fit.objective)


@pytest.mark.parametrize("reads", ["nothing", "phase", "active", "a parameter"])
def test_one_recording_serves_all_phases_only_where_it_can(reads):
    recorded = []

    def parameters(declare):
        declare.number("a"), declare.matrix("b", 1, 2, phase=2), declare.fixed("c", 3.0)

    def objective(p, run):
        recorded.extend([1] * isinstance(p.a, RecordingBox))
        late = (
            reads == "nothing"
            or {"phase": lambda: run.phase == 2, "active": lambda: run.active("b")}.get(
                reads, lambda: p.b[0, 0] > 0.5
            )()
        )
        run.sdreport("twice", 2 * p.b)
        return (p.a - (p.c if late else 0)) ** 2 + np.sum((p.b - 1) ** 2) + (0 if late else 20)

    fit = admbpy.fit(model_of(parameters, objective))
    assert_allclose(fit.table, [[3, 0.5**0.5], [1, 0.5**0.5], [1, 0.5**0.5], [2, 2**0.5], [2, 2**0.5]])
    assert (len(recorded) == 1) == (reads == "nothing")


def test_start_on_a_bound_is_left():
    model = model_of(lambda d: d.number("a", lower=0, upper=10), lambda p, _: (p.a - 3) ** 2)
    assert admbpy.fit(model, start={"a": 0.0}).estimates["a"] == pytest.approx(3)


def test_saddle_is_left():
    fit = admbpy.fit(model_of(lambda d: d.number("a"), lambda p, _: (p.a**2 - 4) ** 2))
    assert abs(fit.estimates["a"]) == pytest.approx(2)


def test_search_backs_away_from_nan():
    fit = admbpy.fit(model_of(lambda d: d.number("a", start=900), lambda p, _: 1e3 * p.a - np.log(p.a)))
    assert fit.estimates["a"] == pytest.approx(1e-3)


def test_branch_that_changes_during_the_fit():
    def objective(p, run):
        return (p.a - 5) ** 2 + 1 if p.a > 1 else 25 - 8 * p.a

    assert admbpy.fit(model_of(lambda d: d.number("a"), objective)).estimates["a"] == pytest.approx(5)


def two_numbers(**options):
    return lambda declare: [declare.number(name, **options) for name in ("a", "b", "c")]


@pytest.mark.parametrize("bounds", [{}, {"lower": -20, "upper": 30}])
@pytest.mark.parametrize(
    ("objective", "names"),
    [
        (lambda p, _: (p.a - 1) ** 2 + (p.c - 2) ** 2, ("b",)),
        (lambda p, _: (p.a + p.b - 1) ** 2 + (p.c - 2) ** 2, ("a", "b")),
        (lambda p, _: (p.a * p.c - 2) ** 2 + p.b**2, ("a", "c")),
    ],
)
def test_unidentified_parameters_are_named(objective, names, bounds):
    assert failed_fit(two_numbers(start=1.5, **bounds), objective).verdict.not_identified == names


def test_parameter_that_runs_off_to_infinity_is_named():
    fit = failed_fit(two_numbers(), lambda p, _: p.a**2 + p.b**2 + np.log1p(np.exp(-p.c)))
    assert fit.verdict.not_identified == ("c",)


@pytest.mark.parametrize(
    "objective", [lambda p, _: np.log(p.a - 1) + p.b + p.c, lambda p, _: p.a + p.b**2 + p.c**2]
)
def test_no_minimum_gives_no_sds(objective):
    fit = failed_fit(two_numbers(), objective)
    assert fit.verdict.converged is False
    assert fit.sd.isna().all()


def test_objective_with_hidden_state_is_caught():
    calls = []

    def objective(p, run):
        calls.append(1)
        return (p.a - len(calls)) ** 2

    assert "something besides" in " ".join(failed_fit(lambda d: d.number("a"), objective).verdict.faults)


def test_gradient_that_autograd_disputes_is_caught():
    shifted = primitive(lambda x: (x - 1) * (x - 1))
    defvjp(shifted, lambda ans, x: lambda g: g * 2 * x)
    assert (
        "autograd finds 2" in failed_fit(lambda d: d.number("a"), lambda p, _: shifted(p.a)).verdict.faults[0]
    )


def test_falls_back_to_autograd():
    with pytest.warns(AdmbWarning, match=r"j0\(\) cannot be compiled"):
        fit = admbpy.fit(model_of(lambda d: d.number("a", start=3), lambda p, _: special.j0(p.a)))
    assert fit.estimates["a"] == pytest.approx(3.8317059702)


@pytest.mark.parametrize(
    ("parameters", "objective", "message"),
    [
        (lambda d: d.number("a", lower=2, upper=1), None, "a has its bounds the wrong way round"),
        (lambda d: d.vector("a", 2, lower=[0, 3], upper=3), None, r"a\[2\] has no room"),
        (lambda d: d.number("a", lower=0), None, "both bounds or neither"),
        (lambda d: d.vector("a", 2, start=[1, 2, 3]), None, "start must be one number or 2"),
        (lambda d: d.vector("a", 10**9), None, "past 10,000,000 parameters"),
        (lambda d: [d.number("a"), d.number("a")], None, "declared twice"),
        (lambda d: d.number("a", phase=-1), None, "no parameter of M is estimated"),
        (lambda d: d.vector("a", 2), lambda p, _: p.a**2, "is a sum missing"),
        (lambda d: d.number("a"), lambda p, _: None, "no `return`"),
    ],
)
def test_mistakes_in_a_model(parameters, objective, message):
    with pytest.raises(InputError, match=message):
        admbpy.fit(model_of(parameters, objective))


def test_misspelt_start_is_refused():
    with pytest.raises(InputError, match="no parameter slope"):
        admbpy.fit(Regression, FRAME, start={"slope": 1})


def test_posfun():
    assert posfun(-1.0, 0.001) == (pytest.approx(0.001 / 1002), pytest.approx(0.01002001))
    assert posfun(3.0, 0.001) == (3.0, 0.0)
    slope = autograd.elementwise_grad(lambda x: posfun(x, 1.0)[0])(numpy.array([-1.0, 1.0, 2.0]))
    assert_allclose(slope, [1 / 9, 1, 1])


def test_mfexp():
    x = numpy.array([-62.0, -3.0, 60.0, 61.0, 1e4])
    expected = numpy.exp([-60, -3, 60, 60, 60]) * [3 / 5, 1, 1, 3 / 2, 19881 / 9941]
    assert_allclose(mfexp(x), expected)
    assert_allclose(autograd.elementwise_grad(mfexp)(x)[1:4], numpy.exp([-3, 60, 60]) * [1, 1, 1 / 4])
    assert mfexp(3.0, limit=2.0) == pytest.approx(1.5 * numpy.exp(2))


def test_indexed():
    series = Indexed(range(2000, 2003))
    series[2000] = 1.0
    with pytest.raises(LookupError, match="2001 is read before"):
        series[2001]
    series[2001], series[2002] = 2.0, 3.0
    assert list(series[[2002, 2000]]) == [3, 1]
    for outside in (1999, 2003, -1, [2000, 2003]):
        with pytest.raises(IndexError, match="outside 2000 to 2002"):
            series[outside]
