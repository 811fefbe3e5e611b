"""Any model's data with some observations, or the last years, left out.

The number that sizes the data is lowered and the model reads again. Whichever axes it now asks less of are the
ones to cut, so nothing has to be guessed from the arrays' lengths.
"""

from collections.abc import Mapping
from typing import Any

import numpy as np

from admbpy.arrays import Floats
from admbpy.errors import InputError
from admbpy.model.data import DataSource, element_name


class Subset(DataSource):
    """`whole`, with the number `along` less by `fewer`. The last places go, or else the one at `position`."""

    def __init__(self, whole: Mapping[str, Any], along: str, fewer: int, position: int | None = None) -> None:
        super().__init__()
        self._whole, self._fewer, self._position = (
            {**whole, along: size_of(whole, along) - fewer},
            fewer,
            position,
        )
        self._along = along
        self._axes: dict[str, list[Any]] = {}
        self.cut_lengths: set[int] = set()  # of the axes that were cut, before the cut

    def word(self, name: str) -> str:
        return self._keep(name, str(self._get(name)))

    def switch_file(self, name: str, position: Any = None) -> Any:
        return None

    def _get(self, name: str) -> Any:
        if name in self.values or name not in self._whole:
            raise InputError(
                f"the data cannot be cut along {self._along}: the model reads {name} irregularly"
            )
        return self._whole[name]

    def _numbers(self, name: str, axes: list[Any], whole: bool) -> Floats:
        values = np.array(self._get(name), dtype=float)
        self._axes[name] = axes
        for dimension, (has, axis) in enumerate(zip(values.shape, axes, strict=True)):
            if len(axis) == has:
                continue
            if len(axis) != has - self._fewer:
                raise InputError(
                    f"{name} cannot be cut along {self._along}: with {self._fewer} fewer, its length goes from "
                    f"{has} to {len(axis)}"
                )
            self.cut_lengths.add(has)
            gone = slice(len(axis), None) if self._position is None else self._position
            values = np.delete(values, gone, axis=dimension)
        return values

    def _place(self, name: str, position: int) -> str:
        return f"data {element_name(name, self._axes.get(name, []), position)}"


def size_of(data: Mapping[str, Any], name: str) -> int:
    sizes = [key for key, value in data.items() if isinstance(value, int | np.integer)]
    if name not in sizes:
        raise InputError(
            f"along={name!r} must name a whole number in the data: {', '.join(sizes) or 'none is'}"
        )
    return int(data[name])
