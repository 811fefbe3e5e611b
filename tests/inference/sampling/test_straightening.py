"""The coordinates that NUTS finds for a curved posterior."""

import autograd.numpy as np
import numpy
import pytest
from numpy.testing import assert_allclose

import admbpy
from admbpy.inference.sampling import nuts
from admbpy.inference.sampling.shear import Shear, pull_back, to_position


def test_a_shear_inverts_and_has_the_stated_jacobian_and_gradient():
    rng, k, m = numpy.random.default_rng(3), 2, 7
    columns = rng.normal(size=(k + 1, k + 1 + m, m))
    columns[:, k + 1 :] = numpy.triu(columns[:, k + 1 :], 1)
    axes, logs = numpy.linalg.qr(rng.normal(size=(m, m)))[0], rng.normal(0, 0.3, (k + 1, m))
    shear = Shear(rng.permutation(k + m), *rng.normal(size=(2, k)), columns, logs, axes, numpy.eye(k))
    at, slope = rng.normal(size=(2, k + m))
    position, log_jacobian = shear.position(at)
    assert_allclose(shear.coordinates(position), at, atol=1e-9)

    def both(coordinates):
        return numpy.append(*shear.position(coordinates))

    differences = numpy.array([(both(at + h) - both(at - h)) / 2e-6 for h in 1e-6 * numpy.eye(k + m)])
    assert log_jacobian == pytest.approx(numpy.linalg.slogdet(differences[:, :-1])[1], abs=1e-6)
    arrays, result = shear.arrays(), numpy.empty(1 + k + m)
    to_position(*arrays, at, position)
    pull_back(*arrays, numpy.append(4.0, slope), result)
    assert_allclose(result, [4 - log_jacobian, *differences @ numpy.append(slope, -1)], atol=1e-6)


@pytest.fixture
def shears(monkeypatch):
    found, find = [], nuts.find_shear
    monkeypatch.setattr(nuts, "find_shear", lambda *given: found.append(find(*given)) or found[-1])
    return found


def test_a_curved_posterior_is_straightened_and_keeps_its_moments(model_of, shears):
    """Given `a`, which is standard normal, each x is normal about a squared."""

    def objective(p, run):
        return 0.5 * p.a**2 + np.sum(0.3 * p.a + 0.5 * ((p.x - p.a**2) / (0.1 * np.exp(0.3 * p.a))) ** 2)

    fit = admbpy.fit(model_of(objective, a={}, x={"size": 9}), {})
    posterior = admbpy.sample(fit, chains=2, draws=1500, warmup=300, seed=1)
    assert shears[0].order[0] == 0
    a, x = posterior["a"], posterior["x"]
    scaled = (x - a[:, None] ** 2) / (0.1 * np.exp(0.3 * a[:, None]))
    assert_allclose([a.mean(), a.std(), scaled.mean(), scaled.std()], [0, 1, 0, 1], atol=0.1)
    assert_allclose(
        posterior.statistics["log_density"].ravel(), -0.5 * a**2 - 2.7 * a - 0.5 * (scaled**2).sum(1)
    )


def test_a_normal_posterior_is_left_alone(model_of, shears):
    fit = admbpy.fit(model_of(lambda p, run: np.sum((p.x - p.a) ** 2) + p.a**2, a={}, x={"size": 9}), {})
    assert admbpy.sample(fit, chains=2, draws=1000, warmup=200, seed=1).mixed
    assert shears == [None]
