"""Random draws that need arrays, which themselves need `random_numbers`."""

from admbpy.tape import functions as fn
from admbpy.tpl.runtime import mathematics as m
from admbpy.tpl.runtime.arrays import Array, made
from admbpy.tpl.runtime.elementwise import Number
from admbpy.tpl.runtime.failures import Failure
from admbpy.tpl.runtime.random_numbers import Generator, randn, randu, rgamma, rnorm


def rlnorm(mean: Number, sd: Number, generator: Generator) -> Number:
    return m.mfexp(rnorm(mean, sd, generator))


def rdirichlet(shapes: Array, generator: Generator) -> Array:
    draws = shapes.map(lambda shape: rgamma(shape, generator))
    return (draws / m.sum(draws)).map(lambda share: fn.maximum(share, 1e-20))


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
