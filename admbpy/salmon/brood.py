"""From runs by calendar year to returns by brood year."""

from dataclasses import dataclass
from typing import TYPE_CHECKING, Literal

import numpy as np
from numpy.typing import ArrayLike, NDArray

from admbpy.errors import InputError
from admbpy.salmon._arrays import Floats, Integers, as_floats, as_series, as_years, by_age, require_count

if TYPE_CHECKING:
    import pandas as pd

MAX_AGE = 30


@dataclass(frozen=True, eq=False)
class BroodTable:
    """One row a brood year. An incomplete brood has NaN recruits, so the fits leave it out."""

    years: Integers
    spawners: Floats
    ages: Integers
    returns: Floats  # brood years by ages
    filled: NDArray[np.bool_]  # the returns that were estimated and not observed

    @property
    def recruits(self) -> Floats:
        return self.returns.sum(axis=1)

    def to_frame(self) -> "pd.DataFrame":
        """Return a row for each brood year."""
        import pandas as pd

        with np.errstate(divide="ignore", invalid="ignore"):
            per_spawner = self.recruits / self.spawners
        return pd.DataFrame(
            {"brood_year": self.years, "spawners": self.spawners}
            | {f"age_{age}": column for age, column in zip(self.ages, self.returns.T, strict=True)}
            | {"recruits": self.recruits, "recruits_per_spawner": per_spawner}
            | {"ages_estimated": self.filled.sum(axis=1)}
        )


def run_by_age(
    run: ArrayLike, composition: ArrayLike, *, unaged: Literal["missing", "mean"] = "missing"
) -> Floats:
    """Split each year's run among ages. `composition` is years by ages: counts, percentages or proportions.

    Each row is rescaled to sum to 1, and a missing cell in an aged year is 0. A year with no ages stays
    missing, or with `unaged="mean"` takes the mean composition of the others.

    Parameters
    ----------
    run
        Fish by calendar year.
    composition
        Years by ages.
    unaged
        What to do in a year with no ages.

    Returns
    -------
    numpy.ndarray
        Fish by year and age.
    """
    totals = as_series("run", run)
    shares = np.nan_to_num(by_age("the age composition", composition, len(totals)))
    if unaged not in ("missing", "mean"):
        raise InputError(f'unaged must be "missing" or "mean", not {unaged!r}')
    aged = shares.sum(axis=1) > 0
    if not aged.any():
        raise InputError("no year has an age composition")
    shares[aged] /= shares[aged].sum(axis=1, keepdims=True)
    shares[~aged] = shares[aged].mean(axis=0) if unaged == "mean" else np.nan
    return np.where(totals[:, None] == 0, 0.0, totals[:, None] * shares)


def brood_table(
    years: ArrayLike,
    spawners: ArrayLike,
    runs_by_age: ArrayLike,
    ages: ArrayLike,
    *,
    fill: Literal["none", "scale", "mean"] = "none",
    max_filled_share: float = 0.1,
) -> BroodTable:
    """Credit each calendar year's fish of each total age to their brood year.

    `runs_by_age` is years by ages, in fish; columns of the same total age are added. A brood that lacks
    some ages has no recruits, unless `fill` estimates them: "scale" expands what has returned by the mean
    age composition, and "mean" takes that age's mean number. A brood is filled only if its absent ages
    make up at most `max_filled_share` of the mean composition.

    Parameters
    ----------
    years, spawners
        Calendar years, and the escapement of each.
    runs_by_age, ages
        Fish by year and column, and the total age of each column.
    fill, max_filled_share
        How to estimate absent ages, and how much of a brood at most.

    Returns
    -------
    BroodTable
    """
    parents = as_series("spawners", spawners)
    when = as_years(years, len(parents))
    columns = by_age("the run by age", runs_by_age, len(parents))
    labels = as_floats("ages", ages)
    if labels.shape != columns.shape[1:]:
        raise InputError(f"there are {labels.size} ages for {columns.shape[1]} columns of the run by age")
    for age in labels:
        require_count("an age", age, most=MAX_AGE)
    if fill not in ("none", "scale", "mean"):
        raise InputError(f'fill must be "none", "scale" or "mean", not {fill!r}')
    if not 0 <= max_filled_share < 1:
        raise InputError(f"max_filled_share must be at least 0 and below 1, not {max_filled_share:g}")

    order = np.argsort(when)
    when, parents = when[order], parents[order]
    distinct = np.unique(labels).astype(np.int64)
    runs = np.stack([columns[order][:, labels == age].sum(axis=1) for age in distinct], axis=1)
    return_years = when[:, None] + distinct
    rows = np.minimum(np.searchsorted(when, return_years), len(when) - 1)
    returns = np.where(when[rows] == return_years, runs[rows, np.arange(len(distinct))], np.nan)

    absent = np.isnan(returns)
    filled = np.zeros_like(absent)
    aged = runs[runs.sum(axis=1) > 0]
    if len(aged):
        # An age at which no fish has ever returned cannot hold a brood back.
        returns[absent & (aged.sum(axis=0) == 0)] = 0
        absent = np.isnan(returns)
    if fill != "none" and len(aged):
        composition = (aged / aged.sum(axis=1, keepdims=True)).mean(axis=0)
        absent_share = absent @ composition
        filled = absent & (absent_share <= max_filled_share)[:, None]
        whole = np.nansum(returns, axis=1) / np.maximum(1 - absent_share, 1 - max_filled_share)
        estimate = np.outer(whole, composition) if fill == "scale" else np.nanmean(runs, axis=0)
        returns = np.where(filled, estimate, returns)
    return BroodTable(when, parents, distinct, returns, filled)
