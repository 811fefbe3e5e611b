"""The part of a run reconstruction's report that a manager reads."""

import math
from collections.abc import Iterable, Sequence
from typing import Any, TypeVar

import numpy as np

from admbpy.errors import InputError
from admbpy.inference.sampling.result import Posterior
from admbpy.report.assessment import figures
from admbpy.report.page import Headline, Page, Section, Table, format_number
from admbpy.salmon.forecasts import p_star_forecast, prior_year_forecast
from admbpy.salmon.goals import GoalRange
from admbpy.salmon.reconstruction import Abundance
from admbpy.stocks.assessment import Assessment, Earlier
from admbpy.tables.years import heading_key

Panel = TypeVar("Panel")

FISH, CHANGE = ",.0f", "+.1%"
_PANELS = 8  # to a figure, which must fit on a printed page
_FORECAST_STEP = 5_000
_PERCENTILES = (1, 5, 10, 25, 50, 75, 90, 95, 99)


def add_summary(page: Page, assessment: Assessment, cautions: Iterable[str]) -> Section:
    year, goal, verdict = assessment.last_year, assessment.goal, assessment.fit.verdict
    section = page.section("This year")
    headlines = [
        Headline(f"{name} in {year}", format_number(series.estimate[-1], FISH), _interval(series))
        for name, series in (("Run", assessment.run), ("Escapement", assessment.escapement))
    ]
    if goal:
        status = _status(goal, assessment.escapement.estimate[-1])
        detail = f"Goal: {figures.describe_goal(goal)}"
        headlines.append(Headline("Against the escapement goal", status.capitalize(), detail))
    section.headlines(*headlines)

    if verdict.on_bound:
        named = ", ".join(f"{name} ({side})" for name, side in verdict.on_bound.items())
        section.notice(f"On a bound, so set by the bound and not by the data: {named}.")
    counted = list(
        dict.fromkeys(assessment.name_of(p.name) for p in assessment.projects if p.observed[-1] > 0)
    )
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


def _status(goal: GoalRange, escapement: float) -> str:
    [status] = goal.status([escapement])
    return "met" if status == "within" and math.isinf(goal.upper) else status


def _interval(series: Abundance) -> str:
    lower, upper = (limit[-1] for limit in series.limits)
    return "" if math.isnan(upper) else f"95% interval: {fish(lower)}\xa0to\xa0{fish(upper)}"


def fish(value: float) -> str:
    return format_number(value, FISH)


def _percent(chance: float) -> str:
    return "under 1%" if chance < 0.01 else "over 99%" if chance > 0.99 else f"{chance:.0%}"


def _in_context(assessment: Assessment, counted: list[str]) -> str:
    runs, years, labels = assessment.run.estimate, assessment.years, assessment.labels
    harvest = assessment.harvest[-1]
    text = f"The harvest was {fish(harvest)} fish, {harvest / runs[-1]:.0%} of the run."
    if np.isfinite(runs).sum() > 2:
        mean = float(np.nanmean(runs[:-1]))
        text += (
            f" The run was {abs(runs[-1] / mean - 1):.0%} {'below' if runs[-1] < mean else 'above'} the average of "
            f"{fish(mean)} for {labels.year(years[0])} to {labels.year(years[-2])}."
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
    no_sd = dict.fromkeys(draws, np.array(math.nan))
    run, escapement = (
        s.estimate[:, -1] for s in assessment.river.abundance(assessment.fit.data, draws, no_sd)
    )
    medians = [
        "{} {} ({} to {})".format(name, *map(fish, np.quantile(values, [0.5, 0.025, 0.975])))
        for name, values in (("run", run), ("escapement", escapement))
    ]
    text = f"The figures above are maximum likelihood. The chain's medians and 95% intervals: {', '.join(medians)}."
    if goal := assessment.goal:
        text += (
            f" The escapement is below the goal in {_percent((escapement < goal.lower).mean())} of its draws."
        )
    section.text(text)


def add_series(page: Page, assessment: Assessment) -> None:
    section, goal = page.section("Run and escapement"), assessment.goal
    caption = "Every year is estimated afresh, so earlier years differ from earlier reports."
    caption += " The present goal is drawn across all years." if goal else ""
    caption += f" {assessment.river.intervals}" if assessment.has_intervals else ""
    section.figure(figures.series_figure(assessment), caption)
    run, escapement, harvest = assessment.run, assessment.escapement, assessment.harvest
    if assessment.has_intervals:
        caption = f"The run's CV in {assessment.last_year} is {run.cv[-1]:.0%}."
        if len(earlier := run.cv[:-1][np.isfinite(run.cv[:-1])]):
            caption += (
                f" In earlier years it averages {earlier.mean():.0%}, "
                f"and runs from {earlier.min():.0%} to {earlier.max():.0%}."
            )
        section.figure(figures.uncertainty_figure(assessment), caption)
    columns: dict[str, tuple[Any, str]] = {"Year": (assessment.years, "d")}
    for name, series in (("Run", run), ("Escapement", escapement)):
        columns[name] = series.estimate, FISH
        for side, limit in zip(("2.5%", "97.5%"), series.limits, strict=True):
            columns[f"{name[:3]} {side}"] = limit, FISH
    columns |= {"Harvest": (harvest, FISH), "Harvest rate": (harvest / run.estimate, ".0%")}
    if goal:
        columns["Against goal"] = goal.status(escapement.estimate), ""
    columns |= {"CV of run": (run.cv, ".0%"), "Projects": (assessment.projects_counting, "d")}
    values, formats = zip(*columns.values(), strict=True)
    rows = list(zip(*values, strict=True))[::-1]
    section.table(Table("run_and_escapement", "By year, in fish", list(columns), rows, formats))


def add_revisions(page: Page, assessment: Assessment, earlier: Earlier) -> None:
    section = page.section("Changes to earlier estimates")
    years = np.array(assessment.years)
    now = np.array([assessment.run.estimate, assessment.escapement.estimate])
    before = np.array([[old.get(y, math.nan) for y in years] for old in (earlier.run, earlier.escapement)])
    changes = now / before - 1
    shared = np.isfinite(changes).all(axis=0)
    section.text(f"The earlier estimates are {earlier.source}.")
    if not shared.any():
        section.notice("They have no year in common with this fit.")
        return
    years, now, before, changes = years[shared], now[:, shared], before[:, shared], changes[:, shared]
    most, label = int(np.argmax(np.abs(now[0] - before[0]))), assessment.labels.year
    section.text(
        f"From {label(years[0])} to {label(years[-1])}, the run has changed by {changes[0].mean():+.2%} on "
        f"average, and the escapement by {changes[1].mean():+.2%}. A year's run has moved by "
        f"{fish(np.abs(now[0] - before[0]).mean())} fish on average, and most in {label(years[most])}: from "
        f"{fish(before[0, most])} to {fish(now[0, most])}."
    )
    figure = figures.revisions_figure(years, now[0], before[0], changes)
    section.figure(figure, "The present estimates against the earlier ones.")
    columns = (years, now[0], before[0], changes[0], now[1], before[1], changes[1])
    headings = ["Year", "Run", "Earlier run", "Change in run"]
    headings += ["Escapement", "Earlier escapement", "Change in escapement"]
    rows = list(zip(*columns, strict=True))[::-1]
    section.table(Table("revisions", "By year, in fish", headings, rows, ("d", *[FISH, FISH, CHANGE] * 2)))


def add_tributaries(page: Page, summary: Section, assessment: Assessment) -> None:
    goals, year = assessment.goals.tributaries, assessment.last_year
    chosen = [(p, goal) for p in assessment.projects if (goal := goals.get(heading_key(p.name)))]
    if not chosen:
        return
    section, rows, assessed = page.section("Tributary goals"), [], []
    for project, goal in chosen:
        name, latest = assessment.name_of(project.name), project.observed[-1]
        status = _status(goal, latest) if latest > 0 else "no count"
        counts = project.observed[project.observed > 0]
        record = len(counts), int(np.sum(counts >= goal.lower))
        rows.append((name, figures.describe_goal(goal), latest or None, status, *record))
        assessed += [f"{name} {status}"] if latest > 0 else []
    if assessed:
        summary.text(f"Against the tributaries' goals: {', '.join(assessed)}.")
    section.text(f"The goals are {chosen[0][1].basis}. Each is set against its project's own count.")
    headings = ("Project", "Goal", f"Count, {year}", "Against goal", "Years counted", "Lower bound reached")
    section.table(Table("tributary_goals", "In fish", headings, rows, ("", "", FISH, "", "d", "d")))
    for group in _in_figures(chosen):
        figure = figures.tributaries_figure(assessment, group)
        section.figure(figure, "Counts, with the present goal in green across all years.")


def _in_figures(panels: Sequence[Panel]) -> list[Sequence[Panel]]:
    """In groups of an even size, so that no figure is left nearly empty."""
    pairs = math.ceil(len(panels) / 2)
    size = 2 * math.ceil(pairs / math.ceil(2 * pairs / _PANELS))
    return [panels[start : start + size] for start in range(0, len(panels), size)]


def add_forecast(page: Page, assessment: Assessment) -> None:
    year, goal = assessment.labels.year(assessment.years[-1] + 1), assessment.goal
    section = page.section(f"Forecast for {year}")
    try:
        span, chances = prior_year_forecast(assessment.run.estimate), p_star_forecast(assessment.run.estimate)
    except InputError as error:
        section.notice(f"There is none: {error}.", "note")
        return
    lower, upper = (_FORECAST_STEP * round(end / _FORECAST_STEP) for end in (span.lower, span.upper))
    detail = f"Before rounding: {fish(span.lower)} to {fish(span.upper)}"
    headlines = [Headline(f"Run in {year}", f"{fish(lower)} to {fish(upper)}", detail)]
    if goal:
        chance = _percent(1 - float(chances.probability_below(goal.lower)))
        headlines.append(
            Headline(f"Chance of a run above {fish(goal.lower)}", chance, "The goal's lower bound")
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
    section.table(Table("forecast", "Percentiles of the P-star model", headings, rows, (".0%", FISH)))


def add_projects(page: Page, assessment: Assessment) -> None:
    section, projects = page.section("Fit to each project"), assessment.projects
    rows, by_year = [], []
    for project in projects:
        name = ", ".join(filter(None, (assessment.name_of(project.name), project.part)))
        seen = project.observed > 0
        observed, expected = project.observed[seen], project.expected[seen]
        errors = np.log(observed / expected)
        latest = (observed[-1], expected[-1]) if seen[-1] else (None, None)
        rows.append((name, project.name, project.kind, len(errors), math.sqrt(np.mean(errors**2)), *latest))
        years = np.array(assessment.years)[seen].tolist()
        by_year += [(name, *row) for row in zip(years, observed, expected, errors, strict=True)]
    year = assessment.last_year
    headings = ("Project", "Column", "Kind", "Years", "RMSE", f"Observed, {year}", f"Expected, {year}")
    caption = "How well each is fitted. RMSE is the root mean square of ln(observed / expected)."
    table = Table("projects", caption, headings, rows, ("", "", "", "d", ".2f", "", ""))
    for number, group in enumerate(groups := _in_figures(projects), 1):
        caption = "Observed and expected" + (f", {number} of {len(groups)}." if groups[1:] else ".")
        section.figure(figures.projects_figure(assessment, group), caption)
    if ages := assessment.river.age_composition(assessment.fit):
        section.figure(figures.ages_figure(assessment, *ages), "Each age's share of the run.")
    section.table(table)
    columns = ("Project", "Year", "Observed", "Expected", "ln(observed / expected)")
    section.table(Table("project_fits", "Every observation", columns, by_year, shown=False))
