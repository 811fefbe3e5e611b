"""`--report`: gathers what a run has found, and writes its page."""

import argparse
import contextlib
import importlib
import os
import sys
import traceback
import warnings
from dataclasses import dataclass
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np

from admbpy.cli.main import WARNED
from admbpy.driver.session import Session
from admbpy.errors import AdmbWarning, InputError
from admbpy.inference.result import Fit
from admbpy.model.definition import Model
from admbpy.report import chain_page, fit_page
from admbpy.report.assessment import page as assessment_page
from admbpy.report.page import Input, Page, tables_folder
from admbpy.salmon.goals import GoalRange
from admbpy.stocks.assessment import Assessment, Rebuild, sensitivity
from admbpy.stocks.labels import Labels, recognise
from admbpy.stocks.preparing import table_module
from admbpy.stocks.spans import parse_span


@dataclass(frozen=True)
class _Plan:
    inputs: list[Input]
    river: Any  # the model's assessment.py, if it has one
    goal: GoalRange | None


def begin_page(session: Session) -> None:
    """Before the fit, which may take long, and may replace a file that it started from."""
    model = type(session.problem.model)
    river = _river(model)
    modules = [
        sys.modules.get(c.__module__) for c in model.__mro__ if issubclass(c, Model) and c is not Model
    ]
    modules += [table_module(model) if session.table else None, river]
    sources = [Path(file) for module in modules if (file := getattr(module, "__file__", None))]
    sources = getattr(model, "source_files", sources)  # a template, and what it includes
    inputs = [Input.of(path) for path in (*session.inputs, *sources) if path.is_file()]
    session.results["page"] = _Plan(inputs, river, _goal(session, river))


def _river(model: type[Model]) -> Any:
    table = table_module(model)
    if table is None or not Path(table.__file__ or "").with_name("assessment.py").is_file():
        return None
    return importlib.import_module(f"{table.__package__}.assessment")


def _goal(session: Session, river: Any) -> GoalRange | None:
    if given := session.flags.text("--goal"):
        if river is None:
            raise InputError(
                f"--goal: {session.name} has no assessment.py, so its report shows no escapement"
            )
        try:
            return GoalRange(*parse_span(given), "the one given on the command line")
        except argparse.ArgumentTypeError as error:
            raise InputError(f"--goal {error}") from None
    if river is None or river.GOAL is None:
        return None
    try:
        lower, upper = river.GOAL
        return GoalRange(float(lower), np.inf if upper is None else float(upper), river.GOAL_SOURCE)
    except (TypeError, ValueError, InputError):
        raise InputError(
            f"{river.__file__}: GOAL must be (lower, upper), (lower, None) or None, not {river.GOAL!r}; "
            "write 65000, with no comma"
        ) from None


def write_page(session: Session) -> None:
    plan, fit, chain = session.results["page"], session.fit, session.results.get("chain")
    if fit is None and chain is None:
        warnings.warn(
            "--report writes nothing, as this run has no fit and no chain", AdmbWarning, stacklevel=2
        )
        return
    title = plan.river.TITLE if plan.river else session.name
    subtitle, seed = "Model fit" if fit else "Chain", chain.seed if chain else None
    # Later stages read files too.
    later = [*session.inputs, *getattr(session.problem.model, "files_read", ())]
    unseen = [path for path in later if path.is_file() and path not in {one.path for one in plan.inputs}]
    page = Page(title, subtitle, command=session.command, seed=seed, inputs=[*plan.inputs, *unseen])
    data_notes = list(session.table.account) if session.table else []
    assessed = False
    if fit and plan.river and fit_page.is_sound(fit):
        try:
            data_notes += _assess(page, session, fit, plan)
            assessed = True
        except Exception as error:  # an edited model that its assessment.py no longer suits
            place = _place_in(plan.river.__file__, error)
            if place is None or os.environ.get("ADMBPY_DEBUG"):
                raise
            page.sections.clear()
            message = f"the report has no run or escapement: {place}: {type(error).__name__}: {error}"
            warnings.warn(message, AdmbWarning, stacklevel=2)
    if fit:
        verdict = fit_page.add_verdict(page, fit)
        if not assessed:
            for warning in _warnings(session):
                verdict.notice(warning)
            sound = fit_page.is_sound(fit) and not plan.river
            if headline := sound and session.latest and session.problem.model.headline(session.latest.run):
                verdict.text(headline)
        if chain and not chain.ok:
            verdict.notice("The chain is not reliable; see Chain, below.")
        for add in (
            fit_page.add_estimates,
            fit_page.add_bounds,
            fit_page.add_correlations,
            fit_page.add_derived,
        ):
            add(page, fit)
    if profiles := session.results.get("profiles"):
        chain_page.add_profiles(page, profiles)
    if chain:
        chain_page.add_chain(page, chain)
    if data_notes:
        page.section("Data").items(data_notes)
    # A chain that is run later, with -noest, must not take the place of the fit's page.
    written = page.write(f"{session.name}.html" if fit else f"{session.name}_chain.html")
    session.say(f"Report: {written}, with its tables in {tables_folder(written)}")


def _warnings(session: Session) -> list[str]:
    """What the console showed, but for what the chain's and the profiles' own sections say."""
    stages = [session.results.get("chain"), *session.results.get("profiles", {}).values()]
    elsewhere = {warning for stage in stages if stage for warning in stage.warnings}
    found = [f"During the run: {warning.rstrip('.')}." for warning in WARNED if warning not in elsewhere]
    if stock := session.table and session.table.stock:
        found += [f"In the data, {warning}." for warning in stock.warnings]
        found += [f"Left out, as asked: {', '.join(stock.dropped)}."] if stock.dropped else []
    return found


def _place_in(file: str, error: Exception) -> str | None:
    frames = [frame for frame in traceback.extract_tb(error.__traceback__) if frame.filename == file]
    if frames:
        return f"{Path(file).name}, line {frames[-1].lineno}"
    lacks_name = isinstance(error, AttributeError) and getattr(error.obj, "__file__", None) == file
    return Path(file).name if lacks_name else None


def _assess(page: Page, session: Session, fit: Fit, plan: _Plan) -> tuple[str, ...]:
    """Returns notes on the data."""
    labels, rebuild = _labels(session, plan.river)
    assessment = Assessment.of(plan.river, fit, labels, plan.goal)
    page.subtitle = f"Run reconstruction, {labels.year(labels.years[0])} to {assessment.last_year}"
    cautions = [fit_page.unfinished(fit), *_warnings(session)]
    summary = assessment_page.add_summary(page, assessment, filter(None, cautions))
    if chain := session.results.get("chain"):
        assessment_page.add_posterior(summary, assessment, chain)
    assessment_page.add_series(page, assessment)
    if plan.river.FORECAST:
        assessment_page.add_forecast(page, assessment)
    assessment_page.add_projects(page, assessment)
    session.say("Fitting again for the report, without each project and without the last years")
    refits = sensitivity(assessment, rebuild, session.settings.engine)
    assessment_page.add_sensitivity(page, summary, assessment, refits)
    return (*labels.notes, *assessment.numbering)


def _labels(session: Session, river: Any) -> tuple[Labels, Rebuild | None]:
    """Years and names, and the way to rebuild the data if they are those of a table."""
    if session.table:
        return Labels.of(session.table.stock), session.table.rebuild
    data, table = session.problem.data, table_module(type(session.problem.model))
    known = None
    with contextlib.suppress(InputError):  # the model's own table was not asked for, and may be gone
        assert table is not None
        stock = table.build(table.TABLE)
        if all(np.array_equal(value, data.get(name, ())) for name, value in stock.data.items()):
            return Labels.of(stock), partial(table.build, table.TABLE)
        known = river.counts(stock.data), Labels.of(stock)
    return recognise(river.counts(data), known), None
