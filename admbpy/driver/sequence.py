"""ADMB's sequence of a run: the phases, the Hessian, profiles, a chain, and the model's last word.

The later stages are imported only when they are asked for, so that a plain fit starts quickly.
"""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from admbpy.driver import outputs
from admbpy.driver.flags import Flags
from admbpy.driver.gradient_table import format_gradient_table
from admbpy.driver.opening import open_session
from admbpy.driver.options import Options
from admbpy.driver.session import Session
from admbpy.driver.status import StatusLine
from admbpy.errors import InputError
from admbpy.files.admodel import read_hes
from admbpy.files.text import find_file
from admbpy.inference.fitting import FitSettings, Phase, run_phases
from admbpy.inference.optimise import Point
from admbpy.inference.result import Fit
from admbpy.model.definition import Model, Run

_MOST_ESTIMATES_PRINTED = 30


def run_model(
    model_class: type[Model], name: str, flags: Flags, command: list[str], warned: Sequence[str] = ()
) -> bool:
    """Returns false if the fit's verdict is a failure. `warned` grows by each warning that the user is shown."""
    flags.check(name, model_class.own_flags)
    options, status = Options.of(flags), StatusLine()
    with status.shown(not options.quiet):
        status.text = "Reading the data"
        session = open_session(model_class, name, flags, options)
        session.command, session.warned, session.status = command, warned, status
        _run_stages(session)
    if session.locked:
        raise session.locked
    return session.fit is None or session.fit.verdict.ok


def _run_stages(session: Session) -> None:
    options, status = session.options, session.status
    if options.chain and options.fit:
        from admbpy.driver.sampling import check_chain_inputs

        check_chain_inputs(session, options.chain)
    if options.report:
        from admbpy.driver.page import begin_page

        plan = begin_page(session)
    if options.fit:
        _fit(session)
    status.text = ""  # chains and refits have bars of their own
    if options.mceval:
        from admbpy.driver.sampling import evaluate_draws

        evaluate_draws(session)
    _explore(session)
    if options.report:
        from admbpy.driver.page import write_page

        write_page(session, plan)
    status.text = "Finishing"
    _finish(session)


def _fit(session: Session) -> None:
    options = session.options
    steps = options.newton_steps
    phase = _run_phases(session, _for_newton_steps(session, steps) if steps else options.settings)
    if options.gradient_table:
        session.say(format_gradient_table(phase.point))
    session.latest = phase.evaluation
    session.status.text = "Finding the Hessian and the standard deviations"
    session.fit = fit = Fit.of(phase, hessian=options.hessian)
    outputs.write_uncertainty(session, fit)

    rows = fit.uncertainty
    if rows and rows.n_parameters <= _MOST_ESTIMATES_PRINTED and options.estimates_table:
        width = max(map(len, rows.labels[: rows.n_parameters]), default=0)
        for i in range(rows.n_parameters):
            session.say(f"  {rows.labels[i]:<{width}} {rows.values[i]:12.6g}  SD {rows.sd[i]:.4g}")
    session.say(str(fit.verdict))
    sound = fit.verdict.ok and fit.verdict.converged
    if sound and (headline := session.problem.model.headline(phase.evaluation.run)):
        session.say(headline)


def _run_phases(session: Session, settings: FitSettings) -> Phase:
    """Write each phase's files as it ends, and return the last."""
    status, every, last = session.status, session.options.print_every, session.last_phase
    status.text = stage = f"Phase {min(settings.first_phase, last)} of {last}"

    def show(evaluations: int, best: Point) -> None:
        line = f"evaluation {evaluations}: objective {best.value:.6f}, gradient {best.max_gradient:.2e}"
        status.text = f"{stage}, {line}"
        if every and evaluations % every == 0:
            session.say(f"  {line}")

    for phase in run_phases(session.problem, settings, show):
        outputs.write_phase(session, phase)
        number, count, value = phase.objective.phase, phase.n_parameters, phase.evaluation.objective
        status.text = stage = f"Phase {min(number + 1, last)} of {last}"
        session.say(f"Phase {number}: {count} parameter{'s' * (count != 1)}, objective {value:.6f}")
    return phase


def _for_newton_steps(session: Session, steps: int) -> FitSettings:
    """Move the session's start to the last run's estimate, and return the settings that step on from there."""
    problem, last = session.problem, session.last_phase
    if not find_file(outputs.HESSIAN):
        session.say(f"There is no {outputs.HESSIAN} from an earlier run, so the model is fitted first.")
        return session.settings
    estimated, earlier = problem.layout.active(last) & ~problem.layout.random, read_hes(outputs.HESSIAN)
    if earlier.estimates is None or len(earlier.estimates) != estimated.sum():
        raise InputError(
            f"{outputs.HESSIAN}: does not hold estimates of this model's {estimated.sum()} parameters"
        )
    start = problem.start.copy()
    start[estimated] = earlier.estimates
    session.problem = replace(problem, start=start)
    return replace(session.settings, first_phase=last, maxfn=[steps + 1], newton_steps=steps)


def _explore(session: Session) -> None:
    """Profiles and chains, which ADMB too skips after a failed Hessian."""
    options, fit = session.options, session.fit
    if (options.profiles or options.chain) and fit and _is_unusable(fit):
        session.say("Profiles and chains are skipped, because the fit failed.")
        return
    if options.profiles and fit:
        from admbpy.driver.profiles import run_profiles

        run_profiles(session, fit)
    if options.chain:
        from admbpy.driver.sampling import run_chains

        run_chains(session, options.chain)


def _is_unusable(fit: Fit) -> bool:
    """Parameters that are not identified fail the verdict, but a chain may be just what they need."""
    no_inverse = fit.curvature is not None and fit.uncertainty is None
    return fit.verdict.converged is False or bool(fit.verdict.faults) or no_inverse


def _finish(session: Session) -> None:
    problem, latest, fit = session.problem, session.latest, session.fit
    p = latest.p if latest else problem.layout.unpack(problem.start)
    run = latest.run if latest else Run(problem.layout, problem.layout.last_phase, True)
    if fit and fit.curvature:
        run.hessian = fit.curvature.hessian
        run.log_determinant = fit.curvature.log_determinant if fit.uncertainty else 0.0
    if fit and fit.uncertainty:
        run.uncertainty, names = fit.uncertainty, np.array(fit.uncertainty.file_names)
        run.sd = {quantity.name: fit.uncertainty.sd[names == quantity.name] for quantity in fit.quantities}
    problem.model.final(p, run)
