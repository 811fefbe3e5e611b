"""The figures that only a goal's page has: a posterior's checks, and the last review beside this one."""

import math
from collections.abc import Mapping

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from admbpy import salmon
from admbpy.goal.analysis import CurveResult, Series
from admbpy.report import style
from admbpy.report.spawner_recruit_figures import shade_goal

_MOST_TRACED = 300  # draws of each chain


def residual_figure(residuals: Series) -> Figure:
    figure, (axes,) = style.new_figure(height=3.4)
    axes.bar(residuals.years, residuals.median, color=style.BLUE, alpha=0.75)
    axes.vlines(residuals.years, residuals.lower, residuals.upper, color=style.INK, linewidth=0.8)
    axes.axhline(0, color=style.GREY, linewidth=0.8)
    axes.set_ylabel("ln(recruits / the curve's)")
    style.year_axis(axes.xaxis, "Brood year")
    style.title(axes, "Residuals")
    return figure


def productivity_figure(ln_alpha: Series) -> Figure:
    figure, (axes,) = style.new_figure(height=3.4)
    _draw(axes, ln_alpha)
    axes.set_ylabel("ln alpha")
    style.year_axis(axes.xaxis, "Brood year")
    style.title(axes, "Productivity")
    return figure


def counts_figure(counts: Mapping[str, Series]) -> Figure:
    figure, panels = style.new_figure(len(counts), sharex=True, height=0.8 + 2 * len(counts))
    for axes, (name, series) in zip(panels, counts.items(), strict=True):
        _draw(axes, series)
        axes.set_ylim(bottom=0)
        style.fish_axis(axes.yaxis, name)
    style.title(panels[0], "Fit to the counts")
    style.year_axis(panels[-1].xaxis)
    style.legend(panels[0])
    return figure


def ages_figure(shares: Mapping[int, Series]) -> Figure:
    figure, panels = style.new_figure(len(shares), sharex=True, height=1.0 + 1.4 * len(shares))
    for axes, (age, series) in zip(panels, shares.items(), strict=True):
        _draw(axes, series)
        axes.set_ylim(bottom=0)
        style.percent_axis(axes.yaxis, f"Age {age}")
    style.title(panels[0], "Fit to the ages")
    style.year_axis(panels[-1].xaxis)
    style.legend(panels[0])
    return figure


def _draw(axes: Axes, series: Series) -> None:
    axes.plot(series.years, series.median, color=style.BLUE, label="Median")
    style.band(axes, series.years, series.lower, series.upper, "Interval")
    if series.observed is not None:
        axes.plot(series.years, series.observed, "o", color=style.INK, markersize=3.5, label="Observed")


def trace_figure(curve: CurveResult) -> Figure:
    drawn = curve.drawn_parameters
    figure, panels = style.new_figure(len(drawn), sharex=True, height=0.8 + 1.2 * len(drawn))
    for axes, (name, values) in zip(panels, drawn.items(), strict=True):
        chains = values.reshape(curve.chains, -1)
        kept = np.arange(0, chains.shape[1], math.ceil(chains.shape[1] / _MOST_TRACED))
        axes.plot(kept + 1, chains[:, kept].T, linewidth=0.6, alpha=0.8)
        axes.set_ylabel(name.replace("_", " "))
        axes.yaxis.set_major_formatter("{x:.3g}")
    style.title(panels[0], "Traces")
    panels[-1].set_xlabel("Draw, after warm-up")
    figure.align_ylabels()
    return figure


def comparison_figure(before: CurveResult, now: CurveResult, goal: salmon.GoalRange | None) -> Figure:
    figure, (curves, profiles) = style.new_figure(2, sharex=True, height=6.6)
    broods = now.broods
    right = 1.08 * max(np.nanmax(broods.spawners), goal.upper if goal and math.isfinite(goal.upper) else 0)
    grid = np.linspace(0, right, 301)
    for axes in (curves, profiles):
        shade_goal(axes, goal, right)
    for result, name, colour, line in (
        (before, "Last review", style.GREY, "--"),
        (now, "This review", style.BLUE, "-"),
    ):
        recruits = salmon.expected_recruits(result.estimate or result.draws, result.conventions, grid).median
        curves.plot(grid, recruits, color=colour, linestyle=line, linewidth=2, label=name)
        chance = salmon.yield_profile(result.draws, result.conventions, grid).probability
        profiles.plot(grid, chance, color=colour, linestyle=line, linewidth=2)
    curves.plot([0, right], [0, right], color=style.GREY, linestyle=":", label="Replacement")
    known = before.broods.years[before.broods.complete]
    is_new = broods.complete & ~np.isin(broods.years, known) & bool(known.size)
    curves.plot(
        broods.spawners[~is_new], broods.recruits[~is_new], "o", color=style.INK, ms=4, label="Brood years"
    )
    if is_new.any():
        curves.plot(
            broods.spawners[is_new],
            broods.recruits[is_new],
            "D",
            color=style.VERMILION,
            ms=5,
            label="New broods",
        )
    curves.set(xlim=(0, right), ylim=(0, 1.08 * np.nanmax(broods.recruits)))
    profiles.set(ylim=(0, 1.02), ylabel="Probability of 90% of MSY")
    style.fish_axis(curves.yaxis, "Recruits")
    style.fish_axis(profiles.xaxis, "Escapement")
    style.title(curves, "The last review and this one", now.conventions)
    style.legend(curves)
    return figure
