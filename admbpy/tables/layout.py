"""From one table's rows to its years and columns, with an account of what lies around it."""

import itertools
import math
import re
import unicodedata
from dataclasses import replace

from admbpy.errors import InputError
from admbpy.tables.numbers import Cell, NumberStyle, is_missing, is_number, settle_style, shown
from admbpy.tables.parts import Part
from admbpy.tables.rows import Row, Sheet, as_heading, is_calendar_year, is_text, year_of
from admbpy.tables.years import Aside, Column, YearTable, column_letters, heading_key, year_spans

_SUMMARY = re.compile(
    r"\b(averages?|avg|ave|means?|geomean|medians?|(sub)?totals?|sum|min|minimum|max|maximum|sd|std|stdev|se|cv|"
    r"count|n|range|contrast|percentiles?|goals?|notes?|sources?)\b"
)
_MOST_SKIPPED = 60  # years; more means that one is mistyped
_MARKED = re.compile(r"(?:[\d,. ]*\d ?)?([a-r]|[*\u2020\u2021]+)")
_NO_COUNT = re.compile(r"[a-j*]|\?+|(?i:not? [a-z ]+|ns|unk|unknown|missing)")
_SPLIT_NUMBER = re.compile(r",[1-9]\d{0,2},\d{3}\b")
_WITH_FOOTNOTE = re.compile(r"(\d[\d,. ]*\d)(?: ?[*\u2020\u2021\u1d43-\u1d9c]+|[a-df-j])")


def build_table(part: Part, decimal: str | None = None, forgiving: bool = False) -> YearTable:
    """`forgiving` is for a table in which a missing year or value costs only that year, and is reported.

    Such a table may skip years, have a footnote or words such as No weir in place of a number, and end in
    rows without a year.
    """
    sheet, header, year_at, stacked = part.sheet, part.header, part.year_at, part.stacked
    source = f"{sheet.source}, stock {part.name}" if part.name else sheet.source
    if _has_row_names(header, part.body, year_at):
        header, year_at, stacked = Row(header.number, ("", *header.cells)), year_at + 1, ()
    headings = Row(header.number, stacked)
    year_heading = as_heading(headings.at(year_at) or header.at(year_at)) or column_letters(year_at)

    def place(row: Row) -> str:
        return f"{source}, row {row.number}, column {year_heading}"

    dated: dict[int, Row] = {}
    others = []
    by_calendar = 2 * sum(is_calendar_year(row.at(year_at)) for row in part.body) > len(part.years)
    for row in part.body:
        year = year_of(row.at(year_at))
        if year is None or _is_footnote(row, year_at) or (by_calendar and not is_calendar_year(year)):
            others.append(row)
        elif year in dated:
            raise InputError(
                f"{place(row)}: the year {year} is repeated; it is also in row {dated[year].number}"
            )
        else:
            dated[year] = row
    if not dated:
        raise InputError(f"{source}: there are no years under the headings")
    notes = [*sheet.notes, *part.notes, *_check_widths(sheet, header, list(dated.values()))]

    step = 2 if forgiving and len(dated) > 2 and len({year % 2 for year in dated}) == 1 else 1
    years = range(min(dated), max(dated) + 1, step)
    if step == 2:
        notes.append(f"the table has {'odd' if years[0] % 2 else 'even'} years only")
    rows = [dated.get(year, Row(0, ())) for year in years]

    columns = []
    for at in range(max(len(row.cells) for row in (header, *rows))):
        heading, cells = as_heading(header.at(at)), tuple(row.at(at) for row in rows)
        if at != year_at and (heading or any(cell != "" for cell in cells)):
            plain = _without_footnotes(cells, forgiving)
            columns.append(Column(heading, at, plain, str(headings.at(at))))
            if marked := [year for year, old, new in zip(years, cells, plain, strict=True) if old != new]:
                notes.append(f"column {columns[-1].name} has a footnote or a remark in {year_spans(marked)}")
    style = NumberStyle(decimal) if decimal else settle_style((c.cells for c in columns), sheet.delimiter)

    last = max(row.number for row in rows)
    numbered = {row.number for row in part.body}
    first_gap = next(number for number in itertools.count(last) if number not in numbered)
    unexplained = [
        row
        for row in others
        if row.number < first_gap and not _is_aside(row, year_at, columns, style, is_below=row.number > last)
    ]
    for row in unexplained:
        cell = row.at(year_at)
        if not (forgiving and row.number > last and is_missing(cell)):
            cause = "the year is missing" if is_missing(cell) else f"{shown(cell)} is not a year"
            stray = f"{place(row)}: {cause}, but the row holds numbers; "
            stray += "give its year, or label it Average or Total"
            columns = [
                replace(c, stray=c.stray or stray) if is_number(row.at(c.position)) else c for c in columns
            ]

    if len(years) > len(dated) + (_MOST_SKIPPED if forgiving else 0):
        before, after = max(itertools.pairwise(sorted(dated)), key=lambda pair: pair[1] - pair[0])
        raise InputError(
            next((column.stray for column in columns if column.stray), None)
            or f"{place(dated[after])}: missing year: {year_spans(range(before + step, after, step))} should come "
            f"between {before} (row {dated[before].number}) and {after}; "
            "a year without data needs a row with blank cells"
        )

    around = {"above the headings": part.above, "not a year's data": tuple(others)}
    notes += [_describe_asides(reason, listed) for reason, listed in around.items() if listed]
    notes += [style.note] if style.note else []
    table = YearTable(
        source=source,
        header_row=header.number,
        year_heading=year_heading,
        years=tuple(years),
        rows=tuple(row.number for row in rows),
        columns=tuple(columns),
        style=style,
        year_position=year_at,
        marks=tuple((year, mark) for year, row in dated.items() for mark in _marks(row)),
        asides=tuple(
            Aside(row.number, row.cells, why, row in unexplained)
            for why, listed in around.items()
            for row in listed
        ),
    )
    return _without_empty_ends(table, notes)


def _without_footnotes(cells: tuple[Cell, ...], forgiving: bool) -> tuple[Cell, ...]:
    holds_numbers = any(map(is_number, cells))

    def plain(cell: Cell) -> Cell:
        if not (isinstance(cell, str) and holds_numbers):
            return cell
        match = _WITH_FOOTNOTE.fullmatch(cell)
        return match[1] if match else "" if forgiving and _NO_COUNT.fullmatch(cell) else cell

    return tuple(map(plain, cells))


def _marks(row: Row) -> set[str]:
    texts = (unicodedata.normalize("NFKC", cell) for cell in row.cells if isinstance(cell, str) and cell)
    return {match[1] for text in texts if (match := _MARKED.fullmatch(text))}


def _has_row_names(header: Row, body: tuple[Row, ...], year_at: int) -> bool:
    """R's write.table starts each row with its number, and gives that column no heading."""
    return bool(body) and all(
        len(row.cells) == len(header.cells) + 1
        and not is_calendar_year(row.cells[0])
        and is_calendar_year(row.at(year_at + 1))
        for row in body
    )


def _is_footnote(row: Row, year_at: int) -> bool:
    rest = [cell for at, cell in enumerate(row.cells) if at != year_at and cell != ""]
    return not is_calendar_year(row.at(year_at)) and bool(rest) and all(map(is_text, rest))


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


def _is_aside(row: Row, year_at: int, columns: list[Column], style: NumberStyle, is_below: bool) -> bool:
    """Whether a row without a year is a note or a summary, and so safe to leave out."""
    numeric = [c for c in columns if c.heading and is_number(row.at(c.position))]
    if not numeric:
        return True
    label = "" if is_missing(row.at(year_at)) else as_heading(row.at(year_at))
    if label.startswith("#"):
        return True
    if dated := re.match(r"\W*(\d{4})(?: ?(?:\W|to) ?'?(\d{4}|\d{2})\b)?", label):
        # `1990-2020` labels a summary, but `2019/20` and `2020 (min)` are one season's data.
        return dated[2] is not None and (int(dated[2]) - int(dated[1])) % 100 > 1
    labels = (label,) if label else row.cells[: numeric[0].position]
    has_span = any(
        re.search(r"\d{4} ?\W ?\d{2}", cell) for cell in labels if is_text(cell) and isinstance(cell, str)
    )
    words = " ".join(heading_key(cell).replace(".", " ") for cell in labels if isinstance(cell, str))
    if _SUMMARY.search(words) or (is_below and re.search("[a-z]{3}", words) and (label or has_span)):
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


def _describe_asides(reason: str, rows: tuple[Row, ...]) -> str:
    starts = ", ".join(shown(row.filled[0]) for row in rows[:4]) + (", ..." if len(rows) > 4 else "")
    return f"left out {_rows([row.number for row in rows])}, {reason}: {starts}"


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
