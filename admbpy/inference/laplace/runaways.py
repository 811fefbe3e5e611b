"""Parameters that run off to infinity, as the logarithm of an SD does when its estimate is zero.

Far out, the objective is level to within rounding, and the effects' Hessian so nearly singular that every SD is
noise. The edge of that plateau is as good an estimate, and there the arithmetic is sound.
"""

import numpy as np
from numpy.typing import NDArray

from admbpy.arrays import Floats
from admbpy.inference.objective import Objective
from admbpy.inference.optimise import Point, Search
from admbpy.tape.engines import Differentiable

_EDGE = 2e-5  # a rise in the objective, at which the gradient is still within the usual criterion
_LEVEL, _WALL = 0.01, 1.0  # rises that rounding could make, and that it could not
_STRIDE, _FURTHEST = 0.25, 40.0
_CURVED = 100.0  # more than rounding gives a level direction, in a search that has converged


def retreat(objective: Objective, search: Search) -> tuple[int, ...]:
    """Move the search's best point back to the edge of any plateau, and return those parameters' places."""
    function, found = objective.function, []
    candidates = ~objective.transform.is_bounded
    if search.best.max_gradient <= search.crit:
        candidates &= ~(np.diagonal(search.hessian()) > _CURVED)
    for i in np.flatnonzero(candidates).tolist():
        here, axis = search.best, 1.0 * (np.arange(len(candidates)) == i)
        if not any(function.value(here.x + step) < here.value + _LEVEL for step in (axis, -axis)):
            continue
        walk = _walk_to_wall(function, here, axis) or _walk_to_wall(function, here, -axis)
        if not walk:
            continue
        lowest, valley = min(walk, key=lambda stop: stop[0])
        is_dead_end = (
            lowest < here.value - _LEVEL
        )  # an earlier phase left it too far out to feel the way back
        x = valley if is_dead_end else next(x for value, x in walk[::-1] if value < here.value + _EDGE)
        search.best = Point(x, *function.value_and_gradient(x))
        if is_dead_end:
            search.minimise()
        else:
            found.append(i)
    if found:
        _settle_the_others(function, search, np.delete(np.arange(len(candidates)), found))
    return tuple(found)


def _settle_the_others(function: Differentiable, search: Search, others: NDArray[np.intp]) -> None:
    """One Newton step, since rounding may have kept them from converging."""
    here, hessian = search.best, search.hessian()[np.ix_(others, others)]
    if np.isfinite(hessian).all():
        x = here.x.copy()
        x[others] -= np.linalg.lstsq(hessian, here.gradient[others], rcond=1e-10)[0]
        trial = Point(x, *function.value_and_gradient(x))
        if trial.max_gradient < here.max_gradient and trial.value < here.value + _EDGE:
            search.best = trial


def _walk_to_wall(function: Differentiable, here: Point, inward: Floats) -> list[tuple[float, Floats]]:
    """Values and points up to where the objective rises; none unless it is level, or undefined, the other way."""
    walk = [(here.value, here.x)]
    if function.value(here.x - 2 * inward) > here.value + _LEVEL:
        return []
    for distance in np.arange(_STRIDE, _FURTHEST, _STRIDE):
        x = here.x + distance * inward
        walk.append((function.value(x), x))
        if np.isnan(walk[-1][0]):
            break
        if walk[-1][0] > here.value + _WALL:  # a parabola would rise as far on the other side
            return [] if function.value(here.x - distance * inward) > here.value + 0.1 * _WALL else walk
    return []
