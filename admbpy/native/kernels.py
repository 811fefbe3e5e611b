"""The `@kernel` decorator: checks a call's arguments and passes them to the machine code."""

import ctypes
import functools
import math
import time
from collections.abc import Callable
from typing import Any, TypeVar, overload

import numpy as np
from numpy.typing import NDArray

from admbpy.native import jit
from admbpy.native.subset import CHECKED, FLOAT, FLOATS, INT, INTS, LONGS, VOID, signature

Result = TypeVar("Result")

_DTYPES = {FLOATS: np.float64, INTS: np.int32, LONGS: np.int64}
_C_TYPES: dict[str, Any] = {INT: ctypes.c_int64, FLOAT: ctypes.c_double, VOID: None}
_LEAST_PATIENCE, _PATIENCE_FOR_A_LINE = 5e-3, 1e-5  # seconds; together about a quarter of the time to compile


class Kernel:
    """A function that runs as machine code. Array indexes are checked only under ADMBPY_CHECKED."""

    def __init__(self, function: Callable[..., Any], vectorise: bool = False) -> None:
        self.function = function
        self.vectorise = vectorise
        self._finish = jit.Finish.VECTORISED if vectorise else jit.Finish.PLAIN
        self.__doc__ = function.__doc__

    def __call__(self, *arguments: Any) -> Any:
        return self.bind(*arguments)()

    def bind(self, *arguments: Any) -> Callable[[], Any]:
        """Check and convert the arguments once, for a call that is made many times."""
        converted = [self._convert(value, kind) for value, kind in zip(arguments, self._kinds, strict=True)]
        return checking(functools.partial(self._entry, *converted))

    @functools.cached_property
    def address(self) -> int:
        return self._code.address(self._finish)

    @functools.cached_property
    def _code(self) -> jit.Code:
        function = self.function

        def assembly() -> str:
            from admbpy.native.lowering import assemble

            return assemble(function, self.vectorise)

        name = f"{function.__code__.co_filename} {function.__qualname__} {CHECKED}"
        return jit.Code(assembly, name if function.__module__.startswith("admbpy.") else None)

    @functools.cached_property
    def _kinds(self) -> list[str]:
        return list(signature(self.function)[0].values())

    @functools.cached_property
    def _entry(self) -> Callable[..., Any]:
        """Rough code is used until it has run for long enough to show that better is worth making."""
        given = (_C_TYPES.get(kind, ctypes.c_void_p) for kind in self._kinds)
        prototype = ctypes.CFUNCTYPE(_C_TYPES[signature(self.function)[1]], *given)
        if self._code.is_made(self._finish):
            return prototype(self.address)
        entry = prototype(self._code.address(jit.Finish.ROUGH))
        patience = _LEAST_PATIENCE + _PATIENCE_FOR_A_LINE * self._code.n_lines

        def timed(*arguments: Any) -> Any:
            nonlocal entry, patience
            if patience < 0.0:
                self._entry = entry = prototype(self.address)
                patience = math.inf
            began = time.perf_counter()
            result = entry(*arguments)
            patience -= time.perf_counter() - began
            return result

        return timed

    def _convert(self, value: Any, kind: str) -> Any:
        if kind not in _DTYPES:
            return _C_TYPES[kind](value)
        if not (isinstance(value, np.ndarray) and value.dtype == _DTYPES[kind] and value.flags.c_contiguous):
            raise TypeError(f"{self.function.__name__} takes a contiguous array of {_DTYPES[kind].__name__}")
        return pointer_to(value)


def pointer_to(array: NDArray[Any]) -> ctypes.c_void_p:
    """An array as machine code takes it. The pointer keeps the array alive."""
    start = _address_of(array)
    given = np.array([start, start, start + array.nbytes], dtype=np.uintp) if CHECKED else array
    pointer = ctypes.c_void_p(given.ctypes.data if CHECKED else start)
    pointer.owners = array, given  # type: ignore[attr-defined]
    return pointer


def _address_of(array: NDArray[Any]) -> int:
    is_plain = array.size and array.flags.carray  # for which this way is several times as quick
    return ctypes.addressof(ctypes.c_char.from_buffer(array.data)) if is_plain else array.ctypes.data


def checking(call: Callable[..., Result]) -> Callable[..., Result]:
    """Under ADMBPY_CHECKED, have a call of machine code raise an error if it used an index out of range."""

    def checked(*arguments: Any) -> Result:
        result = call(*arguments)
        if jit.faults:
            raise IndexError(f"{jit.faults.pop()} used an index out of range")
        return result

    return checked if CHECKED else call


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
