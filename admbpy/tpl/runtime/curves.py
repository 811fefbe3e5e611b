"""The curves of ADMB's ecolib, and the tools of its statsLib and qfclib that are not likelihoods."""

from admbpy.tape import functions as fn
from admbpy.tpl.runtime import mathematics as m
from admbpy.tpl.runtime.algebra import NATURAL_END, Spline, colsum
from admbpy.tpl.runtime.arrays import Array, made
from admbpy.tpl.runtime.distributions import cumd_norm
from admbpy.tpl.runtime.elementwise import Number, Numbers, broadcast
from admbpy.tpl.runtime.failures import Failure
from admbpy.tpl.runtime.language import ieee


@broadcast
def Ricker(x: Number, a: Number, b: Number) -> Number:
    return a * x * fn.exp(-b * x)


@broadcast
def generalized_Ricker1(x: Number, peak: Number, height: Number, power: Number) -> Number:
    return height * fn.power(x / ieee(peak) * fn.exp(1.0 - x / ieee(peak)), power)


@broadcast
def generalized_Ricker2(x: Number, rate: Number, a: Number, power: Number) -> Number:
    return x * fn.exp(rate * (1.0 - fn.power(a / ieee(x), power)))


@broadcast
def Shepherd(x: Number, a: Number, b: Number, c: Number) -> Number:
    return a * x / ieee(b + fn.power(x, c))


@broadcast
def Hassell(x: Number, a: Number, b: Number, c: Number) -> Number:
    return a * x / ieee(fn.power(b + x, c))


@broadcast
def Hill(x: Number, a: Number, b: Number, c: Number) -> Number:
    return a * fn.power(x, c) / ieee(1.0 + b * fn.power(x, c))


@broadcast
def Gompertz(x: Number, a: Number, b: Number) -> Number:
    return fn.exp(-a * fn.exp(-b * x))


@broadcast
def HollingII(x: Number, attack: Number, handling: Number) -> Number:
    return attack * x / ieee(1.0 + attack * handling * x)


@broadcast
def HollingIII(x: Number, a: Number, b: Number) -> Number:
    return a * x * x / ieee(b * b + x * x)


@broadcast
def HollingIV(x: Number, a: Number, b: Number, c: Number) -> Number:
    return a * x * x / ieee(b + c * x + x * x)


@broadcast
def Michaelis_Menten1(x: Number, a: Number, b: Number) -> Number:
    return a * x / ieee(b + x)


@broadcast
def Michaelis_Menten2(x: Number, a: Number, b: Number) -> Number:
    return a * x / ieee(a / ieee(b) + x)


@broadcast
def monomolecular(x: Number, a: Number, b: Number) -> Number:
    return a * (1.0 - fn.exp(-b * x))


@broadcast
def logistic3(x: Number, a: Number, b: Number, top: Number) -> Number:
    return top / (1.0 + fn.exp(-(a + b * x)))


def logistic(x: Numbers, a: Numbers, b: Numbers) -> Numbers:
    return logistic3(x, a, b, 1.0)


@broadcast
def logisticK(time: Number, capacity: Number, rate: Number, start: Number) -> Number:
    return capacity / ieee(1.0 + (capacity / ieee(start) - 1.0) * fn.exp(-rate * time))


def theta_logistic(
    time: Numbers, capacity: Numbers, rate: Numbers, start: Numbers, theta: Numbers
) -> Numbers:
    level, decay = m.pow(capacity, -theta), m.exp(-m.elem_prod(m.elem_prod(rate, time), theta))
    return m.pow(level + m.elem_prod(m.pow(start, -theta) - level, decay), m.elem_div(-1.0, theta))


def plogis(x: Numbers, location: Number, scale: Number) -> Numbers:
    curve = 1.0 / (1.0 + m.mfexp((location - x) / ieee(scale)))
    return curve if type(x) is Array else fn.select(scale <= 0, 0.0, curve)


def eplogis(x: Numbers, slope: Number, location: Number, dome: Number) -> Numbers:
    """Thompson's exponential-logistic selectivity."""
    height = fn.power((1.0 - dome) / ieee(dome), dome) / ieee(1.0 - dome)
    return height * m.elem_div(m.exp(slope * dome * (location - x)), 1.0 + m.exp(slope * (location - x)))


def _evenly(count: int) -> Array:
    """From 0 to 1."""
    return made([k / ieee(count - 1.0) for k in range(count)], 1)


def cubic_spline(nodes: Array, points: Array) -> Array:
    """Through evenly spaced nodes that span the points."""
    shares = (points - m.min(points)) / (m.max(points) - m.min(points))
    return Spline(_evenly(len(nodes)), nodes, 0.0, 0.0).at(shares)


def bicubic_spline(across: Array, down: Array, nodes: Array, surface: Array) -> None:
    """Fill `surface`, whose rows and columns run from 0 to 1. statsLib reads each direction at the other's place."""
    rows = [Spline(across, items, NATURAL_END, NATURAL_END) for items in nodes]
    places = _evenly(surface.colsize())
    for items, place in zip(surface, _evenly(len(surface)), strict=True):
        column = made([row.at(place) for row in rows], 1)
        items.put_flat(Spline(down, column, NATURAL_END, NATURAL_END).at(places).items())


def _length_key(means: Array, sds: Array, lower: Array, upper: Array) -> Array:
    rows = [
        cumd_norm((upper - mean) / sd) - cumd_norm((lower - mean) / sd)
        for mean, sd in zip(means, means.matched(sds), strict=True)
    ]
    return made([items / m.sum(items) for items in rows], means.low, 2)


def ageLengthKey(means: Array, sds: Array, edges: Array) -> Array:
    upper = edges.sub(edges.low + 1, edges.high).shift(edges.low)
    return _length_key(means, sds, edges.sub(edges.low, edges.high - 1), upper)


def ALK(means: Array, sds: Array, midpoints: Array) -> Array:
    half = 0.5 * (midpoints[midpoints.low + 1] - midpoints[midpoints.low])
    return _length_key(means, sds, midpoints - half, midpoints + half)


def _baranov(fishing: Array, total: Array, biomass: Array, selectivity: Numbers) -> tuple[Number, Number]:
    """The catch and its slope. statsLib mostly leaves the selectivity out of the slope, which slows its steps."""
    survival, share = m.exp(-total), m.elem_div(fishing, total)
    slopes = m.elem_prod(m.elem_div(1.0 - share, total), 1.0 - survival) + m.elem_prod(share, survival)
    return m.elem_prod(share, 1.0 - survival) * biomass, m.elem_prod(slopes, selectivity) * biomass


def get_ft(catch: Number, mortality: Number, selectivity: Array, biomass: Array) -> Number:
    """The fishing mortality at which Baranov's equation gives the catch, by Newton's method."""
    rate = catch / ieee(selectivity * biomass * fn.exp(-0.5 * mortality))
    for _ in range(50):
        predicted, slope = _baranov(rate * selectivity, mortality + rate * selectivity, biomass, 1.0)
        rate = rate - (predicted - catch) / ieee(slope)
    return rate


def get_fleets_ft(
    catches: Array, mortality: Number, selectivities: Array, stock: Array, weights: Array | None = None
) -> Array:
    """The same for several fleets. A catch that would leave under 5% of the stock is cut, in `catches` too."""
    biomass = stock if weights is None else m.elem_prod(stock, weights)
    rates = catches.map(lambda _: 0.0)
    for fleet in range(rates.low, rates.high + 1):
        available = biomass * selectivities[fleet] * fn.exp(-0.5 * mortality)
        rates[fleet] = catches[fleet] / ieee(0.98 * available)
        if 1.0 - rates[fleet] < 0.05:
            rates[fleet] = 0.95
            # Without weights, statsLib gives every fleet this fleet's catch.
            (catches if weights is None else catches.sub(fleet, fleet)).assign(0.95 * available)
    for _ in range(17):
        fishing = made([selectivities[i] * rates[i] for i in range(rates.low, rates.high + 1)], rates.low, 2)
        total = mortality + colsum(fishing)
        for fleet in range(rates.low, rates.high + 1):
            in_slope = 1.0 if weights is None else selectivities[fleet]
            predicted, slope = _baranov(fishing[fleet], total, biomass, in_slope)
            rates[fleet] = rates[fleet] - (predicted - catches[fleet]) / ieee(slope)
    return rates


def matrix2vector(matrix: Array, by_row: int = 1) -> Array:
    return made((matrix if by_row == 1 else matrix.columns()).flat(), 1)


def vector2matrix(values: Array, rows: int, columns: int, by_row: int = 1) -> Array:
    if rows * columns != len(values):
        raise Failure(f"{len(values)} values do not make {rows} rows of {columns}")
    down, across = (columns, 1) if by_row == 1 else (1, rows)
    parts = [[values[values.low + i * down + j * across] for j in range(columns)] for i in range(rows)]
    return made([made(part, 1) for part in parts], 1, 2)
