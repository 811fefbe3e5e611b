"""The sections of an assessment that come from fitting again with less data."""

from collections.abc import Mapping, Sequence

import numpy as np

from admbpy.report.assessment import figures
from admbpy.report.assessment.sections import CHANGE, FISH, fish
from admbpy.report.assessment.sensitivity import Sensitivity, Variant
from admbpy.report.page import Page, Section, Table
from admbpy.stocks.assessment import Assessment, Earlier

_SAME_OBJECTIVE = 0.01


def first_peel(assessment: Assessment, refits: Sensitivity) -> Earlier | None:
    """The estimates that the same model gives without this year."""
    year, peel = next(iter(refits.peels.items()), (0, Variant()))
    if peel.run is None or peel.escapement is None:
        return None
    run, escapement = (
        dict(zip(assessment.years, series.estimate.tolist(), strict=False))
        for series in (peel.run, peel.escapement)
    )
    source = (
        f"this model's, fitted to the present data as far as {assessment.labels.year(year)}. To see the effect "
        "of corrections to the data as well, give the estimates that were published with --previous FILE"
    )
    return Earlier(source, run, escapement)


def add_sensitivity(page: Page, summary: Section, assessment: Assessment, refits: Sensitivity) -> None:
    objective, again = assessment.fit.objective, refits.whole
    if not abs(again.objective - objective) < _SAME_OBJECTIVE:
        outcome = f"fails ({again.problem})" if again.problem else f"reaches {again.objective:.3f}"
        summary.notice(
            f"From the model's own starting values and settings, a fit to the same data {outcome}, and this one "
            f"has the objective {objective:.3f}. The leave-one-out and retrospective fits use those settings, so "
            "they differ from this one by more than their data."
        )
    if refits.left_out:
        left_out = {assessment.name_of(column): variant for column, variant in refits.left_out.items()}
        _add_leave_one_out(page, summary, assessment, left_out)
    if refits.peels:
        _add_retrospective(page, assessment, refits.peels)


def _add_leave_one_out(
    page: Page, summary: Section, assessment: Assessment, variants: Mapping[str, Variant]
) -> None:
    section, year, goal = page.section("Leave one out"), assessment.last_year, assessment.goal
    whole = assessment.escapement.estimate[-1]
    estimates = {name: v.escapement.estimate[-1] for name, v in variants.items() if v.escapement}
    _name_failures(section, {f"without {name}": variant for name, variant in variants.items()})
    if estimates:
        name = max(estimates, key=lambda name: abs(estimates[name] - whole))
        section.text(
            f"The model was fitted again without each project. The escapement in {year} depends most on {name}: "
            f"without it, it is {fish(estimates[name])} ({estimates[name] / whole - 1:+.0%})."
        )
    for project in assessment.projects:
        if project.sets_scale:
            name = assessment.name_of(project.name)
            section.text(f"{name} is never left out: it sets the scale of every year's run.")
    if goal:
        moved = {name: goal.status([value])[0] for name, value in estimates.items()}
        changes = [
            f"{status} it without {name}"
            for name, status in moved.items()
            if [status] != goal.status([whole])
        ]
        if changes:
            summary.text(f"Against the goal, the answer depends on the projects used: {'; '.join(changes)}.")
    caption = f"Escapement in {year} when each project is left out of every year."
    caption += " Lines are 95% intervals." if assessment.has_intervals else ""
    section.figure(figures.leave_one_out_figure(assessment, variants), caption)
    rows = [(name, *_last_values(variant, whole)) for name, variant in variants.items()]
    section.table(_variants_table("leave_one_out", f"Estimates for {year}", "Left out", rows))


def _add_retrospective(page: Page, assessment: Assessment, peels: Mapping[int, Variant]) -> None:
    section, labels = page.section("Retrospective"), assessment.labels
    whole = dict(zip(assessment.years, assessment.escapement.estimate, strict=True))
    _name_failures(section, {f"to {labels.year(year)}": variant for year, variant in peels.items()})
    text = f"The model was fitted again to the data as far as each of the {len(peels)} years before this one."
    errors = [v.escapement.estimate[-1] / whole[year] - 1 for year, v in peels.items() if v.escapement]
    if len(errors) == len(peels):
        text += (
            f" Mohn's rho for escapement is {np.mean(errors):+.3f}: on average, a year's first estimate was "
            f"{abs(np.mean(errors)):.1%} {'below' if np.mean(errors) < 0 else 'above'} the present one."
        )
    section.text(text)
    caption = "Each line ends in the last year of its data."
    caption += " Grey is the present 95% interval." if assessment.has_intervals else ""
    section.figure(figures.retrospective_figure(assessment, peels), caption)
    rows = [(year, *_last_values(variant, whole[year])) for year, variant in peels.items()]
    section.table(
        _variants_table("retrospective", "Each fit's estimates for its last year", "Last year", rows)
    )


def _name_failures(section: Section, variants: Mapping[str, Variant]) -> None:
    for name, variant in variants.items():
        if variant.problem:
            section.notice(f"The fit {name} failed, and is not drawn: {variant.problem}.")


def _last_values(variant: Variant, whole: float) -> tuple[object, ...]:
    if variant.run is None or variant.escapement is None:
        return (*[None] * 5, "failed")
    estimate = variant.escapement.estimate[-1]
    limits = (limit[-1] for limit in variant.escapement.limits)
    remark = f"on a bound: {', '.join(variant.on_bound)}" if variant.on_bound else "ok"
    return variant.run.estimate[-1], estimate, *limits, estimate / whole - 1, remark


def _variants_table(name: str, caption: str, first: str, rows: Sequence[Sequence[object]]) -> Table:
    headings = (first, "Run", "Escapement", "Lower 95%", "Upper 95%", "Change in escapement", "Fit")
    return Table(name, caption, headings, rows, ("", *[FISH] * 4, CHANGE, ""))
