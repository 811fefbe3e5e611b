"""The Laplace approximation as a function of the fixed effects, with its exact gradient.

With `u` the mode of the joint objective `f` and `H` its Hessian there, the value is
`f + log(det(H / 2 pi)) / 2`.
"""

import math
from dataclasses import dataclass

import numpy as np

from admbpy.arrays import Floats
from admbpy.errors import InputError
from admbpy.inference.differences import Differences
from admbpy.inference.laplace.joint import Joint
from admbpy.inference.laplace.modes import Mode, NoMode, find_mode
from admbpy.inference.optimise import is_abyss

_PLAUSIBLE = 50.0  # a search does not start from the mode of a point that is worse than the best by more
_MANY_FIXED = 15  # with this many, a search starts on a cheaper Hessian than finite differences give
_STEPS_FROM_START, _STEPS_FROM_NEARBY = 1000, 100


@dataclass(eq=False)
class _Solution:
    x: Floats
    mode: Mode
    value: float
    gradient: Floats | None = None


class Marginal:
    """NaN wherever the effects have no proper mode; `failure` then says why.

    An effect with a weight stands for that many, and the objective multiplies its terms by it.
    """

    def __init__(self, joint: Joint, start: Floats, weights: Floats, constant: float) -> None:
        self.joint, self.start, self.weights, self.constant = joint, start, weights, constant
        self.failure: NoMode | None = None  # the latest
        self._best: _Solution | None = None
        self._latest: _Solution | None = None
        self._failed: tuple[Floats, NoMode] | None = None
        self._differences: Differences | None = None
        self._centre: _Solution | None = None  # of those differences, and in the end the estimate
        self._steered = False

    def mode(self, x: Floats) -> Mode | None:
        solution = self._solve(x)
        return solution.mode if solution else None

    def value(self, point: Floats) -> float:
        solution = self._solve(point)
        return solution.value if solution else math.nan

    def value_and_gradient(self, point: Floats) -> tuple[float, Floats]:
        solution = self._solve(point)
        if solution is None:
            return math.nan, np.full(len(point), math.nan)
        if solution.gradient is None:
            solution.gradient = self._gradient(solution.mode)
        return solution.value, solution.gradient.copy()

    def value_at(self, mode: Mode) -> float:
        logs = np.log(mode.pivots / (2 * math.pi * self.weights))
        return mode.site.value + 0.5 * float(self.weights @ logs) + self.constant

    def _solve(self, x: Floats) -> _Solution | None:
        best, latest = self._best, self._latest
        for known in (latest, best, self._centre):
            if known and np.array_equal(known.x, x):
                return known
        if self._failed and np.array_equal(self._failed[0], x):
            self.failure = self._failed[1]
            return None
        try:
            with np.errstate(all="ignore"):
                mode = self._follow(x) if self._best else self.mode_from_start(x)
            if best and is_abyss(self.value_at(mode), best.value):
                raise NoMode("the objective falls without limit", np.zeros(len(self.start), dtype=bool))
        except NoMode as failure:
            self.failure = failure.with_traceback(None)
            self._failed = np.array(x), self.failure
            return None
        self._latest = solution = _Solution(np.array(x), mode, self.value_at(mode))
        self._best = best if best and best.value <= solution.value else solution
        return solution

    def mode_from_start(self, x: Floats, most_steps: int = _STEPS_FROM_START) -> Mode:
        return find_mode(self.joint, self.joint.at(x, self.start), most_steps)

    def _follow(self, x: Floats) -> Mode:
        """Start from a known mode moved along its tangent, unless the objective there is not as foreseen."""
        source, latest = self._best, self._latest
        assert source is not None and latest is not None
        if (
            latest.value < source.value + _PLAUSIBLE
            and np.abs(latest.x - x).sum() < np.abs(source.x - x).sum()
        ):
            source = latest
        effects, change = source.mode.effects, x - source.x
        site = self.joint.at(x, effects + source.mode.shift(change))
        if not abs(site.value - source.mode.site.value - source.mode.site.gradient[: len(x)] @ change) < 1.0:
            sites = site, self.joint.at(x, effects), self.joint.at(x, self.start)
            site = min(sites, key=lambda tried: tried.value if tried.is_finite else math.inf)
        return find_mode(self.joint, site, _STEPS_FROM_NEARBY)

    def _gradient(self, mode: Mode) -> Floats:
        """The determinant's derivative is the sum of the Hessian's, each weighted by its entry in the inverse."""
        system, point, n_fixed = mode.system, mode.site.point, self.joint.n_fixed
        rows, columns = system.hessian.rows, system.hessian.columns
        system.factorise(mode.hessian)
        weights = system.factor.inverse_entries()
        weights[system.on_diagonal] *= 0.5  # the others stand for their mirror images too
        if np.any(self.weights != 1):
            if np.any(self.weights[rows] != self.weights[columns]):
                raise InputError("random effects that interact must have the same multinomial weight")
            weights *= self.weights[rows]
        with np.errstate(all="ignore"):
            direct = mode.site.gradient + system.hessian.weighted_gradient(point, weights)
            # The mode moves with the fixed effects, and the determinant with the mode.
            response = np.concatenate([np.zeros(n_fixed), mode.solve(direct[n_fixed:])])
            return direct[:n_fixed] - system.hessian_times(point, response)[:n_fixed]

    def sensitivity(self, mode: Mode) -> Floats:
        """The derivatives of the mode (rows) with respect to the fixed effects (columns)."""
        columns = [mode.shift(change) for change in np.eye(self.joint.n_fixed)]
        return np.reshape(columns, (-1, len(mode.held))).T

    def hessian(self, point: Floats) -> Floats:
        """Good enough to steer by: reused for points close together, and one-sided unless that could mislead."""
        near_minimum = np.abs(self.value_and_gradient(point)[1]).max(initial=0.0) < 1e-2
        first, self._steered = not self._steered, True
        if first and len(point) >= _MANY_FIXED and not near_minimum and (mode := self.mode(point)):
            return self._profile_hessian(mode)
        differences = self._differences_near(point, 1e-2)
        return differences.central if near_minimum and differences.is_delicate else differences.forward

    def _profile_hessian(self, mode: Mode) -> Floats:
        """The exact Hessian of the joint objective at its moving mode, which leaves out the determinant's part."""
        n = self.joint.n_fixed
        directions = (np.concatenate([change, mode.shift(change)]) for change in np.eye(n))
        return np.array([mode.system.hessian_times(mode.site.point, along)[:n] for along in directions])

    def precise_hessian(self, point: Floats) -> Floats:
        return self._differences_near(point, 1e-8).central

    def _differences_near(self, x: Floats, reach: float) -> Differences:
        if self._differences is None or not self._differences.distance_to(x) <= reach:
            self._centre = self._solve(x)
            self._differences = Differences(self._gradient_beside, x)
        return self._differences

    def _gradient_beside(self, x: Floats) -> Floats:
        """Every difference follows the same mode, and leaves no trace in the search."""
        known = self._best, self._latest
        self._best = self._latest = self._centre
        try:
            return self.value_and_gradient(x)[1]
        finally:
            self._best, self._latest = known
