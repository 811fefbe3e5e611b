"""The `admbpy` command: chooses a subcommand, and turns errors into messages and exit codes."""

import contextlib
import errno
import gc
import importlib
import io
import os
import sys
import sysconfig
import traceback
import warnings
from collections.abc import Callable, Sequence
from pathlib import Path
from typing import Any

import admbpy
from admbpy.errors import AdmbWarning, InputError

BAD_INPUT, FAILED_FIT, INTERRUPTED = 1, 3, 130

# Command: (its module in this package, what it does).
COMMANDS = {
    "run": ("run", "fit a bundled model, a .py model or a .tpl template, with ADMB's flags"),
    "list": ("listing", "name the bundled models"),
    "init": ("init", "copy a bundled model and its table into a folder, to edit"),
    "goal": ("goal", "analyse an escapement goal from a table"),
    "reconstruct": ("reconstruct", "reconstruct any river's runs and escapements from a table"),
    "app": ("app", "open a page in the browser for goals and run reconstructions"),
    "reproduce": ("reproduce", "recompute the published reports and compare with them"),
    "translate": ("translate", "turn a .tpl template into a Python model"),
    "build": ("build", "make a launcher that stands in for an ADMB executable"),
    "admb": ("admb", "stand in for ADMB's own command; --install makes it `admb`"),
}


WARNED: list[str] = []  # by the command under way, for its report


def main(argv: Sequence[str] | None = None) -> int:
    arguments = list(sys.argv[1:] if argv is None else argv)
    return guarded(lambda: _dispatch(arguments))


def _dispatch(arguments: list[str]) -> int:
    if not arguments or arguments[0] in ("-h", "-help", "--help", "help"):
        listed = "\n".join(f"  {name:<13}{purpose}" for name, (_, purpose) in COMMANDS.items())
        print(f"usage: admbpy COMMAND [--help]\n\n{listed}")
        return 0
    if arguments[0] in ("-version", "--version"):
        print(f"admbpy {admbpy.__version__}")
        return 0
    if arguments[0] not in COMMANDS:
        raise InputError(f"there is no command {arguments[0]!r}; the commands are {', '.join(COMMANDS)}")
    return int(importlib.import_module(f"admbpy.cli.{COMMANDS[arguments[0]][0]}").main(arguments[1:]))


def is_own_process() -> bool:
    """Whether it is ours to tune, and not a caller's. Ask before anything imports NumPy."""
    return "numpy" not in sys.modules


def guarded(command: Callable[[], int]) -> int:
    """Run a command with warnings and errors as plain lines on stderr. ADMBPY_DEBUG=1 brings back tracebacks."""
    if is_own_process():
        os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")  # a fit's matrices do not repay starting threads
        gc.set_threshold(200_000)  # collections during imports would take a tenth of a short run
    for stream in (sys.stdout, sys.stderr):
        if isinstance(stream, io.TextIOWrapper):  # a Windows console cannot show every name
            stream.reconfigure(errors="backslashreplace")
    with warnings.catch_warnings():
        warnings.simplefilter("always", AdmbWarning)
        warnings.showwarning = _warn_once
        WARNED.clear()
        try:
            return command()
        except KeyboardInterrupt:
            print("Interrupted.", file=sys.stderr)
            return INTERRUPTED
        except BrokenPipeError:  # the reader, such as `head`, has seen enough
            with contextlib.suppress(OSError, io.UnsupportedOperation):
                os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
            return BAD_INPUT
        except Exception as error:
            message = _explain(error)
            if message is None or os.environ.get("ADMBPY_DEBUG"):
                raise
            print(f"Error: {message}", file=sys.stderr)
            return int(getattr(error, "exit_code", BAD_INPUT))  # a template's exit(n) keeps its n


def _warn_once(message: Any, *_: Any, **__: Any) -> None:
    if str(message) not in WARNED:
        WARNED.append(str(message))
        print(f"Warning: {message}", file=sys.stderr)


def _explain(error: Exception) -> str | None:
    """None for a fault in admbpy itself, whose traceback is what its maintainers need."""
    if isinstance(error, InputError):
        return str(error)
    if isinstance(error, MemoryError):
        return f"there is not enough memory. {error}".strip()
    if isinstance(error, SyntaxError) and error.filename:
        return f"{error.filename}, line {error.lineno}: {error.msg}\n    {(error.text or '').strip()}"
    if isinstance(error, OSError) and error.filename:
        return f"{error.filename}: {error.strerror}"
    if isinstance(error, OSError) and error.errno in (errno.ENOSPC, errno.EFBIG):
        return f"the output cannot be written ({error.strerror})"
    libraries = [
        *admbpy.__path__[:1],
        *(sysconfig.get_path(kind) for kind in ("stdlib", "purelib", "platlib")),
    ]
    for frame in reversed(traceback.extract_tb(error.__traceback__)):
        path = Path(frame.filename)
        if path.is_file() and not any(path.is_relative_to(folder) for folder in libraries):
            return f"{path}, line {frame.lineno}: {type(error).__name__}: {error}\n    {frame.line}"
    return None
