"""Set admbpy up in this checkout's .venv, if that is not yet done, and run something in it.

    python scripts/start.py run yukon_summer_chum    # or any other admbpy command
    python scripts/start.py app                      # the page in the browser
    python scripts/start.py docs                     # the manual as a site, in build/manual
    python scripts/start.py test                     # further arguments go to pytest
    python scripts/start.py lint                     # ruff, mypy and the rules for imports

It needs nothing but Python 3.11 or later. ADMBPY_VENV names another folder for the environment.
"""

from __future__ import annotations  # so that an older Python gets as far as the message about its age

import hashlib
import os
import signal
import subprocess
import sys
import venv
from pathlib import Path

ROOT = Path(__file__).resolve().parent.parent
VENV = Path(os.environ.get("ADMBPY_VENV", ROOT / ".venv")).resolve()
PYTHON = VENV / ("Scripts/python.exe" if os.name == "nt" else "bin/python")
INTERRUPTED = 130

CHECKS = (
    ["-m", "ruff", "check", "."],
    ["-m", "ruff", "format", "--check", "."],
    ["-m", "mypy"],
    ["-c", "from importlinter.cli import lint_imports_command as lint; lint()", "--no-cache"],
)


def python(*arguments: str, folder: Path | None = None, to_stderr: bool = False) -> int:
    """Run the environment's Python. Ctrl-C reaches it too, and it is given time to put its files in order."""
    interruptions: list[int] = []
    usual = signal.signal(signal.SIGINT, lambda number, _: interruptions.append(number))
    try:
        code = subprocess.call(
            [str(PYTHON), *arguments], cwd=folder, stdout=sys.stderr if to_stderr else None
        )
    finally:
        signal.signal(signal.SIGINT, usual)
    if interruptions and code:
        sys.exit(INTERRUPTED)
    return code if code >= 0 else 128 - code  # as a shell reports a signal


def install(extra: str) -> None:
    """Install again whenever the requirements change, or the checkout moves."""
    wanted = hashlib.sha256((ROOT / "setup.cfg").read_bytes() + os.fsencode(ROOT)).hexdigest()
    stamp = VENV / f"admbpy-installed{extra}"
    if PYTHON.exists() and stamp.exists() and stamp.read_text() == wanted:
        return
    print(f"Installing admbpy and its requirements in {VENV}. This happens once.", file=sys.stderr)
    if not PYTHON.exists() or subprocess.run([PYTHON, "-m", "pip", "-V"], capture_output=True).returncode:
        try:
            venv.create(VENV, with_pip=True)
        except (OSError, ValueError, subprocess.CalledProcessError) as error:
            sys.exit(
                f"No environment can be made in {VENV}: {error}\nADMBPY_VENV names another folder for it."
            )
    # An older release with a wheel is better than a newer one that needs a compiler.
    options = "--quiet", "--disable-pip-version-check", "--prefer-binary"
    if python("-m", "pip", "install", *options, "-e", f".{extra}", folder=ROOT, to_stderr=True):
        sys.exit("The installation failed; pip's message above says why.")
    stamp.write_text(wanted)


def build_manual() -> int:
    """A warning fails the build, so a broken link does, and so does a page that docs/index.md does not list."""
    site = ROOT / "build" / "manual"
    code = python(
        "-m", "sphinx", "--quiet", "--fresh-env", "--fail-on-warning", str(ROOT / "docs"), str(site)
    )
    if not code:
        print(f"To read the manual, open {site / 'index.html'}")
    return code


def main(arguments: list[str]) -> int:
    if sys.version_info < (3, 11):  # noqa: UP036
        sys.exit(f"admbpy needs Python 3.11 or later, and this is {sys.version.split()[0]}.")
    if arguments[:1] == ["test"]:
        install("[app,test]")
        return python("-m", "pytest", "-n", "auto", *arguments[1:], folder=ROOT)
    if arguments[:1] == ["lint"]:
        install("[app,test,lint]")
        return max(python(*check, folder=ROOT) for check in CHECKS)
    if arguments[:1] == ["docs"]:
        install("[docs]")
        return build_manual()
    install("[app]" if arguments[:1] == ["app"] else "")
    return python("-m", "admbpy", *arguments)


if __name__ == "__main__":
    try:
        sys.exit(main(sys.argv[1:]))
    except KeyboardInterrupt:
        print("Interrupted.", file=sys.stderr)
        sys.exit(INTERRUPTED)
