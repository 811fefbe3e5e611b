"""What `import admbpy` offers, and what it costs."""

import subprocess
import sys
from pathlib import Path

import pytest

import admbpy

ROOT = Path(__file__).parent.parent
PUBLIC = [name for name in dir(admbpy) if not name.startswith("_")]


def test_importing_loads_nothing_until_a_name_is_used():
    script = (
        "import admbpy, sys; assert 'numpy' not in sys.modules; admbpy.files.read_par, admbpy.special.expit"
    )
    subprocess.run([sys.executable, "-c", script], cwd=ROOT, check=True)


@pytest.mark.parametrize("name", PUBLIC)
def test_each_name_has_a_docstring_and_is_in_the_manual(name):
    assert getattr(admbpy, name).__doc__
    assert f"`{name}`" in (ROOT / "docs" / "api.md").read_text(encoding="utf-8")


def test_the_packages_are_listed_with_the_functions():
    assert {"fit", "Model", "files", "refits", "salmon", "stocks", "studies"} <= set(PUBLIC)
    with pytest.raises(AttributeError, match="no attribute 'fitt'"):
        _ = admbpy.fitt
