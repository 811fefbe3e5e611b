"""Random effects: a state-space model of three sizes beside TMB, and public templates beside ADMB-RE."""

import itertools
import shutil
import statistics
import subprocess
import sys
import time
from pathlib import Path
from typing import Any

import numpy as np

from scripts.benchmarks.common import ADMBPY_RUN, ROOT, Options, Row, median_of, timed

SIZES = (1_000, 10_000, 100_000)
_BESIDE_TMB = 10_000

# Like the R script, this times a fit from data to SDs in a fresh process, once the libraries are loaded.
_FIT = """
import sys, time
import admbpy, admbpy.api, admbpy.inference.laplace.objective, scipy.optimize, scipy.sparse.linalg
def megabytes():
    if sys.platform == "win32":
        return float("nan")
    import resource
    return resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / (2**20 if sys.platform == "darwin" else 2**10)
start = time.perf_counter()
fit = admbpy.fit("state_space.py", sys.argv[1])
assert fit.verdict.ok and fit.uncertainty.sd.all()
print(time.perf_counter() - start, fit.objective, megabytes())
"""


def run(options: Options) -> list[Row]:
    return [*_state_space(options), *_public_models(options)]


def _state_space(options: Options) -> list[Row]:
    folder = options.folder("state_space", *(ROOT / "scripts" / "tmb").glob("state_space.*"))
    for n in SIZES:
        (folder / f"{n}.dat").write_text(" ".join(map(str, [n, *_counts(n)])) + "\n")

    def measured(command: list[str]) -> list[float]:
        runs = [
            subprocess.run(command, cwd=folder, capture_output=True, text=True, check=True).stdout.split()
            for _ in range(options.repeats)
        ]
        return np.median(np.array(runs, dtype=float), axis=0).tolist()

    ours = {n: measured([sys.executable, "-c", _FIT, f"{n}.dat"]) for n in SIZES}
    rows = []
    for small, large in itertools.pairwise(SIZES):
        for what, unit, column in (("fit", "s", 0), ("peak memory", "MB", 2)):
            figures = ours[large][column], ours[small][column]
            rows.append(Row(f"{large:,} effects: {what}", unit, *figures, f"{small:,} effects", at_most=13))
    if not _has_tmb():
        return rows

    compiling = timed(["Rscript", "-e", "TMB::compile('state_space.cpp')"], folder)
    for n in SIZES:
        seconds, objective = measured(["Rscript", "state_space.R", f"{n}.dat"])
        if abs(objective - ours[n][1]) > 1e-3:
            raise RuntimeError(f"at {n:,} effects TMB reaches {objective}, and admbpy {ours[n][1]}")
        limit = 2 if n == _BESIDE_TMB else None
        rows.append(Row(f"{n:,} effects: fit and SDs", "s", ours[n][0], seconds, "TMB", limit))
    data, caches = f"{_BESIDE_TMB}.dat", iter(range(options.repeats))

    def from_source() -> float:
        cache = {"ADMBPY_CACHE": str(folder / f"cache{next(caches)}")}
        return timed([*ADMBPY_RUN, "state_space.py", "-ind", data], folder, cache)

    theirs = compiling + median_of(options.repeats, lambda: timed(["Rscript", "state_space.R", data], folder))
    whole = median_of(options.repeats, from_source)
    return [*rows, Row(f"{_BESIDE_TMB:,} effects: whole job, empty cache", "s", whole, theirs, "TMB", 1)]


def _counts(n: int) -> Any:
    from scipy.signal import lfilter

    rng = np.random.default_rng(1)
    return rng.poisson(np.exp(1.5 + lfilter([0.3], [1, -0.8], rng.normal(size=n))))


def _has_tmb() -> bool:
    check = ["Rscript", "-e", "library(TMB)"]
    return bool(shutil.which("Rscript")) and not subprocess.run(check, capture_output=True).returncode


def _public_models(options: Options) -> list[Row]:
    """Each model is timed once on each side, from its template to its .std."""
    cases = options.public_models(random_effects=True)
    if not (cases and options.admb):
        return []
    ours, theirs = [], []
    for case in cases:
        model, folders = case["model"], [options.checked_out(case, side) for side in ("admbpy", "admb")]
        ours.append(_seconds_to_std([*ADMBPY_RUN, f"{model}.tpl", *case["args"]], folders[0], model))
        compiling = timed([options.admb, "-f", "-r", model], folders[1])
        theirs.append(compiling + _seconds_to_std([folders[1] / model, *case["args"]], folders[1], model))
    speed_ups = np.array(theirs) / np.array(ours)
    what = f"{len(ours)} public models"
    medians = statistics.median(ours), statistics.median(theirs)
    return [
        Row(f"{what}: median, source to .std", "s", *medians, "ADMB-RE", 0.5),
        Row(f"{what}: median speed-up", "times", float(np.median(speed_ups)), at_least=2),
        Row(f"{what}: smallest speed-up", "times", float(speed_ups.min())),
    ]


def _seconds_to_std(command: list[Any], folder: Path, model: str) -> float:
    """The exit code does not count: a verdict that names an SD at zero fails, where ADMB says nothing."""
    start = time.perf_counter()
    subprocess.run(command, cwd=folder, capture_output=True, stdin=subprocess.DEVNULL)
    if not (folder / f"{model}.std").exists():
        raise RuntimeError(f"{command} wrote no {model}.std")
    return time.perf_counter() - start
