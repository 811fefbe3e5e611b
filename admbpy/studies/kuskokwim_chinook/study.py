"""The department's 2022 run reconstruction for Kuskokwim River Chinook salmon, and its 2023 forecast."""

from dataclasses import asdict

import numpy as np
import pandas as pd

import admbpy
from admbpy import refits, salmon
from admbpy.studies import Study, percent, within
from admbpy.studies.kuskokwim_chinook import figures
from admbpy.templates.kuskokwim_chinook.model import KuskokwimChinook
from admbpy.templates.kuskokwim_chinook.table import HARVESTS

TITLE = "Kuskokwim River Chinook salmon run reconstruction (ADF&G 2022)"

_Z = 1.96
_WHOLE = within(0.5)
_STARTED_TOGETHER = {
    "total_run": ["log_trun"],
    "weir_scaling": ["log_wesc"],
    "aerial_scaling": ["log_aesc"],
    "catchability": ["log_q"],
    "coefficients_of_variation": ["log_cvw", "log_cva", "log_cvq"],
}


def run(study: Study) -> None:
    table = study.read("input_appendix_c.csv")
    inputs = table.set_index("Year").rename_axis("year")
    counts = inputs.filter(regex=r"^[wa]\.")
    fit = admbpy.fit(KuskokwimChinook, table)
    _table_1(study, counts.join(inputs[list(HARVESTS)]))
    runs, escapements = _table_2(study, fit, inputs.index)
    _uncertainty(study, runs, counts)
    names, implied = _table_3(study, fit, counts)
    _table_4(study, table)
    left_out = _leave_one_out(study, table, counts, runs).rename(index=names)
    _forecasts(study, runs.estimate)
    broods = _table_6(study, escapements.estimate)
    figures.draw_all(
        study, inputs, runs, escapements, counts.rename(columns=names), implied, left_out, broods
    )


def _table_1(study: Study, observations: pd.DataFrame) -> None:
    history = salmon.project_history(observations)
    study.table("table_1_observations", history)
    printed = study.read("published_table1_observations.csv", index="project")
    published = printed.stack().dropna()
    ours = history.stack().reindex(published.index)
    wrong = [("a.kis", "years"), ("a.kis", "average")]
    study.compare("Table 1", "Counts and harvests", published.drop(wrong), ours.drop(wrong), _WHOLE)
    reason = (
        "Appendix C4 has 28 Kisaralik surveys. Table 1's number and average are those of the 27 without 2011, "
        "though the published runs are reproduced only with it."
    )
    for cell in wrong:
        study.misprint("Table 1", f"Kisaralik, {cell[1]}", published[cell], ours[cell], reason)


def _limits(ln_run: pd.DataFrame) -> pd.DataFrame:
    steps = {"estimate": 0, "lower": -_Z, "upper": _Z}
    return pd.DataFrame({name: np.exp(ln_run.estimate + z * ln_run.sd) for name, z in steps.items()})


def _table_2(study: Study, fit: admbpy.Fit, years: pd.Index) -> tuple[pd.DataFrame, pd.DataFrame]:
    ln_run = fit["log_trun"].set_axis(years)
    runs = _limits(ln_run)
    escapements = runs.sub(fit.report["tcatch"], axis=0)
    published = study.read("published_table2_run_escapement.csv", index="year")
    text = study.read("published_text_values.csv", index="quantity").value
    ours = pd.DataFrame(index=years)
    for name, fish in (("run", runs), ("escapement", escapements)):
        columns = [name, f"{name}_lower", f"{name}_upper"]
        ours[columns] = fish.to_numpy()
    study.table("table_2_run_escapement", ours)

    of_run, of_escapement = ours.columns[:3], ours.columns[3:]
    study.compare("Table 2", "Run and limits", published[of_run], ours[of_run], percent(0.05))
    # Escapement is the run less a known harvest, so it is allowed the same number of fish.
    printed, found = (
        100 * table[of_escapement] / published[of_run].to_numpy() for table in (published, ours)
    )
    study.compare("Table 2", "Escapement and limits, % of the run's", printed, found, within(0.05))
    for name in ("run", "escapement"):
        study.compare(
            "Table 2", f"Mean {name}", text[f"mean_{name}"], ours[name].iloc[:-1].mean(), percent(0.05)
        )
    lower = (ours.escapement < ours.escapement.iloc[-1]).sum()
    study.compare(
        "Text", "Years with less escapement than the last", text["years_with_less_escapement"], lower
    )
    return runs.assign(cv=np.sqrt(np.expm1(ln_run.sd**2))), escapements


def _uncertainty(study: Study, runs: pd.DataFrame, counts: pd.DataFrame) -> None:
    text = study.read("published_text_values.csv", index="quantity").value
    cv, projects = 100 * runs.cv, counts.count(axis=1)
    study.table("uncertainty_by_year", pd.DataFrame({"cv": runs.cv, "projects": projects}))
    ours = [projects.iloc[-1], *projects.iloc[:-1].agg(["median", "min", "max"])]
    study.compare("Text", "Projects a year", text.filter(like="projects_"), ours)
    ours = [cv.iloc[:-1].mean(), cv.iloc[:-1].min()]
    study.compare("Text", "CV of the run, %", text[["percent_cv_mean", "percent_cv_lowest"]], ours, _WHOLE)
    reason = "The report does not say how it computes a CV. The SDs that give its printed limits give these."
    published = text[["percent_cv_last_year", "percent_cv_highest"]]
    study.not_reproducible("Text", "CV of the run, %", reason, published, [cv.iloc[-1], cv.iloc[:-1].max()])


def _table_3(study: Study, fit: admbpy.Fit, counts: pd.DataFrame) -> tuple[dict[str, str], pd.DataFrame]:
    """Returns each project's name, and the escapement that each count implies."""
    published = study.read("published_table3_parameters.csv", index="parameter")
    estimate, sd = fit.estimates[published.index], fit.sd[published.index]
    ours = pd.DataFrame({"estimate": estimate, "lower": estimate - _Z * sd, "upper": estimate + _Z * sd})
    reason = "Table 3's estimates are up to 0.025 from those that its own last column implies."
    study.consistent("Table 3", "Parameters", published[ours.columns], ours, within(0.03), reason=reason)

    scales = published.index[: counts.shape[1]]  # in the order of the table's columns
    names = {
        column: name if column.startswith("w.") else f"{name.removesuffix(' River')} aerial"
        for column, name in zip(counts.columns, published.project[scales], strict=True)
    }
    implied = pd.DataFrame(
        salmon.implied_escapement(counts, estimate[scales]), counts.index, list(names.values())
    )
    study.table("implied_escapement", implied)
    ours.insert(0, "project", published.project)
    ours["implied_escapement"] = implied.iloc[-1].set_axis(scales)
    study.table("table_3_parameters", ours.rename_axis("parameter"))
    printed = published.drainage_escapement_2022.dropna()
    study.compare(
        "Table 3", "Implied escapement", printed, ours.implied_escapement[printed.index], percent(0.05)
    )
    return names, implied


def _table_4(study: Study, table: pd.DataFrame) -> None:
    """Starts beyond a parameter's bounds, which most of the report's ranges reach, move to just inside them."""
    published = study.read("published_table4_starting_values.csv", index="parameter")
    starts = {}
    for group, parameters in _STARTED_TOGETHER.items():
        lowest, highest = published.loc[group, ["lowest_start", "highest_start"]]
        for value in np.linspace(lowest, highest, 3 if study.short else 100):
            starts[group, value] = dict.fromkeys(parameters, np.log(value) if group == "total_run" else value)
    data = admbpy.read_data(KuskokwimChinook, table)
    fits = refits.starting_values(KuskokwimChinook, data, starts=starts, hessian=False, workers=study.workers)
    study.require("Table 4", "Failed fits", len(fits.failed), at_most=0)

    runs = fits["Total Run"]
    gaps = (runs.iloc[1:] - runs.iloc[0]).abs()
    by_group = gaps.groupby([group for group, _ in starts], sort=False)
    ours = pd.DataFrame(
        {"average_difference": by_group.mean().mean(axis=1), "max_difference": by_group.max().max(axis=1)}
    )
    study.table("table_4_starting_values", ours.assign(starts=by_group.size()).rename_axis("parameter"))
    study.require("Table 4", "Largest change in any run, fish", ours.max_difference.max(), at_most=1)
    reason = (
        "These fractions of a fish measure where ADMB's optimiser stopped. The report's conclusion, that no start "
        "moves a run by one fish, is checked."
    )
    study.not_reproducible("Table 4", "Differences, fish", reason, published[ours.columns], ours)
    reason = "The average difference for catchability, 0.079, is printed as larger than the maximum, 0.014."
    printed, found = published.max_difference["catchability"], ours.max_difference["catchability"]
    study.misprint("Table 4", "Catchability", printed, found, reason)


def _leave_one_out(
    study: Study, table: pd.DataFrame, counts: pd.DataFrame, runs: pd.DataFrame
) -> pd.DataFrame:
    """The last run without each project: without its whole series, and without its last count alone."""
    active = counts.columns[counts.iloc[-1].notna()]
    whole = refits.leave_one_out(
        KuskokwimChinook, table, only=active if study.short else counts.columns, workers=study.workers
    )
    without_last = {name: table.assign(**{name: table[name].iloc[:-1]}) for name in active}
    last = refits.fit_each(KuskokwimChinook, without_last, workers=1)
    study.require("Figure 6", "Failed fits", len(whole.failed) + len(last.failed), at_most=0)

    def last_run(fits: refits.Refits) -> pd.DataFrame:
        rows = {
            name: fit.by_name["log_trun"].iloc[-1]
            for name, fit in fits.fits.items()
            if name in counts and fit.ok
        }
        return _limits(pd.DataFrame(rows).T)

    left_out = pd.concat(
        {"all years": last_run(whole), "last year": last_run(last)}, names=["left_out", "project"]
    )
    study.table("leave_one_out", left_out)
    inside = left_out.estimate.between(runs.lower.iloc[-1], runs.upper.iloc[-1]).all()
    study.compare(
        "Figure 6", "Every estimate is within the base model's limits", "yes", "yes" if inside else "no"
    )
    return left_out


def _forecasts(study: Study, runs: pd.Series) -> None:
    text = study.read("published_text_values.csv", index="quantity").value
    recent, whole = (salmon.prior_year_forecast(runs, window=window) for window in (7, None))
    study.table("forecast", pd.DataFrame([asdict(recent), asdict(whole)]))
    bounds = 5_000 * np.round(np.array([recent.lower, recent.upper]) / 5_000)
    study.compare("Text", "Forecast, to the nearest 5,000", text.filter(like="forecast_"), bounds)
    errors = [100 * recent.error, 100 * whole.error]
    study.compare("Text", "Forecast error, %", text.filter(like="percent_error_"), errors, _WHOLE)

    published = study.read("published_table5_pstar.csv", index="percent_below").run
    ours = pd.Series(
        salmon.p_star_forecast(runs).quantile(published.index / 100), published.index, name="run"
    )
    study.table("table_5_p_star", ours.to_frame())
    reason = "Our quantiles are up to about 1,200 fish from the printed ones, and the tolerance was set to cover that."
    study.consistent("Table 5", "P-star forecast, by % below", published, ours, within(2_000), reason=reason)


def _table_6(study: Study, escapements: pd.Series) -> pd.DataFrame:
    published = study.read("published_table6_brood_totals.csv", index="brood_year")
    broods = pd.DataFrame(
        {"escapement": escapements[published.index], "published_recruits": published.recruits}
    )
    broods["recruits_per_spawner"] = broods.published_recruits / broods.escapement
    study.table("table_6_broods", broods.rename_axis("brood_year"))
    table_2 = study.read("published_table2_run_escapement.csv", index="year").run[published.index]
    shares = 100 * published.escapement / table_2, 100 * broods.escapement / table_2
    study.compare("Table 6", "Escapement, % of the run", *shares, within(0.05))
    reason = (
        "The age compositions behind the returns are not printed. Our Table 6 and Figure 7 divide the published "
        "returns by our escapements, and say so."
    )
    study.not_reproducible("Table 6", "Returns", reason, published.recruits)
    printed = study.read("published_table6_recruits_per_spawner.csv", index="brood_year").recruits_per_spawner
    ours = broods.recruits_per_spawner[printed.index]
    study.compare("Table 6", "Recruits per spawner", printed, ours, within(0.01), reason=reason)
    return broods
