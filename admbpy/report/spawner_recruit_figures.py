"""The standard figures of an escapement-goal analysis.

Each returns its figure. Given `axes`, it draws in that panel and leaves the legend to the caller.
"""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from numpy.typing import ArrayLike

from admbpy import salmon
from admbpy.report import style
from admbpy.salmon import Band, Conventions, Curve, CurveFit, GoalRange, ProbabilityProfile, RiskAnalysis

_GOAL_COLOUR = style.GREEN  # of the first goal alone
_OTHER_COLOURS = (style.ORANGE, style.PURPLE, style.SKY, style.VERMILION, style.GREY, style.INK)


def curve_figure(
    curve: Curve,
    conventions: Conventions,
    spawners: ArrayLike,
    recruits: ArrayLike,
    years: ArrayLike | None = None,
    *,
    level: float = 0.9,
    goal: GoalRange | None = None,
    estimate: Curve | None = None,
    spawner_share: float = 1.0,
    spawner_limits: tuple[ArrayLike, ArrayLike] | None = None,
    recruit_limits: tuple[ArrayLike, ArrayLike] | None = None,
    title: str = "Spawners and recruits",
    axes: Axes | None = None,
) -> Figure:
    """Broods, the curve (with an interval if it has draws), the replacement line and S_msy.

    `estimate`, such as the fit behind a bootstrap, is drawn in place of the draws' median.
    """
    figure, ax = style.panel(axes)
    x, y = np.asarray(spawners, float), np.asarray(recruits, float)
    points = salmon.reference_points(estimate or curve, conventions, spawner_share=spawner_share)
    s_msy = float(np.median(points.s_msy))
    right = _reach(x, spawner_limits, goal, float(np.median(points.s_eq)))
    band = salmon.expected_recruits(curve, conventions, np.linspace(0, right, 201), level=level)
    shade_goal(ax, goal, right)
    line = salmon.expected_recruits(estimate, conventions, band.escapement) if estimate else band
    _draw_band(ax, band, line, curve, f"{curve.name} curve")
    ax.plot([0, right], [0, right / spawner_share], color=style.GREY, linestyle=":", label="Replacement")
    _mark_s_msy(ax, s_msy, right)
    if spawner_limits is not None:
        ax.hlines(y, *spawner_limits, color=style.GREY, linewidth=0.6, alpha=0.6)
    if recruit_limits is not None:
        ax.vlines(x, *recruit_limits, color=style.GREY, linewidth=0.6, alpha=0.6)
    ax.plot(x, y, "o", color=style.INK, markersize=4, label="Brood years")
    highest = np.nanmax(y if recruit_limits is None else np.asarray(recruit_limits[1], float))
    ax.set(xlim=(0, right), ylim=(0, 1.08 * max(highest, min(band.upper.max(), 1.5 * highest))))
    if years is not None:
        _label_years(ax, x, y, np.asarray(years))
    style.fish_axis(ax.xaxis, "Spawners")
    style.fish_axis(ax.yaxis, "Recruits")
    return _finish(figure, ax, axes, title, band.conventions)


def yield_figure(
    curve: Curve,
    conventions: Conventions,
    spawners: ArrayLike | None = None,
    recruits: ArrayLike | None = None,
    *,
    level: float = 0.9,
    goal: GoalRange | None = None,
    estimate: Curve | None = None,
    title: str = "Expected yield",
    axes: Axes | None = None,
) -> Figure:
    """Sustained yield against escapement, with the broods' own yields if they are given."""
    figure, ax = style.panel(axes)
    points = salmon.reference_points(estimate or curve, conventions)
    s_eq = float(np.median(points.s_eq))
    if spawners is None:
        right = 1.15 * s_eq if 0 < s_eq < np.inf else salmon.escapement_grid(curve, conventions)[-1]
    else:
        right = _reach(np.asarray(spawners, float), None, goal, s_eq)
    band = salmon.expected_yield(curve, conventions, np.linspace(0, right, 201), level=level)
    shade_goal(ax, goal, right)
    line = salmon.expected_yield(estimate, conventions, band.escapement) if estimate else band
    _draw_band(ax, band, line, curve, "Sustained yield")
    ax.axhline(0, color=style.GREY, linewidth=0.8)
    _mark_s_msy(ax, float(np.median(points.s_msy)), right)
    if spawners is not None and recruits is not None:
        x = np.asarray(spawners, float)
        ax.plot(x, np.asarray(recruits, float) - x, "o", color=style.INK, markersize=4, label="Brood years")
        # Draws with no density dependence can carry the interval far above anything observed.
        ceiling = 3 * max(np.nanmax(np.asarray(recruits, float)), right)
        if ax.get_ylim()[1] > ceiling:
            ax.set_ylim(-right, ceiling)
    ax.set_xlim(0, right)
    style.fish_axis(ax.xaxis, "Escapement")
    style.fish_axis(ax.yaxis, "Yield")
    return _finish(figure, ax, axes, title, band.conventions)


def profile_figure(
    profiles: Sequence[ProbabilityProfile],
    *,
    goal: GoalRange | None = None,
    probability: float | None = None,
    title: str = "Probability profiles",
    label: str = "Probability of reaching the target",
    axes: Axes | None = None,
) -> Figure:
    """The chance of meeting each target against escapement; `probability` adds a guide line."""
    figure, ax = style.panel(axes)
    ends = [p.escapement[p.probability >= 0.02 * p.probability.max()][-1] for p in profiles]
    right = min(1.1 * max(ends), max(profile.escapement[-1] for profile in profiles))
    right = max(right, 1.05 * _goal_end(goal))
    shade_goal(ax, goal, right)
    for index, profile in enumerate(profiles):
        colour, line = style.COLOURS[index % len(style.COLOURS)], style.LINES[index % len(style.LINES)]
        ax.plot(
            profile.escapement,
            profile.probability,
            color=colour,
            linestyle=line,
            label=_capital(profile.target),
        )
    if probability is not None:
        ax.axhline(probability, color=style.GREY, linewidth=0.8, label=f"Probability {probability:g}")
    ax.set(xlim=(0, right), ylim=(0, 1.02), ylabel=label)
    style.fish_axis(ax.xaxis, "Escapement")
    note = " / ".join(dict.fromkeys(str(profile.conventions) for profile in profiles))
    return _finish(figure, ax, axes, title, note, 2 if max(len(p.target) for p in profiles) > 26 else 3)


def escapement_figure(
    years: ArrayLike,
    escapements: ArrayLike,
    goals: Sequence[GoalRange] = (),
    *,
    history: Mapping[int, GoalRange] | None = None,
    limits: tuple[ArrayLike, ArrayLike] | None = None,
    label: str = "Escapement",
    title: str = "Escapements and goal ranges",
    axes: Axes | None = None,
) -> Figure:
    """Escapements by year. The first goal is shaded across them, and several stand as bars to the right.

    `history` has past goals by the year in which each took effect. They are shaded in place of the first.
    """
    figure, ax = style.panel(axes)
    if axes is None:  # the key has a line for each goal
        figure.set_figheight(figure.get_figheight() + 0.2 * max(len(goals) - 2, 0) + 0.4 * bool(history))
    x, y = np.asarray(years, float), np.asarray(escapements, float)
    highest = np.nanmax(y if limits is None else np.asarray(limits[1], float))
    top = 1.08 * max(highest, *map(_goal_end, [*goals, *(history or {}).values()]), 1)
    ax.bar(x, y, color=style.BLUE, alpha=0.75, width=0.7, label=label, zorder=2)
    if limits is not None:
        ax.vlines(x, *limits, color=style.INK, linewidth=0.8, zorder=3)
    if history:
        _draw_history(ax, x, y, history, top)
    step = max(1.0, (np.ptp(x) + 1) / 28)
    for index, goal in enumerate(goals):
        colour = _OTHER_COLOURS[(index - 1) % len(_OTHER_COLOURS)] if index else _GOAL_COLOUR
        upper = min(goal.upper, top)
        if index == 0 and not history:
            name = _goal_label(goal) if len(goals) == 1 else None
            ax.axhspan(goal.lower, upper, color=colour, alpha=style.BAND_ALPHA, linewidth=0, label=name)
            for bound in (goal.lower, goal.upper):
                if bound < top:
                    ax.axhline(bound, color=colour, linewidth=1, zorder=2.5)
        if len(goals) > 1:
            # Letters tie bars to the key without relying on colour.
            letter, place = chr(ord("A") + index), x.max() + step * (index + 1.7)
            name = f"{letter}  {_goal_label(goal)}"
            ax.bar(place, upper - goal.lower, 0.6 * step, goal.lower, color=colour, label=name, zorder=3)
            ax.annotate(
                letter, (place, goal.lower), (0, -10), textcoords="offset points", ha="center", size=8
            )
    ax.set_ylim(0, top)
    ax.grid(axis="x", visible=False)
    style.year_axis(ax.xaxis)
    ax.set_xticks([year for year in ax.get_xticks() if x.min() - 1 <= year <= x.max()])
    style.fish_axis(ax.yaxis, label)
    note = " / ".join(dict.fromkeys(str(goal.conventions) for goal in goals if goal.conventions))
    return _finish(figure, ax, axes, title, note, columns=1 if len(goals) > 1 else 2)


def _draw_history(
    ax: Axes, x: np.ndarray, y: np.ndarray, history: Mapping[int, GoalRange], top: float
) -> None:
    starts = sorted(history)
    edges = np.clip([*starts, np.inf], x.min(), x.max() + 1) - 0.5
    lower, upper = (
        np.array([getattr(history[year], side) for year in starts]) for side in ("lower", "upper")
    )
    shading: dict[str, Any] = {"color": _GOAL_COLOUR, "alpha": style.BAND_ALPHA, "linewidth": 0}
    ax.stairs(
        np.minimum(upper, top), edges, baseline=lower, fill=True, label="The goal of the time", **shading
    )
    for bounds in (lower, np.where(upper < top, upper, np.nan)):
        ax.hlines(bounds, edges[:-1], edges[1:], color=_GOAL_COLOUR, linewidth=1.2, zorder=2.5)
    short = (x >= starts[0]) & (y < lower[np.searchsorted(starts, x, side="right") - 1])
    if short.any():
        ax.bar(x[short], y[short], color=style.INK, width=0.7, label="Below the goal of the time", zorder=2.2)


def residual_figure(fit: CurveFit, *, title: str | None = None) -> Figure:
    """Log residuals by brood year and by escapement, with their ACF and PACF."""
    figure, (by_year, by_spawners, *correlograms) = style.new_figure(2, 2)
    by_year.bar(fit.years, fit.residuals, color=style.BLUE)
    style.year_axis(by_year.xaxis, "Brood year")
    by_spawners.plot(fit.spawners, fit.residuals, "o", color=style.BLUE, markersize=4)
    style.fish_axis(by_spawners.xaxis, "Spawners")
    for ax in (by_year, by_spawners):
        ax.axhline(0, color=style.GREY, linewidth=0.8)
        ax.set_ylabel("ln(observed / fitted recruits)")
    lags = max(1, min(10, fit.n_years // 2))
    bound = 1.96 / np.sqrt(fit.n_years)
    kinds = {"Autocorrelation": salmon.acf, "Partial autocorrelation": salmon.pacf}
    for ax, (name, function) in zip(correlograms, kinds.items(), strict=True):
        ax.axhspan(
            -bound, bound, color=style.GREY, alpha=style.BAND_ALPHA, label="95% limits for white noise"
        )
        if np.ptp(fit.residuals) > 1e-10:
            ax.bar(np.arange(1, lags + 1), function(fit.residuals, lags, fit.years), 0.4, color=style.BLUE)
        ax.axhline(0, color=style.GREY, linewidth=0.8)
        ax.set(ylim=(-1, 1), ylabel=name, xlabel="Lag (broods)", xticks=np.arange(1, lags + 1))
    figure.suptitle(title or f"Residuals: {fit.name}", fontsize=11, fontweight="bold", color=style.INK)
    style.legend(correlograms[0])
    return figure


def risk_figure(
    risk: RiskAnalysis, *, title: str = "Risks of a lower-bound goal", axes: Axes | None = None
) -> Figure:
    """The chances of needless and of missed action, against the goal."""
    figure, ax = style.panel(axes)
    goals = np.linspace(0, risk.goal_for(0.6).lower, 121)
    ax.plot(goals, risk.needless_action(goals), color=style.INK, linewidth=2, label="Needless action")
    for index, drop in enumerate(risk.drops):
        colour, line = style.COLOURS[index % len(style.COLOURS)], style.LINES[(index + 1) % len(style.LINES)]
        name = f"Missed action after a {100 * drop:g}% drop"
        ax.plot(goals, risk.missed_action(goals, drop), color=colour, linestyle=line, label=name)
    ax.set(xlim=(0, goals[-1]), ylim=(0, 1.02))
    style.fish_axis(ax.xaxis, "Lower-bound goal")
    style.percent_axis(ax.yaxis, "Risk")
    serial = f"lag-one correlation {risk.phi:.2f}" if risk.phi else "years independent"
    return _finish(figure, ax, axes, title, f"Low years running before action: {risk.low_years}; {serial}", 2)


def _finish(
    figure: Figure, ax: Axes, given: Axes | None, title: str, note: object, columns: int = 3
) -> Figure:
    style.title(ax, title, note)
    if given is None:
        style.legend(ax, columns)
    return figure


def _reach(
    spawners: np.ndarray, limits: tuple[ArrayLike, ArrayLike] | None, goal: GoalRange | None, s_eq: float
) -> float:
    """Show the data, the goal and, unless it is far beyond them, the replacement point."""
    largest = np.nanmax(spawners if limits is None else np.asarray(limits[1], float))
    return float(1.08 * max(largest, _goal_end(goal), s_eq if s_eq < 2 * largest else 0))


def _capital(text: str) -> str:
    return text[:1].upper() + text[1:]


def _goal_end(goal: GoalRange | None) -> float:
    return 0.0 if goal is None else goal.upper if np.isfinite(goal.upper) else goal.lower


def _goal_label(goal: GoalRange) -> str:
    return str(GoalRange(goal.lower, goal.upper, goal.basis))


def shade_goal(ax: Axes, goal: GoalRange | None, right: float) -> None:
    if goal is not None:
        name = str(
            GoalRange(goal.lower, goal.upper, goal.basis if goal.basis.startswith("Goal ") else "Range")
        )
        ax.axvspan(
            goal.lower, min(goal.upper, right), color=style.ORANGE, alpha=0.15, linewidth=0, label=name
        )


def _draw_band(ax: Axes, band: Band, line: Band, curve: Curve, name: str) -> None:
    ax.plot(line.escapement, line.median, color=style.BLUE, linewidth=2, label=name)
    if curve.n_draws > 1:
        style.band(ax, band.escapement, band.lower, band.upper, f"{100 * band.level:g}% interval")


def _mark_s_msy(ax: Axes, s_msy: float, right: float) -> None:
    if 0 < s_msy < right:
        ax.axvline(s_msy, color=style.VERMILION, linestyle="--", linewidth=1.2, label=f"S_msy {s_msy:,.0f}")


def _label_years(ax: Axes, x: np.ndarray, y: np.ndarray, years: np.ndarray) -> None:
    """Name each brood where there is room, latest first."""
    known = np.flatnonzero(np.isfinite(x + y))
    places = np.stack([x / ax.get_xlim()[1], y / ax.get_ylim()[1]], axis=1)
    taken = list(places[known])
    for index in known[np.argsort(-years[known])]:
        for side, align in ((1, "left"), (-1, "right")):
            centre = np.add(places[index], (0.03 * side, 0))
            gaps = np.abs(np.array(taken) - centre)
            if not ((gaps[:, 0] < 0.029) & (gaps[:, 1] < 0.03)).any():
                taken += [np.add(centre, (shift, 0)) for shift in (-0.015, 0.015)]
                text, point = f"{years[index]:.0f}", (x[index], y[index])
                ax.annotate(
                    text, point, (4 * side, 0), textcoords="offset points", ha=align, va="center", size=7
                ).set(color=style.GREY, bbox={"facecolor": "white", "alpha": 0.7, "linewidth": 0, "pad": 0.5})
                break
