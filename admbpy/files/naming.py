"""Naming the files that are made from a user's table, so that none replaces a file of the user's."""

import itertools
from collections.abc import Callable
from pathlib import Path


def free_name(wanted: Path, usable: Callable[[Path], bool]) -> Path:
    """Return the first usable one of NAME.ext, NAME_2.ext, NAME_3.ext and so on."""
    numbered = (wanted.with_name(f"{wanted.stem}_{number}{wanted.suffix}") for number in itertools.count(2))
    return next(filter(usable, itertools.chain([wanted], numbered)))


def starts_with(path: Path, signature: str) -> bool:
    try:
        with path.open("rb") as file:
            return file.read(len(signature)) == signature.encode()
    except OSError:
        return False
