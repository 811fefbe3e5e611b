"""Other programs, a full disk and a kill never lose a result, or leave the files of two runs together."""

import contextlib
import shutil
from pathlib import Path

import numpy as np
import pytest

from admbpy.driver import sequence
from admbpy.driver.chain_files import ChainFiles
from admbpy.files import read_hst, read_par, read_psv, read_rep, read_std
from tests.other_programs import disk_full_at, held, locked

CHAIN = "-mcmc 1000 -mcsave 10"
NUTS = "-nuts -mcmc 60 -warmup 30"


@pytest.fixture
def after_first_batch(monkeypatch):
    def arrange(action):
        take, pending = ChainFiles.take, [action]

        def then(self, *arguments, **options):
            take(self, *arguments, **options)
            while pending:
                pending.pop()()

        monkeypatch.setattr(ChainFiles, "take", then)

    return arrange


def intercepts(folder):
    """As each kind of file has it."""
    return [
        read_par(Path(folder, "line.par")).values["a"],
        float(np.squeeze(read_rep(Path(folder, "line.rep"))["a"])),
        read_std(Path(folder, "line.std"))["value"].iloc[0],
        np.median(read_psv(Path(folder, "line.psv"))[:, 0]),
        read_hst(Path(folder, "line.hst")).means[0] - 2,
    ]


def assert_rows_pair_with_draws(tag=""):
    draws = read_psv(f"line{tag}.psv")
    unbounded = np.loadtxt(f"unbounded{tag}.csv", delimiter=",")
    log_density = np.loadtxt(f"adaptation{tag}.csv", delimiter=",", skiprows=1)[:, -1]
    np.testing.assert_allclose(unbounded[:, 0], draws[:, 0], rtol=1e-8)
    share = (draws[:, 1] + 10) / 20
    residuals = (1 - draws[:, :1]) + np.outer(2 - draws[:, 1], [1, 2, 3, 4])
    expected = np.log(20 * share * (1 - share)) - 0.5 * np.sum(residuals**2, axis=1)
    np.testing.assert_allclose(log_density, expected, atol=1e-6)
    return len(draws)


def test_files_that_other_programs_are_reading_are_overwritten(line, outputs):
    line(CHAIN, a=50)
    expected = outputs()
    line(CHAIN)
    with contextlib.ExitStack() as readers:
        for name in expected:
            readers.enter_context(held(name))
        line(CHAIN, a=50)
    assert outputs() == expected


@pytest.mark.parametrize("name", ["line.par", "line.rep", "line.std", "admodel.cov"])
def test_a_locked_file_sends_the_whole_run_to_a_new_folder(line, outputs, name):
    line(CHAIN)
    before = outputs()
    with locked(name):
        message = line(CHAIN, a=50, code=1).err.splitlines()[-1]
    assert message.startswith(f"Error: {name}: cannot be written") and message.endswith("in new_results")
    assert outputs() == before
    assert intercepts("new_results") == pytest.approx([50] * 5, abs=2)


@pytest.mark.parametrize("obstacle", [held, locked])
def test_a_chain_outlives_a_program_that_opens_its_histograms(line, after_first_batch, obstacle, monkeypatch):
    monkeypatch.setattr("admbpy.inference.sampling.metropolis._MOST_IN_A_BATCH", 1)
    with contextlib.ExitStack() as programs:
        after_first_batch(lambda: programs.enter_context(obstacle("line.hst")))
        line(CHAIN, code=int(obstacle is locked))
    assert len(read_psv("line.psv")) == 100
    assert read_hst("new_results/line.hst" if obstacle is locked else "line.hst").iterations == 1000


def test_a_locked_table_keeps_a_new_chain_apart_and_an_old_one_as_it_was(line, outputs):
    line(NUTS)
    before = outputs()
    with locked("adaptation.csv"):
        assert "The chain is as it was" in line(f"{NUTS} -mcr", code=1).err
        line(f"{NUTS} -mcseed 2", code=1)
    assert outputs() == before
    with contextlib.chdir("new_results"):
        assert assert_rows_pair_with_draws() == 60


def test_an_interrupted_hessian_leaves_nothing_of_the_earlier_fit(line, outputs, monkeypatch):
    def interrupt(*_, **__):
        raise KeyboardInterrupt

    line()
    monkeypatch.setattr(sequence.Fit, "of", interrupt)
    line(a=50, code=130)
    assert outputs().keys() == {"line.par", "line.bar", "line.rep", "notes.txt"}


@pytest.mark.parametrize("tags", [[""], [".chain1", ".chain2"]])
def test_a_full_disk_leaves_a_row_for_each_draw(line, tags):
    chains = "--chains 2" if tags[1:] else ""
    with disk_full_at(100_000):
        error = line(f"-nuts -mcmc 40000 -warmup 100 {chains}", code=1).err
    assert error.startswith("Error: adaptation") and error.count("\n") == 1
    saved = [len(read_psv(f"line{tag}.psv")) for tag in tags]
    assert "cut off" not in line(f"{NUTS} {chains} -mcr").err
    assert [assert_rows_pair_with_draws(tag) for tag in tags] == [count + 60 for count in saved]


def test_mcr_drops_the_rows_that_a_kill_left_without_draws(line):
    line(NUTS)
    draws, table = Path("line.psv"), Path("adaptation.csv")
    draws.write_bytes(draws.read_bytes()[: -16 * 9 - 5])
    table.write_bytes(table.read_bytes()[:-20])
    line(f"{NUTS} -mcr")
    assert assert_rows_pair_with_draws() == 50 + 60


def test_mcr_fills_in_for_rows_that_were_never_written(line):
    line(NUTS)
    line(CHAIN)
    assert not Path("adaptation.csv").exists()  # it was the replaced chain's
    assert "adaptation.csv lacks 100 of the earlier" in line(f"{NUTS} -mcr").err
    table = np.genfromtxt("adaptation.csv", delimiter=",", skip_header=1)
    assert np.isnan(table).all(axis=1).tolist() == [True] * 100 + [False] * 60


def test_a_table_that_is_not_the_chains_is_left_alone(line):
    line(CHAIN)
    shutil.copy("line.tpl", "adaptation.csv")
    line(CHAIN)
    assert Path("adaptation.csv").read_bytes() == Path("line.tpl").read_bytes()


def test_several_chains_replace_the_earlier_ones_together(line, after_first_batch):
    def interrupt():
        raise KeyboardInterrupt

    line(f"{NUTS} --chains 3")
    after_first_batch(interrupt)
    line(f"{NUTS} --chains 3", a=50, code=130)
    draws = np.concatenate([read_psv(f"line{tag}.psv") for tag in ("", ".chain1", ".chain2", ".chain3")])
    assert len(draws) and draws[:, 0].min() > 25


@pytest.mark.parametrize("columns", [1, 3])
def test_mcr_keeps_the_columns_of_a_chain_with_random_effects(command, write_model, columns):
    """Release 0.1.0 saved the fixed effects alone."""
    model = write_model("""
        def parameters(self, declare):
            declare.vector("u", 2, random=True)
            declare.number("mean")
        def objective(self, p, run):
            return 0.5 * np.sum((np.array([1.0, 3.0]) - p.mean - p.u) ** 2 + p.u**2)
    """)
    Path("m.psv").write_bytes(np.int32(columns).tobytes() + np.array([-3.0, -2.0, 7.0])[-columns:].tobytes())
    command("run", model, "-mcmc", 9, "-mcsave", 1, "-nosdmcmc", "-mcr", "-mcmult", 1e-12)
    np.testing.assert_allclose(read_psv("m.psv"), [[-3, -2, 7][-columns:]] * 10, atol=1e-4)
