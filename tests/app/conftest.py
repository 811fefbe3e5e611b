"""Tables for the page, and a check that the command it shows gives the same report."""

import re
import shlex
import zipfile

import numpy as np
import pandas as pd
import pytest


@pytest.fixture(scope="session")
def broods(anvik):
    """The Anvik broods as CSV, under a title and with a second column that could be the spawners."""
    table = anvik[["brood_year", "spawners", "recruits"]].assign(females=anvik["spawners"] // 2)
    return "Anvik River\n" + table.to_csv(index=False, lineterminator="\n")


@pytest.fixture(scope="session")
def river():
    rng = np.random.default_rng(1)
    escapement = rng.lognormal(10, 0.4, 12)
    columns = {
        "Year": np.arange(2010, 2022),
        "Harvest below": escapement * rng.uniform(0.2, 0.6, 12),
        "Sonar": escapement * rng.lognormal(0, 0.08, 12),
        "Bear Creek weir": 0.2 * escapement * rng.lognormal(0, 0.2, 12),
        "Fox Creek aerial": 0.05 * escapement * rng.lognormal(0, 0.3, 12),
        "Otter": 0.1 * escapement * rng.lognormal(0, 0.2, 12),
    }
    ages = {"Sonar CV": 0.08, "Age 4": 0.3, "Age 5": 0.7}
    return pd.DataFrame(columns).round().astype(int).assign(**ages).to_csv(index=False)


@pytest.fixture
def assert_repeats(command, folder):
    """Run a shown command where only the inputs of a zip file are unpacked, and compare what it writes."""

    def check(shown, archive, inputs):
        with zipfile.ZipFile(archive) as files:
            files.extractall(folder, inputs)
            downloaded = {name: files.read(name) for name in files.namelist()}
        program, *arguments = shlex.split(shown)
        assert (program, command(*arguments).code) == ("admbpy", 0)
        written = {path.relative_to(folder).as_posix() for path in folder.rglob("*") if path.is_file()}
        assert written == set(downloaded) and len(written) > len(inputs) + 2
        for name in written:
            if name.endswith((".csv", ".html")):
                assert _undated((folder / name).read_bytes()) == _undated(downloaded[name]), name

    return check


def _undated(content):
    return re.sub(rb"<dt>Written</dt>.*", b"", content).splitlines()
