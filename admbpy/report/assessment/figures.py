"""The figures of a run reconstruction."""

import math
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator

from admbpy.arrays import Floats
from admbpy.report import style
from admbpy.report.assessment.sensitivity import Variant
from admbpy.report.fit_figures import WIDTH, grid, number_axis, short
from admbpy.salmon.forecasts import LognormalForecast, RangeForecast
from admbpy.salmon.goals import GoalRange
from admbpy.salmon.reconstruction import Abundance, Project
from admbpy.stocks.assessment import Assessment


def series_figure(assessment: Assessment) -> Figure:
    figure, (upper, lower) = style.new_figure(2, width=WIDTH, height=4.7, sharex=True)
    years = assessment.years
    for axes, name, series in ((upper, "Run", assessment.run), (lower, "Escapement", assessment.escapement)):
        axes.plot(years, series.estimate, "o-", color=style.BLUE, markersize=3, label="Estimate")
        if assessment.has_intervals:
            style.band(axes, years, *series.limits, label="95% interval")
            # A band has no width at a year whose neighbours have no estimate.
            known = np.pad(np.isfinite(series.estimate), 1)
            alone = ~known[:-2] & ~known[2:]
            lows, highs = (limit[alone] for limit in series.limits)
            axes.vlines(np.array(years)[alone], lows, highs, color=style.BLUE, alpha=0.2, linewidth=4)
        style.title(axes, name, f"{assessment.last_year}: {series.estimate[-1]:,.0f} fish")
        style.fish_axis(axes.yaxis)
        axes.set_ylim(bottom=0)
    upper.bar(years, assessment.harvest, width=0.7, color=style.GREY, alpha=0.55, label="Harvest")
    lower.bar(
        years[0], 0, color=style.GREY, alpha=0.55, label="Harvest"
    )  # for the key, which is this panel's
    _shade_goal(lower, assessment.goal)
    style.year_axis(lower.xaxis, None if assessment.labels.dated else "Year, counted from 1")
    lower.set_xlim(years[0] - 1, years[-1] + 1)
    style.legend(lower, columns=4)
    return figure


def uncertainty_figure(assessment: Assessment) -> Figure:
    figure, (upper, lower) = style.new_figure(2, width=WIDTH, height=3.6, sharex=True, height_ratios=(3, 2))
    years = assessment.years
    upper.bar(years, assessment.run.cv, width=0.7, color=style.BLUE)
    style.title(upper, "CV of the run")
    style.percent_axis(upper.yaxis)
    lower.bar(years, assessment.projects_counting, width=0.7, color=style.GREY)
    style.title(lower, "Projects with a count")
    lower.yaxis.set_major_locator(MaxNLocator(3, integer=True))
    style.year_axis(lower.xaxis, None)
    lower.set_xlim(years[0] - 1, years[-1] + 1)
    return figure


def revisions_figure(years: Floats, run: Floats, earlier_run: Floats, changes: Floats) -> Figure:
    """`changes` has a row for the run and a row for the escapement."""
    figure, (upper, lower) = style.new_figure(2, width=WIDTH, height=4.4, sharex=True)
    upper.plot(years, run, color=style.BLUE, label="Present")
    upper.plot(years, earlier_run, "o", color=style.VERMILION, mfc="none", markersize=4, label="Earlier")
    upper.set_ylim(bottom=0)
    style.title(upper, "Run")
    style.fish_axis(upper.yaxis)
    style.legend(upper, inside=True)
    lower.axhline(0, color=style.INK, linewidth=1)
    for shift, name, change, colour in zip(
        (-0.2, 0.2), ("Run", "Escapement"), changes, (style.BLUE, style.ORANGE), strict=True
    ):
        lower.bar(years + shift, change, width=0.4, color=colour, label=name)
    style.title(lower, "Change from the earlier estimate")
    style.percent_axis(lower.yaxis)
    style.year_axis(lower.xaxis, None)
    style.legend(lower)
    return figure


def tributaries_figure(assessment: Assessment, goals: Sequence[tuple[Project, GoalRange]]) -> Figure:
    figure, panels = _grid(assessment, len(goals))
    for axes, (project, goal) in zip(panels, goals, strict=True):
        axes.bar(assessment.years, project.observed, width=0.75, color=style.BLUE)
        _shade_goal(axes, goal)
        number_axis(axes.yaxis)
        style.title(axes, short(assessment.name_of(project.name)), f"Goal: {describe_goal(goal)}")
    return figure


def _shade_goal(axes: Axes, goal: GoalRange | None, vertical: bool = False) -> None:
    if goal is None:
        return
    limits, set_limits, span, line = (
        (axes.get_xlim, axes.set_xlim, axes.axvspan, axes.axvline)
        if vertical
        else (axes.get_ylim, axes.set_ylim, axes.axhspan, axes.axhline)
    )
    bounds = [bound for bound in (goal.lower, goal.upper) if math.isfinite(bound)]
    start, end = limits()[0], max(limits()[1], 1.05 * bounds[-1])
    label = f"Goal: {describe_goal(goal)}"
    span(goal.lower, min(goal.upper, end), color=style.GREEN, alpha=0.16, lw=0, label=label, zorder=0.6)
    for bound in bounds:
        line(bound, color=style.GREEN, linewidth=0.9, zorder=1.5)
    set_limits(start, end)


def describe_goal(goal: GoalRange) -> str:
    return f"{goal.lower:,.0f} " + (f"to {goal.upper:,.0f}" if math.isfinite(goal.upper) else "or more")


def _grid(assessment: Assessment, count: int) -> tuple[Figure, list[Axes]]:
    figure, panels = grid(count, row_height=1.7)
    for axes in panels:
        style.year_axis(axes.xaxis, None)
        axes.set_xlim(assessment.years[0] - 1, assessment.years[-1] + 1)
    return figure, panels


def _observed_and_expected(axes: Axes, years: Sequence[int], observed: Floats, expected: Floats) -> None:
    axes.plot(years, expected, color=style.BLUE, linewidth=1.2, label="Expected by the model")
    axes.plot(years, observed, "o", color=style.VERMILION, markersize=3.2, label="Observed")
    axes.set_ylim(bottom=0)


def projects_figure(assessment: Assessment, projects: Sequence[Project]) -> Figure:
    figure, panels = _grid(assessment, len(projects))
    for axes, project in zip(panels, projects, strict=True):
        observed = np.where(project.observed > 0, project.observed, np.nan)
        _observed_and_expected(axes, assessment.years, observed, project.expected)
        number_axis(axes.yaxis)
        style.title(
            axes,
            short(assessment.name_of(project.name)),
            ", ".join(filter(None, (project.kind, project.part))),
        )
    style.legend(panels[0])
    return figure


def ages_figure(assessment: Assessment, ages: Sequence[int], observed: Floats, expected: Floats) -> Figure:
    figure, panels = _grid(assessment, len(ages))
    for axes, age, seen, fitted in zip(panels, ages, observed, expected, strict=True):
        _observed_and_expected(axes, assessment.years, seen, fitted)
        style.percent_axis(axes.yaxis)
        style.title(axes, f"Age {age}")
    style.legend(panels[0])
    return figure


def leave_one_out_figure(assessment: Assessment, variants: Mapping[str, Variant]) -> Figure:
    figure, (axes,) = style.new_figure(width=WIDTH, height=1.6 + 0.21 * (len(variants) + 1))
    counted = {assessment.name_of(p.name) for p in assessment.projects if p.observed[-1] > 0}
    whole = assessment.escapement

    def draw(row: int, series: Abundance, **look: Any) -> None:
        axes.hlines(row, *(limit[-1] for limit in series.limits), color=look["color"], linewidth=1.2)
        axes.plot(series.estimate[-1], row, linestyle="none", markersize=5, **look)

    draw(0, whole, color=style.INK, marker="D")
    axes.axvline(whole.estimate[-1], color=style.INK, linewidth=0.7, linestyle=":")
    for row, (name, variant) in enumerate(variants.items(), 1):
        if variant.escapement is None:
            place = axes.get_yaxis_transform()
            axes.text(
                0.01, row, "the fit failed", transform=place, va="center", size=8.5, color=style.VERMILION
            )
        elif name in counted:
            label = f"Had a count in {assessment.last_year}"
            draw(row, variant.escapement, color=style.VERMILION, marker="o", label=label)
        else:
            draw(
                row,
                variant.escapement,
                color=style.BLUE,
                marker="o",
                markerfacecolor="white",
                label="Had none",
            )
    # One interval that is all but unbounded must not squeeze the others to a point.
    estimates = [v.escapement.estimate[-1] for v in variants.values() if v.escapement]
    axes.set_xlim(0, min(axes.get_xlim()[1], 3 * max([whole.estimate[-1], *estimates])))
    _shade_goal(axes, assessment.goal, vertical=True)
    axes.set_yticks(range(len(variants) + 1), ["none", *map(short, variants)])
    axes.set_ylim(len(variants) + 0.7, -0.7)
    axes.set_ylabel("Project left out")
    axes.grid(axis="y", visible=False)
    style.fish_axis(axes.xaxis, f"Escapement in {assessment.last_year}")
    style.legend(axes)
    return figure


def retrospective_figure(assessment: Assessment, peels: Mapping[int, Variant]) -> Figure:
    figure, (upper, lower) = style.new_figure(2, width=WIDTH, height=5.2, sharex=True)
    years, whole = np.array(assessment.years), assessment.escapement
    shown = years >= min(peels) - 10
    upper.plot(years[shown], whole.estimate[shown], color=style.INK, linewidth=1.8, label="All years")
    low, high = whole.limits
    upper.fill_between(years[shown], low[shown], high[shown], color=style.INK, alpha=0.1, lw=0)
    lower.axhline(0, color=style.INK, linewidth=1)
    for number, (year, variant) in enumerate(peels.items()):
        if variant.escapement is None:
            continue
        kept, estimate = shown & (years <= year), variant.escapement.estimate
        estimate = estimate[kept[: len(estimate)]]
        look: dict[str, Any] = {"color": style.COLOURS[number % 6], "marker": style.MARKERS[number % 6]}
        look |= {"markevery": [len(estimate) - 1], "linewidth": 1.1}
        upper.plot(years[kept], estimate, label=f"To {assessment.labels.year(year)}", **look)
        lower.plot(years[kept], estimate / whole.estimate[kept] - 1, **look)
    upper.set_ylim(bottom=0)
    style.title(upper, "Escapement")
    style.fish_axis(upper.yaxis)
    style.title(lower, "Difference from the fit to all years")
    style.percent_axis(lower.yaxis)
    style.year_axis(lower.xaxis, None)
    style.legend(upper, columns=6)
    return figure


def forecast_figure(span: RangeForecast, chances: LognormalForecast, goal: GoalRange | None) -> Figure:
    figure, (axes,) = style.new_figure(width=WIDTH, height=3.4)
    runs = np.linspace(0, float(chances.quantile(0.995)), 200)
    axes.plot(runs, 1 - chances.probability_below(runs), color=style.BLUE, label="P-star model")
    axes.axvspan(span.lower, span.upper, color=style.ORANGE, alpha=0.22, lw=0, label="Forecast range")
    axes.set(xlim=(0, runs[-1]), ylim=(0, 1.03))
    if goal:
        axes.axvline(goal.lower, color=style.GREEN, linestyle="--", label="The goal's lower bound")
    style.fish_axis(axes.xaxis, "Run")
    style.percent_axis(axes.yaxis, "Chance of a larger run")
    style.legend(axes)
    return figure
