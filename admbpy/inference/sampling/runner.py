"""Running a sampler's chains to a posterior, for the command line and for `admbpy.sample` alike."""

import math
import time
from collections.abc import Iterator, Sequence
from dataclasses import dataclass

from admbpy.arrays import Floats
from admbpy.errors import InputError
from admbpy.inference.sampling.chains import Batch, generator_for, progress_bar, run_side_by_side
from admbpy.inference.sampling.metropolis import Metropolis, MetropolisSettings
from admbpy.inference.sampling.nuts import Nuts, NutsSettings
from admbpy.inference.sampling.result import Posterior
from admbpy.inference.sampling.target import Target
from admbpy.inference.sampling.thinning import Draws

SamplerSettings = NutsSettings | MetropolisSettings


@dataclass(frozen=True)
class ChainStart:
    """Where one chain sets out. With the seed, `number` and `history` choose its random numbers."""

    number: int
    point: Floats | None = None  # by default the target's start
    scale: float = 1.0  # of Metropolis's proposal
    history: tuple[int, ...] = ()  # how far a continued chain has come, so that it draws new numbers


class Recorder:
    """Sees the draws as they come, one call at a time. Chains are counted from 0. This one keeps nothing."""

    def strides(self, chain: int) -> list[int]:
        """It must be shown the iterations that are multiples of any of these."""
        return []

    def take(self, chain: int, batch: Batch, is_last: bool) -> None:
        """Receive a chain's next batch."""


class ChainRunner:
    """The posterior has one in every `thin` iterations after `warmup`, thinned further to `most_kept` a chain.

    `covariance` is that of the target's parameters, or their variances. Only NUTS can do without it.
    """

    def __init__(
        self,
        target: Target,
        settings: SamplerSettings,
        covariance: Floats | None,
        starts: Sequence[ChainStart],
        *,
        seed: int,
        thin: int,
        warmup: int,
        most_kept: float = math.inf,
    ) -> None:
        self._sampler = _sampler_for(target, settings, covariance)
        self._starts, self._seed, self._iterations = starts, seed, settings.iterations
        self._kept = [Draws(len(target), self._sampler.statistics, thin, warmup, most_kept) for _ in starts]
        self.done = [0] * len(starts)  # iterations
        self.last_points = [target.start] * len(starts)

    def run(
        self,
        recorder: Recorder | None = None,
        *,
        seconds: float = math.inf,
        workers: int | None = None,
        progress: bool = True,
    ) -> Posterior:
        """Each chain ends after its iterations, or with the first batch that finds its `seconds` gone."""
        recorder, deadlines = recorder or Recorder(), [math.inf] * len(self._starts)

        def chain(index: int) -> Iterator[Batch]:
            deadlines[index] = time.monotonic() + seconds
            yield from self._batches(index, recorder)

        def receive(index: int, batch: Batch) -> bool:
            goes_on = time.monotonic() < deadlines[index]
            recorder.take(index, batch, is_last=not goes_on or batch.done == self._iterations)
            self._kept[index].take(batch)
            advance(batch.done - self.done[index])
            self.done[index], self.last_points[index] = batch.done, batch.points[-1]
            return goes_on

        with progress_bar(len(self._starts) * self._iterations, progress) as advance:
            run_side_by_side([chain(index) for index in range(len(self._starts))], receive, workers)
        return Posterior.of(self._sampler, self._seed, self._kept)

    def _batches(self, index: int, recorder: Recorder) -> Iterator[Batch]:
        start = self._starts[index]
        generator = generator_for(self._seed, start.number, *start.history)
        if isinstance(self._sampler, Nuts):
            return self._sampler.chain(generator, start.point)
        return self._sampler.chain(
            generator, lambda: [self._kept[index].stride, *recorder.strides(index)], start.point, start.scale
        )


def _sampler_for(target: Target, settings: SamplerSettings, covariance: Floats | None) -> Nuts | Metropolis:
    if isinstance(settings, NutsSettings):
        return Nuts(target, settings, covariance)
    if covariance is None:
        raise InputError("the Metropolis sampler needs a fit with standard deviations; NUTS can do without")
    return Metropolis(target, settings, covariance)
