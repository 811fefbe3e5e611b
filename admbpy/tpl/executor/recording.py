"""Recording one evaluation of a template, with a mark in every cell that evaluations change."""

import contextlib
import warnings
from collections.abc import Callable
from dataclasses import replace
from typing import Any

import numpy as np

from admbpy.arrays import Ints, Longs
from admbpy.errors import AdmbWarning
from admbpy.tape import scalar
from admbpy.tape.graph import EXPIRED, Tape
from admbpy.tape.ledger import Ledger
from admbpy.tpl.executor.machine import ACTS, SHOWS, STEADY, Machine
from admbpy.tpl.executor.premise import Marks, Reading, Unchanged, Use
from admbpy.tpl.executor.snapshots import Snapshot, is_among, union, without
from admbpy.tpl.runtime.failures import Exit, Failure, Refusal
from admbpy.tpl.runtime.language import muted

_MOST_ATTEMPTS = 5
_NO_CELLS = np.empty(0, dtype=np.int64)


class Recorder:
    """For one phase. Which cells change is learnt as it goes: an evaluation that changes others is made again."""

    def __init__(self, machine: Machine, warned: set[str]) -> None:
        self._machine, self._warned, self._began = machine, warned, 2 * scalar.next_node()
        self._scratch = self._changing = _NO_CELLS
        self._merging = True
        self._premise: Unchanged | None = None
        self.lags = False  # whether anything depends on what the evaluation before computed
        self.runs_every_draw = False

    def record(self, evaluate: Callable[[bool], Any], use: Use) -> Any:
        """`evaluate(merging)` on the open recording, whose tape then comes with the premise on which it holds."""
        machine, draft = self._machine, scalar.draft
        assert draft is not None
        before, parameters, computed = self._starting_state(draft.ledger)
        changing = before.image.among(
            np.append(self._changing, self._premise.surprises if self._premise else _NO_CELLS)
        )
        self._premise = None  # which may hold an old image of the state
        cells, start = union(computed, without(changing, parameters)), len(draft.ledger)
        with machine.recording_on(draft.ledger):
            for attempts_left in reversed(range(_MOST_ATTEMPTS)):
                marks, machine.effect = (
                    Marks(machine.heap, draft.ledger, cells, is_among(cells, computed)),
                    STEADY,
                )
                try:
                    with muted() if attempts_left < _MOST_ATTEMPTS - 1 else contextlib.nullcontext():
                        objective = evaluate(self._merging)
                except Failure as failure:
                    if not (self._merging and attempts_left) or isinstance(failure, Exit | Refusal):
                        raise
                    self._merging = False  # the fault may lie on a side of a branch that was not taken
                else:
                    changes = before.changes(draft.ledger.live)
                    unmarked = _NO_CELLS if changes is None else without(changes, union(cells, parameters))
                    # A merged branch reads what a variable held before, even where the branch itself would not.
                    misleads = (
                        self._merging
                        and marks.read_by(scalar.nodes_of([objective]))[marks.is_left_over].any()
                    )
                    if not (len(unmarked) or misleads) or machine.effect == ACTS or not attempts_left:
                        break
                    cells, self._merging = union(cells, unmarked), self._merging and not misleads
                machine.restore(before)
                scalar.rewind(start)
            marks.close()
        is_repeatable = (
            changes is not None and not len(unmarked) and machine.effect < (SHOWS if use.in_chain else ACTS)
        )
        premise = Unchanged(before, parameters, lambda: machine.n_changes) if is_repeatable else None
        draft.finish = lambda n_inputs, outputs: self._finished(
            Reading(marks, outputs, use), n_inputs, premise
        )
        return objective

    def _finished(self, reading: Reading, n_inputs: int, premise: Unchanged | None) -> Tape:
        marks = reading.marks
        self._scratch, self._changing = (
            union(self._scratch, marks.cells[reading.is_scratch]),
            marks.cells[marks.has_changed],
        )
        self._premise, self.lags = premise, self.lags or reading.lags
        self._warn(marks.cells[reading.remembered()], "the objective")
        if premise and reading.can_repeat:
            tape = reading.tape_to_repeat(n_inputs, premise)
        else:
            tape = replace(marks.ledger.tape(n_inputs, reading.outputs, reading.guards), premise=EXPIRED)
        self.runs_every_draw = reading.use.in_chain and tape.premise is EXPIRED
        return tape

    def record_results(self, evaluate: Callable[[], list[Any]], ledger: Ledger, merging: bool) -> Ints:
        """The nodes of some results, as a function of the parameters alone."""
        computed = self._starting_state(ledger)[2]
        with self._machine.recording_on(ledger):
            marks = Marks(self._machine.heap, ledger, computed, np.ones(len(computed), dtype=bool))
            outputs = scalar.nodes_of(evaluate())
        if not merging:  # or else it may seem to read what it does not
            self._warn(computed[marks.read_by(outputs) & marks.is_left_over], "an sdreport variable")
        return outputs

    def _starting_state(self, ledger: Ledger) -> tuple[Snapshot, Longs, Longs]:
        """With the cells of the parameters, and of what this phase's evaluations have computed from them."""
        scalar.flush()
        state = self._machine.snapshot()
        parameters = state.recorded_since(ledger.live)
        computed = state.image.among(np.append(self._scratch, state.recorded_since(self._began)))
        return state, union(parameters), without(computed, union(parameters))

    def _warn(self, cells: Longs, what: str) -> None:
        if len(cells) and what not in self._warned:
            self._warned.add(what)
            message = (
                f"the template's variable {self._machine.name_of(int(cells[0]))} is used before it is set, "
                f"so as in ADMB {what} depends on the evaluation before. Derivatives and SDs ignore that use"
            )
            warnings.warn(message, AdmbWarning, stacklevel=1)
