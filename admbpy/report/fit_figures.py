"""Figures for the fit of any model."""

import math
import numbers
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import FuncFormatter, MaxNLocator

from admbpy.arrays import Floats
from admbpy.report import style

WIDTH = 6.8  # inches
_MOST_MARKED = 60  # points; past this a series is a plain line
_MOST_NAMED_TICKS = 12
_MOST_NUMBERED = 15


@dataclass(frozen=True, eq=False)
class Series:
    name: str
    index: Sequence[Any]
    estimate: Floats
    lower: Floats
    upper: Floats


def short(name: object, length: int = 28) -> str:
    text = str(name)
    return text if len(text) <= length else text[: length - 1] + "\u2026"


def grid(count: int, row_height: float = 1.9) -> tuple[Figure, list[Axes]]:
    """Panels in two columns, or one alone."""
    rows, columns = math.ceil(count / 2), min(count, 2)
    height = 0.4 + row_height * rows if count > 1 else 3.0
    figure, panels = style.new_figure(rows, columns, width=WIDTH, height=height)
    for axes in panels[count:]:
        axes.remove()
    return figure, panels[:count]


def number_axis(axis: Any, bins: int = 4) -> None:
    """Thousands marked, and no offset or shared exponent to overlook."""
    axis.set_major_locator(MaxNLocator(bins, steps=[1, 2, 5, 10]))
    axis.set_major_formatter(FuncFormatter(lambda value, _: f"{value + 0.0:,.10g}"))


def _is_ordered(index: Sequence[Any]) -> bool:
    """Years or ages, unlike names or a few things that are merely numbered from 1."""
    if not all(isinstance(label, numbers.Real) for label in index) or np.any(np.diff(index) <= 0):
        return False
    return index[0] != 1 or len(index) > _MOST_NUMBERED


def series_figure(group: Sequence[Series]) -> Figure:
    figure, panels = grid(len(group))
    for axes, series in zip(panels, group, strict=True):
        index = list(series.index)
        if _is_ordered(index):
            style.band(axes, index, series.lower, series.upper)
            marker = "o" if len(index) <= _MOST_MARKED else ""
            axes.plot(index, series.estimate, color=style.BLUE, marker=marker, markersize=2.5, linewidth=1.1)
            if all(float(label).is_integer() for label in index):
                style.year_axis(axes.xaxis, None)
        else:  # no line joins what may have no order
            places = range(len(index))
            axes.vlines(places, series.lower, series.upper, color=style.BLUE, linewidth=1.1)
            axes.plot(places, series.estimate, "o", color=style.BLUE, markersize=3.5)
            step = math.ceil(len(index) / _MOST_NAMED_TICKS)
            names = [short(name, 12) for name in index[::step]]
            slant: dict[str, Any] = {"rotation": 45, "ha": "right"} if max(map(len, names)) > 3 else {}
            axes.set_xticks(places[::step], names, **slant)
        number_axis(axes.yaxis)
        style.title(axes, short(series.name))
    return figure


def correlation_figure(correlation: Floats, names: Sequence[str]) -> Figure:
    """`names` has, for each row, the parameter that it is an element of."""
    figure, (axes,) = style.new_figure(width=WIDTH, height=5.6 if len(names) > 10 else 3.6)
    image = axes.imshow(correlation, cmap="RdBu_r", vmin=-1, vmax=1, interpolation="none")
    starts = [i for i, name in enumerate(names) if i == 0 or name != names[i - 1]]
    ticks: dict[float, str] = {}
    for start, end in zip(starts, [*starts[1:], len(names)], strict=True):
        middle = (start + end - 1) / 2
        if middle - max(ticks, default=-math.inf) >= len(names) / 36:  # or the names would overlap
            ticks[middle] = short(names[start], 18)
    axes.set_xticks(list(ticks), list(ticks.values()), rotation=90, size=8)
    axes.set_yticks(list(ticks), list(ticks.values()), size=8)
    axes.grid(visible=False)
    figure.colorbar(image, ax=axes, shrink=0.7, label="Correlation")
    return figure
