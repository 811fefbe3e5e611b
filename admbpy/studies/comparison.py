"""One published value beside ours, and the verdict on the pair."""

import math
from dataclasses import dataclass
from enum import StrEnum

Value = float | str | None


class Agreement(StrEnum):
    """The verdict on one value. Only `MATCH` says that the report's number was reproduced."""

    MATCH = "match"
    MISS = "MISS"
    MISPRINT = "misprint"
    NOT_REPRODUCIBLE = "not reproducible"
    CHECKED = "check passed"  # against something other than the report, so never counted as a match
    CONSISTENT = "consistent"  # but the tolerance, an input or the method was chosen with the answer in view


@dataclass(frozen=True)
class Tolerance:
    """The gap allowed: a fixed amount, plus a share of the published value."""

    absolute: float = 0.0
    relative: float = 0.0

    def used(self, expected: Value, ours: Value) -> float:
        """The share of the tolerance that the gap takes up: over 1 is a miss, as is any missing value."""
        if expected is None or ours is None:
            return math.inf
        if isinstance(expected, str) or isinstance(ours, str):
            return 0.0 if expected == ours else math.inf
        if not (math.isfinite(expected) and math.isfinite(ours)):
            return math.inf
        # Binary fractions must not turn a gap of exactly the tolerance into a miss.
        allowed = self.absolute + (self.relative + 1e-12) * abs(expected)
        return abs(ours - expected) / allowed if allowed else 0.0 if ours == expected else math.inf

    def __str__(self) -> str:
        parts = [format_value(self.absolute)] * bool(self.absolute) + [f"{100 * self.relative:g}%"] * bool(
            self.relative
        )
        return " + ".join(parts) or "exact"


def within(amount: float) -> Tolerance:
    return Tolerance(absolute=amount)


def percent(amount: float) -> Tolerance:
    """`percent(5)` allows a gap of 5% of the published value."""
    return Tolerance(relative=amount / 100)


@dataclass(frozen=True)
class Comparison:
    source: str  # where in the report, such as "Table 12"
    quantity: str
    cell: str  # which value of the quantity, such as a year; empty if it has one
    published: Value
    ours: Value
    tolerance: str
    verdict: Agreement
    reason: str = ""
    tolerance_used: float = 0.0


def format_value(value: Value) -> str:
    if value is None or isinstance(value, str):
        return value or ""
    return f"{value:,.0f}" if abs(value) >= 10_000 else f"{value:.7g}"
