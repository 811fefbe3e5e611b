"""Records `autograd.numpy` code, by riding on autograd's own tracer.

A recording box holds real NumPy values, so a model behaves and fails just as it does on plain numbers.
Beside them it holds one Scalar per element, and every primitive is repeated on those.
"""

import operator
from collections.abc import Callable, Sequence
from typing import Any

import autograd.numpy as anp
import numpy as np

from admbpy.tape import functions as fn
from admbpy.tape import scalar
from admbpy.tape.graph import Tape
from admbpy.tape.model_box import ModelBox, NotAPlainNumber
from admbpy.tape.numpy_functions import Function, operand
from admbpy.tape.primitives import name_of, on_scalars
from admbpy.tape.scalar import NotRecordable, Scalar
from admbpy.tape.tracer import STEPWISE, ArrayBox, Box, boxing, notrace_primitives, register

_TRACE = 0  # below any trace that autograd starts inside the recording
_RESULT_TYPES = (
    *(np.ndarray, float, int, bool, np.float64, np.int64, np.int32, np.bool_),
    *(tuple, list, type(np.linalg.slogdet(np.eye(1)))),
)


def _shortcut(operate: Callable[[Any, Any], Any], usual: Callable[[Any, Any], Any]) -> Any:
    """Arithmetic on single numbers bypasses the tracer, which would take ten times as long as the recorder."""

    def method(self: Any, other: Any) -> Any:
        if (
            type(self._value) is np.float64
            and type(self._node.scalars) is Scalar
            and type(self) is RecordingBox
        ):
            if type(other) is RecordingBox and type(other._value) is np.float64:
                return _box(
                    operate(self._value, other._value), operate(self._node.scalars, other._node.scalars)
                )
            if isinstance(other, float | int):
                return _box(operate(self._value, other), operate(self._node.scalars, float(other)))
        return usual(self, other)

    return method


class RecordingBox(ModelBox):
    __slots__ = ()

    __add__ = __radd__ = _shortcut(operator.add, ModelBox.__add__)
    __mul__ = __rmul__ = _shortcut(operator.mul, ModelBox.__mul__)
    __sub__ = _shortcut(operator.sub, ModelBox.__sub__)
    __rsub__ = _shortcut(lambda x, y: y - x, ModelBox.__rsub__)
    __truediv__ = _shortcut(operator.truediv, ModelBox.__truediv__)
    __rtruediv__ = _shortcut(lambda x, y: y / x, ModelBox.__rtruediv__)
    __pow__ = _shortcut(operator.pow, ModelBox.__pow__)

    def __getitem__(self, index: Any) -> Any:
        if type(index) is int and type(self) is RecordingBox:
            return _box(self._value[index], self._node.scalars[index])
        return ArrayBox.__getitem__(self, index)

    # NumPy does the same to the values and to the Scalars, so views and updates are exactly its own.
    def rearranged(self, choose: Function) -> Any:
        scalars = np.asarray(self._node.scalars, dtype=object)
        return _boxed(choose(self._value), choose(scalars), self._node.stepwise)

    def __setitem__(self, index: Any, new: Any) -> None:
        new = operand(new)
        is_recorded = isinstance(new, RecordingBox)
        self._value[index] = new._value if is_recorded else new
        scalars = np.asarray(new._node.scalars if is_recorded else np.asarray(new, float), dtype=object)
        self._node.scalars[index] = scalars.item() if scalars.size == 1 else scalars

    def __bool__(self) -> bool:
        truth = bool(self._value)
        bool(np.ravel(self._node.scalars)[0])
        return truth


class _StepBox(RecordingBox):
    """What a comparison or `floor` yields.

    Autograd gives a plain array there, which a model may use as a mask or an index. So this turns into
    one on demand, leaving guards; in `where` and in arithmetic it needs none.
    """

    __slots__ = ()

    def __array__(self, dtype: Any = None, copy: bool | None = None) -> Any:
        _guard_values(self._node.scalars)
        return np.array(self._value, dtype=dtype)

    def __setitem__(self, index: Any, new: Any) -> None:
        if type(operand(new)) is RecordingBox:
            raise NotAPlainNumber("a value that depends smoothly on the parameters cannot go in this array")
        super().__setitem__(index, new)

    def updated(self, result: Any) -> Any:
        return result if type(result) is RecordingBox else super().updated(result)

    def __float__(self) -> float:
        return float(self.__array__())

    def __int__(self) -> int:
        return int(self.__array__())

    def __and__(self, other: Any) -> Any:
        return anp.bitwise_and(self, other)

    def __or__(self, other: Any) -> Any:
        return anp.bitwise_or(self, other)

    def __xor__(self, other: Any) -> Any:
        return anp.bitwise_xor(self, other)

    def __invert__(self) -> Any:
        return anp.invert(self)

    __rand__, __ror__, __rxor__ = __and__, __or__, __xor__


class _Node:
    """Autograd builds one of these for each primitive that meets a recording box."""

    __slots__ = ("scalars", "stepwise")

    def __init__(
        self, value: Any, primitive: Any, arguments: Any, options: Any, places: Any, parents: Any
    ) -> None:
        from_steps = all(parent.stepwise for parent in parents)
        self.stepwise = from_steps or primitive in STEPWISE
        if from_steps and _is_whole(value):
            for parent in parents:
                _guard_values(parent.scalars)
            self.scalars = ()
            return
        arguments = list(arguments)
        for place, parent in zip(places, parents, strict=True):
            if primitive is ArrayBox.__getitem__ and place == 1:
                _guard_values(parent.scalars)
            else:
                arguments[place] = parent.scalars
        try:
            self.scalars = on_scalars(primitive)(*arguments, **options)
        except (TypeError, AttributeError, ValueError) as error:
            raise NotRecordable(f"this use of {name_of(primitive)}() cannot be compiled") from error
        if primitive not in STEPWISE and getattr(value, "dtype", None) == np.bool_:
            self.scalars = on_scalars(anp.not_equal)(self.scalars, 0.0)  # two truths add up to true, not 2


register(RecordingBox)
register(_StepBox)
notrace_primitives[_Node] = {
    *(anp.size, anp.isscalar, anp.isreal, anp.iscomplex),
    *(anp.zeros_like, anp.ones_like, anp.empty_like),
}


def _is_whole(value: Any) -> bool:
    return type(value) is int or (hasattr(value, "dtype") and value.dtype.kind in "iu")


def _guard_values(scalars: Any) -> None:
    for element in np.ravel(np.asarray(scalars, dtype=object)):
        fn.fix(element)


def _boxed(value: Any, scalars: Any, stepwise: bool = False) -> Any:
    if type(value) is np.float64 and type(scalars) is Scalar:
        return _box(value, scalars, stepwise)
    if isinstance(value, tuple | list):
        parts = [_boxed(*pair, stepwise) for pair in zip(value, scalars, strict=True)]
        return type(value)(*parts) if hasattr(value, "_fields") else type(value)(parts)
    if _is_whole(value):  # a count or a position, which may go anywhere
        _guard_values(scalars)
        return value
    if isinstance(scalars, np.ndarray) and not scalars.ndim:
        scalars = scalars[()]
    if getattr(scalars, "shape", ()) != getattr(value, "shape", ()):
        raise NotRecordable("an array operation in the objective cannot be compiled")
    return _box(value, scalars, stepwise)


def _box(value: Any, scalars: Any, stepwise: bool = False) -> Any:
    node = object.__new__(_Node)
    node.scalars, node.stepwise = scalars, stepwise
    return (_StepBox if stepwise else RecordingBox)(value, _TRACE, node)


def _wrapped(value: Any, trace: int, node: _Node) -> Any:
    return _boxed(value, node.scalars, node.stepwise)


def elements(array: Any) -> list[Any]:
    """The elements of an array of any kind, row by row: floats, Scalars or autograd's boxes."""
    if isinstance(array, RecordingBox):
        return list(np.ravel(np.asarray(array._node.scalars, dtype=object)))
    if isinstance(array, Box):
        return list(anp.ravel(array))
    return [array] if type(array) is Scalar else list(np.ravel(np.asarray(array, dtype=float)).tolist())


def gather(numbers: Sequence[Any]) -> Any:
    """The reverse of `elements`: one flat array for `autograd.numpy` code."""
    if not any(type(x) is Scalar for x in numbers):
        return (
            anp.array(list(numbers)) if any(isinstance(x, Box) for x in numbers) else np.array(numbers, float)
        )
    scalars = np.empty(len(numbers), dtype=object)
    scalars[:] = numbers
    return _boxed(np.array([fn.value_of(x) for x in numbers]), scalars)


def record(function: Callable[[Any], Any], point: Any) -> Tape:
    """Record a function, written with `autograd.numpy`, from a vector to a number or an array."""

    def on_elements(inputs: list[Scalar]) -> list[Any]:
        with boxing(_Node, _RESULT_TYPES, _wrapped, _TRACE), np.errstate(all="ignore"):
            return elements(function(gather(inputs)))

    return scalar.record(on_elements, point)
