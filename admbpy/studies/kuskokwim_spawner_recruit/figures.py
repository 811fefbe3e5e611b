"""Figures 2 to 11."""

from functools import partial
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.figure import Figure

from admbpy import salmon
from admbpy.report import reconstruction_figures as common
from admbpy.report import spawner_recruit_figures, style
from admbpy.studies import Study
from admbpy.templates.kuskokwim_spawner_recruit.posterior import StockPosterior

_NOTE = "Posterior medians and 95% intervals"
_MODELS = {
    "bss": "Baseline",
    "bss_a1": "A1: printed CVs",
    "bss_a2": "A2: age samples of 100",
    "bss_a3": "A3: both",
    "tsr": "Regression",
}


def draw_all(
    study: Study,
    observed: pd.DataFrame,
    run_cv: pd.Series,
    broods: pd.DataFrame,
    posterior: StockPosterior,
    curves: dict[str, salmon.Curve],
    conventions: salmon.Conventions,
    profiles: list[salmon.Profile],
    goal: salmon.GoalRange,
    shares: pd.DataFrame,
) -> None:
    residuals = posterior.draws["residual"]
    years = posterior.years[: residuals.shape[1]]
    spawners = common.with_limits(posterior.draws["S"][:, : len(years)], years)
    recruits = common.with_limits(posterior.recruits[:, : len(years)], years)
    fitted = (posterior.curve, conventions, spawners.estimate, recruits.estimate)
    drawings = {
        "02_run_harvest": partial(_run_and_harvest, observed),
        "03_broods": partial(_broods, observed.escapement, broods),
        "04_states": partial(_states, observed, run_cv, posterior),
        "05_linear": partial(_linear, broods, spawners.estimate, recruits.estimate, curves),
        "06_spawner_recruit": partial(
            spawner_recruit_figures.curve_figure,
            *(*fitted, years),
            level=0.95,
            spawner_limits=(spawners.lower, spawners.upper),
            recruit_limits=(recruits.lower, recruits.upper),
        ),
        "07_residuals": partial(_residuals, common.with_limits(residuals, years)),
        "08_profiles": partial(spawner_recruit_figures.profile_figure, profiles, goal=goal, probability=0.9),
        "09_expected_yield": partial(_expected_yield, posterior.curve, conventions, profiles, goal),
        "10_models": partial(_models, curves, conventions),
        "11_tributaries": partial(_tributaries, shares),
    }
    for name, draw in drawings.items():
        study.figure(f"figure_{name}", draw)


def _run_and_harvest(observed: pd.DataFrame) -> Figure:
    figure, (top, bottom) = style.new_figure(2, sharex=True)
    top.bar(observed.index, observed.harvest, color=style.ORANGE, label="Harvest")
    top.bar(
        observed.index, observed.escapement, bottom=observed.harvest, color=style.BLUE, label="Escapement"
    )
    style.fish_axis(top.yaxis, "Run")
    bottom.plot(observed.harvest / observed.run, "o-", color=style.INK, markersize=3)
    bottom.set_ylim(bottom=0)
    style.percent_axis(bottom.yaxis, "Harvest rate")
    style.year_axis(bottom.xaxis)
    style.title(top, "Run and harvest, as reconstructed")
    style.legend(top)
    return figure


def _broods(escapement: pd.Series, broods: pd.DataFrame) -> Figure:
    figure, (top, bottom) = style.new_figure(2, sharex=True)
    top.plot(escapement, "o-", color=style.BLUE, markersize=3, label="Spawners")
    top.plot(broods.recruits, "s--", color=style.VERMILION, markersize=3, label="Their recruits")
    top.set_ylim(bottom=0)
    style.fish_axis(top.yaxis, "Number")
    bottom.bar(broods.index, broods.recruits_per_spawner, color=style.GREY)
    bottom.axhline(1, color=style.INK, linestyle=":")
    bottom.set_ylabel("Recruits per spawner")
    style.year_axis(bottom.xaxis, "Brood year")
    style.title(top, "Broods, as reconstructed")
    style.legend(top)
    return figure


def _states(observed: pd.DataFrame, run_cv: pd.Series, posterior: StockPosterior) -> Figure:
    figure, axes = style.new_figure(2, width=8.5, sharex=True)
    factor = np.exp(1.96 * np.sqrt(np.log1p(run_cv**2)))
    runs = pd.DataFrame(
        {"estimate": observed.run, "lower": observed.run / factor, "upper": observed.run * factor}
    )
    given = {"Run": runs, "Escapement": runs.sub(observed.harvest, axis=0)}
    for ax, name, label in zip(axes, "NS", given, strict=True):
        modelled = common.with_limits(posterior.draws[name], posterior.years)
        common.plot_intervals(
            ax, {"State-space model": modelled, "Reconstruction": given[label]}, spacing=0.3
        )
        style.fish_axis(ax.yaxis, label)
    axes[0].set_xlabel("")
    style.title(axes[0], "Run and escapement", "95% intervals; the reconstruction's are from its printed CVs")
    style.legend(axes[0])
    return figure


def _linear(
    broods: pd.DataFrame, spawners: pd.Series, recruits: pd.Series, curves: dict[str, salmon.Curve]
) -> Figure:
    figure, (ax,) = style.new_figure()
    before, after = np.log(broods.recruits_per_spawner), np.log(recruits / spawners)
    paths = [broods.spawners, spawners[broods.index]], [before, after[broods.index]]
    ax.plot(*map(np.array, paths), color=style.GREY, linewidth=0.5)
    ends = np.array([0, 1.05 * broods.spawners.max()])
    for model, x, y, marker, line, colour in (
        ("bss", spawners, after, "o", "-", style.BLUE),
        ("tsr", broods.spawners, before, "s", "--", style.VERMILION),
    ):
        face = colour if model == "bss" else "white"
        ax.plot(x, y, marker, color=colour, mfc=face, markersize=4, label=f"{_MODELS[model]}: broods")
        fitted = np.median(curves[model].ln_alpha) - np.median(curves[model].beta) * ends
        ax.plot(ends, fitted, line, color=colour, label=f"{_MODELS[model]}: line")
    ax.set(xlim=ends, ylabel="ln(recruits per spawner)")
    style.fish_axis(ax.xaxis, "Spawners")
    style.title(
        ax, "Productivity against spawners", "Grey lines join each brood's two estimates; not bias-corrected"
    )
    style.legend(ax, 2)
    return figure


def _residuals(residuals: pd.DataFrame) -> Figure:
    figure, (ax,) = style.new_figure()
    common.plot_band(ax, residuals, "Residual")
    ax.axhline(0, color=style.GREY, linewidth=0.8)
    ax.set_ylabel("ln(recruits / Ricker curve)")
    style.year_axis(ax.xaxis, "Brood year")
    style.title(ax, "Productivity residuals", _NOTE)
    style.legend(ax)
    return figure


def _expected_yield(
    curve: salmon.Curve,
    conventions: salmon.Conventions,
    profiles: list[salmon.Profile],
    goal: salmon.GoalRange,
) -> Figure:
    figure, (ax,) = style.new_figure()
    spawner_recruit_figures.yield_figure(curve, conventions, level=0.95, goal=goal, axes=ax)
    for index, profile in enumerate(profiles):
        if found := profile.range(0.9):
            height = [0.2 + 0.07 * index] * 2  # of the panel
            look: dict[str, Any] = {
                "color": style.COLOURS[2 + 2 * index],
                "marker": style.MARKERS[index],
                "linewidth": 2,
            }
            ax.plot(
                [found.lower, found.upper],
                height,
                transform=ax.get_xaxis_transform(),
                label=found.basis,
                **look,
            )
    style.legend(ax, 2)
    return figure


def _models(curves: dict[str, salmon.Curve], conventions: salmon.Conventions) -> Figure:
    figure, (first, *others) = style.new_figure(2, 2, width=9, height=6.5)
    grid = np.linspace(0, 300_000, 61)
    points = {model: salmon.reference_points(curve, conventions) for model, curve in curves.items()}
    for index, (model, curve) in enumerate(curves.items()):
        recruits = salmon.expected_recruits(curve, conventions, grid).median
        colour, line = style.COLOURS[index], style.LINES[index % len(style.LINES)]
        first.plot(
            grid,
            recruits,
            line,
            color=colour,
            marker=style.MARKERS[index],
            markevery=(index * 2 + 3, 14),
            ms=4,
            label=_MODELS[model],
        )
        for ax, name in zip(others, ("s_eq", "s_max", "s_msy"), strict=True):
            lower, median, upper = np.quantile(getattr(points[model], name), [0.025, 0.5, 0.975])
            ax.hlines(index, lower, upper, color=colour)
            ax.plot(median, index, style.MARKERS[index], color=colour)
    first.set(xlim=(0, grid[-1]), ylim=(0, 1.05 * first.get_ylim()[1]))
    style.fish_axis(first.xaxis, "Spawners")
    style.fish_axis(first.yaxis, "Recruits")
    style.title(first, "The models compared", conventions)
    for ax, name in zip(others, ("S_eq", "S_max", "S_msy"), strict=True):
        ax.set_yticks(range(len(curves)), [_MODELS[model].partition(":")[0] for model in curves])
        ax.invert_yaxis()
        style.fish_axis(ax.xaxis, name)
        style.title(ax, name, "Median and 95% interval")
    style.legend(first)
    return figure


def _tributaries(shares: pd.DataFrame) -> Figure:
    figure, axes = common.panels(shares.shape[1], 2, "Each weir's share of the drainage's escapement")
    for ax, name in zip(axes, shares.columns, strict=True):
        ax.plot(shares[name], "o", color=style.BLUE, markersize=3.5, label="Year's share")
        ax.axhline(shares[name].mean(), color=style.VERMILION, linestyle="--", label="Mean")
        ax.set(xlim=(shares.index[0] - 1, shares.index[-1] + 1), ylim=(0, 1.1 * shares[name].max()))
        style.title(ax, name.capitalize())
        style.year_axis(ax.xaxis, None)
        ax.locator_params(axis="x", nbins=5)
        style.percent_axis(ax.yaxis)
    style.legend(axes[0])
    return figure
