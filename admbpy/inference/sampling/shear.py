"""The change of coordinates that `straightening` finds, and its derivative, as machine code.

The coordinates are k pivots, which are left as they are, and then m standardised departures z. The features f
are 1 and a tanh of each pivot. The other m parameters are `axes.T @ (mode(f) + L(f) @ z)`. L is triangular and
its diagonal is an exponential, so the map is one to one everywhere and its Jacobian is exact.
"""

import math
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from admbpy.arrays import Floats, Longs
from admbpy.inference.quasi_newton import dot
from admbpy.inference.sampling.native import add_multiple
from admbpy.native import kernel

# Rows of `work`, each as long as the features and z together. The last is followed by one for each pivot.
_INPUTS, _DIAGONAL, _ROTATED, _OTHERS, _PULLED, _PARTS = range(6)


@dataclass(frozen=True, eq=False)
class Shear:
    order: Longs  # the places of the pivots and then of the others
    slopes: Floats  # with `middles`, the arguments of the tanh
    middles: Floats
    columns: Floats  # by feature, what it multiplies: a column for each feature, then L's below its diagonal
    logs: Floats  # by feature, of L's diagonal
    axes: Floats
    spread: Floats  # the factor of the pivots' covariance

    @cached_property
    def factor(self) -> Floats:
        """That of the coordinates' covariance."""
        factor, k = np.eye(len(self.order)), len(self.slopes)
        factor[:k, :k] = self.spread
        return factor

    def arrays(self) -> tuple[Longs, Floats, Floats]:
        """The first arguments of the kernels, with new space to work in."""
        n, k = len(self.order), len(self.slopes)
        return np.concatenate([[k, n - k], self.order]), self._table, np.zeros((_PARTS + k + 1) * (n + 1))

    @cached_property
    def _table(self) -> Floats:
        return np.concatenate(
            [np.ravel(a) for a in (self.slopes, self.middles, self.logs, self.axes, self.columns)]
        )

    def position(self, coordinates: Floats) -> tuple[Floats, float]:
        """The position, and the log of the Jacobian determinant."""
        position = np.empty(len(coordinates))
        return position, to_position(*self.arrays(), np.ascontiguousarray(coordinates), position)

    def coordinates(self, position: Floats) -> Floats:
        k = len(self.slopes)
        pivots, others = np.split(position[self.order], [k])
        features = np.concatenate([[1.0], np.tanh(self.slopes * (pivots - self.middles))])
        of_mode, below = np.split(np.tensordot(features, self.columns, 1), [k + 1])
        factor = below.T + np.diag(np.exp(features @ self.logs))
        return np.concatenate([pivots, np.linalg.solve(factor, self.axes @ others - features @ of_mode)])


@kernel(vectorise=True)
def to_position(sizes: Longs, table: Floats, work: Floats, coordinates: Floats, position: Floats) -> float:
    """Returns the log of the Jacobian determinant, and leaves in `work` what `pull_back` needs."""
    k, m, order = sizes[0], sizes[1], sizes[2:]
    width, logs = k + 1 + m, table[2 * k :]
    axes = logs[(k + 1) * m :]
    inputs, diagonal = work[_INPUTS * width :], work[_DIAGONAL * width :]
    rotated, others = work[_ROTATED * width :], work[_OTHERS * width :]
    for i in range((_PARTS + k + 1) * width):
        work[i] = 0.0
    inputs[0] = 1.0
    for j in range(k):
        inputs[1 + j] = math.tanh(table[j] * (coordinates[j] - table[k + j]))
        position[order[j]] = coordinates[j]
    add_multiple(m, inputs[k + 1 :], 1.0, coordinates[k:])
    for feature in range(k + 1):
        part, columns = work[(_PARTS + feature) * width :], axes[(m + feature * width) * m :]
        for c in range(width):
            top = max(c - k, 0)
            add_multiple(m - top, part[top:], inputs[c], columns[c * m + top :])
        add_multiple(m, rotated, inputs[feature], part)
        add_multiple(m, diagonal, inputs[feature], logs[feature * m :])
    log_jacobian = 0.0
    for i in range(m):
        log_jacobian += diagonal[i]
        diagonal[i] = math.exp(diagonal[i])
        add_multiple(m, others, rotated[i] + diagonal[i] * coordinates[k + i], axes[i * m :])
    for i in range(m):
        position[order[k + i]] = others[i]
    return log_jacobian


@kernel(vectorise=True)
def pull_back(sizes: Longs, table: Floats, work: Floats, by_position: Floats, result: Floats) -> None:
    """From the energy and its gradient at the latest position, those of the coordinates."""
    k, m, order = sizes[0], sizes[1], sizes[2:]
    width, logs = k + 1 + m, table[2 * k :]
    axes = logs[(k + 1) * m :]
    inputs, diagonal, pulled = work[_INPUTS * width :], work[_DIAGONAL * width :], work[_PULLED * width :]
    rotated, others = work[_ROTATED * width :], work[_OTHERS * width :]
    for i in range(m):
        others[i] = by_position[1 + order[k + i]]
    for i in range(m):
        rotated[i] = dot(m, axes[i * m :], others)
    for i in range(m):
        pulled[k + 1 + i] = rotated[i] * diagonal[i]
        others[i] = pulled[k + 1 + i] * inputs[k + 1 + i] - 1.0  # for the log of the diagonal
    result[0] = by_position[0]
    for feature in range(k + 1):
        part, columns = work[(_PARTS + feature) * width :], axes[(m + feature * width) * m :]
        pulled[feature] += dot(m, rotated, part) + dot(m, others, logs[feature * m :])
        for c in range(width):
            top = max(c - k, 0)
            pulled[c] += inputs[feature] * dot(m - top, rotated[top:], columns[c * m + top :])
        for i in range(m):
            result[0] -= inputs[feature] * logs[feature * m + i]
    for j in range(k):
        slope = table[j] * (1.0 - inputs[1 + j] * inputs[1 + j])
        result[1 + j] = by_position[1 + order[j]] + pulled[1 + j] * slope
    for i in range(m):
        result[1 + k + i] = pulled[k + 1 + i]
