"""A run reconstruction fitted again with less data: without each project, and without each of the last years."""

import math
import warnings
from collections.abc import Callable, Hashable, Iterable
from dataclasses import dataclass
from functools import partial
from typing import Protocol

import numpy as np

from admbpy import api, refits
from admbpy.errors import AdmbWarning, InputError
from admbpy.model.subsets import Subset
from admbpy.parallel.jobs import Progress
from admbpy.refits.results import FULL, Refit
from admbpy.salmon.reconstruction import AERIAL, WEIR, Abundance, Project
from admbpy.stocks.assessment import Assessment, estimates_and_sds
from admbpy.stocks.protocol import Data, River
from admbpy.stocks.table import StockData


class Rebuild(Protocol):
    """Reads the fit's table again, with more left out."""

    def __call__(self, drop: Iterable[str] = (), last_year: int | None = None) -> StockData: ...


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


def sensitivity(
    assessment: Assessment, rebuild: Rebuild | None, engine: str = "compiled", progress: Progress = None
) -> Sensitivity:
    """With a table, the data are cut as `--drop` and `--last-year` would cut them."""
    river, data = assessment.river, assessment.fit.data
    projects = {project.name: project for project in assessment.projects if not project.sets_scale}
    estimated = np.array(assessment.years)[np.isfinite(assessment.run.estimate)].tolist()
    endings = estimated[-2::-1][: river.retrospective_years]
    recipes: dict[Hashable, Callable[[], Data]] = {FULL: lambda: data}
    for name, project in projects.items():
        recipes["without", name] = partial(_without, assessment, rebuild, project)
    for year in endings:
        recipes["ending", year] = partial(_ending, assessment, rebuild, year)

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
            progress=progress,
        ).fits
    variants |= {label: _variant(river, data_sets[label], refit) for label, refit in fits.items()}
    return Sensitivity(
        variants[FULL],
        {name: variants["without", name] for name in projects},
        {year: variants["ending", year] for year in endings},
    )


def _variant(river: River, data: Data, refit: Refit) -> Variant:
    if refit.verdict is None or not refit.ok:
        return Variant(problem=refit.problem)
    run, escapement = river.abundance(data, *estimates_and_sds(refit.by_name))
    if np.isnan(run.estimate[-1]):
        return Variant(problem="nothing is left from which to estimate the last year")
    return Variant(run, escapement, objective=refit.verdict.objective, on_bound=tuple(refit.verdict.on_bound))


def _without(assessment: Assessment, rebuild: Rebuild | None, project: Project) -> Data:
    """What a table does not hold, such as a control file's numbers, stays as it was read."""
    data = assessment.fit.data
    return data | rebuild(drop=[project.name]).data if rebuild else assessment.river.without(data, project)


def _ending(assessment: Assessment, rebuild: Rebuild | None, year: int) -> Data:
    if rebuild:
        return assessment.fit.data | rebuild(last_year=year).data
    river = assessment.river
    source = Subset(assessment.fit.data, river.length, assessment.years[-1] - year)
    api.instantiate(type(assessment.fit.problem.model)).data(source)
    data: Data = source.values
    counts = river.counts(data)
    # A project that began in the years left out would have a parameter and no data.
    for kind, rows in ((WEIR, counts.weirs), (AERIAL, counts.aerials)):
        for place in np.flatnonzero(~rows.any(axis=1))[::-1]:
            data = river.without(data, Project(kind, rows[place], rows[place], place=int(place)))
    return data
