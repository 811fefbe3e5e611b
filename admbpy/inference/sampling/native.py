"""Small pieces for the samplers' kernels to call."""

from admbpy.native import Floats, Longs

_GOLDEN, _FIRST_MIX, _SECOND_MIX = (
    k - 2**64 for k in (0x9E3779B97F4A7C15, 0xBF58476D1CE4E5B9, 0x94D049BB133111EB)
)
_STEP = 2.0**-52


def _shifted(bits: int, count: int) -> int:
    return (bits >> count) & ((1 << (64 - count)) - 1)


def random_bits(state: Longs) -> int:
    """SplitMix64 (Steele, Lea and Flood 2014). NumPy's generator seeds it afresh for each call of a kernel."""
    state[0] += _GOLDEN
    bits = state[0]
    bits = (bits ^ _shifted(bits, 30)) * _FIRST_MIX
    bits = (bits ^ _shifted(bits, 27)) * _SECOND_MIX
    return bits ^ _shifted(bits, 31)


def uniform(state: Longs) -> float:
    """Strictly between 0 and 1."""
    return (_shifted(random_bits(state), 12) + 0.5) * _STEP


def copy(n: int, destination: Floats, source: Floats) -> None:
    for i in range(n):
        destination[i] = source[i]


def add_multiple(n: int, destination: Floats, factor: float, source: Floats) -> None:
    for i in range(n):
        destination[i] += factor * source[i]
