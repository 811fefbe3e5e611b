"""Faults that ADMB's users have reported, each run through a launcher."""

import math
import shutil
from pathlib import Path

import numpy as np
import pytest

from admbpy.cli.launcher import program_path


def template(parameters, procedure, data="", rest=""):
    def indented(text):
        return "".join(f"  {line.strip()}\n" for line in text.split("|") if line)

    return (
        f"DATA_SECTION\n{indented(data)}PARAMETER_SECTION\n{indented(parameters)}"
        f"  objective_function_value f\nPROCEDURE_SECTION\n{indented(procedure)}{rest}"
    )


def par(name="m"):
    """The objective and the gradient, taken as R's readers take them, and the values."""
    header, *lines = Path(f"{name}.par").read_text().splitlines()
    values = [float(word) for line in lines if not line.startswith("#") for word in line.split()]
    return float(header.split()[10]), float(header.split()[15]), values


def std():
    return [line.split() for line in Path("m.std").read_text().splitlines()[1:]]


def psv(name="m"):
    content = Path(f"{name}.psv").read_bytes()
    return np.frombuffer(content, "<f8", offset=4).reshape(-1, int.from_bytes(content[:4], "little"))


def test_a_dev_vector_is_the_same_in_the_chain_and_in_mceval(build, launch):
    """admb-project/admb#107. ADMB itself samples the vector uncentred."""
    procedure = """f = 0.5 * norm2(d - y); | s = d(1);
        | if (mceval_phase()) cout << setprecision(15) << f << d << endl;"""
    model = build(
        template(
            "init_bounded_dev_vector d(1,3,-10,10) | sdreport_number s", procedure, "init_vector y(1,3)"
        ),
        "1 2 6",
    )
    assert launch(model, "-mcmc 200 -mcsave 1").code == 0
    objective, _, values = par()
    assert objective == pytest.approx(13.5)
    assert values == pytest.approx([-2, -1, 3], abs=1e-5)
    assert [row[3] for row in std()[:3]] == ["8.1653e-01"] * 3

    evaluated, saved = np.loadtxt(launch(model, "-mceval").out.splitlines()), psv()
    assert saved.shape == (200, 3)
    assert len(np.unique(saved[:, 0])) > 10
    assert np.abs(saved.sum(axis=1)).max() < 1e-12
    assert evaluated[:, 1:] == pytest.approx(saved, abs=1e-12)
    assert evaluated[:, 0] == pytest.approx(0.5 * np.sum((saved - [1, 2, 6]) ** 2, axis=1))


def test_the_final_section_runs_after_a_bad_hessian(build, launch):
    """admb-project/admb#164"""
    rest = 'REPORT_SECTION\n  report << a << endl;\nFINAL_SECTION\n  ofstream out("last.txt");\n  out << a << endl;\n'
    outcome = launch(build(template("init_number a | init_number unused", "f = square(a - 2);", rest=rest)))
    assert outcome.code == 0
    assert [float(Path(name).read_text()) for name in ("last.txt", "m.rep")] == pytest.approx([2, 2])
    assert [Path(name).exists() for name in ("m.par", "admodel.hes", "m.std")] == [True, True, False]


def test_one_failed_fit_in_a_series_is_known_and_stops_nothing(build, launch):
    """flr/FLa4a#40"""
    model = build(
        template("init_number a | init_number b", "f = square(a - 1) + w * square(b - 2);", "init_number w")
    )
    seen = []
    for weight in (0.5, 0, 2):
        Path("m.dat").write_text(str(weight))
        outcome = launch(model)
        left = [Path(name).exists() for name in ("m.std", "m.cor", "admodel.cov")]
        seen.append((outcome.code, "FAILED" in outcome.out, float(std()[1][3]) if any(left) else None))
    assert seen == [(0, False, 1.0), (0, True, None), (0, False, 0.5)]


def test_diagnostics_give_names(build, launch):
    """admb-project/admb#262"""
    procedure = (
        "f = square(v(1) - 1) + w * square(v(2)) + square(v(3)); | s(1) = v(1); | s(2) = v(3); | s(3) = 4;"
    )
    model = build(template("init_vector v(1,3) | sdreport_vector s(1,3)", procedure, "init_number w"), "0")
    unused = launch(model)
    assert "v[2]" in next(line for line in unused.out.splitlines() if "NOT IDENTIFIED" in line)
    Path("m.dat").write_text("1")
    constant = launch(model)
    assert "s[3]" in next(line for line in constant.out.splitlines() if "constant" in line)
    assert not [line for line in (unused.out + constant.out).splitlines() if line.startswith("Error")]


def test_an_estimate_on_a_bound_is_named(build, launch):
    """admb-project/admb#221"""
    outcome = launch(build(template("init_bounded_number b(0,10)", "f = 2 * square(b - 2) + 100 * b;")))
    assert 0 <= par()[2][0] < 1e-6
    assert "b (lower bound)" in outcome.out
    assert [len(row) for row in std()] == [4]


@pytest.mark.parametrize(("data", "warned"), [("3#count\n1.5\n", False), ("3#note 7\n1.5\n", True)])
def test_a_comment_may_touch_a_number(build, launch, data, warned):
    """r4ss/r4ss#230. ADMB reads the 7 as data, so skipping it needs a warning."""
    procedure = "f = square(a - n) + square(b - x);"
    outcome = launch(
        build(template("init_number a | init_number b", procedure, "init_int n | init_number x"), data)
    )
    assert par()[2] == pytest.approx([3, 1.5])
    assert ("Warning: m.dat" in outcome.err and "ADMB" in outcome.err) == warned


def test_outputs_keep_their_digits(build, launch):
    """admb-project/admb#29 and #276"""
    launch(build(template("init_number a", "f = 123456.789012345 + square(a - 1);")))
    assert Path("m.par").read_text().split()[10] == "123456.789012345"
    assert std() == [["1", "a", "1.0000e+00", "7.0711e-01"]]
    [variance] = np.frombuffer(Path("admodel.cov").read_bytes(), "<f8", count=1, offset=4)
    assert math.sqrt(variance) == pytest.approx(math.sqrt(0.5), rel=1e-14)


@pytest.mark.parametrize("flags", ["", "-hbf"])
@pytest.mark.parametrize("declared", ["init_number a", "init_bounded_number a(-3,5)"])
def test_hess_step_finishes_a_rough_fit(build, launch, declared, flags):
    """admb-project/admb#200. ADMB differentiates whatever was assigned last."""
    model = build(template(f"{declared} | number later", "f = exp(a) - 2 * a; | later = 5 * a;"))
    launch(model, f"-crit 1e-2 {flags}")
    assert abs(par()[2][0] - math.log(2)) > 1e-7
    assert launch(model, f"-hess_step 1 -binp m.bar {flags}").code == 0
    _, gradient, [a] = par()
    if "bounded" not in declared:
        assert gradient == pytest.approx(abs(math.exp(a) - 2), rel=1e-3, abs=2e-11)
    assert launch(model, f"-hess_step -binp m.bar {flags}").code == 0
    # Without -hbf, ADMB's barrier at the bounds moves the minimum a little.
    assert par()[2][0] == pytest.approx(
        math.log(2), abs=1e-5 if "bounded" in declared and not flags else 1e-9
    )
    assert par()[1] < 1e-11


def test_outputs_follow_the_name_of_the_executable(build, launch, folder):
    """nmfs-ost/ss3-source-code#319"""
    procedure = "f = 0.5 * square(a - y); | s = a; | if (mceval_phase()) cout << a << endl;"
    renamed = program_path(folder, "m2")
    shutil.copy(
        build(template("init_number a | sdreport_number s", procedure, "init_number y"), "1"), renamed
    )
    Path("m2.dat").write_text("50")
    assert launch(renamed, "-mcmc 100 -mcsave 10").code == 0
    assert par("m2")[2] == pytest.approx([50])
    assert np.loadtxt(launch(renamed, "-mceval").out.splitlines()) == pytest.approx(psv("m2")[:, 0], rel=1e-5)
    assert not [suffix for suffix in ("par", "std", "psv", "hst") if Path(f"m.{suffix}").exists()]


def test_a_model_that_names_its_data_file_needs_no_other(build, launch):
    """ss3sim/ss3sim#59"""
    data = '!! ad_comm::change_datafile_name("own.txt"); | init_number y'
    Path("own.txt").write_text("4")
    outcome = launch(build(template("init_number a", "f = square(a - y);", data), None))
    assert (outcome.code, outcome.err, par()[2]) == (0, "", pytest.approx([4]))
    assert "m.dat" not in outcome.out


@pytest.mark.parametrize("fit_flags", ["-hbf 1", ""])
def test_the_nuts_command_of_adnuts(build, launch, fit_flags):
    """pacific-hake/hake-assessment#879 and nmfs-ost/ss3-source-code#592. ADMB needs the fit to have -hbf."""
    model = build(
        template("init_number a | init_bounded_number b(0,10)", "f = square(a - 1) + 2 * square(b - 4);")
    )
    launch(model, fit_flags)
    Path("init.pin").write_text("1\n4\n")
    flags = "-nox -noest -nohess -maxfn 0 -phase 1000 -nuts -mcmc 300 -warmup 100 -chain 1 -mcseed 7"
    outcome = launch(model, f"./m {flags} -max_treedepth 12 -adapt_delta 0.8 -adapt_mass -mcpin init.pin")
    assert outcome.code == 0
    assert "ignored" not in outcome.err
    adaptation = Path("adaptation.csv").read_text().splitlines()
    assert adaptation[0] == "accept_stat__,stepsize__,treedepth__,n_leapfrog__,divergent__,energy__,lp__"
    unbounded, draws = np.loadtxt("unbounded.csv", delimiter=","), psv()
    assert (len(adaptation) - 1, unbounded.shape, draws.shape) == (300, (300, 2), (300, 2))
    assert draws[:, 1] == pytest.approx(10 / (1 + np.exp(-unbounded[:, 1])), rel=1e-4)
    assert draws[100:].mean(axis=0) == pytest.approx([1, 4], abs=0.25)


def test_posfun_adds_to_its_penalty(build, launch):
    """kaskr/adcomp#7"""
    call = "y = posfun(a - 1, 0.001, pen);"
    procedure = f"pen = 0; | {call} | once = pen; | {call} | f = square(a);"
    rest = 'REPORT_SECTION\n  report << setprecision(14) << y << " " << once << " " << pen << endl;\n'
    launch(build(template("init_number a | number pen | number once | number y", procedure, rest=rest)))
    assert np.loadtxt("m.rep") == pytest.approx([0.001 / 1002, 0.01002001, 0.02004002], rel=1e-12)


@pytest.mark.parametrize("start", [-1, 0.002, 3])
@pytest.mark.parametrize("target", [-2, 2])
def test_posfun_has_the_right_gradient_from_either_side(build, launch, start, target):
    """kaskr/adcomp#7. The lower branch would divide by zero at the start 0.002."""
    from scipy.optimize import brentq

    procedure = "pen = 0; | f = posfun(a, 0.001, pen); | f += pen + square(a - t);"
    model = build(template("init_number a | number pen", procedure, "init_number t"), str(target))
    Path("m.pin").write_text(str(start))
    assert "Verdict: ok" in launch(model, "-dd").out

    def slope_below(a):
        return 1 / (2 - a / 0.001) ** 2 + 0.02 * (a - 0.001) + 2 * (a - target)

    a = target - 0.5 if target > 0 else brentq(slope_below, -5, -1, xtol=1e-14)
    value = a if target > 0 else 0.001 / (2 - a / 0.001) + 0.01 * (a - 0.001) ** 2
    assert (par()[0], par()[2][0]) == pytest.approx((value + (a - target) ** 2, a), abs=1e-9)
