"""What a study is handed: its data, its settings, and a place for its comparisons, tables and figures."""

from collections import Counter
from collections.abc import Callable, Iterable
from dataclasses import asdict, fields
from importlib import resources
from pathlib import Path
from typing import TYPE_CHECKING

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from admbpy.errors import InputError
from admbpy.files.writing import write_file
from admbpy.studies.comparison import Agreement, Comparison, Tolerance, Value, format_value

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_EXACT = Tolerance()


class Study:
    """Collects a study's results. Values may be numbers, words, or equally shaped arrays of either.

    The cells of an array are named by `cells`, or else by the index and columns of a published Series or
    DataFrame. Arrays are paired by position.
    """

    def __init__(
        self,
        name: str,
        title: str,
        folder: Path | None = None,
        *,
        short: bool = False,
        seed: int = 1,
        workers: int | None = None,
    ) -> None:
        self.name, self.title, self.folder = name, title, folder
        self.short = short  # fewer draws and refits, for a quick check
        self.seed = seed
        self.workers = workers  # None: every core
        self.comparisons: list[Comparison] = []
        self.notes: list[str] = []
        self.tables: dict[str, pd.DataFrame] = {}
        self.figures: dict[str, Callable[[], Figure]] = {}
        if folder is not None:
            try:
                folder.mkdir(parents=True, exist_ok=True)
            except OSError as error:
                raise InputError(f"{folder}: cannot make this folder ({error.strerror})") from None

    def read(
        self, file: str, *, index: str | list[str] | None = None, study: str | None = None
    ) -> pd.DataFrame:
        """A CSV file from this study's folder of reference_outputs, or from another study's."""
        with (resources.files("admbpy.reference_outputs") / (study or self.name) / file).open("rb") as stream:
            return pd.read_csv(stream, index_col=index)

    def compare(
        self,
        source: str,
        quantity: str,
        published: ArrayLike,
        ours: ArrayLike,
        tolerance: Tolerance = _EXACT,
        *,
        cells: Iterable[object] | None = None,
        reason: str = "",
    ) -> None:
        """Compare with the report. A gap past the tolerance, or a missing value, is a miss."""
        self._judge(Agreement.MATCH, source, quantity, published, ours, tolerance, cells, reason)

    def consistent(
        self,
        source: str,
        quantity: str,
        published: ArrayLike,
        ours: ArrayLike,
        tolerance: Tolerance = _EXACT,
        *,
        cells: Iterable[object] | None = None,
        reason: str,
    ) -> None:
        """As `compare`, where the tolerance, an input or the method was chosen with the published value in view."""
        self._judge(Agreement.CONSISTENT, source, quantity, published, ours, tolerance, cells, reason)

    def check(
        self,
        source: str,
        quantity: str,
        expected: ArrayLike,
        ours: ArrayLike,
        tolerance: Tolerance = _EXACT,
        *,
        cells: Iterable[object] | None = None,
        reason: str = "",
    ) -> None:
        """Compare with something other than the report, such as another program or a simulation's truth."""
        self._judge(Agreement.CHECKED, source, quantity, expected, ours, tolerance, cells, reason)

    def require(
        self, source: str, quantity: str, ours: float, *, at_least: float = -np.inf, at_most: float = np.inf
    ) -> None:
        """Hold a figure of our own, such as R-hat, to a limit."""
        limits = {"at least": at_least, "at most": at_most}
        wanted = ", ".join(
            f"{word} {format_value(limit)}" for word, limit in limits.items() if np.isfinite(limit)
        )
        if not wanted:
            raise ValueError(f"{quantity}: a requirement needs a limit")
        verdict = Agreement.CHECKED if at_least <= ours <= at_most else Agreement.MISS
        self.comparisons.append(Comparison(source, quantity, "", None, float(ours), wanted, verdict))

    def misprint(
        self,
        source: str,
        quantity: str,
        published: Value,
        ours: Value,
        reason: str,
        *,
        corrected: Value = None,
        tolerance: Tolerance = _EXACT,
    ) -> None:
        """Record a value that the report itself shows to be wrong.

        If the report implies the `corrected` value, ours must match that one, or the row is a miss.
        """
        printed, ours = _value(published), _value(ours)
        held = corrected is None or tolerance.used(_value(corrected), ours) <= 1
        allowed = "" if corrected is None else f"{tolerance}, against {format_value(_value(corrected))}"
        verdict = Agreement.MISPRINT if held else Agreement.MISS
        self.comparisons.append(Comparison(source, quantity, "", printed, ours, allowed, verdict, reason))

    def not_reproducible(
        self,
        source: str,
        quantity: str,
        reason: str,
        published: ArrayLike | None = None,
        ours: ArrayLike | None = None,
        *,
        cells: Iterable[object] | None = None,
    ) -> None:
        """Record what the report gives too little to recompute. `ours`, if any, is shown and not judged."""
        nothing = np.full(np.asarray(ours if published is None else published).shape, None)
        published, ours = (nothing if each is None else each for each in (published, ours))
        for cell, printed, value in _pairs(quantity, published, ours, cells):
            row = Comparison(source, quantity, cell, printed, value, "", Agreement.NOT_REPRODUCIBLE, reason)
            self.comparisons.append(row)

    def note(self, text: str) -> None:
        """A line for the head of the printout, such as the conventions in use."""
        self.notes.append(text)

    def table(self, name: str, frame: pd.DataFrame) -> None:
        """Keep a table, and write it as NAME.csv. A named index becomes its first columns."""
        self.tables[name] = frame = frame.reset_index(drop=not any(frame.index.names))
        if self.folder is not None:
            text = frame.to_csv(index=False, float_format="%.10g", lineterminator="\n")
            write_file(self.folder / f"{name}.csv", text)

    def figure(self, name: str, draw: Callable[[], "Figure"]) -> None:
        """Write NAME.png. `draw` is called only when there is a folder to write to."""
        self.figures[name] = draw
        if self.folder is not None:
            from admbpy.report.style import save

            save(draw(), self.folder / f"{name}.png")

    @property
    def misses(self) -> list[Comparison]:
        return [row for row in self.comparisons if row.verdict is Agreement.MISS]

    def counts(self) -> dict[Agreement, int]:
        found = Counter(row.verdict for row in self.comparisons)
        return {verdict: found[verdict] for verdict in Agreement}

    def to_frame(self) -> pd.DataFrame:
        columns = [field.name for field in fields(Comparison)]
        frame = pd.DataFrame([asdict(row) for row in self.comparisons], columns=columns)
        return frame.drop(columns="tolerance_used")

    def _judge(
        self,
        passed: Agreement,
        source: str,
        quantity: str,
        expected: ArrayLike,
        ours: ArrayLike,
        tolerance: Tolerance,
        cells: Iterable[object] | None,
        reason: str,
    ) -> None:
        for cell, wanted, value in _pairs(quantity, expected, ours, cells):
            used = tolerance.used(wanted, value)
            verdict = passed if used <= 1 else Agreement.MISS
            row = Comparison(source, quantity, cell, wanted, value, str(tolerance), verdict, reason, used)
            self.comparisons.append(row)


def _pairs(
    quantity: str, published: ArrayLike, ours: ArrayLike, cells: Iterable[object] | None
) -> list[tuple[str, Value, Value]]:
    left, right = np.asarray(published, dtype=object), np.asarray(ours, dtype=object)
    if left.shape != right.shape or left.size == 0:
        raise ValueError(f"{quantity}: published values of shape {left.shape} against ours of {right.shape}")
    if cells is None and isinstance(published, pd.DataFrame):
        cells = [f"{_label(row)} {column}" for row in published.index for column in published.columns]
    elif cells is None and isinstance(published, pd.Series):
        cells = published.index
    elif cells is None:
        cells = range(1, left.size + 1) if left.ndim else [""]
    return [
        (_label(cell), _value(one), _value(other))
        for cell, one, other in zip(cells, left.flat, right.flat, strict=True)
    ]


def _label(cell: object) -> str:
    return " ".join(map(str, cell)) if isinstance(cell, tuple) else str(cell)


def _value(value: Value) -> Value:
    return value if value is None or isinstance(value, str) else float(value)
