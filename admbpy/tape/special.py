"""Special functions as autograd primitives.

`autograd.scipy.special` has the same ones, and models may use them. It is avoided here because importing it
also imports `scipy.stats`, which takes as long as a whole fit.
"""

import math
from typing import Any

import autograd.numpy as anp
from autograd.extend import defvjp, primitive


def _from_scipy(name: str) -> Any:
    def function(*arguments: Any) -> Any:
        import scipy.special

        return getattr(scipy.special, name)(*arguments)

    function.__name__ = name
    return primitive(function)


gammaln, polygamma, erf, erfc = map(_from_scipy, ("gammaln", "polygamma", "erf", "erfc"))

defvjp(gammaln, lambda ans, x: lambda g: g * polygamma(0, x))
defvjp(polygamma, None, lambda ans, order, x: lambda g: g * polygamma(order + 1, x))
defvjp(erf, lambda ans, x: lambda g: g * 2 / math.sqrt(math.pi) * anp.exp(-(x**2)))
defvjp(erfc, lambda ans, x: lambda g: g * -2 / math.sqrt(math.pi) * anp.exp(-(x**2)))


@primitive
def detach(x: Any) -> Any:
    """The value of `x`, with no derivative."""
    return x


defvjp(detach, None)
