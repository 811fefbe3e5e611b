"""The library that templates call."""

import re
from pathlib import Path

from admbpy.tpl import v1
from admbpy.tpl.check import library
from admbpy.tpl.runtime.admb import Admb

HERE = Path(__file__).parent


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
