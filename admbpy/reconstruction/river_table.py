"""From a river's table, and the roles of its columns, to the model's data."""

import math
import os
from collections.abc import Iterable
from dataclasses import dataclass, replace

import numpy as np

from admbpy.arrays import Floats
from admbpy.errors import InputError, named
from admbpy.reconstruction import projects_table
from admbpy.reconstruction.ages import columns_of_ages, sample_size_column
from admbpy.reconstruction.headings import KIND_WORDS, check_harvests_are_apart, roles_from_headings
from admbpy.reconstruction.model import NO_GROUP, first_guess
from admbpy.reconstruction.roles import HARVEST, Role
from admbpy.stocks.table import StockColumns, StockData
from admbpy.tables.numbers import is_number
from admbpy.tables.read import TableLike, as_table, read_table
from admbpy.tables.years import Column, YearTable, heading_key
from admbpy.templates.kuskokwim_chinook.table import WEEKLY, catch_rates

_LARGEST_CV = 2.0


@dataclass(frozen=True)
class RiverTable:
    table: YearTable
    roles: tuple[Role, ...]
    from_headings: bool

    @classmethod
    def read(
        cls, source: TableLike, projects: projects_table.ProjectsLike | None = None, sheet: str | None = None
    ) -> "RiverTable":
        """Without `projects`, the roles come from a workbook's sheet of that name, or else from the headings."""
        rows = None if projects is None else projects_table.rows_of(projects)
        if isinstance(source, str | os.PathLike):
            rows = rows or projects_table.rows_in_workbook(source)
            table = read_table(source, sheet)
            unused = f"sheet {projects_table.SHEET} is not used"
            table = replace(table, notes=tuple(note for note in table.notes if note.casefold() != unused))
        else:
            table = as_table(source)
        annual = _with_annual_catch_rates(table)
        if rows:
            return cls(table, tuple(projects_table.roles_from_rows(rows, annual)), from_headings=False)
        ages = columns_of_ages(annual)
        roles = roles_from_headings(annual, [column for column in annual.columns if column not in ages])
        return cls(table, tuple(roles), from_headings=True)

    @property
    def rest(self) -> YearTable:
        """The columns that are neither a harvest nor a project, among which any ages are."""
        taken = {role.column for role in self.roles}
        return replace(self.table, columns=tuple(c for c in self.table.columns if c.heading not in taken))

    def role(self, column: str) -> Role:
        return next(role for role in self.roles if role.column == column)

    def build(self, drop: Iterable[str] = (), last_year: int | None = None) -> StockData:
        """The model's data, but for the choice of method. `drop` holds columns, names and kinds."""
        words = [
            word for given in drop for word in ([given] if self._columns_named(given) else given.split(","))
        ]
        headings = [heading for word in words for heading in self._columns_named(word) or [word]]
        columns = StockColumns(_with_annual_catch_rates(self.table, last_year), headings, last_year)
        kept = [role for role in self.roles if not _is_dropped(columns, role)]
        if self.from_headings:
            check_harvests_are_apart(columns.table, kept)
        for column in filter(None, [*columns_of_ages(columns.table), sample_size_column(columns.table)]):
            columns.set_aside(column)
        harvests = [role for role in kept if role.kind == HARVEST]
        projects = [role for role in kept if role.kind != HARVEST and _has_counts(columns, role)]
        self._check_scale(projects)
        upstream = _upstream(columns.table, projects, harvests)
        harvest, harvest_cv = _rows(columns, harvests)
        counts, count_cv = _rows(columns, projects)

        share = np.array([role.share or 0.0 for role in projects])
        escapement, guessed_share = first_guess(counts, share, upstream @ harvest)
        estimated, scaled = np.isfinite(escapement), np.isfinite(guessed_share)
        _check_harvests(columns, harvests, harvest, estimated)
        _warn_of_gaps(columns, projects, estimated, scaled)
        projects = [role for role, keep in zip(projects, scaled, strict=True) if keep]
        groups = group_names(projects)
        data = {
            "first_year": columns.table.years[0],
            "n_years": len(estimated),
            "n_projects": len(projects),
            "n_harvests": len(harvests),
            "counts": counts[scaled],
            "count_cv": count_cv[scaled],
            "share": share[scaled],
            "group": np.array([groups.index(role.group) if role.group else NO_GROUP for role in projects]),
            "harvests": harvest,
            "harvest_cv": harvest_cv,
            "upstream": upstream[scaled],
        }
        stock = columns.finish(data, (), (), [role.column for role in projects])
        return self._warning_of_unknown_headings(stock) if self.from_headings else stock

    def _check_scale(self, projects: list[Role]) -> None:
        if any(role.share for role in projects):
            return
        cause = "nothing sets the size of the runs"
        if absent := [role.column for role in self.roles if role.share]:
            raise InputError(f"{self.table.source}: {cause}, as no count of {' or '.join(absent)} is left")
        raise self.table.header_error(
            f"no column counts all the fish, or a known share of them, so {cause}. Headings are known by words "
            f"such as {', '.join(KIND_WORDS)}. For other headings, or for a weir that counts the whole river, "
            "give a table of projects; --describe writes one to edit"
        )

    def _warning_of_unknown_headings(self, stock: StockData) -> StockData:
        """A harvest or a sonar that went unrecognised would change every run."""
        known = {heading for role in self.roles for heading in (role.column, role.cv, role.sd)}
        unknown = [
            column.name
            for column in self.table.columns
            if column.name in stock.unused and column.name not in known and any(map(is_number, column.cells))
        ]
        warning = (
            f"the headings {named(unknown)} name no harvest or project, so their numbers are not used; "
            "--describe writes a table of projects in which to say what they are"
        )
        return replace(stock, warnings=(*stock.warnings, warning)) if unknown else stock

    def _columns_named(self, word: str) -> list[str]:
        key = heading_key(word)
        chosen = [role for role in self.roles if key in (heading_key(role.column), heading_key(role.name))]
        kind = projects_table.kind_named(word)
        return [role.column for role in chosen or [r for r in self.roles if r.kind == kind]]


def group_names(projects: Iterable[Role]) -> list[str]:
    """In the order of the model's SDs."""
    return sorted({role.group for role in projects if role.group})


def _with_annual_catch_rates(table: YearTable, last_year: int | None = None) -> YearTable:
    """The department's weekly catch, effort, gear and run timing become a catch rate a year for each gear."""
    weekly = [table.find(heading) for heading in WEEKLY]
    if not all(weekly):
        return table
    columns = StockColumns(replace(table, notes=()), last_year=last_year)
    added = []
    for place, (gear, rates) in enumerate(catch_rates(columns).items(), table.columns[-1].position + 1):
        cells = [rate or "" for rate in rates.tolist()] + [""] * (len(table.years) - len(rates))
        added.append(Column(f"cpue {gear}", place, tuple(cells)))
    note = f"the weekly columns are summed into {' and '.join(column.heading for column in added)}"
    notes = (*table.notes, note, *(note for note in columns.notes if not note.endswith("as asked")))
    return replace(table, columns=(*(c for c in table.columns if c not in weekly), *added), notes=notes)


def _is_dropped(columns: StockColumns, role: Role) -> bool:
    if not columns.drops(role.column):
        return False
    for heading in (role.cv, role.sd):
        if heading and isinstance(heading, str):
            columns.set_aside(columns.column(heading))
    return True


def _has_counts(columns: StockColumns, role: Role) -> bool:
    years_counted = int(np.sum(columns.table.numbers(columns.column(role.column)) > 0))
    if years_counted == 0:
        columns.notes.append(f"{role.column} has no counts in these years")
    elif years_counted == 1 and role.share is None:
        columns.notes.append(f"{role.column} has one count, which sets its share and no more")
    return years_counted > 0


def _upstream(table: YearTable, projects: list[Role], harvests: list[Role]) -> Floats:
    """By project and harvest: 1 if the fish pass the project before they are caught."""
    for project in (role for role in projects if math.isfinite(role.position)):
        for harvest in harvests:
            alike = isinstance(harvest.place, str) == isinstance(project.place, str)
            if harvest.place == "" or not alike or harvest.place == project.place:
                raise table.header_error(
                    f"is {harvest.column} taken below or above {project.column}? Put `below` or `above` in the "
                    "harvest's heading, or `run` or `escapement` in the project's, or give their places in a "
                    "table of projects: both as words, or as two different distances"
                )
    return np.array([[float(h.position > project.position) for h in harvests] for project in projects])


def _rows(columns: StockColumns, roles: list[Role]) -> tuple[Floats, Floats]:
    """Values and their CVs, by role and year, with 0 for none."""
    values, cvs = np.zeros((2, len(roles), len(columns.table.years)))
    for row, role in enumerate(roles):
        take = columns.take if role.kind == HARVEST else columns.counts
        values[row] = np.nan_to_num(take(role.column, role.meaning))
        cvs[row] = np.where(values[row] > 0, _own_cv(columns, role, values[row]), 0.0)
    return values, cvs


def _own_cv(columns: StockColumns, role: Role, values: Floats) -> Floats | float:
    heading = role.sd or role.cv
    if not heading or not isinstance(heading, str):
        return float(heading or 0.0)
    table, column, seen = columns.table, columns.column(heading), values > 0
    given = columns.take(heading, "SDs" if role.sd else "CVs")
    if role.sd:
        cv = given / np.where(seen, values, 1.0)
        looks_like_cv = (values >= 1000) & (given > 0) & (given <= _LARGEST_CV)
        table.require(~looks_like_cv, column, "{} looks like a CV; this column is taken for an SD, in fish")
    else:
        in_percent = "%" in heading and not any(str(cell).endswith("%") for cell in column.cells)
        cv = given / 100 if in_percent and np.nanmax(given, initial=0) > 1 else given
    table.require(~seen | ~(cv > _LARGEST_CV), column, "{} makes a CV of over 200%; write a CV of 10% as 0.1")
    if role.kind != HARVEST and not role.group:
        table.require(
            ~seen | (cv > 0), column, f"the count in {role.column} needs an error above 0, not {{}}"
        )
    elif (blank := seen & np.isnan(cv)).any():
        columns.warnings.append(f"{heading} is blank in {table.spans(blank)}, and is taken as 0")
    return np.nan_to_num(cv)


def _check_harvests(columns: StockColumns, roles: list[Role], harvest: Floats, estimated: Floats) -> None:
    table = columns.table
    if not roles:
        columns.warnings.append("no column is a harvest, so the run is the escapement")
        return
    blank = np.isnan([table.numbers(columns.column(role.column)) for role in roles])
    cause = "no harvest is given for this year; enter 0 if there was none"
    table.require(~(blank.all(axis=0) & (estimated > 0)), columns.column(roles[0].column), cause)
    for role, years, row in zip(roles, blank & (estimated > 0), harvest, strict=True):
        if years.any():
            columns.warnings.append(
                f"{role.column} is blank in {table.spans(years)}, and counts as no harvest"
            )
        others = harvest.sum(axis=0) - row
        if np.sum((row > 0) & np.isclose(row, others, rtol=1e-3)) > max(len(row) / 2, 2):
            raise table.header_error(
                f"{role.column} is the sum of the other harvests; leave it out with --drop"
            )


def _warn_of_gaps(columns: StockColumns, projects: list[Role], estimated: Floats, scaled: Floats) -> None:
    if unscaled := [role.column for role, known in zip(projects, scaled, strict=True) if not known]:
        columns.warnings.append(
            f"{', '.join(unscaled)} cannot be used, for want of a year in common with a project of known scale"
        )
    if not estimated.all():
        years = columns.table.spans(estimated == 0)
        columns.warnings.append(
            f"no project that can be used has a count in {years}, so there is no estimate"
        )
