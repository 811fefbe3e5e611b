"""The Yukon posterior against the report's tables, a converged reference, and ADMB's own -mceval.

The report's chain had not mixed, so the tolerances against it are its own distance from the converged reference.
"""

import shutil

import numpy as np
import pandas as pd
import pytest

import admbpy

NAME = "yukon_summer_chum"


@pytest.fixture(scope="module")
def fit():
    return admbpy.fit(NAME)


@pytest.fixture(scope="module")
def posterior(fit):
    with pytest.warns(admbpy.AdmbWarning, match="diverged"):  # at the penalty on low escapement
        return admbpy.sample(fit)


@pytest.fixture
def published(reference):
    return lambda name: pd.read_csv(reference / NAME / f"{name}.csv", index_col=0)


def test_default_nuts_converges_on_the_reference(posterior, published):
    r_hat, bulk, _ = posterior.parameter_measures.T
    assert len(r_hat) == 109 and r_hat.max() < 1.01 and bulk.min() > 400 and posterior.mixed
    assert posterior.divergences < 0.01 * len(posterior["phi"])
    draws, converged = posterior.draws.iloc[:, :109], published("hmc_posterior_summary")
    assert np.abs((draws.mean().to_numpy() - converged["mean"]) / converged["sd"]).max() < 0.2
    np.testing.assert_allclose(draws.std(), converged["sd"], rtol=0.15)


def test_table_4(posterior, published):
    table = published("published_table4_posterior")
    assert np.abs((posterior.draws.iloc[:, :109].mean().to_numpy() - table["mean"]) / table["sd"]).max() < 0.6


def test_table_5(posterior, published):
    table, run = published("published_table5_run_escapement"), posterior["N"]
    np.testing.assert_allclose(run.mean(axis=0), table["run"], rtol=0.05)
    np.testing.assert_allclose(posterior["S"].mean(axis=0), table["escapement"], rtol=0.05)
    np.testing.assert_allclose(run.std(axis=0) / run.mean(axis=0), table["run_cv"], atol=0.03)


def test_table_6(posterior, published):
    table = published("published_table6_ricker")
    correction = np.mean(posterior["ln_Rdevs_re"] ** 2, axis=1) / (2 * (1 - posterior["phi"] ** 2))
    ln_alpha = posterior["ln_alpha"] + correction
    s_eq = ln_alpha / (posterior["s_beta"] / 1e6)
    s_msy = s_eq * (0.5 - 0.07 * ln_alpha)
    finite = posterior["phi"] < 0.9  # the correction has no bound as phi nears 1, and so no mean
    np.testing.assert_allclose(
        [s_msy[finite].mean(), s_eq[finite].mean()], table.loc[["s_msy", "s_eq"], "mean"], rtol=0.03
    )
    np.testing.assert_allclose(
        np.quantile(s_msy, [0.025, 0.975]), table.loc["s_msy", ["lower", "upper"]], rtol=0.1
    )


def test_metropolis_says_that_it_has_not_mixed(fit):
    with pytest.warns(admbpy.AdmbWarning, match="109 parameters have not mixed"):
        posterior = admbpy.sample(fit, sampler="metropolis", chains=1, draws=100, thin=100)
    assert not posterior.mixed and "NOT MIXED" in str(posterior)


def test_mceval_of_admbs_chain_gives_admbs_post_samp(command, folder, reference):
    shutil.copy(reference / NAME / "admb" / f"{NAME}.psv", folder)
    for _ in range(2):  # a second run replaces the file
        outcome = command("run", NAME, "-mceval")
        assert (outcome.code, outcome.out) == (0, "")
    assert (folder / "post_samp.csv").read_text() == (reference / NAME / "admb" / "post_samp.csv").read_text()
