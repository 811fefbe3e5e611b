"""From a file of brood tables to a goal review: what `admbpy goal` does. See docs/goal-api.md."""

from admbpy.goal.analysis import Analysis
from admbpy.goal.chances import Chances, chances
from admbpy.goal.inputs import read_goal_history
from admbpy.goal.output import as_json, as_text
from admbpy.goal.page import Report, write_report
from admbpy.goal.reading import Reading, read
from admbpy.goal.review import Review, analyse, command
from admbpy.goal.settings import METHODS, MODELS, Settings
from admbpy.stocks.goal_table import GoalTable
from admbpy.tables.account import ColumnReading, RowReading
from admbpy.tables.corrections import Corrections, UndecidedError

__all__ = [
    "METHODS",
    "MODELS",
    "Analysis",
    "Chances",
    "ColumnReading",
    "Corrections",
    "GoalTable",
    "Reading",
    "Report",
    "Review",
    "RowReading",
    "Settings",
    "UndecidedError",
    "analyse",
    "as_json",
    "as_text",
    "chances",
    "command",
    "read",
    "read_goal_history",
    "write_report",
]
