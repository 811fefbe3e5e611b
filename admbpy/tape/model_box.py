"""What the boxes of both engines share: they behave as NumPy's arrays do, in-place updates included."""

import functools
import importlib
import operator
import sys
from collections.abc import Callable, Iterator
from typing import Any

import autograd.numpy as anp
import numpy as np

from admbpy.tape.numpy_functions import Function, by_element, call, operand
from admbpy.tape.scipy_functions import SPECIAL
from admbpy.tape.tracer import ArrayBox, getval


class NotAPlainNumber(TypeError):
    """A box was needed as a float, which would have cut it off from the parameters."""


class SharedArray(TypeError):
    """A box was added in place to an ordinary array that has another name too."""


class ModelBox(ArrayBox):
    __slots__ = ()
    __pandas_priority__ = 5000  # above a data frame's, so that pandas leaves arithmetic to this class

    def rearranged(self, choose: Function) -> Any:
        """`choose(self)`, for a function that only picks elements. Where it gives a view, so does this."""
        raise NotImplementedError

    def __setitem__(self, index: Any, new: Any) -> None:
        raise NotImplementedError

    def updated(self, result: Any) -> Any:
        """Take the result of an in-place operation. As in NumPy, a single number is replaced instead."""
        if not self.ndim:
            return result
        self[...] = result
        return self

    def __array_function__(self, function: Function, types: Any, arguments: Any, options: Any) -> Any:
        return call(function, arguments, options)

    def __array_ufunc__(
        self, ufunc: np.ufunc, method: str, *inputs: Any, out: Any = None, **options: Any
    ) -> Any:
        if out is None:
            return _ufunc(ufunc, method, inputs, options)
        is_only_name = sys.getrefcount(out[0]) <= _references_when_alone()
        if isinstance(out[0], ModelBox):
            return out[0].updated(_ufunc(ufunc, method, inputs, options))
        # `total += box`. An ordinary array cannot take the result, so Python gives its name to the new box.
        # That is the same as an update in place only if the array cannot be reached in any other way.
        if not is_only_name or out[0] is not inputs[0] or out[0].base is not None or out[0].dtype != float:
            raise SharedArray("an ordinary array cannot be updated in place with the parameters")
        return _ufunc(ufunc, method, inputs, options)

    def __float__(self) -> Any:
        raise NotAPlainNumber("a value that depends on the parameters cannot become an ordinary number")

    __int__ = __float__

    def __format__(self, specification: str) -> str:
        return format(getval(self), specification)

    def __repr__(self) -> str:
        return repr(getval(self))

    __str__ = functools.partialmethod(__format__, "")

    def __iter__(self) -> Iterator[Any]:
        return (self[i] for i in range(len(self)))

    def __round__(self, digits: int = 0) -> Any:
        return anp.rint(self * 10.0**digits) / 10.0**digits

    def copy(self, *_: Any) -> Any:
        return anp.array(self) if self.ndim else self

    __copy__ = __deepcopy__ = __pos__ = copy

    def reshape(self, *shape: Any, **options: Any) -> Any:
        return self.rearranged(lambda each: np.asarray(each).reshape(*shape, **options))

    def transpose(self, *axes: Any) -> Any:
        return self.rearranged(lambda each: np.asarray(each).transpose(*axes))

    T = property(transpose)

    def flatten(self, order: str = "C") -> Any:
        return self.ravel(order).copy()

    def fill(self, value: Any) -> None:
        self[...] = value

    def sort(self, axis: int = -1) -> None:
        self[...] = np.sort(self, axis)

    def item(self) -> Any:
        return self.reshape(1)[0]

    def tolist(self) -> Any:
        return [each.tolist() for each in self] if self.ndim else self

    # On ordinary numbers, arithmetic with a pandas Series gives a Series.
    def to_numpy(self) -> Any:
        return self

    values = iloc = real = property(to_numpy)


class _Counter:
    def __array_ufunc__(
        self, ufunc: np.ufunc, method: str, *inputs: Any, out: Any = None, **options: Any
    ) -> Any:
        return sys.getrefcount(out[0])


@functools.cache
def _references_when_alone() -> int:
    """What `__array_ufunc__` counts for an array with one name, which differs between versions of Python."""
    alone: Any = np.zeros(1)
    alone += _Counter()
    return int(alone)


def _ufunc(ufunc: np.ufunc, method: str, inputs: tuple[Any, ...], options: dict[str, Any]) -> Any:
    if method == "at" and not isinstance(inputs[0], ModelBox):
        raise SharedArray("an ordinary array cannot be updated in place with the parameters")
    if method != "__call__":
        return by_element(getattr(ufunc, method), *inputs, **options)
    if ufunc.__name__ in SPECIAL:
        return SPECIAL[ufunc.__name__](*map(operand, inputs), **options)
    if not hasattr(np, ufunc.__name__):
        importlib.import_module("autograd.scipy.special")  # which has rules for a few more of SciPy's
    return call(ufunc, inputs, options)


def _operators(name: str, primitive: Function) -> None:
    def usual(self: ModelBox, other: Any) -> Any:
        return primitive(self, operand(other))

    def reflected(self: ModelBox, other: Any) -> Any:
        return primitive(operand(other), self)

    def in_place(self: ModelBox, other: Any) -> Any:
        return self.updated(getattr(operator, name)(self, other))

    setattr(ModelBox, f"__{name}__", usual)
    if name not in ("lt", "le", "gt", "ge", "eq", "ne"):
        setattr(ModelBox, f"__r{name}__", reflected)
        setattr(ModelBox, f"__i{name}__", in_place)


def _method(function: Function) -> Callable[..., Any]:
    return lambda *arguments, **options: call(function, arguments, options)


for _name, _primitive in {
    "add": anp.add,
    "sub": anp.subtract,
    "mul": anp.multiply,
    "truediv": anp.divide,
    "pow": anp.power,
    "matmul": anp.matmul,
    "mod": anp.mod,
    "floordiv": anp.floor_divide,
    "lt": anp.less,
    "le": anp.less_equal,
    "gt": anp.greater,
    "ge": anp.greater_equal,
    "eq": anp.equal,
    "ne": anp.not_equal,
}.items():
    _operators(_name, _primitive)
_ARRAY_METHODS = "clip cumprod diagonal dot prod ravel repeat round squeeze sum swapaxes take trace"
_FOR_ARRAYS_OF_OBJECTS = (
    "exp expm1 log log10 log1p sqrt sin cos tan tanh arctan rint conjugate"  # as NumPy asks
)
for _name in f"{_ARRAY_METHODS} {_FOR_ARRAYS_OF_OBJECTS}".split():
    setattr(ModelBox, _name, _method(getattr(np, _name)))
