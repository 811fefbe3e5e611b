"""The sets of fits that users ask for: which data and which starts each has."""

import os
from collections.abc import Callable, Hashable, Iterable, Mapping
from dataclasses import dataclass, replace
from functools import partial
from pathlib import Path
from typing import Any, Unpack

import numpy as np
import pandas as pd

from admbpy import api
from admbpy.arrays import Floats
from admbpy.errors import InputError
from admbpy.loading import ModelLike, model_folders, own_table
from admbpy.model.definition import Model
from admbpy.model.problem import Problem
from admbpy.model.subsets import Subset
from admbpy.parallel.jobs import seeds
from admbpy.refits.job import Case, Job, Options
from admbpy.refits.results import FULL, Refits
from admbpy.stocks.declared import layout_of
from admbpy.stocks.table import StockData


def fit_each(model: ModelLike, data_sets: Mapping[Any, Any], **options: Unpack[Options]) -> Refits:
    """Fit the model to each of several data sets.

    Parameters
    ----------
    model
        As for `admbpy.fit`.
    data_sets : mapping
        From a label to data, or to a function that returns them.
    **options
        `workers`, `progress`, and the options of `admbpy.fit`.

    Returns
    -------
    Refits
        Under the same labels.
    """
    if not hasattr(data_sets, "items") or hasattr(data_sets, "columns"):
        raise InputError("data_sets must map a label to each data set")
    return Job.of(model, options).run({label: Case(data) for label, data in data_sets.items()}, "fits")


def leave_one_out(
    model: ModelLike,
    data: api.Data = None,
    *,
    along: str | None = None,
    only: Iterable[Any] = (),
    **options: Unpack[Options],
) -> Refits:
    """Fit all the data, and then the data without each project, row or observation in turn.

    A model that builds its data from a table loses each project, and a data frame loses each row.

    Parameters
    ----------
    model, data
        As for `admbpy.fit`.
    along : str, optional
        For any other data, the name of the number of observations. They are labelled from 1.
    only : iterable, optional
        The labels to leave out. By default, each of them.
    **options
        `workers`, `progress`, and the options of `admbpy.fit`.

    Returns
    -------
    Refits
        Labelled "all data", and then by what was left out.
    """
    job = Job.of(model, options)
    whole = job.check(data)
    cases: dict[Hashable, Any]
    if along is not None:
        places = range(_length_along(job.model, whole.data, along))
        cases = {place + 1: partial(Subset, whole.data, along, 1, place) for place in places}
    elif stock := _StockTable.of(job.model, data):
        cases = {project: partial(stock.assemble, drop=[project]) for project in stock.build().projects}
        if not cases:
            raise InputError(
                f"{job.model.name} has no projects to leave out; change its data and use fit_each"
            )
    elif isinstance(data, pd.DataFrame):
        labels = data.index if data.index.is_unique else range(1, len(data) + 1)
        cases = {label: data.iloc[np.arange(len(data)) != row] for row, label in enumerate(labels)}
    else:
        raise _needs_along("the number of observations")
    chosen = ([only] if isinstance(only, str) else list(only)) or list(cases)
    if unknown := [str(label) for label in chosen if label not in cases]:
        raise InputError(f"cannot leave out {', '.join(unknown)}; there are {', '.join(map(str, cases))}")
    return job.run(
        job.parts(whole, {FULL: data} | {label: cases[label] for label in chosen}), "leave one out"
    )


def retrospective(
    model: ModelLike,
    data: api.Data = None,
    *,
    peels: int = 5,
    along: str | None = None,
    **options: Unpack[Options],
) -> Refits:
    """Fit all the data, and then the data without their last 1, 2, ... `peels` years.

    Parameters
    ----------
    model, data
        As for `admbpy.fit`.
    peels : int
        The most years to leave out.
    along : str, optional
        The name of the last year or of the number of years. A model that builds its data from a table does
        not need it, nor does a data frame in order of time.
    **options
        `workers`, `progress`, and the options of `admbpy.fit`.

    Returns
    -------
    Refits
        Labelled "all data", and then by the last year kept, or by what is left of that number.
    """
    job = Job.of(model, options)
    whole, removed = job.check(data), range(1, _count(peels, "peels") + 1)
    cases: dict[Hashable, Any]
    if along is not None:
        length = _length_along(job.model, whole.data, along)
        cases = {whole.data[along] - n: partial(Subset, whole.data, along, n) for n in removed}
    elif stock := _StockTable.of(job.model, data):
        years = stock.build().years
        length, last = len(years), int(years[-1])
        cases = {last - n: partial(stock.assemble, last_year=last - n) for n in removed}
    elif isinstance(data, pd.DataFrame):
        length, cases = len(data), {len(data) - n: data.iloc[:-n] for n in removed}
    else:
        raise _needs_along("the last year or the number of years")
    if peels >= length:
        raise InputError(f"{peels} peels would leave nothing of {length} years")
    return job.run(job.parts(whole, {FULL: data} | cases), "peels")


def starting_values(
    model: ModelLike,
    data: api.Data = None,
    *,
    starts: int | Mapping[Any, Mapping[str, Any]] = 20,
    jitter: float = 0.1,
    seed: int = 1,
    **options: Unpack[Options],
) -> Refits:
    """Fit from the usual start and from others, to see whether all reach one minimum.

    Parameters
    ----------
    model, data
        As for `admbpy.fit`.
    starts : int or mapping
        A number of random starts, or starting values by label.
    jitter : float
        A random start moves each estimated parameter by a normal deviate, whose SD is `jitter` times the width
        of its bounds, and reflects it back inside them. Without bounds, the width is its size, or at least 1.
    seed : int
    **options
        `workers`, `progress`, and the options of `admbpy.fit`.

    Returns
    -------
    Refits
        Labelled "usual", and then from 1 or as in `starts`.
    """
    job = Job.of(model, options)
    whole = job.check(data)
    cases: dict[Hashable, Case] = {"usual": Case(data)}
    if isinstance(starts, Mapping):
        if "usual" in starts:
            raise InputError('the label "usual" is kept for the usual start')
        for label, start in starts.items():
            cases[label] = Case(data, _changed_start(whole, start))
    elif not 0 < jitter < np.inf:
        raise InputError(f"jitter must be above 0, not {jitter}")
    else:
        for number, stream in enumerate(seeds(seed, _count(starts, "starts")), 1):
            cases[number] = Case(data, _jittered(whole, jitter, np.random.default_rng(stream)))
    return job.run(cases, "starts")


def simulation(
    model: ModelLike,
    simulate: Callable[[np.random.Generator], Any],
    *,
    replicates: int = 100,
    seed: int = 1,
    **options: Unpack[Options],
) -> Refits:
    """Fit simulated data sets.

    Parameters
    ----------
    model
        As for `admbpy.fit`.
    simulate : callable
        Returns one data set. It must take all its random numbers from the generator that it is given.
    replicates : int
    seed : int
    **options
        `workers`, `progress`, and the options of `admbpy.fit`.

    Returns
    -------
    Refits
        Labelled from 1. `Refits.recovery` compares them with the truth.
    """
    streams = enumerate(seeds(seed, _count(replicates, "replicates")), 1)
    cases: dict[Hashable, Case] = {n: Case(partial(simulate, np.random.default_rng(s))) for n, s in streams}
    return Job.of(model, options).run(cases, "simulations")


@dataclass(frozen=True)
class _StockTable:
    """A table, and the layout by which a model builds its data from it."""

    build: Callable[..., StockData]

    @classmethod
    def of(cls, model: type[Model], data: Any) -> "_StockTable | None":
        is_table = hasattr(data, "columns") or (
            isinstance(data, str | os.PathLike) and Path(data).suffix.lower() in (".csv", ".tsv", ".xlsx")
        )
        layout = layout_of(model)
        if layout is None:
            return None
        if data is None:
            # A bundled .dat is made from the table beside it. Anybody else's .dat may have been edited since.
            bundled = model.__module__.startswith("admbpy.templates.")
            data = layout.own_table if bundled else own_table(model, [*model_folders(model), Path()])
            is_table = data is not None
        return cls(partial(layout.read, data)) if is_table else None

    def assemble(self, **changes: Any) -> Any:
        return self.build(**changes).data_with_warnings()


def _length_along(model: type[Model], data: Mapping[str, Any], along: str) -> int:
    probe = Subset(data, along, 1)
    api.instantiate(model).data(probe)
    if not probe.cut_lengths:
        raise InputError(f"along={along!r} sets the length of nothing in the data")
    return min(probe.cut_lengths)


def _needs_along(meaning: str) -> InputError:
    return InputError(f"say how to cut these data: `along` names {meaning} in them, as in along='n'")


def _count(value: object, name: str) -> int:
    if isinstance(value, bool) or not isinstance(value, int | np.integer) or value < 1:
        raise InputError(f"{name} must be a whole number from 1 up, not {value!r}")
    return int(value)


def _by_label(problem: Problem, values: Floats | None = None) -> dict[str, float]:
    return dict(zip(problem.layout.labels, problem.start if values is None else values, strict=True))


def _changed_start(usual: Problem, start: Mapping[str, Any]) -> dict[str, float]:
    """The usual start, but for the parameters or elements named. They override even the model's `preliminary`."""
    values = _by_label(usual)
    declared = {parameter.name: parameter for parameter in usual.layout.parameters}
    for name, value in start.items():
        if name in declared:
            values.update(
                zip(declared[name].labels, replace(declared[name], start=value).flat("start"), strict=True)
            )
        elif name in values:
            values[name] = value
        else:
            raise InputError(f"starts: the model has no parameter {name}")
    return values


def _jittered(problem: Problem, jitter: float, rng: np.random.Generator) -> dict[str, float]:
    layout, start = problem.layout, problem.start
    bounded = np.isfinite(layout.lower) & (layout.lower < layout.upper)
    width = np.where(bounded, layout.upper - layout.lower, np.maximum(np.abs(start), 1.0))
    moved = start + jitter * width * rng.standard_normal(len(start))
    lower = np.where(bounded, layout.lower, 0.0)
    reflected = lower + width - np.abs((moved - lower) % (2 * width) - width)
    return _by_label(problem, np.where(layout.phase < 0, start, np.where(bounded, reflected, moved)))
