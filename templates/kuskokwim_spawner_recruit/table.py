"""From a run-with-ages table, one row a year, to the state-space model's data.

The columns are those that `admbpy goal` reads: two of run, escapement and harvest, their CVs, the ages and the
effective sample size. Fisheries that take their turns at the run can be `harvest_NAME` and `cv_harvest_NAME`.
"""

from collections.abc import Iterable, Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np

from admbpy import InputError
from admbpy.stocks import (
    Floats,
    GoalTable,
    StockColumns,
    StockData,
    TableLayout,
    TableLike,
    interpret,
    to_ten_digits,
    year_spans,
)

from .data import UNKNOWN

TABLE = Path(__file__).with_name("kuskokwim_spawner_recruit.csv")

ASSUMED_HARVEST_CV = 0.05
ASSUMED_SAMPLE_SIZE = 100
SMALLEST_CV = 0.01  # an exact count would leave the sampler no room
RAREST_AGE = 0.01  # a youngest or oldest age with less of the mean run joins its neighbour


def build(table: TableLike = TABLE, drop: Iterable[str] = (), last_year: int | None = None) -> StockData:
    """Return the model's data with its years and an account of the columns."""
    columns = StockColumns(table, drop, last_year)
    stock = interpret(replace(columns.table, notes=()))
    if stock.layout != "run with ages":
        raise columns.table.header_error(f"the model needs runs with ages and CVs; this has {stock.layout}")
    for heading, role in list(stock.columns.items())[1:]:  # after the year
        columns.take(heading, "age composition" if role.startswith("age") else role)
    try:
        data, notes, assumptions = model_data(stock, stock.harvests, stock.harvest_cvs)
    except InputError as error:
        raise InputError(f"{stock.source}: {error}") from None
    columns.notes += [*stock.notes, *notes]
    columns.warnings += [*stock.warnings, *assumptions]
    return columns.finish(data, (), (), ())


LAYOUT = TableLayout(build, TABLE)
assemble = LAYOUT.assemble


def model_data(
    stock: GoalTable, harvests: Sequence[Floats] = (), harvest_cvs: Sequence[Floats] = ()
) -> tuple[dict[str, Any], list[str], list[str]]:
    """The model's data, notes on how they were made, and what had to be assumed.

    The harvest is the run less the spawners, unless `harvests` gives it for each fishery.
    """
    assert stock.run is not None and stock.age_proportions is not None
    notes: list[str] = []
    assumed: list[str] = []
    years, nothing = stock.years, np.zeros(len(stock.years))
    if np.any(np.diff(years) != 1):
        raise InputError("the state-space model needs a row for every year")

    def checked_cv(cv: Floats, values: Floats, what: str) -> Floats:
        if (blank := (values > 0) & np.isnan(cv)).any():
            raise InputError(f"the CV of the {what} is blank in {year_spans(years[blank])}")
        if (exact := (values > 0) & (cv < SMALLEST_CV)).any():
            notes.append(f"the CV of the {what} is raised to {SMALLEST_CV} in {year_spans(years[exact])}")
        return np.where(values > 0, np.maximum(cv, SMALLEST_CV), 0.0)

    harvest = np.column_stack(list(harvests) or [stock.run - stock.spawners])
    if (unknown := np.isnan(harvest).any(axis=1)).any():
        notes.append(f"the model estimates the missing harvest of {year_spans(years[unknown])}")
    cvs = list(harvest_cvs) or [stock.errors.get("CV of harvest", nothing + ASSUMED_HARVEST_CV)]
    if not harvest_cvs and "CV of harvest" not in stock.errors:
        assumed.append(f"there is no column cv_harvest, so the harvest's CV is taken as {ASSUMED_HARVEST_CV}")
    harvest_cv = np.column_stack([checked_cv(cv, h, "harvest") for cv, h in zip(cvs, harvest.T, strict=True)])

    if not stock.errors.keys() & {"CV of run", "CV of spawners"}:
        raise InputError(
            "the state-space model needs a column of CVs for the escapement (cv_S) or the run (cv_N)"
        )
    # A run is its escapement plus its harvest, so to fit all three would count the same fish twice.
    by_escapement = ~np.isnan(stock.errors.get("CV of spawners", nothing + np.nan)) & (stock.spawners > 0)
    by_escapement |= "CV of run" not in stock.errors
    escapement = np.nan_to_num(stock.spawners) * by_escapement
    run = np.nan_to_num(stock.run) * ~by_escapement
    if "CV of run" in stock.errors and by_escapement.any():
        notes.append(
            f"in {year_spans(years[by_escapement])} the escapement is fitted, and not the run as well"
        )
    if (uncounted := run + escapement == 0).any():
        notes.append(f"the model estimates the missing escapement of {year_spans(years[uncounted])}")

    ages, age_counts = _age_counts(stock, notes, assumed)
    data = {
        "fyear": int(years[0]),
        "lyear": int(years[-1]),
        "fage": ages[0],
        "lage": ages[-1],
        "nfishery": harvest.shape[1],
        "run": run,
        "run_cv": checked_cv(stock.errors.get("CV of run", nothing), run, "run"),
        "escapement": escapement,
        "escapement_cv": checked_cv(stock.errors.get("CV of spawners", nothing), escapement, "escapement"),
        "harvest": to_ten_digits(np.nan_to_num(harvest, nan=UNKNOWN)),
        "harvest_cv": harvest_cv,
        "age_counts": age_counts,
    }
    return data, notes, assumed


def _age_counts(stock: GoalTable, notes: list[str], assumed: list[str]) -> tuple[list[int], Floats]:
    """The ages, and the effective sample by year and age, in whole fish as the published model has it."""
    assert stock.age_proportions is not None
    shares, years = np.nan_to_num(stock.age_proportions), stock.years
    aged = shares.any(axis=1)
    sample = stock.errors.get("effective sample size", np.full(len(years), float(ASSUMED_SAMPLE_SIZE)))
    if "effective sample size" not in stock.errors:
        assumed.append(
            f"there is no column efn, so the ages' effective sample size is taken as {sample[0]:g}"
        )
    if (blank := aged & np.isnan(sample)).any():
        raise InputError(f"the effective sample size is blank in {year_spans(years[blank])}")
    expected = shares * np.nan_to_num(sample)[:, None]

    is_common = (shares[aged].mean(axis=0) >= RAREST_AGE) & np.round(expected).any(axis=0)
    if not is_common.any():
        raise InputError("the effective sample sizes are too small to hold a fish of any age")
    counted_as = np.clip(stock.ages, *np.array(stock.ages)[is_common][[0, -1]])
    ages = np.unique(counted_as)
    if len(ages) < len(stock.ages):
        notes.append(
            f"ages {year_spans(stock.ages)} are pooled into {year_spans(ages)}, as the rest are rare"
        )
    if not aged.all():
        notes.append(f"the model estimates the missing ages of {year_spans(years[~aged])}")
    return ages.tolist(), np.round(expected @ (counted_as[:, None] == ages))
