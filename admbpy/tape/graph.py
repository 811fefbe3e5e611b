"""A recording as arrays, and the passes that rewrite one."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Protocol

import numpy as np

from admbpy.arrays import Floats, Ints
from admbpy.native import kernel
from admbpy.tape.operations import ADD, CONSTANT, INPUT, MULTIPLY


class Premise(Protocol):
    """What a tape takes for granted about a model that keeps something between evaluations."""

    def holds(self) -> bool: ...
    def advance(self) -> None:
        """A replay has stood for an evaluation."""


class _Expired:
    def holds(self) -> bool:
        return False

    def advance(self) -> None:
        """It never does."""


EXPIRED = _Expired()  # the tape is of one evaluation alone


@dataclass(frozen=True)
class Tape:
    """Straight-line code: node `i` is operation `code[i]` on the earlier nodes `left[i]` and `right[i]`.

    The first `n_inputs` nodes are the inputs. A constant's `left` is its place in `constants`. The tape
    stands for its function only at points where every guard node is non-zero.
    """

    code: Ints
    left: Ints
    right: Ints
    constants: Floats
    n_inputs: int
    outputs: Ints
    guards: Ints
    premise: Premise | None = None

    def __len__(self) -> int:
        return len(self.code)

    def with_outputs(self, outputs: Sequence[int] | Ints) -> "Tape":
        return replace(self, outputs=np.array(outputs, dtype=np.int32))

    def unguarded(self) -> "Tape":
        return replace(self, guards=self.guards[:0])

    def holds(self) -> bool:
        return self.premise is None or self.premise.holds()

    def is_same(self, other: "Tape") -> bool:
        names = ("code", "left", "right", "constants", "outputs", "guards")
        return all(np.array_equal(getattr(self, name), getattr(other, name)) for name in names)


def simplified(tape: Tape) -> Tape:
    """Drop the nodes that no output or guard needs, and share those that repeat a calculation."""
    needed = np.zeros(len(tape), dtype=np.int32)
    needed[: tape.n_inputs] = needed[tape.outputs] = needed[tape.guards] = 1
    place = np.zeros(len(tape), dtype=np.int32)
    size = 1 << (2 * len(tape)).bit_length()
    table = np.zeros(size, dtype=np.int32)
    code, left, right = (np.empty(len(tape), dtype=np.int32) for _ in range(3))
    count = _share(len(tape), tape.code, tape.left, tape.right, needed, place, table, size, code, left, right)
    del table, needed  # each is as large as the copies that follow
    code, left, right = (column[:count].copy() for column in (code, left, right))
    guards = np.array(sorted(set(place[tape.guards].tolist())), dtype=np.int32)
    return Tape(code, left, right, tape.constants, tape.n_inputs, place[tape.outputs], guards)


@kernel
def _share(
    n: int,
    code: Ints,
    left: Ints,
    right: Ints,
    needed: Ints,
    place: Ints,
    table: Ints,
    size: int,
    new_code: Ints,
    new_left: Ints,
    new_right: Ints,
) -> int:
    for i in range(n - 1, -1, -1):
        if needed[i] and code[i] > INPUT:
            needed[left[i]] = 1
            needed[right[i]] = 1
    count = 0
    for i in range(n):
        if not needed[i]:
            continue
        operation, x, y = code[i], left[i], right[i]
        if operation == INPUT:
            x, y = i, i
        elif operation != CONSTANT:
            x, y = place[x], place[y]
        if (operation == ADD) | (operation == MULTIPLY):
            x, y = min(x, y), max(x, y)
        # Neighbouring nodes hash to neighbouring slots, which keeps a long tape's table in the cache.
        slot = (2 * max(x, y) + ((min(x, y) * 2654435761 + operation * 40503) >> 7 & 1023)) & (size - 1)
        found = table[slot] - 1
        probes = 0
        while found >= 0 and (new_code[found] != operation or new_left[found] != x or new_right[found] != y):
            probes += 1
            slot = (slot + probes * (2 * (x + y) * 7919 + 1)) & (size - 1)
            found = table[slot] - 1
        if found < 0:
            found = count
            new_code[found], new_left[found], new_right[found] = operation, x, y
            count += 1
            table[slot] = count
        place[i] = found
    return count
