"""`admbpy reconstruct`, as a user meets it."""

from pathlib import Path

import numpy as np
import pandas as pd
import pytest

from admbpy.reconstruction import reconstruct, write_report
from admbpy.report.page import Section


@pytest.fixture
def quick(monkeypatch):
    """Refits in this process, and figures built but not drawn."""
    monkeypatch.setattr("admbpy.parallel.jobs.worker_count", lambda _: 1)
    monkeypatch.setattr(Section, "figure", lambda *_, **__: None)


def test_a_described_river_gets_its_report(command, river, read_report, quick):
    river.loc[2016, ["weir 1", "weir 2", "aerial 1"]] = np.nan
    river.loc[2024, ["sonar", "weir 2", "aerial 1"]] = np.nan
    river.to_csv("river.csv")
    assert command("reconstruct", "river.csv", "--describe").code == 0
    projects = pd.read_csv("river_projects.csv", dtype=object, index_col=0)
    projects.loc["weir 2", ["name", "goal"]] = ["=Bear <b>Creek</b>", "1000"]
    projects.to_csv("river_projects.csv")
    outcome = command(
        "reconstruct", "river.csv", "--projects", "river_projects.csv", "--report", "--goal", "1-2"
    )
    assert outcome.code == 0 and "Against the goal: above" in outcome.out

    report = read_report("river_reconstruction.html")
    assert (
        "=Bear <b>Creek</b>" in report.text and "<b>" not in report.html and "nan" not in report.text.split()
    )
    assert report.table("tributary_goals")["'=Bear <b>Creek</b>"]["Against goal"] == "no count"
    assert report.table("run_and_escapement")["2016"]["Run"] is None
    left_out = report.table("leave_one_out")
    assert (
        "sonar" not in left_out and left_out["weir 1"]["Fit"] == "failed"
    )  # the only count of the last year
    earlier = reconstruct(river, last_year=2022).estimates.iloc[-1]
    peel = report.table("retrospective")["2022"]
    assert (peel["Run"], peel["Upper 95%"]) == pytest.approx((earlier["run"], earlier["escapement_upper"]))


def test_a_failed_fit_shows_no_number(command, river, read_report):
    river.assign(**{"weir 2": 2 * river["weir 1"]}).to_csv("river.csv")
    outcome = command("reconstruct", "river.csv", "--method", "ml", "--report")
    assert (outcome.code, "FAILED" in outcome.err, "Escapement" in outcome.out) == (3, True, False)
    assert read_report("river_reconstruction.html").sections[:2] == ["No estimates", "Data"]


def test_the_ages_of_harvest_and_escapement_are_weighted_by_their_fish(river):
    ages = pd.DataFrame({"H.1.2": 80, "H.1.3": 20, "E.1.2": 0.1, "E.1.3": 0.5, "E.2.2": 0.4}, river.index[1:])
    table = reconstruct(river, ages=ages).run_with_ages()
    young = (0.8 * table["harvest"] + 0.1 * table["escapement"]) / table["run"]
    assert table["age_4"].iloc[1:].tolist() == pytest.approx(young.iloc[1:].tolist())
    assert table["age_5"].iloc[1:].tolist() == pytest.approx((1 - young).iloc[1:].tolist())
    assert table["age_4"].isna().tolist() == [True] + [False] * 11


def test_runs_cvs_and_ages_go_to_admbpy_goal_in_one_step(command, river, quick, monkeypatch):
    river.to_csv("unaged.csv")
    assert "A goal needs ages" in command("reconstruct", "unaged.csv", "--set-goal").err
    assert not list(Path().glob("*.html"))

    class HandedError(Exception):
        pass

    def stop(model, data, **options):
        raise HandedError(data, options)

    river.assign(**{"age 2": 30, "age 3": 70, "efn": 50}).to_csv("river.csv")
    monkeypatch.setattr("admbpy.sample", stop)
    monkeypatch.setenv("ADMBPY_DEBUG", "1")
    with pytest.raises(HandedError) as handed:
        command("reconstruct", "river.csv", "--set-goal", "--seed", 7)
    (data, options), expected = handed.value.args, reconstruct(river).estimates
    assert options["seed"] == 7
    assert data["escapement"] == pytest.approx(expected["escapement"].to_numpy())
    assert data["escapement_cv"] == pytest.approx(expected["escapement_cv"].to_numpy())
    assert data["harvest"].ravel() == pytest.approx(expected["harvest"].to_numpy())
    assert data["age_counts"].tolist() == [[15, 35]] * 12


def test_a_report_counts_its_refits(river, folder, quick):
    seen = []
    write_report(reconstruct(river, last_year=2021), "river.html", progress=seen.append)
    assert len(seen) > 4 and seen == sorted(seen) and seen[-1] == 1
