"""Five published reports, recomputed from their data and compared with what they print.

Each study is a package whose module `study` has a `TITLE` and a function `run(study: Study) -> None`.
"""

import importlib
from pathlib import Path

from admbpy.errors import InputError
from admbpy.studies.comparison import Agreement, Comparison, Tolerance, percent, within
from admbpy.studies.study import Study

NAMES = ("yukon_summer_chum", "kuskokwim_chinook", "kuskokwim_spawner_recruit", "anvik_chum", "ayk_methods")

Verdict = Agreement  # its first name

__all__ = [
    "NAMES",
    "Agreement",
    "Comparison",
    "Study",
    "Tolerance",
    "Verdict",
    "percent",
    "reproduce",
    "within",
]


def reproduce(
    name: str,
    out: str | Path | None = None,
    *,
    short: bool = False,
    seed: int = 1,
    workers: int | None = None,
) -> Study:
    """Recompute one published report, and compare each value with the printed one.

    Parameters
    ----------
    name : str
        One of `NAMES`.
    out : path, optional
        With it, the tables, figures and comparison are written to the folder `out/name`.
    short : bool
        Whether to use fewer draws and refits, for a quick check.
    seed : int
        Of every random draw.
    workers : int, optional
        The number of processes. By default, one a core.

    Returns
    -------
    Study
        Its `comparisons`, `counts()`, `tables` and `figures`.
    """
    if name not in NAMES:
        raise InputError(f"there is no study called {name}; choose from {', '.join(NAMES)}")
    module = importlib.import_module(f"{__name__}.{name}.study")
    folder = None if out is None else Path(out) / name
    study = Study(name, module.TITLE, folder, short=short, seed=seed, workers=workers)
    module.run(study)
    study.table("comparison", study.to_frame())
    return study
