"""The recorder: numbers that write down each operation done on them."""

import contextlib
import math
import threading
from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from admbpy.arrays import Ints
from admbpy.errors import InputError
from admbpy.tape import operations as op
from admbpy.tape.collection import without_collection
from admbpy.tape.graph import Tape
from admbpy.tape.ledger import FIRST, GUARD, LENGTH, MAX_NODES, Ledger
from admbpy.tape.ledger import NotRecordable as NotRecordable
from admbpy.tape.operations import ADD, DIVIDE, MULTIPLY, SUBTRACT


@dataclass
class Draft:
    """The open recording. Code that adds to its ledger calls `flush` before, and `resume` after."""

    ledger: Ledger
    # Turns the outputs' nodes into a tape. Code that knows more of the recording may put its own here.
    finish: Callable[[int, Any], Tape]


# One recording is open at a time. Its state is global because these lines run once for every operation.
_lock = threading.RLock()
draft: Draft | None = None
_code: list[int] = []  # nodes that are not yet in the ledger
_write = _code.extend
_leaves: list[float] = []  # the values of the constants among them
_constants: dict[float, int] = {}
# Node numbers only ever rise, so that a Scalar from another recording can be recognised.
_next = _unused = 1
_new = object.__new__


def _constant(value: float) -> int:
    global _next
    node = _constants.get(value)
    if node is None:
        node = _constants[value] = _next
        _next += 1
        _write((op.CONSTANT, len(_leaves), 0))
        _leaves.append(value)
    return node


def _guard(node: int) -> None:
    global _next
    _write((GUARD, node, node))
    _next += 1


def operation(code: int, x: "Scalar | float", y: "Scalar | float", value: float) -> "Scalar":
    """Record `code` on two operands, given the value that it yields."""
    global _next
    left = x.node if type(x) is Scalar else _constant(x)  # type: ignore[arg-type]
    _write((code, left, y.node if type(y) is Scalar else _constant(y)))  # type: ignore[arg-type]
    result = _new(Scalar)
    result.node, result.value = _next, value
    _next += 1
    return result


def quotient(x: float, y: float) -> float:
    try:
        return x / y
    except ZeroDivisionError:
        return x * math.copysign(math.inf, y)


def raised(x: float, y: float) -> float:
    try:
        return math.pow(x, y)
    except (ValueError, OverflowError):
        with np.errstate(all="ignore"):
            return float(np.power(float(x), float(y)))


_NUMBERS = (float, int, np.floating, np.integer, np.bool_)


def _comparison(code: int, test: Callable[[float, float], bool], swap: bool = False) -> Any:
    def compare(self: "Scalar", other: Any) -> Any:
        if type(other) is not Scalar and not isinstance(other, _NUMBERS):
            return NotImplemented
        operand = other if isinstance(other, Scalar) else float(other)
        x, y = (operand, self) if swap else (self, operand)
        return operation(code, x, y, float(test(_plain(x), _plain(y))))

    return compare


def _plain(x: "Scalar | float") -> float:
    return x.value if isinstance(x, Scalar) else float(x)


class Scalar:
    """A number on the open recording. It has no `__float__`, which would silently cut it off."""

    __slots__ = ("node", "value")
    node: int
    value: float

    # The three commonest operations repeat `operation`'s lines, since a call would double their cost.
    def __add__(self, other: Any) -> Any:
        global _next
        result = _new(Scalar)
        if type(other) is Scalar:
            result.value = self.value + other.value
            _write((ADD, self.node, other.node))
        elif not isinstance(other, _NUMBERS):
            return NotImplemented
        elif other == 0:
            return self
        else:
            result.value = self.value + float(other)
            _write((ADD, self.node, _constant(other)))  # type: ignore[arg-type]
        result.node = _next
        _next += 1
        return result

    def __mul__(self, other: Any) -> Any:
        global _next
        result = _new(Scalar)
        if type(other) is Scalar:
            result.value = self.value * other.value
            _write((MULTIPLY, self.node, other.node))
        elif not isinstance(other, _NUMBERS):
            return NotImplemented
        elif other == 1:
            return self
        elif other == 0:  # so that a design matrix's zeros leave the tape, and its Hessian, sparse
            return 0.0
        else:
            result.value = self.value * float(other)
            _write((MULTIPLY, self.node, _constant(other)))  # type: ignore[arg-type]
        result.node = _next
        _next += 1
        return result

    def __sub__(self, other: Any) -> Any:
        global _next
        if type(other) is not Scalar:
            return self + -float(other) if isinstance(other, _NUMBERS) else NotImplemented
        result = _new(Scalar)
        result.node, result.value = _next, self.value - other.value
        _write((SUBTRACT, self.node, other.node))
        _next += 1
        return result

    __radd__ = __add__
    __rmul__ = __mul__

    def __rsub__(self, other: Any) -> Any:
        if not isinstance(other, _NUMBERS):
            return NotImplemented
        return operation(SUBTRACT, float(other), self, float(other) - self.value)

    def __truediv__(self, other: Any) -> Any:
        if type(other) is Scalar:
            return operation(DIVIDE, self, other, quotient(self.value, other.value))
        if not isinstance(other, _NUMBERS):
            return NotImplemented
        return (
            self if other == 1 else operation(DIVIDE, self, float(other), quotient(self.value, float(other)))
        )

    def __rtruediv__(self, other: Any) -> Any:
        if not isinstance(other, _NUMBERS):
            return NotImplemented
        return operation(DIVIDE, float(other), self, quotient(float(other), self.value))

    def __pow__(self, other: Any) -> Any:
        if type(other) is not Scalar:
            if not isinstance(other, _NUMBERS):
                return NotImplemented
            if other == 1:
                return self
            if other == 2:
                return operation(op.SQUARE, self, self, self.value * self.value)
            if other == 0.5:
                return operation(op.SQRT, self, self, math.sqrt(self.value) if self.value >= 0 else math.nan)
            if other in (-0.5, -1, -2):
                return 1.0 / self ** -float(other)
        return operation(op.POWER, self, other, raised(self.value, _plain(other)))

    def __rpow__(self, other: Any) -> Any:
        if not isinstance(other, _NUMBERS):
            return NotImplemented
        return operation(op.POWER, float(other), self, raised(float(other), self.value))

    def __neg__(self) -> "Scalar":
        return operation(op.NEGATIVE, self, self, -self.value)

    def __pos__(self) -> "Scalar":
        return self

    def __abs__(self) -> "Scalar":
        return operation(op.FABS, self, self, abs(self.value))

    __lt__ = _comparison(op.LESS, float.__lt__)
    __gt__ = _comparison(op.LESS, float.__lt__, swap=True)
    __le__ = _comparison(op.LESS_EQUAL, float.__le__)
    __ge__ = _comparison(op.LESS_EQUAL, float.__le__, swap=True)
    __eq__ = _comparison(op.EQUAL, float.__eq__)
    __ne__ = _comparison(op.NOT_EQUAL, float.__ne__)

    def __bool__(self) -> bool:
        """Follow a branch, and leave a guard that fails wherever the other one would be taken."""
        truth = self.value != 0
        _guard((self if truth else self == 0.0).node)
        return truth

    def __repr__(self) -> str:
        return f"Scalar({self.value!r})"

    def conjugate(self) -> "Scalar":
        """NumPy's `var` and `dot` ask an object for this."""
        return self


def is_comparison(x: Any) -> bool:
    """Whether `x` is a recorded comparison, and so is 0 or 1 at every point."""
    if type(x) is not Scalar:
        return False
    place = 3 * (x.node - _next)
    return -len(_code) <= place < 0 and op.LESS <= _code[place] <= op.NOT_EQUAL


def splice(tape: Tape, inputs: Sequence[Any], values: Sequence[float]) -> list[Scalar]:
    """Copy a tape onto the open recording, applied to `inputs`; `values` are its outputs there."""
    global _next
    place, computed = np.empty(len(tape), dtype=np.int64), tape.code > op.INPUT
    constants = tape.constants[tape.left[tape.code == op.CONSTANT]]
    place[: tape.n_inputs] = [_node_of(x) for x in inputs]
    place[tape.code == op.CONSTANT] = [_constant(x) for x in constants.tolist()]
    place[computed] = _next + np.arange(computed.sum())
    _next += int(computed.sum())
    nodes = tape.code[computed], place[tape.left[computed]], place[tape.right[computed]]
    _write(np.stack(nodes, axis=1).ravel().tolist())
    for node in place[tape.guards].tolist():
        _guard(node)
    return [scalar_at(node, value) for node, value in zip(place[tape.outputs].tolist(), values, strict=True)]


def _node_of(x: Any) -> int:
    return x.node if type(x) is Scalar else _constant(float(x))


def scalar_at(node: int, value: float) -> Scalar:
    made = _new(Scalar)
    made.node, made.value = node, value
    return made


def record(function: Callable[[list[Scalar]], Iterable[Any]], point: Sequence[float] | Any) -> Tape:
    """Run `function` on Scalars with the values `point`; it returns Scalars or plain numbers."""
    with without_collection(), recording(Ledger()) as opened:
        n, first = len(point), _next
        places = np.arange(n, dtype=np.int32)
        opened.ledger.extend(np.full_like(places, op.INPUT), places, places, np.array(point, dtype=float))
        resume()
        inputs = [scalar_at(first + i, float(value)) for i, value in enumerate(point)]
        outputs = nodes_of(function(inputs))
        return opened.finish(n, outputs)


def nodes_of(numbers: Iterable[Any]) -> Ints:
    """Their places in the open recording's ledger."""
    assert draft is not None
    nodes = np.array([_node_of(y) for y in numbers], dtype=np.int64) - draft.ledger.header[FIRST]
    flush()
    _require_own(nodes, len(draft.ledger))
    return nodes.astype(np.int32)


@contextlib.contextmanager
def recording(ledger: Ledger) -> Iterator[Draft]:
    """Empty a ledger and record in it, setting aside any recording that is already open."""
    global draft, _code, _write, _leaves, _constants, _next, _unused
    with _lock:
        outer = draft, _code, _write, _leaves, _constants, _next
        _next = max(_unused, _next + (MAX_NODES if draft else 0))
        ledger.header[LENGTH], ledger.header[FIRST] = 0, _next
        draft, _code, _leaves, _constants = Draft(ledger, ledger.tape), [], [], {}
        _write = _code.extend
        try:
            yield draft
        finally:
            _unused = max(_unused, _next, ledger.header[FIRST] + len(ledger))
            draft, _code, _write, _leaves, _constants, _next = outer


def next_node() -> int:
    """No later recording has a node with a lower number."""
    return _unused


def flush() -> None:
    """Move what Scalars have recorded into the open recording's ledger."""
    if _code and draft:
        ledger = draft.ledger
        code, left, right = np.fromiter(_code, dtype=np.int64, count=len(_code)).reshape(-1, 3).T
        shift = np.where(code > op.INPUT, ledger.header[FIRST], 0)
        left, right, leaves = left - shift, right - shift, np.array(_leaves, dtype=float)
        del _code[:], _leaves[:]
        _require_own(np.concatenate([left, right]), len(ledger) + len(code))
        ledger.extend(code.astype(np.int32), left.astype(np.int32), right.astype(np.int32), leaves)


def resume() -> None:
    """Go on after whatever has been added to the ledger since `flush`."""
    global _next
    if draft:
        _next = draft.ledger.header[FIRST] + len(draft.ledger)


def rewind(length: int) -> None:
    """Forget all but the first nodes of the open recording."""
    assert draft is not None
    del _code[:], _leaves[:]
    _constants.clear()
    draft.ledger.header[LENGTH] = length
    resume()


def _require_own(nodes: Any, length: int) -> None:
    if np.any((nodes < 0) | (nodes >= length)):
        raise InputError("the objective uses a parameter-dependent value kept from an earlier evaluation")
