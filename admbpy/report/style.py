"""The one look of every figure. Nothing here touches pyplot or leaves matplotlib's settings changed."""

import io
import re
import warnings
from pathlib import Path
from typing import Any, Literal

import matplotlib
from matplotlib.axes import Axes
from matplotlib.axis import Axis
from matplotlib.figure import Figure
from matplotlib.rcsetup import cycler
from matplotlib.text import Text
from matplotlib.ticker import FuncFormatter, LogLocator, MaxNLocator, NullFormatter

from admbpy.files.writing import write_file

# Okabe and Ito's palette, which stays distinct under the common kinds of colour-blindness.
BLUE, VERMILION, GREEN, ORANGE, PURPLE, SKY = "#0072B2", "#D55E00", "#009E73", "#E69F00", "#CC79A7", "#56B4E9"
INK, GREY, PALE = "#222222", "#707070", "#E6E6E6"
COLOURS = (BLUE, VERMILION, GREEN, ORANGE, PURPLE, SKY)
LINES = ("-", "--", "-.", ":")
MARKERS = ("o", "s", "^", "D", "v", "P")
BAND_ALPHA = 0.2

_SETTINGS: Any = {
    "axes.axisbelow": True,
    "axes.edgecolor": GREY,
    "axes.formatter.useoffset": False,
    "axes.grid": True,
    "axes.prop_cycle": cycler(color=COLOURS),
    "axes.spines.right": False,
    "axes.spines.top": False,
    "grid.color": PALE,
    "grid.linewidth": 0.6,
    "svg.hashsalt": "admbpy",
    "text.parse_math": False,
    "xtick.labelsize": 9,
    "ytick.labelsize": 9,
}
_AUTOMATIC_LABEL = re.compile(r"_(child\d+|container\d+|nolegend_)?")


def _styled() -> Any:
    """The project's settings over matplotlib's defaults, whatever the user's matplotlibrc says."""
    defaults = {key: value for key, value in matplotlib.rcParamsDefault.items() if key != "backend"}
    return matplotlib.rc_context(defaults | _SETTINGS)


class _PlainTextFigure(Figure):
    """Draws a name such as `$5 weir $x` as it is written, and never as mathematics."""

    def draw(self, renderer: Any) -> None:
        for text in self.findobj(Text):
            text.set_parse_math(False)
            text.set_usetex(False)
        with _styled():
            super().draw(renderer)


def new_figure(
    rows: int = 1, columns: int = 1, *, width: float = 7.5, height: float | None = None, **layout: Any
) -> tuple[Figure, list[Axes]]:
    """Return a figure, sized in inches, and its panels row by row. `layout` goes to `Figure.subplots`."""
    with _styled():
        size = (width, height or (4.4 if rows == 1 else 0.8 + 2.5 * rows))
        figure = _PlainTextFigure(figsize=size, layout="constrained")
        return figure, list(figure.subplots(rows, columns, squeeze=False, **layout).flat)


def panel(axes: Axes | None) -> tuple[Figure, Axes]:
    """Return the given panel with its figure, or a new figure of one panel."""
    if axes is None:
        figure, (axes,) = new_figure()
        return figure, axes
    owner = axes.get_figure(root=True)
    assert owner is not None
    return owner, axes


def format_fish(value: float, _position: object = None) -> str:
    """1,250,000: never an exponent or an offset."""
    return f"{value + 0.0:,.10g}" if abs(value) < 1000 else f"{value:,.0f}"


def fish_axis(axis: Axis, label: str | None = None, *, log: bool = False) -> None:
    """Give `axes.xaxis` or `axes.yaxis` whole-fish ticks, and a label that names the unit."""
    if log:
        (axis.axes.set_xscale if axis is axis.axes.xaxis else axis.axes.set_yscale)("log")
        axis.set_major_locator(_RoundLogLocator())
        axis.set_minor_formatter(NullFormatter())
    else:
        figure_width = axis.axes.get_position().width * panel(axis.axes)[0].get_figwidth()
        bins = max(3, min(7, round(figure_width / 0.85))) if axis is axis.axes.xaxis else 6
        axis.set_major_locator(MaxNLocator(bins, steps=[1, 2, 2.5, 5, 10], integer=True))
    axis.set_major_formatter(FuncFormatter(format_fish))
    if label:
        axis.set_label_text(f"{label} (fish)")


class _RoundLogLocator(LogLocator):
    """Ticks at 1, 2 and 5 when few powers of ten are in view."""

    def tick_values(self, vmin: float, vmax: float) -> Any:
        self.set_params(subs=[1, 2, 5] if vmax < 300 * vmin else [1])
        return super().tick_values(vmin, vmax)


def year_axis(axis: Axis, label: str | None = "Year") -> None:
    axis.set_major_locator(MaxNLocator("auto", steps=[1, 2, 5, 10], integer=True))
    axis.set_major_formatter(FuncFormatter(lambda value, _: f"{value:.0f}"))
    if label:
        axis.set_label_text(label)


def percent_axis(axis: Axis, label: str | None = None) -> None:
    """Show fractions as percentages."""
    axis.set_major_formatter(FuncFormatter(lambda value, _: f"{100 * value:.4g}%"))
    if label:
        axis.set_label_text(label)


def band(axes: Axes, x: Any, lower: Any, upper: Any, label: str | None = None) -> None:
    """Shade an interval around a line."""
    axes.fill_between(x, lower, upper, color=BLUE, alpha=BAND_ALPHA, linewidth=0, label=label)


def title(axes: Axes, text: str, note: object = None) -> None:
    """A heading, and under it a note in small type, such as the conventions in use."""
    axes.set_title(text, loc="left", fontsize=11, fontweight="bold", color=INK, pad=17 if note else 6)
    if note:
        offset: Any = {"xycoords": "axes fraction", "xytext": (0, 5), "textcoords": "offset points"}
        axes.annotate(str(note), (0, 1), fontsize=8.5, color=GREY, **offset)


def legend(axes: Axes, columns: int = 3, *, inside: bool = False) -> None:
    """A key to what is labelled in this panel: below the whole figure, where it hides nothing, or inside."""
    artists: list[Any] = [*axes.get_children(), *axes.containers]
    labelled = {
        str(artist.get_label()): artist
        for artist in artists
        if artist.get_label() and not isinstance(artist, Axis | Text)
        if not _AUTOMATIC_LABEL.fullmatch(str(artist.get_label()))
    }
    if not labelled:
        return
    # matplotlib drops a label that starts with an underscore; a zero-width space keeps it.
    labels = ["\u200b" + label if label.startswith("_") else label for label in labelled]
    handles: Any = list(labelled.values())
    if inside:
        axes.legend(handles, labels, fontsize=8.5, framealpha=0.85, edgecolor="none")
    else:
        where: Any = "outside lower center"
        panel(axes)[0].legend(handles, labels, loc=where, ncols=columns, frameon=False, fontsize=9)


def render(figure: Figure, kind: Literal["png", "svg"] = "png", dpi: int = 150) -> bytes:
    """The figure as a file's bytes, the same on every run."""
    stream = io.BytesIO()
    metadata = {"Date": None, "Creator": None} if kind == "svg" else {"Software": None}
    with _styled(), warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph .* missing from")
        figure.savefig(stream, format=kind, dpi=dpi, facecolor="white", metadata=metadata)
    return stream.getvalue()


def save(figure: Figure, path: str | Path) -> None:
    """Write an SVG file if the name ends in .svg, and otherwise a PNG."""
    write_file(path, render(figure, "svg" if Path(path).suffix.lower() == ".svg" else "png"))
