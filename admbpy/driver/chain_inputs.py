"""What a chain takes from the command line and from earlier runs: its settings, its start and its covariance."""

import warnings

import numpy as np

from admbpy.arrays import Floats
from admbpy.driver.flags import Flags
from admbpy.driver.outputs import COVARIANCE, HESSIAN
from admbpy.driver.session import Session
from admbpy.errors import AdmbWarning, InputError
from admbpy.files.admodel import MatrixFile, read_cov, read_hes
from admbpy.files.dat import TokenStream
from admbpy.files.text import find_file
from admbpy.inference.sampling import metropolis, nuts
from admbpy.inference.sampling.target import Target

_METROPOLIS_ONLY = ("-mcscale", "-mcnoscale", "-mcrb", "-mcmult", "-mcprobe", "-mcgrope", "-mcu")
_NUTS_ONLY = (
    *("-max_treedepth", "-adapt_delta", "-hyeps", "-adapt_mass", "-adapt_mass_dense"),
    *("-adapt_init_buffer", "-adapt_term_buffer", "-adapt_window"),
)


def _iterations(flags: Flags, default: int) -> int:
    return int(flags.integer("-mcmc2", flags.integer("-mcmc", default, least=1), least=1))


def _within(flags: Flags, flag: str, default: float | None, low: float, high: float) -> float:
    value = flags.number(flag, default)
    if flags.text(flag) is not None and not low < value < high:
        limit = f" and under {high:g}" if high < np.inf else ""
        raise InputError(f"{flag} {flags.text(flag)}: this needs a number over {low:g}{limit}")
    return value


def _warn_of_idle(flags: Flags, others: tuple[str, ...], why: str) -> None:
    for flag in others:
        if flag in flags:
            warnings.warn(f"{flag} has no effect {why}", AdmbWarning, stacklevel=2)


def nuts_settings(flags: Flags) -> nuts.NutsSettings:
    if "-rwm" in flags:
        raise InputError("-nuts and -rwm are two samplers; give one of them")
    _warn_of_idle(flags, _METROPOLIS_ONLY, "with -nuts")
    usual = nuts.NutsSettings()
    iterations = _iterations(flags, usual.iterations)
    halved = (flags.text("-mcmc") or flags.text("-mcmc2")) and "-mcr" not in flags
    warmup = flags.integer("-warmup", iterations // 2 if halved else usual.warmup, least=0)
    if "-mcr" in flags:  # the tuning was not saved, so it is done again, before the iterations asked for
        iterations += warmup
    if warmup > iterations:
        raise InputError(
            f"-warmup {warmup} is more than the chain's {iterations} iterations, which include it"
        )
    depth = flags.integer("-max_treedepth", usual.max_depth, least=1)
    if depth > nuts.MAX_DEPTH:
        raise InputError(f"-max_treedepth {depth}: the most is {nuts.MAX_DEPTH}")
    return nuts.NutsSettings(
        iterations=iterations,
        warmup=warmup,
        acceptance=_within(flags, "-adapt_delta", usual.acceptance, 0, 1),
        max_depth=depth,
        step_size=_within(flags, "-hyeps", None, 0, np.inf),
        dense="-adapt_mass" not in flags or "-adapt_mass_dense" in flags,
        first_buffer=flags.integer("-adapt_init_buffer", usual.first_buffer, least=0),
        last_buffer=flags.integer("-adapt_term_buffer", usual.last_buffer, least=0),
        window=flags.integer("-adapt_window", usual.window, least=2),
        unit_metric="-mcdiag" in flags,
    )


def metropolis_settings(flags: Flags) -> metropolis.MetropolisSettings:
    _warn_of_idle(flags, _NUTS_ONLY, "without -nuts")
    usual = metropolis.MetropolisSettings()
    iterations = _iterations(flags, usual.iterations)
    warmup = flags.integer("-warmup", iterations // 2 if "-rwm" in flags else usual.warmup, least=0)
    weakening = flags.integer("-mcrb", 5, least=1) if "-mcrb" in flags else None
    if weakening and weakening > 9:
        raise InputError(f"-mcrb {weakening}: this needs a whole number from 1 to 9")
    probing = [_within(flags, flag, 0.05, 0, 0.5) for flag in ("-mcprobe", "-mcgrope") if flag in flags]
    return metropolis.MetropolisSettings(
        iterations=iterations,
        warmup=0 if "-mcnoscale" in flags or "-mcr" in flags else flags.integer("-mcscale", warmup, least=0),
        multiplier=_within(flags, "-mcmult", 1.0, 0, np.inf),
        weakening=weakening,
        probing=probing[0] if probing else 0.0,
        uniform="-mcu" in flags,
    )


def last_phase(session: Session) -> int:
    return session.settings.last_phase or session.problem.layout.last_phase


def target_of(session: Session) -> Target:
    """It starts at the estimate; with no fit in this run, -nuts and -rwm find that in admodel.hes."""
    flags, problem, fit, phase = session.flags, session.problem, session.fit, last_phase(session)
    values = (fit.values if fit else problem.start).copy()
    fitted = fit is not None and fit.verdict.converged is not None
    if not fitted and ("-nuts" in flags or "-rwm" in flags) and find_file(HESSIAN):
        estimated = problem.layout.active(phase) & ~problem.layout.random
        earlier = _matching(read_hes(HESSIAN), str(HESSIAN), int(estimated.sum()))
        if earlier.estimates is not None:
            values[estimated] = earlier.estimates
    return Target.of(problem, values, phase, session.settings.engine, joint="-mcmc2" in flags)


def covariance_of(session: Session, target: Target) -> Floats | None:
    """From this run's fit, or else from admodel.cov. None only for NUTS, which can do without."""
    flags = session.flags
    if "-mcdiag" in flags:
        return None if "-nuts" in flags else np.ones(len(target))
    if session.fit and (covariance := target.covariance(session.fit)) is not None:
        return covariance
    has_effects = bool(target.problem.layout.random[target.sampled].any())
    if has_effects or not find_file(COVARIANCE):
        if "-nuts" in flags:
            return None
        lack = f"{COVARIANCE} has no random effects" if has_effects else f"there is no {COVARIANCE}"
        raise InputError(
            f"the chain needs a covariance, and {lack}; fit with a Hessian, or use -mcdiag or -nuts"
        )
    session.inputs.append(COVARIANCE)
    earlier = _matching(read_cov(COVARIANCE), str(COVARIANCE), len(target))
    covariance = 0.5 * (earlier.matrix + earlier.matrix.T) * np.outer(earlier.slope, earlier.slope)
    try:
        if np.isfinite(np.linalg.cholesky(covariance)).all():
            return covariance
    except np.linalg.LinAlgError:
        pass
    raise InputError(f"{COVARIANCE}: the covariance is not positive definite; fit again, or use -mcdiag")


def _matching(file: MatrixFile, name: str, n: int) -> MatrixFile:
    if len(file.slope) != n:
        raise InputError(
            f"{name}: is for {len(file.slope):,} parameters, but this model has {n:,}; fit it again"
        )
    return file


def pinned_start(session: Session, target: Target) -> Floats | None:
    """-mcpin's file holds the sampled parameters. A .par, which has the fixed ones too, is also understood."""
    if "-mcpin" not in session.flags:
        return None
    name = session.flags.text("-mcpin")
    if (path := find_file(name)) is None:
        raise InputError(f"{name}: no such file")
    stream = TokenStream(path)
    session.inputs.append(path)
    try:
        values = np.array(list(iter(stream.number, None)))
    except ValueError as cause:
        raise InputError(f"{path}, line {stream.line}: {cause}") from None
    if len(values) == len(target.sampled):
        values = values[target.sampled]
    if len(values) != len(target):
        raise InputError(
            f"{path}: has {len(values):,} values, but the chain samples {len(target):,} parameters"
        )
    return target.inside(values)
