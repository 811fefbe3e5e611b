"""What a chain takes from the fit or from earlier runs: its target, its start and its covariance."""

from pathlib import Path

import numpy as np

from admbpy.arrays import Floats
from admbpy.driver.chain_options import ChainOptions
from admbpy.driver.outputs import COVARIANCE, HESSIAN
from admbpy.driver.session import Session
from admbpy.errors import InputError
from admbpy.files.admodel import MatrixFile, read_cov, read_hes
from admbpy.files.dat import TokenStream
from admbpy.files.text import find_file
from admbpy.inference.sampling.target import Target


def target_of(session: Session, options: ChainOptions) -> Target:
    """It starts at the estimate; with no fit in this run, -nuts and -rwm find that in admodel.hes."""
    problem, fit, phase = session.problem, session.fit, session.last_phase
    values = (fit.values if fit else problem.start).copy()
    fitted = fit is not None and fit.verdict.converged is not None
    if not fitted and options.kind != "-mcmc" and find_file(HESSIAN):
        estimated = problem.layout.active(phase) & ~problem.layout.random
        earlier = _matching(read_hes(HESSIAN), HESSIAN, int(estimated.sum()))
        if earlier.estimates is not None:
            values[estimated] = earlier.estimates
    return Target.of(problem, values, phase, session.settings.engine, options.joint)


def covariance_of(session: Session, options: ChainOptions, target: Target) -> Floats | None:
    """From this run's fit, or else from admodel.cov. None only for NUTS, which can do without."""
    if options.unit_covariance:
        return None if options.kind == "-nuts" else np.ones(len(target))
    if session.fit and (covariance := target.covariance(session.fit)) is not None:
        return covariance
    has_effects = bool(target.problem.layout.random[target.sampled].any())
    if has_effects or not find_file(COVARIANCE):
        if options.kind == "-nuts":
            return None
        lack = f"{COVARIANCE} has no random effects" if has_effects else f"there is no {COVARIANCE}"
        raise InputError(
            f"the chain needs a covariance, and {lack}; fit with a Hessian, or use -mcdiag or -nuts"
        )
    session.inputs.append(Path(COVARIANCE))
    earlier = _matching(read_cov(COVARIANCE), COVARIANCE, len(target))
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


def pinned_start(session: Session, options: ChainOptions, target: Target) -> Floats | None:
    """-mcpin's file holds the sampled parameters. A .par, which has the fixed ones too, is also understood."""
    if (name := options.start_file) is None:
        return None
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
