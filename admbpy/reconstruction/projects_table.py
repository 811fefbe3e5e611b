"""The roles of a table's columns, from a second table that has a row for each."""

import argparse
import difflib
import math
import os
import re
from collections.abc import Iterable, Mapping, Sequence
from typing import TypeAlias

import pandas as pd

from admbpy.errors import InputError
from admbpy.reconstruction.headings import KIND_WORDS, error_columns
from admbpy.reconstruction.roles import (
    ABOVE,
    BELOW,
    ESCAPEMENT,
    HARVEST,
    PASSAGE,
    RUN,
    USUAL,
    Role,
    usual_group,
)
from admbpy.stocks.spans import parse_span
from admbpy.tables.numbers import Cell, is_missing, is_number, settle_style, shown
from admbpy.tables.sheets import read_sheets, to_cell
from admbpy.tables.years import YearTable, heading_key

ProjectsLike: TypeAlias = pd.DataFrame | str | os.PathLike[str]
Rows: TypeAlias = list[tuple[str, Sequence[Cell]]]  # each with its place, for messages

HEADINGS = ("column", "kind", "name", "place", "share", "cv", "sd", "group", "goal")
SHEET = "projects"
ESTIMATED, NONE = "estimated", "none"


def rows_of(projects: ProjectsLike) -> Rows:
    if isinstance(projects, str | os.PathLike):
        return rows_in_workbook(projects) or _rows_of_sheet(projects, None)
    records = projects.astype(object).where(projects.notna(), None).to_numpy().tolist()
    lines = [
        ("the headings", list(projects.columns)),
        *((f"row {n}", row) for n, row in enumerate(records, 1)),
    ]
    return [(f"the projects, {place}", list(map(to_cell, cells))) for place, cells in lines]


def rows_in_workbook(path: str | os.PathLike[str]) -> Rows | None:
    """The rows of a workbook's sheet named Projects, if it has one."""
    has_sheet = any(sheet.name.strip().casefold() == SHEET for sheet in read_sheets(path))
    return _rows_of_sheet(path, SHEET) if has_sheet else None


def _rows_of_sheet(path: str | os.PathLike[str], name: str | None) -> Rows:
    sheets = read_sheets(path, name)
    if len(sheets) != 1 or not sheets[0].rows:
        raise InputError(f"{path}: the table of projects must be its only sheet, or on one named Projects")
    return [(f"{sheets[0].source}, row {row.number}", row.cells) for row in sheets[0].rows]


def roles_from_rows(rows: Rows, table: YearTable) -> list[Role]:
    keyed = ([heading_key(str(cell)) for cell in cells] for _, cells in rows)
    start, keys = next(
        ((n, keys) for n, keys in enumerate(keyed) if {"column", "kind"} <= set(keys)), (0, [])
    )
    if not keys:
        raise InputError(f"{rows[0][0]}: a table of projects needs the headings column and kind")
    for key in filter(None, keys):
        if key not in (*HEADINGS, "note", "notes", "remarks", "comments") or keys.count(key) > 1:
            raise InputError(
                f"{rows[start][0]}: {key} is repeated, or is not one of {', '.join(HEADINGS)}, notes"
            )
    roles: list[Role] = []
    for place, cells in rows[start + 1 :]:
        given = {key: cell for key, cell in zip(keys, cells, strict=False) if not is_missing(cell)}
        if not given.keys() & set(HEADINGS):
            continue
        try:
            roles.append(role := _role(given, table))
            if any(role.column == other.column or role.name == other.name for other in roles[:-1]):
                raise ValueError(f"an earlier row has the column {role.column} or the name {role.name}")
        except ValueError as cause:
            raise InputError(f"{place}: {cause}") from None
    return roles


def as_rows(roles: Iterable[Role]) -> list[list[object]]:
    """The table of projects that says just this."""
    rows: list[list[object]] = []
    for role in roles:
        share, group = ("", "") if role.kind == HARVEST else (role.share or ESTIMATED, role.group or NONE)
        goal = "-".join(f"{end:.10g}" for end in role.goal or () if math.isfinite(end))
        cv = role.cv or ("" if role.sd else NONE)
        rows.append([role.column, role.kind, role.name, role.place, share, cv, role.sd, group, goal])
    return rows


def _role(given: Mapping[str, Cell], table: YearTable) -> Role:
    if not given.keys() >= {"column", "kind"}:
        raise ValueError("every row needs a column and a kind")
    column, kind = _heading(given["column"], table), kind_named(_text(given["kind"]))
    if kind is None:
        raise ValueError(f"the kind {shown(given['kind'])} is not one of {', '.join((HARVEST, *USUAL))}")
    if kind == HARVEST and (misplaced := given.keys() & {"share", "group", "goal"}):
        raise ValueError(f"a harvest has no {' or '.join(sorted(misplaced))}")
    usual_place, share = USUAL.get(kind, ("", None))
    if "share" in given:
        share = (
            None
            if _is(given["share"], ESTIMATED)
            else _positive(given["share"], f"share, if not {ESTIMATED},")
        )
    cv, sd = _errors(given, column, table)
    group = _text(given.get("group", usual_group(kind, share, bool(cv or sd))))
    group = "" if _is(group, NONE) else group
    if kind != HARVEST and not (cv or sd or group):
        raise ValueError("a project with no CV or SD of its own needs a group, whose error is estimated")
    place = _place(given["place"], kind) if "place" in given else usual_place
    try:
        goal = parse_span(_text(given["goal"])) if "goal" in given else None
    except argparse.ArgumentTypeError as error:
        raise ValueError(f"the goal {error}") from None
    return Role(column, kind, _text(given.get("name", column)), place, share, cv, sd, group, goal)


def _errors(given: Mapping[str, Cell], column: str, table: YearTable) -> tuple[str | float, str]:
    cv, sd = given.get("cv"), given.get("sd")
    if cv is not None and sd is not None:
        raise ValueError("give a cv or an sd, and not both")
    if sd is not None:
        return "", _heading(sd, table)
    if cv is None:
        return error_columns(table, column)
    if not is_number(cv):
        return "" if _is(cv, NONE) else _heading(cv, table), ""
    if (value := _positive(cv, "cv")) > 2:
        raise ValueError(f"a cv of {value:g} is too large; write 10% as 0.1")
    return value, ""


def _heading(cell: Cell, table: YearTable) -> str:
    if column := table.find(_text(cell)):
        return column.heading
    close = difflib.get_close_matches(_text(cell), [column.heading for column in table.columns], n=1)
    raise ValueError(
        f"{table.source} has no column {shown(cell)}" + (f"; did you mean {close[0]}?" if close else "")
    )


def kind_named(word: str) -> str | None:
    key = heading_key(word)
    for kind in (HARVEST, *USUAL):
        if key == heading_key(kind) or (kind in KIND_WORDS and re.fullmatch(KIND_WORDS[kind], key)):
            return kind
    return None


def _place(cell: Cell, kind: str) -> str | float:
    words = (BELOW, ABOVE) if kind == HARVEST else (RUN, PASSAGE, ESCAPEMENT)
    if is_number(cell):
        return _number(cell)
    if heading_key(_text(cell)) not in words:
        raise ValueError(f"the place {shown(cell)} is not {', '.join(words)} or a distance from the mouth")
    return heading_key(_text(cell))


def _number(cell: Cell) -> float:
    """These numbers are small or have no thousands marked, so a comma between few digits is a decimal mark."""
    return settle_style([[cell] * 3], ";").read(cell)


def _positive(cell: Cell, what: str) -> float:
    if not is_number(cell) or _number(cell) <= 0:
        raise ValueError(f"the {what} must be a number above 0, not {shown(cell)}")
    return _number(cell)


def _text(cell: Cell) -> str:
    return cell if isinstance(cell, str) else f"{cell:.15g}"


def _is(cell: Cell, word: str) -> bool:
    return _text(cell).casefold() == word
