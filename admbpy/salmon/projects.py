"""How well assessment projects (weirs, sonars, surveys) agree with a run reconstruction, and their record."""

from typing import TYPE_CHECKING

import numpy as np
from numpy.typing import ArrayLike

from admbpy.errors import InputError
from admbpy.salmon._arrays import Floats, as_floats, as_series

if TYPE_CHECKING:
    import pandas as pd


def log_rmse(observed: ArrayLike, expected: ArrayLike) -> float:
    """The root mean square of ln(observed / expected), over the years with a count above 0."""
    counts = as_series("observed", observed)
    fitted = as_series("expected", expected, len(counts))
    counted = counts > 0
    if not counted.any():
        raise InputError("observed has no count above 0")
    if not (fitted[counted] > 0).all():
        raise InputError("expected must be above 0 in every year that has a count")
    return float(np.sqrt(np.mean(np.log(counts[counted] / fitted[counted]) ** 2)))


def implied_escapement(counts: ArrayLike, ln_scale: ArrayLike) -> Floats:
    """The whole escapement that each count implies by itself: the count times exp(`ln_scale`).

    `counts` is by year, or by year and project with one `ln_scale` a project. A count of 0 is taken as none.
    """
    values, scale = as_floats("counts", counts), as_floats("ln_scale", ln_scale)
    if scale.shape != values.shape[1:]:
        raise InputError(f"counts of shape {values.shape} need ln_scale of shape {values.shape[1:]}")
    return np.where(values > 0, values * np.exp(scale), np.nan)


def project_history(counts: "pd.DataFrame", windows: tuple[int, ...] = (10, 5)) -> "pd.DataFrame":
    """For each column of a table indexed by year: its years of data, earlier averages, and last two values.

    The averages, of all years and of each window of years, end with the year before the last.
    """
    import pandas as pd

    if len(counts) < 2 or not (counts.index.is_monotonic_increasing and counts.index.is_unique):
        raise InputError("the counts need two or more rows, indexed by year in increasing order")
    last = counts.index[-1]
    earlier = counts.iloc[:-1]
    averages = {f"average_{n}_years": earlier[earlier.index >= last - n].mean() for n in windows}
    recent = {"previous_year": counts.reindex([last - 1]).iloc[0], "last_year": counts.iloc[-1]}
    history = pd.DataFrame({"years": counts.count(), "average": earlier.mean()} | averages | recent)
    return history.rename_axis("project")
