"""Taking a model through saved draws."""

from collections.abc import Callable, Iterable
from dataclasses import replace
from typing import Any

from admbpy.arrays import Floats
from admbpy.inference.sampling.target import Target
from admbpy.model.definition import Run
from admbpy.model.parameters import Values
from admbpy.model.problem import Evaluation

_FOR_WRITE_DRAW: Any = {"mceval_phase": True, "sd_phase": True}  # some quantities exist only in the sd phase


def evaluate_each(target: Target, blocks: Iterable[Floats], advance: Callable[[int], object]) -> Evaluation:
    """Run the model at each row of the blocks, of which there must be one, and return its last evaluation.

    A model whose output is all in `write_draw` needs no more than its sdreport quantities, which are replayed.
    """
    write_draw, stepper = target.problem.model.write_draw, target.stepper(mceval_phase=True)
    latest, replayed, waiting = None, False, None
    for block in blocks:
        derived = None
        for i, point in enumerate(block):
            if stepper:  # only the last draw needs a full evaluation, so each waits until another is seen
                if waiting is not None:
                    stepper.value(waiting)
                waiting = point.copy()
            elif write_draw is None:
                latest = target.evaluate(point, mceval_phase=True)
            elif replayed:
                derived = target.derived(block) if derived is None else derived
                write_draw(*_as_evaluated(target, point, derived[i]))
            else:
                latest = target.evaluate(point, **_FOR_WRITE_DRAW)
                replayed = not target.objective.integrates and "mceval_phase" not in latest.run.consulted
                write_draw(latest.p, replace(latest.run, reported={}))
            advance(1)
    if waiting is not None:
        return target.evaluate(waiting, mceval_phase=True)
    assert latest is not None
    return target.evaluate(point, **_FOR_WRITE_DRAW) if replayed else latest


def _as_evaluated(target: Target, point: Floats, derived: Floats) -> tuple[Values, Run]:
    run = target.objective.new_run(**_FOR_WRITE_DRAW)
    for quantity in target.quantities:
        size = len(quantity.values)
        run.derived[quantity.name], derived = replace(quantity, values=derived[:size]), derived[size:]
    return target.problem.layout.unpack(target.values_at(point)), run
