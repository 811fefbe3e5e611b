"""The stages of a translation, in order."""

import os
import types
import warnings
from dataclasses import replace
from pathlib import Path

from admbpy.errors import AdmbWarning
from admbpy.tape.collection import without_collection
from admbpy.tpl.check import checker
from admbpy.tpl.deep import with_room_to_recurse
from admbpy.tpl.emit import emitter
from admbpy.tpl.parse import layout, lexer, parser, preprocessor
from admbpy.tpl.passes import adjoints, branches, effects, exceptions, gotos, leftovers, order
from admbpy.tpl.source import ALONE, Linked, Opener, Source, TemplateError, open_source, read_source


def _translated(source: Source, opener: Opener, linked: Linked) -> emitter.Translation:
    folders = [source.path.parent, *linked.include_folders]
    template = parser.parse(preprocessor.preprocess(layout.arrange(lexer.tokenize(source)), opener, folders))
    files = []
    for path in linked.sources:
        tokens = lexer.tokenize(opener(path) or read_source(path))
        files.append(parser.parse_source(preprocessor.preprocess(tokens, opener, folders)))
    program = checker.check(template, files)
    exceptions.place_handlers(program)
    gotos.remove_gotos(program)
    leftovers.keep_leftovers(program)
    effects.analyse(program)
    adjoints.refuse_unsound(program)
    order.last_argument_first(program)
    branches.merge_branches(program)
    return emitter.emit(program, source.path.stem)


def compiled(
    path: str | os.PathLike[str], opener: Opener = open_source, linked: Linked = ALONE
) -> tuple[emitter.Translation, types.CodeType]:
    source = opener(Path(path)) or read_source(Path(path))
    with without_collection():
        translation, code = with_room_to_recurse(lambda: _compiled(source, opener, linked))
    for message in translation.warnings:
        warnings.warn(message, AdmbWarning, stacklevel=1)
    return translation, code


def _compiled(source: Source, opener: Opener, linked: Linked) -> tuple[emitter.Translation, types.CodeType]:
    try:
        with warnings.catch_warnings(record=True) as caught:
            warnings.simplefilter("always")
            translation = _translated(source, opener, linked)
        translation = replace(translation, warnings=tuple(dict.fromkeys(str(w.message) for w in caught)))
        return translation, compile(translation.python, f"<{source.path.name}>", "exec", dont_inherit=True)
    except (RecursionError, MemoryError):
        raise TemplateError(f"{source.path}: an expression or a chain of definitions is too long") from None
    except SyntaxError as error:
        if "too many" not in error.msg:
            raise
        origin = translation.origins.get(error.lineno or 0)
        message = "this is nested too deeply: Python allows 20 loops, or 200 calls, inside one another"
        raise TemplateError(message, origin.place if origin else None) from None
