"""A chain of ADMB's Metropolis sampler: its proposal, and how the proposal's scale adapts."""

import math
import time
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from admbpy.arrays import Floats
from admbpy.errors import InputError
from admbpy.inference.sampling.chains import BATCH_SECONDS, Batch
from admbpy.inference.sampling.evaluators import Energies
from admbpy.inference.sampling.target import Target
from admbpy.inference.sampling.walk import NORMAL, UNIFORM, UNTRUNCATED, Walk

_PERIOD = 200  # iterations between changes of scale, and in a block
_PROBING_SHARE = 0.05  # of the iterations, under -mcprobe
_MOST_IN_A_BATCH = 100_000  # numbers


@dataclass(frozen=True)
class MetropolisSettings:
    iterations: int = 100_000
    warmup: int = 2_500  # the scale adapts before this iteration
    multiplier: float = 1.0  # of the proposal's covariance
    weakening: int | None = None  # of its correlations: 1 is the most, 9 the least
    probing: float = 0.0  # in a probing iteration, the chance that a deviate is Cauchy
    uniform: bool = False


class Metropolis:
    """`covariance` is that of the target's parameters, or just their variances."""

    name, max_depth = "metropolis", None
    statistics = ("acceptance", "scale", "log_density")

    def __init__(self, target: Target, settings: MetropolisSettings, covariance: Floats) -> None:
        self.target, self.settings = target, settings
        factor: Any = np.linalg.cholesky(covariance) if covariance.ndim == 2 else np.sqrt(covariance)
        if settings.weakening and covariance.ndim == 2:
            factor = weakened(factor, settings.weakening)
        self.factor = factor * math.sqrt(settings.multiplier * 2.4 / math.sqrt(len(target)))
        self._tape = target.tape()

    def chain(
        self,
        generator: np.random.Generator,
        strides: Callable[[], Sequence[int]],
        start: Floats | None = None,
        scale: float = 1.0,
    ) -> Iterator[Batch]:
        """A batch has the draws of the iterations that are multiples of any of `strides`, and of its last."""
        target, settings = self.target, self.settings
        start = target.start if start is None else start
        energies = Energies(target, self._tape)
        for _ in range(2 if target.own_stepper else 1):  # as often as ADMB, for a template that counts
            energy = energies.plain(start)
        if not math.isfinite(energy):
            raise InputError(f"the chain cannot start: the objective is {energy} at its starting values")
        walk = Walk(energies, target.lower, target.upper, start, energy, _PERIOD)
        walk.use_factor(scale * self.factor)
        gathered = _Gathered(strides())
        pace, checked = 1, False
        for first in range(0, settings.iterations, _PERIOD):
            if first and first + 1 < settings.warmup:
                scale *= _rescaling(walk.accepted / _PERIOD)
                walk.use_factor(scale * self.factor)
            self._draw_deviates(walk, generator)
            done, length = 0, min(_PERIOD, settings.iterations - first)
            while done < length:
                # A slow model goes a few iterations at a time, so that its draws are not long unsaved.
                began, accepted, stop = time.monotonic(), walk.accepted, min(done + pace, length)
                walk.run_until(stop)
                now = time.monotonic()
                pace = min(2 * pace, _PERIOD) if now - began < BATCH_SECONDS else max(pace // 2, 1)
                last = first + stop == settings.iterations
                closing = last or gathered.is_due(now)
                gathered.add(walk, first, range(done, stop), walk.accepted - accepted, closing)
                done = stop
                if closing:
                    batch = gathered.batch(first + done, scale)
                    if last or not checked:
                        target.confirm(batch.points[-1], batch.energies[-1])
                    yield batch
                    gathered, checked = _Gathered(strides()), True

    def _draw_deviates(self, walk: Walk, generator: np.random.Generator) -> None:
        settings, deviates = self.settings, walk.deviates
        if settings.uniform:
            deviates[:], walk.kinds[:] = generator.uniform(-1.0, 1.0, deviates.shape), UNIFORM
        else:
            walk.normals.draw(generator)
            walk.kinds[:] = NORMAL
        if settings.probing:
            for i in np.flatnonzero(generator.random(len(deviates)) < _PROBING_SHARE):
                wild = generator.random(deviates.shape[1]) < settings.probing
                deviates[i, wild], walk.kinds[i] = generator.standard_cauchy(wild.sum()), UNTRUNCATED
        walk.begin_block(generator)


class _Gathered:
    """The wanted draws since the last batch."""

    def __init__(self, strides: Sequence[int]) -> None:
        self._strides, self._due = strides, time.monotonic() + BATCH_SECONDS
        self._iterations: list[int] = []
        self._rows: list[Floats] = []
        self._size = self._accepted = self._proposed = 0

    def is_due(self, now: float) -> bool:
        return now > self._due or self._size > _MOST_IN_A_BATCH

    def add(self, walk: Walk, first: int, span: range, accepted: int, with_last: bool) -> None:
        wanted = {i for k in self._strides for i in span[-(first + span.start) % k :: k]}
        places = sorted(wanted | {span[-1]} if with_last else wanted)
        self._accepted, self._proposed = self._accepted + accepted, self._proposed + len(span)
        if places:
            self._iterations += [first + i for i in places]
            self._rows.append(walk.visited[walk.row_after[places]])
            self._size += self._rows[-1].size

    def batch(self, done: int, scale: float) -> Batch:
        rows = np.concatenate(self._rows)
        columns = np.broadcast_arrays(self._accepted / self._proposed, scale, -rows[:, -1])
        return Batch(done, np.array(self._iterations), rows[:, :-1], rows[:, -1], np.column_stack(columns))


def _rescaling(acceptance: float) -> float:
    """ADMB's rule."""
    if acceptance < 0.15:
        return 0.2
    return next((factor for least, factor in ((0.6, 2.0), (0.5, 1.5), (0.4, 1.2)) if acceptance > least), 1.0)


def weakened(factor: Floats, strength: int) -> Floats:
    """ADMB's -mcrb: a Cholesky factor with the same variances and weaker correlations."""
    ratios = factor / np.diagonal(factor)[:, None]
    ratios = np.where(np.abs(ratios) > 1, np.sign(ratios) * np.abs(ratios) ** (strength / 10), ratios)
    return ratios * (np.linalg.norm(factor, axis=1) / np.linalg.norm(ratios, axis=1))[:, None]
