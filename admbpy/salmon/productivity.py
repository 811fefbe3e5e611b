"""Trends in recruits per spawner, and how far stocks share their good and bad years."""

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from admbpy.errors import InputError
from admbpy.salmon._arrays import Floats, Integers, as_floats, as_steps, complete_broods


@dataclass(frozen=True, eq=False)
class ProductivityTrend:
    """Regressions of ln(R/S) on ln S and on year, which assume no spawner-recruit curve."""

    years: Integers
    log_spawners: Floats
    log_productivity: Floats  # ln(R/S)
    slope: float  # on ln S alone; -1 if recruits do not depend on spawners
    r_squared: float
    null_r_squared: float  # expected if R and S are independent: var ln S / (var ln S + var ln R)
    trend: float  # per year, on year alone
    detrended: Floats  # ln(R/S) less that trend
    detrended_r_squared: float  # of `detrended` on ln S
    differenced_r_squared: float  # of yearly changes in ln(R/S) on those in ln S
    multiple_r_squared: float  # on year and ln S together
    beta_year: float  # standardised coefficients of that regression
    beta_density: float
    residuals: Floats  # from that regression: the year effects


def productivity_trend(spawners: ArrayLike, recruits: ArrayLike, years: ArrayLike) -> ProductivityTrend:
    """Goodman's analysis (Hilborn et al. 2007, section 4). Years with a missing value are left out.

    Parameters
    ----------
    spawners, recruits
        Fish by brood year, with NaN for the missing.
    years
        The brood years.

    Returns
    -------
    ProductivityTrend
    """
    when, parents, offspring = complete_broods(spawners, recruits, years, least=5)
    x, y = np.log(parents), np.log(offspring / parents)
    design = np.stack([_standardised(when), _standardised(x)], axis=1)
    if np.ptp(y) < 1e-12 or np.linalg.matrix_rank(design, tol=1e-8) < 2:
        raise InputError(
            "recruits per spawner must vary, and ln spawners must not be a straight line in year"
        )
    betas = np.linalg.lstsq(design, _standardised(y))[0]
    residuals = y - y.mean() - y.std() * design @ betas
    trend = _slope(when, y)
    detrended = y - y.mean() - trend * (when - when.mean())
    steps = np.diff(as_steps(when)) == 1
    return ProductivityTrend(
        years=when,
        log_spawners=x,
        log_productivity=y,
        slope=_slope(x, y),
        r_squared=_r_squared(x, y),
        null_r_squared=float(x.var() / (x.var() + np.log(offspring).var())),
        trend=trend,
        detrended=detrended,
        detrended_r_squared=_r_squared(x, detrended),
        differenced_r_squared=_r_squared(np.diff(x)[steps], np.diff(y)[steps]),
        multiple_r_squared=float(1 - residuals.var() / y.var()),
        beta_year=float(betas[0]),
        beta_density=float(betas[1]),
        residuals=residuals,
    )


@dataclass(frozen=True, eq=False)
class Synchrony:
    """Year effects of several stocks, over the years that all of them have."""

    stocks: tuple[str, ...]
    years: Integers
    residuals: Floats  # years by stocks
    correlation: Floats
    loadings: Floats  # of the first principal component
    variance_share: float


def synchrony(trends: Mapping[str, ProductivityTrend]) -> Synchrony:
    """Correlate the stocks' residuals, and find their first principal component.

    Parameters
    ----------
    trends
        By stock, from `productivity_trend`.

    Returns
    -------
    Synchrony
    """
    shared = sorted(set.intersection(*(set(trend.years) for trend in trends.values()))) if trends else []
    if len(trends) < 2 or len(shared) < 3:
        raise InputError(
            f"synchrony needs 2 stocks with 3 years in common, not {len(trends)} with {len(shared)}"
        )
    residuals = np.stack([trend.residuals[np.isin(trend.years, shared)] for trend in trends.values()], axis=1)
    correlation = np.asarray(np.corrcoef(residuals.T))
    return Synchrony(tuple(trends), np.array(shared), residuals, correlation, *first_component(correlation))


def first_component(correlation: ArrayLike) -> tuple[Floats, float]:
    """A correlation matrix's first eigenvector, signed to a positive sum, and its share of the variance.

    Parameters
    ----------
    correlation
        Square and symmetric, with ones on its diagonal.

    Returns
    -------
    tuple of numpy.ndarray and float
    """
    matrix = as_floats("the correlation matrix", correlation)
    square = matrix.ndim == 2 and 0 < len(matrix) == matrix.shape[1]
    if not (square and np.allclose(matrix, matrix.T) and np.allclose(np.diag(matrix), 1)):
        raise InputError("a correlation matrix must be square and symmetric, with ones on its diagonal")
    values, vectors = np.linalg.eigh(matrix)
    return vectors[:, -1] * (1 if vectors[:, -1].sum() >= 0 else -1), float(values[-1] / values.sum())


def _standardised(values: np.ndarray) -> Floats:
    return (values - values.mean()) / values.std()


def _slope(x: np.ndarray, y: Floats) -> float:
    return float(np.mean((x - x.mean()) * y) / x.var())


def _r_squared(x: Floats, y: Floats) -> float:
    return float(np.corrcoef(x, y)[0, 1] ** 2) if len(x) > 2 and np.ptp(x) > 0 and np.ptp(y) > 0 else np.nan
