"""The project's shape: imports go one way, and a built wheel holds everything."""

import ast
import os
import shutil
import subprocess
import sys
import zipfile
from pathlib import Path

ROOT = Path(__file__).parent.parent
SOURCES = ("admbpy", "templates", "reference_outputs")
LAYERS = (
    *(
        "errors",
        "native",
        "tape",
        "model",
        "inference",
        "files",
        "tpl",
        "loading",
        "api",
        "posterior",
        "refits",
    ),
    *("salmon", "report", "templates", "goal", "studies", "cli", "run"),
)


def test_imports_point_down():
    upward = []
    for path in [*ROOT.glob("admbpy/**/*.py"), *ROOT.glob("templates/**/*.py")]:
        parts = path.relative_to(ROOT).with_suffix("").parts
        layer = parts[0] if parts[0] == "templates" else parts[1]
        if layer in ("__init__", "__main__"):
            continue
        for node in ast.walk(ast.parse(path.read_text(encoding="utf-8"))):
            if isinstance(node, ast.Import | ast.ImportFrom):
                prefix = f"{node.module}." if isinstance(node, ast.ImportFrom) else ""
                for package, used, *_ in (f"{prefix}{alias.name}.".split(".") for alias in node.names):
                    if package == "admbpy" and used in LAYERS[LAYERS.index(layer) + 1 :]:
                        upward.append(f"{path.relative_to(ROOT)} imports {used}")
    assert upward == []


def test_wheel_is_complete_and_runs_elsewhere(tmp_path):
    source, site, elsewhere = tmp_path / "source", tmp_path / "site", tmp_path / "elsewhere"
    for name in SOURCES:
        shutil.copytree(ROOT / name, source / name, ignore=shutil.ignore_patterns("__pycache__"))
    for name in ("setup.cfg", "pyproject.toml", "README.md", "LICENSE"):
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
