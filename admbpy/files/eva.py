"""The .eva file: the eigenvalues of the Hessian, on the optimiser's scale."""

import os

import numpy as np

from admbpy.arrays import Floats
from admbpy.errors import InputError
from admbpy.files.par import floats_of
from admbpy.files.text import read_text


def format_eva(hessian: Floats) -> str:
    """ADMB's "unsorted" line has the order that its own routine ends in. Here both lines are ascending."""
    eigenvalues = np.linalg.eigvalsh(hessian) if np.isfinite(hessian).all() else np.full(len(hessian), np.nan)
    listed = "".join(f" {value:#.10g}" for value in eigenvalues.tolist())
    return f"    unsorted:\t{listed}\n      sorted:\t{listed}\n"


def read_eva(path: str | os.PathLike[str]) -> Floats:
    """The eigenvalues, ascending."""
    words = read_text(path).split("\n")[0].removeprefix("    unsorted:").split()
    if not words:
        raise InputError(f"{path}, line 1: there are no eigenvalues")
    return np.sort(floats_of([word for word in words if word != "unsorted:"], path, 1))
