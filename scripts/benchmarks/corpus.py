"""Public templates, fitted with their SDs, beside ADMB's optimised executable. Each is run once, in CPU seconds.

`--cases` is a JSON list of models, each with `id`, `repo`, `commit`, `files` (name: path in the repository),
`model`, `args`, `random_effects` and ADMB's `objective`. `--repos` holds their git repositories, as
OWNER+NAME/repo.
"""

import shutil
import statistics
import sys
from pathlib import Path
from typing import Any, NamedTuple

from scripts.benchmarks.common import ADMBPY_RUN, Cost, Options, Row, cost


class Comparison(NamedTuple):
    id: str
    cold: Cost  # with an empty cache
    warm: Cost
    compiling: Cost  # ADMB's
    running: Cost

    @property
    def against_built(self) -> float:
        return self.warm.seconds / self.running.seconds

    @property
    def against_compiling(self) -> float:
        return self.cold.seconds / (self.compiling.seconds + self.running.seconds)


def run(options: Options) -> list[Row]:
    cases = options.public_models() if options.admb else []
    results = list(filter(None, (_compare(case, options) for case in cases)))
    if not results:
        return []
    rows = []
    for least, median_limit, worst_limit in ((0, None, None), (1, None, 1), (3, 0.5, None)):
        chosen = [result for result in results if result.running.seconds > least]
        if chosen:
            what, worst = (
                f"{len(chosen)} that take ADMB over {least} s",
                max(chosen, key=lambda r: r.against_built),
            )
            middle = statistics.median(result.against_built for result in chosen)
            rows.append(Row(f"{what}: median ratio", "", middle, at_most=median_limit))
            rows.append(Row(f"  the worst ({worst.id})", "", worst.against_built, at_most=worst_limit))
    worst, largest = (
        max(results, key=lambda r: r.against_compiling),
        max(results, key=lambda r: r.warm.megabytes),
    )
    middle = statistics.median(result.against_compiling for result in results)
    return [
        *rows,
        Row("Empty cache, against compile and run: median ratio", "", middle),
        Row(f"  the worst ({worst.id})", "", worst.against_compiling, at_most=1),
        Row(f"Most memory ({largest.id})", "MB", largest.warm.megabytes, at_most=1000),
    ]


def _compare(case: dict[str, Any], options: Options) -> Comparison | None:
    """None if either side writes no estimate."""
    model, sources, arguments = case["model"], case.get("extra_sources", []), case["args"]
    command = [*ADMBPY_RUN, f"{model}.tpl", *sources, *case.get("admbpy_args", []), *arguments]
    ours, theirs = (options.checked_out(case, side) for side in ("admbpy", "admb"))
    cache = {"ADMBPY_CACHE": str(options.scratch / case["id"] / "cache")}
    cold = cost(command, ours, cache)
    shutil.rmtree(options.scratch / case["id"] / "admbpy")  # some models read what an earlier run wrote
    warm = cost(command, options.checked_out(case, "admbpy"), cache)
    includes = [word for word in case.get("admbpy_args", []) if word.startswith("-I")]
    compiling = cost(
        [str(options.admb), "-f", *["-r"] * case["random_effects"], model, *sources, *includes], theirs
    )
    if not (theirs / model).exists():
        return None
    result = Comparison(case["id"], cold, warm, compiling, cost([str(theirs / model), *arguments], theirs))
    objectives = [_objective(folder / f"{model}.par") for folder in (ours, theirs)]
    print(
        f"{case['id']}: {warm.seconds:.2f} s against {result.running.seconds:.2f}; with an empty cache "
        f"{cold.seconds:.2f} s against {compiling.seconds:.2f} more; {warm.megabytes:.0f} MB; objectives {objectives}",
        file=sys.stderr,
    )
    return result if all(objectives) else None


def _objective(par: Path) -> str | None:
    return par.read_text().split()[10] if par.exists() else None
