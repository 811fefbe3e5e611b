"""Sparse Jacobians: which of a tape's outputs depend on which inputs, and those derivatives alone.

Each output is swept back through its own subgraph, so the work is the sum of the subgraphs' sizes and not
outputs times nodes.
"""

import numpy as np

from admbpy.arrays import Floats, Ints, Longs
from admbpy.native import kernel
from admbpy.tape.derivatives import LENGTH, NONE, Extension, partials_tape, pull_back
from admbpy.tape.graph import Tape, simplified
from admbpy.tape.operations import INPUT, gate
from admbpy.tape.replay import Replay
from admbpy.tape.rules import NO_DERIVATIVE

MAX_ENTRIES = 100_000_000


class Dependence:
    """The structure of the derivatives of `tape`'s outputs with respect to its inputs from `first` on.

    Output `i` depends on the inputs `first + columns[starts[i]:starts[i + 1]]`, in no particular order.
    """

    def __init__(self, tape: Tape, first: int = 0) -> None:
        self.tape, self.first = tape, first
        self.extension = extension = Extension(tape, first)
        self.varying = np.flatnonzero((extension.varies != 0) & (tape.code > INPUT))
        # The two operands of each node, or NONE where no derivative flows to one.
        operands = np.stack([tape.left[self.varying], tape.right[self.varying]], axis=1)
        flows = (extension.rules.answer.reshape(-1, 2) != NO_DERIVATIVE)[tape.code[self.varying]]
        self.sources = np.full((len(tape), 2), NONE, dtype=np.int32)
        self.sources[self.varying] = np.where(flows & (extension.varies[operands] != 0), operands, NONE)

        n = len(tape.outputs)
        self.starts, self._sizes = np.zeros(n + 1, dtype=np.int64), np.zeros(n, dtype=np.int64)
        inputs, row, walk = np.empty(0, dtype=np.int32), 0, self._walk()
        while row < n:
            if self.starts[row] > MAX_ENTRIES:
                raise MemoryError(f"a matrix of derivatives has more than {MAX_ENTRIES:,} non-zero entries")
            inputs = np.resize(inputs, min(2 * len(inputs), MAX_ENTRIES) + 4 * (n + tape.n_inputs))
            limits = first, tape.n_inputs, len(inputs)
            row = _find_inputs(*walk, row, n, *limits, self.starts, inputs, self._sizes)
        self.columns = inputs[: self.starts[-1]] - first

    @property
    def rows(self) -> Ints:
        """The output that each of `columns` belongs to."""
        return np.repeat(np.arange(len(self._sizes), dtype=np.int32), np.diff(self.starts))

    @property
    def work(self) -> int:
        """The number of nodes in all the outputs' subgraphs."""
        return int(self._sizes.sum())

    def _walk(self) -> tuple[Ints, ...]:
        """The first arguments of each kernel below."""
        return (self.tape.outputs, self.sources, *np.zeros((3, len(self.tape)), dtype=np.int32))

    def partials(self) -> Tape:
        """A tape of the two partial derivatives of each node in `varying`."""
        tape, nodes = partials_tape(self.tape)
        pairs = tape.outputs.reshape(-1, 2)[np.searchsorted(nodes, self.varying)]
        return simplified(tape.with_outputs(pairs.ravel())) if self.first else tape

    def values(self, point: Floats) -> Floats:
        """The derivatives that `columns` stand for. For a matrix that is needed once."""
        slopes = np.zeros((len(self.tape), 2))
        slopes[self.varying] = Replay(self.partials().unguarded())(point).reshape(-1, 2)  # type: ignore[union-attr]
        values, adjoint = np.empty(len(self.columns)), np.zeros(len(self.tape))
        entries = len(self._sizes), self.starts, self.columns + self.first
        _sweep_numbers(*self._walk(), *entries, slopes, adjoint, values)
        return values

    def as_tape(self, rows: Ints, columns: Ints) -> Tape:
        """A tape of the derivatives at these places, sorted by row. For a matrix that is needed many times."""
        extension, n = self.extension, len(self._sizes)
        starts = np.searchsorted(rows, np.arange(n + 1)).astype(np.int64)
        inputs, nodes = (columns + self.first).astype(np.int32), np.empty(len(rows), dtype=np.int32)
        adjoint = np.full(len(self.tape), NONE, dtype=np.int32)
        row, walk = 0, self._walk()
        while row < n:
            extension.reserve(int(extension.state[LENGTH]) // 2 + 2 * extension.room_for_one_sweep)
            limit = len(extension.code) - extension.room_for_one_sweep
            building = (*extension.arrays, extension.varies, adjoint, extension.one, limit)
            row = _sweep_nodes(*walk, row, n, starts, inputs, *building, nodes)
        return simplified(extension.finished(nodes))


class WeightedGradient:
    """The gradient of a weighted sum of a tape's outputs, for any weights. It checks no guards."""

    def __init__(self, tape: Tape) -> None:
        partials, varying = partials_tape(tape.unguarded())
        self._partials, self._n_inputs = Replay(partials), tape.n_inputs
        # Adjoints are kept for the inputs, the nodes that vary, and one place for all the rest.
        self._size = tape.n_inputs + len(varying) + 1
        slot = np.full(len(tape), self._size - 1, dtype=np.int32)
        slot[: tape.n_inputs], slot[varying] = (
            np.arange(tape.n_inputs),
            np.arange(tape.n_inputs, self._size - 1),
        )
        self._sources = np.stack([slot[tape.left[varying]], slot[tape.right[varying]]], axis=1)
        self._ends, self._point = slot[tape.outputs], np.empty(0)

    def __call__(self, point: Floats, weights: Floats) -> Floats:
        if not np.array_equal(point, self._point):  # several sets of weights are often tried at one point
            self._point = np.array(point)
            self._partials(point)
        adjoints = np.bincount(self._ends, weights, self._size)
        _sweep_all(self._n_inputs, len(self._sources), self._sources, self._partials.outputs, adjoints)
        return np.array(adjoints[: self._n_inputs], dtype=float)


@kernel
def _sweep_all(first: int, n: int, sources: Ints, partials: Floats, adjoints: Floats) -> None:
    for k in range(n - 1, -1, -1):
        adjoint = adjoints[first + k]
        if adjoint != 0.0:
            for edge in range(2 * k, 2 * k + 2):
                if partials[edge] != 0.0:
                    adjoints[sources[edge]] += adjoint * partials[edge]


def _subgraph(ends: Ints, sources: Ints, seen: Ints, stack: Ints, order: Ints, row: int) -> int:
    """List in `order` the nodes that output `row` depends on, each after its operands, and count them."""
    stamp, depth, count = row + 1, 1, 0
    stack[0] = ends[row]
    while depth:
        node = stack[depth - 1]
        operand = sources[2 * node]
        if operand == NONE or seen[operand] == stamp:
            operand = sources[2 * node + 1]
        if operand == NONE or seen[operand] == stamp:
            order[count] = node
            count += 1
            depth -= 1
        else:
            seen[operand], stack[depth] = stamp, operand
            depth += 1
    return count


@kernel
def _find_inputs(
    ends: Ints, sources: Ints, seen: Ints, stack: Ints, order: Ints,
    first_row: int, n_rows: int, first: int, n_inputs: int, room: int, starts: Longs, inputs: Ints, sizes: Longs,
) -> int:  # fmt: skip
    """Return the row at which `inputs` may have no more room."""
    for row in range(first_row, n_rows):
        used = starts[row]
        if used + n_inputs > room:
            return row
        sizes[row] = _subgraph(ends, sources, seen, stack, order, row)
        for k in range(sizes[row]):
            if first <= order[k] < n_inputs:
                inputs[used] = order[k]
                used += 1
        starts[row + 1] = used
    return n_rows


@kernel
def _sweep_numbers(
    ends: Ints, sources: Ints, seen: Ints, stack: Ints, order: Ints,
    n_rows: int, starts: Longs, inputs: Ints, slopes: Floats, adjoint: Floats, values: Floats,
) -> None:  # fmt: skip
    for row in range(n_rows):
        count = _subgraph(ends, sources, seen, stack, order, row)
        for k in range(count):
            adjoint[order[k]] = 0.0
        adjoint[ends[row]] = 1.0
        for k in range(count - 1, -1, -1):
            node = order[k]
            for edge in range(2 * node, 2 * node + 2):
                if sources[edge] != NONE:
                    adjoint[sources[edge]] += gate(adjoint[node], slopes[edge])
        for entry in range(starts[row], starts[row + 1]):
            values[entry] = adjoint[inputs[entry]]


@kernel
def _sweep_nodes(
    ends: Ints, sources: Ints, seen: Ints, stack: Ints, order: Ints,
    first_row: int, n_rows: int, starts: Longs, inputs: Ints,
    code: Ints, left: Ints, right: Ints, state: Ints, start: Ints, steps: Ints, answer: Ints,
    varies: Ints, adjoint: Ints, one: int, limit: int, nodes: Ints,
) -> int:  # fmt: skip
    """Return the row at which the tape may have no more room."""
    for row in range(first_row, n_rows):
        if state[LENGTH] > limit:
            return row
        count = _subgraph(ends, sources, seen, stack, order, row)
        adjoint[ends[row]] = one
        for k in range(count - 1, -1, -1):
            if code[order[k]] > INPUT and adjoint[order[k]] != NONE:
                pull_back(code, left, right, state, start, steps, answer, varies, adjoint, order[k])
        for entry in range(starts[row], starts[row + 1]):
            nodes[entry] = adjoint[inputs[entry]]
        for k in range(count):
            adjoint[order[k]] = NONE
    return n_rows
