"""The .plt file of a profile: a density with its limits, and the same for the normal approximation."""

import os
import re
from dataclasses import dataclass

import numpy as np

from admbpy.arrays import Floats
from admbpy.errors import InputError
from admbpy.files.par import floats_of
from admbpy.files.text import read_text

LEVELS = (0.9, 0.95, 0.975)
_PROFILE, _NORMAL, _NARROWEST = (
    "Profile likelihood",
    "Normal approximation",
    "Minimum width confidence limits:",
)
_SENTENCE = re.compile(r"The probability is (\S+) that .+ is (greater|less) than (\S+)")


@dataclass(frozen=True)
class Curve:
    """The limits are keyed by their probability."""

    values: Floats
    density: Floats
    narrowest: dict[float, tuple[float, float]]
    greater_than: dict[float, float]
    less_than: dict[float, float]


@dataclass(frozen=True)
class PltFile:
    name: str
    profile: Curve
    normal: Curve


def format_plt(file: PltFile) -> str:
    lines = [f"{file.name}:"]
    for title, mention, curve in (
        (_PROFILE, _PROFILE.lower(), file.profile),
        (_NORMAL, _NORMAL, file.normal),
    ):
        lines += [title, *(f" {x:g} {y:g}" for x, y in zip(curve.values, curve.density, strict=True))]
        lines += [_NARROWEST, " significance level  lower bound  upper bound"]
        lines += [
            f"{level:29g}{'':13}{low:g}{'':5}{high:g}" for level, (low, high) in curve.narrowest.items()
        ]
        lines += ["", f"One sided confidence limits for the {mention}:", ""]
        for word, limits in (("greater", curve.greater_than), ("less", curve.less_than)):
            lines += [
                f"The probability is {p:7g} that {file.name} is {word} than {x:g}" for p, x in limits.items()
            ]
            lines.append("")
    return "\n".join(lines) + "\n"


def read_plt(path: str | os.PathLike[str]) -> PltFile:
    """Read a likelihood profile.

    Parameters
    ----------
    path
        A .plt file.

    Returns
    -------
    PltFile
        The quantity's `name`, its `profile` and the `normal` approximation. Each of the two has `values` and their
        `density`, and by probability the limits `narrowest`, `greater_than` and `less_than`.
    """
    lines = [
        (n, " ".join(line.split())) for n, line in enumerate(read_text(path).split("\n"), 1) if line.strip()
    ]
    texts = [text for _, text in lines]
    if texts[1:2] != [_PROFILE]:
        raise InputError(f"{path}, line 2: a .plt file has '{_PROFILE}' here")
    if _NORMAL not in texts:
        raise InputError(f"{path}: is cut off before '{_NORMAL}'")
    middle = texts.index(_NORMAL)
    return PltFile(texts[0].removesuffix(":"), _curve(lines[1:middle], path), _curve(lines[middle:], path))


def _curve(lines: list[tuple[int, str]], path: str | os.PathLike[str]) -> Curve:
    rows: dict[int, list[list[float]]] = {2: [], 3: []}
    one_sided: dict[str, dict[float, float]] = {"greater": {}, "less": {}}
    width = 2
    for number, text in lines[1:]:
        if text == _NARROWEST:
            width = 3
        elif sentence := _SENTENCE.fullmatch(text):
            probability, limit = floats_of([sentence[1], sentence[3]], path, number)
            one_sided[sentence[2]][probability] = limit
        elif not text.startswith(("significance", "One sided")):
            rows[width].append(floats_of(text.split(), path, number))
            if len(rows[width][-1]) != width:
                raise InputError(f"{path}, line {number}: expected {width} numbers")
    if not (rows[2] and len(rows[3]) == len(one_sided["greater"]) == len(one_sided["less"]) > 0):
        raise InputError(
            f"{path}, line {lines[0][0]}: this section lacks its curve or its limits; is it cut off?"
        )
    values, density = np.array(rows[2]).T
    return Curve(values, density, {p: (low, high) for p, low, high in rows[3]}, *one_sided.values())
