"""The terms in which a run reconstruction describes a fit to the report."""

from dataclasses import dataclass

import numpy as np

from admbpy.salmon._arrays import Floats

WEIR, AERIAL = "weir", "aerial survey"


@dataclass(frozen=True, eq=False)
class Abundance:
    """Fish by year: a lognormal quantity with this median and SD of its logarithm, less a known number."""

    median: Floats
    log_sd: Floats
    less: Floats | float = 0.0

    @property
    def estimate(self) -> Floats:
        return self.median - self.less

    @property
    def cv(self) -> Floats:
        """The delta method's SD, over the estimate."""
        return self.median * self.log_sd / self.estimate

    @property
    def limits(self) -> tuple[Floats, Floats]:
        """The 95% interval."""
        with np.errstate(over="ignore"):
            spread = np.exp(1.96 * self.log_sd)
            return np.maximum(self.median / spread - self.less, 0.0), self.median * spread - self.less

    def probability_below(self, fish: float) -> Floats:
        from scipy.special import ndtr

        with np.errstate(divide="ignore", invalid="ignore"):
            return ndtr(np.log((fish + self.less) / self.median) / self.log_sd)


@dataclass(frozen=True, eq=False)
class Counts:
    """What tells one year or project from another in a model's data. Projects are rows, years columns."""

    harvest: Floats
    weirs: Floats
    aerials: Floats
    first_year: int | None = None  # if the data say


@dataclass(frozen=True, eq=False)
class Project:
    """One fitted series. An observation of 0 is no observation.

    `place` counts from 0 among the weirs, or among the aerial surveys; the report finds their names. Any other
    project has a `name`, which is the one that `--drop` takes, and a `part` if it has several series.
    """

    kind: str
    observed: Floats
    expected: Floats
    name: str = ""
    part: str = ""
    place: int | None = None
    sets_scale: bool = False  # a fit without it means nothing, so it is never left out
