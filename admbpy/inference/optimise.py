"""Minimising a function: short L-BFGS-B runs, each in coordinates whitened by the Hessian, then Newton steps.

On its own L-BFGS-B needs tens of thousands of evaluations on a typical stock assessment, whose Hessian is
badly conditioned, and stops for good at the first NaN.
"""

import contextlib
import math
from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from admbpy.arrays import Floats
from admbpy.tape.engines import Differentiable

DEFAULT_CRIT = 1e-4
DEFAULT_MAXFN = 20_000
EARLY_MAXFN = 1_000  # as in ADMB, for the phases before the last, which only prepare its start

_POLISHED = 1e-9  # the gradient at which Newton steps stop
_MEMORY = 10
_RUN_LENGTH = 40
_MAX_WHITENED = 3_000  # above this many parameters, a Hessian's eigenvectors cost more than they save
_STALLS_ALLOWED = 3


@dataclass(frozen=True)
class Point:
    x: Floats
    value: float
    gradient: Floats

    @cached_property
    def max_gradient(self) -> float:
        return float(np.abs(self.gradient).max(initial=0.0))

    @property
    def is_finite(self) -> bool:
        return math.isfinite(self.value) and math.isfinite(self.max_gradient)

    @property
    def noise(self) -> float:
        """A change in the value that rounding alone could make."""
        return 1e-13 * (10.0 + abs(self.value))


Progress = Callable[[int, Point], None]


class _OutOfEvaluations(Exception):
    pass


class _Finished(Exception):
    pass


class Search:
    """One minimisation. `best` is the lowest point so far, and `evaluations` counts gradients."""

    def __init__(
        self,
        function: Differentiable,
        start: Floats,
        crit: float = DEFAULT_CRIT,
        maxfn: int = DEFAULT_MAXFN,
        progress: Progress | None = None,
    ) -> None:
        self.function, self.crit, self.maxfn, self.progress = function, crit, maxfn, progress
        self.evaluations = 1
        self.best = Point(start, *function.value_and_gradient(start))
        self._hessian: tuple[Point, Floats] | None = None

    @property
    def exhausted(self) -> bool:
        return self.evaluations >= self.maxfn

    def minimise(self, polish: bool = True) -> Point:
        """With `polish`, go on past `crit` while Newton steps still help, and do not rest on a saddle."""
        with contextlib.suppress(_OutOfEvaluations), np.errstate(all="ignore"):
            if self.best.is_finite:
                self._descend()
                if len(self.best.x) <= _MAX_WHITENED:
                    while polish and self._leave_saddle():
                        self._descend()
                    self.newton_steps(min(self.crit, _POLISHED) if polish else self.crit)
        return self.best

    def hessian(self) -> Floats:
        """The Hessian at `best`."""
        if self._hessian is None or self._hessian[0] is not self.best:
            self._hessian = self.best, self.function.hessian(self.best.x)
        return self._hessian[1]

    def newton_steps(self, tolerance: float, most: int = 5) -> None:
        """Near the minimum the value is lost in rounding, so a step is judged by its gradient."""
        for _ in range(most):
            here = self.best
            if here.max_gradient <= tolerance:
                return
            axes, curvature = self._principal_axes()
            if curvature.min() < -1e-6:
                return
            steep = curvature > 1e-11
            trial = self._evaluate(
                here.x - axes[:, steep] @ (here.gradient @ axes[:, steep] / curvature[steep])
            )
            helped = trial.max_gradient < here.max_gradient and trial.value <= here.value + 100 * here.noise
            self.best = trial if helped else here
            if not helped:
                return

    def _evaluate(self, x: Floats) -> Point:
        if self.exhausted:
            raise _OutOfEvaluations
        self.evaluations += 1
        point = Point(x, *self.function.value_and_gradient(x))
        if point.value < self.best.value and point.is_finite:
            self.best = point
        if self.progress:
            self.progress(self.evaluations, self.best)
        return point

    def _descend(self) -> None:
        stalls = 0
        while self.best.max_gradient > self.crit and stalls < _STALLS_ALLOWED:
            before = self.best
            # After a stall, the Hessian may be what misleads: at a kink, say.
            whiten = stalls != 1 and len(before.x) <= _MAX_WHITENED
            self._run(self._whitening() if whiten else None)
            stalls = stalls + 1 if before.value - self.best.value <= 10 * before.noise else 0
            if stalls and whiten:
                self.newton_steps(self.crit)

    def _principal_axes(self) -> tuple[Floats, Floats]:
        """Eigenvectors and eigenvalues of the Hessian scaled to a unit diagonal, the vectors in x's units."""
        hessian = np.nan_to_num(self.hessian(), nan=0.0, posinf=0.0, neginf=0.0)
        size = np.maximum(np.abs(np.diagonal(hessian)), 1e-8 * np.abs(hessian).max(axis=0))
        scale = 1 / np.sqrt(np.where(size > 1e-200, size, 1.0))
        curvature, axes = np.linalg.eigh(hessian * np.outer(scale, scale))
        return axes * scale[:, None], curvature

    def _whitening(self) -> Floats:
        """Columns along which the function has about unit curvature.

        Curvature counts by magnitude, and is raised where needed to keep a Newton step about as long as x
        itself: a longer one would wrap around the bounds, or overflow.
        """
        size = np.clip(np.abs(self.best.x), 1.0, 1e50)
        hessian = np.nan_to_num(self.hessian(), nan=0.0, posinf=0.0, neginf=0.0) * np.outer(size, size)
        curvature, axes = np.linalg.eigh(hessian)
        slope = np.abs((self.best.gradient * size) @ axes)
        floor = max(1e-14 * np.abs(curvature).max(), 1e-3 * slope.max())
        return size[:, None] * axes / np.sqrt(np.maximum(np.abs(curvature) + slope, floor))

    def _run(self, axes: Floats | None) -> None:
        from scipy.optimize import minimize

        origin = self.best
        n = len(origin.x)
        # L-BFGS-B's first trial has length 1; this makes it the Newton step.
        if axes is not None:
            axes = axes * np.linalg.norm(origin.gradient @ axes)

        latest: Point | None = None

        def value(z: Floats) -> float:
            nonlocal latest
            if self.best.max_gradient <= self.crit:
                raise _Finished
            if latest is None:
                latest = origin
            else:
                latest = self._tamed(self._evaluate(origin.x + (z if axes is None else axes @ z)))
            return latest.value

        def gradient(_: Floats) -> Floats:  # SciPy asks for this straight after the value
            assert latest is not None
            return latest.gradient if axes is None else latest.gradient @ axes

        length = max(_RUN_LENGTH, n // 2)
        options = {"maxcor": _MEMORY, "maxiter": length, "ftol": 1e-15, "gtol": 0.0, "maxls": 30}
        with contextlib.suppress(_Finished):
            minimize(value, np.zeros(n), jac=gradient, method="L-BFGS-B", options=options)

    def _tamed(self, point: Point) -> Point:
        """Stand in for an undefined or huge value with a parabola that sends the line search part way back."""
        best = self.best
        if point is best:
            return point
        fall = abs(float(best.gradient @ (point.x - best.x)))
        if point.is_finite and point.value <= best.value + 100 * fall + 1.0:
            return point
        return Point(point.x, best.value + 2 * fall + best.noise, -5 * best.gradient)

    def _leave_saddle(self) -> bool:
        """A parameter that starts on its bound has no gradient there, whether or not that is its best value."""
        here = self.best
        axes, curvature = self._principal_axes()
        if curvature[0] > -1e-6:
            return False
        direction = axes[:, 0] / np.abs(axes[:, 0]).max()
        for length in (0.3, 0.03, 0.003, 3e-4):
            self._evaluate(here.x + length * direction)
            self._evaluate(here.x - length * direction)
            if self.best.value < here.value - 1000 * here.noise:
                return True
        self.best = here
        return False
