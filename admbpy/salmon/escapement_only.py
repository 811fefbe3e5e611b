"""Goals for stocks that have escapement counts and nothing else."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import cache
from typing import TYPE_CHECKING, Literal

import numpy as np
from numpy.typing import ArrayLike

from admbpy.errors import InputError
from admbpy.salmon._arrays import (
    Floats,
    as_series,
    as_years,
    require_count,
    require_fraction,
    require_positive,
)
from admbpy.salmon.autocorrelation import acf, durbin_watson
from admbpy.salmon.cautions import LOW_CONTRAST, SIGNIFICANCE, Caution
from admbpy.salmon.goals import GoalRange

if TYPE_CHECKING:
    import pandas as pd

_HIGH_CONTRAST = 8
_HIGH_HARVEST_RATE = 0.4
_FEW_COUNTS = 10


@dataclass(frozen=True)
class PercentileGoal:
    goal: GoalRange
    percentiles: tuple[float, float]
    tier: int | None  # None when the caller chose the percentiles
    contrast: float
    n_years: int
    cautions: tuple[Caution, ...]


def percentile_goal(
    escapements: ArrayLike,
    *,
    measurement_error: Literal["high", "low"],
    harvest_rate: float | None = None,
    percentiles: tuple[float, float] | None = None,
) -> PercentileGoal:
    """The percentile method of Clark et al. (2014), with percentiles interpolated as in Excel and R.

    Contrast over 8 gives the 20th to 60th percentiles with high measurement error (aerial or foot surveys:
    tier 1) and the 15th to 65th with low (weirs or towers: tier 2). Less contrast gives the 5th to 65th
    (tier 3). `percentiles` overrides the tiers.

    Parameters
    ----------
    escapements
        With NaN for the missing.
    measurement_error
        That of the counts.
    harvest_rate
        The mean, if known; a high one brings a caution.
    percentiles
        The lower and the upper, from 0 to 100.

    Returns
    -------
    PercentileGoal
    """
    counts = as_series("escapements", escapements)
    counts = counts[np.isfinite(counts)]
    if measurement_error not in ("high", "low"):
        raise InputError(f'measurement_error must be "high" or "low", not {measurement_error!r}')
    if len(counts) < 3 or counts.max() == 0:
        raise InputError(f"the percentile method needs 3 or more counts, not all 0; there are {len(counts)}")
    contrast = float(counts.max() / counts.min()) if counts.min() > 0 else np.inf
    tier = None
    if percentiles is None:
        tier = 3 if contrast <= _HIGH_CONTRAST else 1 if measurement_error == "high" else 2
        percentiles = {1: (20, 60), 2: (15, 65), 3: (5, 65)}[tier]
    if not 0 <= percentiles[0] < percentiles[1] <= 100:
        raise InputError(
            f"percentiles must rise from 0 to 100, not {percentiles[0]:g} and {percentiles[1]:g}"
        )

    cautions = _few_counts(len(counts))
    if contrast < LOW_CONTRAST:
        message = (
            f"Low contrast: the largest escapement is {contrast:.2f} times the smallest; the percentile "
        )
        cautions.append(Caution("low_contrast", message + f"method is not advised under {LOW_CONTRAST}."))
    if counts.min() == 0:
        message = "Counts of 0 were taken as real escapements. Leave a year missing if it had no count."
        cautions.append(Caution("zero_counts", message))
    if harvest_rate is not None:
        require_fraction("harvest_rate", harvest_rate, ends=True)
        if harvest_rate >= _HIGH_HARVEST_RATE:
            message = (
                f"High harvest rate: at {harvest_rate:.0%}, past escapements may all lie below S_msy; the "
            )
            cautions.append(
                Caution("high_harvest_rate", message + "percentile method is not advised from 40%.")
            )
    lower, upper = np.percentile(counts, percentiles)
    basis = f"Percentiles {percentiles[0]:g} to {percentiles[1]:g}" + (f" (tier {tier})" if tier else "")
    goal = GoalRange(float(lower), float(upper), basis)
    return PercentileGoal(goal, percentiles, tier, contrast, len(counts), tuple(cautions))


@dataclass(frozen=True, eq=False)
class RiskAnalysis:
    """Risks of a lower-bound goal that prompts action after `low_years` years running below it."""

    mean_log: float
    sd_log: float
    phi: float  # 0 when years are taken as independent
    n_years: int
    low_years: int
    drops: tuple[float, ...]
    durbin_watson: float
    durbin_watson_p: float
    cautions: tuple[Caution, ...]

    def needless_action(self, goal: ArrayLike) -> Floats:
        """The chance of acting when the stock has not changed.

        Parameters
        ----------
        goal
            One lower bound or several.
        """
        return self._all_below(goal, 0.0)

    def missed_action(self, goal: ArrayLike, drop: float) -> Floats:
        """The chance of not acting when mean escapement has fallen by the fraction `drop`.

        Parameters
        ----------
        goal
            One lower bound or several.
        drop
            Between 0 and 1.
        """
        require_fraction("drop", drop)
        return 1 - self._all_below(goal, np.log1p(-drop))

    def goal_for(self, risk: float) -> GoalRange:
        """The lower-bound goal with this chance of needless action.

        Parameters
        ----------
        risk
            Between 0 and 1.
        """
        require_fraction("risk", risk)
        lower = self._solve(lambda goal: self.needless_action(goal) - risk)
        return GoalRange(lower, np.inf, f"{100 * risk:g}% risk of needless action")

    def balanced_goal(self, drop: float) -> GoalRange:
        """The lower-bound goal at which the two risks are equal.

        Parameters
        ----------
        drop
            The fraction by which mean escapement falls.
        """
        lower = self._solve(lambda goal: self.needless_action(goal) - self.missed_action(goal, drop))
        return GoalRange(lower, np.inf, f"Equal risks for a {100 * drop:g}% drop")

    def to_frame(self, goals: ArrayLike | None = None) -> "pd.DataFrame":
        """Both risks at each goal; by default, from 0 to where needless action is more likely than not.

        Parameters
        ----------
        goals
            The lower bounds.
        """
        import pandas as pd

        grid = np.linspace(0, self.goal_for(0.6).lower, 201) if goals is None else as_series("goals", goals)
        missed = {f"missed_action_{100 * drop:g}": self.missed_action(grid, drop) for drop in self.drops}
        return pd.DataFrame({"goal": grid, "needless_action": self.needless_action(grid)} | missed)

    def _solve(self, gap: Callable[[float], Floats]) -> float:
        from scipy.optimize import brentq

        return float(np.exp(brentq(lambda x: gap(np.exp(x)), self.mean_log - 300, self.mean_log + 300)))

    def _all_below(self, goal: ArrayLike, shift: float) -> Floats:
        from scipy.special import ndtri, stdtr

        goals = as_series("goal", np.ravel(goal))
        with np.errstate(divide="ignore"):
            t = (np.log(goals) - self.mean_log - shift) / (self.sd_log * np.sqrt(1 + 1 / self.n_years))
        one_year = stdtr(self.n_years - 1, t)
        if self.phi == 0:
            chances = one_year**self.low_years
        else:
            chances = np.array([_run_below(limit, self.phi, self.low_years) for limit in ndtri(one_year)])
        return chances.reshape(np.shape(goal))[()]


def risk_analysis(
    escapements: ArrayLike,
    years: ArrayLike | None = None,
    *,
    low_years: int = 3,
    drops: Sequence[float] = (0.5, 0.75, 0.9),
    ar1: bool | None = None,
) -> RiskAnalysis:
    """The risk method of Bernard et al. (2009), for a stationary lognormal series.

    One year's chance of falling below the goal comes from Student's predictive distribution. Years are
    joined by AR(1) if `ar1` says so or, by default, if the Durbin-Watson test finds autocorrelation.

    Parameters
    ----------
    escapements, years
        Counts, with NaN for the missing; by default in consecutive years.
    low_years
        How many years running below the goal prompt action.
    drops
        The fractions by which mean escapement might fall.
    ar1
        Whether to allow for autocorrelation; None lets the test decide.

    Returns
    -------
    RiskAnalysis
    """
    counts = as_series("escapements", escapements)
    when = as_years(years, len(counts))
    order = np.argsort(when)
    used = order[np.isfinite(counts[order])]
    when, counts = when[used], counts[used]
    require_count("low_years", low_years, most=20)
    for drop in drops:
        require_fraction("a drop", drop)
    if len(counts) < 3 or np.ptp(counts) == 0:
        raise InputError(f"the risk method needs 3 or more counts, not all equal; there are {len(counts)}")
    require_positive("escapement", counts, when)
    logs = np.log(counts)
    statistic, p_value = durbin_watson(logs - logs.mean(), when, np.ones((len(logs), 1)))
    serial = p_value < SIGNIFICANCE
    phi = float(acf(logs, 1, when)[0]) if (serial if ar1 is None else ar1) else 0.0
    cautions = _few_counts(len(counts))
    if serial:
        message = f"Autocorrelated escapements (Durbin-Watson {statistic:.2f}, p = {p_value:.2g}): the risks "
        message += f"allow for a lag-one correlation of {phi:.2f}" if phi else "ignore this and are too low"
        cautions.append(Caution("autocorrelation", message + ". The method assumes that there is no trend."))
    return RiskAnalysis(
        mean_log=float(logs.mean()),
        sd_log=float(logs.std(ddof=1)),
        phi=phi,
        n_years=len(counts),
        low_years=int(low_years),
        drops=tuple(drops),
        durbin_watson=statistic,
        durbin_watson_p=p_value,
        cautions=tuple(cautions),
    )


def _few_counts(n_years: int) -> list[Caution]:
    message = f"Few years: {n_years} counts (under {_FEW_COUNTS}) say little about the stock's range."
    return [Caution("few_years", message)] if n_years < _FEW_COUNTS else []


@cache
def _quadrature() -> tuple[Floats, Floats]:
    return np.polynomial.legendre.leggauss(160)


def _run_below(limit: float, phi: float, length: int) -> float:
    """The chance that `length` steps of a standard normal AR(1) series all lie below `limit`."""
    reach = 8.0
    if limit <= -reach:
        return 0.0
    nodes, weights = _quadrature()
    half = (min(limit, reach) + reach) / 2
    x, weights = half * (nodes + 1) - reach, half * weights
    spread = np.sqrt(1 - phi**2)
    step = np.exp(-(((x[:, None] - phi * x) / spread) ** 2) / 2) / (spread * np.sqrt(2 * np.pi))
    density = np.exp(-(x**2) / 2) / np.sqrt(2 * np.pi)
    for _ in range(length - 1):
        density = step @ (weights * density)
    return float(np.minimum(weights @ density, 1))
