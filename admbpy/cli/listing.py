"""`admbpy list`."""

import argparse

from tabulate import tabulate

from admbpy.loading import bundled_models, load_model


def main(argv: list[str]) -> int:
    argparse.ArgumentParser("admbpy list", description="Name the bundled models.").parse_args(argv)
    rows = [(name, (load_model(name).__doc__ or "").strip().partition("\n")[0]) for name in bundled_models()]
    print(tabulate(rows, tablefmt="plain"))
    return 0
