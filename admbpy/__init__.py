"""AD Model Builder in Python."""

import importlib
import sys
from typing import TYPE_CHECKING

from admbpy.moved import MovedModules

if TYPE_CHECKING:
    from admbpy import files, goal, reconstruction, refits, salmon, special, stocks, studies  # noqa: F401
    from admbpy.api import fit, read_data
    from admbpy.errors import AdmbWarning, InputError
    from admbpy.inference.result import Fit
    from admbpy.loading import load_model
    from admbpy.model.data import DataSource
    from admbpy.model.definition import Model, Run
    from admbpy.model.functions import mfexp, posfun
    from admbpy.model.indexed import Indexed
    from admbpy.model.parameters import Declarations, Values
    from admbpy.posterior import Posterior, Profile, profile, sample

__version__ = "0.1.0"
__all__ = [
    "AdmbWarning",
    "DataSource",
    "Declarations",
    "Fit",
    "Indexed",
    "InputError",
    "Model",
    "Posterior",
    "Profile",
    "Run",
    "Values",
    "fit",
    "load_model",
    "mfexp",
    "posfun",
    "profile",
    "read_data",
    "sample",
]

# Each name is imported on first use, so that the command line starts quickly.
_HOMES = {
    "api": ("fit", "read_data"),
    "errors": ("AdmbWarning", "InputError"),
    "inference.result": ("Fit",),
    "loading": ("load_model",),
    "model.data": ("DataSource",),
    "model.definition": ("Model", "Run"),
    "model.functions": ("mfexp", "posfun"),
    "model.indexed": ("Indexed",),
    "model.parameters": ("Declarations", "Values"),
    "posterior": ("Posterior", "Profile", "profile", "sample"),
}
_PACKAGES = ("files", "goal", "reconstruction", "refits", "salmon", "special", "stocks", "studies")

sys.meta_path.append(MovedModules)


def __getattr__(name: str) -> object:
    if name in _PACKAGES:
        return importlib.import_module(f"{__name__}.{name}")
    for home, names in _HOMES.items():
        if name in names:
            return getattr(importlib.import_module(f"{__name__}.{home}"), name)
    raise AttributeError(f"module {__name__!r} has no attribute {name!r}")


def __dir__() -> list[str]:
    return [*__all__, *_PACKAGES, "__version__"]
