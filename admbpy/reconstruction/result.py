"""Fitting a described river, and what comes of it."""

import os
from collections.abc import Callable, Iterable
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Literal, TypeAlias

import numpy as np
import pandas as pd

from admbpy import api
from admbpy.arrays import Floats
from admbpy.errors import InputError
from admbpy.inference.fitting import FitSettings, run_phases
from admbpy.inference.result import Fit
from admbpy.reconstruction import projects_table
from admbpy.reconstruction.ages import Ages, columns_of_ages
from admbpy.reconstruction.averaging import averaged_sds
from admbpy.reconstruction.doubts import doubts, failure
from admbpy.reconstruction.model import RiverModel
from admbpy.reconstruction.projects_table import ProjectsLike
from admbpy.reconstruction.river import DescribedRiver
from admbpy.reconstruction.river_table import RiverTable, group_names
from admbpy.salmon.goals import GoalRange
from admbpy.salmon.reconstruction import Abundance
from admbpy.stocks.assessment import Assessment, Goals, estimates_and_sds, rows_by_name
from admbpy.stocks.labels import Labels
from admbpy.stocks.table import StockData
from admbpy.tables.read import TableLike, as_table
from admbpy.tables.years import YearTable

Progress: TypeAlias = Callable[[float], None]
Method: TypeAlias = Literal["reml", "ml"]
METHODS: dict[Method, str] = {"reml": "restricted maximum likelihood", "ml": "maximum likelihood"}


@dataclass(frozen=True, eq=False, repr=False)
class Reconstruction:
    """The runs and escapements of a river.

    Attributes
    ----------
    title, method
        As given.
    failure
        Why there are no estimates; empty if there are. After a failure, the tables raise `InputError`.
    warnings
        What the user should check, in sentences.
    account
        What each column was taken for, and what was left out, in lines.
    fit
        The fit itself.
    """

    title: str
    method: Method
    failure: str
    warnings: tuple[str, ...]
    account: tuple[str, ...]
    fit: Fit
    # The rest is for admbpy's own use.
    assessment: Assessment
    river_table: RiverTable
    stock: StockData
    age_table: YearTable
    inputs: tuple[Path, ...]

    @property
    def has_ages(self) -> bool:
        return bool(columns_of_ages(self.age_table))

    @property
    def estimates(self) -> pd.DataFrame:
        """By year: `run` and `escapement`, each with `_lower`, `_upper` (95%) and `_cv`; `harvest`; `projects`."""
        assessment = self._sound()
        columns: dict[str, Floats] = {}
        for name, series in (("run", assessment.run), ("escapement", assessment.escapement)):
            lower, upper = series.limits
            columns |= {
                name: series.estimate,
                f"{name}_lower": lower,
                f"{name}_upper": upper,
                f"{name}_cv": series.cv,
            }
        columns |= {"harvest": assessment.harvest, "projects": assessment.projects_counting.astype(int)}
        return pd.DataFrame(columns, pd.Index(assessment.years, name="year"))

    @property
    def shares(self) -> pd.DataFrame:
        """By project: `meaning`, `years`, its `share` with `lower` and `upper` (95%), and its group's `cv`."""
        roles = [self.river_table.role(column) for column in self.stock.projects]
        estimate, sd = estimates_and_sds(rows_by_name(self._sound().fit))
        share = Abundance(self.fit.data["share"].copy(), np.full(len(roles), np.nan))
        unknown = share.median == 0
        share.median[unknown] = np.exp(estimate["ln_share"])
        share.log_sd[unknown] = averaged_sds(self.fit.data, estimate, sd)["ln_share"]
        cvs = dict(zip(group_names(roles), np.sqrt(np.expm1(np.exp(2 * estimate["ln_sd"]))), strict=True))
        columns = {
            "meaning": [role.meaning for role in roles],
            "years": np.count_nonzero(self.fit.data["counts"], axis=1),
            "share": share.estimate,
            **dict(zip(("lower", "upper"), share.limits, strict=True)),
            "cv": [cvs.get(role.group, np.nan) for role in roles],
        }
        return pd.DataFrame(columns, pd.Index([role.name for role in roles], name="project"))

    def run_with_ages(self) -> pd.DataFrame:
        """The table that `admbpy goal` takes: runs, escapements and harvests with their CVs, and the ages."""
        assessment, ages = self._sound(), Ages.of(self.age_table)
        run, escapement, data = assessment.run, assessment.escapement, self.fit.data
        harvest = np.where(
            np.isnan(run.estimate) | (assessment.harvest == 0), 0.0, run.estimate - escapement.estimate
        )
        columns = {
            "run": run.estimate,
            "cv_run": run.cv,
            "escapement": escapement.estimate,
            "cv_escapement": escapement.cv,
            "harvest": np.where(np.isnan(run.estimate), assessment.harvest, harvest),
        }
        if data["harvest_cv"].any():
            sd = np.sqrt(np.sum((data["harvests"] * data["harvest_cv"]) ** 2, axis=0))
            columns["cv_harvest"] = sd / np.maximum(assessment.harvest, 1)
        # A year with no estimate has no weights for the parts of its run, but ages of the whole run need none.
        weights = (harvest, escapement.estimate) if "run" not in ages.shares else np.ones((2, len(harvest)))
        columns |= ages.of_run(list(assessment.years), *weights)
        table = pd.DataFrame(columns, pd.Index(assessment.years, name="year"))
        return table.loc[table["run"].first_valid_index() :]

    def rebuild(self, drop: Iterable[str] = (), last_year: int | None = None) -> StockData:
        """The same data with more left out."""
        return self.river_table.build([*self.stock.dropped, *drop], last_year or self.stock.years[-1])

    def _sound(self) -> Assessment:
        if self.failure:
            raise InputError(f"there are no estimates: {self.failure}")
        return self.assessment

    def __repr__(self) -> str:
        return f"Reconstruction of {self.title}" + (f", which failed: {self.failure}" if self.failure else "")


def describe(
    table: TableLike, projects: ProjectsLike | None = None, *, sheet: str | None = None
) -> pd.DataFrame:
    """Say what each column of a river's table is taken for, and fit nothing.

    Parameters
    ----------
    table, projects, sheet
        As for `reconstruct`.

    Returns
    -------
    pandas.DataFrame
        A table of projects, with every default filled in. It may be edited and passed as `projects`.
    """
    rows = projects_table.as_rows(RiverTable.read(table, projects, sheet).roles)
    return pd.DataFrame(rows, columns=list(projects_table.HEADINGS), dtype=object)


def reconstruct(
    table: TableLike,
    projects: ProjectsLike | None = None,
    *,
    ages: "TableLike | None" = None,
    sheet: str | None = None,
    drop: Iterable[str] = (),
    last_year: int | None = None,
    method: Method = "reml",
    goal: tuple[float, float] | None = None,
    title: str | None = None,
    progress: Progress | None = None,
) -> Reconstruction:
    """Estimate a river's run and escapement in every year. Nothing is written or printed.

    Parameters
    ----------
    table
        A file or a data frame with one row a year, and a column for each harvest and project.
    projects
        A file or a data frame that says what each column is. By default a workbook's sheet named Projects
        does, or else the headings.
    ages
        A table of ages, if they are not in `table`.
    sheet
        The workbook's sheet that holds the table.
    drop
        Columns, names or kinds to leave out.
    last_year
        The last year to fit.
    method
        "ml" is the department's Kuskokwim method. Its intervals are too narrow when projects are few.
    goal
        The escapement goal's bounds, for the report. The upper may be `math.inf`.
    title
        By default, the file's name.
    progress
        Called with the share of the work that is done, from 0 to 1. What it raises stops the work.

    Returns
    -------
    Reconstruction
        Check its `failure`, and show its `warnings`.

    Raises
    ------
    InputError
        If a table cannot be used.
    """
    if method not in METHODS:
        raise InputError(f"the method must be {' or '.join(METHODS)}, not {method!r}")
    tell = progress or (lambda done: None)
    drainage = GoalRange(*goal, "the one that was given for this report") if goal else None
    river_table = RiverTable.read(table, projects, sheet)
    age_table = river_table.rest if ages is None else as_table(ages)
    if ages is not None:
        Ages.of(age_table)  # a table that was given for its ages must have some
    stock = _to_last_estimate(river_table, [drop] if isinstance(drop, str) else list(drop), last_year)
    tell(0.2)
    *_, phase = run_phases(
        api.prepare(RiverModel, stock.data | {"restricted": method == "reml"}), FitSettings()
    )
    tell(0.8)
    fit = Fit.of(phase)

    inputs = tuple(Path(one) for one in (table, projects, ages) if isinstance(one, str | os.PathLike))
    title = title or (Path(table).stem if isinstance(table, str | os.PathLike) else "Run reconstruction")
    river = DescribedRiver(title, [river_table.role(column) for column in stock.projects])
    assessment = Assessment.of(river, fit, Labels.of(stock), Goals.of(river, drainage))
    failed = failure(fit, river.fitted)
    found = [] if failed else list(doubts(assessment, river.fitted))
    account = tuple(stock.account(river_table.table.source))
    tell(1.0)
    return Reconstruction(
        title,
        method,
        failed,
        (*stock.cautions, *found),
        account,
        fit,
        assessment,
        river_table,
        stock,
        age_table,
        inputs,
    )


def _to_last_estimate(river_table: RiverTable, drop: list[str], last_year: int | None) -> StockData:
    """A table may already have rows for years that are yet to be counted."""
    stock = river_table.build(drop, last_year)
    last = stock.years[np.flatnonzero(stock.data["counts"].any(axis=0))[-1]]
    if last == stock.years[-1]:
        return stock
    shorter = river_table.build(drop, last)
    notes = tuple(note for note in shorter.notes if not note.endswith("as asked"))
    warning = f"no project that can be used has a count after {last}, so the estimates end there"
    return replace(shorter, notes=notes, warnings=(*shorter.warnings, warning))
