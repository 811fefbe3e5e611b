import numpy as np
import pandas as pd
import pytest

from admbpy import studies
from admbpy.studies import Agreement, Study, percent, within
from admbpy.studies.anvik_chum import study as anvik_chum
from admbpy.studies.printout import format_study


def verdicts(study):
    return [row.verdict for row in study.comparisons]


def test_a_gap_past_the_tolerance_or_a_missing_value_is_a_miss():
    study = Study("s", "S")
    study.compare("T", "q", [0.3, 0.3, 0.3, np.nan, 0.3], [0.4, 0.41, np.nan, np.nan, np.inf], within(0.1))
    study.compare("T", "q", [-200, -200], [-190, -189], percent(5))
    study.compare("T", "q", ["above", "above"], ["above", "below"])
    study.require("T", "q", np.nan, at_most=1)
    assert [v is Agreement.MATCH for v in verdicts(study)] == [1, 0, 0, 0, 0, 1, 0, 1, 0, 0]
    assert len(study.misses) == 7


def test_a_value_compared_with_the_answer_in_view_is_no_match_and_can_still_miss():
    study = Study("s", "S")
    study.consistent("T", "q", [10, 10], [11, 13], within(2), reason="why")
    assert verdicts(study) == [Agreement.CONSISTENT, Agreement.MISS]
    assert studies.Verdict is Agreement


def test_only_agreement_with_the_report_counts_as_a_match():
    study = Study("s", "S")
    study.misprint("T", "q", 15, 15, "why")
    study.not_reproducible("T", "q", "why", 1, 1)
    study.check("T", "q", 1, 1)
    study.misprint("T", "q", 15, 20, "why", corrected=26)
    assert verdicts(study) == [
        Agreement.MISPRINT,
        Agreement.NOT_REPRODUCIBLE,
        Agreement.CHECKED,
        Agreement.MISS,
    ]


@pytest.mark.parametrize(("published", "ours"), [([1, 2], 1), ([], []), ([[1, 2]], [1, 2])])
def test_arrays_must_pair_cell_for_cell(published, ours):
    with pytest.raises(ValueError, match="shape"):
        Study("s", "S").compare("T", "q", published, ours)


def test_the_printout_shows_a_table_by_its_worst_cell_and_every_miss():
    study = Study("s", "S")
    study.compare(
        "T", "run", pd.Series(100, range(2001, 2008)), [100, 104, 101, 100, 100, 120, 130], within(5)
    )
    lines = [" ".join(line.split()) for line in format_study(study).splitlines()[-3:]]
    assert lines == [
        "T run (worst of 5: 2002) 100 104 5 match",
        "T run (2006) 100 120 5 MISS",
        "T run (2007) 100 130 5 MISS",
    ]


def test_the_command_reproduces_the_anvik_report(command, folder):
    outcome = command("reproduce", "anvik_chum", "--out", "my results", "--short")
    assert outcome.code == 0, outcome.out
    written = folder / "my results" / "anvik_chum"
    counts = pd.read_csv(written / "comparison.csv").verdict.value_counts().to_dict()
    assert counts == {"match": 1128, "consistent": 14, "not reproducible": 10, "misprint": 8}
    assert len(list(written.glob("*.png"))) == 8
    assert set(pd.read_csv(written / "table12_ricker.csv").conventions) == {
        "exact S_msy; alpha bias-corrected"
    }


def test_the_command_fails_when_the_method_is_wrong(command, monkeypatch):
    monkeypatch.setattr(anvik_chum, "POINT", anvik_chum.BOOTSTRAP)
    monkeypatch.setattr(Study, "figure", lambda *_: None)
    outcome = command("reproduce", "anvik_chum", "--short")
    assert outcome.code == 1
    assert "514,809" in outcome.out  # Hilborn's S_msy, against the printed 517,827


def test_published_values_never_reach_the_anvik_results(monkeypatch):
    honest, read = studies.reproduce("anvik_chum", short=True), Study.read

    def doubled(self, file, **options):
        frame = read(self, file, **options)
        if file.startswith("published"):
            frame[frame.select_dtypes("number").columns] *= 2
        return frame

    monkeypatch.setattr(Study, "read", doubled)
    altered = studies.reproduce("anvik_chum", short=True)
    assert len(altered.misses) > 1000
    for name in honest.tables.keys() - {"comparison"}:
        pd.testing.assert_frame_equal(altered.tables[name], honest.tables[name])


def test_the_ayk_report_is_reproduced_as_far_as_it_can_be(tmp_path):
    study = studies.reproduce("ayk_methods", tmp_path, short=True)
    assert list(study.counts().values()) == [43, 0, 3, 48, 27, 0], format_study(study)
    assert len(list((tmp_path / "ayk_methods").glob("*.png"))) == 8


def test_mistakes_on_the_command_line(command, folder):
    (folder / "taken").write_text("")
    for arguments, message in (
        (["anvik"], "no study called anvik"),
        (["anvik_chum", "--out", "taken"], "cannot make this folder"),
        (["all", "--seed", "-1"], "--seed"),
    ):
        outcome = command("reproduce", *arguments)
        assert outcome.code == 1
        assert message in outcome.err
