"""Fitting a life-history model to returns by age: a reconstruction of Lessard's, in Hilborn et al. (2007)."""

from dataclasses import dataclass
from typing import TYPE_CHECKING

import numpy as np
from numpy.typing import ArrayLike

from admbpy.errors import InputError
from admbpy.salmon._arrays import MAX_YEARS, Floats, Integers, as_series, as_years, by_age
from admbpy.salmon.cautions import Caution
from admbpy.salmon.life_cycle import LifeCycle, Stages

if TYPE_CHECKING:
    from admbpy.inference.result import Fit

_LEAST_BROODS = 6


@dataclass(frozen=True, eq=False)
class LifeHistoryFit:
    cycle: LifeCycle
    years: Integers
    spawners: Floats
    entry_years: Integers  # of ocean entry, from the year after the first brood's
    deviations: Floats  # of log survival in those years; 0 where nothing has returned
    deviation_sds: Floats  # given the other estimates
    fit: "Fit"  # verdict, AIC, and estimates with their SDs
    cautions: tuple[Caution, ...]

    def returns_per_fry(self, *, bias_corrected: bool) -> Floats:
        """Broods by classes, at the survival estimated for each one's year of ocean entry.

        Parameters
        ----------
        bias_corrected
            True for the mean, and false for the median.
        """
        entry = np.arange(len(self.years))[:, None] + self.cycle.stages.fresh
        log_survival = self.deviations + bias_corrected * self.deviation_sds**2 / 2
        return self.cycle.adults_per_fry(bias_corrected=bias_corrected) * np.exp(log_survival[entry])


def fit_life_history(
    years: ArrayLike,
    spawners: ArrayLike,
    returns: ArrayLike,
    stages: Stages,
    *,
    survival_cv: float | None = 0.0,
) -> LifeHistoryFit:
    """Maximum likelihood for `returns`, which are consecutive brood years by the age classes of `stages`.

    `survival_cv` is the variation in ocean survival among years: 0 for constant survival, a number to hold
    it to that, or None to estimate it. A missing return is left out, and so is one of 0, which has no logarithm.

    Parameters
    ----------
    years, spawners
        Consecutive brood years, and the escapement of each.
    returns
        Fish by brood and age class.
    stages
        The age classes, and the survivals that are taken as known.
    survival_cv
        0, a number, or None.

    Returns
    -------
    LifeHistoryFit
    """
    from admbpy.salmon._life_history_model import LifeHistoryModel

    parents = as_series("spawners", spawners)
    when = as_years(years, len(parents))
    table = by_age("the table of returns", returns, len(parents))
    if (np.diff(when) != 1).any() or len(when) > MAX_YEARS:
        raise InputError(
            f"brood years must be consecutive, in order and at most {MAX_YEARS:,}; gaps may be NaN"
        )
    if table.shape[1] != len(stages.age_classes):
        raise InputError(f"returns have {table.shape[1]} columns for {len(stages.age_classes)} age classes")
    if survival_cv is not None and not 0 <= survival_cv < np.inf:
        raise InputError(f"survival_cv must be 0 or more, or None, not {survival_cv:g}")
    if survival_cv is None and table.shape[1] == 1:
        raise InputError("with one age class, varying survival cannot be told from error; give survival_cv")
    usable = (table > 0) & (parents[:, None] > 0)
    if not usable.any(axis=0).all():
        fresh, ocean = stages.age_classes[int(np.argmin(usable.any(axis=0)))]
        raise InputError(f"no fish of age {fresh}.{ocean} has returned; leave that class out")
    if usable.any(axis=1).sum() < _LEAST_BROODS:
        raise InputError(
            f"the model needs {_LEAST_BROODS} broods with returns, not {usable.any(axis=1).sum()}"
        )

    by_entry = np.full((2, len(when) + stages.fresh.max(), table.shape[1]), np.nan)
    broods, classes = np.nonzero(usable)
    by_entry[:, broods + stages.fresh[classes], classes] = parents[broods], table[broods, classes]
    fit = LifeHistoryModel(stages, by_entry[0], by_entry[1], survival_cv).estimate()
    found, derived = fit.parameters, fit.derived["estimate"]
    cycle = LifeCycle(
        stages=stages,
        fry_per_spawner=derived["fry_per_spawner"],
        fry_capacity=derived["fry_capacity"],
        smolting=found.get("smolting", ()),
        maturation=found.get("maturation", ()),
        survival_cv=float(np.sqrt(np.expm1(found["survival_variance"]))),
        class_sds=fit.report["class_sds"],
    )
    return LifeHistoryFit(
        cycle=cycle,
        years=when,
        spawners=parents,
        entry_years=when[0] + 1 + np.arange(by_entry.shape[1]),
        deviations=fit.report["deviations"],
        deviation_sds=np.sqrt(fit.report["deviation_variances"]),
        fit=fit,
        cautions=_cautions(fit, zeros=int((table == 0).sum())),
    )


def _cautions(fit: "Fit", zeros: int) -> tuple[Caution, ...]:
    side = fit.verdict.on_bound.get("saturation")
    found = {
        "failed_fit": (not fit.verdict.ok, f"The fit failed, so its rates cannot be used.\n{fit.verdict}"),
        "no_density_dependence": (
            side == "lower",
            "No evidence of density dependence: capacity is unbounded.",
        ),
        "at_limit": (side == "upper", "Fry per spawner is unbounded: returns do not rise with escapement."),
        "zero_counts": (
            zeros > 0,
            f"Returns of 0 were left out ({zeros}), which overstates their age classes.",
        ),
    }
    return tuple(Caution(code, message) for code, (applies, message) in found.items() if applies)
