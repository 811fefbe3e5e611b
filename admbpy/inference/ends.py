"""Where one search of a phase has got to, and what kind of place that is."""

import math
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from admbpy.arrays import Floats
from admbpy.inference.curvature import Curvature
from admbpy.inference.objective import Objective
from admbpy.inference.optimise import DEFAULT_CRIT, MAX_DENSE, NEARLY_LEVEL, Point, Search

SAME_VALUE = 1e-4  # of the objective, for two searches that stop at the usual gradient
MUCH_LOWER = 0.5  # what one SD of an estimate is worth

# Where rounding keeps the gradient above `crit`, a fit has still converged if a Newton step would move no
# estimate by more than this many standard deviations.
_CLOSE_ENOUGH = 1e-3
_ROUGH_PER_EFFECT = 1e-5  # of the gradient
_NEWTON_STEPS = 5


@dataclass(frozen=True, eq=False)
class End:
    """It is judged only as far as it is asked to be, since that takes a Hessian. Its search must not move on."""

    route: str  # in words for the verdict
    objective: Objective
    search: Search
    runaways: tuple[int, ...] = ()  # the places of parameters that were brought back from a plateau

    @classmethod
    def by_lbfgsb(cls, route: str, objective: Objective, search: Search, polish: bool) -> "End":
        """Take `search` on from wherever it is. With `polish`, as far as rounding allows."""
        crit, rough = search.crit, _ROUGH_PER_EFFECT * int(objective.random.sum())
        # In a long sum rounding hides the last of the descent, which Newton steps do not need.
        if rough > crit:
            search.crit = rough
            search.minimise(polish=False)
            search.crit = crit
            if search.evaluations + _NEWTON_STEPS < search.maxfn and search.best.is_finite:
                search.newton_steps(crit, most=_NEWTON_STEPS)
        search.minimise(polish)
        if objective.integrates and polish and search.best.is_finite and not search.exhausted:
            from admbpy.inference.laplace.runaways import retreat

            return cls(route, objective, search, retreat(objective, search))
        return cls(route, objective, search)

    @cached_property
    def x(self) -> Floats:
        return self.objective.transform.folded(self.search.best.x)

    @cached_property
    def value(self) -> float:
        return self.search.best.value if self.search.best.is_finite else math.inf

    @property
    def minimum(self) -> Point | None:
        """For another search to go straight to, once it is plainly on its way there."""
        best = self.search.best
        return (
            Point(self.x, best.value, best.gradient * self._mirror)
            if best.max_gradient < NEARLY_LEVEL
            else None
        )

    @cached_property
    def converged(self) -> bool:
        point = self.search.best
        if not point.is_finite:
            return False
        if point.max_gradient <= max(self.search.crit, DEFAULT_CRIT):
            return True
        judged = np.delete(np.arange(len(point.x)), list(self.runaways))
        try:
            factor = np.linalg.cholesky(self.search.hessian()[np.ix_(judged, judged)])
        except np.linalg.LinAlgError:
            return False
        return bool(np.linalg.norm(np.linalg.solve(factor, point.gradient[judged])) < _CLOSE_ENOUGH)

    @cached_property
    def curvature(self) -> Curvature | None:
        """None away from a minimum, where it would say nothing, and where it would cost too much."""
        if not self.converged or len(self.x) > MAX_DENSE:
            return None
        return Curvature.of(self.objective, self.search.best.x, self.search.quadratic())

    @cached_property
    def unidentified(self) -> tuple[int, ...]:
        return tuple(sorted({*self.runaways, *(self.curvature.unidentified if self.curvature else ())}))

    @property
    def is_sound(self) -> bool:
        return self.converged and not self.unidentified

    def holds(self, other: "End") -> bool:
        """Whether `other` is at this minimum, or plainly on its way down to it."""
        if not self.converged or other.value < self.value - SAME_VALUE:
            return False
        rise = other.value - self.value
        if self.curvature is None or self.unidentified:
            return rise < SAME_VALUE
        gap = other.x - self.x
        foreseen = 0.5 * float((gap * self._mirror) @ self.curvature.hessian @ (gap * self._mirror))
        if rise < SAME_VALUE:
            return foreseen < 0.02
        slope = float(other.search.best.gradient @ (gap * other._mirror))
        return 0.5 < rise / foreseen < 2 and slope > rise if foreseen > 0 else False

    @property
    def _mirror(self) -> Floats:
        """-1 where the search's own x is a reflection of the folded one, and otherwise 1."""
        transform = self.objective.transform
        return np.where(transform.slope(self.search.best.x) * transform.slope(self.x) < 0, -1.0, 1.0)
