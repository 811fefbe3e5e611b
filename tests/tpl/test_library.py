"""The library that templates call."""

import re
import shutil
from pathlib import Path

import pytest

from admbpy.files.par import read_par
from admbpy.tpl import v1
from admbpy.tpl.check import library
from admbpy.tpl.runtime.admb import Admb

HERE = Path(__file__).parent


@pytest.mark.parametrize("name", [path.stem for path in sorted(HERE.glob("library/*.out"))])
def test_prints_what_admb_prints(name, folder, command, capsys):
    for file in HERE.glob(f"library/{name}.*"):
        shutil.copy(file, folder)
    with pytest.raises(SystemExit, match="0"):
        command("run", f"{name}.tpl")
    assert capsys.readouterr().out == (folder / f"{name}.out").read_text()


def test_mfexp_of_an_array_does_not_level_off_below(template, command):
    procedure = "dvar_vector density = mfexp(-0.5 * square(y - a)); f = -sum(log(density));"
    assert command("run", template(procedure, "init_vector y(1,5)", dat="-1 0 1 2 23")).code == 0
    assert read_par("m.par").objective == pytest.approx(205)


def test_every_name_that_a_saved_translation_may_import_is_still_there():
    assert set((HERE / "saved" / "v1_names.txt").read_text().split()) <= set(v1.__all__)


def test_every_function_exists_and_is_documented():
    documented = set(
        re.findall(r"\w+", (HERE.parents[1] / "docs" / "library.md").read_text(encoding="utf-8"))
    )
    assert set(library.FUNCTIONS) <= documented
    for signature in (signature for signatures in library.FUNCTIONS.values() for signature in signatures):
        owner, _, name = signature.python.rpartition(".")
        assert hasattr(Admb if owner else v1, name) or name in ("abs", "len")
