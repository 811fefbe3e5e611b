"""The approximation against closed forms, a Kalman filter, TMB and finite differences."""

import autograd
import autograd.numpy as np
import numpy
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from scipy.special import gammaln

import admbpy
from admbpy.api import prepare
from admbpy.inference.choosing import make_objective
from admbpy.inference.laplace import conditional


def normal(x, ln_sd):
    return np.sum(ln_sd + 0.5 * np.log(2 * np.pi) + 0.5 * x**2 * np.exp(-2 * ln_sd))


def marginal_of(model, **options):
    problem = prepare(model, {})
    return make_objective(problem, problem.start, problem.layout.last_phase, **options)


def one_way(model_of, groups, effects=None, mean=None):
    """A balanced one-way layout, with four observations a group."""
    rng = numpy.random.default_rng(groups)
    y = 3 + 1.5 * rng.normal(size=(groups, 1)) + rng.normal(size=(groups, 4))

    def objective(p, run):
        run.sdreport("first", p.mu + p.u[0])
        run.sdreport("contrast", p.u[0] - p.u[1])
        run.sdreport("total", np.sum(p.u))
        return normal(p.u, p.ln_between) + normal(y - p.mu - p.u[:, None], p.ln_within)

    effects = {"size": groups, "random": True, **(effects or {})}
    return y, model_of(objective, mu=mean or {}, u=effects, ln_between={}, ln_within={})


def squares(y):
    """Within groups and between them, and their degrees of freedom."""
    means = y.mean(axis=1)
    return np.sum((y - means[:, None]) ** 2), 4 * np.sum((means - y.mean()) ** 2), 3 * len(y), len(y)


@pytest.mark.parametrize(
    ("groups", "effects", "engine"),
    [
        (8, {}, "compiled"),
        (4, {}, "autograd"),
        (300, {}, "compiled"),
        (8, {"lower": -20, "upper": 50}, "compiled"),
        (8, {"scale": 30.0}, "compiled"),
    ],
)
def test_linear_mixed_model(model_of, groups, effects, engine):
    y, model = one_way(model_of, groups, effects)
    fit = admbpy.fit(model, {}, engine=engine)
    within, between, n_within, n_between = squares(y)
    residual, of_means = within / n_within, between / n_between
    expected = 0.5 * (
        y.size * (np.log(2 * np.pi) + 1) + n_within * np.log(residual) + groups * np.log(of_means)
    )
    assert fit.verdict.ok
    assert (fit.verdict.n_parameters, fit.verdict.n_effects) == (3, groups)
    assert fit.objective == pytest.approx(expected, abs=1e-8)
    assert fit.aic == pytest.approx(2 * expected + 6)
    variance = (of_means - residual) / 4
    assert_allclose(fit.estimates, [y.mean(), 0.5 * np.log(variance), 0.5 * np.log(residual)], atol=1e-7)

    # In (mu, ln of_means, ln residual) the information is diagonal.
    def rows(theta):
        mu, shrinkage = theta[0], 1 - np.exp(theta[2] - theta[1])
        u = shrinkage * (y.mean(axis=1) - mu)
        fixed = [mu, 0.5 * np.log((np.exp(theta[1]) - np.exp(theta[2])) / 4), 0.5 * theta[2]]
        return np.concatenate([np.array(fixed), u, np.array([mu + u[0], u[0] - u[1], np.sum(u)])])

    theta = np.array([y.mean(), np.log(of_means), np.log(residual)])
    slopes = autograd.jacobian(rows)(theta)
    unit = np.eye(groups)
    loadings = np.vstack([np.zeros((3, groups)), unit, unit[0], unit[0] - unit[1], np.ones(groups)])
    covariance = slopes @ np.diag(np.array([of_means / y.size, 2 / n_between, 2 / n_within])) @ slopes.T
    covariance += loadings @ loadings.T / (4 / residual + 1 / variance)
    assert_allclose(fit.table["estimate"], rows(theta), atol=1e-6)
    assert_allclose(fit.table["sd"], np.sqrt(np.diag(covariance)), rtol=1e-5)
    assert_allclose(fit.uncertainty.covariance, covariance, rtol=1e-4, atol=1e-6)
    assert_allclose(fit.covariance, covariance[:3, :3], atol=1e-6)
    assert list(fit.effects.index[:2]) == ["u[1]", "u[2]"]
    assert list(fit.derived.index) == ["first", "contrast", "total"]


def test_integrating_the_mean_out_too_gives_reml(model_of):
    y, model = one_way(model_of, 150)
    fit = admbpy.fit(model, {}, random="mu")
    within, between, n_within, n_between = squares(y)
    variances = [(between / (n_between - 1) - within / n_within) / 4, within / n_within]
    assert_allclose(np.exp(2 * fit.estimates), variances, rtol=1e-7)
    assert fit["mu"]["sd"].item() == pytest.approx(np.sqrt(between / (n_between - 1) / y.size), rel=1e-6)


def test_a_dev_vector_is_integrated_over_the_plane_where_it_sums_to_zero(model_of):
    y = np.array([1.0, -2.0, 0.5, 3.0, 1.5])
    model = model_of(
        lambda p, run: 0.5 * np.sum(p.u**2) + 0.5 * np.sum((y - p.mu - p.u) ** 2),
        mu={},
        u={"size": 5, "dev": True, "random": True},
    )
    fit = admbpy.fit(model, {})
    assert fit.objective == pytest.approx(
        np.sum((y - y.mean()) ** 2) / 4 + 2 * np.log(2 / (2 * np.pi)), abs=1e-9
    )
    assert_allclose(fit.effects["estimate"], (y - y.mean()) / 2, atol=1e-9)


def kalman(y, phi, ln_process, ln_observation):
    """The negative log-likelihood, and the last state's mean and variance."""
    process, observation = np.exp(2 * ln_process), np.exp(2 * ln_observation)
    mean, variance, total = 0.0, process / (1 - phi**2), 0.0
    for t, value in enumerate(y):
        if t:
            mean, variance = phi * mean, phi**2 * variance + process
        spread = variance + observation
        total = total + 0.5 * (np.log(2 * np.pi * spread) + (value - mean) ** 2 / spread)
        mean, variance = mean + variance / spread * (value - mean), variance * observation / spread
    return total, mean, variance


@pytest.mark.parametrize("solves_allowed", [0, 1e9])
def test_state_space_model_against_the_kalman_filter(model_of, monkeypatch, solves_allowed):
    monkeypatch.setattr(conditional, "_SOLVES_ALLOWED", solves_allowed)
    rng, n = numpy.random.default_rng(5), 120
    y = numpy.convolve(rng.normal(size=n), 0.8 ** np.arange(n))[:n] + 0.7 * rng.normal(size=n)

    def objective(p, run):
        run.sdreport("change", p.state[7:] - p.state[:-7])
        first = normal(p.state[0], p.ln_process - 0.5 * np.log(1 - p.phi**2))
        steps = normal(p.state[1:] - p.phi * p.state[:-1], p.ln_process)
        return first + steps + normal(y - p.state, p.ln_observation)

    model = model_of(
        objective,
        phi={"lower": -1, "upper": 1},
        ln_process={"phase": 2},
        ln_observation={},
        state={"size": n, "random": True, "phase": 2},
    )
    fit = admbpy.fit(model, {})
    theta = fit.estimates.to_numpy()
    value, mean, variance = kalman(y, *theta)
    assert fit.objective == pytest.approx(value, abs=1e-9)
    assert_allclose(autograd.grad(lambda t: kalman(y, *t)[0])(theta), 0, atol=1e-6)
    covariance = np.linalg.inv(autograd.hessian(lambda t: kalman(y, *t)[0])(theta))
    assert_allclose(fit.covariance, covariance, rtol=1e-5)
    slope = autograd.grad(lambda t: kalman(y, *t)[1])(theta)
    assert_allclose(fit.effects.iloc[-1], [mean, np.sqrt(variance + slope @ covariance @ slope)], rtol=1e-6)

    of_states, lag = fit.uncertainty.covariance[3 : 3 + n, 3 : 3 + n], np.eye(n)[7:] - np.eye(n)[:-7]
    assert_allclose(fit["change"]["sd"], np.sqrt(np.diag(lag @ of_states @ lag.T)), rtol=1e-9)


def test_poisson_mixed_model_against_tmb(model_of, reference):
    data, tmb = (pd.read_csv(reference / "poisson_mixed_model" / name) for name in ("counts.csv", "tmb.csv"))
    site, year, covariate, count = data.to_numpy().T

    def objective(p, run):
        ln_mean = (
            p.beta[0]
            + p.beta[1] * covariate
            + p.by_site[site.astype(int) - 1]
            + p.by_year[year.astype(int) - 1]
        )
        mean = np.exp(ln_mean)
        for name, value in {"sd": np.exp(p.ln_sd), "first_means": mean[:10], "total": np.sum(mean)}.items():
            run.sdreport(name, value)
        effects = normal(p.by_site, p.ln_sd[0]) + normal(p.by_year, p.ln_sd[1])
        return effects + np.sum(mean - count * ln_mean + gammaln(count + 1))

    model = model_of(
        objective, beta={"size": 2}, ln_sd={"size": 2}, by_site={"size": 120}, by_year={"size": 12}
    )
    fit = admbpy.fit(model, {}, random=["by_site", "by_year"])
    assert fit.uncertainty.file_names == list(tmb["name"][1:])
    assert fit.objective == pytest.approx(tmb["estimate"][0], abs=1e-7)
    assert_allclose(fit.table["estimate"], tmb["estimate"][1:], rtol=1e-7, atol=1e-7)
    assert_allclose(fit.table["sd"], tmb["sd"][1:], rtol=1e-5)


def differences(function, x, step=1e-5):
    return np.array(
        [(function(x + step * e) - function(x - step * e)) / (2 * step) for e in np.eye(len(x))]
    ).T


@pytest.mark.parametrize("shape", ["chain", "dense", "bounded", "branching", "weighted"])
def test_gradient_against_finite_differences(model_of, shape):
    rng, n = numpy.random.default_rng(2), 110 if shape == "chain" else 14
    counts = rng.poisson(4, n)

    def objective(p, run):
        u = np.cumsum(p.u) if shape == "dense" else p.u
        level = p.a + np.sin(u) * p.b + u
        if shape == "branching" and u[0] > 0.01:
            level = level + 0.1 * (u[0] - 0.01) ** 4
        run.sdreport("level", level[:3])
        terms = np.exp(level) - counts * level + p.ln_sd + 0.5 * p.u**2 * np.exp(-2 * p.ln_sd)
        if shape == "weighted":
            for i in range(n):
                run.weigh(i + 1, p.u[i])
            return np.dot(np.arange(1, n + 1), terms)
        return np.sum(terms) + np.sum(np.log(np.cosh(p.u[1:] - p.b * p.u[:-1])))

    bounds = {"lower": -0.2, "upper": 0.25} if shape == "bounded" else {}
    effects = {"size": n, "random": True, **bounds}
    marginal = marginal_of(model_of(objective, a={}, u=effects, b={"lower": -1, "upper": 1}, ln_sd={}))
    for x in ([1.2, 0.1, -0.5], [0.2, -0.2, -1.0], [2.5, 0.3, -0.8]):
        x = np.array(x)
        gradient = marginal.function.value_and_gradient(x)[1]
        assert marginal.function.mode(x).held.any() == (shape == "bounded")
        assert_allclose(gradient, differences(marginal.function.value, x), rtol=1e-6, atol=1e-5)
        derived = marginal.derived_function
        assert_allclose(derived.jacobian(x), differences(derived.values, x), atol=1e-6)
        natural = marginal.on_natural_scale().function.value_and_gradient(marginal.transform.natural(x)[0])
        assert_allclose(natural[1] * marginal.transform.slope(x), gradient, rtol=1e-7)
    assert (marginal.function.joint.function.times_recorded > 1) == (shape == "branching")


def test_weights_stand_for_repeated_groups(model_of):
    successes, repeats = np.arange(4), np.array([9, 5, 4, 7])

    def terms(p, k):
        logit = p.mu + np.exp(p.ln_sd) * p.u
        return 0.5 * p.u**2 + 0.5 * np.log(2 * np.pi) + 3 * np.log1p(np.exp(logit)) - k * logit

    def weighted(p, run):
        for i, weight in enumerate(repeats):
            run.weigh(weight, [p.mu, p.u[i : i + 1]])
        return np.dot(repeats, terms(p, successes))

    def in_full(p, run):
        return np.sum(terms(p, np.repeat(successes, repeats)))

    short, long = (
        admbpy.fit(model_of(objective, mu={}, ln_sd={}, u={"size": size, "random": True}), {})
        for objective, size in ((weighted, 4), (in_full, 25))
    )
    assert short.objective == pytest.approx(long.objective, abs=1e-9)
    assert_allclose(short.table[:2], long.table[:2], rtol=1e-6)


def test_with_every_fixed_effect_known_the_fit_is_the_smoother(model_of):
    y = np.array([1.0, 2.0, -3.0])
    model = model_of(lambda p, run: normal(p.u, 0.0) + normal(y - p.u, 0.0), u={"size": 3, "random": True})
    fit = admbpy.fit(model, {})
    assert fit.verdict.ok
    assert fit.objective == pytest.approx(normal(y, 0.5 * np.log(2)))
    assert_allclose(fit.table, np.stack([y / 2, np.full(3, np.sqrt(0.5))], axis=1))
