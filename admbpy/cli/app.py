"""`admbpy app`: goal analyses and run reconstructions on a page in the browser."""

import argparse
import importlib.util
import threading
import webbrowser
from pathlib import Path

from admbpy.errors import InputError


def main(argv: list[str]) -> int:
    options = _parser().parse_args(argv)
    if not all(map(importlib.util.find_spec, ("flask", "platformdirs", "waitress"))):
        raise InputError(
            "the page needs packages that are not installed. In admbpy's folder, run `python scripts/start.py app`, "
            'or install them with `pip install ".[app]"`'
        )
    if options.port and not 1024 <= options.port < 2**16:
        raise InputError(f"--port must be from 1024 to {2**16 - 1}, not {options.port}")
    from admbpy.app.server import Server

    folder = (options.folder or _usual_folder()).resolve()
    server = Server(folder, options.port)
    print(f"admbpy's page is at {server.address}")
    print(f"Your tables and reports are kept in {folder}")
    print("Leave this window open while you work. To stop, close it or press Ctrl-C.", flush=True)
    if not options.no_browser:  # some browsers do not return until they are closed
        threading.Thread(target=webbrowser.open, args=[server.address], daemon=True).start()
    server.run()
    return 0


def _usual_folder() -> Path:
    from platformdirs import user_documents_path

    try:
        documents = user_documents_path()
    except (OSError, KeyError, RuntimeError, ValueError):
        documents = Path()
    return documents / "admbpy reports" if documents.is_absolute() else Path("admbpy reports")


def _parser() -> argparse.ArgumentParser:
    parser = argparse.ArgumentParser(
        prog="admbpy app",
        description="Open a page in your browser for escapement goals and run reconstructions. "
        "Only this computer can reach it, and it needs no internet connection.",
    )
    add = parser.add_argument
    add(
        "--folder",
        type=Path,
        help='where tables and reports are kept (default: "admbpy reports" in Documents)',
    )
    add("--port", type=int, default=0, help="default: any that is free")
    add("--no-browser", action="store_true", help="only print the page's address")
    return parser
