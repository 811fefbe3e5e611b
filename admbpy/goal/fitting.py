"""From a stock's table to the draws of its curve."""

import warnings
from collections.abc import Callable
from dataclasses import replace

import numpy as np

from admbpy import salmon
from admbpy.errors import AdmbWarning, InputError
from admbpy.goal.analysis import Analysis, Broods, CurveResult, Series
from admbpy.goal.settings import MODELS
from admbpy.salmon import Caution, CurveFit
from admbpy.salmon.bayesian import Productivity
from admbpy.salmon.cautions import FEW_YEARS, LOW_CONTRAST
from admbpy.stocks.goal_table import GoalTable, Values
from admbpy.tables.years import year_spans

Progress = Callable[[float], None]

_PLAUSIBLE_RETURN_PER_SPAWNER = (0.02, 50)
_DRAWS = {"least-squares": 2000, "bootstrap": 2000, "bayes": 6000, "state-space": 8000}
_CHAINS = 4
_STATISTICS = ("contrast", "r_squared", "p_value", "aic", "durbin_watson", "durbin_watson_p")
_SUSPECT_RESIDUAL = -3.0  # in SDs of the other broods
_RECENT_BROODS = 5


def fit_curve(analysis: Analysis, progress: Progress) -> CurveResult:
    """Fit the analysis's model, and add to its notes and cautions."""
    table = _pooled(analysis)
    broods = _broods(analysis, table)
    if analysis.model != "state-space":
        _account_for_broods(analysis, broods)
    if broods.complete.sum() >= 3:
        analysis.least_squares = salmon.fit_ricker(broods.spawners, broods.recruits, broods.years)
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", AdmbWarning)  # they become cautions
        if analysis.model == "state-space":
            return _state_space(analysis, table, progress)
        fit = _nearest_fit(analysis, broods)
        _check_last_brood(analysis, fit)
        if analysis.method == "bayes":
            return _posterior(analysis, broods, fit, progress)
    analysis.cautions += salmon.fit_cautions(fit)
    is_bootstrap = analysis.method == "bootstrap"
    draw, settings = salmon.bootstrap if is_bootstrap else salmon.curve_draws, analysis.settings
    draws = draw(fit, settings.draws or _DRAWS[analysis.method], seed=settings.seed)
    origin = "bootstrap draws" if is_bootstrap else "draws under flat priors"
    return CurveResult(
        fit.name, origin, draws, settings, broods, fit, {s: getattr(fit, s) for s in _STATISTICS}
    )


def _pooled(analysis: Analysis) -> GoalTable:
    """The table with younger and older fish counted as the limiting ages."""
    table, limits = analysis.table, analysis.settings.ages
    if limits is None or table.age_proportions is None:
        return table
    if limits[0] > table.ages[-1] or limits[1] < table.ages[0] or limits[0] > limits[1]:
        raise InputError(f"--ages {limits[0]}-{limits[1]} lies outside its ages, {year_spans(table.ages)}")
    counted_as = np.clip(table.ages, *limits)
    ages = np.unique(counted_as)
    if len(ages) < len(table.ages):
        analysis.notes.append(f"ages {year_spans(table.ages)} are pooled into {year_spans(ages)}")
    return replace(
        table,
        ages=tuple(ages.tolist()),
        age_proportions=table.age_proportions @ (counted_as[:, None] == ages),
    )


def _broods(analysis: Analysis, table: GoalTable) -> Broods:
    if table.recruits is not None:
        return Broods(table.years, table.spawners, table.recruits)
    assert table.run is not None and table.age_proportions is not None
    runs = salmon.run_by_age(table.run, table.age_proportions, unaged=analysis.settings.unaged)
    by_age = salmon.brood_table(table.years, table.spawners, runs, table.ages, fill=analysis.settings.fill)
    return Broods(by_age.years, by_age.spawners, by_age.recruits, by_age)


def _account_for_broods(analysis: Analysis, broods: Broods) -> None:
    table, notes = analysis.table, analysis.notes
    analysis.left_out = dict(table.left_out)
    if table.age_proportions is not None and (unaged := np.isnan(table.age_proportions[:, 0])).any():
        effect = {
            "mean": "they take the mean composition",
            "missing": "the broods that returned then are incomplete, unless you give --unaged mean",
        }
        notes.append(f"no ages in {year_spans(table.years[unaged])}: {effect[analysis.settings.unaged]}")
    if by_age := broods.by_age:
        if (filled := by_age.filled.any(axis=1)).any():
            notes.append(f"part of the return is estimated for broods {year_spans(broods.years[filled])}")
        for row in np.flatnonzero(~broods.complete):
            lacked = by_age.ages[np.isnan(by_age.returns[row])]
            reason = f"unfinished: no count of age{'s' * (len(lacked) > 1)} {year_spans(lacked)}"
            analysis.left_out.setdefault(int(broods.years[row]), reason if len(lacked) else "no escapement")
    if not broods.complete.all():
        hint = " (see --ages and --fill)" if by_age else ""
        absent = year_spans(broods.years[~broods.complete])
        notes.append(f"broods {absent} lack spawners or a complete return, and are not fitted{hint}")
    if table.errors and analysis.method != "bayes":
        better = "--model state-space" if by_age else "--method bayes"
        notes.append(f"this fit takes the counts as exact; {better} uses the CVs")
    if broods.complete.sum() < 3:
        reasons = list(dict.fromkeys(analysis.left_out.values()))[:3]
        cause = f"a curve needs 3 or more complete broods, not {broods.complete.sum()}"
        raise InputError("; ".join([cause, *notes, *reasons]))
    with np.errstate(divide="ignore", invalid="ignore"):
        typical = float(np.nanmedian(broods.recruits / broods.spawners))
    if not _PLAUSIBLE_RETURN_PER_SPAWNER[0] < typical < _PLAUSIBLE_RETURN_PER_SPAWNER[1]:
        message = f"Check the units: the median brood has {typical:.3g} recruits per spawner."
        analysis.warn("units", message + " Both columns must count fish alike.")


def _nearest_fit(analysis: Analysis, broods: Broods) -> CurveFit:
    series = broods.spawners, broods.recruits, broods.years
    if analysis.model.startswith("beverton-holt"):
        return salmon.fit_beverton_holt(*series)
    assert analysis.least_squares is not None
    return salmon.fit_ricker(*series, ar1=True) if analysis.model == "ricker-ar1" else analysis.least_squares


def _check_last_brood(analysis: Analysis, fit: CurveFit) -> None:
    """Without ages, nothing but its size can show that a brood's total is a partial sum."""
    if any(role.startswith("age") for role in analysis.table.columns.values()) or fit.n_years < FEW_YEARS:
        return
    others = fit.innovations[:-_RECENT_BROODS]
    if fit.innovations[-1] - others.mean() < _SUSPECT_RESIDUAL * max(others.std(ddof=2), 0.1):
        message = f"Check the table: the return of brood {fit.years[-1]} is far below the curve. If it is unfinished, "
        analysis.warn("table", message + "leave it out with --last-year, with any others that are.")


def _posterior(analysis: Analysis, broods: Broods, fit: CurveFit, progress: Progress) -> CurveResult:
    settings, model = analysis.settings, analysis.model
    productivity: Productivity = (
        "ar1" if model.endswith("ar1") else "varying" if "varying" in model else "constant"
    )
    cv = analysis.table.errors.get("CV of spawners")
    if cv is not None and np.isnan(cv[broods.complete]).all():
        cv = None
    posterior = salmon.sample_curve(
        broods.spawners,
        broods.recruits,
        broods.years,
        curve="ricker" if model.startswith("ricker") else "beverton-holt",
        productivity=productivity,
        spawner_cv=cv,
        draws=settings.draws or _DRAWS["bayes"],
        chains=_CHAINS,
        seed=settings.seed,
        progress=progress,
    )
    answered = {"at_limit"} | ({"autocorrelation"} if productivity != "constant" else set())
    analysis.cautions += [caution for caution in salmon.fit_cautions(fit) if caution.code not in answered]
    analysis.cautions += _not_converged(posterior.chains.problems)
    if cv is not None:
        analysis.notes.append(
            "the escapements have the error that their CVs give; the recruits are taken as exact"
        )
        limits = np.full((2, len(broods.years)), np.nan)
        limits[:, broods.complete] = salmon.interval(posterior.spawners, settings.level)[::2]
        broods = replace(broods, spawner_limits=(limits[0], limits[1]))
    result = CurveResult(
        MODELS[model],
        "posterior draws",
        posterior.curve,
        settings,
        broods,
        diagnostics={"contrast": fit.contrast, **posterior.chains.diagnostics},
        chains=_CHAINS,
        residuals=Series.of(posterior.years, posterior.residuals, settings.level),
    )
    return _with_productivity(analysis, result, posterior) if productivity == "varying" else result


def _with_productivity(
    analysis: Analysis, result: CurveResult, posterior: salmon.CurvePosterior
) -> CurveResult:
    years, settings = posterior.years, analysis.settings
    first, last = settings.productivity_years or (years[0], years[-1])
    chosen = years[(years >= first) & (years <= last)]
    note = f"the results rest on the mean productivity of broods {year_spans(chosen)}"
    if settings.productivity_years is None:
        recent = salmon.reference_points(
            posterior.curve_in(years[-_RECENT_BROODS], years[-1]), result.conventions
        )
        s_msy, msy = (salmon.interval(values)[1] for values in (recent.s_msy, recent.msy))
        note += (
            f"; with --productivity-years {years[-_RECENT_BROODS]}-{years[-1]}, "
            f"S_msy would be {s_msy:,.0f} and MSY {msy:,.0f}"
        )
    analysis.notes.append(note)
    productivity = Series.of(years, posterior.ln_alphas, settings.level)
    return replace(
        result,
        draws=posterior.curve_in(first, last),
        productivity=productivity,
        sigma_walk=posterior.sigma_walk,
    )


def _not_converged(problems: list[str]) -> list[Caution]:
    return [Caution("not_converged", f"Do not rely on these results: {problem}.") for problem in problems]


def _state_space(analysis: Analysis, table: GoalTable, progress: Progress) -> CurveResult:
    from admbpy.templates.kuskokwim_spawner_recruit.posterior import sample_stock
    from admbpy.templates.kuskokwim_spawner_recruit.table import model_data

    settings, years = analysis.settings, table.years
    data, notes, assumptions = model_data(table, table.harvests, table.harvest_cvs)
    draws = settings.draws or _DRAWS["state-space"]
    posterior = sample_stock(data, draws=draws, chains=_CHAINS, seed=settings.seed, progress=progress)
    analysis.notes += notes
    analysis.cautions += _not_converged(posterior.problems)
    analysis.cautions += [Caution("assumed", f"Assumed: {assumption}.") for assumption in assumptions]
    complete = years + data["lage"] <= years[-1]
    contrast = _check_state_space(analysis, table.spawners[complete], posterior.curve.beta)

    def series(draws: Values, observed: Values | None = None) -> Series:
        return Series.of(years[: draws.shape[1]], draws, settings.level, observed)

    assert table.run is not None
    drawn = posterior.draws
    spawners = series(drawn["S"], table.spawners)
    recruits = series(np.where(complete, posterior.recruits, np.nan))
    harvest = np.sum(table.harvests, axis=0) if table.harvests else table.run - table.spawners
    sample = data["age_counts"].sum(axis=1, keepdims=True)
    seen_shares = data["age_counts"] / np.where(sample > 0, sample, np.nan)
    limits = (spawners.lower, spawners.upper), (recruits.lower, recruits.upper)
    return CurveResult(
        MODELS["state-space"],
        "posterior draws",
        posterior.curve,
        settings,
        Broods(years, spawners.median, recruits.median, None, *limits),
        diagnostics={"contrast": contrast, **posterior.diagnostics},
        chains=_CHAINS,
        residuals=series(drawn["residual"]),
        counts={
            "Run": series(drawn["N"], table.run),
            "Escapement": spawners,
            "Harvest": series(drawn["N"] - drawn["S"], harvest),
        },
        age_shares={
            data["fage"] + at: series(drawn["q"][:, :, at], observed)
            for at, observed in enumerate(seen_shares.T)
            if data["lage"] > data["fage"]
        },
    )


def _check_state_space(analysis: Analysis, spawners: Values, beta: Values) -> float:
    """Warn of a curve that the complete broods say little about, and return their contrast."""
    if len(spawners) < FEW_YEARS:
        message = (
            f"Few years: with {len(spawners)} complete broods (under {FEW_YEARS}), the curve is poorly known."
        )
        analysis.warn("few_years", message)
    counted = spawners[spawners > 0]
    contrast = float(counted.max() / counted.min()) if counted.size else 1.0
    if contrast < LOW_CONTRAST:
        message = f"Low contrast: the largest escapement is {contrast:.2f} times the smallest (under {LOW_CONTRAST})."
        analysis.warn("low_contrast", message)
    # The prior keeps beta above 0, so it cannot be tested against 0.
    # A normal posterior, cut off at 0 two SDs below its mean, has this ratio of quantiles.
    low, median = np.quantile(beta, [0.025, 0.5])
    if low < 0.15 * median:
        message = "No evidence of density dependence: beta's posterior reaches 0, so its prior limits S_msy."
        analysis.warn("no_density_dependence", message)
    return contrast
