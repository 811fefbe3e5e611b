"""scripts/start.py, with a stand-in for the environment that it makes."""

import os
import signal
import subprocess
import sys
from pathlib import Path

import pytest

START = Path(__file__).parent.parent / "scripts" / "start.py"
STAND_IN = f"""\
#!{sys.executable}
import sys, time
if sys.argv[2] == "admbpy":
    try:
        print("running", flush=True)
        time.sleep(60)
    except KeyboardInterrupt:
        time.sleep(0.5)
        print("files closed")
        sys.exit(130)
"""


@pytest.mark.skipif(os.name == "nt", reason="Windows sends Ctrl-C only to a whole console")
def test_ctrl_c_lets_the_command_finish_and_shows_no_traceback(tmp_path):
    python = tmp_path / "bin" / "python"
    python.parent.mkdir()
    python.write_text(STAND_IN)
    python.chmod(0o755)
    with subprocess.Popen(
        [sys.executable, START, "run", "m"],
        env={**os.environ, "ADMBPY_VENV": str(tmp_path)},
        stdout=subprocess.PIPE,
        stderr=subprocess.PIPE,
        text=True,
        start_new_session=True,
    ) as process:
        assert process.stdout.readline() == "running\n"
        os.killpg(process.pid, signal.SIGINT)
        out, err = process.communicate()
    assert (process.returncode, out) == (130, "files closed\n") and "Traceback" not in err


def test_an_environment_that_cannot_be_made_is_explained(tmp_path):
    (tmp_path / "file").touch()
    environment = {**os.environ, "ADMBPY_VENV": str(tmp_path / "file" / "venv")}
    done = subprocess.run([sys.executable, START, "list"], env=environment, capture_output=True, text=True)
    assert (
        done.returncode == 1
        and "No environment can be made" in done.stderr
        and "Traceback" not in done.stderr
    )
