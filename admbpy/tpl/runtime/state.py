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
from admbpy.tpl.runtime.random_numbers import Generator
from admbpy.tpl.runtime.streams import Input

State = dict[str, Any]
Change = Callable[[Any], Any]

_PLAIN = {float, int, str}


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


def convert(state: State, change: Change) -> None:
    """Change every number that is not a plain float or int, in place."""
    for name, value in state.items():
        if isinstance(value, Array):
            _convert_rows(value, change)
        elif isinstance(value, Spline):
            convert(vars(value), change)
        else:
            state[name] = change(value)


def _convert_rows(array: Array, change: Change) -> None:
    if array.rank > 1:
        for row in array.data:
            _convert_rows(row, change)
    elif not _PLAIN.issuperset(map(type, array.data)):
        array.data[:] = map(change, array.data)


def cloned(state: State) -> State:
    """A copy in which arrays share elements with each other just as they do in the original."""
    lists: dict[int, list[Any]] = {}

    def clone(value: Any) -> Any:
        if isinstance(value, Array):
            twin = value.shared()
            if id(value.data) not in lists:
                lists[id(value.data)] = value.data.copy() if value.rank == 1 else list(map(clone, value.data))
            twin.data = lists[id(value.data)]
            return twin
        if isinstance(value, Generator | Spline):
            return copy.deepcopy(value)
        return copy.copy(value) if isinstance(value, Input) else value

    return {name: clone(value) for name, value in state.items()}


def numbers(value: Any) -> list[Any]:
    return value.flat() if isinstance(value, Array) else [value]


def changed_names(before: State, after: State, ignored: Collection[str]) -> list[str]:
    def is_changed(name: str, value: Any) -> bool:
        now = numbers(value)
        if isinstance(value, Generator):
            return name in before and copy.deepcopy(value).better_rand() != copy.deepcopy(before[name]).better_rand()
        return Computed in map(type, now) or (isinstance(now[0] if now else 0, float | int) and now != numbers(before.get(name)))

    return [name for name, value in after.items() if name not in ignored and is_changed(name, value)]


def as_if_later(before: State, after: State, names: Collection[str]) -> State:
    """The state `before`, but for the variables named: those are as some later evaluation might find them."""
    state = cloned({name: after[name] if name in names else value for name, value in (after | before).items()})
    part = {name: state[name] for name in names}
    convert(part, disturbed)
    for name, value in part.items():
        old = before.get(name)
        is_counter = type(value) in (int, float) and type(old) is type(value) and value - old == 1
        state[name] = value + 1000 if is_counter else value
    return state


def culprits(names: list[str], matters: Callable[[list[str]], bool]) -> list[str]:
    """Those of `names` that matter, by halving. The whole list is known to."""
    if len(names) == 1:
        return names
    halves = names[: len(names) // 2], names[len(names) // 2 :]
    return [name for half in halves if matters(half) for name in culprits(half, matters)] or names
