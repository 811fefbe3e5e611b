"""A chain of the no-U-turn sampler: its start, its warm-up and its draws."""

import math
import time
from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from admbpy.arrays import Floats
from admbpy.errors import InputError
from admbpy.inference.sampling.adaptation import StepSize, Window, window_edges
from admbpy.inference.sampling.chains import BATCH_SECONDS, Batch
from admbpy.inference.sampling.evaluators import Gradients, ReplayedGradients
from admbpy.inference.sampling.shear import Shear
from admbpy.inference.sampling.space import Space
from admbpy.inference.sampling.straightening import find_shear
from admbpy.inference.sampling.target import MAX_DENSE, MarginalTarget, Target, model_lock
from admbpy.inference.sampling.trajectory import Trajectory, Transition
from admbpy.tape.engines import Compiled, Interpreted

MAX_DEPTH = 20
_LOGIT_PRECISION = 0.3  # that of the logit of a uniform number
_MOST_IN_A_BATCH = 256
_LEAST_WARMUP_TO_SHEAR = 200  # a shorter chain would not repay the search for its coordinates


@dataclass(frozen=True)
class NutsSettings:
    iterations: int = 4_000  # warm-up included
    warmup: int = 1_000
    acceptance: float = 0.8
    max_depth: int = 12
    step_size: float | None = None  # if given, nothing adapts
    dense: bool = True
    first_buffer: int = 50
    last_buffer: int = 100
    window: int = 25
    unit_metric: bool = False  # to start with, if no covariance is given


class Nuts:
    """`covariance` is that of the target's parameters at its start, or their variances, if either is known."""

    name = "nuts"
    statistics = ("acceptance", "step_size", "tree_depth", "steps", "diverged", "energy", "log_density")

    def __init__(self, target: Target, settings: NutsSettings, covariance: Floats | None = None) -> None:
        self.target, self.settings, self.max_depth = target, settings, settings.max_depth
        variances = covariance if covariance is None or covariance.ndim == 1 else np.diagonal(covariance)
        self.space = space = Space(target, None if variances is None else np.sqrt(variances))
        self._centre = space.position(target.start)
        self._tape = None
        self.shear: Shear | None = None
        if not isinstance(target, MarginalTarget):
            function = target.objective.on_engine(space.energy, self._centre)
            self._tape = function.recordings[0].tape if isinstance(function, Compiled) else None
        dense = settings.dense and len(target) <= MAX_DENSE
        if covariance is None or len(target) > MAX_DENSE:
            scales = np.ones(len(target)) if settings.unit_metric else self._conditional_scales()
            self.factor = np.diag(scales) if dense else scales
        else:
            factor = self._factor_from(covariance if covariance.ndim == 2 else np.diag(covariance))
            self.factor = factor if dense else np.linalg.norm(factor, axis=1)
            adapts = dense and settings.step_size is None and settings.warmup >= _LEAST_WARMUP_TO_SHEAR
            if adapts and self._tape is not None and self._tape.holds() and not space.is_models_own:
                with target.unseen():
                    self.shear = find_shear(function, self._centre, space.is_logit, space.is_number)

    def _gradients(self) -> Gradients:
        if self._tape is not None:
            direct = self.space.through(self.target.own_stepper) if self.target.own_stepper else None
            return ReplayedGradients(self.target, self.space.energy, self._tape, direct)
        if not isinstance(self.target, MarginalTarget):
            return Gradients(len(self.target), Interpreted(self.space.energy).value_and_gradient)
        with model_lock:
            return Gradients(len(self.target), self.space.through(self.target.marginal().function))

    def _factor_from(self, covariance: Floats) -> Floats:
        # An estimate on its bound has no curvature as a logit, so the prior's is added.
        half = np.linalg.solve(np.linalg.cholesky(covariance), self.space.jacobian(self._centre))
        half = np.concatenate([half, np.diag(np.sqrt(_LOGIT_PRECISION * self.space.is_logit))])
        return np.tril(np.linalg.inv(np.linalg.qr(half[:, ::-1], mode="r"))[::-1, ::-1])

    def _conditional_scales(self) -> Floats:
        """Along each axis, a step over which the energy bends by about 1, so that no scale is absurd."""
        gradients, centre = self._gradients(), self._centre
        scales, here = np.ones(len(centre)), gradients(centre)[0]
        for i in range(len(scales) if math.isfinite(here) else 0):
            step = np.zeros(len(scales))
            for _ in range(10):
                step[i] = scales[i]
                bend = abs(gradients(centre + step)[0] + gradients(centre - step)[0] - 2 * here)
                if 0.2 < bend < 5 or (bend < 1 and self.space.is_logit[i] and scales[i] >= 1):
                    break
                scales[i] *= np.clip(max(bend, 1e-9) ** -0.5, 0.05, 20) if math.isfinite(bend) else 0.05
        return scales

    def chain(self, generator: np.random.Generator, start: Floats | None = None) -> Iterator[Batch]:
        """Without a `start`, the chain begins at a point of its own near the target's."""
        gradients = self._gradients()
        with model_lock:
            first = self._centre if start is None else self.space.position(start)
        value, gradient = gradients(first)
        if not (math.isfinite(value) and np.isfinite(gradient).all()):
            what = f"objective is {value}"
            if math.isfinite(value):
                what = (
                    f"gradient for {self.target.labels[int(np.argmin(np.isfinite(gradient)))]} is not finite"
                )
            raise InputError(f"the chain cannot start: the {what} at its starting values")
        scattered = self._scattered(gradients, generator) if start is None else first
        shear, depth = self.shear, self.settings.max_depth
        if shear:
            trajectory = Trajectory(gradients, shear.coordinates(scattered), shear.factor, depth, shear)
        else:
            trajectory = Trajectory(gradients, scattered, self.factor, depth)
        offset = shear.position(shear.coordinates(self._centre))[1] if shear else 0.0  # of its energies
        positions, rows, due, checked = [], [], time.monotonic() + BATCH_SECONDS, False
        for done, move in enumerate(self._transitions(trajectory, generator), start=1):
            position, sheared = shear.position(trajectory.position) if shear else (trajectory.position, 0.0)
            positions.append(position.copy())
            rows.append(
                (
                    move.acceptance,
                    move.step_size,
                    move.depth,
                    move.steps,
                    move.diverged,
                    move.energy + offset,
                    -move.value - sheared,
                )
            )
            last = done == self.settings.iterations
            if last or len(rows) == _MOST_IN_A_BATCH or time.monotonic() > due:
                points, log_jacobians = self.space.points(np.array(positions))
                statistics = np.array(rows)
                energies = -statistics[:, -1] + log_jacobians
                if last or not checked:
                    self.space.confirm(first, positions[-1])
                    self.target.confirm(points[-1], energies[-1])
                yield Batch(done, np.arange(done - len(rows), done), points, energies, statistics)
                positions, rows, due, checked = [], [], time.monotonic() + BATCH_SECONDS, True

    def _scattered(self, gradients: Gradients, generator: np.random.Generator) -> Floats:
        """Chains that start apart give R-hat a chance to see that they disagree."""
        deviates = generator.standard_normal(len(self._centre))
        step = self.factor @ deviates if self.factor.ndim == 2 else self.factor * deviates
        ceiling = gradients(self._centre)[0] + 2 * len(step) + 10
        for halvings in range(10):
            value, gradient = gradients(trial := self._centre + step / 2**halvings)
            if -math.inf < value < ceiling and np.isfinite(gradient).all():
                return trial
        return self._centre

    def _transitions(self, trajectory: Trajectory, generator: np.random.Generator) -> Iterator[Transition]:
        settings, step_size = self.settings, self.settings.step_size
        warmup = min(settings.warmup, settings.iterations) if step_size is None else 0
        if step_size is None:
            edges = window_edges(warmup, settings.first_buffer, settings.last_buffer, settings.window)
            tuner, window = StepSize(_workable_step(trajectory, 1.0, generator), settings.acceptance), None
            for iteration in range(warmup):
                if iteration in edges:
                    if window:
                        trajectory.restart(trajectory.position.copy(), window.factor())
                        tuner = StepSize(
                            _workable_step(trajectory, tuner.settled, generator), settings.acceptance
                        )
                    window = Window(trajectory.position, trajectory.factor) if iteration < edges[-1] else None
                move = trajectory.transition(tuner.current, generator)
                tuner.update(move.acceptance)
                if window:
                    window.add(trajectory.position, trajectory.gradient)
                yield move
            step_size = tuner.settled
        for _ in range(warmup, settings.iterations):
            yield trajectory.transition(step_size, generator)


def _workable_step(trajectory: Trajectory, size: float, generator: np.random.Generator) -> float:
    """Double or halve until a single leapfrog step is accepted about 80% of the time."""
    grow = trajectory.transition(size, generator, max_depth=1).acceptance > 0.8
    for _ in range(100):
        size *= 2.0 if grow else 0.5
        if (trajectory.transition(size, generator, max_depth=1).acceptance > 0.8) != grow:
            return size / 2 if grow else size
    cause = (
        "does not fall away in any direction" if grow else "jumps, or is undefined, right beside the start"
    )
    raise InputError(f"NUTS finds no step size, because the density {cause}")
