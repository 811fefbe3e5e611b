"""The report's sections on chains and likelihood profiles."""

import math
from collections.abc import Mapping, Sequence
from statistics import NormalDist

import numpy as np
from matplotlib.figure import Figure

from admbpy.inference.profile import Profile
from admbpy.inference.sampling.diagnostics import LEAST_EFFECTIVE_SIZE, MOST_R_HAT
from admbpy.inference.sampling.result import Posterior
from admbpy.report import style
from admbpy.report.fit_figures import WIDTH, grid, number_axis, short
from admbpy.report.page import Headline, Page, Table

_TRACED, _PROFILES_DRAWN = 5, 8
_MOST_POINTS = 1_200  # of one parameter's traces, over all chains
_COLUMNS = {
    "mean": ("Mean", ""),
    "sd": ("SD", ""),
    "median": ("Median", ""),
    "lower": ("2.5%", ""),
    "upper": ("97.5%", ""),
    "r_hat": ("R-hat", ".3f"),
    "ess_bulk": ("Bulk ESS", ",.0f"),
    "ess_tail": ("Tail ESS", ",.0f"),
}


def add_chain(page: Page, posterior: Posterior) -> None:
    section = page.section("Chain")
    for warning in posterior.warnings:
        section.notice(f"{warning[0].upper()}{warning[1:]}.", "bad")
    if posterior.ok:
        section.notice(
            f"Every parameter has mixed: R-hat is under {MOST_R_HAT}, with {LEAST_EFFECTIVE_SIZE} or more "
            "effective draws.",
            "good",
        )
    section.text(f"{posterior.overview().splitlines()[0]}.")
    if posterior.parameter_values.shape[1] < 2:
        return
    labels, (r_hat, bulk, tail) = posterior.labels, posterior.parameter_measures.T
    effective = np.minimum(bulk, tail)
    if np.isfinite(r_hat).any() and np.isfinite(effective).any():
        highest, fewest = np.nanargmax(r_hat), np.nanargmin(effective)
        section.headlines(
            Headline("Largest R-hat", f"{r_hat[highest]:.3f}", labels[highest]),
            Headline("Smallest effective size (ESS)", f"{effective[fewest]:,.0f}", labels[fewest]),
        )
    worst = np.argsort(effective, kind="stable")[:_TRACED].tolist()
    caption = (
        "Traces and histograms of the parameters with the fewest effective draws, a colour for each chain."
    )
    section.figure(_trace_figure(posterior, worst), caption)
    headings, formats = zip(*_COLUMNS.values(), strict=True)
    rows = list(posterior.table[list(_COLUMNS)].itertuples(name=None))
    caption = "The posterior" if posterior.ok else "The draws, which are not yet a reliable posterior"
    section.table(Table("posterior", caption, ("Name", *headings), rows, ("", *formats)))


def _trace_figure(posterior: Posterior, columns: Sequence[int]) -> Figure:
    height = 0.5 + 1.35 * len(columns)
    figure, panels = style.new_figure(
        len(columns), 2, width=WIDTH, height=height, width_ratios=[4, 1], sharey="row"
    )
    chains, draws, _ = posterior.parameter_values.shape
    kept = np.arange(0, draws, math.ceil(chains * draws / _MOST_POINTS))
    for column, trace, histogram in zip(columns, panels[::2], panels[1::2], strict=True):
        values = posterior.parameter_values[:, :, column]
        # A chain that hardly moved spans too little to be cut into bins.
        margin = 1e-9 * max(np.abs(values).max(), 1e-100)
        edges = np.linspace(values.min() - margin, values.max() + margin, 25)
        for number, chain in enumerate(values):
            colour = style.COLOURS[number % len(style.COLOURS)]
            trace.plot(kept + 1, chain[kept], color=colour, linewidth=0.6, alpha=0.8)
            histogram.stairs(np.histogram(chain, edges)[0], edges, orientation="horizontal", color=colour)
        style.title(trace, short(posterior.labels[column], 50))
        number_axis(trace.yaxis)
        number_axis(trace.xaxis, 6)
        histogram.set_xticks([])
    panels[-2].set_xlabel("Saved draw, after warm-up")
    return figure


def add_profiles(page: Page, profiles: Mapping[str, Profile]) -> None:
    section, listed = page.section("Profiles"), list(profiles.values())
    for warning in (warning for profile in listed for warning in profile.warnings):
        section.notice(f"In the profile: {warning}.")
    rows = [(p.name, p.estimate, p.sd, p.lower, p.upper) for p in listed]
    caption = f"Likelihood-ratio intervals, at {listed[0].level:.0%}"
    section.table(Table("profile_limits", caption, ("Quantity", "Estimate", "SD", "Lower", "Upper"), rows))
    for start in range(0, len(listed), _PROFILES_DRAWN):
        figure = _profiles_figure(listed[start : start + _PROFILES_DRAWN])
        section.figure(
            figure, "How far the objective rises when each quantity is held away from its estimate."
        )
    points = [(p.name, *point) for p in listed for point in zip(p.values, p.objective, strict=True)]
    section.table(Table("profiles", "Every point", ("Quantity", "Value", "Objective"), points, shown=False))


def _profiles_figure(profiles: Sequence[Profile]) -> Figure:
    figure, panels = grid(len(profiles))
    for axes, profile in zip(panels, profiles, strict=True):
        cut = NormalDist().inv_cdf(0.5 + profile.level / 2) ** 2 / 2
        values = np.linspace(profile.values[0], profile.values[-1], 100)
        parabola = 0.5 * ((values - profile.estimate) / profile.sd) ** 2
        axes.plot(
            profile.values, 0.5 * profile.roots**2, "o-", color=style.BLUE, markersize=3, label="Profile"
        )
        axes.plot(values, parabola, color=style.GREY, linestyle="--", label="Normal approximation")
        axes.axhline(cut, color=style.VERMILION, linewidth=0.9, label=f"{profile.level:.0%} limit")
        axes.set_ylim(0, 4 * cut)
        style.title(axes, short(profile.name))
        number_axis(axes.xaxis)
    style.legend(panels[0])
    return figure
