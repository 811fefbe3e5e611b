"""The choices that a goal analysis leaves to its user."""

import math
import numbers
import os
from collections.abc import Mapping
from dataclasses import dataclass, field, fields
from typing import Literal

from admbpy.errors import InputError
from admbpy.salmon import Conventions, GoalRange
from admbpy.stocks.goal_table import GoalTable

Span = tuple[float, float]

MODELS = {
    "ricker": "Ricker",
    "ricker-ar1": "Ricker with AR(1) residuals",
    "ricker-varying": "Ricker with productivity that varies over time",
    "beverton-holt": "Beverton-Holt",
    "beverton-holt-ar1": "Beverton-Holt with AR(1) residuals",
    "beverton-holt-varying": "Beverton-Holt with productivity that varies over time",
    "state-space": "Age-structured state-space Ricker with AR(1) residuals",
    "escapement": "Percentile and risk methods",
}
METHODS = {
    "least-squares": "Least squares, with intervals from flat priors",
    "bayes": "Bayesian, with posterior medians",
    "bootstrap": "Least squares, with a bootstrap of the residuals",
}
CHOICES = {
    "model": tuple(MODELS),
    "method": tuple(METHODS),
    "s_msy": ("exact", "hilborn"),
    "unaged": ("missing", "mean"),
    "fill": ("none", "scale", "mean"),
    "measurement_error": ("high", "low"),
}
LIMITS: dict[str, tuple[type, float, float]] = {
    "level": (float, 0.5, 0.999),
    "probability": (float, 0.5, 0.999),
    "target_yield": (float, 0, 10**9),
    "draws": (int, 100, 100_000),
    "seed": (int, 0, 2**32 - 1),
    "low_years": (int, 1, 20),
    "round_to": (float, 1e-6, 10**9),
    "multiplier": (float, 1e-12, 10**6),
}
_METHODS_OF = {
    "ricker": tuple(METHODS),
    "ricker-ar1": ("least-squares", "bayes"),
    "beverton-holt": tuple(METHODS),
}
_OF_CURVES = (
    "method",
    "bias_correct",
    "s_msy",
    "level",
    "probability",
    "draws",
    "target_yield",
    "last_review",
)
_OF_ESCAPEMENTS = ("measurement_error", "percentiles", "low_years")


@dataclass(frozen=True, kw_only=True)
class Settings:
    """How to analyse a stock. Each field is also the option of ``admbpy goal`` that has its name.

    Attributes
    ----------
    model
        A key of `MODELS`. By default ``"ricker"``, or ``"escapement"`` if the table has nothing else.
    method
        A key of `METHODS`. By default least squares, unless the model or a brood table's CVs need ``"bayes"``.
    bias_correct, s_msy
        The conventions: mean recruitment in place of the median, and the formula for a Ricker S_msy.
    level, probability
        The intervals' coverage, and the chance that a candidate range must reach.
    target_yield
        A yield in fish to profile too.
    draws, seed
        By default 2,000 draws, or 6,000 for ``"bayes"`` and 8,000 for the state-space model.
    productivity_years
        If productivity varies, the first and last of the broods whose mean the goal rests on. By default all.
    goal
        Goals to measure, each a lower and an upper bound. The upper may be infinite.
    goal_history
        Past goals, by the year in which each took effect.
    last_review
        The last brood year that the last review fitted, or the path of a CSV file of its draws.
    multiplier
        What that file's beta must be multiplied by to be per fish.
    round_to
        The step to which ranges are rounded. By default each bound keeps two digits.
    ages, unaged, fill
        For runs with ages: the ages to pool into, and how to complete more broods.
    measurement_error, percentiles, low_years
        For escapements alone: the tier or percentiles, and the low years before action.
    """

    model: str | None = None
    method: str | None = None
    bias_correct: bool = False
    s_msy: Literal["exact", "hilborn"] = "exact"
    level: float = 0.9
    probability: float = 0.8
    target_yield: float | None = None
    draws: int | None = None
    seed: int = 0
    productivity_years: tuple[int, int] | None = None
    goal: tuple[Span, ...] = ()
    goal_history: Mapping[int, Span] = field(default_factory=dict)
    last_review: int | str | os.PathLike[str] | None = None
    multiplier: float = 1.0
    round_to: float | None = None
    ages: tuple[int, int] | None = None
    unaged: Literal["missing", "mean"] = "missing"
    fill: Literal["none", "scale", "mean"] = "none"
    measurement_error: Literal["high", "low"] | None = None
    percentiles: Span | None = None
    low_years: int = 3

    def __post_init__(self) -> None:
        given = self.given()
        for name in given.keys() & CHOICES:
            if given[name] not in CHOICES[name]:
                raise InputError(f"{name} must be one of {', '.join(CHOICES[name])}, not {given[name]!r}")
        for name in given.keys() & LIMITS:
            if problem := outside_limits(name, given[name]):
                raise InputError(f"{name} {problem}")
        for lower, upper in (*self.goal, *self.goal_history.values()):
            GoalRange(lower, upper)

    @property
    def conventions(self) -> Conventions:
        return Conventions(s_msy=self.s_msy, bias_corrected=self.bias_correct)

    def given(self) -> dict[str, object]:
        """Return the fields that differ from their defaults."""
        defaults: dict[str, object] = {one.name: one.default for one in fields(self)}
        defaults["goal_history"] = {}
        return {
            name: value for name, default in defaults.items() if (value := getattr(self, name)) != default
        }

    def arguments(self) -> list[str]:
        """Return the options that make ``admbpy goal`` analyse a stock in this way."""
        repeated = {
            "goal": list(map(_word, self.goal)),
            "goal_history": [f"{year}:{_word(span)}" for year, span in self.goal_history.items()],
        }
        options = []
        for name, value in self.given().items():
            flag = "--" + name.replace("_", "-")
            options += (
                [flag] if value is True else [f"{flag}={one}" for one in repeated.get(name, [_word(value)])]
            )
        return options


def _word(value: object) -> str:
    if isinstance(value, tuple | list):
        return "-".join(_word(end) for end in value if end != math.inf)
    return f"{value:.12g}" if isinstance(value, float) else str(value)


def outside_limits(name: str, value: object) -> str:
    """What is wrong with a setting's number, or nothing."""
    kind, least, most = LIMITS[name]
    is_of_kind = isinstance(value, numbers.Integral if kind is int else numbers.Real)
    if is_of_kind and isinstance(value, numbers.Real) and least <= float(value) <= most:
        return ""
    return (
        f"must be {'a whole number' if kind is int else 'a number'} from {least:,} to {most:,}, not {value}"
    )


def choose(table: GoalTable, settings: Settings) -> tuple[str, str]:
    """The model and the method. A setting that would change nothing must not pass for one that was applied."""
    model = settings.model or ("escapement" if table.layout == "escapement only" else "ricker")
    methods = _METHODS_OF.get(model, ("bayes",))
    has_cvs = table.recruits is not None and "CV of spawners" in table.errors
    method = settings.method or ("bayes" if has_cvs else methods[0])

    idle = list(_OF_CURVES if model == "escapement" else _OF_ESCAPEMENTS)
    if model.startswith("beverton-holt"):
        idle.append("s_msy")
    if not model.endswith("varying"):
        idle.append("productivity_years")
    if model == "escapement" or not table.ages:
        idle += ["ages", "unaged", "fill"]
    elif model == "state-space":
        idle += ["unaged", "fill"]
    for name in settings.given().keys() & idle:
        raise InputError(f"--{name.replace('_', '-')} does not apply to the {model} model ({table.layout})")
    if method not in methods:
        raise InputError(f"the {model} model has no method {method}; it has {' and '.join(methods)}")
    if "multiplier" in settings.given() and not isinstance(settings.last_review, str | os.PathLike):
        raise InputError("--multiplier applies only to a file of draws given with --last-review")
    if model != "escapement" and table.layout == "escapement only":
        raise InputError(f"the {model} model needs recruits, or runs with ages; this has escapements only")
    if model == "state-space" and table.layout != "run with ages":
        raise InputError("the state-space model needs runs with ages and CVs, not spawners and recruits")
    return model, method
