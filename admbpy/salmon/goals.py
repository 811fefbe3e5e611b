"""Goal ranges, and escapements measured against them."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import Literal

import numpy as np
from numpy.typing import ArrayLike

from admbpy.errors import InputError
from admbpy.salmon._arrays import as_series, quantiles, require_count, require_fraction
from admbpy.salmon.curves import Conventions
from admbpy.salmon.reference import ReferencePoints


@dataclass(frozen=True)
class GoalRange:
    """An escapement goal in fish. A goal with a lower bound alone has an infinite `upper`."""

    lower: float
    upper: float
    basis: str = "Goal"
    conventions: Conventions | None = None  # when the range comes from a curve

    def __post_init__(self) -> None:
        if not (0 <= self.lower <= self.upper and np.isfinite(self.lower)):
            raise InputError(
                f"a goal runs from 0 or more up to a larger number, not {self.lower} to {self.upper}"
            )

    def __str__(self) -> str:
        span = f"{self.lower:,.0f} " + ("or more" if np.isinf(self.upper) else f"to {self.upper:,.0f}")
        return f"{self.basis}: {span}" + (f" ({self.conventions})" if self.conventions else "")

    def rounded(self, step: float, direction: Literal["nearest", "up"] = "nearest") -> "GoalRange":
        """Round both bounds to a multiple of `step`.

        Parameters
        ----------
        step
            In fish.
        direction
            To the nearest multiple, or up.
        """
        if not step > 0 or direction not in ("nearest", "up"):
            raise InputError('rounding needs a step above 0, and the direction "nearest" or "up"')
        # 0.07 * 100 is a hair over 7, which must not round up to 8.
        steps = np.round(np.array([self.lower, self.upper]) / step, 9)
        lower, upper = step * (np.ceil(steps) if direction == "up" else np.floor(steps + 0.5))
        return replace(self, lower=float(lower), upper=float(upper))

    def to_digits(self, digits: int = 2) -> "GoalRange":
        """Round each bound to so many significant digits, as goals are: 48,400 to 117,300 is 48,000 to 120,000.

        Parameters
        ----------
        digits
            1 or more.
        """
        require_count("digits", digits, most=15)
        lower, upper = (
            self.rounded(10 ** (np.floor(np.log10(bound)) + 1 - digits)) if 0 < bound < np.inf else self
            for bound in (self.lower, self.upper)
        )
        return replace(self, lower=lower.lower, upper=upper.upper)

    def status(self, escapements: ArrayLike) -> list[str]:
        """For each escapement, "below", "within" (bounds included), "above" or "missing".

        Parameters
        ----------
        escapements
            With NaN for the missing.
        """
        counts = as_series("escapements", escapements)
        cases = [np.isnan(counts), counts < self.lower, counts > self.upper]
        return np.select(cases, ["missing", "below", "above"], "within").tolist()


def s_msy_range(points: ReferencePoints, lower: float = 0.8, upper: float = 1.6) -> GoalRange:
    """Multiples of S_msy, or of its median over draws. The defaults are those of Eggers (1993).

    Parameters
    ----------
    points
        From `reference_points`.
    lower, upper
        The multiples.

    Returns
    -------
    GoalRange
    """
    s_msy = float(quantiles(points.s_msy, 0.5)[0])
    if not 0 < s_msy < np.inf:
        raise InputError(f"S_msy is {s_msy:g}, so it gives no goal: {'; '.join(points.notes)}")
    return GoalRange(lower * s_msy, upper * s_msy, f"{lower:g} to {upper:g} times S_msy", points.conventions)


def tributary_shares(counts: Mapping[str, ArrayLike], drainage_escapement: ArrayLike) -> dict[str, float]:
    """Each tributary's mean yearly share of the drainage's escapement, over the years it was counted.

    Parameters
    ----------
    counts
        By tributary, its count in each year, or NaN.
    drainage_escapement
        The whole river's, in the same years.

    Returns
    -------
    dict
        The share by tributary.
    """
    total = as_series("drainage escapement", drainage_escapement)
    shares = {}
    for name in counts:
        series = as_series(name, counts[name], len(total))
        if (series > total).any():
            raise InputError(
                f"{name}: value {np.argmax(series > total) + 1} exceeds the drainage's escapement"
            )
        known = np.isfinite(series) & (total > 0)
        if not known.any():
            raise InputError(f"{name} has no count in a year with a drainage escapement")
        shares[name] = float(np.mean(series[known] / total[known]))
    return shares


def tributary_goal(drainage_goal: GoalRange, share: float) -> GoalRange:
    """The drainage's goal, scaled by a tributary's share of its escapement.

    Parameters
    ----------
    drainage_goal
        For the whole river.
    share
        Between 0 and 1, as from `tributary_shares`.

    Returns
    -------
    GoalRange
    """
    require_fraction("share", share)
    lower, upper = share * drainage_goal.lower, share * drainage_goal.upper
    return GoalRange(lower, upper, f"{share:.1%} of the drainage's goal", drainage_goal.conventions)
