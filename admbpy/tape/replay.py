"""Replays a tape at a new point, for its outputs or for their Jacobian."""

import numpy as np

from admbpy.arrays import Floats, Ints
from admbpy.native import kernel
from admbpy.tape.derivatives import partials_tape
from admbpy.tape.graph import Tape
from admbpy.tape.operations import COMMON, CONSTANT, COUNT, INPUT, apply, apply_rare, gate

_WINDOW = 8192  # nodes are reordered only within this many, so that their values stay in the cache
LANES = 8  # what one vector sweep carries: a Jacobian's columns, or a chain's proposals


class Replay:
    """A tape reordered into runs of one operation, which a tight loop each can execute.

    Calling it returns the outputs, or None at a point where a guard fails. The array is reused by the next
    call. A kernel can make the same call: `replay(*program.arguments)` reads `program.inputs`.
    """

    def __init__(self, tape: Tape) -> None:
        stage = np.empty(len(tape), dtype=np.int32)
        _assign_stages(len(tape), tape.code, tape.left, tape.right, stage)
        order = np.argsort(stage.astype(np.int64) * COUNT + tape.code, kind="stable").astype(np.int32)
        place = np.empty_like(order)
        place[order] = np.arange(len(order), dtype=np.int32)
        self.tape = tape = tape.renumbered(order, place)

        values = np.zeros(len(tape))
        values[tape.code == CONSTANT] = tape.constants[tape.left[tape.code == CONSTANT]]
        self.inputs, self.outputs = values[: tape.n_inputs], np.empty(len(tape.outputs))
        first_computed, first_varying = np.searchsorted(stage[order], [_FIXED, _VARYING])

        def arguments(first: int, stop: int) -> tuple[object, ...]:
            edges = first + np.flatnonzero(np.diff(tape.code[first:stop], prepend=-1, append=-1))
            sizes = np.array([max(len(edges) - 1, 0), len(tape.guards), len(tape.outputs)], dtype=np.int32)
            nodes = (tape.code, tape.left, tape.right, tape.guards, tape.outputs)
            return (sizes, edges.astype(np.int32), *nodes, values, self.outputs)

        replay(*arguments(first_computed, first_varying))
        self.arguments = arguments(first_varying, len(tape))
        self._run = replay.bind(*self.arguments)

    def __call__(self, point: Floats) -> Floats | None:
        self.inputs[:] = point
        return self.outputs if self._run() else None


# Inputs come first, then constants, then what follows from constants alone and is computed once.
_INPUTS, _CONSTANTS, _FIXED, _VARYING = 0, 1, 2, 1 << 29


@kernel
def _assign_stages(n: int, code: Ints, left: Ints, right: Ints, stage: Ints) -> None:
    """Give each node the earliest stage at which, sorted by stage and code, it follows its operands."""
    earliest = _VARYING
    latest = _VARYING
    for i in range(n):
        if i % _WINDOW == 0:
            earliest = latest
        if code[i] <= INPUT:
            stage[i] = _INPUTS if code[i] == INPUT else _CONSTANTS
            continue
        x, y = left[i], right[i]
        after = max(stage[x] + (code[x] > code[i]), stage[y] + (code[y] > code[i]), _FIXED)
        if after >= _VARYING or stage[x] == _INPUTS or stage[y] == _INPUTS:
            after = max(after, earliest)
        stage[i] = after
        latest = max(latest, after)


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


class Jacobian:
    """The derivatives of a tape's outputs (rows) with respect to its inputs (columns), by forward sweeps."""

    def __init__(self, tape: Tape) -> None:
        partials, varying = partials_tape(tape)
        self._partials = Replay(partials)
        self._n_inputs, self._n_varying = tape.n_inputs, len(varying)
        # Tangents are kept for one row of zeros, the inputs, and the nodes that vary.
        row = np.zeros(len(tape), dtype=np.int32)
        row[: tape.n_inputs] = 1 + np.arange(tape.n_inputs)
        row[varying] = 1 + tape.n_inputs + np.arange(len(varying))
        self._sources = np.stack([row[tape.left[varying]], row[tape.right[varying]]], axis=1).ravel()
        self._ends = row[tape.outputs]

    def __call__(self, point: Floats) -> Floats | None:
        partials = self._partials(point)
        if partials is None:
            return None
        n = self._n_inputs
        tangents = lane_rows(1 + n + self._n_varying)
        sweep = sweep_forward.bind(1 + n, self._n_varying, self._sources, partials, tangents)
        result = np.empty((len(self._ends), n))
        for first in range(0, n, LANES):
            columns = np.arange(first, min(first + LANES, n))
            tangents[1 + columns, columns - first] = 1.0
            sweep()
            result[:, first : first + LANES] = tangents[self._ends, : len(columns)]
            tangents[1 + columns] = 0.0
        return result


def lane_rows(count: int) -> Floats:
    """Zeros, a lane to a column, with no row split between two cache lines."""
    space = np.zeros((count + 1) * LANES)
    skip = -space.ctypes.data % (8 * LANES) // 8
    return space[skip : skip + count * LANES].reshape(count, LANES)


def _combine(result: Floats, x: Floats, y: Floats, x_slope: float, y_slope: float) -> None:
    for lane in range(LANES):
        result[lane] = gate(x_slope, x[lane]) + gate(y_slope, y[lane])


@kernel(vectorise=True)
def sweep_forward(first: int, n: int, sources: Ints, partials: Floats, tangents: Floats) -> None:
    for k in range(n):
        x, y = tangents[LANES * sources[2 * k] :], tangents[LANES * sources[2 * k + 1] :]
        _combine(tangents[LANES * (first + k) :], x, y, partials[2 * k], partials[2 * k + 1])
