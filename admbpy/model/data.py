"""What a model reads its data with, wherever they come from."""

import abc
import math
from collections.abc import Callable, Mapping
from typing import Any, TypeVar

import numpy as np
from numpy.typing import ArrayLike, NDArray

from admbpy.arrays import Floats
from admbpy.errors import InputError
from admbpy.model.parameters import Axis, as_axis

T = TypeVar("T")


class DataSource(abc.ABC):
    """A .dat file is read in order, and a mapping or data frame by name. An axis is a length or a range."""

    def __init__(self) -> None:
        self.values: dict[str, Any] = {}  # everything read so far

    def number(self, name: str) -> float:
        return self._keep(name, float(self.array(name)))

    def integer(self, name: str) -> int:
        return self._keep(name, int(self.array(name, whole=True)))

    def count(self, name: str) -> int:
        """A number of observations. A data frame or mapping need not hold it: their length serves."""
        value = self.integer(name)
        self.require(name, value >= 0, "a count cannot be negative")
        return value

    def vector(self, name: str, axis: Axis, whole: bool = False) -> NDArray[Any]:
        return self.array(name, axis, whole=whole)

    def matrix(self, name: str, rows: Axis, columns: Axis, whole: bool = False) -> NDArray[Any]:
        return self.array(name, rows, columns, whole=whole)

    def array(self, name: str, *axes: Axis, whole: bool = False) -> NDArray[Any]:
        """Finite numbers of any shape, row by row; with `whole`, integers."""
        values = self._numbers(name, [as_axis(axis) for axis in axes], whole)
        return self._keep(name, values.astype(np.int64) if whole else values)

    def require(self, name: str, valid: ArrayLike, cause: str) -> None:
        """Stop, naming the place of the first element of `name` for which `valid` is false."""
        if not np.all(valid):
            position = int(np.argmin(np.ravel(valid)))
            value = np.ravel(self.values[name])[position]
            raise InputError(f"{self._place(name, position)} is {value:.10g}: {cause}")

    def _keep(self, name: str, value: T) -> T:
        self.values[name] = value
        return value

    @abc.abstractmethod
    def word(self, name: str) -> str:
        """Text with no spaces in it, such as a file name."""

    @abc.abstractmethod
    def switch_file(self, name: str, position: Any = None) -> Any:
        """Go on reading in another file. Returns the place reached, which `position` can go back to."""

    @abc.abstractmethod
    def _numbers(self, name: str, axes: list[Any], whole: bool) -> Floats: ...

    @abc.abstractmethod
    def _place(self, name: str, position: int) -> str: ...


def element_name(name: str, axes: list[Any], position: int) -> str:
    labels = []
    for axis in reversed(axes):
        position, place = divmod(position, len(axis))
        labels.append(str(axis[place]))
    return f"{name}[{','.join(reversed(labels))}]" if axes else name


class NamedData(DataSource):
    """Data from a mapping or a data frame. A control file is still read, for the names that these lack."""

    def __init__(self, given: Mapping[str, Any], open_file: Callable[[str], DataSource]) -> None:
        super().__init__()
        self._given, self._open_file = given, open_file
        self._file: DataSource | None = None
        self._axes: dict[str, list[Any]] = {}

    def count(self, name: str) -> int:
        lengths = {len(self._given[key]) for key in self._given if np.ndim(self._given[key])}
        if name in self._given or self._file or len(lengths) != 1:
            return super().count(name)
        return self._keep(name, lengths.pop())

    def word(self, name: str) -> str:
        from_file = self._file.word(name) if self._file else None
        return self._keep(name, from_file if from_file and name not in self._given else str(self._get(name)))

    def switch_file(self, name: str, position: Any = None) -> Any:
        if self._file:
            return self._file.switch_file(name, position)
        self._file = self._open_file(name)
        return None

    def _get(self, name: str) -> Any:
        if name not in self._given:
            raise InputError(
                f"the data have no {name}; they have {', '.join(map(str, self._given)) or 'nothing'}"
            )
        return self._given[name]

    def _numbers(self, name: str, axes: list[Any], whole: bool) -> Floats:
        if self._file:
            from_file = self._file.array(name, *axes, whole=whole)
            if name not in self._given:
                return from_file
        self._axes[name], shape, given = axes, tuple(map(len, axes)), self._get(name)
        try:
            values: Floats = np.ma.filled(np.ma.array(given, dtype=float, copy=True), math.nan)
        except (TypeError, ValueError) as error:
            raise InputError(f"data {name} is not all numbers: {error}") from None
        if values.shape != shape and (values.size or math.prod(shape)):
            raise InputError(f"data {name} has the shape {values.shape}, and the model needs {shape}")
        self.values[name] = values
        self.require(name, np.isfinite(values), "a finite number is needed")
        self.require(name, not whole or values == np.round(values), "a whole number is needed")
        return values.reshape(shape)

    def _place(self, name: str, position: int) -> str:
        if self._file and name not in self._axes:
            return self._file._place(name, position)
        return f"data {element_name(name, self._axes.get(name, []), position)}"
