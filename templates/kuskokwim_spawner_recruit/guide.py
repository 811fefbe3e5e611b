"""Rough estimates of a stock's broods, about which the model's parameters are standardised.

They change how quickly the posterior is explored. They do not change the posterior.
"""

from dataclasses import dataclass
from typing import Any

import numpy as np

from .data import Observations, brood_index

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
    age_counts: Any  # broods by ages: the sample that would say as much of a brood's maturity as the data do
    mean_ages: Any
    typical_spawners: float
    ln_return_per_spawner: float
    harvest: Any  # years by fisheries, with a guess at those that are not known
    harvest_sd: Any
    anchor: Any  # by year, the escapement against which a harvest is measured; 0 to use what the run leaves

    @classmethod
    def of(cls, seen: Observations) -> "Guide":
        harvests, harvest_sd, anchor = _filled_harvest(seen)
        harvest, spawned = harvests.sum(axis=1), seen.escapement > 0
        run = np.where(spawned, seen.escapement + harvest, seen.run)  # 0 in a year without an estimate
        errors = (seen.escapement * seen.escapement_sd) ** 2 + np.sum((harvests * harvest_sd) ** 2, axis=1)
        run_cv = np.where(spawned, np.sqrt(errors) / np.where(spawned, run, 1.0), seen.run_sd)

        age_counts, oldest_age = seen.age_counts, seen.ages[-1]
        (n_years, n_ages), counted = age_counts.shape, run > 0
        sample = age_counts.sum(axis=1, keepdims=True)
        mean_ages = (age_counts.sum(axis=0) + 0.5) / (age_counts.sum() + 0.5 * n_ages)
        shares = (age_counts + _MEAN_AGES_WORTH * mean_ages) / (sample + _MEAN_AGES_WORTH)
        variance = run_cv[:, None] ** 2 + (1 - mean_ages) / (mean_ages * (sample + _MEAN_AGES_WORTH))

        def by_brood(by_year: Any) -> Any:
            table = np.zeros((n_years + n_ages - 1, n_ages))
            table[brood_index(n_years, n_ages), np.arange(n_ages)] = by_year * counted[:, None]
            return table

        returns, back = by_brood(run[:, None] * shares), by_brood(mean_ages).sum(axis=1)
        known, safe_back = back > 0, np.where(back > 0, back, 1.0)
        recruits = np.where(known, returns.sum(axis=1) / safe_back, np.median(run[counted]))
        error = by_brood(mean_ages**2 * variance).sum(axis=1) / safe_back**2
        error += np.abs(1 - back) / (safe_back * _TYPICAL_D)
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
            harvest=harvests,
            harvest_sd=harvest_sd,
            anchor=anchor,
        )


def _filled_harvest(seen: Observations) -> tuple[Any, Any, Any]:
    """The harvests and their SDs with a guess at each unknown one, and the spawners that go with the guesses."""
    unknown, (logits, logit_sds) = seen.harvest_unknown, seen.usual_logits
    odds = np.where(unknown, np.exp(logits), 0.0)
    left = np.where(seen.run > 0, (seen.run - seen.harvest.sum(axis=1)) / (1 + odds.sum(axis=1)), 0.0)
    spawners = np.where(seen.escapement > 0, seen.escapement, left)
    spawners = np.where(spawners > 0, spawners, np.median(spawners[spawners > 0]))
    anchor = np.where(unknown.any(axis=1), spawners, seen.escapement)
    return seen.harvest + odds * anchor[:, None], np.where(unknown, logit_sds, seen.harvest_sd), anchor
