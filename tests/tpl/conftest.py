"""Fixtures for the translator's tests."""

import textwrap

import pytest


@pytest.fixture
def template(folder):
    """Write m.tpl around a few statements, and return its name. `more` holds further sections."""

    def write(procedure="f = square(a - 1);", data="", parameters="init_number a", more="", dat=None):
        def indented(text):
            return textwrap.indent(textwrap.dedent(text).strip("\n"), "  ")

        text = (
            f"DATA_SECTION\n{indented(data)}\nPARAMETER_SECTION\n{indented(parameters)}\n"
            f"  objective_function_value f\nPROCEDURE_SECTION\n{indented(procedure)}\n{textwrap.dedent(more)}\n"
        )
        (folder / "m.tpl").write_text(text, encoding="utf-8")
        if dat is not None:
            (folder / "m.dat").write_text(dat)
        return "m.tpl"

    return write
