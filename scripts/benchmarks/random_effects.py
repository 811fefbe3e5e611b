"""Random effects: a state-space model of three sizes, beside TMB."""

import itertools
import subprocess
import sys
from typing import Any

import numpy as np

from scripts.benchmarks.common import ADMBPY_RUN, ROOT, Options, Row, has_tmb, median_of, timed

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
    if not has_tmb():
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
