"""Users' tables: CSV, TSV and workbooks with one row a year. docs/tables.md gives the rules."""

import csv
import io
import math
import numbers
import os
from collections.abc import Callable, Iterable, Sequence
from dataclasses import replace
from typing import TYPE_CHECKING, TypeAlias

from admbpy.errors import InputError
from admbpy.tables.layout import build_table
from admbpy.tables.numbers import is_number
from admbpy.tables.parts import Part, find_parts
from admbpy.tables.rows import Row, Sheet, find_header, year_position
from admbpy.tables.sheets import read_sheets, to_cell
from admbpy.tables.years import YearTable, heading_key

if TYPE_CHECKING:
    import pandas as pd

TableLike: TypeAlias = "YearTable | pd.DataFrame | str | os.PathLike[str]"


def read_table(
    path: str | os.PathLike[str],
    sheet: str | None = None,
    decimal: str | None = None,
    suits: Callable[[set[str]], bool] = lambda keys: True,
) -> YearTable:
    """Read a table. Of a workbook's sheets, take the only one with a table whose heading keys suit."""
    sheets = read_sheets(path, sheet)
    if len(sheets) == 1:
        return _first_table(sheets[0], decimal)
    tables = [(one, keys) for one in sheets if (keys := _heading_keys(one))]
    chosen = [one for one, keys in tables if suits(keys)] or [one for one, _ in tables]
    if len(chosen) > 1:
        names = ", ".join(one.name for one in chosen)
        raise InputError(f"{path}: the sheets {names} each hold a table; choose one with --sheet NAME")
    if not chosen:
        raise no_table(path, sheets)
    others = [one for one in sheets if one is not chosen[0] and (one.rows or one.notes)]
    notes = tuple(note for one in others for note in one.notes or (f"sheet {one.name} is not used",))
    return _first_table(replace(chosen[0], notes=notes), decimal)


def no_table(path: str | os.PathLike[str], sheets: Sequence[Sheet]) -> InputError:
    causes = "".join(f" ({note})" for one in sheets for note in one.notes)
    return InputError(
        f"{sheets[0].source if len(sheets) == 1 else path}: no table was found; it needs a row of headings, "
        f"one of them Year, and under it one row for each year{causes}"
    )


def _first_table(sheet: Sheet, decimal: str | None) -> YearTable:
    parts = find_parts(sheet)
    if not parts:
        raise no_table(sheet.source, [sheet])
    first, *others = parts
    if others:
        start = (*others[0].above, *others[0].body)[0].number
        if others[0].keys == first.keys:
            raise InputError(f"{sheet.source}, row {start}: the years start again; keep one table in a sheet")
        start = min(start, others[0].header.number)
        first = first.noting(f"left out the rows from {start} on, a second table with other headings")
    return build_table(first, decimal)


def _heading_keys(sheet: Sheet) -> set[str]:
    found = find_header(sheet.rows)
    return {heading_key(str(cell)) for cell in sheet.rows[found[0]].cells} if found else set()


def as_table(table: TableLike) -> YearTable:
    """Accept a path, a data frame (its years in a column or in the index) or a table already read."""
    if isinstance(table, YearTable):
        return table
    if isinstance(table, str | os.PathLike):
        return read_table(table)
    if year_position(tuple(map(str, table.columns))) is None:
        if table.index.name is None and not all(1800 <= _as_float(year) <= 2200 for year in table.index):
            raise InputError("the data frame has no column named Year")
        table = table.rename_axis("Year").reset_index()
    headings = tuple(to_cell(str(name)) for name in table.columns)
    records = table.astype(object).where(table.notna(), None).to_numpy().tolist()
    rows = [Row(number, tuple(map(to_cell, record))) for number, record in enumerate(records, 1)]
    body = tuple(row for row in rows if row.filled)
    part = Part(Sheet("the data frame", body), (), Row(0, headings), body, year_position(headings) or 0)
    return replace(build_table(part), header_row=None)


def _as_float(value: object) -> float:
    return float(value) if isinstance(value, numbers.Real) else math.nan


def format_csv(headings: Sequence[str], rows: Iterable[Sequence[object]]) -> str:
    """Return CSV with numbers in full, blanks for missing values, and text that spreadsheets won't run."""
    stream = io.StringIO()
    csv.writer(stream, lineterminator="\n").writerows(map(_csv_cell, row) for row in (headings, *rows))
    return stream.getvalue()


def _csv_cell(value: object) -> str:
    if value is None or isinstance(value, bool):
        return "" if value is None else str(value)
    if isinstance(value, numbers.Real):
        return "" if math.isnan(value) else repr(float(value)).removesuffix(".0")
    text = str(value)
    is_formula = text.lstrip().startswith(("=", "+", "-", "@")) or text.startswith(("\t", "\r"))
    return "'" + text if is_formula and not (is_number(text) and text[0] != "=") else text
