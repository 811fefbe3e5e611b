"""ADMB's arrays: any lower bound, ragged rows, and slices and rows that share their parent's elements."""

import operator
from collections.abc import Callable, Iterator
from typing import Any

from admbpy.tape.functions import divide
from admbpy.tpl.runtime.failures import Failure, warn
from admbpy.tpl.runtime.fills import Fills
from admbpy.tpl.runtime.language import Handle, ieee, integer

MAX_ELEMENTS = 200_000_000
_new = object.__new__


class Array(Fills):
    """Element or row `i` is `data[i + offset]`. An array of rank 2 or more is a list of arrays."""

    __slots__ = ("data", "high", "low", "offset", "rank", "zero")
    __array_ufunc__ = None  # NumPy's numbers and autograd's must leave `number * array` to the array
    __array_priority__ = 1000.0
    data: list[Any]
    offset: int
    low: int
    high: int
    rank: int
    zero: Any

    def __getitem__(self, key: Any) -> Any:
        if type(key) is not tuple:
            if self.low <= key <= self.high:
                return self.data[key + self.offset]
            raise self._outside(key)
        node = self
        for index in key:
            if not node.low <= index <= node.high:
                raise self._outside(key)
            node = node.data[index + node.offset]
        return node

    def __setitem__(self, key: Any, value: Any) -> None:
        node, last = self, key
        if type(key) is tuple:
            last = key[-1]
            for index in key[:-1]:
                if not node.low <= index <= node.high:
                    raise self._outside(key)
                node = node.data[index + node.offset]
        if not node.low <= last <= node.high:
            raise self._outside(key)
        if node.rank == 1:
            node.data[last + node.offset] = value
        else:
            node.data[last + node.offset].assign(value)

    def _outside(self, key: Any) -> Failure:
        indexes, node = key if type(key) is tuple else (key,), self
        position = 0
        while node.low <= indexes[position] <= node.high:
            node, position = node[indexes[position]], position + 1
        which = f"its {('first', 'second', 'third')[position] if position < 3 else f'{position + 1}th'} index"
        extent = f"runs from {node.low} to {node.high}" if node.size() else "has no elements"
        shown = ", ".join(map(str, indexes))
        return Failure(f"{{}}({shown}) is out of range: {which if self.rank > 1 else '{}'} {extent}")

    def __len__(self) -> int:
        return self.high - self.low + 1

    def __iter__(self) -> Iterator[Any]:
        return iter(self.items())

    def __repr__(self) -> str:
        return f"<array {self.low}..{self.high}: {self.items()}>"

    def items(self) -> list[Any]:
        """A new list of the elements or rows."""
        return self.data[self.low + self.offset : self.high + self.offset + 1]

    def flat(self) -> list[Any]:
        return self.items() if self.rank == 1 else [x for row in self.vectors() for x in row.items()]

    def vectors(self) -> list["Array"]:
        return [self] if self.rank == 1 else [vector for row in self.items() for vector in row.vectors()]

    def put(self, items: list[Any]) -> None:
        self.data[self.low + self.offset : self.high + self.offset + 1] = items

    def put_flat(self, values: list[Any]) -> None:
        used = 0
        for row in self.vectors():
            row.put(values[used : used + len(row)])
            used += len(row)

    def like(self, items: list[Any]) -> "Array":
        return made(items, self.low, self.rank, self.zero)

    def map(self, function: Callable[[Any], Any]) -> "Array":
        if self.rank == 1:
            return self.like([function(x) for x in self.items()])
        return self.like([row.map(function) for row in self.items()])

    def matched(self, other: "Array") -> list[Any]:
        """The other array's items at this one's indexes."""
        if self.low != other.low or self.high != other.high:
            bounds = f"the bounds {self.low}..{self.high} and {other.low}..{other.high} do not match"
            if len(self) and not other.low <= self.low <= self.high <= other.high:
                raise Failure(bounds)
            if len(self):
                warn(f"{bounds}; only {self.low}..{self.high} is used, as in ADMB's optimised build")
        return other.data[self.low + other.offset : self.high + other.offset + 1] if len(self) else []

    def zip(self, function: Callable[[Any, Any], Any], other: Any) -> "Array":
        """`function` of each element and a number, or the matching element of another array."""
        items = self.items()
        others = self.matched(other) if type(other) is Array else [other] * len(items)
        if self.rank == 1:
            return self.like([function(items[i], others[i]) for i in range(len(items))])
        return self.like([items[i].zip(function, others[i]) for i in range(len(items))])

    def total(self) -> Any:
        """Added in order, which Python's own `sum` no longer does."""
        total = self.zero
        for item in self.items():
            total = total + (item if self.rank == 1 else item.total())
        return total

    def __add__(self, other: Any) -> "Array":
        return self.zip(operator.add, other)

    __radd__ = __add__

    def __sub__(self, other: Any) -> "Array":
        return self.zip(operator.sub, other)

    def __rsub__(self, other: Any) -> "Array":
        return self.zip(taken_from, other)

    def __neg__(self) -> "Array":
        return self.map(operator.neg)

    def __truediv__(self, other: Any) -> "Array":
        return self.zip(operator.truediv, ieee(other))

    def __rtruediv__(self, other: Any) -> "Array":
        return self.zip(divided_into, other)

    def __rmul__(self, other: Any) -> "Array":
        return self.zip(operator.mul, other)

    def __mul__(self, other: Any) -> Any:
        if type(other) is not Array:
            return self.zip(operator.mul, other)
        if other.rank == 1:
            return dot(self, other) if self.rank == 1 else made([dot(row, other) for row in self], self.low)
        if self.rank == 1:
            return _weighted_rows(self, other)
        return self.like([_weighted_rows(row, other) for row in self])

    def add_multiple(self, factor: Any, other: "Array") -> None:
        terms = self.matched(other)
        for k in range(len(terms)):
            self[self.low + k] += factor * terms[k]

    def columns(self) -> "Array":
        """The transpose."""
        if not len(self):
            return self.like([])
        first = self[self.low]
        rows = [first.matched(row) for row in self]
        columns = [made([row[j] for row in rows], self.low, 1, self.zero) for j in range(len(first))]
        return made(columns, first.low, 2, self.zero)

    def assign(self, value: Any) -> "Array":
        """ADMB's `=`: it copies into the elements that are there, and shares if there are none yet."""
        if type(value) is not Array and self.rank == 1:
            self.put([value] * len(self))
        elif type(value) is not Array:
            for row in self.items():
                row.assign(value)
        elif not len(self):
            self._become(value)
        elif self.rank == 1:
            self.put(self.matched(value))
        elif value is not self:
            rows, given = self.items(), self.matched(value)
            for k in range(len(rows)):
                rows[k].assign(given[k])
        return self

    def _become(self, other: "Array") -> None:
        self.data, self.offset, self.low, self.high = other.data, other.offset, other.low, other.high

    def update(self, function: Callable[[Any, Any], Any], value: Any) -> "Array":
        if self.rank > 1:
            rows = self.items()
            given = self.matched(value) if type(value) is Array else [value] * len(rows)
            for k in range(len(rows)):
                rows[k].update(function, given[k])
        elif type(value) is Array and value.data is self.data:
            for i in range(self.low, self.high + 1):  # overlapping slices see each other's changes
                self[i] = function(self[i], value[i])
        elif isinstance(value, Handle) and function is operator.mul:
            for i in range(self.low, self.high + 1):
                self[i] *= value.value
        else:
            self.put(self.zip(function, value.value if isinstance(value, Handle) else value).data)
        return self

    def add(self, value: Any) -> "Array":
        return self.update(operator.add, value)

    def subtract(self, value: Any) -> "Array":
        return self.update(operator.sub, value)

    def multiply(self, value: Any) -> "Array":
        return self.update(operator.mul, value)

    def divide(self, value: Any) -> "Array":
        return self.update(divide, value)

    __iadd__, __isub__, __imul__, __itruediv__ = add, subtract, multiply, divide

    def shared(self) -> "Array":
        """The same elements under bounds of its own, as a C++ copy of an array has."""
        twin = made(self.data, self.low, self.rank, self.zero)
        twin.offset, twin.high = self.offset, self.high
        return twin

    def sub(self, low: int, high: int) -> "Array":
        if high < low:
            return self.like([])
        if low < self.low or high > self.high:
            raise Failure(f"{{}}({low}, {high}) is out of range: {{}} runs from {self.low} to {self.high}")
        part = self.shared()
        part.low, part.high = low, high
        return part if self.rank == 1 else part.like([row.shared() for row in part])

    def pick(self, indexes: "Array") -> "Array":
        return made([self[i] for i in indexes], indexes.low, self.rank, self.zero)

    def is_next(self, index: int, value: Any) -> Any:
        """`self[index] == value`, but false just past the end, where optimised ADMB compares stray memory."""
        return index != self.high + 1 and self[index] == value

    def shift_by(self, amount: int) -> "Array":
        self.low, self.high, self.offset = self.low + amount, self.high + amount, self.offset - amount
        return self

    def shift(self, low: int) -> "Array":
        return self.shift_by(low - self.low)

    def colshift(self, low: int) -> None:
        for row in self:
            row.shift(low)

    def initialize(self) -> None:
        self.assign(self.zero)

    def allocate(self, *bounds: Any) -> None:
        if len(bounds) == 1:
            self._become(bounds[0].map(lambda _: self.zero))
        else:
            self._become(allocate(self.rank, bounds, self.zero))

    def deallocate(self) -> None:
        self.allocate()

    def append(self, item: Any) -> "Array":
        self._become(self.like([*self.items(), item]))
        return self

    def indexmin(self) -> int:
        return self.low

    def indexmax(self) -> int:
        return self.high

    def size(self) -> int:
        return self.high - self.low + 1

    rowmin, rowmax, rowsize = indexmin, indexmax, size

    def colmin(self) -> int:
        return self[self.low].low if len(self) else 1

    def colmax(self) -> int:
        return self[self.low].high if len(self) else 0

    def colsize(self) -> int:
        return self.colmax() - self.colmin() + 1

    def first_matrix(self) -> "Array":
        return self if self.rank == 2 else self[self.low].first_matrix()

    def size_count(self) -> int:
        return sum(map(len, self.vectors()))


def where_it_is_kept(function: Callable[..., Any], array: Array, *more: Any) -> Any:
    """A call from CPython, which is slow to go through the rows of an array that the executor keeps."""
    call = getattr(array.data, "call", None) if array.rank > 1 else None
    return call(function, array, *more) if call else function(array, *more)


def taken_from(x: Any, other: Any) -> Any:
    return other - x


def divided_into(x: Any, other: Any) -> Any:
    return other / ieee(x)


def made(items: list[Any], low: int, rank: int = 1, zero: Any = 0.0) -> Array:
    array = _new(Array)
    array.data, array.offset, array.low, array.high = items, -low, low, low + len(items) - 1
    array.rank, array.zero = rank, zero
    return array


def dot(a: Array, b: Array) -> Any:
    total = 0.0
    for x, y in zip(a.items(), a.matched(b), strict=True):
        total = total + x * y
    return total


def zeros_for_row(matrix: Array, zero: Any) -> Array:
    return made([zero] * matrix.colsize(), matrix.colmin(), 1, zero)


def _weighted_rows(weights: Array, matrix: Array) -> Array:
    result, rows = zeros_for_row(matrix, 0.0), weights.matched(matrix)
    for k in range(len(rows)):
        result.add_multiple(weights[weights.low + k], rows[k])
    return result


def allocate(rank: int, bounds: tuple[Any, ...], zero: Any) -> Array:
    if not bounds or bounds[1] < bounds[0]:
        return made([], 1, rank, zero)
    size = 1
    for k in range(0, len(bounds) - 1, 2):
        if type(bounds[k]) is not Array and type(bounds[k + 1]) is not Array and bounds[k + 1] > bounds[k]:
            size *= bounds[k + 1] - bounds[k] + 1
    if size > MAX_ELEMENTS:
        raise Failure(f"an array of {size:,} elements is beyond the limit of {MAX_ELEMENTS:,}")
    return _allocate(rank, bounds[0], bounds[1], bounds[2:], zero)


def _allocate(rank: int, low: int, high: int, inner: tuple[Any, ...], zero: Any) -> Array:
    if rank == 1:
        return made([zero] * (high - low + 1), low, 1, zero)
    if inner and not any(type(bound) is Array for bound in inner) and inner[0] <= inner[1]:
        return made(
            [_allocate(rank - 1, inner[0], inner[1], inner[2:], zero) for _ in range(low, high + 1)],
            low,
            rank,
            zero,
        )
    for bound in inner:
        if type(bound) is Array and (bound.low > low or bound.high < high):
            raise Failure(
                f"a ragged bound runs from {bound.low} to {bound.high}, and the rows from {low} to {high}"
            )
    rows = [
        tuple(bound[i] if type(bound) is Array else bound for bound in inner) for i in range(low, high + 1)
    ]
    return made([allocate(rank - 1, row, zero) for row in rows], low, rank, zero)


def vector(*bounds: int) -> Array:
    return allocate(1, bounds, 0.0)


def ivector(*bounds: int) -> Array:
    return allocate(1, bounds, 0)


def text_vector(*bounds: int) -> Array:
    return allocate(1, bounds, "")


def matrix(*bounds: Any) -> Array:
    return allocate(2, bounds, 0.0)


def imatrix(*bounds: Any) -> Array:
    return allocate(2, bounds, 0)


def array(rank: int, *bounds: Any) -> Array:
    return allocate(rank, bounds, 0.0)


def iarray(rank: int, *bounds: Any) -> Array:
    return allocate(rank, bounds, 0)


def _converted(given: Array, function: Callable[[Any], Any], zero: Any) -> Array:
    items = [function(x) if given.rank == 1 else _converted(x, function, zero) for x in given]
    return made(items, given.low, given.rank, zero)


def reals(given: Array) -> Array:
    return _converted(given, lambda x: float(x) if type(x) is int else x, 0.0)


def integers(given: Array) -> Array:
    return _converted(given, integer, 0)


def joined(first: Array, second: Array) -> Array:
    return made([*first, *second], first.low)


def shaped_like(given: Array) -> Array:
    return given.map(lambda _: given.zero)


def filled(empty: Array, *items: Any) -> Array:
    """A C array with its first values. Those not given stay zero."""
    if empty.rank > 1 and not isinstance(items[0], list):
        rest = empty.flat()[len(items) :]
        empty.put_flat([*items, *rest])
        return empty
    for index, item in enumerate(items):
        empty[index] = filled(empty[index], *item) if empty.rank > 1 else item
    return empty


def array_from_text(text: str) -> Array:
    """`dvector v("{1, 2, 3}")` and `dmatrix m("{1, 2}{3, 4}")`."""
    rows = [made(Fills.numbers_in(row), 1) for row in text.split("}") if row.strip(" ,")]
    return rows[0] if len(rows) == 1 else made(rows, 1, 2)
