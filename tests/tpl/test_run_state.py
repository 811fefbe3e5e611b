"""What a template computes or assigns at each stage of a run is what ADMB 13.2 has in its files."""

import pytest

from admbpy.files import read_par

LINE = {
    "data": "init_int n\ninit_vector x(1,n)\ninit_vector y(1,n)",
    "dat": """12
        0.5 0.91 1.32 1.73 2.14 2.55 2.95 3.36 3.77 4.18 4.59 5.0
        1.96 2.07 2.43 2.15 3.75 3.88 3.76 4.42 4.6 4.68 5.47 5.41""",
}
BOTH, SQUARES = "init_number a\ninit_number b", "f = 0.5 * norm2(y - a - b * x) / 0.09;"
ENGINES = pytest.mark.parametrize("engine", ["compiled", "autograd"])


def std_rows(folder):
    rows = map(str.split, (folder / "m.std").read_text().splitlines()[1:])
    return {name: (float(value), float(sd)) for _, name, value, sd in rows}


@ENGINES
def test_the_hessian_follows_value_and_the_delta_method_does_not(engine, template, command, folder):
    procedure = f"double a = mean(y - value(b) * x); {SQUARES} shown = b + 10 * value(b);"
    model = template(procedure, parameters="init_number b\nsdreport_number shown", **LINE)
    assert command("run", model, "--engine", engine).code == 0
    assert [sd for _, sd in std_rows(folder).values()] == [0.061377, 0.061377]


@ENGINES
def test_a_penalty_can_be_left_out_of_the_hessian(engine, template, command, folder):
    procedure = f"{SQUARES} if (!hessian_phase()) f += 50 * square(a - 1.4);"
    assert command("run", template(procedure, parameters=BOTH, **LINE), "--engine", engine).code == 0
    assert [sd for _, sd in std_rows(folder).values()] == [0.18971, 0.061377]


def test_what_a_template_assigns_to_a_parameter_is_in_every_file(template, command, folder):
    more = "REPORT_SECTION\n  report << b;\nINITIALIZATION_SECTION\n  b -1"
    assert command("run", template(f"b = fabs(b); {SQUARES}", parameters=BOTH, more=more, **LINE)).code == 0
    found = read_par("m.par").values["b"], std_rows(folder)["b"][0], float((folder / "m.rep").read_text())
    assert found == pytest.approx([0.84215] * 3, abs=1e-5)


def test_the_final_section_sees_what_the_sd_phase_computed(template, command):
    procedure = """
        f = square(a - 3);
        for (int i = 1; i <= 47; i++) f += (1 + i * 0.3) * square(d(i) + 0.1 * a - 3.0 * sin(7.0 * i));
        msy = 0;
        if (sd_phase()) msy = 100 * a;"""
    parameters = "init_number a\ninit_bounded_dev_vector d(1,47,-5,5)\nsdreport_number msy"
    model = template(procedure, parameters=parameters, more="FINAL_SECTION\n  cout << msy;")
    assert command("run", model, "-display", "0").out == "202.604"


def test_a_template_sets_its_files_name_and_its_limits(template, command, folder):
    parameters = """
        init_number a
        !! ad_comm::adprogram_name = "other"; maximum_function_evaluations.allocate(1,1);
        !! maximum_function_evaluations = 0;"""
    command("run", template(parameters=parameters), "-nohess")
    assert read_par("other.par").values["a"] == 0
    assert not (folder / "m.par").exists()


def test_a_number_that_passes_through_a_string_stream_is_the_same_in_every_evaluation(
    template, command, folder
):
    procedure = "ostringstream text; text << 2.5; f = atof(text.str().c_str()) * square(a - 1); shown = a;"
    assert command("run", template(procedure, parameters="init_number a\nsdreport_number shown")).code == 0
    assert std_rows(folder)["shown"] == (1.0, 0.44721)


def test_what_a_report_assigns_lasts_only_in_parameters_that_are_not_active(template, command, folder):
    model = template(
        "z = 0; f = square(a - 1) + square(square(b) - 4) + square(a - c);",
        parameters="init_number a\ninit_bounded_number z(0,5)\ninit_number b(2)\ninit_number c(-1)",
        more="""
            BETWEEN_PHASES_SECTION
              cout << a << " " << z << " " << b << " " << c << endl;
            REPORT_SECTION
              a = 7; b = -3; c += 1;""",
    )
    outcome = command("run", model)
    assert "\n0.5 2.5 -3 1\n" in outcome.out and "the template overwrites" in outcome.out
    assert std_rows(folder) == {"a": (1, 0.5), "z": (0, 2.4204e-13), "b": (-2, 0.17678)}
    assert read_par("m.par").values["c"] == 1 and "the last report changes the fixed c." in outcome.err


def test_a_template_that_only_calculates_has_its_std_file(template, command, folder):
    model = template("f = 0; total = 42;", parameters="init_number dummy\nsdreport_number total")
    outcome = command("run", model)
    assert outcome.code == 3 and "NOT IDENTIFIED    dummy" in outcome.out
    assert std_rows(folder) == {"dummy": (0, 1e10), "total": (42, 0)}


def test_an_unused_dev_vector_has_the_sds_that_its_barrier_gives(template, command, folder):
    assert (
        command("run", template(parameters="init_number a\ninit_bounded_dev_vector d(1,20,-10,10)")).code == 3
    )
    assert std_rows(folder)["d"][1] == pytest.approx(3.0822e4, rel=1e-3)


def test_a_start_that_leads_lower_without_converging_does_not_replace_admbs_end(template, command, folder):
    procedure = "f = dnorm(v, 0, 1) + dnorm(theta, 0, value(exp(v)));"
    assert command("run", template(procedure, parameters="init_number v\ninit_number theta")).code == 3
    assert std_rows(folder) == {"v": (0, 1), "theta": (0, 1)}


def test_a_report_knows_the_ending_of_its_files_name(template, command, folder):
    more = "REPORT_SECTION\n  report << adprogram_name + ad_tmp;"
    command("run", template("f = a * a + b * b;", parameters="init_number a\ninit_number b(2)", more=more))
    assert [(folder / name).read_text() for name in ("m.r01", "m.rep")] == ["m.r01", "m.rep"]


def test_rows_with_no_columns_are_in_the_par_file_as_in_admbs(template, command, folder):
    parameters = "init_number a\ninit_vector v(1,0)\ninit_matrix wide(1,0,1,2)\ninit_matrix tall(1,2,1,0)"
    assert command("run", model := template("f = square(a - 1);", parameters=parameters)).code == 0
    assert (folder / "m.par").read_text().split("\n", 1)[1] == "# a:\n1.00000000000\n# tall:\n\n\n"
    assert read_par("m.par").values["a"] == 1 and command("run", model, "-ainp", "m.par").code == 0
