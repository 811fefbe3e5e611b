"""The calls of ADMB2R (Martin, Prager and Stephens), which write a list that R reads with `dget`.

The file has the layout of version 1.15, line for line, since people compare and search these files as text.
"""

import math
import re
import time
from collections.abc import Callable, Iterable
from dataclasses import dataclass, field
from functools import wraps
from typing import Any

from admbpy.tape.functions import value_of
from admbpy.tpl.runtime.arrays import Array
from admbpy.tpl.runtime.failures import warn
from admbpy.tpl.runtime.language import mode
from admbpy.tpl.runtime.outputs import OutputFile

_NO_SHIFT, _NO_INDEX = -999999, -1
_UNNAMED, _INDEXED, _GIVEN = 0, 1, 2  # how rows or columns are to be named
_A_LINE = 25  # values
_R_CONSTANT = re.compile(r"NA|NaN|TRUE|FALSE|-?Inf|[-+]?(\d+\.?\d*|\.\d+)([eE][-+]?\d+)?")
_R_NAME = re.compile(r"(?:[A-Za-z]|\.[A-Za-z_])[\w.]*", re.ASCII)
_R_KEYWORDS = {"if", "else", "repeat", "while", "function", "for", "in", "next", "break", "NULL"}
_OPENINGS = {
    "list": "list(\n\n",
    "info list": "list(\n",
    "data frame": "list(\n",
    "vector": "c(\n",
    "matrix": "c(\n",
}


class _Misuse(Exception):
    """Calls in an order, or with sizes, from which no R object can be made."""


def _quoted(text: object) -> str:
    return '"' + re.sub(r'[\\"\0-\x1f]', lambda found: f"\\x{ord(found[0]):02x}", str(text)) + '"'


def _tag(name: str) -> str:
    """What stands before a named value. A name that R would not take bare is quoted."""
    is_bare = _R_NAME.fullmatch(name) and name not in _R_KEYWORDS and not _R_CONSTANT.fullmatch(name)
    return f"{name if is_bare else _quoted(name)} = " if name else ""


def _listed(items: Iterable[str], line_end: str = ", \n") -> str:
    given = list(items)
    return line_end.join(", ".join(given[start : start + _A_LINE]) for start in range(0, len(given), _A_LINE))


def _labels(names: Iterable[object]) -> str:
    return "c(" + _listed(map(_quoted, names), ",\n ") + ")"


@dataclass
class _Object:
    """One that is still open."""

    kind: str
    name: str
    names: list[str] = field(default_factory=list)
    sizes: list[int] = field(default_factory=list)  # of a matrix
    labels: list[str | None] = field(default_factory=list)  # of the rows, and columns; None while awaited

    def closing(self) -> str:
        if not (self.names or self.sizes):
            raise _Misuse(f"nothing was written to the {self.kind} {self.name}")
        if None in self.labels:
            raise _Misuse(f"the {self.kind} {self.name} still needs names from wrt_r_namevector")
        names = f".Names = {_labels(self.names)}"
        match self.kind:
            case "matrix":
                (rows, columns), (down, across) = self.sizes, self.labels
                return f"),\n.Dim = c({rows},{columns}),\n.Dimnames = list(\n{down}, \n{across}))\n\n"
            case "data frame":
                return f'),\n{names},\nrow.names = {self.labels[0]},\nclass = "data.frame")\n\n'
            case "list":
                return f"), {names})\n\n"
            case "file":
                return f"\n### Calling close_r_file -- last call in program.\n),\n\n{names})\n"
        return f"),\n{names})\n\n"


def _call(method: Callable[..., None]) -> Callable[..., None]:
    """As in ADMB2R, a misuse ends the file and not the run."""

    @wraps(method)
    def guarded(self: "RFile", *arguments: Any) -> None:
        if mode.muted or self.has_failed:
            return
        try:
            method(self, *arguments)
        except _Misuse as misuse:
            self.has_failed = True
            warn(f"{method.__name__}: {misuse}, so the R file is left empty; the run goes on, as in ADMB")

    return guarded


class RFile:
    """`admb.r` in a translated template. Nothing is written until the file is closed."""

    def __init__(self) -> None:
        self.has_failed, self._format = False, "g"
        self._missing = math.nan  # the code for a missing value, which nothing equals until it is given
        self._file = OutputFile()
        self._open: list[_Object] = []
        self._text: list[str] = []
        self._rows: range | None = None  # of columns, which an info list may hold too

    def _number(self, x: Any) -> str:
        if isinstance(x, int):
            return str(x).upper()
        number = value_of(x)
        if math.isfinite(number):
            return format(number, self._format)
        return "NaN" if math.isnan(number) else "Inf" if number > 0 else "-Inf"

    def _element(self, x: Any, is_absent: Any = False) -> str:
        """ADMB2R compares the first six digits with the code for a missing value."""
        is_code = abs(float(f"{value_of(x):g}") - self._missing) < 1e-6
        return "NA" if is_absent or is_code else self._number(x)

    def _innermost(self, *kinds: str) -> _Object:
        if not self._open:
            raise _Misuse("no R file is open")
        last = self._open[-1]
        if last.kind not in kinds:
            raise _Misuse(f"this needs an open {kinds[0]}, but the {last.kind} {last.name} was opened last")
        return last

    def _add(self, opened: _Object, name: str, code: str) -> None:
        separator = "" if not opened.names else ", " if opened.kind in ("list", "file") else ",\n"
        self._text += [separator, "" if opened.kind == "vector" else _tag(name), code]
        opened.names.append(name)

    def _begin(self, kind: str, name: str) -> _Object:
        self._add(self._innermost("list", "file"), name, f"structure({_OPENINGS[kind]}")
        self._open.append(_Object(kind, name))
        return self._open[-1]

    def _end(self, *kinds: str) -> None:
        self._text.append(self._innermost(*kinds).closing())
        self._open.pop()

    def open_r_file(self, name: str, digits: int = -1, missing: float = math.nan) -> None:
        if mode.muted:
            return
        self._file.open(name)
        self._open, self.has_failed = [_Object("file", name)], False
        self._format = f".{min(digits, 500)}e" if digits > 0 else self._format
        self._missing, self._text = missing, []
        self.wrt_r_comment(
            f"This file written with ADMB2R version 1.15\nRead into R or S with x=dget('{name}')"
        )
        self._text.append(f"\nstructure({_OPENINGS['list']}")

    @_call
    def close_r_file(self) -> None:
        self._end("file")
        self._file.write("".join(self._text)).close()

    @_call
    def wrt_r_comment(self, text: str) -> None:
        self._text += [f"### {line}\n" for line in text.splitlines() or [""]]

    @_call
    def open_r_list(self, name: str) -> None:
        self._begin("list", name)

    @_call
    def close_r_list(self) -> None:
        self._end("list")

    @_call
    def open_r_info_list(self, name: str, is_dated: int = 1) -> None:
        opened = self._begin("info list", name)
        if is_dated:
            self._add(opened, "date", _quoted(time.strftime("%A, %d %b %Y at %H:%M:%S")))

    @_call
    def open_r_vector(self, name: str) -> None:
        self._begin("vector", name)

    @_call
    def close_r_vector(self) -> None:
        self._end("vector", "info list")

    close_r_info_list = close_r_vector

    @_call
    def wrt_r_item(self, name: str | int, value: Any = None) -> None:
        opened = self._innermost("info list", "vector", "data frame", "list", "file")
        if isinstance(value, str):
            code = value if opened.kind == "vector" and _R_CONSTANT.fullmatch(value) else _quoted(value)
        else:
            code = "NA" if value is None else self._number(value)
        self._add(opened, str(name), code)

    def wrt_r_truth(self, name: str, value: Any) -> None:
        self.wrt_r_item(name, bool(value))

    @_call
    def wrt_r_complete_vector(self, name: str, values: Array, *options: Any) -> None:
        """The options are any names, and then whether there is a vector that marks missing values, and that."""
        names, options = (
            (options[0], options[1:]) if options and isinstance(options[0], Array) else (None, options)
        )
        absent = options[1] if options[1:] and options[0] else [0] * len(values)
        if len(absent) != len(values) or (names is not None and len(names) != len(values)):
            raise _Misuse(f"the names and the marks of {name} must each number {len(values)}")
        code = _listed(map(self._element, values, absent))
        labels = "NULL" if names is None else f"c({_listed(str(int(value_of(x))) for x in names)})"
        self._add(self._innermost("list", "file"), name, f"structure(c(\n{code}),\n.Names = {labels})\n\n")

    @_call
    def open_r_matrix(self, name: str) -> None:
        self._begin("matrix", name)

    @_call
    def wrt_r_matrix(
        self, m: Array, row_names: int = 0, column_names: int = 0, is_marked: int = 0, absent: Any = None
    ) -> None:
        opened = self._innermost("matrix")
        rows, columns = range(m.low, m.high + 1), range(m.colmin(), m.colmax() + 1)
        if opened.sizes or not (rows and columns):
            raise _Misuse(f"{opened.name} needs one matrix, with at least one element")
        texts = (_listed(self._element(m[i, j], is_marked and absent[i, j]) for i in rows) for j in columns)
        self._text.append((", \n" if len(rows) % _A_LINE else ", \n\n").join(texts))
        opened.sizes = [len(rows), len(columns)]
        opened.labels = [
            {_UNNAMED: "NULL", _INDEXED: _labels(indexes)}.get(option)
            for option, indexes in ((row_names, rows), (column_names, columns))
        ]

    @_call
    def close_r_matrix(self) -> None:
        self._end("matrix")
        self._rows = None

    @_call
    def wrt_r_namevector(self, first: Any, second: int = 0, third: int | None = None) -> None:
        """A vector, perhaps with the indexes to use; or the first and last name, and perhaps their step."""
        if isinstance(first, Array):
            indexes = range(second if second or third else first.low, (third or first.high) + 1)
            names = [int(value_of(first[i])) for i in indexes]
        else:
            names = list(range(first, second + 1, max(third or 1, 1)))
        opened = self._innermost("matrix", "data frame")
        if None in opened.labels:
            place = opened.labels.index(None)
            count = opened.sizes[place] if opened.kind == "matrix" else len(self._rows or ())
            if len(names) != count:
                raise _Misuse(f"the {opened.kind} {opened.name} needs {count} names, not {len(names)}")
            opened.labels[place] = _labels(names)

    @_call
    def open_r_df(self, name: str, first: int = _NO_INDEX, last: int = _NO_INDEX, row_names: int = 0) -> None:
        opened = self._begin("data frame", name)
        self._rows = None if first == last == _NO_INDEX else range(first, last + 1)
        if row_names == _INDEXED:
            opened.labels = [_labels(range(first, last + 1))]
        elif row_names == _GIVEN:
            opened.labels = [None]

    @_call
    def wrt_r_df_col(self, name: str, first: Any, *options: Any) -> None:
        """A vector, perhaps with the row at which it starts; or a first and last number, and perhaps their step."""
        opened = self._innermost("data frame", "info list")
        if isinstance(first, Array):
            rows = self._rows = self._rows or range(first.low, first.high + 1)
            start = options[0] if options and options[0] != _NO_SHIFT else first.low
            values, marks = dict(enumerate(first, start=start)), options[1:]
        elif self._rows is None:
            raise _Misuse(f"a column of numbers needs the rows of {opened.name} from open_r_df")
        else:
            rows, step, marks = self._rows, options[1] if options[1:] else 1, options[2:]
            values = {row: first + k * step for k, row in enumerate(rows) if first + k * step <= options[0]}
        is_marked = len(marks) == 2 and marks[0]
        cells = (self._element(values[i], is_marked and marks[1][i]) if i in values else "NA" for i in rows)
        self._add(opened, name, f"c({_listed(cells)})")

    @_call
    def close_r_df(self) -> None:
        opened = self._innermost("data frame")
        opened.labels = opened.labels or [f"c(NA, {len(self._rows or ())})"]
        self._end("data frame")
        self._rows = None
