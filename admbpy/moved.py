"""Import paths that an earlier release wrote into users' files, and where each module is now."""

import importlib
from importlib.machinery import ModuleSpec
from types import ModuleType

MOVED = {
    "admbpy.files.stock_table": "admbpy.stocks.table",
    "admbpy.files.table": "admbpy.tables.read",
    "admbpy.files.table_goal": "admbpy.stocks.goal_table",
    "admbpy.files.table_years": "admbpy.tables.years",
    "admbpy.inference.refit_results": "admbpy.refits.results",  # named in pickled `Refits`
}


class MovedModules:
    """The last entry of `sys.meta_path`, so Python asks it only for modules that it has not found."""

    @classmethod
    def find_spec(cls, name: str, path: object = None, target: object = None) -> ModuleSpec | None:
        return ModuleSpec(name, cls) if name in MOVED else None  # type: ignore[arg-type]

    @staticmethod
    def create_module(spec: ModuleSpec) -> None:
        return None

    @staticmethod
    def exec_module(module: ModuleType) -> None:
        home = vars(importlib.import_module(MOVED[module.__name__]))
        vars(module).update({name: value for name, value in home.items() if not name.startswith("__")})
