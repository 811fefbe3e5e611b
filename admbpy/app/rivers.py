"""The page's side of `admbpy reconstruct`."""

import math
from dataclasses import dataclass, replace
from typing import Literal

import pandas as pd

from admbpy import reconstruction
from admbpy.app.answers import Answers
from admbpy.app.jobs import Outcome, Plan, Progress
from admbpy.app.uploads import Upload
from admbpy.errors import InputError
from admbpy.reconstruction.headings import check_harvests_are_apart
from admbpy.reconstruction.river_table import RiverTable
from admbpy.reconstruction.roles import ABOVE, BELOW, ESCAPEMENT, HARVEST, PASSAGE, RUN, USUAL, Role
from admbpy.stocks.table import StockData
from admbpy.tables.read import format_csv
from admbpy.tables.years import YearTable

Edits = dict[str, dict[str, str]]  # by column, the changed cells of its row in the table of projects

TITLE = "Run reconstruction"
NOT_USED = "not used"
KINDS = {kind: kind for kind in (HARVEST, *USUAL, NOT_USED)}

_PROJECTS_FILE = "projects_as_corrected.csv"
_SHARE_FOR_FITTING = 0.15  # the report's refits take the rest


@dataclass(frozen=True)
class Preview:
    """How a table is read. `roles` are by heading; after an `error` there is no `stock`."""

    table: YearTable | None
    roles: dict[str, Role]
    stock: StockData | None
    error: str

    @property
    def headings(self) -> list[str]:
        """Those with a role first. Some of them are made from several of the table's columns."""
        own = [column.heading for column in self.table.columns if column.heading] if self.table else []
        return list(dict.fromkeys([*self.roles, *own]))

    @property
    def other_uses(self) -> dict[str, str]:
        """By heading, what the columns without a role of their own are used for."""
        uses = self.stock.used if self.stock else {}
        return {heading: use for use, headings in uses.items() for heading in headings}

    @property
    def errors(self) -> dict[str, str]:
        """Where a project's own errors may be, as the values and labels of a menu."""
        columns = self.table.columns if self.table else ()
        free = [one.heading for one in columns if one.heading and one.heading not in self.roles]
        in_columns = {f"{kind}={name}": f"{kind.upper()} in {name}" for name in free for kind in ("cv", "sd")}
        return {"cv=none": "none given", **in_columns}


def places(role: Role) -> dict[str, str]:
    """As the values and labels of a menu. The main counter is the sonar, or whatever else counts the passage."""
    if role.kind == HARVEST:
        return {BELOW: "below the main counter", ABOVE: "above the main counter"}
    return {RUN: "below all harvests", PASSAGE: "at the main counter", ESCAPEMENT: "above all harvests"}


def preview(upload: Upload, answers: Answers) -> Preview:
    edits = _edits(answers)
    kinds = {column: {"kind": cells["kind"]} for column, cells in edits.items() if "kind" in cells}
    table, roles = None, {}
    try:
        sheet = answers.text("sheet")
        # After an error the page shows the last of these that worked, so that the mistake can be undone.
        for applied in [{}, kinds, edits] if edits else [{}]:
            river = RiverTable.read(upload.path, _corrected_projects(upload, sheet, applied), sheet)
            table, roles = river.table, {role.column: role for role in river.roles}
        stock = river.build(_dropped(edits), answers.whole("last_year"))
    except InputError as error:
        return Preview(table, roles, None, upload.shorten(error))
    try:  # a table of projects turns this check off, but one that the page wrote is no sign that the user made it
        check_harvests_are_apart(
            river.table, [role for role in river.roles if role.column not in _dropped(edits)]
        )
    except InputError as doubt:
        stock = replace(stock, warnings=(*stock.warnings, str(doubt)))
    return Preview(table, roles, stock, "")


def plan(upload: Upload, answers: Answers) -> Plan:
    sheet, title, last_year = answers.text("sheet"), answers.text("title"), answers.whole("last_year")
    method: Literal["ml", "reml"] = "ml" if answers.text("method") == "ml" else "reml"
    span, edits = answers.span("goal"), _edits(answers)
    drop, projects = _dropped(edits), _corrected_projects(upload, sheet, edits)
    projects_file = None if projects is None else _PROJECTS_FILE
    options = [
        ("sheet", sheet),
        ("projects", projects_file),
        *(("drop", column) for column in drop),
        ("last-year", last_year),
        ("method", None if method == "reml" else method),
        ("goal", span and "-".join(f"{end:.15g}" for end in span if math.isfinite(end))),
        ("title", title),
    ]
    given = [f"--{name}={value}" for name, value in options if value is not None]
    command = ["admbpy", "reconstruct", upload.name, *given, "--report"]

    def work(progress: Progress) -> Outcome:
        result = reconstruction.reconstruct(
            upload.name,
            projects_file,
            sheet=sheet,
            drop=drop,
            last_year=last_year,
            method=method,
            goal=span,
            title=title,
            progress=lambda done: progress(_SHARE_FOR_FITTING * done),
        )
        page = reconstruction.write_report(
            result,
            f"{upload.path.stem}_reconstruction.html",
            command=command,
            progress=lambda done: progress(_SHARE_FOR_FITTING + (1 - _SHARE_FOR_FITTING) * done),
        )
        return Outcome(page, result.failure, result.warnings)

    if projects is None:
        return Plan(command, work)
    text = "\ufeff" + format_csv(list(projects.columns), projects.to_numpy().tolist())
    return Plan(command, work, {_PROJECTS_FILE: text})


def _edits(answers: Answers) -> Edits:
    """Their fields are named CELL:COLUMN."""
    edits: Edits = {}
    for name, value in answers.pairs:
        cell, _, column = name.partition(":")
        if cell == "error":
            cell, _, value = value.partition("=")
        if column and cell in ("kind", "name", "place", "share", "cv", "sd"):
            edits.setdefault(column, {})[cell] = value
    return edits


def _dropped(edits: Edits) -> list[str]:
    return [column for column, cells in edits.items() if cells.get("kind") == NOT_USED]


def _corrected_projects(upload: Upload, sheet: str | None, edits: Edits) -> pd.DataFrame | None:
    """None if the table speaks for itself."""
    edits = {column: cells for column, cells in edits.items() if column not in _dropped(edits)}
    if not edits:
        return None
    described = reconstruction.describe(upload.path, sheet=sheet)
    rows = {row["column"]: row for row in described.to_dict("records")}
    for column, cells in edits.items():
        if "kind" in cells:  # all else goes back to what is usual for the new kind
            rows[column] = {"column": column, **cells}
        elif column in rows:
            # Whether a project needs its error estimated depends on its share, and on whether it has its own.
            stale = {"group": ""} if cells.keys() & {"share", "cv", "sd"} else {}
            stale |= {"cv": "", "sd": ""} if cells.keys() & {"cv", "sd"} else {}
            rows[column] |= stale | cells
    return pd.DataFrame(list(rows.values()), columns=described.columns, dtype=object).fillna("")
