"""The cache on disk stays within its limit, and removes nothing but its own entries."""

import os

from admbpy import cache


def test_the_oldest_entries_go_first(folder, monkeypatch):
    monkeypatch.setenv("ADMBPY_CACHE", str(folder))
    monkeypatch.setattr(cache, "MOST_BYTES", 3500)
    (folder / "notes.txt").write_bytes(bytes(9000))
    for number in range(5):
        cache.write(str(number), "stamp", bytes(1000))
        os.utime(folder / cache.digest(str(number)), (number, number))
    assert [cache.read(str(number), "stamp") is not None for number in range(5)] == [
        False,
        False,
        True,
        True,
        True,
    ]
    assert cache.read("4", "another stamp") is None
    assert (folder / "notes.txt").exists()
