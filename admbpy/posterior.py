"""Sampling and profiling from Python. Nothing here writes a file."""

import os
import warnings
from collections.abc import Iterable, Mapping
from typing import Any

import numpy as np
from threadpoolctl import threadpool_limits

from admbpy.api import fit as fit_model
from admbpy.api import prepare
from admbpy.errors import AdmbWarning, InputError
from admbpy.inference.fitting import FitSettings, run_phases
from admbpy.inference.profile import Profile, Profiler
from admbpy.inference.result import Fit
from admbpy.inference.sampling import metropolis, nuts
from admbpy.inference.sampling.chains import (
    DEFAULT_SEED,
    MAX_CHAINS,
    Batch,
    generator_for,
    progress_bar,
    run_side_by_side,
)
from admbpy.inference.sampling.result import Posterior
from admbpy.inference.sampling.target import Target
from admbpy.inference.sampling.thinning import Draws
from admbpy.loading import ModelLike

__all__ = ["Posterior", "Profile", "profile", "sample"]


def sample(
    model: ModelLike | Fit,
    data: Any = None,
    *,
    sampler: str = "nuts",
    chains: int = 4,
    draws: int = 3_000,
    warmup: int | None = None,
    thin: int = 1,
    seed: int = DEFAULT_SEED,
    start: Mapping[str, Any] | str | os.PathLike[str] | None = None,
    from_mode: bool = True,
    adapt_delta: float = 0.8,
    max_treedepth: int = 12,
    dense: bool = True,
    random: str | Iterable[str] = (),
    laplace: bool = False,
    engine: str = "compiled",
    workers: int | None = None,
    progress: bool = True,
) -> Posterior:
    """Draw from the density exp(-objective) within the bounds, with the "nuts" or "metropolis" sampler.

    Each chain adapts for `warmup` iterations, then keeps one in every `thin` until it has `draws`. A model is
    fitted first, unless `from_mode` is false: NUTS then sets out from the starting values. Random effects are
    sampled with the rest, or with `laplace` integrated out. Chains that have not mixed warn, and `ok` is false.
    """
    if sampler not in ("nuts", "metropolis"):
        raise InputError(f"there is no sampler {sampler!r}; choose nuts or metropolis")
    if warmup is None:
        warmup = nuts.NutsSettings.warmup if sampler == "nuts" else metropolis.MetropolisSettings.warmup
    for name, value, least, most in (
        ("chains", chains, 1, MAX_CHAINS),
        ("draws", draws, 1, None),
        ("warmup", warmup, 0, None),
        ("thin", thin, 1, None),
        ("seed", seed, 0, None),
        ("max_treedepth", max_treedepth, 1, nuts.MAX_DEPTH),
        ("workers", 1 if workers is None else workers, 1, None),
    ):
        if not isinstance(value, int | np.integer) or value < least or (most and value > most):
            raise InputError(
                f"{name} must be a whole number from {least} {f'to {most}' if most else 'up'}, not {value!r}"
            )
    if not 0 < adapt_delta < 1:
        raise InputError(f"adapt_delta must be between 0 and 1, not {adapt_delta!r}")

    fit: Fit | None = None
    if isinstance(model, Fit):
        if data is not None or start is not None or random:
            raise InputError(
                "a fit has its own data, start and random effects; pass the model to change them"
            )
        problem, fit = model.problem, model
    else:
        problem = prepare(model, data, start, random)
        if from_mode:
            *_, last = run_phases(problem, FitSettings(engine, confirm_gradient=False))
            fit = Fit.of(last)
    # A failed search may have ended anywhere: in the neck of a funnel, say.
    if fit and from_mode and (fit.verdict.ok or fit.uncertainty):
        target = Target.of(problem, fit.values, fit.phase, engine, joint=not laplace)
        covariance = target.covariance(fit)
    else:
        phase = fit.phase if fit else problem.layout.last_phase
        target, covariance = Target.of(problem, problem.start, phase, engine, joint=not laplace), None

    iterations = warmup + draws * thin
    source: nuts.Nuts | metropolis.Metropolis
    generators = [generator_for(seed, number) for number in range(1, chains + 1)]
    if sampler == "nuts":
        settings = nuts.NutsSettings(iterations, warmup, adapt_delta, max_treedepth, dense=dense)
        source = nuts.Nuts(target, settings, covariance)
        batches = [source.chain(generator) for generator in generators]
    elif covariance is None:
        raise InputError("the Metropolis sampler needs a fit with standard deviations; NUTS can do without")
    else:
        source = metropolis.Metropolis(target, metropolis.MetropolisSettings(iterations, warmup), covariance)
        batches = [source.chain(generator, lambda: [thin]) for generator in generators]

    kept, done = [Draws(len(target), source.statistics, thin, warmup) for _ in batches], [0] * chains
    import scipy.linalg  # noqa: F401  (the limit below reaches only the libraries already loaded)

    # BLAS adds up in an order that depends on its number of threads.
    with threadpool_limits(1), progress_bar(chains * iterations, progress) as advance:

        def receive(index: int, batch: Batch) -> bool:
            kept[index].take(batch)
            advance(batch.done - done[index])
            done[index] = batch.done
            return True

        run_side_by_side(batches, receive, workers)
    posterior = Posterior.of(source, seed, kept)
    for message in posterior.warnings:
        warnings.warn(message, AdmbWarning, stacklevel=2)
    return posterior


def profile(
    model: ModelLike | Fit, name: str, data: Any = None, *, level: float = 0.95, engine: str = "compiled"
) -> Profile:
    """The likelihood profile and interval of one row of the fit's table, such as "q" or "N[2014]"."""
    if isinstance(model, Fit) and data is not None:
        raise InputError("a fit has its own data; pass the model to change them")
    fit = model if isinstance(model, Fit) else fit_model(model, data, engine=engine)
    result = Profiler(fit, engine).profile(name, level)
    for message in result.warnings:
        warnings.warn(message, AdmbWarning, stacklevel=2)
    return result
