"""Whether a table's rows are brood years or calendar years, from the evidence in it."""

import re
from dataclasses import dataclass, field

import numpy as np

from admbpy.arrays import Floats
from admbpy.errors import InputError
from admbpy.tables.ages import AgeColumns, age_sets, mostly_equal
from admbpy.tables.broods import has_staircase
from admbpy.tables.corrections import Corrections, UndecidedError
from admbpy.tables.roles import Roles, full_heading
from admbpy.tables.years import Column, column_letters, heading_key, year_spans

_EITHER = {
    "Each row is a brood's return": {"years": "brood"},
    "Each row is a year's run": {"years": "calendar"},
}


@dataclass
class Evidence:
    brood: list[str] = field(default_factory=list)
    calendar: list[str] = field(default_factory=list)


def date(roles: Roles, corrections: Corrections) -> tuple[bool, Column | None, AgeColumns | None]:
    """Return whether the rows are broods, with the column of their totals and their ages."""
    run_is_chosen = bool(corrections.run or corrections.harvest) and not corrections.recruits
    asked = corrections.years or ("calendar" if run_is_chosen or corrections.return_age else None)
    total: Column | None
    worded = [column for column in roles.unknown_counts() if "recruit" in full_heading(column).lower()]
    has_no_return = not (roles.has("recruits") or roles.has("run") or roles.age_columns)
    if has_no_return and len(worded) == 1 and _from_headings(roles, None).brood and asked != "calendar":
        roles.guess("recruits", worded[0], "a word of its heading")
    if roles.has("recruits") and asked != "calendar":
        ages, total = _ages_of_recruits(roles), roles.column("recruits")
        words = heading_key(full_heading(total))
        # Return alone is said of a brood's fish and of a year's.
        if (
            corrections.recruits
            or roles.has("run")
            or "brood" in words
            or not re.search("return|rtrn", words)
        ):
            roles.notes.append(
                f"the rows are brood years: the table has recruits, in column {full_heading(total)}"
            )
            return True, total, ages
    else:
        total, ages = _total_and_ages(roles, asked == "brood" or bool(_from_headings(roles, None).brood))
    if asked:
        roles.notes.append(f"the rows are {asked} years: as asked")
        return asked == "brood", total, ages
    if ages is None and (total is None or total in roles.candidates("run")):
        return False, total, None
    return _weigh(roles, total, ages), total, ages


def _ages_of_recruits(roles: Roles) -> AgeColumns | None:
    """Ages beside a column of recruits serve only to show which broods are unfinished."""
    try:
        sets = age_sets(roles.table, roles.age_columns)
    except InputError as error:
        cause = str(error).removeprefix(f"{roles.table.source}, ")
        roles.warnings.append(f"the ages cannot show whether the broods are finished ({cause})")
        return None
    rivals = roles.candidates("recruits")
    for ages in sets:
        if summed := [column for column in rivals if ages.add_up_to(roles.peek(column))]:
            if len(summed) < len(rivals):
                roles.reasons |= dict.fromkeys(rivals, "the ages do not add up to it")
                roles.choose("recruits", summed[0], "the ages add up to it")
            return ages
    years = np.array(roles.table.years)
    return next((ages for ages in sets if has_staircase(years, ages)), next(iter(sets), None))


def _total_and_ages(roles: Roles, seems_by_brood: bool) -> tuple[Column | None, AgeColumns | None]:
    """Without recruits, the total is the run, or else the column that the ages add up to."""
    sets = age_sets(roles.table, roles.age_columns)
    named = [roles.column(role) for role in ("run", "recruits") if roles.has(role)][:1]
    for ages in sets:
        for total in named or roles.unclaimed():
            if ages.whole is None and ages.add_up_to(roles.peek(total)):
                roles.reasons.setdefault(total, "the ages add up to it")
                return total, ages
    totals = named or roles.unknown_counts()
    if len(sets) > 1:
        spans = [":".join(column_letters(one.columns[end].position) for end in (0, -1)) for one in sets]
        sets = [one for one in sets if one.whole is None]
        if len(sets) != 1 or named:
            cause = f"columns {' and '.join(spans)} each hold ages; leave out all but one with --ignore"
            raise roles.table.header_error(cause)
    only = next(iter(sets), None)
    if named:
        return named[0], only
    if (
        len(totals) != 1
        or roles.has("harvest")
        or (only and only.whole and only.add_up_to(roles.peek(totals[0])))
    ):
        return None, only
    if totals[0] in roles.candidates("total") and (only or seems_by_brood):
        return totals[0], only
    # Beside a brood's ages in fish, a column that is not their sum is something else, such as smolts.
    is_of_broods = only and (seems_by_brood or has_staircase(np.array(roles.table.years), only))
    return (totals[0] if only and (only.whole or not is_of_broods) else None), only


def _weigh(roles: Roles, total: Column | None, ages: AgeColumns | None) -> bool:
    headings, is_run = _from_headings(roles, total), total in roles.candidates("run")
    is_stepped = bool(ages and has_staircase(np.array(roles.table.years), ages))
    if total is None and ages and (ages.whole or roles.has("harvest")) and not (headings.brood or is_stepped):
        roles.notes.append(
            "the rows are calendar years: the ages only divide each year's escapement and harvest"
        )
        return False
    counts = roles.peek(total) if total else ages.sums if ages else np.array([])
    numbers = _from_numbers(roles, counts, is_stepped, is_run and not headings.brood)
    if total and ages and not (is_stepped or ages.add_up_to(counts)):
        if is_run:
            numbers = Evidence(calendar=["the ages are a sample or shares of a run"])
        elif total in roles.unknown_counts() and numbers.brood and not headings.brood:
            name = roles.name_of(total)
            cause = (
                f"column {name} is too small for the run; name it with --harvest COLUMN or --recruits COLUMN"
            )
            choices = {f"{name} holds the {role}": {role: name} for role in ("harvest", "recruits")}
            raise UndecidedError(str(roles.table.header_error(cause)), choices)
    if numbers.calendar and headings.brood and not headings.calendar:  # a brood's yield may be headed Harvest
        if total not in roles.candidates("recruits"):
            return _without_evidence(roles, total, ages, is_disputed=True)
        roles.warnings.append(
            f"the rows are read as brood years, although {numbers.calendar[0]}; see --years"
        )
        numbers = Evidence()
    for evidence in (numbers, headings):
        if bool(evidence.brood) != bool(evidence.calendar):
            kind = "brood" if evidence.brood else "calendar"
            roles.notes.append(
                f"the rows are {kind} years: {'; '.join(getattr(numbers, kind) + getattr(headings, kind))}"
            )
            if against := headings.calendar if evidence.brood else headings.brood:
                roles.warnings.append(
                    f"the rows are read as {kind} years, although {against[0]}; see --years"
                )
            return bool(evidence.brood)
    return _without_evidence(roles, total, ages, is_disputed=bool(headings.brood))


def _without_evidence(roles: Roles, total: Column | None, ages: AgeColumns | None, is_disputed: bool) -> bool:
    """Two kinds of plain table go by custom, with a warning. Any other is the user's to settle."""
    is_return = total in roles.candidates("recruits")
    if total and not is_disputed:
        if is_return and not ages and not roles.has("harvest"):
            if roles.peek(total)[roles.peek_at("spawners") > 0][-1:].sum() > 0:
                heading = full_heading(total)
                roles.warnings.append(
                    f"{heading} is taken for each brood's return; if it is each year's run, give --years calendar"
                )
            else:
                roles.notes.append("the rows are brood years: the last escapements have no return yet")
            return True
        if not is_return and total not in roles.candidates("total"):
            roles.guess("run", total)
            roles.warnings[-1] += "; if it is each brood's return, give --years brood"
            return False
    what = f"column {full_heading(total)}" if total else "there are ages but no total, and their sum"
    cause = f"{what} could be each brood's return or each year's run; give --years brood or --years calendar"
    raise UndecidedError(str(roles.table.header_error(cause)), _EITHER)


def _from_numbers(roles: Roles, total: Floats, is_stepped: bool, is_called_run: bool) -> Evidence:
    """What the numbers show, which outweighs any heading."""
    found, years = Evidence(), np.array(roles.table.years)
    spawners = roles.peek_at("spawners")
    if is_stepped:
        found.brood.append("the last rows lose their oldest ages one year at a time")
    with np.errstate(divide="ignore", invalid="ignore"):
        if mostly_equal(roles.peek_at("recruits per spawner"), total / spawners):
            found.brood.append("the table divides the total by the spawners")
    if not found.brood and mostly_equal(spawners + roles.peek_at("harvest"), total, 0.005):
        found.calendar.append("the total is the escapement plus the harvest")
    # Under the heading Run, a total that is too small is more likely a slip, and is refused as one.
    elif not is_called_run and (short := (total > 0) & (spawners > 1.02 * total)).any():
        found.brood.append(f"the total is less than the escapement in {year_spans(years[short][:3])}")
    return found


def _from_headings(roles: Roles, total: Column | None) -> Evidence:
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
