"""Yield, recruitment and the chance of meeting a target, across escapements, from any draws of a curve."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass
from typing import TYPE_CHECKING

import numpy as np
from numpy.typing import ArrayLike, NDArray

from admbpy.errors import InputError
from admbpy.salmon._arrays import Floats, as_series, central, quantiles, require_fraction
from admbpy.salmon.curves import Conventions, Curve
from admbpy.salmon.goals import GoalRange, s_msy_range
from admbpy.salmon.reference import reference_points

if TYPE_CHECKING:
    import pandas as pd

_CELLS_AT_ONCE = 2_000_000


@dataclass(frozen=True, eq=False)
class Band:
    """Sustained yield or recruits at each escapement: the median over draws and a central interval."""

    escapement: Floats
    lower: Floats
    median: Floats
    upper: Floats
    level: float
    conventions: Conventions

    def to_frame(self) -> "pd.DataFrame":
        """Return a row for each escapement."""
        import pandas as pd

        return pd.DataFrame(vars(self) | {"conventions": str(self.conventions)})


@dataclass(frozen=True, eq=False)
class ProbabilityProfile:
    """The share of draws that meet a target at each escapement."""

    escapement: Floats
    probability: Floats
    target: str  # such as "90% of MSY"
    conventions: Conventions

    def at(self, escapement: ArrayLike) -> Floats:
        """The probability at any escapement, by interpolation; NaN off the profile's ends.

        Parameters
        ----------
        escapement
            One or several.
        """
        return np.interp(np.asarray(escapement, float), self.escapement, self.probability, np.nan, np.nan)

    def range(self, probability: float) -> GoalRange | None:
        """The escapements around the peak that reach this probability, or None if none does.

        Bounds are interpolated between grid points. A profile that is still above the probability at its
        last escapement has an infinite upper bound, and one above it at its first has a lower bound there.

        Parameters
        ----------
        probability
            Between 0 and 1.
        """
        require_fraction("probability", probability)
        peak = int(np.argmax(self.probability))
        if self.probability[peak] < probability:
            return None
        short = np.flatnonzero(self.probability < probability)
        before, after = short[short < peak], short[short > peak]

        def crossing(outside: int, inside: int) -> float:
            pair = [outside, inside]
            return float(np.interp(probability, self.probability[pair], self.escapement[pair]))

        lower = crossing(before[-1], before[-1] + 1) if len(before) else float(self.escapement[0])
        upper = crossing(after[0], after[0] - 1) if len(after) else np.inf
        return GoalRange(lower, upper, f"{self.target} with probability {probability:g}", self.conventions)

    def to_frame(self) -> "pd.DataFrame":
        """Return a row for each escapement."""
        import pandas as pd

        return pd.DataFrame(vars(self) | {"conventions": str(self.conventions)})


def escapement_grid(curve: Curve, conventions: Conventions, points: int = 501) -> Floats:
    """Round escapements from 0 to past the typical draw's S_eq and S_max.

    Parameters
    ----------
    curve, conventions
        One estimate or draws, and how to take its reference points.
    points
        How many, evenly spaced.

    Returns
    -------
    numpy.ndarray
    """
    found = reference_points(curve, conventions)
    reach = np.atleast_1d(np.maximum(1.25 * found.s_eq, np.where(np.isinf(found.s_max), 0, 2 * found.s_max)))
    reach = reach[np.isfinite(reach) & (reach > 0)]
    if not len(reach):
        raise InputError(f"give the escapements to use, as the curve sets no scale: {'; '.join(found.notes)}")
    step = np.median(reach) / (points - 1)
    power = 10 ** np.floor(np.log10(step))
    return np.ceil(step / power) * power * np.arange(points)


def expected_recruits(
    curve: Curve, conventions: Conventions, escapements: ArrayLike | None = None, *, level: float = 0.9
) -> Band:
    """The curve with its uncertainty. Year-to-year scatter is not part of the interval.

    Parameters
    ----------
    curve, conventions
        One estimate or draws, and how to take its reference points.
    escapements
        In increasing order; by default those of `escapement_grid`.
    level
        The share of the draws that the interval holds.

    Returns
    -------
    Band
    """
    grid = _grid(curve, conventions, escapements)
    parts = [quantiles(recruits, central(level)) for _, recruits in _recruits(curve, conventions, grid)]
    lower, median, upper = np.concatenate(parts, axis=1)
    return Band(grid, lower, median, upper, level, curve.applicable(conventions))


def expected_yield(
    curve: Curve, conventions: Conventions, escapements: ArrayLike | None = None, *, level: float = 0.9
) -> Band:
    """Recruits less spawners, which is negative past replacement.

    Parameters
    ----------
    curve, conventions
        One estimate or draws, and how to take its reference points.
    escapements
        In increasing order; by default those of `escapement_grid`.
    level
        The share of the draws that the interval holds.

    Returns
    -------
    Band
    """
    band = expected_recruits(curve, conventions, escapements, level=level)
    grid = band.escapement
    return Band(grid, band.lower - grid, band.median - grid, band.upper - grid, level, band.conventions)


def yield_profile(
    curve: Curve, conventions: Conventions, escapements: ArrayLike | None = None, *, fraction: float = 0.9
) -> ProbabilityProfile:
    """The optimal-yield profile: the share of draws whose yield reaches `fraction` of their own MSY.

    A draw with no MSY, because it is unbounded or 0, never counts as reaching it.

    Parameters
    ----------
    curve, conventions
        One estimate or draws, and how to take its reference points.
    escapements
        In increasing order; by default those of `escapement_grid`.
    fraction
        The share of MSY.

    Returns
    -------
    ProbabilityProfile
    """
    require_fraction("fraction", fraction)
    needed = _reachable(fraction * reference_points(curve, conventions).msy)
    target = f"{100 * fraction:g}% of MSY"
    return _profile(curve, conventions, escapements, target, lambda s, r: r - s > needed)


def overfishing_profile(
    curve: Curve, conventions: Conventions, escapements: ArrayLike | None = None, *, fraction: float = 0.9
) -> ProbabilityProfile:
    """The chance that an escapement is so low that the yield falls short of a share of MSY.

    This is the overfishing profile of Fleischman et al. (2013): the share of draws in which the escapement is
    below their S_msy, and the yield below `fraction` of their MSY.

    Parameters
    ----------
    curve, conventions
        One estimate or draws, and how to take its reference points.
    escapements
        In increasing order; by default those of `escapement_grid`.
    fraction
        The share of MSY.

    Returns
    -------
    ProbabilityProfile
    """
    require_fraction("fraction", fraction)
    points = reference_points(curve, conventions)
    needed, s_msy = np.reshape(fraction * points.msy, (-1, 1)), np.reshape(points.s_msy, (-1, 1))
    target = f"overfishing to under {100 * fraction:g}% of MSY"
    return _profile(curve, conventions, escapements, target, lambda s, r: (s < s_msy) & (r - s <= needed))


def recruitment_profile(
    curve: Curve, conventions: Conventions, escapements: ArrayLike | None = None, *, fraction: float = 0.9
) -> ProbabilityProfile:
    """The share of draws whose recruits reach `fraction` of their own maximum.

    Parameters
    ----------
    curve, conventions
        One estimate or draws, and how to take its reference points.
    escapements
        In increasing order; by default those of `escapement_grid`.
    fraction
        The share of the most recruits.

    Returns
    -------
    ProbabilityProfile
    """
    require_fraction("fraction", fraction)
    needed = _reachable(fraction * reference_points(curve, conventions).r_max)
    target = f"{100 * fraction:g}% of maximum recruitment"
    return _profile(curve, conventions, escapements, target, lambda s, r: r > needed)


def yield_target_profile(
    curve: Curve, conventions: Conventions, escapements: ArrayLike | None = None, *, fish: float
) -> ProbabilityProfile:
    """The share of draws whose sustained yield reaches a number of fish, such as a subsistence need.

    Parameters
    ----------
    curve, conventions
        One estimate or draws, and how to take its reference points.
    escapements
        In increasing order; by default those of `escapement_grid`.
    fish
        The yield to reach.

    Returns
    -------
    ProbabilityProfile
    """
    if not 0 <= fish < np.inf:
        raise InputError(f"the target yield must be 0 or more, not {fish:g}")
    return _profile(curve, conventions, escapements, f"a yield of {fish:,.0f}", lambda s, r: r - s > fish)


def candidate_goals(curve: Curve, conventions: Conventions, *, probability: float = 0.8) -> list[GoalRange]:
    """The usual candidates: 90, 80 and 70% of MSY, 90% of maximum recruitment, and 0.8 to 1.6 S_msy.

    One that no escapement reaches with this probability is left out, so the list may be empty.

    Parameters
    ----------
    curve, conventions
        One estimate or draws, and how to take its reference points.
    probability
        The chance that a range must reach.

    Returns
    -------
    list of GoalRange
    """
    points = reference_points(curve, conventions)
    if not 0 < quantiles(points.s_msy, 0.5)[0] < np.inf:
        return []
    grid = escapement_grid(curve, conventions, 1001)
    profiles = [yield_profile(curve, conventions, grid, fraction=share) for share in (0.9, 0.8, 0.7)]
    profiles.append(recruitment_profile(curve, conventions, grid))
    ranges = [profile.range(probability) for profile in profiles]
    return [goal for goal in ranges if goal] + [s_msy_range(points)]


def _reachable(needed: Floats) -> Floats:
    return np.where(needed > 0, needed, np.inf).reshape(-1, 1)


def _grid(curve: Curve, conventions: Conventions, escapements: ArrayLike | None) -> Floats:
    if escapements is None:
        return escapement_grid(curve, conventions)
    grid = as_series("escapements", escapements)
    if not len(grid) or np.isnan(grid).any() or (np.diff(grid) <= 0).any():
        raise InputError("escapements must be given in increasing order, with none missing")
    return grid


def _recruits(curve: Curve, conventions: Conventions, grid: Floats) -> Iterator[tuple[Floats, Floats]]:
    """Draws by escapements, in pieces that keep memory small."""
    width = max(1, _CELLS_AT_ONCE // curve.n_draws)
    for start in range(0, len(grid), width):
        part = grid[start : start + width]
        yield part, np.atleast_2d(curve.recruits(part, bias_corrected=conventions.bias_corrected))


def _profile(
    curve: Curve,
    conventions: Conventions,
    escapements: ArrayLike | None,
    target: str,
    meets: Callable[[Floats, Floats], NDArray[np.bool_]],
) -> ProbabilityProfile:
    grid = _grid(curve, conventions, escapements)
    shares = [meets(part, recruits).mean(axis=0) for part, recruits in _recruits(curve, conventions, grid)]
    return ProbabilityProfile(grid, np.concatenate(shares), target, curve.applicable(conventions))
