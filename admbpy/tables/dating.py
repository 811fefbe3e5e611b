"""Whether a table's rows are brood years or calendar years, from the evidence in it."""

import re
from dataclasses import dataclass, field

import numpy as np

from admbpy.arrays import Floats
from admbpy.tables.ages import AgeColumns, mostly_equal
from admbpy.tables.broods import has_staircase
from admbpy.tables.roles import Roles, full_heading
from admbpy.tables.years import Column, heading_key, year_spans


@dataclass
class Evidence:
    brood: list[str] = field(default_factory=list)
    calendar: list[str] = field(default_factory=list)


def from_numbers(roles: Roles, total: Floats, ages: AgeColumns | None, is_called_run: bool) -> Evidence:
    """What the numbers show, which outweighs any heading."""
    found, years = Evidence(), np.array(roles.table.years)
    spawners = roles.peek_at("spawners")
    if ages and has_staircase(years, ages):
        found.brood.append("the last rows lose their oldest ages one year at a time")
    with np.errstate(divide="ignore", invalid="ignore"):
        if mostly_equal(roles.peek_at("recruits per spawner"), total / spawners):
            found.brood.append("the table divides the total by the spawners")
    # Under the heading Run, that is more likely a slip, and is refused as one.
    if not is_called_run and (short := (total > 0) & (spawners > 1.02 * total)).any():
        found.brood.append(f"the total is less than the escapement in {year_spans(years[short][:3])}")
    if mostly_equal(spawners + roles.peek_at("harvest"), total, 0.005):
        found.calendar.append("the total is the escapement plus the harvest")
        found.brood.clear()  # a yield beside its brood is not called a harvest, and slips do not add up
    return found


def from_headings(roles: Roles, total: Column | None) -> Evidence:
    found = Evidence()
    year_key = heading_key(roles.table.year_heading)
    if re.search(r"brood|parent|spawn|^b\.?(y|yr|year)$", year_key):
        found.brood.append(f"the years are headed {roles.table.year_heading}")
    elif re.search(r"^(ret|run|cal)|return", year_key):
        found.calendar.append(f"the years are headed {roles.table.year_heading}")
    if total in roles.candidates("run") and total:
        found.calendar.append(f"the total is headed {full_heading(total)}")
    if (
        roles.has("spawners")
        and "parent" in full_heading(spawners := roles.candidates("spawners")[0]).lower()
    ):
        found.brood.append(f"the spawners are headed {full_heading(spawners)}")
    if not found.brood and (roles.has("CV of run") or roles.has("effective sample size")):
        found.calendar.append("the table has a run's CV or sample size")
    return found
