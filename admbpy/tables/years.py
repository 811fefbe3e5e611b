"""A table with one row a year, which remembers where each cell came from."""

import math
import re
import unicodedata
from collections.abc import Iterable
from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import ArrayLike, NDArray

from admbpy.errors import InputError
from admbpy.tables.numbers import Cell, NumberStyle, is_missing, shown


def heading_key(heading: str) -> str:
    """The form in which headings are compared: `H.Com`, `h_com` and ` H com ` all give `h.com`."""
    return ".".join(re.findall(r"[^\W_]+", unicodedata.normalize("NFKC", heading).casefold()))


def without_remarks(heading: str) -> str:
    """`Spawners (fish)` without what is in brackets."""
    return re.sub(r"\(.*?\)|\[.*?\]", " ", heading)


def column_letters(index: int) -> str:
    """A spreadsheet's name for the column at a zero-based index."""
    return (column_letters(index // 26 - 1) if index >= 26 else "") + chr(ord("A") + index % 26)


def year_spans(years: Iterable[int]) -> str:
    """Write years as `1976-1983, 1990`."""
    ordered = sorted(years)
    if len(ordered) > 5 and ordered == list(range(ordered[0], ordered[-1] + 1, 2)):
        return f"{ordered[0]}, {ordered[1]}, ... {ordered[-1]}"  # a line of pink salmon
    spans: list[list[int]] = []
    for year in ordered:
        if spans and year == spans[-1][1] + 1:
            spans[-1][1] = year
        else:
            spans.append([year, year])
    return ", ".join(f"{first}" if first == last else f"{first}-{last}" for first, last in spans)


@dataclass(frozen=True)
class Column:
    heading: str  # "" if it has none
    position: int
    cells: tuple[Cell, ...]
    stacked: str = ""  # its headings from top to bottom, if the table has several rows of them
    stray: str = ""  # why it cannot be used: it has a number in a row without a year

    @property
    def key(self) -> str:
        return heading_key(self.heading)

    @property
    def name(self) -> str:
        return self.heading or f"{column_letters(self.position)} (no heading)"


@dataclass(frozen=True)
class Aside:
    """A row that is not a year's data."""

    number: int
    cells: tuple[Cell, ...]
    reason: str
    may_be_data: bool = False  # it adjoins the table, and nothing marks it as a summary


@dataclass(frozen=True)
class YearTable:
    """Years in order, with no gaps. Cells become numbers on demand, so an unused column may hold anything."""

    source: str
    header_row: int | None  # None for a data frame, whose rows are known by their years
    year_heading: str
    years: tuple[int, ...]
    rows: tuple[int, ...]  # 0 for a year that the file skips
    columns: tuple[Column, ...]  # all but the year's
    style: NumberStyle
    notes: tuple[str, ...] = ()  # whatever the reader left out or had to interpret
    year_position: int = 0
    asides: tuple[Aside, ...] = ()
    marks: tuple[tuple[int, str], ...] = ()  # each footnote's mark in a year's row, with the year

    def find(self, *headings: str) -> Column | None:
        """Return the column that has one of these headings."""
        keys = {heading_key(heading) for heading in headings}
        rivals = [column for column in self.columns if column.stacked and heading_key(column.stacked) in keys]
        return self.only([column for column in self.columns if column.key in keys] or rivals)

    def only(self, rivals: list[Column]) -> Column | None:
        """Return the one column of a list, refusing to choose among several."""
        if len(rivals) > 1:
            places = " and ".join(f"{column_letters(c.position)} ({c.heading})" for c in rivals)
            raise self.header_error(f"columns {places} name the same thing; rename or remove one")
        return rivals[0] if rivals else None

    def numbers(self, column: Column) -> NDArray[np.float64]:
        """Return a column's values, none negative, with NaN for the missing."""
        if column.stray:
            raise InputError(column.stray)
        values = np.empty(len(self.years))
        for index, cell in enumerate(column.cells):
            try:
                values[index] = self.style.read(cell)
            except ValueError as cause:
                raise self.error(index, column, str(cause)) from None
            if values[index] < 0:
                cause_text = (
                    f"{shown(cell)} is negative; if it stands for a missing value, leave the cell blank"
                )
                raise self.error(index, column, cause_text)
        return values

    def require(self, valid: ArrayLike, column: Column, cause: str) -> None:
        """Raise for the first year that is not valid. `{}` in the cause stands for its cell."""
        if not np.all(valid):
            index = int(np.argmin(valid))
            cell = column.cells[index]
            raise self.error(
                index, column, cause.replace("{}", "a blank" if is_missing(cell) else shown(cell))
            )

    def spans(self, chosen: ArrayLike) -> str:
        return year_spans(year for year, keep in zip(self.years, np.asarray(chosen), strict=True) if keep)

    def between(self, first: float = -math.inf, last: float = math.inf) -> "YearTable":
        """Return the rows from one year to another, inclusive."""
        kept = [index for index, year in enumerate(self.years) if first <= year <= last]
        part = slice(kept[0], kept[-1] + 1) if kept else slice(0)
        columns = tuple(replace(column, cells=column.cells[part]) for column in self.columns)
        return replace(self, years=self.years[part], rows=self.rows[part], columns=columns)

    def blanked(self, years: Iterable[int]) -> "YearTable":
        """Return the table with nothing in these years' rows."""
        emptied = set(years)
        columns = (
            replace(
                c,
                cells=tuple(
                    "" if y in emptied else cell for y, cell in zip(self.years, c.cells, strict=True)
                ),
            )
            for c in self.columns
        )
        return replace(self, columns=tuple(columns)) if emptied else self

    def error(self, index: int, column: Column, cause: str) -> InputError:
        year = self.years[index]
        row = f"year {year}" if self.header_row is None else f"row {self.rows[index]} (year {year})"
        return InputError(f"{self.source}, {row}, column {column.name}: {cause}")

    def header_error(self, cause: str) -> InputError:
        row = "" if self.header_row is None else f", row {self.header_row} (the headings)"
        return InputError(f"{self.source}{row}: {cause}")
