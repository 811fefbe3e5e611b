"""Sampling and profiling from Python. Nothing here writes a file."""

import os
import warnings
from collections.abc import Iterable, Mapping
from typing import Any

from admbpy.api import prepare
from admbpy.errors import AdmbWarning
from admbpy.inference.fitting import Settings, run_phases
from admbpy.inference.result import Fit
from admbpy.inference.sampling import nuts
from admbpy.inference.sampling.chains import (
    DEFAULT_SEED,
    Batch,
    generator_for,
    run_side_by_side,
)
from admbpy.inference.sampling.result import Posterior
from admbpy.inference.sampling.target import Target
from admbpy.loading import ModelLike


def sample(
    model: ModelLike | Fit,
    data: Any = None,
    *,
    sampler: str = "nuts",
    chains: int = 4,
    draws: int = 1_000,
    warmup: int | None = None,
    thin: int = 1,
    seed: int = DEFAULT_SEED,
    start: Mapping[str, Any] | str | os.PathLike[str] | None = None,
    from_mode: bool = True,
    adapt_delta: float = 0.8,
    max_treedepth: int = 12,
    dense: bool = True,
    random: str | Iterable[str] = (),
    engine: str = "compiled",
    workers: int | None = None,
    progress: bool = True,
) -> Posterior:
    """Draw from the posterior."""
    fit, covariance = None, None
    if isinstance(model, Fit):
        fit = model
    else:
        problem = prepare(model, data, start, random)
        if from_mode:
            *_, last = run_phases(problem, Settings(engine, confirm_gradient=False))
            fit = Fit.of(last)
    if fit and fit.uncertainty:
        target = Target(fit.problem, fit.values, fit.phase, engine)
        covariance = fit.uncertainty.covariance[: len(target), : len(target)]
    else:
        problem = fit.problem if fit else problem
        target = Target(problem, problem.start, problem.layout.last_phase, engine)
    warmup = 1000 if warmup is None else warmup
    settings = nuts.NutsSettings(warmup + draws * thin, warmup, adapt_delta, max_treedepth, dense=dense)
    source = nuts.Nuts(target, settings, covariance)
    kept: list[list[Batch]] = [[] for _ in range(chains)]

    def receive(index: int, batch: Batch) -> bool:
        kept[index].append(batch.every(thin, warmup))
        return True

    run_side_by_side([source.chain(generator_for(seed, k + 1)) for k in range(chains)], receive, workers)
    result = Posterior.of(target, sampler, seed, kept, nuts.STATISTICS, max_treedepth)
    for message in result.warnings:
        warnings.warn(message, AdmbWarning, stacklevel=2)
    return result
