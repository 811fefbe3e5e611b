"""The fit to each assessment project and to the ages: RMSE, and Figures 3 to 7."""

from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd

import admbpy
from admbpy import salmon
from admbpy.studies import Study, within
from admbpy.studies.yukon_summer_chum import figures
from admbpy.templates.yukon_summer_chum import table
from admbpy.templates.yukon_summer_chum.model import YukonSummerChum

_LOWER_RIVER = {
    "obs_plt": "Pilot Station sonar",
    "obs_anvk": "Anvik sonar",
    "obs_w_andr": "Andreafsky east weir",
    "obs_a_andr_e": "Andreafsky east aerial",
    "obs_a_andr_w": "Andreafsky west aerial",
}


def compare(study: Study, fit: admbpy.Fit) -> None:
    stock, model = table.build(), fit.problem.model
    assert isinstance(model, YukonSummerChum)
    years = pd.Index(stock.years, name="year")
    weirs, aerials = list(map(_name, stock.weirs)), list(map(_name, stock.aerials))

    def by_project(series: Mapping[str, Any]) -> pd.DataFrame:
        rows = [*(series[key] for key in _LOWER_RIVER), *series["obs_wS"], *series["obs_aS"]]
        return pd.DataFrame(np.transpose(rows), years, [*_LOWER_RIVER.values(), *weirs, *aerials])

    observed = by_project(fit.data).replace(0, np.nan)
    escapement = fit["S"].estimate.to_numpy()
    expected = np.exp(by_project(model.ln_expected_counts(admbpy.Values(fit.parameters), escapement)))
    rmse = pd.Series({name: salmon.log_rmse(observed[name], expected[name]) for name in observed})
    study.table(
        "rmse_by_project", pd.DataFrame({"years": observed.count(), "rmse": rmse}).rename_axis("project")
    )
    text = study.read("published_text_values.csv", index="quantity").value
    reason = (
        "The report does not say which estimates its two RMSEs use. Ours use the best fit, whose likelihoods for "
        "these projects match Table 3; at the published posterior means they are 0.01 and 0.26."
    )
    study.not_reproducible("Text", "RMSE", reason, text.filter(like="rmse"), rmse.iloc[:2])

    ages = pd.DataFrame(fit.data["obs_age_p"].T, years, model.ages)
    fitted_ages = pd.DataFrame((fit.report["N_ta"] / fit.report["N_ta"].sum(axis=0)).T, years, model.ages)
    study.table("age_composition", ages.add_prefix("observed_").join(fitted_ages.add_prefix("expected_")))

    pilot, anvik = observed["Pilot Station sonar"], observed["Anvik sonar"]
    upriver = (pilot - anvik - fit.data["obs_H"][2:].sum(axis=0)).rename("Upriver escapement")
    early = years <= fit.data["tyear"]
    periods = {
        f"Pilot to {years[early][-1]}": pilot.where(early),
        f"Pilot from {years[~early][0]}": pilot.mask(early),
    }
    east = observed["Andreafsky east aerial"]
    pairs = [(observed["Andreafsky east weir"], east), (east, observed["Andreafsky west aerial"])]
    weir_fit, forks_fit, early_fit, late_fit = (
        x.corr(y) ** 2 for x, y in (*pairs, *((anvik, passage) for passage in periods.values()))
    )
    printed = text.filter(like="r_squared").rename(lambda name: name.removeprefix("r_squared_"))
    ours = [weir_fit, forks_fit, late_fit]
    study.compare("Figure 3", "R-squared", printed.drop("anvik_pilot_early"), ours, within(0.005))
    reason = "The printed counts give 0.834. The report does not say what else went into its early index."
    study.not_reproducible(
        "Figure 3", "R-squared, Anvik to 2002", reason, printed["anvik_pilot_early"], early_fit
    )
    figures.project_figures(
        study,
        lower_river=observed[list(_LOWER_RIVER.values())[1:]].assign(**periods),
        weirs=observed[weirs].join(upriver.where(upriver > 0)),
        aerials=observed[aerials].join(upriver.where(upriver > 0)),
        counts=(observed, expected),
        ages=(ages, fitted_ages),
    )


def _name(column: str) -> str:
    """`aerial_nulato_south` is "Nulato south aerial". Towers are listed with the weirs."""
    kind, *place = column.split("_")
    return " ".join([*place, "aerial" if kind == "aerial" else "ground"]).capitalize()
