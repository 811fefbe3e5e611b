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
_LEADING_REAL = re.compile(r"[-+]?(?:[0-9]+\.?[0-9]*|\.[0-9]+)(?:[eE][-+]?[0-9]+)?")
_LEADING_WHOLE = re.compile(r"[-+]?[0-9]+")
# Lines whose numbers, if they are numbers, cannot be too large.
_PLAIN_WHOLES = re.compile(r"(?:[ \t]*+-?[0-9]{1,9}+(?![^ \t]))*+[ \t]*+(?:#.*)?")
_PLAIN_REALS = re.compile(r"(?:[ \t]*+[-+.0-9]{1,99}+(?:[eE][-+]?0?[0-9]{1,2}+)?(?![^ \t]))*+[ \t]*+(?:#.*)?")
_COMMENT = re.compile(r"(?<!\S)#.*")
_MOST_ZEROS = 10_000_000  # that a lenient reading supplies for one array
_TRY_LENIENT = "; --lenient reads this as ADMB does"


class TokenStream:
    """One file's words, split off a line at a time, so that whatever follows the data is never judged."""

    def __init__(self, path: Path) -> None:
        self.path = path
        self._lines = read_text(path).split("\n")
        self.line = 0  # of the word last taken
        self._words: deque[str] = deque()
        self._line_has_several = False
        self.shortened: list[tuple[int, str]] = []  # lines and warnings, to be given as one for each array

    @property
    def position(self) -> tuple[int, tuple[str, ...]]:
        return self.line, tuple(self._words)

    def seek(self, position: tuple[int, tuple[str, ...]]) -> None:
        self.line, self._words = position[0], deque(position[1])

    def plain_numbers(self, most: int, whole: bool) -> tuple[list[float], list[int]]:
        """The numbers of as many lines as fit and hold nothing else, and the line of each. This is for speed."""
        values: list[float] = []
        lines: list[int] = []
        is_plain = (_PLAIN_WHOLES if whole else _PLAIN_REALS).fullmatch
        while not self._words and self.line < len(self._lines) and is_plain(line := self._lines[self.line]):
            words = line.partition("#")[0].split()
            if len(values) == most or len(values) + len(words) > most:
                break
            try:
                values += list(map(float, words))
            except ValueError:
                break
            self.line += 1
            lines += [self.line] * len(words)
        return values, lines

    def word(self) -> str | None:
        while not self._words:
            if self.line == len(self._lines):
                return None
            self.line += 1
            self._words.extend(self._split(self._lines[self.line - 1]))
            self._line_has_several = len(self._words) > 1
        return self._words.popleft()

    def rest_of_line(self) -> str | None:
        """From the next word to the end of its line, with any comment there."""
        if self.word() is None:
            return None
        line, left = self._lines[self.line - 1], len(self._words) + 1
        self._words.clear()
        return line.split(maxsplit=max(len(_COMMENT.sub("", line).split()) - left, 0))[-1]

    def warn(self, message: str, line: int = 0) -> None:
        warnings.warn(f"{self.path}, line {line or self.line}: {message}", AdmbWarning, stacklevel=2)

    def number(self, whole: bool = False) -> float | None:
        """The next number, or None at the end. Raises ValueError, with the cause, for anything else."""
        while (word := self.word()) is not None:
            if _NUMBER.fullmatch(word):
                value = _checked(word.replace("d", "e").replace("D", "e"), whole)
                if whole and value != int(value):
                    raise ValueError(f"{value:.10g} is not an integer{_TRY_LENIENT}")
                if whole and (digits := _LEADING_WHOLE.match(word)) and float(digits[0]) != value:
                    self.warn(f"{word} is read as {value:.0f}, where ADMB would read {digits[0]}")
                return value
            if tagged := _TAGGED.fullmatch(word):
                self.warn(f"{word[:40]!r} is read as {tagged[1]}, as ADMB reads it")
                self._words.appendleft(tagged[1])
            else:
                self._words.extendleft(reversed(self._listed(word)))
        return None

    def unread(self) -> tuple[int, int]:
        """How many numbers are left, and the line of the first."""
        count = first_line = 0
        while (word := self.word()) is not None:
            found = sum(bool(_NUMBER.fullmatch(part)) for part in re.split("[,;]", word))
            first_line, count = first_line or (found and self.line), count + found
        return count, first_line

    def _split(self, line: str) -> list[str]:
        data, _, comment = line.replace("\ufeff", "").replace("\u2212", "-").partition("#")
        if not data.strip(' \t,;"'):  # a spreadsheet's empty row, or its quotes around a comment
            return []
        words = _SPACE_BEFORE_SEPARATOR.sub(r"\1 ", data.rstrip(" \t,;")).split()
        hidden = f"#{comment}".split()[1:]
        if not data[-1].isspace() and data[-1] not in ',;"' and hidden and _NUMBER.fullmatch(hidden[0]):
            self.warn(
                f"the comment touches {words[-1]}, so ADMB would read the {hidden[0]} in it as data; "
                "admbpy does not. Put a space before the #"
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
            raise ValueError(f"{shown} is not a number{_TRY_LENIENT if _LEADING_REAL.match(word) else ''}")
        return parts


def _checked(word: str, whole: bool) -> float:
    value = float(word)
    if math.isinf(value) or (whole and abs(value) > _LARGEST_INTEGER):
        limit = f": it is beyond ±{_LARGEST_INTEGER:,}" if whole else ""
        raise ValueError(f"{word[:40]} is too large a number{limit}")
    return value


class LenientStream(TokenStream):
    """Reads as ADMB does: only spaces end a word, and each word gives the number that it starts with."""

    def _split(self, line: str) -> list[str]:
        return _COMMENT.sub("", line).split()

    def number(self, whole: bool = False) -> float | None:
        if (word := self.word()) is None:
            return None
        if not (real := _LEADING_REAL.match(word)):
            raise ValueError(f"{word[:40]!r} is not a number")
        digits = _LEADING_WHOLE.match(word) if whole else real
        value = _checked(digits[0], whole) if digits else 0.0
        if whole and (digits is None or re.match(r"0+[^0-9]", word)):
            self.warn(f"{word[:40]!r} is read as 0; ADMB would then misread the values after it")
        elif real[0] != word or float(word) != value:
            self.shortened.append((self.line, f"{word[:40]!r} is read as {value:.10g}, as ADMB reads it"))
        return value


class DatFile(DataSource):
    """Reads a model's data in order. A file is opened only when something is read from it.

    `locate` turns a name into a path or raises InputError. With `lenient` the files are read as ADMB reads them,
    with a warning wherever that drops or invents something.
    """

    def __init__(self, name: str, locate: Callable[[str], Path] = Path, lenient: bool = False) -> None:
        super().__init__()
        self._name, self._locate, self._lenient = name, locate, lenient
        self._stream: TokenStream | None = None
        self.is_overrun = False  # more has been asked for than this file holds
        self.opened: dict[Path, TokenStream] = {}
        self._origins: dict[str, tuple[Path, list[Any], list[int]]] = {}

    @property
    def stream(self) -> TokenStream:
        if self._stream is None:
            path = self._locate(self._name)
            self._stream = self.opened[path] = (LenientStream if self._lenient else TokenStream)(path)
        return self._stream

    def switch_file(self, name: str, position: Any = None) -> Any:
        reached = self._stream.position if self._stream else None
        self._name, self._stream, self.is_overrun = name, None, False
        self.stream.seek(position or (0, ()))
        return reached

    def word(self, name: str) -> str:
        word = self.stream.word()
        if word is None:  # iSCAM's own examples leave out a last file name, which nothing uses
            self.stream.warn(f"the file ends while reading {name}, which is left empty, as in ADMB")
        return self._keep(name, word or "")

    def warn_of_leftovers(self) -> None:
        for order, (path, stream) in enumerate(self.opened.items()):
            if order and not stream.line:  # the model switched to it and read nothing, so nothing is misread
                continue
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
        while len(values) < size:  # nothing is allocated for values that the file does not hold
            plain, their_lines = stream.plain_numbers(size - len(values), whole)
            values += plain
            lines += their_lines
            if (position := len(values)) == size:
                break
            try:
                value = stream.number(whole)
            except ValueError as cause:
                place = f"{stream.path}, line {stream.line}: {element_name(name, axes, position)}"
                raise InputError(f"{place}: {cause}") from None
            if value is None:
                what = f"{name}, after {position:,} of its {size:,} values" if axes else name
                if not self._lenient or size > _MOST_ZEROS:
                    raise self._ended(what + _TRY_LENIENT * (size <= _MOST_ZEROS))
                stream.warn(f"the file ends while reading {what}; what is missing is 0, as in ADMB")
                self.is_overrun = True
                values += [0.0] * (size - position)
                lines += [stream.line] * (size - position)
                break
            values.append(value)
            lines.append(stream.line)
        if stream.shortened:
            (line, message), more = stream.shortened[0], len(stream.shortened) - 1
            stream.warn(
                f"{name}: {message}" + f"; {more:,} more of its values are cut too" * (more > 0), line
            )
            stream.shortened.clear()
        return np.array(values).reshape(shape)

    def _ended(self, what: str) -> InputError:
        return InputError(f"{self.stream.path}, line {self.stream.line}: the file ends while reading {what}")

    def _place(self, name: str, position: int) -> str:
        path, axes, lines = self._origins[name]
        return f"{path}, line {lines[position]}: {element_name(name, axes, position)}"


def read_dat(path: str | os.PathLike[str]) -> dict[str, Any]:
    """The numbers under each `# label` of a .dat, .ctl or .pin file: a number, vector, matrix or list of rows.

    Labels are only comments, so this suits files that have them. `admbpy.read_data` follows the model instead.

    Parameters
    ----------
    path
        The file to read.

    Returns
    -------
    dict
        The blocks in the order of the file, by label. A repeated label gets `.2`, `.3` and so on.

    Raises
    ------
    InputError
        If the file is missing, or holds a word that is neither a number nor in a comment.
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
