"""admodel.hes and admodel.cov: the Hessian and its inverse on the optimiser's scale, little-endian."""

import os
import struct
from dataclasses import dataclass

import numpy as np

from admbpy.arrays import Floats
from admbpy.errors import InputError
from admbpy.files.text import read_bytes

_ESTIMATES_FOLLOW = -987


@dataclass(frozen=True)
class MatrixFile:
    matrix: Floats
    logistic: bool  # whether the fit used -hbf
    slope: Floats  # of each parameter with respect to the optimiser's value for it
    estimates: Floats | None = None  # in admodel.hes only

    def to_bytes(self) -> bytes:
        content = struct.pack("<i", len(self.slope)) + self.matrix.astype("<f8").tobytes()
        content += struct.pack("<i", self.logistic) + self.slope.astype("<f8").tobytes()
        if self.estimates is not None:
            content += struct.pack("<i", _ESTIMATES_FOLLOW) + self.estimates.astype("<f8").tobytes()
        return content


def read_hes(path: str | os.PathLike[str] = "admodel.hes") -> MatrixFile:
    """Read the Hessian.

    Parameters
    ----------
    path
        A file in the format of admodel.hes.

    Returns
    -------
    MatrixFile
        `matrix` is on the optimiser's scale, and `slope` has each parameter's derivative with respect to that
        scale. `logistic` says whether the fit used -hbf. `estimates` is None in a file from an older ADMB.
    """
    return _read(path)


def read_cov(path: str | os.PathLike[str] = "admodel.cov") -> MatrixFile:
    """Read the covariance of the estimates.

    Parameters
    ----------
    path
        A file in the format of admodel.cov.

    Returns
    -------
    MatrixFile
        As from `read_hes`. The parameters' own covariance is ``matrix * numpy.outer(slope, slope)``.
    """
    return _read(path)


def _read(path: str | os.PathLike[str]) -> MatrixFile:
    content = read_bytes(path, limit=2**31)
    n = int.from_bytes(content[:4], "little", signed=True)
    flag_at = 4 + 8 * n * n
    tail_at = flag_at + 4 + 8 * n
    if n < 1 or len(content) not in (tail_at, tail_at + 4 + 8 * n):
        raise InputError(f"{path}: {len(content):,} bytes do not fit its {n} parameters; is it cut off?")

    def doubles(offset: int, count: int) -> Floats:
        return np.frombuffer(content, "<f8", count, offset).astype(float)

    estimates = doubles(tail_at + 4, n) if len(content) > tail_at else None
    return MatrixFile(
        doubles(4, n * n).reshape(n, n),
        any(content[flag_at : flag_at + 4]),
        doubles(flag_at + 4, n),
        estimates,
    )
