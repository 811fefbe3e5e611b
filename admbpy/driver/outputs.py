"""Writes a fit's files and removes those that it has made untrue."""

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
from admbpy.files.writing import Content
from admbpy.inference.fitting import Phase
from admbpy.inference.result import Fit

HESSIAN, COVARIANCE = "admodel.hes", "admodel.cov"
MAX_COR_ROWS = 5_000  # the file grows as the square of this: 100 MB here


def write_phase(session: Session, phase: Phase) -> None:
    """The .par, .bar and .rep files, or for an earlier phase .p01, .b01 and .r01."""
    objective, evaluation, values = phase.objective, phase.evaluation, phase.values
    par, bar, rep = (
        session.file_name(last if objective.last_phase else f"{last[0]}{objective.phase:02d}")
        for last in ("par", "bar", "rep")
    )
    header = phase.n_parameters, evaluation.objective, phase.point.max_gradient
    estimates: dict[str, Content] = {
        par: format_par(session.problem.layout, values, *header),
        bar: format_bar(values),
    }
    # As in ADMB the report comes after these, since a template may read them, or write the .rep file itself.
    session.write({**estimates, **dict.fromkeys([rep, *_outdated_by(phase, session)])})
    report = io.StringIO()
    evaluation.run.gradient, evaluation.run.converged = phase.point.gradient, phase.converged
    try:
        session.problem.model.write_report(evaluation.p, evaluation.run, report)
    finally:  # a template may call exit() in its report
        if report.getvalue() or (session.problem.model.always_reports and not Path(rep).exists()):
            session.write({rep: report.getvalue()})


def _outdated_by(phase: Phase, session: Session) -> list[str]:
    """With -nohess, a chain still needs admodel.cov, and adnuts reads the .cor file after -maxfn 0."""
    if not phase.objective.last_phase:
        return []
    if session.options.hessian:
        return [*_tables_of_uncertainty(session), HESSIAN, COVARIANCE]
    keeps = phase.converged is None or _same_fit(Path(session.file_name("par")), phase)
    return [] if keeps else _tables_of_uncertainty(session)


def _same_fit(par: Path, phase: Phase) -> bool:
    """A rerun with -nohess, as before a chain, keeps the standard deviations of an identical fit."""
    with contextlib.suppress(InputError):
        earlier = read_par(par)
        same_value = math.isclose(earlier.objective, phase.evaluation.objective, rel_tol=1e-9, abs_tol=1e-7)
        return same_value and earlier.n_parameters == phase.n_parameters
    return False


def _tables_of_uncertainty(session: Session) -> list[str]:
    return [session.file_name(suffix) for suffix in ("std", "cor", "eva")]


def write_uncertainty(session: Session, fit: Fit) -> None:
    curvature, rows = fit.curvature, fit.uncertainty
    if not curvature:
        if not fit.verdict.ok:
            session.write(dict.fromkeys([*_tables_of_uncertainty(session), HESSIAN, COVARIANCE]))
        return
    logistic, layout = session.settings.logistic, fit.problem.layout
    estimates = fit.values[layout.active(fit.phase) & ~layout.random]
    files: dict[str, Content] = {
        HESSIAN: MatrixFile(curvature.hessian, logistic, curvature.slope, estimates).to_bytes(),
        session.file_name("eva"): format_eva(curvature.hessian, session.options.eigenvectors),
    }
    if rows is not None and curvature.inverse is not None:
        columns = rows.file_names, rows.values, rows.sd
        files[COVARIANCE] = MatrixFile(curvature.inverse, logistic, curvature.slope).to_bytes()
        if len(rows.values) <= MAX_COR_ROWS:
            files[session.file_name("cor")] = format_cor(
                *columns, rows.correlation, curvature.log_determinant
            )
        else:
            session.say(f"No .cor file is written, as it would have more than {MAX_COR_ROWS:,} rows.")
        files[session.file_name("std")] = format_std(
            *columns
        )  # last, as scripts take it for the sign of success
    session.write(files)
