"""The bundled state-space model, fitted to a table for `admbpy goal`."""

import sys
import warnings
from dataclasses import dataclass

import numpy as np

from admbpy.errors import AdmbWarning
from admbpy.salmon import Caution, Curve
from admbpy.salmon.cautions import FEW_YEARS, LOW_CONTRAST
from admbpy.stocks.goal_table import GoalTable, Values
from admbpy.templates.kuskokwim_spawner_recruit.posterior import sample_stock
from admbpy.templates.kuskokwim_spawner_recruit.table import model_data


@dataclass(frozen=True)
class StateSpaceFit:
    curve: Curve
    spawners: Values  # draws by years
    recruits: Values  # likewise, NaN for the broods that have not finished returning
    diagnostics: dict[str, float]
    notes: list[str]
    cautions: list[Caution]


def fit_state_space(table: GoalTable, draws: int, seed: int) -> StateSpaceFit:
    data, notes, assumptions = model_data(table, table.harvests, table.harvest_cvs)
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", AdmbWarning)  # they become cautions
        posterior = sample_stock(data, draws=draws, seed=seed, progress=sys.stderr.isatty())
    cautions = [Caution("not_converged", f"Do not rely on these results: {p}.") for p in posterior.problems]
    cautions += [Caution("assumed", f"Assumed: {assumption}.") for assumption in assumptions]

    complete = table.years + data["lage"] <= table.years[-1]
    if complete.sum() < FEW_YEARS:
        message = f"Few years: with {complete.sum()} complete broods (under {FEW_YEARS}), the curve is poorly known."
        cautions.append(Caution("few_years", message))
    counted = table.spawners[complete & (table.spawners > 0)]
    contrast = float(counted.max() / counted.min()) if counted.size else 1.0
    if contrast < LOW_CONTRAST:
        message = f"Low contrast: the largest escapement is {contrast:.2f} times the smallest (under {LOW_CONTRAST})."
        cautions.append(Caution("low_contrast", message))
    # The prior keeps beta above 0, so it cannot be tested against 0.
    # A normal posterior, cut off at 0 two SDs below its mean, has this ratio of quantiles.
    low, median = np.quantile(posterior.curve.beta, [0.025, 0.5])
    if low < 0.15 * median:
        message = "No evidence of density dependence: beta's posterior reaches 0, so its prior limits S_msy."
        cautions.append(Caution("no_density_dependence", message))

    recruits = np.where(complete, posterior.recruits, np.nan)
    diagnostics = {"contrast": contrast, **posterior.diagnostics}
    return StateSpaceFit(posterior.curve, posterior.draws["S"], recruits, diagnostics, notes, cautions)
