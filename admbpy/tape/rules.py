"""Each operation's partial derivatives, got by recording autograd's own rule for it."""

import functools
import os
from dataclasses import dataclass
from typing import Any

import autograd.numpy as anp
import numpy as np
from autograd import make_vjp

from admbpy import cache
from admbpy.arrays import Ints
from admbpy.tape import boxes, special
from admbpy.tape import operations as op
from admbpy.tape.graph import Tape

_UNARY = "negative square sqrt fabs exp expm1 log log1p sin cos tan arcsin arccos arctan sinh cosh tanh"
_BINARY = "add subtract multiply divide power arctan2"
# Operation: (autograd's primitive, which of its arguments have a derivative). The others have none.
_PRIMITIVES: dict[int, tuple[Any, tuple[bool, ...]]] = {
    **{getattr(op, name.upper()): (getattr(anp, name), (True,)) for name in _UNARY.split()},
    **{getattr(op, name.upper()): (getattr(anp, name), (True, True)) for name in _BINARY.split()},
    op.GATE: (anp.multiply, (True, True)),
    op.LGAMMA: (special.gammaln, (True,)),
    op.POLYGAMMA: (special.polygamma, (False, True)),
    op.ERF: (special.erf, (True,)),
    op.ERFC: (special.erfc, (True,)),
}
_PROBE = (2.0, 0.5)  # any point will do, as no rule may branch

# A rule works in numbered slots: the two operands, the operation's own result, then one slot a step.
LEFT_SLOT, RIGHT_SLOT, RESULT_SLOT, FIRST_STEP_SLOT = range(4)
NO_DERIVATIVE = -1
MAX_SLOTS = 64
ONE, MINUS_ONE, ZERO = range(3)  # places in every table's constants


@dataclass(frozen=True)
class Rules:
    """Rule `2 * code + side` is steps `start[rule]` to `start[rule + 1]`, and ends in slot `answer[rule]`.

    A step is three numbers: an operation and two slots, or CONSTANT and a place in `constants`.
    """

    start: Ints
    steps: Ints
    answer: Ints
    constants: list[float]


def _recorded_rule(code: int, side: int) -> Tape | None:
    primitive, has_derivative = _PRIMITIVES.get(code, (None, ()))
    if side >= len(has_derivative) or not has_derivative[side]:
        return None

    def partial(operands: Any) -> Any:
        given = [operands[k] for k in range(len(has_derivative))]
        pull_back, _ = make_vjp(primitive, side)(*given)
        return pull_back(1.0)

    rule = boxes.record(partial, _PROBE)
    if len(rule.guards) or len(rule) + FIRST_STEP_SLOT > MAX_SLOTS:
        raise NotImplementedError(f"autograd's rule for {primitive.__name__} is not short straight-line code")
    return rule


def _steps(code: int, rule: Tape, constants: list[float]) -> tuple[list[tuple[int, int, int]], int]:
    """Rewrite a recorded rule in slots, adding the numbers that it needs to `constants`."""
    itself = (code, 0, len(_PRIMITIVES[code][1]) - 1)
    slots, steps = [LEFT_SLOT, RIGHT_SLOT], list[tuple[int, int, int]]()
    for operation, left, right in np.stack([rule.code, rule.left, rule.right], axis=1)[2:].tolist():
        if (operation, left, right) == itself:
            slots.append(RESULT_SLOT)
            continue
        slots.append(FIRST_STEP_SLOT + len(steps))
        if operation != op.CONSTANT:
            steps.append((operation, slots[left], slots[right]))
            continue
        if rule.constants[left] not in constants:
            constants.append(float(rule.constants[left]))
        steps.append((op.CONSTANT, constants.index(rule.constants[left]), 0))
    return steps, slots[rule.outputs[0]]


@functools.cache
def rules() -> Rules:
    return cache.remembered(
        f"rules of {__file__}", cache.installation() + str(os.stat(anp.__file__).st_mtime_ns), _recorded
    )


def _recorded() -> Rules:
    start, steps, answer, constants = [0], [], [], [1.0, -1.0, 0.0]
    for code in range(op.COUNT):
        for side in (0, 1):
            rule = _recorded_rule(code, side)
            own_steps, slot = _steps(code, rule, constants) if rule else ([], NO_DERIVATIVE)
            steps += own_steps
            start.append(len(steps))
            answer.append(slot)
    as_array = functools.partial(np.array, dtype=np.int32)
    return Rules(as_array(start), as_array(steps).ravel(), as_array(answer), constants)
