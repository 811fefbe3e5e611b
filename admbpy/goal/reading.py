"""From a file to the tables of its stocks."""

import itertools
import os
import re
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np

from admbpy.errors import InputError, named
from admbpy.stocks.goal_table import GoalTable, interpret
from admbpy.tables.ages import mostly_equal
from admbpy.tables.corrections import Corrections, UndecidedError
from admbpy.tables.layout import build_table
from admbpy.tables.parts import Part, find_parts, split_by_stock
from admbpy.tables.read import no_table
from admbpy.tables.roles import names_spawners
from admbpy.tables.rows import as_heading
from admbpy.tables.sheets import read_sheets
from admbpy.tables.years import heading_key

_LONGEST_NAME = 60
_FEWEST_OF_A_LINE = 5


@dataclass(frozen=True)
class Reading:
    """What a file holds.

    Attributes
    ----------
    path, corrections
        As given to `read`.
    stocks
        One table or more. If there are several, each has its own `name`.
    refused
        By name, the tables that look like a stock's and could not be read, each with its error.
    passed_over
        By name, the sheets and tables that hold something else, each with the reason.
    """

    path: Path
    corrections: Corrections
    stocks: tuple[GoalTable, ...]
    refused: Mapping[str, InputError]
    passed_over: Mapping[str, str]


def read(path: str | os.PathLike[str], corrections: Corrections | None = None) -> Reading:
    """Read the brood tables, runs with ages or escapements in a file.

    Parameters
    ----------
    path
        A CSV, TSV, xlsx or xls file. Its stocks may be stacked, or one to a sheet.
    corrections
        What the file does not say for itself.

    Returns
    -------
    Reading
        Each stock's table, which says how each column and row was read.

    Raises
    ------
    UndecidedError
        If the only table can be read in more than one way. Its `choices` settle it.
    InputError
        If no table can be read.
    """
    corrections = corrections or Corrections()
    sheets = read_sheets(path, corrections.sheet)
    by_sheet = [[one for part in find_parts(sheet) for one in split_by_stock(part)] for sheet in sheets]
    parts = dict(_with_names([found for found in by_sheet if found]))
    if not parts:
        raise no_table(path, sheets)
    if corrections.stock is not None:
        chosen = {
            name: part for name, part in parts.items() if heading_key(name) == heading_key(corrections.stock)
        }
        if not chosen:
            raise InputError(f"{path}: has no stock {corrections.stock}; it has {named(list(parts))}")
        parts = chosen
    passed_over = {
        sheet.name: "; ".join(sheet.notes) or "it has no table of years"
        for sheet, found in zip(sheets, by_sheet, strict=True)
        if not found and (sheet.rows or sheet.notes)
    }

    # Of a working file's many tables, only those that say outright what they hold are stocks.
    headings = {name: [*map(as_heading, part.header.cells), *part.stacked] for name, part in parts.items()}
    if plain := {name: part for name, part in parts.items() if names_spawners(headings[name], corrections)}:
        passed_over |= {
            name: "it has no column headed as the escapement" for name in parts if name not in plain
        }
        parts = plain

    stocks: dict[str, GoalTable] = {}
    refused: dict[str, InputError] = {}
    decimal = {"point": ".", "comma": ",", None: None}[corrections.decimal]
    for name, part in parts.items():
        try:
            stocks[name] = interpret(build_table(part, decimal, forgiving=True), corrections)
        except InputError as error:
            refused[name] = error
    if not stocks:
        raise next(iter(refused.values())) if len(refused) == 1 else _all_refused(path, refused)
    if curves := {name: stock for name, stock in stocks.items() if stock.layout != "escapement only"}:
        passed_over |= {name: "it has escapements alone" for name in stocks if name not in curves}
        stocks = curves

    stocks = _without_copies(stocks, passed_over)
    is_named = len(stocks) + len(refused) > 1 or corrections.stock is not None
    lines = [
        line
        for name, stock in stocks.items()
        for line in _lines(
            replace(stock, name=name if is_named else ""), parts[name], Path(path), corrections
        )
    ]
    if len(lines) == 1:
        notes = (f"{name} is not used: {reason}" for name, reason in passed_over.items())
        lines = [replace(lines[0], notes=(*lines[0].notes, *notes))]
    return Reading(Path(path), corrections, tuple(lines), refused, passed_over)


def _with_names(by_sheet: list[list[Part]]) -> Iterator[tuple[str, Part]]:
    seen: set[str] = set()
    for parts in by_sheet:
        titles = [part.title[:_LONGEST_NAME] for part in parts]
        are_alike = len(parts) > 1 and parts[1].keys == parts[0].keys
        for index, (part, title) in enumerate(zip(parts, titles, strict=True)):
            place = f"row {(part.body or [part.header])[0].number} on"
            own = part.name or (title if are_alike and title and titles.count(title) == 1 else place)
            words = [part.sheet.name] * (len(by_sheet) > 1) + [own] * bool(part.name or are_alike or index)
            name = ", ".join(words) or part.sheet.name or place
            if heading_key(name) in seen:
                name = f"{name}, {place}"
            seen.add(heading_key(name))
            yield name, replace(part, name=own) if are_alike else part


def _all_refused(path: str | os.PathLike[str], refused: Mapping[str, InputError]) -> InputError:
    causes = "".join(f"\n  {error}" for error in itertools.islice(refused.values(), 10))
    message = f"{path}: none of its {len(refused)} tables can be read:{causes}"
    choices = [error.choices if isinstance(error, UndecidedError) else None for error in refused.values()]
    shared = choices[0] if all(one == choices[0] for one in choices) else None
    return UndecidedError(message, shared) if shared else InputError(message)


def _without_copies(stocks: dict[str, GoalTable], passed_over: dict[str, str]) -> dict[str, GoalTable]:
    """A workbook may hold one stock several times, some of its ages, or its harvest laid out as a brood table."""

    def agree(first: GoalTable, second: GoalTable) -> bool:
        _, here, there = np.intersect1d(first.years, second.years, return_indices=True)
        return mostly_equal(first.spawners[here], second.spawners[there], 1e-3)

    def has_total(stock: GoalTable) -> bool:
        return not {"recruits", "run"}.isdisjoint(stock.columns.values())

    versions = {
        name: [other for other in stocks if other != name and agree(stocks[name], stocks[other])]
        for name in stocks
    }
    for name, others in versions.items():
        if whole := [other for other in others if has_total(stocks[other]) > has_total(stocks[name])]:
            passed_over[name] = f"it has the escapements of {whole[0]}, and no total"
    kept = {}
    for name in [name for name in stocks if name not in passed_over]:
        warnings = stocks[name].warnings
        if same := [other for other in versions[name] if other not in passed_over]:
            warnings += (
                f"it has the same escapements as {named(same)}, so they are not different stocks; "
                "choose the one that holds the whole return with --stock",
            )
        kept[name] = replace(stocks[name], warnings=warnings)
    return kept


def _lines(stock: GoalTable, part: Part, path: Path, corrections: Corrections) -> list[GoalTable]:
    """Pink salmon all return at age 2, so those of odd years never breed with those of even years."""
    is_odd, counted = stock.years % 2 == 1, stock.spawners > 0
    is_pooled_unasked = corrections.lines is None and len(set(is_odd[counted])) == 2
    if is_pooled_unasked and (sign := _sign_of_pink_salmon(stock, part, path)):
        warning = (
            f"{sign}. Odd and even years of pink salmon are separate stocks, and are pooled here; "
            "give --lines separate, or --lines pooled if that is meant"
        )
        return [replace(stock, warnings=(*stock.warnings, warning))]
    if corrections.lines in (None, "pooled"):
        return [stock]
    lines = []
    for line, kept in (("odd", is_odd), ("even", ~is_odd)):
        if corrections.lines in (line, "separate") and (kept & counted).any():
            name = ", ".join(filter(None, [stock.name, f"{line} years"]))
            lines.append(replace(stock.of_years(kept), name=name, source=f"{stock.source}, {line} years"))
    if not lines:
        raise InputError(f"{stock.source}: has no {corrections.lines} years")
    return lines


def _sign_of_pink_salmon(stock: GoalTable, part: Part, path: Path) -> str:
    rows = (*part.above, part.header, *part.body[:1])
    words = [
        path.stem,
        part.sheet.name,
        part.name,
        *part.stacked,
        *(str(c) for row in rows for c in row.filled),
    ]
    if any(re.search(r"pink|humpy|gorbuscha|^(odd|even)$", word, re.IGNORECASE) for word in words):
        return "the table speaks of pink salmon"
    if {role for role in stock.columns.values() if role.startswith("age")} == {"age 2"} or stock.ages == (2,):
        return "every fish returns at age 2"
    counted = stock.spawners > 0
    odd, even = (np.log(stock.spawners[counted & (stock.years % 2 == parity)]) for parity in (1, 0))
    if min(len(odd), len(even)) >= _FEWEST_OF_A_LINE:
        gap = abs(odd.mean() - even.mean())
        if gap > np.log(1.5) and gap > 3.5 * np.sqrt(
            odd.var(ddof=1) / len(odd) + even.var(ddof=1) / len(even)
        ):
            return f"escapements alternate by a factor of {np.exp(gap):.1f}, as those of pink salmon do"
    return ""
