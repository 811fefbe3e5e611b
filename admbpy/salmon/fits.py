"""Fitting spawner-recruit curves to a brood table, and bootstrapping the fits."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from admbpy.salmon._arrays import Floats, Integers, as_steps, complete_broods, require_count
from admbpy.salmon.autocorrelation import durbin_watson
from admbpy.salmon.curves import BevertonHolt, Curve, Ricker

_MOST_RESAMPLED = 10_000_000  # draws times years
_PHI_LIMIT = 0.99
# Beverton-Holt beta times the largest escapement: from a straight line to a flat one.
_LOG_CROWDING_LIMITS = (np.log(1e-6), np.log(1e6))


@dataclass(frozen=True, eq=False)
class CurveFit:
    """A curve fitted to ln(R/S). Arrays hold the years that were used, in order."""

    curve: Curve
    ar1: bool
    years: Integers
    spawners: Floats
    recruits: Floats
    residuals: Floats  # ln R minus the curve's ln R
    innovations: Floats  # residuals less the part that AR(1) predicts
    standard_errors: dict[str, float]
    r_squared: float  # of ln(R/S) about the curve
    adjusted_r_squared: float
    p_value: float  # two-sided, for beta = 0
    aic: float  # comparable among fits to the same years
    durbin_watson: float
    durbin_watson_p: float  # against positive autocorrelation; NaN for an AR(1) fit
    at_limit: bool  # phi, or a Beverton-Holt beta, ran to the end of its range

    @property
    def name(self) -> str:
        return self.curve.name + (" with AR(1) residuals" if self.ar1 else "")

    @property
    def n_years(self) -> int:
        return len(self.years)

    @property
    def contrast(self) -> float:
        """The largest escapement over the smallest."""
        return float(self.spawners.max() / self.spawners.min())


def fit_ricker(
    spawners: ArrayLike, recruits: ArrayLike, years: ArrayLike | None = None, *, ar1: bool = False
) -> CurveFit:
    """Least squares of ln(R/S) on S, or with `ar1` exact maximum likelihood with AR(1) residuals.

    Years with a missing value are left out; AR(1) correlation decays across the gap. sigma^2 is the sum of
    squared innovations over n - 2, or n - 3 with `ar1`.
    """
    return _fit(Ricker, ar1, *complete_broods(spawners, recruits, years, least=4 if ar1 else 3))


def fit_beverton_holt(spawners: ArrayLike, recruits: ArrayLike, years: ArrayLike | None = None) -> CurveFit:
    """Least squares of ln(R/S) on ln alpha - ln(1 + beta S), with beta not below 0."""
    return _fit(BevertonHolt, False, *complete_broods(spawners, recruits, years, least=3))


def bootstrap(fit: CurveFit, draws: int = 1000, *, seed: int = 0) -> Curve:
    """Resample the fit's residuals (innovations, under AR(1)) at the observed escapements, and refit.

    Returns a curve of draws. The residuals are not inflated and escapements are taken as exact, so with
    few years the intervals are somewhat too narrow.
    """
    require_count("draws", draws, least=2, most=_MOST_RESAMPLED // fit.n_years)
    picks = np.random.default_rng(seed).integers(fit.n_years, size=(draws, fit.n_years))
    errors = (fit.innovations - fit.innovations.mean())[picks]
    carry, scale = _ar1_steps(np.atleast_1d(fit.curve.phi), fit.years)
    errors *= scale
    for year in range(1, fit.n_years):
        errors[:, year] += carry[:, year] * errors[:, year - 1]
    expected = np.log(fit.recruits / fit.spawners) - fit.residuals
    return _estimate(type(fit.curve), fit.ar1, fit.years, fit.spawners, expected + errors)


def _fit(kind: type[Curve], ar1: bool, years: Integers, spawners: Floats, recruits: Floats) -> CurveFit:
    from scipy.special import stdtr

    observed = np.log(recruits / spawners)
    found = _estimate(kind, ar1, years, spawners, observed[None])
    curve = kind(found.ln_alpha[0], found.beta[0], found.sigma[0], found.phi[0])
    residuals = np.log(recruits / curve.recruits(spawners, bias_corrected=False))
    carry, scale = _ar1_steps(found.phi, years)
    innovations = _whiten(residuals, carry, scale)[0]

    n, freedom = len(years), len(years) - 2 - ar1
    unit = spawners.max()
    slope = spawners if kind is Ricker else spawners / (1 + curve.beta * spawners)
    design = _whiten(np.stack([np.ones(n), slope / unit]), carry, scale).T
    errors = curve.sigma * np.linalg.norm(np.linalg.pinv(design), axis=1) / [1, unit]
    standard_errors = {"ln_alpha": float(errors[0]), "beta": float(errors[1])}
    if ar1:
        standard_errors["phi"] = float(np.sqrt((1 - curve.phi**2) / n))

    total, left = np.sum((observed - observed.mean()) ** 2), residuals @ residuals
    with np.errstate(divide="ignore", invalid="ignore"):
        # A curved model's beta is far from normal, so its test compares sums of squares.
        t = curve.beta / errors[1] if kind is Ricker else np.sqrt(max(total - left, 0)) / curve.sigma
        deviance = n * (np.log(2 * np.pi * (innovations @ innovations) / n) + 1) + 2 * np.log(scale).sum()
        r_squared = float(1 - left / total)
    statistic, serial_p = durbin_watson(innovations, years, design)
    flat = kind is BevertonHolt and curve.beta * unit > 0.99 * np.exp(_LOG_CROWDING_LIMITS[1])
    return CurveFit(
        curve=curve,
        ar1=ar1,
        years=years,
        spawners=spawners,
        recruits=recruits,
        residuals=residuals,
        innovations=innovations,
        standard_errors=standard_errors,
        r_squared=r_squared,
        adjusted_r_squared=1 - (1 - r_squared) * (n - 1) / (n - 2),
        p_value=float(2 * stdtr(freedom, -abs(t))) if total > 1e-20 else 1.0,
        aic=float(deviance + 2 * (3 + ar1)),
        durbin_watson=statistic,
        durbin_watson_p=np.nan if ar1 else serial_p,
        at_limit=bool(flat or abs(curve.phi) > _PHI_LIMIT - 1e-6),
    )


def _estimate(kind: type[Curve], ar1: bool, years: Integers, spawners: Floats, observed: Floats) -> Curve:
    """Fit every row of ln(R/S) at once. Each model is linear but for one parameter, which is searched."""
    rows, n = observed.shape
    unit = spawners.max()
    scaled = spawners / unit
    if kind is BevertonHolt:

        def uncrowded(beta: Floats) -> Floats:
            return observed + np.log1p(beta[:, None] * scaled)

        log_beta = _minimise(lambda x: uncrowded(np.exp(x)).var(axis=1), *_LOG_CROWDING_LIMITS)
        beta = np.where(log_beta < _LOG_CROWDING_LIMITS[0] + 0.01, 0.0, np.exp(log_beta))
        return BevertonHolt(uncrowded(beta).mean(axis=1), beta / unit, uncrowded(beta).std(axis=1, ddof=2))

    def regress(phi: Floats) -> tuple[Floats, Floats, Floats, Floats]:
        carry, scale = _ar1_steps(phi, years)
        one, x, y = (_whiten(column, carry, scale) for column in (np.ones(n), scaled, observed))
        weight = np.sum(one * one, axis=1)
        mean_x, mean_y = np.sum(one * x, axis=1) / weight, np.sum(one * y, axis=1) / weight
        x, y = x - mean_x[:, None] * one, y - mean_y[:, None] * one
        slope = np.sum(x * y, axis=1) / np.sum(x * x, axis=1)
        squares = np.sum((y - slope[:, None] * x) ** 2, axis=1)
        deviance = n * np.log(np.maximum(squares, 1e-24)) + 2 * np.log(scale).sum(axis=1)
        return mean_y - slope * mean_x, -slope, squares, deviance

    phi = _minimise(lambda x: regress(x)[3], -_PHI_LIMIT, _PHI_LIMIT) if ar1 else np.zeros(1)
    ln_alpha, beta, squares, _ = regress(phi)
    # Rounding must not pass for a trace of density dependence.
    beta = np.where(np.abs(beta) < 1e-12, 0.0, beta)
    return Ricker(ln_alpha, beta / unit, np.sqrt(squares / (n - 2 - ar1)), np.broadcast_to(phi, rows))


def _ar1_steps(phi: Floats, years: Integers) -> tuple[Floats, Floats]:
    """For each phi and year: the share of the last residual that carries over, and the SD of the rest."""
    carry = np.zeros((len(phi), len(years)))
    gaps, which = np.unique(np.diff(as_steps(years)), return_inverse=True)
    carry[:, 1:] = (phi[:, None] ** gaps)[:, which]
    return carry, np.sqrt((1 - carry**2) / (1 - phi[:, None] ** 2))


def _whiten(values: Floats, carry: Floats, scale: Floats) -> Floats:
    return (values - carry * np.roll(values, 1, axis=-1)) / scale


def _minimise(cost: Callable[[Floats], Floats], lower: float, upper: float) -> Floats:
    """Each row's global minimum on an interval: a grid, then golden sections, for all rows at once."""
    grid = np.linspace(lower, upper, 41)
    best = np.argmin([cost(np.array([point])) for point in grid], axis=0)
    left, right = grid[np.maximum(best - 1, 0)], grid[np.minimum(best + 1, len(grid) - 1)]
    shrink = (np.sqrt(5) - 1) / 2
    inner = left + shrink * (right - left)
    inner_cost = cost(inner)
    # `right` is always the end nearer to `inner`, so the two ends swap as the bracket shrinks.
    for _ in range(40):
        trial = right + shrink * (left - right)
        trial_cost = cost(trial)
        better = trial_cost < inner_cost
        left, right = np.where(better, left, right), np.where(better, inner, trial)
        inner, inner_cost = np.where(better, trial, inner), np.minimum(trial_cost, inner_cost)
    return inner
