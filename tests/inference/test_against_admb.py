"""Both bundled models' files against those that ADMB 13.2 wrote."""

import contextlib
import re

import numpy as np
import pytest
from numpy.testing import assert_allclose

import admbpy
from admbpy import files
from admbpy.cli.main import main


@pytest.fixture(scope="module", params=["yukon_summer_chum", "kuskokwim_chinook"])
def both(request, tmp_path_factory, reference):
    """Given a suffix or a file name, returns our file and ADMB's."""
    name, folder = request.param, tmp_path_factory.mktemp(request.param)
    with contextlib.chdir(folder):
        assert main(["run", name]) == 0

    def paths(which):
        file = which if "." in which else f"{name}.{which}"
        return folder / file, reference / name / "admb" / file

    return paths


def flat(blocks):
    return np.concatenate([np.ravel(values) for values in blocks.values()])


def layout(path):
    """The text with every digit and sign blanked, which leaves labels, spacing and the numbers of digits."""
    return re.sub(r"[-+]", " ", re.sub(r"\d", "0", path.read_text())).split("\n")


def test_par(both):
    ours, theirs = map(files.read_par, both("par"))
    assert ours.n_parameters == theirs.n_parameters
    assert ours.objective == pytest.approx(theirs.objective, abs=1e-6)
    assert ours.max_gradient < 1e-4
    assert [(k, np.shape(v)) for k, v in ours.values.items()] == [
        (k, np.shape(v)) for k, v in theirs.values.items()
    ]
    sd = files.read_std(both("std")[1])["sd"].to_numpy()[: ours.n_parameters]
    assert np.max(np.abs(flat(ours.values) - flat(theirs.values)) / sd) < 0.001


def test_par_layout(both):
    ours, theirs = (path.read_text().split("\n") for path in both("par"))
    assert re.sub(r"-?\d[\d.e+-]*", "N", ours[0]) == re.sub(r"-?\d[\d.e+-]*", "N", theirs[0])
    for line, admbs in zip(ours[1:], theirs[1:], strict=True):
        assert line.startswith(" ") == admbs.startswith(" ")
        if not line.startswith("#"):
            assert {len(re.sub(r"^[-0.]+|\.|e.*", "", word)) for word in line.split()} <= {12}


def test_bar(both):
    ours, theirs = map(files.read_bar, both("bar"))
    assert_allclose(ours, theirs, atol=1e-5)
    assert_allclose(ours, flat(files.read_par(both("par")[0]).values), rtol=1e-11)


def test_std(both):
    ours, theirs = map(files.read_std, both("std"))
    assert list(ours["name"]) == list(theirs["name"])
    assert_allclose(ours["sd"], theirs["sd"], rtol=1e-3)
    assert_allclose(ours["value"], theirs["value"], rtol=1e-3, atol=1e-6)
    assert layout(both("std")[0]) == layout(both("std")[1])


def test_cor(both):
    ours, theirs = map(files.read_cor, both("cor"))
    assert ours.log_determinant == pytest.approx(theirs.log_determinant, rel=1e-5)
    assert_allclose(ours.correlation, theirs.correlation, atol=1e-3)
    assert ours.table.equals(files.read_std(both("std")[0]))
    assert layout(both("cor")[0]) == layout(both("cor")[1])


def test_rep(both):
    ours, theirs = map(files.read_rep, both("rep"))
    assert list(ours) == list(theirs)
    assert_allclose(flat(ours), flat(theirs), rtol=2e-5)
    spacing = [re.sub(r"-?\d[\d.e+-]*", "N", path.read_text()) for path in both("rep")]
    assert spacing[0] == spacing[1]


def test_eva(both):
    assert_allclose(*map(files.read_eva, both("eva")), rtol=1e-4)
    assert [line.split("\t")[0] for line in layout(both("eva")[0])] == ["    unsorted:", "      sorted:", ""]


@pytest.mark.parametrize("name", ["admodel.hes", "admodel.cov"])
def test_binary_matrices(both, name):
    assert both(name)[0].stat().st_size == both(name)[1].stat().st_size
    ours, theirs = map(files.read_hes if name.endswith("hes") else files.read_cov, both(name))
    scale = np.sqrt(np.outer(np.diag(theirs.matrix), np.diag(theirs.matrix)))
    assert_allclose(ours.matrix / scale, theirs.matrix / scale, atol=1e-4)
    assert_allclose(ours.slope, theirs.slope, rtol=1e-5)
    assert ours.logistic is theirs.logistic is False
    if name.endswith("hes"):
        assert_allclose(ours.estimates, theirs.estimates, atol=1e-5)
    assert theirs.to_bytes() == both(name)[1].read_bytes()


def test_earlier_phases(command, folder, reference):
    assert command("run", "yukon_summer_chum", "-nohess").code == 0
    suffixes = {".p01", ".b01", ".r01", ".p02", ".b02", ".r02", ".par", ".bar", ".rep"}
    assert {path.suffix for path in folder.iterdir()} == suffixes
    ours, theirs = (
        files.read_par(at / "yukon_summer_chum.p02") for at in (folder, reference / "yukon_summer_chum/admb")
    )
    assert (ours.n_parameters, ours.objective) == (
        theirs.n_parameters,
        pytest.approx(theirs.objective, abs=1e-6),
    )
    assert files.read_par("yukon_summer_chum.p01").n_parameters == 27


def test_autograd_engine_gives_the_same_fit():
    compiled, plain = (admbpy.fit("kuskokwim_chinook", engine=engine) for engine in ("compiled", "autograd"))
    assert plain.objective == pytest.approx(compiled.objective, abs=1e-9)
    assert_allclose(plain.table, compiled.table, rtol=1e-7)


@pytest.mark.parametrize("name", ["yukon_summer_chum", "kuskokwim_chinook"])
def test_admbs_estimate_gives_admbs_objective(name, reference):
    par = reference / name / "admb" / f"{name}.par"
    fit = admbpy.fit(name, start=par, maxfn=0, hessian=False)
    assert fit.objective == pytest.approx(files.read_par(par).objective, abs=1e-8)
