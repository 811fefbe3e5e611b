"""The run reconstructions against the reports' tables, and on data where ADMB does not converge."""

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose

import admbpy
from admbpy.templates.yukon_summer_chum.table import assemble

YUKON = "yukon_summer_chum"
SCENARIOS = {
    "baseline": {},
    "k50": {"efN": np.full(37, 50.0)},
    "sd_1": {"SDRec": 1.0, "SDma": 1.0},
    "sd_025": {"SDRec": 0.25, "SDma": 0.25},
}


@pytest.mark.parametrize("scenario", SCENARIOS)
def test_yukon_table_3(scenario, reference):
    published = pd.read_csv(reference / YUKON / "published_table3_likelihood.csv", index_col=0)[scenario]
    if scenario == "baseline":  # a misprint: the column adds up only with this value
        published["andreafsky_aerial"] = 16.75
    fit = admbpy.fit(YUKON, admbpy.read_data(YUKON) | SCENARIOS[scenario], hessian=False)
    p, terms = fit.parameters, fit.report
    weir, east, west, pilot, anvik = terms["tfr"]
    ages, recruitment, maturity = terms["tf"]
    corrected = p["ln_alpha"] + np.mean(p["ln_Rdevs_re"] ** 2) / (2 * (1 - p["phi"] ** 2))
    ours = [
        ages,
        weir,
        east + west,
        pilot,
        anvik,
        sum(terms["tfw"]),
        sum(terms["tfa"]),
        recruitment,
        maturity,
    ]
    ours += [fit.objective, p["ln_alpha"], corrected, 10 * p["s_beta"], p["phi"]]
    assert_allclose(ours, published[:-1], atol=0.015)
    s_msy = p["ln_alpha"] / p["s_beta"] * 1e6 * (0.5 - 0.07 * p["ln_alpha"])
    assert s_msy == pytest.approx(published["s_msy"], abs=1)


def test_yukon_data_as_printed(reference):
    table = pd.read_csv(reference / YUKON / "input_appendix_a_as_printed.csv")
    table.loc[table["year"] == 2014, "pilot_sd"] = 57732  # blank in the appendix
    fit = admbpy.fit(YUKON, table)
    assert fit.verdict.ok
    assert fit.objective == pytest.approx(157.043795, abs=1e-6)


@pytest.mark.parametrize("last_year", range(2004, 2015))
def test_yukon_with_fewer_years(last_year, reference):
    optima = pd.read_csv(reference / YUKON / "admb_retrospective_objectives.csv", index_col=0)["optimum"]
    fit = admbpy.fit(YUKON, assemble(last_year=last_year))
    assert fit.verdict.ok
    # ADMB, started at either, stays in both of the minima that the shortest series has.
    minima = [optima[last_year], *([31.380828] if last_year == 2004 else [])]
    assert any(fit.objective == pytest.approx(minimum, abs=1e-6) for minimum in minima)


@pytest.fixture(scope="module")
def kuskokwim():
    return admbpy.fit("kuskokwim_chinook")


def test_kuskokwim_table_2(kuskokwim, reference):
    published = pd.read_csv(reference / "kuskokwim_chinook/published_table2_run_escapement.csv")
    ln_run, sd = kuskokwim["log_trun"].to_numpy().T
    for column, z in (("", 0.0), ("_lower", -1.96), ("_upper", 1.96)):
        run = np.exp(ln_run + z * sd)
        for name, ours in (("run", run), ("escapement", run - kuskokwim.data["tcatch"])):
            # 0.05% of the run, or of its limit: ADMB's own upper limit for 1980 is 244 fish from the printed one.
            assert np.max(np.abs(ours - published[name + column]) / published["run" + column]) < 0.0005
    assert round(kuskokwim.report["Total Run"][-1]) == 142_496


def test_kuskokwim_table_3(kuskokwim, reference):
    published = pd.read_csv(reference / "kuskokwim_chinook/published_table3_parameters.csv", index_col=0)
    estimate, sd = kuskokwim.table.loc[published.index].to_numpy().T
    for column, z in (("estimate", 0.0), ("lower", -1.96), ("upper", 1.96)):
        assert_allclose(estimate + z * sd, published[column], atol=0.03)
    assert_allclose(
        published["observed_2022"] * np.exp(estimate), published["drainage_escapement_2022"], rtol=0.0005
    )
