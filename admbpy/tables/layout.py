"""Finding the table in a sheet: its headings, its years, and what lies around it."""

import itertools
import math
import re
from dataclasses import dataclass, replace

from admbpy.errors import InputError
from admbpy.tables.numbers import Cell, NumberStyle, is_missing, is_number, settle_style, shown
from admbpy.tables.years import Column, YearTable, column_letters, heading_key, year_spans

_YEAR_HEADING = re.compile(r"((brood|return|run|calendar|cal|spawning|spawn|b)\.?)?(years?|yr)|by|brood")
_YEAR = re.compile(r"'?(?:([12])[,. '\u2019]?(\d{3})|(\d{1,4}))(?:[.,]0{1,2})?", re.ASCII)
_FOOTNOTE_MARK = re.compile(r"(?<=\d{4}) ?([*\u2020\u2021\u00b9\u00b2\u00b3\u1d43-\u1d9c]+|[a-r])$")
_SUMMARY = re.compile(
    r"\b(averages?|avg|ave|means?|geomean|medians?|(sub)?totals?|sum|min|minimum|max|maximum|sd|std|stdev|se|cv|"
    r"count|n|range|contrast|percentiles?|goals?|notes?|sources?)\b"
)
_SPLIT_NUMBER = re.compile(r",[1-9]\d{0,2},\d{3}\b")
_ROWS_UNDER_HEADER = 6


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


def _is_calendar_year(cell: Cell) -> bool:
    return 1800 <= (year_of(cell) or 0) <= 2200


def _is_text(cell: Cell) -> bool:
    return not is_missing(cell) and not is_number(cell)


def _heading(cell: Cell) -> str:
    return cell if isinstance(cell, str) else f"{cell:g}"


def year_position(headings: tuple[Cell, ...]) -> int | None:
    """Return the first column headed as a year."""
    keys = (heading_key(cell) if isinstance(cell, str) and len(cell) < 40 else "" for cell in headings)
    return next((position for position, key in enumerate(keys) if _YEAR_HEADING.fullmatch(key)), None)


def find_header(rows: tuple[Row, ...]) -> tuple[int, int] | None:
    """Return the index of the row of headings and the position of the year's column."""
    named = None
    for index, row in enumerate(rows):
        if named and year_of(row.at(named[1])) is not None:
            return named
        position = year_position(row.cells) if sum(map(_is_text, row.cells)) >= 2 else None
        below = rows[index + 1 : index + 1 + _ROWS_UNDER_HEADER]
        if position is not None and any(year_of(under.at(position)) is not None for under in below):
            named = index, position
    # No heading says "year", so look for a column that starts with consecutive calendar years.
    for index, (row, first, second) in enumerate(zip(rows, rows[1:], rows[2:], strict=False)):
        if any(map(_is_text, row.cells)) and len(row.filled) > 1:
            for position, cell in enumerate(first.cells[:3]):
                if _is_calendar_year(cell) and _is_calendar_year(second.at(position)):
                    return None if _is_calendar_year(row.at(position)) else (index, position)
    return None


def find_table(sheet: Sheet, decimal: str | None = None, alternate_years: bool = False) -> YearTable:
    found = find_header(sheet.rows)
    if found is None:
        raise InputError(
            f"{sheet.source}: no table was found; it needs a row of headings, one of them Year, "
            "and under it one row for each year"
        )
    header_index, year_at = found
    for step in (_without_table_below, _join_header_rows, _without_side_table):
        sheet = step(sheet, header_index, year_at)
    return build_table(sheet, header_index, year_at, decimal, alternate_years)


def _without_table_below(sheet: Sheet, header_index: int, year_at: int) -> Sheet:
    """The same headings again are a new page of this table; other headings start another."""
    keys = [heading_key(_heading(cell)) for cell in sheet.rows[header_index].filled]
    for index, row in enumerate(sheet.rows[header_index + 2 :], header_index + 2):
        is_header = year_position((row.at(year_at),)) is not None and len(row.filled) > 1
        if is_header and [heading_key(_heading(cell)) for cell in row.filled] != keys:
            note = f"left out the rows from {row.number} on, a second table with other headings"
            return replace(sheet, rows=sheet.rows[:index], notes=(*sheet.notes, note))
    return sheet


def _join_header_rows(sheet: Sheet, header_index: int, year_at: int) -> Sheet:
    """Under a merged heading, such as Age over 3, 4 and 5, the columns' names are in the next row."""
    upper, lower = sheet.rows[header_index : header_index + 2]
    width = max(len(upper.cells), len(lower.cells))
    if lower.at(year_at) != "" or not any(upper.at(at) == "" and lower.at(at) != "" for at in range(width)):
        return sheet
    headings: list[Cell] = []
    group = ""
    for at in range(width):
        above, below = _heading(upper.at(at)), _heading(lower.at(at))
        group = above or group
        if is_number(below):
            if not {"age", "ages"}.intersection(heading_key(group).split(".")):
                return sheet
            below = f"Age {below}"
        is_merged = not above or upper.at(at + 1) == ""
        headings.append(below if below and is_merged else above)
    joined = Row(lower.number, tuple(headings))
    rows = (*sheet.rows[:header_index], joined, *sheet.rows[header_index + 2 :])
    note = f"the headings are taken from rows {upper.number} and {lower.number}"
    return replace(sheet, rows=rows, notes=(*sheet.notes, note))


def _without_side_table(sheet: Sheet, header_index: int, year_at: int) -> Sheet:
    """A table set beside this one, with years of its own, must not be read against this one's years."""
    header, body = sheet.rows[header_index], sheet.rows[header_index + 1 :]
    for at in range(year_at + 2, len(header.cells)):
        if year_position(header.cells[at : at + 1]) is None:
            continue
        is_apart = header.cells[at - 1] == "" or header.cells[at] == header.cells[year_at]
        if is_apart and any(year_of(row.at(at)) not in (None, year_of(row.at(year_at))) for row in body):
            cut = (Row(row.number, row.cells[:at]) for row in (header, *body))
            rows = (*sheet.rows[:header_index], *(row for row in cut if row.filled))
            note = f"left out the columns from {column_letters(at)} on, a second table with other years"
            return replace(sheet, rows=rows, notes=(*sheet.notes, note))
    return sheet


def build_table(
    sheet: Sheet, header_index: int, year_at: int, decimal: str | None = None, alternate_years: bool = False
) -> YearTable:
    """`alternate_years` admits a table of odd or even years only, as for one line of pink salmon."""
    header, body = sheet.rows[header_index], sheet.rows[header_index + 1 :]
    if _has_row_names(header, body, year_at):
        header, year_at = Row(header.number, ("", *header.cells)), year_at + 1
    year_heading = _heading(header.at(year_at)) or column_letters(year_at)

    def error(row: Row, cause: str) -> InputError:
        return InputError(f"{sheet.source}, row {row.number}, column {year_heading}: {cause}")

    dated: dict[int, Row] = {}
    others = []
    for row in body:
        year = year_of(row.at(year_at))
        if year is None or _is_footnote(row, year_at):
            others.append(row)
        elif year in dated:
            raise error(row, f"the year {year} is repeated; it is also in row {dated[year].number}")
        else:
            dated[year] = row
    years = sorted(dated)
    rows = [dated[year] for year in years]
    notes = [*sheet.notes, *_check_widths(sheet, header, rows)]

    width = max(len(row.cells) for row in (header, *rows))
    every = (Column(_heading(header.at(at)), at, tuple(row.at(at) for row in rows)) for at in range(width))
    columns = tuple(
        c for c in every if c.position != year_at and (c.heading or any(x != "" for x in c.cells))
    )
    style = NumberStyle(decimal) if decimal else settle_style((c.cells for c in columns), sheet.delimiter)

    last = max((row.number for row in rows), default=0)
    for row in others:
        if not _is_aside(row, year_at, columns, style, is_below=row.number > last):
            cell = row.at(year_at)
            cause = "the year is missing" if is_missing(cell) else f"{shown(cell)} is not a year"
            raise error(
                row, f"{cause}, but the row holds numbers; give its year, or label it Average or Total"
            )
    if not years:
        raise InputError(f"{sheet.source}: there are no years under the headings")
    step = 2 if alternate_years and len(years) > 2 and len({year % 2 for year in years}) == 1 else 1
    if step == 2:
        notes.append(f"the table has {'odd' if years[0] % 2 else 'even'} years only")
    for before, after in itertools.pairwise(years):
        if after > before + step:
            raise error(
                dated[after],
                f"missing year: {year_spans(range(before + step, after, step))} should come between {before} "
                f"(row {dated[before].number}) and {after}; a year without data needs a row with blank cells",
            )

    notes += _describe_asides("above the headings", list(sheet.rows[:header_index]))
    notes += _describe_asides("not a year's data", others)
    notes += [style.note] if style.note else []
    numbers = tuple(row.number for row in rows)
    table = YearTable(sheet.source, header.number, year_heading, tuple(years), numbers, columns, style)
    return _without_empty_ends(table, notes)


def _has_row_names(header: Row, body: tuple[Row, ...], year_at: int) -> bool:
    """R's write.table starts each row with its number, and gives that column no heading."""
    return bool(body) and all(
        len(row.cells) == len(header.cells) + 1
        and not _is_calendar_year(row.cells[0])
        and _is_calendar_year(row.at(year_at + 1))
        for row in body
    )


def _is_footnote(row: Row, year_at: int) -> bool:
    rest = [cell for at, cell in enumerate(row.cells) if at != year_at and cell != ""]
    return not _is_calendar_year(row.at(year_at)) and bool(rest) and all(map(_is_text, rest))


def _check_widths(sheet: Sheet, header: Row, rows: list[Row]) -> list[str]:
    """A delimiter too many or too few moves every later value into its neighbour's column."""
    if not sheet.delimiter:
        return []
    width = len(header.cells)
    named = max(at for at, cell in enumerate(header.cells) if cell != "") + 1
    narrowest = min((len(row.cells) for row in rows), default=0)
    for row in rows:
        looks_split = sheet.delimiter == "," and _SPLIT_NUMBER.search(",".join(map(str, row.cells)))
        is_odd = len(row.cells) > narrowest
        spilt = len(row.cells) > width and (
            any(map(is_number, row.cells[named:])) or (looks_split and is_odd)
        )
        if spilt or (sheet.delimiter == " " and len(row.cells) != width):
            hints = {",": "; a number such as 12,345 needs quotes", " ": "; write NA for a missing value"}
            raise InputError(
                f"{sheet.source}, row {row.number}, column {column_letters(min(width, len(row.cells)))}: "
                f"the row has {len(row.cells)} cells but there are {width} headings"
                + hints.get(sheet.delimiter, "")
            )
    notes = []
    if short := [row.number for row in rows if len(row.cells) < named]:
        notes.append(f"{_rows(short)}: fewer cells than headings; the last columns are read as blank")
    if long := [row.number for row in rows if len(row.cells) > width]:
        notes.append(f"{_rows(long)}: more cells than headings; check that no value is in the wrong column")
    return notes


def _is_aside(
    row: Row, year_at: int, columns: tuple[Column, ...], style: NumberStyle, is_below: bool
) -> bool:
    """Whether a row without a year is a note or a summary, and so safe to leave out."""
    numeric = [c for c in columns if c.heading and is_number(row.at(c.position))]
    if not numeric:
        return True
    label = "" if is_missing(row.at(year_at)) else _heading(row.at(year_at))
    if label.startswith("#"):
        return True
    if dated := re.match(r"\W*(\d{4})(?: ?(?:\W|to) ?'?(\d{4}|\d{2})\b)?", label):
        # `1990-2020` labels a summary, but `2019/20` and `2020 (min)` are one season's data.
        return dated[2] is not None and (int(dated[2]) - int(dated[1])) % 100 > 1
    labels = (label,) if label else row.cells[: numeric[0].position]
    words = " ".join(heading_key(cell).replace(".", " ") for cell in labels if isinstance(cell, str))
    if _SUMMARY.search(words) or (is_below and re.search("[a-z]{3}", words) and label):
        return True
    return not label and all(_is_sum_or_mean(row.at(c.position), c, style) for c in numeric)


def _is_sum_or_mean(cell: Cell, column: Column, style: NumberStyle) -> bool:
    try:
        value = style.read(cell)
        above = [style.read(other) for other in column.cells if not is_missing(other)]
    except ValueError:
        return False
    rounding = 0.5 if value >= 10 else 0.005
    candidates = (sum(above), sum(above) / len(above)) if above else ()
    return any(math.isclose(value, candidate, abs_tol=rounding) for candidate in candidates)


def _rows(numbers: list[int]) -> str:
    return f"row{'s' if len(numbers) > 1 else ''} {year_spans(numbers)}"


def _describe_asides(reason: str, rows: list[Row]) -> list[str]:
    if not rows:
        return []
    starts = ", ".join(shown(row.filled[0]) for row in rows[:4]) + (", ..." if len(rows) > 4 else "")
    return [f"left out {_rows([row.number for row in rows])}, {reason}: {starts}"]


def _without_empty_ends(table: YearTable, notes: list[str]) -> YearTable:
    """Leave out the years that someone has typed in ahead of their data."""
    filled = [
        year for at, year in enumerate(table.years) if not all(is_missing(c.cells[at]) for c in table.columns)
    ]
    if not filled:
        raise InputError(f"{table.source}: the table has years but no data")
    if empty := [year for year in table.years if not filled[0] <= year <= filled[-1]]:
        notes = [*notes, f"left out {year_spans(empty)}, with no data"]
    return replace(table.between(filled[0], filled[-1]), notes=tuple(notes))
