"""Distribution functions and their inverses, built from operations that a recording can hold."""

import math

from admbpy.tape import functions as fn
from admbpy.tpl.runtime.elementwise import Function, Number, broadcast, each, pairwise
from admbpy.tpl.runtime.failures import Failure, warn
from admbpy.tpl.runtime.language import ieee, integer

# ADMB's normal distribution is Abramowitz and Stegun's 26.2.17, good to 7.5e-8, and its inverse is their
# 26.2.23 with one Newton step. The exact functions would give other objectives than ADMB's.
_TAIL_POLYNOMIAL = (1.330274429, -1.821255978, 1.781477937, -0.356563782, 0.319381530)
_MOST_TERMS = 100_000


@each
def cumd_norm(x: Number) -> Number:
    sign = fn.select(x < 0, -1.0, 1.0)
    u = 1.0 / (1.0 + 0.2316419 * (sign * x))
    polynomial: Number = 0.0
    for coefficient in _TAIL_POLYNOMIAL:
        polynomial = (polynomial + coefficient) * u
    return (0.5 + 0.5 * sign) - sign * (0.3989422804 * fn.exp(-0.5 * x * x) * polynomial)


def _normal_quantile_guess(p: Number) -> Number:
    """ADMB guesses 0 for a probability that is not between 0 and 1."""
    is_low = p < 0.5
    t = fn.sqrt(-2.0 * fn.log(fn.select(is_low, p, 1.0 - p)))
    size = t - ((0.010328 * t + 0.802853) * t + 2.515517) / (
        ((0.001308 * t + 0.189269) * t + 1.432788) * t + 1
    )
    return fn.select(p * (1.0 - p) <= 0, 0.0, fn.select(is_low, -size, size))


def _normal_quantile_step(guess: Number, p: Number) -> Number:
    return 2.50662827 * fn.exp(0.5 * guess * guess) * (p - cumd_norm(guess))


@each
def inv_cumd_norm(p: Number) -> Number:
    guess = _normal_quantile_guess(p)
    return guess + fn.select(p > 1e-30, _normal_quantile_step(guess, p), 0.0)


@each
def inv_cumd_norm_of_data(p: Number) -> Number:
    """For a double, ADMB takes the Newton step however small the probability."""
    if fn.value_of(p) <= 0 or fn.value_of(p) >= 1:
        warn("inv_cumd_norm needs a probability between 0 and 1; as in ADMB, its result here means nothing")
    guess = _normal_quantile_guess(p)
    return guess + _normal_quantile_step(guess, p)


@pairwise
def bounded_cumd_norm(x: Number, share: Number) -> Number:
    return share * (cumd_norm(x) - 0.5) + 0.5


@each
def cumd_logistic(x: Number) -> Number:
    return fn.select(x < 0, fn.exp(x) / (1.0 + fn.exp(x)), 1.0 / (1.0 + fn.exp(-x)))


@each
def inv_cumd_logistic(p: Number) -> Number:
    return fn.log(p / ieee(1.0 - p))


@each
def cumd_cauchy(x: Number) -> Number:
    """Of scale root 2."""
    return 0.5 + fn.arctan(x / fn.sqrt(2.0)) / math.pi


def inv_cumd_cauchy(p: Number) -> Number:
    return fn.sqrt(2.0) * fn.tan(math.pi * (p - 0.5))


def cumd_exponential(x: Number) -> Number:
    """Of Laplace's double exponential distribution."""
    return fn.select(x <= 0, 0.5 * fn.exp(x), 1.0 - 0.5 * fn.exp(-x))


def inv_cumd_exponential(p: Number) -> Number:
    """Above a half, ADMB's has the wrong sign."""
    return fn.log(2.0 * fn.select(p <= 0.5, p, 1.0 - p))


def _is_negligible(error: Number, limit: Number, margin: float) -> bool:
    """Whether an iteration may stop. Going on is always right, so only stopping leaves a guard, with a margin."""
    return not fn.value_of(error) > margin * fn.value_of(limit) and not error > limit


def _gamma_series(shape: Number, x: Number) -> Number:
    """The sum of x**n / ((shape + 1) ... (shape + n))."""
    term: Number = 1.0
    total: Number = 1.0
    enough = 80
    for count in range(1, _MOST_TERMS):
        term = term * x / ieee(shape + count)
        total = total + term
        if count == enough:
            if _is_negligible(term, 1e-16 * total, 1e-8):
                break
            enough *= 2
    return total


@pairwise
def cumd_gamma(x: Number, shape: Number) -> Number:
    far = shape + 12.0 * fn.sqrt(shape) + 40.0  # from here on the result is 1
    if fn.value_of(x) > 2.0 * fn.value_of(far) and x > far:
        return 1.0
    near = fn.minimum(x, far)
    share = fn.exp(shape * fn.log(near) - near - fn.lgamma(shape + 1.0)) * _gamma_series(shape, near)
    return fn.select(x == 0.0, 0.0, fn.select(x > far, 1.0, share))


def gammp(shape: Number, x: Number) -> Number:
    return cumd_gamma(x, shape)


def _root(step: Function, start: Number, arguments: list[Number]) -> Number:
    """Newton's method. The search has no derivatives; two more steps make those exact to the third order."""
    u, fixed = fn.detach(start), [fn.detach(argument) for argument in arguments]
    for count in range(1, 201):
        change = step(u, fixed)
        u = u + change
        if count % 10 == 0 and _is_negligible(fn.fabs(change), 1e-5, 0.1):
            u = u + step(u, fixed)
            u = u + step(u, arguments)
            return u + step(u, arguments)
    raise Failure("the inverse of this distribution function does not converge")


# Both inverses solve for log P on an unbounded scale, where it is concave and the steps cannot cycle.
def _gamma_step(u: Number, arguments: list[Number]) -> Number:
    p, shape = arguments
    x = fn.exp(u)
    series = _gamma_series(shape, x)
    miss = fn.log(p) - (shape * u - x - fn.lgamma(shape + 1.0) + fn.log(series))
    return fn.maximum(miss * series / ieee(shape), -1.0)


@pairwise
def inv_cumd_gamma(p: Number, shape: Number) -> Number:
    cube_root = (
        1.0 - 1.0 / ieee(9.0 * shape) + inv_cumd_norm(p) / ieee(3.0 * fn.sqrt(shape))
    )  # Wilson-Hilferty
    lower_tail = (fn.log(p) + fn.lgamma(shape + 1.0)) / ieee(shape)
    start = fn.maximum(lower_tail, fn.log(shape * fn.power(fn.maximum(cube_root, 1e-100), 3.0)))
    return fn.exp(_root(_gamma_step, start, [p, shape]))


def _beta_step(u: Number, arguments: list[Number]) -> Number:
    p, a, b = arguments
    x, rest = 1.0 / (1.0 + fn.exp(-u)), 1.0 / (1.0 + fn.exp(u))
    share = betai(a, b, x)
    slope = fn.exp(fn.lgamma(a + b) - fn.lgamma(a) - fn.lgamma(b) + a * fn.log(x) + b * fn.log(rest))
    return fn.maximum((fn.log(p) - fn.log(share)) * share / ieee(slope), -20.0 * fn.sqrt(a + 1.0) / ieee(a))


def inv_cumd_beta_stable(a: Number, b: Number, p: Number, precision: Number = None) -> Number:
    is_upper = p > 0.5
    first, second = fn.select(is_upper, b, a), fn.select(is_upper, a, b)
    u = _root(_beta_step, fn.log(first / ieee(second)), [fn.select(is_upper, 1.0 - p, p), first, second])
    return fn.select(p * (1.0 - p) == 0, p, 1.0 / (1.0 + fn.exp(fn.select(is_upper, u, -u))))


def qbeta(p: Number, a: Number, b: Number, precision: Number = None) -> Number:
    return inv_cumd_beta_stable(a, b, p)


def beta_deviate(a: Number, b: Number, normal: Number, precision: Number = None) -> Number:
    return inv_cumd_beta_stable(a, b, 0.9999999 * cumd_norm(normal) + 0.00000005)


def inv_cumd_t(freedom: Number, p: Number, precision: Number = None) -> Number:
    share = inv_cumd_beta_stable(0.5 * freedom, 0.5, 2.0 * fn.minimum(p, 1.0 - p))
    size = fn.sqrt(freedom * (1.0 / ieee(share) - 1.0))
    return fn.select(p == 0.5, 0.0, fn.select(p < 0.5, -size, size))


def gamma_deviate(normal: Number, shape: Number) -> Number:
    return inv_cumd_gamma(0.9999 * cumd_norm(normal) + 0.00005, shape)


def _normal_density(x: Number) -> Number:
    return fn.exp(-0.5 * x * x) / fn.sqrt(2.0 * math.pi)


def _mixture_quantile(p: Number, spread: Number, is_logistic: bool) -> Number:
    """Of a standard normal distribution with a twentieth of a wider one mixed in."""

    def step(x: Number, arguments: list[Number]) -> Number:
        tail, scale = arguments
        wide = cumd_logistic(x / scale) if is_logistic else cumd_norm(x / scale)
        slope = wide * (1.0 - wide) if is_logistic else _normal_density(x / scale)
        share = 0.95 * cumd_norm(x) + 0.05 * wide
        return fn.log(tail / share) * share / (0.95 * _normal_density(x) + 0.05 * slope / scale)

    tail = fn.minimum(p, 1.0 - p)
    start = inv_cumd_norm(fn.minimum(20.0 * tail, 0.5)) * spread
    lower = _root(step, fn.minimum(start, inv_cumd_norm(tail)), [tail, spread])
    return fn.select(p > 0.5, -lower, lower)


def inv_cumd_normal_mixture(p: Number, spread: Number) -> Number:
    """ADMB takes the spread to be 3, whatever is given."""
    return _mixture_quantile(p, 3.0, False)


def inv_cumd_normal_logistic_mixture(p: Number, spread: Number) -> Number:
    return _mixture_quantile(p, spread, True)


def robust_normal_mixture_deviate(normal: Number, spread: Number = 3.0) -> Number:
    return inv_cumd_normal_mixture(0.99999999 * cumd_norm(normal) + 0.000000005, spread)


def robust_normal_logistic_mixture_deviate(normal: Number, spread: Number = 3.0) -> Number:
    return inv_cumd_normal_logistic_mixture(0.99999999 * cumd_norm(normal) + 0.000000005, spread)


@broadcast
def betai(a: Number, b: Number, x: Number) -> Number:
    """The incomplete beta function, by the continued fraction of Abramowitz and Stegun's 26.5.8."""
    is_upper = x > (a + 1.0) / (a + b + 2.0)
    a, b, x = fn.select(is_upper, b, a), fn.select(is_upper, a, b), fn.select(is_upper, 1.0 - x, x)
    depth = 40
    while depth < _MOST_TERMS and fn.maximum(a, b) > depth * depth / 16:
        depth *= 2
    fraction: Number = 1.0
    for m in range(depth, -1, -1):
        fraction = 1.0 - (a + m) * (a + b + m) * x / ieee((a + 2 * m) * (a + 2 * m + 1) * fraction)
        if m:
            fraction = 1.0 + m * (b - m) * x / ieee((a + 2 * m - 1) * (a + 2 * m) * fraction)
    log_front = fn.lgamma(a + b) - fn.lgamma(a) - fn.lgamma(b) + a * fn.log(x) + b * fn.log1p(-x)
    tail = fn.exp(log_front) / ieee(a * fraction)
    return fn.select(is_upper, 1.0 - tail, tail)


def pbeta(x: Number, a: Number, b: Number, most_terms: int = 0) -> Number:
    return betai(a, b, x)


def _tweedie_series(y: Number, dispersion: Number, power: Number) -> Number:
    """The logarithm of Dunn and Smyth's (2005) sum over the number of events, taken around its largest term."""
    shape = (2.0 - power) / (power - 1.0)  # of each event's gamma distribution
    rate = shape * fn.log(y / (power - 1.0)) - fn.log(dispersion) / (power - 1.0) - fn.log(2.0 - power)
    peak = fn.power(y, 2.0 - power) / (dispersion * (2.0 - power))
    block = 16  # the terms are taken in whole blocks, so that the guards seldom fail
    while block < 9.0 * fn.sqrt(peak * (power - 1.0)) + 8.0:
        block *= 2
        if block > _MOST_TERMS:
            raise Failure("dtweedie would need too many terms: its dispersion is almost zero")
    middle = block * integer(peak / block)
    counts = range(max(middle - block, 1), middle + 2 * block)
    terms = [k * rate - fn.lgamma(k + 1.0) - fn.lgamma(k * shape) for k in counts]
    largest = fn.detach(terms[0])
    for term in terms:
        largest = fn.maximum(largest, fn.detach(term))
    return largest + fn.log(sum([fn.exp(term - largest) for term in terms]))


def dtweedie(y: Number, mean: Number, dispersion: Number, power: Number, as_logarithm: int) -> Number:
    """The density itself or its logarithm, and not a negative log-likelihood as statsLib's are."""
    result = -fn.power(mean, 2.0 - power) / ieee(dispersion * (2.0 - power))
    if y > 0:
        if not (dispersion > 0 and power > 1 and power < 2):
            return math.nan
        result = result + _tweedie_series(y, dispersion, power) - fn.log(y)
        result = result - y / ieee(dispersion * (power - 1.0) * fn.power(mean, power - 1.0))
    return result if as_logarithm else fn.exp(result)
