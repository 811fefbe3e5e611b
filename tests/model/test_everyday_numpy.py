"""A written model means the same on plain numbers and on both engines, whatever NumPy and SciPy it uses."""

import copy
import math
from math import exp

import autograd.numpy as anp
import numpy as np
import pandas as pd
import pytest
from scipy import special, stats

import admbpy
from admbpy import InputError
from admbpy.api import prepare
from admbpy.files import read_par, read_rep, read_std
from admbpy.inference.objective import Objective
from admbpy.tape.scipy_functions import DISTRIBUTIONS, SPECIAL

X = np.array([0.5, 0.91, 1.32, 1.73, 2.14, 2.55, 2.95, 3.36, 3.77, 4.18, 4.59, 5.0])
Y = np.array([1.96, 2.07, 2.43, 2.15, 3.75, 3.88, 3.76, 4.42, 4.6, 4.68, 5.47, 5.41])
SLOPE, INTERCEPT = np.polyfit(X, Y, 1)
GAPPY = np.array([1.0, np.nan, 2.0, 4.0])
FRAME = pd.DataFrame({"x": X[:4], "y": Y[:4]}, index=range(2001, 2005))
START = [0.7, 0.2, 0.55, 0.1, 0.8]


def model_of(function):
    """A model that reports `function(a, v)`, for a number and a vector of four."""

    class Reporting(admbpy.Model):
        def data(self, read):
            self.work = np.zeros(4)

        def parameters(self, declare):
            declare.number("a", start=START[0]), declare.vector("v", 4, start=START[1:])

        def objective(self, p, run):
            result = function(p.a, p.v) if function.__code__.co_argcount == 2 else function(self, p.a, p.v)
            run.sdreport("result", result)
            return np.sum(np.sin(run.derived["result"].values)) + p.a**3

    return Reporting


def assert_follows_plain_numbers(function, second_order=False):
    problem = prepare(model_of(function), {})
    hessians = []
    for engine in ("compiled", "autograd"):
        objective = Objective(problem, problem.start, 1, engine=engine)
        objective.derived_function.values(problem.start)
        x = 1.2 * problem.start + 0.013  # away from the recording

        def plain(x, objective=objective):
            evaluation = objective.evaluate(x)
            return np.append(evaluation.run.derived["result"].values, evaluation.objective)

        slopes = [(plain(x + step) - plain(x - step)) / 2e-6 for step in 1e-6 * np.eye(5)]
        assert objective.derived_function.values(x) == pytest.approx(plain(x)[:-1], rel=1e-10)
        gradient = objective.function.value_and_gradient(x)[1]
        assert gradient == pytest.approx(np.array(slopes)[:, -1], rel=1e-5, abs=1e-6)
        assert objective.engine == engine
        hessians += [objective.hessian(x)] if second_order else []
    if second_order:
        assert hessians[0] == pytest.approx(hessians[1], rel=1e-8, abs=1e-10)


EXPRESSIONS = {
    "copy": lambda a, v: [v.copy(), np.copy(v), anp.copy(v), copy.deepcopy(v), +v, v.flatten(), v.astype(float)],
    "asarray": lambda a, v: [np.asarray(v), anp.asarray([a, 1.0]), np.array([[a, 2], v[:2]], dtype=float)],
    "cumprod": lambda a, v: [np.cumprod(v), anp.cumprod(np.outer(v, v), axis=1), v.cumprod()],
    "product with a zero": lambda a, v: np.prod(v * [1, 1, 0, 1]) + v.prod(),
    "interp of values": lambda a, v: [anp.interp(X, [1, 2, 3, 4.5], v), np.interp(1.5, X[:4], fp=v)],
    "interp of places": lambda a, v: np.interp(3 * v, [0.5, 1.6 * a, 2], [a, 1, 0.3], left=0, right=a),
    "polyval": lambda a, v: [anp.polyval(v, X), np.polyval([a, 1, v[0]], v), np.polyval(X[:3], a)],
    "full": lambda a, v: [anp.full_like(v, a), np.full_like(X, a), np.full_like(v, 2), anp.full((2, 4), v)],
    "lists": lambda a, v: [anp.sum([a, v[0]]), np.max([a, v[1]]), np.exp([a, 1]), v * [a, 1, 2, a], np.std([a, 1])],
    "where broadcasts": lambda a, v: [anp.where(X > 2, a, 0.0), np.where(v[:, None] > 0.5, v, a)],
    "select": lambda a, v: anp.select([v < 0.3, v < 0.7], [v**2, a], 1.0),
    "clip": lambda a, v: [np.clip(v, 0.3, a), v.clip(min=0.3), anp.clip(a, X[:3], None)],
    "tile": lambda a, v: [anp.tile(v.reshape(2, 2), 2), np.tile(v, (2, 1)), np.repeat(v, [1, 0, 2, 3])],
    "rearranging": lambda a, v: [np.flip(v), np.delete(v, 1), np.insert(v, 1, a), np.take(v, [3, 3]), np.roll(v, 1)],
    "joining": lambda a, v: [np.r_[a, v], anp.hstack([a, v]), np.append(v, [a]), np.block([[v], [X[:4]]])],
    "differences": lambda a, v: [np.diff(v, prepend=a), anp.diff(v, 2), np.ediff1d(v), np.pad(v, 1, mode="edge")],
    "order": lambda a, v: [np.median(v), np.percentile(v, [10, 80]), np.sort(np.outer(v, [a, 1]), axis=0), np.ptp(v)],
    "weights": lambda a, v: [np.average(X[:4], weights=v), np.average(np.outer(v, X), 0, v)],
    "groups": lambda a, v: np.bincount([0, 2, 2, 0], v),
    "gaps": lambda a, v: [anp.nansum((GAPPY - v) ** 2), np.nanmean(a * GAPPY), np.nan_to_num(np.log(GAPPY * v))],
    "masked log": lambda a, v: np.where(v > 0.4, np.log(v - 0.4), a),
    "integrals": lambda a, v: [np.trapezoid(v, X[:4]), np.convolve(v, [a, 1], "same"), np.linspace(a, v[0], 3)],
    "ufunc methods": lambda a, v: [np.subtract.outer(v, X), np.maximum.accumulate(v), np.add.reduce(v)],
    "trend": lambda a, v: np.polyfit(X[:4], v, 2),
    "roots and angles": lambda a, v: [np.cbrt(v - 0.5), np.deg2rad(v), np.degrees(a)],
    "correlation": lambda a, v: [np.corrcoef(v, v**2), np.cov(v)],
    "matrices": lambda a, v: [np.linalg.matrix_power(np.diag(v[1:], -1) + a, 2), np.diag(np.outer(v, X)), v.dot(v)],
    "math": lambda a, v: [exp(a), math.log(a, 10), math.sqrt(v[0]), math.lgamma(a), math.fsum(v), round(a, 1)],
    "special": lambda a, v: [special.gammaln(v), special.expit([a, 1]), special.logsumexp(v), special.softmax(v)],
    "stats": lambda a, v: [stats.norm.logpdf(Y[:4], loc=v, scale=a), stats.gamma(a, scale=2).pdf(v)],
    "frozen": lambda a, v: stats.norm(1).cdf(v) * stats.norm(2).mean(),
    "series": lambda a, v: [a * FRAME.x, v - FRAME["y"], anp.exp(FRAME.x * v).to_numpy(), (FRAME.y / v).iloc[-1]],
    "frame": lambda a, v: [FRAME @ v[:2], anp.dot(FRAME, v[2:]), FRAME.assign(mu=v).mu * FRAME.x],
    "formatted": lambda a, v: len(f"{a:.2f}") * v,
}  # fmt: skip


@pytest.mark.parametrize("name", EXPRESSIONS)
def test_expressions(name):
    assert_follows_plain_numbers(EXPRESSIONS[name])


def filled_by_rows(a, v):
    numbers = anp.zeros((3, 4))
    numbers[0] = v
    for t in range(2):
        numbers[t + 1][0] = a
        numbers[t + 1, 1:] = numbers[t, :-1] * np.exp(-a)
        numbers[t + 1, -1] += numbers[t, -1] ** 2
    return numbers


def aliased(a, v):
    same, part, turned, separate = v, v[1:3], v.reshape(2, 2).T, v.copy()
    v *= a
    part[0] = a**2
    turned[0] -= 1
    return [same, part, turned, separate]


def accumulated(a, v):
    total = 2 * X[:4]
    for power in range(3):
        total += v**power
    return total


def with_reused_buffer(a, v):
    buffer, total = X[:4] + 0, 0.0
    for scale in (1, 2):
        buffer *= scale
        total += np.dot(buffer, v**2)
    return total


def masked_and_repeated(a, v):
    v[v < 0.3] = a
    v[[0, 0]] = v[2:] ** 2
    return v


def through_functions(a, v):
    square, sums = np.ones((2, 2)), np.zeros(2)
    np.fill_diagonal(square, a)
    np.add.at(sums, [0, 1, 1, 0], v)
    np.exp(sums, out=sums)
    return square @ sums


def on_the_model(model, a, v):
    for i in range(4):
        model.work[i] = a * v[i]
    return model.work


@pytest.mark.parametrize(
    "function",
    [
        filled_by_rows,
        aliased,
        accumulated,
        with_reused_buffer,
        masked_and_repeated,
        through_functions,
        on_the_model,
    ],
)
def test_updates_in_place(function):
    assert_follows_plain_numbers(function, second_order=True)
    assert type(np) is type(math)  # the stand-ins have gone again


@pytest.mark.parametrize("seed", range(12))
def test_random_updates_of_random_views(seed):
    views = [
        lambda x: x, lambda x: x[::-1], lambda x: x.T, lambda x: x.copy(), lambda x: x[[1, 0]],
        lambda x: x[:, ::-1], lambda x: np.flip(x), lambda x: np.asarray(x), lambda x: np.sin(x),
    ]  # fmt: skip
    places = [..., 0, (1, 1), (slice(None), 1), ([0, 1], [1, 0])]
    plan = np.random.default_rng(seed).integers(1000, size=(10, 5))

    def program(a, v):
        arrays = [v.reshape(2, 2), np.ones((2, 2))]
        for view, source, target, place, kind in plan:
            arrays.append(views[view % len(views)](arrays[source % len(arrays)]))
            changed, at = arrays[target % len(arrays)], places[place % len(places)]
            if kind % 2:
                changed[at] = a * arrays[-1][at]
            else:
                changed[at] += np.cos(arrays[-1][at])
        return [v, *arrays]

    assert_follows_plain_numbers(program)


SHAPES = {
    **dict.fromkeys(("lognorm", "weibull_min", "gamma", "invgamma", "chi2", "t"), (1.7,)),
    "beta": (1.5, 2.5),
    "poisson": (2.5,),
    "binom": (7, 0.3),
    "bernoulli": (0.3,),
    "nbinom": (2.5, 0.3),
    "betabinom": (7, 1.5, 2.5),
    "geom": (0.3,),
}
SEVERAL = {
    "dirichlet": (np.array([0.2, 0.3, 0.5]), np.array([1.5, 2.0, 0.7])),
    "multinomial": (np.array([[2, 0, 3], [1, 1, 1]]), 5, np.array([0.2, 0.3, 0.5])),
    "multivariate_normal": (Y[:6].reshape(3, 2), X[:2], np.array([[2.0, 0.5], [0.5, 1.0]])),
}


@pytest.mark.parametrize("name", DISTRIBUTIONS)
def test_distributions_are_scipys(name):
    for method, ours in DISTRIBUTIONS[name].items():
        if name in SEVERAL:
            arguments = SEVERAL[name]
        elif "pmf" in method:
            arguments = (np.array([-1, 0, 1, 1.5, 3, 7, 8]), *SHAPES[name])
        else:
            arguments = (np.array([-90, -1, 0.5, 0.9, 2.0, 5.0, 30.0]), *SHAPES.get(name, ()), 0.2, 1.9)
        with np.errstate(all="ignore"):
            assert ours(*arguments) == pytest.approx(
                getattr(getattr(stats, name), method)(*arguments), rel=1e-10
            )


@pytest.mark.parametrize("name", SPECIAL)
def test_special_functions_are_scipys(name):
    x, y = np.array([0.02, 0.3, 0.9]), np.array([2.5, 7.0, 1.0])
    arguments = {
        **dict.fromkeys(("betaln", "beta", "xlogy", "binom", "comb"), (y, x)),
        **dict.fromkeys(
            ("expit", "log_expit", "log_ndtr", "softmax"), (np.array([-700, -21, -19, 0.3, 800]),)
        ),
        "polygamma": (2, x),
        "gamma": (x - y,),
        "lambertw": (np.array([-0.36, 0.02, 3, 1e9]),),
    }.get(name, (x,))
    assert SPECIAL[name](*arguments) == pytest.approx(getattr(special, name)(*arguments), rel=1e-10)


def into_a_shared_array(a, v):
    total = 2 * X[:4]
    same = total
    total += v
    return same


def into_integers(a, v):
    counts = np.zeros(4, dtype=int)
    counts[0] = 10 * a
    return counts


@pytest.mark.parametrize("engine", ["compiled", "autograd"])
@pytest.mark.parametrize(
    ("function", "message"),
    [
        (into_a_shared_array, r"(?s)line \d+: .*\n    total \+= v\n.*x = x \+ y"),
        (into_integers, r"(?s)line \d+: .*counts\[0\] = .*only arrays of floats"),
        (lambda a, v: float(a), r"(?s)test_everyday_numpy.py, line \d+: .*Leave out float"),
        (
            lambda a, v: (v * FRAME.x).std(),
            "is .* on ordinary numbers, and .* while it is differentiated.*pandas",
        ),
        (lambda a, v: (v * pd.Series(GAPPY)).sum(), "on ordinary numbers, and nan"),
        (lambda a, v: stats.poisson(a).cdf(2), "cannot be differentiated"),
    ],
)
def test_what_cannot_be_followed_is_refused(function, message, engine):
    with pytest.raises(InputError, match=message):
        admbpy.fit(model_of(function), {}, engine=engine)


def test_a_plain_mistake_keeps_numpys_own_error():
    with pytest.raises(IndexError, match="index 4 is out of bounds"):
        admbpy.fit(model_of(lambda a, v: v[4]), {})


class Line(admbpy.Model):
    def data(self, read):
        self.x, self.y = read.vector("x", read.count("n")), read.vector("y", 12)

    def parameters(self, declare):
        declare.number("a"), declare.number("b", phase=2)


@pytest.mark.parametrize("offset", [0, 1])  # with 0, the first run changes nothing
def test_an_objective_that_wears_its_data_away_is_refused(offset):
    class Wearing(Line):
        def objective(self, p, run):
            errors = self.y
            errors -= p.a + p.b * self.x + offset
            return np.sum(errors**2)

    with pytest.raises(InputError, match="changes the data y each time"):
        admbpy.fit(Wearing, {"x": X, "y": Y})


@pytest.mark.parametrize("offset", [0, 1])
def test_an_array_on_the_model_starts_each_run_as_it_was_made(offset):
    class Reusing(Line):
        def data(self, read):
            super().data(read)
            self.errors = self.y.copy()

        def objective(self, p, run):
            self.errors -= p.a + p.b * self.x + offset
            run.sdreport("first", self.errors[0])
            return np.sum(self.errors**2)

    fit = admbpy.fit(Reusing, {"x": X, "y": Y})
    assert fit.verdict.ok
    expected = [INTERCEPT - offset, SLOPE, Y[0] - INTERCEPT - SLOPE * X[0]]
    assert fit.table.estimate.tolist() == pytest.approx(expected)


@pytest.mark.parametrize("engine", ["compiled", "autograd"])
def test_changes_to_parameters_and_reported_arrays_stay_in_the_model(engine, write_model, command, folder):
    methods = """
    def data(self, read):
        self.x, self.y = read.vector("x", 12), read.vector("y", 12)
    def parameters(self, declare):
        declare.number("a"), declare.number("b", phase=2), declare.fixed("offset", [5.0])
    def objective(self, p, run):
        offset = p.offset
        offset /= 10
        p.b = np.exp(p.b)
        mu = p.a + p.b * self.x + offset[0]
        run.sdreport("fitted", mu), run.report("fitted", mu), run.sdreport("base", np.full_like(mu, p.a))
        mu -= self.y
        return 0.5 * np.sum(mu**2) / 0.09
    def write_report(self, p, run, stream):
        p.a, p.offset[0] = 0, 0
        super().write_report(p, run, stream)
    """
    (folder / "m.dat").write_text(" ".join(map(str, [*X, *Y])))
    assert command("run", write_model(methods), "--engine", engine).code == 0
    expected = {"a": INTERCEPT - 0.5, "b": math.log(SLOPE), "offset": 5}
    assert read_par("m.par").values == pytest.approx(expected, rel=1e-6)
    table = read_std("m.std").set_index("name")
    assert table.value["a"] == pytest.approx(INTERCEPT - 0.5, rel=1e-4)
    for fitted in (read_rep("m.rep")["fitted"], table.value["fitted"].to_numpy()):
        assert fitted == pytest.approx(INTERCEPT + SLOPE * X, rel=1e-4)
    assert table.sd["base"].to_numpy() == pytest.approx(0.18971, rel=1e-4)


@pytest.mark.parametrize("engine", ["compiled", "autograd"])
def test_random_effects_in_a_filled_array(engine):
    class Walk(admbpy.Model):
        def parameters(self, declare):
            declare.number("level"), declare.vector("steps", 4, random=True)

        def objective(self, p, run):
            state = np.full(4, p.level)
            for t in range(4):
                state[t:] += p.steps[t]
            return -stats.norm.logpdf(Y[:4], state).sum() - stats.norm.logpdf(p.steps).sum()

    covariance = np.eye(4) + np.minimum.outer(np.arange(1, 5), np.arange(1, 5))
    weights = np.linalg.solve(covariance, np.ones(4))
    level = weights @ Y[:4] / weights.sum()
    fit = admbpy.fit(Walk, {}, engine=engine)
    assert (fit.estimates["level"], fit.sd["level"]) == pytest.approx(
        (level, weights.sum() ** -0.5), rel=1e-5
    )
    assert fit.objective == pytest.approx(-stats.multivariate_normal.logpdf(Y[:4] - level, cov=covariance))
