"""Random effects from the command line, in templates, and in the bundled Yukon variant."""

import subprocess
import sys

import numpy as np
import pytest
from numpy.testing import assert_allclose

import admbpy
from admbpy.files.admodel import read_cov
from admbpy.files.par import read_par
from admbpy.files.std import read_cor, read_std
from admbpy.inference.objective import Objective

Y = np.array([1.2, -0.4, 2.5, 0.3, -1.1, 0.9])
DATA = "6 " + " ".join(map(str, Y)) + "\n"
HEAD = """
DATA_SECTION
  init_int n
  init_vector y(1,n)
PARAMETER_SECTION
  init_number mu
  init_bounded_number ls(-3,3,2)
  {effects}
  sdreport_number e
  objective_function_value f
"""
SEPARABLE = """
PROCEDURE_SECTION
  for (int i=1;i<=n;i++) one(i,{effect},mu,ls);
  {more}
SEPARABLE_FUNCTION void one(int i, const dvariable& ui, const dvariable& mu, const dvariable& ls)
  f += {weight}*(ls+0.5*square(ui/exp(ls))+0.5*square((y(i)-mu-ui)/0.5));
"""


@pytest.fixture
def template(folder):
    def write(effects, effect="u(i)", more="if (sd_phase()) e=u(1);", weight="1", body=SEPARABLE):
        text = (HEAD + body).format(effects=effects, effect=effect, more=more, weight=weight)
        (folder / "m.tpl").write_text(text)
        (folder / "m.dat").write_text(DATA)
        return "m.tpl"

    return write


def closed_form(y):
    """The objective of SEPARABLE, which leaves out its densities' constants."""
    return len(y) * (0.5 * np.log(y.var()) + 0.5 - np.log(0.5) - 0.5 * np.log(2 * np.pi))


@pytest.mark.parametrize(
    "declaration",
    [
        {"effects": "random_effects_vector u(1,n,2)"},
        {"effects": "random_effects_bounded_vector u(1,n,-3,5)"},
        {"effects": "random_effects_matrix u(1,3,1,2,2)", "effect": "u((i+1)/2,2-i%2)", "more": "e=u(1,1);"},
    ],
)
def test_a_template_gives_admbs_files(command, template, declaration):
    outcome = command("run", template(**declaration), "-noinit", "-shess")
    assert (outcome.code, outcome.err) == (0, "")
    assert "random effects    6" in outcome.out
    par, std = read_par("m.par"), read_std("m.std")
    assert par.n_parameters == len(read_cov().slope) == 2
    assert par.objective == pytest.approx(closed_form(Y), abs=1e-10)
    assert par.objective == pytest.approx(2.52077213194463, abs=1e-9)  # ADMB 13.2, as are the SDs below
    assert_allclose(np.ravel(par.values["u"]), (Y - Y.mean()) * (1 - 0.25 / Y.var()), atol=1e-8)
    assert list(std["name"]) == ["mu", "ls", *"uuuuuu", "e"]
    assert_allclose(std["sd"][:4], [0.47239, 0.35495, 0.59644, 0.60160], rtol=3e-4)
    assert read_cor("m.cor").correlation[2, 8] == 1


def test_a_term_outside_the_separable_functions_counts(command, template):
    """ADMB drops it. The figure is ADMB's with the term in a separable function of its own."""
    command("run", template("random_effects_vector u(1,n)", more="f += 2*square(mu-1); e=mu;"))
    assert read_par("m.par").objective == pytest.approx(2.71772899040617, abs=1e-9)


def test_multinomial_weights(command, template, folder):
    name = template("random_effects_vector u(1,n,2)\n  !! set_multinomial_weights(w);", weight="w(i)")
    text = (folder / name).read_text()
    (folder / name).write_text(text.replace("PARAMETER_SECTION", "  init_vector w(1,n)\nPARAMETER_SECTION"))
    (folder / "m.dat").write_text(DATA + "3 1 2 7 1 4\n")
    assert command("run", name).code == 0
    assert read_par("m.par").objective == pytest.approx(
        closed_form(np.repeat(Y, [3, 1, 2, 7, 1, 4])), abs=1e-9
    )


def test_normal_prior(command, template):
    body = """
PROCEDURE_SECTION
  for (int i=1;i<=n;i++) one(i,u(i),mu);
  e=mu;
SEPARABLE_FUNCTION void one(int i, const dvariable& ui, const dvariable& mu)
  f += 0.5*square((y(i)-mu-ui)/0.5);
NORMAL_PRIOR_FUNCTION void get_M(const dvariable& ls)
  dvar_matrix C(1,n,1,n);
  for (int i=1;i<=n;i++) for (int j=1;j<=n;j++) C(i,j)=exp(2*ls-fabs(double(i-j)));
  M=C;
FUNCTION void evaluate_M(void)
  get_M(ls);
"""
    assert (
        command("run", template("random_effects_vector u(1,n,2)\n  normal_prior M(u);", body=body)).code == 0
    )
    par = read_par("m.par")
    lags = np.abs(np.arange(6) - np.arange(6)[:, None])
    covariance, errors = np.exp(2 * par.values["ls"] - lags) + 0.25 * np.eye(6), Y - par.values["mu"]
    exact = 0.5 * np.linalg.slogdet(covariance / 0.25)[1] + 0.5 * errors @ np.linalg.solve(covariance, errors)
    assert par.objective == pytest.approx(exact - 3 * np.log(2 * np.pi), abs=1e-9)


def test_evaluating_without_a_fit_still_finds_the_effects(command, template, folder):
    name = template("random_effects_vector u(1,n,2)")
    (folder / "m.pin").write_text(f"{Y.mean()} {0.5 * np.log(Y.var() - 0.25)} 9 9 9 9 9 9\n")
    command("run", name, "-maxfn", "0", "-phase", "2", "-nohess")
    assert read_par("m.par").objective == pytest.approx(closed_form(Y), abs=1e-10)


@pytest.mark.parametrize("flag", ["-gh", "-is"])
def test_other_approximations_are_refused(command, template, flag):
    outcome = command("run", template("random_effects_vector u(1,n)"), flag, "10")
    assert outcome.code == 1 and flag in outcome.err


def test_random_on_the_command_line(command, write_model, folder):
    name = write_model("""
        def data(self, read):
            self.y = read.vector("y", read.integer("n"))
        def parameters(self, declare):
            declare.vector("u", len(self.y)), declare.number("mu"), declare.number("ls")
        def objective(self, p, run):
            return np.sum(p.ls + 0.5 * (p.u / np.exp(p.ls)) ** 2 + 2 * (self.y - p.mu - p.u) ** 2)
    """)
    (folder / "m.dat").write_text(DATA)
    assert command("run", name, "--random", "u").code == 0
    assert read_par("m.par").objective == pytest.approx(closed_form(Y), abs=1e-10)
    assert list(read_std("m.std")["name"]) == ["mu", "ls", *"uuuuuu"]
    assert "no parameter v" in command("run", name, "--random", "v").err


def test_other_fits_do_not_import_this_code():
    script = (
        "import sys, admbpy; admbpy.fit('kuskokwim_chinook', maxfn=3, hessian=False); print(*sys.modules)"
    )
    modules = subprocess.run(
        [sys.executable, "-c", script], capture_output=True, text=True, check=True
    ).stdout
    assert "admbpy.inference.fitting" in modules
    assert not any(name in modules for name in ("laplace.", "tape.sparse"))


def test_yukon_variant():
    fit = admbpy.fit("yukon_summer_chum_random")
    assert fit.verdict.ok and not fit.verdict.notes
    assert (fit.verdict.n_parameters, fit.verdict.n_effects) == (31, 80)

    # The same value and SDs from the joint objective's dense Hessian, which shares none of the sparse code.
    joint = Objective(fit.problem, fit.values, fit.phase)
    random = fit.problem.layout.random[joint.active]
    hessian = joint.function.hessian(joint.start)
    inner = hessian[np.ix_(random, random)]
    value = joint.evaluate(joint.start).objective + 0.5 * np.linalg.slogdet(inner / (2 * np.pi))[1]
    assert fit.objective == pytest.approx(value, abs=1e-7)
    moves = np.linalg.solve(inner, hessian[np.ix_(random, ~random)])
    covariance = np.linalg.inv(inner) + moves @ fit.curvature.inverse @ moves.T
    assert_allclose(fit.effects["sd"], np.sqrt(np.diag(covariance)), rtol=1e-6)

    # The figures in docs/random-effects.md.
    assert_allclose(fit.derived["estimate"][-3:], [0.4997, 0.06545, 861_927], rtol=1e-4)
