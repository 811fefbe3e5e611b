"""`--report` for any model."""

import base64
import hashlib
import math
import re
from pathlib import Path

import pytest

# Least squares with SD 1 at x = 10..13: Var(b) = 1/5, Var(a) = 534/20, and their correlation is -46/sqrt(4*534).
LINE = """\
DATA_SECTION
  init_vector x(2001,2004)
  init_vector y(2001,2004)
PARAMETER_SECTION
  init_number a
  init_number b
  init_bounded_number edge(0,1)
  init_number held(-1)
  sdreport_vector line(2001,2004)
  likeprof_number slope
  objective_function_value f
PROCEDURE_SECTION
  line = a + b * x;
  slope = b;
  f = 0.5 * norm2(y - line) + square(edge + 1);
"""
DATA = "10 11 12 13\n21 23 25 27\n"
NORMAL = """
def parameters(self, declare):
    declare.number("a")
    declare.number("b", phase=2)

def objective(self, p, run):
    run.sdreport("total", p.a + p.b)
    return 0.5 * (p.a - 1) ** 2 + {}
"""


def drawn(report):
    """The figures' SVG, in which each piece of text is also a comment."""
    return "".join(
        base64.b64decode(one).decode() for one in re.findall('svg\\+xml;base64,([^"]*)', report.html)
    )


def test_a_template(command, read_report):
    Path("m.tpl").write_text(LINE)
    Path("m.dat").write_text(DATA + "29\n")
    assert command("run", "m.tpl", "--report", "-lprof").code == 0
    report = read_report("m.html")
    assert report.sections[:-1] == [
        "Verdict",
        "Parameters",
        "Bounds",
        "Correlations",
        "Derived quantities",
        "Profiles",
    ]
    b, sd = report.table("parameters")["b"], math.sqrt(1 / 5)
    assert [b["Estimate"], b["SD"], b["Upper 95%"]] == pytest.approx([2, sd, 2 + 1.96 * sd])
    assert list(report.table("fixed_parameters")) == ["held"]
    assert {name: row["Remark"] for name, row in report.table("near_bounds").items()} == {
        "edge": "on the lower bound"
    }
    [pair] = report.table("correlations").values()
    assert list(pair.values()) == ["a", "b", pytest.approx(-46 / math.sqrt(4 * 534))]
    last = report.table("derived")["line[2004]"]
    assert [last["Estimate"], last["SD"]] == pytest.approx([27, math.sqrt(1 / 4 + 1.5**2 / 5)])
    assert report.table("profile_limits")["slope"]["Lower"] == pytest.approx(2 - 1.96 * sd, abs=1e-3)
    assert re.search("During the run: m.dat.*left unread", report.text)
    assert "<!-- 2004 -->" in drawn(report)
    for name in ("m.tpl", "m.dat"):
        assert hashlib.sha256(Path(name).read_bytes()).hexdigest() in report.text


def test_a_file_that_a_template_opens_itself_is_an_input(command, read_report):
    opening = 'DATA_SECTION\n  number extra\n  !! ifstream side("side.txt"); side >> extra;\n'
    Path("m.tpl").write_text(LINE.replace("DATA_SECTION\n", opening))
    Path("m.dat").write_text(DATA)
    Path("side.txt").write_text("5")
    assert command("run", "m.tpl", "--report", "-nohess").code == 0
    assert hashlib.sha256(b"5").hexdigest() in read_report("m.html").text


def test_a_launcher_records_itself_and_its_starting_values_as_they_were(build, launch, read_report):
    model = build(LINE, DATA)
    launch(model, "-maxfn 0 -nohess")
    started_from = Path("m.par").read_bytes()
    launch(model, "-ainp m.par -nohess --report")
    assert Path("m.par").read_bytes() != started_from
    report = read_report("m.html")
    for content in (started_from, model.read_bytes()):
        assert hashlib.sha256(content).hexdigest() in report.text
    assert "The Hessian was not computed" in report.text


@pytest.mark.parametrize(
    ("term", "flags", "code", "said"),
    [
        ("0 * p.b", [], 3, "The data do not determine b."),
        ("np.log(-1 - p.b**2)", [], 3, "The objective is nan"),
        ("np.cos(p.b + 0.01)", ["-maxfn", "1"], 3, "It did not converge"),
        ("p.b**2", ["-maxfn", "0", "-nohess"], 0, "are starting values"),
    ],
)
def test_what_is_not_an_estimate_is_not_shown_as_one(
    command, write_model, read_report, term, flags, code, said
):
    assert command("run", write_model(NORMAL.format(term)), "--report", *flags).code == code
    report = read_report("m.html")
    assert said in report.text
    assert ("do not determine" in report.text) == ("do not determine" in said)
    assert "notice good" not in report.html
    assert report.n_figures == 0
    assert "Estimate" not in report.table("parameters")["a"]
    assert report.table("derived")["total"]["Lower 95%"] is None


def test_a_fit_that_stops_at_an_early_phase_says_so(command, write_model, read_report):
    command("run", write_model(NORMAL.format("p.b**2")), "--report", "-maxph", 1)
    assert "ended with phase 1 of 2" in read_report("m.html").text


def test_chains(command, write_model, read_report):
    model = write_model(NORMAL.format("0.5 * (p.b / 2) ** 2"))
    command("run", model, "--report", "-mcmc", 60, "-mcsave", 1, "-mcscale", 10, "-mcseed", 31)
    short = read_report("m.html")
    assert "not mixed" in short.text
    assert "Seed 31" in short.text

    command("run", model, "--report", "-noest", "-nuts", "-mcmc", 3500, "-warmup", 500)
    assert read_report("m.html").html == short.html
    long = read_report("m_chain.html")
    assert "Every parameter has mixed" in long.text
    total = long.table("posterior")["total"]
    assert [total["Mean"], total["SD"]] == pytest.approx([1, math.sqrt(5)], abs=0.2)


def test_random_effects_keep_their_own_rows(command, write_model, read_report):
    methods = """
    def parameters(self, declare):
        declare.vector("u", 5, random=True)
        declare.number("mu", lower=-50, upper=50)

    def objective(self, p, run):
        return 0.5 * np.sum(p.u**2 + (np.arange(5) - p.mu - p.u) ** 2)
    """
    assert command("run", write_model(methods), "--report").code == 0
    rows = read_report("m.html").table("parameters")
    assert [rows["mu"]["Estimate"], rows["mu"]["SD"], rows["u[5]"]["Estimate"]] == pytest.approx(
        [2, 0.4**0.5, 1], abs=1e-4
    )
    assert [rows["mu"]["Remark"], rows["u[5]"]["Remark"]] == [None, "random effect"]


def test_names_stay_text_and_any_shape_is_drawn(command, write_model, read_report):
    methods = """
    def parameters(self, declare):
        declare.number("=<script>$x_$")

    def objective(self, p, run):
        x = p["=<script>$x_$"]
        run.sdreport("<b>", x * np.arange(6).reshape(3, 2), ["$a", "b$", "<i>"], ["male", "female"])
        run.sdreport("none", x * np.ones(0))
        return (x - 1) ** 2
    """
    assert command("run", write_model(methods), "--report").code == 0
    report = read_report("m.html")
    assert not re.search("<(script|b|i)>", report.html)
    assert list(report.table("parameters")) == ["'=<script>$x_$"]
    assert report.table("derived")["<b>[<i>,male]"]["Estimate"] == pytest.approx(4)
    assert "&lt;b&gt;[:,female]" in drawn(report)


def test_a_goal_is_refused_before_the_fit_if_the_model_has_no_escapement(command, write_model, folder):
    outcome = command("run", write_model(NORMAL.format("p.b**2")), "--report", "--goal", "1-2")
    assert (outcome.code, "describes no river" in outcome.err) == (1, True)
    assert not (folder / "m.par").exists()
