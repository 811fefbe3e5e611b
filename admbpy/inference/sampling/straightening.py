"""Finds coordinates in which a curved posterior is nearly normal.

In a state-space model a few parameters, the pivots, decide both where the others lie and how they are
correlated. No fixed metric suits such a posterior. So the others' mode and Hessian are found at several values
of the pivots, and NUTS moves in the pivots and in standardised departures from that moving mode.
"""

import itertools

import numpy as np

from admbpy.arrays import Floats, Longs, Mask
from admbpy.inference.optimise import Held, Search, trial_at
from admbpy.inference.sampling.shear import Shear
from admbpy.tape.engines import Differentiable

_LEAST_SIZE, _MOST_SIZE = 10, 200  # a smaller model is quick anyway; a larger one's third derivatives are not
_MOST_NUMBERS, _MOST_PIVOTS = 4, 5
_BENT = 5.0  # the relative change in the Hessian over one SD of a pivot
_REACH = 1.5  # in SDs, of the values of one pivot that are tried
_LINEAR_WITHIN = 200.0  # SDs of an unbounded pivot, whose feature is then as good as itself
_MAXFN = 500
_GAIN = 2.0  # by which the coordinates must bring the posterior nearer to a normal one


def find_shear(energy: Differentiable, start: Floats, is_logit: Mask, is_number: Mask) -> Shear | None:
    """None if the posterior is straight already, or is curved in some way that a shear does not mend."""
    if not _LEAST_SIZE <= len(start) <= _MOST_SIZE:
        return None
    try:
        with np.errstate(all="ignore"):
            centre, hessian = _mode(energy, start)
            half = np.linalg.cholesky(np.linalg.inv(hessian))
            pivots = _pivots(_third_derivatives(energy, centre, hessian, half), half, is_number)
            if not len(pivots):
                return None
            shear = _fitted(energy, centre, hessian, pivots, is_logit[pivots])
            return shear if _helps(energy, centre, half, shear) else None
    except np.linalg.LinAlgError:
        return None


def _mode(energy: Differentiable, start: Floats) -> tuple[Floats, Floats]:
    search = Search(energy, start, crit=1e-3, maxfn=_MAXFN, is_trial=True)
    if not search.minimise(polish=False).is_finite or not np.isfinite(search.hessian()).all():
        raise np.linalg.LinAlgError
    return search.best.x, search.hessian()


def _third_derivatives(energy: Differentiable, centre: Floats, hessian: Floats, half: Floats) -> Floats:
    """In the units that make the Hessian the identity."""
    return np.array(
        [half.T @ (energy.hessian(centre + 0.1 * axis) - hessian) @ half / 0.1 for axis in half.T]
    )


def _bends(third: Floats, tangents: Floats) -> Floats:
    """How much the Hessian changes over one SD along each row of `tangents`."""
    changes = third.reshape(len(third), -1)
    squares = np.sum(tangents @ (changes @ changes.T) * tangents, axis=1)
    return np.sqrt(np.maximum(squares, 0.0) / np.sum(tangents**2, axis=1))


def _pivots(third: Floats, tangents: Floats, is_number: Mask) -> Longs:
    """Parameters that are single numbers come first, since those are what a model's arrays depend on.

    After them, each is the one that most changes the Hessian while the earlier ones are held.
    """
    bends = np.where(is_number, _bends(third, tangents), 0.0)
    waiting = [i for i in np.argsort(-bends)[:_MOST_NUMBERS].tolist() if bends[i] > _BENT]
    pivots: list[int] = []
    while len(pivots) < _MOST_PIVOTS:
        if not waiting:
            bends = _bends(third, tangents)
            bends[pivots] = 0.0
            if not bends.max() > _BENT:
                break
        pivots.append(waiting.pop(0) if waiting else int(bends.argmax()))
        held = tangents[pivots[-1]] / np.linalg.norm(tangents[pivots[-1]])
        free = np.eye(len(held)) - np.outer(held, held)
        tangents, third = tangents @ free, free @ third @ free
    return np.array(pivots, dtype=np.int64)


def _fitted(energy: Differentiable, centre: Floats, hessian: Floats, pivots: Longs, is_logit: Mask) -> Shear:
    """The mode is quadratic in the pivots' features, and the factor of the covariance is linear in them."""
    k, others, covariance = len(pivots), np.delete(np.arange(len(centre)), pivots), np.linalg.inv(hessian)
    spread = np.linalg.cholesky(covariance[np.ix_(pivots, pivots)])
    follows = np.linalg.solve(spread, covariance[np.ix_(pivots, others)]).T
    # A logit's feature is the parameter itself, in which models are usually linear.
    slopes = np.where(is_logit, 0.5, 1 / (_LINEAR_WITHIN * np.linalg.norm(spread, axis=1)))
    middles = np.where(is_logit, 0.0, centre[pivots])
    # With the loose directions first, a triangular factor lets the tight ones follow them.
    axes = np.linalg.eigh(hessian[np.ix_(others, others)])[1]

    unit = np.eye(k)
    corners = [a * u + b * v for u, v in itertools.combinations(unit, 2) for a in (1, -1) for b in (1, -1)]
    features, modes, factors = [], [], []
    for move in (np.zeros(k), *(_REACH * unit), *(-_REACH * unit), *corners):
        held = centre[pivots] + spread @ move
        mode, curvature = _mode(Held(energy, pivots, held), centre[others] + follows @ move)
        features.append(np.concatenate([[1.0], np.tanh(slopes * (held - middles))]))
        modes.append(mode @ axes)
        factors.append(np.linalg.cholesky(np.linalg.inv(axes.T @ curvature @ axes)))

    linear, m = np.array(features), len(others)
    products = (linear[:, :, None] * linear[:, None, :]).reshape(len(linear), -1)
    of_mode = np.linalg.lstsq(products, np.array(modes))[0].reshape(k + 1, k + 1, m)
    below = np.linalg.lstsq(linear, np.tril(factors, -1).reshape(len(linear), -1))[0].reshape(k + 1, m, m)
    logs = np.linalg.lstsq(linear, np.log(np.diagonal(factors, axis1=1, axis2=2)))[0]
    columns = np.concatenate([of_mode, below.transpose(0, 2, 1)], axis=1)
    return Shear(np.concatenate([pivots, others]), slopes, middles, columns, logs, axes.T, spread)


def _helps(energy: Differentiable, centre: Floats, half: Floats, shear: Shear) -> bool:
    """Compare how far the energy strays from a normal's, at draws from that normal."""
    deviates = np.random.default_rng(0).standard_normal((200, len(centre)))
    origin, errors = shear.coordinates(centre), []
    lowest = energy.value(centre) - np.array([0.0, shear.position(origin)[1]])
    for row in deviates:
        position, log_jacobian = shear.position(origin + shear.factor @ row)
        values = trial_at(energy, centre + half @ row).value, trial_at(energy, position).value - log_jacobian
        errors.append(np.nan_to_num(values, nan=1e100, posinf=1e100) - 0.5 * row @ row)
    plain, sheared = np.quantile(np.abs(np.array(errors) - lowest), 0.7, axis=0)
    return bool(_GAIN * sheared < plain)
