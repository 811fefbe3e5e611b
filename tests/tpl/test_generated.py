"""Random templates give the same numbers on every engine."""

import autograd
import numpy as np
import pytest

from admbpy.api import prepare
from admbpy.inference.objective import Objective
from scripts.generated import against_admb, templates


@pytest.mark.parametrize("first", [0, 25])
def test_a_replay_agrees_with_a_plain_run_and_with_autograd(first, folder):
    (folder / "m.tpl").write_text(templates.template(range(first, first + 25), in_objective=True))
    problem = prepare("m.tpl")
    for phase in (1, 2):
        objective = Objective(problem, problem.start, phase)
        for count, x in enumerate(np.random.default_rng(first).uniform(-0.9, 0.9, (3, len(objective.start)))):
            value, gradient = objective.function.value_and_gradient(x)
            assert value == pytest.approx(objective.penalised(x), rel=1e-9)
            if (phase, count) == (2, 1):
                assert gradient == pytest.approx(autograd.grad(objective.penalised)(x), rel=1e-7, abs=1e-9)


@pytest.mark.parametrize(
    ("seeds", "engine", "executor"),
    [(range(50, 53), "autograd", "machine"), (range(53, 93), "compiled", "python")],
)
def test_the_engines_write_the_same_files(seeds, engine, executor, folder, command, monkeypatch):
    for name, flags in (("usual", []), ("other", ["--engine", engine])):
        (folder / name).mkdir()
        monkeypatch.chdir(folder / name)
        (folder / name / "m.tpl").write_text(templates.template(seeds))
        assert command("run", "m.tpl", *flags).code == 0
        monkeypatch.setenv("ADMBPY_EXECUTOR", executor)
    assert len(against_admb.printed(folder / "usual")) == len(seeds)
    assert against_admb.differences(folder / "usual", folder / "other") == {}
