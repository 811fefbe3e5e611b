"""Random draws that need arrays, which themselves need `random_numbers`."""

from admbpy.tape import functions as fn
from admbpy.tpl.runtime import mathematics as m
from admbpy.tpl.runtime.arrays import Array, made
from admbpy.tpl.runtime.elementwise import Number
from admbpy.tpl.runtime.failures import Failure
from admbpy.tpl.runtime.random_numbers import Generator, randn, randu, rgamma, rnorm

_TINY = 1e-20


def rlnorm(mean: Number, sd: Number, generator: Generator) -> Number:
    return m.mfexp(rnorm(mean, sd, generator))


def qfclib_rgamma(shape: Number, generator: Generator) -> Number:
    """Ahrens and Dieter's method. qfclib has 1e-20 in the place of e, so the mean is too high."""
    if not 0 <= shape < 1e9:
        raise Failure(f"rgamma needs a positive shape, not {fn.value_of(shape):g}")
    whole = int(fn.fix(shape))
    product, fraction = 1.0, shape - whole + _TINY
    for _ in range(whole):
        product *= randu(generator)
    split = _TINY / (_TINY + fraction)
    while True:
        place, height = randu(generator), randu(generator)
        if place <= split:
            draw = fn.power(place / (split + _TINY), 1 / fraction)
            cover = fn.power(draw, fraction - 1)
        else:
            draw = 1 - fn.log((place - split) / (1 - split))
            cover = m.mfexp(-draw)
        if height * cover <= fn.power(draw, fraction - 1) * m.mfexp(-draw):
            return draw - fn.log(product)


def rdirichlet(shapes: Array, generator: Generator) -> Array:
    draws = shapes.map(lambda shape: rgamma(shape, generator))
    return (draws / m.sum(draws)).map(lambda share: fn.maximum(share, _TINY))


def rmvlogistic(proportions: Array, sd: Number, seed: int) -> Array:
    generator = Generator(seed)
    logs = proportions.map(lambda share: fn.log(share) + sd * randn(generator))
    shares: Array = m.exp(logs - m.mean(logs))
    return shares / m.sum(shares)


def sample(source: Array, count: int, replace: int, generator: Generator) -> Array:
    """Indexes of `source`. Without replacement, qfclib passes over its zeros in every draw but the first."""
    left, drawn = [x != 0 for x in source], [0] * count
    for i in range(count):
        if i and not replace and not any(left):
            raise Failure(f"sample cannot draw {count} different elements that are not zero")
        position = int(len(source) * randu(generator))
        while i and not replace and not left[position]:
            position = int(len(source) * randu(generator))
        left[position] = False
        drawn[i] = source.low + position
    return made(drawn, 1, 1, 0)
