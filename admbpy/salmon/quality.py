"""Grades for the quality of spawner-recruit data (Knudsen, in Hilborn et al. 2007, section 3)."""

from collections.abc import Sequence
from enum import IntEnum

from numpy.typing import ArrayLike

from admbpy.errors import InputError
from admbpy.salmon._arrays import as_years


class Grade(IntEnum):
    """In rising order, so that `min` gives the weakest link."""

    POOR = 1
    FAIR = 2
    GOOD = 3
    EXCELLENT = 4

    def __str__(self) -> str:
        return self.name.lower()


def run_grade(escapement: Grade | str, harvest: Grade | str, age: Grade | str) -> Grade:
    """A total run is as good as the worst of its three parts.

    Parameters
    ----------
    escapement, harvest, age
        The grades of one year's data.

    Returns
    -------
    Grade
    """
    return min(_grade(escapement), _grade(harvest), _grade(age))


def brood_grades(
    years: ArrayLike, escapement: Sequence[Grade | str], run: Sequence[Grade | str], ages: Sequence[int]
) -> list[Grade | None]:
    """For each brood, the worst grade among its escapement and the runs in which it returned.

    A brood that returns in a year with no grade has None.

    Parameters
    ----------
    years
        Calendar years.
    escapement, run
        The grade of each in every year.
    ages
        The total ages at which a brood returns.

    Returns
    -------
    list of Grade or None
    """
    if len(escapement) != len(run) or not len(ages):
        raise InputError("brood grades need some ages, and an escapement grade and a run grade for each year")
    when = as_years(years, len(run))
    runs = {year: _grade(grade) for year, grade in zip(when, run, strict=True)}
    return [
        min(own, *(runs[year + age] for age in ages)) if all(year + age in runs for age in ages) else None
        for year, own in zip(when, map(_grade, escapement), strict=True)
    ]


def _grade(grade: Grade | str) -> Grade:
    try:
        return Grade[str(grade).strip().upper()]
    except KeyError:
        raise InputError(f"{grade!r} is not a grade; use poor, fair, good or excellent") from None
