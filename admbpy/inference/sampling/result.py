"""The result of sampling."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import TYPE_CHECKING, Any

import numpy as np

from admbpy.arrays import Floats
from admbpy.errors import InputError
from admbpy.inference.sampling.diagnostics import MOST_DIVERGENT, divergence_warning, measure, mixing_warnings
from admbpy.inference.sampling.target import Target
from admbpy.inference.sampling.thinning import Draws

if TYPE_CHECKING:
    import pandas as pd

    from admbpy.inference.sampling.metropolis import Metropolis
    from admbpy.inference.sampling.nuts import Nuts

_LEAST_ENERGY_MIXING = 0.2  # E-BFMI (Betancourt 2016)
_ARVIZ_NAMES = {
    "acceptance": "acceptance_rate",
    "steps": "n_steps",
    "diverged": "diverging",
    "log_density": "lp",
}


@dataclass(frozen=True, eq=False, repr=False)
class Posterior:
    """The draws after warm-up. Elements are labelled `name` or `name[index]`, as in a `Fit`."""

    sampler: str  # "nuts" or "metropolis"
    seed: int | None
    statistics: dict[str, Floats]  # the sampler's own, each by chain and draw
    divergences: int  # after warm-up, in the iterations that thinning dropped too
    # The rest is for admbpy's own use.
    target: Target
    parameter_values: Floats  # by chain, draw and sampled parameter
    max_depth: int | None = None
    transitions: int = 0  # those among which `divergences` were counted

    @classmethod
    def of(cls, sampler: "Nuts | Metropolis", seed: int, chains: Sequence[Draws]) -> "Posterior":
        """Chains that a time limit has left unequal are cut to the shortest."""
        target, stride = sampler.target, max(chain.stride for chain in chains)
        for chain in chains:
            chain.thin_to(stride)
        parts = [chain.rows for chain in chains]
        rows = np.array([part[: min(map(len, parts))] for part in parts])
        statistics = dict(
            zip(sampler.statistics, np.moveaxis(rows[:, :, len(target) :], 2, 0).copy(), strict=True)
        )
        divergences, points = (
            sum(chain.divergences for chain in chains),
            target.centred(rows[:, :, : len(target)]),
        )
        transitions = sum(chain.transitions for chain in chains)
        return cls(
            sampler.name, seed, statistics, divergences, target, points, sampler.max_depth, transitions
        )

    @property
    def labels(self) -> list[str]:
        """The sampled parameters, then the sdreport quantities."""
        return [*self.target.labels, *(label for q in self.target.quantities for label in q.labels)]

    @cached_property
    def values(self) -> Floats:
        """By chain, draw and label."""
        chains, draws, n = self.parameter_values.shape
        derived = self.target.derived(self.parameter_values.reshape(-1, n))
        return np.concatenate(
            [self.parameter_values, derived.reshape(chains, draws, derived.shape[1])], axis=2
        )

    @property
    def draws(self) -> "pd.DataFrame":
        """A row for each chain and draw, both counted from 1, and a column for each label."""
        import pandas as pd

        chains, draws, width = self.values.shape
        index = pd.MultiIndex.from_product(
            [range(1, chains + 1), range(1, draws + 1)], names=["chain", "draw"]
        )
        return pd.DataFrame(self.values.reshape(-1, width), index=index, columns=self.labels, copy=True)

    def __getitem__(self, name: str) -> Floats:
        """All chains' draws of one parameter or quantity: the draw first, then its own shape."""
        values = self._named(name)[0]
        return values.reshape(-1, *values.shape[2:])

    @property
    def table(self) -> "pd.DataFrame":
        """For each label: mean, sd, median, the 95% interval (lower, upper), r_hat, ess_bulk and ess_tail."""
        import pandas as pd

        pooled = self.values.reshape(-1, self.values.shape[2])
        with np.errstate(all="ignore"):
            spread = [
                pooled.mean(axis=0),
                pooled.std(axis=0, ddof=1),
                *np.quantile(pooled, [0.5, 0.025, 0.975], 0),
            ]
        return pd.DataFrame(
            np.column_stack([*spread, np.concatenate([self.parameter_measures, self._derived_measures])]),
            index=pd.Index(self.labels, name="name"),
            columns=["mean", "sd", "median", "lower", "upper", "r_hat", "ess_bulk", "ess_tail"],
        )

    @cached_property
    def parameter_measures(self) -> Floats:
        return measure(self.parameter_values)

    @cached_property
    def _derived_measures(self) -> Floats:
        return measure(self.values[:, :, len(self.target) :])

    @cached_property
    def _mixing_warnings(self) -> list[str]:
        return mixing_warnings(self.target.labels, self.parameter_values, self.parameter_measures)

    @property
    def mixed(self) -> bool:
        """Whether every parameter has an R-hat under 1.01, and bulk and tail effective sizes of 400."""
        return not self._mixing_warnings

    @cached_property
    def warnings(self) -> tuple[str, ...]:
        """Reasons not to trust the draws."""
        found = list(self._mixing_warnings)
        if self.divergences:
            found.append(divergence_warning(self.divergences, self.transitions))
        if "energy" in self.statistics and self.statistics["energy"].shape[1] >= 100:
            energy = self.statistics["energy"]
            if np.any(np.mean(np.diff(energy) ** 2, axis=1) < _LEAST_ENERGY_MIXING * energy.var(axis=1)):
                found.append(f"E-BFMI is under {_LEAST_ENERGY_MIXING}, so the tails may have been missed")
        return tuple(found)

    @property
    def ok(self) -> bool:
        """Mixed, and with nothing else to warn of."""
        return not self.warnings

    def to_arviz(self) -> Any:
        """An `xarray.DataTree` with ArviZ's groups `posterior` and `sample_stats`."""
        try:
            from arviz_base import from_dict
        except ImportError:
            raise InputError("to_arviz needs ArviZ: pip install arviz") from None

        layout = self.target.problem.layout
        names = [p.name for p, place in layout if self.target.sampled[place].any()]
        named = {name: self._named(name) for name in [*names, *(q.name for q in self.target.quantities)]}
        dims = {name: [f"{name}_dim_{k}" for k in range(len(axes))] for name, (_, axes) in named.items()}
        coords = {
            dim: list(axis) for name in named for dim, axis in zip(dims[name], named[name][1], strict=True)
        }
        statistics = {
            _ARVIZ_NAMES.get(name, name): values.astype(bool) if name == "diverged" else values
            for name, values in self.statistics.items()
        }
        groups = {
            "posterior": {name: values for name, (values, _) in named.items()},
            "sample_stats": statistics,
        }
        return from_dict(groups, dims=dims, coords=coords)

    def overview(self) -> str:
        chains, draws, _ = self.parameter_values.shape
        source = {"nuts": "NUTS", "metropolis": "Metropolis"}.get(self.sampler)
        lines = [f"{chains} chain{'s' * (chains != 1)} of {draws:,} draw{'s' * (draws != 1)}"]
        if source:
            lines[0] = f"{source}, seed {self.seed}: {lines[0]} after warm-up"
        if np.size(self.statistics.get("acceptance", ())):
            lines[0] += f", acceptance {self.statistics['acceptance'].mean():.2f}"
            if self.max_depth:
                deepest = np.mean(self.statistics["tree_depth"] >= self.max_depth)
                lines[0] += (
                    f", {self.divergences:,} divergent"
                    + f", {deepest:.1%} at the deepest tree" * bool(deepest)
                )
        for column, (what, pick, form) in enumerate(
            [
                ("largest R-hat", np.nanargmax, ".3f"),
                ("smallest bulk effective size", np.nanargmin, ",.0f"),
                ("smallest tail effective size", np.nanargmin, ",.0f"),
            ]
        ):
            measures = self.parameter_measures[:, column]
            if not np.isnan(measures).all():
                worst = int(pick(measures))
                lines.append(f"  {what:<29}{measures[worst]:>8{form}}  {self.target.labels[worst]}")
        verdict = "mixed" if self.ok else "mixed, with a WARNING" if self.mixed else "NOT MIXED"
        if self.mixed and self.divergences > MOST_DIVERGENT * self.transitions:
            verdict = "mixed, but TOO MANY DIVERGENCES"
        return "\n".join([*lines, f"Chains: {verdict}"])

    def __repr__(self) -> str:
        return "\n".join([f"Posterior of {self.target.problem.model.name}", self.overview(), *self.warnings])

    def _named(self, name: str) -> tuple[Floats, tuple[Sequence[Any], ...]]:
        target, leading = self.target, self.parameter_values.shape[:2]
        for parameter, place in target.problem.layout:
            if parameter.name == name and target.objective.random[place].any():
                raise KeyError(f"{name} was integrated out, so it has no draws")
            if parameter.name == name:  # fixed elements keep their value
                values = np.tile(target.objective.values[place], (*leading, 1))
                first, sampled = int(target.sampled[: place.start].sum()), target.sampled[place]
                values[:, :, sampled] = self.parameter_values[:, :, first : first + int(sampled.sum())]
                return values.reshape(*leading, *parameter.shape), parameter.axes
        first = len(target)
        for quantity in target.quantities:
            if quantity.name == name:
                values = self.values[:, :, first : first + len(quantity.values)].copy()
                return values.reshape(*leading, *map(len, quantity.axes)), quantity.axes
            first += len(quantity.values)
        raise KeyError(f"{name} is neither a parameter nor an sdreport quantity")
