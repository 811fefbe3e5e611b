"""One transition of the no-U-turn sampler, as machine code.

It is the multinomial sampler of Betancourt (2017), with the extra checks across the seam of two subtrees that
Stan makes. Momenta and gradients are whitened by the metric. The moving end always goes forward: to go the
other way, the trajectory is turned round.
"""

import math
from dataclasses import dataclass

import numpy as np

from admbpy.arrays import Floats, Longs
from admbpy.inference.sampling.evaluators import Gradients
from admbpy.inference.sampling.native import add_multiple, copy, uniform
from admbpy.inference.sampling.shear import Shear, pull_back, to_position
from admbpy.native import kernel
from admbpy.native.relay import Call

_DIVERGENCE = 1000.0  # a rise in energy that ends a trajectory

# Places in `counts`, in `numbers`, and rows of `rows`. A row of positions is followed by its gradient's.
RANDOM, SIZE, DENSE, MAX_DEPTH, STEPS, DEPTH, LEAF, DIVERGED = range(8)
STEP_SIZE, FIRST_ENERGY, WEIGHT, NEW_WEIGHT, ACCEPTANCE, CHOSEN_VALUE, CHOSEN_ENERGY = range(7)
CANDIDATE_VALUE, CANDIDATE_ENERGY = 7, 8
MOVING, GRADIENT, RESTING, CANDIDATE, CHOSEN, MOMENTUM, STACK = 0, 1, 2, 4, 6, 8, 9
# Each finished subtree on the stack has three rows: the sum of its momenta, its first and its last.


@dataclass(frozen=True)
class Transition:
    acceptance: float
    step_size: float
    depth: int
    steps: int
    diverged: bool
    energy: float  # potential and kinetic
    value: float  # potential alone


class Trajectory:
    """Holds a chain's position. `factor` is the metric's lower Cholesky factor, or its diagonal's root.

    With a `shear`, the position and the metric are in its coordinates.
    """

    def __init__(
        self,
        gradients: Gradients,
        position: Floats,
        factor: Floats,
        max_depth: int,
        shear: Shear | None = None,
    ) -> None:
        self._shear = shear.arrays() if shear else None
        self._gradients, self._max_depth = gradients, max_depth
        self._rows = np.zeros((STACK + 3 * (max_depth + 2), len(position)))
        self._counts, self._numbers = np.zeros(8, dtype=np.int64), np.zeros(9)
        self.position, self.gradient = self._rows[CHOSEN], self._rows[CHOSEN + 1]
        self.restart(position, factor)

    def restart(self, position: Floats, factor: Floats) -> None:
        self.factor = factor = np.ascontiguousarray(factor)
        point, result = self._gradients.point, self._gradients.result
        if self._shear:
            own = np.array(position), np.empty(len(result))
            to_position(*self._shear, own[0], start := np.empty(len(point)))
            self._gradients(start)
            pull_back(*self._shear, result, own[1])
            self._numbers[CHOSEN_VALUE], gradient = own[1][0], own[1][1:]
        else:
            self._numbers[CHOSEN_VALUE], gradient = self._gradients(position)
        self.position[:], self.gradient[:] = (
            position,
            gradient @ factor if factor.ndim == 2 else gradient * factor,
        )
        self._counts[[SIZE, DENSE]] = len(position), factor.ndim == 2
        # Both triangles in one square: row i holds the factor's row up to the diagonal, then its column.
        packed = factor + np.tril(factor, -1).T if factor.ndim == 2 else factor
        arrays = self._counts, self._numbers, self._rows, packed, point, result
        if self._shear:
            self._call = Call.of(_advance_sheared, *arrays, *own, *self._shear)
        else:
            self._call = Call.of(_advance, *arrays)

    def transition(self, step_size: float, generator: np.random.Generator, max_depth: int = 0) -> Transition:
        counts, numbers = self._counts, self._numbers
        counts[RANDOM], counts[STEPS] = generator.bit_generator.random_raw() >> 1, 0
        counts[MAX_DEPTH], numbers[STEP_SIZE] = max_depth or self._max_depth, step_size
        generator.standard_normal(out=self._rows[MOMENTUM])
        self._gradients.serve(self._call)
        steps, depth, _, diverged = counts[STEPS:].tolist()
        acceptance, value, energy = numbers[ACCEPTANCE : CHOSEN_ENERGY + 1].tolist()
        return Transition(acceptance / steps, step_size, depth, steps, bool(diverged), energy, value)


@kernel(vectorise=True)
def _advance(
    counts: Longs, numbers: Floats, rows: Floats, factor: Floats, point: Floats, result: Floats
) -> int:
    """Take in the last evaluation, then return 1 to ask for one at `point`, or 0 if the transition is over."""
    n = counts[SIZE]
    if counts[STEPS] == 0:
        _begin(n, counts, numbers, rows)
    else:
        _whiten(n, counts[DENSE], factor, result[1:], rows[GRADIENT * n :])
        if not _take_in(n, counts, numbers, rows, result[0]):
            return 0
    if counts[LEAF] == 0 and uniform(counts) < 0.5:
        _turn_round(n, rows)
    add_multiple(n, rows[MOMENTUM * n :], -0.5 * numbers[STEP_SIZE], rows[GRADIENT * n :])
    _drift(n, counts[DENSE], factor, numbers[STEP_SIZE], rows[MOMENTUM * n :], rows[MOVING * n :])
    copy(n, point, rows[MOVING * n :])
    counts[STEPS] += 1
    return 1


@kernel(vectorise=True)
def _advance_sheared(
    counts: Longs,
    numbers: Floats,
    rows: Floats,
    factor: Floats,
    point: Floats,
    result: Floats,
    coordinates: Floats,
    own_result: Floats,
    sizes: Longs,
    table: Floats,
    work: Floats,
) -> int:
    if counts[STEPS] > 0:
        pull_back(sizes, table, work, result, own_result)
    goes_on = _advance(counts, numbers, rows, factor, coordinates, own_result)
    if goes_on:
        to_position(sizes, table, work, coordinates, point)
    return goes_on


def _begin(n: int, counts: Longs, numbers: Floats, rows: Floats) -> None:
    copy(2 * n, rows[MOVING * n :], rows[CHOSEN * n :])
    copy(2 * n, rows[RESTING * n :], rows[CHOSEN * n :])
    energy = numbers[CHOSEN_VALUE] + _push(n, rows[STACK * n :], rows[MOMENTUM * n :])
    numbers[FIRST_ENERGY], numbers[CHOSEN_ENERGY] = energy, energy
    numbers[WEIGHT], numbers[ACCEPTANCE] = 0.0, 0.0
    counts[DEPTH], counts[LEAF], counts[DIVERGED] = 0, 0, 0


def _take_in(n: int, counts: Longs, numbers: Floats, rows: Floats, value: float) -> bool:
    """Finish a leapfrog step and add its end to the tree. Returns whether the trajectory goes on."""
    add_multiple(n, rows[MOMENTUM * n :], -0.5 * numbers[STEP_SIZE], rows[GRADIENT * n :])
    leaf, height = counts[LEAF], 1
    for bit in range(counts[DEPTH]):
        height += (leaf >> bit) & 1
    energy = value + _push(n, rows[(STACK + 3 * height) * n :], rows[MOMENTUM * n :])
    weight = numbers[FIRST_ENERGY] - energy  # weights are logarithms
    if not -_DIVERGENCE < weight < math.inf:
        counts[DIVERGED] = 1
        return False
    numbers[ACCEPTANCE] += math.exp(min(weight, 0.0))
    numbers[NEW_WEIGHT] = _log_sum(numbers[NEW_WEIGHT], weight) if leaf else weight
    if uniform(counts) < math.exp(weight - numbers[NEW_WEIGHT]):
        copy(2 * n, rows[CANDIDATE * n :], rows[MOVING * n :])
        numbers[CANDIDATE_VALUE], numbers[CANDIDATE_ENERGY] = value, energy
    while leaf & 1:
        leaf, height = leaf >> 1, height - 1
        if not _merge(n, rows[(STACK + 3 * height) * n :], rows[(STACK + 3 * height + 3) * n :]):
            return False
    counts[LEAF] += 1
    if counts[LEAF] < 1 << counts[DEPTH]:
        return True

    if uniform(counts) < math.exp(numbers[NEW_WEIGHT] - numbers[WEIGHT]):
        copy(2 * n, rows[CHOSEN * n :], rows[CANDIDATE * n :])
        numbers[CHOSEN_VALUE], numbers[CHOSEN_ENERGY] = numbers[CANDIDATE_VALUE], numbers[CANDIDATE_ENERGY]
    numbers[WEIGHT] = _log_sum(numbers[WEIGHT], numbers[NEW_WEIGHT])
    counts[DEPTH], counts[LEAF] = counts[DEPTH] + 1, 0
    return _merge(n, rows[STACK * n :], rows[(STACK + 3) * n :]) and counts[DEPTH] < counts[MAX_DEPTH]


def _log_sum(x: float, y: float) -> float:
    return max(x, y) + math.log1p(math.exp(-abs(x - y)))


def _push(n: int, subtree: Floats, momentum: Floats) -> float:
    """Make a subtree of one point, and return its kinetic energy."""
    for row in range(3):
        copy(n, subtree[row * n :], momentum)
    total = 0.0
    for i in range(n):
        total += momentum[i] * momentum[i]
    return 0.5 * total


def _merge(n: int, earlier: Floats, later: Floats) -> bool:
    """Join `later` to `earlier`. Returns false if the whole, or either with the other's nearest point, turns."""
    whole_first, whole_last, early_first, early_last, late_first, late_last = 0.0, 0.0, 0.0, 0.0, 0.0, 0.0
    for i in range(n):
        first, before_seam, after_seam, last = (
            earlier[n + i],
            earlier[2 * n + i],
            later[n + i],
            later[2 * n + i],
        )
        whole, early, late = earlier[i] + later[i], earlier[i] + after_seam, later[i] + before_seam
        whole_first, whole_last = whole_first + whole * first, whole_last + whole * last
        early_first, early_last = early_first + early * first, early_last + early * after_seam
        late_first, late_last = late_first + late * before_seam, late_last + late * last
        earlier[i], earlier[2 * n + i] = whole, last
    return min(whole_first, whole_last, early_first, early_last, late_first, late_last) > 0.0


def _turn_round(n: int, rows: Floats) -> None:
    for i in range(2 * n):
        rows[MOVING * n + i], rows[RESTING * n + i] = rows[RESTING * n + i], rows[MOVING * n + i]
    tree = rows[STACK * n :]
    for i in range(n):
        tree[i], tree[n + i], tree[2 * n + i] = -tree[i], -tree[2 * n + i], -tree[n + i]
        rows[MOMENTUM * n + i] = tree[2 * n + i]


def _whiten(n: int, dense: int, factor: Floats, gradient: Floats, whitened: Floats) -> None:
    for i in range(n):
        whitened[i] = 0.0 if dense else factor[i] * gradient[i]
    for i in range(n * dense):
        add_multiple(i + 1, whitened, gradient[i], factor[i * n :])


def _drift(n: int, dense: int, factor: Floats, step_size: float, momentum: Floats, position: Floats) -> None:
    for i in range(n):
        if dense:
            add_multiple(n - i, position[i:], step_size * momentum[i], factor[i * n + i :])
        else:
            position[i] += step_size * momentum[i] * factor[i]
