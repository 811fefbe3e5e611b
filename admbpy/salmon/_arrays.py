"""Checks on the numbers that callers hand in, and quantiles that survive infinite draws."""

import numpy as np
from numpy.typing import ArrayLike, NDArray

from admbpy.errors import InputError

Floats = NDArray[np.float64]
Integers = NDArray[np.int64]

MAX_YEARS = 2000


def as_floats(name: str, values: ArrayLike) -> Floats:
    try:
        return np.array(values, dtype=float)
    except (TypeError, ValueError):
        raise InputError(f"{name} must hold numbers only") from None


def as_years(years: ArrayLike | None, length: int) -> Integers:
    """Return distinct whole years, or 1, 2, ... when none are given."""
    if years is None:
        return np.arange(1, length + 1)
    values = as_floats("years", years)
    if values.shape != (length,):
        raise InputError(f"there are {values.size} years for {length} values")
    if not np.isfinite(values).all() or (values != np.round(values)).any():
        raise InputError("years must be whole numbers, with none missing")
    distinct, counts = np.unique(values, return_counts=True)
    if (counts > 1).any():
        raise InputError(f"year {distinct[counts > 1][0]:.0f} is given more than once")
    return values.astype(np.int64)


def as_steps(years: Integers) -> Integers:
    """Years counted in the series' own step, which is two for a line of pink salmon."""
    return (years - years.min()) // np.gcd.reduce(np.diff(years))


def as_series(name: str, values: ArrayLike, length: int | None = None) -> Floats:
    """Return one count a year, with NaN for the missing."""
    series = as_floats(name, values)
    if series.ndim != 1:
        raise InputError(f"{name} must be one series, with one value a year")
    if length is not None and len(series) != length:
        raise InputError(f"{name} has {len(series)} values, where {length} are needed")
    bad = np.flatnonzero((series < 0) | np.isinf(series))
    if len(bad):
        raise InputError(
            f"{name}: value {bad[0] + 1} is {series[bad[0]]:g}, but must be 0 or more, and finite"
        )
    return series


def by_age(name: str, values: ArrayLike, n_years: int) -> Floats:
    table = as_floats(name, values)
    if table.ndim != 2 or len(table) != n_years or table.size == 0:
        raise InputError(
            f"{name} needs a row for each of {n_years} years and a column an age, not {table.shape}"
        )
    bad = np.argwhere((table < 0) | np.isinf(table))
    if len(bad):
        row, column = bad[0]
        raise InputError(f"{name}: row {row + 1}, column {column + 1} is {table[row, column]:g}")
    return table


def require_positive(name: str, series: Floats, years: Integers) -> None:
    if (series == 0).any():
        raise InputError(
            f"{name} is 0 in year {years[series == 0][0]}, and the method works on logarithms; "
            "leave it missing if there was no count"
        )


def require_fraction(name: str, value: float, *, ends: bool = False) -> None:
    if not (0 <= value <= 1 if ends else 0 < value < 1):
        raise InputError(f"{name} must be a fraction between 0 and 1, not {value:g}")


def require_count(name: str, value: int, least: int = 1, most: int = 10**6) -> None:
    if not (least <= value <= most and value == int(value)):
        raise InputError(f"{name} must be a whole number from {least:,} to {most:,}, not {value}")


def complete_broods(
    spawners: ArrayLike, recruits: ArrayLike, years: ArrayLike | None, least: int
) -> tuple[Integers, Floats, Floats]:
    """The years, in order, that have both spawners and recruits, with those values."""
    parents = as_series("spawners", spawners)
    offspring = as_series("recruits", recruits, len(parents))
    when = as_years(years, len(parents))
    order = np.argsort(when)
    used = order[np.isfinite(parents + offspring)[order]]
    when, parents, offspring = when[used], parents[used], offspring[used]
    if not least <= len(used) <= MAX_YEARS:
        raise InputError(
            f"the fit needs {least} to {MAX_YEARS:,} years with spawners and recruits, not {len(used)}"
        )
    require_positive("spawners", parents, when)
    require_positive("recruits", offspring, when)
    if np.ptp(parents) <= 1e-9 * parents.max():
        raise InputError("spawners are the same in every year, so no curve can be fitted")
    return when, parents, offspring


def quantiles(draws: ArrayLike, probabilities: ArrayLike) -> Floats:
    """NumPy's linear quantiles along the first axis, which give infinity where NumPy's give NaN."""
    ordered = np.sort(np.atleast_1d(np.asarray(draws, dtype=float)), axis=0)
    position = np.atleast_1d(np.asarray(probabilities, dtype=float)) * (len(ordered) - 1)
    below, above = ordered[np.floor(position).astype(int)], ordered[np.ceil(position).astype(int)]
    weight = (position % 1).reshape(-1, *[1] * (ordered.ndim - 1))
    with np.errstate(invalid="ignore"):
        return np.where(below == above, below, (1 - weight) * below + weight * above)


def central(level: float) -> tuple[float, float, float]:
    """The probabilities of an interval's lower limit, its median and its upper limit."""
    require_fraction("level", level)
    return (1 - level) / 2, 0.5, (1 + level) / 2
