import numpy as np
import pandas as pd
import pytest
from pytest import approx
from scipy import stats

from admbpy import salmon
from admbpy.errors import InputError


def test_percentiles_are_r_quantile(anvik):
    goal = salmon.percentile_goal(anvik.spawners, measurement_error="low").goal
    assert (goal.lower, goal.upper) == approx((281_873.65, 727_074))


@pytest.mark.parametrize(
    ("largest", "error", "tier", "percentiles", "codes"),
    [
        (801, "high", 1, (20, 60), []),
        (801, "low", 2, (15, 65), []),
        (800, "high", 3, (5, 65), []),
        (300, "low", 3, (5, 65), ["low_contrast"]),
    ],
)
def test_tiers_follow_contrast_and_error(largest, error, tier, percentiles, codes):
    found = salmon.percentile_goal([*np.linspace(100, largest, 21), np.nan], measurement_error=error)
    assert (found.tier, found.n_years, [c.code for c in found.cautions]) == (tier, 21, codes)
    assert [found.goal.lower, found.goal.upper] == approx(100 + (largest - 100) * np.array(percentiles) / 100)


def test_percentile_method_warns_of_short_hard_fished_series():
    found = salmon.percentile_goal([0, 5, 90], measurement_error="low", harvest_rate=0.5)
    assert [caution.code for caution in found.cautions] == ["few_years", "zero_counts", "high_harvest_rate"]


def test_independent_risks_are_powers_of_students_distribution(anvik):
    risk, logs = salmon.risk_analysis(anvik.spawners), np.log(anvik.spawners)
    predictive = stats.t(21, logs.mean(), logs.std() * np.sqrt(23 / 22))
    assert risk.phi == 0
    assert risk.needless_action(400_000) == approx(predictive.cdf(np.log(400_000)) ** 3)
    assert risk.missed_action(400_000, 0.75) == approx(1 - predictive.cdf(np.log(1_600_000)) ** 3)
    assert risk.goal_for(0.1).lower == approx(np.exp(predictive.ppf(0.1 ** (1 / 3))))
    balanced = risk.balanced_goal(0.5).lower
    assert risk.needless_action(balanced) == approx(risk.missed_action(balanced, 0.5))


def test_autocorrelated_risk_is_sheppards_orthant_probability():
    counts = np.exp(10 + np.sin(np.arange(40) / 3))
    risk = salmon.risk_analysis(counts)
    assert risk.phi > 0.9
    assert [caution.code for caution in risk.cautions] == ["autocorrelation"]
    expected = 1 / 8 + (2 * np.arcsin(risk.phi) + np.arcsin(risk.phi**2)) / (4 * np.pi)
    assert risk.needless_action(np.exp(np.log(counts).mean())) == approx(expected)
    assert risk.to_frame().needless_action.is_monotonic_increasing


def test_forecasts_are_the_published_ones_for_2023(reference):
    folder = reference / "kuskokwim_chinook"
    runs = pd.read_csv(folder / "published_table2_run_escapement.csv").run
    simple = salmon.prior_year_forecast(runs)
    assert [round(bound / 5000) * 5000 for bound in (simple.lower, simple.upper)] == [115_000, 170_000]
    table, forecast = pd.read_csv(folder / "published_table5_pstar.csv"), salmon.p_star_forecast(runs)
    assert forecast.quantile(table.percent_below / 100) == approx(table.run.to_numpy(), abs=2000)


def test_p_star_harvest_carries_exactly_that_risk():
    forecast = salmon.LognormalForecast(150_000, 0.3)
    assert stats.lognorm(0.3, scale=forecast.median).mean() == approx(150_000)
    assert forecast.probability_below(65_000 + forecast.allowable_harvest(65_000, 0.2)) == approx(0.2)
    assert forecast.allowable_harvest(200_000, 0.2) == 0


def test_a_missing_run_drops_the_forecasts_on_both_sides():
    forecast = salmon.prior_year_forecast([100, 200, np.nan, 300, 400], window=None)
    assert (forecast.n_years, forecast.error) == (2, 0.375)


def test_trend_regressions_are_r_lm(anvik):
    trend = salmon.productivity_trend(anvik.spawners, anvik.recruits, anvik.brood_year)
    assert (trend.beta_year, trend.beta_density, trend.slope) == approx(
        (0.10153308, -0.60816602, -0.70984645)
    )
    found = trend.multiple_r_squared, trend.detrended_r_squared, trend.differenced_r_squared
    assert found == approx((0.3305403316, 0.2654486079, 0.4147972946))


def test_the_null_model_describes_recruits_that_ignore_spawners():
    random = np.random.default_rng(0)
    trend = salmon.productivity_trend(
        random.lognormal(9, 0.8, 2000), random.lognormal(9, 0.4, 2000), range(2000)
    )
    assert (trend.slope, trend.r_squared, trend.null_r_squared) == approx((-1, 0.8, 0.8), abs=0.03)


def test_synchrony_pairs_residuals_by_year(anvik):
    whole, part = (
        salmon.productivity_trend(t.spawners, t.recruits, t.brood_year) for t in (anvik, anvik[3:])
    )
    found = salmon.synchrony({"whole": whole, "part": part})
    correlation = np.corrcoef(whole.residuals[3:], part.residuals)[0, 1]
    assert (found.years[0], found.variance_share) == (1975, approx((1 + correlation) / 2))


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: salmon.percentile_goal([1, 2], measurement_error="low"), "3 or more"),
        (lambda: salmon.risk_analysis([1, 0, 3], [2001, 2002, 2003]), "0 in year 2002"),
        (lambda: salmon.risk_analysis([1, 2, 3], drops=[50]), "between 0 and 1"),
        (lambda: salmon.p_star_forecast([1, 2, np.nan]), "last year's"),
        (lambda: salmon.LognormalForecast(1e5, 0.3).quantile(50), "between 0 and 1"),
    ],
)
def test_refusals(call, message):
    with pytest.raises(InputError, match=message):
        call()
