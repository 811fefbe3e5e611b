"""The manager's part of the report on the two run reconstructions."""

import dataclasses
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import admbpy
from admbpy.files.dat import format_dat
from admbpy.report.assessment import refit_sections, sections
from admbpy.report.assessment.sensitivity import Variant, _ending
from admbpy.report.page import Page, Section
from admbpy.stocks.assessment import Assessment, Earlier, Goals
from admbpy.stocks.labels import Labels, recognise
from admbpy.templates.kuskokwim_chinook import table as kuskokwim_table

MODELS = ("kuskokwim_chinook", "yukon_summer_chum")


def declared(model):
    return admbpy.load_model(model).river(), admbpy.load_model(model).table_layout()


@pytest.fixture(scope="module")
def assessments():
    def assess(model):
        river, table = declared(model)
        return Assessment.of(river, admbpy.fit(model), Labels.of(table.read()), Goals.of(river))

    return {model: assess(model) for model in MODELS}


@pytest.fixture
def quick(monkeypatch):
    """Refits in this process, and figures built but not drawn."""
    monkeypatch.setattr("admbpy.parallel.jobs.worker_count", lambda _: 1)
    monkeypatch.setattr(Section, "figure", lambda *_: None)


@pytest.fixture
def small_table():
    """Twelve years, two weirs and one aerial survey."""
    table = pd.read_csv(kuskokwim_table.TABLE)
    others = [name for name in table if name[:2] in ("w.", "a.") and name not in ("w.geo", "w.kog", "a.kis")]
    return table[table.Year > 2010].drop(columns=others)


def test_kuskokwim_matches_the_published_report(assessments, folder, read_report, reference, quick):
    assessment, page = assessments["kuskokwim_chinook"], Page("", command=[])
    sections.add_summary(page, assessment, [])
    sections.add_series(page, assessment)
    sections.add_forecast(page, assessment)
    report = read_report(page.write("k.html"))
    published = pd.read_csv(reference / "kuskokwim_chinook/published_table2_run_escapement.csv", index_col=0)
    ours = pd.DataFrame(report.table("run_and_escapement").values()).set_index("Year").loc[published.index]
    gaps = ours.iloc[:, :6].to_numpy() - published.filter(regex="^(run|escapement)").to_numpy()
    assert np.abs(gaps / np.tile(ours.iloc[:, :3], 2)).max() < 5e-4  # of the run, or of its own limit
    for statement in (
        "Within Goal: 65,000 to 120,000",
        "Run in 2023 115,000 to 170,000",
        "Kwethluk weir, George weir, Kogrukluk weir.",
    ):
        assert statement in report.text
    assert report.table("forecast")["0.25"]["Run"] == pytest.approx(112_000, abs=1_200)


def test_kuskokwim_revisions_cvs_and_tributaries_match_the_report(
    assessments, folder, read_report, reference, quick
):
    assessment, page = assessments["kuskokwim_chinook"], Page("", command=[])
    published = pd.read_csv(reference / "kuskokwim_chinook/published_table2_run_escapement.csv", index_col=0)
    last_year = published[["previous_run", "previous_escapement"]].set_axis(["Run", "Escapement"], axis=1)
    last_year.dropna().iloc[::-1].to_csv("previous.csv")
    sections.add_series(page, assessment)
    sections.add_revisions(page, assessment, Earlier.read("previous.csv"))
    sections.add_tributaries(page, page.section("This year"), assessment)
    report = read_report(page.write("k.html"))
    revisions = pd.DataFrame(report.table("revisions").values())
    moved = (revisions["Run"] - revisions["Earlier run"]).abs()
    assert (moved.mean(), moved.max()) == pytest.approx((5_337, 65_574), rel=2e-3)
    cvs = pd.DataFrame(report.table("run_and_escapement").values())["CV of run"]
    assert cvs[1:].min() == pytest.approx(0.05, abs=0.005)
    statuses = [row["Against goal"] for row in report.table("tributary_goals").values()]
    assert statuses == ["within", "above", "within"]  # "2 were met, and 1 was exceeded"

    last_year.drop(columns="Run").to_csv("previous.csv")
    with pytest.raises(admbpy.InputError, match="no column Run"):
        Earlier.read("previous.csv")


def test_yukon_intervals_follow_from_admbs_standard_deviations(assessments, reference):
    assessment = assessments["yukon_summer_chum"]
    std = pd.read_csv(reference / "yukon_summer_chum/admb/yukon_summer_chum.std", sep=r"\s+")
    value, sd = std[std.name == "S"].iloc[:, 2:].to_numpy().T
    assert assessment.escapement.limits[1] == pytest.approx(value * np.exp(1.96 * sd / value), rel=5e-4)


def test_the_expected_counts_are_those_that_were_fitted(assessments):
    """At the optimum, an SD that is estimated is the root mean square of its residuals."""

    def rmse(model, kind):
        chosen = [project for project in assessments[model].projects if project.kind == kind]
        errors = np.concatenate(
            [np.log(p.observed[p.observed > 0] / p.expected[p.observed > 0]) for p in chosen]
        )
        return np.sqrt(np.mean(errors**2))

    p = assessments["kuskokwim_chinook"].fit.parameters
    for kind, name in (("weir", "log_cvw"), ("aerial survey", "log_cva"), ("catch rate", "log_cvq")):
        assert rmse("kuskokwim_chinook", kind) ** 2 == pytest.approx(np.log1p(np.exp(2 * p[name])), rel=1e-4)
    p = assessments["yukon_summer_chum"].fit.parameters
    for kind, name in (("weir", "ln_rwS"), ("aerial survey", "ln_raS"), ("escapement", "ln_ranvk")):
        assert rmse("yukon_summer_chum", kind) == pytest.approx(np.exp(p[name]), rel=1e-4)


def test_chances_agree_with_the_interval(assessments):
    escapement = assessments["kuskokwim_chinook"].escapement
    chances = [escapement.probability_below(limit[-1])[-1] for limit in escapement.limits]
    assert chances == pytest.approx([0.025, 0.975], abs=1e-5)


@pytest.mark.parametrize("model", MODELS)
def test_a_dat_is_cut_as_its_table_would_be(assessments, model):
    (river, table), assessment = declared(model), assessments[model]

    def assert_same(ours, stock, apart_from=()):
        for name in stock.data.keys() - apart_from:
            np.testing.assert_allclose(ours[name], stock.data[name], rtol=1e-8, err_msg=name)

    for project in assessment.projects:
        if not project.sets_scale:
            assert_same(river.without(assessment.fit.data, project), table.read(drop=[project.name]))
    early = table.read(last_year=1994)
    assert len(early.weirs) < len(assessment.labels.names["weir"])
    # A table fills blank run timing with the mean of the years that are left.
    assert_same(_ending(assessment, None, 1994), early, apart_from={"testf"})


def test_a_dat_is_labelled_by_its_numbers_and_never_by_position():
    stock, rng = kuskokwim_table.build(), np.random.default_rng(3)
    whole = declared("kuskokwim_chinook")[0].counts(stock.data)
    known = whole, Labels.of(stock)
    for _ in range(20):
        first, order = int(rng.integers(0, 25)), rng.permutation(6)
        harvest = np.append(whole.harvest[first:], 30_000)
        harvest[-2] += 1  # revised since
        weirs, aerials = (
            np.pad(rows[:, first:], ((0, 0), (0, 1))) for rows in (whole.weirs[order], whole.aerials)
        )
        weirs[0] *= 1.5
        labels = recognise(dataclasses.replace(whole, harvest=harvest, weirs=weirs, aerials=aerials), known)
        assert labels.years == tuple(range(1976 + first, 2024))
        assert labels.names["weir"] == ("weir 1", *(stock.weirs[place] for place in order[1:]))
    stranger = recognise(dataclasses.replace(whole, harvest=whole.harvest + 1), known)
    assert (stranger.year(stranger.years[-1]), stranger.names["weir"][0]) == ("year 47", "weir 1")


def test_a_table_and_its_dat_give_the_refits_that_the_flags_give(command, small_table, read_report, quick):
    small_table.to_csv("mine.csv", index=False)
    outcome = command(
        "run", "kuskokwim_chinook", "--data", "mine.csv", "--report", "--goal", "200,000-250,000"
    )
    assert outcome.code == 0
    report = read_report("kuskokwim_chinook.html")
    assert report.sections[:8] == [
        *("This year", "Run and escapement", "Changes to earlier estimates", "Tributary goals"),
        "Forecast for 2023",
        *("Fit to each project", "Leave one out", "Retrospective"),
    ]
    assert "Below Goal: 200,000 to 250,000" in report.text
    assert "drainagewide" not in report.text
    assert "there is one aerial survey, which this model may follow exactly" in report.text
    left_out, peels = report.table("leave_one_out"), report.table("retrospective")
    assert list(left_out) == ["Commercial catch rate", "George weir", "Kogrukluk weir", "Kisaralik aerial"]
    assert [left_out["Kisaralik aerial"][name] for name in ("Fit", "Run")] == [
        "failed",
        None,
    ]  # the only survey
    fewer = admbpy.fit("kuskokwim_chinook", kuskokwim_table.build(small_table, drop=["w.kog"]).data)
    assert left_out["Kogrukluk weir"]["Run"] == pytest.approx(fewer.report["Total Run"][-1])
    earlier = admbpy.fit("kuskokwim_chinook", kuskokwim_table.build(small_table, last_year=2020).data)
    assert peels["2020"]["Escapement"] == pytest.approx(earlier.report["TotalEscapement"][-1])
    assert report.table("revisions")["2021"]["Earlier run"] == peels["2021"]["Run"]

    assert command("run", "kuskokwim_chinook", "-ind", "kuskokwim_chinook_fitted.dat", "--report").code == 0
    from_dat = read_report("kuskokwim_chinook.html")
    assert "found by matching its harvests" in from_dat.text
    assert from_dat.table("leave_one_out")["George weir"]["Run"] == pytest.approx(
        left_out["George weir"]["Run"]
    )
    assert from_dat.table("retrospective")["2020"]["Run"] == pytest.approx(peels["2020"]["Run"])


def test_a_failed_peel_is_named_and_leaves_no_rho(assessments, folder, read_report):
    assessment, page = assessments["kuskokwim_chinook"], Page("", command=[])
    high = dataclasses.replace(assessment.run, median=1.1 * assessment.escapement.estimate[:-1])
    high = dataclasses.replace(high, log_sd=high.log_sd[:-1])
    refit_sections._add_retrospective(page, assessment, {2021: Variant(high, high)})
    assert "rho for escapement is +0.100" in read_report(page.write("a.html")).text
    page.sections.clear()
    refit_sections._add_retrospective(
        page, assessment, {2021: Variant(high, high), 2020: Variant(problem="no luck")}
    )
    text = read_report(page.write("a.html")).text
    assert ("The fit to 2020 failed, and is not drawn: no luck." in text, "rho" in text) == (True, False)


def test_a_failed_fit_has_no_headline(command, small_table, read_report, quick):
    Path("mine.dat").write_text(format_dat(kuskokwim_table.build(small_table).data))
    assert command("run", "kuskokwim_chinook", "-ind", "mine.dat", "-maxfn", 3, "--report").code == 3
    report = read_report("kuskokwim_chinook.html")
    assert report.sections[0] == "Verdict"
    assert "The fit failed" in report.text
    assert "scapement" not in report.text


def test_a_copy_of_the_model_has_a_goal_to_edit(command, small_table, read_report, quick):
    assert command("init", "kuskokwim_chinook", ".").code == 0
    small_table.to_csv("kuskokwim_chinook.csv", index=False)
    original = Path("assessment.py").read_text()

    def run_with(ending):
        Path("assessment.py").write_text(f"{original}    retrospective_years = 0\n    {ending}\n")
        return command("run", "model.py", "--report")

    assert "GOAL must be (lower, upper)" in run_with("goal = (65,0, 120,0)").err
    assert run_with("goal, goal_source = (70_000, None), 'our own'").code == 0
    report = read_report("kuskokwim_chinook.html")
    assert "Goal: 70,000 or more" in report.text
    assert "The goal is our own." in report.text
    assert "Retrospective" not in report.sections

    broken = run_with("def projects(self, model, fit): return fit.report['renamed']")
    assert (broken.code, "assessment.py, line" in broken.err) == (0, True)
    report = read_report("kuskokwim_chinook.html")
    assert (report.sections[0], "KeyError: 'renamed'" in report.text) == ("Verdict", True)
