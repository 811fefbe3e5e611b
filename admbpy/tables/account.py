"""What was made of each column and row of a goal's table, for a person to check."""

from collections.abc import Mapping
from dataclasses import dataclass

from admbpy.tables.numbers import Cell, is_number
from admbpy.tables.roles import Roles, full_heading
from admbpy.tables.rows import Row
from admbpy.tables.years import YearTable, column_letters


@dataclass(frozen=True)
class ColumnReading:
    """How a column was read.

    Attributes
    ----------
    letter, heading
        As in the file.
    name
        What to call it in `Corrections`.
    role
        What it was taken for, such as ``"spawners"`` or ``"age 5"``; None if it is not used.
    reason
        Why.
    """

    letter: str
    heading: str
    name: str
    role: str | None
    reason: str


@dataclass(frozen=True)
class RowReading:
    """How a row was read.

    Attributes
    ----------
    number
        As a spreadsheet shows it.
    year
        None for a title, a note or a summary.
    cells
        Text or numbers as in the file, one for each `ColumnReading`.
    used, reason
        Whether the row is data for the fit, and if not, why.
    """

    number: int
    year: int | None
    cells: tuple[Cell, ...]
    used: bool
    reason: str


def column_readings(roles: Roles, year_role: str) -> tuple[ColumnReading, ...]:
    table = roles.table
    heading, letter = table.year_heading, column_letters(table.year_position)
    readings = {table.year_position: ColumnReading(letter, heading, heading, year_role, "it holds the years")}
    for column in table.columns:
        role, reason = roles.taken.get(column), roles.reasons.get(column)
        if role:
            reason = reason or "its heading"
        elif not full_heading(column):
            reason = "it has no heading"
        elif not reason:
            reason = (
                "the analysis does not need it"
                if any(map(is_number, column.cells))
                else "it holds no numbers"
            )
        letter = column_letters(column.position)
        readings[column.position] = ColumnReading(
            letter, full_heading(column), roles.name_of(column), role, reason
        )
    return tuple(readings[position] for position in sorted(readings))


def row_readings(table: YearTable, left_out: Mapping[int, str]) -> tuple[RowReading, ...]:
    positions = sorted([table.year_position, *(column.position for column in table.columns)])
    readings = [
        RowReading(aside.number, None, tuple(map(Row(0, aside.cells).at, positions)), False, aside.reason)
        for aside in table.asides
    ]
    for index, (number, year) in enumerate(zip(table.rows, table.years, strict=True)):
        cells = {column.position: column.cells[index] for column in table.columns}
        shown = tuple(cells.get(position, str(year)) for position in positions)
        if number:
            readings.append(RowReading(number, year, shown, year not in left_out, left_out.get(year, "")))
    return tuple(sorted(readings, key=lambda reading: reading.number))
