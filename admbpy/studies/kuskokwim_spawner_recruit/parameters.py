"""Table 2, and the reference points in the text."""

from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd

from admbpy import salmon
from admbpy.studies import Study, percent, within
from admbpy.templates.kuskokwim_spawner_recruit.posterior import StockPosterior

_LIMITS = ["lower_95", "upper_95"]
# For a median and for its limits. But for phi, the first is about three Monte Carlo errors of the report's chains.
_TOLERANCES = {
    "ln_alpha": (within(0.05), within(0.1)),
    "alpha": (percent(5), percent(10)),
    "beta_times_1e5": (within(0.045), within(0.06)),
    "phi": (within(0.11), within(0.12)),
    "sigma": (within(0.02), within(0.02)),
    "pi": (within(0.005), within(0.005)),
    "s_msy": (percent(3), percent(5)),
    "s_max": (percent(4), percent(5)),
    "s_eq": (percent(3), percent(5)),
    "msy": (percent(4), percent(8)),
}
_SIGMA = "The row of Table 2 that is labelled sigma squared holds sigma."
_JUDGED = "The tolerance was set to cover the gaps seen between samplers, and not from a Monte Carlo error."
_BROODS = "The regression's broods, 1976 to 2005, were chosen because they give the printed values."
_D = (
    "Gibbs sampling, which the report used, does not settle D's limits: in 120,000 iterations of JAGS its "
    "effective sample size is 4."
)
_A2 = (
    "Gibbs sampling, which the report used, mixes worst for alternative 2: JAGS has effective sample sizes under "
    "70 for the curve's parameters, too few for a 95% limit. Ours are checked against an independent sampler."
)


def _summary(draws: Mapping[str, Any]) -> pd.DataFrame:
    rows = {name: np.quantile(x, [0.5, 0.025, 0.975], method="inverted_cdf") for name, x in draws.items()}
    return pd.DataFrame(rows, ["estimate", *_LIMITS]).T


def _of_curve(curve: salmon.Curve) -> dict[str, Any]:
    alpha, beta = np.exp(curve.ln_alpha), 1e5 * curve.beta
    return {"ln_alpha": curve.ln_alpha, "alpha": alpha, "beta_times_1e5": beta, "sigma": curve.sigma}


def table_2(
    study: Study, posteriors: dict[str, StockPosterior], regression: salmon.CurveFit, resampled: salmon.Curve
) -> None:
    tables = {}
    for model, posterior in posteriors.items():
        maturity = {f"pi_{k}": draws for k, draws in enumerate(posterior.draws["pi"].T, 1)}
        others = {"phi": posterior.curve.phi, "d": posterior.draws["D"]}
        tables[model] = _summary(_of_curve(posterior.curve) | others | maturity)
    tables["tsr"] = _summary(_of_curve(resampled)).assign(estimate=pd.Series(_of_curve(regression.curve)))
    ours = pd.concat(tables, names=["model", "parameter"])
    study.table("table_2_parameters", ours)

    published = study.read("published_table2_parameters.csv", index=["model", "parameter"])
    published = published.rename(index={"sigma_r_squared": "sigma"}).reindex(ours.index)
    _misprints(study, published.loc["bss"], ours.loc["bss"])
    _sampled(study, published.drop(index="tsr", level="model"), ours)
    printed, found = published.loc["tsr"], ours.loc["tsr"]
    # On the log scale one tolerance serves alpha too.
    printed, found = (
        t.drop(index="alpha").T.assign(log_of_alpha=np.log(t.loc["alpha"])).T for t in (printed, found)
    )
    study.consistent("Table 2", "Regression", printed.estimate, found.estimate, within(0.01), reason=_BROODS)
    study.consistent(
        "Table 2", "Regression, limits", printed[_LIMITS], found[_LIMITS], within(0.03), reason=_BROODS
    )


def _sampled(study: Study, published: pd.DataFrame, ours: pd.DataFrame) -> None:
    hmc = study.read("hmc_posterior_summary.csv", index=["model", "parameter"]).rename(
        index={"sigma_r": "sigma"}
    )
    names = published.index.get_level_values("parameter").str.replace(r"_\d$", "", regex=True)
    for name, rows in published.groupby(names, sort=False):
        found = ours.loc[rows.index]
        if name == "d":
            study.consistent("Table 2", "D", rows.estimate, found.estimate, percent(30), reason=_JUDGED)
            study.not_reproducible("Table 2", "D, limits", _D, rows[_LIMITS], found[_LIMITS])
            study.check("Other HMC", "D", hmc["median"][rows.index], found.estimate, percent(10))
            continue
        (of_median, of_limits), reason = _TOLERANCES[name], _SIGMA if name == "sigma" else ""
        if name == "phi":
            study.consistent("Table 2", name, rows.estimate, found.estimate, of_median, reason=_JUDGED)
        else:
            study.compare("Table 2", name, rows.estimate, found.estimate, of_median, reason=reason)
        limits = rows[_LIMITS].stack().drop(("bss", "ln_alpha", "lower_95"), errors="ignore")  # the misprint
        our_limits, quantity = found.stack()[limits.index], f"{name}, limits"
        loose = (limits.index.get_level_values("model") == "bss_a2") & (name != "pi")
        study.consistent("Table 2", quantity, limits[~loose], our_limits[~loose], of_limits, reason=_JUDGED)
        if loose.any():
            study.not_reproducible("Table 2", quantity, _A2, limits[loose], our_limits[loose])
            study.check("Other HMC", quantity, hmc.stack()[limits.index[loose]], our_limits[loose], of_limits)


def _misprints(study: Study, published: pd.DataFrame, ours: pd.DataFrame) -> None:
    study.misprint(
        "Table 2",
        "ln_alpha, lower limit",
        published.lower_95["ln_alpha"],
        ours.lower_95["ln_alpha"],
        "The baseline's lower limit for alpha is 4.58, whose logarithm is 1.52.",
        corrected=np.log(published.lower_95["alpha"]),
        tolerance=_TOLERANCES["ln_alpha"][1],
    )
    text = study.read("published_text_values.csv", index="quantity").estimate
    study.misprint(
        "Text",
        "beta",
        text["beta"],
        1e-5 * ours.estimate["beta_times_1e5"],
        "The text gives beta as 1.13e-6. Table 2, and the text's own S_max, have 1.13e-5.",
        corrected=1e-5 * published.estimate["beta_times_1e5"],
        tolerance=percent(4),
    )
    reason = "The text gives phi as 0.34 and Table 2 as 0.304, with the same limits."
    study.misprint("Text", "phi", text["phi"], ours.estimate["phi"], reason)


def reference_points(study: Study, curves: dict[str, salmon.Curve], conventions: salmon.Conventions) -> None:
    tables = {}
    for model, curve in curves.items():
        points = salmon.reference_points(curve, conventions)
        tables[model] = _summary(points.as_dict() | {"yield_at_s_max": points.r_max - points.s_max})
        for note in points.notes if model == "bss" else ():
            study.note(f"Baseline: {note}.")
    table = pd.concat(tables, names=["model", "quantity"])
    study.table("reference_points", table.assign(conventions=str(conventions)))

    ours = tables["bss"]
    text = study.read("published_text_values.csv", index=["model", "quantity"]).loc["bss"]
    published = text.set_axis(ours.columns, axis=1)
    for name in ("s_msy", "s_max", "s_eq", "msy"):
        of_median, of_limits = _TOLERANCES[name]
        study.compare("Text", name, published.estimate[name], ours.estimate[name], of_median)
        limits = published.loc[name, _LIMITS], ours.loc[name, _LIMITS]
        study.consistent("Text", f"{name}, limits", *limits, of_limits, reason=_JUDGED)
    reason = (
        "The report does not define its yield at S_max. Ours is each draw's yield at its own S_max; the printed "
        "interval is closer to that of the yield at one fixed escapement."
    )
    study.not_reproducible(
        "Text", "Yield at S_max", reason, published.loc["yield_at_s_max"], ours.loc["yield_at_s_max"]
    )

    jags = study.read("jags_posterior_summary.csv", index=["model", "parameter"])["median"]
    cells = [
        (model, name) for model in curves if model != "tsr" for name in ("s_msy", "s_max", "s_eq", "msy")
    ]
    study.check("JAGS", "Reference points", jags[cells], table.estimate[cells], percent(3))
