"""The compiled engine against plain autograd, to second order."""

import autograd.numpy as np
import numpy
import pytest
import scipy.special
from autograd.scipy import special, stats

from admbpy.errors import InputError
from admbpy.tape import functions as fn
from admbpy.tape.boxes import elements, gather, record
from admbpy.tape.derivatives import gradient_tape
from admbpy.tape.engines import Compiled, Interpreted
from admbpy.tape.replay import Replay
from admbpy.tape.scalar import NotRecordable

UNARY = [
    np.sin, np.cos, np.tanh, np.arctan, np.negative, np.square, np.abs, np.arcsinh, special.erf, special.expit,
    lambda x: np.exp(np.sin(x)),
    lambda x: np.expm1(np.cos(x)),
    lambda x: np.log(1 + x * x),
    lambda x: np.log1p(x * x),
    lambda x: np.sqrt(1 + x**2),
    lambda x: np.arcsin(0.9 * np.sin(x)),
    lambda x: np.arccos(0.9 * np.sin(x)),
    lambda x: np.tan(np.sin(x)),
    lambda x: np.sinh(np.sin(x)) + np.cosh(np.cos(x)),
    lambda x: special.gammaln(2 + np.sin(x)),
    lambda x: special.psi(2 + np.cos(x)),
    lambda x: special.erfc(x),
    lambda x: (2 + np.sin(x)) ** 1.7,
    lambda x: np.clip(x, -0.5, 0.7),
    lambda x: x - np.floor(x),
    lambda x: x * x if x > 0.2 else np.sin(x),
]  # fmt: skip
BINARY = [
    np.add, np.subtract, np.multiply, np.maximum, np.minimum, np.logaddexp,
    lambda x, y: x / (2 + np.sin(y)),
    lambda x, y: (2 + np.sin(x)) ** np.cos(y),
    lambda x, y: np.arctan2(x, 2 + np.sin(y)),
    lambda x, y: np.where(x > y, x * y, np.cos(y)),
    lambda x, y: np.where((x > 0) & ~np.greater(y, 0.3), x, y * y),
    lambda x, y: x + 2 * y if x < y else x * y,
    lambda x, y: max(x, y + 0.1),
]  # fmt: skip


def assert_engines_agree(function, points):
    compiled, reference = Compiled(function), Interpreted(function)
    for point in points:
        value, gradient = compiled.value_and_gradient(point)
        true_value, true_gradient = reference.value_and_gradient(point)
        assert value == pytest.approx(true_value, rel=1e-11, abs=1e-12)
        assert compiled.value(point) == value
        numpy.testing.assert_allclose(gradient, true_gradient, rtol=1e-9, atol=1e-11)
        numpy.testing.assert_allclose(
            compiled.hessian(point), reference.hessian(point), rtol=1e-8, atol=1e-10
        )
    return compiled


@pytest.mark.parametrize("seed", range(40))
def test_random_expressions(seed):
    rng = numpy.random.default_rng(seed)
    plan = [(rng.random(), *rng.integers(1000, size=3)) for _ in range(14)]

    def function(x):
        pool = [x[0], x[1], x[2], 0.37]
        for kind, which, i, j in plan:
            left, right = pool[-1 - i % 4], pool[j % len(pool)]
            pool.append(
                UNARY[which % len(UNARY)](left) if kind < 0.5 else BINARY[which % len(BINARY)](left, right)
            )
        return sum(np.sin(term) for term in pool)

    assert_engines_agree(function, rng.normal(size=(5, 3)))


MATRIX = numpy.arange(12.0).reshape(3, 4) / 7
ROWS = numpy.array([3.0, 1.0, 4.0, 1.5])


def covariance(x):
    return np.outer(x, x) + np.diag(np.exp(x))


ARRAY_CODE = {
    "mixed list": lambda x: np.sum(np.exp(np.array([0.0, x[0], x[1] * x[2]]))),
    "concatenate": lambda x: np.sum(np.log(np.concatenate([[1.0], x**2])) * np.arange(5)),
    "stack": lambda x: np.sum(np.sin(np.stack([x, ROWS, x * x], axis=1)) @ MATRIX),
    "nested lists": lambda x: np.sum(np.array([[x[0], 1.0], [x[1] ** 3, x[2]]]) ** 2),
    "products": lambda x: np.dot(MATRIX @ x, np.einsum("ij,j->i", MATRIX, x**2)),
    "reductions": lambda x: np.prod(x) + np.mean(x**3) + np.std(x) + np.var(x, ddof=1) + np.sum(np.cumsum(x) ** 2),
    "extremes": lambda x: np.max(x) ** 2 + np.sum(np.min(MATRIX * x, axis=0) ** 3),
    "mask": lambda x: np.sum(x[x > 0] ** 3) + np.sum(ROWS[x > 0]) * x[0] + np.sum(x > 0) * x[1],
    "position": lambda x: x[np.argmax(x)] ** 3 + ROWS[int(np.floor(x[0])) % 4] * x[1],
    "sort": lambda x: np.sum(np.sort(x) ** 3 * ROWS),
    "any": lambda x: np.sum(x**3) if np.any(x > 1) else np.sum(x**2),
    "sum of truths": lambda x: np.sum(((x > 0) + (x > 0.5)) * x**2),
    "reshape": lambda x: np.sum(np.tile(x, 3).reshape(4, 3).T * MATRIX * np.roll(x, 1)) + np.sum(np.diff(x) ** 2),
    "logsumexp": lambda x: special.logsumexp(x) + np.sum(special.logsumexp(MATRIX * x, axis=1) ** 2),
    "solve": lambda x: ROWS @ np.linalg.solve(covariance(x), x) + np.sum(np.linalg.inv(covariance(x))),
    "determinant": lambda x: np.linalg.slogdet(covariance(x))[1] + np.linalg.det(covariance(x) - 1),
    "cholesky": lambda x: np.sum(np.linalg.cholesky(covariance(x))) + np.linalg.norm(x),
    "normal": lambda x: np.sum(stats.norm.logpdf(ROWS, x[0], np.exp(x[1])) + stats.norm.cdf(x)),
    "poisson": lambda x: np.sum(stats.poisson.logpmf(numpy.arange(4), np.exp(x))),
    "student": lambda x: np.sum(stats.t.logpdf(ROWS, 2 + np.exp(x[0]), x[1], np.exp(x[2]))),
    "gamma and beta": lambda x: np.sum(stats.gamma.logpdf(ROWS, np.exp(x)) + stats.beta.logpdf(0.3, np.exp(x), 2.0)),
    "rounding": lambda x: np.sum((np.round(x) + np.ceil(x) + np.sign(x) + x % 0.7) * x),
    "constant": lambda x: 3.0,
}  # fmt: skip


@pytest.mark.parametrize("name", ARRAY_CODE)
def test_array_code(name):
    assert_engines_agree(ARRAY_CODE[name], numpy.random.default_rng(1).normal(size=(4, 4)))


def test_jacobian_of_outputs_that_are_inputs_constants_or_repeats():
    def function(x):
        return np.concatenate([x[::-1], [4.0], x[:2] * x[8:10], x[:1]])

    point = numpy.arange(1.0, 20.0)
    numpy.testing.assert_array_equal(
        Compiled(function).jacobian(point), Interpreted(function).jacobian(point)
    )


def test_selects_need_one_recording_and_branches_one_each():
    points = numpy.array([[-1.0], [2.0], [-3.0], [0.5]])
    assert assert_engines_agree(lambda x: np.sum(np.where(x > 0, x**3, -x)), points).times_recorded == 1
    assert assert_engines_agree(lambda x: x[0] ** 3 if x[0] > 0 else -x[0], points).times_recorded == 2


def test_side_not_taken_may_be_nan():
    def function(x):
        [u] = elements(x)
        return gather([fn.select(u > 0, fn.log(u) * fn.sqrt(u), u * u)])[0]

    assert_engines_agree(function, numpy.array([[2.0], [-3.0], [0.0]]))


def test_detached_value_follows_the_point_but_has_no_derivative():
    def function(x):
        [u] = elements(x)
        return gather([fn.detach(u) * u])[0]

    compiled = assert_engines_agree(function, numpy.array([[2.0], [5.0]]))
    assert compiled.value_and_gradient(numpy.array([7.0])) == (49.0, [7.0])


@pytest.mark.parametrize("x", [0.01, 0.7, 3.0, 40.0, 1e6, -2.3])
def test_higher_derivatives_of_lgamma(x):
    tape = record(lambda v: special.gammaln(v[0]), [1.0])
    for order in range(4):
        tape = gradient_tape(tape)
        tape = tape.with_outputs(tape.outputs[1:])
        assert Replay(tape)([x])[0] == pytest.approx(scipy.special.polygamma(order, x), rel=1e-12)


def test_function_that_cannot_be_compiled_is_named():
    with pytest.raises(NotRecordable, match="j0"):
        record(lambda x: special.j0(x[0]), [1.0])


def test_value_kept_from_an_earlier_recording_is_refused():
    kept = []

    def function(x):
        kept.append(x[0])
        return x[0] * kept[0]

    record(function, [1.0])
    with pytest.raises(InputError, match="earlier evaluation"):
        record(function, [2.0])


@pytest.mark.parametrize("n", [5, 12, 40])
def test_many_columns_with_few_inputs_to_a_term(n):
    def function(x):
        return np.sum(np.exp(x[1:] * x[:-1]) / (1 + x[0] ** 2)) + np.log(np.sum(x[::3] ** 2))

    assert_engines_agree(function, numpy.random.default_rng(n).normal(size=(2, n)))


def test_a_ratio_of_one_quantity_to_itself_does_not_vary():
    for point in numpy.random.default_rng(1).uniform(0.1, 9, size=(20, 2)):
        jacobian = Compiled(lambda x: np.exp(x) / np.exp(x)[1]).jacobian(point)
        assert jacobian[0].all() and not jacobian[1].any()


def test_an_infinite_slope_spoils_only_its_own_column():
    jacobian = Compiled(lambda x: np.array([np.sqrt(x[0]) + 2 * x[1], x[2]])).jacobian(numpy.zeros(3))
    assert jacobian.tolist() == [[numpy.inf, 2, 0], [0, 0, 1]]
