"""The calls of ADMB2R (Martin, Prager and Stephens), which write a list that R reads with `dget`."""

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


class _Misuse(Exception):
    """Calls in an order, or with sizes, from which no R object can be made."""


def _quoted(text: object) -> str:
    return '"' + re.sub(r'[\\"\0-\x1f]', lambda found: f"\\x{ord(found[0]):02x}", str(text)) + '"'


def _listed(items: Iterable[str], maker: str = "c") -> str:
    given = list(items)
    lines = (", ".join(given[start : start + _A_LINE]) for start in range(0, len(given), _A_LINE))
    return maker + "(" + ",\n".join(lines) + ")"


@dataclass
class _Object:
    """One that is still open. `values` are R's code."""

    kind: str
    name: str
    names: list[str] = field(default_factory=list)
    values: list[str] = field(default_factory=list)
    sizes: list[int] = field(default_factory=list)  # of a matrix
    labels: list[str | None] = field(default_factory=list)  # of the rows, and columns; None while awaited
    rows: range | None = None  # of a data frame

    def add(self, name: str, value: str) -> None:
        self.names.append(name)
        self.values.append(value)

    def code(self) -> str:
        if not self.values:
            raise _Misuse(f"nothing was written to the {self.kind} {self.name}")
        if None in self.labels:
            raise _Misuse(f"the {self.kind} {self.name} still needs names from wrt_r_namevector")
        if self.kind == "matrix":
            sizes, labels = _listed(map(str, self.sizes)), _listed(map(str, self.labels), "list")
            return f"structure({_listed(self.values)},\n.Dim = {sizes},\n.Dimnames = {labels})"
        values = _listed(self.values) if self.kind == "vector" else "list(\n" + ",\n".join(self.values) + ")"
        more = f',\nrow.names = {self.labels[0]},\nclass = "data.frame"' if self.kind == "data frame" else ""
        return f"structure({values},\n.Names = {_listed(map(_quoted, self.names))}{more})"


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

    def _begin(self, kind: str, name: str) -> _Object:
        self._innermost("list", "file")
        self._open.append(_Object(kind, name))
        return self._open[-1]

    def _end(self, *kinds: str) -> None:
        code = self._innermost(*kinds).code()
        name = self._open.pop().name
        self._open[-1].add(name, code)

    def open_r_file(self, name: str, digits: int = -1, missing: float = math.nan) -> None:
        if mode.muted:
            return
        self._file.open(name)
        self._open, self.has_failed = [_Object("file", name)], False
        self._format = f".{min(digits, 500)}e" if digits > 0 else self._format
        self._missing = missing

    @_call
    def close_r_file(self) -> None:
        whole = self._innermost("file")
        code = whole.code()
        self._file.write(f"### Read into R with x=dget({_quoted(whole.name)})\n", code, "\n").close()
        self._open = []

    @_call
    def wrt_r_comment(self, text: str) -> None:
        self._file.write("".join(f"### {line}\n" for line in text.splitlines()))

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
            opened.add("date", _quoted(time.strftime("%A, %d %b %Y at %H:%M:%S")))

    @_call
    def open_r_vector(self, name: str) -> None:
        self._begin("vector", name)

    @_call
    def close_r_vector(self) -> None:
        self._end("vector", "info list")

    close_r_info_list = close_r_vector

    @_call
    def wrt_r_item(self, name: str | int, value: Any = None) -> None:
        opened = self._innermost("info list", "vector", "list", "file")
        if isinstance(value, str):
            code = value if opened.kind == "vector" and _R_CONSTANT.fullmatch(value) else _quoted(value)
        else:
            code = "NA" if value is None else self._number(value)
        opened.add(str(name), code)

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
        labels = "NULL" if names is None else _listed(str(int(value_of(x))) for x in names)
        self._innermost("list", "file").add(name, f"structure({code},\n.Names = {labels})")

    @_call
    def open_r_matrix(self, name: str) -> None:
        self._begin("matrix", name)

    @_call
    def wrt_r_matrix(
        self, m: Array, row_names: int = 0, column_names: int = 0, is_marked: int = 0, absent: Any = None
    ) -> None:
        opened = self._innermost("matrix")
        rows, columns = range(m.low, m.high + 1), range(m.colmin(), m.colmax() + 1)
        opened.values = [self._element(m[i, j], is_marked and absent[i, j]) for j in columns for i in rows]
        opened.sizes = [len(rows), len(columns)]
        opened.labels = [
            {_UNNAMED: "NULL", _INDEXED: _listed(map(_quoted, indexes))}.get(option)
            for option, indexes in ((row_names, rows), (column_names, columns))
        ]

    @_call
    def close_r_matrix(self) -> None:
        self._end("matrix")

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
            count = opened.sizes[place] if opened.kind == "matrix" else len(opened.rows or ())
            if len(names) != count:
                raise _Misuse(f"the {opened.kind} {opened.name} needs {count} names, not {len(names)}")
            opened.labels[place] = _listed(map(_quoted, names))

    @_call
    def open_r_df(self, name: str, first: int = _NO_INDEX, last: int = _NO_INDEX, row_names: int = 0) -> None:
        opened = self._begin("data frame", name)
        opened.rows = None if first == last == _NO_INDEX else range(first, last + 1)
        if row_names == _INDEXED:
            opened.labels = [_listed(map(_quoted, range(first, last + 1)))]
        elif row_names == _GIVEN:
            opened.labels = [None]

    @_call
    def wrt_r_df_col(self, name: str, first: Any, *options: Any) -> None:
        """A vector, perhaps with the row at which it starts; or a first and last number, and perhaps their step."""
        opened = self._innermost("data frame")
        if isinstance(first, Array):
            rows = opened.rows = opened.rows or range(first.low, first.high + 1)
            start = options[0] if options and options[0] != _NO_SHIFT else first.low
            values, marks = dict(enumerate(first, start=start)), options[1:]
        elif opened.rows is None:
            raise _Misuse(f"a column of numbers needs the rows of {opened.name} from open_r_df")
        else:
            rows, step, marks = opened.rows, options[1] if options[1:] else 1, options[2:]
            values = {row: first + k * step for k, row in enumerate(rows) if first + k * step <= options[0]}
        is_marked = len(marks) == 2 and marks[0]
        cells = (self._element(values[i], is_marked and marks[1][i]) if i in values else "NA" for i in rows)
        opened.add(name, _listed(cells))

    @_call
    def close_r_df(self) -> None:
        opened = self._innermost("data frame")
        opened.labels = opened.labels or [f"c(NA, {len(opened.rows or ())})"]
        self._end("data frame")
