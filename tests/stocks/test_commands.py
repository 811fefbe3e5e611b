"""`--data`, `--drop`, `--last-year` and `admbpy init`, as a user meets them."""

import ast
import re

import numpy as np
import pandas as pd
import pytest

import admbpy
from admbpy.files import read_dat
from admbpy.stocks.preparing import prepare
from admbpy.templates.kuskokwim_chinook.table import TABLE

MODEL = "kuskokwim_chinook"


@pytest.fixture
def table():
    return pd.read_csv(TABLE, index_col=0)


def objective(path):
    return float(re.search(r"Objective function value = (\S+)", path.read_text())[1])


def contents(folder):
    return {path.name: path.read_bytes() for path in folder.iterdir() if path.is_file()}


def test_a_workbook_gives_admbs_fit_and_an_account(command, folder, reference, table):
    with pd.ExcelWriter("input.xlsx") as book:
        table.assign(sonar=5).to_excel(book, sheet_name="Input", startrow=2)
        table[["H.Com"]].to_excel(book, sheet_name="Harvest")
    outcome = command("run", MODEL, "--data", "input.xlsx", "-nohess")
    admb = reference / MODEL / "admb"
    assert objective(folder / f"{MODEL}.par") == pytest.approx(objective(admb / f"{MODEL}.par"), abs=1e-6)
    np.testing.assert_equal(read_dat(f"{MODEL}_fitted.dat"), read_dat(admb / f"{MODEL}.dat"))
    for line in ("not used: sonar", "sheet Harvest is not used", "H.Sports is blank in 1976"):
        assert line in outcome.out


def test_the_written_dat_repeats_a_fit_with_data_left_out(command, folder):
    assert command("run", MODEL, "--drop", "w.kwe,a.kwe", "--last-year", 2015, "-nohess").code == 0
    first, written = objective(folder / f"{MODEL}.par"), read_dat(f"{MODEL}_fitted.dat")
    assert (written["nyear"], written["nweir"], written["nair"]) == (40, 5, 13)
    assert command("run", MODEL, "-ind", f"{MODEL}_fitted.dat", "-nohess").code == 0
    assert objective(folder / f"{MODEL}.par") == first


def test_a_bad_table_leaves_earlier_outputs_untouched(command, folder, table):
    table.to_csv("good.csv")
    table.assign(**{"H.Com": -1}).to_csv("bad.csv")
    command("run", MODEL, "--data", "good.csv")
    before = contents(folder)
    outcome = command("run", MODEL, "--data", "bad.csv")
    assert outcome.code == 1
    assert "bad.csv, row 2 (year 1976), column H.Com: '-1' is negative" in outcome.err
    assert contents(folder) == before


def test_the_dat_replaces_its_own_unedited_copy_and_nothing_else(folder):
    model = admbpy.load_model(MODEL)
    (folder / f"{MODEL}_fitted.dat").write_text("mine")
    first = prepare(model, None).dat_path
    assert first.name == f"{MODEL}_fitted_2.dat"
    assert prepare(model, None, last_year=2020).dat_path == first
    first.write_text(first.read_text().replace("90547", "90548"))
    assert prepare(model, None).dat_path.name == f"{MODEL}_fitted_3.dat"
    assert "90548" in first.read_text()
    assert (folder / f"{MODEL}_fitted.dat").read_text() == "mine"


def test_a_refit_keeps_what_was_already_left_out(folder):
    stock = prepare(admbpy.load_model(MODEL), None, ["w.kwe", "cpue"], 2019).rebuild(["a.tul"])
    assert stock.years[-1] == 2019
    assert not {"w.kwe", "cpue", "a.tul"} & set(stock.projects)


def test_a_model_without_a_table_says_so(command, write_model):
    outcome = command("run", write_model("pass"), "--data", TABLE)
    assert outcome.code == 1
    assert "declares no layout" in outcome.err


def test_fitting_from_python_warns_of_unused_columns(table):
    with pytest.warns(admbpy.AdmbWarning, match="columns weir.new are not used"):
        admbpy.read_data(MODEL, table.assign(**{"weir.new": 5}))


@pytest.mark.parametrize("model", [MODEL, "yukon_summer_chum"])
def test_a_copied_model_runs_in_its_folder(command, folder, reference, monkeypatch, model):
    assert command("init", model, "my folder").code == 0
    monkeypatch.chdir("my folder")
    assert command("run", "model.py", "-nohess").code == 0
    expected = objective(reference / model / "admb" / f"{model}.par")
    assert objective(folder / "my folder" / f"{model}.par") == pytest.approx(expected, abs=1e-6)


def test_edits_to_a_copy_take_effect(command, folder, table):
    command("init", MODEL, ".")
    table.loc[2023] = table.loc[2022]
    table.to_csv(f"{MODEL}.csv")
    (folder / "table.py").write_text((folder / "table.py").read_text().replace("500_000", "600_000"))
    assert command("run", "model.py", "-nohess").code == 0
    assert read_dat(f"{MODEL}_fitted.dat")["ubrun"] == pytest.approx(np.full(48, np.log(600_000)))
    assert "does not read model.py" in command("run", MODEL, "-nohess").err


def test_a_copied_template_runs_in_its_folder(command, folder, reference):
    assert command("init", MODEL, ".", "--tpl").code == 0
    assert command("run", f"{MODEL}.tpl", "-nohess").code == 0
    expected = objective(reference / MODEL / "admb" / f"{MODEL}.par")
    assert objective(folder / f"{MODEL}.par") == pytest.approx(expected, abs=1e-6)


def test_init_replaces_nothing(command, folder):
    (folder / "Table.py").write_text("mine")
    outcome = command("init", MODEL, ".")
    assert outcome.code == 1
    assert "already has table.py" in outcome.err
    assert contents(folder) == {"Table.py": b"mine"}
    assert "cannot be used as a folder" in command("init", MODEL, "Table.py").err


def test_init_of_a_model_with_no_data_of_its_own_is_refused(command, folder):
    outcome = command("init", "yukon_summer_chum_random", "copy")
    assert outcome.code == 1 and "no data of its own" in outcome.err
    assert not list(folder.iterdir())


def test_a_project_that_is_dropped_needs_no_columns(command, folder, table):
    table.drop(columns=table.filter(regex="^(rpw|chw|cew|cfw)").columns).to_csv("annual.csv")
    assert "--drop cpue fits without" in command("run", MODEL, "--data", "annual.csv").err
    assert command("run", MODEL, "--data", "annual.csv", "--drop", "cpue", "-nohess").code == 0
    without_columns = objective(folder / f"{MODEL}.par")
    assert command("run", MODEL, "--drop", "cpue", "-nohess").code == 0
    assert without_columns == objective(folder / f"{MODEL}.par")

    layout = admbpy.load_model("yukon_summer_chum").table_layout()
    fewer = pd.read_csv(layout.own_table).drop(columns=["anvik", "pilot", "pilot_sd"])
    np.testing.assert_equal(*(layout.read(one, ["anvik", "pilot"]).data for one in (fewer, None)))


@pytest.mark.parametrize("model", [MODEL, "yukon_summer_chum"])
def test_init_writes_only_public_names(command, folder, model):
    command("init", model, ".")
    public = {"admbpy": admbpy, "admbpy.stocks": admbpy.stocks}
    nodes = [node for file in folder.glob("*.py") for node in ast.walk(ast.parse(file.read_bytes()))]
    ours = [n for n in nodes if isinstance(n, ast.ImportFrom) and n.module.startswith("admbpy")]
    assert len(ours) >= 4
    for node in ours:
        assert {alias.name for alias in node.names} <= set(public[node.module].__all__)
