"""What a kernel may use besides plain Python: its types, two functions and a mark."""

import os
import struct
from collections.abc import Callable
from typing import Any, TypeVar

from admbpy.arrays import Floats, Ints, Longs

Function = TypeVar("Function", bound=Callable[..., Any])

# With ADMBPY_CHECKED set, kernels check every index, at about half the speed.
CHECKED = bool(os.environ.get("ADMBPY_CHECKED"))

BOOL, INT, FLOAT, VOID = "i1", "i64", "double", "void"
FLOATS, INTS, LONGS = "double*", "i32*", "i64*"
_ANNOTATIONS = {bool: BOOL, int: INT, float: FLOAT, None: VOID, Floats: FLOATS, Ints: INTS, Longs: LONGS}


def bits_of(x: float) -> int:
    """The 64 bits of a float, as an integer. A kernel may call this and `float_of`, its inverse."""
    return int(struct.unpack("<q", struct.pack("<d", x))[0])


def float_of(bits: int) -> float:
    return float(struct.unpack("<d", struct.pack("<q", bits))[0])


def apart(function: Function) -> Function:
    """Compile a function once. Any other is copied into each place that calls it."""
    function.__dict__["apart"] = True
    return function


def signature(function: Callable[..., Any]) -> tuple[dict[str, str], str]:
    kinds = {name: _ANNOTATIONS[note] for name, note in function.__annotations__.items()}
    result = kinds.pop("return")
    return kinds, result
