import os
from concurrent.futures.process import BrokenProcessPool

import joblib
import pytest

from admbpy.errors import AdmbWarning
from admbpy.parallel.jobs import run_jobs


def test_a_function_is_told_of_progress():
    told = []
    outcomes = run_jobs(abs, [-1, -2, -3], workers=1, progress=lambda *counts: told.append(counts))
    assert ([outcome.value for outcome in outcomes], told) == ([1, 2, 3], [(1, 3), (2, 3), (3, 3)])


@pytest.mark.parametrize("failure", [BrokenProcessPool, PermissionError])
def test_the_work_is_done_here_if_no_process_can_start(monkeypatch, failure):
    def fail(*_):
        raise failure

    monkeypatch.setattr(joblib.Parallel, "__call__", fail)
    with pytest.warns(AdmbWarning, match="no other process"):
        outcomes = run_jobs(lambda number: (number, os.getpid()), range(3), workers=2)
    assert [outcome.value for outcome in outcomes] == [(number, os.getpid()) for number in range(3)]
