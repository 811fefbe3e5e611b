"""Arrays indexed by year, age or any other run of integers."""

from collections.abc import Iterator, Sequence
from typing import Any

import numpy as np

from admbpy.tape.tracer import stacked

_WHOLE = (int, np.integer)


class Indexed:
    """A vector whose index is a range such as `range(1978, 2015)`.

    It can be filled one element at a time. An index outside the range is an error, instead of counting from
    the end, and so is reading an element that has no value yet.

    Parameters
    ----------
    index : range
    values : array, optional
        One for each index.

    Attributes
    ----------
    values : array
        The ordinary array, indexed from 0.
    """

    def __init__(self, index: range, values: Any = None) -> None:
        if values is not None and len(values) != len(index):
            raise ValueError(f"{len(values)} values cannot be indexed by the {len(index)} of {index}")
        self.index = index
        self._whole = values
        self._assigned: dict[int, Any] = {}

    def __len__(self) -> int:
        return len(self.index)

    def __iter__(self) -> Iterator[Any]:
        return (self[label] for label in self.index)

    def __getitem__(self, label: int | Sequence[int] | Any) -> Any:
        if not isinstance(label, _WHOLE):
            labels = np.asarray(label)
            if self._assigned and labels.ndim == 1:  # the other elements may have no value yet
                return stacked([self[each] for each in labels.tolist()])
            return self.values[np.vectorize(self._position, otypes=[int])(labels)]
        position = self._position(label)
        if position in self._assigned:
            return self._assigned[position]
        if self._whole is None:
            raise LookupError(f"element {label} is read before it is given a value")
        return self._whole[position]

    def __setitem__(self, label: int, value: Any) -> None:
        self._assigned[self._position(label)] = value

    @property
    def values(self) -> Any:
        return stacked(list(self)) if self._assigned or self._whole is None else self._whole

    def _position(self, label: int | np.integer) -> int:
        whole = int(label)
        if whole != label or whole not in self.index:
            raise IndexError(f"index {label} is outside {self.index.start} to {self.index.stop - 1}")
        return self.index.index(whole)
