import numpy as np
import pytest
from pytest import approx
from scipy.stats import multivariate_normal

from admbpy import salmon
from admbpy.errors import InputError

SOCKEYE = salmon.Stages([(1, 2), (1, 3), (2, 2), (2, 3)], [0.1, 0.6, 0.8], freshwater_survival=0.5)
TRUTH = salmon.LifeCycle(SOCKEYE, 300, 4e7, [0.6], [0.3], 0.4, [0.2] * 4)


def simulate(n_years):
    spawners = np.random.default_rng(1).lognormal(12, 1, n_years)
    return np.arange(1950, 1950 + n_years), spawners, *TRUTH.simulate(spawners, seed=2)


@pytest.fixture(scope="module")
def fit():
    return salmon.fit_life_history(*simulate(30)[:3], SOCKEYE, survival_cv=None)


def test_adults_per_fry_follow_the_stages():
    young, old = 0.5 * 0.6, 0.5 * 0.4 * 0.5
    early, late = 0.1 * 0.6 * 0.3, 0.1 * 0.6 * 0.7 * 0.8
    assert TRUTH.adults_per_fry(bias_corrected=False) == approx(
        [young * early, young * late, old * early, old * late]
    )


def test_the_corrected_curve_is_the_mean_of_simulated_broods():
    returns, _ = TRUTH.simulate(np.full(200_000, 1e5))
    assert TRUTH.curve().recruits(1e5, bias_corrected=True) == approx(returns.sum(axis=1).mean(), rel=0.004)


def test_known_rates_are_recovered_with_two_freshwater_ages():
    *data, deviations = simulate(400)
    found = salmon.fit_life_history(*data, SOCKEYE, survival_cv=None)
    known = {
        "fry_per_spawner": 300,
        "fry_capacity": 4e7,
        "smolting[1]": 0.6,
        "maturation[2]": 0.3,
        "sigma": 0.2,
    }
    table = found.fit.table.loc[list(known)]
    assert found.cautions == ()
    assert (abs(table.estimate - list(known.values())) < 3 * table.sd).all()
    assert (table.sd < 0.06 * table.estimate).all()
    assert np.corrcoef(found.deviations, deviations)[0, 1] > 0.95


def test_the_likelihood_is_a_dense_normal_density(fit):
    _, spawners, returns, _ = simulate(30)
    cycle = fit.cycle
    entry = (np.arange(30)[:, None] + SOCKEYE.fresh).ravel()
    covariance = cycle.survival_sd**2 * (entry[:, None] == entry) + np.diag(np.tile(cycle.class_sds, 30) ** 2)
    mean = np.log(np.outer(cycle.fry(spawners), cycle.adults_per_fry(bias_corrected=False))).ravel()
    assert fit.fit.objective == approx(-multivariate_normal(mean, covariance).logpdf(np.log(returns).ravel()))


def test_the_assumed_survivals_change_no_reference_point(fit):
    other = salmon.Stages(SOCKEYE.age_classes, [0.02, 0.3, 0.5], freshwater_survival=0.9)
    again = salmon.fit_life_history(*simulate(30)[:3], other, survival_cv=None)
    assert again.cycle.fry_per_spawner > 2 * fit.cycle.fry_per_spawner
    assert vars(again.cycle.curve()) == approx(vars(fit.cycle.curve()), rel=1e-5)


def catches(fit, escape):
    """Follow each brood forward, where the library looks back from each run."""
    runs, per_fry = np.zeros(40), fit.returns_per_fry(bias_corrected=True)
    caught = []
    for year in range(30):
        spawners = fit.spawners[year] if year < 6 else escape(year, runs[year])
        caught += [runs[year] - spawners] * (year >= 6)
        np.add.at(runs, year + np.array([4, 5, 5, 6]), fit.cycle.fry(spawners) * per_fry[year])
    return np.array(caught)


def test_a_policy_yields_what_a_plain_simulation_does(fit):
    search = salmon.search_policies(fit, [0, 80_000], [0.3, 0.7], bias_corrected=True)
    expected = catches(fit, lambda _, run: run - 0.7 * max(run - 80_000, 0)).mean()
    assert search.best(minimum_escapement=80_000, harvest_rate=0.7).mean_yield == approx(expected)


def test_no_change_to_the_foresight_plan_catches_more(fit):
    plan = salmon.foresight_plan(fit, bias_corrected=True)
    assert catches(fit, lambda year, _: plan.escapement[year - 6]) == approx(plan.catch, abs=1)
    for change in np.random.default_rng(0).normal(0, 0.02, (30, 24)):
        rates = np.clip(plan.harvest_rate + change, 0, 1)
        assert (
            catches(fit, lambda year, run, rates=rates: run * (1 - rates[year - 6])).sum() < plan.catch.sum()
        )


def test_returns_that_keep_rising_are_reported():
    years, spawners, returns, _ = simulate(30)
    rising = returns / TRUTH.fry(spawners)[:, None] * spawners[:, None] ** 1.4
    assert "no_density_dependence" in [
        c.code for c in salmon.fit_life_history(years, spawners, rising, SOCKEYE).cautions
    ]


def test_refusals():
    years, spawners, returns, _ = simulate(10)
    with pytest.raises(InputError, match="may not fall"):
        salmon.Stages([(0, 2)], [0.5, 0.4])
    with pytest.raises(InputError, match="consecutive"):
        salmon.fit_life_history(2 * years, spawners, returns, SOCKEYE)
    with pytest.raises(InputError, match=r"no fish of age 2.3"):
        salmon.fit_life_history(years, spawners, returns * [1, 1, 1, 0], SOCKEYE)
    with pytest.raises(InputError, match="one age class"):
        salmon.fit_life_history(
            years, spawners, returns[:, :1], salmon.Stages([(0, 1)], [0.03]), survival_cv=None
        )
