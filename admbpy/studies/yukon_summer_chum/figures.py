"""Figures 3 to 13."""

from functools import partial

import numpy as np
import pandas as pd
from matplotlib.figure import Figure

from admbpy import salmon
from admbpy.inference.sampling.result import Posterior
from admbpy.report import reconstruction_figures as common
from admbpy.report import spawner_recruit_figures, style
from admbpy.studies import Study

_NOTE = "Posterior means and 95% intervals"


def project_figures(
    study: Study,
    lower_river: pd.DataFrame,
    weirs: pd.DataFrame,
    aerials: pd.DataFrame,
    counts: tuple[pd.DataFrame, pd.DataFrame],
    ages: tuple[pd.DataFrame, pd.DataFrame],
) -> None:
    for name, series, title in (
        ("03_lower_river", lower_river, "Andreafsky and Anvik counts, and Pilot Station passage"),
        ("04_ground", weirs, "Upriver weirs and towers, and upriver escapement by sonar"),
        ("05_aerial", aerials, "Upriver aerial surveys, and upriver escapement by sonar"),
    ):
        study.figure(f"figure_{name}_correlations", partial(common.correlation_matrix, series, title))
    draw = partial(common.observed_against_expected, *counts, "Observed and expected counts")
    study.figure("figure_06_observed_expected", draw)
    study.figure("figure_07_ages", partial(_ages, *ages))


def posterior_figures(
    study: Study,
    posterior: Posterior,
    years: pd.Index,
    n_early_broods: int,
    harvest_rates: np.ndarray,
    curve: salmon.Ricker,
    conventions: salmon.Conventions,
    profiles: list[salmon.Profile],
    goal: salmon.GoalRange,
) -> None:
    run, escapement = (common.with_limits(posterior[name], years, "mean") for name in ("N", "S"))
    R = posterior["R"][:, n_early_broods:]
    broods = years[: R.shape[1]]
    spawners, recruits = escapement.loc[broods], common.with_limits(R, broods, "mean")
    per_spawner = common.with_limits(R / posterior["S"][:, : len(broods)], broods, "mean")
    study.table("brood_table", spawners.add_prefix("spawners_").join(recruits.add_prefix("recruits_")))

    series = {"Run": run, "Escapement": escapement}
    fish = spawners.estimate, recruits.estimate
    drawings = {
        "08_run_escapement": partial(common.interval_figure, series, "Run and escapement", _NOTE, "Number"),
        "09_harvest_rate": partial(_harvest_rates, common.with_limits(harvest_rates, years, "mean")),
        "10_spawner_recruit": partial(
            spawner_recruit_figures.curve_figure,
            *(curve, conventions, *fish, broods),
            level=0.95,
            spawner_limits=(spawners.lower, spawners.upper),
            recruit_limits=(recruits.lower, recruits.upper),
        ),
        "11_recruits_per_spawner": partial(_productivity, spawners, per_spawner),
        "12_expected_yield": partial(
            spawner_recruit_figures.yield_figure, curve, conventions, *fish, level=0.95, goal=goal
        ),
        "13_yield_profiles": partial(
            spawner_recruit_figures.profile_figure,
            profiles,
            goal=goal,
            probability=0.7,
            title="Optimal-yield profiles",
        ),
    }
    for name, draw in drawings.items():
        study.figure(f"figure_{name}", draw)


def _ages(observed: pd.DataFrame, expected: pd.DataFrame) -> Figure:
    figure, axes = common.panels(observed.shape[1], 2, "Age composition of the run", height=2.4)
    for ax, age in zip(axes, observed.columns, strict=True):
        ax.plot(observed[age], "o", color=style.INK, markersize=3.5, label="Observed")
        ax.plot(expected[age], "--", color=style.BLUE, label="Expected by the model")
        ax.set_ylim(bottom=0)
        style.title(ax, f"Age {age}")
        style.year_axis(ax.xaxis)
        style.percent_axis(ax.yaxis, "Share of the run")
    style.legend(axes[0])
    return figure


def _harvest_rates(rates: pd.DataFrame) -> Figure:
    figure, (ax,) = style.new_figure()
    common.plot_band(ax, rates, "Harvest rate")
    ax.set_ylim(bottom=0)
    style.year_axis(ax.xaxis)
    style.percent_axis(ax.yaxis, "Share of the run harvested")
    style.title(ax, "Harvest rate", _NOTE)
    style.legend(ax)
    return figure


def _productivity(spawners: pd.DataFrame, per_spawner: pd.DataFrame) -> Figure:
    figure, (top, bottom) = style.new_figure(2, sharex=True)
    common.plot_band(top, per_spawner, "Mean")
    top.axhline(1, color=style.GREY, linestyle=":", label="Replacement")
    top.set(ylim=(0, None), ylabel="Recruits per spawner")
    common.plot_band(bottom, spawners, "Mean")
    bottom.set_ylim(bottom=0)
    style.fish_axis(bottom.yaxis, "Escapement")
    style.year_axis(bottom.xaxis, "Brood year")
    style.title(top, "Productivity and escapement", _NOTE)
    style.legend(top)
    return figure
