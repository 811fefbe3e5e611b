"""Special functions for a model's objective, on numbers and arrays.

Both engines differentiate them to any order. A model may take them from `scipy.special` instead, but this module
is quicker to import.
"""

from admbpy.tape.scipy_functions import betaln, digamma, expit, logit, logsumexp, ndtr, softmax, xlogy
from admbpy.tape.special import erf, erfc, gammaln, polygamma

__all__ = [
    "betaln",
    "digamma",
    "erf",
    "erfc",
    "expit",
    "gammaln",
    "logit",
    "logsumexp",
    "ndtr",
    "polygamma",
    "softmax",
    "xlogy",
]
