"""Declaring parameters, and laying them out in one vector."""

import itertools
import math
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from admbpy.arrays import Floats
from admbpy.arrays import Mask as Mask
from admbpy.errors import InputError

MAX_PARAMETERS = 10_000_000

Axis = int | Sequence[Any]


def as_axis(axis: Axis) -> Sequence[Any]:
    """A length stands for the labels 1 to n, as in ADMB."""
    return range(1, int(axis) + 1) if isinstance(axis, int | np.integer) else axis


def element_labels(name: str, axes: Sequence[Sequence[Any]]) -> list[str]:
    if not axes:
        return [name]
    return [f"{name}[{','.join(map(str, place))}]" for place in itertools.product(*axes)]


@dataclass(frozen=True, eq=False)
class Parameter:
    """One declared number or array. Bounds, phase and start are one value for all, or one an element."""

    name: str
    axes: tuple[Sequence[Any], ...] = ()
    lower: ArrayLike | None = None
    upper: ArrayLike | None = None
    phase: Any = 1
    start: ArrayLike | None = None
    scale: ArrayLike = 1.0  # ADMB's set_scalefactor
    centred: bool = False  # a dev vector
    separate: bool = False  # a number_vector: ADMB's files list each element as a number of its own
    random: bool = False
    # For a ragged array, declared flat: the lengths of its rows, and its elements' labels.
    row_lengths: Sequence[int] | None = None
    ragged_labels: Sequence[str] | None = None

    @property
    def shape(self) -> tuple[int, ...]:
        return tuple(len(axis) for axis in self.axes)

    @property
    def size(self) -> int:
        return math.prod(self.shape)

    @property
    def labels(self) -> list[str]:
        return list(self.ragged_labels or element_labels(self.name, self.axes))

    def flat(self, setting: str, default: float = math.nan) -> Floats:
        given = getattr(self, setting)
        try:
            values = np.asarray(default if given is None else given, dtype=float)
            return (values if values.shape == (self.size,) else np.broadcast_to(values, self.shape)).flatten()
        except (ValueError, TypeError):
            raise InputError(f"parameter {self.name}: {setting} must be one number or {self.size}") from None

    def checked_bounds(self) -> tuple[Floats, Floats]:
        lower, upper = self.flat("lower", -math.inf), self.flat("upper", math.inf)
        active = self.flat("phase") >= 0
        # A bound of log(0) does no harm to a parameter that is never estimated.
        is_idle = ~active & ((lower == -math.inf) | (upper == math.inf))
        lower, upper = np.where(is_idle, -math.inf, lower), np.where(is_idle, math.inf, upper)
        unbounded = (lower == -math.inf) & (upper == math.inf)
        for wrong, cause in (
            (~unbounded & ~np.isfinite(upper - lower), "needs both bounds or neither"),
            (lower > upper, "has its bounds the wrong way round"),
            ((lower == upper) & active, "has no room between its bounds; fix it with phase -1 instead"),
        ):
            if wrong.any():
                i = int(np.argmax(wrong))
                raise InputError(
                    f"parameter {self.labels[i]} {cause} (lower {lower[i]:g}, upper {upper[i]:g})"
                )
        return lower, upper

    def default_start(self) -> Floats:
        """ADMB's rule: the declared start if it is strictly inside the bounds, else their midpoint, else 0."""
        lower, upper = self.checked_bounds()
        start, bounded = self.flat("start"), np.isfinite(lower)
        fallback = 0.5 * (np.where(bounded, lower, 0.0) + np.where(bounded, upper, 0.0))
        return np.where((start > lower) & (start < upper), start, fallback)


StartSource = Callable[[Parameter, Floats], Floats]
"""Given a parameter and its default starting values, returns those to use instead."""


class Declarations:
    """What `Model.parameters` declares with. Each method returns the parameter's starting values.

    An axis is a length (labelled 1 to n) or a sequence of labels, such as a range of years.

    Other Parameters
    ----------------
    lower, upper : float or array
        The bounds: both or neither.
    phase : int or array
        The phase in which estimation begins, 1 by default. A negative one is never reached.
    start : float or array
        If it is missing or not strictly inside the bounds, their midpoint is used, or 0 if there are none.
    random : bool
        Whether to integrate the parameter out.
    """

    def __init__(self, start_source: StartSource | None = None) -> None:
        self._start_source = start_source
        self.declared: dict[str, Parameter] = {}
        self.starts: list[Floats] = []
        self._count = 0

    def number(self, name: str, **options: Any) -> Any:
        return self.add(Parameter(name, (), **options))

    def vector(self, name: str, axis: Axis, **options: Any) -> Any:
        """With bounds or phases by element, this is ADMB's `init_bounded_number_vector`."""
        by_element = any(np.ndim(options.get(setting, 0)) for setting in ("lower", "upper", "phase"))
        return self.add(Parameter(name, (as_axis(axis),), **{"separate": by_element, **options}))

    def matrix(self, name: str, rows: Axis, columns: Axis, **options: Any) -> Any:
        return self.add(Parameter(name, (as_axis(rows), as_axis(columns)), **options))

    def dev_vector(self, name: str, axis: Axis, **options: Any) -> Any:
        """Deviations that sum to zero while they are estimated."""
        if np.ndim(options.get("phase", 1)):
            raise InputError(f"parameter {name}: a dev vector has one phase for all its elements")
        return self.add(Parameter(name, (as_axis(axis),), centred=True, **options))

    def fixed(self, name: str, value: Any) -> Any:
        """A number or array that is not estimated, but is in the .par file and can be set from a .pin."""
        return self.add(Parameter(name, tuple(map(as_axis, np.shape(value))), phase=-1, start=value))

    def add(self, parameter: Parameter) -> Any:
        if parameter.name in self.declared:
            raise InputError(f"parameter {parameter.name} is declared twice")
        if not parameter.name or parameter.name != "".join(parameter.name.split()):
            raise InputError(f"parameter {parameter.name!r}: a name must be one word")
        self._count += parameter.size
        if self._count > MAX_PARAMETERS:
            raise InputError(f"parameter {parameter.name} takes the model past {MAX_PARAMETERS:,} parameters")
        start = parameter.default_start()
        if self._start_source:
            start = self._start_source(parameter, start)
        self.declared[parameter.name] = parameter
        self.starts.append(start)
        return start.reshape(parameter.shape).copy()[()]

    def amend(self, name: str, **changes: Any) -> None:
        """Change a declared parameter's `phase`, `scale` or `random`."""
        if name not in self.declared:
            raise InputError(f"the model has no parameter {name}; it has {', '.join(self.declared)}")
        self.declared[name] = replace(self.declared[name], **changes)


class Values:
    """The parameters' values as a model sees them: `p.name`, or `p["name"]`."""

    def __init__(self, values: dict[str, Any]) -> None:
        self.__dict__.update(values)

    def __getattr__(self, name: str) -> Any:
        raise AttributeError(f"no parameter {name} is declared")

    def __getitem__(self, name: str) -> Any:
        return self.__dict__[name]

    def __setitem__(self, name: str, value: Any) -> None:
        setattr(self, name, value)

    def __setattr__(self, name: str, value: Any) -> None:
        getattr(self, name)  # refuses a misspelt name
        self.__dict__[name] = value


@dataclass(frozen=True, eq=False)
class Layout:
    """Every parameter's elements, fixed ones included, in one vector in the order of declaration."""

    parameters: tuple[Parameter, ...]
    places: dict[str, slice] = field(init=False)

    def __post_init__(self) -> None:
        ends = [0, *itertools.accumulate(parameter.size for parameter in self.parameters)]
        places = {
            p.name: slice(*span) for p, span in zip(self.parameters, itertools.pairwise(ends), strict=True)
        }
        object.__setattr__(self, "places", places)

    def __iter__(self) -> Iterator[tuple[Parameter, slice]]:
        return zip(self.parameters, self.places.values(), strict=True)

    def _column(self, setting: str, default: float = math.nan) -> Floats:
        return np.concatenate([np.empty(0), *(p.flat(setting, default) for p in self.parameters)])

    @cached_property
    def lower(self) -> Floats:
        return self._column("lower", -math.inf)

    @cached_property
    def upper(self) -> Floats:
        return self._column("upper", math.inf)

    @cached_property
    def scale(self) -> Floats:
        return self._column("scale")

    @cached_property
    def phase(self) -> NDArray[np.int64]:
        return self._column("phase").astype(np.int64)

    @cached_property
    def random(self) -> Mask:
        return self._column("random").astype(np.bool_)

    @cached_property
    def labels(self) -> NDArray[np.object_]:
        """One for each element, with its index: `q`, `dev[1978]`."""
        return np.array([label for p in self.parameters for label in p.labels], dtype=object)

    @cached_property
    def file_names(self) -> NDArray[np.object_]:
        """Each element's name in ADMB's .std and .cor files."""
        names = [p.labels if p.separate else [p.name] * p.size for p in self.parameters]
        return np.array(list(itertools.chain(*names)), dtype=object)

    @property
    def last_phase(self) -> int:
        return int(self.phase.max(initial=1))

    def active(self, phase: int) -> Mask:
        return (self.phase >= 0) & (self.phase <= phase)

    def unpack(self, values: Floats) -> Values:
        return Values({p.name: values[place].reshape(p.shape).copy()[()] for p, place in self})

    def pack(self, values: Values) -> Floats:
        parts = [replace(p, start=values[p.name]).flat("start") for p in self.parameters]
        return np.concatenate([np.empty(0), *parts])
