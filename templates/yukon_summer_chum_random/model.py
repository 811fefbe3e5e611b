"""The Yukon summer chum model with its deviations as random effects, and both their SDs estimated.

The published model holds the recruitment and maturity deviations to a sum of zero and assumes their SDs. Here
they are independent and normal. The data file's two SDs are only starting values.
"""

from typing import Any

import autograd.numpy as np

from admbpy import Declarations, Run, Values
from admbpy.templates.yukon_summer_chum.model import BETA_SCALE, YukonSummerChum


class YukonSummerChumRandom(YukonSummerChum):
    """Yukon summer chum with random deviations, whose SDs are estimated"""

    name = "yukon_summer_chum_random"
    data_file = "yukon_summer_chum.dat"
    deviations_sum_to_zero = False

    def parameters(self, declare: Declarations) -> None:
        super().parameters(declare)
        for name in ("ln_Rdevs_re", "ln_madev_re"):
            declare.amend(name, random=True, centred=False, lower=None, upper=None)
        declare.number("ln_sd_R", start=np.log(self.recruitment_sd), phase=4)
        declare.number("ln_sd_ma", start=np.log(self.maturity_sd), phase=4)

    def objective(self, p: Values, run: Run) -> Any:
        f = super().objective(p, run)
        run.sdreport("sd_R", np.exp(p.ln_sd_R))
        run.sdreport("sd_ma", np.exp(p.ln_sd_ma))
        # As in the report: Hilborn's approximation, with no correction for the lognormal mean.
        run.likeprof("S_msy", p.ln_alpha / p.s_beta * BETA_SCALE * (0.5 - 0.07 * p.ln_alpha))
        return f

    def deviation_likelihoods(self, p: Values) -> tuple[Any, Any]:
        return normal(p.ln_Rdevs_re, p.ln_sd_R), normal(p.ln_madev_re, p.ln_sd_ma)


def normal(deviations: Any, ln_sd: Any) -> Any:
    """The negative log density, with its constant."""
    return np.sum(ln_sd + 0.5 * np.log(2 * np.pi) + 0.5 * deviations**2 * np.exp(-2 * ln_sd))
