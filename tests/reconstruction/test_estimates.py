"""Any river's reconstruction against ADMB, closed forms and simulation."""

import numpy as np
import pandas as pd
import pytest
from scipy import stats

import admbpy
from admbpy.reconstruction import describe, reconstruct
from admbpy.reconstruction.model import PRIOR_LN_SD, PRIOR_MEDIAN
from admbpy.templates.kuskokwim_chinook.table import TABLE
from scripts.reconstruction_coverage import DESIGNS, simulate


def test_the_kuskokwim_table_gives_admbs_runs_and_sds(reference):
    std = pd.read_csv(reference / "kuskokwim_chinook/admb/kuskokwim_chinook.std", sep=r"\s+")
    par = admbpy.files.read_par(reference / "kuskokwim_chinook/admb/kuskokwim_chinook.par").values
    result = reconstruct(TABLE, method="ml")
    assert result.estimates["run"].to_numpy() == pytest.approx(
        np.exp([par[f"log_trun[{n}]"] for n in range(1, 48)]), rel=1e-4
    )
    assert result.estimates["run_cv"].to_numpy() == pytest.approx(
        std[std.name.str.startswith("log_trun")].iloc[:, 3], rel=1e-3
    )
    assert result.shares.loc["w.kwe", "share"] == pytest.approx(np.exp(-par["log_wesc"][0]), rel=1e-4)
    assert result.shares.loc["a.kis", "cv"] == pytest.approx(np.exp(par["log_cva"]), rel=1e-4)


def test_a_sonar_alone_is_corrected_by_the_harvests_on_each_side():
    table = pd.DataFrame({"year": [2020, 2021, 2022], "Sonar": [900.0, 500, 700], "Sonar SD": [90, 25, 140]})
    found = reconstruct(table.assign(**{"Catch below": 300, "Catch above": [100, 0, 50]})).estimates
    assert found["escapement"].tolist() == pytest.approx([800, 500, 650])
    assert found["run"].tolist() == pytest.approx([1200, 800, 1000])
    sd = np.sqrt(np.log1p((table["Sonar SD"] / table["Sonar"]) ** 2)) * table["Sonar"]
    assert (found["escapement_cv"] * found["escapement"]).tolist() == pytest.approx(sd.tolist())


def test_distances_order_any_number_of_sites_and_an_uncertain_harvest_adds_its_variance():
    table = pd.DataFrame({"year": [2020, 2021, 2022], "a": [1000, None, None], "b": [None, 400, None]})
    table = table.assign(c=[None, None, 300], sea=100, lower=50, upper=20)
    rows = [("sea", "harvest", 0, None, 0.2), ("lower", "harvest", 30, None, None)]
    rows += [("upper", "harvest", 90, None, None), ("a", "sonar", 10, 1, 0.1), ("b", "sonar", 60, 0.5, 0.1)]
    rows += [("c", "weir", "escapement", 1, 0.01)]
    found = reconstruct(
        table, pd.DataFrame(rows, columns=["column", "kind", "place", "share", "cv"])
    ).estimates
    assert found["escapement"].tolist() == pytest.approx([930, 780, 300])
    assert found["run"].tolist() == pytest.approx([1100, 950, 470])
    variance = 1000**2 * np.log1p(0.1**2) + 100**2 * np.log1p(0.2**2)
    assert found["run_cv"].iloc[0] * 1100 == pytest.approx(np.sqrt(variance))


def test_the_default_sds_are_those_of_the_exact_posterior():
    """One weir and an all but exact sonar: a year without sonar is a prediction from a sample of ratios."""
    ratios = np.array([0.3, -0.1, 0.25, -0.4, 0.0, -0.05])
    table = pd.DataFrame({"year": range(2010, 2017), "sonar": [*[5000.0] * 6, None], "sonar cv": 1e-3})
    found = reconstruct(table.assign(weir=[*(500 * np.exp(ratios)), 800], **{"harvest below": 0})).estimates
    ln_sd = np.linspace(-4, 3, 2000)
    density = np.exp(-5 * ln_sd - np.sum(ratios**2) / (2 * np.exp(2 * ln_sd)))
    density *= stats.norm.pdf(ln_sd, np.log(PRIOR_MEDIAN), PRIOR_LN_SD)
    variance = (1 + 1 / 6) * np.average(np.exp(2 * ln_sd), weights=density)
    assert found["escapement"].iloc[-1] == pytest.approx(8000)
    assert found["escapement_cv"].iloc[-1] == pytest.approx(np.sqrt(variance), rel=0.05)


def test_intervals_hold_the_truth():
    rng, held = np.random.default_rng(2), []
    for _ in range(8):
        table, truth = simulate(DESIGNS["middling"], rng)
        found = reconstruct(table).estimates.assign(truth=truth["escapement"]).dropna()
        held += found["truth"].between(found["escapement_lower"], found["escapement_upper"]).tolist()
    assert 0.88 < np.mean(held) < 0.995


def test_units_and_the_order_of_columns_change_nothing(river):
    other = river.iloc[:, ::-1].assign(**{"aerial 1": river["aerial 1"] / 1e4})
    pd.testing.assert_frame_equal(reconstruct(other).estimates, reconstruct(river).estimates, rtol=1e-4)


def test_years_without_a_count_have_no_estimate(river):
    projects = ["sonar", "weir 1", "weir 2", "aerial 1"]
    river.loc[[2015, 2024], projects] = np.nan
    river.loc[2024, ["harvest below", "harvest above"]] = np.nan
    river.loc[2015, "weir 3"] = 700
    result = reconstruct(river)
    assert result.estimates["run"].isna().tolist() == [year == 2015 for year in range(2013, 2024)]
    said = " ".join(result.warnings)
    assert "weir 3 cannot be used" in said and "count in 2015" in said and "estimates end there" in said


def test_maximum_likelihood_fails_aloud_when_an_error_collapses(river):
    result = reconstruct(river.assign(**{"weir 2": 2 * river["weir 1"]}), method="ml")
    assert "exactly and gives them no error" in result.failure
    with pytest.raises(admbpy.InputError, match="there are no estimates"):
        _ = result.estimates


def test_a_passage_below_the_harvest_above_it_fails(river):
    river.loc[2024, ["sonar", "weir 1", "weir 2", "aerial 1"]] = [100, np.nan, np.nan, np.nan]
    assert "2024 leave no escapement" in reconstruct(river).failure


def test_a_tributary_that_is_taken_for_the_whole_river_is_noticed(river):
    assert reconstruct(river).warnings == ()
    anvik = {"Anvik sonar": 0.4 * river["sonar"], "Anvik sonar cv": 0.1}
    assert any("Anvik sonar is on average -" in text for text in reconstruct(river.assign(**anvik)).warnings)
    assert (
        "The weirs count"
        in reconstruct(river.assign(sonar=river["sonar"] / 50, **{"harvest above": 0})).warnings[0]
    )


def test_errors_that_are_too_small_for_the_scatter_are_noticed(river):
    projects = describe(river)
    projects.loc[projects["kind"] == "weir", ["cv", "group"]] = [0.03, "none"]
    assert "weir 1 is further from the fit" in " ".join(reconstruct(river, projects).warnings)


def test_progress_rises_to_one_and_can_stop_the_work(river):
    seen = []
    reconstruct(river, progress=seen.append)
    assert seen == sorted(seen) and seen[-1] == 1
    with pytest.raises(ZeroDivisionError):
        reconstruct(river, progress=lambda done: 1 / 0)
