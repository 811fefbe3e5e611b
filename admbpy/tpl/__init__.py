"""ADMB templates: text to tokens, to a tree, to a typed tree, to Python, and the runtime which that calls."""

import os
from typing import TYPE_CHECKING

from admbpy.tpl.source import Linked, Paths

if TYPE_CHECKING:
    from admbpy.model.definition import Model

__all__ = ["load", "translate"]


# A saved translation imports `admbpy.tpl.v1`, and should not pay for importing the compiler.
def load(
    path: str | os.PathLike[str], allow_system: bool = False, sources: Paths = (), include_folders: Paths = ()
) -> "type[Model]":
    """Translate a template and return its model. Errors at run time point at the template's own lines.

    Parameters
    ----------
    path
        The `.tpl` file.
    allow_system
        Whether it may run commands with `system()`.
    sources
        Further C++ files, whose functions and classes it uses.
    include_folders
        Where else to look for included files, as with a compiler's `-I`.
    """
    from admbpy.tpl import translations

    return translations.load(os.fspath(path), allow_system, linked=Linked.of(sources, include_folders))


def translate(path: str | os.PathLike[str], sources: Paths = (), include_folders: Paths = ()) -> str:
    """The text of a Python module that holds the same model as the template. The rest is as in `load`."""
    from admbpy.tpl import compiler

    return compiler.compiled(path, linked=Linked.of(sources, include_folders))[0].python
