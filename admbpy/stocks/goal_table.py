"""The three layouts of a table for setting a goal, told apart by its headings and its numbers."""

import re
from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from typing import Literal

import numpy as np
from numpy.typing import NDArray

from admbpy.tables import broods, dating
from admbpy.tables.account import ColumnReading, RowReading, column_readings, row_readings
from admbpy.tables.ages import OLDEST_AGE, AgeColumns
from admbpy.tables.corrections import Corrections
from admbpy.tables.numbers import is_missing, is_number
from admbpy.tables.roles import ERRORS, Roles, full_heading
from admbpy.tables.years import Column, YearTable, heading_key, year_spans

Values = NDArray[np.float64]
Layout = Literal["spawners and recruits", "run with ages", "escapement only"]

_NO_LOGARITHM = (
    "0 fish has no logarithm, which the fit needs; if it is not known, leave a blank or give --leave-out"
)


@dataclass(frozen=True, eq=False)
class GoalTable:
    """One stock's table, as it was understood. Arrays have one value a year, NaN where it is missing.

    Attributes
    ----------
    source, name
        Where the table is, and the stock's name if the file has several.
    layout
        ``"spawners and recruits"`` (by brood year), ``"run with ages"`` (by calendar year) or
        ``"escapement only"``.
    years, spawners, recruits, run
        `recruits` is by brood year, and NaN for an unfinished brood. `run` is by calendar year. Either may be None.
    harvests, harvest_cvs
        As given: one total, or one for each fishery with its CV.
    ages, age_proportions
        A run's total ages, consecutive, and by year and age their shares, which add up to 1 or are NaN.
    errors
        The CVs and the effective sample size that are given, by role.
    columns, unused, notes, warnings
        What each heading was taken for, the other headings, and what a reader should know.
    left_out
        Why each brood year that cannot be fitted cannot.
    goals
        The lower and upper bounds that the table gives, by the year in which they changed.
    column_readings, row_readings
        Every column and row of the table, with what was made of it and why.
    """

    source: str
    layout: Layout
    years: NDArray[np.int64]
    spawners: Values
    recruits: Values | None = None
    run: Values | None = None
    harvests: tuple[Values, ...] = ()
    harvest_cvs: tuple[Values, ...] = ()
    ages: tuple[int, ...] = ()
    age_proportions: Values | None = None
    errors: Mapping[str, Values] = field(default_factory=dict)
    columns: Mapping[str, str] = field(default_factory=dict)
    unused: tuple[str, ...] = ()
    notes: tuple[str, ...] = ()
    warnings: tuple[str, ...] = ()
    name: str = ""
    left_out: Mapping[int, str] = field(default_factory=dict)
    goals: Mapping[int, tuple[float, float]] = field(default_factory=dict)
    column_readings: tuple[ColumnReading, ...] = ()
    row_readings: tuple[RowReading, ...] = ()

    def of_years(self, kept: NDArray[np.bool_]) -> "GoalTable":
        """Return the table with only the years for which `kept` is true."""
        years = set(self.years[kept].tolist())
        return replace(
            self,
            years=self.years[kept],
            spawners=self.spawners[kept],
            recruits=None if self.recruits is None else self.recruits[kept],
            run=None if self.run is None else self.run[kept],
            harvests=tuple(values[kept] for values in self.harvests),
            harvest_cvs=tuple(values[kept] for values in self.harvest_cvs),
            age_proportions=None if self.age_proportions is None else self.age_proportions[kept],
            errors={role: values[kept] for role, values in self.errors.items()},
            left_out={year: reason for year, reason in self.left_out.items() if year in years},
            row_readings=tuple(row for row in self.row_readings if row.year is None or row.year in years),
        )


def interpret(table: YearTable, corrections: Corrections | None = None) -> GoalTable:
    """Recognise the layout of a table that has already been read.

    Parameters
    ----------
    table
        One row a year.
    corrections
        What the user has said about it.

    Raises
    ------
    InputError
        If the table has no escapements, or can be read in more than one way.
    """
    return _Reading(table, corrections or Corrections()).finish()


class _Reading:
    def __init__(self, whole: YearTable, corrections: Corrections) -> None:
        self.whole, self.corrections = whole, corrections
        table = whole.between(*corrections.span)
        if not table.years:
            raise whole.header_error(
                f"none of the years asked for; it has {whole.years[0]} to {whole.years[-1]}"
            )
        self.table = table.blanked(corrections.leave_out)
        self.years = np.array(table.years)
        self.roles = Roles(self.table, corrections)
        self.notes, self.warnings = self.roles.notes, self.roles.warnings
        asked_out = [y for y in whole.years if y not in table.years or y in corrections.leave_out]
        if asked_out:
            self.notes.append(f"left out {year_spans(asked_out)}, as asked")
        if 0 in table.rows:
            self.warnings.append(f"there is no row for {table.spans(np.equal(table.rows, 0))}")
        self.left_out = dict.fromkeys(asked_out, "as asked")

    def finish(self) -> GoalTable:
        roles = self.roles
        roles.place_spawners()
        by_brood, total, ages = dating.date(roles, self.corrections)
        stock = self._broods(total, ages) if by_brood else self._runs(total, ages)
        goals = self._goals()
        used = {column.position for column, role in roles.taken.items() if role == "spawners"}
        for aside in self.table.asides:
            if aside.may_be_data and any(
                is_number(cell) for at, cell in enumerate(aside.cells) if at in used
            ):
                self.warnings.append(f"row {aside.number} has numbers but no year, and is left out")
        if any(re.search("thousand|million|000", heading_key(full_heading(c))) for c in roles.taken):
            self.notes.append("the results are in the table's own units, even where they say fish")
        year_role = "brood year" if by_brood else "year"
        ordered = sorted(roles.taken, key=lambda column: column.position)
        return replace(
            stock,
            columns={self.table.year_heading: year_role}
            | {roles.name_of(c): roles.taken[c] for c in ordered},
            unused=tuple(full_heading(c) or c.name for c in self.table.columns if c not in roles.taken),
            notes=tuple(self.notes),
            warnings=tuple(self.warnings),
            left_out={year: why for year, why in sorted(self.left_out.items()) if year in self.table.years},
            goals=goals,
            column_readings=column_readings(roles, year_role),
            row_readings=row_readings(self.whole, self.left_out),
        )

    def _broods(self, total: Column | None, ages: AgeColumns | None) -> GoalTable:
        roles, years, found = self.roles, self.years, broods.Unfinished()
        if not roles.has("spawners"):
            raise self.table.header_error("there are recruits but no spawners; give --spawners COLUMN")
        spawners = broods.without_zero_ends(roles.take("spawners"))
        given = None
        if total and ages and ages.whole is None and all(map(is_missing, total.cells)):
            total = None
        if total:
            roles.taken[total] = "recruits"
            given = self.table.numbers(broods.without_words(years, total, found))
            recruits = broods.without_zero_ends(given)
            are_its_shares = ages and ages.whole and not (roles.has("run") or roles.has("harvest"))
            if ages and not (are_its_shares or ages.add_up_to(given) or broods.has_staircase(years, ages)):
                ages = None  # they are the run's, or a sample
        elif ages and ages.whole is None:
            recruits = ages.sums
            self.notes.append("the recruits are the sum of each row's ages")
            broods.check_sum_is_whole(roles, ages)
        else:
            raise self.table.header_error(
                "a brood table needs its recruits, or its ages in fish; name a column with --recruits COLUMN"
            )
        if ages:
            self._take_ages(ages)
            broods.check_ages(years, ages, given, found)
        elif given is not None and (zero := (given == 0) & np.isnan(recruits) & (spawners > 0)).any():
            found.add(years[zero], "its return is 0, as for a brood that has not been counted")
            if zero[int(np.nanargmax(np.where(recruits > 0, years, 0))) :].any():
                self.warnings.append(
                    f"the returns after {years[recruits > 0][-1]} are 0, so they may be sums of blanks, and the "
                    "broods just before may be partial sums; --last-year leaves those out"
                )
        usable = ~np.isnan(spawners + recruits) & ~np.isin(years, list(found.reasons))
        broods.check_status(roles, usable, found)
        broods.check_footnotes(self.table, usable, found)
        kept = [year for year in self.corrections.keep if found.reasons.pop(year, None)]
        if kept:
            self.notes.append(f"broods {year_spans(kept)} look unfinished, and are kept as asked")
        recruits = np.where(np.isin(years, list(found.reasons)), np.nan, recruits)
        found.add(years[np.isnan(recruits)], "no return" + " in the total" * bool(total and ages))
        self.left_out = (
            found.reasons | dict.fromkeys(years[np.isnan(spawners)].tolist(), "no escapement") | self.left_out
        )

        paired = ~np.isnan(spawners + recruits)
        self.warnings += found.warnings(years[paired])
        broods.check_ratio(roles, recruits / np.where(spawners > 0, spawners, np.nan))
        self.table.require(~paired | (spawners > 0), roles.column("spawners"), _NO_LOGARITHM)
        if total:
            self.table.require(~paired | (recruits > 0), total, _NO_LOGARITHM)
        errors = {role: self._take_error(role) for role in ["CV of spawners"] if roles.has(role)}
        return GoalTable(self.table.source, "spawners and recruits", years, spawners, recruits, errors=errors)

    def _runs(self, total: Column | None, ages: AgeColumns | None) -> GoalTable:
        roles, age = self.roles, self.corrections.return_age
        if total and total not in roles.candidates("run"):
            roles.choose("run", total, roles.reasons.get(total, "the rows are calendar years"))
        stock = self._spawners_and_run(ages)
        if age and ages:
            raise self.table.header_error("--return-age is for a table without ages, and this has them")
        if ages is None and not (age and stock.run is not None):
            if stock.run is not None:
                self.notes.append(
                    "no column was recognised as an age (A4, Age 4, a1.2), so there is no brood table; "
                    "for pink salmon, give --return-age 2"
                )
            if totals := roles.candidates("total") if stock.run is None else []:
                self.warnings.append(
                    f"column {full_heading(totals[0])} is not used; if it is each brood's return, give --years brood"
                )
            elif roles.unknown_counts():
                self.notes.append(
                    "no column was recognised as recruits; if one holds them, give --recruits COLUMN"
                )
            return stock
        if stock.run is None:
            raise self.table.header_error(
                "there are ages but no total: add a column Run (calendar years) or Recruits (brood years)"
            )
        source = roles.column("spawners" if roles.has("spawners") else "harvest")
        self.table.require(stock.spawners != 0, source, _NO_LOGARITHM)
        listed, proportions = (
            self._composition(ages) if ages else ((age or 0,), np.ones((len(self.years), 1)))
        )
        errors = {role: self._take_error(role) for role in ERRORS if roles.has(role)}
        return replace(stock, layout="run with ages", ages=listed, age_proportions=proportions, errors=errors)

    def _spawners_and_run(self, ages: AgeColumns | None) -> GoalTable:
        roles, run = self.roles, None
        harvests: tuple[Values, ...] = ()
        cvs: tuple[Values, ...] = ()
        has_run = roles.has("run") and roles.chosen.keys() & {"run", "harvest"} != {"harvest"}
        if roles.has("harvest") and not (has_run and roles.has("spawners")):
            if roles.candidates("harvest"):
                harvests = (roles.take("harvest"),)
            else:
                harvests = tuple(roles.take("harvest (summed)", fishery) for fishery in roles.fisheries)
                cvs = tuple(self._take_error("CV of harvest", cv) for cv in roles.fisheries.values())
        if not roles.has("spawners"):
            run = roles.take("run")
            spawners = run - np.sum(harvests, axis=0)
            self.table.require(~(spawners < 0), roles.column("harvest"), "{} is more than the year's run")
            self.notes.append("spawners are the run less the harvest")
        else:
            spawners = roles.take("spawners")
            if has_run:
                run = roles.take("run")
                cause = f"{{}} is more than the year's run, in column {roles.column('run').heading}"
                self.table.require(~(spawners > run), roles.column("spawners"), cause)
            elif harvests:
                run = spawners + np.sum(harvests, axis=0)
                self.notes.append("the run is the spawners plus the harvest")
            elif ages and ages.whole is None:
                run = ages.sums
                cause = (
                    "{} is more than the sum of the year's ages, so those are not its run; add a column Run"
                )
                self.table.require(~(spawners > run), roles.column("spawners"), cause)
                self.notes.append("the run is the sum of each row's ages")
        return GoalTable(self.table.source, "escapement only", self.years, spawners, None, run, harvests, cvs)

    def _take_error(self, role: str, column: Column | None = None) -> Values:
        column = column or self.roles.column(role)
        values = self.roles.take(role, column)
        if role.startswith("CV"):
            self.table.require(~(values > 2), column, "{} is too large for a CV; write 15% as 0.15")
        return values

    def _take_ages(self, ages: AgeColumns) -> None:
        self.roles.taken |= {
            column: f"age {age}" for column, age in zip(ages.columns, ages.ages, strict=True)
        }

    def _composition(self, ages: AgeColumns) -> tuple[tuple[int, ...], Values]:
        self._take_ages(ages)
        by_age = np.nan_to_num(ages.values) @ (ages.ages[:, None] == np.arange(OLDEST_AGE + 1))
        (seen,) = np.nonzero(by_age.any(axis=0))
        if not seen.size:
            raise self.table.header_error("the age columns hold no ages")
        kind = {1: "proportions", 100: "percentages", None: "counts"}[ages.whole]
        self.notes.append(f"the ages are {kind}; each year's are rescaled to add up to 1")
        if ages.whole and (odd := np.abs(ages.sums / ages.whole - 1) > 0.05).any():
            self.warnings.append(f"the ages in {self.table.spans(odd)} do not add up to {ages.whole}")
        return tuple(range(seen[0], seen[-1] + 1)), by_age[:, seen[0] : seen[-1] + 1] / ages.sums[:, None]

    def _goals(self) -> dict[int, tuple[float, float]]:
        roles = self.roles
        if len(roles.candidates("lower goal")) != 1:
            return {}
        lower, upper = roles.peek_at("lower goal"), np.nan_to_num(roles.peek_at("upper goal"), nan=np.inf)
        roles.taken |= {c: role for role in ("lower goal", "upper goal") for c in roles.candidates(role)[:1]}
        goals: dict[int, tuple[float, float]] = {}
        for year, *bounds in zip(self.table.years, lower.tolist(), upper.tolist(), strict=True):
            if 0 < bounds[0] <= bounds[1] and tuple(bounds) != next(reversed(goals.values()), None):
                goals[year] = bounds[0], bounds[1]
        return goals
