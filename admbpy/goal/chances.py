"""Any goal, measured against a stock's past escapements and its curve."""

import math
from dataclasses import dataclass, field

import numpy as np

from admbpy import salmon
from admbpy.goal.analysis import Analysis

AtBounds = tuple[float, float]

NEEDLESS_ACTION, MISSED_DROP = "needless action", "missing a 75% drop"


@dataclass(frozen=True)
class Chances:
    """What a goal would mean. A pair is at its lower and its upper bound; NaN if it has no upper bound.

    Attributes
    ----------
    lower, upper
        The goal.
    years_below, years_within, years_above
        How many past escapements fell where.
    expected_yield
        In fish; None without a curve.
    targets
        The chance of each target of the profiles, such as ``"90% of MSY"``.
    overfishing
        The chance that the escapement is too low for each share of MSY.
    risks
        For escapements alone, the risks of acting when they stay below the lower bound.
    """

    lower: float
    upper: float
    years_below: int
    years_within: int
    years_above: int
    expected_yield: AtBounds | None = None
    targets: dict[str, AtBounds] = field(default_factory=dict)
    overfishing: dict[str, AtBounds] = field(default_factory=dict)
    risks: dict[str, float] = field(default_factory=dict)


def chances(analysis: Analysis, lower: float, upper: float = math.inf) -> Chances:
    """Measure a goal. It takes a few hundredths of a second.

    Parameters
    ----------
    analysis
        One of a `Review`'s.
    lower, upper
        In the table's units.

    Returns
    -------
    Chances
    """
    statuses = salmon.GoalRange(lower, upper).status(analysis.table.spawners)
    past = lower, upper, statuses.count("below"), statuses.count("within"), statuses.count("above")
    if risk := analysis.risk:
        risks = {
            NEEDLESS_ACTION: float(risk.needless_action(lower)),
            MISSED_DROP: float(risk.missed_action(lower, 0.75)),
        }
        return Chances(*past, risks=risks)
    if (curve := analysis.curve) is None:
        return Chances(*past)
    bounds = np.unique([bound for bound in (lower, upper) if math.isfinite(bound)]).astype(float)

    def pair(values: np.ndarray) -> AtBounds:
        return float(values[0]), float(values[-1]) if math.isfinite(upper) else math.nan

    return Chances(
        *past,
        expected_yield=pair(
            salmon.expected_yield(curve.estimate or curve.draws, curve.conventions, bounds).median
        ),
        targets={profile.target: pair(profile.probability) for profile in curve.profiles_at(bounds)},
        overfishing={profile.target: pair(profile.probability) for profile in curve.overfishing_at(bounds)},
    )
