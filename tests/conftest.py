"""Fixtures for all tests."""

import os

os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")

import textwrap  # noqa: E402
from dataclasses import dataclass  # noqa: E402
from pathlib import Path  # noqa: E402

import pytest  # noqa: E402

from admbpy.cli.main import main  # noqa: E402

ROOT = Path(__file__).parent.parent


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
