"""The inner problem: Newton's method for the random effects that minimise the joint objective."""

import math
from dataclasses import dataclass

import numpy as np

from admbpy.arrays import Floats
from admbpy.inference.laplace.joint import Joint, Site, System
from admbpy.model.parameters import Mask

# Progress is measured by Newton's decrement, the squared length of a step in the effects' own SDs.
_SOLVED = 1e-20  # for each hundred effects
_ROUNDING = 1e-12  # likewise; below this, steps that get no shorter are rounding
_QUADRATIC = 1e-6  # below this a step is taken on trust, as rounding can hide what it gains
_SETTLED = 1e-7  # a last step must also be this short beside the effects themselves
_BOTTOMLESS = 1e15  # a fall of this many times the starting value
_MAX_SHORT_STEPS = 25
_INVOLVED = 0.1  # of the largest weight in a direction


class NoMode(Exception):
    """`cause` is a clause that the names of the `effects` can follow."""

    def __init__(self, cause: str, effects: Mask) -> None:
        super().__init__(cause)
        self.cause, self.effects = cause, effects


@dataclass(frozen=True, eq=False)
class Mode:
    site: Site
    system: System
    hessian: Floats
    pivots: Floats
    held: Mask  # the effects that are on a bound

    @property
    def effects(self) -> Floats:
        return self.site.point[-len(self.held) :]

    def solve(self, side: Floats) -> Floats:
        """Solve for the effects that can move, with zero for those held on a bound."""
        self.system.factorise(self.system.without(self.hessian, self.held))
        return self.system.factor.solve(np.where(self.held, 0.0, side))

    def shift(self, change: Floats) -> Floats:
        """How far the mode moves, to first order, with a change in the fixed effects."""
        mixed = self.system.hessian_times(self.site.point, np.concatenate([change, np.zeros(len(self.held))]))
        return -self.solve(mixed[len(change) :])


def find_mode(joint: Joint, start: Site, most_steps: int) -> Mode:
    return _Search(joint, start).run(most_steps)


class _Search:
    def __init__(self, joint: Joint, start: Site) -> None:
        self.joint, self.first, self.here = joint, joint.n_fixed, start
        self.damping = 0.0
        self.groups = max(1.0, len(joint.lower) / 100)

    def run(self, most_steps: int) -> Mode:
        if not self.here.is_finite:
            undefined = ~np.isfinite(self.here.gradient[self.first :])
            raise NoMode("the objective or its gradient is not a number", undefined)
        decrement, short_steps, collapses, earlier_pivots = math.inf, 0, 0, None
        start = self.here
        for _ in range(most_steps):
            if start.value - self.here.value > _BOTTOMLESS * (1 + abs(start.value)):
                moved = np.abs(self.here.point - start.point)[self.first :]
                raise NoMode("the objective falls without limit", _involved(moved))
            self._steps_with_old_factor(decrement)
            system, (gradient, held) = self.joint.system(self.here), self._free_gradient()
            hessian = system.hessian.values(self.here.point)
            self._factorise(system, system.without(hessian, held))
            step = -system.factor.solve(gradient)
            previous, decrement = decrement, -float(gradient @ step)
            if self.damping:
                if decrement < _QUADRATIC or not self._descend(step, decrement):
                    self._leave_saddle(system, hessian, held)
                decrement, earlier_pivots = math.inf, None
                continue

            assert system.pivots is not None
            if earlier_pivots is not None:
                # An effect that is running off to infinity takes ever shorter steps, as its SD grows faster.
                collapsing = system.pivots < 0.8 * earlier_pivots
                collapses += bool(collapsing.any())
                if collapses > 2:
                    raise NoMode("the objective flattens out and has no mode", collapsing)
            stalled = 0.5 * previous < decrement < _ROUNDING * self.groups
            settled = np.all(np.abs(step) <= _SETTLED * (1 + np.abs(self.here.point[self.first :])))
            if (decrement <= _SOLVED * self.groups and settled) or stalled:
                return self._mode(system, hessian, held)
            earlier_pivots = system.pivots if decrement < _QUADRATIC else None
            short_steps += decrement < _QUADRATIC
            if short_steps > _MAX_SHORT_STEPS or not self._descend(step, decrement):
                break
        raise NoMode("Newton's method finds no smooth mode", _involved(np.sqrt(np.abs(gradient * step))))

    def _free_gradient(self) -> tuple[Floats, Mask]:
        effects, gradient = self.here.point[self.first :], self.here.gradient[self.first :]
        if not self.joint.is_bounded:
            return gradient, np.zeros(len(effects), dtype=bool)
        held = np.where(gradient > 0, effects <= self.joint.lower, effects >= self.joint.upper)
        return np.where(held, 0.0, gradient), held

    def _moved(self, step: Floats) -> Site:
        return self.joint.at(self.here.point[: self.first], self.here.point[self.first :] + step)

    def _steps_with_old_factor(self, decrement: float) -> None:
        """While they shrink fast enough, steps that reuse the last Hessian are the cheaper way down."""
        system = self.joint.system(self.here)
        worthwhile = 10 ** (-6 / (2 + system.hessian.cost))
        while system.pivots is not None and not self.damping:
            gradient, held = self._free_gradient()
            step = -system.factor.solve(gradient)
            previous, decrement = decrement, -float(gradient @ step)
            if held.any() or not 0.01 * _SOLVED * self.groups < decrement < worthwhile * previous:
                return
            trial = self._moved(step)
            gain = self.here.value - trial.value
            if not trial.is_finite or (gain < 0.25 * decrement and decrement > _QUADRATIC):
                return
            self.here = trial

    def _factorise(self, system: System, hessian: Floats) -> None:
        """Where the Hessian is not positive definite, raise its diagonal until it is."""
        undefined = ~np.isfinite(hessian)
        if undefined.any():
            effects = np.isin(np.arange(len(self.joint.lower)), system.hessian.rows[undefined])
            raise NoMode("the second derivatives are not numbers", effects)
        if system.factorise(hessian):
            self.damping = 0.0
            return
        addition = np.zeros(len(hessian))
        addition[system.on_diagonal] = _scale(system, hessian)
        self.damping = max(self.damping / 16, 1e-9)
        while not system.factorise(hessian + self.damping * addition):
            self.damping *= 4 if self.damping > 1e-3 else 100
            if self.damping > 1e30:
                raise NoMode("the Hessian is not positive definite", hessian[system.on_diagonal] <= 0)

    def _descend(self, step: Floats, decrement: float) -> bool:
        """Move along `step` to a lower point, if there is one."""
        here, length = self.here, 1.0
        trial = self._moved(step)
        if decrement < _QUADRATIC and trial.is_finite:
            self.here = trial
            return True
        while not (trial.is_finite and trial.value < here.value + 1e-4 * self._slope_towards(trial)):
            length *= 0.3
            if length * length * decrement < _SOLVED or length < 1e-30:
                return False
            trial = self._moved(length * step)
        # Down an exponential, or where the Hessian was raised, Newton's step is too short.
        while length >= 1 and here.value - trial.value > 0.6 * decrement and length < 1000:
            length *= 2
            further = self._moved(length * step)
            if not (further.is_finite and further.value < trial.value):
                break
            trial = further
        self.here = trial
        return True

    def _slope_towards(self, site: Site) -> float:
        return min(float(self.here.gradient @ (site.point - self.here.point)), 0.0)

    def _leave_saddle(self, system: System, hessian: Floats, held: Mask) -> None:
        direction = _flattest_direction(system, hessian, held)
        for length in (1.0, -1.0, 0.1, -0.1, 0.01, -0.01):
            trial = self._moved(length * direction)
            if trial.is_finite and trial.value < self.here.value - 10 * _QUADRATIC:
                self.here = trial
                return
        weight = np.abs(direction) * np.sqrt(_scale(system, hessian))
        raise NoMode("the Hessian is not positive definite", _involved(weight) | _involved(np.abs(direction)))

    def _mode(self, system: System, hessian: Floats, held: Mask) -> Mode:
        if not system.factorise(hessian):
            raise NoMode("the Hessian is not positive definite on a bound", held)
        assert system.pivots is not None
        return Mode(self.here, system, hessian, system.pivots, held)


def _scale(system: System, hessian: Floats) -> Floats:
    diagonal = np.abs(hessian[system.on_diagonal])
    return np.where(diagonal > 1e-100, diagonal, 1.0)


def _flattest_direction(system: System, hessian: Floats, held: Mask) -> Floats:
    """Inverse iteration with the factor of the raised Hessian. The largest move is about one SD."""
    scale = _scale(system, hessian)
    direction = np.where(held, 0.0, 1.5 + np.sin(np.arange(len(scale)))) / np.sqrt(scale)
    for _ in range(40):
        direction = system.factor.solve(scale * direction)
        direction /= np.abs(direction * np.sqrt(scale)).max()
    return direction


def _involved(weight: Floats) -> Mask:
    return ~(weight < _INVOLVED * weight.max())
