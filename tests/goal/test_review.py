"""What a goal review adds to a fit: past goals, the last review, and the files for a report."""

import json
import math
from dataclasses import replace
from xml.etree import ElementTree

import numpy as np
import openpyxl
import pandas as pd
import pytest

from admbpy import InputError, goal
from admbpy.report import spawner_recruit_figures
from admbpy.salmon import GoalRange

NAME = '=HYPERLINK("x")<b>'
HISTORY = {1980: (400_000.0, math.inf), 1990: (300_000.0, 600_000.0)}


@pytest.fixture
def broods(reference, folder):
    table = pd.read_csv(reference / "anvik_chum/published_table10_brood.csv")
    table = table[["brood_year", "spawners", "recruits"]]
    table.to_csv("anvik.csv", index=False)
    return table


def analysed(**settings):
    return goal.analyse(goal.read("anvik.csv"), goal.Settings(**{"draws": 500} | settings))


def test_the_command_of_a_review_gives_the_same_results(broods, command):
    reading = goal.read(
        "anvik.csv", goal.Corrections(leave_out=(1975, 1981), first_year=1973, recruits="C:C")
    )
    settings = goal.Settings(
        model="ricker-ar1",
        bias_correct=True,
        level=0.8,
        draws=200,
        goal=((4e5, 8e5), (3.5e5, math.inf)),
        goal_history=HISTORY,
        last_review=1988,
        round_to=25_000,
    )
    shares = []
    expected = goal.as_json(goal.analyse(reading, settings, shares.append))
    assert json.loads(command(*goal.command(reading, settings)[1:], "--json").out) == expected
    assert all(one["rounded_lower"] % 25_000 == 0 for one in expected["goals"])
    assert shares[-1] == 1


def test_the_chances_of_a_goal_are_those_of_the_profiles(broods):
    (analysis,) = analysed().analyses
    result = goal.as_json(analysis)
    lower, upper = result["profiles"]["escapement"][20:61:40]
    found = goal.chances(analysis, lower, upper)
    for kind, chances in (("profiles", found.targets), ("overfishing", found.overfishing)):
        assert chances == {name: tuple(result[kind][name][20:61:40]) for name in list(result[kind])[1:]}
    assert found.years_within == broods.spawners.between(lower, upper).sum()
    assert math.isnan(goal.chances(analysis, lower).expected_yield[1])


def test_the_last_review_is_the_same_model_on_its_own_broods(broods):
    then = goal.as_json(
        goal.analyse(goal.read("anvik.csv", goal.Corrections(last_year=1988)), goal.Settings(draws=500))
    )
    assert (
        goal.as_json(analysed(last_review=1988))["last_review"]["reference_points"]
        == then["reference_points"]
    )
    with pytest.raises(InputError, match="must be a brood year between 1972 and 1993"):
        analysed(last_review=2005)


def test_the_last_reviews_draws_need_their_multiplier(broods):
    pd.DataFrame({"lnalpha": [1.0, 1.0, 1.0], "beta": [0.1, 0.2, 0.4]}).to_csv("old.csv")
    with pytest.raises(InputError, match="is not per fish"):
        analysed(last_review="old.csv")
    before = goal.as_json(analysed(last_review="old.csv", multiplier=1e-5))["last_review"]
    assert before["reference_points"]["s_eq"]["estimate"] == pytest.approx(500_000)


@pytest.mark.parametrize(
    "text",
    [
        "yr,lb,ub\n1980,400000,NA\n1990,300000,600000\n",
        'Year,Upper,Lower\n1990,"600,000",3e5\n1980,,400000\n',
    ],
)
def test_past_goals_come_from_a_file(folder, text):
    (folder / "goals.csv").write_text(text)
    assert goal.read_goal_history("goals.csv") == HISTORY


def test_past_goals_come_from_the_tables_own_columns(broods):
    late, dated = broods.brood_year >= 1990, broods.brood_year >= 1980
    bounds = {
        "Goal lower": np.where(late, 3e5, np.where(dated, 4e5, np.nan)),
        "Goal upper": np.where(late, 6e5, np.nan),
    }
    broods.assign(**bounds).to_csv("anvik.csv", index=False)
    assert goal.read("anvik.csv").stocks[0].goals == HISTORY


def test_the_first_goal_has_a_colour_of_its_own_and_short_years_are_marked():
    goals = [GoalRange(10, 20 + n) for n in range(9)]
    history = {2001: GoalRange(10, 20), 2003: GoalRange(5, math.inf)}
    figure = spawner_recruit_figures.escapement_figure(range(2000, 2005), [7] * 5, goals, history=history)
    _, short, first, *others = figure.axes[0].containers
    assert [bar.get_center()[0] for bar in short] == pytest.approx([2001, 2002])
    assert first[0].get_facecolor() not in {bars[0].get_facecolor() for bars in others}


def test_the_report_has_its_tables_its_draws_and_its_figures(broods, folder):
    pd.DataFrame({"lnalpha": [1.0, 1.2], "beta": [1e-6, 2e-6]}).to_csv("old.csv")
    review = analysed(goal_history=HISTORY, last_review="old.csv", model="ricker-varying", draws=2000)
    report = goal.write_report(review, "out")
    assert set(report.files) == {path.relative_to(folder) for path in folder.glob("out/**/*.*")}
    figures = {
        path.stem for path in report.files if path.suffix == ".png" and path.read_bytes()[1:4] == b"PNG"
    }
    assert figures >= {
        "escapements",
        "curve",
        "overfishing",
        "last_review",
        "productivity",
        "residuals",
        "traces",
    }
    assert {
        path.stem for path in report.files if path.suffix == ".svg" and ElementTree.parse(path)
    } == figures

    sheets = pd.read_excel(report.workbook, sheet_name=None, header=1)
    assert set(sheets) == {path.stem for path in report.files if path.suffix == ".csv"}
    assert sheets["brood_table"].Recruits.tolist() == broods.recruits.tolist()
    assert sheets["egprocess_goals"].fillna(math.inf).set_index("yr").T.to_dict("list") == {
        year: list(span) for year, span in HISTORY.items()
    }
    assert list(sheets["draws"]) == ["lnalpha", "beta", "phi", "sigma"]
    beta = goal.as_json(review)["parameters"]["beta"]["estimate"]
    assert sheets["draws"].beta.median() == pytest.approx(beta, rel=0.01)


def test_a_stocks_name_stays_text_and_a_users_file_stays_put(broods, folder):
    counts = broods[["brood_year", "spawners"]]
    stacked = [counts.assign(stock=NAME), counts.assign(stock="../B", spawners=counts.spawners * 2)]
    pd.concat(stacked).to_csv("two.csv", index=False)
    (folder / "two_goal_tables").mkdir()
    (folder / "two_goal_tables/all_tables.xlsx").write_text("mine")
    review = goal.analyse(goal.read("two.csv"))
    report = goal.write_report(replace(review, analyses=review.analyses[:1]))
    assert (report.page.name, report.stocks[NAME].page.name) == (
        "two_goal_2.html",
        "two_HYPERLINK_x_b_goal.html",
    )
    assert (folder / "two_goal_tables/all_tables.xlsx").read_text() == "mine"
    cell = openpyxl.load_workbook(report.workbook)["stocks"]["A3"]
    assert (cell.value, cell.data_type, cell.quotePrefix) == (NAME, "s", True)
    assert "<b>" not in report.page.read_text(encoding="utf-8")


@pytest.mark.parametrize(
    ("settings", "message"),
    [
        ({"model": "ricker-varying", "method": "bootstrap"}, "has no method bootstrap"),
        ({"productivity_years": (1980, 1990)}, "--productivity-years does not apply"),
        ({"multiplier": 1e-5}, "applies only to a file of draws"),
        ({"level": 90}, "level must be a number from 0.5 to 0.999"),
        ({"model": "shepherd"}, "model must be one of"),
        ({"goal": ((5, 4),)}, "a goal runs from"),
    ],
)
def test_a_setting_that_cannot_apply_is_refused(broods, settings, message):
    with pytest.raises(InputError, match=message):
        analysed(**settings)
