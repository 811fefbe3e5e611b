"""Checks the objective itself against the quadratic that the standard deviations assume.

Far along a ridge that runs to infinity the gradient is tiny and the Hessian can be positive definite, so both
pass for a minimum's. But the trace of curvature that is left gives SDs far larger than the estimates, and on
one side the objective does not rise as they say it must.
"""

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
_BORNE_OUT = 0.04  # the error of a curvature, which is twice that of its SD
_ALWAYS_CHECKED = 3  # of the parameters whose SD exceeds their estimate
_MOST_FOLLOWED = 3
_FOLLOWING_MAXFN = 300


def on_ridges(objective: Objective, x: Floats, half: Floats, among: Mask) -> Mask:
    """Which parameters can move one way at no cost, if the others follow. `half @ half.T` is the covariance."""
    sd, found = np.linalg.norm(half, axis=1), np.zeros(len(x), dtype=bool)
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
            found[i] = any(rise < _LEVEL for rise in rises)
            if not found[i] and not all(rise < _CURVED for rise in rises) and followed < _MOST_FOLLOWED:
                followed += 1
                found[i] = _is_level_round_a_bend(function, here, tangent, i)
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


def _is_level_round_a_bend(function: Differentiable, here: Point, tangent: Floats, i: int) -> bool:
    """Hold one parameter a short way further from zero, then nearer to it, and fit the others again."""
    distance = min(_STEP, 0.25 * max(abs(here.x[i]), 1.0) / tangent[i])
    for way in (1, -1):
        start = here.x + way * np.copysign(distance, here.x[i]) * tangent
        others = Search(
            Held(function, np.array([i]), start[[i]]),
            np.delete(start, i),
            1e-9,
            _FOLLOWING_MAXFN,
            is_trial=True,
        )
        lowest = others.minimise(polish=False).value
        if lowest - here.value < _LEVEL * 0.5 * distance**2 + 10 * here.noise:
            return True
    return False
