"""`admbpy goal --model state-space`, against Hamazaki et al. (2012)."""

import json

import numpy as np
import pandas as pd
import pytest

from admbpy import goal
from admbpy.cli.main import FAILED_FIT
from admbpy.templates.kuskokwim_spawner_recruit import posterior
from admbpy.templates.kuskokwim_spawner_recruit.table import TABLE, assemble, model_data


def test_the_kuskokwim_table_gives_the_published_goal(command, folder):
    conventions = ["--bias-correct", "--s-msy=hilborn", "--probability=0.9"]
    outcome = command(
        "goal", TABLE, "--model=state-space", "--draws=4000", "--json", "--report", *conventions
    )
    result = json.loads(outcome.out)
    assert outcome.code == 0
    assert result["warnings"] == []
    assert result["parameters"]["ln_alpha"]["estimate"] == pytest.approx(2.07, abs=0.05)
    assert result["reference_points"]["s_msy"]["estimate"] == pytest.approx(65_440, rel=0.03)
    best = result["goals"][0]
    assert (best["lower"], best["upper"]) == pytest.approx((48_400, 84_400), abs=2000)  # their grid's step
    written = pd.read_csv(folder / f"{TABLE.stem}_goal_tables" / "brood_table.csv")
    assert written["Spawners"].tolist() == pytest.approx(result["broods"]["spawners"])


def test_fisheries_with_their_own_cvs_are_summed_and_nothing_else_is(folder):
    frame = pd.read_csv(TABLE).assign(harvest_below_bethel=1000)
    frame.to_csv("stock.csv", index=False)
    (table,) = goal.read("stock.csv").stocks
    assert table.unused == ("harvest_below_bethel",)
    np.testing.assert_array_equal(
        table.spawners, frame.eval("run - harvest_commercial - harvest_subsistence")
    )
    np.testing.assert_equal(model_data(table, table.harvests, table.harvest_cvs)[0], assemble())


def test_chains_that_have_not_converged_fail_the_command(command, folder, monkeypatch):
    monkeypatch.setattr(posterior, "_WARMUP", 20)
    outcome = command("goal", TABLE, "--model=state-space", "--draws=100", "--last-year=1990")
    assert outcome.code == FAILED_FIT
    assert "WARNING: Do not rely on these results: the chains disagree" in outcome.out
    assert "WARNING: Few years: with 8 complete broods" in outcome.out


def test_without_cvs_the_model_is_refused(command, folder):
    pd.read_csv(TABLE).drop(columns="cv_run").to_csv("stock.csv", index=False)
    outcome = command("goal", "stock.csv", "--model=state-space")
    assert outcome.code == 1
    assert "stock.csv: the state-space model needs a column of CVs" in outcome.err
