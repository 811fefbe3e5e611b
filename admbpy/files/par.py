"""Parameter files: .par and .pin as text, .bar and .bin as raw doubles."""

import itertools
import math
import os
import re
import warnings
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np

from admbpy.arrays import Floats
from admbpy.errors import AdmbWarning, InputError
from admbpy.files.dat import DatFile, as_block, unused_label
from admbpy.files.text import read_bytes, read_text
from admbpy.model.parameters import Layout, Parameter

_HEADER = re.compile(r"#\s*Number of parameters\s*=\s*(\d+)\s+Obj[^=]*=\s*(\S+)\s+Max[^=]*=\s*(\S+)")


@dataclass(frozen=True)
class ParFile:
    n_parameters: int
    objective: float
    max_gradient: float
    values: dict[str, Any]


def format_par(
    layout: Layout, values: Floats, n_parameters: int, objective: float, max_gradient: float
) -> str:
    lines = [
        f"# Number of parameters = {n_parameters} Objective function value = {objective:#.15g}"
        f"  Maximum gradient component = {max_gradient:#.15g}"
    ]
    digits = 15  # ADMB's stream keeps the precision that its first single number sets
    for parameter, place in layout:
        flat = values[place].tolist()
        if flat and (parameter.separate or not parameter.shape):
            digits = 12
            for label, value in zip(parameter.labels, flat, strict=True):
                lines += [f"# {label}:", f"{value:#.12g}"]
        elif flat or (parameter.shape[1:] and parameter.shape[0]):  # rows are written even if they are empty
            widths = parameter.row_lengths or [parameter.shape[-1]] * math.prod(parameter.shape[:-1])
            ends = [0, *itertools.accumulate(widths)]
            lines.append(f"# {parameter.name}:")
            lines += ["".join(f" {x:#.{digits}g}" for x in flat[a:b]) for a, b in itertools.pairwise(ends)]
    return "\n".join(lines) + "\n"


def read_par(path: str | os.PathLike[str]) -> ParFile:
    """Read a fit's estimates.

    Parameters
    ----------
    path
        A .par file, or an earlier phase's .pNN.

    Returns
    -------
    ParFile
        `n_parameters`, `objective`, `max_gradient` and `values`, which maps each parameter's name to a number, a
        vector, a matrix, or a list of rows if their lengths differ.
    """
    first, *lines = read_text(path).split("\n")
    header = _HEADER.match(first.strip())
    if not header:
        raise InputError(f"{path}, line 1: a .par file starts with '# Number of parameters = ...'")
    blocks: dict[str, list[list[float]]] = {}
    rows: list[list[float]] = []
    for number, line in enumerate(lines, start=2):
        if line.lstrip().startswith("#"):
            rows = blocks.setdefault(unused_label(line.strip(" \t#:"), blocks), [])
        elif line.strip():
            rows.append(floats_of(line.split(), path, number))
    objective, gradient = floats_of([header[2], header[3]], path, 1)
    return ParFile(int(header[1]), objective, gradient, {k: as_block(v) for k, v in blocks.items() if v})


def floats_of(words: list[str], path: str | os.PathLike[str], line: int) -> list[float]:
    """Numbers as C++ prints them, so including `nan`, `-nan(ind)` and `inf`."""
    try:
        return [float(word.removesuffix("(ind)")) for word in words]
    except ValueError as error:
        raise InputError(
            f"{path}, line {line}: {str(error).partition(': ')[2][:40]} is not a number"
        ) from None


def format_bar(values: Floats) -> bytes:
    return values.astype("<f8").tobytes()


def read_bar(path: str | os.PathLike[str]) -> Floats:
    """Read a fit's estimates at full precision.

    Parameters
    ----------
    path
        A .bar, .bNN or .bin file.

    Returns
    -------
    numpy.ndarray
        Every parameter's values, fixed ones included, in the order of their declarations.
    """
    content = read_bytes(path)
    if len(content) % 8:
        raise InputError(f"{path}: {len(content)} bytes are not a whole number of 8-byte values")
    return np.frombuffer(content, dtype="<f8").astype(float)


class TextStarts:
    """Starting values from a .pin or .par file, which supplies every parameter by position."""

    def __init__(self, path: Path) -> None:
        self.path, self._file = path, DatFile(str(path))

    def __call__(self, parameter: Parameter, default: Floats) -> Floats:
        return np.ravel(self._file.array(parameter.name, *parameter.axes))

    def warn_of_leftovers(self) -> None:
        self._file.warn_of_leftovers()


class BinaryStarts:
    """Starting values from a .bin or .bar file."""

    def __init__(self, path: Path) -> None:
        self.path, self._left = path, read_bar(path)

    def __call__(self, parameter: Parameter, default: Floats) -> Floats:
        if len(self._left) < parameter.size:
            raise InputError(f"{self.path}: the file ends while reading {parameter.name}")
        taken, self._left = np.split(self._left, [parameter.size])
        return taken

    def warn_of_leftovers(self) -> None:
        if len(self._left):
            warnings.warn(
                f"{self.path}: {len(self._left):,} values were left unread", AdmbWarning, stacklevel=2
            )
