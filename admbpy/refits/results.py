"""The results of many fits of one model."""

from collections.abc import Hashable, Mapping
from dataclasses import dataclass, field
from typing import Any

import numpy as np
import pandas as pd

from admbpy.errors import InputError, named
from admbpy.inference.result import Fit
from admbpy.inference.verdict import Verdict

FULL = "all data"  # the label of the fit that leaves nothing out


@dataclass(frozen=True, eq=False)
class Refit:
    """One fit, without its model. If it stopped with an error, `error` says why and the rest is empty."""

    verdict: Verdict | None = None
    table: pd.DataFrame = field(default_factory=lambda: pd.DataFrame(columns=["estimate", "sd"], dtype=float))
    parameters: dict[str, Any] = field(default_factory=dict)
    report: dict[str, Any] = field(default_factory=dict)
    by_name: dict[str, pd.DataFrame] = field(default_factory=dict)  # as `Fit[name]`
    error: str | None = None
    warnings: tuple[str, ...] = ()

    @classmethod
    def of(cls, fit: Fit) -> "Refit":
        table = fit.table
        names = [*fit.parameters, *(quantity.name for quantity in fit.quantities)]
        by_name = {name: fit[name].copy() for name in names}
        return cls(fit.verdict, table[~table.index.duplicated()].copy(), fit.parameters, fit.report, by_name)

    @property
    def problem(self) -> str:
        """Why the fit failed, in a line; empty if it did not."""
        verdict = self.verdict
        if verdict is None or verdict.ok:
            return self.error or ""
        causes = [
            "did not converge" if verdict.converged is False else "",
            "the Hessian is not positive definite" if verdict.hessian_positive_definite is False else "",
            f"not identified: {named(verdict.not_identified)}" if verdict.not_identified else "",
            *verdict.faults,
        ]
        return "; ".join(filter(None, causes)) or "the fit failed"

    @property
    def ok(self) -> bool:
        return self.verdict is not None and self.verdict.ok


@dataclass(frozen=True, eq=False, repr=False)
class Refits:
    """Every table has one row a fit. A failed fit's row is NaN, and `summary` says why it failed."""

    fits: dict[Hashable, Refit]

    @property
    def failed(self) -> dict[Hashable, str]:
        return {label: fit.problem for label, fit in self.fits.items() if not fit.ok}

    @property
    def summary(self) -> pd.DataFrame:
        rows = [
            {
                "ok": fit.ok,
                "objective": fit.verdict.objective if fit.verdict else np.nan,
                "max_gradient": fit.verdict.max_gradient if fit.verdict else np.nan,
                "on_bound": ", ".join(fit.verdict.on_bound) if fit.verdict else "",
                "problem": fit.problem,
            }
            for fit in self.fits.values()
        ]
        return pd.DataFrame(rows, index=self._index)

    @property
    def estimates(self) -> pd.DataFrame:
        """Of every estimated parameter and sdreport quantity."""
        return self._stack({label: fit.table["estimate"] for label, fit in self._good.items()})

    @property
    def sd(self) -> pd.DataFrame:
        return self._stack({label: fit.table["sd"] for label, fit in self._good.items()})

    def __getitem__(self, name: str) -> pd.DataFrame:
        """One parameter, sdreport quantity or `run.report` label, with a column for each of its elements."""
        rows = {}
        for label, fit in self._good.items():
            if name in fit.by_name:
                rows[label] = fit.by_name[name]["estimate"]
            elif name in fit.report:
                values = np.ravel(fit.report[name])
                rows[label] = pd.Series(
                    values, range(1, len(values) + 1) if np.ndim(fit.report[name]) else [name]
                )
        if self._good and not rows:
            raise KeyError(f"{name} is not a parameter, an sdreport quantity or a reported label")
        return self._stack(rows)

    def mohns_rho(self, name: str) -> float:
        """After a retrospective analysis: the mean relative error of each peel's last value of a series.

        It is NaN if any fit failed, since the peels that fail are seldom typical.
        """
        if FULL not in self.fits or len(self.fits) < 2:
            raise InputError("Mohn's rho needs the result of `retrospective`")
        if self.failed:
            return np.nan
        series = self[name]
        peels = [peel.dropna() for _, peel in series.drop(index=FULL).iterrows()]
        if any(len(peel) == series.shape[1] for peel in peels):
            raise InputError(f"{name} is not a series that the peels shorten")
        return float(np.mean([peel.iloc[-1] / series.loc[FULL, peel.index[-1]] - 1 for peel in peels]))

    def recovery(self, truth: Mapping[str, float]) -> pd.DataFrame:
        """After a simulation: bias, spread, and how often estimate ± 1.96 SD held the true value."""
        true, estimates = pd.Series(truth, dtype=float), self.estimates
        if unknown := [name for name in true.index if name not in estimates]:
            raise InputError(f"no successful fit estimates {', '.join(unknown)}")
        errors, sd = estimates[true.index] - true, self.sd[true.index]
        columns = {
            "truth": true,
            "bias": errors.mean(),
            "rmse": np.sqrt((errors**2).mean()),
            "mean_sd": sd.mean(),
            "coverage": (errors.abs() <= 1.96 * sd).astype(float).where(sd.notna()).mean(),
            "fits": errors.count(),
        }
        return pd.DataFrame(columns)

    def __len__(self) -> int:
        return len(self.fits)

    def __repr__(self) -> str:
        failures = "".join(f"\n  {label}: {problem}" for label, problem in self.failed.items())
        return f"{len(self)} fits, of which {len(self.failed)} failed{failures}"

    @property
    def _good(self) -> dict[Hashable, Refit]:
        return {label: fit for label, fit in self.fits.items() if fit.ok}

    @property
    def _index(self) -> pd.Index:
        return pd.Index(list(self.fits), name="fit", tupleize_cols=False)

    def _stack(self, rows: Mapping[Hashable, pd.Series]) -> pd.DataFrame:
        if not rows:
            return pd.DataFrame(index=self._index)
        places = [place for place, label in enumerate(self.fits) if label in rows]
        stacked = pd.concat(list(rows.values()), axis=1, keys=places, sort=False).T
        return stacked.reindex(range(len(self))).set_axis(self._index)
