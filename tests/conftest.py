"""Fixtures for all tests."""

import os

os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")

import csv
import ctypes
import html
import re
import sys
import textwrap
from dataclasses import dataclass
from pathlib import Path
from types import SimpleNamespace

import pandas as pd
import pytest

from admbpy.cli import launcher
from admbpy.cli.main import main

ROOT = Path(__file__).parent.parent


def pytest_configure():
    """Keep Windows told of the standard streams as pytest redirects them.

    Its C library does so only for a console program, and not for a Python embedded in another. Child
    processes would then be handed the numbers of closed handles, and die or hang as they start.
    """
    if sys.platform == "win32":
        import msvcrt

        console_program, standard_input = 1, -10
        ctypes.cdll.ucrtbase._set_app_type(console_program)
        for number in range(3):
            handle = ctypes.c_void_p(msvcrt.get_osfhandle(number))
            ctypes.windll.kernel32.SetStdHandle(standard_input - number, handle)


@dataclass
class Outcome:
    code: int
    out: str
    err: str


@pytest.fixture(scope="session")
def reference():
    return ROOT / "reference_outputs"


@pytest.fixture
def folder(tmp_path, monkeypatch):
    """An empty working folder."""
    monkeypatch.chdir(tmp_path)
    return tmp_path


@pytest.fixture
def command(folder, capsys):
    """`command("run", "m.py", "-nohess")` is `admbpy run m.py -nohess` in `folder`, within this process."""

    def call(*arguments):
        capsys.readouterr()
        code = main([str(argument) for argument in arguments])
        return Outcome(code, *capsys.readouterr())

    return call


@pytest.fixture
def write_model(folder):
    """Write the methods of a model class to NAME.py in `folder`, and return that file's name."""

    def write(methods, name="m"):
        head = "import autograd.numpy as np\nimport admbpy\n\n\nclass M(admbpy.Model):\n"
        (folder / f"{name}.py").write_text(head + textwrap.indent(textwrap.dedent(methods), "    "))
        return f"{name}.py"

    return write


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


@pytest.fixture(scope="session")
def anvik(reference):
    """Table 10 of Clark and Sandone (2001), as data."""
    return pd.read_csv(reference / "anvik_chum" / "published_table10_brood.csv")
