"""The roles of a table's columns, from the words in their headings."""

import re

from admbpy.reconstruction.roles import (
    ABOVE,
    BELOW,
    CATCH_RATE,
    ESCAPEMENT,
    ESTIMATE,
    HARVEST,
    INDEX,
    MARK_RECAPTURE,
    RUN,
    SONAR,
    USUAL,
    Role,
    usual_group,
)
from admbpy.salmon.reconstruction import AERIAL, WEIR
from admbpy.stocks.table import NOT_COUNTS
from admbpy.tables.years import Column, YearTable, heading_key

# Matched against a heading's words joined by points. Of the first two, the first that matches settles it.
KIND_WORDS = {
    CATCH_RATE: r"\b(cpue|catch\.rates?|catch\.per(\.unit)?(\.effort)?)\b",
    HARVEST: r"\b(harvests?|catch(es)?)\b|^h\.",
    WEIR: r"\b(weirs?|towers?)\b|^w\.",
    AERIAL: r"\b(aerial|surveys?)\b|^a\.",
    SONAR: r"\b(sonar|didson|aris)\b",
    MARK_RECAPTURE: r"\b(mr|m\.r|mark\.recapture)\b",
}
_PLACE_WORDS = {
    BELOW: r"\b(below|downstream|downriver)\b",
    ABOVE: r"\b(above|upstream|upriver)\b",
    RUN: r"(?<!river\.)\brun\b",
    ESCAPEMENT: r"\b(escapement|spawners)\b",
}
_OF_A_PART = r"\b(index|tributary)\b"
_NOT_FISH = NOT_COUNTS - {"total", "totals", "tot", "all"} | {"rate", "goal", "effort", "age", "ci", "limit"}
_SUMS = r"\b(total|totals|tot|sum|all)\b"
# In the department's Kuskokwim tables this heading, spelt just so, is an estimate of the whole run.
_DEPARTMENTS_RUN = "In.river"


def roles_from_headings(table: YearTable, columns: list[Column]) -> list[Role]:
    """The roles of those of `columns` whose headings name one."""
    roles = [role for column in columns if (role := _role(table, column))]
    # Beside "Bear weir", "Bear weir females" and "Bear weir upper" are no projects of their own.
    stems = tuple(f"{heading_key(role.column)}." for role in roles if role.kind != HARVEST)
    return [role for role in roles if role.kind == HARVEST or not heading_key(role.column).startswith(stems)]


def error_columns(table: YearTable, heading: str) -> tuple[str, str]:
    """The headings of a column's CVs and of its SDs, such as `sonar cv` or `SD sonar`. Either may be empty."""
    found = []
    for words in (("cv",), ("sd", "se")):
        spellings = (f"{heading} {{}}", f"{{}} {heading}", f"{{}} of {heading}")
        names = [spelling.replace("{}", word) for word in words for spelling in spellings]
        column = table.find(*names, *(f"{name} {unit}" for name in names for unit in ("pct", "fish")))
        found.append(column.heading if column else "")
    return found[0], "" if found[0] else found[1]


def _role(table: YearTable, column: Column) -> Role | None:
    key = column.key
    if not key or _NOT_FISH.intersection(re.sub(KIND_WORDS[CATCH_RATE], "", key).split(".")):
        return None
    cv, sd = error_columns(table, column.heading)
    kind = _kind(column, has_error=bool(cv or sd))
    if kind is None:
        return None
    allowed = (BELOW, ABOVE) if kind == HARVEST else (RUN, ESCAPEMENT)
    # "Late-run sonar" names a stock, and not a place.
    plain = re.sub(r"\b(early|late|summer|fall|spring)\.run\b", "", key)
    places = [place for place in allowed if re.search(_PLACE_WORDS[place], plain)]
    if len(places) > 1:
        raise table.header_error(f"column {column.heading} says both {' and '.join(places)}")
    place, share = USUAL.get(kind, ("", None))
    if re.search(_OF_A_PART, key) and share is not None:
        place, share = ESCAPEMENT, None
    place = RUN if column.heading == _DEPARTMENTS_RUN else places[0] if places else place
    group = usual_group(kind, share, bool(cv or sd))
    return Role(column.heading, kind, column.heading, place, share, cv, sd, group)


def _kind(column: Column, has_error: bool) -> str | None:
    key = column.key
    kinds = [kind for kind, words in KIND_WORDS.items() if re.search(words, key)]
    if kinds and kinds[0] in (CATCH_RATE, HARVEST):
        return kinds[0]
    if kinds:
        is_sum_of_parts = kinds[0] in (WEIR, AERIAL) and re.search(_SUMS, key)
        return None if kinds[1:] or is_sum_of_parts else kinds[0]
    if re.search(r"\bindex\b", key):
        return INDEX
    # A run or an escapement with no error is more likely a result that was worked out than an observation.
    return (
        ESTIMATE
        if has_error and re.search(r"\b(run|escapement|spawners|passage|in\.?river)\b", key)
        else None
    )


def check_harvests_are_apart(table: YearTable, roles: list[Role]) -> None:
    """Refuse headings which suggest that one harvest includes another, as their sum would count fish twice."""
    keys = {role.column: heading_key(role.column) for role in roles if role.kind == HARVEST}
    for whole, whole_key in keys.items():
        words = set(re.sub(_SUMS, "", whole_key).split(".")) - {""}
        for part, part_key in keys.items():
            is_total = re.search(_SUMS, whole_key) and not re.search(_SUMS, part_key)
            if part != whole and (words < set(part_key.split(".")) or (is_total and len(words) == 1)):
                raise table.header_error(
                    f"the harvest {whole} may include {part}. Leave one out with --drop, or, if they are "
                    "different fish, list both in a table of projects"
                )
