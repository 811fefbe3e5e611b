"""The report's six figures, with yield, profiles and status besides."""

from typing import TYPE_CHECKING

import pandas as pd

from admbpy import salmon
from admbpy.report import spawner_recruit_figures as standard
from admbpy.report import style
from admbpy.studies import Study
from admbpy.studies.anvik_chum.runs import FAVOURED_MODEL, Reconstruction

if TYPE_CHECKING:
    from matplotlib.figure import Figure


def escapements_and_runs(study: Study, model: Reconstruction) -> None:
    def draw() -> "Figure":
        figure, (fish, rate) = style.new_figure(2, sharex=True, height_ratios=[2, 1])
        years, males = model.run.index, model.escapement - model.females
        fish.bar(years, model.females, color=style.BLUE, label="Female escapement")
        fish.bar(years, males, bottom=model.females, color=style.SKY, label="Male escapement")
        fish.plot(years, model.run, "o-", color=style.INK, markersize=3.5, linewidth=1, label="Total run")
        style.fish_axis(fish.yaxis, "Run and escapement")
        style.title(fish, "Anvik River chum salmon", f"Mixed-stock model {FAVOURED_MODEL}")
        rate.plot(years, 1 - model.escapement / model.run, "o-", color=style.VERMILION, markersize=3.5)
        rate.set_ylim(0, 1)
        style.percent_axis(rate.yaxis, "Exploitation rate")
        style.year_axis(rate.xaxis)
        style.legend(fish)
        return figure

    study.figure("figure1_escapement_run_exploitation", draw)


def fit_figures(
    study: Study,
    spawners: str,
    fit: salmon.CurveFit,
    draws: salmon.Curve,
    conventions: salmon.Conventions,
    share: float,
) -> None:
    data = fit.spawners, fit.recruits
    title = f"Anvik River chum salmon: {spawners} spawners"
    curve, residuals = ("figure2", "figures4_5") if spawners == "total" else ("figure3", "figure6")
    study.figure(
        f"{curve}_ricker_{spawners}",
        lambda: standard.curve_figure(
            draws, conventions, *data, fit.years, estimate=fit.curve, spawner_share=share, title=title
        ),
    )
    study.figure(
        f"{residuals}_residuals_{spawners}",
        lambda: standard.residual_figure(fit, title=f"{title}, residuals"),
    )
    if spawners == "total":
        goal = salmon.s_msy_range(salmon.reference_points(fit.curve, conventions))
        study.figure(
            "yield", lambda: standard.yield_figure(draws, conventions, *data, estimate=fit.curve, goal=goal)
        )
        study.figure(
            "yield_profiles",
            lambda: standard.profile_figure(
                [salmon.yield_profile(draws, conventions, fraction=f) for f in (0.9, 0.8, 0.7)], goal=goal
            ),
        )


def status(study: Study, series: dict[str, pd.Series], goals: dict[str, salmon.GoalRange]) -> None:
    def draw() -> "Figure":
        figure, panels = style.new_figure(2, height=6.4)
        for ax, (name, counts) in zip(panels, series.items(), strict=True):
            title = f"{name.capitalize()} escapement against the goal"
            standard.escapement_figure(counts.index, counts, [goals[name]], title=title, axes=ax)
            ax.set_ylim(top=1.25 * ax.get_ylim()[1])
            style.legend(ax, inside=True)
        return figure

    study.figure("status", draw)
