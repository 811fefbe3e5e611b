"""ADMB's safeguarded functions, for numbers and arrays."""

from typing import Any

import autograd.numpy as anp
import numpy as np

from admbpy.tape.boxes import RecordingBox

# Each side of a `where` is given arguments at which it is finite: autograd multiplies the side not taken
# by zero, and zero times infinity would make the gradient NaN.


def posfun(x: Any, floor: Any) -> tuple[Any, Any]:
    """Keep `x` positive. Returns the value and a penalty, which the model must add to its objective.

    The value is `x` down to `floor`, and below that falls smoothly towards zero.
    """
    below = x < floor
    if not isinstance(below, RecordingBox) and not np.any(below):
        return x, 0.0
    low = anp.where(below, x, floor)
    return anp.where(below, floor / (2.0 - low / floor), x), 0.01 * anp.sum((low - floor) ** 2)


def mfexp(x: Any, limit: float = 60.0) -> Any:
    """`exp(x)` within ±`limit`, and beyond that a curve that levels off instead of overflowing."""
    inside = anp.where(x > limit, limit, anp.where(x < -limit, -limit, x))
    above, below = anp.where(x > limit, x - limit, 0.0), anp.where(x < -limit, -x - limit, 0.0)
    return anp.exp(inside) * (1 + 2 * above + below) / (1 + above + 2 * below)
