"""Two pieces of machine code that take turns without returning to Python, and so without its lock."""

import ctypes
import functools
from collections.abc import Callable
from typing import Any

import numpy as np

from admbpy.native import jit
from admbpy.native.kernels import Kernel, checking, pointer_to


class Call:
    """A compiled function of arrays that returns an integer, together with its arguments."""

    def __init__(self, address: int, *arrays: Any) -> None:
        self.arrays = [pointer_to(array) for array in arrays]
        self.table = np.array([address, *(array.value for array in self.arrays)], dtype=np.uintp)
        self.pointer = self.table.ctypes.data
        prototype = ctypes.CFUNCTYPE(ctypes.c_int64, *[ctypes.c_void_p] * len(arrays))
        self._run = checking(functools.partial(prototype(address), *self.arrays))

    @classmethod
    def of(cls, kernel: Kernel, *arrays: Any) -> "Call":
        kernel.bind(*arrays)  # checks their types
        return cls(kernel.address, *arrays)

    def __call__(self) -> int:
        return int(self._run())


def relay(ask: Call, answer: Call) -> bool:
    """Call `ask` and `answer` in turn until one returns 0. The result is whether that one was `answer`."""
    return bool(_relay(len(ask.arrays), len(answer.arrays))(ask.pointer, answer.pointer))


@functools.cache
def _relay(asked_with: int, answered_with: int) -> Callable[[int, int], int]:
    def turn(name: str, count: int, onward: str, result: int) -> list[str]:
        lines = [f"{name}:"]
        for k in range(count + 1):
            lines.append(f"%{name}.at{k} = getelementptr ptr, ptr %{name}.table, i64 {k}")
            lines.append(f"%{name}.{k} = load ptr, ptr %{name}.at{k}")
        arguments = ", ".join(f"ptr %{name}.{k + 1}" for k in range(count))
        return [
            *lines,
            f"%{name}.result = call i64 %{name}.0({arguments})",
            f"%{name}.stops = icmp eq i64 %{name}.result, 0",
            f"br i1 %{name}.stops, label %{name}.end, label %{onward}",
            f"{name}.end:",
            f"ret i64 {result}",
        ]

    lines = [
        "define i64 @entry(ptr %ask.table, ptr %answer.table) nounwind {",
        "br label %ask",
        *turn("ask", asked_with, "answer", 0),
        *turn("answer", answered_with, "ask", 1),
        "}",
    ]
    prototype = ctypes.CFUNCTYPE(ctypes.c_int64, ctypes.c_void_p, ctypes.c_void_p)
    return checking(prototype(jit.load("\n".join(lines))))
