"""Writes a fit's files in the working folder, and removes those that it has made untrue."""

import contextlib
import io
import math
from pathlib import Path

from admbpy.driver.session import Session
from admbpy.errors import InputError
from admbpy.files.admodel import MatrixFile
from admbpy.files.eva import format_eva
from admbpy.files.par import format_bar, format_par, read_par
from admbpy.files.std import format_cor, format_std
from admbpy.files.text import write_atomic
from admbpy.inference.fitting import Phase
from admbpy.inference.result import Fit

HESSIAN, COVARIANCE = Path("admodel.hes"), Path("admodel.cov")
MAX_COR_ROWS = 5_000  # the file grows as the square of this: 100 MB here


def write_phase(session: Session, phase: Phase) -> None:
    """The .par, .bar and .rep files, or for an earlier phase .p01, .b01 and .r01."""
    objective, evaluation, values = phase.objective, phase.evaluation, phase.values
    par, bar, rep = (
        session.path(last if objective.last_phase else f"{last[0]}{objective.phase:02d}")
        for last in ("par", "bar", "rep")
    )
    if objective.last_phase and phase.converged is not None and not _same_fit(par, phase):
        _remove_uncertainty(session)  # before the new .par, so that no interruption can leave them together
    header = phase.n_parameters, evaluation.objective, phase.point.max_gradient
    write_atomic(par, format_par(session.problem.layout, values, *header))
    write_atomic(bar, format_bar(values))
    rep.unlink(missing_ok=True)  # a template may leave `report` empty and write this file itself
    report = io.StringIO()
    evaluation.run.gradient = phase.point.gradient
    try:
        session.problem.model.write_report(evaluation.p, evaluation.run, report)
    finally:  # a template may call exit() in its report
        if report.getvalue():
            write_atomic(rep, report.getvalue())


def _same_fit(par: Path, phase: Phase) -> bool:
    """A rerun with -nohess, as before a chain, keeps the standard deviations of an identical fit."""
    with contextlib.suppress(InputError):
        earlier = read_par(par)
        same_value = math.isclose(earlier.objective, phase.evaluation.objective, rel_tol=1e-9, abs_tol=1e-7)
        return same_value and earlier.n_parameters == phase.n_parameters
    return False


def _remove_uncertainty(session: Session) -> None:
    for suffix in ("std", "cor", "eva"):
        session.path(suffix).unlink(missing_ok=True)


def write_uncertainty(session: Session, fit: Fit) -> None:
    curvature, rows = fit.curvature, fit.uncertainty
    if curvature or not fit.verdict.ok:
        _remove_uncertainty(session)
        HESSIAN.unlink(missing_ok=True)
        COVARIANCE.unlink(missing_ok=True)
    if not curvature:
        return
    logistic, layout = session.settings.logistic, fit.problem.layout
    estimates = fit.values[layout.active(fit.phase) & ~layout.random]
    write_atomic(HESSIAN, MatrixFile(curvature.hessian, logistic, curvature.slope, estimates).to_bytes())
    write_atomic(session.path("eva"), format_eva(curvature.hessian))
    if rows is None or curvature.inverse is None:
        return
    write_atomic(COVARIANCE, MatrixFile(curvature.inverse, logistic, curvature.slope).to_bytes())
    columns = rows.file_names, rows.values, rows.sd
    write_atomic(session.path("std"), format_std(*columns))
    if len(rows.values) <= MAX_COR_ROWS:
        write_atomic(session.path("cor"), format_cor(*columns, rows.correlation, curvature.log_determinant))
    else:
        session.say(f"No .cor file is written, as it would have more than {MAX_COR_ROWS:,} rows.")
