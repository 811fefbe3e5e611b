"""ADMB's random numbers: the same draws from the same seed."""

import math
import random
from typing import Any

import numpy as np

from admbpy.tape import functions as fn
from admbpy.tpl.runtime.failures import Failure

_WORDS = 624


class Generator:
    """The Mersenne Twister, seeded as in Matsumoto and Nishimura's 2002 code. ADMB discards the first draw."""

    def __init__(self, seed: int) -> None:
        self.reinitialize(seed)

    def reinitialize(self, seed: int) -> None:
        state = [seed & 0xFFFFFFFF]
        for index in range(1, _WORDS):
            state.append((1812433253 * (state[-1] ^ (state[-1] >> 30)) + index) & 0xFFFFFFFF)
        self._twister = random.Random(0)
        self._twister.setstate((3, (*state, _WORDS), None))
        self.better_rand()

    def better_rand(self) -> float:
        return (self._twister.getrandbits(32) + 0.5) / 2**32


class _ShuffledCongruential:
    """What `fill_randu(seed)` uses: three congruential generators and a shuffle, in single precision."""

    _FIRST, _SECOND, _THIRD = (1366, 150889, 714025), (4561, 51349, 243000), (8121, 28411, 134456)
    _SLOTS = 107

    def __init__(self, seed: int) -> None:
        start = self._step(self._FIRST[1] - seed, self._FIRST)
        self._first, self._second = self._step(start, self._FIRST), start % self._SECOND[2]
        self._third = self._first % self._THIRD[2]
        self._table = [self._refill(0.0) for _ in range(self._SLOTS)]

    @staticmethod
    def _step(state: int, rule: tuple[int, int, int]) -> int:
        return (rule[0] * state + rule[1]) % rule[2]

    def _refill(self, fine_weight: float) -> np.float32:
        self._first, self._second = (
            self._step(self._first, self._FIRST),
            self._step(self._second, self._SECOND),
        )
        fine = np.float32(self._second) * (np.float32(fine_weight) / np.float32(self._SECOND[2]))
        return (np.float32(self._first) + fine) * (np.float32(1) / np.float32(self._FIRST[2]))

    def better_rand(self) -> float:
        self._third = self._step(self._third, self._THIRD)
        slot = self._SLOTS * self._third // self._THIRD[2]
        drawn, self._table[slot] = self._table[slot], self._refill(1.0)
        return float(drawn)


def random_number_generator(seed: int) -> Generator:
    return Generator(seed)


def generator_for(source: Any) -> Any:
    """For a `fill` method, which may be given a `long` seed."""
    return _ShuffledCongruential(source) if isinstance(source, int) else source


def randu(generator: Any) -> float:
    return float(generator.better_rand())


def randn(generator: Any) -> float:
    """Box and Muller's method, keeping the cosine alone."""
    radius = fn.sqrt(-2 * fn.log(randu(generator)))
    return float(radius * math.cos(2 * math.pi * randu(generator)))


def randpoisson(mean: Any, generator: Any) -> float:
    """Products of uniforms for a small mean, and rejection from a Cauchy envelope for a large one."""
    mean = fn.fix(mean)
    if not math.isfinite(mean):
        raise Failure(f"randpoisson needs a finite mean, not {mean}")
    if mean < 12:
        count, product = 0.0, randu(generator)
        while product > math.exp(-mean):
            count, product = count + 1, product * randu(generator)
        return count
    peak = mean * math.log(mean) - math.lgamma(mean + 1)
    while True:
        deviate = math.tan(math.pi * randu(generator))
        count = math.floor(math.sqrt(2 * mean) * deviate + mean)
        if count >= 0:
            ratio = 0.9 * (1 + deviate**2) * math.exp(count * math.log(mean) - math.lgamma(count + 1) - peak)
            if randu(generator) <= ratio:
                return float(count)


def runif(low: Any, high: Any, generator: Any) -> Any:
    return low + randu(generator) * (high - low)


def rnorm(mean: Any, sd: Any, generator: Any) -> Any:
    return mean + randn(generator) * sd


def rlnorm(mean: Any, sd: Any, generator: Any) -> Any:
    return fn.exp(rnorm(mean, sd, generator))


def rgamma(shape: Any, *rest: Any) -> Any:
    """`rgamma(shape, generator)` or `rgamma(shape, rate, generator)`, by Marsaglia and Tsang's method."""
    shape, generator = fn.fix(shape), rest[-1]
    if not 0 < shape < math.inf:
        raise Failure(f"rgamma needs a positive shape, not {shape:g}")
    if rest[1:]:
        return fn.divide(rgamma(shape, generator), rest[0])
    if shape < 1:
        shrink = randu(generator) ** (1 / shape)
        return rgamma(shape + 1, generator) * shrink
    centre = shape - 1 / 3
    while True:
        normal = randn(generator)
        cube = (1 + normal / math.sqrt(9 * centre)) ** 3
        if cube > 0 and math.log(randu(generator)) < 0.5 * normal**2 + centre * (1 - cube + math.log(cube)):
            return centre * cube
