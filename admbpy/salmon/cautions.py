"""Reasons to distrust a fit or a goal, in words for the biologist."""

from dataclasses import dataclass

import numpy as np

from admbpy.salmon.autocorrelation import acf
from admbpy.salmon.fits import CurveFit

LOW_CONTRAST = 4
FEW_YEARS = 15
SIGNIFICANCE = 0.05


@dataclass(frozen=True)
class Caution:
    """`code` is stable, for programs; `message` is for people."""

    code: str
    message: str

    def __str__(self) -> str:
        return self.message


def fit_cautions(fit: CurveFit) -> list[Caution]:
    """What stands between this fit and a goal. An empty list means that no check objected.

    Parameters
    ----------
    fit
        From `fit_ricker` or `fit_beverton_holt`.

    Returns
    -------
    list of Caution
    """
    found = []
    if fit.n_years < FEW_YEARS:
        message = f"Few years: with {fit.n_years} brood years (under {FEW_YEARS}), the curve is poorly known."
        found.append(Caution("few_years", message))
    if fit.contrast < LOW_CONTRAST:
        message = f"Low contrast: the largest escapement is {fit.contrast:.2f} times the smallest "
        found.append(
            Caution("low_contrast", message + f"(under {LOW_CONTRAST}), so S_msy is poorly determined.")
        )
    if fit.curve.beta <= 0:
        message = "No evidence of density dependence: recruits per spawner do not fall with density, "
        found.append(Caution("no_density_dependence", message + "so the curve has no S_msy."))
    elif fit.p_value >= SIGNIFICANCE:
        message = f"No evidence of density dependence: beta cannot be told from 0 (p = {fit.p_value:.2g}), "
        found.append(Caution("no_density_dependence", message + "so the data set no upper limit on S_msy."))
    if fit.durbin_watson_p < SIGNIFICANCE:
        message = (
            f"Autocorrelated residuals: the lag-one correlation is {acf(fit.residuals, 1, fit.years)[0]:.2f} "
            f"(Durbin-Watson {fit.durbin_watson:.2f}, p = {fit.durbin_watson_p:.2g}), so the "
            "intervals are too "
            "narrow. Fit the Ricker curve with AR(1) residuals."
        )
        found.append(Caution("autocorrelation", message))
    if fit.curve.ln_alpha <= 0:
        message = (
            f"Below replacement: alpha is {np.exp(fit.curve.ln_alpha):.2f}, so the median brood does not "
        )
        found.append(Caution("below_replacement", message + "replace itself at low escapement."))
    if fit.at_limit:
        message = (
            "phi is at its limit: productivity drifts and has no steady mean for a goal to rest on."
            if fit.ar1
            else "Unbounded alpha: recruits do not rise with escapement, so S_msy falls to 0."
        )
        found.append(Caution("at_limit", message))
    return found
