"""A fit, phase by phase."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import TypeVar

import numpy as np

from admbpy.arrays import Floats
from admbpy.errors import InputError
from admbpy.inference.choosing import make_objective
from admbpy.inference.objective import Objective
from admbpy.inference.optimise import DEFAULT_CRIT, DEFAULT_MAXFN, EARLY_MAXFN, Point, Progress, Search
from admbpy.model.definition import Run
from admbpy.model.problem import Evaluation, Problem
from admbpy.tape.engines import Compiled, Interpreted

Number = TypeVar("Number", int, float)

# Where rounding keeps the gradient above `crit`, a fit has still converged if a Newton step would move no
# estimate by more than this many standard deviations.
_CLOSE_ENOUGH = 1e-3
_ROUGH_PER_EFFECT = 1e-5  # of the gradient
_NEWTON_STEPS = 5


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


@dataclass(frozen=True)
class Phase:
    """Where one phase ended."""

    objective: Objective
    point: Point
    evaluation: Evaluation
    evaluations: int
    converged: bool | None  # None if no search was asked for
    out_of_evaluations: bool = False
    faults: tuple[str, ...] = ()  # disagreements between the replay and the model itself
    runaways: tuple[int, ...] = ()  # the places of parameters with no finite estimate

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
    maxfn = settings.maxfn or model.maxfn or [*[EARLY_MAXFN] * (last - 1), DEFAULT_MAXFN]
    crit = settings.crit or model.crit or [DEFAULT_CRIT]
    values = problem.start
    for number in range(min(settings.first_phase, last), last + 1):
        p = layout.unpack(values)
        model.between_phases(p, Run(layout, number, number == last))
        objective = _objective(problem, layout.pack(p), number, number == last, settings)
        if maxfn[0] == 0 or _for_phase(maxfn, number) == 0:
            phase = _unfitted(objective)
        else:
            phase = _fitted(
                objective, _for_phase(crit, number), _for_phase(maxfn, number), settings, progress
            )
        values = phase.values
        yield phase


def _for_phase(entries: Sequence[Number], number: int) -> Number:
    return entries[min(number, len(entries)) - 1]


def _objective(
    problem: Problem, values: Floats, number: int, is_last: bool, settings: FitSettings
) -> Objective:
    return make_objective(problem, values, number, is_last, settings.logistic, settings.engine)


def _unfitted(objective: Objective) -> Phase:
    evaluation = objective.evaluate(objective.start)
    point = Point(objective.start, evaluation.objective, np.zeros(len(objective.start)))
    return Phase(objective, point, evaluation, evaluations=0, converged=None)


def _fitted(
    objective: Objective, crit: float, maxfn: int, settings: FitSettings, progress: Progress | None
) -> Phase:
    search = Search(objective.function, objective.start, crit, maxfn, progress)
    # A loose criterion on the command line asks for a rough fit. In a template it is there to save time.
    polish = objective.last_phase and not (settings.crit and crit > DEFAULT_CRIT)
    if not len(objective.start):
        pass  # only random effects are active, and the first evaluation has found them
    elif settings.newton_steps is not None:
        search.maxfn = settings.newton_steps + 1
        search.newton_steps(crit, most=settings.newton_steps)
    else:
        _minimise(search, objective, polish)
        if objective.last_phase and objective.phase > 1 and _in_doubt(objective, search):
            objective, search = _second_route(objective, search, settings, polish)

    runaways: tuple[int, ...] = ()
    if objective.integrates and polish and search.best.is_finite and not search.exhausted:
        from admbpy.inference.laplace.runaways import retreat

        runaways = retreat(objective, search)

    x = objective.transform.folded(search.best.x)
    point = (
        search.best
        if np.array_equal(x, search.best.x)
        else Point(x, *objective.function.value_and_gradient(x))
    )
    confirm = (
        objective.problem.model.confirm_gradient
        if settings.confirm_gradient is None
        else settings.confirm_gradient
    )
    faults = _gradient_faults(objective, point) if confirm and objective.last_phase else []
    converged = _converged(search, runaways)
    evaluation = objective.evaluate(x, max_gradient=point.max_gradient)
    faults += _value_faults(objective, point, evaluation)
    return Phase(
        objective, point, evaluation, search.evaluations, converged, search.exhausted, tuple(faults), runaways
    )


def _minimise(search: Search, objective: Objective, polish: bool) -> None:
    crit, rough = search.crit, _ROUGH_PER_EFFECT * int(objective.random.sum())
    if rough > crit:  # in a long sum rounding hides the last of the descent, which Newton steps do not need
        search.crit = rough
        search.minimise(polish=False)
        search.crit = crit
        if search.evaluations + _NEWTON_STEPS < search.maxfn and search.best.is_finite:
            search.newton_steps(crit, most=_NEWTON_STEPS)
    search.minimise(polish)


def _in_doubt(objective: Objective, search: Search) -> bool:
    """A marginal objective often has a local minimum where an SD is on its bound, and a phase can end there."""
    stuck = (objective.bound_sides(objective.start) != "") & (objective.bound_sides(search.best.x) != "")
    return not search.exhausted and ((objective.integrates and bool(stuck.any())) or not _converged(search))


def _second_route(
    objective: Objective, first: Search, settings: FitSettings, polish: bool
) -> tuple[Objective, Search]:
    """Early phases can lead into a dead end. Start again from the beginning with every parameter free."""
    values = np.where(objective.active | objective.random, objective.problem.start, objective.values)
    fresh = _objective(objective.problem, values, objective.phase, True, settings)
    other = fresh if objective.integrates else objective  # a marginal follows the modes that it has found
    second = Search(other.function, fresh.start, first.crit, first.maxfn, first.progress)
    second.evaluations += first.evaluations
    _minimise(second, other, polish)
    first.evaluations = second.evaluations
    better = second.best.value < first.best.value or not first.best.is_finite
    # The approximation falls without limit where the effects' Hessian turns singular, which is no minimum.
    if objective.integrates and _converged(first) != _converged(second):
        better = _converged(second)
    return (other, second) if better else (objective, first)


def _converged(search: Search, ignored: Sequence[int] = ()) -> bool:
    point = search.best
    if not point.is_finite:
        return False
    if point.max_gradient <= max(search.crit, DEFAULT_CRIT):
        return True
    judged = np.delete(np.arange(len(point.x)), list(ignored))
    try:
        factor = np.linalg.cholesky(search.hessian()[np.ix_(judged, judged)])
    except np.linalg.LinAlgError:
        return False
    return bool(np.linalg.norm(np.linalg.solve(factor, point.gradient[judged])) < _CLOSE_ENOUGH)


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
