"""Each flag that ADMB acts on works, or is refused before anything is written."""

from pathlib import Path

import numpy as np
import pytest

from admbpy.driver.flag_table import REFUSED, SYNONYMS, VALUE_OF
from admbpy.driver.flags import Flags
from admbpy.files import read_eva

# Every flag that a model built by ADMB 13.2 looks for on its command line.
ADMB_FLAGS = """
--help --version -? -adapt_delta -adapt_init_buffer -adapt_mass -adapt_mass_dense -adapt_term_buffer -adapt_window
-ainp -ams -anti -binp -bw -cbs -chain -chkder -crit -cross -dbg -dd -ddnr -dfn -display -duration -eigvec -epsmult
-est -exec -fntrap -fsize -gbs -gdb -gh -gui -hbf -help -hess_step -hess_step_tol -hmc -hpts -hsize -ht -hybrid
-hyeps -hynstep -icrit -ieigvec -iiprint -ilmn -imaxfn -ind -info -iprint -is -isb -isdiag -isf -iso -l1 -l2 -l3
-lapqd -lmn -lmn2 -lprof -master -max_treedepth -maxfn -maxph -mcdiag -mcec -mceval -mcgrope -mcmc -mcmc2 -mcmult
-mcnoscale -mcpin -mcprobe -mcr -mcrb -mcsave -mcscale -mcscov -mcseed -mcu -mdl -mip -mm -mno -ndb -ndi -ndv
-neldmead -newht -nl1 -noatlas -nochol -noest -nohess -noinit -noreders -nosdmcmc -nox -nr -nrcrit -nrdbg -nuts
-nutsdiagnostic -nwarmup -phase -phe -pis -prsave -pvmtime -refresh -rwm -scon -sdonly -shess -simplex -slave
-slaveargs -slavedir -sob -sp -spexit -spmin -td32 -time -ttr -uhess -verbose_adapt_mass -verbose_find_epsilon
-version -warmup -wd
"""


def test_every_flag_of_admb_has_one_meaning():
    assert set(ADMB_FLAGS.split()) - {*VALUE_OF, *SYNONYMS, *REFUSED} == set()
    assert VALUE_OF.keys() & REFUSED.keys() == set()


@pytest.mark.parametrize(
    ("flags", "message"),
    [
        ("-wd other", "-wd asks for a second working folder"),
        ("-mcmc 100 -hmc", "use -nuts"),
        ("-neldmead", "-neldmead asks for"),
        ("-mcmc -mcprobe 0.5", "under 0.5"),
        ("-mcmc -mcrb 0", "-mcrb 0"),
        ("-mcmc 0", "-mcmc 0"),
        ("-mcmc -mcsave -1", "-mcsave -1"),
        ("-nuts -duration soon", "-duration soon"),
        ("-lprof -nohess", "-lprof needs"),
        ("-iprint x", "-iprint x"),
        ("-display 1,2", "one number"),
        ("-hess_step 0", "-hess_step 0"),
        ("--engine steam", "no engine 'steam'"),
    ],
)
def test_a_refusal_comes_before_the_template_opens_its_own_files(line, outputs, flags, message):
    assert message in line(flags, code=1).err
    assert outputs() == {}


@pytest.mark.parametrize(
    ("flags", "message"),
    [
        ("-mcmc -mcpin nowhere", "nowhere: no such file"),
        ("-mcmc -mcpin line.dat", "has 4 values"),
        ("-mcmc -mcr", "no chain to continue"),
        ("-nohess -mcmc", "there is no admodel.cov"),
    ],
)
def test_a_chain_that_lacks_its_inputs_is_refused_before_the_fit(line, outputs, flags, message):
    assert message in line(flags, code=1).err
    assert outputs().keys() == {"notes.txt"}


def test_mcpin_may_name_the_par_that_the_run_writes(line):
    assert "holds 5 draws" in line("-mcmc 5 -mcsave 1 -mcpin line.par").out


def test_prsave_gives_the_best_parameters_at_each_step(line):
    line("-lprof -prsave")
    lines = Path("s.pvl").read_text().splitlines()
    steps = [int(text.removeprefix("#Step ")) for text in lines[::3]]
    sigmas = np.array([float(text.removeprefix("#num sigmas ")) for text in lines[1::3]])
    assert steps == list(range(steps[0], steps[-1] + 1)) and sigmas[steps.index(0)] == 0 > sigmas[0] + 3
    # In a regression they move in proportion to their covariance with the quantity, here a + b.
    with_sum = np.linalg.inv([[4, 10], [10, 30]]).sum(axis=1)
    expected = np.outer(sigmas, with_sum / np.sqrt(with_sum.sum())) + np.array([1, 2])
    np.testing.assert_allclose(np.loadtxt("s.pvl"), expected, atol=1e-4)
    line("-lprof")
    assert not Path("s.pvl").exists()


def test_an_include_folder_may_be_joined_to_its_flag(folder):
    (folder / "headers").mkdir()
    assert Flags(["-Iheaders", "-I", "more", "-Init"]).texts("-I") == ["headers", "more"]


def test_info_runs_nothing(line, outputs):
    assert "Fournier" in line("-info").out and outputs() == {}


def test_eigvec_gives_admbs_rows(command, folder):
    command("run", Path(__file__).parents[1] / "inference/sampling/admb/pair.tpl", "-eigvec")
    lines = (folder / "pair.eva").read_text().splitlines()
    rows = [np.array(line.split(), dtype=float) for line in lines[2:] if "choleski" not in line]
    from_admb = [
        *([3.933400257, 1505.507256], [0.9916180963, 0.1292035255], [0.1292035255, 0.9916180963]),
        *([3.933400257, 1], [1505.507256, 1], [1, 0], [0.9284766909, 0.3713906764], [1], [2.5, 1]),
    ]
    for ours, theirs in zip(rows, from_admb, strict=True):
        assert np.abs(ours) == pytest.approx(theirs, rel=1e-6)
    assert rows[1] @ rows[2] == pytest.approx(0, abs=1e-9)
    assert read_eva("pair.eva") == pytest.approx(from_admb[0], rel=1e-6)
