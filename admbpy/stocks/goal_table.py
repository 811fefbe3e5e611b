"""The three layouts of a table for setting a goal, told apart by their headings."""

import os
import re
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Literal

import numpy as np
from numpy.typing import NDArray

from admbpy.tables.numbers import is_number
from admbpy.tables.read import read_table
from admbpy.tables.years import Column, YearTable, heading_key

Values = NDArray[np.float64]
Layout = Literal["spawners and recruits", "run with ages", "escapement only"]

_QUALIFIER = (
    r"((total|tot|annual|estimated|est|adult|brood|brood\.year|parent|spawning|no\.of|number\.of)\.?)*"
)
_SUFFIX = r"(\.?(size|count|estimate|est|index|total|fish|\d+|[srn]))?"
_ROLES = {
    role: re.compile(f"{letters}|{_QUALIFIER}({words}){_SUFFIX}" if words else letters)
    for role, letters, words in (
        ("spawners", "s|e|stock|parents", "spawners?|spawn|escapements?[a-h]?|escape|esc"),
        ("recruits", "r|progeny", "recruits?|recruitment|rec|returns?"),
        ("run", "n", "run"),
        ("harvest", "h|c", "harvest|catch"),
        ("CV of run", r"cv\.?(n|run)|(n|run)\.cv", ""),
        ("CV of spawners", r"cv\.?(e|s|esc|escapement|spawners?)|(e|s|esc|escapement|spawners?)\.cv", ""),
        ("CV of harvest", r"cv\.?(h|harvest|catch)|(h|harvest|catch)\.cv", ""),
        ("effective sample size", r"efn|ess|eff\.n|n\.eff|effective\.sample\.size", ""),
    )
}
_SHARE = r"(?:pct|percent|prop|p)"
_AGE = re.compile(rf"(?:{_SHARE}\.?)?(age|a|x|)\.?(?!0$)(\d{{1,2}})(?:\.(\d))?(?:\.{_SHARE})?")
_FISHERY = re.compile(r"harvest\.(?!(total|tot|all|rate)$).+")
_OLDEST_AGE = 10
_NO_LOGARITHM = "0 fish has no logarithm, which the fit needs; if the number is not known, leave a blank"
_NOT_A_COUNT = re.compile(r"\b(cv|sd|se|year|yr|goal|rate|lb|ub|lower|upper)\b")


@dataclass(frozen=True)
class GoalTable:
    """Arrays have one value a year, NaN where it is missing."""

    source: str
    layout: Layout
    years: NDArray[np.int64]
    spawners: Values
    recruits: Values | None  # by brood year
    run: Values | None  # by calendar year
    harvests: tuple[Values, ...]  # as given: one total, or one for each fishery
    harvest_cvs: tuple[Values, ...]  # for each fishery
    ages: tuple[int, ...]  # total ages, consecutive
    age_proportions: Values | None  # years by ages; each row adds up to 1, or is NaN
    errors: dict[str, Values]  # the CVs and the effective sample size that are given, by role
    columns: dict[str, str]  # what each heading was taken for
    unused: tuple[str, ...]
    notes: tuple[str, ...]
    warnings: tuple[str, ...]


def read_goal_table(
    path: str | os.PathLike[str],
    named: Mapping[str, str] | None = None,
    sheet: str | None = None,
    decimal: str | None = None,
    years: tuple[float, float] = (-np.inf, np.inf),
) -> GoalTable:
    """`named` gives the heading for a role (spawners, recruits, run, harvest) that the user has chosen."""
    named = named or {}

    def suits(keys: set[str]) -> bool:
        if named:
            return keys.issuperset(map(heading_key, named.values()))
        return any(_ROLES["spawners"].fullmatch(key) for key in keys)

    whole = read_table(path, sheet, decimal, suits, alternate_years=True)
    table = whole.between(*years)
    if not table.years:
        raise whole.header_error(f"none of the years asked for; it has {whole.years[0]} to {whole.years[-1]}")
    reading = _Reading(table, named)
    if len(table.years) < len(whole.years):
        reading.notes.append(f"left out {whole.spans(~np.isin(whole.years, table.years))}, as asked")
    return reading.finish()


def interpret(table: YearTable) -> GoalTable:
    """Recognise the layout of a table that has already been read."""
    return _Reading(table, {}).finish()


def _key(column: Column) -> str:
    """Without a remark in brackets, as in `Spawners (fish)`."""
    if _NOT_A_COUNT.search(column.key.replace(".", " ")):
        return column.key
    return heading_key(re.sub(r"\(.*?\)|\[.*?\]", " ", column.heading)) or column.key


class _Reading:
    def __init__(self, table: YearTable, named: Mapping[str, str]) -> None:
        self.table = table
        self.notes = list(table.notes)
        self.warnings: list[str] = []
        self.taken: dict[Column, str] = {}
        self.chosen = {role: self._named(heading) for role, heading in named.items()}
        if len(set(self.chosen.values())) < len(self.chosen):
            raise table.header_error("one column has been named for two things")
        self.free = [
            column for column in table.columns if column.heading and column not in self.chosen.values()
        ]
        self.harvests: list[Values] = []
        self.harvest_cvs: list[Values] = []
        # Only a CV of its own marks a column as one fishery; any other might be a part or a total of the rest.
        pairs = ((c, table.find(f"cv.{c.key}")) for c in self.free if _FISHERY.fullmatch(c.key))
        self.fisheries = {fishery: cv for fishery, cv in pairs if cv}
        self.free = [column for column in self.free if column not in self.fisheries]
        self.age_columns = [column for column in self.free if _AGE.fullmatch(_key(column))]

    def _named(self, heading: str) -> Column:
        column = self.table.find(heading)
        if column is None:
            listed = ", ".join(column.name for column in self.table.columns)
            raise self.table.header_error(f"no column {heading}; the columns are {listed}")
        return column

    def _candidates(self, role: str) -> list[Column]:
        if role in self.chosen:
            return [self.chosen[role]]
        found = [c for c in self.free if _ROLES[role].fullmatch(_key(c)) and "%" not in c.heading]
        # A column of names, such as Stock, is no rival to one of numbers.
        return [column for column in found if any(map(is_number, column.cells))] or found

    def _has(self, role: str) -> bool:
        return bool(self._candidates(role) or (role == "harvest" and self.fisheries))

    def _column(self, role: str) -> Column:
        rivals = self._candidates(role) or list(self.fisheries)[:1]
        if len(rivals) > 1:
            fix = f"choose with --{role} COLUMN" if " " not in role else "rename one"
            names = " and ".join(column.heading for column in rivals)
            raise self.table.header_error(f"columns {names} could each be the {role}; {fix}")
        return rivals[0]

    def _take(self, role: str, column: Column | None = None) -> Values:
        column = column or self._column(role)
        self.taken[column] = role
        return self.table.numbers(column)

    def finish(self) -> GoalTable:
        self._place_by_position()
        layout = self._layout()
        recruits = run = proportions = None
        ages: tuple[int, ...] = ()
        errors = {}
        if layout == "spawners and recruits":
            spawners, recruits = self._take("spawners"), self._take("recruits")
            paired = ~np.isnan(spawners + recruits)
            for role, values in (("spawners", spawners), ("recruits", recruits)):
                self.table.require(~paired | (values > 0), self._column(role), _NO_LOGARITHM)
        else:
            spawners, run = self._spawners_and_run()
        if layout == "run with ages":
            ages, proportions = self._age_composition()
            source = self._column("spawners" if self._has("spawners") else "harvest")
            self.table.require(spawners != 0, source, _NO_LOGARITHM)
            errors = {role: self._take_error(role) for role in _ROLES if " " in role and self._has(role)}
        if any(re.search("thousand|million|000", column.key) for column in self.taken):
            self.notes.append("the results are in the table's own units, even where they say fish")
        unused = tuple(column.name for column in self.table.columns if column not in self.taken)
        if layout == "escapement only" and any(map(self._is_unknown_count, self.free)):
            self.notes.append(
                "no column was recognised as recruits; if one holds them, give --recruits COLUMN"
            )
        ordered = sorted(self.taken, key=lambda column: column.position)
        year_role = "brood year" if layout == "spawners and recruits" else "year"
        return GoalTable(
            source=self.table.source,
            layout=layout,
            years=np.array(self.table.years),
            spawners=spawners,
            recruits=recruits,
            run=run,
            harvests=tuple(self.harvests),
            harvest_cvs=tuple(self.harvest_cvs),
            ages=ages,
            age_proportions=proportions,
            errors=errors,
            columns={self.table.year_heading: year_role} | {c.heading: self.taken[c] for c in ordered},
            unused=unused,
            notes=tuple(self.notes),
            warnings=tuple(self.warnings),
        )

    def _is_unknown_count(self, column: Column) -> bool:
        known = column in self.age_columns or any(column in self._candidates(role) for role in _ROLES)
        words = column.key.replace(".", " ")
        known = known or "%" in column.heading
        return not known and not _NOT_A_COUNT.search(words) and any(map(is_number, column.cells))

    def _place_by_position(self) -> None:
        """Headings that mean nothing here go in the usual order, if that leaves no column over."""
        has_total = self._has("run") or self._has("harvest") or self._has("recruits")
        if self._has("spawners") and (has_total or not self.age_columns):
            return
        if self._has("run") and self._has("harvest"):
            return
        unknown = list(filter(self._is_unknown_count, self.free))
        wanted = [] if self._has("spawners") else ["spawners"]
        if not has_total and (self.age_columns or len(unknown) == 2):
            wanted.append("run" if self.age_columns else "recruits")
        if len(unknown) != len(wanted):
            if "spawners" in wanted:
                cause = "no column is headed Spawners or Escapement; rename one, or give --spawners COLUMN"
            else:
                cause = (
                    "there are ages but no total: add a column Run (calendar years) or Recruits (brood years)"
                )
            raise self.table.header_error(cause)
        for role, column in zip(wanted, unknown, strict=True):
            self.chosen[role] = column
            self.warnings.append(f"{column.heading} is taken for the {role} from its position alone")

    def _layout(self) -> Layout:
        has_run = self._has("run") or self._has("harvest")
        run_is_chosen = bool(self.chosen.keys() & {"run", "harvest"}) and "recruits" not in self.chosen
        by_brood = re.match("brood|by$", heading_key(self.table.year_heading))
        if self._has("recruits") and not run_is_chosen:
            if not self._has("spawners"):
                raise self.table.header_error("there are recruits but no spawners; give --spawners COLUMN")
            column = self._column("recruits")
            is_settled = by_brood or "recruits" in self.chosen or self._has("run") or "brood" in column.key
            if "return" in column.key and (self.age_columns or self._has("harvest")) and not is_settled:
                raise self.table.header_error(
                    f"column {column.heading} could be each brood's return or each year's run; "
                    "name it with --recruits COLUMN or --run COLUMN"
                )
            return "spawners and recruits"
        if not self.age_columns:
            if has_run:
                self.notes.append(
                    "no column was recognised as an age (A4, Age 4, a1.2), so there is no brood table"
                )
            return "escapement only"
        if by_brood:
            self.warnings.append(
                f"runs and ages are read by calendar year, despite {self.table.year_heading}"
            )
        return "run with ages"

    def _spawners_and_run(self) -> tuple[Values, Values | None]:
        if not self._has("spawners"):
            run, harvest = self._take("run"), self._take_harvest()
            self.table.require(~(harvest > run), self._column("harvest"), "{} is more than the year's run")
            self.notes.append("spawners are the run less the harvest")
            return run - harvest, run
        spawners = self._take("spawners")
        if self._has("run") and (self.chosen.keys() & {"run", "harvest"} != {"harvest"}):
            run = self._take("run")
            cause = f"{{}} is more than the year's run, in column {self._column('run').heading}"
            self.table.require(~(spawners > run), self._column("spawners"), cause)
            return spawners, run
        if self._has("harvest"):
            self.notes.append("the run is the spawners plus the harvest")
            return spawners, spawners + self._take_harvest()
        return spawners, None

    def _take_harvest(self) -> Values:
        if self._candidates("harvest"):
            self.harvests = [self._take("harvest")]
        else:
            self.harvests = [self._take("harvest (summed)", fishery) for fishery in self.fisheries]
            self.harvest_cvs = [self._take_error("CV of harvest", cv) for cv in self.fisheries.values()]
        return np.sum(self.harvests, axis=0)

    def _take_error(self, role: str, column: Column | None = None) -> Values:
        column = column or self._column(role)
        values = self._take(role, column)
        if role.startswith("CV"):
            self.table.require(~(values > 2), column, "{} is too large for a CV; write 15% as 0.15")
        return values

    def _total_ages(self) -> dict[Column, int]:
        found = {column: _AGE.fullmatch(_key(column)) for column in self.age_columns}
        parts = {column: match.groups() for column, match in found.items() if match}
        is_european = any(ocean for _, _, ocean in parts.values())
        totals = {}
        for column, (prefix, first, ocean) in parts.items():
            self.table.only([other for other in parts if parts[other][1:] == (first, ocean)])
            # A spreadsheet shows the European age 1.0 as 1.
            totals[column] = int(first) + int(ocean or 0) + 1 if is_european else int(first)
            if re.search(r"\d\s*[-/&+\u2013]\s*\d|[-\s]\.\d", column.heading):
                cause = "is not one total age (A4) or one European age (a1.2)"
            elif is_european and prefix and ocean is None:
                cause = "is a total age, among European ages such as a1.2; use one kind"
            elif not 1 <= totals[column] <= _OLDEST_AGE:
                cause = f"would be age {totals[column]}; a European age needs its point, as in a1.2"
            else:
                continue
            raise self.table.header_error(f"column {column.heading} {cause}")
        return totals

    def _age_composition(self) -> tuple[tuple[int, ...], Values]:
        by_age = np.zeros((len(self.table.years), _OLDEST_AGE + 1))
        for column, age in self._total_ages().items():
            self.taken[column] = f"age {age}"
            by_age[:, age] += np.nan_to_num(self.table.numbers(column))
        (seen,) = np.nonzero(by_age.any(axis=0))
        if not seen.size:
            raise self.table.header_error("the age columns hold no ages")
        sums = by_age.sum(axis=1)
        aged = sums > 0
        for whole, kind in ((1, "proportions"), (100, "percentages"), (None, "counts")):
            if whole is None or np.mean(np.abs(sums[aged] / whole - 1) < 0.03) > 0.5:
                self.notes.append(f"the ages are {kind}; each year's are rescaled to add up to 1")
                if whole and (odd := aged & (np.abs(sums / whole - 1) > 0.05)).any():
                    self.warnings.append(f"the ages in {self.table.spans(odd)} do not add up to {whole}")
                break
        proportions = by_age[:, seen[0] : seen[-1] + 1] / np.where(aged, sums, np.nan)[:, None]
        return tuple(range(seen[0], seen[-1] + 1)), proportions
