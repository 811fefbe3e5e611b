"""`admbpy reproduce`: recompute the published reports and compare."""

import argparse
import sys

from admbpy import studies
from admbpy.errors import InputError
from admbpy.studies.printout import format_study, format_totals


def main(argv: list[str]) -> int:
    parser = argparse.ArgumentParser(
        prog="admbpy reproduce",
        description="Recompute published reports from their data, and compare with the printed values. "
        "Exits with 1 if any value misses its tolerance.",
    )
    parser.add_argument(
        "names", nargs="+", metavar="STUDY", help=f"all, or any of: {', '.join(studies.NAMES)}"
    )
    parser.add_argument(
        "--out", default="results", metavar="DIR", help="folder for tables and figures (results)"
    )
    parser.add_argument("--short", action="store_true", help="fewer draws and refits, for a quick check")
    parser.add_argument("--seed", type=int, default=1, help="seed of every random draw (1)")
    parser.add_argument("--workers", type=int, metavar="N", help="processes for many-fit jobs (every core)")
    parser.add_argument("--every-cell", action="store_true", help="print every cell, not each table's worst")
    options = parser.parse_args(argv)
    for name in options.names:
        if name not in ("all", *studies.NAMES):
            raise InputError(
                f"there is no study called {name}; choose all, or from {', '.join(studies.NAMES)}"
            )
    if options.seed < 0:
        raise InputError(f"--seed must be 0 or more, not {options.seed}")
    if options.workers is not None and options.workers < 1:
        raise InputError(f"--workers must be 1 or more, not {options.workers}")

    finished = []
    for name in studies.NAMES if "all" in options.names else dict.fromkeys(options.names):
        print(f"Running {name}...", file=sys.stderr, flush=True)
        study = studies.reproduce(
            name, options.out, short=options.short, seed=options.seed, workers=options.workers
        )
        print(format_study(study, every_cell=options.every_cell), flush=True)
        finished.append(study)
    print(format_totals(finished))
    misses = sum(len(study.misses) for study in finished)
    print(f"\nTables, figures and each study's comparison.csv are in {options.out}.")
    print(
        f"FAILED: {misses} outside tolerance." if misses else "Every value compared is within its tolerance."
    )
    return 1 if misses else 0
