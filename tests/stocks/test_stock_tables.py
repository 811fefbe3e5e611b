"""The bundled models' tables give the data that ADMB was run on."""

import re
import runpy
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

from admbpy.errors import InputError
from admbpy.templates.kuskokwim_chinook import table as kuskokwim
from admbpy.templates.yukon_summer_chum import table as yukon

ROOT = Path(__file__).parents[2]
MODELS = [yukon, kuskokwim]


def labelled_values(path):
    blocks = (block.split() for block in path.read_text().split("#")[1:])
    return {name: [float(word) for word in words] for name, *words in blocks}


def admb_input(module):
    name = module.TABLE.stem
    return labelled_values(ROOT / "reference_outputs" / name / "admb" / f"{name}.dat")


def flat(data):
    return {name: np.ravel(values).tolist() for name, values in data.items()}


def changed(module, year, **cells):
    frame = pd.read_csv(module.TABLE, index_col=0).astype(object)
    for name, value in cells.items():
        frame.loc[year, name if name in frame else name.replace("_", ".")] = value
    return frame


@pytest.mark.parametrize("module", MODELS)
@pytest.mark.parametrize("read", [str, pd.read_csv, lambda path: pd.read_csv(path, index_col=0)[::-1]])
def test_shipped_table_gives_admbs_input(module, read):
    assert list(flat(module.assemble(read(module.TABLE))).items()) == list(admb_input(module).items())


def test_rebuilding_from_the_reports_gives_admbs_input_and_the_shipped_files(tmp_path):
    runpy.run_path(str(ROOT / "scripts" / "rebuild_data.py"))["rebuild"](tmp_path)
    for module in MODELS:
        rebuilt = tmp_path / module.TABLE.stem / module.TABLE.name
        assert rebuilt.read_text() == module.TABLE.read_text()
        assert labelled_values(rebuilt.with_suffix(".dat")) == admb_input(module)
        assert labelled_values(module.TABLE.with_suffix(".dat")) == admb_input(module)


def test_the_appendix_as_printed_lacks_one_sd():
    with pytest.raises(
        InputError, match=r"as_printed.csv, row 38 \(year 2014\), column pilot_sd: .*needs an SD"
    ):
        yukon.assemble(ROOT / "reference_outputs/yukon_summer_chum/input_appendix_a_as_printed.csv")


def test_further_columns_are_listed_and_added_to_nothing():
    extra = ["H.Sub.l", "rpw.1", "sonar", "amr", "w.total", "w.kwe.sd", "Notes"]
    frame = pd.read_csv(kuskokwim.TABLE).assign(**dict.fromkeys(extra, 1000)).assign(Notes="high water")
    built = kuskokwim.build(frame)
    assert list(built.unused) == extra
    assert flat(built.data) == admb_input(kuskokwim)


def test_a_new_weir_is_a_new_column():
    frame = changed(kuskokwim, 2021, w_pit=4000)
    frame.loc[2022, "w.pit"] = 1300
    built, before = kuskokwim.build(frame), kuskokwim.assemble()
    assert (built.weirs[-1], built.data["nweir"]) == ("w.pit", 7)
    assert built.data["esc_w"][-3:, -1].tolist() == [0, 4000, 1300]
    assert (built.data["minesc"] - before["minesc"])[-3:].tolist() == [0, 4000, 1300]


def test_dropping_a_project_removes_its_parameter_and_counts():
    built, before = kuskokwim.build(drop=[" W.KWE "]), kuskokwim.assemble()
    assert (built.dropped, built.data["nweir"], built.unused) == (("w.kwe",), 5, ())
    np.testing.assert_array_equal(built.data["esc_w"], before["esc_w"][:, 1:])
    np.testing.assert_array_equal(built.data["minesc"], before["minesc"] - before["esc_w"][:, 0])


@pytest.mark.parametrize("module", MODELS)
def test_every_listed_project_can_be_dropped(module):
    whole = module.build()
    for name in whole.projects:
        built = module.build(drop=[name])
        assert set(whole.projects) - set(built.projects) == {name}
        assert flat(built.data) != flat(whole.data)
        assert built.unused == ()


@pytest.mark.parametrize("module", MODELS)
def test_last_year_is_the_table_without_its_later_rows(module):
    frame = pd.read_csv(module.TABLE, index_col=0)
    built = module.build(frame, last_year=2008)
    assert built.years[-1] == 2008
    assert flat(built.data) == flat(module.assemble(frame.loc[:2008]))


def test_a_project_that_had_not_yet_begun_is_left_out():
    built = kuskokwim.build(last_year=1998)
    assert "w.tat" not in built.weirs
    assert "w.tat has no counts in these years" in built.notes


def test_ages_as_percentages():
    frame = pd.read_csv(yukon.TABLE)
    frame[["age_3", "age_4", "age_5", "age_6"]] *= 100
    assert flat(yukon.assemble(frame)) == admb_input(yukon)


def test_a_year_without_ages_has_no_sample():
    built = yukon.build(changed(yukon, 2014, age_3=None, age_4=None, age_5=None, age_6=None))
    assert built.data["efN"][-2:].tolist() == [25, 0]
    assert "no ages in 2014" in built.warnings[0]


def test_a_blank_harvest_in_the_last_year_is_a_warning():
    assert kuskokwim.build(changed(kuskokwim, 2022, H_Sub=None)).warnings == (
        "H.Sub is blank in 2022, and is counted as no harvest",
    )


@pytest.mark.parametrize(
    ("module", "cells", "message"),
    [
        (yukon, {"harvest_2": None}, "harvest_2: no harvest is given"),
        (yukon, {"anvik": -5}, "anvik: -5 is negative"),
        (yukon, {"weir_gisasa": "flood"}, "weir_gisasa: 'flood' is not a number"),
        (yukon, {"pilot_sd": 0.03}, "pilot_sd: 0.03 looks like a CV"),
        (yukon, {"pilot": None}, "pilot: no estimate to go with pilot_sd"),
        (yukon, {"age_4": 9.26}, "age_3: the ages from here on add up to 9.334"),
        (kuskokwim, {"rpw_4": 28.5}, "rpw.4: with 28.5 the year's run proportions add up to more than 1"),
        (kuskokwim, {"cfw_5": 7}, "cfw.5: 7 is not a net code"),
        (kuskokwim, {"cew_5": 0}, "cew.5: cfw.5 says that there was fishing"),
        (kuskokwim, {"rpw_5": 0, "rpw_6": 0}, "rpw.5: fish were caught"),
        (kuskokwim, {"w_kog": 2168600}, "w.kog: harvest and counts add up to"),
    ],
)
def test_a_wrong_cell_is_named(module, cells, message):
    with pytest.raises(InputError, match=re.escape(f"year 2005, column {message}")):
        module.assemble(changed(module, 2005, **cells))


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"drop": ["w.kwee"]}, "no such column (did you mean w.kwe?)"),
        ({"drop": ["H.Sub"]}, "cannot drop H.Sub: the model cannot do without it"),
        (
            {"drop": ["w.kwe", "w.tul", "w.geo", "w.kog", "w.tat", "w.tak"]},
            "at least one column starting with w.",
        ),
        ({"last_year": 2030}, "cannot end at 2030; its years are 1976 to 2022"),
        ({"table": yukon.TABLE}, "no column H.Com, H.Sub,"),
    ],
)
def test_what_cannot_be_done_is_refused(options, message):
    with pytest.raises(InputError, match=re.escape(message)):
        kuskokwim.assemble(**options)
