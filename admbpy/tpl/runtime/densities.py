"""The likelihoods of ADMB and of its statsLib and qfclib. Those named d... and nll... are negative logs."""

import functools
import math
from collections.abc import Callable
from typing import Any

from admbpy.tape import functions as fn
from admbpy.tape.functions import lgamma, log, select
from admbpy.tpl.runtime import mathematics as m
from admbpy.tpl.runtime.arrays import Array, made, reals
from admbpy.tpl.runtime.failures import Failure
from admbpy.tpl.runtime.language import ieee
from admbpy.tpl.runtime.random_numbers import Generator

_HALF_LOG_2PI = 0.5 * math.log(2 * math.pi)
_TINY = 1e-20  # qfclib adds it inside its logarithms


def _summed(term: Callable[..., Any]) -> Callable[..., Any]:
    terms = m.broadcast(term)

    @functools.wraps(term)
    def total(*arguments: Any) -> Any:
        result = terms(*arguments)
        return m.sum(result) if isinstance(result, Array) else result

    return total


def _if_positive(result: Any, *arguments: Any) -> Any:
    """statsLib gives 0 for arguments outside a density's domain."""
    for argument in arguments:
        result = select((m.min(argument) if isinstance(argument, Array) else argument) <= 0, 0.0, result)
    return result


def log_density_poisson(x: Any, mean: Any) -> Any:
    return x * log(mean) - mean - lgamma(x + 1.0)


def _log_negative_binomial(x: Any, mean: Any, size: Any) -> Any:
    combinations = lgamma(x + size) - lgamma(size) - lgamma(x + 1.0)
    return combinations + size * log(size) + x * log(mean) - (size + x) * log(size + mean)


def log_negbinomial_density(x: Any, mean: Any, dispersion: Any) -> Any:
    return _log_negative_binomial(x, mean, mean / ieee(1e-120 + (dispersion - 1.0)))


def log_gamma_density(x: Any, shape: Any, rate: Any) -> Any:
    return shape * log(rate) + (shape - 1.0) * log(x) - rate * x - lgamma(shape)


def regression(observed: Array, predicted: Array) -> Any:
    return 0.5 * len(observed) * log(m.norm2(observed - predicted) / ieee(len(observed)))


def robust_regression(observed: Array, predicted: Array, scale: Any = 0.7) -> Any:
    """A normal mixed with 5% of a fat-tailed density, whose width depends on whether `scale` is estimated."""
    return _robust(observed, predicted, scale, 1.0)


def robust_regression_estimated(observed: Array, predicted: Array, scale: Any) -> Any:
    return _robust(observed, predicted, scale, 9.0)


def _robust(observed: Array, predicted: Array, scale: Any, spread: float) -> Any:
    squares = m.square(observed - predicted)
    variance = scale * scale * (m.mean(squares) + 1e-80)
    scaled = squares / variance
    tail = 0.1 / (3.0 * math.sqrt(math.pi)) / (1.0 + m.square(scaled / spread))
    return 0.5 * len(squares) * log(variance) - m.sum(m.log(0.95 * m.exp(-0.5 * scaled) + tail))


_normal = _summed(lambda residual, sd: _HALF_LOG_2PI + log(sd) + 0.5 * fn.square(residual / ieee(sd)))


def dnorm(x: Any, second: Any = None, sd: Any = None, as_log: int = 1) -> Any:
    """`dnorm(x, mean, sd)`, `dnorm(residuals, sd)`, or with the variance concentrated out, `dnorm(residuals)`."""
    if second is None:
        return 0.5 * len(x) * log(m.norm2(x))
    if isinstance(second, Array) and second.rank == 2 and sd is None:
        return 0.5 * x.size_count() * log(m.sum(m.elem_div(m.square(x - second), 0.01 + second)))
    residual, sd = (x, second) if sd is None else (x - second, sd)
    if isinstance(residual, Array) and not isinstance(sd, Array):
        result = m.size_count(residual) * (_HALF_LOG_2PI + log(sd)) + 0.5 * m.norm2(residual) / ieee(sd * sd)
    else:
        result = _normal(residual, sd)
    result = result if as_log else m.mfexp(-result)
    return result if isinstance(residual, Array) else _if_positive(result, sd)


def dlnorm(x: Any, mean: Any, sd: Any) -> Any:
    logs = m.log(x)
    return _if_positive(_normal(logs - mean, sd) + (m.sum(logs) if isinstance(x, Array) else logs), x, sd)


def dgamma(x: Any, shape: Any, rate: Any) -> Any:
    return _if_positive(-_summed(log_gamma_density)(x, shape, rate), x, shape, rate)


@_summed
def dinvgamma(x: Any, shape: Any, scale: Any) -> Any:
    return lgamma(shape) - shape * log(scale) + (shape + 1.0) * log(x) + scale / ieee(x)


def _log_beta(a: Any, b: Any) -> Any:
    return lgamma(a) + lgamma(b) - lgamma(a + b)


@_summed
def dbeta(x: Any, a: Any, b: Any) -> Any:
    return _if_positive(_log_beta(a, b) - (a - 1.0) * log(x) - (b - 1.0) * log(1.0 - x), x, 1.0 - x, a, b)


@_summed
def dunif(x: Any, low: Any, high: Any) -> Any:
    return log(high - low)


def dbinom(x: Any, size: Any, p: Any) -> Any:
    total = _summed(lambda x, n, p: m.log_comb(n, x) - x * log(p) - (n - x) * log(1.0 - p))(x, size, p)
    # statsLib adds the binomial coefficient of arrays, where it subtracts that of single numbers.
    return total if any(isinstance(a, Array) for a in (x, size, p)) else total - 2.0 * m.log_comb(size, x)


def dpois(x: Any, mean: Any) -> Any:
    return -_summed(log_density_poisson)(x, mean)


def dnbinom(x: Any, mean: Any, size: Any) -> Any:
    return _if_positive(-_summed(_log_negative_binomial)(x, mean, size), size)


def dnbinom_tau(x: Any, mean: Any, dispersion: Any) -> Any:
    return _if_positive(-_summed(log_negbinomial_density)(x, mean, dispersion), dispersion - 1.0)


@_summed
def dzinbinom(x: Any, mean: Any, size: Any, extra_zeros: Any) -> Any:
    if x == 0:
        return -log(extra_zeros + (1.0 - extra_zeros) * fn.power(size / ieee(size + mean), size))
    return -log(1.0 - extra_zeros) - _log_negative_binomial(x, mean, size)


@_summed
def dstudent_t(residual: Any, freedom: Any) -> Any:
    half = 0.5 * (freedom + 1.0)
    constant = 0.5 * log(freedom * 3.141593) + lgamma(0.5 * freedom) - lgamma(half)  # statsLib's own pi
    return constant + half * log(1.0 + residual * residual / ieee(freedom))


def _pooled(observed: Array, predicted: Array, least: Any) -> tuple[list[int], Array, Array]:
    """Proportions, with each class at or under `least` added to the next, or at the end to the last."""
    observed, predicted = observed / m.sum(observed), predicted / m.sum(predicted)
    kept = [j for j in range(observed.low, observed.high + 1) if observed[j] > least]
    if not kept:
        raise Failure("no observed proportion is above the minimum")
    spans = list(zip([observed.low, *(j + 1 for j in kept[:-1])], [*kept[:-1], observed.high], strict=True))
    first, second = (made([m.sum(part.sub(*span)) for span in spans], 1) for part in (observed, predicted))
    return kept, first, second


def dmultinom(observed: Array, predicted: Array, *pooling: Any) -> Any:
    if not pooling:
        coefficient = m.sum(m.factln(observed)) - m.factln(m.sum(observed))
        return coefficient - observed * m.log(predicted / m.sum(predicted))
    residuals, median, least = pooling
    residuals.initialize()
    total: Any = 0.0
    sizes = []
    for i in range(observed.low, observed.high + 1):
        count = m.sum(observed[i]) / (1.0 + 0.009 * m.sum(observed[i]))
        kept, o, p = _pooled(observed[i], predicted[i], least)
        for j, residual in zip(kept, m.elem_div(o - p, m.sqrt(m.elem_prod(p, 1.0 - p) / count)), strict=True):
            residuals[i, j] = residual
            sizes.append(abs(fn.value_of(residual)))
        total += count * (o * (m.log(o) - m.log(p)))
    median.value = sorted(sizes)[(len(sizes) + 1) // 2 - 1]
    return total


def dmvlogistic(observed: Array, predicted: Array, *rest: Any) -> Any:
    """The multivariate logistic likelihood, with its variance concentrated out and handed back."""
    residuals, variance, least = rest if len(rest) == 3 else (reals(observed), rest[0], None)
    residuals.initialize()
    freedom = 0
    for i in range(observed.low, observed.high + 1):
        if least is None:
            o, p = (part[i] / m.sum(part[i]) + 0.001 / len(observed[i]) for part in (observed, predicted))
            kept = list(range(o.low, o.high + 1))
        else:
            kept, o, p = _pooled(observed[i], predicted[i], least)
        gaps = m.log(o) - m.log(p)
        for j, residual in zip(kept, gaps - m.mean(gaps), strict=True):
            residuals[i, j] = residual
        freedom += len(kept) - 1
    estimate = m.norm2(residuals) / ieee(freedom)
    variance.value = fn.detach(estimate)
    return freedom * log(estimate)


def rmvlogistic(proportions: Array, sd: Any, seed: int) -> Array:
    errors = reals(proportions)
    errors.fill_randn(Generator(seed))
    logs = m.log(proportions) + sd * errors
    shares: Array = m.exp(logs - m.mean(logs))
    return shares / m.sum(shares)


def pearson_residuals(size: int, observed: Array, predicted: Array) -> Any:
    o, p = observed / m.sum(observed), predicted / m.sum(predicted)
    variance = m.elem_prod(p, 1.0 - p) / size
    return m.elem_div(o - p, m.sqrt((variance if m.max(variance) > 0 else variance.assign(1.0)) + 0.01 / 14))


def plogis(x: Any, location: Any, scale: Any) -> Any:
    curve = 1.0 / (1.0 + m.mfexp((location - x) / ieee(scale)))
    return curve if isinstance(x, Array) else _if_positive(curve, scale)


def eplogis(x: Any, slope: Any, location: Any, dome: Any) -> Any:
    """Thompson's exponential-logistic selectivity."""
    height = fn.power((1.0 - dome) / ieee(dome), dome) / ieee(1.0 - dome)
    return height * m.elem_div(m.exp(slope * dome * (location - x)), 1.0 + m.exp(slope * (location - x)))


def get_ft(catch: Any, mortality: Any, selectivity: Array, biomass: Array) -> Any:
    """The fishing mortality at which Baranov's equation gives the catch, by Newton's method."""
    rate = catch / ieee(selectivity * biomass * fn.exp(-0.5 * mortality))
    for _ in range(50):
        total = mortality + rate * selectivity
        survival, share = m.exp(-total), m.elem_div(rate * selectivity, total)
        deaths = m.elem_prod(1.0 - survival, biomass)
        slope = m.elem_div(1.0 - share, total) * deaths + m.elem_prod(share, survival) * biomass
        rate = rate - (share * deaths - catch) / ieee(slope)
    return rate


@_summed
def nllNormal(x: Any, mean: Any, sd: Any) -> Any:
    return log(sd * math.sqrt(2 * math.pi) + _TINY) + 0.5 * fn.square((x - mean) / ieee(sd + _TINY))


@_summed
def nllNormal2(x: Any, mean: Any, precision: Any) -> Any:
    return _HALF_LOG_2PI - 0.5 * log(precision + _TINY) + 0.5 * precision * fn.square(x - mean)


@_summed
def nllLognormal(x: Any, mean: Any, sd: Any) -> Any:
    return nllNormal(log(x + _TINY), mean, sd) + log(x + _TINY)


@_summed
def nllLognormal2(x: Any, mean: Any, precision: Any) -> Any:
    return nllNormal2(log(x + _TINY), mean, precision) + log(x + _TINY)


@_summed
def nllGamma(x: Any, shape: Any, rate: Any) -> Any:
    return lgamma(shape) - shape * log(rate) - (shape - 1.0) * log(x + _TINY) + rate * x


@_summed
def nllBeta(x: Any, a: Any, b: Any) -> Any:
    return _log_beta(a, b) - (a - 1.0) * log(x + _TINY) - (b - 1.0) * log(1.0 - x + _TINY)


@_summed
def nllPoisson(x: Any, mean: Any) -> Any:
    return mean - x * log(mean + _TINY) + lgamma(x + 1.0)


@_summed
def nllBinomial(x: Any, size: Any, p: Any) -> Any:
    return -m.log_comb(size, x) - x * log(p + _TINY) - (size - x) * log(1.0 - p + _TINY)


@_summed
def nllNegativeBinomial(x: Any, mean: Any, size: Any) -> Any:
    share = size / ieee(mean + size)
    return (
        lgamma(size)
        + lgamma(x + 1.0)
        - lgamma(x + size)
        - size * log(share + _TINY)
        - x * log(1.0 - share + _TINY)
    )


def nllMultiNomial(counts: Array, p: Array) -> Any:
    return m.sum(m.factln(counts)) - m.factln(m.sum(counts)) - counts * m.log(p + _TINY)


def nllDirichlet(p: Array, shape: Array) -> Any:
    return m.sum(m.gammln(shape)) - lgamma(m.sum(shape)) - (shape - 1.0) * m.log(p + _TINY)


def logitProp(logits: Array) -> Array:
    """Proportions from one fewer multinomial logits."""
    weights = made([*m.mfexp(logits), 1.0], 1)
    return weights / m.sum(weights)


def invLogitProp(p: Array) -> Array:
    *logs, last = m.log(p + _TINY)
    return made([x - last for x in logs], 1)
