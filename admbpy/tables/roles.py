"""Which column of a goal's table holds what, from its headings and the user's corrections."""

import contextlib
import re
from collections import Counter
from collections.abc import Iterable

import numpy as np

from admbpy.arrays import Floats
from admbpy.errors import InputError
from admbpy.tables.ages import age_columns, mostly_equal
from admbpy.tables.corrections import ROLES, Corrections, UndecidedError
from admbpy.tables.numbers import is_number
from admbpy.tables.rows import is_text, is_year_heading
from admbpy.tables.years import Column, YearTable, column_letters, heading_key, without_remarks

_QUALIFIER = (
    r"((total|tot|annual|estimated|est|adults?|brood|brood\.(year|yr)|by|parent|parental|spawning|no\.of|number\.of"
    r"|sockeye|chinook|king|coho|chum|pink|salmon)\.?)*"
)
_SUFFIX = r"(\.?(size|count|estimate|est|index|total|fish|number|adults?|\d+|[srn])|\.[a-h])?"
_SPAWNERS = r"e|s|esc|escapement|spawners?"
_LETTERS = {"spawners": "s|e|stock|parents", "recruits": "r|progeny", "run": "n", "harvest": "h|c"}
_WORDS = {
    "spawners": "spawners?[a-h]?|spa?wn(rs?)?|escapements?[a-h]?|esc(a?pe?(me?n?t)?|mt)?",
    "recruits": "recruits?|recruitment|rec|returns?[a-h]?|t?rtrn",
    "run": "run",
    "harvest": "harvest|catch",
}
ERRORS = {
    "CV of run": r"cv\.?(n|run)|(n|run)\.cv",
    "CV of spawners": rf"cv\.?({_SPAWNERS})|({_SPAWNERS})\.cv",
    "CV of harvest": r"cv\.?(h|harvest|catch)|(h|harvest|catch)\.cv",
    "effective sample size": r"efn|ess|eff\.n|n\.eff|effective\.sample\.size",
}
_GOAL = r"((escapement|esc)\.)?(goal|[bso]?eg)"
_OTHERS = {
    "recruits per spawner": r"(r|rec|recruits?|returns?)\.(per\.)?(s|spawners?)|rps|rs",
    "total": r"(grand\.)?(totals?|tot|sum|all\.ages)",
    "lower goal": rf"lb|{_GOAL}\.(lower|low|lb|min)(\.bound)?|(lower|low|min)\.{_GOAL}",
    "upper goal": rf"ub|{_GOAL}\.(upper|high|ub|max)(\.bound)?|(upper|high|max)\.{_GOAL}",
}
_MEANINGS = {
    role: re.compile(pattern)
    for role, pattern in (
        *((role, f"{_LETTERS[role]}|{_QUALIFIER}({_WORDS[role]}){_SUFFIX}") for role in ROLES),
        *ERRORS.items(),
        *_OTHERS.items(),
    )
}
_OF_SPAWNERS = re.compile(r"(^|\.)(escape?ments?|spawners|esc)($|\.)")
_FISHERY = re.compile(r"harvest\.(?!(total|tot|all|rate)$).+")
_NOT_A_COUNT = re.compile(
    r"\b(cv|sd|se|year|yr|goal|rate|lb|ub|lower|upper|ln|log|per|percent|pct|ratio|predicted|forecast"
    r"|yield|rank|residuals?|smolts?|fry)\b"
)
_LETTER_RANGE = re.compile(r"([A-Z]{1,3}):([A-Z]{1,3})")


def full_heading(column: Column) -> str:
    return column.stacked or column.heading


def _is_count(heading: str) -> bool:
    words = re.sub(r"brood (year|yr)", "", heading_key(heading).replace(".", " "))
    return "%" not in heading and not _NOT_A_COUNT.search(words)


def _meaning(heading: str) -> str | None:
    key = (heading_key(without_remarks(heading)) if _is_count(heading) else "") or heading_key(heading)
    role = next((role for role, pattern in _MEANINGS.items() if pattern.fullmatch(key)), None)
    return None if role in ROLES and "%" in heading else role


def names_spawners(headings: Iterable[str], corrections: Corrections) -> bool:
    """Whether a table's headings say outright that it gives the escapement."""
    listed = list(headings)
    if wanted := {heading_key(name) for role in ROLES if (name := getattr(corrections, role))}:
        is_by_letter = any(_LETTER_RANGE.fullmatch(getattr(corrections, role) or "") for role in ROLES)
        return is_by_letter or wanted <= set(map(heading_key, listed))
    return any(_meaning(heading) == "spawners" or _speaks_of_spawners(heading) for heading in listed)


def _speaks_of_spawners(heading: str) -> bool:
    return _is_count(heading) and _OF_SPAWNERS.search(heading_key(heading)) is not None


class Roles:
    """Hands out a table's columns by role, and records what each was taken for and why."""

    def __init__(self, table: YearTable, corrections: Corrections) -> None:
        self.table = table
        self.notes, self.warnings = list(table.notes), list[str]()
        self.taken: dict[Column, str] = {}
        self.reasons: dict[Column, str] = {}
        self.chosen: dict[str, Column] = {}
        for role in ROLES:
            if name := getattr(corrections, role):
                first, *more = self._named(name)
                if more or first in self.chosen.values():
                    raise table.header_error(
                        "one column must be named for each thing, and for one thing only"
                    )
                self.choose(role, first, f"named with --{role}")
        ignored = [column for name in corrections.ignore for column in self._named(name)]
        self.reasons |= dict.fromkeys(ignored, "left out with --ignore")
        free = [column for column in table.columns if full_heading(column) and column not in self.reasons]
        # Only a CV of its own marks a column as one fishery; any other might be a part or a total of the rest.
        pairs = ((c, table.find(f"cv.{c.key}")) for c in free if _FISHERY.fullmatch(c.key))
        self.fisheries = {fishery: cv for fishery, cv in pairs if cv}
        self.free = [column for column in free if column not in self.fisheries]
        self.age_columns = age_columns(self.free)
        self._found = self._by_meaning()

    def _named(self, name: str) -> list[Column]:
        columns = self.table.columns
        if span := _LETTER_RANGE.fullmatch(name):
            first, last = ((len(letters), letters) for letters in span.groups())
            found = [c for c in columns if first <= (len(at := column_letters(c.position)), at) <= last]
        else:
            key = heading_key(name)
            found = [c for c in columns if heading_key(full_heading(c)) == key]
            found = found or [c for c in columns if c.key == key]
            if len(found) > 1:
                names = " or ".join(map(self.name_of, found))
                raise self.table.header_error(f"several columns are headed {name}; name one as {names}")
        if not found:
            listed = ", ".join(full_heading(column) or column.name for column in columns)
            raise self.table.header_error(f"no column {name}; the columns are {listed}")
        return found

    def name_of(self, column: Column) -> str:
        """What a user can call it: its heading, unless another has the same."""
        keys = Counter(heading_key(full_heading(other)) for other in self.table.columns)
        heading, letters = full_heading(column), column_letters(column.position)
        return heading if heading_key(heading) and keys[heading_key(heading)] == 1 else f"{letters}:{letters}"

    def _by_meaning(self) -> dict[str, list[Column]]:
        """A whole heading outranks its last row alone, a word outranks a letter, and numbers outrank names."""
        ranked: dict[str, dict[Column, tuple[bool, ...]]] = {}
        for column in self.free:
            whole = _meaning(full_heading(column))
            role = whole or (_meaning(column.heading) if _is_count(column.stacked) else None)
            names_stocks = column.key == "stock" and any(map(is_text, column.cells))
            if role and column not in self.age_columns and not names_stocks:
                rank = any(map(is_number, column.cells)), len(column.key) > 1, whole is not None
                ranked.setdefault(role, {})[column] = rank
        found = {}
        for role, ranks in ranked.items():
            found[role] = [column for column, rank in ranks.items() if rank == max(ranks.values())]
            for column in ranks.keys() - found[role]:
                self.reasons[column] = f"{full_heading(found[role][0])} is more plainly the {role}"
        for role in ("spawners", "run", "harvest"):  # cv.weir goes with weir
            if role in self.chosen:
                own = self.chosen[role].key.replace(".", "")
                if cvs := [c for c in self.free if c.key.replace(".", "") in (f"cv{own}", f"{own}cv")]:
                    found[f"CV of {role}"] = cvs
        return found

    def choose(self, role: str, column: Column, reason: str) -> None:
        self.chosen[role], self.reasons[column] = column, reason

    def guess(self, role: str, column: Column, basis: str = "its position alone") -> None:
        self.choose(role, column, basis)
        self.warnings.append(f"{full_heading(column)} is taken for the {role} from {basis}")

    def place_spawners(self) -> None:
        """With no plain heading, take the one that speaks of escapement, or else go by the usual order."""
        if self.has("spawners") or (self.has("run") and self.has("harvest")):
            return
        unknown = self.unknown_counts()
        worded = [
            c for c in self.unclaimed() if _speaks_of_spawners(c.heading) or _speaks_of_spawners(c.stacked)
        ]
        has_total = self.has("run") or self.has("harvest") or self.has("recruits")
        if len(worded) == 1:
            self.guess("spawners", worded[0], "a word of its heading")
        elif not worded and len(unknown) in ((1,) if has_total else (1, 2)):
            self.guess("spawners", unknown[0])
            if len(unknown) == 2 and not self.age_columns:
                self.guess("recruits", unknown[1])
        else:
            cause = "no column is headed Spawners or Escapement; rename one, or give --spawners COLUMN"
            names = list(map(self.name_of, worded or unknown))
            if worded:
                cause = (
                    f"columns {' and '.join(names)} could each be the spawners; choose with --spawners COLUMN"
                )
            choices = {f"{name} holds the spawners": {"spawners": name} for name in names}
            raise UndecidedError(str(self.table.header_error(cause)), choices)

    def candidates(self, role: str) -> list[Column]:
        if role in self.chosen:
            return [self.chosen[role]]
        return [column for column in self._found.get(role, []) if column not in self.chosen.values()]

    def has(self, role: str) -> bool:
        return bool(self.candidates(role) or (role == "harvest" and self.fisheries))

    def column(self, role: str) -> Column:
        rivals = self.candidates(role) or list(self.fisheries)[:1]
        if len(rivals) == 1:
            return rivals[0]
        fullest = max(rivals, key=lambda column: np.sum(self.peek(column) > 0))
        if all(_is_copy(self.peek(column), self.peek(fullest)) for column in rivals):
            self.reasons |= dict.fromkeys(rivals, f"it repeats {full_heading(fullest)}")
            self.choose(role, fullest, "its heading")
            return fullest
        names = list(map(self.name_of, rivals))
        fix = f"choose with --{role} COLUMN" if role in ROLES else "leave one out with --ignore COLUMN"
        error = self.table.header_error(f"columns {' and '.join(names)} could each be the {role}; {fix}")
        if role in ROLES:
            raise UndecidedError(str(error), {f"{name} holds the {role}": {role: name} for name in names})
        raise error

    def take(self, role: str, column: Column | None = None) -> Floats:
        column = column or self.column(role)
        self.taken[column] = role
        return self.table.numbers(column)

    def peek(self, column: Column) -> Floats:
        """A column's numbers as evidence, with NaN for whatever is not one."""
        values = np.full(len(column.cells), np.nan)
        for index, cell in enumerate(column.cells):
            with contextlib.suppress(ValueError):
                values[index] = self.table.style.read(cell)
        return values

    def peek_at(self, role: str) -> Floats:
        try:
            return (
                self.peek(self.column(role))
                if self.candidates(role)
                else np.full(len(self.table.years), np.nan)
            )
        except InputError:
            return np.full(len(self.table.years), np.nan)

    def unclaimed(self) -> list[Column]:
        """The columns of numbers whose headings mean nothing here, or no more than Total."""
        known = {*self.age_columns, *self.reasons}
        known.update(c for role, columns in self._found.items() if role != "total" for c in columns)
        return [column for column in self.free if column not in known and any(map(is_number, column.cells))]

    def unknown_counts(self) -> list[Column]:
        """Those of them that could count fish."""
        return [c for c in self.unclaimed() if _is_count(full_heading(c)) and not is_year_heading(c.heading)]


def _is_copy(values: Floats, original: Floats) -> bool:
    """The same counts again, perhaps rounded or in thousands."""
    both = (values > 0) & (original > 0)
    return any(
        mostly_equal(values * unit, original) and np.allclose(values[both] * unit, original[both], rtol=0.002)
        for unit in (1, 1e3, 1e-3, 1e6, 1e-6)
    )
