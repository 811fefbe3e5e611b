"""ADMB's safeguarded functions, for numbers and arrays."""

from typing import Any

import autograd.numpy as anp
import numpy as np

from admbpy.tape.boxes import RecordingBox

# Each side of a `where` is given arguments at which it is finite: autograd multiplies the side not taken
# by zero, and zero times infinity would make the gradient NaN.


def _never(condition: Any) -> bool:
    """A recording must hold both sides, as it will be replayed at other points. Nothing else need."""
    return not isinstance(condition, RecordingBox) and not np.count_nonzero(condition)


def posfun(x: Any, floor: Any) -> tuple[Any, Any]:
    """Keep `x` positive, as ADMB's `posfun` does.

    Parameters
    ----------
    x : number or array
    floor : float
        Down to this, `x` is left as it is. Below it, the value falls smoothly towards zero.

    Returns
    -------
    value : number or array
    penalty : number
        The model must add it to its objective.
    """
    below = x < floor
    if _never(below):
        return x, 0.0
    low = anp.where(below, x, floor)
    return anp.where(below, floor / (2.0 - low / floor), x), 0.01 * anp.sum((low - floor) ** 2)


def mfexp(x: Any, limit: float = 60.0) -> Any:
    """An exponential that levels off instead of overflowing, as ADMB's `mfexp` does.

    Parameters
    ----------
    x : number or array
    limit : float
        Between minus and plus this, the result is `exp(x)`.

    Returns
    -------
    number or array
    """
    high, low = x > limit, x < -limit
    if _never(high) and _never(low):
        return anp.exp(x)
    inside = anp.where(high, limit, anp.where(low, -limit, x))
    above, below = anp.where(high, x - limit, 0.0), anp.where(low, -x - limit, 0.0)
    return anp.exp(inside) * (1 + 2 * above + below) / (1 + above + 2 * below)
