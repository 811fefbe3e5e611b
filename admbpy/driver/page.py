"""`--report`: hands what a run has found to its page."""

import argparse
import warnings
from pathlib import Path

from admbpy.driver.session import Session
from admbpy.errors import AdmbWarning, InputError
from admbpy.report.assessment.assembly import Findings, Plan, assemble
from admbpy.report.page import tables_folder
from admbpy.salmon.goals import GoalRange
from admbpy.stocks.spans import parse_span


def begin_page(session: Session) -> Plan:
    goal, previous = session.flags.text("--goal"), session.flags.text("--previous")
    try:
        given = GoalRange(*parse_span(goal), "the one given on the command line") if goal else None
    except argparse.ArgumentTypeError as error:
        raise InputError(f"--goal {error}") from None
    model = type(session.problem.model)
    return Plan.of(model, session.inputs, session.table, given, Path(previous) if previous else None)


def write_page(session: Session, plan: Plan) -> None:
    if session.fit is None and session.chain is None:
        warnings.warn(
            "--report writes nothing, as this run has no fit and no chain", AdmbWarning, stacklevel=2
        )
        return
    model, latest = session.problem.model, session.latest
    found = Findings(
        name=session.name,
        command=session.command,
        files_read=[*session.inputs, *getattr(model, "files_read", ())],
        warned=session.warned,
        engine=session.settings.engine,
        fit=session.fit,
        headline=lambda: model.headline(latest.run) if latest else "",
        profiles=session.profiles,
        chain=session.chain,
    )
    # A chain that is run later, with -noest, must not take the place of the fit's page.
    name = f"{session.name}.html" if session.fit else f"{session.name}_chain.html"
    written = assemble(plan, found, session.say).write(session.folder / name)
    session.say(f"Report: {written}, with its tables in {tables_folder(written)}")
