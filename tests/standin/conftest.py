"""Fixtures for launchers and for reading a report."""

import csv
import html
import re
import sys
import textwrap
from pathlib import Path
from types import SimpleNamespace

import pytest

from admbpy.cli import launcher


@pytest.fixture
def build(command, folder):
    """Write NAME.tpl and NAME.dat, and return the launcher built from them."""

    def make(template, data="", name="m"):
        (folder / f"{name}.tpl").write_text(textwrap.dedent(template))
        if data is not None:
            (folder / f"{name}.dat").write_text(data)
        outcome = command("build", f"{name}.tpl")
        assert (outcome.code, outcome.err) == (0, "")
        return launcher.program_path(folder, name)

    return make


@pytest.fixture
def launch(folder, capsys, monkeypatch):
    """Run a launcher as its `__main__.py` does, but within this process."""

    def call(path, flags=""):
        capsys.readouterr()
        monkeypatch.setattr(sys, "argv", [str(path), *flags.split()])
        code = launcher.main(sys.argv[1:])
        out, err = capsys.readouterr()
        return SimpleNamespace(code=code, out=out, err=err)

    return call


class Report:
    def __init__(self, path):
        self.path = Path(path).resolve()
        self.html = self.path.read_text(encoding="utf-8")
        self.sections = [html.unescape(title) for title in re.findall("<h2>(.*?)</h2>", self.html)]
        self.text = " ".join(html.unescape(re.sub("<[^>]*>", " ", self.html.split("<body>")[1])).split())
        self.n_figures = self.html.count("<figure>")

    def table(self, name):
        """The CSV file's rows by their first cell, with numbers as numbers and None for a blank."""
        file = self.path.with_name(f"{self.path.stem}_tables") / f"{name}.csv"
        headings, *rows = csv.reader(file.read_text(encoding="utf-8-sig").splitlines())
        return {row[0]: dict(zip(headings, map(self._cell, row), strict=True)) for row in rows}

    @staticmethod
    def _cell(text):
        try:
            return float(text)
        except ValueError:
            return text or None


@pytest.fixture(scope="session")
def read_report():
    return Report
