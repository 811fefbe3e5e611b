"""C++'s pointers. Each knows the bounds of what it points into, so a stray one is an error."""

from collections.abc import Callable
from typing import Any, NoReturn

from admbpy.tpl.runtime.arrays import MAX_ELEMENTS, Array
from admbpy.tpl.runtime.failures import Failure, warn
from admbpy.tpl.runtime.language import Handle


class Pointer:
    """It points at `owner[index]`, and may be moved from `low` to `high`."""

    __slots__ = ("high", "index", "low", "owner")

    def __init__(self, owner: Any, index: int, low: int, high: int) -> None:
        self.owner, self.index, self.low, self.high = owner, index, low, high

    def reaches(self, offset: int) -> bool:
        return self.low <= self.index + offset <= self.high

    def is_null(self) -> bool:
        return self.owner is None

    def _outside(self, offset: int) -> Failure:
        if self.is_null():
            return Failure("this pointer is null")
        first, last = self.low - self.index, self.high - self.index
        return Failure(f"{{}}[{offset}] is out of range: {{}} runs from {first} to {last}")

    def __getitem__(self, offset: int) -> Any:
        if not self.reaches(offset):
            raise self._outside(offset)
        return self.owner[self.index + offset]

    def __setitem__(self, offset: int, value: Any) -> None:
        if not self.reaches(offset):
            raise self._outside(offset)
        self.owner[self.index + offset] = value

    def __add__(self, offset: int) -> "Pointer":
        return Pointer(self.owner, self.index + offset, self.low, self.high)

    def __sub__(self, offset: int) -> "Pointer":
        return self + -offset

    def length(self) -> int:
        return self.high - self.index + 1

    def distance_from(self, other: "Pointer") -> int:
        return self.index - other.index

    def equals(self, other: "Pointer") -> bool:
        mine, theirs = self.owner, other.owner
        if isinstance(mine, _Alone) and isinstance(theirs, _Alone):
            return self.index == other.index and mine.is_like(theirs)
        return mine is theirs and self.index == other.index


class Null(Pointer):
    """It has a class of its own, by which the executor knows that nothing can change through it."""

    __slots__ = ()


null = Null(None, 0, 0, -1)


class _Alone:
    """A single variable, as a block of one."""

    __slots__ = ("handle",)

    def __init__(self, handle: Any) -> None:
        self.handle = handle

    def __getitem__(self, index: int) -> Any:
        return self.handle.value

    def __setitem__(self, index: int, value: Any) -> None:
        self.handle.value = value

    def is_like(self, other: "_Alone") -> bool:
        mine, theirs = self.handle, other.handle
        if isinstance(mine, Handle) and isinstance(theirs, Handle):
            return mine.owner is theirs.owner and mine.key == theirs.key
        return mine is theirs


class _Letters(_Alone):
    """A variable that holds text, as a block of its characters."""

    __slots__ = ()

    def __getitem__(self, index: int) -> Any:
        return self.handle.value[index]

    def __setitem__(self, index: int, value: Any) -> None:
        self.handle.value = self.handle.value[:index] + value + self.handle.value[index + 1 :]

    def is_like(self, other: _Alone) -> bool:
        return True  # C++ compares only the iterators of one text


def letters(handle: Any) -> Pointer:
    return Pointer(_Letters(handle), 0, 0, len(handle.value) - 1)


def address(handle: Any) -> Pointer:
    """`&x` of a variable that holds a single value."""
    return Pointer(_Alone(handle), 0, 0, 0)


def block(items: list[Any]) -> Pointer:
    return Pointer(items, 0, 0, len(items) - 1)


def pointer_at(target: Any) -> Pointer:
    """`&x` of an object, an array or a stream, and `new`."""
    return null if target is None else block([target])


def pointer_into(array: Array, index: int) -> Pointer:
    return Pointer(array, index, array.indexmin(), array.indexmax())


def new_block(count: int, make: Callable[[], Any]) -> Pointer:
    if not 0 <= count <= MAX_ELEMENTS:
        raise Failure(f"there cannot be {count:,} elements: the limit is {MAX_ELEMENTS:,}")
    return block([make() for _ in range(count)])


def to_delete(pointers: Pointer, offset: int) -> Any:
    """The operand of `delete pointers[offset]`. No result can depend on one that is past the end."""
    if pointers.reaches(offset):
        return pointers[offset]
    warn("this is out of range, so nothing is deleted")
    return null


def same_object(first: Pointer, second: Pointer) -> bool:
    return first.equals(second) or (first.reaches(0) and second.reaches(0) and first[0] is second[0])


def downcast(pointer: Pointer, wanted: type) -> Pointer:
    """`dynamic_cast`."""
    return pointer if pointer.reaches(0) and isinstance(pointer[0], wanted) else null


class BoundMethod:
    """An object with `operator()`, where a function is wanted."""

    __slots__ = ("method", "program")

    def __init__(self, method: Callable[..., Any], program: Any) -> None:
        self.method, self.program = method, program

    def __call__(self, *arguments: Any) -> Any:
        return self.method(self.program, *arguments)


def label_of(name: str, *indexes: int) -> str:
    return name + "".join(f"[{index}]" for index in indexes)


def thrown(message: str) -> NoReturn:
    raise Failure(message)
