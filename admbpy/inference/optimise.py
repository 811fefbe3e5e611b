"""Minimising a function: short L-BFGS-B runs, each in coordinates whitened by the Hessian, then Newton steps.

On its own L-BFGS-B needs tens of thousands of evaluations on a typical stock assessment, whose Hessian is
badly conditioned, and stops for good at the first NaN.
"""

import contextlib
import math
import warnings
from collections.abc import Callable, Iterator

import numpy as np

from admbpy.arrays import Floats, Longs
from admbpy.errors import AdmbWarning, InputError
from admbpy.inference import lbfgsb
from admbpy.inference.differences import mended
from admbpy.inference.quadratic import Quadratic
from admbpy.tape.engines import Differentiable

DEFAULT_CRIT = 1e-4
DEFAULT_MAXFN = 20_000
ADMB_MAXFN = 1_000  # also for L-BFGS-B in the phases before the last, which only prepare its start

NEARLY_LEVEL = 1e-2  # a gradient at which rounding can stop a search
_POLISHED = 1e-9  # the gradient at which Newton steps stop
_RUN_LENGTH = 40
MAX_DENSE = 3_000  # above this many parameters, a Hessian's eigenvectors cost more than they save
_STALLS_ALLOWED = 3
_LEVEL_STEPS = 4  # in a row whose values differ only by rounding, after which a run has no more to go by
_SAME_BOWL = 0.5  # the rise above a known minimum within which a search may go straight to it
_SAME_HESSIAN = 1e-3  # after a step of less than this share of each parameter's size and SD, the others held


class Point:
    """A plain class, since one is made at every evaluation."""

    __slots__ = ("gradient", "is_finite", "max_gradient", "value", "x")

    def __init__(self, x: Floats, value: float, gradient: Floats) -> None:
        self.x, self.value, self.gradient = x, value, gradient
        self.max_gradient = abs(gradient.item(np.abs(gradient).argmax())) if len(gradient) else 0.0
        self.is_finite = math.isfinite(value) and math.isfinite(self.max_gradient)

    @property
    def noise(self) -> float:
        """A change in the value that rounding alone could make."""
        return 1e-13 * (10.0 + abs(self.value))


def trial_at(function: Differentiable, x: Floats) -> Point:
    """A trial step can go where a model's arithmetic raises an error, which is no worse than a NaN."""
    try:
        return Point(x, *function.value_and_gradient(x))
    except InputError:
        raise
    except (ArithmeticError, ValueError) as error:
        message = f"at a trial step the model raised {error!r}; the search tries elsewhere"
        warnings.warn(message, AdmbWarning, stacklevel=1)
        return Point(x, math.nan, np.full(len(x), math.nan))


def is_abyss(value: float, beside: float) -> bool:
    """Whether a value is too far below zero to be a better fit than the one `beside` it.

    `mfexp` levels off, for one, and a likelihood written with it then falls all the way to the bounds.
    """
    return value < -1e4 * (abs(beside) + 10)


Progress = Callable[[int, Point], None]


class Held:
    """A function of the arguments that remain when those at `places` are fixed at `values`."""

    def __init__(self, function: Differentiable, places: Longs, values: Floats) -> None:
        self._function, self._places, self._values = function, places, values

    def _whole(self, point: Floats) -> Floats:
        whole = np.empty(len(point) + len(self._places))
        whole[self._places], whole[np.delete(np.arange(len(whole)), self._places)] = self._values, point
        return whole

    def value(self, point: Floats) -> float:
        return self._function.value(self._whole(point))

    def value_and_gradient(self, point: Floats) -> tuple[float, Floats]:
        value, gradient = self._function.value_and_gradient(self._whole(point))
        return value, np.delete(gradient, self._places)

    def hessian(self, point: Floats) -> Floats:
        hessian = self._function.hessian(self._whole(point))
        return np.delete(np.delete(hessian, self._places, axis=0), self._places, axis=1)


class _OutOfEvaluations(Exception):
    pass


class _Finished(Exception):
    pass


class Search:
    """One minimisation. `best` is the lowest point so far, and `evaluations` counts gradients.

    An error at the start is the user's to see, unless the start `is_trial`, and so was not theirs.
    """

    def __init__(
        self,
        function: Differentiable,
        start: Floats,
        crit: float = DEFAULT_CRIT,
        maxfn: int = DEFAULT_MAXFN,
        progress: Progress | None = None,
        is_trial: bool = False,
    ) -> None:
        self.function, self.crit, self.maxfn, self.progress = function, crit, maxfn, progress
        self.evaluations = 1
        self.best = (
            trial_at(function, start) if is_trial else Point(start, *function.value_and_gradient(start))
        )
        self.known: Point | None = None  # a minimum that another search has found
        self._quadratic: tuple[Point, Quadratic] | None = None

    @property
    def exhausted(self) -> bool:
        return self.evaluations >= self.maxfn

    @contextlib.contextmanager
    def until_exhausted(self) -> Iterator[None]:
        """The block ends quietly when it asks for one evaluation too many."""
        with contextlib.suppress(_OutOfEvaluations), np.errstate(all="ignore"):
            yield

    def minimise(self, polish: bool = True) -> Point:
        """With `polish`, go on past `crit` while Newton steps still help, and do not rest on a saddle."""
        with self.until_exhausted():
            if self.best.is_finite:
                self._descend()
                if len(self.best.x) <= MAX_DENSE:
                    while polish and self._leave_saddle():
                        self._descend()
                    self.newton_steps(min(self.crit, _POLISHED) if polish else self.crit)
        return self.best

    def quadratic(self) -> Quadratic:
        """The Hessian at `best`, or at a point too close to it to matter."""
        if self._quadratic is None or self._quadratic[0] is not self.best:
            hessian = self.function.hessian(self.best.x)
            if self.best.max_gradient < NEARLY_LEVEL:  # further off, the rest is enough to steer by
                hessian = mended(hessian, lambda x: trial_at(self.function, x).gradient, self.best.x)
            self._quadratic = self.best, Quadratic(hessian)
        return self._quadratic[1]

    def hessian(self) -> Floats:
        return self.quadratic().hessian

    def newton_steps(self, tolerance: float, most: int = 5) -> None:
        """Near the minimum the value is lost in rounding, so a step is judged by its gradient."""
        for _ in range(most):
            here = self.best
            if here.max_gradient <= tolerance or (quadratic := self.quadratic()).is_saddle:
                return
            step = quadratic.newton_step(here.gradient)
            trial = self.evaluate(here.x + step)
            helped = trial.max_gradient < here.max_gradient and trial.value <= here.value + 100 * here.noise
            self.best = trial if helped else here
            if not helped:
                return
            if np.all(np.abs(step) <= _SAME_HESSIAN * np.minimum(quadratic.scale, np.abs(here.x) + 1)):
                self._quadratic = trial, quadratic

    def evaluate(self, x: Floats) -> Point:
        if self.exhausted:
            raise _OutOfEvaluations
        self.evaluations += 1
        point = trial_at(self.function, x)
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
            whiten = stalls != 1 and len(before.x) <= MAX_DENSE
            is_close = self._run(self._whitening() if whiten else None)
            stalls = stalls + 1 if before.value - self.best.value <= 10 * before.noise else 0
            if (stalls or is_close) and whiten:
                self.newton_steps(self.crit)

    def _whitening(self) -> Floats:
        """Columns along which the function has about unit curvature.

        Curvature counts by magnitude, and is raised where needed to keep a Newton step about as long as x
        itself: a longer one would wrap around the bounds, or overflow.
        """
        size = np.clip(np.abs(self.best.x), 1.0, 1e50)
        hessian = self.quadratic().finite * np.outer(size, size)
        curvature, axes = np.linalg.eigh(hessian)
        slope = np.abs((self.best.gradient * size) @ axes)
        floor = max(1e-14 * np.abs(curvature).max(), 1e-3 * slope.max())
        return size[:, None] * axes / np.sqrt(np.maximum(np.abs(curvature) + slope, floor))

    def _run(self, axes: Floats | None) -> bool:
        """Returns whether it ended so close to a minimum that only Newton steps can help."""
        origin, level_steps = self.best, -1
        n = len(origin.x)
        # L-BFGS-B's first trial has length 1; this makes it the Newton step.
        if axes is not None:
            axes = axes * np.linalg.norm(origin.gradient @ axes)

        def value_and_gradient(z: Floats) -> tuple[float, Floats]:
            nonlocal level_steps
            before = point = self.best
            if before.max_gradient <= self.crit or level_steps == _LEVEL_STEPS:
                raise _Finished
            if level_steps >= 0:  # the first call is at the origin
                point = self.evaluate(origin.x + (z if axes is None else axes.dot(z)))
                if point is self.best and self._joins_known():
                    level_steps = _LEVEL_STEPS
                    raise _Finished
            level_steps = level_steps + 1 if abs(point.value - before.value) <= before.noise else 0
            point = self._tamed(point)
            return point.value, point.gradient if axes is None else point.gradient.dot(axes)

        with contextlib.suppress(_Finished):
            lbfgsb.descend(value_and_gradient, n, max(_RUN_LENGTH, n // 2))
        return level_steps == _LEVEL_STEPS

    def _joins_known(self) -> bool:
        """Go straight to the known minimum if the objective is a parabola from here to there."""
        here, known = self.best, self.known
        if known is None or not 0 < (rise := here.value - known.value) < _SAME_BOWL:
            return False
        gap = here.x - known.x
        if not 1.8 < here.gradient.dot(gap) / rise < 2.2:
            return False
        self.known, halfway = None, trial_at(self.function, known.x + 0.5 * gap)
        return 0.2 < (halfway.value - known.value) / rise < 0.3 and self.evaluate(known.x) is self.best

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
        here, quadratic = self.best, self.quadratic()
        if not quadratic.is_saddle:
            return False
        direction = quadratic.axes[:, 0] / np.abs(quadratic.axes[:, 0]).max()
        for length in (0.3, 0.03, 0.003, 3e-4):
            self.evaluate(here.x + length * direction)
            self.evaluate(here.x - length * direction)
            if self.best.value < here.value - 1000 * here.noise:
                return True
        self.best = here
        return False
