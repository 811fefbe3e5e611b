"""ADMB templates: text to tokens, to a tree, to a typed tree, to Python, and the runtime which that calls."""

import os
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from admbpy.model.definition import Model

__all__ = ["load", "translate"]


# A saved translation imports `admbpy.tpl.v1`, and should not pay for importing the compiler.
def load(path: str | os.PathLike[str], allow_system: bool = False) -> "type[Model]":
    """Translate a template and return its model. Errors at run time point at the template's own lines."""
    from admbpy.tpl import compiler

    return compiler.load(path, allow_system)


def translate(path: str | os.PathLike[str]) -> str:
    """The text of a Python module that holds the same model as the template."""
    from admbpy.tpl import compiler

    return compiler.compiled(path)[0].python
