"""Special functions for a model's objective, on numbers and arrays.

Both engines differentiate them to any order. `autograd.scipy.special` has the same ones, and models may use it
too, but importing it takes about as long as a whole fit.
"""

import math
from typing import Any

import autograd.numpy as anp

from admbpy.tape.special import erf, erfc, gammaln, polygamma

__all__ = ["betaln", "digamma", "erf", "erfc", "expit", "gammaln", "logit", "ndtr", "polygamma"]


def digamma(x: Any) -> Any:
    """The derivative of `gammaln`."""
    return polygamma(0, x)


def betaln(a: Any, b: Any) -> Any:
    """The logarithm of the beta function."""
    return gammaln(a) + gammaln(b) - gammaln(a + b)


def ndtr(x: Any) -> Any:
    """The standard normal distribution function."""
    return 0.5 * erfc(-x / math.sqrt(2.0))


def logit(share: Any) -> Any:
    """The log odds."""
    return anp.log(share) - anp.log1p(-share)


def expit(x: Any) -> Any:
    """The inverse of `logit`. Neither it nor its derivatives overflow."""
    positive = x > 0
    small = anp.exp(anp.where(positive, -x, x))
    return anp.where(positive, 1.0, small) / (1.0 + small)
