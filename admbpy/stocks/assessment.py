"""A run reconstruction's fit in a manager's terms, and the same fit with less data.

All that is particular to a river comes from the assessment.py beside its model, here called `river`.
"""

import math
import warnings
from collections.abc import Callable, Hashable, Mapping
from dataclasses import dataclass, replace
from functools import partial
from typing import Any

import numpy as np

from admbpy import api, refits
from admbpy.errors import AdmbWarning, InputError
from admbpy.inference.result import Fit
from admbpy.model.subsets import Subset
from admbpy.refits.results import FULL, Refit
from admbpy.salmon.goals import GoalRange
from admbpy.salmon.reconstruction import AERIAL, WEIR, Abundance, Project
from admbpy.stocks.labels import Labels
from admbpy.stocks.table import StockData

Data = Mapping[str, Any]
Rebuild = Callable[..., StockData]  # from the table, given `drop` or `last_year`


@dataclass(frozen=True, eq=False)
class Assessment:
    river: Any
    fit: Fit
    labels: Labels
    goal: GoalRange | None
    run: Abundance
    escapement: Abundance
    projects: list[Project]  # those with observations, all named

    @classmethod
    def of(cls, river: Any, fit: Fit, labels: Labels, goal: GoalRange | None) -> "Assessment":
        projects = [
            project
            if project.place is None
            else replace(project, name=labels.names[project.kind][project.place])
            for project in river.projects(fit)
            if np.any(project.observed > 0)
        ]
        return cls(river, fit, labels, goal, *_abundance(river, fit.data, Refit.of(fit)), projects)

    @property
    def years(self) -> tuple[int, ...]:
        return self.labels.years

    @property
    def last_year(self) -> str:
        return self.labels.year(self.years[-1])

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

    @property
    def has_intervals(self) -> bool:
        return bool(np.isfinite(self.run.log_sd).any())


@dataclass(frozen=True, eq=False)
class Variant:
    """A fit to part of the data. One that failed has a `problem` and no numbers."""

    run: Abundance | None = None
    escapement: Abundance | None = None
    problem: str = ""
    objective: float = math.nan
    on_bound: tuple[str, ...] = ()


@dataclass(frozen=True)
class Sensitivity:
    whole: Variant  # all the data again, started as the others were
    left_out: dict[str, Variant]
    peels: dict[int, Variant]  # by last year


def sensitivity(assessment: Assessment, rebuild: Rebuild | None, engine: str = "compiled") -> Sensitivity:
    """Refit without each project, and without each of the last years. With a table, as the flags would."""
    river, data = assessment.river, assessment.fit.data
    projects = {project.name: project for project in assessment.projects if not project.sets_scale}
    endings = assessment.years[-2::-1][: river.RETROSPECTIVE_YEARS]
    recipes: dict[Hashable, Callable[[], Data]] = {FULL: lambda: data}
    for name, project in projects.items():
        by_table = rebuild and partial(_from_table, data, rebuild, drop=[name])
        recipes["without", name] = by_table or partial(river.without, data, project)
    for fewer, year in enumerate(endings, 1):
        by_table = rebuild and partial(_from_table, data, rebuild, last_year=year)
        recipes["ending", year] = by_table or partial(_shortened, assessment, fewer)

    variants, data_sets = {}, {}
    for label, recipe in recipes.items():
        try:
            data_sets[label] = recipe()
        except InputError as error:
            variants[label] = Variant(problem=str(error))
    problem = assessment.fit.problem
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", AdmbWarning)  # the page lists the failures
        fits = refits.fit_each(
            type(problem.model),
            data_sets,
            # A .pin may have set a number that is not estimated.
            start={p.name: problem.start[at][0] for p, at in problem.layout if not p.axes and p.phase < 0},
            random=[p.name for p in problem.layout.parameters if np.any(p.random)],
            hessian=assessment.has_intervals,
            engine=engine,
        ).fits
    variants |= {label: _variant(river, data_sets[label], refit) for label, refit in fits.items()}
    return Sensitivity(
        variants[FULL],
        {name: variants["without", name] for name in projects},
        {year: variants["ending", year] for year in endings},
    )


def _abundance(river: Any, data: Data, refit: Refit) -> tuple[Abundance, Abundance]:
    estimate, sd = (
        {name: rows[column].to_numpy(float) for name, rows in refit.by_name.items()}
        for column in ("estimate", "sd")
    )
    return river.abundance(data, estimate, sd)


def _variant(river: Any, data: Data, refit: Refit) -> Variant:
    if refit.verdict is None or not refit.ok:
        return Variant(problem=refit.problem)
    run, escapement = _abundance(river, data, refit)
    return Variant(run, escapement, objective=refit.verdict.objective, on_bound=tuple(refit.verdict.on_bound))


def _from_table(data: Data, rebuild: Rebuild, **changes: Any) -> Data:
    """What the table does not hold, such as a control file's numbers, stays as it was read."""
    return {**data, **rebuild(**changes).data}


def _shortened(assessment: Assessment, fewer: int) -> Data:
    river, source = assessment.river, Subset(assessment.fit.data, assessment.river.LAST_YEAR, fewer)
    api.instantiate(type(assessment.fit.problem.model)).data(source)
    data: Data = source.values
    counts = river.counts(data)
    # A project that began in the years left out would have a parameter and no data.
    for kind, rows in ((WEIR, counts.weirs), (AERIAL, counts.aerials)):
        for place in np.flatnonzero(~rows.any(axis=1))[::-1]:
            data = river.without(data, Project(kind, rows[place], rows[place], place=int(place)))
    return data
