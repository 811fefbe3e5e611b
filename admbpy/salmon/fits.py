"""Fitting spawner-recruit curves to a brood table, and drawing their parameters."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from admbpy.salmon._arrays import Floats, Integers, complete_broods, require_count
from admbpy.salmon._regression import Regression, ar1_steps, whiten
from admbpy.salmon.autocorrelation import durbin_watson
from admbpy.salmon.curves import BevertonHolt, Curve, Ricker

_MOST_RESAMPLED = 10_000_000  # draws times years
_PHI_LIMIT = 0.99
_CELLS = 1000  # of the grid on which a marginal posterior is tabulated
# The ends of the priors. That of phi is the one that ADF&G's JAGS models have.
MOST_PHI, MOST_SATURATION = 0.98, 0.999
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

    Parameters
    ----------
    spawners, recruits
        Fish by brood year, with NaN for the missing.
    years
        The brood years; by default consecutive.
    ar1
        Whether the residuals are autocorrelated.

    Returns
    -------
    CurveFit
    """
    return _fit(Ricker, ar1, *complete_broods(spawners, recruits, years, least=4 if ar1 else 3))


def fit_beverton_holt(spawners: ArrayLike, recruits: ArrayLike, years: ArrayLike | None = None) -> CurveFit:
    """Least squares of ln(R/S) on ln alpha - ln(1 + beta S), with beta not below 0.

    Parameters
    ----------
    spawners, recruits
        Fish by brood year, with NaN for the missing.
    years
        The brood years; by default consecutive.

    Returns
    -------
    CurveFit
    """
    return _fit(BevertonHolt, False, *complete_broods(spawners, recruits, years, least=3))


def curve_draws(fit: CurveFit, draws: int = 2000, *, seed: int = 0) -> Curve:
    """Draw the parameters of a least-squares fit, so that their quantiles are intervals that hold.

    The draws are independent, and come from the posterior under priors that are flat in ln alpha, in ln sigma,
    in phi, and in a Ricker beta of either sign. For a plain Ricker curve that gives exactly the t intervals of
    the regression. A Beverton-Holt curve's prior is flat in beta S / (1 + beta S) at the mean escapement.

    Parameters
    ----------
    fit
        From `fit_ricker` or `fit_beverton_holt`. Its escapements are taken as exact.
    draws, seed
        How many, and the seed of the random numbers.

    Returns
    -------
    Curve
        With one value a draw.
    """
    require_count("draws", draws, least=2, most=_MOST_RESAMPLED // fit.n_years)
    generator, n = np.random.default_rng(seed), fit.n_years
    unit = fit.spawners.mean()
    scaled, observed = fit.spawners / unit, np.log(fit.recruits / fit.spawners)

    def from_marginal(log_density: Callable[[Floats], Floats], lower: float, upper: float) -> Floats:
        """Given its one nonlinear parameter, each model is a regression, which integrates out exactly."""
        edges = np.linspace(lower, upper, _CELLS + 1)
        heights = log_density((edges[1:] + edges[:-1]) / 2)
        mass = np.concatenate([[0], np.cumsum(np.exp(heights - heights.max()))])
        return np.interp(generator.uniform(0, mass[-1], draws), mass, edges)

    if isinstance(fit.curve, BevertonHolt):

        def uncrowded(saturation: Floats) -> Floats:
            return observed + np.log1p(np.outer(saturation / (1 - saturation), scaled))

        saturation = from_marginal(
            lambda x: (1 - n) / 2 * np.log(uncrowded(x).var(axis=1)), 0, MOST_SATURATION
        )
        rest = uncrowded(saturation)
        sigma = np.sqrt(n * rest.var(axis=1) / generator.chisquare(n - 1, draws))
        ln_alpha = generator.normal(rest.mean(axis=1), sigma / np.sqrt(n))
        return BevertonHolt(ln_alpha, saturation / (1 - saturation) / unit, sigma)

    def regress(phi: Floats) -> Regression:
        return Regression.of(phi, fit.years, scaled, observed)

    phi = (
        from_marginal(lambda x: regress(x).log_marginal, -MOST_PHI, MOST_PHI) if fit.ar1 else np.zeros(draws)
    )
    line = regress(phi if fit.ar1 else phi[:1])
    sigma = np.sqrt(line.squares / generator.chisquare(n - 2, draws))
    slope = generator.normal(line.slope, sigma / np.sqrt(line.spread))
    height = generator.normal(line.mean_y, sigma / np.sqrt(line.weight))
    return Ricker(height - slope * line.mean_x, -slope / unit, sigma, phi)


def bootstrap(fit: CurveFit, draws: int = 1000, *, seed: int = 0) -> Curve:
    """Resample the fit's residuals at the observed escapements, and refit, as older reports did.

    The residuals are not inflated, so with few years the intervals are somewhat too narrow: prefer
    `curve_draws`. Under AR(1), resampling would repeat the downward bias of phi, and miss the truth one time in
    four; such a fit gets the draws of `curve_draws` instead.

    Parameters
    ----------
    fit
        From `fit_ricker` or `fit_beverton_holt`. Its escapements are taken as exact.
    draws, seed
        How many, and the seed of the random numbers.

    Returns
    -------
    Curve
        With one value a draw.
    """
    if fit.ar1:
        return curve_draws(fit, draws, seed=seed)
    require_count("draws", draws, least=2, most=_MOST_RESAMPLED // fit.n_years)
    picks = np.random.default_rng(seed).integers(fit.n_years, size=(draws, fit.n_years))
    errors = (fit.residuals - fit.residuals.mean())[picks]
    expected = np.log(fit.recruits / fit.spawners) - fit.residuals
    return _estimate(type(fit.curve), False, fit.years, fit.spawners, expected + errors)


def _fit(kind: type[Curve], ar1: bool, years: Integers, spawners: Floats, recruits: Floats) -> CurveFit:
    from scipy.special import stdtr

    observed = np.log(recruits / spawners)
    found = _estimate(kind, ar1, years, spawners, observed[None])
    curve = kind(found.ln_alpha[0], found.beta[0], found.sigma[0], found.phi[0])
    residuals = np.log(recruits / curve.recruits(spawners, bias_corrected=False))
    carry, scale = ar1_steps(found.phi, years)
    innovations = whiten(residuals, carry, scale)[0]

    n, freedom = len(years), len(years) - 2 - ar1
    unit = spawners.max()
    slope = spawners if kind is Ricker else spawners / (1 + curve.beta * spawners)
    design = whiten(np.stack([np.ones(n), slope / unit]), carry, scale).T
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
    statistic, serial_p = durbin_watson(innovations, years, None if ar1 else design)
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
        durbin_watson_p=serial_p,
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

    def regress(phi: Floats) -> Regression:
        return Regression.of(phi, years, scaled, observed)

    phi = _minimise(lambda x: regress(x).deviance, -_PHI_LIMIT, _PHI_LIMIT) if ar1 else np.zeros(1)
    line = regress(phi)
    # Rounding must not pass for a trace of density dependence.
    beta = np.where(np.abs(line.slope) < 1e-12, 0.0, -line.slope)
    sigma = np.sqrt(line.squares / (n - 2 - ar1))
    return Ricker(line.mean_y - line.slope * line.mean_x, beta / unit, sigma, np.broadcast_to(phi, rows))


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
