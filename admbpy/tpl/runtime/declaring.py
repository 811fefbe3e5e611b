"""The declarations of PARAMETER_SECTION, and moving values between the fit and the template's variables."""

import math
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from admbpy.arrays import Floats, Mask
from admbpy.files.par import TextStarts
from admbpy.files.text import locate
from admbpy.model.definition import Run
from admbpy.model.parameters import Declarations, Parameter, Values
from admbpy.tape.boxes import elements
from admbpy.tape.functions import value_of
from admbpy.tpl.runtime.arrays import Array, allocate, made
from admbpy.tpl.runtime.failures import Failure, warn
from admbpy.tpl.runtime.inputs import portable_path
from admbpy.tpl.runtime.mathematics import size_count
from admbpy.tpl.runtime.program import Program, attribute_name
from admbpy.tpl.runtime.reading import regular_axes

# The values last given to the fixed parameters. It is kept with the template's variables, under a name that none
# can have, so that it goes back whenever they do.
_GIVEN = "__given"


@dataclass(frozen=True)
class Block:
    """What the fit knows as one parameter: a variable, or one row of an `init_vector_vector`."""

    name: str
    variable: str
    indexes: tuple[int, ...]


def _listed(setting: Any) -> Any:
    return [value_of(x) for x in setting.flat()] if isinstance(setting, Array) else setting


def _labels(name: str, array: Array) -> list[str]:
    if array.rank == 1:
        return [f"{name}{i}]" for i in range(array.low, array.high + 1)]
    return [label for i, row in enumerate(array, start=array.low) for label in _labels(f"{name}{i},", row)]


class Declaring:
    """Part of `Admb`."""

    program: Program
    declare: Declarations
    run: Run | None = None
    evaluated_phase = -1

    def __init__(self) -> None:
        self.blocks: dict[str, list[Block]] = {}
        self.objective = ""
        self.derived: dict[str, bool] = {}  # whether each is to be profiled
        self.normal_priors: dict[str, str] = {}
        self.profile_steps: dict[str, dict[str, float]] = {}
        self._initial: dict[str, Any] = {}
        self._pin_file: TextStarts | None = None

    def set_initial_value(self, name: str, value: Any, *indexes: int) -> None:
        if indexes or name in self.blocks:
            warn(f"{name} is already declared, so as in ADMB its new initial value has no effect")
        self._initial[name] = value

    def change_pinfile_name(self, name: str) -> None:
        self._pin_file = TextStarts(locate(str(portable_path(name)), [portable_path("")]))

    def parameter(
        self,
        name: str,
        shape: Array | None = None,
        separate: int = 0,
        settings: Array | None = None,
        **options: Any,
    ) -> Any:
        """Declare an `init_` or `random_effects_` variable, and return it with its starting values."""
        if settings is not None:
            columns = settings.columns() if settings.rank == 2 else settings
            if len(columns) < 3:
                raise Failure(f"{name} needs a lower bound, an upper bound and a phase")
            options = dict(zip(("lower", "upper", "phase"), columns, strict=False))
            if settings.rank == 2:
                shape, separate = allocate(1, (settings.low, settings.high), 0.0), 1
        self.blocks[name] = []
        return self._declare(
            Block(name, name, ()), shape, separate, {"start": self._initial.get(name), **options}
        )

    def _declare(self, block: Block, shape: Array | None, separate: int, options: dict[str, Any]) -> Any:
        if shape is not None and separate and (shape.rank > 1 or block.indexes):
            for i in range(shape.low, shape.high + 1):
                part = Block(f"{block.name}[{i}]", block.variable, (*block.indexes, i))
                own = {key: x[i] if isinstance(x, Array) else x for key, x in options.items()}
                shape[i] = self._declare(part, shape[i] if shape.rank > 1 else None, separate - 1, own)
            return shape
        for key, setting in options.items():
            if isinstance(setting, Array) and shape is not None:
                options[key] = _listed(shape.zip(lambda _, x: x, setting))
        if "phase" in options:
            options["phase"] = np.trunc(options["phase"]).astype(int).tolist()
        parameter = Parameter(block.name, separate=bool(separate), **options)
        if shape is not None and (axes := regular_axes(shape)) is not None:
            parameter = replace(parameter, axes=axes)
        elif shape is not None:
            lengths, labels = [len(row) for row in shape.vectors()], _labels(f"{block.name}[", shape)
            parameter = replace(
                parameter, axes=(range(len(labels)),), row_lengths=lengths, ragged_labels=labels
            )
        start = np.ravel(self.declare.add(parameter))
        start = self._pin_file(parameter, start) if self._pin_file else start
        self.blocks[block.variable].append(block)
        if shape is None:
            return float(start[0])
        shape.put_flat(start.tolist())
        return shape

    def objective_function_value(self, name: str) -> float:
        self.objective = attribute_name(name)
        return 0.0

    def sdreport(self, name: str, empty: Any) -> Any:
        self.derived[name] = False
        return empty

    def likeprof_number(self, name: str) -> float:
        self.derived[name] = True
        return 0.0

    def normal_prior(self, name: str, effects: str) -> Array:
        self.normal_priors[name] = effects
        return made([], 1, 2)

    def variable(self, name: str) -> Any:
        return getattr(self.program, attribute_name(name))

    def part(self, block: Block) -> Any:
        whole = self.variable(block.variable)
        return whole[block.indexes] if block.indexes else whole

    def all_blocks(self) -> list[Block]:
        return [block for blocks in self.blocks.values() for block in blocks]

    def forget_assignments(self) -> None:
        setattr(self.program, _GIVEN, [math.nan] * sum(each.size for each in self.declare.declared.values()))

    def assigned(self, values: Floats, active: Mask) -> dict[int, float]:
        """What the template has put in fixed parameters, by place. It keeps that until they are given other values."""
        if not hasattr(self.program, _GIVEN):
            self.forget_assignments()
        given = getattr(self.program, _GIVEN)
        before, now = np.array(given[:]), values if active.all() else np.array(self.current_values())
        if len(now) != len(values):
            return {}
        is_kept = ~active & ~np.isnan(before) & ((values == before) | (values == now))
        given[:] = np.where(is_kept, before, np.where(active, math.nan, values)).tolist()
        return {place: now.item(place) for place in np.flatnonzero(is_kept & (values != now)).tolist()}

    def load(self, p: Values, active: Mask) -> None:
        """Give the template's variables the parameters' values."""
        values = [x for block in self.all_blocks() for x in elements(p[block.name])]
        for place, value in self.assigned(np.array(list(map(value_of, values))), active).items():
            values[place] = value
        used = 0
        for block in self.all_blocks():
            part, size = self.part(block), self.declare.declared[block.name].size
            if isinstance(part, Array):
                if part.size_count() != size:
                    raise Failure(f"the template has changed the size of the parameter {block.name}")
                part.put_flat(values[used : used + size])
            elif block.indexes:
                self.variable(block.variable)[block.indexes] = values[used]
            else:
                setattr(self.program, attribute_name(block.variable), values[used])
            used += size

    def _values_of(self, block: Block) -> list[float]:
        part = self.part(block)
        return _listed(part) if isinstance(part, Array) else [value_of(part)]

    def current_values(self) -> list[float]:
        return [x for block in self.all_blocks() for x in self._values_of(block)]

    def unload(self, p: Values) -> None:
        """Hand back what the template assigned to its parameters."""
        for block in self.all_blocks():
            values, parameter = self._values_of(block), self.declare.declared[block.name]
            given = np.ravel(p[block.name]).tolist()
            if len(values) != len(given):
                raise Failure(f"the template has changed the size of the parameter {block.name}")
            if values != given:
                p[block.name] = np.array(values, dtype=float).reshape(parameter.shape)[()]

    def _addressed(self, name: str, indexes: tuple[int, ...]) -> list[tuple[Block, Parameter, Any]]:
        """The declared parameters that `name(indexes)` stands for, each with the places meant in it."""
        found: list[tuple[Block, Parameter, Any]] = []
        for block in self.blocks.get(name, []):
            parameter = self.declare.declared[block.name]
            if parameter.separate and indexes:
                if indexes[0] in parameter.axes[0]:
                    found.append((block, parameter, parameter.axes[0].index(indexes[0])))
            elif block.indexes[: len(indexes)] == indexes[: len(block.indexes)]:
                found.append((block, parameter, slice(None)))
        if indexes and not found:
            raise Failure(f"{name}({', '.join(map(str, indexes))}) is out of range")
        return found

    def _setting(self, setting: str, name: str, indexes: tuple[int, ...], default: float) -> list[float]:
        found: list[float] = []
        for _, parameter, place in self._addressed(name, indexes):
            given = getattr(parameter, setting)
            is_single = given is None or isinstance(given, int | float)
            found += [default if given is None else given] if is_single else np.ravel(given[place]).tolist()
        return found

    def _amend(self, setting: str, name: str, value: Any, indexes: tuple[int, ...]) -> None:
        if self.run is not None:
            raise Failure(
                f"changing the {setting} of {name} after PRELIMINARY_CALCS_SECTION is not supported"
            )
        for block, parameter, place in self._addressed(name, indexes):
            values = parameter.flat(setting)
            values[place] = _listed(
                value[block.indexes] if isinstance(value, Array) and block.indexes else value
            )
            self.declare.amend(parameter.name, **{setting: values})

    def active(self, name: str, *indexes: int) -> bool:
        """As in ADMB, a phase's parameters become active with its first evaluation, after BETWEEN_PHASES."""
        return any(0 <= start <= self.evaluated_phase for start in self._setting("phase", name, indexes, 1))

    def current_phase(self) -> int:
        return self.run.phase if self.run else 1

    @property
    def max_number_phases(self) -> int:
        if self.run and self.run.last_phase:
            return self.run.phase
        declared = (
            int(parameter.flat("phase").max(initial=1)) for parameter in self.declare.declared.values()
        )
        return max(declared, default=1)

    def nvarcalc(self) -> int:
        phases = [p.flat("phase") for p in self.declare.declared.values() if not p.random]
        return sum(int(np.sum((phase >= 0) & (phase <= self.current_phase()))) for phase in phases)

    def num_stddev_calc(self) -> int:
        return sum(size_count(self.variable(name)) for name in self.derived)

    def get_phase_start(self, name: str, *indexes: int) -> int:
        return int(self._setting("phase", name, indexes, 1)[0])

    def get_minb(self, name: str, *indexes: int) -> float:
        return self._setting("lower", name, indexes, -np.inf)[0]

    def get_maxb(self, name: str, *indexes: int) -> float:
        return self._setting("upper", name, indexes, np.inf)[0]

    def get_scalefactor(self, name: str, *indexes: int) -> float:
        return self._setting("scale", name, indexes, 1.0)[0]

    def set_phase_start(self, name: str, phase: Any, *indexes: int) -> None:
        self._amend("phase", name, phase, indexes)

    def set_scalefactor(self, name: str, scale: Any, *indexes: int) -> None:
        self._amend("scale", name, scale, indexes)

    def set_stepnumber(self, name: str, count: Any) -> None:
        self.profile_steps.setdefault(name, {})["number"] = int(count)

    def set_stepsize(self, name: str, size: Any) -> None:
        self.profile_steps.setdefault(name, {})["size"] = float(size)
