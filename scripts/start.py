"""Set admbpy up in this checkout's .venv, if that is not yet done, and run something in it.

    python scripts/start.py run yukon_summer_chum    # or any other admbpy command
    python scripts/start.py test                     # further arguments go to pytest
    python scripts/start.py lint                     # ruff and mypy

It needs nothing but Python 3.11 or later. ADMBPY_VENV names another folder for the environment.
"""

import hashlib
import os
import subprocess
import sys
import venv
from pathlib import Path

ROOT = Path(__file__).resolve().parent.parent
VENV = Path(os.environ.get("ADMBPY_VENV", ROOT / ".venv")).resolve()
PYTHON = VENV / ("Scripts/python.exe" if os.name == "nt" else "bin/python")


def install(extra: str) -> None:
    """Install again whenever the requirements change, or the checkout moves."""
    wanted = hashlib.sha256((ROOT / "setup.cfg").read_bytes() + os.fsencode(ROOT)).hexdigest()
    stamp = VENV / f"admbpy-installed{extra}"
    if PYTHON.exists() and stamp.exists() and stamp.read_text() == wanted:
        return
    print(f"Installing admbpy and its requirements in {VENV}. This happens once.", file=sys.stderr)
    if not PYTHON.exists() or subprocess.run([PYTHON, "-m", "pip", "-V"], capture_output=True).returncode:
        venv.create(VENV, with_pip=True)
    command = [
        str(PYTHON),
        "-m",
        "pip",
        "install",
        "--quiet",
        "--disable-pip-version-check",
        "-e",
        f".{extra}",
    ]
    if subprocess.run(command, cwd=ROOT, stdout=sys.stderr).returncode:
        sys.exit("The installation failed; pip's message above says why.")
    stamp.write_text(wanted)


def main(arguments: list[str]) -> int:
    if sys.version_info < (3, 11):  # noqa: UP036
        sys.exit(f"admbpy needs Python 3.11 or later, and this is {sys.version.split()[0]}.")
    if arguments[:1] == ["test"]:
        install("[test]")
        return subprocess.run(
            [str(PYTHON), "-m", "pytest", "-n", "auto", *arguments[1:]], cwd=ROOT
        ).returncode
    if arguments[:1] == ["lint"]:
        install("[test,lint]")
        checks = (["ruff", "check", "."], ["ruff", "format", "--check", "."], ["mypy"])
        return max(subprocess.run([str(PYTHON), "-m", *check], cwd=ROOT).returncode for check in checks)
    install("")
    return subprocess.run([str(PYTHON), "-m", "admbpy", *arguments]).returncode


if __name__ == "__main__":
    sys.exit(main(sys.argv[1:]))
