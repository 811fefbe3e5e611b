"""A sheet as rows of cells, and the row of headings that marks a table in it."""

import re
from collections.abc import Sequence
from dataclasses import dataclass

from admbpy.tables.numbers import Cell, is_missing, is_number
from admbpy.tables.years import heading_key, without_remarks

_YEAR_HEADING = re.compile(
    r"((brood|parent|return|ret|run|calendar|cal|spawning|spawn|b)\.?)?(years?|yr)[a-e]?|by|brood"
    r"|year\.of\.(return|spawning)"
)
_YEAR = re.compile(r"'?(?:([12])[,. '\u2019]?(\d{3})|(\d{1,4}))(?:[.,]0{1,2})?", re.ASCII)
_FOOTNOTE_MARK = re.compile(
    r"(?<=\d{4}) ?([*\u2020\u2021\u00b9\u00b2\u00b3\u1d43-\u1d9c]+|[a-r](, ?[a-r])*)$"
)
_ROWS_UNDER_HEADER = 6
LONGEST_HEADING = 40  # anything longer is a title or a note


@dataclass(frozen=True)
class Row:
    number: int  # as a spreadsheet or an editor shows it
    cells: tuple[Cell, ...]

    def at(self, position: int) -> Cell:
        return self.cells[position] if position < len(self.cells) else ""

    @property
    def filled(self) -> list[Cell]:
        return [cell for cell in self.cells if cell != ""]


@dataclass(frozen=True)
class Sheet:
    source: str
    rows: tuple[Row, ...]  # without the empty ones
    delimiter: str = ""  # "" for a workbook
    name: str = ""
    notes: tuple[str, ...] = ()


def year_of(cell: Cell) -> int | None:
    if not isinstance(cell, str):
        return int(cell) if 0 <= cell <= 9999 and cell == int(cell) else None
    match = _YEAR.fullmatch(_FOOTNOTE_MARK.sub("", cell))
    return int("".join(part for part in match.groups() if part)) if match else None


def is_calendar_year(cell: Cell) -> bool:
    return 1800 <= (year_of(cell) or 0) <= 2200


def is_text(cell: Cell) -> bool:
    return not is_missing(cell) and not is_number(cell)


def as_heading(cell: Cell) -> str:
    return cell if isinstance(cell, str) else f"{cell:g}"


def is_year_heading(cell: Cell) -> bool:
    if not isinstance(cell, str) or not 0 < len(cell) < LONGEST_HEADING:
        return False
    return _YEAR_HEADING.fullmatch(heading_key(without_remarks(cell))) is not None


def year_position(headings: Sequence[Cell]) -> int | None:
    """Return the first column headed as a year."""
    return next((position for position, cell in enumerate(headings) if is_year_heading(cell)), None)


def find_header(rows: Sequence[Row]) -> tuple[int, int] | None:
    """Return the index of the first table's last row of headings, and the position of its years."""
    named = None
    for index, row in enumerate(rows):
        if named and year_of(row.at(named[1])) is not None:
            return named
        position = year_position(row.cells) if len(row.filled) >= 2 else None
        if position is None or (sum(map(is_text, row.cells)) < 2 and len(row.filled) < 3):
            continue
        below = rows[index + 1 : index + 1 + _ROWS_UNDER_HEADER]
        if any(year_of(under.at(position)) is not None for under in below):
            named = index, position
    # No heading says "year", so look for a column that starts with consecutive calendar years.
    for index, (row, first, second) in enumerate(zip(rows, rows[1:], rows[2:], strict=False)):
        if any(map(is_text, row.cells)) and len(row.filled) > 1:
            for position, cell in enumerate(first.cells[:3]):
                if is_calendar_year(cell) and is_calendar_year(second.at(position)):
                    return None if is_calendar_year(row.at(position)) else (index, position)
    return None
