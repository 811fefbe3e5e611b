"""What a review brings with it besides the stock's table: past goals, and the last review's draws."""

import csv
import io
import math
import os

import numpy as np

from admbpy.errors import InputError
from admbpy.files.text import decode, read_bytes
from admbpy.goal.settings import Span
from admbpy.tables.numbers import settle_style
from admbpy.tables.read import no_table
from admbpy.tables.rows import as_heading, find_header, is_calendar_year, year_of
from admbpy.tables.sheets import read_sheets
from admbpy.tables.years import column_letters, heading_key

_MOST_BYTES = 50 * 2**20
_DRAWN = {
    "ln_alpha": ("lnalpha", "ln.alpha"),
    "beta": ("beta",),
    "sigma": ("sigma", "sigma.white"),
    "phi": ("phi",),
}


def read_goal_history(path: str | os.PathLike[str]) -> dict[int, Span]:
    """Read past goals from a table with a row for each year in which the goal changed.

    Parameters
    ----------
    path
        A file with the columns ``yr, lb, ub``, as EGprocess has them, or ``Year, Lower, Upper``. A goal with no
        upper bound leaves it blank.

    Returns
    -------
    dict
        The lower and upper bounds by year, for `Settings.goal_history`.
    """
    sheets = read_sheets(path)
    sheet, found = next(
        ((one, found) for one in sheets if (found := find_header(one.rows))), (sheets[0], None)
    )
    if found is None:
        raise no_table(path, sheets)
    header, year_at = sheet.rows[found[0]], found[1]
    words = [set(heading_key(as_heading(cell)).split(".")) for cell in header.cells]
    lower_at, upper_at = (
        next((at for at, own in enumerate(words) if own & wanted), None)
        for wanted in ({"lb", "lower", "low", "min"}, {"ub", "upper", "high", "max"})
    )
    if lower_at is None:
        raise InputError(
            f"{sheet.source}, row {header.number} (the headings): no column is headed Lower or lb"
        )
    rows = [row for row in sheet.rows[found[0] + 1 :] if is_calendar_year(row.at(year_at))]
    positions = [at for at in (lower_at, upper_at) if at is not None]
    style = settle_style(([row.at(at) for row in rows] for at in positions), sheet.delimiter)
    goals: dict[int, Span] = {}
    for row in rows:
        bounds = [math.nan, math.inf]
        for side, at in enumerate(positions):
            try:
                bounds[side] = style.read(row.at(at))
            except ValueError as cause:
                raise InputError(
                    f"{sheet.source}, row {row.number}, column {column_letters(at)}: {cause}"
                ) from None
        year, lower, upper = (
            year_of(row.at(year_at)) or 0,
            bounds[0],
            math.inf if math.isnan(bounds[1]) else bounds[1],
        )
        if year in goals or not 0 <= lower <= upper:
            cause_text = (
                "the year is repeated" if year in goals else "a goal needs a lower bound, at most its upper"
            )
            raise InputError(f"{sheet.source}, row {row.number}: {cause_text}")
        goals[year] = lower, upper
    return dict(sorted(goals.items()))


def read_draws(path: str | os.PathLike[str]) -> dict[str, np.ndarray]:
    """The parameters in a CSV file of draws, by the names that a `Curve` has. sigma and phi may be absent."""
    reader = csv.reader(io.StringIO(decode(read_bytes(path, _MOST_BYTES), str(path))))
    try:
        rows = [(reader.line_num, row) for row in reader if any(row)]
    except csv.Error:
        raise InputError(f"{path}, row {reader.line_num}: is a quotation mark left open?") from None
    keys = [heading_key(heading) for heading in rows[0][1]] if rows else []
    positions = {name: keys.index(key) for name, known in _DRAWN.items() for key in known if key in keys}
    if not {"ln_alpha", "beta"} <= positions.keys() or len(rows) < 3:
        raise InputError(
            f"{path}: draws need the columns lnalpha and beta, split by commas, and two rows or more"
        )
    values = {name: np.empty(len(rows) - 1) for name in positions}
    for index, (number, row) in enumerate(rows[1:]):
        for name, at in positions.items():
            try:
                values[name][index] = float(row[at])
            except (ValueError, IndexError):
                raise InputError(
                    f"{path}, row {number}, column {rows[0][1][at]}: it is not a number"
                ) from None
    return values
