"""`admbpy goal`, against Clark and Sandone's (2001) Anvik River results and closed forms."""

import json
import re

import numpy as np
import pandas as pd
import pytest

AGES = ["age_3", "age_4", "age_5", "age_6"]


@pytest.fixture
def broods(reference):
    table = pd.read_csv(reference / "anvik_chum/published_table10_brood.csv")
    return table[["brood_year", "spawners", "recruits"]]


@pytest.fixture
def runs(reference, broods):
    """The report's runs by age, as counts. Those to 1998 complete the broods to 1992."""
    table = pd.read_csv(reference / "anvik_chum/published_table06_run_by_age_model_2.csv").query(
        "year <= 1998"
    )
    table.insert(1, "run", table[AGES].sum(axis=1))
    table.insert(1, "escapement", table.year.map(broods.set_index("brood_year").spawners))
    return table


@pytest.fixture
def goal(command):
    def run(table, *options):
        table.to_csv("stock.csv", index=False)
        outcome = command("goal", "stock.csv", "--json", "--draws=200", *options)
        assert outcome.code == 0, outcome.err
        return json.loads(outcome.out, parse_constant=pytest.fail)

    return run


@pytest.fixture
def refusal(command):
    def run(table, *options):
        table.to_csv("stock.csv", index=False)
        outcome = command("goal", "stock.csv", "--json", *options)
        assert (outcome.code, outcome.out) == (1, "")
        return outcome.err

    return run


def simulated(n=30, spawners=(100, 2000), beta=1e-3, noise=None):
    escapements = np.random.default_rng(1).permutation(np.linspace(*spawners, n))
    noise = 0.1 * (-1) ** np.arange(n) if noise is None else noise
    recruits = escapements * np.exp(1.5 - beta * escapements + noise)
    return pd.DataFrame({"year": 1980 + np.arange(n), "S": escapements, "R": recruits})


def test_spawners_and_recruits_give_the_published_goal(goal, broods):
    result = goal(broods, "--bias-correct", "--draws=1000", "--method=bootstrap")
    slope, intercept = np.polyfit(broods.spawners, np.log(broods.recruits / broods.spawners), 1)
    assert (result["layout"], result["n_years"], result["warnings"]) == ("spawners and recruits", 22, [])
    assert (result["ln_alpha"], result["beta"]) == pytest.approx((intercept, -slope), rel=1e-9)
    assert np.exp(result["ln_alpha"] + result["sigma"] ** 2 / 2) == pytest.approx(3.597337, abs=3e-6)
    points = result["reference_points"]
    assert (points["s_msy"]["estimate"], points["msy"]["estimate"]) == pytest.approx(
        (517_827, 580_322), abs=2
    )
    assert points["s_msy"]["lower"] == pytest.approx(390_611, rel=0.04)  # their bootstrap, of Hilborn's S_msy
    assert points["s_msy"]["upper"] == pytest.approx(819_490, rel=0.1)


def test_conventions_change_reference_points_and_not_the_plain_fit(goal, broods):
    plain, hilborn = goal(broods), goal(broods, "--s-msy=hilborn", "--bias-correct", "--model=ricker")
    assert hilborn["reference_points"]["s_msy"]["estimate"] == pytest.approx(514_809, abs=2)
    scaled = plain["beta"] * plain["reference_points"]["s_msy"]["estimate"]
    assert (1 - scaled) * np.exp(plain["ln_alpha"] - scaled) == pytest.approx(1)  # the slope at S_msy
    for other in (hilborn, goal(broods, "--model=ricker-ar1"), goal(broods, "--model=beverton-holt")):
        assert all(other[key] == plain[key] for key in ("n_years", "ln_alpha", "beta", "sigma"))
        assert (
            other["reference_points"]["s_msy"]["estimate"] != plain["reference_points"]["s_msy"]["estimate"]
        )


def test_a_given_goal_is_measured_against_the_past_and_the_curve(goal, broods):
    result = goal(broods, "--goal=400,000-800,000")
    given = result["goals"][0]
    assert given["years_within"] == broods.spawners.between(400_000, 800_000).sum()
    assert given["yield_at_lower"] == pytest.approx(4e5 * np.expm1(result["ln_alpha"] - result["beta"] * 4e5))


def as_percentages(table):
    return table.assign(**{age: 100 * table[age] / table.run for age in AGES})


def as_european(table):
    parts = {"a0.2": table.age_3, "a0.3": table.age_4 / 4, "a1.2": table.age_4 * 3 / 4}
    return table.drop(columns=AGES).assign(**parts, **{"a1.3": table.age_5, "a2.3": table.age_6})


@pytest.mark.parametrize(
    "rewrite",
    [
        lambda table: table,
        as_percentages,
        as_european,
        lambda table: table.assign(**{age: table[age] / table.run for age in AGES}),
        lambda table: table.set_axis(["yr", "S", "N", "A3", "A4", "A5", "A6"], axis=1),
        lambda table: table.set_axis(
            ["Year", "Esc (fish)", "Total Run", "Age 3", "AGE 4", "Age-5", "age6"], axis=1
        ),
        lambda table: table.set_axis(["Year", "Tower", "Inriver", "0.2", "0.3", "0.4", "0.5"], axis=1),
        lambda table: table.iloc[::-1, ::-1],
    ],
)
def test_runs_with_ages_give_the_published_brood_table(goal, runs, broods, rewrite):
    result = goal(rewrite(runs))
    assert (result["layout"], result["n_years"]) == ("run with ages", 21)
    np.testing.assert_allclose(result["broods"]["recruits"][:21], broods.recruits[:21], atol=2)


def test_a_year_without_ages_is_not_guessed_unless_asked(goal, runs):
    runs.loc[runs.year == 1985, AGES] = np.nan
    result = goal(runs)
    assert result["n_years"] == 17
    assert any(note.startswith("broods 1979-1982, 1993-1998 lack") for note in result["notes"])
    assert goal(runs, "--unaged=mean")["n_years"] == 21


def test_pooling_ages_and_filling_complete_more_broods(goal, runs):
    pooled = goal(runs, "--ages=4-5")
    by_year = runs.set_index("year")
    expected = by_year.loc[1976, ["age_3", "age_4"]].sum() + by_year.loc[1977, ["age_5", "age_6"]].sum()
    assert (pooled["n_years"], pooled["broods"]["recruits"][0]) == (22, pytest.approx(expected))
    assert goal(runs, "--fill=scale")["n_years"] == 22


def test_harvest_stands_in_for_the_run(goal, runs):
    table = runs.assign(escapement=runs.escapement.fillna(runs.run / 2))
    harvested = table.assign(harvest=table.run - table.escapement)
    expected = goal(table)["broods"]
    assert goal(harvested.drop(columns="run"))["broods"] == expected
    assert goal(harvested.drop(columns="escapement"))["broods"] == expected


def test_escapements_alone(command, folder):
    counts = np.random.default_rng(0).permutation(np.arange(100, 2200, 100))
    pd.DataFrame({"Year": range(2000, 2021), "Weir": counts}).to_csv("stock.csv", index=False)
    result = json.loads(command("goal", "stock.csv", "--json").out)
    assert (result["layout"], result["n_years"]) == ("escapement only", 21)
    assert [(goal["lower"], goal["upper"]) for goal in result["goals"][:2]] == [(500, 1300), (400, 1400)]
    assert "Weir is taken for the spawners from its position" in result["warnings"][0]["message"]


@pytest.mark.parametrize(
    ("table", "codes"),
    [
        (simulated(), set()),
        (simulated(n=8), {"few_years"}),
        (simulated(spawners=(400, 1200)), {"low_contrast"}),
        (simulated(noise=0.3 * np.sin(np.arange(30) / 3)), {"autocorrelation"}),
        (simulated(beta=-2e-4), {"no_density_dependence", "draws", "no_goal"}),
        (simulated(spawners=(50, 500)), {"extrapolation"}),
        (simulated().eval("S = S / 1000"), {"units"}),
    ],
)
def test_warnings(goal, table, codes):
    assert {warning["code"] for warning in goal(table)["warnings"]} == codes


@pytest.mark.parametrize(
    "table",
    [
        simulated(beta=-2e-4),
        simulated(n=3, noise=0),
        simulated().eval("R = R / 9"),
        simulated().iloc[::2, :2],
    ],
    ids=["no density dependence", "exact fit", "below replacement", "escapements of even years"],
)
def test_every_kind_of_result_can_be_printed_and_drawn(command, folder, table):
    table.to_csv("stock.csv", index=False)
    outcome = command("goal", "stock.csv", "--report")
    assert outcome.code == 0, outcome.err
    page = (folder / "stock_goal.html").read_text(encoding="utf-8")
    assert outcome.out.count("WARNING") == len(re.findall("notice (warning|bad)", page))
    assert not re.search(r"\b(nan|inf)\b", outcome.out)


def test_the_text_says_what_each_column_was_taken_for(command, broods):
    broods.assign(Notes="x").to_csv("stock.csv", index=False)
    out = command("goal", "stock.csv", "--last-year=1990").out
    assert "brood_year = brood year, spawners = spawners, recruits = recruits" in out
    assert "not used: Notes" in out
    assert "left out 1991-1993, as asked" in out
    assert "fitted to 19 broods (1972-1990)" in out


def test_the_seed_fixes_the_intervals(goal, broods):
    assert goal(broods, "--seed=5") == goal(broods, "--seed=5")
    assert goal(broods, "--seed=5")["parameters"] != goal(broods, "--seed=6")["parameters"]


def test_names_rates_and_errors_are_not_taken_for_counts(goal, runs):
    others = {"Stock": "Anvik", "Escapement (SE)": 900, "Run %": 50, "Recruits/Spawner": 2}
    result = goal(runs.assign(**others))
    assert (result["unused_columns"], result["broods"]) == (list(others), goal(runs)["broods"])


def test_a_column_is_never_chosen_among_rivals(goal, refusal, broods):
    table = broods.assign(recruit75=2 * broods.recruits)
    assert "columns recruits and recruit75 could each be the recruits" in refusal(table)
    assert goal(table, "--recruits=Recruit75")["ln_alpha"] == pytest.approx(
        goal(broods)["ln_alpha"] + np.log(2)
    )


@pytest.mark.parametrize(
    ("change", "options", "message"),
    [
        (
            lambda t: t.rename(columns={"run": "Return"}),
            [],
            "could be each brood's return or each year's run",
        ),
        (lambda t: t.drop(columns="run"), [], "there are ages but no total"),
        (lambda t: t.rename(columns={"age_3": "Age 3-4"}), [], "column Age 3-4 is not one total age"),
        (
            lambda t: t.rename(columns={"age_3": "a0.2"}),
            [],
            "column age_4 is a total age, among European ages",
        ),
        (lambda t: t.rename(columns={"age_6": "A14"}), [], "column A14 would be age 14"),
        (lambda t: t.assign(A4=1), [], "columns E (age_4) and H (A4) name the same thing"),
        (
            lambda t: t.assign(run=t.run / 10),
            [],
            "row 2 (year 1972), column escapement: '457800.0' is more than",
        ),
        (lambda t: t.assign(cv_N=15), [], "column cv_N: '15' is too large for a CV"),
        (lambda t: t[:8], [], "a curve needs 3 or more complete broods, not 2"),
        (lambda t: t.iloc[:, :2], ["--model=ricker"], "needs recruits, or runs with ages"),
        (lambda t: t.iloc[:, :2], ["--bias-correct"], "--bias-correct does not apply"),
        (lambda t: simulated().assign(R=0), [], "row 2 (year 1980), column R: 0 fish has no logarithm"),
        (
            lambda t: t.assign(escapement=t.escapement * (t.year != 1980)),
            [],
            "(year 1980), column escapement: 0",
        ),
    ],
)
def test_what_is_wrong_or_ambiguous_is_refused(refusal, runs, change, options, message):
    assert message in refusal(change(runs), *options)
