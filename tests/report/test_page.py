"""The HTML page and its CSV tables."""

import base64
import csv
import hashlib
import html
import math
import os
import re
from xml.etree import ElementTree

import numpy as np
import pytest

import admbpy
from admbpy.report import style
from admbpy.report.page import Headline, Page, Table, format_number

MARKUP = '<script>alert("x")</script> & {{ 7*7 }}'


def page_with(*names, inputs=()):
    page = Page("Title", command=["admbpy", "goal", "my brood.csv"], seed=7, inputs=inputs)
    section = page.section("Results")
    for name in names:
        section.table(Table(name, "Caption", ["Year", "Run"], [[2022, 142495.125], [2023, math.nan]]))
    return page


def test_the_page_records_how_it_was_made(tmp_path):
    data = tmp_path / "brood.csv"
    data.write_bytes(b"year,S,R\n")
    text = html.unescape(page_with(inputs=[data]).write(tmp_path / "out.html").read_text())
    assert f"admbpy {admbpy.__version__}" in text
    assert re.search("admbpy goal ['\"]my brood.csv['\"]", text)
    assert "<dt>Seed</dt><dd>7</dd>" in text
    assert hashlib.sha256(b"year,S,R\n").hexdigest() in text


def test_tables_are_rounded_on_the_page_and_whole_in_csv(tmp_path):
    assert ">142,495<" in page_with("Runs").write(tmp_path / "out.html").read_text(encoding="utf-8")
    assert (tmp_path / "out_tables/runs.csv").read_text() == "Year,Run\n2022,142495.125\n2023,\n"


def test_a_table_can_go_to_csv_alone(tmp_path):
    page = page_with()
    page.section("More").table(Table("long", "Every count", ["Count"], [[98765]], shown=False))
    for _ in range(2):
        assert page.write(tmp_path / "out.html").name == "out.html"
    text = (tmp_path / "out.html").read_text()
    assert "Every count: out_tables/long.csv" in text
    assert "98,765" not in text
    assert (tmp_path / "out_tables/long.csv").read_text() == "Count\n98765\n"


def test_users_text_stays_text(tmp_path):
    data = tmp_path / "a&b.csv"
    data.write_text("")
    page = Page(MARKUP, MARKUP, command=[MARKUP], inputs=[data])
    section = page.section(MARKUP)
    for add in (section.text, section.notice, section.preformatted):
        add(MARKUP)
    section.items([MARKUP])
    section.headlines(Headline(MARKUP, MARKUP, MARKUP))
    cells = [MARKUP, "=1+1", "@SUM(A1)", "+A1", "-A1", -2.5, "Ñ"]
    section.table(Table("../" + MARKUP, MARKUP, ["=A1", *"bcdefg"], [cells]))
    figure, (axes,) = style.new_figure()
    labels = [r"$\nonsense$ US$", "_weir", MARKUP, "鮭 \x07 --> <x"]
    for label in labels:
        axes.plot([0, 1], label=label)
    style.legend(axes)
    section.figure(figure, MARKUP)

    text = page.write(tmp_path / "out.html").read_text(encoding="utf-8")
    assert "<script" not in text
    assert html.unescape(text).count(MARKUP) == 17 - (os.name == "nt")  # Windows escapes the command's quotes
    (file,) = (tmp_path / "out_tables").iterdir()
    headings, row = csv.reader(file.read_text(encoding="utf-8-sig").splitlines())
    assert headings[0] == "'=A1"
    assert row == [MARKUP, "'=1+1", "'@SUM(A1)", "'+A1", "'-A1", "-2.5", "Ñ"]
    drawing = base64.b64decode(re.search('base64,([^"]+)', text)[1]).decode()
    assert not list(ElementTree.fromstring(drawing).iter("{http://www.w3.org/2000/svg}script"))
    assert all(label in html.unescape(drawing) for label in labels[:3])


def test_a_new_report_replaces_the_last_one_and_its_tables_only(tmp_path):
    page_with("runs", "chain").write(tmp_path / "out.html")
    (tmp_path / "out_tables/mine.csv").write_text("mine")
    assert page_with("runs", "Runs").write(tmp_path / "out.html").name == "out.html"
    assert sorted(file.name for file in (tmp_path / "out_tables").iterdir()) == [
        "mine.csv",
        "runs.csv",
        "runs_2.csv",
    ]


@pytest.mark.parametrize("name", ["out.html", "out_tables", "out_tables/runs.csv"])
def test_a_users_file_is_never_replaced(tmp_path, name):
    (tmp_path / name).parent.mkdir(exist_ok=True)
    (tmp_path / name).write_text("mine")
    for _ in range(2):
        assert page_with("runs").write(tmp_path / "out.html").name == "out_2.html"
    assert (tmp_path / name).read_text() == "mine"


def test_a_table_that_has_become_an_input_is_kept(tmp_path):
    page_with("runs").write(tmp_path / "out.html")
    page = page_with("runs", inputs=[tmp_path / "out_tables/runs.csv"])
    assert page.write(tmp_path / "out.html").name == "out_2.html"


@pytest.mark.parametrize(
    ("value", "spec", "text"),
    [
        (2022, "", "2022"),
        (np.int64(142495), "", "142,495"),
        (1.02046e-6, "", "1.02e-06"),
        (0.90123, ".0%", "90%"),
        (np.float64(2022), "d", "2022"),
        (math.inf, ",.0f", "unbounded"),
        (math.nan, ",.0f", "\u2013"),
    ],
)
def test_numbers_as_people_read_them(value, spec, text):
    assert format_number(value, spec) == text
