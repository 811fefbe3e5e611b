"""The two searches of a fit, which go through its phases side by side.

Both minimise one function a phase, each from where it ended the phase before. The model sees ADMB's search:
unless that breaks down, its ends are the ones that are reported and handed to `between_phases`, so each phase's
function is what it would be in ADMB. After the last phase the better end is kept.
"""

import functools
import math
import sys
from dataclasses import dataclass

import numpy as np

from admbpy.arrays import Floats
from admbpy.inference.curvature import Curvature
from admbpy.inference.ends import MUCH_LOWER, SAME_VALUE, End
from admbpy.inference.objective import Objective
from admbpy.inference.optimise import ADMB_MAXFN, DEFAULT_MAXFN, Point, Progress, Search, is_abyss
from admbpy.inference.quasi_newton import follow_admb
from admbpy.inference.recovery import further_ends

ADMB, LBFGSB = "ADMB's search", "L-BFGS-B"

_RESTART_MAXFN = 3_000
_MOST_FOR_ADMB = 10_000  # parameters, for which its estimate of the Hessian takes 400 MB


@dataclass(frozen=True)
class Limits:
    """For each search of one phase."""

    crit: float
    maxfn: int | None  # None unless the user or the model has set it
    polish: bool  # whether to go on past `crit`, and to doubt the end


@dataclass(frozen=True)
class Outcome:
    kept: End
    unidentified: tuple[int, ...] = ()
    rivals: tuple[End, ...] = ()  # the ends that lie elsewhere
    as_admb: bool = False  # whether ADMB would have stopped here too, and not for want of evaluations
    curvature: Curvature | None = None  # of the end that is kept, if it has been judged


class Routes:
    """`search` is "admb", "lbfgsb" or "both". Call `through` for each phase in turn."""

    def __init__(self, search: str, progress: Progress | None) -> None:
        self._search, self.progress = search, progress
        self._searches: list[Search] = []  # of this phase
        # The values of all parameters when the last phase ended: by route, and as the model was shown them.
        self._ended: dict[str, Floats] = {}
        self._shown: Floats | None = None

    def through(self, objective: Objective, limits: Limits) -> Outcome:
        self._searches, self._limits = [], limits
        if self._search == "lbfgsb" or (self._search == "both" and len(objective.start) > _MOST_FOR_ADMB):
            outcome = self._concluded([self._lbfgsb(LBFGSB, self._start(LBFGSB, objective), objective)])
            self._shown = None  # so the next phase starts from what the model is shown
            return outcome
        admb = self._admb(self._start(ADMB, objective), objective)
        if self._search == "admb":
            return Outcome(admb, as_admb=True)

        model, value, ran_out = objective.problem.model, admb.value, admb.search.exhausted
        restore = model.checkpoint()
        with model.muted():
            lbfgsb = self._lbfgsb(LBFGSB, self._start(LBFGSB, objective), objective, known=admb.minimum)
            if objective.last_phase:
                outcome = self._concluded(
                    [self._finished(admb, lbfgsb), lbfgsb], math.nan if ran_out else value
                )
            else:
                broke_down = not ran_out and admb.search.best.max_gradient > limits.crit
                shown = lbfgsb if broke_down and lbfgsb.value < value - MUCH_LOWER else admb
                self._ended = {end.route: end.objective.values_at(end.x) for end in (admb, lbfgsb)}
                self._shown, outcome = self._ended[shown.route], Outcome(shown)
        if not outcome.kept.value < value - SAME_VALUE:
            restore()
        return outcome

    def _maxfn(self, objective: Objective) -> int:
        return self._limits.maxfn or (DEFAULT_MAXFN if objective.last_phase else ADMB_MAXFN)

    def _start(self, route: str, objective: Objective) -> Floats:
        """Where a route last ended, but for the values that the model has set since."""
        values, transform = objective.values.copy(), objective.transform
        own = values[objective.active]
        is_inside = (transform.lower <= own) & (own <= transform.upper)
        values[objective.active] = np.where(is_inside, own, transform.natural(objective.start)[0])
        if self._shown is None:
            return values
        ended = self._ended[route]
        return np.where((objective.values == self._shown) & (ended != self._shown), ended, values)

    def _begin(self, values: Floats, objective: Objective, maxfn: int) -> tuple[Objective, Search]:
        progress, own = self.progress, objective.independent(values)

        def tell(_: int, best: Point) -> None:
            assert progress is not None
            progress(sum(search.evaluations for search in self._searches), best)

        x = own.transform.internal(values[own.active])
        search = Search(
            own.function, x, self._limits.crit, maxfn, progress and tell, is_trial=bool(self._searches)
        )
        self._searches.append(search)
        return own, search

    def _admb(self, values: Floats, objective: Objective) -> End:
        own, search = self._begin(values, objective, self._limits.maxfn or ADMB_MAXFN)
        search.evaluations = 0  # ADMB does not count the one at the start
        follow_admb(search, retreats=objective.integrates)
        return End(ADMB, own, search)

    def _lbfgsb(
        self,
        route: str,
        values: Floats,
        objective: Objective,
        most: int = sys.maxsize,
        known: Point | None = None,
    ) -> End:
        own, search = self._begin(values, objective, min(self._maxfn(objective), most))
        search.known = known
        if known and not objective.last_phase:  # it only prepares a start, so need be no more exact
            search.crit = max(search.crit, known.max_gradient)
        return End.by_lbfgsb(route, own, search, self._limits.polish)

    def _finished(self, admb: End, lbfgsb: End) -> End:
        """ADMB's search can stop short, so where it leads is not known until L-BFGS-B has carried it on."""
        if not self._limits.polish or (lbfgsb.holds(admb) and admb.value > lbfgsb.value - _tie(lbfgsb)):
            return admb
        # A limit within which L-BFGS-B converges is not meant to cut the fit short.
        admb.search.maxfn = self._maxfn(admb.objective) + admb.search.evaluations * lbfgsb.converged
        admb.search.known = lbfgsb.minimum
        return End.by_lbfgsb(ADMB, admb.objective, admb.search, polish=True)

    def _concluded(self, ends: list[End], admb_value: float = math.nan) -> Outcome:
        objective, kept, restarts = ends[0].objective, _best_of(ends), []
        if not self._limits.polish:
            return Outcome(kept)
        if not (kept.search.exhausted and self._limits.maxfn):
            with objective.problem.model.muted():
                restart = functools.partial(self._lbfgsb, objective=objective, most=_RESTART_MAXFN)
                restarts = further_ends(ends, _best_of, restart)
                is_settled = _is_agreed_on(kept, ends)
                kept = _best_of([*ends, *(end for end in restarts if not is_settled or end.converged)])
                kept.objective.function.value(kept.x)  # whatever the model carries forward is then from here
        lower = [end for end in restarts if end.value < kept.value - MUCH_LOWER]
        others = [end for end in (*ends, *lower[:1]) if end is not kept and end.value < math.inf]
        rivals = tuple(end for end in others if (kept.converged or end.converged) and not kept.holds(end))
        as_admb = abs(kept.value - admb_value) < 100 * SAME_VALUE
        # ADMB's end can be too rough to show all that L-BFGS-B's shows of the same place.
        alike = [end for end in ends if end.route == LBFGSB and end.holds(kept)]
        unidentified = tuple(sorted({i for end in (kept, *alike) for i in end.unidentified}))
        return Outcome(kept, unidentified, rivals, as_admb, kept.curvature)


def _tie(end: End) -> float:
    """Random effects' modes are found only so exactly, and a runaway is drawn back at a small cost."""
    return SAME_VALUE if end.objective.integrates else 1e-7 + 1e3 * end.search.best.noise


def _is_agreed_on(kept: End, ends: list[End]) -> bool:
    """If the objective still falls from such a place, `value()` hides a slope, and a restart only wanders off."""
    is_curved = kept.curvature is not None and kept.curvature.positive_definite
    return is_curved and len(ends) > 1 and all(end.converged and kept.holds(end) for end in ends)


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
        return earlier if _settles_what_is_open(earlier, later) else later
    if later.value < earlier.value - SAME_VALUE:
        is_bottomless = not later.converged or is_abyss(later.value, earlier.value)
        is_hole = is_bottomless and (earlier.converged if integrates else earlier.is_sound)
        return earlier if is_hole else later
    is_close = integrates or later.value < earlier.value + SAME_VALUE
    return later if is_close and later.converged and not earlier.converged else earlier


def _settles_what_is_open(admb: End, lbfgsb: End) -> bool:
    """Whether ADMB's end is to be preferred to a more exact one at the same minimum."""
    if not admb.objective.integrates:
        return bool(lbfgsb.unidentified) and admb.curvature is not None and admb.curvature.half is not None
    # With no barrier, a parameter on its bound has an SD that depends on where the search stops.
    is_open = lbfgsb.unidentified or np.any(lbfgsb.objective.bound_sides(lbfgsb.x) != "")
    # Far out on a plateau the SDs are noise, and L-BFGS-B's end has been drawn back from there.
    is_usable = is_open and admb.curvature and admb.curvature.positive_definite
    return bool(is_usable) and set(admb.unidentified) >= set(lbfgsb.unidentified)
