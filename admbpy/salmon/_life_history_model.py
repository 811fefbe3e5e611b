"""The life-history model's likelihood, with the yearly survival deviations integrated out exactly."""

from typing import Any, NoReturn

import autograd.numpy as anp
import numpy as np

from admbpy.inference.fitting import FitSettings, run_phases
from admbpy.inference.result import Fit
from admbpy.model.data import NamedData
from admbpy.model.definition import Model, Run
from admbpy.model.parameters import Declarations, Values
from admbpy.model.problem import Problem
from admbpy.salmon._arrays import Floats
from admbpy.salmon.life_cycle import Stages


class LifeHistoryModel(Model):
    """`spawners` and `returns` are years of ocean entry by classes, with NaN where there is no return.

    The curve is estimated as its height at the mean escapement, and its `saturation` there: 0 for a straight
    line and 1 for a flat one. Unlike slope and capacity, these stay finite and nearly uncorrelated.
    """

    name = "life_history"

    def __init__(self, stages: Stages, spawners: Floats, returns: Floats, survival_cv: float | None) -> None:
        self.stages, self.survival_cv = stages, survival_cv
        self.seen = np.isfinite(returns).astype(float)
        self.unit = float(np.nanmean(spawners[self.seen == 1]))
        self.spawners = np.where(self.seen == 1, spawners / self.unit, 1.0)
        self.log_ratio = np.nan_to_num(np.log(returns / spawners))
        typical = np.nanmean(returns, axis=0)
        self.log_rarity = np.log(typical.max() / typical)
        self.start = float(np.log(typical.sum() / self.unit))

    def parameters(self, declare: Declarations) -> None:
        declare.number("ln_productivity", start=self.start)
        declare.number("saturation", lower=0, upper=0.999, start=0.5)
        for name, ages in (("smolting", self.stages.fresh), ("maturation", self.stages.ocean)):
            if np.ptp(ages):
                declare.vector(name, np.unique(ages)[:-1].tolist(), lower=0, upper=1, start=0.4)
        declare.number("sigma", lower=0.001, upper=5, start=0.5)
        # Classes of about the same size say nothing about how the SD grows with rarity.
        if self.log_rarity.max() > np.log(2):
            declare.number("rarity_power", lower=-1, upper=2, start=0.25)
        else:
            declare.fixed("rarity_power", 0.0)
        if self.survival_cv is None:
            declare.number("survival_variance", lower=0, upper=4, start=0.1)
        else:
            declare.fixed("survival_variance", np.log1p(self.survival_cv**2))

    def objective(self, p: Values, run: Run) -> Any:
        per_fry = anp.array(
            self.stages.adults_per_fry(getattr(p, "smolting", ()), getattr(p, "maturation", ()))
        )
        crowding = anp.log(1 - p["saturation"] + p["saturation"] * self.spawners)
        residuals = self.log_ratio - (p["ln_productivity"] + anp.log(per_fry / anp.sum(per_fry)) - crowding)
        sds = p["sigma"] * anp.exp(p["rarity_power"] * self.log_rarity)

        # One year's residuals share a deviation, so their covariance is diagonal plus a constant.
        weights = self.seen / sds**2
        pull = anp.sum(weights * residuals, axis=1)
        inflation = 1 + p["survival_variance"] * anp.sum(weights, axis=1)
        deviations = p["survival_variance"] * pull / inflation
        squares = anp.sum(weights * residuals**2) - anp.sum(deviations * pull)
        log_determinant = anp.sum(self.seen * anp.log(2 * np.pi * sds**2)) + anp.sum(anp.log(inflation))

        ln_alpha = p["ln_productivity"] - anp.log(1 - p["saturation"])
        run.sdreport("ln_alpha", ln_alpha)
        run.sdreport("fry_per_spawner", anp.exp(ln_alpha) / anp.sum(per_fry))
        run.sdreport(
            "fry_capacity", anp.exp(p["ln_productivity"]) * self.unit / (p["saturation"] * anp.sum(per_fry))
        )
        run.report("class_sds", sds)
        run.report("deviations", deviations)
        run.report("deviation_variances", p["survival_variance"] / inflation)
        return (squares + log_determinant) / 2

    def estimate(self) -> Fit:
        *_, last = run_phases(Problem.prepare(self, NamedData({}, _no_files)), FitSettings())
        return Fit.of(last)


def _no_files(name: str) -> NoReturn:
    raise LookupError(f"the life-history model holds its own data, and cannot open {name}")
