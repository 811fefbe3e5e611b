"""Checks the objective itself against the quadratic that the standard deviations assume.

Far along a ridge that runs to infinity the gradient is tiny and the Hessian can be positive definite, so both
pass for a minimum's. But the trace of curvature that is left gives SDs far larger than the estimates, and on
one side the objective does not rise as they say it must.
"""

import math
from typing import NamedTuple

import numpy as np

from admbpy.arrays import Floats
from admbpy.inference.objective import Objective
from admbpy.inference.optimise import Held, Point, Search, trial_at
from admbpy.model.definition import aside
from admbpy.model.parameters import Mask
from admbpy.tape.engines import Differentiable

_STEP = 0.1  # in SDs
_LEVEL = 0.1  # a rise of less than this share of the quadratic's is none
_CURVED = 4.0  # one of more than this multiple may be the side of a ridge that bends
_STEEP = 100.0  # one of more than this, along the ridge itself, makes the SD ten times too large
_BORNE_OUT = 0.04  # the error of a curvature, which is twice that of its SD
_ALWAYS_CHECKED = 3  # of the parameters whose SD exceeds their estimate
_MOST_FOLLOWED = 3
_FOLLOWING_MAXFN = 300


class Departures(NamedTuple):
    """The parameters along which the objective is not as their SDs say, if the others follow."""

    level: Mask  # it can move one way at no cost
    steep: Mask  # it rises far more both ways, as `y**4` does from beside its minimum


def departures(objective: Objective, x: Floats, half: Floats, among: Mask) -> Departures:
    """`half @ half.T` is the covariance."""
    sd, found = np.linalg.norm(half, axis=1), Departures(*np.zeros((2, len(x)), dtype=bool))
    loose = np.flatnonzero(among & (sd > np.abs(x)))
    loose = loose[np.argsort(np.abs(x[loose]) / sd[loose])]
    suspects = [
        i for rank, i in enumerate(loose.tolist()) if rank < _ALWAYS_CHECKED or sd[i] > 3 * max(abs(x[i]), 1)
    ]
    if not suspects:
        return found
    function, followed = objective.function, 0
    with aside(objective.problem.model), np.errstate(all="ignore"):
        here = trial_at(function, x)
        for i in suspects:
            tangent = half @ half[i] / sd[i]  # one SD of this parameter, and what goes with it
            rises = [_rise(function, here, way * tangent, _STEP) for way in (1, -1)]
            found.level[i] = any(rise < _LEVEL for rise in rises)
            if not found.level[i] and not all(rise < _CURVED for rise in rises) and followed < _MOST_FOLLOWED:
                followed += 1
                # Close by, where a ridge cannot have bent far.
                near = _rise_round_a_bend(
                    function, here, tangent, i, min(_STEP, 0.25 * max(abs(x[i]), 1) / sd[i])
                )
                far = _rise_round_a_bend(function, here, tangent, i, _STEP) if near > _CURVED else near
                found.level[i], found.steep[i] = near < _LEVEL, _STEEP < far < math.inf
    return found


def count_borne_out(objective: Objective, x: Floats, steps: Floats) -> int:
    """How many of the columns, from the first on, are one SD long by the objective's own account."""
    function, count = objective.function, 0
    with aside(objective.problem.model), np.errstate(all="ignore"):
        here = trial_at(function, x)
        for step in steps.T:
            rises = np.array([_rise(function, here, way * step, _STEP) for way in (1, -1)])
            if not (abs(rises.mean() - 1) < _BORNE_OUT and rises.min() > 0.5):
                break
            count += 1
    return count


def _rise(function: Differentiable, here: Point, tangent: Floats, distance: float) -> float:
    """As a multiple of the quadratic's. Under ADMB's `value()` only the gradient is bound to follow that."""
    there = trial_at(function, here.x + distance * tangent)
    by_value, by_slope = (there.value - here.value) / (0.5 * distance**2), there.gradient @ tangent / distance
    return float(np.maximum(by_value, by_slope))


def _rise_round_a_bend(
    function: Differentiable, here: Point, tangent: Floats, i: int, distance: float
) -> float:
    """The lesser of two, with one parameter held at `distance` SDs to either side and the others fitted again."""
    least = math.inf
    for way in (1, -1):
        start = here.x + way * np.copysign(distance, here.x[i]) * tangent
        held = Held(function, np.array([i]), start[[i]])
        others = Search(held, np.delete(start, i), 1e-9, _FOLLOWING_MAXFN, is_trial=True)
        rise = others.minimise(polish=False).value - here.value - 10 * here.noise
        least = min(least, rise / (0.5 * distance**2))
        if least < _LEVEL:
            break
    return least
