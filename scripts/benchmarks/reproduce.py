"""How long `admbpy reproduce all` takes, figures included."""

import sys

from scripts.benchmarks.common import Options, Row, timed


def run(options: Options) -> list[Row]:
    command = [sys.executable, "-m", "admbpy", "reproduce", "all", "--out", "results"]
    return [
        Row(
            "`admbpy reproduce all`, whole process",
            "s",
            timed(command, options.folder("reproduce")),
            at_most=300,
        )
    ]
