"""ADMB's .dat, .ctl and .pin files: a stream of numbers, in which `#` starts a comment."""

import math
import os
import re
import warnings
from collections import deque
from collections.abc import Callable, Mapping
from pathlib import Path
from typing import Any

import numpy as np

from admbpy.arrays import Floats
from admbpy.errors import AdmbWarning, InputError
from admbpy.files.text import read_text
from admbpy.model.data import DataSource, element_name

_NUMBER = re.compile(r"[-+]?(?:[0-9]+\.?[0-9]*|\.[0-9]+)(?:[eEdD][-+]?[0-9]+)?")
_TAGGED = re.compile(
    rf"({_NUMBER.pattern})(?:_[A-Za-z]|//)\S*"
)  # a note joined to a number: 0.5_old, 3//ages
_THOUSANDS = re.compile(r"[-+]?[1-9][0-9]{0,2}(?:,[0-9]{3})+(?:\.[0-9]*)?")
_DECIMAL_COMMA = re.compile(r"[-+]?[0-9]+,[0-9]+(?:[eE][-+]?[0-9]+)?")
_SPACE_BEFORE_SEPARATOR = re.compile(r"(?<!\s)\s++([,;])")
_LARGEST_INTEGER = 2**31 - 1


class TokenStream:
    """One file's words, split off a line at a time, so that whatever follows the data is never judged."""

    def __init__(self, path: Path) -> None:
        self.path = path
        self._lines = read_text(path).split("\n")
        self.line = 0  # of the word last taken
        self._words: deque[str] = deque()
        self._line_has_several = False

    @property
    def position(self) -> tuple[int, tuple[str, ...]]:
        return self.line, tuple(self._words)

    def seek(self, position: tuple[int, tuple[str, ...]]) -> None:
        self.line, self._words = position[0], deque(position[1])

    def word(self) -> str | None:
        while not self._words:
            if self.line == len(self._lines):
                return None
            self.line += 1
            self._words.extend(self._split(self._lines[self.line - 1]))
            self._line_has_several = len(self._words) > 1
        return self._words.popleft()

    def rest_of_line(self) -> str | None:
        """The words left on this line, or else those of the next line that has any."""
        first = self.word()
        words, self._words = list(self._words), deque()
        return first if first is None else " ".join([first, *words])

    def number(self) -> float | None:
        """The next number, or None at the end. Raises ValueError, with the cause, for anything else."""
        while (word := self.word()) is not None:
            if _NUMBER.fullmatch(word):
                value = float(word.replace("d", "e").replace("D", "e"))
                if math.isinf(value):
                    raise ValueError(f"{word} is too large a number")
                return value
            if tagged := _TAGGED.fullmatch(word):
                message = (
                    f"{self.path}, line {self.line}: {word[:40]!r} is read as {tagged[1]}, as ADMB reads it"
                )
                warnings.warn(message, AdmbWarning, stacklevel=2)
                self._words.appendleft(tagged[1])
            else:
                self._words.extendleft(reversed(self._listed(word)))
        return None

    def unread(self) -> tuple[int, int]:
        """How many numbers are left, and the line of the first."""
        count = first_line = 0
        while (word := self.word()) is not None:
            found = sum(bool(_NUMBER.fullmatch(part)) for part in re.split("[,;]", word))
            first_line, count = first_line or found and self.line, count + found
        return count, first_line

    def _split(self, line: str) -> list[str]:
        data, _, comment = line.replace("\ufeff", "").replace("\u2212", "-").partition("#")
        if not data.strip(' \t,;"'):  # a spreadsheet's empty row, or its quotes around a comment
            return []
        words = _SPACE_BEFORE_SEPARATOR.sub(r"\1 ", data.rstrip(" \t,;")).split()
        hidden = f"#{comment}".split()[1:]
        if not data[-1].isspace() and data[-1] not in ',;"' and hidden and _NUMBER.fullmatch(hidden[0]):
            warnings.warn(
                f"{self.path}, line {self.line}: the comment touches {words[-1]}, so ADMB would read the "
                f"{hidden[0]} in it as data; admbpy does not. Put a space before the #",
                AdmbWarning,
                stacklevel=2,
            )
        return words

    def _listed(self, word: str) -> list[str]:
        """Split values that commas or semicolons join, unless those could also be part of a number."""
        if word == '"':  # opens a comment that a spreadsheet has quoted
            return []
        cells = (word[:-1] if word[-1] in ",;" else word).split(";")
        shown = repr(word[:40])
        for cell in cells:
            if _THOUSANDS.fullmatch(cell):
                raise ValueError(
                    f"{shown} could be a list or one number with thousands separators; "
                    "remove the commas, or put a space after each"
                )
            among_others = self._line_has_several or len(cells) > 1
            if _DECIMAL_COMMA.fullmatch(cell) and (among_others or re.search(",0[0-9]", cell)):
                raise ValueError(
                    f"{shown} could be two numbers or one with a decimal comma; "
                    "use a decimal point, or put a space after the comma"
                )
        parts = [part for cell in cells for part in cell.split(",")]
        if "" in parts:
            raise ValueError(f"{shown} has an empty value between its separators")
        if parts == [word]:
            raise ValueError(f"{shown} is not a number")
        return parts


class DatFile(DataSource):
    """Reads a model's data in order. A file is opened only when something is read from it.

    `locate` turns a name into a path or raises InputError.
    """

    def __init__(self, name: str, locate: Callable[[str], Path] = Path) -> None:
        super().__init__()
        self._name, self._locate = name, locate
        self._stream: TokenStream | None = None
        self.opened: dict[Path, TokenStream] = {}
        self._origins: dict[str, tuple[Path, list[Any], list[int]]] = {}

    @property
    def stream(self) -> TokenStream:
        if self._stream is None:
            path = self._locate(self._name)
            self._stream = self.opened[path] = TokenStream(path)
        return self._stream

    def switch_file(self, name: str, position: Any = None) -> Any:
        reached = self._stream.position if self._stream else None
        self._name, self._stream = name, None
        self.stream.seek(position or (0, ()))
        return reached

    def word(self, name: str) -> str:
        word = self.stream.word()
        if word is None:
            raise self._ended(name)
        return self._keep(name, word)

    def warn_of_leftovers(self) -> None:
        for path, stream in self.opened.items():
            position = stream.position
            count, line = stream.unread()
            stream.seek(position)
            if count:
                values = "1 value was" if count == 1 else f"{count:,} values were"
                warnings.warn(
                    f"{path}, line {line}: {values} left unread from here on", AdmbWarning, stacklevel=2
                )

    def _numbers(self, name: str, axes: list[Any], whole: bool) -> Floats:
        shape = tuple(map(len, axes))
        size = math.prod(shape)
        if not size:
            return np.zeros(shape)
        stream, values, lines = self.stream, list[float](), list[int]()
        self._origins[name] = stream.path, axes, lines
        for position in range(size):  # nothing is allocated for values that the file does not hold
            try:
                value = stream.number()
                if whole and value is not None and (value != int(value) or abs(value) > _LARGEST_INTEGER):
                    raise ValueError(f"{value:.10g} is not an integer, or is beyond ±{_LARGEST_INTEGER:,}")
            except ValueError as cause:
                place = f"{stream.path}, line {stream.line}: {element_name(name, axes, position)}"
                raise InputError(f"{place}: {cause}") from None
            if value is None:
                raise self._ended(f"{name}, after {position:,} of its {size:,} values" if axes else name)
            values.append(value)
            lines.append(stream.line)
        return np.array(values).reshape(shape)

    def _ended(self, what: str) -> InputError:
        return InputError(f"{self.stream.path}, line {self.stream.line}: the file ends while reading {what}")

    def _place(self, name: str, position: int) -> str:
        path, axes, lines = self._origins[name]
        return f"{path}, line {lines[position]}: {element_name(name, axes, position)}"


def read_dat(path: str | os.PathLike[str]) -> dict[str, Any]:
    """The numbers under each `# label` of a .dat, .ctl or .pin file: a number, vector, matrix or list of rows.

    Labels are only comments, so this suits files that have them. `admbpy.read_data` follows the model instead.
    """
    stream, lines = TokenStream(Path(path)), read_text(path).split("\n")
    blocks: dict[str, dict[int, list[float]]] = {}
    label, seen = "", 0
    while True:
        try:
            value = stream.number()
        except ValueError as cause:
            raise InputError(f"{path}, line {stream.line}: {cause}") from None
        if value is None:
            return {name: as_block(list(rows.values())) for name, rows in blocks.items()}
        comments = [
            line.strip(' \t#:,;"') for line in lines[seen : stream.line] if line.lstrip(' \t"')[:1] == "#"
        ]
        if any(comments):
            label = unused_label([comment for comment in comments if comment][-1], blocks)
        seen = stream.line
        blocks.setdefault(label, {}).setdefault(stream.line, []).append(value)


def unused_label(label: str, taken: Mapping[str, Any]) -> str:
    """A repeated label gets `.2`, `.3` and so on, so that no block hides another."""
    repeats = (f"{label}.{k}" for k in range(2, len(taken) + 2))
    return next(candidate for candidate in (label, *repeats) if candidate not in taken)


def as_block(rows: list[list[float]]) -> Any:
    if len({len(row) for row in rows}) != 1:
        return [np.array(row) for row in rows]
    return np.array(rows) if len(rows) > 1 else np.array(rows[0]) if len(rows[0]) > 1 else rows[0][0]


def format_dat(data: Mapping[str, Any]) -> str:
    """Each entry as a `# name` line and its values, a matrix one row a line. Nothing is rounded."""
    lines = []
    for name, values in data.items():
        array = np.atleast_2d(np.asarray(values, dtype=float))
        rows = array.reshape(-1, array.shape[-1]).tolist() if array.size else []
        lines += [
            f"# {' '.join(name.split())}",
            *(" ".join(repr(x).removesuffix(".0") for x in row) for row in rows),
        ]
    return "\n".join(lines) + "\n"
