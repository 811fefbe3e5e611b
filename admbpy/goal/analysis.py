"""From a stock's table to the numbers that a goal rests on."""

from dataclasses import dataclass, field, replace
from typing import Literal

import numpy as np

from admbpy import salmon
from admbpy.errors import InputError
from admbpy.salmon import Caution, Conventions, Curve, CurveFit, GoalRange, Profile
from admbpy.salmon._arrays import central, quantiles
from admbpy.salmon.reference import HILBORN_LIMIT
from admbpy.stocks.goal_table import GoalTable, Values
from admbpy.tables.years import year_spans

MODELS = ("ricker", "ricker-ar1", "beverton-holt", "state-space", "escapement")
_PLAUSIBLE_RETURN_PER_SPAWNER = (0.02, 50)
_BOOTSTRAP_DRAWS, _POSTERIOR_DRAWS = 2000, 8000
_RISKS = (0.05, 0.15)
_RARE = 0.025  # a smaller share of draws with no sound S_msy is only noted


@dataclass(frozen=True)
class GoalSettings:
    model: str | None = None
    conventions: Conventions = field(default_factory=lambda: Conventions(s_msy="exact", bias_corrected=False))
    level: float = 0.9
    probability: float = 0.8
    draws: int | None = None
    seed: int = 0
    goals: tuple[GoalRange, ...] = ()
    target_yield: float | None = None
    ages: tuple[int, int] | None = None
    unaged: Literal["missing", "mean"] = "missing"
    fill: Literal["none", "scale", "mean"] = "none"
    measurement_error: Literal["high", "low"] | None = None
    percentiles: tuple[float, float] | None = None
    low_years: int = 3


@dataclass(frozen=True)
class Interval:
    estimate: float
    lower: float
    upper: float


@dataclass(frozen=True)
class Broods:
    """By brood year, with NaN where not known. The limits are those of a state-space fit."""

    years: np.ndarray
    spawners: Values
    recruits: Values
    by_age: salmon.BroodTable | None = None
    spawner_limits: tuple[Values, Values] | None = None
    recruit_limits: tuple[Values, Values] | None = None

    @property
    def complete(self) -> np.ndarray:
        return ~np.isnan(self.spawners + self.recruits)


@dataclass(frozen=True)
class CurveResult:
    name: str
    method: str  # where the intervals come from
    broods: Broods
    draws: Curve
    fit: CurveFit | None  # None for a posterior, whose estimates are medians
    conventions: Conventions
    parameters: dict[str, Interval]
    points: dict[str, Interval]
    profiles: tuple[Profile, ...]
    diagnostics: dict[str, float]


@dataclass
class Analysis:
    table: GoalTable
    settings: GoalSettings
    model: str
    notes: list[str]
    cautions: list[Caution]
    candidates: list[GoalRange] = field(default_factory=list)
    least_squares: CurveFit | None = None  # the plain Ricker fit, whichever model was asked for
    curve: CurveResult | None = None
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

    def warn(self, code: str, message: str) -> None:
        self.cautions.append(Caution(code, message))


def chosen_model(table: GoalTable, settings: GoalSettings) -> str:
    return settings.model or ("escapement" if table.layout == "escapement only" else "ricker")


def analyse(table: GoalTable, settings: GoalSettings) -> Analysis:
    model = chosen_model(table, settings)
    cautions = [Caution("table", f"Check the table: {warning}.") for warning in table.warnings]
    analysis = Analysis(table, settings, model, [], cautions)
    try:
        if model == "escapement":
            _from_escapements(analysis)
        elif table.layout == "escapement only":
            raise InputError(
                f"the {model} model needs recruits, or runs with ages; this has escapements only"
            )
        else:
            _from_broods(analysis)
    except InputError as error:
        raise InputError(f"{table.source}: {error}") from None
    return analysis


def _from_escapements(analysis: Analysis) -> None:
    table, settings = analysis.table, analysis.settings
    if np.isnan(table.spawners).any():
        analysis.notes.append(f"no escapement in {year_spans(table.years[np.isnan(table.spawners)])}")
    rate = None
    if table.run is not None and (known := (table.run > 0) & ~np.isnan(table.spawners)).any():
        rate = float(np.mean(1 - table.spawners[known] / table.run[known]))
        analysis.notes.append(f"the mean harvest rate is {rate:.0%}")
    kinds: tuple[Literal["high", "low"], ...] = (
        (settings.measurement_error,) if settings.measurement_error else ("high", "low")
    )
    found = [
        salmon.percentile_goal(
            table.spawners, measurement_error=kind, harvest_rate=rate, percentiles=settings.percentiles
        )
        for kind in kinds
    ]
    analysis.cautions += found[0].cautions
    analysis.candidates = list(dict.fromkeys(one.goal for one in found))
    if len(analysis.candidates) > 1:
        analysis.notes.append(
            "tier 1 is for aerial or foot surveys and tier 2 for weirs or towers; --measurement-error chooses"
        )
    if analysis.counts.min() == 0 or np.ptp(analysis.counts) == 0:
        analysis.notes.append("the risk method is left out: it needs counts that vary and are above 0")
        return
    risk = analysis.risk = salmon.risk_analysis(table.spawners, table.years, low_years=settings.low_years)
    analysis.cautions += [caution for caution in risk.cautions if caution not in analysis.cautions]
    analysis.candidates += [risk.goal_for(chance) for chance in _RISKS]


def _from_broods(analysis: Analysis) -> None:
    table, settings = analysis.table, analysis.settings
    if table.layout != "run with ages" and analysis.model == "state-space":
        raise InputError("the state-space model needs runs with ages and CVs, not spawners and recruits")
    broods = _broods(analysis)
    if analysis.model == "state-space":
        from admbpy.goal.state_space import fit_state_space

        if broods.complete.sum() >= 3:
            analysis.least_squares = salmon.fit_ricker(broods.spawners, broods.recruits, broods.years)
        ages, proportions = _pooled_ages(table, settings.ages)
        pooled = replace(table, ages=tuple(ages.tolist()), age_proportions=proportions)
        posterior = fit_state_space(pooled, settings.draws or _POSTERIOR_DRAWS, settings.seed)
        analysis.notes += posterior.notes
        analysis.cautions += posterior.cautions
        name, method = "Age-structured state-space Ricker with AR(1) residuals", "posterior draws"
        s, r = (
            np.quantile(x, central(settings.level), axis=0) for x in (posterior.spawners, posterior.recruits)
        )
        broods = Broods(table.years, s[1], r[1], None, (s[0], s[2]), (r[0], r[2]))
        draws, fit, diagnostics = posterior.curve, None, posterior.diagnostics
    else:
        _account_for_broods(analysis, broods)
        series = broods.spawners, broods.recruits, broods.years
        fit = analysis.least_squares = salmon.fit_ricker(*series)
        if analysis.model != "ricker":
            is_ricker = analysis.model == "ricker-ar1"
            fit = salmon.fit_ricker(*series, ar1=True) if is_ricker else salmon.fit_beverton_holt(*series)
        analysis.cautions += salmon.fit_cautions(fit)
        name, method = fit.name, "bootstrap draws"
        draws = salmon.bootstrap(fit, settings.draws or _BOOTSTRAP_DRAWS, seed=settings.seed)
        statistics = ("contrast", "r_squared", "p_value", "aic", "durbin_watson", "durbin_watson_p")
        diagnostics = {statistic: getattr(fit, statistic) for statistic in statistics}

    conventions = draws.applicable(settings.conventions)
    drawn = salmon.reference_points(draws, conventions)
    best = salmon.reference_points(fit.curve, conventions) if fit else None
    names = ["ln_alpha", "beta", "sigma"] + (["phi"] if np.any(draws.phi) else [])
    analysis.curve = CurveResult(
        name=name,
        method=f"{draws.n_draws:,} {method}",
        broods=broods,
        draws=draws,
        fit=fit,
        conventions=conventions,
        parameters={
            n: _interval(getattr(draws, n), getattr(fit.curve, n) if fit else None, settings) for n in names
        },
        points={
            n: _interval(values, getattr(best, n) if best else None, settings)
            for n, values in drawn.as_dict().items()
        },
        profiles=_profiles(draws, settings),
        diagnostics=diagnostics,
    )
    doubtful = (drawn.s_msy == 0) | np.isinf(drawn.s_msy)
    if conventions.s_msy == "hilborn":
        doubtful |= draws.log_productivity(bias_corrected=conventions.bias_corrected) > HILBORN_LIMIT
    for note in drawn.notes:
        if doubtful.mean() < _RARE:
            analysis.notes.append(note)
        else:
            analysis.warn("draws", f"{note}.")
    _choose_candidates(analysis, analysis.curve, best or drawn)


def _pooled_ages(table: GoalTable, limits: tuple[int, int] | None) -> tuple[np.ndarray, Values]:
    """The ages and their proportions, with younger and older fish counted as the limiting ages."""
    assert table.age_proportions is not None
    if limits and (limits[0] > table.ages[-1] or limits[1] < table.ages[0]):
        raise InputError(f"--ages {limits[0]}-{limits[1]} lies outside its ages, {year_spans(table.ages)}")
    counted_as = np.clip(table.ages, *limits) if limits else np.array(table.ages)
    ages = np.unique(counted_as)
    return ages, table.age_proportions @ (counted_as[:, None] == ages)


def _broods(analysis: Analysis) -> Broods:
    table, settings = analysis.table, analysis.settings
    if table.recruits is not None:
        return Broods(table.years, table.spawners, table.recruits)
    assert table.run is not None
    ages, proportions = _pooled_ages(table, settings.ages)
    if len(ages) < len(table.ages):
        analysis.notes.append(f"ages {year_spans(table.ages)} are pooled into {year_spans(ages)}")
    runs = salmon.run_by_age(table.run, proportions, unaged=settings.unaged)
    by_age = salmon.brood_table(table.years, table.spawners, runs, ages, fill=settings.fill)
    return Broods(by_age.years, by_age.spawners, by_age.recruits, by_age)


def _account_for_broods(analysis: Analysis, broods: Broods) -> None:
    table, notes = analysis.table, analysis.notes
    if table.age_proportions is not None and (unaged := np.isnan(table.age_proportions[:, 0])).any():
        effect = {
            "mean": "they take the mean composition",
            "missing": "the broods that returned then are incomplete, unless you give --unaged mean",
        }
        notes.append(f"no ages in {year_spans(table.years[unaged])}: {effect[analysis.settings.unaged]}")
    if broods.by_age is not None and (filled := broods.by_age.filled.any(axis=1)).any():
        notes.append(f"part of the return is estimated for broods {year_spans(broods.years[filled])}")
    if not broods.complete.all():
        hint = " (see --ages and --fill)" if broods.by_age else ""
        absent = year_spans(broods.years[~broods.complete])
        notes.append(f"broods {absent} lack spawners or a complete return, and are not fitted{hint}")
    if table.errors and analysis.settings.model is None:
        notes.append("this fit takes the counts as exact; --model state-space uses the CVs")
    if broods.complete.sum() < 3:
        raise InputError(
            "; ".join([f"a curve needs 3 or more complete broods, not {broods.complete.sum()}", *notes])
        )
    with np.errstate(divide="ignore", invalid="ignore"):
        typical = float(np.nanmedian(broods.recruits / broods.spawners))
    if not _PLAUSIBLE_RETURN_PER_SPAWNER[0] < typical < _PLAUSIBLE_RETURN_PER_SPAWNER[1]:
        message = f"Check the units: the median brood has {typical:.3g} recruits per spawner."
        analysis.warn("units", message + " Both columns must count fish alike.")


def _interval(draws: Values, estimate: float | None, settings: GoalSettings) -> Interval:
    lower, median, upper = map(float, quantiles(draws, central(settings.level)))
    return Interval(median if estimate is None else float(estimate), lower, upper)


def _profiles(draws: Curve, settings: GoalSettings) -> tuple[Profile, ...]:
    conventions = settings.conventions
    s_msy = quantiles(salmon.reference_points(draws, conventions).s_msy, 0.5)[0]
    if not 0 < s_msy < np.inf:
        return ()
    grid = salmon.escapement_grid(draws, conventions, 1001)
    profiles = [salmon.yield_profile(draws, conventions, grid, fraction=share) for share in (0.9, 0.8, 0.7)]
    if isinstance(draws, salmon.Ricker):  # Beverton-Holt recruitment has no peak
        profiles.append(salmon.recruitment_profile(draws, conventions, grid))
    if settings.target_yield is not None:
        profiles.append(salmon.yield_target_profile(draws, conventions, grid, fish=settings.target_yield))
    return tuple(profiles)


def _choose_candidates(analysis: Analysis, curve: CurveResult, points: salmon.ReferencePoints) -> None:
    s_msy, probability = curve.points["s_msy"].estimate, analysis.settings.probability
    if not 0 < s_msy < np.inf:
        message = "No candidate goal: the curve has no usable S_msy. --model escapement needs no curve."
        analysis.warn("no_goal", message)
        return
    for profile in curve.profiles:
        if goal := profile.range(probability):
            analysis.candidates.append(replace(goal, conventions=None))
        else:
            analysis.notes.append(
                f"no escapement gives {profile.target} with probability {probability:g}; "
                f"the best is {profile.probability.max():.2f}"
            )
    analysis.candidates.append(replace(salmon.s_msy_range(points), conventions=None))
    seen = analysis.table.spawners[curve.broods.complete & (analysis.table.spawners > 0)]
    if seen.size and not seen.min() <= s_msy <= seen.max():
        side = "above" if s_msy > seen.max() else "below"
        analysis.warn("extrapolation", f"Extrapolation: S_msy lies {side} every escapement that was fitted.")
