"""Whether a fit can be trusted, in words that name the parameters."""

import math
import textwrap
from dataclasses import dataclass

import numpy as np

from admbpy.arrays import Floats, Mask
from admbpy.errors import named
from admbpy.inference.curvature import BARRIER_FELT, Curvature, barrier_share
from admbpy.inference.ends import MUCH_LOWER, SAME_VALUE, End
from admbpy.inference.fitting import Phase
from admbpy.inference.optimise import is_abyss
from admbpy.inference.uncertainty import Uncertainty

_MOST_COMPARED = 5  # estimates, between two ends


@dataclass(frozen=True)
class Verdict:
    objective: float
    n_parameters: int
    converged: bool | None  # None: no fit was asked for
    max_gradient: float
    steepest: str  # the parameter with that gradient
    evaluations: int
    hessian_positive_definite: bool | None  # None: not computed
    on_bound: dict[str, str]  # parameter: "lower" or "upper"
    not_identified: tuple[str, ...]
    faults: tuple[str, ...]
    notes: tuple[str, ...]
    n_effects: int = 0  # random effects, which `n_parameters` leaves out

    @property
    def ok(self) -> bool:
        """A parameter on a bound is named, but is no failure."""
        failed = self.converged is False or self.hessian_positive_definite is False
        return not (failed or self.not_identified or self.faults)

    def __str__(self) -> str:
        converged = {True: "yes", False: "NO", None: "no fit was asked for"}[self.converged]
        hessian = {True: "positive definite", False: "NOT POSITIVE DEFINITE", None: "not computed"}
        fitted = self.converged is not None
        rows = [
            ("objective", f"{self.objective:.6f}"),
            ("parameters", str(self.n_parameters)),
            *([("random effects", f"{self.n_effects:,} (Laplace approximation)")] if self.n_effects else []),
            ("converged", converged + (f" ({self.evaluations:,} evaluations)" if fitted else "")),
            *([("largest gradient", f"{self.max_gradient:.1e} ({self.steepest})")] if fitted else []),
            ("Hessian", hessian[self.hessian_positive_definite]),
            ("on a bound", named([f"{name} ({side} bound)" for name, side in self.on_bound.items()])),
            *([("NOT IDENTIFIED", named(self.not_identified))] if self.not_identified else []),
            *(("FAULT", fault) for fault in self.faults),
            *(("note", note) for note in self.notes),
        ]
        lines = [
            textwrap.fill(text, 100, initial_indent=f"  {label:<18}", subsequent_indent=" " * 20)
            for label, text in rows
        ]
        return "\n".join([f"Verdict: {'ok' if self.ok else 'FAILED'}", *lines])


def judge(phase: Phase, curvature: Curvature | None, uncertainty: Uncertainty | None) -> Verdict:
    objective, point = phase.objective, phase.point
    sd = curvature.sd if curvature and curvature.half is not None else math.inf
    sides = objective.bound_sides(point.x, sd)

    no_minimum = phase.converged is False or (curvature is not None and not curvature.positive_definite)
    found = objective.findings(point.x, failed=no_minimum)
    faults, notes = [*phase.faults, *found.faults], found.notes
    if found.faults:
        pass  # they are the cause of whatever else is undefined
    elif not math.isfinite(phase.evaluation.objective):
        faults.append(
            f"the objective is {phase.evaluation.objective}; check the data and the starting values"
        )
    elif not point.is_finite:
        faults.append(
            f"the gradient is undefined for {named(list(objective.labels[~np.isfinite(point.gradient)]))}"
        )
    # Away from a minimum, the Hessian says nothing of what the data determine.
    flat = curvature.unidentified if curvature and (uncertainty or phase.converged is not False) else ()
    outcome = phase.outcome
    unidentified = sorted({*(outcome.unidentified if outcome else ()), *flat})
    if uncertainty and unidentified:
        notes.append(
            "the estimates and SDs of the parameters that are not identified mean nothing, and they can inflate "
            "other SDs; hold them fixed, or give them priors, and fit again"
        )
    if uncertainty and curvature and curvature.overstated:
        notes.append(
            "the objective rises far faster than the Hessian says, so these SDs are FAR TOO LARGE; a profile or a "
            f"chain gives sound limits: {named(list(objective.labels[list(curvature.overstated)]))}"
        )
    if uncertainty and np.any(sides != ""):
        notes.append("the SD of a parameter on a bound is not a measure of its uncertainty")
    notes += [*_overwritten(phase), *_squeezed(phase, curvature, unidentified)]
    if uncertainty:
        notes += _wider_than_bounds(phase, sd, sides != "", unidentified)
    if outcome:
        for rival in outcome.rivals:
            is_local = rival.value < outcome.kept.value - MUCH_LOWER and not objective.integrates
            (faults if is_local else notes).append(_comparison(outcome.kept, rival, sd))
        if outcome.kept.search.exhausted and not phase.converged:
            notes.append("the limit on evaluations (maxfn) was reached")
    if uncertainty and uncertainty.disputed:
        faults.append(
            "these sdreport quantities have one value when the model is run and another when it is differentiated, "
            f"so their SDs are wrong: {named(uncertainty.disputed)}"
        )
    if uncertainty:
        labels = np.array(uncertainty.labels, dtype=object)
        undefined = ~np.isfinite(uncertainty.sd + uncertainty.values)
        for rows, remark in ((uncertainty.sd == 0, "constant, so with SD 0"), (undefined, "NOT A NUMBER")):
            if rows.any():
                notes.append(f"{remark}: {named(list(labels[rows]))}")

    return Verdict(
        objective=phase.evaluation.objective,
        n_parameters=phase.n_parameters,
        converged=phase.converged,
        max_gradient=point.max_gradient,
        steepest=objective.labels[np.argmax(np.abs(point.gradient))] if len(point.x) else "none",
        evaluations=phase.evaluations,
        hessian_positive_definite=curvature.positive_definite if curvature else None,
        on_bound={label: str(side) for label, side in zip(objective.labels, sides, strict=True) if side}
        | found.on_bound,
        not_identified=tuple(objective.labels[unidentified]),
        faults=tuple(faults),
        notes=tuple(notes),
        n_effects=int(objective.random.sum()),
    )


def _overwritten(phase: Phase) -> list[str]:
    objective = phase.objective
    searched, shown = objective.values_at(phase.point.x)[objective.active], phase.values[objective.active]
    labels = objective.labels[~np.isclose(shown, searched, equal_nan=True)]
    if not len(labels):
        return []
    return [
        "the template overwrites these estimated parameters; as in ADMB the files have the values that it gave them, "
        f"but their SDs and correlations are not of those values: {named(list(labels))}"
    ]


def _squeezed(phase: Phase, curvature: Curvature | None, unidentified: list[int]) -> list[str]:
    if not curvature or curvature.half is None:
        return []
    felt = barrier_share(phase.objective, phase.point.x, curvature.half) > BARRIER_FELT
    felt[unidentified] = False
    if not felt.any():
        return []
    return [
        "as in ADMB, the barrier between such narrow bounds pulls these estimates towards the middle; widen the "
        f"bounds, or estimate a logarithm: {named(list(phase.objective.labels[felt]))}"
    ]


def _wider_than_bounds(
    phase: Phase, sd: Floats | float, on_bound: Mask, unidentified: list[int]
) -> list[str]:
    transform = phase.objective.transform
    is_loose = (sd > transform.upper - transform.lower) & ~on_bound
    is_loose[unidentified] = False
    if not is_loose.any():
        return []
    labels = named(list(phase.objective.labels[is_loose]))
    return [f"the data say little of these, whose SDs are wider than their bounds: {labels}"]


def _comparison(kept: End, rival: End, sd: Floats | float) -> str:
    """Both objectives, and the estimates that are the most SDs apart, or without SDs the most in proportion."""
    here, there = (end.objective.transform.natural(end.x)[0] for end in (kept, rival))
    ours, theirs = (end.value - end.objective.penalty_at(end.x) for end in (kept, rival))
    gaps = np.abs(there - here) / np.where(np.isfinite(sd), sd + 1e-3 * np.abs(here), np.abs(here) + 1)
    gaps[list(kept.unidentified)] *= 1e-6
    most = [i for i in np.argsort(-gaps)[:_MOST_COMPARED] if gaps[i] >= 0.05 * gaps.max()]
    if not rival.converged:
        where = "stopped elsewhere without converging"
    elif is_abyss(rival.value, kept.value):
        where = "fell into a hole in the objective"
    elif set(rival.unidentified) - set(kept.unidentified):
        where = "ended on a ridge or a plateau"
    elif abs(rival.value - kept.value) < SAME_VALUE:
        where = "ended in ANOTHER MINIMUM that is as good"
    else:
        where = "ended in ANOTHER MINIMUM"
    estimates = ", ".join(f"{kept.objective.labels[i]} {there[i]:.6g} against {here[i]:.6g}" for i in most)
    other = f"{theirs:.6f}" if abs(theirs) < 1e9 else f"{theirs:.6g}"
    return (
        f"{rival.route} {where}, with objective {other} against {ours:.6f} for this fit, which is by "
        f"{kept.route}. The estimates that differ most: {estimates}"
    )
