"""Hamazaki and Conitz (2015): a run reconstruction with a Ricker curve inside it, and the goal that it gave."""

import warnings
from typing import Any

import numpy as np
import pandas as pd

import admbpy
from admbpy import Posterior, refits, salmon
from admbpy.studies import Study, Tolerance, percent, within
from admbpy.studies.yukon_summer_chum import figures, projects
from admbpy.templates.yukon_summer_chum.model import BETA_SCALE, YukonSummerChum

TITLE = "Yukon River summer chum salmon (Hamazaki and Conitz 2015)"

TABLE_3 = salmon.Conventions(s_msy="hilborn", bias_corrected=False)
POSTERIOR = salmon.Conventions(s_msy="hilborn", bias_corrected=True)

_UNMIXED = (
    "Tables 4 to 6 come from a chain that had not mixed: ADMB 13.2, run as the report describes, gives "
    "effective sample sizes under 10 for ln alpha, beta and phi. "
)
_WIDE = _UNMIXED + "The tolerances were set to cover the gap between that chain and a converged one."
_SPREAD = _UNMIXED + "Its SDs and limits cannot be matched, so ours are checked against an independent chain."
_SHORT_RUN_ERROR = 4  # per cent, in a limit of S_msy: about three Monte Carlo errors of the short form
_HIGH_PHI = 0.9
_NO_MEAN = (
    "S_eq has no posterior mean: the posterior reaches phi = 1, where the bias correction is infinite. The report's "
    f"chain has 0.60 as its upper limit for phi, so ours is the mean of the draws with phi below {_HIGH_PHI}."
)


def run(study: Study) -> None:
    study.note(f"Table 3: {TABLE_3}. Table 6, yields and the goal: {POSTERIOR}.")
    data = admbpy.read_data(YukonSummerChum)
    fit = admbpy.fit(YukonSummerChum, data)
    _table_3(study, data)
    _appendix_as_printed(study)
    projects.compare(study, fit)

    posterior = _sample(study, fit)
    _table_4(study, posterior)
    years = pd.RangeIndex(data["fyear"], data["lyear"] + 1, name="year")
    rates = data["obs_H"].sum(axis=0) / posterior["N"]
    _table_5(study, posterior, years)
    _harvest_rates(study, rates, years)
    curve = _curve(posterior["ln_alpha"], posterior["s_beta"], posterior["phi"], posterior["ln_Rdevs_re"])
    _table_6(study, curve)
    profiles, goal = _goal(study, curve, pd.Series(posterior["S"].mean(axis=0), years))
    figures.posterior_figures(study, posterior, years, data["lage"], rates, curve, POSTERIOR, profiles, goal)


def _sample(study: Study, fit: admbpy.Fit) -> Posterior:
    draws = 1_200 if study.short else 4_000
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", admbpy.AdmbWarning)  # they are printed with the study's notes
        posterior = admbpy.sample(fit, draws=draws, adapt_delta=0.95, seed=study.seed, workers=study.workers)
    for warning in posterior.warnings:
        study.note(f"Sampler, {4 * draws:,} draws: {warning}.")
    r_hat, effective_size, _ = posterior.parameter_measures.T
    study.require("Sampler", "Largest R-hat", r_hat.max(), at_most=1.01)
    study.require("Sampler", "Smallest effective size", effective_size.min(), at_least=400)
    return posterior


def _curve(
    ln_alpha: np.ndarray, s_beta: np.ndarray, phi: np.ndarray, deviations: np.ndarray
) -> salmon.Ricker:
    """The report's sigma is the root mean square of the recruitment deviations."""
    return salmon.Ricker(ln_alpha, s_beta / BETA_SCALE, np.sqrt(np.mean(deviations**2, axis=-1)), phi)


def _table_3(study: Study, data: dict[str, Any]) -> None:
    alternatives = {
        "baseline": data,
        "k50": data | {"efN": 2 * data["efN"]},
        "sd_1": data | {"SDRec": 1.0, "SDma": 1.0},
        "sd_025": data | {"SDRec": 0.25, "SDma": 0.25},
    }
    fits = refits.fit_each(YukonSummerChum, alternatives, workers=1)
    study.require("Table 3", "Failed fits", len(fits.failed), at_most=0)
    columns = {}
    for name, fit in fits.fits.items():
        p, (ages, recruits, maturity) = fit.parameters, fit.report["tf"]
        weir, east, west, pilot, anvik = fit.report["tfr"]
        curve = _curve(p["ln_alpha"], p["s_beta"], p["phi"], p["ln_Rdevs_re"])
        columns[name] = {
            "age_composition": ages,
            "andreafsky_weir": weir,
            "andreafsky_aerial": east + west,
            "pilot_station": pilot,
            "anvik_sonar": anvik,
            "ground_escapement": fit.report["tfw"].sum(),
            "aerial_escapement": fit.report["tfa"].sum(),
            "recruitment_deviation": recruits,
            "maturity_deviation": maturity,
            "total": fit.report["f"],
            "ln_alpha": curve.ln_alpha,
            "ln_alpha_corrected": curve.log_productivity(bias_corrected=True),
            "beta_1e7": 1e7 * curve.beta,
            "phi": curve.phi,
            "s_msy": salmon.reference_points(curve, TABLE_3).s_msy,
        }
    table = pd.DataFrame(columns).rename_axis("quantity")
    study.table("table_3_likelihood", table.assign(conventions=str(TABLE_3)))

    printed = study.read("published_table3_likelihood.csv", index="quantity")
    published, ours = printed.drop(index="s_msy").stack(), table.drop(index="s_msy").stack()
    wrong = ("andreafsky_aerial", "baseline")
    others = printed.baseline[:"maturity_deviation"].drop("andreafsky_aerial").sum()
    study.compare(
        "Table 3", "Likelihood and parameters", published.drop(wrong), ours.drop(wrong), within(0.01)
    )
    study.misprint(
        "Table 3",
        "Andreafsky aerial, baseline",
        published[wrong],
        ours[wrong],
        "The baseline's components add up to its printed total only if this one is about 16.75.",
        corrected=printed.baseline["total"] - others,
        tolerance=within(0.015),
    )
    reason = "Table 3's S_msy uses ln alpha without the bias correction, unlike equation 23 and Table 6."
    study.compare("Table 3", "S_msy", printed.loc["s_msy"], table.loc["s_msy"], within(1), reason=reason)


def _appendix_as_printed(study: Study) -> None:
    appendix = study.read("input_appendix_a_as_printed.csv", index="year")
    edits = study.read("input_edits.csv")
    for edit in edits[edits.column == "pilot_sd"].itertuples():  # blank in print, and the model needs it
        appendix.loc[edit.year, "pilot_sd"] = edit.used
    study.misprint(
        "Appendix A",
        "Objective for the data as printed",
        study.read("published_table3_likelihood.csv", index="quantity").baseline["total"],
        admbpy.fit(YukonSummerChum, appendix.reset_index(), hessian=False).objective,
        f"Appendix A is not the data that was fitted. The first author's public input file differs in {len(edits)} "
        "cells, mostly counts that were left out, and every other result here uses that file's values.",
    )


def _table_4(study: Study, posterior: Posterior) -> None:
    published = study.read("published_table4_posterior.csv", index="parameter")
    reference = study.read("hmc_posterior_summary.csv", index="parameter").loc[published.index]
    ours = posterior.table.loc[published.index].assign(cv=lambda table: table.sd / table["mean"])
    study.table("table_4_parameters", ours)
    scaled = published["mean"] / published.sd, ours["mean"] / published.sd
    study.consistent("Table 4", "Mean, in published SDs", *scaled, within(0.6), reason=_WIDE)
    for column, name in (("sd", "SD"), ("lower", "Lower limit"), ("upper", "Upper limit")):
        study.not_reproducible("Table 4", name, _SPREAD, published[column], ours[column])
    scaled = reference["mean"] / reference.sd, ours["mean"] / reference.sd
    study.check("Converged HMC", "Mean, in its SDs", *scaled, within(0.2))
    study.check("Converged HMC", "SD", reference.sd, ours.sd, percent(15))


def _table_5(study: Study, posterior: Posterior, years: pd.Index) -> None:
    published, ours = (
        study.read("published_table5_run_escapement.csv", index="year"),
        pd.DataFrame(index=years),
    )
    for name, draws in (("run", posterior["N"]), ("escapement", posterior["S"])):
        ours[name], ours[f"{name}_cv"] = draws.mean(axis=0), draws.std(axis=0) / draws.mean(axis=0)
        ours[f"{name}_lower"], ours[f"{name}_upper"] = np.quantile(draws, [0.025, 0.975], axis=0)
        study.consistent("Table 5", name.capitalize(), published[name], ours[name], percent(5), reason=_WIDE)
    study.consistent("Table 5", "CV of the run", published.run_cv, ours.run_cv, within(0.03), reason=_WIDE)
    study.not_reproducible(
        "Table 5", "CV of escapement", _SPREAD, published.escapement_cv, ours.escapement_cv
    )
    study.table("table_5_run_escapement", ours)


def _harvest_rates(study: Study, draws: np.ndarray, years: pd.Index) -> None:
    lower, upper = np.quantile(draws, [0.025, 0.975], axis=0)
    rates = pd.DataFrame({"harvest_rate": draws.mean(axis=0), "lower": lower, "upper": upper}, years)
    study.table("harvest_rates", rates)
    for row in study.read("published_harvest_rates.csv").itertuples():
        ours = 100 * rates.harvest_rate.loc[row.first_year : row.last_year].mean()
        # Half of the last printed digit, and the 5% that the runs are allowed.
        quantity = f"Harvest rate, %, {row.period}"
        study.consistent("Text", quantity, row.percent, ours, Tolerance(0.5, 0.05), reason=_WIDE)


def _table_6(study: Study, curve: salmon.Ricker) -> None:
    points = salmon.reference_points(curve, POSTERIOR)
    for note in points.notes:
        study.note(f"{note}.")
    draws = {
        "ln_alpha": curve.ln_alpha,
        "alpha": np.exp(curve.ln_alpha),
        "sigma_w": curve.log_productivity(bias_corrected=True) - curve.ln_alpha,
        "beta": curve.beta,
        "phi": curve.phi,
    } | points.as_dict()
    rows = {name: [np.mean(x), *np.quantile(x, [0.025, 0.5, 0.975])] for name, x in draws.items()}
    ours = pd.DataFrame(rows, ["mean", "lower", "median", "upper"]).T.rename_axis("quantity")
    ours.loc[["sigma_w", "s_eq", "msy", "r_max"], "mean"] = np.nan  # see _NO_MEAN
    typical = pd.Series({name: np.mean(x[curve.phi < _HIGH_PHI]) for name, x in draws.items()})
    ours[f"mean_where_phi_below_{_HIGH_PHI}"] = typical
    study.table("table_6_ricker", ours.assign(conventions=str(POSTERIOR)))

    published = study.read("published_table6_ricker.csv", index="quantity")
    mean, sd = published["mean"], study.read("published_table4_posterior.csv", index="parameter").sd
    for name, tolerance in {
        "ln_alpha": within(0.6 * sd["ln_alpha"]),
        "beta": within(0.6 * sd["s_beta"] / BETA_SCALE),
        "phi": within(0.6 * sd["phi"]),
        "s_msy": percent(3),
    }.items():
        study.consistent("Table 6", f"{name}, mean", mean[name], ours["mean"][name], tolerance, reason=_WIDE)
    study.consistent("Table 6", "s_eq, mean", mean["s_eq"], typical["s_eq"], percent(3), reason=_NO_MEAN)
    reason = "The printed alpha is close to exp of the mean ln alpha, and is compared with that."
    alpha = np.exp(ours["mean"]["ln_alpha"])
    study.consistent("Table 6", "alpha", mean["alpha"], alpha, percent(60 * sd["ln_alpha"]), reason=reason)
    printed, found = published[["lower", "upper"]], ours[["lower", "upper"]]
    tolerance = percent(10 + _SHORT_RUN_ERROR * study.short)
    study.consistent(
        "Table 6", "s_msy, limits", printed.loc["s_msy"], found.loc["s_msy"], tolerance, reason=_WIDE
    )
    rest = ["ln_alpha", "alpha", "beta", "phi", "s_eq"]
    study.not_reproducible("Table 6", "Other limits", _SPREAD, printed.loc[rest], found.loc[rest])
    reason = f"The report does not define sigma_w. Ours is the mean bias correction where phi is below {_HIGH_PHI}."
    study.not_reproducible("Table 6", "sigma_w", reason, mean["sigma_w"], typical["sigma_w"])


def _goal(
    study: Study, curve: salmon.Ricker, escapements: pd.Series
) -> tuple[list[salmon.Profile], salmon.GoalRange]:
    """The lower bound is where 80% of MSY has probability 0.7, and the upper is where 90% has."""
    grid = np.arange(0, 3_000_001, 10_000.0)
    profiles = [salmon.yield_profile(curve, POSTERIOR, grid, fraction=share) for share in (0.7, 0.8, 0.9)]
    ranges = [goal for profile in profiles if (goal := profile.range(0.7))]
    goal = salmon.GoalRange(ranges[1].lower, ranges[2].upper, "Goal", POSTERIOR)
    study.table("yield_profiles", pd.concat([profile.to_frame() for profile in profiles]))
    study.table("expected_yield", salmon.expected_yield(curve, POSTERIOR, grid, level=0.95).to_frame())
    rows = [vars(one) | {"conventions": str(POSTERIOR)} for one in (*ranges, goal)]
    study.table("goal_ranges", pd.DataFrame(rows))

    text = study.read("published_text_values.csv", index="quantity").value
    published = text[["goal_lower", "goal_upper"]]
    study.consistent("Text", "Goal", published, [goal.lower, goal.upper], percent(10), reason=_WIDE)
    status = salmon.GoalRange(*published).status(escapements)
    study.compare("Text", "Years below the published goal", text["years_below_goal"], status.count("below"))
    study.table(
        "escapement_status", pd.DataFrame({"escapement": escapements, "against_published_goal": status})
    )
    return profiles, goal
