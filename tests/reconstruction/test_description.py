"""How a table, or a table of projects, describes a river."""

import re

import numpy as np
import pandas as pd
import pytest

from admbpy import InputError
from admbpy.reconstruction import describe, reconstruct
from admbpy.reconstruction.river_table import RiverTable


@pytest.mark.parametrize(
    ("headings", "expected"),
    [
        (["George River Weir"], ("weir", "escapement", "estimated", "weir")),
        (["Chena tower", "SE Chena tower"], ("weir", "escapement", "estimated", "weir")),
        (["Bear weir", "Bear weir females"], ("weir", "escapement", "estimated", "weir")),
        (["Sonar", "Sonar lower", "Upper CI of sonar"], ("sonar", "passage", 1, "sonar")),
        (["Catch per unit effort"], ("catch rate", "run", "estimated", "catch rate")),
        (["a.kis"], ("aerial survey", "escapement", "estimated", "aerial survey")),
        (["Bethel sonar", "Bethel sonar (SD)"], ("sonar", "passage", 1, "none")),
        (["Late-run ARIS"], ("sonar", "passage", 1, "sonar")),
        (["Anvik tributary sonar"], ("sonar", "escapement", "estimated", "sonar")),
        (["M-R escapement", "cv_M-R escapement"], ("mark-recapture", "escapement", 1, "none")),
        (["Test catch rate"], ("catch rate", "run", "estimated", "catch rate")),
        (["Harvest above sonar"], ("harvest", "above", "", "")),
        (["harvest_1"], ("harvest", "", "", "")),
        (["In.river", "In.river.sd"], ("estimate", "run", 1, "none")),
        (["Inriver run", "Inriver run CV"], ("estimate", "passage", 1, "none")),
        *(
            ([heading], None)
            for heading in ("Total run", "Harvest rate", "Weir total", "Weir notes", "H.1.3")
        ),
    ],
)
def test_headings(headings, expected):
    found = describe(pd.DataFrame({"Year": [2020, 2021, 2022]} | dict.fromkeys(headings, 5.0)))
    rows = list(found[["kind", "place", "share", "group"]].itertuples(index=False, name=None))
    assert rows == ([expected] if expected else [])


@pytest.mark.parametrize(
    ("change", "message"),
    [
        (
            lambda t: t.rename(columns={"harvest above": "sport catch"}),
            "is sport catch taken below or above sonar",
        ),
        (lambda t: t.assign(**{"Total harvest": 5}), "Total harvest may include harvest below"),
        (
            lambda t: t.assign(**{"fish catch below": t.filter(like="harvest").sum(axis=1)}),
            "sum of the other",
        ),
        (lambda t: t.drop(columns="sonar"), "nothing sets the size of the runs"),
        (lambda t: t.assign(sonar=np.nan), "no count of sonar is left"),
        (lambda t: t.assign(**{"sonar cv": 10}), "year 2020, column sonar cv: 10 makes a CV of over 200%"),
        (lambda t: t.assign(**{"sonar cv": np.nan}), "needs an error above 0, not a blank"),
        (lambda t: t.rename(columns={"sonar cv": "sonar sd"}), "looks like a CV"),
        (lambda t: t.assign(**{"harvest below": np.nan, "harvest above": np.nan}), "no harvest is given"),
    ],
)
def test_a_table_that_would_give_wrong_runs_is_refused(river, change, message):
    with pytest.raises(InputError, match=re.escape(message)):
        reconstruct(change(river))


@pytest.mark.parametrize(
    ("cells", "message"),
    [
        ({"column": "sonr"}, "has no column 'sonr'; did you mean sonar?"),
        ({"column": "weir 1"}, "an earlier row has the column weir 1"),
        ({"kind": "drone"}, "the kind 'drone' is not one of"),
        ({"place": "below"}, "the place 'below' is not run, passage, escapement"),
        ({"place": 40}, "both as words, or as two different distances"),
        ({"share": -1}, "must be a number above 0"),
        ({"cv": "none"}, "needs a group"),
        ({"sd": "sonar cv"}, "a cv or an sd, and not both"),
        ({"goal": "high"}, "the goal must be LOW-HIGH"),
        ({"shares": 1}, "shares is repeated, or is not one of"),
    ],
)
def test_a_bad_table_of_projects_is_refused(river, cells, message):
    projects = describe(river)
    for heading, cell in cells.items():
        projects.loc[projects["kind"] == "sonar", heading] = cell
    with pytest.raises(InputError, match=re.escape(message)):
        reconstruct(river, projects.iloc[::-1])


def test_a_description_means_the_same_however_it_is_saved(river, folder):
    projects = describe(river).assign(name=lambda rows: "Río " + rows["column"])
    projects.loc[projects["column"] == "weir 1", ["share", "cv", "goal"]] = [0.125, 0.125, "4,100-7,500"]
    expected = RiverTable.read(river, projects).roles
    assert (expected[3].share, expected[3].goal) == (0.125, (4100, 7500))
    assert RiverTable.read(river, describe(river, projects)).roles == expected

    projects.to_csv("plain.csv", index=False, encoding="cp1252")
    projects.replace(0.125, "0,125").to_csv("european.csv", index=False, sep=";", encoding="utf-16")
    with pd.ExcelWriter("both.xlsx") as book:
        river.to_excel(book, sheet_name="Counts")
        projects.to_excel(book, sheet_name="Projects", index=False, startrow=2)
    for arguments in ((river, "plain.csv"), (river, "european.csv"), (river, "both.xlsx"), ("both.xlsx",)):
        assert RiverTable.read(*arguments).roles == expected


def test_cvs_in_percent_and_sds_are_read_as_cvs(river):
    expected = RiverTable.read(river).build().data["count_cv"]
    for heading, values in (("sonar CV (%)", 10), ("SD of sonar", 0.1 * river["sonar"])):
        table = river.drop(columns="sonar cv").assign(**{heading: values})
        assert RiverTable.read(table).build().data["count_cv"] == pytest.approx(expected)


def test_numbers_under_an_unknown_heading_are_warned_of(river):
    stock = RiverTable.read(river.assign(hbelow=5, remarks="high water")).build()
    assert [warning.split(" name no")[0] for warning in stock.warnings] == ["the headings hbelow"]
