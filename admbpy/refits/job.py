"""Fitting one model to each of several cases, in parallel."""

import warnings
from collections.abc import Hashable, Iterable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import Any, TypedDict

import numpy as np

from admbpy import api
from admbpy.errors import AdmbWarning, InputError
from admbpy.inference.fitting import FitSettings, last_phase
from admbpy.inference.result import Fit
from admbpy.loading import ModelLike, load_model
from admbpy.model.definition import Model
from admbpy.model.problem import Problem
from admbpy.model.subsets import Subset
from admbpy.parallel.jobs import Progress, Workers, run_jobs
from admbpy.refits.idle import held_fixed, idle_elements, without_idle
from admbpy.refits.results import FULL, Refit, Refits


class Options(TypedDict, total=False):
    """What every function of `admbpy.refits` takes. The last seven are as for `admbpy.fit`."""

    workers: Workers
    progress: Progress
    start: api.Start
    random: str | Iterable[str]
    hessian: bool
    engine: str
    maxfn: int | Sequence[int]
    crit: float | Sequence[float]
    search: str


@dataclass(frozen=True)
class Case:
    data: Any  # or a function that returns them, so that its failure is this case's alone
    start: Mapping[str, float] = field(default_factory=dict)  # by element; some may not exist in this case
    is_part: bool = False  # of the whole data


@dataclass(frozen=True)
class Job:
    model: type[Model]
    workers: Workers = None
    progress: Progress = None
    start: api.Start = None
    random: str | Iterable[str] = ()
    hessian: bool = True
    settings: FitSettings = field(default_factory=FitSettings)

    @classmethod
    def of(cls, model: ModelLike, options: Options) -> "Job":
        known = Options.__annotations__
        if unknown := [name for name in options if name not in known]:
            raise InputError(f"there is no option {', '.join(unknown)}; there are {', '.join(known)}")
        rest: dict[str, Any] = dict(options)
        of_search = {name: rest.pop(name) for name in ("engine", "maxfn", "crit", "search") if name in rest}
        return cls(load_model(model), settings=api.fit_settings(**of_search), **rest)

    def check(self, data: api.Data) -> Problem:
        """Read the whole data here, so that bad input is one error and not many failed fits."""
        return api.prepare(self.model, data, self.start, self.random)

    def parts(self, whole: Problem, parts: Mapping[Hashable, Any]) -> dict[Hashable, Case]:
        """`start` is written for the whole data. Each part takes from it the elements that it has."""
        usual = whole if self.start is None else api.prepare(self.model, parts[FULL], None, self.random)
        changed = whole.start != usual.start
        start = dict(zip(whole.layout.labels[changed], whole.start[changed], strict=True))
        return {label: Case(data, start, is_part=label != FULL) for label, data in parts.items()}

    def run(self, cases: Mapping[Hashable, Case], label: str) -> Refits:
        fit_one = replace(self, workers=None, progress=None)._fit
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

    def _fit(self, case: Case) -> Refit:
        fit = self._minimise(self._problem(case))
        # Leaving data out can leave a parameter with nothing to describe. That is no fault of the fit.
        if case.is_part and (idle := idle_elements(fit)).any():
            return without_idle(self._minimise(held_fixed(fit, idle)), idle)
        return Refit.of(fit)

    def _minimise(self, problem: Problem) -> Fit:
        return Fit.of(last_phase(problem, self.settings), self.hessian)

    def _problem(self, case: Case) -> Problem:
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
