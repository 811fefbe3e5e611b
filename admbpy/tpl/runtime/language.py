"""What C++ does and Python does not: references, integer division, division by zero, and two-sided branches."""

import contextlib
import math
import operator
import threading
from collections.abc import Callable, Iterator
from typing import Any, NoReturn

from admbpy.tape import functions as fn
from admbpy.tape.scalar import Scalar
from admbpy.tpl.runtime.failures import Failure, Refusal

_SURELY_FITS = 2**31  # tested first, since the executor leaves numbers of 64 bits to CPython
_LARGEST_SINGLE = 2.0**128 - 2.0**103  # anything less rounds to a finite one
_SMALLEST_SINGLE = 2.0**-126


class _Mode(threading.local):
    muted = False  # nothing is written, in an evaluation that the template did not ask for
    merging = False  # both sides of a simple branch are recorded
    in_chain = False  # where every line of output counts


mode = _Mode()


@contextlib.contextmanager
def muted() -> Iterator[None]:
    before, mode.muted = mode.muted, True
    try:
        yield
    finally:
        mode.muted = before


class Cell:
    """A local variable that a function changes through a reference."""

    __slots__ = ("value",)

    def __init__(self, value: Any) -> None:
        self.value = value


class Handle:
    __slots__ = ("key", "owner")

    def __init__(self, owner: Any, key: Any) -> None:
        self.owner, self.key = owner, key

    @property
    def value(self) -> Any:
        return self.owner[self.key]

    @value.setter
    def value(self, value: Any) -> None:
        self.owner[self.key] = value


class Member(Handle):
    __slots__ = ()

    @property
    def value(self) -> Any:
        return getattr(self.owner, self.key)

    @value.setter
    def value(self, value: Any) -> None:
        setattr(self.owner, self.key, value)


class ValueHandle:
    """`value(x)` as a reference. A change through it leaves the derivative of `x` as it was."""

    __slots__ = ("handle",)

    def __init__(self, handle: Any) -> None:
        self.handle = handle

    @property
    def value(self) -> Any:
        return fn.detach(self.handle.value)

    @value.setter
    def value(self, value: Any) -> None:
        old = self.handle.value
        self.handle.value = value if isinstance(old, float) else value + (old - fn.detach(old))


def ref(owner: Any, *key: Any) -> Handle:
    """A reference to a member, `ref(self, "name")`, or to an element, `ref(array, i, j)`."""
    if isinstance(key[0], str):
        return Member(owner, key[0])
    handle = Handle(owner, key if key[1:] else key[0])
    handle.value  # noqa: B018  (an index out of range is reported where it is written)
    return handle


_UPDATES = (
    *(("+", operator.add), ("-", operator.sub), ("*", operator.mul), ("/", operator.truediv)),
    *(
        ("&", operator.and_),
        ("|", operator.or_),
        ("^", operator.xor),
        ("<<", operator.lshift),
        (">>", operator.rshift),
    ),
)


def store(handle: Any, value: Any, sign: str = "") -> Any:
    """An assignment inside an expression."""
    if sign != "":
        value = next(update for known, update in _UPDATES if known == sign)(handle.value, value)
    handle.value = value
    return handle.value


def advance(handle: Any, step: int) -> Any:
    """`i++` or `i--`."""
    old = handle.value
    handle.value = old + step
    return old


def beyond(count: range) -> int:
    """Where C++ leaves the counter of a loop that ran to its end."""
    return count.start + len(count) * count.step


class _Zero(float):
    def __rtruediv__(self, other: float) -> float:
        return other * math.copysign(math.inf, self)


def ieee(divisor: Any) -> Any:
    """The same number, but dividing by it gives infinity or NaN if it is zero."""
    return _Zero(divisor) if isinstance(divisor, (float, int)) and divisor == 0 else divisor


def integer(x: Any) -> int:
    """C++'s conversion, towards zero. A recording holds only while the result stays the same."""
    if type(x) is Scalar:
        value = fn.fix(fn.floor(x) if x >= 0 else fn.ceil(x))
    else:
        value = x if isinstance(x, (float, int)) else fn.value_of(x)
    # C++ leaves these undefined, and ADMB's compilers give the smallest int.
    return int(value) if abs(value) < 2.0**63 else -(2**31)


def unsigned(x: int, bits: int) -> int:
    return x if 0 <= x < _SURELY_FITS and bits >= 32 else x % (1 << bits)


def signed(x: int, bits: int) -> int:
    if -_SURELY_FITS <= x < _SURELY_FITS and bits >= 32:
        return x
    return (x + (1 << (bits - 1))) % (1 << bits) - (1 << (bits - 1))


def single(x: Any) -> Any:
    """Rounded to the 24 bits of a C++ float, by Veltkamp's splitting, which can be recorded."""
    if not abs(x) < _LARGEST_SINGLE:
        return x * math.inf
    if abs(x) < _SMALLEST_SINGLE:  # below this, floats are evenly spaced
        return x + _SMALLEST_SINGLE * 805306368.0 - _SMALLEST_SINGLE * 805306368.0  # 3 * 2**28
    scaled = x * 536870913.0  # 2**29 + 1
    return scaled - (scaled - x)


def quotient(a: int, b: int) -> int:
    if b == 0:
        raise Failure("a whole number is divided by zero")
    return a // b if (a < 0) == (b < 0) else -(-a // b)


def remainder(a: int, b: int) -> int:
    return a - b * quotient(a, b)


def both(first: Any, second: Callable[[], Any]) -> Any:
    return first * second() if _merges(first) else bool(first) and second()


def either(first: Any, second: Callable[[], Any]) -> Any:
    return 1.0 - (1.0 - first) * (1.0 - second()) if _merges(first) else bool(first) or second()


def negation(condition: Any) -> Any:
    return 1.0 - condition if type(condition) is Scalar else not condition


def peek(condition: Any) -> bool:
    """The truth of a condition on which only printing depends, so that in a search it needs no guard."""
    return bool(condition) if mode.in_chain else fn.value_of(condition) != 0


def choose(condition: Any, chosen: Callable[[], Any], other: Callable[[], Any]) -> Any:
    if _merges(condition):
        return fn.select(condition, chosen(), other())
    return chosen() if condition else other()


def _merges(condition: Any) -> bool:
    return type(condition) is Scalar and mode.merging


class Side:
    """One side of an `if`. While both are recorded, `gate` is 1 on the side taken and 0 on the other."""

    __slots__ = ("gate", "holds")

    def __init__(self, holds: bool, gate: Any = 1.0) -> None:
        self.holds, self.gate = holds, gate

    def only(self, term: Any) -> Any:
        return fn.select(self.gate, term, 0.0)

    def merge(self, new: Any, old: Any) -> Any:
        return fn.select(self.gate, new, old)

    def sides(self, condition: Any) -> tuple["Side", ...]:
        if _merges(condition):
            return Side(True, self.gate * condition), Side(False, self.gate * (1.0 - condition))
        return (Side(bool(condition), self.gate),)


def sides(condition: Any) -> tuple[Side, ...]:
    """The side that a condition takes, or both sides while a condition on a parameter is recorded."""
    return Side(True).sides(condition)


def withinbound(low: int, value: int, high: int) -> bool:
    return low <= value <= high


def require(condition: Any) -> None:
    if not condition:
        raise Failure("this assertion failed")


def unsupported(message: str) -> NoReturn:
    raise Refusal(message)


def no_result(function: str) -> NoReturn:
    raise Failure(f"{function} reached its end without returning a value")
