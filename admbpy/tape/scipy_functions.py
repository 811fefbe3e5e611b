"""SciPy's special functions and distributions, in terms of operations that both engines have."""

import inspect
import math
from collections.abc import Callable
from typing import Any

import autograd.numpy as anp

from admbpy.tape.numpy_functions import where
from admbpy.tape.special import detach, erf, erfc, gammaln, polygamma

Function = Callable[..., Any]


def digamma(x: Any) -> Any:
    """The derivative of `gammaln`."""
    return polygamma(0, x)


def betaln(a: Any, b: Any) -> Any:
    """The logarithm of the beta function."""
    return gammaln(a) + gammaln(b) - gammaln(a + b)


def ndtr(x: Any) -> Any:
    """The standard normal distribution function."""
    return 0.5 * erfc(-x / math.sqrt(2.0))


def logit(share: Any) -> Any:
    """The log odds."""
    return anp.log(share) - anp.log1p(-share)


def expit(x: Any) -> Any:
    """The inverse of `logit`. Neither it nor its derivatives overflow."""
    positive = x > 0
    small = anp.exp(anp.where(positive, -x, x))
    return anp.where(positive, 1.0, small) / (1.0 + small)


def logsumexp(a: Any, axis: int | None = None, b: Any = 1.0, keepdims: bool = False) -> Any:
    """`log(sum(b * exp(a)))`, without overflow.

    Parameters
    ----------
    a : array
    axis : int, optional
        The axis to sum along. By default, all of them.
    b : number or array
        Weights.
    keepdims : bool
        Whether the summed axis stays, with length 1.
    """
    shift = detach(anp.max(a, axis=axis, keepdims=True))
    total = shift + anp.log(anp.sum(b * anp.exp(a - shift), axis=axis, keepdims=True))
    return total if keepdims else anp.sum(total, axis=axis)


def softmax(x: Any, axis: int | None = None) -> Any:
    """`exp(x)` as shares that sum to one along `axis`, or over the whole array."""
    return anp.exp(x - logsumexp(x, axis, keepdims=True))


def xlogy(x: Any, y: Any) -> Any:
    """`x * log(y)`, and 0 where both are 0."""
    return x * anp.log(where(anp.logical_and(x == 0, y == 0), 1.0, y))


def _gamma(x: Any) -> Any:
    is_negative = anp.logical_and(x < 0, anp.floor(x) % 2 == 1)
    return anp.where(is_negative, -1.0, 1.0) * anp.exp(gammaln(x))


def _log_ways(n: Any, k: Any) -> Any:
    return gammaln(n + 1.0) - gammaln(k + 1.0) - gammaln(n - k + 1.0)


def _lambertw(z: Any) -> Any:
    """The principal branch, by the iteration of Iacono and Boyd (2017)."""
    w = anp.log1p(z)
    for _ in range(20):
        w = w / (1.0 + w) * (1.0 + anp.log(z / w))
    return w


def _log_ndtr(x: Any) -> Any:
    """Far below zero, where `ndtr` underflows, this takes the continued fraction of Mills's ratio."""
    is_far = x < -20.0
    distance = fraction = anp.where(is_far, -x, 20.0)
    for k in range(8, 0, -1):
        fraction = distance + k / fraction
    near = anp.log(ndtr(anp.where(is_far, 0.0, x)))
    return anp.where(is_far, _norm(distance) - anp.log(fraction), near)


SPECIAL: dict[str, Function] = {
    **{
        f.__name__: f
        for f in (gammaln, erf, erfc, polygamma, betaln, ndtr, logit, expit, logsumexp, softmax, xlogy)
    },
    "psi": digamma,
    "lambertw": _lambertw,
    "log_ndtr": _log_ndtr,
    "binom": lambda n, k: anp.exp(_log_ways(n, k)),
    "comb": lambda n, k: where(k <= n, anp.exp(_log_ways(n, k)), 0.0),
    "loggamma": gammaln,
    "gamma": _gamma,
    "beta": lambda a, b: anp.exp(betaln(a, b)),
    "log_expit": lambda x: -anp.logaddexp(0.0, -x),
    "log_softmax": lambda x, axis=None: x - logsumexp(x, axis, keepdims=True),
}


def _within(inside: Any, log_density: Any) -> Any:
    return where(inside, log_density, -math.inf)


def _is_count(k: Any) -> Any:
    return anp.logical_and(k >= 0, k == anp.floor(k))


def _norm(z: Any) -> Any:
    return -0.5 * z**2 - 0.5 * math.log(2 * math.pi)


def _lognorm(z: Any, s: Any) -> Any:
    return _within(z > 0, _norm(anp.log(z) / s) - anp.log(s * z))


def _gamma_density(z: Any, a: Any) -> Any:
    return _within(z >= 0, xlogy(a - 1.0, z) - z - gammaln(a))


def _beta(z: Any, a: Any, b: Any) -> Any:
    return _within(z * (1 - z) >= 0, xlogy(a - 1.0, z) + xlogy(b - 1.0, 1 - z) - betaln(a, b))


def _t(z: Any, df: Any) -> Any:
    return -0.5 * (df + 1) * anp.log1p(z**2 / df) - betaln(0.5 * df, 0.5) - 0.5 * anp.log(df)


def _poisson(k: Any, mu: Any) -> Any:
    return _within(_is_count(k), xlogy(k, mu) - mu - gammaln(k + 1.0))


def _binom(k: Any, n: Any, p: Any) -> Any:
    return _within(_is_count(k) & (k <= n), _log_ways(n, k) + xlogy(k, p) + xlogy(n - k, 1.0 - p))


def _betabinom(k: Any, n: Any, a: Any, b: Any) -> Any:
    return _within(_is_count(k) & (k <= n), _log_ways(n, k) + betaln(k + a, n - k + b) - betaln(a, b))


def _nbinom(k: Any, n: Any, p: Any) -> Any:
    ways = gammaln(n + k) - gammaln(k + 1.0) - gammaln(n)
    return _within(_is_count(k), ways + n * anp.log(p) + xlogy(k, 1.0 - p))


def _multinomial(x: Any, n: Any, p: Any) -> Any:
    terms = anp.sum(xlogy(x, p) - gammaln(x + 1.0), axis=-1)
    return _within(anp.all(_is_count(x), axis=-1) & (anp.sum(x, axis=-1) == n), gammaln(n + 1.0) + terms)


def _dirichlet(x: Any, alpha: Any) -> Any:
    return gammaln(anp.sum(alpha)) - anp.sum(gammaln(alpha)) + anp.sum(xlogy(alpha - 1.0, x.T), axis=-1)


def _multivariate_normal(x: Any, mean: Any, cov: Any) -> Any:
    errors, factor = anp.transpose(x - mean), anp.linalg.cholesky(cov)
    scores = anp.sum(_norm(anp.linalg.solve(factor, errors)), axis=0)
    return scores - anp.sum(anp.log(anp.diag(factor)))


def _with_log(**logs: Function) -> dict[str, Function]:
    def exponential(log: Function) -> Function:
        return lambda *arguments, **options: anp.exp(log(*arguments, **options))

    return {f"log{name}": log for name, log in logs.items()} | {
        name: exponential(log) for name, log in logs.items()
    }


def _continuous(log_density: Function, **log_tails: Function) -> dict[str, Function]:
    """SciPy's methods, from the standard form. They take its shapes, and then `loc` and `scale`."""
    shapes = list(inspect.signature(log_density).parameters)[1:]

    def shifted(standard: Function) -> Function:
        def method(x: Any, *arguments: Any, **options: Any) -> Any:
            given = dict(zip([*shapes, "loc", "scale"], arguments, strict=False), **options)
            loc, scale = given.pop("loc", 0.0), given.pop("scale", 1.0)
            result = standard((x - loc) / scale, **given)
            return result - anp.log(scale) if standard is log_density else result

        return method

    return _with_log(pdf=shifted(log_density), **{name: shifted(tail) for name, tail in log_tails.items()})


def _survival(log_density: Function, hazard: Function) -> dict[str, Function]:
    """A distribution of positive numbers, from its cumulative hazard."""

    def sf(z: Any, **shapes: Any) -> Any:
        return where(z > 0, -hazard(z, **shapes), 0.0)

    return _continuous(log_density, sf=sf, cdf=lambda z, **shapes: anp.log(-anp.expm1(sf(z, **shapes))))


# By the name in `scipy.stats`, and then by method.
DISTRIBUTIONS: dict[str, dict[str, Function]] = {
    "norm": {
        **_continuous(_norm, cdf=_log_ndtr, sf=lambda z: _log_ndtr(-z)),
        "cdf": lambda x, loc=0.0, scale=1.0: ndtr((x - loc) / scale),
    },
    "lognorm": _continuous(
        _lognorm,
        cdf=lambda z, s: _within(z > 0, _log_ndtr(anp.log(z) / s)),
        sf=lambda z, s: where(z > 0, _log_ndtr(-anp.log(z) / s), 0.0),
    ),
    "logistic": _continuous(
        lambda z: -z - 2.0 * anp.logaddexp(0.0, -z),
        cdf=lambda z: -anp.logaddexp(0.0, -z),
        sf=lambda z: -anp.logaddexp(0.0, z),
    ),
    "expon": _survival(lambda z: _within(z >= 0, -z), lambda z: z),
    "weibull_min": _survival(
        lambda z, c: _within(z >= 0, anp.log(c) + xlogy(c - 1.0, z) - z**c), lambda z, c: z**c
    ),
    "gamma": _continuous(_gamma_density),
    "invgamma": _continuous(lambda z, a: _within(z > 0, _gamma_density(1.0 / z, a) - 2.0 * anp.log(z))),
    "chi2": _continuous(lambda z, df: _gamma_density(0.5 * z, 0.5 * df) - math.log(2.0)),
    "halfnorm": _continuous(lambda z: _within(z >= 0, _norm(z) + math.log(2.0))),
    "uniform": _continuous(lambda z: _within(z * (1 - z) >= 0, 0.0)),
    "laplace": _continuous(lambda z: -anp.abs(z) - math.log(2.0)),
    "cauchy": _continuous(lambda z: _t(z, 1.0)),
    "beta": _continuous(_beta),
    "t": _continuous(_t),
    "dirichlet": _with_log(pdf=_dirichlet),
    "multivariate_normal": _with_log(pdf=_multivariate_normal),
    "poisson": _with_log(pmf=_poisson),
    "binom": _with_log(pmf=_binom),
    "bernoulli": _with_log(pmf=lambda k, p: _binom(k, 1, p)),
    "betabinom": _with_log(pmf=_betabinom),
    "nbinom": _with_log(pmf=_nbinom),
    "geom": _with_log(pmf=lambda k, p: _nbinom(k - 1, 1, p)),
    "multinomial": _with_log(pmf=_multinomial),
}
