"""A template's variables between evaluations.

ADMB's variables keep their values from one evaluation to the next. A replay has no such memory, so after each
recording the template is run once more, on a copy in which everything that the recording computed has been
disturbed. If the objective then differs, it depends on what the last evaluation left behind.
"""

import copy
from collections.abc import Callable, Collection
from typing import Any

from autograd.tracer import Box

from admbpy.tape.functions import value_of
from admbpy.tape.scalar import Scalar
from admbpy.tpl.runtime.algebra import Spline
from admbpy.tpl.runtime.arrays import Array
from admbpy.tpl.runtime.inputs import Input
from admbpy.tpl.runtime.random_numbers import Generator

State = dict[str, Any]
Change = Callable[[Any], Any]

_PLAIN = {float, int, str}
_new = object.__new__


class Computed(float):
    """A number that a recording of this phase computed from the parameters."""

    __slots__ = ()


def settled(x: Any) -> Any:
    """A number that may outlive its evaluation."""
    return Computed(x.value) if type(x) is Scalar else Computed(value_of(x)) if isinstance(x, Box) else x


def unmarked(x: Any) -> Any:
    return float(x) if type(x) is Computed else x


def disturbed(x: Any) -> Any:
    return 1.37 * x + 0.11 if type(x) is Computed else x


def convert(state: State, change: Change) -> set[str]:
    """Change every number that is not a plain float or int, in place. Returns the names that hold any."""
    found = set()
    for name, value in state.items():
        if isinstance(value, Array):
            holds = _convert_rows(value, change)
        elif isinstance(value, Spline):
            holds = bool(convert(vars(value), change))
        else:
            state[name] = change(value)
            holds = type(state[name]) is Computed
        if holds:
            found.add(name)
    return found


def _convert_rows(array: Array, change: Change) -> bool:
    rows = [array]
    for _ in range(array.rank - 1):
        rows = [row for parent in rows for row in parent.data]
    unsettled = [row.data for row in rows if not _PLAIN.issuperset(map(type, row.data))]
    for data in unsettled:
        data[:] = map(change, data)
    return bool(unsettled)


def cloned(state: State) -> State:
    """A copy in which arrays share elements with each other just as they do in the original."""
    lists: dict[int, list[Any]] = {}

    def clone(array: Array) -> Array:
        twin = _new(Array)
        twin.offset, twin.low, twin.high = array.offset, array.low, array.high
        twin.rank, twin.zero, key = array.rank, array.zero, id(array.data)
        if key not in lists:
            lists[key] = array.data.copy() if array.rank == 1 else list(map(clone, array.data))
        twin.data = lists[key]
        return twin

    def other(value: Any) -> Any:
        if isinstance(value, Generator | Spline):
            return copy.deepcopy(value)
        return copy.copy(value) if isinstance(value, Input) else value

    return {name: clone(value) if isinstance(value, Array) else other(value) for name, value in state.items()}


def numbers(value: Any) -> list[Any]:
    return value.flat() if isinstance(value, Array) else [value]


def differs(old: Any, new: Any) -> bool:
    if isinstance(old, Array) and isinstance(new, Array):
        if old.rank == 1 or len(old.data) != len(new.data):
            return old.data != new.data
        return any(map(differs, old.data, new.data))
    if isinstance(new, Generator):
        return old is None or copy.deepcopy(old).better_rand() != copy.deepcopy(new).better_rand()
    return isinstance(new, float | int | Array) and old != new


def as_if_later(before: State, after: State, names: Collection[str]) -> State:
    """The state `before`, but for the variables named: those are as some later evaluation might find them."""
    state = cloned(
        {name: after[name] if name in names else value for name, value in (after | before).items()}
    )
    part = {name: state[name] for name in names}
    convert(part, disturbed)
    for name, value in part.items():
        old: Any = before.get(name)
        is_counter = type(value) in (int, float) and type(old) is type(value) and value - old == 1
        state[name] = value + 1000 if is_counter else value
    return state


def culprits(names: list[str], matters: Callable[[list[str]], bool]) -> list[str]:
    """Those of `names` that matter, by halving. The whole list is known to."""
    if len(names) == 1:
        return names
    halves = names[: len(names) // 2], names[len(names) // 2 :]
    return [name for half in halves if matters(half) for name in culprits(half, matters)] or names
