"""A fit, phase by phase."""

import io
import math
import warnings
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import TypeVar

import numpy as np

from admbpy.arrays import Floats
from admbpy.errors import AdmbWarning, InputError, named
from admbpy.inference.choosing import make_objective
from admbpy.inference.ends import End
from admbpy.inference.objective import Objective
from admbpy.inference.optimise import DEFAULT_CRIT, Point, Progress, Search
from admbpy.inference.routes import Limits, Outcome, Routes
from admbpy.model.definition import Run
from admbpy.model.problem import Evaluation, Problem
from admbpy.tape.engines import Compiled, Interpreted

Number = TypeVar("Number", int, float)

SEARCHES = ("both", "admb", "lbfgsb")


@dataclass(frozen=True)
class FitSettings:
    engine: str = "compiled"
    maxfn: Sequence[int] = ()  # by phase, the last repeating; these two replace the model's own
    crit: Sequence[float] = ()
    first_phase: int = 1
    last_phase: int | None = None
    logistic: bool = False
    newton_steps: int | None = None  # in place of the usual search
    confirm_gradient: bool | None = None  # by default, as the model says
    search: str = "both"

    def __post_init__(self) -> None:
        if self.search not in SEARCHES:
            raise InputError(f"there is no search {self.search!r}; choose {' or '.join(SEARCHES)}")


@dataclass(frozen=True)
class Phase:
    """Where one phase ended."""

    objective: Objective
    point: Point
    evaluation: Evaluation
    outcome: Outcome | None = None  # None if no search was asked for
    faults: tuple[str, ...] = ()  # disagreements between the replay and the model itself

    @property
    def converged(self) -> bool | None:
        """An earlier phase is not worth the Hessian that the full test takes."""
        if not self.outcome:
            return None
        kept = self.outcome.kept
        return kept.converged if self.objective.last_phase else self.point.max_gradient <= kept.search.crit

    @property
    def evaluations(self) -> int:
        return self.outcome.kept.search.evaluations if self.outcome else 0

    @property
    def values(self) -> Floats:
        return self.objective.problem.layout.pack(self.evaluation.p)

    @property
    def n_parameters(self) -> int:
        return len(self.point.x)


def run_phases(problem: Problem, settings: FitSettings, progress: Progress | None = None) -> Iterator[Phase]:
    """Yield each phase as it ends, straight after a plain evaluation of the model at its estimate."""
    layout, model = problem.layout, problem.model
    last = settings.last_phase or layout.last_phase
    maxfn, crit = settings.maxfn or model.maxfn, settings.crit or model.crit or [DEFAULT_CRIT]
    values, routes = problem.start, Routes(settings.search, progress)
    for number in range(min(settings.first_phase, last), last + 1):
        p, is_last = layout.unpack(values), number == last
        model.between_phases(p, Run(layout, number, is_last))
        objective = make_objective(
            problem, layout.pack(p), number, is_last, settings.logistic, settings.engine
        )
        if is_last:
            _warn_of_fixed_outside_bounds(objective)
        if maxfn and 0 in (maxfn[0], _for_phase(maxfn, number)):
            phase = _unfitted(objective)
        else:
            # A loose criterion on the command line asks for a rough fit. In a template it is there to save time.
            polish = is_last and not (settings.crit and _for_phase(crit, number) > DEFAULT_CRIT)
            limits = Limits(_for_phase(crit, number), _for_phase(maxfn, number) if maxfn else None, polish)
            phase = _fitted(_searched(objective, routes, limits, settings.newton_steps), settings)
        yield phase
        if not is_last:
            # As in ADMB, what a template or its report assigns to a parameter lasts only if that is not active.
            values = np.where(layout.active(number), phase.objective.values_at(phase.point.x), phase.values)


def last_phase(problem: Problem, settings: FitSettings) -> Phase:
    """Fit without writing a report. A template's is still made, since it can change what later phases do."""
    for phase in run_phases(problem, settings):
        if problem.model.is_translated and not phase.objective.last_phase:
            evaluation = phase.evaluation
            evaluation.run.gradient = phase.point.gradient
            with problem.model.muted():
                problem.model.write_report(evaluation.p, evaluation.run, io.StringIO())
    return phase


def _for_phase(entries: Sequence[Number], number: int) -> Number:
    return entries[min(number, len(entries)) - 1]


def _warn_of_fixed_outside_bounds(objective: Objective) -> None:
    layout, values = objective.problem.layout, objective.values
    outside = ~layout.active(objective.phase) & ((values < layout.lower) | (values > layout.upper))
    if outside.any():
        cases = [
            f"{layout.labels[i]} at {values[i]:g} (bounds {layout.lower[i]:g} to {layout.upper[i]:g})"
            for i in np.flatnonzero(outside)
        ]
        message = f"fixed outside the declared bounds, and left there as in ADMB: {named(cases)}"
        warnings.warn(message, AdmbWarning, stacklevel=1)


def _unfitted(objective: Objective) -> Phase:
    evaluation = objective.evaluate(objective.start)
    point = Point(objective.start, evaluation.objective, np.zeros(len(objective.start)))
    return Phase(objective, point, evaluation)


def _searched(objective: Objective, routes: Routes, limits: Limits, newton_steps: int | None) -> Outcome:
    if newton_steps is None and len(objective.start):
        return routes.through(objective, limits)
    # If only random effects are active, the first evaluation finds them.
    search = Search(
        objective.function, objective.start, limits.crit, (newton_steps or 0) + 1, routes.progress
    )
    search.newton_steps(limits.crit, most=newton_steps or 0)
    return Outcome(End("Newton's method", objective, search))


def _fitted(outcome: Outcome, settings: FitSettings) -> Phase:
    objective, x, point = outcome.kept.objective, outcome.kept.x, outcome.kept.search.best
    if not np.array_equal(x, point.x):
        point = Point(x, *objective.function.value_and_gradient(x))
    confirm = settings.confirm_gradient
    if confirm is None:
        confirm = objective.problem.model.confirm_gradient
    faults = _gradient_faults(objective, point) if confirm and objective.last_phase else []
    evaluation = objective.evaluate(x, max_gradient=point.max_gradient)
    return Phase(
        objective, point, evaluation, outcome, (*faults, *_value_faults(objective, point, evaluation))
    )


def _value_faults(objective: Objective, point: Point, evaluation: Evaluation) -> list[str]:
    replayed = point.value - objective.penalty_at(point.x)
    if not point.is_finite or math.isclose(replayed, evaluation.objective, rel_tol=1e-8, abs_tol=1e-6):
        return []
    return [
        f"the objective was {replayed:.10g} during the fit and {evaluation.objective:.10g} when run again at "
        "the same values, so it depends on something besides its parameters and data"
    ]


def _gradient_faults(objective: Objective, point: Point) -> list[str]:
    function, argument, labels = objective.recorded_at(point.x)
    if not isinstance(function, Compiled) or not point.is_finite:
        return []
    replayed = function.value_and_gradient(argument)[1]
    try:
        gradient = Interpreted(function.function).value_and_gradient(argument)[1]
    except (TypeError, NotImplementedError) as error:
        raise InputError(f"autograd cannot differentiate the objective: {error}") from error
    gap = np.abs(gradient - replayed) - 1e-6 * (np.abs(gradient) + 1.0 + abs(point.value))
    if not np.any(gap > 0):  # NaN from a `where`'s side not taken is autograd's limit, and no fault
        return []
    i = int(np.nanargmax(gap))
    return [f"the gradient for {labels[i]} is {replayed[i]:.6g}, but autograd finds {gradient[i]:.6g}"]
