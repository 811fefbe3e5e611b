"""What a model has declared of its stock.

The folders that release 0.1.0's `admbpy init` wrote declare nothing. Their model has a `from_table`, and beside it
are a table.py and perhaps an assessment.py, which are dressed here as the declarations that they stand for.
"""

import importlib
import inspect
from collections.abc import Sequence
from pathlib import Path
from types import ModuleType
from typing import TYPE_CHECKING, cast

from admbpy.arrays import Floats
from admbpy.model.definition import Model
from admbpy.stocks.protocol import Arrays, Data, River, StockModel, TableLayout

if TYPE_CHECKING:
    from admbpy.inference.result import Fit
    from admbpy.salmon.reconstruction import Abundance, Counts, Project


def layout_of(model: type[Model]) -> TableLayout | None:
    if table := _released_table(model):
        return TableLayout(table.build, table.TABLE, getattr(table, "REQUIRED", ()))
    return model.table_layout() if issubclass(model, StockModel) else None


def river_of(model: type[Model]) -> River | None:
    if table := _released_table(model):
        assessment = _neighbour(table, "assessment")
        return _ReleasedRiver(assessment) if assessment else None
    return model.river() if issubclass(model, StockModel) else None


def _released_table(model: type[Model]) -> ModuleType | None:
    for owner in inspect.getmro(model):
        if owner in (StockModel, Model):
            break
        home = inspect.getmodule(owner)
        if "from_table" in vars(owner) and home and (table := _neighbour(home, "table")):
            return table if hasattr(table, "build") else None
    return None


def _neighbour(module: ModuleType, name: str) -> ModuleType | None:
    if module.__package__ and module.__file__ and Path(module.__file__).with_name(f"{name}.py").is_file():
        return importlib.import_module(f"{module.__package__}.{name}")
    return None


class _ReleasedRiver(River):
    def __init__(self, module: ModuleType) -> None:
        self._module = module
        for name in ("title", "goal", "goal_source", "retrospective_years", "forecast", "intervals"):
            setattr(self, name, getattr(module, name.upper(), getattr(self, name)))
        self.length = getattr(module, "LAST_YEAR", self.length)

    def abundance(self, data: Data, estimate: Arrays, sd: Arrays) -> "tuple[Abundance, Abundance]":
        return cast("tuple[Abundance, Abundance]", self._module.abundance(data, estimate, sd))

    def counts(self, data: Data) -> "Counts":
        return cast("Counts", self._module.counts(data))

    def projects(self, model: Model, fit: "Fit") -> "list[Project]":
        return list(self._module.projects(fit))

    def age_composition(self, fit: "Fit") -> tuple[Sequence[int], Floats, Floats] | None:
        return self._module.age_composition(fit) if hasattr(self._module, "age_composition") else None

    def without(self, data: Data, project: "Project") -> Data:
        return dict(self._module.without(data, project))

    @property
    def source(self) -> Path:
        return Path(inspect.getfile(self._module))
