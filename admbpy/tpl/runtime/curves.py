"""The curves of ADMB's ecolib, and small helpers of its statsLib and qfclib."""

from typing import Any

from admbpy.tape.functions import exp, power
from admbpy.tpl.runtime import mathematics as m
from admbpy.tpl.runtime.algebra import cubic_spline_function
from admbpy.tpl.runtime.arrays import Array, made
from admbpy.tpl.runtime.failures import Failure
from admbpy.tpl.runtime.language import ieee
from admbpy.tpl.runtime.mathematics import broadcast
from admbpy.tpl.runtime.random_numbers import rgamma

Ricker = broadcast(lambda x, a, b: a * x * exp(-b * x))
Shepherd = broadcast(lambda x, a, b, c: a * x / ieee(b + power(x, c)))
Hassell = broadcast(lambda x, a, b, c: a * x / ieee(power(b + x, c)))
Hill = broadcast(lambda x, a, b, c: a * power(x, c) / ieee(1.0 + b * power(x, c)))
Gompertz = broadcast(lambda x, a, b: exp(-a * exp(-b * x)))
HollingII = broadcast(lambda x, attack, handling: attack * x / ieee(1.0 + attack * handling * x))
HollingIII = broadcast(lambda x, a, b: a * x * x / ieee(b * b + x * x))
HollingIV = broadcast(lambda x, a, b, c: a * x * x / ieee(b + c * x + x * x))
Michaelis_Menten1 = broadcast(lambda x, a, b: a * x / ieee(b + x))
Michaelis_Menten2 = broadcast(lambda x, a, b: a * x / ieee(a / ieee(b) + x))
monomolecular = broadcast(lambda x, a, b: a * (1.0 - exp(-b * x)))
logistic3 = broadcast(lambda x, a, b, top: top / (1.0 + exp(-(a + b * x))))


def cubic_spline(nodes: Array, points: Array) -> Any:
    """Through evenly spaced nodes that span the points."""
    knots = made([k / ieee(len(nodes) - 1) for k in range(len(nodes))], nodes.low)
    return cubic_spline_function(knots, nodes).at((points - m.min(points)) / (m.max(points) - m.min(points)))


def unique(values: Array) -> Array:
    ordered = m.sort(values).items()
    return made([x for k, x in enumerate(ordered) if k == 0 or x != ordered[k - 1]], 1)


def matrix2vector(matrix: Array, by_row: int = 1) -> Array:
    return made((matrix if by_row == 1 else matrix.columns()).flat(), 1)


def vector2matrix(values: Array, rows: int, columns: int, by_row: int = 1) -> Array:
    if rows * columns != len(values):
        raise Failure(f"{len(values)} values do not make {rows} rows of {columns}")
    items = values.items()
    parts = [items[i * columns : (i + 1) * columns] if by_row == 1 else items[i::rows] for i in range(rows)]
    return made([made(part, 1) for part in parts], 1, 2)


def rdirichlet(shapes: Array, generator: Any) -> Array:
    draws = shapes.map(lambda shape: rgamma(shape, generator))
    return (draws / m.sum(draws)).map(lambda share: max(share, 1e-20))
