"""A built wheel holds everything."""

import os
import shutil
import subprocess
import sys
import zipfile
from pathlib import Path

ROOT = Path(__file__).parent.parent
SOURCES = ("admbpy", "templates", "reference_outputs")


def test_wheel_is_complete_and_runs_elsewhere(tmp_path):
    source, site, elsewhere = tmp_path / "source", tmp_path / "site", tmp_path / "elsewhere"
    for name in SOURCES:
        shutil.copytree(ROOT / name, source / name, ignore=shutil.ignore_patterns("__pycache__"))
    for name in ("setup.cfg", "pyproject.toml", "README.md", "LICENSE", "NOTICE"):
        shutil.copy(ROOT / name, source)
    wanted = {
        "admbpy/" + path.relative_to(source).as_posix().removeprefix("admbpy/")
        for name in SOURCES
        for path in (source / name).rglob("*")
        if path.is_file() and path.parent.name != "admb"  # only the tests read ADMB's outputs
    }
    build = "from setuptools import build_meta; build_meta.build_wheel('dist')"
    subprocess.run([sys.executable, "-c", build], cwd=source, check=True, capture_output=True)
    with zipfile.ZipFile(next(source.glob("dist/*.whl"))) as wheel:
        assert wanted - set(wheel.namelist()) == set()
        wheel.extractall(site)

    elsewhere.mkdir()
    for model, objective in (("yukon_summer_chum", "71.569306"), ("kuskokwim_chinook", "-124.673522")):
        command, environment = (
            [sys.executable, "-m", "admbpy.run", model],
            {**os.environ, "PYTHONPATH": str(site)},
        )
        done = subprocess.run(
            command, cwd=elsewhere, env=environment, check=True, capture_output=True, text=True
        )
        assert objective in done.stdout and str(site) in done.stdout
