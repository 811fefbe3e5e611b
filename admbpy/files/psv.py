"""The .psv file of a chain: the number of parameters, then each saved draw, little-endian."""

import os
import struct
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from admbpy.arrays import Floats
from admbpy.errors import InputError
from admbpy.files.text import find_file
from admbpy.model.parameters import MAX_PARAMETERS

HEADER_BYTES = 4
_BLOCK_BYTES = 2**20


def format_header(n_parameters: int) -> bytes:
    return struct.pack("<i", n_parameters)


def format_draws(draws: Floats) -> bytes:
    return draws.astype("<f8").tobytes()


@dataclass(frozen=True)
class PsvFile:
    """What a file holds, found without reading its draws."""

    path: Path
    n_parameters: int
    n_draws: int
    spare_bytes: int  # of a draw that was cut off

    @classmethod
    def at(cls, path: str | os.PathLike[str]) -> "PsvFile":
        found = find_file(path)
        if found is None:
            raise InputError(f"{path}: no such file; a chain writes it if given -mcsave")
        try:
            with found.open("rb") as stream:
                header, size = stream.read(HEADER_BYTES), found.stat().st_size
        except OSError as error:
            raise InputError(f"{path}: cannot be read ({error.strerror})") from None
        n = int.from_bytes(header, "little", signed=True)
        if size < HEADER_BYTES:
            raise InputError(f"{path}: {'is cut off before its first draw' if size else 'is empty'}")
        if not 1 <= n <= MAX_PARAMETERS:
            raise InputError(f"{path}: is not a .psv file; it does not start with a number of parameters")
        return cls(found, n, *divmod(size - HEADER_BYTES, 8 * n))

    def offset(self, draw: int) -> int:
        return HEADER_BYTES + 8 * self.n_parameters * draw

    def require_whole(self) -> None:
        if self.spare_bytes:
            raise InputError(
                f"{self.path}: is cut off part of the way through draw {self.n_draws + 1:,} of {self.n_parameters} "
                "parameters; -mcr drops that draw and continues the chain"
            )

    def blocks(self, first: int = 0) -> Iterator[Floats]:
        """The whole draws from number `first`, some rows at a time."""
        n, most = self.n_parameters, max(_BLOCK_BYTES // (8 * self.n_parameters), 1)
        with self.path.open("rb") as stream:
            stream.seek(self.offset(first))
            for row in range(first, self.n_draws, most):
                content = stream.read(8 * n * min(most, self.n_draws - row))
                yield np.frombuffer(content, "<f8").astype(float).reshape(-1, n)


def read_psv(path: str | os.PathLike[str]) -> Floats:
    """Read a chain's saved draws.

    Parameters
    ----------
    path
        A .psv file.

    Returns
    -------
    numpy.ndarray
        A row for each draw, and a column for each estimated parameter in the order of their declarations.
    """
    file = PsvFile.at(path)
    file.require_whole()
    return np.concatenate([np.empty((0, file.n_parameters)), *file.blocks()])
