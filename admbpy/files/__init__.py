"""ADMB's file formats. The readers named here are public."""

import importlib
from typing import Any

_READERS = {
    "read_dat": "dat",
    "read_par": "par",
    "read_bar": "par",
    "read_rep": "rep",
    "read_eva": "eva",
    "read_std": "std",
    "read_cor": "std",
    "read_hes": "admodel",
    "read_cov": "admodel",
    "read_psv": "psv",
    "read_hst": "hst",
    "read_plt": "plt",
}
__all__ = sorted(_READERS)


def __getattr__(name: str) -> Any:
    if name not in _READERS:
        raise AttributeError(f"module {__name__} has no attribute {name}")
    return getattr(importlib.import_module(f"{__name__}.{_READERS[name]}"), name)


def __dir__() -> list[str]:
    return __all__
