"""One stock's part of catches that take several."""

from collections.abc import Mapping

import numpy as np
from numpy.typing import ArrayLike

from admbpy.errors import InputError
from admbpy.salmon._arrays import Floats, as_floats, as_series


def stock_share(stock_return: ArrayLike, passage: ArrayLike, catch_between: ArrayLike) -> Floats:
    """The stock's share, by year, of all the fish that pass a counting site below its own river.

    `stock_return` is what reached its river, and `catch_between` the catch of all stocks on the way there,
    which is taken to hold each stock in proportion.

    Parameters
    ----------
    stock_return, catch_between
        Fish by year.
    passage
        All the fish that passed the site, by year.

    Returns
    -------
    numpy.ndarray
    """
    stock = as_series("the stock's return", stock_return)
    survivors = as_series("passage", passage, len(stock)) - as_series("the catch", catch_between, len(stock))
    bad = np.flatnonzero((survivors <= 0) | (stock > survivors))
    if len(bad):
        raise InputError(
            f"value {bad[0] + 1}: the stock's return of {stock[bad[0]]:,.0f} cannot come from the "
            f"{survivors[bad[0]]:,.0f} fish left of the passage after the catch"
        )
    return stock / survivors


def stock_catch(catches: Mapping[str, ArrayLike], shares: Mapping[str, ArrayLike]) -> Floats:
    """The stock's catch by year, from each fishery's catch and the stock's share of it.

    A share is one fraction, or one a year. Every fishery needs one, even if it is 0.

    Parameters
    ----------
    catches, shares
        By fishery.

    Returns
    -------
    numpy.ndarray
    """
    unmatched = sorted(set(catches) ^ set(shares))
    if unmatched or not len(shares):
        raise InputError(f"each fishery needs a catch and a share; check {', '.join(unmatched) or 'both'}")
    parts: list[Floats] = []
    for name in catches:
        catch = as_series(name, catches[name], len(parts[0]) if parts else None)
        share = as_floats(f"the share of {name}", shares[name])
        if share.shape not in ((), catch.shape) or not np.all((share >= 0) & (share <= 1)):
            raise InputError(f"the share of {name} must be a fraction from 0 to 1, or one such for each year")
        parts.append(np.where(share == 0, 0.0, share * catch))
    return np.sum(parts, axis=0)
