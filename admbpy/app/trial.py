"""A goal range that the user is trying, and the chart that it is drawn on."""

import math
from dataclasses import dataclass

import numpy as np
from matplotlib.ticker import MaxNLocator

from admbpy import goal
from admbpy.app.answers import Answers

_POINTS = 200
_NEGLIGIBLE_CHANCE = 0.005


@dataclass(frozen=True)
class Trial:
    """`lines` has each target's chance by escapement, as the points of a line in a square of side 1."""

    chances: goal.Chances
    ticks: list[float]
    lines: dict[str, str]

    @classmethod
    def of(cls, analysis: goal.Analysis, answers: Answers) -> "Trial":
        """With no goal among the answers, it is the one that the report puts first."""
        profiles = analysis.curve.profiles if analysis.curve else []
        counts = analysis.counts
        listed = [*analysis.given, *map(analysis.rounded, analysis.candidates)]
        first = (listed[0].lower, listed[0].upper) if listed else (float(np.median(counts)), math.inf)
        reached = [one.escapement[one.probability > _NEGLIGIBLE_CHANCE].max(initial=0) for one in profiles]
        widest = max([*(reached or [counts.max()]), *filter(math.isfinite, first)])
        ticks = [float(tick) for tick in MaxNLocator(6, steps=[1, 2, 5, 10]).tick_values(0, widest or 1)]
        across = np.linspace(0, 1, _POINTS)
        lines = {
            profile.target: " ".join(
                f"{x:.4f},{1 - chance:.4f}"
                for x, chance in zip(across, profile.at(across * ticks[-1]), strict=True)
                if not math.isnan(chance)
            )
            for profile in profiles
        }
        return cls(goal.chances(analysis, *answers.span("goal") or first), ticks, lines)

    @property
    def has_upper(self) -> bool:
        return math.isfinite(self.chances.upper)

    @property
    def step(self) -> float:
        return float(10 ** math.floor(math.log10(self.ticks[-1] / 100)))

    def across(self, escapement: float) -> float:
        """Its place on the chart, in percent."""
        return 100 * min(escapement / self.ticks[-1], 1)
