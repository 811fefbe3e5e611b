"""Figures of the report's methods, drawn from the Anvik data of Clark and Sandone or from simulations."""

import numpy as np
import pandas as pd
from matplotlib.figure import Figure
from matplotlib.ticker import FuncFormatter

from admbpy import salmon
from admbpy.report import style
from admbpy.studies import Study
from admbpy.studies.anvik_chum.runs import Reconstruction

_LABEL = "Reconstruction, on Anvik River chum salmon"


def productivity(study: Study, trend: salmon.ProductivityTrend) -> None:
    def draw() -> Figure:
        figure, (by_year, by_spawners, detrended, effects) = style.new_figure(2, 2, width=8.5, height=6.4)
        x, y, spawners = trend.log_spawners, trend.log_productivity, np.exp(trend.log_spawners)
        ends = np.array([x.min(), x.max()])
        by_year.plot(trend.years, y, "o", color=style.INK, markersize=4)
        by_year.plot(trend.years, y - trend.detrended, color=style.BLUE)
        style.title(by_year, "Productivity by brood", f"Trend {trend.trend:+.3f} a year")
        for ax, values in ((by_spawners, y), (detrended, trend.detrended)):
            ax.plot(spawners, values, "o", color=style.INK, markersize=4)
            ax.plot(
                np.exp(ends), np.polyval(np.polyfit(x, values, 1), ends), color=style.BLUE, label="Regression"
            )
            style.fish_axis(ax.xaxis, "Spawners", log=True)
        null = y.mean() - (ends - x.mean())
        by_spawners.plot(
            np.exp(ends), null, "--", color=style.VERMILION, label="Recruits independent of spawners"
        )
        note = f"Slope {trend.slope:.2f}; r² {trend.r_squared:.2f} (null model {trend.null_r_squared:.2f})"
        style.title(by_spawners, "Log-log regression", note)
        style.title(detrended, "With the trend removed", f"r² {trend.detrended_r_squared:.2f}")
        effects.bar(trend.years, trend.residuals, color=style.BLUE)
        style.title(effects, "Year effects", f"After year and density; R² {trend.multiple_r_squared:.2f}")
        for ax in (by_year, effects):
            style.year_axis(ax.xaxis, "Brood year")
        for ax in (by_year, by_spawners, detrended, effects):
            ax.set_ylabel("ln(recruits per spawner)" if ax in (by_year, by_spawners) else "Residual ln(R/S)")
        figure.suptitle("Anvik River chum salmon", fontsize=11, color=style.GREY)
        style.legend(by_spawners)
        return figure

    study.figure("section4_anvik_productivity", draw)


def synchrony(study: Study, found: salmon.Synchrony, shown: int = 30) -> None:
    def draw() -> Figure:
        figure, (ax,) = style.new_figure()
        for index, name in enumerate(found.stocks):
            look = style.MARKERS[index] + style.LINES[index]
            values = found.residuals[:shown, index]
            ax.plot(found.years[:shown], values, look, color=style.COLOURS[index], markersize=4, label=name)
        ax.set_ylabel("Residual ln(R/S)")
        style.year_axis(ax.xaxis, "Simulated brood year")
        note = (
            f"First {shown} of {len(found.years):,} years; the first component has {found.variance_share:.0%}"
        )
        style.title(ax, "Year effects of three simulated stocks", note + " of the variance")
        style.legend(ax)
        return figure

    study.figure("section4_simulated_synchrony", draw)


def curves(
    study: Study,
    fits: dict[str, salmon.CurveFit],
    cycles: dict[str, salmon.LifeHistoryFit],
    conventions: salmon.Conventions,
) -> None:
    def draw() -> Figure:
        figure, (ax,) = style.new_figure(height=4.8)
        data = fits["ricker"]
        grid = np.linspace(0, 1.08 * data.spawners.max(), 200)
        lines = {fit.name: fit.curve for fit in fits.values()} | {
            "Life history, CR": cycles["CR"].cycle.curve()
        }
        for (name, curve), colour, dashes in zip(lines.items(), style.COLOURS, style.LINES, strict=False):
            points = salmon.reference_points(curve, conventions)
            formula = "Hilborn's" if points.conventions.s_msy == "hilborn" else "exact"
            label = f"{name}: {formula} S_msy {points.s_msy:,.0f}"
            recruits = curve.recruits(grid, bias_corrected=conventions.bias_corrected)
            ax.plot(grid, recruits, color=colour, linestyle=dashes, linewidth=2, label=label)
            ax.plot(
                points.s_msy, points.s_msy + points.msy, "D", color=colour, markeredgecolor="white", zorder=3
            )
        ax.plot(grid, grid, ":", color=style.GREY, label="Replacement")
        ax.plot(data.spawners, data.recruits, "o", color=style.INK, markersize=4, label="Brood years")
        ax.set(xlim=(0, grid[-1]), ylim=(0, None))
        style.fish_axis(ax.xaxis, "Spawners")
        style.fish_axis(ax.yaxis, "Recruits")
        correction = "bias-corrected" if conventions.bias_corrected else "not bias-corrected"
        style.title(ax, "Three models of recruitment", f"{_LABEL}; alpha {correction}; diamonds mark S_msy")
        style.legend(ax, 2)
        return figure

    study.figure("section6_figure1_curves", draw)


def survival(study: Study, fits: dict[str, salmon.LifeHistoryFit]) -> None:
    def draw() -> Figure:
        figure, (ax,) = style.new_figure()
        free = fits["VR"]
        seen = free.deviations != 0
        years, reach = free.entry_years[seen], 1.645 * free.deviation_sds[seen]
        limits = np.exp(free.deviations[seen] - reach), np.exp(free.deviations[seen] + reach)
        style.band(ax, years, *limits, label="VR, 90% interval")
        for (name, fit), colour, dashes in zip(
            reversed(fits.items()), style.COLOURS, style.LINES, strict=False
        ):
            ax.plot(years, np.exp(fit.deviations[seen]), color=colour, linestyle=dashes, label=name)
        ax.set(ylim=(0, None), ylabel="Survival, as a multiple of the median")
        style.year_axis(ax.xaxis, "Year of ocean entry")
        style.title(ax, "Ocean survival", f"{_LABEL}; VR estimates a CV of {free.cycle.survival_cv:.2f}")
        style.legend(ax, 5)
        return figure

    study.figure("section6_survival", draw)


def policy_surfaces(study: Study, stem: str, period: str, searches: dict[str, salmon.PolicySearch]) -> None:
    def draw() -> Figure:
        figure, panels = style.new_figure(2, 2, width=9, height=7, sharex=True, sharey=True)
        top = max(search.mean_yield.max() for search in searches.values())
        levels = np.arange(0, top + 50_000, 50_000)
        for index, (ax, (name, search)) in enumerate(zip(panels, searches.items(), strict=True)):
            grid, best = (search.minimum_escapements, search.harvest_rates, search.mean_yield), search.best()
            filled = ax.contourf(*grid, levels=levels, cmap="cividis")
            ax.contour(
                *grid, levels=[0.98 * best.mean_yield], colors=style.INK, linewidths=1, linestyles="--"
            )
            ax.plot([], [], "--", color=style.INK, linewidth=1, label="98% of the highest yield")
            place = best.minimum_escapement, best.harvest_rate
            ax.plot(
                *place,
                "*",
                color="white",
                mec=style.INK,
                ms=13,
                clip_on=False,
                zorder=5,
                label="Highest yield",
            )
            ax.set_ylim(0, 1.04)
            style.title(ax, name, f"Highest mean yield {best.mean_yield:,.0f}")
            style.fish_axis(ax.xaxis, "Minimum escapement" if index > 1 else None)
            style.percent_axis(ax.yaxis, None if index % 2 else "Harvest rate on the rest")
        figure.colorbar(filled, ax=panels, label="Mean yield (fish)", format=FuncFormatter(style.format_fish))
        figure.suptitle(f"{_LABEL}, {period} ({search.conventions})", fontsize=10, color=style.GREY)
        style.legend(panels[0])
        return figure

    study.figure(f"section6_figure2_policies_{stem}", draw)


def foresight(study: Study, plan: salmon.HarvestPlan, observed: Reconstruction) -> None:
    def draw() -> Figure:
        figure, (ax,) = style.new_figure()
        runs, late = observed.run[plan.years], plan.cut_short
        ax.plot(
            runs, 1 - observed.escapement[plan.years] / runs, "x", color=style.VERMILION, label="Observed"
        )
        ax.plot(plan.run[~late], plan.harvest_rate[~late], "o", color=style.BLUE, label="With foresight")
        label = f"With foresight, last {late.sum()} years (fished down)"
        ax.plot(plan.run[late], plan.harvest_rate[late], "o", color=style.BLUE, mfc="white", label=label)
        ax.set(xlim=(0, None), ylim=(0, 1.04))
        style.fish_axis(ax.xaxis, "Run")
        style.percent_axis(ax.yaxis, "Harvest rate")
        title = f"Harvest rates that give the most catch, {plan.years[0]} to {plan.years[-1]}"
        style.title(ax, title, f"{_LABEL}; VR; {plan.conventions}")
        style.legend(ax)
        return figure

    study.figure("section6_figure3_foresight", draw)


def habitat(study: Study, rivers: pd.DataFrame) -> None:
    def draw() -> Figure:
        figure, (ax,) = style.new_figure(height=3.2)
        kinds = {
            "mcss": "Main channel shore",
            "pfsb": "Parafluvial springbrook",
            "ofsb": "Orthofluvial springbrook",
        }
        left = np.zeros(len(rivers))
        for (code, name), colour in zip(kinds.items(), (style.BLUE, style.ORANGE, style.SKY), strict=True):
            counts = rivers[f"juveniles_{code}"].to_numpy()
            ax.barh(list(rivers.index.str.capitalize()), counts, left=left, color=colour, label=name)
            left = left + counts
        ax.grid(axis="y", visible=False)
        style.fish_axis(ax.xaxis, "Juvenile chum salmon")
        style.title(
            ax, "Juveniles from floodplain area", "At the Kwethluk River's density, split by habitat area"
        )
        style.legend(ax)
        return figure

    study.figure("section7_habitat", draw)
