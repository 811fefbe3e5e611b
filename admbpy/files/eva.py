"""The .eva file: the eigenvalues of the Hessian, on the optimiser's scale."""

import os

import numpy as np

from admbpy.arrays import Floats
from admbpy.errors import InputError
from admbpy.files.par import floats_of
from admbpy.files.text import read_text


def format_eva(hessian: Floats, with_eigenvectors: bool = False) -> str:
    """ADMB's "unsorted" line has the order that its own routine ends in. Here both lines are ascending."""
    is_finite = np.isfinite(hessian).all()
    values = np.linalg.eigvalsh(hessian) if is_finite else np.full(len(hessian), np.nan)
    listed = _row(values.astype(float))
    lines = [f"    unsorted:\t{listed}", f"      sorted:\t{listed}"]
    if with_eigenvectors and is_finite:
        lines += _eigenvector_lines(hessian)
    return "".join(f"{line}\n" for line in lines)


def _eigenvector_lines(hessian: Floats) -> list[str]:
    """What ADMB's -eigvec adds, under its headings. An eigenvector is a row, and its sign is arbitrary."""
    values, vectors = np.linalg.eigh(hessian)
    lines = [_row(values, 14), *(_row(vector, 14) for vector in vectors.T)]
    lines += [f"{value:#14.10g}  {1.0:#.10g}" for value in values.tolist()]  # and the vector's length
    try:
        factor = np.linalg.cholesky(np.linalg.inv(hessian))
    except np.linalg.LinAlgError:
        return lines
    lines += ["choleski decomp of correlation", *(_row(row / np.linalg.norm(row)) for row in factor)]
    lines += ["parameterization of choleski decomnp of correlation"]
    return lines + [_row(row[: i + 1] / row[i]) for i, row in enumerate(factor)]


def _row(values: Floats, width: int = 1) -> str:
    return "".join(f" {value:#{width}.10g}" for value in values.tolist())


def read_eva(path: str | os.PathLike[str]) -> Floats:
    """Read the eigenvalues of the Hessian, which are on the optimiser's scale.

    Parameters
    ----------
    path
        A .eva file.

    Returns
    -------
    numpy.ndarray
        The eigenvalues, ascending.
    """
    words = read_text(path).split("\n")[0].removeprefix("    unsorted:").split()
    if not words:
        raise InputError(f"{path}, line 1: there are no eigenvalues")
    return np.sort(floats_of([word for word in words if word != "unsorted:"], path, 1))
