"""Draws of a curve, against closed forms, dense quadrature and simulated stocks."""

import numpy as np
import pytest
from scipy import stats

from admbpy import InputError, salmon
from scripts import goal_coverage

CONVENTIONS = salmon.Conventions(s_msy="exact", bias_corrected=False)


def stock(seed, **case):
    return goal_coverage.simulate(goal_coverage.Case(**case), np.random.default_rng(seed))[1:]


def test_a_plain_ricker_fit_gets_the_t_intervals_of_its_regression():
    spawners, recruits = stock(0, broods=10)
    line = stats.linregress(spawners, np.log(recruits / spawners))
    draws = salmon.curve_draws(salmon.fit_ricker(spawners, recruits), 100_000)
    for values, centre, error in (
        (draws.beta, -line.slope, line.stderr),
        (draws.ln_alpha, line.intercept, line.intercept_stderr),
    ):
        assert (salmon.interval(values) - centre) / error == pytest.approx(
            stats.t.ppf([0.05, 0.5, 0.95], 8), abs=0.03
        )


def test_the_interval_of_a_strong_phi_holds():
    """A bootstrap of the innovations held it 75% of the time."""
    hits = []
    for seed in range(150):
        phi = salmon.bootstrap(salmon.fit_ricker(*stock(seed, phi=0.7), ar1=True), 200, seed=seed).phi
        hits.append(0.05 <= np.mean(phi < 0.7) <= 0.95)
    assert np.mean(hits) == pytest.approx(0.9, abs=0.06)  # 2.5 standard errors


@pytest.mark.parametrize(
    ("case", "options", "fit"),
    [
        ({"phi": 0.6}, {"productivity": "ar1"}, lambda *series: salmon.fit_ricker(*series, ar1=True)),
        ({"is_ricker": False}, {"curve": "beverton-holt"}, salmon.fit_beverton_holt),
    ],
)
def test_nuts_and_the_exact_draws_agree_across_gaps(case, options, fit):
    spawners, recruits = stock(1, broods=60, **case)
    recruits[[7, 8, 30]] = np.nan
    sampled = salmon.sample_curve(spawners, recruits, draws=3000, chains=2, **options).curve
    exact = salmon.curve_draws(fit(spawners, recruits), 20_000)
    for name in ("ln_alpha", "beta", "sigma", *["phi"] * ("phi" in case)):
        limits = salmon.interval(getattr(exact, name), 0.8)
        shares = np.mean(getattr(sampled, name)[:, None] < limits, axis=0)
        assert shares == pytest.approx([0.1, 0.5, 0.9], abs=0.06), name


def test_varying_productivity_is_the_random_walk_written_plainly():
    spawners, recruits = stock(2, broods=16, walk=0.3)
    years = np.delete(np.arange(18), [4, 5])
    posterior = salmon.sample_curve(spawners, recruits, years, productivity="varying", draws=4000, chains=2)

    # Regression with correlated errors, at each point of a grid of the two SDs. beta is far enough above 0.
    design, observed = np.column_stack([np.ones(16), -spawners / 1e5]), np.log(recruits / spawners)
    walk, weights, means = np.minimum.outer(years, years), [], []
    for sigma, step in np.stack(np.meshgrid(*[np.linspace(0.015, 1.5, 50)] * 2), axis=-1).reshape(-1, 2):
        precision = np.linalg.inv(sigma**2 * np.eye(16) + step**2 * walk)
        information = design.T @ precision @ design
        line = np.linalg.solve(information, design.T @ precision @ observed)
        left = observed - design @ line
        weights.append(
            np.sqrt(np.linalg.det(precision) / np.linalg.det(information))
            * np.exp(-left @ precision @ left / 2)
        )
        means.append([sigma, step, line[1], *(line[0] + step**2 * walk @ precision @ left)])
    drawn = np.column_stack(
        [posterior.curve.sigma, posterior.sigma_walk, 1e5 * posterior.curve.beta, posterior.ln_alphas]
    )
    gaps = (drawn.mean(axis=0) - np.average(means, axis=0, weights=weights)) / drawn.std(axis=0)
    assert np.abs(gaps).max() < 0.12
    assert posterior.curve_in(0, 17).ln_alpha == pytest.approx(posterior.curve.ln_alpha)


def test_the_cv_of_the_escapements_takes_their_error_out_of_sigma():
    truth, ranks = {"ln_alpha": 1.7, "beta": 1e-5, "sigma": 0.45}, []
    for seed in range(6):
        spawners, recruits = stock(seed, broods=60, cv=0.45)
        posterior = salmon.sample_curve(spawners, recruits, spawner_cv=0.45, draws=1200, chains=2)
        assert np.median(posterior.curve.sigma) < salmon.fit_ricker(spawners, recruits).curve.sigma
        ranks.append([np.mean(getattr(posterior.curve, name) < true) for name, true in truth.items()])
        assert np.log(np.median(posterior.spawners, axis=0)).std() < 0.9 * np.log(spawners).std()
    # One stock's truth may lie anywhere among its draws. The mean of six such ranks has an SD of 0.12.
    assert np.mean(ranks, axis=0) == pytest.approx([0.5] * 3, abs=0.25)
    with pytest.raises(InputError, match="CV of the spawners is missing in 2"):
        salmon.sample_curve(spawners, recruits, spawner_cv=[0.1, np.nan, *[0.1] * 58])


def test_overfishing_is_falling_short_on_the_low_side_alone():
    curve = salmon.Ricker(1.5, [1e-3, 2e-3])
    overfished = salmon.overfishing_profile(curve, CONVENTIONS, np.arange(1, 2000.0))
    starts = [
        salmon.yield_profile(salmon.Ricker(1.5, beta), CONVENTIONS).range(0.5).lower for beta in curve.beta
    ]
    assert overfished.at([starts[1] - 5, starts[1] + 5, starts[0] - 5, starts[0] + 5, 1900]).tolist() == [
        1,
        0.5,
        0.5,
        0,
        0,
    ]


def test_goals_keep_two_digits():
    assert salmon.GoalRange(48_500, 117_300).to_digits() == salmon.GoalRange(49_000, 120_000)
    assert salmon.GoalRange(0, np.inf).to_digits() == salmon.GoalRange(0, np.inf)
