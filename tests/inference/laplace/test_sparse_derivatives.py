"""Sparse Jacobians, Hessians and inverses, against autograd and dense algebra on random structures."""

import autograd
import autograd.numpy as anp
import numpy as np
import pytest

from admbpy.inference.laplace.factor import Dense, Sparse, factor_for
from admbpy.tape import sparse_hessian as hessians
from admbpy.tape.boxes import record
from admbpy.tape.derivatives import gradient_tape
from admbpy.tape.sparse import Dependence

FIXED = 2


def random_function(rng, n, terms):
    """Terms in three inputs each, with a hub that touches all, a linear input and a NaN in a branch not taken."""
    i, j, k = rng.integers(FIXED, FIXED + n - 1, (3, terms))

    def function(z):
        safe = anp.where(z[i] > 0, anp.sqrt(anp.where(z[i] > 0, z[i], 1.0)), z[j] ** 3)
        return anp.sum(anp.exp(z[0] * z[i] * z[j]) + anp.sin(z[k] + z[FIXED]) * z[1] + safe) + 3 * z[-1]

    return function


@pytest.mark.parametrize("way", ["ByTape", "BySweeps"])
@pytest.mark.parametrize(("seed", "n", "terms"), [(0, 2, 1), (1, 12, 5), (2, 30, 20), (3, 20, 150)])
def test_hessian_and_its_weighted_gradient(monkeypatch, way, seed, n, terms):
    monkeypatch.setattr(hessians, "_SWEEP_COST", 1e9 if way == "ByTape" else 1e-3)
    rng = np.random.default_rng(seed)
    function = random_function(rng, n, terms)
    recorded_at, point = rng.uniform(-1, 1, (2, FIXED + n))
    hessian = hessians.sparse_hessian(gradient_tape(record(function, recorded_at)), FIXED)
    assert type(hessian).__name__ == way

    found = np.zeros((n, n))
    found[hessian.rows, hessian.columns] = hessian.values(point)
    expected = np.tril(autograd.hessian(function)(point)[FIXED:, FIXED:])
    np.testing.assert_allclose(found, expected, atol=1e-10)
    assert len(hessian.rows) <= n + 2 * terms

    weights = rng.normal(size=len(hessian.rows))
    places = hessian.rows + FIXED, hessian.columns + FIXED
    third = autograd.grad(lambda z: anp.dot(weights, autograd.hessian(function)(z)[places]))(point)
    for _ in range(2):  # the work arrays are left clean
        np.testing.assert_allclose(hessian.weighted_gradient(point, weights), third, rtol=1e-9, atol=1e-9)


@pytest.mark.parametrize("cost", [1e9, 1e-3])
def test_nan_in_a_branch_not_taken_reaches_no_derivative(monkeypatch, cost):
    monkeypatch.setattr(hessians, "_SWEEP_COST", cost)
    point = np.array([-2.0, 0.5])
    tape = record(lambda z: anp.where(z[0] > 0, anp.sqrt(z[0]) * z[1], z[0] ** 3 * z[1]), point)
    hessian = hessians.sparse_hessian(gradient_tape(tape), 0)
    np.testing.assert_allclose(hessian.values(point), [6 * -2 * 0.5, 3 * 4, 0])
    np.testing.assert_allclose(hessian.weighted_gradient(point, np.ones(3)), [6 * 0.5 + 6 * -2, 6 * -2])


def test_jacobian():
    def function(z):
        return anp.concatenate([z[1:] * anp.exp(z[:-1]), anp.cumsum(z**2), z[:2], np.ones(1)])

    point = np.linspace(-1, 1, 40)
    dependence = Dependence(record(function, point + 1))
    found = np.zeros((82, 40))
    found[dependence.rows, dependence.columns] = dependence.values(point)
    expected = autograd.jacobian(function)(point)
    np.testing.assert_allclose(found, expected, atol=1e-12)
    assert len(dependence.columns) == np.count_nonzero(expected)


def test_the_work_for_a_chain_with_a_hub_grows_linearly():
    def size(n):
        def function(z):
            return anp.sum((z[2:] - anp.tanh(z[0]) * z[1:-1]) ** 2) + anp.sum(anp.exp(z[1:] + z[0]))

        gradient = gradient_tape(record(function, np.ones(n)))
        hessian = hessians.sparse_hessian(gradient, 0)
        work = Dependence(gradient.with_outputs(gradient.outputs[1:])).work
        return np.array([work, hessian.cost * len(gradient), factor_for(hessian.rows, hessian.columns).work])

    assert np.all(size(2000) < 11 * size(200))


@pytest.mark.parametrize("kind", [Dense, Sparse])
@pytest.mark.parametrize(("n", "density"), [(1, 0), (30, 0), (60, 0.03), (200, 0.01), (40, 0.5)])
def test_factors(kind, n, density):
    rng = np.random.default_rng(n)
    half = np.eye(n) + rng.normal(size=(n, n)) * (rng.random((n, n)) < density)
    matrix = half @ half.T + np.eye(n)
    rows, columns = (places.astype(np.int32) for places in np.nonzero(np.tril(matrix)))
    factor = kind(rows, columns)
    for broken in (-matrix, 0 * matrix):
        assert not np.all(factor.update(broken[rows, columns]) > 0)
    pivots = factor.update(matrix[rows, columns])
    assert np.log(pivots).sum() == pytest.approx(np.linalg.slogdet(matrix)[1])
    sides = rng.normal(size=(n, 3))
    np.testing.assert_allclose(matrix @ factor.solve(sides), sides, atol=1e-10)
    np.testing.assert_allclose(factor.inverse_entries(), np.linalg.inv(matrix)[rows, columns], atol=1e-12)
