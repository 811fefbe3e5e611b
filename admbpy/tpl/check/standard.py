"""The part of the library that is written in C++, in the `.hpp` files here. It is read only if a template needs it."""

import functools
import re
from importlib import resources

from admbpy.tpl.parse import lexer, parser, syntax
from admbpy.tpl.source import BUILT_IN, Source


@functools.cache
def _text() -> str:
    folder = resources.files(__package__)
    return "".join((folder / name).read_text(encoding="utf-8") for name in ("standard.hpp", "library.hpp"))


@functools.cache
def names() -> frozenset[str]:
    """Each of its definitions starts a line, and has its name last before the first bracket or colon."""
    return frozenset(
        re.findall(r"^(?!template|//)\S(?:[^({:\n]|::)*?(\w+)(?: ?[({]| :)", _text(), re.MULTILINE)
    )


def definitions() -> list[syntax.Statement]:
    return parser.parse_source(lexer.tokenize(Source(BUILT_IN, _text())))
