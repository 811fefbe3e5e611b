"""Sampling and profiling from Python. Nothing here writes a file."""

import warnings
from collections.abc import Callable, Iterable

import numpy as np
from threadpoolctl import threadpool_limits

from admbpy.api import Data, Start, prepare
from admbpy.api import fit as fit_model
from admbpy.errors import AdmbWarning, InputError
from admbpy.inference.fitting import FitSettings, last_phase
from admbpy.inference.profile import Profile, Profiler
from admbpy.inference.result import Fit
from admbpy.inference.sampling import metropolis, nuts
from admbpy.inference.sampling.chains import (
    DEFAULT_SEED,
    MAX_CHAINS,
    Batch,
)
from admbpy.inference.sampling.result import Posterior
from admbpy.inference.sampling.runner import ChainRunner, ChainStart, Recorder, SamplerSettings
from admbpy.inference.sampling.target import Target
from admbpy.loading import ModelLike

__all__ = ["Posterior", "Profile", "profile", "sample"]


def sample(
    model: ModelLike | Fit,
    data: Data = None,
    *,
    sampler: str = "nuts",
    chains: int = 4,
    draws: int = 3_000,
    warmup: int | None = None,
    thin: int = 1,
    seed: int = DEFAULT_SEED,
    start: Start = None,
    from_mode: bool = True,
    adapt_delta: float = 0.8,
    max_treedepth: int = 12,
    dense: bool = True,
    random: str | Iterable[str] = (),
    laplace: bool = False,
    engine: str = "compiled",
    workers: int | None = None,
    progress: bool | Callable[[float], object] = True,
) -> Posterior:
    """Draw from the density exp(-objective), within the parameters' bounds.

    Parameters
    ----------
    model, data, start, random, engine
        As for `admbpy.fit`. `model` may also be a `Fit`, which saves fitting it again.
    sampler : {"nuts", "metropolis"}
    chains : int
    draws, warmup, thin : int
        Each chain adapts for `warmup` iterations, then keeps one in every `thin` until it has `draws`.
    seed : int
        The same seed gives the same draws on any number of workers.
    from_mode : bool
        Whether to fit the model first. If not, NUTS sets out from the starting values.
    adapt_delta, max_treedepth, dense
        NUTS's target acceptance rate, the depth of its largest tree, and whether its metric has correlations.
    laplace : bool
        Whether to integrate random effects out, instead of sampling them with the rest.
    workers : int, optional
        How many chains run at once. By default, one a core.
    progress : bool or callable
        Whether to show a bar. Or a function, which is called with the share done and may raise to end the run.

    Returns
    -------
    Posterior
        If the chains have not mixed, it warns and `ok` is false.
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
            fit = Fit.of(last_phase(problem, FitSettings(engine, confirm_gradient=False)))
    # A failed search may have ended anywhere: in the neck of a funnel, say.
    if fit and from_mode and (fit.verdict.ok or fit.uncertainty):
        target = Target.of(problem, fit.values, fit.phase, engine, joint=not laplace)
        covariance = target.covariance(fit)
    else:
        phase = fit.phase if fit else problem.layout.last_phase
        target, covariance = Target.of(problem, problem.start, phase, engine, joint=not laplace), None

    iterations = warmup + draws * thin
    settings: SamplerSettings = metropolis.MetropolisSettings(iterations, warmup)
    if sampler == "nuts":
        settings = nuts.NutsSettings(iterations, warmup, adapt_delta, max_treedepth, dense=dense)
    starts = [ChainStart(number) for number in range(1, chains + 1)]
    runner = ChainRunner(target, settings, covariance, starts, seed=seed, thin=thin, warmup=warmup)
    watcher = _ShareDone(progress, chains * iterations) if callable(progress) else None
    import scipy.linalg  # noqa: F401  (the limit below reaches only the libraries already loaded)

    with threadpool_limits(1):  # BLAS adds up in an order that depends on its number of threads
        posterior = runner.run(watcher, workers=workers, progress=watcher is None and bool(progress))
    for message in posterior.warnings:
        warnings.warn(message, AdmbWarning, stacklevel=2)
    return posterior


class _ShareDone(Recorder):
    def __init__(self, tell: Callable[[float], object], iterations: int) -> None:
        self._tell, self._iterations = tell, iterations
        self._done: dict[int, int] = {}

    def take(self, chain: int, batch: Batch, is_last: bool) -> None:
        self._done[chain] = batch.done
        self._tell(sum(self._done.values()) / self._iterations)


def profile(
    model: ModelLike | Fit, name: str, data: Data = None, *, level: float = 0.95, engine: str = "compiled"
) -> Profile:
    """Profile the likelihood of one parameter or derived quantity.

    Parameters
    ----------
    model, data, engine
        As for `admbpy.fit`. `model` may also be a `Fit`, which saves fitting it again.
    name : str
        A row of the fit's table, such as "q" or "N[2014]".
    level : float
        The interval's confidence level.

    Returns
    -------
    Profile
        The curve, and the interval from `lower` to `upper`.
    """
    if isinstance(model, Fit) and data is not None:
        raise InputError("a fit has its own data; pass the model to change them")
    fit = model if isinstance(model, Fit) else fit_model(model, data, engine=engine)
    result = Profiler(fit, engine).profile(name, level)
    for message in result.warnings:
        warnings.warn(message, AdmbWarning, stacklevel=2)
    return result
