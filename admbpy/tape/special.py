"""Special functions as autograd primitives.

`autograd.scipy.special` has the same ones, and models may use them. It is avoided here because importing it
also imports `scipy.stats`, which takes as long as a whole fit.
"""

import contextlib
import contextvars
import math
from collections.abc import Callable, Iterator
from typing import Any

import autograd.numpy as anp
from autograd.extend import defvjp, primitive

from admbpy.tape import operations


def _from_scipy(name: str, of_numbers: Callable[..., float]) -> Any:
    """`of_numbers` spares the import of SciPy where it can."""

    def function(*arguments: Any) -> Any:
        if all(isinstance(x, int | float) and 0 <= x < 100 for x in arguments) and arguments[-1] > 1e-3:
            return anp.float64(of_numbers(*arguments))
        import scipy.special

        return getattr(scipy.special, name)(*arguments)

    function.__name__ = name
    return primitive(function)


gammaln, polygamma = _from_scipy("gammaln", math.lgamma), _from_scipy("polygamma", operations.polygamma)
erf, erfc = _from_scipy("erf", math.erf), _from_scipy("erfc", math.erfc)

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
