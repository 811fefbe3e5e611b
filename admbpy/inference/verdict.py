"""Whether a fit can be trusted, in words that name the parameters."""

import math
import textwrap
from dataclasses import dataclass

import numpy as np

from admbpy.errors import named
from admbpy.inference.fitting import Phase
from admbpy.inference.uncertainty import Curvature, Uncertainty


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
    sd = curvature.sd if curvature and curvature.inverse is not None else math.inf
    sides = objective.bound_sides(point.x, sd)

    no_minimum = phase.converged is False or (curvature is not None and curvature.inverse is None)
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
    flat = curvature.unidentified if curvature and phase.converged is not False else ()
    unidentified = sorted({*phase.runaways, *flat})
    if objective.integrates and uncertainty and unidentified:
        notes.append(
            "a parameter that is not identified, such as the logarithm of an SD that has run to zero, can inflate the "
            "SDs of random effects; hold it fixed and fit again"
        )
    if phase.out_of_evaluations and not phase.converged:
        notes.append("the limit on evaluations (maxfn) was reached")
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
        hessian_positive_definite=curvature.inverse is not None if curvature else None,
        on_bound={label: str(side) for label, side in zip(objective.labels, sides, strict=True) if side}
        | found.on_bound,
        not_identified=tuple(objective.labels[unidentified]),
        faults=tuple(faults),
        notes=tuple(notes),
        n_effects=int(objective.random.sum()),
    )
