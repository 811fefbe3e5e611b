"""The non-zeros of a Hessian, and the gradient of any weighted sum of them.

There are two ways. A tape of the entries themselves is the faster while each row depends on little of the
model. Where most rows depend on most of it, that tape would be as long as rows times nodes, and forward sweeps
of several columns at a time take less time and far less memory.
"""

from functools import cached_property
from typing import Protocol

import numpy as np

from admbpy.arrays import Floats, Ints, Longs
from admbpy.native import kernel
from admbpy.tape.derivatives import NONE
from admbpy.tape.graph import Tape, simplified
from admbpy.tape.jacobian import sweep_forward
from admbpy.tape.operations import CONSTANT, gate
from admbpy.tape.replay import LANES, Replay, lane_rows
from admbpy.tape.sparse import Dependence, WeightedGradient

_SWEEP_COST = 1.0  # of one node in a forward sweep, in nodes of a row's subgraph


class SparseHessian(Protocol):
    """The lower triangle's non-zeros and the whole diagonal, sorted by row and then by column."""

    rows: Ints
    columns: Ints
    cost: float  # of `values`, roughly, in gradients

    def values(self, point: Floats) -> Floats: ...
    def weighted_gradient(self, point: Floats, weights: Floats) -> Floats: ...


def sparse_hessian(gradient: Tape, first: int) -> SparseHessian:
    """The Hessian for the inputs from `first` on, from a tape made by `gradient_tape`. It checks no guards."""
    dependence = Dependence(
        simplified(gradient.unguarded().with_outputs(gradient.outputs[1 + first :])), first
    )
    n, rows, columns = gradient.n_inputs - first, dependence.rows, dependence.columns
    below = columns < rows
    keys = np.sort(
        np.concatenate([rows[below].astype(np.int64) * n + columns[below], np.arange(n) * (n + 1)])
    )
    rows, columns = (keys // n).astype(np.int32), (keys % n).astype(np.int32)
    sweeps_allowed = int(dependence.work / (_SWEEP_COST * (len(dependence.varying) + n)))
    if sweeps_allowed > 1:
        colours = _colours(rows, columns, n, LANES * sweeps_allowed)
        if colours is not None:
            return BySweeps(dependence, rows, columns, colours)
    return ByTape(dependence, rows, columns)


class ByTape:
    def __init__(self, dependence: Dependence, rows: Ints, columns: Ints) -> None:
        self.rows, self.columns = rows, columns
        self._program = Replay(dependence.as_tape(rows, columns))
        self.cost = len(self._program.tape) / len(dependence.tape)

    def values(self, point: Floats) -> Floats:
        return np.array(self._program(point))

    @cached_property
    def weighted_gradient(self) -> WeightedGradient:
        return WeightedGradient(self._program.tape)


class BySweeps:
    """Columns of one colour share a lane of a sweep. Each entry is read in the earlier colour of its two."""

    def __init__(self, dependence: Dependence, rows: Ints, columns: Ints, colours: Ints) -> None:
        self.rows, self.columns = rows, columns
        tape, varying, n = dependence.tape, dependence.varying, len(colours)
        self._partials = Replay(dependence.partials())
        # Tangents are kept for one row of zeros, the inputs, and the nodes that vary.
        slot = np.zeros(len(tape), dtype=np.int32)
        slot[dependence.first : tape.n_inputs] = 1 + np.arange(n)
        slot[varying] = 1 + n + np.arange(len(varying))
        sources = dependence.sources[varying].ravel()
        self._graph = 1 + n, len(varying), np.where(sources == NONE, 0, slot[sources]).astype(np.int32)
        # Many edges share a partial derivative. Those that are constant need no weight, and have row 0.
        partials = self._partials.tape
        computed = (partials.code[partials.outputs] != CONSTANT) & (sources != NONE)
        self._distinct, which = np.unique(partials.outputs[computed], return_inverse=True)
        self._totals_at = np.zeros(len(sources), dtype=np.int32)
        self._totals_at[computed] = 1 + which
        self._tangents = lane_rows(1 + n + len(varying))
        self._tangents[0] = 0.0
        self._colours = colours

        read_at = slot[tape.outputs][np.where(colours[columns] <= colours[rows], rows, columns)]
        sweep, lane = np.divmod(np.minimum(colours[rows], colours[columns]), LANES)
        by_sweep = np.split(np.argsort(sweep, kind="stable"), np.cumsum(np.bincount(sweep))[:-1])
        self._readings = [(e, LANES * read_at[e].astype(np.int64) + lane[e]) for e in by_sweep]
        self.cost = 2.0 * len(by_sweep)

    def _sweep(self, number: int, partials: Floats) -> None:
        lanes = LANES * number + np.arange(LANES)
        self._tangents[1 : 1 + len(self._colours)] = self._colours[:, None] == lanes
        sweep_forward(*self._graph, partials, self._tangents)

    def values(self, point: Floats) -> Floats:
        partials, values = np.asarray(self._partials(point)), np.empty(len(self.rows))
        for number, (entries, places) in enumerate(self._readings):
            self._sweep(number, partials)
            values[entries] = self._tangents.ravel()[places]
        return values

    def weighted_gradient(self, point: Floats, weights: Floats) -> Floats:
        """Reverse each sweep to find the weight on every partial derivative, and then differentiate those."""
        partials = np.asarray(self._partials(point))
        totals, adjoints = lane_rows(1 + len(self._distinct)), lane_rows(len(self._tangents))
        totals[:] = adjoints[:] = 0.0
        for number, (entries, places) in enumerate(self._readings):
            self._sweep(number, partials)
            np.add.at(adjoints.ravel(), places, weights[entries])
            _sweep_back(*self._graph, partials, self._tangents, adjoints, self._totals_at, totals)
        return self._through_partials(point, totals[1:] @ np.ones(LANES))

    @cached_property
    def _through_partials(self) -> WeightedGradient:
        return WeightedGradient(simplified(self._partials.tape.with_outputs(self._distinct)))


def _add_gated(result: Floats, slope: float, adjoint: Floats) -> None:
    for lane in range(LANES):
        result[lane] += gate(slope, adjoint[lane])


def _add_products(result: Floats, x: Floats, y: Floats) -> None:
    for lane in range(LANES):
        result[lane] += gate(x[lane], y[lane])


@kernel(vectorise=True)
def _sweep_back(
    first: int, n: int, sources: Ints, partials: Floats, tangents: Floats,
    adjoints: Floats, totals_at: Ints, totals: Floats,
) -> None:  # fmt: skip
    """It leaves the adjoints of computed nodes at zero, ready for the next sweep."""
    for k in range(n - 1, -1, -1):
        adjoint = adjoints[LANES * (first + k) :]
        for edge in range(2 * k, 2 * k + 2):
            at = LANES * sources[edge]
            if at:
                _add_gated(adjoints[at:], partials[edge], adjoint)
                if totals_at[edge]:
                    _add_products(totals[LANES * totals_at[edge] :], adjoint, tangents[at:])
        for lane in range(LANES):
            adjoint[lane] = 0.0


def _colours(rows: Ints, columns: Ints, n: int, most: int) -> Ints | None:
    """Powell and Toint's grouping of a symmetric matrix's columns, or None if it needs over `most` groups."""
    below = columns < rows
    owners, others = np.concatenate([rows, columns[below]]), np.concatenate([columns, rows[below]])
    counts = np.bincount(owners, minlength=n)
    starts = np.concatenate([[0], np.cumsum(counts)]).astype(np.int64)
    waiting = np.argsort(-counts, kind="stable").astype(np.int32)
    colours, taken = np.full((2, n), n, dtype=np.int32)
    left = _colour(n, most, starts, others[np.argsort(owners, kind="stable")], waiting, colours, taken)
    return None if left else colours


@kernel
def _colour(n: int, most: int, starts: Longs, rows: Ints, waiting: Ints, colours: Ints, taken: Ints) -> int:
    """Columns share a colour if they share no row, but for rows whose own column has an earlier colour."""
    for colour in range(most):
        left = 0
        for k in range(n):
            column, entry = waiting[k], starts[waiting[k]]
            while entry < starts[column + 1] and taken[rows[entry]] != colour:
                entry += 1
            if entry < starts[column + 1]:
                waiting[left] = column
                left += 1
                continue
            colours[column] = colour
            for entry in range(starts[column], starts[column + 1]):
                if colours[rows[entry]] >= colour:
                    taken[rows[entry]] = colour
        n = left
        if not n:
            break
    return n
