"""A run reconstruction's fit in a manager's terms."""

import math
import os
from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import TYPE_CHECKING

import numpy as np

from admbpy.arrays import Floats
from admbpy.errors import InputError
from admbpy.inference.result import Fit
from admbpy.salmon.goals import GoalRange
from admbpy.salmon.reconstruction import Abundance, Project
from admbpy.stocks.labels import Labels
from admbpy.stocks.protocol import Arrays, Bounds, River
from admbpy.tables.read import read_table
from admbpy.tables.years import heading_key

if TYPE_CHECKING:
    import pandas as pd


@dataclass(frozen=True)
class Goals:
    drainage: GoalRange | None
    tributaries: dict[str, GoalRange]  # by the heading key of each project's column

    @classmethod
    def of(cls, river: River, drainage: GoalRange | None = None) -> "Goals":
        """The river's goals, checked. A goal for the drainage that is given here replaces its own."""

        def checked(bounds: Bounds, source: str, what: str) -> GoalRange:
            try:
                lower, upper = bounds
                return GoalRange(float(lower), math.inf if upper is None else float(upper), source)
            except (TypeError, ValueError):
                raise InputError(
                    f"{river.source}: {what} must be (lower, upper) or (lower, None), not {bounds!r}; "
                    "write 65000, with no comma"
                ) from None

        if drainage is None and river.goal is not None:
            drainage = checked(river.goal, river.goal_source, "GOAL")
        tributaries = {
            heading_key(name): checked(bounds, river.tributary_goal_source, f"the goal of {name}")
            for name, bounds in river.tributary_goals.items()
        }
        return cls(drainage, tributaries)


@dataclass(frozen=True, eq=False)
class Assessment:
    """The run and the escapement are NaN in a year that the model could not estimate, which is never the last."""

    river: River
    fit: Fit
    labels: Labels
    goals: Goals
    run: Abundance
    escapement: Abundance
    projects: list[Project]  # those with observations, each with the name of its column

    @classmethod
    def of(cls, river: River, fit: Fit, labels: Labels, goals: Goals) -> "Assessment":
        with np.errstate(all="ignore"):  # a model may expect nothing of a project in a year without a count
            fitted = river.projects(fit.problem.model, fit)
        projects = [
            project
            if project.place is None
            else replace(project, name=labels.names[project.kind][project.place])
            for project in fitted
            if np.any(project.observed > 0)
        ]
        run, escapement = river.abundance(fit.data, *estimates_and_sds(rows_by_name(fit)))
        return cls(river, fit, labels, goals, run, escapement, projects)

    @property
    def goal(self) -> GoalRange | None:
        return self.goals.drainage

    @property
    def years(self) -> tuple[int, ...]:
        return self.labels.years

    @property
    def last_year(self) -> str:
        return self.labels.year(self.years[-1])

    @property
    def harvest(self) -> Floats:
        return self.river.counts(self.fit.data).harvest

    @property
    def has_intervals(self) -> bool:
        return bool(np.isfinite(self.run.log_sd).any())

    @property
    def projects_counting(self) -> Floats:
        """By year: how many projects have a count."""
        counted: dict[str, Floats] = {}
        for project in self.projects:
            counted[project.name] = np.maximum(counted.get(project.name, 0.0), project.observed > 0)
        return np.asarray(np.sum(list(counted.values()), axis=0))

    def name_of(self, column: str) -> str:
        """What the report calls a project."""
        names = {heading_key(heading): name for heading, name in self.river.names.items()}
        return names.get(heading_key(column), column)

    @property
    def numbering(self) -> list[str]:
        """What the indices in the parameters' names stand for."""
        lines = [
            f"Parameters number each {kind}: "
            + ", ".join(f"{n} is {name}" for n, name in enumerate(names, 1))
            for kind, names in self.labels.names.items()
            if any(not name.startswith(f"{kind} ") for name in names)
        ]
        if self.labels.dated and self.river.counts(self.fit.data).first_year is None:
            lines.append(
                f"Parameters number each year: 1 is {self.years[0]}, {len(self.years)} is {self.years[-1]}"
            )
        return lines


def estimates_and_sds(by_name: "Mapping[str, pd.DataFrame]") -> tuple[Arrays, Arrays]:
    """From the rows of each parameter and sdreport quantity."""
    estimate, sd = (
        {name: rows[column].to_numpy(float) for name, rows in by_name.items()}
        for column in ("estimate", "sd")
    )
    return estimate, sd


def rows_by_name(fit: Fit) -> "dict[str, pd.DataFrame]":
    return {name: fit[name] for name in (*fit.parameters, *(quantity.name for quantity in fit.quantities))}


@dataclass(frozen=True)
class Earlier:
    """The estimates of an earlier assessment, by year."""

    source: str  # words that follow "The earlier estimates are"
    run: Mapping[int, float]
    escapement: Mapping[int, float]

    @classmethod
    def read(cls, path: str | os.PathLike[str]) -> "Earlier":
        """From a table with the columns Year, Run and Escapement, such as a report's run_and_escapement.csv."""
        table = read_table(path)
        series = []
        for name in ("Run", "Escapement"):
            column = table.find(name, f"Total {name}")
            if column is None:
                raise table.header_error(f"no column {name}; earlier estimates need Year, Run and Escapement")
            values = zip(table.years, table.numbers(column).tolist(), strict=True)
            series.append({year: value for year, value in values if value > 0})
        return cls(f"those in {table.source}", *series)
