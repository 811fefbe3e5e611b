"""Values called R's are from R 4.2.2 (lm, nls, arima, acf, pacf) on the Anvik brood table."""

import numpy as np
import pytest
from pytest import approx

from admbpy import salmon
from admbpy.errors import InputError


def simulated(seed, n=40, phi=0.0, beta=2e-5, spread=0.7, sigma=0.3, ln_alpha=1.5):
    random = np.random.default_rng(seed)
    spawners, errors = random.lognormal(10.5, spread, n), random.normal(0, sigma, n)
    for year in range(1, n):
        errors[year] += phi * errors[year - 1]
    return spawners, spawners * np.exp(ln_alpha - beta * spawners + errors)


def test_ricker_is_r_lm(anvik):
    fit = salmon.fit_ricker(anvik.spawners, anvik.recruits)
    found = fit.curve.ln_alpha, fit.curve.beta * 1e6, fit.curve.sigma, fit.p_value, fit.aic
    assert found == approx([1.131959089, 1.020521751, 0.5444903981, 0.0081547227, 39.5886527773], rel=1e-8)
    assert fit.standard_errors == approx({"ln_alpha": 0.2523682355, "beta": 0.347494671e-6}, rel=1e-8)
    assert salmon.acf(fit.residuals, 4) == approx([-0.10510112, -0.09094377, 0.30013470, -0.20556542])
    assert salmon.pacf(fit.residuals, 4) == approx([-0.10510112, -0.10312921, 0.28489527, -0.17354246])


@pytest.mark.parametrize(
    ("missing", "expected"),
    [
        ([], [-0.1785684654, 1.1228389808, 0.9833892786, 0.2640388145, 41.1692000504]),
        ([4, 11, 12], [0.02185238492, 1.05131570778, 1.02758375579, 0.24712166452, 35.36148155635]),
    ],
)
def test_ar1_is_r_arima_with_and_without_gaps(anvik, missing, expected):
    recruits = anvik.recruits.mask(anvik.index.isin(missing))
    fit = salmon.fit_ricker(anvik.spawners, recruits, anvik.brood_year, ar1=True)
    curve, n = fit.curve, fit.n_years
    found = curve.phi, curve.ln_alpha, curve.beta * 1e6, curve.sigma**2 * (n - 3) / n, fit.aic
    assert found == approx(expected, abs=2e-6)


def test_beverton_holt_is_r_nls(anvik):
    fit = salmon.fit_beverton_holt(anvik.spawners, anvik.recruits)
    found = (
        fit.curve.ln_alpha,
        fit.curve.beta * 1e6,
        fit.curve.sigma,
        fit.aic,
        fit.standard_errors["ln_alpha"],
    )
    assert found == approx([1.727699744, 4.251272264, 0.5362204606, 38.915236109, 0.8154306437], rel=1e-6)


@pytest.mark.parametrize("seed", range(3))
@pytest.mark.parametrize("kind", ["plain", "ar1", "beverton_holt"])
def test_fits_ignore_the_order_of_rows_and_the_unit(seed, kind):
    def fit(*data):
        return (
            salmon.fit_beverton_holt(*data)
            if kind == "beverton_holt"
            else salmon.fit_ricker(*data, ar1=kind == "ar1")
        )

    (spawners, recruits), years = simulated(seed, phi=0.5), np.arange(1970, 2010)
    order = np.random.default_rng(seed).permutation(40)
    first, second = (
        fit(spawners, recruits, years),
        fit(spawners[order] / 1e3, recruits[order] / 1e3, years[order]),
    )
    assert second.curve.beta / 1e3 == approx(first.curve.beta, rel=1e-5)
    assert (second.curve.ln_alpha, second.curve.phi) == approx(
        (first.curve.ln_alpha, first.curve.phi), abs=1e-5
    )


@pytest.mark.parametrize("ar1", [False, True])
def test_bootstrap_spread_is_the_standard_error_in_a_long_series(ar1):
    fit = salmon.fit_ricker(*simulated(1, n=200, phi=0.6 * ar1), ar1=ar1)
    draws = salmon.bootstrap(fit, 1000, seed=4)
    for name, error in fit.standard_errors.items():
        assert np.std(getattr(draws, name)) == approx(error, rel=0.1)
        assert np.mean(getattr(draws, name)) == approx(getattr(fit.curve, name), abs=0.35 * error)


def test_a_line_of_pink_salmon_is_correlated_from_brood_to_brood():
    data, even_years = simulated(3, phi=0.85), 1940 + 2 * np.arange(40)
    assert (
        salmon.fit_ricker(*data, even_years, ar1=True).curve.phi
        == salmon.fit_ricker(*data, ar1=True).curve.phi
    )
    assert [c.code for c in salmon.fit_cautions(salmon.fit_ricker(*data, even_years))] == ["autocorrelation"]


def test_bootstrap_repeats_with_its_seed(anvik):
    fit = salmon.fit_beverton_holt(anvik.spawners, anvik.recruits)
    first, again, other = (salmon.bootstrap(fit, 50, seed=seed).beta.tolist() for seed in (1, 1, 2))
    assert first == again != other


def test_durbin_watson_p_is_the_share_of_white_noise_with_a_lower_statistic(anvik):
    years = anvik.brood_year + 3 * (anvik.index > 10)
    fit = salmon.fit_ricker(anvik.spawners, anvik.recruits, years)
    design = np.stack([np.ones(22), anvik.spawners / 1e6], axis=1)
    noise = np.random.default_rng(0).normal(size=(22, 100_000))
    noise -= design @ np.linalg.lstsq(design, noise)[0]
    statistics = (np.diff(noise, axis=0)[np.diff(years) == 1] ** 2).sum(axis=0) / (noise**2).sum(axis=0)
    assert fit.durbin_watson_p == approx(np.mean(statistics < fit.durbin_watson), abs=0.005)


@pytest.mark.parametrize(
    ("settings", "codes"),
    [
        ({}, []),
        ({"n": 10, "spread": 1.0}, ["few_years"]),
        ({"spread": 0.15, "sigma": 0.05}, ["low_contrast"]),
        ({"phi": 0.85}, ["autocorrelation"]),
        ({"beta": -1e-5}, ["no_density_dependence"]),
        ({"beta": 2e-7}, ["no_density_dependence"]),
        ({"ln_alpha": -0.5}, ["below_replacement"]),
    ],
)
def test_each_caution_has_its_own_cause(settings, codes):
    fit = salmon.fit_ricker(*simulated(3, **settings))
    assert [caution.code for caution in salmon.fit_cautions(fit)] == codes


def test_a_beverton_holt_fit_says_when_it_ends_flat_or_straight():
    spawners = np.geomspace(1e3, 1e5, 20)
    wobble = np.exp(0.1 * (-1.0) ** np.arange(20))
    flat = salmon.fit_beverton_holt(spawners, 1e5 * spawners**-0.1 * wobble)
    straight = salmon.fit_beverton_holt(spawners, spawners**1.1 * wobble)
    assert "at_limit" in [caution.code for caution in salmon.fit_cautions(flat)]
    assert straight.curve.beta == 0
    assert "no_density_dependence" in [caution.code for caution in salmon.fit_cautions(straight)]


def test_recruits_in_exact_proportion_give_no_density_dependence():
    spawners = np.array([110.0, 230, 370, 410, 590])
    fit = salmon.fit_ricker(spawners, 3 * spawners)
    assert (fit.curve.beta, fit.p_value) == (0, 1)


@pytest.mark.parametrize(
    ("data", "message"),
    [
        (([1, 2, 3], [1, 2]), "recruits has 2 values, where 3"),
        (([1, 2, 3], [1, 0, 3], [2001, 2002, 2003]), "recruits is 0 in year 2002"),
        (([1, -2, 3], [1, 2, 3]), "spawners: value 2 is -2"),
        (([1, 2, 3], [1, 2, 3], [2001, 2001, 2003]), "year 2001 is given more than once"),
        (([1, 2, 3], [1, 2, 3], [1, 2.5, 3]), "whole numbers"),
        (([5, 5, 5], [1, 2, 3]), "same in every year"),
        (([1, 2, np.nan], [1, 2, 3]), "not 2"),
        (([1, 2, "many"], [1, 2, 3]), "numbers only"),
    ],
)
def test_unusable_data_is_refused_with_its_cause(data, message):
    with pytest.raises(InputError, match=message):
        salmon.fit_ricker(*data)
