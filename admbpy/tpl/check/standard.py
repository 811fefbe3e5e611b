"""The part of the library that is written in C++. Each header is read only if a template uses one of its names.

A name that starts with `_` is not for templates to use. In a header, `throw "text"` stops the run whatever may catch.
"""

import functools
import re
from importlib import resources

from admbpy.tpl.parse import lexer, parser, syntax
from admbpy.tpl.source import BUILT_IN, Source

# Each definition starts a line, and has its name last before the first bracket, colon or semicolon.
_DEFINED = re.compile(
    r"^(?:template <.*?> )?(?!template|//)\w(?:[^({:;\n]|::)*?(\w+)(?: ?[({;]| :)", re.MULTILINE
)


@functools.cache
def _headers() -> dict[str, str]:
    folder = resources.files(__package__)
    files = [folder / "library.hpp", *sorted((folder / "headers").iterdir(), key=lambda file: file.name)]
    texts = [file.read_text(encoding="utf-8") for file in files if file.name.endswith(".hpp")]
    return {name: text for text in texts for name in _DEFINED.findall(text)}


def header_of(name: str) -> str | None:
    """The text of the header that defines a name."""
    return _headers().get(name)


def definitions(header: str) -> list[syntax.Statement]:
    return parser.parse_source(lexer.tokenize(Source(BUILT_IN, header)))
