"""ADMB's sequence of a run: the phases, the Hessian, profiles, a chain, and the model's last word."""

from dataclasses import replace

import numpy as np

from admbpy.driver import outputs
from admbpy.driver.flags import Flags
from admbpy.driver.gradient_table import format_gradient_table
from admbpy.driver.session import Session, open_session
from admbpy.errors import InputError
from admbpy.files.admodel import read_hes
from admbpy.inference.fitting import run_phases
from admbpy.inference.optimise import Point, Progress
from admbpy.inference.result import Fit
from admbpy.model.definition import Model, Run

_CHAIN_FLAGS = ("-mcmc", "-mcmc2", "-nuts", "-rwm")
_MOST_ESTIMATES_PRINTED = 30


def run_model(model_class: type[Model], name: str, flags: Flags, command: list[str]) -> bool:
    """Returns false if the fit's verdict is a failure."""
    session = open_session(model_class, name, flags, command)
    if "--report" in flags:
        from admbpy.driver.page import begin_page

        begin_page(session)
    if "-mceval" in flags:
        from admbpy.driver.sampling import evaluate_draws

        evaluate_draws(session)
    else:
        if "-noest" not in flags:
            _fit(session)
        _explore(session)
    if "--report" in flags:
        from admbpy.driver.page import write_page

        write_page(session)
    _finish(session)
    return session.fit is None or session.fit.verdict.ok


def _finish(session: Session) -> None:
    problem, latest, fit = session.problem, session.latest, session.fit
    p = latest.p if latest else problem.layout.unpack(problem.start)
    run = latest.run if latest else Run(problem.layout, problem.layout.last_phase, True)
    if fit and fit.curvature:
        run.hessian = fit.curvature.hessian
    if fit and fit.uncertainty:
        names = np.array(fit.uncertainty.file_names)
        run.sd = {quantity.name: fit.uncertainty.sd[names == quantity.name] for quantity in fit.quantities}
    problem.model.final(p, run)


def _fit(session: Session) -> None:
    flags = session.flags
    if "-hess_step" in flags:
        _resume_for_newton_steps(session)
    for phase in run_phases(session.problem, session.settings, _progress(session)):
        outputs.write_phase(session, phase)
        count, value = phase.n_parameters, phase.evaluation.objective
        session.say(
            f"Phase {phase.objective.phase}: {count} parameter{'s' * (count != 1)}, objective {value:.6f}"
        )
    if flags.integer("-display") == 2:
        session.say(format_gradient_table(phase.point))
    session.latest = phase.evaluation
    session.fit = fit = Fit.of(phase, hessian="-nohess" not in flags and "-est" not in flags)
    outputs.write_uncertainty(session, fit)

    rows = fit.uncertainty
    if rows and rows.n_parameters <= _MOST_ESTIMATES_PRINTED and "-nox" not in flags:
        width, shown = max(map(len, rows.labels[: rows.n_parameters])), range(rows.n_parameters)
        session.say(
            "\n".join(
                f"  {rows.labels[i]:<{width}} {rows.values[i]:12.6g}  SD {rows.sd[i]:.4g}" for i in shown
            )
        )
    session.say(str(fit.verdict))
    if (
        fit.verdict.ok
        and fit.verdict.converged
        and (headline := session.problem.model.headline(phase.evaluation.run))
    ):
        session.say(headline)


def _resume_for_newton_steps(session: Session) -> None:
    flags, problem = session.flags, session.problem
    session.settings = replace(session.settings, crit=[flags.number("-hess_step_tol", 1e-12, least=0)])
    if not outputs.HESSIAN.is_file():
        session.say(f"There is no {outputs.HESSIAN} from an earlier run, so the model is fitted first.")
        return
    last = session.settings.last_phase or problem.layout.last_phase
    estimated, earlier = problem.layout.active(last) & ~problem.layout.random, read_hes(outputs.HESSIAN)
    if earlier.estimates is None or len(earlier.estimates) != estimated.sum():
        raise InputError(
            f"{outputs.HESSIAN}: does not hold estimates of this model's {estimated.sum()} parameters"
        )
    start = problem.start.copy()
    start[estimated] = earlier.estimates
    session.problem = replace(problem, start=start)
    steps = flags.integer("-hess_step", 5, least=1)
    session.settings = replace(session.settings, first_phase=last, maxfn=[steps + 1], newton_steps=steps)


def _progress(session: Session) -> Progress | None:
    every = session.flags.integer("-iprint", 0, least=0)

    def show(evaluations: int, best: Point) -> None:
        if evaluations % every == 0:
            session.say(
                f"  evaluation {evaluations}: objective {best.value:.6f}, gradient {best.max_gradient:.2e}"
            )

    return show if every else None


def _explore(session: Session) -> None:
    """Profiles and chains, which ADMB too skips after a failed Hessian."""
    flags, fit = session.flags, session.fit
    wants_chain = any(flag in flags for flag in _CHAIN_FLAGS)
    if "-est" in flags or not (wants_chain or "-lprof" in flags):
        return
    if fit and not fit.verdict.ok and (fit.uncertainty is None):
        session.say("Profiles and chains are skipped, because the fit failed.")
        return
    if "-lprof" in flags:
        from admbpy.driver.profiles import run_profiles

        run_profiles(session)
    if wants_chain:
        from admbpy.driver.sampling import run_chains

        run_chains(session)
