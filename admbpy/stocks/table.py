"""What a model needs in order to turn a stock's table into its data."""

import difflib
import warnings
from collections.abc import Iterable
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from admbpy.errors import AdmbWarning, InputError
from admbpy.tables.read import TableLike, as_table
from admbpy.tables.years import Column, heading_key

Values = NDArray[np.float64]

# `w.kwe.sd` and `weir_total` have a project's prefix, but are not a project's counts.
NOT_COUNTS = frozenset(
    {"sd", "se", "cv", "var", "lci", "uci", "total", "totals", "tot", "sum", "all", "mean", "avg", "average"}
    | {"note", "notes", "comment", "comments", "date", "flag", "quality", "rating", "pct", "percent"}
)


@dataclass(frozen=True)
class StockData:
    """A model's data, with the labels that its .dat does not keep."""

    data: dict[str, Any]  # by the names in the .dat, in its order
    years: tuple[int, ...]
    weirs: tuple[str, ...]  # in the order of the model's weir parameters
    aerials: tuple[str, ...]
    projects: tuple[str, ...]  # every series that was fitted and that `drop` accepts
    used: dict[str, tuple[str, ...]]  # columns, by what they were taken for
    unused: tuple[str, ...]
    dropped: tuple[str, ...]
    notes: tuple[str, ...]
    warnings: tuple[str, ...]

    @property
    def cautions(self) -> list[str]:
        """Sentences for the top of a report."""
        dropped = [f"Left out, as asked: {', '.join(self.dropped)}."] if self.dropped else []
        return [*(f"In the data, {warning}." for warning in self.warnings), *dropped]

    def account(self, source: str) -> list[str]:
        """What was used and what was left out, in lines."""
        lines = [f"Data: {source}, {self.years[0]} to {self.years[-1]}"]
        lines += [f"{role}: {', '.join(names)}" for role, names in self.used.items()]
        for label, names in (("dropped, as asked", self.dropped), ("not used", self.unused)):
            if names:
                lines.append(f"{label}: {', '.join(names)}")
        return [" ".join(line.split()) for line in (*lines, *self.notes)]

    def data_with_warnings(self) -> dict[str, Any]:
        """For a caller who will see the data alone, and no account of them."""
        unused = [f"the table's columns {', '.join(self.unused)} are not used"] if self.unused else []
        for message in (*self.warnings, *unused):
            warnings.warn(message, AdmbWarning, stacklevel=3)
        return self.data


class StockColumns:
    """Hands out a table's columns by name or prefix, and keeps account of them."""

    def __init__(self, table: TableLike, drop: Iterable[str] = (), last_year: int | None = None) -> None:
        whole = as_table(table)
        self.table = whole
        self.notes = list(whole.notes)
        self.warnings: list[str] = []
        self._drop = {heading_key(name): name for name in ([drop] if isinstance(drop, str) else drop)}
        self._dropped: dict[str, str] = {}
        self._used: dict[str, list[str]] = {}
        self._seen: set[int] = set()
        if last_year is not None:
            if last_year not in whole.years:
                span = f"{whole.years[0]} to {whole.years[-1]}"
                raise InputError(f"{whole.source}: cannot end at {last_year}; its years are {span}")
            self.table = whole.between(last=last_year)
            if last_year < whole.years[-1]:
                self.notes.append(f"left out {whole.spans(np.array(whole.years) > last_year)}, as asked")

    def expect(self, headings: Iterable[str], model: str, hint: str = "") -> None:
        """Name all the absent columns at once. A project that is dropped may be absent, and so may its SD."""
        needed = [
            heading for heading in headings if heading_key(heading).removesuffix(".sd") not in self._drop
        ]
        absent = [heading for heading in needed if self.table.find(heading) is None]
        if absent:
            listed = ", ".join(absent[:12]) + (f" and {len(absent) - 12} more" if len(absent) > 12 else "")
            raise self.table.header_error(
                f"no column {listed}; `admbpy init {model} FOLDER` writes a table with the right columns{hint}"
            )

    def column(self, heading: str) -> Column:
        column = self.table.find(heading)
        if column is None:
            raise self.table.header_error(f"no column {heading}")
        return column

    def drops(self, *headings: str) -> bool:
        """Whether the user asked to leave out any of these, which then all count as dropped."""
        keys = [heading_key(heading) for heading in headings]
        if not any(key in self._drop for key in keys):
            return False
        for heading, key in zip(headings, keys, strict=True):
            column = self.table.find(heading)
            if column is not None:
                self._seen.add(column.position)
            if column is not None or key in self._drop:
                self._dropped[key] = column.heading if column else heading
        return True

    def set_aside(self, column: Column) -> None:
        """Account for a column that is used elsewhere, so that it is not listed as unused."""
        self._seen.add(column.position)

    def take(self, heading: str, role: str) -> Values:
        """Return a column's values, with NaN for the missing."""
        column = self.column(heading)
        self._seen.add(column.position)
        self._used.setdefault(role, []).append(column.heading)
        return self.table.numbers(column)

    def counts(self, heading: str, role: str) -> Values:
        """Return a project's counts, with 0 for a year without one, as the models expect."""
        if self.drops(heading):
            return np.zeros(len(self.table.years))
        values = self.take(heading, role)
        if (values == 0).any():
            name = self.column(heading).heading
            self.notes.append(
                f"{name} is 0 in {self.table.spans(values == 0)}, which the model takes as no count"
            )
        return np.nan_to_num(values)

    def estimates(self, heading: str, sd_heading: str, role: str) -> tuple[Values, Values]:
        """Return a project's estimates and their SDs, both 0 in a year without one."""
        if self.drops(heading, sd_heading):
            return np.zeros(len(self.table.years)), np.zeros(len(self.table.years))
        values, sds = self.counts(heading, role), np.nan_to_num(self.take(sd_heading, role))
        sd_column = self.column(sd_heading)
        self.table.require(
            (values == 0) | (sds > 0), sd_column, f"the estimate in {heading} needs an SD above 0, not {{}}"
        )
        self.table.require(
            (values < 1000) | (sds > 2), sd_column, "{} looks like a CV; this column is an SD, in fish"
        )
        self.table.require(
            (values > 0) | (sds == 0), self.column(heading), f"no estimate to go with {sd_heading}"
        )
        return values, sds

    def projects(self, prefix: str, role: str) -> dict[str, Values]:
        """Return the counts of every project whose heading has this prefix, in the table's order."""
        found = {}
        for column in self.table.columns:
            first, *rest = column.key.split(".")
            if first != heading_key(prefix) or not rest or NOT_COUNTS.intersection(rest):
                continue
            if self.drops(column.heading):
                continue
            # A project without counts would leave its parameter with nothing to estimate it from.
            years_counted = int((self.table.numbers(column) > 0).sum())
            if years_counted == 0:
                self.notes.append(f"{column.heading} has no counts in these years")
                continue
            if years_counted == 1:
                self.notes.append(f"{column.heading} has one count, which sets its scale and no more")
            found[column.heading] = self.counts(column.heading, role)
        if not found:
            raise self.table.header_error(
                f"the model needs counts in at least one column starting with {prefix}"
            )
        return found

    def finish(
        self, data: dict[str, Any], weirs: Iterable[str], aerials: Iterable[str], others: Iterable[str]
    ) -> StockData:
        weirs, aerials = tuple(weirs), tuple(aerials)
        projects = (*others, *weirs, *aerials)
        for key, name in self._drop.items():
            if key not in self._dropped:
                self._refuse_drop(name, projects)
        return StockData(
            data=data,
            years=self.table.years,
            weirs=weirs,
            aerials=aerials,
            projects=projects,
            used={role: tuple(names) for role, names in self._used.items()},
            unused=tuple(column.name for column in self.table.columns if column.position not in self._seen),
            dropped=tuple(self._dropped.values()),
            notes=tuple(self.notes),
            warnings=tuple(self.warnings),
        )

    def _refuse_drop(self, name: str, projects: tuple[str, ...]) -> None:
        column = self.table.find(name)
        if column is not None and column.position not in self._seen:
            self.notes.append(f"dropping {column.heading} changes nothing: the model does not use it")
            return
        close = difflib.get_close_matches(name.casefold(), projects, n=1)
        if column is not None or heading_key(name) == heading_key(self.table.year_heading):
            cause = "the model cannot do without it"
        else:
            cause = "there is no such column" + (f" (did you mean {close[0]}?)" if close else "")
        raise InputError(
            f"{self.table.source}: cannot drop {name}: {cause}. These can go: {', '.join(projects)}"
        )


def to_ten_digits(values: Values) -> Values:
    """Round derived values, so that a .dat is short and is the same on every platform."""
    return np.array([float(f"{value:.10g}") for value in values.flat]).reshape(values.shape)
