"""Figures 2 to 7."""

from functools import partial

import numpy as np
import pandas as pd
from matplotlib.figure import Figure

from admbpy.report import reconstruction_figures as common
from admbpy.report import style
from admbpy.studies import Study

_NOTE = "Estimates and 95% confidence intervals"


def draw_all(
    study: Study,
    inputs: pd.DataFrame,
    runs: pd.DataFrame,
    escapements: pd.DataFrame,
    counts: pd.DataFrame,
    implied: pd.DataFrame,
    left_out: pd.DataFrame,
    broods: pd.DataFrame,
) -> None:
    direct, margin = inputs["In.river"].where(inputs["In.river"] > 0), 1.96 * inputs["In.river.sd"]
    scalers = pd.DataFrame({"estimate": direct, "lower": direct - margin, "upper": direct + margin}).dropna()
    series = {"Run": runs, "Escapement": escapements, "Direct estimate of the run": scalers}
    expected = (counts / implied).mul(escapements.estimate, axis=0)
    drawings = {
        "2_run_escapement": partial(common.interval_figure, series, "Run and escapement", _NOTE, "Number"),
        "3_uncertainty": partial(_uncertainty, runs.cv, counts.count(axis=1)),
        "4_observed_expected": partial(
            common.observed_against_expected,
            pd.concat([direct.rename("Whole run"), counts], axis=1),
            pd.concat([runs.estimate.rename("Whole run"), expected], axis=1),
            "Observed and expected counts",
        ),
        "5_implied_escapement": partial(_implied, implied.iloc[-3:], escapements.iloc[-3:]),
        "6_leave_one_out": partial(_left_out, left_out, runs.iloc[-1]),
        "7_recruits_per_spawner": partial(_productivity, broods.recruits_per_spawner),
    }
    for name, draw in drawings.items():
        study.figure(f"figure_{name}", draw)


def _uncertainty(cv: pd.Series, projects: pd.Series) -> Figure:
    figure, (top, bottom) = style.new_figure(2, sharex=True)
    top.bar(cv.index, cv, color=style.BLUE)
    earlier = cv.iloc[:-1]
    label = f"Mean CV, {earlier.index[0]} to {earlier.index[-1]}: {earlier.mean():.0%}"
    top.axhline(earlier.mean(), color=style.VERMILION, linestyle="--", label=label)
    style.percent_axis(top.yaxis, "CV of the run")
    bottom.bar(projects.index, projects, color=style.GREY)
    bottom.set(ylabel="Weirs and aerial surveys", yticks=range(0, projects.max() + 1, 5))
    style.year_axis(bottom.xaxis)
    style.title(top, "Uncertainty, and the number of projects")
    style.legend(top, inside=True)
    return figure


def _implied(implied: pd.DataFrame, escapements: pd.DataFrame) -> Figure:
    figure, (ax,) = style.new_figure()
    for kind, shift, marker, colour in (
        ("weir", -0.12, "s", style.BLUE),
        ("aerial", 0.12, "^", style.ORANGE),
    ):
        points = implied.filter(like=kind).stack().dropna()
        label = "One weir" if kind == "weir" else "One aerial survey"
        years = points.index.get_level_values(0).to_numpy(float)
        ax.plot(years + shift, points, marker, color=colour, markerfacecolor="none", label=label)
    ax.vlines(escapements.index, escapements.lower, escapements.upper, color=style.INK)
    ax.plot(escapements.estimate, "o", color=style.INK, label="All projects, with 95% interval")
    ax.set(ylim=(0, 1.05 * ax.get_ylim()[1]), xticks=escapements.index, xlabel="Year")
    ax.set_xmargin(0.15)
    style.fish_axis(ax.yaxis, "Escapement")
    style.title(ax, "Drainage escapement implied by each project")
    style.legend(ax)
    return figure


def _left_out(left_out: pd.DataFrame, base: pd.Series) -> Figure:
    projects = list(left_out.loc["all years"].index)
    figure, (ax,) = style.new_figure(height=2 + 0.25 * len(projects))
    ax.axvspan(
        base.lower, base.upper, color=style.GREY, alpha=style.BAND_ALPHA, lw=0, label="Its 95% interval"
    )
    ax.axvline(base.estimate, color=style.INK, label="With all data")
    labels = {"all years": "Without any of its counts", "last year": f"Without its {base.name} count"}
    for index, (kind, label) in enumerate(labels.items()):
        rows, colour = left_out.loc[kind], style.COLOURS[index]
        places = np.array([projects.index(project) for project in rows.index]) + 0.3 * index
        ax.hlines(places, rows.lower, rows.upper, color=colour)
        ax.plot(rows.estimate, places, style.MARKERS[index], color=colour, markersize=4.5, label=label)
    ax.set_yticks(range(len(projects)), projects)
    ax.invert_yaxis()
    style.fish_axis(ax.xaxis, f"Run in {base.name}")
    style.title(ax, "Leaving out one project", _NOTE)
    style.legend(ax, 2)
    return figure


def _productivity(per_spawner: pd.Series) -> Figure:
    figure, (ax,) = style.new_figure()
    ax.bar(per_spawner.index, per_spawner, color=style.BLUE)
    ax.axhline(1, color=style.INK, linestyle=":", label="Replacement")
    ax.set_ylabel("Recruits per spawner")
    style.year_axis(ax.xaxis, "Brood year")
    style.title(ax, "Productivity", "The report's published returns over our escapements")
    style.legend(ax)
    return figure
