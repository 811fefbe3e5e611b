"""Serial correlation in a yearly series that may have gaps."""

import numpy as np
from numpy.typing import ArrayLike

from admbpy.errors import InputError
from admbpy.salmon._arrays import Floats, Integers, as_floats, as_steps, as_years, require_count


def acf(values: ArrayLike, lags: int, years: ArrayLike | None = None) -> Floats:
    """Autocorrelations at lags of 1 to `lags`. A pair with a missing year adds nothing.

    A lag is one year, or two in a series of odd or even years alone.

    Parameters
    ----------
    values
        One a year, with NaN for the missing.
    lags
        The longest lag.
    years
        By default consecutive.

    Returns
    -------
    numpy.ndarray
    """
    series = as_floats("values", values)
    when = as_years(years, series.size)
    known = np.isfinite(series)
    if known.sum() < 3 or np.ptp(series[known]) == 0:
        raise InputError("autocorrelation needs at least 3 values that are not all equal")
    when, centred = as_steps(when[known]), series[known] - series[known].mean()
    require_count("lags", lags, most=int(np.ptp(when)))
    apart = when[:, None] - when
    products = np.outer(centred, centred)
    return np.array([products[apart == lag].sum() for lag in range(1, lags + 1)]) / (centred @ centred)


def pacf(values: ArrayLike, lags: int, years: ArrayLike | None = None) -> Floats:
    """Partial autocorrelations at lags of 1 to `lags`, from the Yule-Walker equations.

    Parameters
    ----------
    values
        One a year, with NaN for the missing.
    lags
        The longest lag.
    years
        By default consecutive.

    Returns
    -------
    numpy.ndarray
    """
    from scipy.linalg import solve_toeplitz

    correlations = np.concatenate([[1.0], acf(values, lags, years)])
    return np.array(
        [solve_toeplitz(correlations[:k], correlations[1 : k + 1])[-1] for k in range(1, lags + 1)]
    )


def durbin_watson(residuals: Floats, years: Integers, design: Floats | None) -> tuple[float, float]:
    """The statistic over consecutive years, and its exact p-value against positive autocorrelation.

    `design` is the matrix of the regression that left the residuals; without it, the p-value is NaN. Both
    results are NaN when the series is too short or broken to test.
    """
    from scipy.integrate import quad
    from scipy.linalg import null_space

    pairs = np.flatnonzero(np.diff(as_steps(years)) == 1)
    if len(pairs) < 3 or residuals @ residuals < 1e-20:
        return np.nan, np.nan
    statistic = float(np.sum((residuals[pairs + 1] - residuals[pairs]) ** 2) / (residuals @ residuals))
    if design is None:
        return statistic, np.nan
    basis = null_space((design / np.abs(design).max(axis=0)).T)
    if basis.shape[1] < 3:
        return np.nan, np.nan
    steps = basis[pairs + 1] - basis[pairs]
    weights = np.linalg.eigvalsh(steps.T @ steps) - statistic

    # Imhof's (1961) integral for the chance that a weighted sum of chi-squares is negative.
    def integrand(u: float) -> float:
        return np.sin(np.arctan(weights * u).sum() / 2) * np.exp(-np.log1p((weights * u) ** 2).sum() / 4) / u

    return statistic, float(np.clip(0.5 - quad(integrand, 0, np.inf, limit=200)[0] / np.pi, 0, 1))
