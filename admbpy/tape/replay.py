"""Replays a tape at a new point."""

import numpy as np

from admbpy.arrays import Floats, Ints
from admbpy.native import kernel
from admbpy.tape.graph import Tape
from admbpy.tape.operations import COMMON, CONSTANT, COUNT, INPUT, apply, apply_rare

_WINDOW = 8192  # nodes are reordered only within this many, so that their values stay in the cache
LANES = 8  # what one vector sweep carries: a Jacobian's columns, or a chain's proposals


class Replay:
    """A tape reordered into runs of one operation, which a tight loop each can execute.

    Calling it returns the outputs, or None at a point where a guard fails. The array is reused by the next
    call. A kernel can make the same call: `replay(*program.arguments)` reads `program.inputs`.
    """

    def __init__(self, tape: Tape) -> None:
        n, stage = len(tape), np.empty(len(tape), dtype=np.int32)
        n_stages = _assign_stages(n, tape.code, tape.left, tape.right, stage)
        place, code, left, right = (np.empty(n, dtype=np.int32) for _ in range(4))
        starts = np.zeros(n_stages + 1, dtype=np.int32)
        _sort(n, tape.code, stage, n_stages, starts, np.zeros(COUNT + 1, dtype=np.int32), code, place)
        self.values = values = np.zeros(n)
        _move(n, tape.code, tape.left, tape.right, tape.constants, place, code, left, right, values)
        self.tape = tape = Tape(
            code, left, right, tape.constants, tape.n_inputs, place[tape.outputs], place[tape.guards]
        )
        self.order = place  # the nodes in the order of the given tape
        self.inputs, self.outputs = values[: tape.n_inputs], np.empty(len(tape.outputs))
        first_computed, first_varying = int(starts[_CONSTANTS]), int(starts[_VARYING - 1])

        def arguments(first: int, stop: int) -> tuple[object, ...]:
            changes = np.flatnonzero(tape.code[first + 1 : stop] != tape.code[first : stop - 1])
            edges = np.concatenate([[first], first + 1 + changes, [stop]]) if first < stop else changes
            sizes = np.array([max(len(edges) - 1, 0), len(tape.guards), len(tape.outputs)], dtype=np.int32)
            nodes = (tape.code, tape.left, tape.right, tape.guards, tape.outputs)
            return (sizes, edges.astype(np.int32), *nodes, values, self.outputs)

        replay(*arguments(first_computed, first_varying))
        self.arguments = arguments(first_varying, len(tape))
        self._run = replay.bind(*self.arguments)

    def __call__(self, point: Floats) -> Floats | None:
        self.inputs[:] = point
        return self.outputs if self._run() else None


# Inputs come first, then constants, then what follows from constants alone and is computed once, in its own order.
_INPUTS, _CONSTANTS, _FIXED, _VARYING = range(4)


@kernel
def _assign_stages(n: int, code: Ints, left: Ints, right: Ints, stage: Ints) -> int:
    """Give each node the earliest stage at which, sorted by stage and code, it follows its operands."""
    earliest, latest = _VARYING, _VARYING
    for i in range(n):
        if i % _WINDOW == 0:
            earliest = latest
        x, y = left[i], right[i]
        if code[i] <= INPUT:
            stage[i] = _INPUTS if code[i] == INPUT else _CONSTANTS
        elif _INPUTS < stage[x] < _VARYING and _INPUTS < stage[y] < _VARYING:
            stage[i] = _FIXED
        else:
            stage[i] = max(stage[x] + (code[x] > code[i]), stage[y] + (code[y] > code[i]), earliest)
            latest = max(latest, stage[i])
    return latest + 1


@kernel
def _sort(
    n: int, code: Ints, stage: Ints, n_stages: int, ends: Ints, counts: Ints, order: Ints, place: Ints
) -> None:
    """Find each node's place, and where each stage ends, by counting."""
    for i in range(n):
        ends[stage[i] + 1] += 1
    for k in range(n_stages):
        ends[k + 1] += ends[k]
    for i in range(n):
        place[i] = ends[stage[i]]
        order[place[i]] = i
        ends[stage[i]] += 1
    for k in range(_VARYING, n_stages):
        for operation in range(COUNT + 1):
            counts[operation] = 0
        for j in range(ends[k - 1], ends[k]):
            counts[code[order[j]] + 1] += 1
        for operation in range(COUNT):
            counts[operation + 1] += counts[operation]
        for j in range(ends[k - 1], ends[k]):
            place[order[j]] = ends[k - 1] + counts[code[order[j]]]
            counts[code[order[j]]] += 1


@kernel
def _move(
    n: int,
    code: Ints,
    left: Ints,
    right: Ints,
    constants: Floats,
    place: Ints,
    new_code: Ints,
    new_left: Ints,
    new_right: Ints,
    values: Floats,
) -> None:
    for i in range(n):
        j = place[i]
        new_code[j], new_left[j], new_right[j] = code[i], left[i], right[i]
        if code[i] > INPUT:
            new_left[j], new_right[j] = place[left[i]], place[right[i]]
        elif code[i] == CONSTANT:
            values[j] = constants[left[i]]


@kernel
def replay(
    sizes: Ints,
    edges: Ints,
    code: Ints,
    left: Ints,
    right: Ints,
    guards: Ints,
    ends: Ints,
    values: Floats,
    outputs: Floats,
) -> int:
    """Compute every node and copy out the outputs; return 0 if a guard fails."""
    for run in range(sizes[0]):
        first, stop = edges[run], edges[run + 1]
        operation = code[first]
        for (common,) in COMMON:
            if operation == common:
                for i in range(first, stop):
                    values[i] = apply(common, values[left[i]], values[right[i]])
                first = stop
                break
        for i in range(first, stop):
            values[i] = apply_rare(operation, values[left[i]], values[right[i]])
    for k in range(sizes[1]):
        if values[guards[k]] == 0.0:
            return 0
    for k in range(sizes[2]):
        outputs[k] = values[ends[k]]
    return 1


def lane_rows(count: int) -> Floats:
    """Zeros, a lane to a column, with no row split between two cache lines."""
    space = np.zeros((count + 1) * LANES)
    skip = -space.ctypes.data % (8 * LANES) // 8
    return space[skip : skip + count * LANES].reshape(count, LANES)
