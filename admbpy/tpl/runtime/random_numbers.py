"""ADMB's random numbers: the same draws from the same seed."""

import math
import random
from typing import Any

import numpy as np

from admbpy.tape import functions as fn
from admbpy.tpl.runtime.failures import Failure

_WORDS = 624
# Ahrens and Dieter's tables. The second entry of the first has ADMB's sign, which is not theirs.
_QUOTIENT_CONSTANT = (2.424e-4, 2.4511e-4, -7.388e-5, 1.44121e-3, 8.01191e-3, 2.083148e-2, 4.166669e-2)
_QUOTIENT_SERIES = (0.1233795, -0.1367177, 0.1423657, -0.1662921, 0.2000062, -0.250003, 0.3333333)
_EXPM1_SERIES = (1.0293e-2, 4.07753e-2, 0.166829, 0.4999897, 1.0)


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


def _polar_normal(generator: Any) -> float:
    """Marsaglia's polar method, keeping the first of each pair."""
    while True:
        a = 2.0 * randu(generator) - 1.0
        b = 2.0 * randu(generator) - 1.0
        size = a * a + b * b
        if 0.0 < size < 1.0:
            return float(a * fn.sqrt(-2.0 * fn.log(size) / size))


def _exponential(generator: Any) -> float:
    return float(-fn.log(randu(generator)))


def _polynomial(coefficients: tuple[float, ...], x: float) -> float:
    """With the highest power first, and no constant term."""
    total = 0.0
    for coefficient in coefficients:
        total = (total + coefficient) * x
    return total


def _small_gamma(shape: float, generator: Any) -> float:
    """Algorithm GS of Ahrens and Dieter (1974)."""
    limit = 1.0 + 0.3678794 * shape
    while True:
        p = limit * randu(generator)
        draw = float(fn.exp(fn.log(p) / shape) if p < 1.0 else -fn.log((limit - p) / shape))
        if _exponential(generator) >= (draw if p < 1.0 else (1.0 - shape) * fn.log(draw)):
            return draw


def _log_quotient(shape: float, t: float) -> float:
    """The gamma density over the normal one, at the draw that the normal deviate `t` stands for."""
    root = fn.sqrt(shape - 0.5)
    v, constant = t / (root + root), _polynomial(_QUOTIENT_CONSTANT, 1.0 / shape)
    if abs(v) <= 0.25:
        return constant + 0.5 * t * t * _polynomial(_QUOTIENT_SERIES, v)
    return float(constant - root * t + 0.25 * t * t + (2.0 * shape - 1.0) * fn.log(1.0 + v))


def _laplace_deviate(shape: float, generator: Any) -> float:
    """What algorithm GD falls back on: rejection from a double exponential hat."""
    root = fn.sqrt(shape - 0.5)
    if shape <= 3.686:
        centre, spread = 0.463 + root + 0.178 * (shape - 0.5), 1.235
        height = 0.195 / root - 0.079 + 0.16 * root
    elif shape <= 13.022:
        centre, spread, height = 1.654 + 0.0076 * (shape - 0.5), 1.68 / root + 0.275, 0.062 / root + 0.024
    else:
        centre, spread, height = 1.77, 0.75, 0.1515 / root
    while True:
        size = _exponential(generator)
        side = 2.0 * randu(generator) - 1.0
        t = float(centre + spread * (size if side >= 0.0 else -size))
        q = _log_quotient(shape, t) if t >= -0.7187449 else 0.0
        excess = _polynomial(_EXPM1_SERIES, q) if q <= 0.5 else fn.expm1(q)
        if q > 0.0 and not height * abs(side) > excess * fn.exp(size - 0.5 * t * t):
            return t


def sgamma(shape: Any, generator: Any) -> float:
    """A gamma draw of rate 1, by algorithm GD of Ahrens and Dieter (1982)."""
    shape = fn.fix(shape)
    if not 0 <= shape < math.inf:
        raise Failure(f"a gamma draw needs a positive shape, not {shape:g}")
    if shape < 1.0:
        return _small_gamma(shape, generator) if shape else 0.0
    root, t = fn.sqrt(shape - 0.5), _polar_normal(generator)
    if t < 0.0:
        u = randu(generator)
        is_squeezed = (5.656854 - 12.0 * root) * u <= t * t * t
        if not (is_squeezed or (root + 0.5 * t > 0.0 and fn.log(1.0 - u) <= _log_quotient(shape, t))):
            t = _laplace_deviate(shape, generator)
    return float(fn.square(root + 0.5 * t))


def randnegbinomial(mean: Any, dispersion: Any, generator: Any) -> float:
    """The variance is `dispersion` times the mean."""
    if not dispersion > 1.0:
        raise Failure(f"randnegbinomial needs a dispersion above 1, not {fn.value_of(dispersion):g}")
    return randpoisson(sgamma(mean / (dispersion - 1.0), generator) * (dispersion - 1.0), generator)
