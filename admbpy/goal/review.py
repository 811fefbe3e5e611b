"""From a file's stocks to the numbers that their goals rest on."""

import os
from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import Literal

import numpy as np

from admbpy import salmon
from admbpy.errors import InputError
from admbpy.goal.analysis import Analysis, Broods, CurveResult
from admbpy.goal.fitting import Progress, fit_curve
from admbpy.goal.inputs import read_draws
from admbpy.goal.reading import Reading
from admbpy.goal.settings import Settings, choose
from admbpy.salmon import Caution
from admbpy.salmon.reference import HILBORN_LIMIT
from admbpy.stocks.goal_table import GoalTable
from admbpy.tables.years import year_spans

_RISKS = (0.05, 0.15)
_RARE = 0.025  # a smaller share of draws with no sound S_msy is only noted
_PLAUSIBLE_CROWDING = (1e-3, 50)  # beta times the mean escapement


@dataclass(frozen=True)
class Review:
    """The results for every stock in a file.

    Attributes
    ----------
    reading, settings
        As given to `analyse`.
    analyses
        One or more.
    failed
        By name, the stocks that could not be read or analysed, each with its error.
    """

    reading: Reading
    settings: Settings
    analyses: tuple[Analysis, ...]
    failed: Mapping[str, InputError]

    @property
    def is_of_one_stock(self) -> bool:
        return len(self.reading.stocks) == 1

    @property
    def converged(self) -> bool:
        """False if any stock's chains cannot be trusted."""
        return not any(caution.code == "not_converged" for one in self.analyses for caution in one.cautions)


def analyse(reading: Reading, settings: Settings | None = None, progress: Progress | None = None) -> Review:
    """Fit each stock, and find its reference points, profiles and candidate goals.

    Parameters
    ----------
    reading
        From `read`.
    settings
        The model and the other choices.
    progress
        Called now and then with the share of the work that is done, from 0 to 1. It never goes back. An
        exception that it raises ends the analysis.

    Returns
    -------
    Review

    Raises
    ------
    InputError
        If no stock can be analysed, or a setting does not apply.
    """
    settings, stocks = settings or Settings(), reading.stocks
    own = settings.given().keys() & {"goal", "goal_history"} or {"last_review"} & settings.given().keys()
    if len(stocks) > 1 and own and not (own == {"last_review"} and isinstance(settings.last_review, int)):
        option = min(own).replace("_", "-")
        raise InputError(
            f"{reading.path}: has {len(stocks)} stocks, and --{option} is for one; give --stock NAME"
        )
    analyses, failed, done = [], dict(reading.refused), 0.0
    for index, table in enumerate(stocks):

        def advance(share: float, index: int = index) -> None:
            nonlocal done
            done = max(done, (index + share) / len(stocks))  # chains may be run a second time
            if progress:
                progress(done)

        try:
            analyses.append(_analyse_stock(table, settings, advance))
        except InputError as error:
            failed[table.name] = InputError(f"{table.source}: {error}")
        advance(1.0)
    if not analyses:
        raise failed[stocks[0].name]
    if len(stocks) == 1:
        for name, refusal in failed.items():
            analyses[0].warn("table", f"Check the file: {name} could not be read ({refusal}).")
    return Review(reading, settings, tuple(analyses), failed)


def command(reading: Reading, settings: Settings | None = None) -> list[str]:
    """Return the words of the command that gives the same analysis.

    Parameters
    ----------
    reading, settings
        As for `analyse`.
    """
    options = [*reading.corrections.arguments(), *(settings or Settings()).arguments()]
    return ["admbpy", "goal", reading.path.name, *options]


def _analyse_stock(table: GoalTable, settings: Settings, progress: Progress) -> Analysis:
    analysis = Analysis(table, settings, *choose(table, settings))
    analysis.cautions += [Caution("table", f"Check the table: {warning}.") for warning in table.warnings]
    if analysis.model == "escapement":
        _from_escapements(analysis)
        return analysis
    last_review, share = settings.last_review, 0.5 if isinstance(settings.last_review, int) else 1.0
    if isinstance(last_review, str | os.PathLike):
        analysis.last_review = _drawn_before(analysis, last_review)
    curve = analysis.curve = fit_curve(analysis, lambda done: progress(0.95 * share * done))
    _check_draws(analysis, curve)
    _choose_candidates(analysis, curve)
    if isinstance(last_review, int):
        analysis.last_review = _refitted(
            analysis, curve, last_review, lambda done: progress(0.5 + 0.45 * done)
        )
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


def _check_draws(analysis: Analysis, curve: CurveResult) -> None:
    drawn, conventions = curve.drawn_points, curve.conventions
    doubtful = (drawn.s_msy == 0) | np.isinf(drawn.s_msy)
    if conventions.s_msy == "hilborn":
        doubtful |= curve.draws.log_productivity(bias_corrected=conventions.bias_corrected) > HILBORN_LIMIT
    for note in drawn.notes:
        if doubtful.mean() < _RARE:
            analysis.notes.append(note)
        else:
            analysis.warn("draws", f"{note}.")


def _choose_candidates(analysis: Analysis, curve: CurveResult) -> None:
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
    analysis.candidates.append(replace(salmon.s_msy_range(curve.best_points), conventions=None))
    seen = analysis.table.spawners[curve.broods.complete & (analysis.table.spawners > 0)]
    if seen.size and not seen.min() <= s_msy <= seen.max():
        side = "above" if s_msy > seen.max() else "below"
        analysis.warn("extrapolation", f"Extrapolation: S_msy lies {side} every escapement that was fitted.")


def _refitted(analysis: Analysis, curve: CurveResult, last_brood: int, progress: Progress) -> CurveResult:
    """The same model on the broods that the last review had."""
    table, settings, fitted = analysis.table, analysis.settings, curve.broods.years[curve.broods.complete]
    if not fitted[0] < last_brood < fitted[-1]:
        raise InputError(
            f"--last-review {last_brood} must be a brood year between {fitted[0]} and {fitted[-1]}"
        )
    # A run's table needs the years in which that brood came back.
    oldest = min(table.ages[-1], settings.ages[1] if settings.ages else np.inf) if table.ages else 0
    earlier = table.of_years(table.years <= last_brood + oldest)
    before = Analysis(earlier, replace(settings, productivity_years=None), analysis.model, analysis.method)
    try:
        result = fit_curve(before, progress)
    except InputError as error:
        raise InputError(f"with the broods of the last review, {error}") from None
    for caution in before.cautions:
        if caution.code == "not_converged":
            analysis.warn(caution.code, f"For the last review: {caution}")
    return result


def _drawn_before(analysis: Analysis, path: str | os.PathLike[str]) -> CurveResult:
    values, settings = read_draws(path), analysis.settings
    values["beta"] = values["beta"] * settings.multiplier
    crowding = float(np.median(values["beta"]) * analysis.counts.mean())
    if not _PLAUSIBLE_CROWDING[0] < crowding < _PLAUSIBLE_CROWDING[1]:
        raise InputError(
            f"the beta in {path} is not per fish: times the mean escapement it is {crowding:.3g}; "
            "give the factor that scaled it, such as --multiplier 1e-5"
        )
    if settings.bias_correct and "sigma" not in values:
        raise InputError(f"--bias-correct needs a column sigma in {path}")
    kind = salmon.BevertonHolt if "beverton" in os.path.basename(path).lower() else salmon.Ricker
    try:
        draws = kind(**values)
    except InputError as error:
        raise InputError(f"in {path}, {error}") from None
    nothing = np.array([])
    origin = f"draws from {os.path.basename(path)}"
    return CurveResult(draws.name, origin, draws, settings, Broods(nothing, nothing, nothing))
