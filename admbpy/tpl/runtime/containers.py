"""The containers of the C++ library."""

from typing import Any

from admbpy.tpl.runtime.failures import Failure


class StdVector:
    """`std::vector`. Its elements are the first `count` of `items`."""

    __slots__ = ("count", "items")

    def __init__(self, items: list[Any]) -> None:
        self.items, self.count = items, len(items)

    def _check(self, index: int) -> None:
        if not 0 <= index < self.count:
            extent = f"runs from 0 to {self.count - 1}" if self.count else "has no elements"
            raise Failure(f"{{}}[{index}] is out of range: {{}} {extent}")

    def __getitem__(self, index: int) -> Any:
        self._check(index)
        return self.items[index]

    def __setitem__(self, index: int, value: Any) -> None:
        self._check(index)
        self.items[index] = value

    def size(self) -> int:
        return self.count

    def push_back(self, item: Any) -> None:
        if self.count == len(self.items):
            self.items = self.items + [item] * (self.count + 1)
        self.items[self.count] = item
        self.count += 1
