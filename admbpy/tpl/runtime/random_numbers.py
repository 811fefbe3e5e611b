"""ADMB's random numbers: the same draws from the same seed."""

import math
from typing import Any

import numpy as np

from admbpy.arrays import Floats
from admbpy.tape import functions as fn
from admbpy.tpl.runtime.failures import Failure

_WORDS = 624
_FIRST, _SECOND, _THIRD, _SLOTS = (1366, 150889, 714025), (4561, 51349, 243000), (8121, 28411, 134456), 107
# Ahrens and Dieter's tables. The second entry of the first has ADMB's sign, which is not theirs.
_QUOTIENT_CONSTANT = (2.424e-4, 2.4511e-4, -7.388e-5, 1.44121e-3, 8.01191e-3, 2.083148e-2, 4.166669e-2)
_QUOTIENT_SERIES = (0.1233795, -0.1367177, 0.1423657, -0.1662921, 0.2000062, -0.250003, 0.3333333)
_EXPM1_SERIES = (1.0293e-2, 4.07753e-2, 0.166829, 0.4999897, 1.0)


def word_after(word: int, index: int) -> int:
    return (1812433253 * (word ^ word >> 30) + index + 1) & 0xFFFFFFFF


def fill_from_seed(words: list[int], word: int) -> None:
    for index in range(len(words)):
        words[index], word = word, word_after(word, index)


class Generator:
    """The Mersenne Twister, seeded as in Matsumoto and Nishimura's 2002 code. ADMB discards the first draw."""

    __slots__ = ("position", "words")

    def __init__(self, seed: int) -> None:
        self.words, self.position = [0] * _WORDS, 0
        self.reinitialize(seed)

    def reinitialize(self, seed: int) -> None:
        fill_from_seed(self.words, seed & 0xFFFFFFFF)
        self.position = 0
        self.better_rand()

    def better_rand(self) -> float:
        words, i = self.words, self.position
        self.position = (i + 1) % _WORDS
        joined = (words[i] & 0x80000000) | (words[self.position] & 0x7FFFFFFF)
        word = words[(i + 397) % _WORDS] ^ (joined >> 1) ^ (0x9908B0DF * (joined & 1))
        words[i] = word
        word ^= word >> 11
        word ^= (word << 7) & 0x9D2C5680
        word ^= (word << 15) & 0xEFC60000
        return ((word ^ (word >> 18)) + 0.5) / 4294967296.0

    def many(self, count: int) -> Floats:
        """The next draws, from NumPy's twister. That renews its words all at once, and this one a word at a time."""
        words, twister, rest = list(self.words), np.random.MT19937(0), count % _WORDS
        oldest_first = words[self.position :] + words[: self.position]
        twister.state = {"bit_generator": "MT19937", "state": {"key": np.array(oldest_first), "pos": _WORDS}}
        rounds, before = twister.random_raw(count - rest), twister.state["state"]["key"].tolist()
        last, after = twister.random_raw(rest), twister.state["state"]["key"].tolist()
        self.words[:], self.position = after[:rest] + before[rest:], rest
        return (np.append(rounds, last) + 0.5) / 4294967296.0


def _single(x: float) -> float:
    """The nearest number of single precision to one that is not negative."""
    power = 1.0
    while power > x > 0.0:
        power *= 0.5
    while 2.0 * power <= x:
        power *= 2.0
    return (x + power * 536870912.0) - power * 536870912.0


def _step(state: int, rule: tuple[int, int, int]) -> int:
    return (rule[0] * state + rule[1]) % rule[2]


class _ShuffledCongruential:
    """What `fill_randu(seed)` uses: three congruential generators and a shuffle, in single precision."""

    __slots__ = ("first", "second", "table", "third")

    def __init__(self, seed: int) -> None:
        start = _step(_FIRST[1] - seed, _FIRST)
        self.first, self.second = _step(start, _FIRST), start % _SECOND[2]
        self.third = self.first % _THIRD[2]
        self.table = [self._refill(0.0) for _ in range(_SLOTS)]

    def _refill(self, fine_weight: float) -> float:
        self.first, self.second = _step(self.first, _FIRST), _step(self.second, _SECOND)
        fine = _single(self.second * _single(fine_weight / _SECOND[2]))
        return _single(_single(self.first + fine) * _single(1.0 / _FIRST[2]))

    def better_rand(self) -> float:
        self.third = _step(self.third, _THIRD)
        slot = _SLOTS * self.third // _THIRD[2]
        drawn = self.table[slot]
        self.table[slot] = self._refill(1.0)
        return drawn


class AdditiveGenerator:
    """C's `rand`, with the draws of the GNU C library."""

    __slots__ = ("position", "words")

    def __init__(self) -> None:
        self.words, self.position = [0] * 31, 0
        self.srand(1)

    def srand(self, seed: int) -> None:
        word = (seed & 0xFFFFFFFF) or 1
        for index in range(31):
            self.words[index] = word
            word = 16807 * (word if word < 0x80000000 else word - 0x100000000) % 0x7FFFFFFF
        self.position = 0
        for _ in range(310):
            self.rand()

    def rand(self) -> int:
        ahead = (self.position + 3) % 31
        self.words[ahead] = (self.words[ahead] + self.words[self.position]) & 0xFFFFFFFF
        self.position = (self.position + 1) % 31
        return self.words[ahead] >> 1


def random_number_generator(seed: int) -> Generator:
    return Generator(seed)


def generator_for(source: Any) -> Any:
    """For a `fill` method, which may be given a `long` seed."""
    return _ShuffledCongruential(source) if type(source) is int else source


def randu(generator: Any) -> float:
    return float(generator.better_rand())


def randn(generator: Any) -> float:
    """Box and Muller's method, keeping the cosine alone."""
    radius = fn.sqrt(-2 * fn.log(randu(generator)))
    return float(radius * fn.cos(2 * math.pi * randu(generator)))


def randcau(generator: Any) -> float:
    return float(fn.sqrt(2.0) * fn.tan(math.pi * (randu(generator) - 0.5)))


def randpoisson(mean: Any, generator: Any) -> float:
    """Products of uniforms for a small mean, and rejection from a Cauchy envelope for a large one."""
    mean = fn.fix(mean)
    if not abs(mean) < math.inf:
        raise Failure(f"randpoisson needs a finite mean, not {mean}")
    if mean < 12:
        count, product, limit = 0.0, randu(generator), fn.exp(-mean)
        while product > limit:
            count, product = count + 1, product * randu(generator)
        return count
    peak = mean * fn.log(mean) - fn.lgamma(mean + 1)
    while True:
        deviate = fn.tan(math.pi * randu(generator))
        count = fn.floor(fn.sqrt(2 * mean) * deviate + mean)
        if count >= 0:
            ratio = 0.9 * (1 + deviate * deviate) * fn.exp(count * fn.log(mean) - fn.lgamma(count + 1) - peak)
            if randu(generator) <= ratio:
                return float(count)


def runif(low: Any, high: Any, generator: Any) -> Any:
    return low + randu(generator) * (high - low)


def rnorm(mean: Any, sd: Any, generator: Any) -> Any:
    return mean + randn(generator) * sd


def rgamma(shape: Any, second: Any, third: Any = None) -> Any:
    """`rgamma(shape, generator)` or `rgamma(shape, rate, generator)`, by Marsaglia and Tsang's method."""
    if third is None:
        return _marsaglia_gamma(fn.fix(shape), second)
    return fn.divide(_marsaglia_gamma(fn.fix(shape), third), second)


def rbeta(a: Any, b: Any, generator: Any) -> Any:
    """qfclib draws the numerator apart from the denominator, so this is no beta draw, and can pass 1."""
    numerator = rgamma(a, generator)
    return numerator / (rgamma(a, generator) + rgamma(b, generator))


def _marsaglia_gamma(shape: float, generator: Any) -> float:
    if not 0 < shape < math.inf:
        raise Failure(f"rgamma needs a positive shape, not {shape:g}")
    shrink = fn.power(randu(generator), 1 / shape) if shape < 1 else 1.0
    centre = (shape + 1 if shape < 1 else shape) - 1 / 3
    while True:
        normal = randn(generator)
        cube = fn.power(1 + normal / fn.sqrt(9 * centre), 3.0)
        if cube > 0 and fn.log(randu(generator)) < 0.5 * normal * normal + centre * (1 - cube + fn.log(cube)):
            return float(centre * cube * shrink)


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
