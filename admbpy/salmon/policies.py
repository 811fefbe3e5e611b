"""Harvest policies, tried in hindsight on the survivals that a life-history fit found."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from admbpy.errors import InputError
from admbpy.salmon._arrays import Floats, Integers, as_series, require_count
from admbpy.salmon.curves import Conventions
from admbpy.salmon.life_history import LifeHistoryFit

_MOST_POLICIES = 250_000
_MOST_PLANNED_YEARS = 200


@dataclass(frozen=True)
class Policy:
    """Catch `harvest_rate` of whatever the run has beyond `minimum_escapement`."""

    minimum_escapement: float
    harvest_rate: float
    mean_yield: float


@dataclass(frozen=True, eq=False)
class PolicySearch:
    minimum_escapements: Floats
    harvest_rates: Floats
    mean_yield: Floats  # harvest rates by minimum escapements
    conventions: Conventions

    def best(self, *, minimum_escapement: float | None = None, harvest_rate: float | None = None) -> Policy:
        """The highest yield on the grid, or along one of its lines.

        `minimum_escapement=0` gives the best constant harvest rate, and `harvest_rate=1` the best fixed escapement.

        Parameters
        ----------
        minimum_escapement, harvest_rate
            A value on the grid at which to hold either.
        """
        allowed = np.outer(
            _chosen(self.harvest_rates, harvest_rate), _chosen(self.minimum_escapements, minimum_escapement)
        )
        row, column = np.unravel_index(np.argmax(np.where(allowed, self.mean_yield, -np.inf)), allowed.shape)
        found = self.minimum_escapements[column], self.harvest_rates[row], self.mean_yield[row, column]
        return Policy(*map(float, found))


def _chosen(grid: Floats, value: float | None) -> np.ndarray:
    chosen = np.full(len(grid), True) if value is None else np.isclose(grid, value)
    if not chosen.any():
        raise InputError(f"{value:g} was not among the policies searched")
    return chosen


def search_policies(
    fit: LifeHistoryFit,
    minimum_escapements: ArrayLike,
    harvest_rates: ArrayLike,
    *,
    bias_corrected: bool,
    repeats: int = 1,
) -> PolicySearch:
    """The mean yearly catch under every pair of a minimum escapement and a harvest rate.

    The stock starts from the observed escapements of its first generation, and the policy runs from then to
    the table's last year. With `repeats` above 1, the whole series of survivals follows again that many times
    less one, and the yield is that of the last pass: the long-term yield, free of the starting escapements.

    Parameters
    ----------
    fit
        From `fit_life_history`.
    minimum_escapements, harvest_rates
        The two sides of the grid.
    bias_corrected
        True for the mean, and false for the median.
    repeats
        How many times to run through the series.

    Returns
    -------
    PolicySearch
    """
    floors, rates = (
        as_series("minimum escapements", minimum_escapements),
        as_series("harvest rates", harvest_rates),
    )
    if np.isnan(floors).any() or not np.all(rates <= 1) or not 0 < len(floors) * len(rates) <= _MOST_POLICIES:
        raise InputError(
            f"give 1 to {_MOST_POLICIES:,} policies, with none missing and harvest rates from 0 to 1"
        )
    require_count("repeats", repeats, most=1000)
    per_fry, ages, n_years = fit.returns_per_fry(bias_corrected=bias_corrected), _ages(fit), len(fit.years)
    oldest = ages.max()
    recent_fry = list(fit.cycle.fry(fit.spawners[:oldest]))
    counted_from = max(oldest, (repeats - 1) * n_years)
    total = np.zeros((len(rates), len(floors)))
    for year in range(oldest, repeats * n_years):
        run = sum(recent_fry[-age] * per_fry[(year - age) % n_years, j] for j, age in enumerate(ages))
        catch = rates[:, None] * np.maximum(run - floors, 0)
        recent_fry = [*recent_fry[1:], fit.cycle.fry(run - catch)]
        if year >= counted_from:
            total += catch
    conventions = Conventions(s_msy="exact", bias_corrected=bias_corrected)
    return PolicySearch(floors, rates, total / (repeats * n_years - counted_from), conventions)


@dataclass(frozen=True, eq=False)
class HarvestPlan:
    years: Integers
    run: Floats
    escapement: Floats
    cut_short: (
        np.ndarray
    )  # years whose offspring partly return after the end, which the plan therefore overfishes
    conventions: Conventions

    @property
    def catch(self) -> Floats:
        return self.run - self.escapement

    @property
    def harvest_rate(self) -> Floats:
        return np.divide(self.catch, self.run, out=np.zeros_like(self.run), where=self.run > 0)


def foresight_plan(fit: LifeHistoryFit, *, bias_corrected: bool) -> HarvestPlan:
    """The escapements that give the most catch in all, to a manager who knows every survival to come.

    It covers the same years as `search_policies`, so its yield is a ceiling on theirs. Returns are concave in
    escapement, so the optimum found is the global one.

    Parameters
    ----------
    fit
        From `fit_life_history`.
    bias_corrected
        True for the mean, and false for the median.

    Returns
    -------
    HarvestPlan
    """
    from scipy.optimize import minimize

    ages, n_years = _ages(fit), len(fit.years)
    oldest, cycle = ages.max(), fit.cycle
    if n_years - oldest > _MOST_PLANNED_YEARS:
        raise InputError(f"a plan covers at most {_MOST_PLANNED_YEARS} years, not {n_years - oldest}")
    per_fry = fit.returns_per_fry(bias_corrected=bias_corrected)
    planned = np.arange(oldest, n_years)
    link = np.zeros((len(planned), n_years))  # adults in each planned year, per fry of each brood
    for j, age in enumerate(ages):
        link[planned - oldest, planned - age] += per_fry[planned - age, j]
    unit = float(np.nanmean(fit.spawners))
    inherited, link = link[:, :oldest] @ cycle.fry(fit.spawners[:oldest]) / unit, link[:, oldest:]

    def catches(escapement: Floats) -> Floats:
        return inherited + link @ cycle.fry(unit * escapement) / unit - escapement

    def slopes(escapement: Floats) -> Floats:
        crowding = 1 + cycle.fry_per_spawner * unit * escapement / cycle.fry_capacity
        return link * cycle.fry_per_spawner / crowding**2 - np.eye(len(planned))

    result = minimize(
        lambda x: -catches(x).mean(),
        np.full(len(planned), 0.5),
        jac=lambda x: -slopes(x).mean(axis=0),
        bounds=[(0, None)] * len(planned),
        constraints={"type": "ineq", "fun": catches, "jac": slopes},
        method="SLSQP",
        options={"ftol": 1e-12, "maxiter": 2000},
    )
    if not result.success:
        raise InputError(f"no harvest plan was found for this fit: {result.message}")
    run = unit * (catches(result.x) + result.x)
    conventions = Conventions(s_msy="exact", bias_corrected=bias_corrected)
    escapement = np.clip(unit * result.x, 0, run)
    return HarvestPlan(fit.years[planned], run, escapement, planned + oldest >= n_years, conventions)


def _ages(fit: LifeHistoryFit) -> np.ndarray:
    """Each class's total age, once it is clear that the fit can start a simulation."""
    ages = fit.cycle.stages.total_ages
    if not fit.fit.verdict.ok:
        raise InputError(f"policies cannot be tried on a failed fit\n{fit.fit.verdict}")
    if len(fit.years) <= ages.max() or np.isnan(fit.spawners[: ages.max()]).any():
        raise InputError(
            f"policies need escapements for each of the first {ages.max()} years, and later years"
        )
    return ages
