"""The derivatives of a replay's outputs, or of a gradient, at one point.

At a point, how each node changes is a sum of multiples of how its operands change. Those sums are listed as steps,
and forward sweeps over the steps carry many inputs at once. A node with one operand that changes needs no step: it
is kept as a multiple of an earlier one.
"""

import math

import numpy as np

from admbpy.arrays import Floats, Ints
from admbpy.native import kernel
from admbpy.tape.gradient import Gradient
from admbpy.tape.operations import DETACH, DIVIDE, INPUT, gate
from admbpy.tape.replay import LANES, Replay, lane_rows
from admbpy.tape.rules import NO_DERIVATIVE
from admbpy.tape.sweep import load_operands, partial, rule_table

_STILL = 0  # the step, and the row, of what does not change; those of the inputs follow
_CHANGED = -1  # all bits, so that it leaves the number of a row as it is
_WIDTHS = ((LANES,), (2 * LANES,))  # the columns that one sweep may carry
_MOST_TANGENTS = 1 << 23  # beyond which a sweep carries fewer columns


def jacobian(replay: Replay, point: Floats) -> Floats | None:
    if replay(point) is None:
        return None
    changes = _Changes(replay, replay.tape.n_inputs, through_values=False)
    return changes.columns(replay.tape.outputs)


def hessian(gradient: Gradient, point: Floats) -> Floats | None:
    """Here `value(x)` varies as `x` does, which is what differences of the gradient would find."""
    if gradient(point) is None:
        return None
    forward, edges, first = gradient.forward, gradient.edges, len(gradient.forward.tape)
    changes = _Changes(forward, len(gradient.of_inputs), True, len(gradient.adjoints), 2 * len(edges) // 3)
    _list_backward(*changes.arrays, first, len(edges), edges, forward.values, gradient.adjoints)
    return changes.columns(first + gradient.of_inputs)


class _Changes:
    """Quantity `i` changes as `scales[i]` times step `bases[i]`. The first quantities are the replay's nodes.

    A step is three integers, its own row and the two steps that it combines, and their two weights.
    """

    def __init__(
        self, replay: Replay, n: int, through_values: bool, more_quantities: int = 0, more_steps: int = 0
    ) -> None:
        tape, (*rules, answer, slots) = replay.tape, rule_table()
        self._n, self._count = n, np.array([1 + n], dtype=np.int32)
        self._bases, self._scales = (
            np.zeros(len(tape) + more_quantities, kind) for kind in (np.int32, float)
        )
        self._bases[:n], self._scales[:n] = np.arange(1, 1 + n), 1.0
        room = 1 + len(tape) + more_steps  # pages that are never written cost nothing
        self._steps, self._weights = np.zeros(3 * room, dtype=np.int32), np.empty(2 * room)
        nodes = len(tape), replay.order, tape.code, tape.left, tape.right, replay.values
        _list_forward(*self.arrays, *nodes, *rules, answer, slots.copy(), through_values)

    @property
    def arrays(self) -> tuple[Ints, Floats, Ints, Floats, Ints]:
        return self._bases, self._scales, self._steps, self._weights, self._count

    def columns(self, quantities: Ints) -> Floats:
        """A row for each quantity, and a column for each input."""
        n, stop, steps = self._n, int(self._count[0]), self._steps
        ends, scales = self._bases[quantities], self._scales[quantities, None]
        del self._bases, self._scales
        kept = sorted({*range(1 + n), *ends.tolist()})
        steps[::3][kept] = np.arange(len(kept))
        ends, self._count[0] = steps[3 * ends], len(kept)
        first = _assign_rows(1 + n, stop, steps, self._weights, np.empty(stop, dtype=np.int32), self._count)
        n_rows = int(self._count[0])
        width = 2 * LANES if n > LANES and 2 * LANES * n_rows <= _MOST_TANGENTS else LANES
        tangents = lane_rows(n_rows * width // LANES).reshape(n_rows, width)
        has_changed, result = np.zeros(n_rows, dtype=np.int32), np.empty((len(ends), n))
        sweep = _sweep.bind(first, stop, steps, self._weights, width, has_changed, tangents)
        for start in range(0, n, width):
            inputs = np.arange(start, min(start + width, n))
            tangents[1 + inputs, inputs - start], has_changed[1 + inputs] = 1.0, _CHANGED
            sweep()
            result[:, start : start + width] = tangents[ends & has_changed[ends], : len(inputs)]
            tangents[1 + inputs] = has_changed[1 + inputs] = 0
        with np.errstate(all="ignore"):
            return np.multiply(result, scales, out=result, where=result != 0.0)


def _add(
    bases: Ints, scales: Floats, steps: Ints, weights: Floats, count: Ints, to: int, term: int, factor: float
) -> None:
    """Add to the change in one quantity a multiple of that in another."""
    weight = gate(factor, scales[term])
    if weight == 0.0:
        return
    if bases[to] == _STILL or bases[to] == bases[term]:
        scales[to] += weight
        bases[to] = bases[term] if scales[to] != 0.0 else _STILL
        return
    step = count[0]
    steps[3 * step + 1], steps[3 * step + 2] = bases[to], bases[term]
    weights[2 * step], weights[2 * step + 1] = scales[to], weight
    bases[to], scales[to], count[0] = step, 1.0, step + 1


@kernel
def _list_forward(
    bases: Ints,
    scales: Floats,
    steps: Ints,
    weights: Floats,
    count: Ints,
    n: int,
    order: Ints,
    code: Ints,
    left: Ints,
    right: Ints,
    values: Floats,
    start: Ints,
    rule_steps: Ints,
    answer: Ints,
    slots: Floats,
    through_values: int,
) -> None:
    for k in range(n):
        node = order[k]
        # The two slopes of x / x would cancel but for rounding.
        if code[node] <= INPUT or (code[node] == DIVIDE and left[node] == right[node]):
            continue
        load_operands(slots, values[left[node]], values[right[node]], values[node])
        for side in range(2):
            operand, rule = right[node] if side else left[node], 2 * code[node] + side
            is_followed = through_values and rule == 2 * DETACH
            if bases[operand] != _STILL and (is_followed or answer[rule] != NO_DERIVATIVE):
                slope = 1.0 if is_followed else partial(start, rule_steps, answer, slots, rule)
                _add(bases, scales, steps, weights, count, node, operand, slope)


@kernel
def _list_backward(
    bases: Ints,
    scales: Floats,
    steps: Ints,
    weights: Floats,
    count: Ints,
    first: int,
    n: int,
    edges: Ints,
    values: Floats,
    adjoints: Floats,
) -> None:
    """The product rule for each edge. The adjoints are the quantities from `first` on."""
    for k in range(0, n, 3):
        to, source, slope = first + edges[k], edges[k + 1], edges[k + 2]
        _add(bases, scales, steps, weights, count, to, first + source, values[slope])
        _add(bases, scales, steps, weights, count, to, slope, adjoints[source])


@kernel
def _assign_rows(first: int, stop: int, steps: Ints, weights: Floats, free: Ints, n_rows: Ints) -> int:
    """Move the steps that are needed to the end, with rows in place of operands, and return where they begin.

    A row serves many steps in turn, so that the rows stay in the cache.
    """
    place, n_free = stop, 0
    for step in range(stop - 1, first - 1, -1):
        row = steps[3 * step]
        if row == _STILL:
            continue
        place -= 1
        for side in range(2):
            operand = steps[3 * step + 1 + side]
            if steps[3 * operand] == _STILL and n_free:
                n_free -= 1
                steps[3 * operand] = free[n_free]
            elif steps[3 * operand] == _STILL:
                steps[3 * operand] = n_rows[0]
                n_rows[0] += 1
            steps[3 * place + 1 + side], weights[2 * place + side] = (
                steps[3 * operand],
                weights[2 * step + side],
            )
        steps[3 * place], free[n_free], n_free = row, row, n_free + 1
    return place


def _weigh(n: int, result: Floats, x: Floats, y: Floats, x_weight: float, y_weight: float) -> None:
    for lane in range(n):
        result[lane] = x_weight * x[lane] + y_weight * y[lane]


def _weigh_with_gates(n: int, result: Floats, x: Floats, y: Floats, x_weight: float, y_weight: float) -> None:
    for lane in range(n):
        result[lane] = gate(x_weight, x[lane]) + gate(y_weight, y[lane])


@kernel(vectorise=True)
def _sweep(
    first: int, stop: int, steps: Ints, weights: Floats, width: int, has_changed: Ints, tangents: Floats
) -> None:
    """Most steps depend on few of the inputs, and so are skipped in most sweeps."""
    for step in range(first, stop):
        row, left, right = steps[3 * step], steps[3 * step + 1], steps[3 * step + 2]
        left, right = left & has_changed[left], right & has_changed[right]
        if left | right == _STILL:
            has_changed[row] = 0
            continue
        has_changed[row], x_weight, y_weight = _CHANGED, weights[2 * step], weights[2 * step + 1]
        result, x, y = tangents[width * row :], tangents[width * left :], tangents[width * right :]
        if not math.fabs(x_weight) + math.fabs(y_weight) < math.inf:
            _weigh_with_gates(width, result, x, y, x_weight, y_weight)
            continue
        for (known,) in _WIDTHS:
            if width == known:
                _weigh(known, result, x, y, x_weight, y_weight)


@kernel(vectorise=True)
def sweep_forward(first: int, n: int, sources: Ints, partials: Floats, tangents: Floats) -> None:
    """A sweep in which each node has a row of its own."""
    for k in range(n):
        x, y = tangents[LANES * sources[2 * k] :], tangents[LANES * sources[2 * k + 1] :]
        _weigh_with_gates(LANES, tangents[LANES * (first + k) :], x, y, partials[2 * k], partials[2 * k + 1])
