"""Other starts, for a last phase that has not ended at a minimum on which both searches agree."""

from collections.abc import Callable, Iterator

import numpy as np

from admbpy.arrays import Floats
from admbpy.inference.ends import SAME_VALUE, End
from admbpy.inference.objective import Objective

_SHARES = (-1.0, 0.7, 0.5, 0.3, 0.1, 0.03, 0.01, 0.0)  # of the way that a parameter has come from its start
_MOST_PULLED = 10
_SMALL = 12  # parameters; with more, scattered starts cost much and seldom help
_SCATTERED = 12
_AGREEING = 3  # a sound minimum that this many searches reach is not doubted further

Restart = Callable[[str, Floats], End]
"""Searches from the given values of all the model's parameters. The text says where those came from."""


def further_ends(first: list[End], best_of: Callable[[list[End]], End], restart: Restart) -> list[End]:
    """`first` and the ends of as many other searches as seem worth making."""
    ends = list(first)
    objective = ends[0].objective
    own = np.where(objective.active | objective.random, objective.problem.start, objective.values)
    if objective.phase > 1 and _is_dead_end(best_of(ends)):
        ends.append(restart("a search without phases", own))
    if (back := _off_the_ridge(best_of(ends), own)) is not None:
        ends.append(restart("a search from off the ridge", back))
    if (
        len(objective.start) <= _SMALL
        and not objective.integrates
        and not _is_settled(ends, best_of(ends), 2)
    ):
        for start in _scattered(objective, own):
            ends.append(restart("a search from a scattered start", start))
            if _is_settled(ends, best_of(ends), _AGREEING):
                break
    return ends


def _is_settled(ends: list[End], best: End, votes: int) -> bool:
    return best.is_sound and sum(abs(end.value - best.value) < SAME_VALUE for end in ends) >= votes


def _is_dead_end(end: End) -> bool:
    """A marginal objective often has a local minimum where an SD is on its bound, and a phase can end there."""
    objective = end.objective
    stuck = (objective.bound_sides(objective.start) != "") & (objective.bound_sides(end.x) != "")
    return not end.converged or (objective.integrates and bool(stuck.any()))


def _off_the_ridge(end: End, own: Floats) -> Floats | None:
    """A lower point with the runaway parameters drawn back, together or singly, or sent to the other side.

    A ridge along which a ratio stays fixed carries on through infinity, and comes back with the signs changed.
    """
    objective, places = end.objective, [i for i in end.unidentified if i not in end.runaways]
    transform = objective.transform
    start, lowest, found = transform.internal(own[objective.active]), end.value - 1e-6, None
    groups = [places, *([i] for i in places[:_MOST_PULLED])] if len(places) > 1 else [places] * len(places)
    for group in groups:
        for share in _SHARES:
            x = end.x.copy()
            x[group] = -x[group] if share < 0 else start[group] + share * (x[group] - start[group])
            if (value := objective.function.value(x)) < lowest:
                lowest, found = value, x
    return None if found is None else objective.values_at(found)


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
