"""The part of the C++ library that is written in C++, in `standard.hpp`. It is read only if a template needs it."""

import functools
import re
from importlib import resources

from admbpy.tpl.parse import lexer, parser, syntax
from admbpy.tpl.source import BUILT_IN, Source


@functools.cache
def _text() -> str:
    return (resources.files(__package__) / "standard.hpp").read_text(encoding="utf-8")


@functools.cache
def names() -> frozenset[str]:
    """Each of its definitions starts a line, and has its name last before the first bracket or colon."""
    return frozenset(
        re.findall(r"^(?!template|//)\S(?:[^({:\n]|::)*?(\w+)(?: ?[({]| :)", _text(), re.MULTILINE)
    )


def definitions() -> list[syntax.Statement]:
    return parser.parse_source(lexer.tokenize(Source(BUILT_IN, _text())))
