"""Places in a template's text, and the errors that point at them."""

import os
import warnings
from collections.abc import Callable, Iterable
from dataclasses import dataclass
from pathlib import Path
from typing import NamedTuple

from admbpy.errors import AdmbWarning, InputError
from admbpy.files.text import find_file, read_text

Paths = Iterable[str | os.PathLike[str]]

SOURCE_SUFFIXES = (".c", ".cc", ".cpp", ".cxx")
MAX_SOURCE_BYTES = 8 * 2**20
_SHOWN_WIDTH = 150
BUILT_IN = Path("<built in>")  # the path of source text that admbpy itself supplies


@dataclass(frozen=True, eq=False)
class Source:
    path: Path
    text: str

    @property
    def is_built_in(self) -> bool:
        return self.path == BUILT_IN


Opener = Callable[[Path], Source | None]  # a launcher has its own, which reads what it carries


def read_source(path: Path) -> Source:
    return Source(path, read_text(path, MAX_SOURCE_BYTES))


def open_source(path: Path) -> Source | None:
    found = find_file(path)
    return read_source(found) if found else None


class Linked(NamedTuple):
    """What is given with a template, as to ADMB's `admb` command: more C++ files, and folders of headers."""

    sources: tuple[Path, ...] = ()
    include_folders: tuple[Path, ...] = ()

    @classmethod
    def of(cls, sources: Paths, include_folders: Paths) -> "Linked":
        return cls(tuple(map(Path, sources)), tuple(map(Path, include_folders)))


ALONE = Linked()


class Place(NamedTuple):
    source: Source
    offset: int
    length: int

    @property
    def line(self) -> int:
        return self.source.text.count("\n", 0, self.offset) + 1

    def describe(self, message: str) -> str:
        """The message, under it the line, and under that a caret."""
        text = self.source.text
        start = text.rfind("\n", 0, self.offset) + 1
        column = self.offset - start
        line = text[start : start + column + _SHOWN_WIDTH].partition("\n")[0]
        skipped = max(0, column - _SHOWN_WIDTH + 40)
        shown = printable(line[skipped : skipped + _SHOWN_WIDTH]).rstrip()
        width = max(1, min(self.length, len(shown) - column + skipped))
        carets = " " * (column - skipped) + "^" * width
        return f"{self.source.path}:{self.line}:{column + 1}: {message}\n  {shown}\n  {carets}"


def printable(text: str) -> str:
    """Replace tabs, line breaks and control characters by spaces, one for one."""
    return text if text.isprintable() else "".join(c if c.isprintable() else " " for c in text)


def warn(message: str, place: Place) -> None:
    warnings.warn(place.describe(message), AdmbWarning, stacklevel=2)


class TemplateError(InputError):
    """A fault in a template, shown with its file, line and a caret."""

    def __init__(self, message: str, place: Place | None = None) -> None:
        super().__init__(place.describe(message) if place else message)
        self.message, self.place = message, place


class Unsupported(TemplateError):
    """Valid ADMB or C++ that admbpy does not have. It stops the run when the run reaches it."""
