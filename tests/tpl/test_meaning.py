"""Small templates print what they print under ADMB 13.2."""

import shutil
from pathlib import Path

import numpy as np
import pytest

import admbpy
from admbpy.api import prepare
from admbpy.files.par import read_par
from admbpy.model.definition import Run
from admbpy.tpl.runtime.language import single

MEANING = Path(__file__).with_name("meaning")


def lay_out(name, folder):
    for file in MEANING.glob(f"{name}.*"):
        if file.suffix in (".tpl", ".dat", ".ctl"):
            shutil.copy(file, folder)
    return (MEANING / f"{name}.out").read_text()


def numbers_in(par):
    return [float(word) for line in par.read_text().splitlines() if line[0] != "#" for word in line.split()]


@pytest.mark.parametrize("saved", [False, True], ids=["template", "translation"])
@pytest.mark.parametrize("name", ["control", "arrays", "streams", "library"])
def test_prints_what_admb_prints(name, saved, folder, command, capsys):
    expected = lay_out(name, folder)
    if saved:
        assert command("translate", f"{name}.tpl").code == 0
        (folder / f"{name}.tpl").unlink()
    with pytest.raises(SystemExit, match="0"):
        command("run", f"{name}.py" if saved else f"{name}.tpl")
    assert capsys.readouterr().out == expected


@pytest.mark.parametrize("engine", ["compiled", "autograd"])
def test_every_kind_of_declaration_fits_as_in_admb(engine, folder, command):
    expected = lay_out("declarations", folder)
    hessian = ["-dd"] if engine == "compiled" else ["-nohess"]
    outcome = command("run", "declarations.tpl", "-display", "0", "--engine", engine, *hessian)
    assert (outcome.code, outcome.err) == (0, "")

    ours, theirs = read_par("declarations.par"), read_par(MEANING / "declarations.par")
    assert ours.objective == pytest.approx(theirs.objective, abs=1e-8)
    assert list(ours.values) == list(theirs.values)
    assert numbers_in(folder / "declarations.par") == pytest.approx(
        numbers_in(MEANING / "declarations.par"), abs=1e-4
    )
    assert (folder / "declarations.rep").read_text() == "devs -1.67 -0.667 2.33\nhanded 3\n"
    if engine == "compiled":
        assert outcome.out == expected
        ours, theirs = (np.loadtxt(path / "declarations.std", str, skiprows=1) for path in (folder, MEANING))
        assert list(ours[:, 1]) == list(theirs[:, 1])
        assert ours[:, 2:].astype(float) == pytest.approx(theirs[:, 2:].astype(float), rel=1e-4)


def test_a_fixed_parameter_keeps_what_the_procedure_gives_it(template, command):
    model = template("b = 2 * a; f = square(a - 3);", parameters="init_number a\ninit_number b(-1)")
    assert command("run", model).code == 0
    assert read_par("m.par").values["b"] == pytest.approx(6)


@pytest.mark.parametrize("search", ["both", "admb", "lbfgsb"])
def test_a_fixed_parameter_that_is_set_after_its_use_keeps_that_value(search, template, command, folder):
    procedure = "shown = a * M(2); f = square(a - M(1) - 1) + square(M(2) - 2); M(1) = 0.5; M(2) = 2;"
    model = template(procedure, parameters="init_number a\ninit_vector M(1,2,-1)\nsdreport_number shown")
    assert command("run", model, "--search", search).code == 0
    par = read_par("m.par")
    assert (par.objective, par.values["a"]) == pytest.approx((0, 1.5), abs=1e-6)
    assert (folder / "m.std").read_text().split()[-2:] == ["3.0000e+00", "1.4142e+00"]


def test_a_fixed_parameter_takes_each_new_value_that_it_is_given(template):
    problem = prepare(template("f = a + b; b = 7;", parameters="init_number a\ninit_number b(-1)"))
    run = Run(problem.layout, 1, True)
    objectives = [problem.evaluate(np.array([1.0, b]), run).objective for b in (2, 2, 3, 3, 7, 2)]
    assert objectives == [3, 8, 4, 8, 8, 3]


def test_priors_and_likelihood_sections_add_to_the_objective(folder, command):
    (folder / "m.tpl").write_text(
        "DATA_SECTION\nPARAMETER_SECTION\n  init_number a\n  number residual\n  objective_function_value f\n"
        "PRIORS_SECTION\n  a ~ dnorm(0., 1.);\nLIKELIHOOD_SECTION\n  residual ~ dnorm(0., 1.);\n"
        "PROCEDURE_SECTION\n  residual = a - 2;\nREPORT_SECTION\n  report << prior_function_value;\n"
    )
    assert command("run", "m.tpl").code == 0
    assert read_par("m.par").objective == pytest.approx(np.log(2 * np.pi) + 1)
    assert float((folder / "m.rep").read_text()) == pytest.approx(0.5 * np.log(2 * np.pi) + 0.5, rel=1e-5)


def test_option_match_sees_the_command_line(template, command):
    data = """
        number target
        LOCAL_CALCS
          int on, count;
          if ((on = option_match(ad_comm::argc, ad_comm::argv, "-aim", count)) > -1)
            target = atof(ad_comm::argv[on + 1]) + count;
        END_CALCS"""
    outcome = command("run", template("f = square(a - target);", data), "-aim", "2.5", "x", "-nohess")
    assert (outcome.code, outcome.err) == (0, "")
    assert read_par("m.par").values["a"] == pytest.approx(4.5)


def test_other_files_of_data_and_starting_values(template, command, folder):
    (folder / "Rows.CSV").write_text("year,count\n1,2\n3,4\n")
    (folder / "other.pin").write_text("7\n")
    data = """
        init_table rows("rows.csv")
        init_adstring_array names
        init_line_adstring title
        !! ad_comm::change_pinfile_name("other.pin");
        !! cout << rows << endl << names(2) << title << endl;"""
    outcome = command("run", template(data=data, dat="2 one two\nthe whole line\n"), "-maxfn", "0", "-nohess")
    assert outcome.out.startswith(" 1 2\n 3 4\ntwothe whole line\n")
    assert read_par("m.par").values["a"] == 7


def test_walking_off_the_end_of_a_list_of_events_matches_nothing(template, command):
    procedure = """
        int next = 1;
        for (int year = 1; year <= 5; year++)
          if (years(next) == year) { f += square(a - year); next++; }"""
    assert command("run", template(procedure, "init_ivector years(1,2)", dat="1 3")).code == 0
    assert read_par("m.par").values["a"] == pytest.approx(2)


def test_a_longer_second_vector_is_cut_with_a_warning(template, command):
    data = "init_vector x(1,2)\ninit_vector y(1,3)"
    outcome = command("run", template("f = square(a - x * y);", data, dat="1 2 3 4 5"))
    assert "m.tpl:8:20: the bounds 1..2 and 1..3 do not match" in outcome.err
    assert read_par("m.par").values["a"] == pytest.approx(11)


def test_random_effects_with_a_normal_prior_have_the_exact_marginal(template, command):
    more = """
        SEPARABLE_FUNCTION void observe(int i, const dvariable& effect, const dvariable& mean)
          f += 0.5 * square(y(i) - mean - effect);
        NORMAL_PRIOR_FUNCTION void fill_M(const dvariable& unused)
          dvar_matrix S(1,2,1,2);
          S = 0.5; S(1,1) = 2; S(2,2) = 1;
          M = S;
        FUNCTION void evaluate_M(void)
          fill_M(a);"""
    parameters = "init_number a\nrandom_effects_vector u(1,2)\nnormal_prior M(u);"
    procedure = "for (int i = 1; i <= 2; i++) observe(i, u(i), a);"
    assert command("run", template(procedure, "init_vector y(1,2)", parameters, more, "1 4")).code == 0
    covariance, y = np.array([[3, 0.5], [0.5, 2]]), np.array([1, 4])
    precision = np.linalg.inv(covariance)
    residuals = y - (precision @ y).sum() / precision.sum()
    marginal = 0.5 * (residuals @ precision @ residuals + np.log(np.linalg.det(covariance)))
    # ADMB's normal_prior has no constant, and its Laplace approximation takes one off for each effect.
    assert read_par("m.par").objective == pytest.approx(marginal - np.log(2 * np.pi))


def test_multinomial_weights_stand_for_repeated_groups(template, command):
    more = """
        SEPARABLE_FUNCTION void group(int i, const dvariable& effect, const dvariable& mean)
          f += w(i) * (0.5 * square(effect) + exp(mean + effect) - y(i) * (mean + effect));"""
    data = "init_int n\ninit_vector y(1,n)\ninit_vector w(1,n)"
    parameters = "init_number a\nrandom_effects_vector u(1,n)\n!! set_multinomial_weights(w);"
    fits = []
    for dat in ("2  0 5  2 1", "3  0 0 5  1 1 1"):
        model = template("for (int i = 1; i <= n; i++) group(i, u(i), a);", data, parameters, more, dat)
        assert command("run", model).code == 0
        fits.append(read_par("m.par"))
    assert fits[0].values["a"] == pytest.approx(fits[1].values["a"], abs=1e-6)


@pytest.mark.parametrize("name", ["yukon_summer_chum", "kuskokwim_chinook"])
def test_the_bundled_templates_agree_with_their_python_twins(name, folder):
    written = admbpy.fit(name)
    translated = admbpy.fit(Path(__file__).parents[2] / "templates" / name / f"{name}.tpl")
    assert translated.verdict.ok
    assert translated.objective == pytest.approx(written.objective, abs=1e-7)
    assert translated.uncertainty.file_names == written.uncertainty.file_names
    assert translated.uncertainty.values == pytest.approx(written.uncertainty.values, rel=1e-5, abs=1e-6)
    assert translated.uncertainty.sd == pytest.approx(written.uncertainty.sd, rel=1e-4, abs=1e-5)


def test_the_report_and_final_sections_see_the_gradient_and_the_hessian(template, command, folder):
    more = """
        REPORT_SECTION
          save_gradients(gradients);
          report << objective_function_value::pobjfun->gmax << " " << stddev_params::num_stddev_calc();
        FINAL_SECTION
          cout << get_hessian() << endl << get_hessian_inverse() << endl << exp(get_ln_det_value());"""
    model = template("f = norm2(x - 1) + square(x(0) - 1);", parameters="init_vector x(0,1)", more=more)
    assert command("run", model, "-display", "0").out == " 4 0\n 0 2\n 0.25 0\n 0 0.5\n8"
    header, *rows = map(str.split, (folder / "gradient.dat").read_text().splitlines())
    assert (header, [row[:2] for row in rows]) == (
        ["ParName", "Value", "Gradient"],
        [["x(0)", "1"], ["x(1)", "1"]],
    )
    assert np.loadtxt("m.rep") == pytest.approx([0, 0], abs=1e-6)


def test_the_gradients_of_each_earlier_phase_have_their_own_file(template, command, folder):
    model = template(
        "f = square(x - 1) + square(y - 2);",
        parameters="init_number x(1)\n  init_number y(2)",
        more="REPORT_SECTION\n  save_gradients(gradients);",
    )
    assert command("run", model).code == 0
    names = {
        path.name: [row.split()[0] for row in path.read_text().splitlines()[1:]]
        for path in folder.glob("gradient.*")
    }
    assert names == {"gradient.1": ["x"], "gradient.dat": ["x", "y"]}


def test_a_float_is_rounded_as_numpy_rounds_it():
    rng = np.random.default_rng(1)
    spread = rng.normal(size=2000) * 10.0 ** rng.integers(-46, 38, 2000)
    ties = rng.integers(2**24, 2**25, 500).astype(float)
    for x in [*spread, *ties]:
        assert single(float(x)) == float(np.float32(x))
