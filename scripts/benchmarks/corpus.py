"""Public templates without random effects, from source to .std with an empty cache, beside ADMB.

`--cases` is a JSON list of models, each with `id`, `repo`, `commit`, `files` (name: path in the repository),
`model`, `args`, `random_effects` and ADMB's `objective`. `--repos` holds their git repositories, as
OWNER+NAME/repo. The last row compares a chain on the Yukon template with one on its Python twin.
"""

import math
import os
import statistics
import subprocess
import sys
import time
from collections.abc import Sequence
from pathlib import Path
from typing import Any, NamedTuple

from scripts.benchmarks.common import ADMBPY_RUN, ROOT, Options, Row, median_of, timed

_YUKON = "yukon_summer_chum"
_CHAIN = ("-mcmc", "200000", "-mcsave", "100")


class Cost(NamedTuple):
    seconds: float
    megabytes: float


class Comparison(NamedTuple):
    id: str
    ours: Cost
    admb_seconds: float  # NaN without ADMB


def run(options: Options) -> list[Row]:
    return [*_corpus_rows(options), _chain_row(options)]


def _corpus_rows(options: Options) -> list[Row]:
    cases = options.public_models(random_effects=False)
    if not cases:
        return []
    results = list(filter(None, (_compare(case, options) for case in cases)))
    largest = max(results, key=lambda result: result.ours.megabytes)
    rows = [
        Row(
            f"Largest memory of {len(results)} templates ({largest.id})",
            "MB",
            largest.ours.megabytes,
            at_most=2000,
        )
    ]
    if options.admb:
        results.sort(key=lambda result: result.ours.seconds / result.admb_seconds)
        ours = statistics.median(result.ours.seconds for result in results)
        theirs = statistics.median(result.admb_seconds for result in results)
        peer = "ADMB, compile and run"
        rows.append(
            Row(
                f"Source to .std, median time of {len(results)} templates", "s", ours, theirs, peer, at_most=1
            )
        )
        for kind, result, limit in (("median", results[len(results) // 2], 1), ("worst", results[-1], 5)):
            what = f"Source to .std, {kind} ratio ({result.id})"
            rows.append(Row(what, "s", result.ours.seconds, result.admb_seconds, peer, at_most=limit))
    return rows


def _compare(case: dict[str, Any], options: Options) -> Comparison | None:
    """None if admbpy refuses the model."""
    model, arguments = case["model"], case["args"]
    folder = options.checked_out(case, "admbpy")
    ours = _cost([*ADMBPY_RUN, f"{model}.tpl", *arguments], folder, ADMBPY_CACHE=str(folder / "cache"))
    par = folder / f"{model}.par"
    if not par.exists():
        print(f"{case['id']}: refused", file=sys.stderr)
        return None
    theirs = math.nan
    if options.admb:
        folder = options.checked_out(case, "admb")
        theirs = (
            timed([options.admb, "-f", model], folder)
            + _cost([str(folder / model), *arguments], folder).seconds
        )
    gap = float(par.read_text().split()[10]) - case["objective"]
    times = f"{ours.seconds:.2f} s (ADMB {theirs:.2f} s)"
    print(
        f"{case['id']}: {times}, {ours.megabytes:.0f} MB, objective {gap:+.1e} from ADMB's", file=sys.stderr
    )
    return Comparison(case["id"], ours, theirs)


def _cost(command: Sequence[str], folder: Path, **environment: str) -> Cost:
    """The exit code is not judged: a fit whose verdict is a failure still has its time."""
    nowhere, start = subprocess.DEVNULL, time.perf_counter()
    process = subprocess.Popen(
        command, cwd=folder, env=os.environ | environment, stdin=nowhere, stdout=nowhere, stderr=nowhere
    )
    megabytes = math.nan
    if sys.platform != "win32":
        megabytes = os.wait4(process.pid, 0)[2].ru_maxrss / (2**20 if sys.platform == "darwin" else 2**10)
    process.wait()
    return Cost(time.perf_counter() - start, megabytes)


def _chain_row(options: Options) -> Row:
    files = [
        path for path in (ROOT / "templates" / _YUKON).iterdir() if path.suffix in (".tpl", ".dat", ".ctl")
    ]
    folder = options.folder("yukon-chain", *files)

    def seconds(model: str) -> float:
        return median_of(min(options.repeats, 3), lambda: timed([*ADMBPY_RUN, model, *_CHAIN], folder))

    what = f"Yukon template, fit and {' '.join(_CHAIN)}"
    return Row(what, "s", seconds(f"{_YUKON}.tpl"), seconds(_YUKON), "the Python model", at_most=1.5)
