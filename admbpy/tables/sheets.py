"""From a text file or a workbook to rows of cells."""

import csv
import io
import os
import re
import warnings
import zipfile
from collections.abc import Iterable, Iterator
from typing import Any, NamedTuple

from admbpy.errors import InputError
from admbpy.files.text import decode, read_bytes
from admbpy.tables.numbers import Cell, is_number, tidy
from admbpy.tables.rows import Row, Sheet, find_header, year_of

MAX_BYTES = 10 * 2**20
MAX_UNPACKED_BYTES = 50 * 2**20
MAX_ROWS = 5_000
MAX_COLUMNS = 1_000
MAX_CELLS = 500_000

_DELIMITERS = ("\t", ";", ",", "|", " ")
_LINES_TO_TRY = 200
_OLD_EXCEL = bytes.fromhex("d0cf11e0")


class _Page(NamedTuple):
    name: str
    is_visible: bool
    rows: Iterator[tuple[int, list[Cell]]]


def read_sheets(path: str | os.PathLike[str], only: str | None = None) -> list[Sheet]:
    """Return a file's sheets, or the one so named. Its content decides how it is read, not its extension."""
    content = read_bytes(path, MAX_BYTES)
    if content.startswith(_OLD_EXCEL):
        return _read_old_workbook(content, str(path), only)
    if content.startswith(b"PK\x03\x04"):
        return _read_workbook(content, str(path), only)
    if only is not None:
        raise InputError(f"{path}: is a text file, so it has no sheet {only}")
    text = decode(content, str(path))
    if not text.strip():
        raise InputError(f"{path}: the file is empty")
    return [_read_delimited(text, str(path))]


def _collect(numbered: Iterable[tuple[int, list[Cell]]], source: str) -> tuple[Row, ...]:
    rows: list[Row] = []
    size = 0
    for number, cells in numbered:
        if any(cell != "" for cell in cells[MAX_COLUMNS:]):
            raise InputError(f"{source}, row {number}: more columns than the limit of {MAX_COLUMNS:,}")
        if any(cell != "" for cell in cells):
            rows.append(Row(number, tuple(cells[:MAX_COLUMNS])))
            size += len(rows[-1].cells)
        if len(rows) > MAX_ROWS:
            raise InputError(
                f"{source}: more rows than the limit of {MAX_ROWS:,}; a table has one row a year"
            )
        if size > MAX_CELLS:
            raise InputError(f"{source}: more cells than the limit of {MAX_CELLS:,}")
    return tuple(rows)


def _read_delimited(text: str, source: str) -> Sheet:
    if declared := re.match(r'"?sep=(.)"?[,;\t]*\n', text, re.IGNORECASE):  # Excel's own hint
        delimiter, text = declared[1], "\n" + text[declared.end() :]
    else:
        start = "\n".join(text.lstrip("\n").split("\n", _LINES_TO_TRY)[:_LINES_TO_TRY])[:200_000]
        delimiter = max(_DELIMITERS, key=lambda candidate: _score(start, candidate))
    return Sheet(source, _collect(_split(text, delimiter, source), source), delimiter)


def _split(text: str, delimiter: str, source: str) -> Iterator[tuple[int, list[Cell]]]:
    lines: Iterable[str] = io.StringIO(text)
    if delimiter == " ":
        lines = (line.replace("\t", " ").strip() + "\n" for line in lines)
    reader = csv.reader(lines, delimiter=delimiter, skipinitialspace=True)
    number = 1
    try:
        for cells in reader:
            if any(cells):
                if reader.line_num > number and any(_holds_rows(cell, delimiter) for cell in cells):
                    raise InputError(f"{source}, row {number}: a quotation mark is opened and not closed")
                yield number, [tidy(cell) for cell in cells]
            number = reader.line_num + 1
    except csv.Error:
        raise InputError(
            f"{source}, row {number}: a cell is too long; is a quotation mark left open?"
        ) from None


def _holds_rows(cell: str, delimiter: str) -> bool:
    """A stray quotation mark swallows the rows after it, where a note only runs on to a second line."""
    split_lines = (line.split(delimiter) for line in cell.split("\n")[1:])
    return any(
        any(year_of(part.strip()) for part in parts[:3])
        and sum(is_number(part.strip()) for part in parts) > 1
        for parts in split_lines
    )


def _score(text: str, delimiter: str) -> tuple[bool, int]:
    """The right delimiter shows a year's column, and cuts the rows under the headings into as many cells."""
    rows: list[Row] = []
    try:
        for number, cells in _split(text, delimiter, ""):
            rows.append(Row(number, tuple(cells[:MAX_COLUMNS])))
    except InputError:  # reported when the file is read with the winner
        return delimiter != " ", len(rows[-1].cells) if rows else 0
    found = find_header(tuple(rows))
    if found is None:  # as in a table of projects, which has no years
        return False, 0 if delimiter == " " else sum(len(row.cells) for row in rows)
    header = rows[found[0]]
    dated = [row for row in rows[found[0] + 1 :] if year_of(row.at(found[1])) is not None]
    return True, 0 if delimiter == " " else len(dated) * len(header.filled)


def _read_workbook(content: bytes, source: str, only: str | None) -> list[Sheet]:
    import openpyxl

    try:
        with zipfile.ZipFile(io.BytesIO(content)) as archive:
            if sum(member.file_size for member in archive.infolist()) > MAX_UNPACKED_BYTES:
                raise InputError(
                    f"{source}: unpacked, it is larger than the limit of {MAX_UNPACKED_BYTES // 2**20} MB"
                )
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")  # about styles and extensions, which do not affect values
            values, formulas = (
                openpyxl.load_workbook(io.BytesIO(content), read_only=True, data_only=data_only)
                for data_only in (True, False)
            )
            pages = [
                _Page(page.title, page.sheet_state == "visible", _page_cells(page, formulas[page.title]))
                for page in values.worksheets
            ]
            return _chosen_sheets(pages, source, only)
    except InputError:
        raise
    except Exception:  # openpyxl lets many kinds of error out of a damaged file
        raise InputError(
            f"{source}: is not an xlsx workbook, or is damaged; save it as xlsx or CSV"
        ) from None


def _read_old_workbook(content: bytes, source: str, only: str | None) -> list[Sheet]:
    import xlrd

    def cell(kind: int, value: Any) -> Cell:
        if kind == xlrd.XL_CELL_ERROR:
            return str(xlrd.error_text_from_code[value])
        if kind == xlrd.XL_CELL_DATE:  # a count of days, which must not pass for one of fish
            return "a date"
        return to_cell(bool(value) if kind == xlrd.XL_CELL_BOOLEAN else value)

    def rows(page: Any) -> Iterator[tuple[int, list[Cell]]]:
        for at in range(page.nrows):
            yield at + 1, list(map(cell, page.row_types(at), page.row_values(at)))

    try:
        book = xlrd.open_workbook(file_contents=content, logfile=io.StringIO(), ragged_rows=True)
    except Exception:  # as for openpyxl
        raise InputError(
            f"{source}: is an old .xls workbook that is damaged, or a workbook with a password; "
            "save it as xlsx or CSV, with none"
        ) from None
    return _chosen_sheets(
        [_Page(page.name, not page.visibility, rows(page)) for page in book.sheets()], source, only
    )


def _chosen_sheets(pages: list[_Page], source: str, only: str | None) -> list[Sheet]:
    if only is None:
        chosen = [page for page in pages if page.is_visible]
    elif not (chosen := [page for page in pages if tidy(page.name).casefold() == tidy(only).casefold()]):
        raise InputError(f"{source}: has no sheet {only}; it has {', '.join(page.name for page in pages)}")
    sheets = []
    for page in chosen:
        name = tidy(page.name)
        place = f"{source}, sheet {name}" if len(pages) > 1 else source
        try:
            sheets.append(Sheet(place, _collect(page.rows, place), name=name))
        except InputError as too_large:  # raw data may lie on a sheet beside the table
            if len(chosen) == 1:
                raise
            sheets.append(Sheet(place, (), name=name, notes=(str(too_large),)))
    return sheets


def _page_cells(values: Any, formulas: Any) -> Iterator[tuple[int, list[Cell]]]:
    # Some programs record a wrong size, which would cut the sheet short.
    values.reset_dimensions()
    formulas.reset_dimensions()
    rows = zip(values.iter_rows(), formulas.iter_rows(values_only=True), strict=True)
    for number, (row, typed) in enumerate(rows, 1):
        if typed.count(None) == len(typed):  # formatted, but empty
            continue
        cells = [
            "" if entry is None else _workbook_cell(cell) for cell, entry in zip(row, typed, strict=True)
        ]
        while cells and cells[-1] == "":
            cells.pop()
        yield number, cells


def _workbook_cell(cell: Any) -> Cell:
    """A cell that was typed in and has no value is a formula, of type "str" if its result is blank."""
    if cell.value is None and cell.data_type != "str":
        return "=formula not yet calculated: open and save the workbook"
    return to_cell(cell.value)


def to_cell(value: object) -> Cell:
    if value is None:
        return ""
    if isinstance(value, int | float) and not isinstance(value, bool):
        return float(value)
    return tidy(str(value))
