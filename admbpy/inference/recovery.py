"""Other starts, for a last phase that has not ended at a minimum on which both searches agree."""

from collections.abc import Callable, Iterator

import numpy as np

from admbpy.arrays import Floats
from admbpy.inference.ends import SAME_VALUE, End
from admbpy.inference.objective import Objective
from admbpy.inference.optimise import trial_at

_SHARES = (0.7, 0.5, 0.3, 0.1, 0.03, 0.0)  # of the way that a parameter has come from its start
_FACTORS = tuple(sign * 0.1**power for power in range(9) for sign in (-1, 1))
_MOST_PULLED = 10  # parameters, one at a time
_SMALL = 12  # parameters; with more, scattered starts cost much and seldom help
_SCATTERED, _SCATTERED_MAXFN = 12, 6_000  # searches, and their evaluations in all
_AGREEING, _AGREEING_ON_A_RIDGE = 3, 6  # an end that this many searches reach is not doubted further

Restart = Callable[[str, Floats], End]
"""Searches from the given values of all the model's parameters. The text says where those came from."""


def further_ends(first: list[End], best_of: Callable[[list[End]], End], restart: Restart) -> list[End]:
    """The ends of as many other searches as seem worth making after the `first`."""
    ends = list(first)
    objective = ends[0].objective
    own = np.where(objective.active | objective.random, objective.problem.start, objective.values)
    if objective.phase > 1 and _is_dead_end(best_of(ends)):
        ends.append(restart("a search without phases", own))
    if (back := _off_the_ridge(best_of(ends), own)) is not None:
        ends.append(restart("a search begun off the ridge", back))
    best, spent = best_of(ends), 0
    if len(objective.start) > _SMALL or objective.integrates or (best.is_sound and _votes(best, ends) > 1):
        return ends[len(first) :]
    for start in _scattered(objective, own):
        ends.append(restart("a search with a scattered start", start))
        best, spent = best_of(ends), spent + ends[-1].search.evaluations
        enough = _AGREEING if best.is_sound else _AGREEING_ON_A_RIDGE
        if _votes(best, ends) >= enough or spent >= _SCATTERED_MAXFN:
            break
    return ends[len(first) :]


def _votes(best: End, ends: list[End]) -> int:
    return sum(abs(end.value - best.value) < SAME_VALUE for end in ends)


def _is_dead_end(end: End) -> bool:
    """A marginal objective often has a local minimum where an SD is on its bound, and a phase can end there."""
    objective = end.objective
    stuck = (objective.bound_sides(objective.start) != "") & (objective.bound_sides(end.x) != "")
    return not end.converged or (objective.integrates and bool(stuck.any()))


def _off_the_ridge(end: End, own: Floats) -> Floats | None:
    """A lower point with the runaway parameters drawn back, or shrunk, or sent to the other side.

    A ridge along which a ratio stays fixed carries on through infinity, and comes back with the signs changed.
    """
    objective, places = end.objective, [i for i in end.unidentified if i not in end.runaways]
    if not places:
        return None
    x, start = end.x, objective.transform.internal(own[objective.active])
    together = np.isin(np.arange(len(x)), places)
    singly = [np.arange(len(x)) == i for i in places[:_MOST_PULLED] if len(places) > 1]
    trials = [np.where(together, factor * x, x) for factor in _FACTORS]
    trials += [
        np.where(group, start + share * (x - start), x) for group in (together, *singly) for share in _SHARES
    ]
    values = np.array([trial_at(objective.function, trial).value for trial in trials])
    if not np.any(values < end.value - 1e-6):
        return None
    return objective.values_at(trials[np.nanargmin(values)])


def _scattered(objective: Objective, own: Floats) -> Iterator[Floats]:
    """The model's own start with each parameter multiplied at random, always by the same numbers."""
    transform, random = objective.transform, np.random.default_rng(0)
    start = transform.internal(own[objective.active])
    for _ in range(_SCATTERED):
        noise = random.normal(size=len(start))
        moved = np.where(start == 0, noise * transform.scale, start * np.exp(1.5 * noise))
        values = own.copy()
        x = np.where(transform.is_bounded, start + 0.3 * noise * transform.scale, moved)
        values[objective.active] = transform.natural(x)[0]
        yield values
