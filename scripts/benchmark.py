"""Measure admbpy beside its peers, in one run on this machine.

    python scripts/benchmark.py            # the two run reconstructions
    python scripts/benchmark.py all

A topic uses ADMB, JAGS or TMB if it finds them installed. See docs/performance.md.
"""

import argparse
import importlib
import os
import pkgutil
import platform
import sys
import tempfile
from pathlib import Path

os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
sys.path.insert(0, str(Path(__file__).parents[1]))

from tabulate import tabulate

from scripts import benchmarks
from scripts.benchmarks.common import Options, Row

TOPICS = [module.name for module in pkgutil.iter_modules(benchmarks.__path__) if module.name != "common"]


def cells(row: Row) -> list[str]:
    def amount(value: float) -> str:
        return f"{value:,.0f} {row.unit}" if abs(value) >= 1000 else f"{value:.4g} {row.unit}"

    limits = [
        f"{sign} {limit:g}"
        for sign, limit in (("<=", row.at_most), (">=", row.at_least))
        if limit is not None
    ]
    target = f"{' and '.join(limits)}: {'met' if row.met else 'MISSED'}" if limits else ""
    peer = ["", ""] if row.theirs is None else [f"{amount(row.theirs)} ({row.peer})", f"{row.figure:.3g}"]
    return [row.what, amount(row.ours), *peer, target]


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("topics", nargs="*", default=["fit"], help=f"all, or any of: {', '.join(TOPICS)}")
    parser.add_argument("--repeats", type=int, default=5, help="runs of which each figure is the median")
    parser.add_argument("--cases", type=Path, help="a JSON list of public ADMB models")
    parser.add_argument("--repos", type=Path, help="the folder that holds their repositories")
    parser.add_argument("--long", default="", help="the id of the case whose chains are timed")
    given = parser.parse_args()
    if unknown := set(given.topics) - {"all", *TOPICS}:
        parser.error(f"no such topic: {', '.join(sorted(unknown))}")

    print(f"{platform.platform()}, Python {platform.python_version()}, {os.cpu_count()} cores")
    for topic in TOPICS if "all" in given.topics else given.topics:
        with tempfile.TemporaryDirectory() as scratch:
            options = Options(Path(scratch), given.repeats, given.cases, given.repos, given.long)
            rows = importlib.import_module(f"scripts.benchmarks.{topic}").run(options)
        table = tabulate(
            map(cells, rows), [topic, "admbpy", "peer", "ratio", "target"], "github", disable_numparse=True
        )
        print(f"\n{table}", flush=True)
    return 0


if __name__ == "__main__":
    sys.exit(main())
