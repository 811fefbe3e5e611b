"""Jobs of many fits, against least squares and ADMB's optima."""

import os
import warnings

import numpy as np
import pandas as pd
import pytest

import admbpy
from admbpy import refits
from admbpy.parallel.jobs import run_jobs

LINE = """
def data(self, read):
    from .neighbour import SCALE

    n, k = read.count("n"), read.count("k")
    self.x, self.y, self.prior = read.vector("x", n), SCALE * read.vector("y", n), read.vector("prior", k)

def parameters(self, declare):
    declare.vector("b", 2)

def objective(self, p, run):
    fitted = p.b[0] + p.b[1] * self.x
    run.sdreport("fitted", fitted)
    return 0.5 * np.sum((self.y - fitted) ** 2) + np.sum(self.prior)
"""
PRIMITIVES = """
import math
import admbpy
from autograd.extend import defvjp, primitive
from admbpy.tape.special import gammaln

grow = primitive(lambda x: math.exp(x))
defvjp(grow, lambda ans, x: lambda g: g * grow(x))

class M(admbpy.Model):
    def parameters(self, declare):
        declare.number("a")
        declare.number("b", start=2)

    def objective(self, p, run):
        return grow(p.a) - 2 * p.a + gammaln(p.b)
"""
X, Y = np.array([1.0, 2, 4, 5, 7, 9]), np.array([2.0, 1, 6, 4, 9, 8])
# `prior` is as long as the observations, and must not be cut with them.
DATA = {"n": 6, "k": 6, "x": X, "y": Y, "prior": np.arange(6.0)}


def least_squares(keep):
    return np.polyfit(X[keep], Y[keep], 1)[::-1]


@pytest.fixture
def line(write_model, folder):
    (folder / "neighbour.py").write_text("SCALE = 1.0\n")
    return write_model(LINE)


def simulate(rng):
    return DATA | {"y": 1 + 2 * X + rng.standard_normal(6)}


class Groups(admbpy.Model):
    def data(self, read):
        n = read.count("n")
        self.group, self.y = read.vector("group", n, whole=True), read.vector("y", n)

    def parameters(self, declare):
        declare.vector("mean", 2, lower=-20, upper=20)

    def objective(self, p, run):
        run.sdreport("doubled", 2 * p.mean)
        run.report("tripled", 3 * p.mean)
        return 0.5 * ((self.y - p.mean[self.group]) ** 2).sum()


def test_leave_one_out_is_least_squares_without_each_point(line):
    result = refits.leave_one_out(line, DATA, along="n", workers=1)
    assert list(result.fits) == ["all data", 1, 2, 3, 4, 5, 6]
    for label in range(1, 7):
        assert result["b"].loc[label].to_numpy() == pytest.approx(least_squares(np.arange(6) != label - 1))
    assert result.summary["objective"].min() > 15  # all of `prior` is still there


def test_peels_and_mohns_rho(line):
    result = refits.retrospective(line, DATA, peels=2, along="n", workers=1, start={"b": [1, 1]})
    full = least_squares(slice(None))
    errors = [least_squares(slice(n)) @ [1, X[n - 1]] / (full @ [1, X[n - 1]]) - 1 for n in (5, 4)]
    assert list(result.fits) == ["all data", 5, 4]
    assert result.mohns_rho("fitted") == pytest.approx(np.mean(errors))
    with pytest.raises(admbpy.InputError, match="not a series"):
        result.mohns_rho("b")


def test_a_parameter_left_without_data_is_unknown_and_so_is_what_depends_on_it():
    frame = pd.DataFrame({"group": [0, 0, 1], "y": [1.0, 3.0, 7.0]}, index=["a", "b", "c"])
    for hessian in (True, False):
        result = refits.leave_one_out(Groups, frame, workers=1, hessian=hessian)
        assert not result.failed
        for name, factor in (("mean", 1), ("doubled", 2), ("tripled", 3)):
            expected = factor * np.array([[2, 7], [3, 7], [1, 7], [2, np.nan]])
            assert result[name].to_numpy() == pytest.approx(expected, nan_ok=True, abs=1e-4)


def test_a_failed_fit_is_recorded_and_the_rest_go_on(line):
    data_sets = {"bad": DATA | {"y": Y[:3]}, "flat": DATA | {"x": np.ones(6)}, "good": DATA}
    with pytest.warns(admbpy.AdmbWarning, match="3 fits, of which 2 failed"):
        result = refits.fit_each(line, data_sets, workers=1)
    assert "data y has the shape" in result.failed["bad"]
    assert "not identified" in result.failed["flat"]
    assert result.estimates.loc[["bad", "flat"]].isna().all(axis=None)
    assert result["b"].loc["good"].to_numpy() == pytest.approx(least_squares(slice(None)))


def test_starting_values_find_both_minima():
    class Wells(admbpy.Model):
        def parameters(self, declare):
            declare.number("x", lower=-3, upper=3, start=1.2)
            declare.fixed("depth", 2.0)

        def preliminary(self, p):
            p.x = 1.3  # which must not undo the starts that are being tried

        def objective(self, p, run):
            return (p.x**2 - 1) ** 2 - p.depth

    result = refits.starting_values(Wells, {}, starts=8, jitter=0.5, workers=1)
    assert set(result["x"]["x"].round(3)) == {-1, 1}
    assert result.summary["objective"].to_numpy() == pytest.approx(-2)
    named = refits.starting_values(Wells, {}, starts={"left": {"x": -1.1}}, workers=1)
    assert named["x"]["x"].round(3).to_dict() == {"usual": 1, "left": -1}


@pytest.mark.parametrize("model", ["kuskokwim_chinook", "kuskokwim_chinook.tpl"])
def test_cutting_a_dat_file_is_cutting_its_table(model, reference, folder):
    bundled = reference.parent / "templates" / "kuskokwim_chinook"
    data = admbpy.read_data("kuskokwim_chinook")
    by_count = refits.retrospective(
        bundled / model if "." in model else model, data, peels=1, along="nyear", workers=1, hessian=False
    )
    table = pd.read_csv(bundled / "kuskokwim_chinook.csv").iloc[:-1]
    expected = admbpy.read_data("kuskokwim_chinook", table) | {"testf": data["testf"][:-1]}
    assert by_count.summary["objective"][46] == pytest.approx(
        admbpy.fit("kuskokwim_chinook", expected).objective
    )


def test_a_peel_reaches_admbs_optimum(reference):
    admb = pd.read_csv(reference / "yukon_summer_chum" / "admb_retrospective_objectives.csv", index_col=0)
    peels = refits.retrospective("yukon_summer_chum", peels=1, workers=1, hessian=False)
    assert peels.summary["objective"].tolist() == pytest.approx(admb.optimum[[2014, 2013]].tolist(), abs=1e-5)


def test_simulation_recovers_the_truth(line):
    recovery = refits.simulation(line, simulate, replicates=60, workers=1).recovery({"b[1]": 1, "b[2]": 2})
    assert (recovery["bias"].abs() < 3 * recovery["mean_sd"] / np.sqrt(60)).all()
    assert recovery["coverage"].between(0.86, 1).all()
    assert recovery["rmse"].to_numpy() == pytest.approx(recovery["mean_sd"], rel=0.3)


def test_any_number_of_workers_gives_the_same_bits(line, folder, capsys):
    model = admbpy.load_model(line)
    (folder / line).write_text("raise SystemExit('the class, not the edited file, is what was asked for')")
    alone = refits.simulation(model, simulate, replicates=4, workers=1)
    shared = refits.simulation(model, simulate, replicates=4, workers=2, progress=True)
    assert not shared.failed
    assert shared.estimates.equals(alone.estimates) and shared.sd.equals(alone.sd)
    assert "4/4" in capsys.readouterr().err


def test_imported_and_home_made_primitives_keep_their_derivatives_in_other_processes(folder):
    (folder / "own.py").write_text(PRIMITIVES)
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", admbpy.AdmbWarning)
        result = refits.starting_values("own.py", {}, starts=1, workers=2)
    assert result.estimates.to_numpy() == pytest.approx(np.array([[np.log(2), 1.4616321]] * 2), abs=1e-5)


def test_a_dask_cluster_gives_the_same_bits(line):
    distributed = pytest.importorskip("distributed")
    data_sets = {"a": DATA, "bad": {}, "b": DATA | {"y": Y[::-1]}}
    any_port = "127.0.0.1:0"
    cluster = distributed.LocalCluster(
        host="127.0.0.1",
        n_workers=1,
        threads_per_worker=2,
        dashboard_address=any_port,
        worker_dashboard_address=any_port,
    )
    with cluster, distributed.Client(cluster) as client, warnings.catch_warnings():
        warnings.simplefilter("ignore", admbpy.AdmbWarning)
        remote, local = (refits.fit_each(line, data_sets, workers=workers) for workers in (client, 1))
        [where] = run_jobs(lambda _: os.getpid(), [0], workers=client)
    assert list(remote.failed) == ["bad"] and where.value != os.getpid()
    assert remote.estimates.equals(local.estimates)


def test_a_process_that_dies_costs_only_its_own_task():
    def task(number):
        warnings.warn(f"task {number}", stacklevel=1)
        return os._exit(1) if number == 0 else 6 // (3 - number)

    outcomes = run_jobs(task, range(4), workers=2)
    assert [outcome.value for outcome in outcomes] == [None, 3, 6, None]
    assert "process died" in outcomes[0].error and "ZeroDivisionError" in outcomes[3].error
    assert outcomes[2].warnings == ("task 2",)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({}, "say how to cut"),
        ({"along": "x"}, "must name a whole number in the data: n, k"),
        ({"along": "n", "peels": 6}, "would leave nothing"),
        ({"along": "n", "peels": 0}, "peels must be"),
        ({"along": "n", "workers": 0}, "workers must be"),
        ({"along": "n", "cores": 2}, "no option cores"),
        ({"along": "n", "start": {"c": 1}}, "no parameter c"),
    ],
)
def test_bad_requests(line, options, message):
    with pytest.raises(admbpy.InputError, match=message):
        refits.retrospective(line, DATA, **options)
