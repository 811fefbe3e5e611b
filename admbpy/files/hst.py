"""The .hst file of a chain: histograms of the sdreport quantities, and what -mcr needs to continue."""

import os
from dataclasses import dataclass

import numpy as np

from admbpy.arrays import Floats
from admbpy.errors import InputError
from admbpy.files.dat import unused_label
from admbpy.files.par import floats_of
from admbpy.files.text import read_text

_HEADINGS = (
    *("# samples sizes", "# step size scaling factor", "# step sizes", "# means", "# standard devs"),
    *("# lower bounds", "# upper bounds", "#number of parameters"),
    *("#current parameter values for mcmc restart", "#random number seed"),
)


@dataclass(frozen=True)
class HstFile:
    """The arrays have an element for each histogram. Bin `k` is centred on `means + k * bin_widths`."""

    iterations: int
    scale: float  # by which adaptation has multiplied the proposal's steps
    bin_widths: Floats
    means: Floats
    sd: Floats  # the file holds twice this
    first_bins: Floats
    last_bins: Floats
    state: Floats  # the parameters' last values
    seed: int
    histograms: dict[str, Floats]  # each has a row for each bin: its value, and the density there


def format_hst(file: HstFile) -> str:
    def row(values: Floats, form: str = "g") -> str:
        return "".join(f" {x:{form}}" for x in values.tolist())

    lines = [
        *(
            str(file.iterations),
            f"{file.scale:g}",
            row(file.bin_widths),
            row(file.means, ".12g"),
            row(2 * file.sd),
        ),
        *(
            row(file.first_bins),
            row(file.last_bins),
            str(len(file.state)),
            row(file.state, ".17g"),
            str(-file.seed),
        ),
    ]
    head = "".join(f"{heading}\n{line}\n" for heading, line in zip(_HEADINGS, lines, strict=True))
    return head + "\n".join(
        f"#{name}\n" + "".join(f"{value:g} {density:g}\n" for value, density in bins.tolist())
        for name, bins in file.histograms.items()
    )


def read_hst(path: str | os.PathLike[str]) -> HstFile:
    """Read a Metropolis chain's histograms and its last state.

    Parameters
    ----------
    path
        A .hst file.

    Returns
    -------
    HstFile
        `histograms` maps each sdreport quantity to rows of a value and the density there. `iterations`, `scale`,
        `state` and `seed` are what -mcr continues from.
    """
    blocks: list[tuple[str, int, list[list[float]]]] = []
    for number, line in enumerate(map(str.strip, read_text(path).split("\n")), start=1):
        if line.startswith("#"):
            blocks.append((line, number, []))
        elif line and blocks:
            blocks[-1][2].append(floats_of(line.split(), path, number))
        elif line:
            raise InputError(f"{path}, line {number}: a .hst file starts with '{_HEADINGS[0]}'")
    if len(blocks) < len(_HEADINGS):
        raise InputError(f"{path}: is cut off before '{_HEADINGS[len(blocks)]}', or is not a .hst file")
    head = [np.array([x for row in rows for x in row]) for _, _, rows in blocks[: len(_HEADINGS)]]
    count, n = len(head[2]), head[7][0] if len(head[7]) else 0
    for heading, (label, number, _), values, size in zip(
        _HEADINGS, blocks, head, (1, 1, *[count] * 5, 1, n, 1), strict=False
    ):
        if label.strip("# ").split() != heading.strip("# ").split() or len(values) != size:
            raise InputError(f"{path}, line {number}: expected '{heading}' and then {size:g} numbers")
        if size == 1 and heading not in _HEADINGS[2:7] and not np.isfinite(values[0]):
            raise InputError(f"{path}, line {number + 1}: {values[0]} is not a finite number")
    bodies = blocks[len(_HEADINGS) :]
    if len(bodies) != count:
        raise InputError(
            f"{path}: has {len(bodies)} histograms where its heading has {count}; is it cut off?"
        )
    histograms: dict[str, Floats] = {}
    for (label, number, rows), size in zip(bodies, head[6] - head[5] + 1, strict=True):
        if len(rows) != size or any(len(row) != 2 for row in rows):
            raise InputError(f"{path}, line {number}: {label} needs {size:g} rows of a value and a density")
        histograms[unused_label(label.strip("# "), histograms)] = np.array(rows).reshape(-1, 2)
    iterations, scale, widths, means, twice_sd, first, last, _, state, seed = head
    return HstFile(
        int(iterations[0]),
        float(scale[0]),
        widths,
        means,
        twice_sd / 2,
        first,
        last,
        state,
        abs(int(seed[0])),
        histograms,
    )
