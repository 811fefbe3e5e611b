"""The part of a run reconstruction's report that a manager reads."""

import math
from collections.abc import Iterable, Mapping
from typing import Any

import numpy as np

from admbpy.errors import InputError
from admbpy.inference.sampling.result import Posterior
from admbpy.report.assessment import figures
from admbpy.report.page import Headline, Page, Section, Table, format_number
from admbpy.salmon.forecasts import p_star_forecast, prior_year_forecast
from admbpy.salmon.reconstruction import Abundance
from admbpy.stocks.assessment import Assessment, Sensitivity, Variant

_FISH, _CHANGE = ",.0f", "+.1%"
_PANELS = 8  # to a figure, which must fit on a printed page
_FORECAST_STEP = 5_000
_PERCENTILES = (1, 5, 10, 25, 50, 75, 90, 95, 99)
_SAME_OBJECTIVE = 0.01


def add_summary(page: Page, assessment: Assessment, cautions: Iterable[str]) -> Section:
    year, goal, verdict = assessment.last_year, assessment.goal, assessment.fit.verdict
    section = page.section("This year")
    headlines = [
        Headline(f"{name} in {year}", format_number(series.estimate[-1], _FISH), _interval(series))
        for name, series in (("Run", assessment.run), ("Escapement", assessment.escapement))
    ]
    if goal:
        [status] = goal.status(assessment.escapement.estimate[-1:])
        status = "met" if status == "within" and math.isinf(goal.upper) else status
        detail = f"Goal: {figures.describe_goal(goal)}"
        headlines.append(Headline("Against the escapement goal", status.capitalize(), detail))
    section.headlines(*headlines)

    if verdict.on_bound:
        named = ", ".join(f"{name} ({side})" for name, side in verdict.on_bound.items())
        section.notice(f"On a bound, so set by the bound and not by the data: {named}.")
    counted = list(dict.fromkeys(project.name for project in assessment.projects if project.observed[-1] > 0))
    if not counted:
        section.notice(f"No project has a count in {year}.")
    for caution in cautions:
        section.notice(caution)
    if not assessment.has_intervals:
        section.notice(
            "There are no intervals, and the fit is not fully checked: the Hessian was not computed."
        )
    section.text(_in_context(assessment, counted))
    if goal:
        section.text(f"{_chances(assessment)}The goal is {goal.basis}.")
    return section


def _interval(series: Abundance) -> str:
    lower, upper = (limit[-1] for limit in series.limits)
    return "" if math.isnan(upper) else f"95% interval: {_fish(lower)}\xa0to\xa0{_fish(upper)}"


def _fish(value: float) -> str:
    return format_number(value, _FISH)


def _percent(chance: float) -> str:
    return "under 1%" if chance < 0.01 else "over 99%" if chance > 0.99 else f"{chance:.0%}"


def _in_context(assessment: Assessment, counted: list[str]) -> str:
    runs, years, labels = assessment.run.estimate, assessment.years, assessment.labels
    harvest = assessment.river.counts(assessment.fit.data).harvest[-1]
    text = f"The harvest was {_fish(harvest)} fish, {harvest / runs[-1]:.0%} of the run."
    if len(years) > 2:
        mean = runs[:-1].mean()
        text += (
            f" The run was {abs(runs[-1] / mean - 1):.0%} {'below' if runs[-1] < mean else 'above'} the average of "
            f"{_fish(mean)} for {labels.year(years[0])} to {labels.year(years[-2])}."
        )
    return text + (f" The projects with a count this year are {', '.join(counted)}." if counted else "")


def _chances(assessment: Assessment) -> str:
    goal, escapement = assessment.goal, assessment.escapement
    if goal is None or not assessment.has_intervals:
        return ""
    below, not_above = (escapement.probability_below(bound)[-1] for bound in (goal.lower, goal.upper))
    text = f"Going by its interval, the chance that the escapement was below the goal is {_percent(below)}"
    if math.isfinite(goal.upper):
        text += f", within it {_percent(not_above - below)}, and above it {_percent(1 - not_above)}"
    return text + ". "


def add_posterior(section: Section, assessment: Assessment, posterior: Posterior) -> None:
    if not posterior.ok:
        section.notice("The chain is not reliable, so nothing here is taken from it.")
        return
    draws = {
        name: posterior[name]
        for name in (*assessment.fit.parameters, *(q.name for q in assessment.fit.quantities))
    }
    no_sd = dict.fromkeys(draws, math.nan)
    run, escapement = (
        s.estimate[:, -1] for s in assessment.river.abundance(assessment.fit.data, draws, no_sd)
    )
    medians = [
        "{} {} ({} to {})".format(name, *map(_fish, np.quantile(values, [0.5, 0.025, 0.975])))
        for name, values in (("run", run), ("escapement", escapement))
    ]
    text = f"The figures above are maximum likelihood. The chain's medians and 95% intervals: {', '.join(medians)}."
    if goal := assessment.goal:
        text += (
            f" The escapement is below the goal in {_percent(np.mean(escapement < goal.lower))} of its draws."
        )
    section.text(text)


def add_series(page: Page, assessment: Assessment) -> None:
    section, goal = page.section("Run and escapement"), assessment.goal
    caption = "Every year is estimated afresh, so earlier years differ from earlier reports."
    caption += " The present goal is drawn across all years." if goal else ""
    caption += f" {assessment.river.INTERVALS}" if assessment.has_intervals else ""
    section.figure(figures.series_figure(assessment), caption)
    run, escapement = assessment.run, assessment.escapement
    harvest = assessment.river.counts(assessment.fit.data).harvest
    columns: dict[str, tuple[Any, str]] = {"Year": (assessment.years, "d")}
    for name, series in (("Run", run), ("Escapement", escapement)):
        columns[name] = series.estimate, _FISH
        for side, limit in zip(("2.5%", "97.5%"), series.limits, strict=True):
            columns[f"{name[:3]} {side}"] = limit, _FISH
    columns |= {"Harvest": (harvest, _FISH), "Harvest rate": (harvest / run.estimate, ".0%")}
    if goal:
        columns["Against goal"] = goal.status(escapement.estimate), ""
    values, formats = zip(*columns.values(), strict=True)
    rows = list(zip(*values, strict=True))[::-1]
    section.table(Table("run_and_escapement", "By year, in fish", list(columns), rows, formats))


def add_forecast(page: Page, assessment: Assessment) -> None:
    year, goal = assessment.labels.year(assessment.years[-1] + 1), assessment.goal
    section = page.section(f"Forecast for {year}")
    try:
        span, chances = prior_year_forecast(assessment.run.estimate), p_star_forecast(assessment.run.estimate)
    except InputError as error:
        section.notice(f"There is none: {error}.", "note")
        return
    lower, upper = (_FORECAST_STEP * round(end / _FORECAST_STEP) for end in (span.lower, span.upper))
    detail = f"Before rounding: {_fish(span.lower)} to {_fish(span.upper)}"
    headlines = [Headline(f"Run in {year}", f"{_fish(lower)} to {_fish(upper)}", detail)]
    if goal:
        chance = _percent(1 - float(chances.probability_below(goal.lower)))
        headlines.append(
            Headline(f"Chance of a run above {_fish(goal.lower)}", chance, "The goal's lower bound")
        )
    section.headlines(*headlines)
    inside = float(np.diff(chances.probability_below([span.lower, span.upper]))[0])
    section.text(
        f"The range is this year's run, give or take {span.error:.1%}: the mean error of that forecast over the last "
        f"{span.n_years} years. It is not a 95% interval. The P-star model, a lognormal run with this year's as "
        f"its mean and sigma {chances.sigma:.3f}, gives the range a chance of {_percent(inside)}."
    )
    section.figure(
        figures.forecast_figure(span, chances, goal), f"The chance that the run in {year} exceeds each size."
    )
    rows = [(percent / 100, float(chances.quantile(percent / 100))) for percent in _PERCENTILES]
    headings = ("Chance of a smaller run", "Run")
    section.table(Table("forecast", "Percentiles of the P-star model", headings, rows, (".0%", _FISH)))


def add_projects(page: Page, assessment: Assessment) -> None:
    section, projects = page.section("Fit to each project"), assessment.projects
    rows, by_year = [], []
    for project in projects:
        name, seen = ", ".join(filter(None, (project.name, project.part))), project.observed > 0
        observed, expected = project.observed[seen], project.expected[seen]
        errors = np.log(observed / expected)
        latest = (observed[-1], expected[-1]) if seen[-1] else (None, None)
        rows.append((name, project.kind, len(errors), math.sqrt(np.mean(errors**2)), *latest))
        years = np.array(assessment.years)[seen].tolist()
        by_year += [(name, *row) for row in zip(years, observed, expected, errors, strict=True)]
    year = assessment.last_year
    headings = ("Project", "Kind", "Years", "RMSE", f"Observed, {year}", f"Expected, {year}")
    caption = "How well each is fitted. RMSE is the root mean square of ln(observed / expected)."
    table = Table("projects", caption, headings, rows, ("", "", "d", ".2f", "", ""))
    pairs = math.ceil(len(projects) / 2)
    size = 2 * math.ceil(pairs / math.ceil(2 * pairs / _PANELS))  # so that no figure is left nearly empty
    for start in range(0, len(projects), size):
        group = projects[start : start + size]
        caption = f"Observed and expected: projects {start + 1} to {start + len(group)} of {len(projects)}."
        section.figure(figures.projects_figure(assessment, group), caption)
    if hasattr(assessment.river, "age_composition"):
        figure = figures.ages_figure(assessment, *assessment.river.age_composition(assessment.fit))
        section.figure(figure, "Each age's share of the run.")
    section.table(table)
    columns = ("Project", "Year", "Observed", "Expected", "ln(observed / expected)")
    section.table(Table("project_fits", "Every observation", columns, by_year, shown=False))


def add_sensitivity(page: Page, summary: Section, assessment: Assessment, refits: Sensitivity) -> None:
    objective, again = assessment.fit.objective, refits.whole
    if not abs(again.objective - objective) < _SAME_OBJECTIVE:
        outcome = f"fails ({again.problem})" if again.problem else f"reaches {again.objective:.3f}"
        summary.notice(
            f"From the model's own starting values and settings, a fit to the same data {outcome}, and this one "
            f"has the objective {objective:.3f}. The leave-one-out and retrospective fits use those settings, so "
            "they differ from this one by more than their data."
        )
    _add_leave_one_out(page, summary, assessment, refits.left_out)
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
            f"without it, it is {_fish(estimates[name])} ({estimates[name] / whole - 1:+.0%})."
        )
    for project in assessment.projects:
        if project.sets_scale:
            section.text(f"{project.name} is never left out: it sets the scale of every year's run.")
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


def _variants_table(name: str, caption: str, first: str, rows: list[Any]) -> Table:
    headings = (first, "Run", "Escapement", "Lower 95%", "Upper 95%", "Change in escapement", "Fit")
    return Table(name, caption, headings, rows, ("", *[_FISH] * 4, _CHANGE, ""))
