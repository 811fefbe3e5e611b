"""One stock's results."""

from collections.abc import Callable
from dataclasses import dataclass, field
from functools import cached_property, partial

import numpy as np

from admbpy import salmon
from admbpy.goal.settings import Settings
from admbpy.salmon import Caution, Conventions, Curve, CurveFit, GoalRange, ProbabilityProfile
from admbpy.stocks.goal_table import GoalTable, Values

YIELD_SHARES = (0.9, 0.8, 0.7)


@dataclass(frozen=True)
class Interval:
    estimate: float
    lower: float
    upper: float


@dataclass(frozen=True, eq=False)
class Series:
    """A posterior's median and interval by year, and what was observed, if anything."""

    years: np.ndarray
    lower: Values
    median: Values
    upper: Values
    observed: Values | None = None

    @classmethod
    def of(cls, years: np.ndarray, draws: Values, level: float, observed: Values | None = None) -> "Series":
        lower, median, upper = salmon.interval(draws, level)
        return cls(years, lower, median, upper, observed)


@dataclass(frozen=True, eq=False)
class Broods:
    """By brood year, with NaN where not known. The limits are those of a fit that allows for errors."""

    years: np.ndarray
    spawners: Values
    recruits: Values
    by_age: salmon.BroodTable | None = None
    spawner_limits: tuple[Values, Values] | None = None
    recruit_limits: tuple[Values, Values] | None = None

    @property
    def complete(self) -> np.ndarray:
        return ~np.isnan(self.spawners + self.recruits)


@dataclass(frozen=True, eq=False)
class CurveResult:
    name: str
    origin: str  # of the draws
    draws: Curve
    settings: Settings
    broods: Broods
    fit: CurveFit | None = None  # None for a posterior, whose estimates are medians
    diagnostics: dict[str, float] = field(default_factory=dict)
    chains: int = 0  # the draws are those of each chain in turn
    residuals: Series | None = None
    productivity: Series | None = None  # ln alpha, if it varies
    sigma_walk: Values | None = None
    counts: dict[str, Series] = field(
        default_factory=dict
    )  # the state-space model's fits, by what they count
    age_shares: dict[int, Series] = field(default_factory=dict)

    @property
    def conventions(self) -> Conventions:
        return self.draws.applicable(self.settings.conventions)

    @property
    def estimate(self) -> Curve | None:
        return self.fit.curve if self.fit else None

    @cached_property
    def drawn_points(self) -> salmon.ReferencePoints:
        return salmon.reference_points(self.draws, self.conventions)

    @cached_property
    def best_points(self) -> salmon.ReferencePoints:
        return salmon.reference_points(self.fit.curve, self.conventions) if self.fit else self.drawn_points

    @property
    def drawn_parameters(self) -> dict[str, Values]:
        names = ["ln_alpha", "beta", "sigma"] + ["phi"] * bool(np.any(self.draws.phi))
        drawn = {name: getattr(self.draws, name) for name in names}
        return drawn if self.sigma_walk is None else drawn | {"sigma_walk": self.sigma_walk}

    @cached_property
    def parameters(self) -> dict[str, Interval]:
        return {
            name: self._interval(values, getattr(self.estimate, name, values))
            for name, values in self.drawn_parameters.items()
        }

    @cached_property
    def points(self) -> dict[str, Interval]:
        best = self.best_points.as_dict()
        return {
            name: self._interval(values, best[name]) for name, values in self.drawn_points.as_dict().items()
        }

    def _interval(self, draws: Values, best: Values) -> Interval:
        lower, _, upper = salmon.interval(draws, self.settings.level)
        return Interval(float(salmon.interval(best)[1]), float(lower), float(upper))

    @cached_property
    def grid(self) -> Values | None:
        """The escapements of the profiles, if the curve has an S_msy."""
        has_s_msy = 0 < salmon.interval(self.drawn_points.s_msy)[1] < np.inf
        return salmon.escapement_grid(self.draws, self.conventions, 1001) if has_s_msy else None

    @cached_property
    def profiles(self) -> list[ProbabilityProfile]:
        return [] if self.grid is None else self.profiles_at(self.grid)

    @cached_property
    def overfishing(self) -> list[ProbabilityProfile]:
        return [] if self.grid is None else self.overfishing_at(self.grid)

    def profiles_at(self, escapements: Values) -> list[ProbabilityProfile]:
        kinds: list[Callable[..., ProbabilityProfile]]
        kinds = [partial(salmon.yield_profile, fraction=share) for share in YIELD_SHARES]
        if isinstance(self.draws, salmon.Ricker):  # Beverton-Holt recruitment has no peak
            kinds.append(salmon.recruitment_profile)
        if self.settings.target_yield is not None:
            kinds.append(partial(salmon.yield_target_profile, fish=self.settings.target_yield))
        return [kind(self.draws, self.conventions, escapements) for kind in kinds]

    def overfishing_at(self, escapements: Values) -> list[ProbabilityProfile]:
        profile = partial(salmon.overfishing_profile, self.draws, self.conventions, escapements)
        return [profile(fraction=share) for share in YIELD_SHARES]


@dataclass(eq=False)
class Analysis:
    """One stock's results. `as_json` gives its numbers, and `chances` measures any goal against it.

    Attributes
    ----------
    table, settings
        What was analysed, and how.
    model, method
        The keys of `MODELS` and `METHODS` that were used.
    notes, cautions
        What was done, and the reasons to distrust it.
    candidates
        The candidate goals, unrounded.
    """

    table: GoalTable
    settings: Settings
    model: str
    method: str
    notes: list[str] = field(default_factory=list)
    cautions: list[Caution] = field(default_factory=list)
    candidates: list[GoalRange] = field(default_factory=list)
    left_out: dict[int, str] = field(default_factory=dict)
    least_squares: CurveFit | None = None  # the plain Ricker fit, whichever model was asked for
    curve: CurveResult | None = None
    last_review: CurveResult | None = None
    risk: salmon.RiskAnalysis | None = None

    @property
    def counts(self) -> Values:
        return self.table.spawners[~np.isnan(self.table.spawners)]

    @property
    def n_years(self) -> int:
        """Complete broods, or for escapements alone the years with a count."""
        fit = self.least_squares
        return (
            fit.n_years if fit else int(self.curve.broods.complete.sum()) if self.curve else len(self.counts)
        )

    @property
    def history(self) -> dict[int, GoalRange]:
        """Past goals, by the year in which each took effect."""
        spans = self.settings.goal_history or self.table.goals
        return {year: GoalRange(*spans[year], f"Goal from {year}") for year in sorted(spans)}

    @property
    def given(self) -> list[GoalRange]:
        """The goals to measure: those of the settings, or else the last of the history."""
        goals = [GoalRange(lower, upper, "Goal given") for lower, upper in self.settings.goal]
        return goals or list(self.history.values())[-1:]

    def rounded(self, goal: GoalRange) -> GoalRange:
        """Return a candidate as a goal would be written."""
        step = self.settings.round_to
        return goal.rounded(step) if step else goal.to_digits(2)

    def warn(self, code: str, message: str) -> None:
        self.cautions.append(Caution(code, message))
