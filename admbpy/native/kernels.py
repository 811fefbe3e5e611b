"""The `@kernel` decorator: checks a call's arguments and passes them to the machine code."""

import ctypes
import functools
from collections.abc import Callable
from typing import Any, overload

import numpy as np

from admbpy.native import jit
from admbpy.native.lowering import FLOAT, FLOATS, INT, INTS, LONGS, VOID, assemble, signature

_DTYPES = {FLOATS: np.float64, INTS: np.int32, LONGS: np.int64}
_C_TYPES: dict[str, Any] = {INT: ctypes.c_int64, FLOAT: ctypes.c_double, VOID: None}


class Kernel:
    """A function that runs as machine code. Array indices are not checked there."""

    def __init__(self, function: Callable[..., Any], vectorise: bool = False) -> None:
        self.function = function
        self.vectorise = vectorise
        self.__doc__ = function.__doc__

    def __call__(self, *arguments: Any) -> Any:
        return self.bind(*arguments)()

    def bind(self, *arguments: Any) -> Callable[[], Any]:
        """Check and convert the arguments once, for a call that is made many times."""
        entry, kinds = self._entry
        converted = [self._convert(value, kind) for value, kind in zip(arguments, kinds, strict=True)]
        return functools.partial(entry, *converted)

    @functools.cached_property
    def _entry(self) -> tuple[Any, list[str]]:
        parameters, result = signature(self.function)
        kinds = list(parameters.values())
        prototype = ctypes.CFUNCTYPE(_C_TYPES[result], *(_C_TYPES.get(k, ctypes.c_void_p) for k in kinds))
        address = jit.load(assemble(self.function, self.vectorise), level=2 if self.vectorise else 1)
        return prototype(address), kinds

    def _convert(self, value: Any, kind: str) -> Any:
        if kind not in _DTYPES:
            return _C_TYPES[kind](value)
        if not (isinstance(value, np.ndarray) and value.dtype == _DTYPES[kind] and value.flags.c_contiguous):
            raise TypeError(f"{self.function.__name__} takes a contiguous array of {_DTYPES[kind].__name__}")
        return value.ctypes.data_as(ctypes.c_void_p)  # keeps the array alive


@overload
def kernel(function: Callable[..., Any]) -> Kernel: ...
@overload
def kernel(*, vectorise: bool) -> Callable[[Callable[..., Any]], Kernel]: ...
def kernel(function: Callable[..., Any] | None = None, *, vectorise: bool = False) -> Any:
    """Mark a function for compilation.

    `vectorise=True` takes longer to compile and turns loops into SIMD code. It promises that no element
    which this function, or one that it calls, writes through one argument is reached through another.
    """
    return Kernel(function) if function else functools.partial(Kernel, vectorise=vectorise)
