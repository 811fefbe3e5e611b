"""Many fits of one model: leave-one-out, retrospective peels, starting values and simulation.

Each function takes these options. `workers` is a number of processes (by default, all cores) or a Dask client.
`progress` turns the progress bar on or off. `start`, `random`, `hessian`, `engine`, `maxfn` and `crit` are as
for `admbpy.fit`.
"""

import os
import warnings
from collections.abc import Callable, Hashable, Iterable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np

from admbpy import api
from admbpy.arrays import Floats
from admbpy.errors import AdmbWarning, InputError
from admbpy.inference.fitting import FitSettings, run_phases
from admbpy.inference.result import Fit
from admbpy.loading import ModelLike, load_model, model_folders, own_table
from admbpy.model.definition import Model
from admbpy.model.problem import Problem
from admbpy.model.subsets import Subset
from admbpy.parallel.jobs import Workers, run_jobs, seeds
from admbpy.refits.idle import held_fixed, idle_elements, without_idle
from admbpy.refits.results import FULL, Refit, Refits
from admbpy.stocks.declared import layout_of
from admbpy.stocks.table import StockData

__all__ = ["Refit", "Refits", "fit_each", "leave_one_out", "retrospective", "simulation", "starting_values"]

_FIT_OPTIONS = ("start", "random", "hessian", "engine", "maxfn", "crit")


def fit_each(model: ModelLike, data_sets: Mapping[Any, Any], **options: Any) -> Refits:
    """Fit the model to each of several labelled data sets. One may be a function that returns the data."""
    if not hasattr(data_sets, "items") or hasattr(data_sets, "columns"):
        raise InputError("data_sets must map a label to each data set")
    return _Job.of(model, options).run({label: _Case(data) for label, data in data_sets.items()}, "fits")


def leave_one_out(
    model: ModelLike, data: Any = None, *, along: str | None = None, only: Iterable[Any] = (), **options: Any
) -> Refits:
    """Fit all the data, and then the data without each project, row or observation in turn.

    A model that builds its data from a table loses each project; a data frame loses each row. For any other
    data, `along` names the number of observations, and they are labelled from 1. `only` picks some labels.
    """
    job = _Job.of(model, options)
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
    elif hasattr(data, "columns"):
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
    model: ModelLike, data: Any = None, *, peels: int = 5, along: str | None = None, **options: Any
) -> Refits:
    """Fit all the data, and then the data without their last 1, 2, ... `peels` years.

    A model that builds its data from a table needs nothing more, nor does a data frame in order of time. For
    any other data, `along` names the last year or the number of years. Each peel is labelled by its last year
    (or by what is left of that number).
    """
    job = _Job.of(model, options)
    whole, removed = job.check(data), range(1, _count(peels, "peels") + 1)
    cases: dict[Hashable, Any]
    if along is not None:
        length = _length_along(job.model, whole.data, along)
        cases = {whole.data[along] - n: partial(Subset, whole.data, along, n) for n in removed}
    elif stock := _StockTable.of(job.model, data):
        years = stock.build().years
        length, last = len(years), int(years[-1])
        cases = {last - n: partial(stock.assemble, last_year=last - n) for n in removed}
    elif hasattr(data, "columns"):
        length, cases = len(data), {len(data) - n: data.iloc[:-n] for n in removed}
    else:
        raise _needs_along("the last year or the number of years")
    if peels >= length:
        raise InputError(f"{peels} peels would leave nothing of {length} years")
    return job.run(job.parts(whole, {FULL: data} | cases), "peels")


def starting_values(
    model: ModelLike,
    data: Any = None,
    *,
    starts: int | Mapping[Any, Mapping[str, Any]] = 20,
    jitter: float = 0.1,
    seed: int = 1,
    **options: Any,
) -> Refits:
    """Fit from the usual start (labelled "usual") and from others, to see whether all reach one minimum.

    `starts` maps labels to starting values, or is a number of random starts. In those, each estimated parameter
    moves by a normal deviate with SD `jitter` times the width of its bounds, and is reflected back inside
    them. For a parameter without bounds, the width is its own size, or 1 if that is more.
    """
    job = _Job.of(model, options)
    whole = job.check(data)
    cases: dict[Hashable, _Case] = {"usual": _Case(data)}
    if isinstance(starts, Mapping):
        if "usual" in starts:
            raise InputError('the label "usual" is kept for the usual start')
        for label, start in starts.items():
            cases[label] = _Case(data, _changed_start(whole, start))
    elif not 0 < jitter < np.inf:
        raise InputError(f"jitter must be above 0, not {jitter}")
    else:
        for number, stream in enumerate(seeds(seed, _count(starts, "starts")), 1):
            cases[number] = _Case(data, _jittered(whole, jitter, np.random.default_rng(stream)))
    return job.run(cases, "starts")


def simulation(
    model: ModelLike,
    simulate: Callable[[np.random.Generator], Any],
    *,
    replicates: int = 100,
    seed: int = 1,
    **options: Any,
) -> Refits:
    """Fit data sets that `simulate(rng)` makes. It must take all its random numbers from `rng`."""
    streams = enumerate(seeds(seed, _count(replicates, "replicates")), 1)
    cases: dict[Hashable, _Case] = {n: _Case(partial(simulate, np.random.default_rng(s))) for n, s in streams}
    return _Job.of(model, options).run(cases, "simulations")


@dataclass(frozen=True)
class _Case:
    data: Any  # or a function that returns them, so that its failure is this case's alone
    start: Mapping[str, float] = field(default_factory=dict)  # by element; some may not exist in this case
    is_part: bool = False  # of the whole data


@dataclass(frozen=True)
class _Job:
    model: type[Model]
    workers: Workers = None
    progress: bool | None = None
    start: Any = None
    random: Any = ()
    hessian: bool = True
    engine: str = "compiled"
    maxfn: int | Sequence[int] = ()
    crit: float | Sequence[float] = ()

    @classmethod
    def of(cls, model: ModelLike, options: dict[str, Any]) -> "_Job":
        known = ("workers", "progress", *_FIT_OPTIONS)
        if unknown := [name for name in options if name not in known]:
            raise InputError(f"there is no option {', '.join(unknown)}; there are {', '.join(known)}")
        return cls(load_model(model), **options)

    def check(self, data: Any) -> Problem:
        """Read the whole data here, so that bad input is one error and not many failed fits."""
        return api.prepare(self.model, data, self.start, self.random)

    def parts(self, whole: Problem, parts: Mapping[Hashable, Any]) -> dict[Hashable, _Case]:
        """`start` is written for the whole data. Each part takes from it the elements that it has."""
        usual = whole if self.start is None else api.prepare(self.model, parts[FULL], None, self.random)
        changed = whole.start != usual.start
        start = dict(zip(whole.layout.labels[changed], whole.start[changed], strict=True))
        return {label: _Case(data, start, is_part=label != FULL) for label, data in parts.items()}

    def run(self, cases: Mapping[Hashable, _Case], label: str) -> Refits:
        fit_one = replace(self, workers=None)._fit
        outcomes = run_jobs(
            fit_one, cases.values(), workers=self.workers, progress=self.progress, label=label
        )
        fits = {
            name: replace(outcome.value or Refit(), error=outcome.error, warnings=outcome.warnings)
            for name, outcome in zip(cases, outcomes, strict=True)
        }
        result = Refits(fits)
        if result.failed:
            warnings.warn(repr(result), AdmbWarning, stacklevel=3)
        return result

    def _fit(self, case: _Case) -> Refit:
        fit = self._minimise(self._problem(case))
        # Leaving data out can leave a parameter with nothing to describe. That is no fault of the fit.
        if case.is_part and (idle := idle_elements(fit)).any():
            return without_idle(self._minimise(held_fixed(fit, idle)), idle)
        return Refit.of(fit)

    def _minimise(self, problem: Problem) -> Fit:
        settings = FitSettings(self.engine, np.ravel(self.maxfn).tolist(), np.ravel(self.crit).tolist())
        *_, last_phase = run_phases(problem, settings)
        return Fit.of(last_phase, self.hessian)

    def _problem(self, case: _Case) -> Problem:
        data = case.data() if callable(case.data) else case.data
        if not isinstance(data, Subset):
            problem = api.prepare(self.model, data, None if case.is_part else self.start, self.random)
        else:
            random = [self.random] if isinstance(self.random, str) else self.random
            problem = Problem.prepare(api.instantiate(self.model), data, None, random)
        layout = problem.layout
        start = [
            case.start.get(label, usual) for label, usual in zip(layout.labels, problem.start, strict=True)
        ]
        return replace(problem, start=np.array(start, dtype=float))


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


def _count(value: Any, name: str) -> int:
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
