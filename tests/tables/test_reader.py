"""One table, saved in many ways, reads the same; what is wrong or ambiguous is named."""

import csv
import io
import random
import re
import zipfile

import numpy as np
import pytest

from admbpy.errors import InputError
from admbpy.tables.read import read_table
from tests.workbooks import workbook

CLEAN = "Year,S,R\n2001,850,2400.5\n2002,12300,\n2003,1234567,7000\n"
VALUES = {"years": (2001, 2002, 2003), "s": [850, 12300, 1234567], "r": [2400.5, None, 7000]}
ROWS = [["Year", "S", "R"], [2001, 850, 2400.5], [2002, 12300, None], [2003, 1234567, 7000]]


def values(table):
    named = (column for column in table.columns if column.heading and column.key != "notes")
    numbers = {c.key: [None if np.isnan(x) else x for x in table.numbers(c)] for c in named}
    return {"years": table.years, **numbers}


@pytest.fixture
def read(tmp_path):
    def read_content(content, **options):
        (tmp_path / "brood.csv").write_bytes(content.encode() if isinstance(content, str) else content)
        return read_table(tmp_path / "brood.csv", **options)

    return read_content


SAME = {
    "clean": CLEAN,
    **{
        name: ("Río\n" + CLEAN).encode(name)
        for name in ("utf-8-sig", "utf-16", "utf-16-be", "cp1252", "mac-roman")
    },
    "old mac line ends": CLEAN.replace("\n", "\r"),
    "tabs": CLEAN.replace(",", "\t"),
    "spaces": "Year  S  R\n2001  850 2400.5\n2002 12300 NA\n2003 1234567 7000\n",
    "decimal commas": "Year;S;R\n2001;850;2.400,5\n2002;12.300;\n2003;1.234.567;7.000\n",
    "thousands commas": 'Year,S,R\n"2,001",850,"2,400.5"\n"2,002","12,300",\n"2,003","1,234,567","7,000"\n',
    "thousands spaces": "Year;S;R\n2001;850;2\u00a0400,5\n2002;12\u202f300;\n2003;1 234 567;7'000\n",
    "sep line": "sep=;\n" + CLEAN.replace(",", ";"),
    "title": "Big Creek, by brood year; 2001, 2003\nSource,ADF&G\n\n" + CLEAN,
    "title that says year": "Brood year,2001 to 2003\n" + CLEAN,
    "units": CLEAN.replace("R\n", "R\n,fish,fish\n"),
    "average": CLEAN + "Average,415905.7,4700\n2001-2003,1,2\n5-yr avg,3,4\n",
    "worded rows below": CLEAN + "All years,3,4\nData from ADF&G, 2019\n",
    "a second page": CLEAN.replace("2003", "Year,S,R\n2003"),
    "another table below": CLEAN + "\nYear,Harvest,Run\n2004,5,7\n",
    "average without a label": CLEAN + ",415906,4700\n",
    "notes": CLEAN + '\nNote: no count in 2002, 2005\n2003 data are preliminary\n1,Weir out\n"Two\nlines"\n',
    "empty rows and columns": ",Year,,S,R\n,2001,,850,2400.5\n,,,,\n,2002,,12300,\n,2003,,1234567,7000\n",
    "headings": CLEAN.replace("Year,S,R", " BROOD_YEAR\u00a0, s ,r\u200b"),
    "year under another name": CLEAN.replace("Year", "Season"),
    "unsorted": "R,Year,S\n7000,2003,1234567\n2400.5,2001,850\n,2002,12300\n",
    **{
        f"missing as {mark}": CLEAN.replace("12300,", f"12300,{mark}")
        for mark in ("NA", "-", "\u2013", "#N/A")
    },
    "short row": CLEAN.replace("12300,", "12300"),
    "year with a footnote": CLEAN.replace("2003", "2003*"),
    "years typed ahead": CLEAN + "2004,,\n2005,,\n",
    "write.table": '"Year" "S" "R"\n"1" 2001 850 2400.5\n"2" 2002 12300 NA\n"3" 2003 1234567 7000\n',
    "write.csv": '"","Year","S","R"\n"1",2001,850,2400.5\n"2",2002,12300,NA\n"3",2003,1234567,7e+03\n',
    "merged headings": CLEAN.replace("Year,S,R", "Year,Fish,\n,S,R"),
    "xlsx": workbook(Data=ROWS),
    "xlsx with more": workbook(
        About=[["Read me"]],
        Data=[["Big Creek"], [], *([None, *row] for row in ROWS), [None, "Mean", "=AVERAGE(C4:C6)"]],
    ),
    "xlsx of text": workbook(Data=[ROWS[0], ["2001", " 850", "2,400.5"], ["2002", "12,300", "-"], ROWS[3]]),
    "two tables side by side": workbook(
        Data=[[*ROWS[0], None, "Year", "N"], *([*row, None, row[0] + 5, 1] for row in ROWS[1:])]
    ),
}


@pytest.mark.parametrize("name", SAME)
def test_saved_variants_read_alike(read, name):
    assert values(read(SAME[name])) == VALUES


def test_nothing_is_left_out_silently(read):
    assert read("Big Creek\n" + CLEAN + "2004,,\nAverage,1,2\n").notes == (
        "left out row 1, above the headings: 'Big Creek'",
        "left out row 7, not a year's data: 'Average'",
        "left out 2004, with no data",
    )


def test_ages_under_a_merged_heading(read):
    table = read("Year,Run,Age class,,\n,,3,4,1.3\n2001,100,5%,90%,5%\n")
    assert values(table) == {
        "years": (2001,),
        "run": [100],
        "age.3": [0.05],
        "age.4": [0.9],
        "age.1.3": [0.05],
    }


@pytest.mark.parametrize(
    ("text", "options", "spawners"),
    [
        ('Year,S\n2001,"1,234"\n2002,"5,678"\n', {}, [1234, 5678]),
        ("Year,S\n2001,1.234\n2002,5.678\n", {}, [1.234, 5.678]),
        ("Year;S\n2001;1,234\n2002;5,6\n", {}, [1.234, 5.6]),
        ("Year\tS\n2001\t1,234\n2002\t5,678,000\n", {}, [1234, 5678000]),
        ("Year\tS\n2001\t1,230\n2002\t850\n", {}, [1230, 850]),
        ("Year;S\n2001;1,234\n2002;5,678\n", {"decimal": "."}, [1234, 5678]),
        ("Year;S\n2001;1,234\n2002;5,678\n", {"decimal": ","}, [1.234, 5.678]),
    ],
)
def test_the_file_or_the_user_settles_the_decimal_mark(read, text, options, spawners):
    assert values(read(text, **options))["s"] == spawners


WRONG = [
    (CLEAN + "2002,5,6\n", ", row 5, column Year: the year 2002 is repeated; it is also in row 3"),
    (CLEAN + "2006,5,6\n", ", row 5, column Year: missing year: 2004-2005 should come between 2003 (row 4)"),
    (CLEAN + ",5,6\n", ", row 5, column Year: the year is missing"),
    (CLEAN.replace("2002", ""), ", row 3, column Year: the year is missing"),
    (CLEAN.replace("2002", "flood"), ", row 3, column Year: 'flood' is not a year"),
    (CLEAN + "2OO4,5,6\n", ", row 5, column Year: '2OO4' is not a year"),
    (CLEAN + "2004/05,5,6\n", ", row 5, column Year: '2004/05' is not a year"),
    (CLEAN + "2004 (min),5,6\n", ", row 5, column Year: '2004 (min)' is not a year"),
    (CLEAN + "2004.5,5,6\n", ", row 5, column Year: '2004.5' is not a year"),
    (CLEAN.replace("850", "-850"), ", row 2 (year 2001), column S: '-850' is negative"),
    (CLEAN.replace("850", "(850)"), ", row 2 (year 2001), column S: '(850)' is negative"),
    (CLEAN.replace("850", "850 b"), ", row 2 (year 2001), column S: '850 b' is not a number"),
    (CLEAN.replace("850", "inf"), ", row 2 (year 2001), column S: 'inf' is not a number"),
    (CLEAN.replace("850", "1e999"), ", row 2 (year 2001), column S: '1e999' is too large"),
    (CLEAN.replace("12300", "12,300"), ", row 3, column D: the row has 4 cells but there are 3 headings"),
    (CLEAN.replace("850", '"850'), ", row 2: a quotation mark is opened and not closed"),
    ("Year;S\n2001;1,234\n2002;5000\n", ", row 2 (year 2001), column S: '1,234' is ambiguous"),
    ("Year;S\n2001;1.234\n2002;5.678\n", ", row 2 (year 2001), column S: '1.234' is ambiguous"),
    ("Year\tS\n2001\t1,234\n2002\t5,678\n", ", row 2 (year 2001), column S: '1,234' is ambiguous"),
    ('Year,S\n2001,"12,34"\n2002,"5,678"\n', ", row 2 (year 2001), column S: '12,34' is not a number"),
    ("Year;S;R\n2001;1,234;0,5\n2002;7;0.5\n", ", row 2 (year 2001), column S: '1,234' is ambiguous"),
    ("Year S R\n2001 5 6\n2002 7\n", ", row 3, column C: the row has 2 cells"),
    (CLEAN.replace("Year,S,R\n", ""), ": no table was found"),
    ("", ": the file is empty"),
    (workbook(A=[*ROWS, [2004, "=B2*2", 5]]), ", row 5 (year 2004), column S: '=formula not yet calculated"),
    (workbook(A=[*ROWS, [2004, "#REF!", 5]]), ", row 5 (year 2004), column S: '#REF!' is not a number"),
    (workbook(A=[*ROWS, [2004, True, 5]]), ", row 5 (year 2004), column S: 'True' is not a number"),
    (workbook(A=ROWS, B=ROWS), ": the sheets A, B each hold a table"),
    (workbook(A=ROWS)[:900], ": is not an xlsx workbook, or is damaged"),
    (bytes.fromhex("d0cf11e0a1b11ae1"), ": is an old .xls workbook"),
    (CLEAN + "2004,5,6\n" * 6000, ": more rows than the limit of 5,000"),
    (CLEAN.replace("R", "R" + ",x" * 1000), ", row 1: more columns than the limit of 1,000"),
    (CLEAN + " " * 11 * 2**20, ": the file is larger than the limit of 10 MB"),
]


@pytest.mark.parametrize(("content", "message"), WRONG, ids=[message for _, message in WRONG])
def test_what_is_wrong_is_named(read, content, message):
    with pytest.raises(InputError, match=re.escape("brood.csv" + message)):
        values(read(content))


def test_a_workbook_that_unpacks_to_too_much_is_refused(read):
    stream = io.BytesIO()
    with zipfile.ZipFile(stream, "w", zipfile.ZIP_DEFLATED, compresslevel=1) as archive:
        archive.writestr("xl/sharedStrings.xml", bytes(51 * 2**20))
    with pytest.raises(InputError, match="limit of 50 MB"):
        read(stream.getvalue())


def test_a_sheet_is_chosen_by_name_or_by_its_headings(read):
    content = workbook(Ages=[["Year", "A4"], [2001, 5]], Brood=ROWS)
    assert values(read(content, sheet="brood")) == VALUES
    table = read(content, suits=lambda keys: "s" in keys)
    assert (values(table), table.notes) == (VALUES, ("sheet Ages is not used",))


@pytest.mark.parametrize("seed", range(150))
def test_a_random_table_is_read_exactly_or_called_ambiguous(read, seed):
    pick = random.Random(seed)
    delimiter, mark = pick.choice([",.", ";,", ";.", "\t.", "\t,"])
    group = pick.choice(["", "\u00a0", "," if mark == "." else "."])
    years = range(1990, 1990 + pick.randint(8, 30))
    digits = {"s": 0, "r": pick.choice([0, 1, 3])}
    truth = {
        key: [round(10 ** pick.uniform(2, 6.3), places) for _ in years] for key, places in digits.items()
    }
    truth["r"][pick.randrange(len(years))] = None

    def typed(value, places):
        if value is None:
            return pick.choice(["", "NA", "-"])
        return f"{value:,.{places}f}".translate({ord(","): group, ord("."): mark})

    rows = [[year, *(typed(truth[key][at], digits[key]) for key in digits)] for at, year in enumerate(years)]
    pick.shuffle(rows)
    stream = io.StringIO()
    csv.writer(stream, delimiter=delimiter).writerows(
        [["Río; a, b"], ["Year", "S", "R"], *rows, ["Mean", 1, 2]]
    )
    try:
        table = read(stream.getvalue().encode(pick.choice(["utf-8", "utf-16", "cp1252"])))
        assert values(table) == {"years": tuple(years), **truth}
    except InputError as error:
        assert "is ambiguous" in str(error)
        assert delimiter != ","
