"""The samplers' flags and files."""

import io
import os
import shutil
import signal
import subprocess
import sys
import time
import tracemalloc
from pathlib import Path

import numpy as np
import pytest
from scipy import stats

import admbpy
from admbpy.driver.chain_files import ChainFiles
from admbpy.files import read_hst, read_psv
from admbpy.inference.sampling.metropolis import weakened

ADMB = Path(__file__).parent / "admb"
ADNUTS_NUTS = "./pair -nox -noest -nohess -maxfn 0 -phase 1000 -nuts -mcmc 300 -warmup 150 -chain 2 -mcseed 5"
ADNUTS_RWM = (
    "-nox -nohess -maxfn 0 -phase 1000 -rwm -mcmc 2000 -mcscale 1000 -chain 1 -mcsave 10 -refresh 100"
)


@pytest.fixture
def pair(command, folder):
    shutil.copy(ADMB / "pair.tpl", folder)

    def run(flags="", code=0):
        outcome = command("run", "pair.tpl", *flags.split())
        assert outcome.code == code, outcome.err
        return outcome

    return run


def objective(draws):
    a, b = draws.T
    return 0.5 * ((a - 2) / 0.5) ** 2 + 0.5 * ((b - a + 1) / 0.2) ** 2


def test_the_saving_rule_and_the_seed(pair, folder):
    assert "No draws were saved" in pair("-mcmc 500").out and not (folder / "pair.psv").exists()
    pair("-mcmc 1001 -mcsave 1")
    every = read_psv("pair.psv")
    pair("-mcmc 1001 -mcsave 1e2 -mcseed 36519")
    assert len(every) == 1001 and np.array_equal(read_psv("pair.psv"), every[::100])
    pair("-mcmc 1001 -mcsave 1 -mcseed 2")
    assert not np.array_equal(read_psv("pair.psv")[-1], every[-1])


def test_the_proposal_has_admbs_covariance(pair):
    pair("-mcmc 20000 -mcsave 1 -mcnoscale -mcmult 1e-6")  # so small that nearly every step is taken
    draws = read_psv("pair.psv")
    assert draws[0] == pytest.approx([2, 1], abs=0.01)
    expected = 1e-6 * 2.4 / np.sqrt(2) * np.array([[0.25, 0.25], [0.25, 0.29]])
    np.testing.assert_allclose(np.cov(np.diff(draws, axis=0).T), expected, rtol=0.05)


@pytest.mark.parametrize(
    ("flags", "scale"),
    [
        ("-mcmult 1e-12", 2**12),
        ("-mcmult 1e-12 -mcscale 601", 4),
        ("-mcmult 1e-12 -mcnoscale", 1),
        ("-mcmult 1e4 -mcscale 202", 0.2),
    ],
)
def test_the_scale_adapts_every_200_iterations(pair, flags, scale):
    pair(f"-mcmc 3000 {flags}")
    assert read_hst("pair.hst").scale == scale


def test_mcrb_keeps_variances_and_weakens_correlation():
    factor = weakened(np.array([[2.0, 0.0], [-4.0, 1.0]]), 5)
    np.testing.assert_allclose(factor, [[2, 0], np.array([-2, 1]) * np.sqrt(17 / 5)])


def test_the_histograms_have_admbs_layout_and_the_right_density(pair):
    pair("-mcmc 100000")
    ours, theirs = read_hst("pair.hst"), read_hst(ADMB / "pair.hst")
    labels = [
        [line for line in Path(p).read_text().split("\n") if "#" in line]
        for p in ("pair.hst", ADMB / "pair.hst")
    ]
    assert labels[0] == labels[1] and (ours.iterations, ours.seed) == (100_000, theirs.seed)
    np.testing.assert_allclose(ours.bin_widths / ours.sd, theirs.bin_widths / theirs.sd, rtol=1e-4)
    values, density = ours.histograms["both[1]"].T
    np.testing.assert_allclose(density, stats.norm(2, 0.5).pdf(values), atol=0.09)
    assert density.sum() * ours.bin_widths[2] == pytest.approx(1, abs=1e-4) and density[0] == density[-1] == 0


def test_mcr_continues_from_the_last_state_with_new_random_numbers(pair):
    pair("-mcmc 3000 -mcsave 1 -mcmult 1e-12")
    first, earlier = read_psv("pair.psv"), read_hst("pair.hst")
    assert np.array_equal(earlier.state, first[-1])
    assert "holds 4,000 draws" in pair("-noest -mcmc 1000 -mcsave 1 -mcmult 1e-12 -mcr").out
    draws, later = read_psv("pair.psv"), read_hst("pair.hst")
    assert np.array_equal(draws[:3000], first) and np.abs(draws[3000] - first[-1]).max() < 0.02
    assert (later.iterations, later.scale) == (4000, earlier.scale)
    assert later.histograms["exp_b"][:, 1].sum() * later.bin_widths[1] == pytest.approx(1, abs=1e-4)
    assert abs(np.corrcoef(np.diff(draws[:200, 0]), np.diff(draws[3000:3200, 0]))[0, 1]) < 0.4


def test_mcr_continues_admbs_own_histograms(pair, folder):
    shutil.copy(ADMB / "pair.hst", folder)
    pair("-mcmc 1000 -mcr")
    later = read_hst("pair.hst")
    assert later.iterations == 4000 and np.array_equal(later.means, read_hst(ADMB / "pair.hst").means)
    assert later.histograms["both[2]"][:, 1].sum() * later.bin_widths[3] == pytest.approx(1, abs=1e-3)


def test_mcpin_takes_the_sampled_values_or_a_whole_par(command, write_model, folder):
    model = write_model("""
        def parameters(self, declare):
            declare.fixed("k", 9.0)
            declare.vector("x", 2)
        def objective(self, p, run):
            return np.sum(p.x**2)
    """)
    flags = ["run", model, "-mcmc", 1, "-mcsave", 1, "-nosdmcmc", "-mcmult", 1e-20, "-mcpin", "start"]
    for text in ("3\n4\n", "# k:\n9\n# x:\n 3 4\n"):
        (folder / "start").write_text(text)
        command(*flags)
        assert read_psv("m.psv")[0] == pytest.approx([3, 4])
    (folder / "start").write_text("3")
    assert "start: has 1 values, but the chain samples 2" in command(*flags).err
    assert (
        "needs an sdreport" in command("run", model, "-mcmc", 50, "-mcsave", 1).err
        and len(read_psv("m.psv")) == 1
    )


@pytest.mark.parametrize("fit_flags", ["-hbf", ""])
def test_adnuts_nuts_command(pair, fit_flags):
    pair(fit_flags)
    pair(f"{ADNUTS_NUTS} -max_treedepth 12 -adapt_delta 0.8 -adapt_mass -duration 5")
    draws, unbounded = read_psv("pair.psv"), np.loadtxt("unbounded.csv", delimiter=",")
    table = np.genfromtxt("adaptation.csv", delimiter=",", names=True)
    assert (
        ",".join(table.dtype.names)
        == "accept_stat__,stepsize__,treedepth__,n_leapfrog__,divergent__,energy__,lp__"
    )
    assert len(draws) == len(unbounded) == len(table) == 300
    share = 1 / (1 + np.exp(-unbounded[:, 1]))
    np.testing.assert_allclose(10 * share - 5, draws[:, 1], atol=1e-7)
    np.testing.assert_allclose(table["lp__"], np.log(10 * share * (1 - share)) - objective(draws), atol=1e-7)
    assert np.all(table["energy__"] > -table["lp__"]) and len(set(table["stepsize__"][150:])) == 1


def test_nuts_tuning_flags(pair):
    outcome = pair("-nuts -mcmc 100 -hyeps 0.001 -max_treedepth 3")
    table = np.genfromtxt("adaptation.csv", delimiter=",", names=True)
    assert set(table["stepsize__"]) == {0.001} and set(table["n_leapfrog__"]) == {7}
    assert "100.0% at the deepest tree" in outcome.out and "NOT MIXED" in outcome.out
    warned = " ".join(pair("-nuts -mcmc 100 -hyeps 500 -mcsave 7").err.split())
    assert "50 iterations after warm-up diverged, which is 100% of them" in warned and "DO NOT RELY" in warned


def test_adnuts_rwm_command_starts_at_the_earlier_estimate(pair):
    pair()
    pair(f"{ADNUTS_RWM} -mcmult 1e-6")
    draws = read_psv("pair.psv")
    assert draws.shape == (200, 2) and draws[0] == pytest.approx([2, 1], abs=0.01)
    assert Path("rwm_lp.txt").read_text().startswith("log-posterior\n")
    np.testing.assert_allclose(np.loadtxt("rwm_lp.txt", skiprows=1), -objective(draws), rtol=1e-8)
    np.testing.assert_allclose(
        5 * np.sin(np.loadtxt("unbounded.csv", delimiter=",")[:, 1] * np.pi / 2), draws[:, 1]
    )


@pytest.mark.parametrize(("flags", "warmup"), [("-nuts -mcmc 200", 100), ("-mcmc 6000 -mcsave 7", 358)])
def test_several_chains_are_the_single_chains_pooled_without_warmup(pair, flags, warmup):
    pair(f"{flags} --chains 3")
    chains, pooled = [read_psv(f"pair.chain{k}.psv") for k in (1, 2, 3)], read_psv("pair.psv")
    assert np.array_equal(pooled, np.concatenate([chain[warmup:] for chain in chains]))
    pair(f"{flags} --chains 3 -mcr")
    added = [read_psv(f"pair.chain{k}.psv")[len(chains[0]) :] for k in (1, 2, 3)]
    assert len(added[0]) == len(chains[0]) and np.array_equal(
        read_psv("pair.psv"), np.concatenate([pooled, *added])
    )
    pair(f"{flags} -chain 3")
    assert np.array_equal(read_psv("pair.psv"), chains[2])


def test_mcr_starts_a_chain_that_was_stopped_before_its_first_draw(pair):
    pair("-nuts -mcmc 40 --chains 1")
    pair("-nuts -mcmc 30 -warmup 20 --chains 2 -mcr")
    assert [len(read_psv(f"pair{tag}.psv")) for tag in (".chain1", ".chain2", "")] == [70, 30, 80]


def test_duration_ends_a_chain_with_its_files_in_step(pair):
    assert "-duration ended the sampling" in pair("-nuts -mcmc 1e9 -warmup 100 -duration 0.001").out
    assert (
        len(read_psv("pair.psv")) == len(np.loadtxt("adaptation.csv", delimiter=",", skiprows=1, ndmin=2)) > 0
    )


def test_mceval_sees_the_very_points_that_the_chain_visited(command, folder):
    (folder / "dev.tpl").write_text("""
DATA_SECTION
PARAMETER_SECTION
  init_bounded_dev_vector d(1,3,-10,10)
  objective_function_value f
PROCEDURE_SECTION
  f = 0.5 * (square(d(1) - 1) + square(d(2) - 2) + square(d(3) - 6));
  if (mceval_phase()) cout << setprecision(15) << f << " " << sum(d) << " " << sd_phase() << d << endl;
FINAL_SECTION
  if (!mceval_phase()) cout << "# final" << endl;
""")
    command("run", "dev.tpl", "-mcmc", 200, "-mcsave", 1, "-nosdmcmc")
    draws, par = read_psv("dev.psv"), (folder / "dev.par").stat().st_mtime_ns
    outcome = command("run", "dev.tpl", "-mceval")
    table = np.loadtxt(io.StringIO(outcome.out))
    np.testing.assert_allclose(table[:, 3:], draws, atol=1e-12)
    np.testing.assert_allclose(table[:, 0], 0.5 * ((draws - [1, 2, 6]) ** 2).sum(axis=1))
    assert np.abs(table[:, 1:3]).max() < 1e-12 and len(np.unique(table[:, 0])) > 20
    assert outcome.out.endswith("# final\n") and (folder / "dev.par").stat().st_mtime_ns == par


@pytest.mark.parametrize("also", ["", "if run.mceval_phase: print('#')"])
def test_write_draw_gets_each_draws_own_values(command, write_model, also):
    model = write_model(f"""
        def parameters(self, declare):
            declare.fixed("k", 3.0)
            declare.number("x")
        def objective(self, p, run):
            run.sdreport("pair", [p.k * p.x, p.x if p.x > 0 else 0.0])
            {also}
            return p.x**2
        def write_draw(self, p, run):
            print(p.x, *run.derived["pair"].values)
    """)
    command("run", model, "-mcmc", 100, "-mcsave", 2)
    x, out = read_psv("m.psv")[:, 0], command("run", model, "-mceval").out
    np.testing.assert_allclose(np.loadtxt(io.StringIO(out)).T, [x, 3 * x, np.maximum(x, 0)])
    assert out.count("#") == (50 if also else 0)


@pytest.mark.parametrize(("flag", "columns"), [("-mcmc", 3), ("-mcmc2", 3), ("-nuts -mcmc", 1)])
def test_random_effects_are_sampled_only_by_mcmc2(command, write_model, flag, columns):
    model = write_model("""
        def parameters(self, declare):
            declare.number("mean")
            declare.vector("u", 2, random=True)
        def objective(self, p, run):
            if run.mceval_phase:
                print(p.mean, *p.u)
            return 0.5 * np.sum((np.array([1.0, 3.0]) - p.mean - p.u) ** 2 + p.u**2)
    """)
    assert command("run", model, *flag.split(), 100, "-mcsave", 2, "-nosdmcmc").code == 0
    draws, seen = read_psv("m.psv"), np.loadtxt(io.StringIO(command("run", model, "-mceval").out))
    assert draws.shape == (50, columns)
    np.testing.assert_allclose(seen[:, :columns], draws, atol=1e-7)
    assert np.allclose(seen[:, 1:], ([1, 3] - seen[:, :1]) / 2, atol=1e-7) == (flag != "-mcmc2")  # the modes


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (None, "no such file"),
        (b"", "is empty"),
        (b"1.5 2.5\n", "is not a .psv file"),
        (b"\2\0\0\0", "holds no draws"),
        (b"\2\0\0\0" + bytes(40), "cut off part of the way through draw 3"),
        (b"\3\0\0\0" + bytes(48), "holds draws of 3 parameters, but pair estimates 2"),
        (b"\2\0\0\0" + np.array([0, 0, 0, 6.0]).tobytes(), "draw 2: b is 6, which is not within its bounds"),
        (b"\2\0\0\0" + np.array([np.nan, 0]).tobytes(), "draw 1: a is nan"),
    ],
    ids=range(8),
)
def test_a_bad_psv_is_explained(pair, folder, content, message):
    if content is not None:
        (folder / "pair.psv").write_bytes(content)
    outcome = pair("-mceval", code=1)
    assert "Error: pair.psv" in outcome.err and message in outcome.err


@pytest.mark.parametrize(
    ("flags", "message"),
    [
        ("-mcmc 0", "-mcmc 0"),
        ("-mcmc -mcrb 10", "from 1 to 9"),
        ("-mcmc -mcmult 0", "over 0"),
        ("-mcmc -mcprobe 0.5", "under 0.5"),
        ("-mcmc -mcpin nowhere", "nowhere: no such file"),
        ("-nuts -rwm", "give one"),
        ("-nuts -mcmc 10 -warmup 11", "more than the chain's 10"),
        ("-nuts -adapt_delta 1", "under 1"),
        ("-nuts --chains 0", "at least 1"),
        ("-noest -mcmc", "there is no admodel.cov"),
        ("-mcmc -mcr --chains 2", "no chain to continue"),
    ],
)
def test_bad_flags_leave_the_saved_chain_alone(pair, folder, flags, message):
    (folder / "pair.psv").write_bytes(saved := b"\2\0\0\0" + bytes(32))
    assert message in pair(f"{flags} -mcsave 1", code=1).err
    assert (folder / "pair.psv").read_bytes() == saved


def test_a_hst_file_that_is_cut_off(folder):
    text = (ADMB / "pair.hst").read_text()
    for length in (0, 60, len(text) // 2, len(text) - 30):
        (folder / "cut.hst").write_text(text[:length])
        with pytest.raises(admbpy.InputError, match=r"cut\.hst"):
            read_hst("cut.hst")


@pytest.mark.parametrize("flags", ["-mcmc 1e9 -mcsave 10", "-nuts -mcmc 1e9 -warmup 20 --chains 2"])
def test_ctrl_c_leaves_a_chain_to_continue(pair, monkeypatch, flags):
    take = ChainFiles.take

    def interrupt(self, chain, batch, is_last):
        take(self, chain, batch, is_last)
        if batch.done > 100:
            raise KeyboardInterrupt

    with monkeypatch.context() as patch:
        patch.setattr(ChainFiles, "take", interrupt)
        pair(flags, code=130)
    saved = read_psv("pair.psv")
    pair(f"-mcmc 100 {flags} -mcr")
    assert 0 < len(saved) < len(read_psv("pair.psv")) and np.array_equal(
        read_psv("pair.psv")[: len(saved)], saved
    )


def test_a_kill_leaves_a_chain_to_continue(pair, folder):
    arguments = [sys.executable, "-m", "admbpy.run", "pair.tpl", "-mcmc", "1e12", "-mcsave", "1000"]
    environment = {**os.environ, "PYTHONPATH": str(Path(admbpy.__file__).parents[1])}
    with subprocess.Popen(arguments, stdout=subprocess.DEVNULL, env=environment) as process:
        try:
            while process.poll() is None and not (folder / "pair.hst").exists():
                time.sleep(0.05)
        finally:
            process.send_signal(signal.SIGTERM)
    saved = read_psv("pair.psv")
    with open("pair.psv", "ab") as stream:  # as if the kill had come in the middle of a write
        stream.write(bytes(11))
    assert "cut off, and is dropped" in pair("-mcmc 3000 -mcsave 1000 -mcr").err
    assert len(saved) and np.array_equal(read_psv("pair.psv")[:-3], saved)


def test_memory_does_not_grow_with_the_chain(command, write_model):
    model = write_model("""
        def parameters(self, declare):
            declare.vector("x", 10)
        def objective(self, p, run):
            return np.sum(p.x**2)
    """)
    command("run", model, "-mcmc", 100, "-nosdmcmc")
    tracemalloc.start()
    try:
        command("run", model, "-mcmc", 400_000, "-mcsave", 1, "-nosdmcmc")
        peak = tracemalloc.get_traced_memory()[1]
    finally:
        tracemalloc.stop()
    assert peak < 0.5 * os.path.getsize("m.psv")


def test_progress_is_shown_on_a_terminal_only(pair, monkeypatch):
    assert "Sampling" not in pair("-mcmc 1000").err
    monkeypatch.setattr(type(sys.stderr), "isatty", lambda self: True)
    outcome = pair("-mcmc 1000")
    assert "Sampling" in outcome.err and "Sampling" not in outcome.out
