"""The stages of a translation, in order."""

import os
import sys
import types
import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import replace
from pathlib import Path

from admbpy.errors import AdmbWarning
from admbpy.tape.collection import without_collection
from admbpy.tpl.check import checker
from admbpy.tpl.emit import emitter
from admbpy.tpl.parse import layout, lexer, parser, preprocessor
from admbpy.tpl.passes import adjoints, branches, effects, leftovers
from admbpy.tpl.source import ALONE, Linked, Opener, Source, TemplateError, open_source, read_source

# The parser's limits keep every tree shallower than this.
_RECURSION_LIMIT = 12_000


@contextmanager
def _room_to_recurse() -> Iterator[None]:
    before = sys.getrecursionlimit()
    sys.setrecursionlimit(max(before, _RECURSION_LIMIT))
    try:
        yield
    finally:
        sys.setrecursionlimit(before)


def _translated(source: Source, opener: Opener, linked: Linked) -> emitter.Translation:
    folders = [source.path.parent, *linked.include_folders]
    template = parser.parse(preprocessor.preprocess(layout.arrange(lexer.tokenize(source)), opener, folders))
    files = []
    for path in linked.sources:
        tokens = lexer.tokenize(opener(path) or read_source(path))
        files.append(parser.parse_source(preprocessor.preprocess(tokens, opener, folders)))
    program = checker.check(template, files)
    leftovers.keep_leftovers(program)
    effects.analyse(program)
    adjoints.refuse_unsound(program)
    branches.merge_branches(program)
    return emitter.emit(program, source.path.stem)


def compiled(
    path: str | os.PathLike[str], opener: Opener = open_source, linked: Linked = ALONE
) -> tuple[emitter.Translation, types.CodeType]:
    source = opener(Path(path)) or read_source(Path(path))
    with _room_to_recurse(), without_collection():
        try:
            with warnings.catch_warnings(record=True) as caught:
                warnings.simplefilter("always")
                translation = _translated(source, opener, linked)
            translation = replace(translation, warnings=tuple(dict.fromkeys(str(w.message) for w in caught)))
            for message in translation.warnings:
                warnings.warn(message, AdmbWarning, stacklevel=1)
            return translation, compile(
                translation.python, f"<{source.path.name}>", "exec", dont_inherit=True
            )
        except (RecursionError, MemoryError):
            raise TemplateError(f"{source.path}: an expression or a chain of else-if is too long") from None
        except SyntaxError as error:
            if "too many" not in error.msg:
                raise
            origin = translation.origins.get(error.lineno or 0)
            message = "this is nested too deeply: Python allows 20 loops, or 200 calls, inside one another"
            raise TemplateError(message, origin.place if origin else None) from None
