"""What a user can say about a goal's table where it does not speak for itself."""

import math
from collections.abc import Mapping
from dataclasses import dataclass, fields
from typing import Literal

from admbpy.errors import InputError

ROLES = ("spawners", "recruits", "run", "harvest")
CHOICES = {
    "decimal": ("point", "comma"),
    "years": ("brood", "calendar"),
    "lines": ("separate", "odd", "even", "pooled"),
}


@dataclass(frozen=True, kw_only=True)
class Corrections:
    """How to read a table. Each field is also the option of ``admbpy goal`` that has its name.

    A column is named by its heading, or by its letter as a spreadsheet does, ``"E:E"``.

    Attributes
    ----------
    sheet, stock
        Read only the sheet, or the stock, of this name.
    decimal
        The decimal mark, if the file does not settle it.
    spawners, recruits, run, harvest
        The column that holds each.
    ignore
        Columns, or ranges such as ``"H:M"``, that are not to be used.
    years
        Whether a row holds a brood's return or a calendar year's run.
    return_age
        The age of every fish, for a table of runs without ages: 2 for pink salmon.
    lines
        What to do with the odd and the even years of pink salmon.
    first_year, last_year
        The rows to read.
    leave_out
        Years whose rows are not to be used.
    keep
        Broods that are to be fitted although they look unfinished.
    """

    sheet: str | None = None
    stock: str | None = None
    decimal: Literal["point", "comma"] | None = None
    spawners: str | None = None
    recruits: str | None = None
    run: str | None = None
    harvest: str | None = None
    ignore: tuple[str, ...] = ()
    years: Literal["brood", "calendar"] | None = None
    return_age: int | None = None
    lines: Literal["separate", "odd", "even", "pooled"] | None = None
    first_year: int | None = None
    last_year: int | None = None
    leave_out: tuple[int, ...] = ()
    keep: tuple[int, ...] = ()

    def __post_init__(self) -> None:
        for name, choices in CHOICES.items():
            if getattr(self, name) not in (None, *choices):
                raise InputError(f"{name} must be {' or '.join(choices)}, not {getattr(self, name)!r}")
        if self.return_age not in (None, *range(1, 11)):
            raise InputError(f"the return age must be a whole number from 1 to 10, not {self.return_age!r}")

    @property
    def span(self) -> tuple[float, float]:
        """The first and the last year to read, which may be infinite."""
        first, last = self.first_year, self.last_year
        return -math.inf if first is None else first, math.inf if last is None else last

    def arguments(self) -> list[str]:
        """Return the options that make ``admbpy goal`` read a table in this way."""
        given = ((field.name.replace("_", "-"), getattr(self, field.name)) for field in fields(self))
        return [
            f"--{name}={one}"
            for name, value in given
            for one in (value if isinstance(value, tuple | list) else (value,))
            if one is not None
        ]


class UndecidedError(InputError):
    """The table can be read in more than one way.

    Attributes
    ----------
    choices
        For each way, in words, the fields of `Corrections` that choose it.
    """

    def __init__(self, message: str, choices: Mapping[str, Mapping[str, str]]) -> None:
        super().__init__(message)
        self.choices = choices

    def __reduce__(self) -> tuple[type["UndecidedError"], tuple[str, Mapping[str, Mapping[str, str]]]]:
        return type(self), (str(self), self.choices)
