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

# Names of C and C++ that admbpy lacks, so that their use is not taken for a slip of the pen.
ABSENT = {
    *("bind", "ref", "cref", "mem_fn", "async", "regex_match", "regex_search", "regex_replace", "polar"),
    *("shuffle", "random_shuffle", "next_permutation", "prev_permutation", "partition", "stable_partition"),
    *("make_heap", "push_heap", "pop_heap", "sort_heap", "merge", "includes", "mismatch", "search"),
    *("adjacent_find", "reduce", "transform_reduce", "set_symmetric_difference", "tuple_cat", "apply"),
    *("bsearch", "setjmp", "longjmp", "signal", "atexit", "va_start", "vprintf", "vsprintf", "vfprintf"),
    *("set_terminate", "current_exception", "rethrow_exception", "offsetof", "feenableexcept", "setlocale"),
}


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
