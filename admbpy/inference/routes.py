"""The two searches of a fit, which go through its phases side by side.

ADMB's search is the one that the model sees: its ends are reported and handed to `between_phases`, so each
phase minimises the function that it would in ADMB. L-BFGS-B minimises that same function unseen, from where
it ended the phase before. After the last phase the better end is kept.
"""

import functools
import math
from dataclasses import dataclass

import numpy as np

from admbpy.arrays import Floats
from admbpy.inference.ends import SAME_VALUE, End
from admbpy.inference.objective import Objective
from admbpy.inference.optimise import ADMB_MAXFN, DEFAULT_MAXFN, Point, Progress, Search
from admbpy.inference.quasi_newton import follow_admb
from admbpy.inference.recovery import further_ends

ADMB, LBFGSB = "ADMB's search", "L-BFGS-B"

_RESTART_MAXFN = 3_000


@dataclass(frozen=True)
class Limits:
    """For each search of one phase."""

    crit: float
    maxfn: int | None  # None unless the user or the model has set it
    polish: bool  # whether to go on past `crit`, and to doubt the end


@dataclass(frozen=True)
class Outcome:
    kept: End
    evaluations: int  # by all the searches
    unidentified: tuple[int, ...] = ()
    rivals: tuple[End, ...] = ()  # the ends that lie elsewhere
    as_admb: bool = False  # whether ADMB would have stopped here too, and not for want of evaluations


class Routes:
    """`search` is "admb", "lbfgsb" or "both". Call `through` for each phase in turn."""

    def __init__(self, search: str, progress: Progress | None) -> None:
        self._search, self.progress = search, progress
        self._searches: list[Search] = []  # of this phase
        self._earlier: tuple[Floats, Floats] | None = None  # all values, where ADMB's and L-BFGS-B last ended

    def through(self, objective: Objective, limits: Limits) -> Outcome:
        self._searches, self._limits = [], limits
        if self._search == "lbfgsb":
            search = self._begin(objective, objective.start, self._maxfn(objective))
            return self._concluded([End.by_lbfgsb(LBFGSB, objective, search, limits.polish)])
        # ADMB does not count the evaluation at the start.
        search = self._begin(objective, objective.start, (limits.maxfn or ADMB_MAXFN) + 1)
        follow_admb(search, retreats=objective.integrates)
        seen = End(ADMB, objective, search)
        if self._search == "admb":
            return Outcome(seen, search.evaluations, as_admb=True)

        model, value, stopped = objective.problem.model, seen.value, not search.exhausted
        restore = model.checkpoint()
        with model.muted():
            unseen = self._lbfgsb(LBFGSB, self._unseen_start(objective), self._maxfn(objective), objective)
            if objective.last_phase:
                outcome = self._concluded(
                    [self._finished(seen, unseen), unseen], value if stopped else math.nan
                )
            else:
                outcome = Outcome(seen, self._evaluations)
                self._earlier = objective.values_at(seen.x), unseen.objective.values_at(unseen.x)
        if not outcome.kept.value < value - SAME_VALUE:
            restore()
        return outcome

    @property
    def _evaluations(self) -> int:
        return sum(search.evaluations for search in self._searches)

    def _maxfn(self, objective: Objective) -> int:
        return self._limits.maxfn or (DEFAULT_MAXFN if objective.last_phase else ADMB_MAXFN)

    def _begin(self, objective: Objective, x: Floats, maxfn: int) -> Search:
        progress = self.progress

        def tell(_: int, best: Point) -> None:
            assert progress is not None
            progress(self._evaluations, best)

        self._searches.append(Search(objective.function, x, self._limits.crit, maxfn, progress and tell))
        return self._searches[-1]

    def _lbfgsb(self, route: str, values: Floats, maxfn: int, objective: Objective) -> End:
        own = objective.independent(values)
        search = self._begin(own, own.transform.internal(values[own.active]), maxfn)
        return End.by_lbfgsb(route, own, search, self._limits.polish)

    def _unseen_start(self, objective: Objective) -> Floats:
        """Where L-BFGS-B ended, but for the values that the model has set since."""
        layout, transform = objective.problem.layout, objective.transform
        values = objective.values.copy()
        values[objective.active] = transform.natural(objective.start)[0]  # moved inside their bounds
        if self._earlier is None:
            return values
        seen, unseen = self._earlier
        return np.where(layout.active(objective.phase - 1) & (objective.values == seen), unseen, values)

    def _finished(self, seen: End, unseen: End) -> End:
        """ADMB's search can stop short, so where it leads is not known until L-BFGS-B has carried it on."""
        if not self._limits.polish or (unseen.holds(seen) and seen.value > unseen.value - _tie(unseen)):
            return seen
        seen.search.maxfn = self._maxfn(seen.objective)
        return End.by_lbfgsb(ADMB, seen.objective, seen.search, polish=True)

    def _concluded(self, ends: list[End], admb_value: float = math.nan) -> Outcome:
        objective, kept = ends[0].objective, _best_of(ends)
        if not self._limits.polish:
            return Outcome(kept, self._evaluations)
        if not (kept.search.exhausted and self._limits.maxfn):
            maxfn = min(self._maxfn(objective), _RESTART_MAXFN)
            with objective.problem.model.muted():
                restart = functools.partial(self._lbfgsb, maxfn=maxfn, objective=objective)
                kept = _best_of(further_ends(ends, _best_of, restart))
        rivals = tuple(
            end for end in ends if end is not kept and not kept.holds(end) and end.value < math.inf
        )
        as_admb = abs(kept.value - admb_value) < 100 * SAME_VALUE
        return Outcome(kept, self._evaluations, kept.unidentified, rivals, as_admb)


def _tie(end: End) -> float:
    """Random effects' modes are found only so exactly, and a runaway is drawn back at a small cost."""
    return SAME_VALUE if end.objective.integrates else 1e-7 + 1e3 * end.search.best.noise


def _best_of(ends: list[End]) -> End:
    return functools.reduce(_better, ends)


def _better(earlier: End, later: End) -> End:
    """The lower end, unless it may be on its way down a hole in the objective.

    Many objectives fall without limit as a variance goes to zero, or as the random effects' Hessian turns
    singular, and the minimum that their authors want is the one beside the hole.
    """
    integrates = earlier.objective.integrates
    if later.route == LBFGSB and later.holds(earlier) and later.value < earlier.value + _tie(later):
        # L-BFGS-B's is the more exact, but what the data leave open is best left where ADMB leaves it.
        is_open = later.unidentified and not integrates
        return earlier if is_open and earlier.search.best.max_gradient <= earlier.search.crit else later
    if later.value < earlier.value - SAME_VALUE:
        is_hole = not later.converged and (earlier.converged if integrates else earlier.is_sound)
        return earlier if is_hole else later
    is_close = integrates or later.value < earlier.value + SAME_VALUE
    return later if is_close and later.converged and not earlier.converged else earlier
