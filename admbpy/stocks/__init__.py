"""What a model of a salmon stock declares, so that it can read a table and report to a manager.

See docs/stock-models.md.
"""

import importlib
from typing import TYPE_CHECKING

from admbpy.stocks.protocol import Arrays, Data, River, StockModel, TableLayout

if TYPE_CHECKING:
    from admbpy.arrays import Floats
    from admbpy.salmon.reconstruction import AERIAL, WEIR, Abundance, Counts, Project
    from admbpy.stocks.goal_table import GoalTable, interpret
    from admbpy.stocks.table import StockColumns, StockData, to_ten_digits
    from admbpy.tables.read import TableLike
    from admbpy.tables.years import Column, YearTable, year_spans

__all__ = [
    "AERIAL",
    "WEIR",
    "Abundance",
    "Arrays",
    "Column",
    "Counts",
    "Data",
    "Floats",
    "GoalTable",
    "Project",
    "River",
    "StockColumns",
    "StockData",
    "StockModel",
    "TableLayout",
    "TableLike",
    "YearTable",
    "interpret",
    "to_ten_digits",
    "year_spans",
]

# These are imported on first use: they would add a quarter to the start of a fit that reads a .dat.
_HOMES = {
    "admbpy.arrays": ("Floats",),
    "admbpy.salmon.reconstruction": ("AERIAL", "WEIR", "Abundance", "Counts", "Project"),
    "admbpy.stocks.goal_table": ("GoalTable", "interpret"),
    "admbpy.stocks.table": ("StockColumns", "StockData", "to_ten_digits"),
    "admbpy.tables.read": ("TableLike",),
    "admbpy.tables.years": ("Column", "YearTable", "year_spans"),
}


def __getattr__(name: str) -> object:
    for home, names in _HOMES.items():
        if name in names:
            return getattr(importlib.import_module(home), name)
    raise AttributeError(f"module {__name__!r} has no attribute {name!r}")


def __dir__() -> list[str]:
    return __all__
