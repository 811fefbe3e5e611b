"""Forecasts of next year's run from this year's."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from admbpy.errors import InputError
from admbpy.salmon._arrays import Floats, as_floats, as_series, require_count, require_fraction


@dataclass(frozen=True)
class RangeForecast:
    """The last run, give or take the method's mean absolute proportional error."""

    run: float
    lower: float
    upper: float
    error: float
    n_years: int  # forecasts behind `error`


@dataclass(frozen=True)
class LognormalForecast:
    """A run whose mean, and not its median, is `mean`, and whose logarithm has SD `sigma`."""

    mean: float
    sigma: float

    def __post_init__(self) -> None:
        if not (0 < self.mean < np.inf and 0 < self.sigma < np.inf):
            raise InputError(
                f"a forecast needs a mean and sigma above 0, not {self.mean:g} and {self.sigma:g}"
            )

    @property
    def median(self) -> float:
        return float(self.mean * np.exp(-(self.sigma**2) / 2))

    @property
    def cv(self) -> float:
        return float(np.sqrt(np.expm1(self.sigma**2)))

    def quantile(self, probability: ArrayLike) -> Floats:
        from scipy.special import ndtri

        chances = as_floats("probability", probability)
        for chance in chances.flat:
            require_fraction("probability", chance)
        return self.median * np.exp(self.sigma * ndtri(chances))

    def probability_below(self, run: ArrayLike) -> Floats:
        from scipy.special import ndtr

        with np.errstate(divide="ignore"):
            return ndtr(np.log(np.maximum(as_floats("run", run), 0) / self.median) / self.sigma)

    def allowable_harvest(self, escapement_limit: float, p_star: float) -> float:
        """The largest harvest that leaves at most a chance `p_star` of escapement below the limit.

        It is 0 when even no fishing carries more risk than that.
        """
        if not escapement_limit >= 0:
            raise InputError(f"the escapement limit must be 0 or more, not {escapement_limit:g}")
        return max(0.0, float(self.quantile(p_star)) - escapement_limit)


def prior_year_forecast(runs: ArrayLike, *, window: int | None = 7) -> RangeForecast:
    """Next year's run as this year's, with a range from the last `window` such forecasts (None: all).

    `runs` are consecutive years, oldest first. A forecast's error is ``abs(previous - actual) / actual``.
    """
    series = _runs(runs)
    if window is not None:
        require_count("window", window)
    errors = (np.abs(series[:-1] - series[1:]) / series[1:])[-int(window or len(series)) :]
    errors = errors[np.isfinite(errors)]
    if not len(errors):
        raise InputError("the forecast needs runs for two consecutive years within its window")
    run, error = float(series[-1]), float(errors.mean())
    return RangeForecast(run, max(0.0, run * (1 - error)), run * (1 + error), error, len(errors))


def p_star_forecast(runs: ArrayLike) -> LognormalForecast:
    """The preseason forecast of the P-star model (Staton and Catalano 2019).

    `runs` are consecutive years, oldest first. The mean is the last run, and sigma is the sample SD of
    ln(previous / actual).
    """
    series = _runs(runs)
    errors = np.diff(np.log(series))
    errors = errors[np.isfinite(errors)]
    if len(errors) < 2:
        raise InputError("the forecast needs at least two pairs of runs in consecutive years")
    return LognormalForecast(float(series[-1]), float(errors.std(ddof=1)))


def _runs(runs: ArrayLike) -> Floats:
    series = as_series("runs", runs)
    if len(series) < 2 or np.isnan(series[-1]):
        raise InputError("the forecast needs at least two runs, and the last year's cannot be missing")
    if (series == 0).any():
        raise InputError(
            f"runs: value {np.argmax(series == 0) + 1} is 0; leave it missing if it is not known"
        )
    return series
