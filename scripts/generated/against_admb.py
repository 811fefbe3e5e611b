"""Run random templates under ADMB and under admbpy, and list the functions on which they differ.

    python -m scripts.generated.against_admb [--first SEED] [--functions N] [--build "admb -f"] [--keep FOLDER]

Each function's printed numbers are compared to seven digits, and its gradient to the four that a .cor file holds.
"""

import argparse
import math
import re
import shlex
import shutil
import subprocess
import sys
import tempfile
from pathlib import Path

import numpy as np

from admbpy.arrays import Floats
from admbpy.files.std import read_cor
from scripts.generated import templates

_BATCH = 100  # functions in one template


def printed(folder: Path) -> list[list[str]]:
    """For each function, the words that it printed, with its result last."""
    return [part.split() for part in re.split(r"g\d+\n", (folder / "printed.txt").read_text())[1:]]


def gradients(folder: Path) -> Floats:
    """A row for each function, on the scale of the parameters' SDs. The parameters are uncorrelated."""
    cor, count = read_cor(folder / "m.cor"), templates.N_PARAMETERS
    return np.asarray(cor.correlation)[count:, :count] * cor.table["sd"].to_numpy()[count:, None]


def differences(first: Path, second: Path) -> dict[int, str]:
    """What differs between two runs of one template, by the function's place in it."""
    found = {}
    rows = zip(printed(first), printed(second), gradients(first), gradients(second), strict=True)
    for place, (words, other_words, gradient, other_gradient) in enumerate(rows):
        pairs = zip(map(float, words), map(float, other_words), strict=False)
        unequal = [pair for pair in pairs if not math.isclose(*pair, rel_tol=1e-7, abs_tol=1e-7)]
        if unequal or len(words) != len(other_words):
            found[place] = f"{len(words)} numbers against {len(other_words)}, with {unequal[:1]}"
        elif not np.abs(gradient - other_gradient).max() <= 3e-4 * np.linalg.norm(gradient):
            found[place] = f"gradient {gradient.round(4)} against {other_gradient.round(4)}"
    return found


def _run(folder: Path, text: str, *commands: list[str]) -> Path:
    folder.mkdir(parents=True, exist_ok=True)
    (folder / "m.tpl").write_text(text)
    for command in commands:
        done = subprocess.run(command, cwd=folder, capture_output=True, text=True, check=False)
        if done.returncode:
            raise SystemExit(f"{folder}: {shlex.join(command)} failed\n{done.stderr[-3000:]}")
    return folder


def compare(seeds: range, build: list[str], top: Path) -> dict[int, str]:
    text, folder = templates.template(seeds), top / str(seeds.start)
    theirs = _run(folder / "admb", text, [*build, "m"], [str(folder / "admb" / "m")])
    ours = _run(folder / "admbpy", text, [sys.executable, "-m", "admbpy.run", "m.tpl"])
    return {seeds[place]: what for place, what in differences(theirs, ours).items()}


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("--first", type=int, default=0, help="the first function's seed")
    parser.add_argument("--functions", type=int, default=1000)
    parser.add_argument("--build", type=shlex.split, default="admb -f", help="ADMB's own command")
    parser.add_argument("--keep", type=Path, help="a folder in which to leave the runs")
    options = parser.parse_args()
    if not shutil.which(options.build[0]):
        parser.error(f"{options.build[0]} is not installed")
    seeds, differing = range(options.first, options.first + options.functions), 0
    with tempfile.TemporaryDirectory() as scratch:
        top = (options.keep or Path(scratch)).resolve()
        for start in range(0, len(seeds), _BATCH):
            for seed, what in compare(seeds[start : start + _BATCH], options.build, top).items():
                print(f"Seed {seed}, ADMB against admbpy: {what}\n{templates.function(seed, 1)}", flush=True)
                differing += 1
    print(f"{len(seeds) - differing} of {len(seeds)} functions agree with ADMB")
    return int(differing > 0)


if __name__ == "__main__":
    sys.exit(main())
