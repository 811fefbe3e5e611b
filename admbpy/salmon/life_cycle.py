"""The rates of a salmon's life cycle. The equations are in docs/life-history-model.md."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from admbpy.errors import InputError
from admbpy.salmon._arrays import Floats, as_floats, as_series, require_count
from admbpy.salmon.brood import MAX_AGE
from admbpy.salmon.curves import BevertonHolt


@dataclass(frozen=True)
class Stages:
    """A stock's age classes, and the survivals that returns by age cannot tell from its other rates.

    A class is (winters in fresh water, winters at sea), as in the European age 1.2. `ocean_survival` has a
    value for each year at sea, and may not fall. `freshwater_survival` is for each winter as a parr.
    """

    age_classes: Sequence[tuple[int, int]]
    ocean_survival: Sequence[float]
    freshwater_survival: float = 1.0

    def __post_init__(self) -> None:
        classes = as_floats("age classes", self.age_classes)
        if classes.ndim != 2 or classes.shape[1] != 2 or len(np.unique(classes, axis=0)) != len(classes):
            raise InputError("age classes must be distinct pairs of (freshwater winters, ocean winters)")
        for fresh, ocean in classes:
            require_count("a freshwater age", fresh, least=0, most=MAX_AGE)
            require_count("an ocean age", ocean, most=MAX_AGE)
        survival = as_series("ocean survival", self.ocean_survival, int(classes[:, 1].max()))
        if not (np.all((survival > 0) & (survival <= 1)) and 0 < self.freshwater_survival <= 1):
            raise InputError("each survival must be above 0 and at most 1")
        if (np.diff(survival) < 0).any():
            raise InputError("ocean survival may not fall from one year at sea to the next")

    @property
    def fresh(self) -> np.ndarray:
        return np.array(self.age_classes, dtype=int)[:, 0]

    @property
    def ocean(self) -> np.ndarray:
        return np.array(self.age_classes, dtype=int)[:, 1]

    @property
    def total_ages(self) -> np.ndarray:
        return self.fresh + self.ocean + 1

    def adults_per_fry(self, smolting: Any, maturation: Any) -> list[Any]:
        """By class. Plain arithmetic alone, so that the rates may be numbers under differentiation.

        Parameters
        ----------
        smolting, maturation
            The chances of leaving fresh water and of maturing, at each age but the last.
        """
        leave, mature = _exit_chances(smolting, self.fresh), _exit_chances(maturation, self.ocean)
        at_sea = np.cumprod(self.ocean_survival)
        return [
            leave[fresh] * mature[ocean] * float(self.freshwater_survival**fresh * at_sea[ocean - 1])
            for fresh, ocean in zip(self.fresh, self.ocean, strict=True)
        ]


def _exit_chances(rates: Any, ages: np.ndarray) -> dict[int, Any]:
    """The chance of leaving at each age, from the chance of leaving if still there. The oldest all leave."""
    *younger, oldest = np.unique(ages)
    if len(rates) != len(younger):
        raise InputError(
            f"ages {np.unique(ages).tolist()} need {len(younger)} rates, one for each but the last"
        )
    chances, staying = {}, 1.0
    for index, age in enumerate(younger):
        chances[age], staying = staying * rates[index], staying * (1 - rates[index])
    return chances | {oldest: staying}


@dataclass(frozen=True, eq=False)
class LifeCycle:
    stages: Stages
    fry_per_spawner: float  # at low density
    fry_capacity: float
    smolting: Sequence[float]  # for each freshwater age but the last
    maturation: Sequence[float]  # for each ocean age but the last
    survival_cv: float  # of first-year ocean survival, among years
    class_sds: Sequence[float]  # of each class's log return, about the model

    def __post_init__(self) -> None:
        if not (
            0 < self.fry_per_spawner < np.inf and self.fry_capacity > 0 and 0 <= self.survival_cv < np.inf
        ):
            raise InputError(
                "fry per spawner and fry capacity must be above 0, and the survival CV 0 or more"
            )
        if not all(0 <= rate <= 1 for rate in (*self.smolting, *self.maturation)):
            raise InputError("smolting and maturation rates must be fractions from 0 to 1")
        as_series("class SDs", self.class_sds, len(self.stages.age_classes))
        self.stages.adults_per_fry(self.smolting, self.maturation)

    @property
    def survival_sd(self) -> float:
        """Of log survival."""
        return float(np.sqrt(np.log1p(self.survival_cv**2)))

    def fry(self, spawners: ArrayLike) -> Floats:
        """Return the fry that a Beverton-Holt curve gives.

        Parameters
        ----------
        spawners
            One escapement or several.
        """
        uncrowded = self.fry_per_spawner * np.asarray(spawners, dtype=float)
        return uncrowded / (1 + uncrowded / self.fry_capacity)

    def adults_per_fry(self, *, bias_corrected: bool) -> Floats:
        """By class, in a year of median survival: each class's median or, if corrected, its mean.

        Parameters
        ----------
        bias_corrected
            True for the mean, and false for the median.
        """
        medians = np.array(self.stages.adults_per_fry(self.smolting, self.maturation))
        return medians * np.exp(bias_corrected * np.square(self.class_sds) / 2)

    def curve(self) -> BevertonHolt:
        """The Beverton-Holt curve that the stages add up to, with the sigma that gives its mean."""
        median, mean = (self.adults_per_fry(bias_corrected=choice).sum() for choice in (False, True))
        sigma = np.sqrt(2 * np.log(mean / median) + self.survival_sd**2)
        return BevertonHolt(
            np.log(self.fry_per_spawner * median), self.fry_per_spawner / self.fry_capacity, sigma
        )

    def simulate(self, spawners: ArrayLike, *, seed: int = 0) -> tuple[Floats, Floats]:
        """From spawners in consecutive years: returns as broods by classes, and the log survival
        deviations by year of ocean entry, from the year after the first brood's.

        Parameters
        ----------
        spawners
            By brood year.
        seed
            Of the random numbers.
        """
        fry = self.fry(as_series("spawners", spawners))
        random, fresh = np.random.default_rng(seed), self.stages.fresh
        deviations = random.normal(0, self.survival_sd, len(fry) + fresh.max())
        noise = deviations[np.arange(len(fry))[:, None] + fresh]
        noise = noise + random.normal(0, self.class_sds, noise.shape)
        return np.outer(fry, self.adults_per_fry(bias_corrected=False)) * np.exp(noise), deviations
