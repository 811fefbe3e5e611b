"""Cutting a sheet into its tables: one under another, side by side, or stacked with a column of names."""

import itertools
import re
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace

from admbpy.tables.numbers import Cell, is_missing, is_number
from admbpy.tables.rows import (
    LONGEST_HEADING,
    Row,
    Sheet,
    as_heading,
    find_header,
    is_calendar_year,
    is_text,
    is_year_heading,
    year_of,
    year_position,
)
from admbpy.tables.years import column_letters, heading_key

_NAMES_A_STOCK = re.compile(r"(stock|river|system|stream|lake|population|species|district)(\.?name)?|name")
_IDENTIFIES_A_STOCK = re.compile(r"(stock|river|system|stream|population)\.?(id|no|number|code)|id")
_AGE_AS_NUMBER = re.compile(r"\d([.,]\d)?")
_FEWEST_YEARS = 3  # fewer, apart from the table, are a correction or a slip and not another table
_MOST_HEADING_ROWS = 3
_OLDEST_AGE = 10


@dataclass(frozen=True)
class Part:
    """One table's rows."""

    sheet: Sheet
    above: tuple[Row, ...]  # titles, notes and upper rows of headings
    header: Row
    body: tuple[Row, ...]
    year_at: int
    stacked: tuple[str, ...] = ()  # each column's headings from all their rows, top down
    name: str = ""  # if the sheet has several stocks
    notes: tuple[str, ...] = ()

    @property
    def keys(self) -> list[str]:
        return [heading_key(as_heading(cell)) for cell in self.header.filled]

    @property
    def years(self) -> list[int]:
        return _years(self.body, self.year_at)

    @property
    def title(self) -> str:
        """The last line of text that stands alone above the table, at its left."""
        alone = (row for row in reversed(self.above) if len(row.filled) == 1)
        texts = (cell for row in alone for cell in row.cells[: self.year_at + 2] if is_text(cell))
        return next((str(text) for text in texts if not is_year_heading(text)), "")

    def noting(self, note: str) -> "Part":
        return replace(self, notes=(*self.notes, note))


def find_parts(sheet: Sheet) -> list[Part]:
    """Return the tables that stand one under another. The same headings over new years are a new page."""
    parts: list[Part] = []
    for part in _under_headings(sheet):
        if parts and part.keys == parts[-1].keys and set(part.years).isdisjoint(parts[-1].years):
            parts[-1] = replace(parts[-1], body=(*parts[-1].body, *part.above, *part.body))
        else:
            parts += _where_years_start_again(part)
    return [_without_side_table(_with_stacked_headings(part)) for part in parts]


def _years(rows: Sequence[Row], year_at: int) -> list[int]:
    return [year for row in rows if (year := year_of(row.at(year_at))) is not None]


def _under_headings(sheet: Sheet) -> Iterator[Part]:
    rows = sheet.rows
    while found := find_header(rows):
        index, year_at = found
        end = _end_of_table(rows, index, year_at)
        yield Part(sheet, rows[:index], rows[index], rows[index + 1 : end], year_at)
        rows = rows[end:]


def _end_of_table(rows: Sequence[Row], header_index: int, year_at: int) -> int:
    """The index at which the next table's titles begin."""
    last_year = None
    for index in range(header_index + 1, len(rows)):
        row = rows[index]
        if year_of(row.at(year_at)) is not None:
            last_year = index
        elif last_year is not None and len(row.filled) > 1 and (at := year_position(row.cells)) is not None:
            is_apart = row.number > rows[last_year].number + 1
            if (at == year_at or is_apart) and find_header(rows[index : index + 10]):
                while index - 1 > last_year and not any(map(is_number, rows[index - 1].cells)):
                    index -= 1
                return index
    return len(rows)


def _where_years_start_again(part: Part) -> list[Part]:
    """Stocks may share one row of headings, each after a gap or its own title."""
    if _naming_columns(part):
        return [part]
    parts = [replace(part, body=())]
    waiting: list[Row] = []
    for is_dated, run in _runs(part):
        years = _years(run, part.year_at)
        if not is_dated:
            waiting += run
            continue
        if len(years) >= _FEWEST_YEARS and len(set(years) & set(parts[-1].years)) > 1:
            titles = [row for row in waiting if not any(map(is_number, row.cells))]
            parts[-1] = replace(parts[-1], body=(*parts[-1].body, *(r for r in waiting if r not in titles)))
            parts.append(replace(part, above=tuple(titles), body=tuple(run)))
        else:
            parts[-1] = replace(parts[-1], body=(*parts[-1].body, *waiting, *run))
        waiting = []
    parts[-1] = replace(parts[-1], body=(*parts[-1].body, *waiting))
    first = parts[0]
    if len(parts) > 1 and first.body and len(first.body[0].filled) == 1:  # its title is under the headings
        parts[0] = replace(first, above=(*first.above, first.body[0]), body=first.body[1:])
    return parts


def _runs(part: Part) -> Iterator[tuple[bool, list[Row]]]:
    """Unbroken stretches of rows, and whether each has years."""

    def kind(numbered: tuple[int, Row]) -> tuple[bool, int]:
        index, row = numbered
        return year_of(row.at(part.year_at)) is not None, row.number - index

    for (is_dated, _), run in itertools.groupby(enumerate(part.body), kind):
        yield is_dated, [row for _, row in run]


def split_by_stock(part: Part) -> list[Part]:
    """Return a table for each name in the column, or pair of columns, that tells stacked stocks apart."""
    positions = _naming_columns(part)
    if not positions:
        return [part]
    groups: dict[str, list[Row]] = {}
    for name, row in zip(_labels(part, positions), part.body, strict=True):
        groups.setdefault(name, []).append(row)
    headings = " and ".join(as_heading(part.header.at(at)) or column_letters(at) for at in positions)
    return [
        replace(part, body=tuple(rows), name=name).noting(
            f"these are the rows of {name} in column {headings}"
        )
        for name, rows in groups.items()
        if _years(rows, part.year_at)
    ]


def _labels(part: Part, positions: Sequence[int]) -> list[str]:
    """Each row's name. A blank continues the name above, as under a merged cell."""
    latest, labels = dict.fromkeys(positions, ""), []
    for row in part.body:
        if year_of(row.at(part.year_at)) is not None or len(row.filled) == 1:
            latest |= {at: as_heading(row.at(at)) for at in positions if not is_missing(row.at(at))}
        labels.append(" ".join(filter(None, latest.values())))
    return labels


def _naming_columns(part: Part) -> tuple[int, ...]:
    dated = [row for row in part.body if year_of(row.at(part.year_at)) is not None]
    years = part.years
    by_heading: list[int] = []
    others: list[int] = []
    for at, heading in enumerate(part.header.cells):
        key, cells = heading_key(as_heading(heading)), {row.at(at) for row in part.body} - {""}
        if at == part.year_at or not 2 <= len(cells) <= len(dated) / 2:
            continue
        if all(is_text(row.at(at)) or row.at(at) == "" for row in dated):
            (by_heading if _NAMES_A_STOCK.fullmatch(key) else others).append(at)
        elif _IDENTIFIES_A_STOCK.fullmatch(key):
            others.append(at)
    # Only repeated years make an unknown heading, such as Method, a column of stocks.
    candidates = (by_heading + (others if len(set(years)) < len(years) else []))[:8]
    for positions in (*itertools.combinations(candidates, 1), *itertools.combinations(candidates, 2)):
        rows = zip(_labels(part, positions), part.body, strict=True)
        names = [name for name, row in rows if year_of(row.at(part.year_at)) is not None]
        if all(names) and len(set(names)) > 1 and len(set(zip(names, years, strict=True))) == len(years):
            return positions
    # One stock's repeated year is that stock's fault, and must not hide the others.
    return tuple(by_heading[:1])


def _with_stacked_headings(part: Part) -> Part:
    """Join the headings of several rows: Total over Return, or Age over 3, 4 and 5."""
    layers = [part.header]
    for row in reversed(part.above[-_MOST_HEADING_ROWS + 1 :]):
        if row.number != layers[0].number - 1 or not _holds_headings(row, part.year_at):
            break
        layers.insert(0, row)
    above, header, body = part.above[: len(part.above) - len(layers) + 1], part.header, part.body
    if body and (joined := _join_lower_row(header, body[0], part.year_at)):
        layers.append(body[0])
        header, body = joined, body[1:]
    if len(layers) == 1:
        return part

    def stacked(at: int) -> str:
        return " ".join(str(row.at(at)) for row in layers if is_text(row.at(at)))

    # Ages stand alone, whatever is written over them.
    width = max(len(row.cells) for row in layers)
    words = tuple("" if _is_age(header.at(at)) else stacked(at) for at in range(width))
    note = f"the headings are taken from rows {layers[0].number} to {layers[-1].number}"
    return replace(part, above=above, header=header, body=body, stacked=words).noting(note)


def _is_age(heading: Cell) -> bool:
    return is_number(as_heading(heading).removeprefix("Age "))


def _holds_headings(row: Row, year_at: int) -> bool:
    """Whatever stands over the years begins a title, unless it is the first word of Brood Year."""
    if row.at(year_at) != "":
        return is_year_heading(f"{row.at(year_at)} year")
    return any(is_text(cell) and len(str(cell)) <= LONGEST_HEADING for cell in row.cells)


def _join_lower_row(upper: Row, lower: Row, year_at: int) -> Row | None:
    """Under a merged heading, the columns' own names are in the next row."""
    width = max(len(upper.cells), len(lower.cells))
    if lower.at(year_at) != "" or any(is_number(cell) and not _is_small(cell) for cell in lower.cells):
        return None
    if not any(upper.at(at) == "" and lower.at(at) != "" for at in range(width)):
        return Row(lower.number, upper.cells) if all(map(is_text, lower.filled)) else None
    headings: list[Cell] = []
    group = ""
    for at in range(width):
        above, below = as_heading(upper.at(at)), as_heading(lower.at(at))
        group = above or group
        if is_number(below):
            if not re.search(r"\b(ages?|returns?|recruits?)\b", heading_key(group).replace(".", " ")):
                return None
            below = f"Age {below}"
        is_merged = not above or upper.at(at + 1) == ""
        headings.append(below if below and is_merged else above)
    return Row(lower.number, tuple(headings))


def _is_small(cell: Cell) -> bool:
    return _AGE_AS_NUMBER.fullmatch(as_heading(cell)) is not None


def _without_side_table(part: Part) -> Part:
    """A table set beside this one, with years of its own, must not be read against this one's years."""
    header, year_at = part.header, part.year_at
    positions = [at for at in range(year_at + 1, len(header.cells)) if is_year_heading(header.at(at))]
    lags = {at: _lag(part, at) for at in positions}
    # Some brood tables put each age's year of return before it: three years on, then four, then five.
    later = [at for at in positions if lags[at] != 0]
    ladder = later[:1]
    for before, at in itertools.pairwise(later):
        if not 0 < (lags[before] or 0) < (lags[at] or 0) <= _OLDEST_AGE:
            break
        ladder.append(at)
    for at in later:
        is_apart = header.at(at - 1) == "" or header.at(at) in header.cells[year_at:at]
        if is_apart and not (at in ladder and len(ladder) > 1):
            body = (Row(row.number, row.cells[:at]) for row in part.body)
            cut = replace(
                part,
                header=Row(header.number, header.cells[:at]),
                body=tuple(row for row in body if row.filled),
                stacked=part.stacked[:at],
            )
            return cut.noting(
                f"left out the columns from {column_letters(at)} on, a second table with other years"
            )
    return part


def _lag(part: Part, at: int) -> int | None:
    """By how much a column's years follow the table's, if that is the same in every row."""
    pairs = ((row.at(at), row.at(part.year_at)) for row in part.body)
    lags = {
        (year_of(other) or 0) - (year_of(own) or 0)
        for other, own in pairs
        if year_of(other) is not None and (is_calendar_year(own) or not is_calendar_year(other))
        if year_of(own) is not None
    }
    return None if len(lags) > 1 else next(iter(lags), 0)
