"""The derivatives of a replay's outputs, by forward sweeps that carry several inputs at once."""

import numpy as np

from admbpy.arrays import Floats, Ints
from admbpy.native import kernel
from admbpy.tape.operations import CONSTANT, DETACH, INPUT, gate
from admbpy.tape.replay import LANES, Replay, lane_rows
from admbpy.tape.rules import NO_DERIVATIVE
from admbpy.tape.sweep import load_operands, partial, rule_table

_ZERO_ROW = 0


class Jacobian:
    """Rows are the chosen outputs, and columns the first `n` inputs.

    With `through_values`, `value(x)` varies as `x` does, which is what differences of the outputs would find.
    """

    def __init__(self, replay: Replay, rows: slice, n: int, through_values: bool = False) -> None:
        self._replay, tape = replay, replay.tape
        self._n, ends, answer = n, tape.outputs[rows], rule_table()[2].copy()
        answer[2 * DETACH] = 0 if through_values else NO_DERIVATIVE
        # A node takes the row of one that is no longer needed, so that the rows stay in the cache.
        last_use, row = np.zeros((2, len(tape)), dtype=np.int32)
        last_use[ends] = last_use[: tape.n_inputs] = len(tape)
        count = _plan(len(tape), tape.code, tape.left, tape.right, answer, last_use, row)
        self._nodes, self._rows = np.empty(count, dtype=np.int32), np.empty(3 * count, dtype=np.int32)
        columns = tape.code, tape.left, tape.right, answer
        self._n_rows = _assign(
            len(tape), *columns, last_use, row, np.empty_like(self._nodes), self._nodes, self._rows
        )
        self._ends = row[ends]

    def __call__(self, point: Floats) -> Floats | None:
        replay, tape, count = self._replay, self._replay.tape, len(self._nodes)
        if replay(point) is None:
            return None
        partials, (*rules, slots) = np.empty(2 * count), rule_table()
        nodes = tape.code, tape.left, tape.right, replay.values
        _find_partials(count, self._nodes, self._rows, *nodes, *rules, slots.copy(), partials)
        n, tangents = self._n, lane_rows(self._n_rows)
        sweep = _sweep.bind(count, self._rows, partials, tangents)
        result = np.empty((len(self._ends), n))
        for first in range(0, n, LANES):
            columns = np.arange(first, min(first + LANES, n))
            tangents[1 + columns, columns - first] = 1.0
            sweep()
            result[:, first : first + LANES] = tangents[self._ends, : len(columns)]
            tangents[1 + columns] = 0.0
        return result


def _source(answer: Ints, row: Ints, rule: int, operand: int) -> int:
    return _ZERO_ROW if answer[rule] == NO_DERIVATIVE else int(row[operand])


@kernel
def _plan(n: int, code: Ints, left: Ints, right: Ints, answer: Ints, last_use: Ints, row: Ints) -> int:
    """Put 1 in the row of each node that varies and is needed, and count those that are not inputs."""
    for i in range(n):
        if code[i] > INPUT:
            row[i] = _source(answer, row, 2 * code[i], left[i]) | _source(
                answer, row, 2 * code[i] + 1, right[i]
            )
        else:
            row[i] = code[i] != CONSTANT
    count = 0
    for i in range(n - 1, -1, -1):
        if not last_use[i]:
            row[i] = _ZERO_ROW
        elif row[i] and code[i] > INPUT:
            count += 1
            for side in range(2):
                operand = right[i] if side else left[i]
                if _source(answer, row, 2 * code[i] + side, operand):
                    last_use[operand] = max(last_use[operand], i)
    return count


@kernel
def _assign(
    n: int,
    code: Ints,
    left: Ints,
    right: Ints,
    answer: Ints,
    last_use: Ints,
    row: Ints,
    free: Ints,
    nodes: Ints,
    rows: Ints,
) -> int:
    n_rows, n_free, count = 1, 0, 0
    for i in range(n):
        if not row[i]:
            continue
        if n_free:
            n_free -= 1
            row[i] = free[n_free]
        else:
            row[i], n_rows = n_rows, n_rows + 1
        if code[i] == INPUT:
            continue
        nodes[count], rows[3 * count] = i, row[i]
        for side in range(2):
            operand = right[i] if side else left[i]
            source = _source(answer, row, 2 * code[i] + side, operand)
            rows[3 * count + 1 + side] = source
            if source and last_use[operand] == i:
                last_use[operand], free[n_free], n_free = 0, source, n_free + 1
        count += 1
    return n_rows


@kernel
def _find_partials(
    count: int,
    nodes: Ints,
    rows: Ints,
    code: Ints,
    left: Ints,
    right: Ints,
    values: Floats,
    start: Ints,
    steps: Ints,
    answer: Ints,
    slots: Floats,
    partials: Floats,
) -> None:
    for k in range(count):
        i = nodes[k]
        load_operands(slots, values[left[i]], values[right[i]], values[i])
        for side in range(2):
            partials[2 * k + side] = 0.0
            if rows[3 * k + 1 + side]:
                partials[2 * k + side] = (
                    1.0 if code[i] == DETACH else partial(start, steps, answer, slots, 2 * code[i] + side)
                )


def combine(result: Floats, x: Floats, y: Floats, x_slope: float, y_slope: float) -> None:
    for lane in range(LANES):
        result[lane] = gate(x_slope, x[lane]) + gate(y_slope, y[lane])


@kernel(vectorise=True)
def _sweep(count: int, rows: Ints, partials: Floats, tangents: Floats) -> None:
    for k in range(count):
        x, y = tangents[LANES * rows[3 * k + 1] :], tangents[LANES * rows[3 * k + 2] :]
        combine(tangents[LANES * rows[3 * k] :], x, y, partials[2 * k], partials[2 * k + 1])


@kernel(vectorise=True)
def sweep_forward(first: int, n: int, sources: Ints, partials: Floats, tangents: Floats) -> None:
    """A sweep in which each node has a row of its own."""
    for k in range(n):
        x, y = tangents[LANES * sources[2 * k] :], tangents[LANES * sources[2 * k + 1] :]
        combine(tangents[LANES * (first + k) :], x, y, partials[2 * k], partials[2 * k + 1])
