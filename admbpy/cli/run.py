"""`admbpy run MODEL [flags]`, and the same run for a launcher that stands in for an ADMB executable."""

import atexit
import gc
import os
import sys
import time
import warnings
from collections.abc import Callable, Sequence
from itertools import takewhile
from typing import TYPE_CHECKING

import admbpy
from admbpy.cli.main import FAILED_FIT, WARNED, is_own_process
from admbpy.driver.flag_table import help_text
from admbpy.driver.flags import Flags
from admbpy.errors import AdmbWarning, InputError
from admbpy.tpl.source import SOURCE_SUFFIXES

if TYPE_CHECKING:
    from admbpy.model.definition import Model

_INFO = f"""\
admbpy {admbpy.__version__} is a port of AD Model Builder to Python. It is free software, under the MIT licence,
and comes with no warranty. It is not the ADMB Foundation's program.

Name admbpy and its version, and for the methods cite ADMB:
Fournier, D.A., H.J. Skaug, J. Ancheta, J. Ianelli, A. Magnusson, M.N. Maunder, A. Nielsen and J. Sibert. 2012.
AD Model Builder: using automatic differentiation for statistical inference of highly parameterized complex
nonlinear models. Optimization Methods and Software 27:233-249."""


def main(argv: list[str]) -> int:
    flags = Flags(argv)
    if _answered(flags, "admbpy run MODEL"):
        return 0
    if not flags.words:
        raise InputError("name a model: a .tpl or .py file, or one from `admbpy list`. -help lists the flags")
    is_ours = is_own_process()
    from admbpy.driver.sequence import run_model
    from admbpy.loading import bundled_models, load_model

    sources = list(takewhile(lambda word: word.lower().endswith(SOURCE_SUFFIXES), flags.words[1:]))
    model = load_model(
        flags.words[0], "--allow-system" in flags, sources=sources, include_folders=flags.texts("-I")
    )
    _spare_last_collection(model, is_ours)
    if flags.words[0] in bundled_models():
        _warn_of_unread_copies(model.name, flags)
    rest = list(argv)
    for word in (flags.words[0], *sources):
        rest.remove(word)
    return 0 if run_model(model, model.name, Flags(rest), ["admbpy", "run", *argv], WARNED) else FAILED_FIT


def run_as(name: str, load: Callable[[], "type[Model]"], argv: Sequence[str], like_admb: bool) -> int:
    """Run a model as the program `name`, after which its files are named. ADMB exits 0 after a failed fit."""
    flags = Flags(argv)
    if _answered(flags, name):
        return 0
    is_ours, began = is_own_process(), time.monotonic()
    from admbpy.driver.options import Options
    from admbpy.driver.sequence import run_model

    _spare_last_collection(model := load(), is_ours)
    is_good = run_model(model, name, flags, [name, *argv], WARNED)
    if like_admb and not (options := Options.of(flags)).quiet:  # r4ss looks for ADMB's last line
        line = f"\nFinished running model '{name}' after {time.monotonic() - began:.2f} s."
        print(line, file=sys.stderr if options.mceval else sys.stdout)
    return 0 if is_good or like_admb else FAILED_FIT


def _spare_last_collection(model: "type[Model]", is_ours: bool) -> None:
    """It takes a sixth of a short run. A model that is written in Python may need it, to close its files."""
    if is_ours and model.is_translated:
        atexit.register(gc.freeze)


def _warn_of_unread_copies(name: str, flags: Flags) -> None:
    """In a folder that `admbpy init` made, the bundled model would pass over the user's edits."""
    unread = [f"{name}.tpl"] if os.path.isfile(f"{name}.tpl") else []
    if os.path.isfile(f"{name}.csv"):
        unread += ["model.py"] if os.path.isfile("model.py") else []
        unread += [f"{name}.csv"] if "--data" not in flags else []
    if unread:
        advice = f"add --data {unread[0]}" if unread[0].endswith(".csv") else f"run {unread[0]} instead"
        message = (
            f"this is the bundled {name}, which does not read {' or '.join(unread)} here; to use it, {advice}"
        )
        warnings.warn(message, AdmbWarning, stacklevel=2)


def _answered(flags: Flags, program: str) -> bool:
    if "-help" in flags:
        print(help_text(program))
    elif "-version" in flags:
        # adnuts takes the version of ADMB from the first word of the third line.
        print(f"ADMB Program: {program}\n\nADMB-13.2 behaviour, by admbpy {admbpy.__version__}")
        print("A port of AD Model Builder to Python; not the ADMB Foundation's program\n")
    elif "-info" in flags:
        print(_INFO)
    else:
        return False
    return True
