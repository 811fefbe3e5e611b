"""The two things that a stock's model may declare: the layout of its table, and its river."""

import abc
import inspect
from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path
from types import MappingProxyType
from typing import TYPE_CHECKING, Any, TypeAlias

from admbpy.arrays import Floats
from admbpy.errors import InputError
from admbpy.model.definition import Model

if TYPE_CHECKING:
    from admbpy.inference.result import Fit
    from admbpy.salmon.reconstruction import Abundance, Counts, Project
    from admbpy.stocks.table import StockData
    from admbpy.tables.read import TableLike

Data: TypeAlias = Mapping[str, Any]  # whole numbers, numbers and arrays, by the names that the model reads
Arrays: TypeAlias = Mapping[str, Floats]
Bounds: TypeAlias = tuple[float, float | None]


@dataclass(frozen=True)
class TableLayout:
    """How a table with one row a year becomes a model's data.

    Parameters
    ----------
    build
        Called as ``build(table, drop, last_year)``. It usually hands these three to `StockColumns`, takes
        its columns from that, and returns what `StockColumns.finish` does.
    own_table
        The table to use when the user names none.
    required
        Headings by which the right sheet of a workbook is known.
    """

    build: Callable[["TableLike", Iterable[str], int | None], "StockData"]
    own_table: str | Path
    required: Sequence[str] = ()

    def read(
        self, table: "TableLike | None" = None, drop: Iterable[str] = (), last_year: int | None = None
    ) -> "StockData":
        """Return the model's data, with their years, their projects and an account of the columns."""
        return self.build(self.own_table if table is None else table, drop, last_year)

    def assemble(
        self, table: "TableLike | None" = None, drop: Iterable[str] = (), last_year: int | None = None
    ) -> dict[str, Any]:
        """Return the data alone, and warn of whatever in the table is doubtful or unused."""
        return self.read(table, drop, last_year).data_with_warnings()


class River(abc.ABC):
    """What `--report` says of a run reconstruction, beyond what it says of any model.

    Attributes
    ----------
    title
        The page's title.
    goal, goal_source
        The escapement goal, as ``(lower, upper)`` or ``(lower, None)``, and words that follow "The goal is".
    tributary_goals, tributary_goal_source
        Likewise, for projects whose counts have goals of their own, by the projects' columns.
    names
        What the report calls each project, by its column.
    retrospective_years
        How many earlier years the model is fitted to again.
    forecast
        Whether to forecast next year's run from this year's.
    intervals
        A sentence on how the intervals are made.
    length
        The whole number in the data that is lowered to leave out the last years of a .dat.
    """

    title: str = "Run reconstruction"
    goal: Bounds | None = None
    goal_source: str = "the model's own"
    tributary_goals: Mapping[str, Bounds] = MappingProxyType({})
    tributary_goal_source: str = "the model's own"
    names: Mapping[str, str] = MappingProxyType({})
    retrospective_years: int = 5
    forecast: bool = False
    intervals: str = ""
    length: str = "nyear"

    @abc.abstractmethod
    def abundance(self, data: Data, estimate: Arrays, sd: Arrays) -> "tuple[Abundance, Abundance]":
        """Return the run and the escapement, from the parameters and sdreport quantities by name.

        After a chain, `estimate` has one row a draw.
        """

    @abc.abstractmethod
    def counts(self, data: Data) -> "Counts":
        """Return the harvests, and the counts of the weirs and aerial surveys."""

    @abc.abstractmethod
    def projects(self, model: Any, fit: "Fit") -> "list[Project]":
        """Return every fitted series, observed and expected. `model` is the instance that was fitted."""

    def age_composition(self, fit: "Fit") -> tuple[Sequence[int], Floats, Floats] | None:
        """Return the ages, and their observed and expected shares by age and year, if the model fits them."""
        return None

    def without(self, data: Data, project: "Project") -> Data:
        """Return the data less one project. Only a .dat needs this: a table is simply read again."""
        raise InputError("the model cannot leave a project out of a .dat; fit a table with --data")

    @property
    def source(self) -> Path:
        """The file that the report names as this description's origin."""
        return Path(inspect.getfile(type(self)))


class StockModel(Model):
    """A model that takes `--data`, `--drop` and `--last-year`, and whose report may speak of a river."""

    @classmethod
    def table_layout(cls) -> TableLayout:
        """Return the way in which a table becomes this model's data."""
        raise InputError(f"model {cls.name} has no `table_layout` method")

    @classmethod
    def river(cls) -> River | None:
        """Return what the report needs of a run reconstruction. Without it, the report is that of any model."""
        return None

    @classmethod
    def from_table(cls, table: "TableLike") -> dict[str, Any]:
        return cls.table_layout().assemble(table)
