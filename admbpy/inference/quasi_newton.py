"""A quasi-Newton search that takes the same steps as ADMB's, until rounding parts them.

The method is Fletcher's (1970, Computer Journal 13:317): an estimate of the Hessian, kept as L D L', is
corrected after each step by the BFGS or the DFP formula. Its constants and its rules for the length of a step
are ADMB 13.2's, since they decide which of several minima is found.
"""

import math

import numpy as np

from admbpy.arrays import Floats
from admbpy.inference.optimise import Point, Search
from admbpy.native import kernel

_FIRST_FALL = 0.01  # what the first step of a phase is expected to gain
_MOST_TRIALS = 30  # along one line
_MOST_GROWTH = 10.0  # of one trial step over the last
_RETREAT = 0.1


def follow_admb(search: Search, retreats: bool = False) -> None:
    """Take `search` to where ADMB would end the phase.

    ADMB has no answer to an undefined value but to go further. With `retreats` the step is shortened instead.
    """
    with search.until_exhausted():
        here, fall = search.best, _FIRST_FALL
        model = _HessianEstimate(len(here.x))
        while here.max_gradient > search.crit:
            direction, slope = model.direction(here.gradient)
            if not slope < 0:
                return
            step = _line_search(search, here, direction, slope, min(-2 * fall / slope, 1.0), retreats)
            if step is None:
                return
            there, length = step
            model.correct(here.gradient, there.gradient, length)
            fall, here = here.value - there.value, there
        if here.is_finite:
            search.best = here


def _line_search(
    search: Search, start: Point, direction: Floats, first_slope: float, length: float, retreats: bool
) -> tuple[Point, float] | None:
    """A point that is no higher and where the slope has eased, and its distance in units of `direction`."""
    # NumPy's numbers, so that overflow and division by zero give infinities and NaN as they do in ADMB.
    x, value, slope, covered = start.x, np.float64(start.value), np.float64(first_slope), 0.0
    for count in range(1, _MOST_TRIALS + 1):
        if not abs(length) > 0:
            break
        move = length * direction
        trial = search.evaluate(x + move)
        new_slope = np.float64(trial.gradient.dot(direction))
        higher = trial.value > value
        if retreats and not trial.is_finite:
            length *= _RETREAT
        elif not higher and abs(new_slope / first_slope) <= (0.9 if count <= 4 else 0.95):
            return trial, covered + length
        elif higher or new_slope > 0:
            x = trial.x - move
            length *= _cubic_minimum(3 * (value - trial.value) / length, slope, new_slope)
        else:
            covered += length
            length *= min(
                float(new_slope / (slope - new_slope)) if slope < new_slope else math.inf, _MOST_GROWTH
            )
            x, value, slope = trial.x, np.float64(trial.value), new_slope
    return None


def _cubic_minimum(fall: np.float64, near: np.float64, far: np.float64) -> float:
    """Its place as a share of a step, from the slopes at the ends and three times the mean fall between them."""
    bend = fall + far + near
    square = bend * bend - near * far
    root = np.sqrt(square) if square > 0 else 0.0
    return min(float(1 - (far + root - bend) / (2 * root + far - near)), _MOST_GROWTH)


class _HessianEstimate:
    """L D L', starting as the identity. Each column of `factors` is D's entry and then L's below it."""

    def __init__(self, n: int) -> None:
        factors, columns = np.zeros(n * (n + 1) // 2), np.arange(n)
        factors[columns * n - columns * (columns - 1) // 2] = 1.0
        self._direction, self._old, self._new = np.zeros(n), np.zeros(n), np.zeros(n)
        self._numbers = np.array([0.0, 1.0])  # the last step's length; the least that D has ever held
        self._solve = _solve.bind(n, factors, self._old, self._direction)
        self._correct = _correct.bind(n, factors, self._direction, self._old, self._new, self._numbers)

    def direction(self, gradient: Floats) -> tuple[Floats, float]:
        """The Newton step, and the slope along it."""
        self._old[:] = gradient
        return self._direction, self._solve()

    def correct(self, old_gradient: Floats, new_gradient: Floats, length: float) -> None:
        """Take in a step of `length` times the last direction."""
        self._old[:], self._new[:], self._numbers[0] = old_gradient, new_gradient, length
        self._correct()


def dot(n: int, a: Floats, b: Floats) -> float:
    """Four sums, since a processor cannot overlap the additions of one."""
    first, second, third, fourth = 0.0, 0.0, 0.0, 0.0
    for k in range(n // 4):
        first += a[4 * k] * b[4 * k]
        second += a[4 * k + 1] * b[4 * k + 1]
        third += a[4 * k + 2] * b[4 * k + 2]
        fourth += a[4 * k + 3] * b[4 * k + 3]
    for i in range(n - n % 4, n):
        first += a[i] * b[i]
    return first + second + third + fourth


@kernel(vectorise=True)
def _solve(n: int, factors: Floats, gradient: Floats, direction: Floats) -> float:
    for i in range(n):
        direction[i] = -gradient[i]
    top = 0
    for j in range(n):
        column, rest, known = factors[top:], direction[j:], direction[j]
        for i in range(1, n - j):
            rest[i] -= column[i] * known
        top += n - j
    for below in range(n):
        j = n - 1 - below
        top -= below + 1
        direction[j] = direction[j] / factors[top] - dot(below, factors[top + 1 :], direction[j + 1 :])
    return dot(n, direction, gradient)


def _add_outer(n: int, factors: Floats, weight: float, vector: Floats, least: float) -> float:
    """Add `weight` times the outer product of `vector`, which is used up. D stays at `least` if it would not
    be positive; the result is the new `least`."""
    top = 0
    for j in range(n):
        column, rest, pivot = factors[top:], vector[j:], vector[j]
        diagonal = column[0] + weight * pivot * pivot
        if diagonal <= 0.0:
            diagonal = least
        if diagonal < least:
            least = diagonal
        share = pivot * weight / diagonal
        weight -= share * share * diagonal
        column[0] = diagonal
        for i in range(1, n - j):
            rest[i] -= column[i] * pivot
            column[i] += share * rest[i]
        top += n - j
    return least


@kernel(vectorise=True)
def _correct(n: int, factors: Floats, direction: Floats, old: Floats, new: Floats, numbers: Floats) -> None:
    """DFP's correction if the step met more curvature than the estimate foresaw, and otherwise BFGS's."""
    length, slope = numbers[0], dot(n, direction, old)
    eased = dot(n, direction, new) - slope
    mix, added, removed = -1.0, 1.0 / (length * eased), 1.0 / slope
    if eased + length * slope > 0.0:
        ratio = length / (eased - length * slope)
        mix, added, removed = eased * ratio - 1.0, 1.0 / (ratio * eased * eased), -ratio
    for i in range(n):
        new[i] += mix * old[i]
    numbers[1] = _add_outer(n, factors, removed, old, _add_outer(n, factors, added, new, numbers[1]))
