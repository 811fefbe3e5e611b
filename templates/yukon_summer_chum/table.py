"""From a table with one row a year to the Yukon summer chum model's data."""

import re
from collections.abc import Iterable
from pathlib import Path
from typing import Any

import numpy as np

from admbpy.stocks import Column, Floats, StockColumns, StockData, TableLayout, TableLike, to_ten_digits

TABLE = Path(__file__).with_name("yukon_summer_chum.csv")

# The baseline of Hamazaki and Conitz (2015).
TRANSITION_YEAR = 2002  # the last year of the first Andreafsky and Anvik shares
EFFECTIVE_SAMPLE_SIZE = 25
RECRUITMENT_SD = 0.5
MATURITY_SD = 0.5

HARVESTS = ("harvest_1", "harvest_2", "harvest_3", "harvest_4")
_LOWER_RIVER = {
    "obs_w_andr": "andreafsky_east_weir",
    "obs_a_andr_e": "andreafsky_east_aerial",
    "obs_a_andr_w": "andreafsky_west_aerial",
    "obs_anvk": "anvik",
}
_ROUNDING = 0.03  # how far from 1 a year's age proportions may add up

REQUIRED = (*HARVESTS, "pilot", "pilot_sd", *_LOWER_RIVER.values())


def build(table: TableLike = TABLE, drop: Iterable[str] = (), last_year: int | None = None) -> StockData:
    """Return the model's data with its years, its projects' names and an account of the columns."""
    columns = StockColumns(table, drop, last_year)
    columns.expect(REQUIRED, "yukon_summer_chum")
    years = columns.table.years
    harvests = np.array([columns.take(name, "harvest, by river section") for name in HARVESTS])
    for name, harvest in zip(HARVESTS, harvests, strict=True):
        columns.table.require(
            ~np.isnan(harvest), columns.column(name), "no harvest is given; enter 0 for none"
        )
    pilot, pilot_sd = columns.estimates("pilot", "pilot_sd", "Pilot Station sonar and its SD")
    lower = {key: columns.counts(name, "Andreafsky and Anvik") for key, name in _LOWER_RIVER.items()}
    weirs = columns.projects("weir_", "weirs and towers")
    aerials = columns.projects("aerial_", "aerial surveys")
    ages, proportions = _age_composition(columns)

    if len(years) <= ages[-1]:
        raise columns.table.header_error(
            f"{len(years)} years are too few for fish that return at age {ages[-1]}"
        )
    if not years[0] <= TRANSITION_YEAR < years[-1]:
        columns.warnings.append(
            f"the Andreafsky and Anvik shares change after {TRANSITION_YEAR}; these years do not span that"
        )
    if not pilot.any():
        columns.warnings.append(
            "with no Pilot Station estimates, little in the data fixes the size of the runs"
        )

    data: dict[str, Any] = {
        "fyear": years[0],
        "lyear": years[-1],
        "tyear": TRANSITION_YEAR,
        "fage": ages[0],
        "lage": ages[-1],
        "nweir": len(weirs),
        "naerial": len(aerials),
        "obs_H": harvests,
        "obs_plt": pilot,
        "obs_plt_sd": pilot_sd,
        **lower,
        "obs_wS": np.array(list(weirs.values())),
        "obs_aS": np.array(list(aerials.values())),
        "efN": np.where(proportions.any(axis=0), float(EFFECTIVE_SAMPLE_SIZE), 0.0),
        "obs_age_p": proportions,
        "SDRec": RECRUITMENT_SD,
        "SDma": MATURITY_SD,
    }
    named = {"obs_plt": "pilot", **_LOWER_RIVER}
    return columns.finish(data, weirs, aerials, [name for key, name in named.items() if np.any(data[key])])


def _age_composition(columns: StockColumns) -> tuple[list[int], Floats]:
    """The ages, and their proportions by age and year. Proportions are fitted as given, not rescaled."""
    table = columns.table
    by_age: dict[int, list[Column]] = {}
    for column in table.columns:
        if match := re.fullmatch(r"(?:age|a)\.?([1-9]\d?)", column.key):
            by_age.setdefault(int(match[1]), []).append(column)
    ages = sorted(by_age)
    if len(ages) < 2 or ages != list(range(ages[0], ages[-1] + 1)):
        raise table.header_error("the model needs a column for each age in turn, such as age_3 to age_6")
    for rivals in by_age.values():
        table.only(rivals)
    proportions = np.nan_to_num([columns.take(by_age[age][0].heading, "age composition") for age in ages])

    totals = proportions.sum(axis=0)
    percentages = np.abs(totals / 100 - 1) <= _ROUNDING
    valid = (totals == 0) | percentages | (np.abs(totals - 1) <= _ROUNDING)
    cause = f"the ages from here on add up to {totals[np.argmin(valid)]:g}, not to 1 or 100"
    table.require(valid, by_age[ages[0]][0], cause)
    if percentages.any():
        columns.notes.append(f"the ages in {table.spans(percentages)} are read as percentages")
    if (totals == 0).any():
        columns.warnings.append(
            f"there are no ages in {table.spans(totals == 0)}; only the counts are fitted"
        )
    return ages, to_ten_digits(proportions / np.where(percentages, 100, 1))


LAYOUT = TableLayout(build, TABLE, REQUIRED)
assemble = LAYOUT.assemble
