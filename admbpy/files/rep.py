"""Reads a .rep file of the usual kind: a line of text as a label, then lines of numbers."""

import os
from typing import Any

from admbpy.errors import InputError
from admbpy.files.dat import as_block, unused_label
from admbpy.files.par import floats_of
from admbpy.files.text import read_text


def read_rep(path: str | os.PathLike[str]) -> dict[str, Any]:
    """Read a report that is made of labels, each followed by lines of numbers.

    Parameters
    ----------
    path
        A .rep file, or an earlier phase's .rNN.

    Returns
    -------
    dict
        Each label's number, vector, matrix or list of rows. Numbers before any label come under the empty name.
    """
    blocks: dict[str, list[list[float]]] = {}
    label = ""
    for number, line in enumerate(read_text(path).split("\n"), start=1):
        if not line.strip():
            continue
        try:
            row = floats_of(line.split(), path, number)
        except InputError:
            label = unused_label(line.strip(" \t#$:"), blocks)
            blocks[label] = []
        else:
            blocks.setdefault(label, []).append(row)
    return {name: as_block(rows) for name, rows in blocks.items()}
