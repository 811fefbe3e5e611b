"""The log posterior of a spawner-recruit curve, given a brood table.

    ln(R[y] / S[y]) = ln alpha - crowding(beta S[y]) + e[y]

The residuals e are independent, AR(1), or a random walk about its own mean plus independent noise. The walk is
integrated out, so no state forms a funnel with its SD. Each `f` is minus a log density.
"""

from typing import Any

import autograd.numpy as anp
import numpy as np

from admbpy.model.data import DataSource
from admbpy.model.definition import Model, Run
from admbpy.model.parameters import Declarations, Values
from admbpy.salmon._arrays import Floats, Integers, as_steps
from admbpy.salmon.fits import MOST_PHI, MOST_SATURATION

PRODUCTIVITIES = ("constant", "ar1", "varying")
# Every prior is uniform, from 0 up to these. Those of ln alpha and of the escapements' mean have no ends.
MOST_SD = 10.0
MOST_CROWDING = 50.0  # a Ricker beta times the mean escapement


def walk_components(years: Integers) -> tuple[Floats, Floats]:
    """A random walk about its mean is a sum of independent waves. Return them, years by waves, and their variances."""
    differences = np.diff(np.eye(len(years)), axis=0) / np.sqrt(np.diff(as_steps(years)))[:, None]
    precisions, waves = np.linalg.eigh(differences.T @ differences)
    return waves[:, 1:], 1 / precisions[1:]


class SpawnerRecruitModel(Model):
    name = "spawner_recruit"
    confirm_gradient = False

    def data(self, read: DataSource) -> None:
        n = read.count("n")
        self.is_ricker = bool(read.integer("is_ricker"))
        self.productivity = PRODUCTIVITIES[read.integer("productivity")]
        self.years = read.array("years", n).astype(np.int64)
        self.ln_counts, self.ln_recruits = (
            np.log(read.array("spawners", n)),
            np.log(read.array("recruits", n)),
        )
        self.count_sd = np.sqrt(np.log1p(read.array("spawner_cv", n) ** 2))
        self.unit = float(np.exp(self.ln_counts).mean())

    def parameters(self, declare: Declarations) -> None:
        declare.number("z_ln_alpha")
        declare.number(
            "density", lower=0, upper=MOST_CROWDING if self.is_ricker else MOST_SATURATION, start=0.5
        )
        declare.number("sigma", lower=0, upper=MOST_SD, start=0.5)
        if self.productivity == "ar1":
            declare.number("phi", lower=-MOST_PHI, upper=MOST_PHI, start=0.2)
        elif self.productivity == "varying":
            declare.number("sigma_walk", lower=0, upper=MOST_SD, start=0.15)
        if self.count_sd.any():
            declare.number("mean_ln_S", start=self.ln_counts.mean())
            declare.number("sd_ln_S", lower=0, upper=MOST_SD, start=min(self.ln_counts.std(), MOST_SD / 2))
            declare.vector("z_S", len(self.years))

    def objective(self, p: Values, run: Run) -> Any:
        ln_S, f = self.spawners(p)
        beta = (p.density if self.is_ricker else p.density / (1 - p.density)) / self.unit
        crowding = beta * anp.exp(ln_S) if self.is_ricker else anp.log1p(beta * anp.exp(ln_S))
        uncrowded = self.ln_recruits - ln_S + crowding

        # ln alpha is measured from the residuals' mean in units of its SD, which grows as phi nears 1.
        phi = p.phi if self.productivity == "ar1" else 0.0
        spread = p.sigma / anp.sqrt((len(self.years) - 1) * (1 - phi) ** 2 + 1 - phi**2)
        ln_alpha = anp.mean(uncrowded) + spread * p.z_ln_alpha

        run.sdreport("ln_alpha", ln_alpha)
        run.sdreport("beta", beta)
        if self.count_sd.any():
            run.sdreport("S", anp.exp(ln_S))
        return f - anp.log(spread) + self.residuals(p, uncrowded - ln_alpha)

    def spawners(self, p: Values) -> tuple[Any, Any]:
        """True escapements are lognormal, and so are the counts about them. `z_S` is standardised given both."""
        if not self.count_sd.any():
            return self.ln_counts, 0.0
        variance = p.sd_ln_S**2 + self.count_sd**2
        on_count = p.sd_ln_S**2 / variance
        ln_S = (
            p.mean_ln_S
            + on_count * (self.ln_counts - p.mean_ln_S)
            + anp.sqrt(on_count) * self.count_sd * p.z_S
        )
        return ln_S, _normal(self.ln_counts - p.mean_ln_S, variance) + anp.sum(p.z_S**2) / 2

    def residuals(self, p: Values, e: Any) -> Any:
        if self.productivity == "ar1":
            carry = anp.array([p.phi ** int(gap) for gap in np.diff(as_steps(self.years))])
            stationary = p.sigma**2 / (1 - p.phi**2)
            return _normal(e[:1], stationary) + _normal(e[1:] - carry * e[:-1], stationary * (1 - carry**2))
        if self.productivity == "varying":
            waves, variances = walk_components(self.years)
            f_mean = _normal(anp.sum(e) / np.sqrt(len(self.years)), p.sigma**2)
            return f_mean + _normal(anp.dot(e, waves), p.sigma**2 + p.sigma_walk**2 * variances)
        return _normal(e, p.sigma**2)


def _normal(deviations: Any, variance: Any) -> Any:
    return anp.sum(deviations**2 / variance + anp.log(variance)) / 2
