"""The state-space model's data, as its .dat file gives them."""

from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from admbpy import DataSource

UNKNOWN = -1.0  # a harvest that the model is to estimate
FEWEST_BROODS = 5
FEWEST_HARVESTS = 3  # from which to judge a fishery's rate in other years
SMALLEST_LOGIT_SD = 0.25  # rates that were all alike may have been assumed, not measured


@dataclass(frozen=True)
class Observations:
    """Arrays are by year. A run or escapement of 0 was not observed, and a harvest of 0 is a closed fishery."""

    years: range
    ages: range
    run: Any
    run_sd: Any  # each SD is that of a logarithm
    escapement: Any
    escapement_sd: Any
    harvest: Any  # years by fisheries, in the order that the fish meet them
    harvest_sd: Any
    harvest_unknown: Any  # where `harvest` is 0 because it was not counted
    age_counts: Any  # years by ages

    @classmethod
    def of(cls, read: DataSource) -> "Observations":
        first_year, last_year, youngest, oldest = map(read.integer, ("fyear", "lyear", "fage", "lage"))
        read.require("fage", youngest >= 1, "the youngest age must be at least 1")
        read.require("lage", oldest >= youngest, "the oldest age cannot be below the youngest")
        cause = f"at least {FEWEST_BROODS} years' spawners must have offspring in the data"
        read.require("lyear", last_year - first_year + 1 - youngest >= FEWEST_BROODS, cause)
        years, ages = range(first_year, last_year + 1), range(youngest, oldest + 1)
        n_fisheries = read.count("nfishery")

        def with_cv(name: str, *columns: int) -> tuple[Any, Any]:
            values, cv = read.array(name, years, *columns), read.array(f"{name}_cv", years, *columns)
            read.require(
                name, (values >= 0) | ((values == UNKNOWN) & (name == "harvest")), "it cannot be negative"
            )
            read.require(f"{name}_cv", (cv > 0) | (values <= 0), "an observation needs a CV above 0")
            return values, np.sqrt(np.log1p(cv**2))

        (run, run_sd), (escapement, escapement_sd) = with_cv("run"), with_cv("escapement")
        given, harvest_sd = with_cv("harvest", n_fisheries)
        harvest, unknown = np.maximum(given, 0), given == UNKNOWN
        read.require("run", (run == 0) | (run > harvest.sum(axis=1)), "a run must be more than its harvest")
        age_counts = read.matrix("age_counts", years, ages)
        read.require("age_counts", age_counts >= 0, "it cannot be negative")
        if len(ages) > 1:
            read.require("age_counts", age_counts.any(axis=0), "no year has a fish of this age")
        read.require(
            "run", np.sum(run + escapement > 0) >= FEWEST_BROODS, "too few years have a run or an escapement"
        )

        seen = cls(
            years, ages, run, run_sd, escapement, escapement_sd, harvest, harvest_sd, unknown, age_counts
        )
        cause = (
            f"to estimate it, its fishery needs a harvest in {FEWEST_HARVESTS} years that are fully counted"
        )
        read.require("harvest", ~unknown | (np.isfinite(seen.logits).sum(axis=0) >= FEWEST_HARVESTS), cause)
        return seen

    @property
    def broods(self) -> range:
        return range(self.years[0] - self.ages[-1], self.years[-1] - self.ages[0] + 1)

    @cached_property
    def logits(self) -> Any:
        """The logit of each harvest rate, or NaN where the counts do not give it."""
        caught = self.harvest.sum(axis=1)
        run = np.where(self.escapement > 0, self.escapement + caught, self.run)
        passing = run[:, None] - np.cumsum(self.harvest, axis=1)
        known = (self.harvest > 0) & ((run > 0) & ~self.harvest_unknown.any(axis=1))[:, None]
        return np.log(np.where(known, self.harvest, np.nan) / np.where(known, passing, np.nan))

    @cached_property
    def usual_logits(self) -> tuple[Any, Any]:
        """By fishery, the mean of those and the SD of a new one; NaN if it has too few."""
        means, sds = np.full((2, self.harvest.shape[1]), np.nan)
        for fishery, logits in enumerate(self.logits.T):
            if len(known := logits[np.isfinite(logits)]) >= FEWEST_HARVESTS:
                means[fishery] = known.mean()
                sds[fishery] = max(known.std(ddof=1) * np.sqrt(1 + 1 / len(known)), SMALLEST_LOGIT_SD)
        return means, sds


def brood_index(n_years: int, n_ages: int) -> Any:
    """By year and age, the brood that the fish belong to. Brood 0 has its oldest fish in the first year."""
    return np.arange(n_years)[:, None] + np.arange(n_ages)[::-1]
