"""Special functions as autograd primitives.

`autograd.scipy.special` has the same ones, and models may use them. It is avoided here because importing it
also imports `scipy.stats`, which takes as long as a whole fit.
"""

import contextlib
import contextvars
import math
from collections.abc import Iterator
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


_following = contextvars.ContextVar("following", default=False)
defvjp(detach, lambda ans, x: lambda g: g if _following.get() else anp.zeros_like(g))


@contextlib.contextmanager
def following_values() -> Iterator[None]:
    """Within this `detach` has a derivative after all. A Hessian is the rate of change of the gradient as it is."""
    token = _following.set(True)
    try:
        yield
    finally:
        _following.reset(token)
