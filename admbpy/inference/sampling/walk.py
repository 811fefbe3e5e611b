"""The Metropolis-Hastings loop, as machine code.

A proposal is the current point plus the Cholesky factor times a vector of deviates. As in ADMB, each deviate
in turn is truncated to keep its parameter in bounds, and the acceptance ratio allows for that.

The proposals that the next few iterations are most likely to make, whichever way their decisions go, are
evaluated together. The chain is the same as if they came one at a time.
"""

import functools
import math

import numpy as np

from admbpy.arrays import Floats, Longs
from admbpy.inference.sampling.evaluators import Energies
from admbpy.inference.sampling.native import (
    Normals,
    add_multiple,
    copy,
    random_bits,
    truncated_normal,
    uniform,
)
from admbpy.native import kernel
from admbpy.native.relay import Call
from admbpy.tape.replay import LANES

NORMAL, UNIFORM, UNTRUNCATED = 0, 1, 2  # how an iteration's deviates are distributed

_OUT_OF_REACH = 8.5  # a bound this many SDs away cuts off less than rounding does
_BAND = 64
_LEAST_MASS = 1e-290
_ROOT_HALF = math.sqrt(0.5)

# Places in `counts`.
RANDOM, SEED, SIZE, DENSE, WIDTH, LANE, STOP, NEXT, ACCEPTED = range(9)
# Columns of a forecast, which has a row for each lane: the lane whose proposal this one steps from, how many
# iterations ahead it is, and the lanes that follow it.
ORIGIN, AHEAD, IF_REJECTED, IF_ACCEPTED = range(4)
NO_LANE = -1


@functools.cache
def _forecast(lanes: int, acceptance: float) -> Longs:
    rows = [[NO_LANE, 0, NO_LANE, NO_LANE]]
    chances = {(0, IF_REJECTED): 1 - acceptance, (0, IF_ACCEPTED): acceptance}
    for lane in range(1, lanes):
        before, outcome = likeliest = max(chances, key=chances.__getitem__)
        chance, rows[before][outcome] = chances.pop(likeliest), lane
        origin = before if outcome == IF_ACCEPTED else rows[before][ORIGIN]
        rows.append([origin, rows[before][AHEAD] + 1, NO_LANE, NO_LANE])
        chances |= {(lane, IF_REJECTED): chance * (1 - acceptance), (lane, IF_ACCEPTED): chance * acceptance}
    return np.array(rows, dtype=np.int64)


class Walk:
    """Runs a block of iterations whose random numbers are drawn beforehand.

    `visited` has a row for the block's first point and each one accepted since, with its energy last.
    `row_after[i]` is the row at which iteration `i` ended.
    """

    def __init__(
        self, energies: Energies, lower: Floats, upper: Floats, start: Floats, energy: float, block: int
    ) -> None:
        n = len(start)
        self._energies, self._limits = energies, np.array([lower, upper, np.ones(n)])
        self.normals = Normals(block, n)
        self.deviates, self._steps = self.normals.values, np.zeros((block, n))
        self.kinds, self.row_after = np.zeros(block, dtype=np.int64), np.zeros(block, dtype=np.int64)
        self._thresholds, self._proposals = np.zeros(block), np.zeros((LANES, 2, n))
        self.visited = np.zeros((block + 1, n + 1))
        self.visited[0] = *start, energy
        self._counts = np.zeros(ACCEPTED + 1, dtype=np.int64)
        self._counts[[SIZE, WIDTH, LANE]] = n, energies.lanes, NO_LANE
        self._forecast, self._acceptance = np.zeros((energies.lanes, 4), dtype=np.int64), 0.25
        energies.points[:] = start[:, None]

    @property
    def accepted(self) -> int:
        return int(self._counts[ACCEPTED])

    def use_factor(self, factor: Floats) -> None:
        """`factor` is lower triangular, or else the diagonal alone."""
        self._columns = np.ascontiguousarray(factor.T)
        self._limits[2] = np.diagonal(factor) if factor.ndim == 2 else factor
        self._counts[DENSE] = factor.ndim == 2
        block = self.deviates, self._steps, self.kinds, self._thresholds
        outcomes = self._energies.points, self._energies.results, self.visited, self.row_after
        self._call = Call.of(
            _advance,
            self._counts,
            self._forecast,
            self._limits,
            self._columns,
            *block,
            self._proposals,
            *outcomes,
        )

    def begin_block(self, generator: np.random.Generator) -> None:
        """`deviates` and `kinds` must have been filled."""
        counts = self._counts
        self.visited[0] = self.visited[counts[ACCEPTED]]
        if counts[NEXT]:
            self._acceptance += 0.2 * (self.accepted / int(counts[NEXT]) - self._acceptance)
        self._forecast[:] = _forecast(len(self._forecast), round(self._acceptance, 1))
        counts[NEXT:], counts[SEED] = 0, generator.bit_generator.random_raw() >> 1
        generator.standard_exponential(out=self._thresholds)
        if counts[DENSE]:
            # In bands, to skip most of the factor's zeros. SciPy has a routine for this, but is slow to import.
            for first in range(0, counts[SIZE], _BAND):
                stop = first + _BAND
                self._steps[:, first:stop] = self.deviates[:, :stop] @ self._columns[:stop, first:stop]
        else:
            np.multiply(self.deviates, self._columns, out=self._steps)

    def run_until(self, stop: int) -> None:
        counts = self._counts
        counts[STOP] = stop
        self._energies.serve(self._call, lambda: int(counts[LANE]), stop - int(counts[NEXT]))


@kernel(vectorise=True)
def _advance(
    counts: Longs,
    forecast: Longs,
    limits: Floats,
    columns: Floats,
    deviates: Floats,
    steps: Floats,
    kinds: Longs,
    thresholds: Floats,
    proposals: Floats,
    points: Floats,
    results: Floats,
    visited: Floats,
    row_after: Longs,
) -> int:
    """Decide on the evaluated proposals, then return 1 to ask for more, or 0 at the stop or an unknown lane."""
    n = counts[SIZE]
    while counts[LANE] != NO_LANE:
        lane, iteration, here = counts[LANE], counts[NEXT], visited[counts[ACCEPTED] * (n + 1) :]
        proposal, outcome = proposals[2 * n * lane :], IF_REJECTED
        if proposal[0] == proposal[0]:  # NaN marks one that is out of bounds
            if results[LANES + lane] == 0.0:
                return 0
            gain = here[n] - results[lane] + _truncation(n, kinds[iteration], limits, here, proposal)
            if -thresholds[iteration] < gain < math.inf:
                copy(n, here[n + 1 :], proposal)
                here[2 * n + 1] = results[lane]
                counts[ACCEPTED], outcome = counts[ACCEPTED] + 1, IF_ACCEPTED
        row_after[iteration], counts[NEXT] = counts[ACCEPTED], iteration + 1
        counts[LANE] = forecast[4 * lane + outcome] if counts[NEXT] < counts[STOP] else NO_LANE
    if counts[NEXT] == counts[STOP]:
        return 0

    for lane in range(counts[WIDTH]):
        origin, iteration = forecast[4 * lane + ORIGIN], counts[NEXT] + forecast[4 * lane + AHEAD]
        here = visited[counts[ACCEPTED] * (n + 1) :] if origin == NO_LANE else proposals[2 * n * origin :]
        proposal = proposals[2 * n * lane :]
        proposal[0], results[LANES + lane] = math.nan, 0.0
        if iteration >= counts[STOP] or here[0] != here[0]:
            continue
        if _step_leaves(
            n, limits, here, steps[n * iteration :], deviates[n * iteration :], proposal, proposal[n:]
        ):
            counts[RANDOM] = counts[SEED] + iteration
            counts[RANDOM] = random_bits(counts)
            if kinds[iteration] == UNTRUNCATED or not _redraw(
                n, counts, kinds[iteration], limits, columns, proposal
            ):
                proposal[0] = math.nan
                continue
        for i in range(n):
            points[LANES * i + lane] = proposal[i]
    counts[LANE] = 0
    return 1


def _step_leaves(
    n: int, limits: Floats, here: Floats, step: Floats, deviates: Floats, there: Floats, own_moves: Floats
) -> int:
    """`own_moves` gets the part of each parameter's step that its own deviate makes."""
    outside = 0
    for i in range(n):
        there[i], own_moves[i] = here[i] + step[i], deviates[i] * limits[2 * n + i]
        outside |= (there[i] < limits[i]) | (there[i] > limits[n + i])
    return outside


def _redraw(n: int, counts: Longs, kind: int, limits: Floats, columns: Floats, proposal: Floats) -> bool:
    """Replace each deviate that leads out of bounds by a truncated one. Returns false if there is none."""
    for i in range(n):
        if limits[i] <= proposal[i] <= limits[n + i]:
            continue
        centre, scale = proposal[i] - proposal[n + i], limits[2 * n + i]
        low, high = (limits[i] - centre) / scale, (limits[n + i] - centre) / scale
        if not _mass(kind, low, high) > _LEAST_MASS:
            return False
        if kind == UNIFORM:
            deviate = max(low, -1.0) + uniform(counts) * _mass(kind, low, high)
        elif low + high < 0.0:
            deviate = -truncated_normal(counts, -high, -low)
        else:
            deviate = truncated_normal(counts, low, high)
        if counts[DENSE]:
            add_multiple(
                n - i - 1, proposal[i + 1 :], deviate - proposal[n + i] / scale, columns[i * n + i + 1 :]
            )
        proposal[i], proposal[n + i] = (
            min(max(centre + deviate * scale, limits[i]), limits[n + i]),
            deviate * scale,
        )
    return True


def _truncation(n: int, kind: int, limits: Floats, here: Floats, proposal: Floats) -> float:
    """The log of the proposal's density back over its density forward. The way back negates each deviate."""
    total = 0.0
    for i in range(0 if kind == UNTRUNCATED else n):
        forward, back, scale = proposal[i] - proposal[n + i], here[i] + proposal[n + i], limits[2 * n + i]
        if min(min(forward, back) - limits[i], limits[n + i] - max(forward, back)) < _OUT_OF_REACH * scale:
            mass_forward = _mass(kind, (limits[i] - forward) / scale, (limits[n + i] - forward) / scale)
            mass_back = _mass(kind, (limits[i] - back) / scale, (limits[n + i] - back) / scale)
            total += math.log(mass_forward / mass_back)
    return total


def _mass(kind: int, low: float, high: float) -> float:
    """Twice the probability of a deviate between two limits."""
    if kind == UNIFORM:
        return max(min(high, 1.0) - max(low, -1.0), 0.0)
    if low + high < 0.0:  # erfc keeps its digits in the upper tail only
        low, high = -high, -low
    return math.erfc(low * _ROOT_HALF) - math.erfc(high * _ROOT_HALF)
