"""Random numbers and other small pieces for the samplers' kernels."""

import math

import numpy as np

from admbpy.arrays import Floats, Longs
from admbpy.native import kernel
from admbpy.tape.lanes import log_in_lanes
from admbpy.tape.replay import LANES

_GOLDEN, _FIRST_MIX, _SECOND_MIX = (
    k - 2**64 for k in (0x9E3779B97F4A7C15, 0xBF58476D1CE4E5B9, 0x94D049BB133111EB)
)
_STEP = 2.0**-52


def _shifted(bits: int, count: int) -> int:
    return (bits >> count) & ((1 << (64 - count)) - 1)


def random_bits(state: Longs) -> int:
    """SplitMix64 (Steele, Lea and Flood 2014). NumPy's generator seeds it afresh for each call of a kernel."""
    state[0] += _GOLDEN
    return _mixed(state[0])


def _mixed(bits: int) -> int:
    bits = (bits ^ _shifted(bits, 30)) * _FIRST_MIX
    bits = (bits ^ _shifted(bits, 27)) * _SECOND_MIX
    return bits ^ _shifted(bits, 31)


def uniform(state: Longs) -> float:
    """Strictly between 0 and 1."""
    return _fraction(random_bits(state))


def _fraction(bits: int) -> float:
    return (_shifted(bits, 12) + 0.5) * _STEP


def truncated_normal(state: Longs, low: float, high: float) -> float:
    """By rejection, from whichever proposal suits the interval (Robert 1995). Its middle must not be negative."""
    nearest = max(low, 0.0)
    while True:
        if (high - low) * max(nearest, 1.0) < 1.5:
            deviate = low + (high - low) * uniform(state)
            log_chance = 0.5 * (nearest - deviate) * (nearest + deviate)
        elif low < 0.0:
            deviate = math.sqrt(-2.0 * math.log(uniform(state))) * math.cos(math.tau * uniform(state))
            log_chance = 0.0
        else:
            rate = 0.5 * (low + math.sqrt(low * low + 4.0))
            deviate = low - math.log(uniform(state)) / rate
            log_chance = -0.5 * (deviate - rate) * (deviate - rate)
        if low <= deviate <= high and math.log(uniform(state)) < log_chance:
            return deviate


class Normals:
    """Standard normal deviates by the Box-Muller method, in vector lanes. NumPy's take several times as long."""

    def __init__(self, rows: int, columns: int) -> None:
        pairs = math.ceil(rows * columns / (2 * LANES)) * LANES
        self._fractions, self._normals = np.zeros(2 * pairs), np.zeros(2 * pairs)
        self.values = self._normals[: rows * columns].reshape(rows, columns)
        self._seed = np.zeros(1, dtype=np.int64)
        self._fill = _box_muller.bind(self._seed, pairs, self._fractions, self._normals)

    def draw(self, generator: np.random.Generator) -> None:
        self._seed[0] = generator.bit_generator.random_raw() >> 1
        self._fill()


_SINE_AND_COSINE = tuple(
    ((-1) ** k / math.factorial(2 * k + 1), (-1) ** k / math.factorial(2 * k)) for k in range(10, -1, -1)
)


@kernel(vectorise=True)
def _box_muller(seed: Longs, pairs: int, fractions: Floats, normals: Floats) -> None:
    for i in range(2 * pairs):
        fractions[i] = _fraction(_mixed(seed[0] + i * _GOLDEN))
    for i in range(pairs // LANES):
        log_in_lanes(normals[LANES * i :], fractions[LANES * i :])
    _turn(pairs, fractions[pairs:], normals, normals[pairs:])


def _turn(pairs: int, fractions: Floats, logs_then_first: Floats, second: Floats) -> None:
    for i in range(pairs):
        half_angle, sine, cosine = math.pi * (fractions[i] - 0.5), 0.0, 0.0
        square = half_angle * half_angle
        for sine_term, cosine_term in _SINE_AND_COSINE:
            sine, cosine = sine * square + sine_term, cosine * square + cosine_term
        sine, radius = sine * half_angle, math.sqrt(-2.0 * logs_then_first[i])
        logs_then_first[i], second[i] = radius * (cosine * cosine - sine * sine), radius * 2.0 * sine * cosine


def copy(n: int, destination: Floats, source: Floats) -> None:
    for i in range(n):
        destination[i] = source[i]


def add_multiple(n: int, destination: Floats, factor: float, source: Floats) -> None:
    for i in range(n):
        destination[i] += factor * source[i]
