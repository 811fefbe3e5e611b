"""The likelihoods of ADMB and of its statsLib and qfclib. Those named d... and nll... are negative logs."""

import math
from typing import Any

from admbpy.tape import functions as fn
from admbpy.tape.functions import lgamma, log, select
from admbpy.tpl.runtime import mathematics as m
from admbpy.tpl.runtime.arrays import Array, made, reals
from admbpy.tpl.runtime.elementwise import Function, Number, Numbers, broadcast
from admbpy.tpl.runtime.failures import Failure
from admbpy.tpl.runtime.language import ieee
from admbpy.tpl.runtime.sorting import sort

_HALF_LOG_2PI = 0.5 * math.log(2 * math.pi)
_ROOT_2PI = math.sqrt(2 * math.pi)
_ROBUST_TAIL = 0.1 / (3.0 * math.sqrt(math.pi))
_TINY = 1e-20  # qfclib adds it inside its logarithms


def _summed(term: Function) -> Function:
    terms = broadcast(term)

    def total(*arguments: Numbers) -> Number:
        return m.sum(terms(*arguments))

    return total


def _least(x: Numbers) -> Number:
    if type(x) is Array:
        return m.min(x) if len(x) else math.inf
    return x


def _if_positive(result: Number, a: Numbers, b: Numbers = math.inf, c: Numbers = math.inf) -> Number:
    """statsLib gives 0 for arguments outside a density's domain."""
    return select(fn.minimum(_least(a), fn.minimum(_least(b), _least(c))) <= 0, 0.0, result)


def log_density_poisson(x: Number, mean: Number) -> Number:
    return x * log(mean) - mean - lgamma(x + 1.0)


def _log_negative_binomial(x: Number, mean: Number, size: Number) -> Number:
    combinations = lgamma(x + size) - lgamma(size) - lgamma(x + 1.0)
    return combinations + size * log(size) + x * log(mean) - (size + x) * log(size + mean)


def log_negbinomial_density(x: Number, mean: Number, dispersion: Number) -> Number:
    return _log_negative_binomial(x, mean, mean / ieee(1e-120 + (dispersion - 1.0)))


def log_gamma_density(x: Number, shape: Number, rate: Number) -> Number:
    return shape * log(rate) + (shape - 1.0) * log(x) - rate * x - lgamma(shape)


def gamma_density(x: Number, shape: Number, rate: Number) -> Number:
    return fn.exp(log_gamma_density(x, shape, rate))


_poisson = _summed(log_density_poisson)
_gamma = _summed(log_gamma_density)
_negative_binomial = _summed(_log_negative_binomial)
_dispersed_poisson = _summed(log_negbinomial_density)


def regression(observed: Array, predicted: Array) -> Number:
    return 0.5 * len(observed) * log(m.mean(m.square(observed - predicted)))


def robust_regression(observed: Array, predicted: Array, scale: Number = 0.7) -> Number:
    """A normal mixed with 5% of a fat-tailed density, whose width depends on whether `scale` is estimated."""
    return _robust(observed, predicted, scale, 1.0)


def robust_regression_estimated(observed: Array, predicted: Array, scale: Number) -> Number:
    return _robust(observed, predicted, scale, 9.0)


def _robust(observed: Array, predicted: Array, scale: Number, spread: float) -> Number:
    squares = m.square(observed - predicted)
    variance = scale * scale * (m.mean(squares) + 1e-80)
    scaled = squares / variance
    tail = _ROBUST_TAIL / (1.0 + m.square(scaled / spread))
    return 0.5 * len(squares) * log(variance) - m.sum(m.log(0.95 * m.exp(-0.5 * scaled) + tail))


@_summed
def _normal(residual: Number, sd: Number) -> Number:
    return _HALF_LOG_2PI + log(sd) + 0.5 * fn.square(residual / ieee(sd))


def dnorm(x: Numbers, second: Numbers = None, sd: Numbers = None, as_log: int = 1) -> Number:
    """`dnorm(x, mean, sd)`, `dnorm(residuals, sd)`, or with the variance concentrated out, `dnorm(residuals)`."""
    if second is None:
        return 0.5 * len(x) * log(m.norm2(x))
    if type(second) is Array and second.rank == 2 and sd is None:
        return 0.5 * x.size_count() * log(m.sum(m.elem_div(m.square(x - second), 0.01 + second)))
    return _dnorm(x, second, as_log) if sd is None else _dnorm(x - second, sd, as_log)


def _dnorm(residual: Numbers, sd: Numbers, as_log: int) -> Number:
    if type(residual) is Array and type(sd) is not Array:
        result = m.size_count(residual) * (_HALF_LOG_2PI + log(sd)) + 0.5 * m.norm2(residual) / ieee(sd * sd)
    else:
        result = _normal(residual, sd)
    result = result if as_log else m.mfexp(-result)
    return result if type(residual) is Array else _if_positive(result, sd)


def dlnorm(x: Numbers, mean: Numbers, sd: Numbers) -> Number:
    logs = m.log(x)
    return _if_positive(_normal(logs - mean, sd) + m.sum(logs), x, sd)


def dgamma(x: Numbers, shape: Numbers, rate: Numbers) -> Number:
    return _if_positive(-_gamma(x, shape, rate), x, shape, rate)


@_summed
def dinvgamma(x: Number, shape: Number, scale: Number) -> Number:
    return lgamma(shape) - shape * log(scale) + (shape + 1.0) * log(x) + scale / ieee(x)


def _log_beta(a: Number, b: Number) -> Number:
    return lgamma(a) + lgamma(b) - lgamma(a + b)


@_summed
def dbeta(x: Number, a: Number, b: Number) -> Number:
    result = _log_beta(a, b) - (a - 1.0) * log(x) - (b - 1.0) * log(1.0 - x)
    return _if_positive(result, fn.minimum(x, 1.0 - x), a, b)


@_summed
def dunif(x: Number, low: Number, high: Number) -> Number:
    return log(high - low)


@_summed
def _binomial_of_arrays(x: Number, size: Number, p: Number) -> Number:
    return m.log_comb(size, x) - x * log(p) - (size - x) * log(1.0 - p)


def dbinom(x: Numbers, size: Numbers, p: Numbers) -> Number:
    """statsLib adds the binomial coefficient of arrays, where it subtracts that of single numbers."""
    if type(x) is Array or type(size) is Array or type(p) is Array:
        return _binomial_of_arrays(x, size, p)
    return -m.log_comb(size, x) - x * log(p) - (size - x) * log(1.0 - p)


def dpois(x: Numbers, mean: Numbers) -> Number:
    return -_poisson(x, mean)


def dnbinom(x: Numbers, mean: Numbers, size: Numbers) -> Number:
    return select(_least(size) < 0, 0.0, -_negative_binomial(x, mean, size))


def dnbinom_tau(x: Numbers, mean: Numbers, dispersion: Numbers) -> Number:
    return select(_least(dispersion) < 1, 0.0, -_dispersed_poisson(x, mean, dispersion))


@_summed
def _zero_inflated(x: Number, mean: Number, size: Number, extra_zeros: Number) -> Number:
    if x == 0:
        return -log(extra_zeros + (1.0 - extra_zeros) * fn.power(size / ieee(size + mean), size))
    return -log(1.0 - extra_zeros) - _log_negative_binomial(x, mean, size)


def dzinbinom(x: Numbers, mean: Numbers, size: Numbers, extra_zeros: Numbers) -> Number:
    return select(_least(size) < 0, 0.0, _zero_inflated(x, mean, size, extra_zeros))


@_summed
def dstudent_t(residual: Number, freedom: Number) -> Number:
    half = 0.5 * (freedom + 1.0)
    constant = 0.5 * log(freedom * 3.141593) + lgamma(0.5 * freedom) - lgamma(half)  # statsLib's own pi
    return constant + half * log(1.0 + residual * residual / ieee(freedom))


def _shares(x: Array) -> Array:
    return x / m.sum(x)


def _binomial_variance(p: Numbers) -> Numbers:
    return m.elem_prod(p, 1.0 - p)


def _pooled(observed: Array, predicted: Array, least: Number) -> tuple[list[int], Array, Array]:
    """Proportions, with each class at or under `least` added to the next, or at the end to the last."""
    o, p = _shares(observed), _shares(predicted)
    kept = [j for j in range(o.low, o.high + 1) if o[j] > least]
    if not len(kept):
        raise Failure("no observed proportion is above the minimum")
    first, second, pool = made([0.0] * len(kept), 0), made([0.0] * len(kept), 0), 0
    for j in range(o.low, o.high + 1):
        first[pool] = first[pool] + o[j]
        second[pool] = second[pool] + p[j]
        if j == kept[pool] and pool < len(kept) - 1:
            pool += 1
    return kept, first, second


def dmultinom(
    observed: Array, predicted: Array, residuals: Array | None = None, median: Any = None, least: Number = 0.0
) -> Number:
    if residuals is None:
        coefficient = m.sum(m.factln(observed)) - m.factln(m.sum(observed))
        return coefficient - observed * m.log(_shares(predicted))
    residuals.initialize()
    total, sizes = 0.0, []
    for i in range(observed.low, observed.high + 1):
        count = m.sum(observed[i]) / (1.0 + 0.009 * m.sum(observed[i]))
        kept, o, p = _pooled(observed[i], predicted[i], least)
        for j, residual in zip(kept, m.elem_div(o - p, m.sqrt(_binomial_variance(p) / count)), strict=True):
            residuals[i, j] = residual
            sizes.append(fn.fabs(fn.detach(residual)))
        total = total + count * (o * (m.log(o) - m.log(p)))
    median.value = sort(made(sizes, 1))[(len(sizes) + 1) // 2]
    return total


def dmvlogistic(
    observed: Array, predicted: Array, third: Any, variance: Any = None, least: Number = None
) -> Number:
    """The multivariate logistic likelihood, with its variance concentrated out and handed back.

    The third argument is the matrix of residuals, or in the short form the variance.
    """
    residuals = reals(observed) if least is None else third
    residuals.initialize()
    freedom = 0
    for i in range(observed.low, observed.high + 1):
        if least is None:
            tiny = 0.001 / len(observed[i])
            kept, o, p = _pooled(observed[i], predicted[i], -math.inf)
            gaps = m.log(o + tiny) - m.log(p + tiny)
        else:
            kept, o, p = _pooled(observed[i], predicted[i], least)
            gaps = m.log(o) - m.log(p)
        for j, residual in zip(kept, gaps - m.mean(gaps), strict=True):
            residuals[i, j] = residual
        freedom += len(kept) - 1
    estimate = m.norm2(residuals) / ieee(float(freedom))
    (third if least is None else variance).value = fn.detach(estimate)
    return freedom * log(estimate)


def neff(observed: Array, predicted: Array) -> Number:
    """McAllister and Ianelli's effective sample size."""
    return fn.detach(m.sum(_binomial_variance(predicted)) / ieee(m.norm2(observed - predicted)))


def _fat_tailed(residuals: Array, variances: Array) -> Number:
    return -m.sum(m.log(m.mfexp(-0.5 * m.elem_div(m.square(residuals), variances)) + 0.01))


def multifan(observed: Array, predicted: Array, size: int) -> Number:
    """The robust likelihood of Fournier and others (1990), with the variance from the predictions."""
    spread = _binomial_variance(predicted) + 0.1 / 14
    return 0.5 * m.sum(m.log(spread)) + _fat_tailed(observed - predicted, spread / size)


def multifan_of_sample(size: Number, observed: Array, predicted: Array, effective_size: Any) -> Number:
    """A matrix takes its variance from the observations, and a vector from the predictions."""
    if observed.rank == 2:
        o, p = observed, predicted
        variances = (_binomial_variance(o) + 0.1 / o.colsize()) / size
        constant = 0.5 * m.sum(m.log(2.0 * math.pi * variances))
    else:  # statsLib counts the classes by the last index
        o, p = _shares(observed), _shares(predicted)
        spread = _binomial_variance(p) + 0.1 / o.high
        variances, constant = spread / size, 0.5 * (m.sum(m.log(2.0 * math.pi * spread)) - o.high * log(size))
    effective_size.value = neff(o, p)
    return constant + _fat_tailed(o - p, variances)


def pearson_residuals(size: int, observed: Array, predicted: Array) -> Array:
    o, p = _shares(observed), _shares(predicted)
    variance = _binomial_variance(p) / size
    return m.elem_div(o - p, m.sqrt((variance if m.max(variance) > 0 else variance.assign(1.0)) + 0.01 / 14))


@_summed
def nllNormal(x: Number, mean: Number, sd: Number) -> Number:
    return log(sd * _ROOT_2PI + _TINY) + 0.5 * fn.square((x - mean) / ieee(sd + _TINY))


@_summed
def nllNormal2(x: Number, mean: Number, precision: Number) -> Number:
    return _HALF_LOG_2PI - 0.5 * log(precision + _TINY) + 0.5 * precision * fn.square(x - mean)


@_summed
def nllLognormal(x: Number, mean: Number, sd: Number) -> Number:
    return nllNormal(log(x + _TINY), mean, sd) + log(x + _TINY)


@_summed
def nllLognormal2(x: Number, mean: Number, precision: Number) -> Number:
    return nllNormal2(log(x + _TINY), mean, precision) + log(x + _TINY)


@_summed
def nllGamma(x: Number, shape: Number, rate: Number) -> Number:
    return lgamma(shape) - shape * log(rate) - (shape - 1.0) * log(x + _TINY) + rate * x


def nllInverseGamma(x: Numbers, shape: Number, scale: Number) -> Number:
    """For a vector, qfclib divides the scale by the sum, and not by each element."""
    constant = m.size_count(x) * (lgamma(shape) - shape * log(scale))
    return constant + (shape + 1.0) * m.sum(m.log(x + _TINY)) + scale / ieee(m.sum(x + _TINY))


@_summed
def nllBeta(x: Number, a: Number, b: Number) -> Number:
    return _log_beta(a, b) - (a - 1.0) * log(x + _TINY) - (b - 1.0) * log(1.0 - x + _TINY)


@_summed
def nllPoisson(x: Number, mean: Number) -> Number:
    return mean - x * log(mean + _TINY) + lgamma(x + 1.0)


@_summed
def nllBinomial(x: Number, size: Number, p: Number) -> Number:
    return -m.log_comb(size, x) - x * log(p + _TINY) - (size - x) * log(1.0 - p + _TINY)


@_summed
def nllNegativeBinomial(x: Number, mean: Number, size: Number) -> Number:
    combinations = lgamma(x + size) - lgamma(size) - lgamma(x + 1.0)
    return (
        -combinations
        - size * log(size / ieee(mean + size) + _TINY)
        - x * log(mean / ieee(mean + size) + _TINY)
    )


def nllNegativeBinomial2(x: Number, mean: Number, dispersion: Number) -> Number:
    return nllNegativeBinomial(x, mean, mean / ieee(dispersion - 1.0 + _TINY))


def nllMultiNomial(counts: Array, p: Array) -> Number:
    return m.sum(m.factln(counts)) - m.factln(m.sum(counts)) - counts * m.log(p + _TINY)


def nllDirichlet(p: Array, shape: Array) -> Number:
    return m.sum(m.gammln(shape)) - lgamma(m.sum(shape)) - (shape - 1.0) * m.log(p + _TINY)


def logitProp(logits: Array) -> Array:
    """Proportions from one fewer multinomial logits."""
    weights = m.mfexp(logits).items()
    weights.append(1.0)
    return _shares(made(weights, 1))


def invLogitProp(p: Array) -> Array:
    logs = m.log(p + _TINY)
    return made([logs[i] - logs[p.high] for i in range(p.low, p.high)], 1)
