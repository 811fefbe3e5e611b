"""The standard figures of a run reconstruction. Tables are indexed by year, with NaN for the missing."""

import math
from collections.abc import Mapping

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.axis import Axis
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator
from numpy.typing import ArrayLike

from admbpy import salmon
from admbpy.report import style


def with_limits(draws: np.ndarray, years: ArrayLike, centre: str = "median") -> pd.DataFrame:
    """From draws by year to the `estimate`, `lower` and `upper` (95%) that the figures here take."""
    lower, median, upper = np.quantile(draws, [0.025, 0.5, 0.975], axis=0)
    estimate = median if centre == "median" else np.mean(draws, axis=0)
    return pd.DataFrame({"estimate": estimate, "lower": lower, "upper": upper}, pd.Index(years, name="year"))


def plot_intervals(ax: Axes, series: Mapping[str, pd.DataFrame], spacing: float = 0.22) -> None:
    """Points with their intervals, side by side within each year."""
    for index, (name, table) in enumerate(series.items()):
        x = table.index.to_numpy(float) + spacing * (index - (len(series) - 1) / 2)
        colour = style.COLOURS[index]
        ax.vlines(x, table.lower, table.upper, color=colour, linewidth=0.9)
        face = "white" if index % 2 else colour
        ax.plot(x, table.estimate, style.MARKERS[index], color=colour, mfc=face, markersize=4, label=name)
    ax.set_ylim(bottom=0)
    style.year_axis(ax.xaxis)


def interval_figure(series: Mapping[str, pd.DataFrame], title: str, note: str, label: str) -> Figure:
    figure, (ax,) = style.new_figure(width=8.5)
    plot_intervals(ax, series)
    style.fish_axis(ax.yaxis, label)
    style.title(ax, title, note)
    style.legend(ax)
    return figure


def plot_band(ax: Axes, table: pd.DataFrame, name: str) -> None:
    ax.plot(table.index, table.estimate, "o-", color=style.BLUE, markersize=3, label=name)
    style.band(ax, table.index, table.lower, table.upper, "95% interval")


def panels(count: int, columns: int, title: str, height: float = 2.1) -> tuple[Figure, list[Axes]]:
    rows = math.ceil(count / columns)
    figure, axes = style.new_figure(rows, columns, width=max(7.5, 2.5 * columns), height=1 + height * rows)
    for spare in axes[count:]:
        spare.remove()
    figure.suptitle(title, fontsize=11, fontweight="bold", color=style.INK)
    return figure, axes[:count]


def observed_against_expected(observed: pd.DataFrame, expected: pd.DataFrame, title: str) -> Figure:
    """A panel for each project, with the last year marked."""
    figure, axes = panels(observed.shape[1], 4, title)
    for ax, project in zip(axes, observed.columns, strict=True):
        x, y = observed[project], expected[project].where(observed[project] > 0)
        top = 1.08 * max(x.max(), y.max())
        ax.plot([0, top], [0, top], ":", color=style.GREY, label="Equal")
        ax.plot(x.iloc[:-1], y.iloc[:-1], "o", color=style.BLUE, mfc="none", ms=4, label="Earlier years")
        ax.plot(x.iloc[-1], y.iloc[-1], "D", color=style.VERMILION, ms=5, label=str(x.index[-1]))
        ax.set(xlim=(0, top), ylim=(0, top))
        ax.set_title(f"{project}\nRMSE {salmon.log_rmse(x, y):.2f}", fontsize=9)
        _few_fish(ax.xaxis)
        _few_fish(ax.yaxis)
    figure.supylabel("Expected by the model (fish)", fontsize=10)
    for ax in axes[-4:]:
        ax.set_xlabel("Observed (fish)")
    style.legend(axes[0])
    return figure


def correlation_matrix(counts: pd.DataFrame, title: str) -> Figure:
    """Each pair of series above the diagonal, their R-squared below it, and each one's histogram on it."""
    size = counts.shape[1]
    figure, axes = style.new_figure(size, size, width=1.2 + 1.35 * size, height=1.3 + 1.25 * size)
    for place, ax in enumerate(axes):
        row, column = divmod(place, size)
        x, y = counts.iloc[:, column], counts.iloc[:, row]
        ax.grid(False)
        ax.set(xlim=(0, 1.08 * x.max()), xticks=[], yticks=[])
        ax.spines[:].set_visible(True)
        both = x.notna() & y.notna()
        if row == column:
            ax.hist(x.dropna(), bins=8, range=(0, x.max()), color=style.GREY, rwidth=0.9)
        elif row < column:
            ax.plot(x, y, "o", color=style.BLUE, markersize=3)
            ax.set_ylim(0, 1.08 * y.max())
        else:
            fit = f"R² {x.corr(y) ** 2:.2f}" if both.sum() > 2 else "too few"
            text = f"{fit}\n{both.sum()} years"
            ax.text(0.5, 0.5, text, transform=ax.transAxes, ha="center", va="center", fontsize=9)
        if row == 0:
            ax.xaxis.tick_top()
            _few_fish(ax.xaxis, 2)
        if column == size - 1 and row < column:
            ax.yaxis.tick_right()
            _few_fish(ax.yaxis, 2)
        name = str(y.name).replace(" ", "\n", 1)
        ax.set_ylabel(name if column == 0 else "", fontsize=8.5)
        ax.set_xlabel(str(x.name).replace(" ", "\n", 1) if row == size - 1 else "", fontsize=8.5)
        ax.tick_params(labelsize=7)
    figure.suptitle(f"{title} (fish)", fontsize=11, fontweight="bold", color=style.INK)
    return figure


def _few_fish(axis: Axis, bins: int = 3) -> None:
    style.fish_axis(axis)
    axis.set_major_locator(MaxNLocator(bins, steps=[1, 2, 2.5, 5, 10], integer=True))
    axis.set_tick_params(labelsize=7.5)
