"""Rough estimates of a stock's broods, about which the model's parameters are standardised.

They change how quickly the posterior is explored. They do not change the posterior.
"""

from dataclasses import dataclass
from typing import Any

import numpy as np

_MEAN_AGES_WORTH = 8.0  # fish: what the mean age composition says about any one year
_TYPICAL_D = 50.0
# How far to lean on the data, against their nominal precision. Tuned on real and simulated stocks.
_RECRUITS_LEAN = 2.0
_FIRST_BROODS_LEAN = 0.5
_MATURITY_LEAN = 0.8


@dataclass(frozen=True)
class Guide:
    ln_recruits: Any  # by brood
    precision: Any  # of those; 0 for a brood of which nothing was counted
    age_counts: (
        Any  # broods by ages: the sample that would say as much about a brood's maturity as the data do
    )
    mean_ages: Any
    typical_spawners: float
    ln_return_per_spawner: float

    @classmethod
    def of(cls, run: Any, run_cv: Any, harvest: Any, age_counts: Any, oldest_age: int) -> "Guide":
        """`run` is 0 in a year without an estimate."""
        (n_years, n_ages), counted = age_counts.shape, run > 0
        sample = age_counts.sum(axis=1, keepdims=True)
        mean_ages = (age_counts.sum(axis=0) + 0.5) / (age_counts.sum() + 0.5 * n_ages)
        shares = (age_counts + _MEAN_AGES_WORTH * mean_ages) / (sample + _MEAN_AGES_WORTH)
        variance = run_cv[:, None] ** 2 + (1 - mean_ages) / (mean_ages * (sample + _MEAN_AGES_WORTH))

        def by_brood(by_year: Any) -> Any:
            table = np.zeros((n_years + n_ages - 1, n_ages))
            table[brood_index(n_years, n_ages), np.arange(n_ages)] = by_year * counted[:, None]
            return table

        returns, seen = by_brood(run[:, None] * shares), by_brood(mean_ages).sum(axis=1)
        known, safe_seen = seen > 0, np.where(seen > 0, seen, 1.0)
        recruits = np.where(known, returns.sum(axis=1) / safe_seen, np.median(run[counted]))
        error = by_brood(mean_ages**2 * variance).sum(axis=1) / safe_seen**2
        error += np.abs(1 - seen) / (safe_seen * _TYPICAL_D)
        maturity = np.where(returns > 0, returns / recruits[:, None], mean_ages)
        blurred = sample / (1 + sample * run_cv[:, None] ** 2 / n_ages)  # by the error of the run's size
        worth = _MATURITY_LEAN * by_brood(mean_ages * blurred).sum(axis=1)

        spawners = np.maximum(run - harvest, 0.05 * run)
        typical = float(spawners[counted].mean())
        parents = np.where(counted, spawners, typical)[: len(recruits) - oldest_age]
        lean = np.where(np.arange(len(recruits)) < oldest_age, _FIRST_BROODS_LEAN, _RECRUITS_LEAN)
        return cls(
            ln_recruits=np.log(recruits),
            precision=lean * known / error,
            age_counts=worth[:, None] * maturity,
            mean_ages=mean_ages,
            typical_spawners=typical,
            ln_return_per_spawner=float(np.mean(np.log(recruits[oldest_age:] / parents))),
        )


def brood_index(n_years: int, n_ages: int) -> Any:
    """By year and age, the brood that the fish belong to. Brood 0 has its oldest fish in the first year."""
    return np.arange(n_years)[:, None] + np.arange(n_ages)[::-1]
