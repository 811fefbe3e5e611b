"""One invented brood table, laid out as biologists keep theirs, gives the same broods."""

import csv
import json
import random
from pathlib import Path

import numpy as np
import pytest

from admbpy import InputError, goal
from tests.workbooks import workbook

YEARS = np.arange(2001, 2021)
_RANDOM = np.random.default_rng(5)
SPAWNERS = _RANDOM.integers(200, 1200, 20) * 100.0
RETURNS = np.round(
    (SPAWNERS * np.exp(1.9 - 1e-5 * SPAWNERS + 0.15 * _RANDOM.normal(size=20)))[:, None]
    * _RANDOM.dirichlet([20, 50, 20], 20)
)
RECRUITS = RETURNS.sum(axis=1)
AGES = [1.2, 1.3, 2.3]
HEADER = ["Brood Year", "Escapement", *AGES, "Total Return"]
BODY = [[int(y), s, *ages, sum(ages)] for y, s, ages in zip(YEARS, SPAWNERS, RETURNS.tolist(), strict=True)]
PLAIN = [[row[0], row[1], row[5]] for row in BODY]


def unfinished(absent):
    """Broods that have yet to return, under a total that adds up whatever is there."""
    return [
        [2021, 50_000, 30_000, 70_000, absent, 100_000],
        [2022, 60_000, 35_000, absent, absent, 35_000],
        [2023, 70_000, absent, absent, absent, 0],
    ]


EARLY = [[1999, None, None, None, 21_000, 21_000], [2000, 45_000, None, 60_000, 20_000, 80_000]]


def save(name, **sheets):
    if name.endswith(".csv"):
        with open(name, "w", newline="", encoding="utf-8") as file:
            csv.writer(file).writerows(*sheets.values())
        return name
    Path(name).write_bytes(workbook(**sheets))
    return name


@pytest.fixture
def read(folder):
    def read_rows(rows, name="stock.xlsx", **corrections):
        return goal.read(save(name, Data=rows), goal.Corrections(**corrections))

    return read_rows


def fitted(table):
    usable = ~np.isnan(table.spawners + table.recruits)
    return table.years[usable].tolist(), table.spawners[usable].tolist(), table.recruits[usable].tolist()


TRUTH = YEARS.tolist(), SPAWNERS.tolist(), RECRUITS.tolist()
STATUS = [["Complete"]] * 20 + [["Incomplete"]] * 2
LAYOUTS = {
    "by age": [HEADER, *BODY],
    "blank staircase": [HEADER, *EARLY, *BODY, *unfinished(None)],
    "staircase of zeros": [HEADER, *BODY, *unfinished(0)],
    "one step": [HEADER, *BODY, unfinished(None)[0]],
    "a total headed Total": [[*HEADER[:-1], "Total"], *BODY],
    "no total": [HEADER[:-1], *(row[:-1] for row in (*EARLY, *BODY, *unfinished(0)))],
    "only the staircase says brood": [["Year", *HEADER[1:-1], "SUM"], *BODY, *unfinished(None)],
    "only the ratio says brood": [
        ["Year", *HEADER[1:-1], "Total", "R/S"],
        *([*row, round(row[5] / row[1], 2)] for row in BODY),
    ],
    "headings over two rows": [
        ["Table 4. Big Creek sockeye salmon"],
        [],
        ["Brood", None, "Ages", None, None, "Total"],
        ["Year", "Escap.", *AGES, "Return"],
        *BODY,
        [None, None, None, None, "10-year average (2011-2020):", 7],
        ["a Includes estimates after the weir was pulled."],
    ],
    "ages under a merged heading": [
        ["Brood Year", "Parent Esc.", "Return by age", None, None, "Total"],
        [None, None, *AGES, "return"],
        *BODY,
        *unfinished(None),
    ],
    "ages without their points": [["byr", "ESCP", "12", "13", "23", "RTRN"], *BODY, *unfinished(".")],
    "ages as R writes them": [["BY", "spwn", "R1_2", "R1_3", "R2_3", "rec"], *BODY, *unfinished("NA")],
    "each age's year of return": [
        ["Brood Year", "Escpmt.", "Year", 1.2, "Year", 1.3, "Year", 2.3, "Return", "Year", "Return"],
        *(
            [y, s, y + 4, a, y + 5, b, y + 6, c, total, y + 4, 5]
            for y, s, a, b, c, total in (*BODY, *unfinished(None))
        ),
    ],
    "fish and then shares": [
        [*HEADER, None, *AGES],
        *([*row, None, *(np.array(row[2:5]) / row[5])] for row in BODY),
        *unfinished(None),
    ],
    "a status column": [
        ["Year", "Spawners", "Recruits", "Status"],
        *(row + status for row, status in zip([*PLAIN, [2021, 5, 6], [2022, 5, 6]], STATUS, strict=True)),
    ],
    "a column of notes": [
        ["Year", "Spawners", "Recruits", "Notes"],
        [*PLAIN[0], "Incomplete weir count"],
        *PLAIN[1:],
        [2021, 5, 6, "Age-6 returns are not yet complete"],
    ],
    "footnotes": [
        ["Year", "Spawners", "Recruits"],
        [*PLAIN[0], "a"],
        *PLAIN[1:],
        ["2021\u1d47", 50, 60],
        [2022, 50, "60*"],
        ["a Partial count; the weir washed out."],
        ["b", "Incomplete returns from this brood."],
        ["*Incomplete"],
    ],
    "a flag": [["BY", "S", "R", "Use"], [2000, 5, 6, 0], *([*row, 1] for row in PLAIN)],
    "words for numbers": [
        ["Year", "Spawners", "Recruits"],
        [2000, "No weir", 9],
        *PLAIN[:-1],
        [2020, f"{SPAWNERS[-1]:,.0f}a", RECRUITS[-1]],
        [2021, 5, "Incomplete"],
        [2022, 5, "b"],
    ],
    "zeros at both ends": [["Brood Year", "Escapement", "Return"], [2000, 0, 900], *PLAIN, [2021, 500, 0]],
    "scratch figures": [
        ["Year", "Spawners", "Recruits", None, "S", "R"],
        *([*row, None, row[1] / 1000, row[2] / 1000] for row in PLAIN),
        [None, None, None, None, 3, 4],
        [],
        [0.5, 17, 19],
        [12, 17, 19],
    ],
    "a table of shares below": [
        HEADER,
        *BODY,
        [],
        ["Proportion of the return"],
        ["Year", None, *AGES],
        *([row[0], None, 0.2, 0.5, 0.3] for row in BODY),
    ],
}


@pytest.mark.parametrize("suffix", [".xlsx", ".csv"])
@pytest.mark.parametrize("layout", LAYOUTS)
def test_every_layout_gives_the_finished_broods_and_accounts_for_the_rest(read, layout, suffix):
    (table,) = read(LAYOUTS[layout], f"stock{suffix}").stocks
    assert fitted(table) == TRUTH
    assert set(table.left_out) == set(table.years) - set(YEARS)
    assert any(note.startswith("the rows are brood years: ") for note in table.notes)
    assert [row.year for row in table.row_readings if row.used] == YEARS.tolist()
    assert all(row.reason for row in table.row_readings if not row.used)


def test_an_old_workbook_is_read():
    (table,) = goal.read(Path(__file__).with_name("old_workbook.xls")).stocks
    assert fitted(table) == ([2001, 2002, 2003], [500, 700, 900], [1500, 1800, 1700])


def test_the_command_fits_the_finished_broods_and_says_why_not_the_others(command, folder):
    save("stock.csv", Data=LAYOUTS["blank staircase"])
    result = json.loads(command("goal", "stock.csv", "--json", "--draws=100").out)
    slope, intercept = np.polyfit(SPAWNERS, np.log(RECRUITS / SPAWNERS), 1)
    assert (result["n_years"], result["ln_alpha"], result["beta"]) == pytest.approx((20, intercept, -slope))
    assert {one["year"]: one["reason"] for one in result["left_out"]} == {
        1999: "no escapement",
        2000: "unfinished: no count of age 4",
        2021: "unfinished: no count of age 6",
        2022: "unfinished: no count of ages 5-6",
        2023: "no return in the total",
    }
    text = command("goal", "stock.csv", "--draws=100", "--keep=2021", "--leave-out=2005,2007-2008").out
    assert "2005, 2007-2008: as asked" in text
    assert "fitted to 18 broods (2001-2004, 2006, 2009-2021)" in text


@pytest.mark.parametrize("seed", range(40))
def test_a_random_staircase_is_never_fitted(read, seed):
    pick, generator = random.Random(seed), np.random.default_rng(seed)
    ages = sorted(pick.sample([0.2, 1.1, 0.3, 1.2, 2.1, 1.3, 2.2, 1.4, 2.3, 2.4], pick.randint(4, 9)))
    totals = np.array([sum(divmod(round(10 * age), 10)) + 1 for age in ages])
    shares = generator.dirichlet(np.full(len(ages), 0.5)) * 0.8 + 0.2 / len(ages)
    years = np.arange(1980, 2012)
    fish = np.ceil(
        generator.lognormal(11, 0.5, (32, 1)) * shares * generator.uniform(0.7, 1.3, (32, len(ages)))
    )
    counted = (years[:, None] + totals >= pick.randint(1980, 1988)) & (years[:, None] + totals <= 2011)
    absent, has_total = pick.choice([None, 0, "NA", "-"]), pick.random() < 0.5
    rows = [
        [year, 40_000 + year, *np.where(seen, row, np.array(absent, object)), *[row @ seen] * has_total]
        for year, row, seen in zip(years, fish, counted, strict=True)
    ]
    header = [pick.choice(["Year", "Brood Year"]), "Esc", *ages, *["Total"] * has_total]
    whole = counted.all(axis=1)
    assert fitted(read([header, *rows], "stock.csv").stocks[0])[::2] == (
        years[whole].tolist(),
        fish[whole].sum(axis=1).tolist(),
    )


def test_a_brood_that_lacks_only_a_rare_age_is_fitted_with_a_warning(read):
    rows = [[*row[:5], 40, row[5] + 40] for row in BODY]
    rows[-1][5:] = None, BODY[-1][5]
    (table,) = read([[*HEADER[:5], 2.4, "Recruits"], *rows]).stocks
    assert fitted(table)[0] == YEARS.tolist()
    assert table.warnings[0].startswith("broods 2020 lack ages that are usually under 1%")


def test_a_total_from_elsewhere_stands_without_its_ages(read):
    (table,) = read([HEADER, [2000, 45_000, None, None, 20_000, 95_000], *BODY]).stocks
    assert table.recruits[0] == 95_000
    assert table.warnings[0].startswith("broods 2000 have a total that is not the sum")


@pytest.mark.parametrize(
    ("rows", "warning"),
    [
        (LAYOUTS["zeros at both ends"], "the broods just before may be partial"),
        ([["Year", "Escapement", "Return"], *PLAIN], "if it is each year's run, give --years calendar"),
        ([["BY", "S", "R"], *PLAIN[:5], *PLAIN[7:]], "there is no row for 2006-2007"),
        ([["BY", "S", "R"], *PLAIN, [None, 5, 6]], "row 22 has numbers but no year"),
        ([["BY", "S", "R", "R/S"], *([*row, row[2] / row[1] / 2] for row in PLAIN)], "column R/S is not"),
        (
            [[*HEADER[:-1], "7 or 8"], *BODY[:1], *([*row[:-1], 9] for row in BODY[1:])],
            "7 or 8 is not read as an age",
        ),
        (
            [["BY", "S", "R", "Status"], *([*r, "F" if r[0] < 2020 else "P"] for r in PLAIN)],
            "broods 2020 have 'P' in column Status",
        ),
        (
            [["BY", "S", "R"], *PLAIN, ["Returns for 2019-2020 are incomplete"]],
            "broods 2019-2020 are named in row 22",
        ),
        ([["Year", "Escapement", "Total"], *PLAIN], "column Total is not used"),
        ([["BY", "Female escapement", "R"], *PLAIN], "from a word of its heading"),
    ],
)
def test_a_doubt_is_a_warning(read, rows, warning):
    assert warning in " ".join(read(rows).stocks[0].warnings)


def test_a_table_that_could_be_either_stops_and_offers_both(read):
    rows = [["Year", *HEADER[1:-1], "Total"], *BODY]
    with pytest.raises(goal.UndecidedError, match="give --years brood or --years calendar") as stopped:
        read(rows)
    by_brood, by_calendar = (read(rows, **fields).stocks[0] for fields in stopped.value.choices.values())
    assert fitted(by_brood) == TRUTH
    assert (by_calendar.layout, by_calendar.run.tolist()) == ("run with ages", RECRUITS.tolist())


@pytest.mark.parametrize("total", ["Run", "Harvest"])
def test_a_blank_in_a_runs_last_year_is_no_staircase(read, total):
    rows = [[*row[:2], 20, 50, 30, row[5]] for row in BODY]
    rows[-1][2:5] = 45, 55, None
    (table,) = read([["Year", "Escapement", *AGES, total], *rows]).stocks
    assert (table.layout, table.warnings) == ("run with ages", ())


def test_a_harvest_under_brood_years_may_be_a_runs_or_a_broods(read):
    def with_total(heading):
        return read([[*HEADER[:-1], heading, "Harvest"], *([*row, row[5] - row[1]] for row in BODY)]).stocks[
            0
        ]

    for heading, layout in (("Total Run", "run with ages"), ("Return", "spawners and recruits")):
        assert with_total(heading).layout == layout
        assert "although the" in with_total(heading).warnings[0]
    with pytest.raises(goal.UndecidedError):
        with_total("Total")


def test_each_column_has_a_name_that_corrects_the_reading(read):
    rows = [["BY", "Esc", "Return", "Return", "Notes"], *([*row, 2 * row[2], "x"] for row in PLAIN)]
    with pytest.raises(goal.UndecidedError) as stopped:
        read(rows)
    assert list(stopped.value.choices.values()) == [{"recruits": "C:C"}, {"recruits": "D:D"}]
    (table,) = read(rows, ignore=("D:E",)).stocks
    assert fitted(table) == TRUTH
    assert [(one.letter, one.role) for one in table.column_readings[2:4]] == [("C", "recruits"), ("D", None)]


OTHER = [[year - 3, 3 * spawners + year, 2 * recruits] for year, spawners, recruits in PLAIN]
SHORT = ["Brood Year", "Spawners", "Recruits"]
SEVERAL = {
    "sheets": {"Notes": [["Read me"]], "Big": [SHORT, *PLAIN], "Little": [SHORT, *OTHER]},
    "names": {"A": [["River", *SHORT], *(["Big", *r] for r in PLAIN), *(["Little", *r] for r in OTHER)]},
    "merged names": {
        "A": [
            ["Stock", *SHORT],
            *(
                [None if r[0] != first else name, *r]
                for name, first, rows in (("Big", 2001, PLAIN), ("Little", 1998, OTHER))
                for r in rows
            ),
        ]
    },
    "titles": {"A": [["Big"], SHORT, *PLAIN, [], ["Little"], SHORT, *OTHER]},
    "titles under one heading": {"A": [SHORT, ["Big"], *PLAIN, ["Little"], *OTHER]},
}


@pytest.mark.parametrize("layout", SEVERAL)
def test_several_stocks_are_told_apart(folder, layout):
    big, little = goal.read(save("all.xlsx", **SEVERAL[layout])).stocks
    assert (big.name, little.name, fitted(big)) == ("Big", "Little", TRUTH)
    assert fitted(little) == tuple(map(list, zip(*OTHER, strict=True)))
    assert fitted(goal.read("all.xlsx", goal.Corrections(stock="big")).stocks[0]) == TRUTH


def test_one_bad_stock_does_not_hide_the_others(command, folder):
    save(
        "all.xlsx", **SEVERAL["sheets"], Bad=[SHORT, [2001, 5, "many"], [2002, 6, 7]], Few=[SHORT, *PLAIN[:1]]
    )
    result = json.loads(command("goal", "all.xlsx", "--json", "--draws=100").out)
    assert [one["stock"] for one in result["stocks"]] == ["Big", "Little"]
    assert "sheet Bad, row 2 (year 2001), column Recruits" in result["failed"]["Bad"]
    assert "needs 3 or more complete broods" in result["failed"]["Few"]
    text = command("goal", "all.xlsx", "--draws=100").out
    assert f"{result['stocks'][1]['reference_points']['s_msy']['estimate']:,.0f}" in text
    assert "WARNING: Bad is not analysed" in text
    assert "--goal is for one; give --stock NAME" in command("goal", "all.xlsx", "--goal=5-6").err


def test_versions_of_one_stock_are_not_passed_off_as_two(folder):
    harvest = [[year, spawners, recruits / 2] for year, spawners, recruits in PLAIN]
    sibling = [HEADER[:4], *(row[:4] for row in BODY)]
    reading = goal.read(save("all.xlsx", Return=[SHORT, *PLAIN], Yield=[SHORT, *harvest], Forecast=sibling))
    assert ["same escapements" in table.warnings[0] for table in reading.stocks] == [True, True]
    assert list(reading.passed_over) == ["Forecast"]


@pytest.mark.parametrize(
    "rows",
    [
        [["Kitoi Bay pink salmon"], SHORT, *PLAIN],
        [[*SHORT[:2], 0.1], *PLAIN],
        [SHORT, *([year, spawners * 6 ** (year % 2), recruits] for year, spawners, recruits in PLAIN)],
    ],
)
def test_the_lines_of_pink_salmon_are_pooled_only_with_a_warning(read, rows):
    assert "give --lines separate" in read(rows).stocks[0].warnings[-1]
    assert not read(rows, lines="pooled").stocks[0].warnings
    odd, even = read(rows, lines="separate").stocks
    assert (odd.name, fitted(odd)[::2]) == ("odd years", (TRUTH[0][::2], TRUTH[2][::2]))
    assert fitted(even)[0] == TRUTH[0][1::2]


def test_a_line_of_pink_salmon_gets_its_broods_from_catch_and_escapement(read):
    reading = read([["Year", "Escapement", "Harvest"], *PLAIN], return_age=2, lines="odd")
    broods = goal.as_json(goal.analyse(reading, goal.Settings(draws=100)))["broods"]
    assert broods["recruits"] == [*(SPAWNERS + RECRUITS)[2::2], None]


def test_a_year_that_is_missing_inside_the_table_is_refused(read):
    with pytest.raises(InputError, match="row 5, column Brood Year: the year is missing"):
        read([SHORT, *PLAIN[:3], [None, *PLAIN[3][1:]], *PLAIN[4:]])
