"""The page of `--report`: an assessment if the model describes a river, then the sections that any model has."""

import contextlib
import inspect
import os
import traceback
import warnings
from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass
from functools import partial
from pathlib import Path

import numpy as np

from admbpy.errors import AdmbWarning, InputError
from admbpy.inference.profile import Profile
from admbpy.inference.result import Fit
from admbpy.inference.sampling.result import Posterior
from admbpy.loading import model_sources
from admbpy.model.definition import Model
from admbpy.report import chain_page, fit_page
from admbpy.report.assessment import refit_sections, sections
from admbpy.report.assessment.sensitivity import Rebuild, Sensitivity, sensitivity
from admbpy.report.page import Input, Page
from admbpy.salmon.goals import GoalRange
from admbpy.stocks.assessment import Assessment, Earlier, Goals
from admbpy.stocks.declared import layout_of, river_of
from admbpy.stocks.labels import Labels, recognise
from admbpy.stocks.preparing import TableData
from admbpy.stocks.protocol import River


@dataclass(frozen=True)
class Plan:
    """What is settled before the fit, which may take long, and may replace a file that it started from."""

    inputs: list[Input]
    table: TableData | None
    river: River | None
    goals: Goals
    earlier: Earlier | None

    @classmethod
    def of(
        cls,
        model: type[Model],
        inputs: Sequence[Path],
        table: TableData | None,
        goal: GoalRange | None = None,
        previous: Path | None = None,
    ) -> "Plan":
        river = river_of(model)
        if river is None and (goal or previous):
            flag = "--goal" if goal else "--previous"
            raise InputError(f"{flag}: {model.name} describes no river, so its report shows no escapement")
        sources = list(getattr(model, "source_files", None) or model_sources(model))  # a template has its own
        sources += [Path(inspect.getfile(table.layout.build))] if table else []
        sources += [river.source] if river else []
        files = [*inputs, *([previous] if previous else []), *sources]
        return cls(
            [Input.of(path) for path in files if path.is_file()],
            table,
            river,
            Goals.of(river, goal) if river else Goals(None, {}),
            Earlier.read(previous) if previous else None,
        )


@dataclass(frozen=True)
class Findings:
    """What a run has found."""

    name: str
    command: Sequence[str]
    files_read: Sequence[Path]  # by now; later stages read files too
    warned: Sequence[str]  # what the console showed
    engine: str
    fit: Fit | None
    headline: Callable[[], str]  # the model's own, asked for only after a sound fit
    profiles: Mapping[str, Profile]
    chain: Posterior | None


def assemble(plan: Plan, found: Findings, say: Callable[[str], None]) -> Page:
    fit, chain = found.fit, found.chain
    known = {one.path for one in plan.inputs}
    page = Page(
        plan.river.title if plan.river else found.name,
        "Model fit" if fit else "Chain",
        command=found.command,
        seed=chain.seed if chain else None,
        inputs=[*plan.inputs, *(path for path in found.files_read if path.is_file() and path not in known)],
    )
    data_notes = list(plan.table.account) if plan.table else []
    if fit:
        if plan.river and fit_page.is_sound(fit):
            data_notes += _try_to_assess(page, plan, plan.river, found, fit, say)
        assessed = bool(page.sections)
        verdict = fit_page.add_verdict(page, fit)
        for warning in () if assessed else _warnings(plan, found):
            verdict.notice(warning)
        if headline := fit_page.is_sound(fit) and not plan.river and found.headline():
            verdict.text(headline)
        if chain and not chain.ok:
            verdict.notice("The chain is not reliable; see Chain, below.")
        fit_page.add_estimates(page, fit)
        fit_page.add_bounds(page, fit)
        fit_page.add_correlations(page, fit)
        fit_page.add_derived(page, fit)
    if found.profiles:
        chain_page.add_profiles(page, found.profiles)
    if chain:
        chain_page.add_chain(page, chain)
    if data_notes:
        page.section("Data").items(data_notes)
    return page


def add_assessment(
    page: Page,
    assessment: Assessment,
    cautions: Iterable[str],
    refits: Sensitivity | None,
    earlier: Earlier | None = None,
    chain: Posterior | None = None,
) -> None:
    """The sections that a manager reads. Without `earlier`, last year's estimates are those of the first peel."""
    labels = assessment.labels
    page.subtitle = f"Run reconstruction, {labels.year(labels.years[0])} to {assessment.last_year}"
    summary = sections.add_summary(page, assessment, cautions)
    if chain:
        sections.add_posterior(summary, assessment, chain)
    sections.add_series(page, assessment)
    if earlier := earlier or (refit_sections.first_peel(assessment, refits) if refits else None):
        sections.add_revisions(page, assessment, earlier)
    sections.add_tributaries(page, summary, assessment)
    if assessment.river.forecast:
        sections.add_forecast(page, assessment)
    sections.add_projects(page, assessment)
    if refits:
        refit_sections.add_sensitivity(page, summary, assessment, refits)


def _try_to_assess(
    page: Page, plan: Plan, river: River, found: Findings, fit: Fit, say: Callable[[str], None]
) -> list[str]:
    """Returns notes on the data. An edited model that its river no longer suits still gets the rest of its page."""
    try:
        labels, rebuild = _labels(plan, river, fit)
        assessment = Assessment.of(river, fit, labels, plan.goals)
        cautions = list(filter(None, [fit_page.unfinished(fit), *_warnings(plan, found)]))
        say("Fitting again for the report, without each project and without the last years")
        refits = sensitivity(assessment, rebuild, found.engine)
        add_assessment(page, assessment, cautions, refits, plan.earlier, found.chain)
        return [*labels.notes, *assessment.numbering]
    except Exception as error:
        place = _place_in(river.source, error)
        if place is None or os.environ.get("ADMBPY_DEBUG"):
            raise
        page.sections.clear()
        message = f"the report has no run or escapement: {place}: {type(error).__name__}: {error}"
        warnings.warn(message, AdmbWarning, stacklevel=2)
        return []


def _place_in(file: Path, error: Exception) -> str | None:
    frames = [frame for frame in traceback.extract_tb(error.__traceback__) if Path(frame.filename) == file]
    if frames:
        return f"{file.name}, line {frames[-1].lineno}"
    lacks_name = isinstance(error, AttributeError) and getattr(error.obj, "__file__", None) == str(file)
    return file.name if lacks_name else None


def _warnings(plan: Plan, found: Findings) -> list[str]:
    """What the console showed, but for what the chain's and the profiles' own sections say."""
    elsewhere = {*(found.chain.warnings if found.chain else ())}
    elsewhere |= {warning for profile in found.profiles.values() for warning in profile.warnings}
    lines = [f"During the run: {text.rstrip('.')}." for text in found.warned if text not in elsewhere]
    return lines + (plan.table.stock.cautions if plan.table else [])


def _labels(plan: Plan, river: River, fit: Fit) -> tuple[Labels, Rebuild | None]:
    """Years and names, and the way to rebuild the data if they are those of a table."""
    if plan.table:
        return Labels.of(plan.table.stock), plan.table.rebuild
    data, known = fit.data, None
    with contextlib.suppress(InputError):  # the model's own table was not asked for, and may be gone
        if layout := layout_of(type(fit.problem.model)):
            stock = layout.read()
            if all(np.array_equal(value, data.get(name, ())) for name, value in stock.data.items()):
                return Labels.of(stock), partial(layout.read, None)
            known = river.counts(stock.data), Labels.of(stock)
    return recognise(river.counts(data), known), None
