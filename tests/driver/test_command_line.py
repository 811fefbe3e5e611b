"""ADMB's flags, its choice of input files, and what happens when a run goes wrong."""

import math
import shutil
import subprocess
import sys

import pytest

import admbpy
from admbpy.files import read_bar, read_cov, read_hes, read_par, read_std

MODEL = """
def data(self, read):
    self.use_b = read.integer("use_b")

def parameters(self, declare):
    declare.vector("k", 2, phase=-1, start=0.5)
    declare.number("a", start=3)
    declare.number("b", lower=-4, upper=6, phase=2)

def objective(self, p, run):
    run.report("a", p.a)
    return np.exp(p.a) - 2 * p.a + self.use_b * (p.b - np.sum(p.k) - 1) ** 2
"""


@pytest.fixture
def run(command, write_model, folder):
    path = write_model(MODEL)
    (folder / "m.dat").write_bytes(b"1\n")
    return lambda *flags: command("run", path, *flags)


def written(folder):
    return {path.name.removeprefix("m.") for path in folder.iterdir()} - {"py", "dat", "__pycache__"}


FIT = {"p01", "b01", "r01", "par", "bar", "rep"}


@pytest.mark.parametrize(
    ("flags", "expected"),
    [
        ((), FIT | {"std", "cor", "eva", "admodel.hes", "admodel.cov"}),
        (("-est",), FIT),
        (("-nohess", "-nox", "-ams", "5000000", "-gbs", "1e8", "-cbs", "9", "-mno", "9"), FIT),
        (("-noest",), set()),
        (("-phase", "1000", "-nohess"), {"par", "bar", "rep"}),
        (("-maxph", "1", "-nohess"), {"par", "bar", "rep"}),
        (("-maxph", "3", "-nohess"), FIT | {"p02", "b02", "r02"}),
    ],
)
def test_files_written(run, folder, flags, expected):
    outcome = run(*flags)
    assert (outcome.code, outcome.err, written(folder)) == (0, "", expected)


def test_par_keeps_15_digits_until_its_first_number(run, folder):
    run("-maxfn", "0", "-nohess")
    header, body = (folder / "m.par").read_text().split("\n", 1)
    assert header.endswith("= 15.0855369231877  Maximum gradient component = 0.00000000000000")
    assert body == "# k:\n 0.500000000000000 0.500000000000000\n# a:\n3.00000000000\n# b:\n1.00000000000\n"


def test_order_of_starting_files(run, folder):
    def start(*flags):
        run("-maxfn", "0", "-nohess", *flags)
        return read_par("m.par").values["a"]

    for name, a in (("given.pin", 1.0), ("m.pin", 2.0)):
        (folder / name).write_text(f"0 0 {a} 0")
    assert start() == 2.0
    assert start("-ainp", "given.pin") == 1.0
    shutil.copy("m.bar", "m.bin")
    assert start() == 1.0
    (folder / "given.pin").write_text("0 0 4 0")
    assert start("-binp", "m.bin", "-ainp", "given.pin") == 4.0
    assert start("-binp", "m.bar") == 4.0


def test_hbf_gives_the_same_estimates_on_another_scale(run):
    run()
    default = read_std("m.std")
    run("-hbf", "1")
    assert read_std("m.std")["sd"].tolist() == pytest.approx(default["sd"].tolist(), rel=1e-4)
    covariance = read_cov()
    assert covariance.logistic and read_hes().logistic
    assert covariance.slope[1] == pytest.approx(10 * 0.6 * 0.4)


def test_crit_and_hess_step(run):
    assert run("-crit", "0.5").code == 0
    assert 1e-6 < read_par("m.par").max_gradient <= 0.5
    assert run("-hess_step", "-binp", "m.bar").code == 0
    assert read_bar("m.bar")[2] == pytest.approx(math.log(2), abs=1e-11)
    assert read_par("m.par").max_gradient < 1e-11


def test_iprint_and_first_occurrence(run):
    assert "evaluation 2:" in run("-iprint", "2", "-iprint", "1000").out
    assert "evaluation 2:" not in run().out


@pytest.mark.parametrize(
    ("data", "flags", "shown"), [("1", ("-maxfn", "2"), "NO (2"), ("0", ("-hbf",), "IDENTIFIED    b")]
)
def test_failed_fit_exits_3_and_leaves_no_stale_files(run, folder, data, flags, shown):
    assert run().code == 0
    (folder / "m.dat").write_text(data)
    outcome = run(*flags)
    assert outcome.code == 3
    assert "Verdict: FAILED" in outcome.out and shown in outcome.out
    assert not written(folder) & {"std", "cor", "admodel.cov"}


def test_nohess_keeps_sds_only_of_the_same_fit(run, folder):
    run()
    run("-nohess")
    assert "std" in written(folder)
    run("-nohess", "-maxph", "1")
    assert not written(folder) & {"std", "cor"}


def test_flag_that_needs_another_warns(run):
    assert run("--goal", "5-6").err == "Warning: --goal has no effect without --report\n"


def test_unknown_flags_and_words_warn(run):
    outcome = run("-frobnicate", "3", "other.dat", "./m")
    assert outcome.code == 0
    assert outcome.err.count("Warning") == 2 and "-frobnicate" in outcome.err and "other.dat" in outcome.err


@pytest.mark.parametrize(
    ("flags", "message"),
    [
        (("-ind",), "-ind needs a value"),
        (("-ind", "none.dat"), "none.dat: no such file"),
        (("-ainp", "m.dat"), "m.dat, line 2: the file ends while reading k"),
        (("-binp", "m.dat"), "m.dat: 2 bytes"),
        (("-maxfn", "lots"), "-maxfn lots: this needs a whole number"),
        (("--engine", "steam"), "no engine 'steam'"),
        (("-gh", "10"), "Gauss-Hermite"),
    ],
)
def test_bad_flags(run, folder, flags, message):
    outcome = run(*flags)
    assert (outcome.code, written(folder)) == (1, set())
    assert message in outcome.err


def test_help_version_and_list(command):
    assert "-hess_step" in command("run", "-help").out
    assert command("run", "yukon_summer_chum", "-version").out.split("\n")[2].startswith("ADMB-13.2 ")
    assert {"yukon_summer_chum", "kuskokwim_chinook"} <= set(command("list").out.split())
    assert "yukon_summer_chum" in command("run", "nothing").err


def test_mistake_in_a_python_model_names_its_line(command, write_model):
    outcome = command("run", write_model("def parameters(self, d):\n    d.number('a', start=undefined)\n"))
    assert outcome.code == 1
    assert "m.py, line 7: NameError" in outcome.err and "Traceback" not in outcome.err


@pytest.fixture
def yukon(folder, reference):
    for name in ("yukon_summer_chum.dat", "proj.ctl"):
        shutil.copy(reference / "yukon_summer_chum/admb" / name, folder)

    def edit(name, old, new):
        text = (folder / name).read_text()
        assert old in text
        (folder / name).write_text(text.replace(old, new, 1))

    return edit


@pytest.mark.parametrize(
    ("name", "old", "new", "message"),
    [
        ("dat", "# SDma\n0.5\n", "", "line 56: the file ends while reading SDma"),
        ("dat", " 512126 ", " NA ", "line 16: obs_H[1,1979]: 'NA' is not a number"),
        ("dat", " 512126 ", " 512,126 ", "line 16: obs_H[1,1979]: '512,126' could be a list or one number"),
        ("dat", " 512126 ", " -5 ", "line 16: obs_H[1,1979] is -5: it cannot be negative"),
        ("dat", "# fage\n3", "# fage\n4.9", "line 8: fage: 4.9 is not an integer"),
        ("dat", " 57732", " 0", "line 23: obs_plt_sd[2014] is 0: a sonar count needs an SD"),
        ("dat", "# lyear\n2014", "# lyear\n2000000000", "the file ends while reading obs_H, after 1,0"),
        ("ctl", "0.8 3 1", "3 0.8 1", "line 2: lnalpha_lup[1] is 3: ln_alpha's lower bound is above"),
    ],
)
def test_bad_input_names_its_place_and_changes_nothing(command, folder, yukon, name, old, new, message):
    name = "proj.ctl" if name == "ctl" else "yukon_summer_chum.dat"
    yukon(name, old, new)
    for suffix in ("par", "std"):
        (folder / f"yukon_summer_chum.{suffix}").write_text("earlier")
    before = {path: path.read_bytes() for path in folder.iterdir()}
    outcome = command("run", "yukon_summer_chum")
    assert outcome.code == 1
    assert outcome.err.startswith(f"Error: {name}, line") and message in outcome.err
    assert {path: path.read_bytes() for path in folder.iterdir()} == before


def test_files_in_the_working_folder_win(command, folder, yukon):
    yukon("proj.ctl", "-1 1 1", "-1 1 -1")
    (folder / "yukon_summer_chum.dat").unlink()
    outcome = command("run", "yukon_summer_chum", "-maxfn", "0", "-nohess")
    assert (
        "yukon_summer_chum.dat (bundled)" in outcome.out and "proj.ctl (in the working folder)" in outcome.out
    )
    assert read_par("yukon_summer_chum.par").n_parameters == 108


def test_as_a_process(folder, monkeypatch):
    monkeypatch.setenv("PYTHONPATH", admbpy.__path__[0] + "/..")
    command = [sys.executable, "-X", "importtime", "-m", "admbpy.run", "kuskokwim_chinook"]
    done = subprocess.run(command, capture_output=True, text=True, check=True)
    assert "-124.673522" in done.stdout and "142,496" in done.stdout
    assert not {"pandas", "matplotlib", "scipy.stats"} & {
        line.split()[-1] for line in done.stderr.splitlines()
    }
