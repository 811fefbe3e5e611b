"""Hamazaki et al. (2012): a Bayesian state-space Ricker model, the traditional regression, and the goals."""

import numpy as np
import pandas as pd

from admbpy import salmon
from admbpy.studies import Study, within
from admbpy.studies.kuskokwim_spawner_recruit import figures, inputs, parameters
from admbpy.templates.kuskokwim_spawner_recruit.posterior import (
    MOST_DIVERGENT,
    MOST_R_HAT,
    StockPosterior,
    sample_stock,
)

TITLE = "Kuskokwim River Chinook salmon spawner-recruit analysis (Hamazaki et al. 2012)"

CONVENTIONS = salmon.Conventions(s_msy="hilborn", bias_corrected=True)

# For each model: the factor on the runs' printed CVs, and the ages' sample size if it is not as printed.
_MODELS = {"bss": (2, None), "bss_a1": (1, None), "bss_a2": (2, 100), "bss_a3": (1, 100)}
_LAST_REGRESSION_BROOD = 2005
_GRID = np.arange(0, 300_001, 200.0)
_GRID_STEP = 2_000  # of the report's profiles
_SHORT_RUN_ERROR = 1_000  # in a profile's range: about three Monte Carlo errors of the short form


def run(study: Study) -> None:
    study.note(f"Table 2's alpha is not bias-corrected. Reference points and profiles: {CONVENTIONS}.")
    table = inputs.stock_table(study).set_index("year")
    observed = pd.DataFrame(
        {"run": table.run, "harvest": table.harvest_commercial + table.harvest_subsistence}
    )
    observed["escapement"] = observed.run - observed.harvest
    _describe_data(study, observed)

    posteriors = {name: _sample(study, name) for name in (["bss"] if study.short else _MODELS)}
    broods, regression = _regression(study, observed)
    resampled = salmon.bootstrap(regression, 20_000, seed=study.seed)
    parameters.table_2(study, posteriors, regression, resampled)
    curves = {name: posterior.curve for name, posterior in posteriors.items()} | {"tsr": resampled}
    parameters.reference_points(study, curves, CONVENTIONS)
    profiles = _profiles(study, curves)
    _states(study, posteriors["bss"])
    goal, shares = _tributaries(study, observed.escapement)
    figures.draw_all(
        study,
        observed,
        table.cv_run / 2,
        broods,
        posteriors["bss"],
        curves,
        CONVENTIONS,
        profiles,
        goal,
        shares,
    )


def _describe_data(study: Study, observed: pd.DataFrame) -> None:
    text = study.read("published_text_values.csv", index="quantity")
    spawners, rate = observed.escapement.loc[:2007], 100 * observed.harvest / observed.run
    extremes = text.loc["escapement_range_1976_2007", ["lower", "upper"]]
    study.compare("Text", "Range of escapements", extremes, [spawners.min(), spawners.max()], within(1))
    contrast = spawners.max() / spawners.min()
    study.compare("Text", "Contrast", text.estimate["escapement_contrast"], contrast, within(0.05))
    study.compare("Text", "Escapement in 2000", text.estimate["escapement_2000"], spawners[2000], within(1))
    printed = text.loc["pct_harvest_rate", ["estimate", "lower", "upper"]]
    study.compare("Text", "Harvest rate, %", printed, rate.agg(["mean", "min", "max"]), within(0.5))
    study.compare("Text", "Mean run", text.estimate["mean_run"], observed.run.mean(), within(500))


def _sample(study: Study, name: str) -> StockPosterior:
    draws = 6_000 if study.short else 40_000 if name == "bss" else 12_000
    table = inputs.stock_table(study, *_MODELS[name])
    posterior = sample_stock(table, draws=draws, seed=study.seed, workers=study.workers)
    found = posterior.diagnostics
    study.require("Sampler", f"{name}: largest R-hat", found["r_hat"], at_most=MOST_R_HAT)
    study.require("Sampler", f"{name}: share divergent", found["divergent"], at_most=MOST_DIVERGENT)
    study.require("Sampler", f"{name}: smallest effective size", found["effective_size"], at_least=400)
    return posterior


def _regression(study: Study, observed: pd.DataFrame) -> tuple[pd.DataFrame, salmon.CurveFit]:
    study.note(
        "The report does not print the regression's brood table. Ours uses every age, the mean composition for "
        f"years without one, and broods to {_LAST_REGRESSION_BROOD}, scaling up those that are incomplete."
    )
    ages = inputs.by_total_age(study.read("input_age_composition.csv", index="year").filter(like="pct_age"))
    runs = salmon.run_by_age(observed.run, ages, unaged="mean")
    table = salmon.brood_table(
        observed.index, observed.escapement, runs, ages.columns, fill="scale"
    ).to_frame()
    broods = table.set_index("brood_year").loc[:_LAST_REGRESSION_BROOD]
    study.table("brood_table", broods)
    return broods, salmon.fit_ricker(broods.spawners, broods.recruits, broods.index)


def _profiles(study: Study, curves: dict[str, salmon.Curve]) -> list[salmon.Profile]:
    """Returns the baseline's profiles of yield and of recruitment."""
    kinds = {"yield": salmon.yield_profile, "recruit": salmon.recruitment_profile}
    text = study.read("published_text_values.csv", index=["model", "quantity"])[["lower", "upper"]]
    profiles, rows = {}, []
    for model, curve in curves.items():
        for kind, function in kinds.items():
            profiles[model, kind] = function(curve, CONVENTIONS, _GRID)
            goal = profiles[model, kind].range(0.9)
            ours = [goal.lower, goal.upper] if goal else [np.nan, np.nan]
            rows.append((model, profiles[model, kind].target, 0.9, *ours, str(CONVENTIONS)))
            if (key := (model, f"{kind}_profile_90_range")) not in text.index:
                continue
            quantity = f"{model}: range for {profiles[model, kind].target}"
            if model == "tsr":
                reason = (
                    "The report calls this range approximate, and does not print the brood table behind it."
                )
                study.not_reproducible("Text", quantity, reason, text.loc[key], ours)
            else:
                study.compare(
                    "Text", quantity, text.loc[key], ours, within(_GRID_STEP + _SHORT_RUN_ERROR * study.short)
                )
    columns = ["model", "target", "probability", "lower", "upper", "conventions"]
    study.table("profile_ranges", pd.DataFrame(rows, columns=columns))
    baseline = [profiles["bss", kind] for kind in kinds]
    study.table("profiles", pd.concat([profile.to_frame() for profile in baseline]))
    expected = salmon.expected_yield(curves["bss"], CONVENTIONS, _GRID[::10], level=0.95)
    study.table("expected_yield", expected.to_frame())
    return baseline


def _states(study: Study, posterior: StockPosterior) -> None:
    series = {"run": ("N", posterior.years), "escapement": ("S", posterior.years)}
    tables = {
        quantity: pd.DataFrame(
            np.quantile(posterior.draws[name], [0.5, 0.025, 0.975], axis=0).T,
            years,
            ["median", "lower", "upper"],
        )
        for quantity, (name, years) in (series | {"recruits": ("R", posterior.broods)}).items()
    }
    states = pd.concat(tables, names=["quantity", "year"])
    study.table("states", states)
    jags = study.read("jags_baseline_states.csv", index=["quantity", "year"])
    width = jags.upper_95 - jags.lower_95  # about four SDs. JAGS's own error is about 0.02 of it.
    scaled = jags["median"] / width, states["median"].reindex(jags.index) / width
    study.check("JAGS", "Median of each state, in interval widths", *scaled, within(0.075))


def _tributaries(study: Study, escapement: pd.Series) -> tuple[salmon.GoalRange, pd.DataFrame]:
    """The drainage goal was a committee's choice, so it is an input here. Returns it, and each weir's shares."""
    published = study.read("published_table3_tributary_goals.csv", index="system")
    bounds = ["recommended_lower", "recommended_upper"]
    lower, upper = published.loc["kuskokwim", bounds]
    goal = salmon.GoalRange(lower, upper, "Recommended goal")
    weirs = study.read("input_weir_counts_2022_vintage.csv", index="year").reindex(escapement.index)
    shares = pd.Series(salmon.tributary_shares({name: weirs[name] for name in weirs}, escapement))
    printed_shares = published.pct_of_escapement[shares.index]
    reason = "The report does not print its weir counts. These are the department's, as revised up to 2022."
    study.consistent("Table 3", "% of the drainage", printed_shares, 100 * shares, within(0.3), reason=reason)

    def goals(shares: pd.Series) -> pd.DataFrame:
        ranges = [salmon.tributary_goal(goal, share).rounded(100, "up") for share in shares]
        return pd.DataFrame([(one.lower, one.upper) for one in ranges], shares.index, ["lower", "upper"])

    ours = goals(shares).assign(pct_of_escapement=100 * shares)
    study.table("table_3_tributary_goals", ours.rename_axis("system"))
    printed = published.loc[shares.index, bounds].dropna()
    reason = "This tests the rule alone: the printed share times the drainage's goal, rounded up to 100 fish."
    study.compare("Table 3", "Goals", printed, goals(printed_shares[printed.index] / 100), reason=reason)
    reason = "The report does not print the counts or the habitat areas behind these."
    others = published[["habitat_s_msy", "percentile_lower", "percentile_upper"]].dropna()
    study.not_reproducible("Table 3", "Habitat S_msy and percentile goals", reason, others)
    return goal, weirs.div(escapement, axis=0)
