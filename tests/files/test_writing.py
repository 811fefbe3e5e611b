"""Files that belong together stay together, whatever stands in the way."""

import contextlib
import itertools
import pickle
import threading
from pathlib import Path

import pytest

from admbpy.errors import AdmbWarning, InputError
from admbpy.files import writing
from admbpy.files.writing import LockedError, open_stream, write_file, write_files, write_stream
from tests.other_programs import disk_full_at, held, locked

OLD = {"m.par": "old par", "m.std": "old std", "tables/a.csv": "old table"}
NEW = {"m.par": "new", "m.std": None, "tables/a.csv": "new table", "m.bar": "new bar"}
WRITTEN = {name: text for name, text in NEW.items() if text}


@pytest.fixture(autouse=True)
def earlier_run(folder):
    (folder / "tables").mkdir()
    write_files(OLD)


def on_disk():
    return {path.as_posix(): path.read_text() for path in Path().rglob("*") if path.is_file()}


def test_text_bytes_and_pieces_are_written_as_given():
    write_files({"text": "å\n", "bytes": b"\r\n", "pieces": iter([b"a", b"b"])})
    assert [Path(name).read_bytes() for name in ("text", "bytes", "pieces")] == [
        b"\xc3\xa5\n",
        b"\r\n",
        b"ab",
    ]


@pytest.mark.parametrize("name", OLD)
def test_a_held_file_is_overwritten_or_emptied(name):
    with held(name):
        write_files(NEW)
    assert on_disk() == WRITTEN | ({name: ""} if NEW[name] is None else {})


@pytest.mark.parametrize("name", OLD)
def test_a_locked_file_changes_nothing_and_loses_nothing(name):
    with (
        locked(name),
        pytest.raises(LockedError, match=f"{Path(name).name}: .*Excel.* in new_results$") as error,
    ):
        write_files(NEW)
    assert on_disk() == OLD | {f"new_results/{name}": text for name, text in WRITTEN.items()}
    assert pickle.loads(pickle.dumps(error.value)).kept_in == Path("new_results")
    with locked(name), pytest.raises(LockedError, match=r"in new_results_2$"):
        write_files(NEW)


def test_a_brief_lock_is_waited_out():
    with contextlib.ExitStack() as lock:
        lock.enter_context(locked("m.par"))
        writing.PATIENCE_SECONDS = 60
        release = threading.Timer(0.1, lock.close)
        release.start()
        write_files(NEW)
        release.join()
    assert on_disk() == WRITTEN


def test_a_full_disk_changes_nothing():
    with (
        disk_full_at(100_000),
        pytest.raises(InputError, match=r"m\.bar: cannot be written \(File too large"),
    ):
        write_files(NEW | {"m.bar": bytes(200_000)})
    assert on_disk() == OLD


def test_a_folder_in_the_way_changes_nothing():
    with pytest.raises(InputError, match="tables: cannot be written, because it is a folder"):
        write_files(NEW | {"tables": "text"})
    with pytest.raises(InputError, match=r"a\.csv: cannot be written \(No such file"):
        write_file("absent/a.csv", "text")
    assert on_disk() == OLD


def test_at_no_moment_are_old_and_new_together(monkeypatch):
    seen = []

    def watched(step):
        def call(*arguments):
            step(*arguments)
            seen.append({name: text for name, text in on_disk().items() if not name.endswith(".tmp")})

        return call

    for step in ("_stage", "_remove", "_put_in_place"):
        monkeypatch.setattr(writing, step, watched(getattr(writing, step)))
    write_files(NEW)
    assert (seen[0], seen[-1]) == (OLD, WRITTEN)
    assert all("m.par" in state and len({text[:3] for text in state.values()}) == 1 for state in seen)


def test_a_stream_writes_where_it_stands():
    path = open_stream("m.par", append=False)
    positions = list(
        itertools.accumulate([b"ab", b"cd"], lambda at, text: write_stream(path, text, at), initial=0)
    )
    write_stream(path, b"X", 1)
    write_stream(open_stream("m.par", append=True), b"!", None)
    assert (positions, path.read_text()) == ([0, 2, 4], "aXcd!")


def test_a_stream_that_is_locked_goes_on_elsewhere_and_stays_whole():
    write_stream(open_stream("m.par", append=False), b"1", 0)
    with locked("m.par"), pytest.warns(AdmbWarning, match=r"m\.par: cannot be .* new_results.m\.par"):
        write_stream(open_stream("m.par", append=True), b"2", None)
    write_stream(open_stream("m.par", append=True), b"3", None)
    assert (on_disk()["m.par"], on_disk()["new_results/m.par"]) == ("1", "123")
    write_stream(open_stream("m.par", append=False), b"again", 0)
    assert on_disk()["m.par"] == "again"


def test_a_stream_on_a_full_disk_names_its_file():
    path = open_stream("draws.out", append=False)
    with disk_full_at(100_000), pytest.raises(InputError, match=r"^draws\.out: cannot be written"):
        write_stream(path, bytes(200_000), None)
