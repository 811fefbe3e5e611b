"""The result of a fit."""

from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

import numpy as np

from admbpy.arrays import Floats
from admbpy.inference.curvature import Curvature
from admbpy.inference.fitting import Phase
from admbpy.inference.uncertainty import Uncertainty, delta_method
from admbpy.inference.verdict import Verdict, judge
from admbpy.model.definition import Derived
from admbpy.model.problem import Problem

if TYPE_CHECKING:
    import pandas as pd


@dataclass(frozen=True, eq=False, repr=False)
class Fit:
    """Elements are labelled `name` or `name[index]`. SDs are NaN if the search found no minimum."""

    verdict: Verdict
    report: dict[str, Any]  # what the model passed to `run.report`
    # The rest is for admbpy's own use.
    problem: Problem
    phase: int
    values: Floats  # of every parameter, fixed ones included
    quantities: list[Derived]
    curvature: Curvature | None
    uncertainty: Uncertainty | None

    @classmethod
    def of(cls, phase: Phase, hessian: bool = True) -> "Fit":
        objective, x = phase.objective, phase.point.x
        known = phase.outcome.curvature if phase.outcome else None
        curvature = Curvature.at(objective, x, known) if hessian and phase.point.is_finite else None
        derived, uncertainty = list(phase.evaluation.run.derived.values()), None
        at_optimum = not phase.outcome or phase.converged or phase.outcome.as_admb
        if curvature and curvature.half is not None and at_optimum and not phase.faults:
            evaluation = objective.evaluate(x, sd_phase=True)
            derived = list(evaluation.run.derived.values())
            uncertainty = delta_method(objective, x, curvature, evaluation)
        verdict, report = judge(phase, curvature, uncertainty), phase.evaluation.run.reported
        return cls(
            verdict, report, objective.problem, objective.phase, phase.values, derived, curvature, uncertainty
        )

    @property
    def objective(self) -> float:
        return self.verdict.objective

    @property
    def aic(self) -> float:
        """For an objective that is a negative log-likelihood."""
        return 2 * self.objective + 2 * self.verdict.n_parameters

    @property
    def data(self) -> dict[str, Any]:
        return dict(self.problem.data)

    @property
    def parameters(self) -> dict[str, Any]:
        """Every parameter by name, fixed ones too, in its own shape. This can be another fit's `start`."""
        return dict(vars(self.problem.layout.unpack(self.values)))

    @property
    def table(self) -> "pd.DataFrame":
        """`estimate` and `sd` of the estimated parameters, then any random effects, then the sdreport quantities."""
        import pandas as pd

        layout = self.problem.layout
        active = layout.active(self.phase)
        places = np.concatenate(
            [np.flatnonzero(active & ~layout.random), np.flatnonzero(active & layout.random)]
        )
        labels = [*layout.labels[places], *(label for q in self.quantities for label in q.labels)]
        values = np.concatenate([self.values[places], *(q.values for q in self.quantities)])
        sd = self.uncertainty.sd if self.uncertainty else np.nan
        return pd.DataFrame({"estimate": values, "sd": sd}, index=pd.Index(labels, name="name"))

    @property
    def estimates(self) -> "pd.Series":
        return self.table["estimate"].iloc[: self._n_estimated]

    @property
    def sd(self) -> "pd.Series":
        return self.table["sd"].iloc[: self._n_estimated]

    @property
    def effects(self) -> "pd.DataFrame":
        """The random effects' modes, with SDs that include the uncertainty of the fixed effects."""
        return self.table.iloc[self._n_estimated : self._n_estimated + self.verdict.n_effects]

    @property
    def derived(self) -> "pd.DataFrame":
        return self.table.iloc[self._n_estimated + self.verdict.n_effects :]

    @property
    def covariance(self) -> "pd.DataFrame":
        return self._square("covariance")

    @property
    def correlation(self) -> "pd.DataFrame":
        return self._square("correlation")

    def __getitem__(self, name: str) -> "pd.DataFrame":
        """The rows of `table` for one parameter or quantity, indexed by its own labels, such as years."""
        import pandas as pd

        declared: list[Any] = [*self.problem.layout.parameters, *self.quantities]
        found = next((item for item in declared if item.name == name), None)
        if found is None:
            raise KeyError(f"{name} is neither a parameter nor an sdreport quantity")
        table = self.table
        rows = table[~table.index.duplicated()].reindex(found.labels)
        if name in self.problem.layout.places:  # fixed elements have a value but no row
            rows["estimate"] = self.values[self.problem.layout.places[name]]
        if len(found.axes) > 1:
            return rows.set_axis(pd.MultiIndex.from_product(found.axes))
        return rows.set_axis(pd.Index(found.axes[0])) if found.axes else rows

    def summary(self) -> str:
        from tabulate import tabulate

        rows = self.table.itertuples()
        return f"{self.verdict}\n\n{tabulate(rows, ['name', 'estimate', 'sd'], floatfmt='.6g')}"

    def __repr__(self) -> str:
        return f"Fit of {self.problem.model.name}\n{self.verdict}"

    @property
    def _n_estimated(self) -> int:
        return self.verdict.n_parameters

    def _square(self, which: str) -> "pd.DataFrame":
        import pandas as pd

        labels = self.estimates.index
        matrix = getattr(self.uncertainty.of_parameters(), which) if self.uncertainty else np.nan
        return pd.DataFrame(matrix, index=labels, columns=labels)
