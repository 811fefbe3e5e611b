"""Faults at run time, and finding the template's line from Python's traceback."""

import functools
import itertools
import linecache
import sys
import warnings
from collections.abc import Callable, Mapping
from pathlib import Path
from types import CodeType, FrameType
from typing import Any, NamedTuple

from admbpy.errors import AdmbWarning, InputError
from admbpy.tpl.source import Place, Source, TemplateError


class Failure(Exception):
    """Something that a template asked for cannot be done. `{}` in the message stands for the variable."""


class Exit(Failure):
    def __init__(self, code: int) -> None:
        super().__init__(f"the template called exit({code})")
        self.code = code


class Refusal(Failure):
    """Something that admbpy will not do, at any values of the parameters."""


class RunError(TemplateError):
    exit_code = 1


class Span(NamedTuple):
    """Columns of a line of Python, and the expression of the template that they came from."""

    start: int
    end: int
    place: Place
    name: str


class Position(NamedTuple):
    """Of an expression in a template's Python."""

    line: int
    last_line: int
    start: int
    end: int


# For each run of the machine that is under way, a function that finds where it is.
positions: list[Callable[[], Position | None]] = []
running: list[Any] = []  # likewise, the class of the model


class Origin(NamedTuple):
    place: Place
    spans: list[Span]


def is_templates_own(position: Position) -> bool:
    """The C++ library is translated with the template, but a fault in it is shown where it was called."""
    origins = running[-1].origins if running else None
    return origins is None or position.line in origins


def explained(error: Exception, file: str, origins: Mapping[int, Origin] | None) -> RunError:
    """The error with a caret under the template's text, or under the Python of a saved translation."""
    innermost, step = None, error.__traceback__
    while step is not None:
        is_shown = is_templates_own(Position(step.tb_lineno, 0, 0, 0))
        innermost = step if step.tb_frame.f_code.co_filename == file and is_shown else innermost
        step = step.tb_next
    position = (
        _position(innermost.tb_frame.f_code, innermost.tb_lasti) if innermost else vars(error).get("position")
    )
    place, name = _where(file, position, origins) if position else (None, "")
    if isinstance(error, Failure):
        message = str(error).replace("{}", name or "an array")
    elif isinstance(error, RecursionError):
        message = "functions call each other too deeply"
    else:
        message = str(error) if isinstance(error, InputError) else f"{type(error).__name__}: {error}"
    if isinstance(error, InputError) and place:
        # The fault is in another file, which comes first. The template's line says what was being read.
        result = RunError(f"{message}\n{place.describe('needed here')}")
    else:
        result = RunError(message, place)
    if isinstance(error, Exit):
        result.exit_code = error.code
    return result


def warn(message: str) -> None:
    """A warning with a caret under the part of the template that is running."""
    frame: FrameType | None = sys._getframe()
    while frame is not None and not hasattr(frame.f_globals.get("Model"), "template"):
        frame = frame.f_back
    if running:
        position = _position(frame.f_code, frame.f_lasti) if frame else positions[-1]() if positions else None
        message = _described(message, position, running[-1]) if position else message
    warnings.warn(message, AdmbWarning, stacklevel=2)


@functools.lru_cache(maxsize=256)
def _described(message: str, position: Position, model: Any) -> str:
    place = _where(model.python_file(), position, model.origins)[0]
    return place.describe(message) if place else message


def _position(code: CodeType, instruction: int) -> Position:
    line, last_line, start, end = next(itertools.islice(code.co_positions(), instruction // 2, None))
    return Position(line or code.co_firstlineno, last_line or 0, start or 0, end or 0)


def _where(file: str, position: Position, origins: Mapping[int, Origin] | None) -> tuple[Place | None, str]:
    line, last_line, start, end = position
    if origins is None:
        lines = linecache.getlines(file)
        if len(lines) < line:
            return None, ""
        shown = lines[line - 1][start : end if last_line == line else None]
        offset = sum(map(len, lines[: line - 1])) + start
        name = shown.removeprefix("self.").replace("[", ".").partition(".")[0]
        return Place(Source(Path(file), "".join(lines)), offset, len(shown)), name * name.isidentifier()
    origin = origins.get(line)
    if origin is None:
        return None, ""
    # Spans are listed as they close, so the first to cover the instruction is the innermost.
    span = next((span for span in origin.spans if span.start <= start and end <= span.end), None)
    return (span.place, span.name) if span else (origin.place, "")
