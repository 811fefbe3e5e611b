"""A template's evaluations during one search or chain, with no Python between the point and the machine."""

import math
import warnings
from collections.abc import Callable
from contextlib import AbstractContextManager, suppress
from dataclasses import replace
from typing import Any, TypeVar

import numpy as np

from admbpy.arrays import Floats, Ints, Longs, Mask
from admbpy.errors import AdmbWarning
from admbpy.model.definition import Run
from admbpy.native import bits_of, kernel
from admbpy.tape import operations as op
from admbpy.tape import scalar
from admbpy.tape.functions import value_of
from admbpy.tape.graph import EXPIRED, Tape
from admbpy.tape.ledger import FIRST, LENGTH, LONG, append, computed, value_at
from admbpy.tpl.executor.cells import REAL
from admbpy.tpl.executor.evaluation import Evaluator
from admbpy.tpl.executor.premise import Unchanged
from admbpy.tpl.runtime.arrays import Array
from admbpy.tpl.runtime.failures import Failure, Refusal, RunError
from admbpy.tpl.runtime.language import muted
from admbpy.tpl.runtime.program import attribute_name

Result = TypeVar("Result")


class TemplateStepper:
    """`head` takes a point to a penalty and the values of the `active` parameters. The others are as in `values`."""

    def __init__(
        self,
        evaluator: Evaluator,
        running: Callable[[], AbstractContextManager[None]],
        head: Tape,
        run: Run,
        active: Mask,
        values: Floats,
        derived: bool,
    ) -> None:
        self._evaluator, self._running, self._head, self._run, self._derived = (
            evaluator,
            running,
            head,
            run,
            derived,
        )
        self._is_seen = vars(run)["mc_phase"] or vars(run)["mceval_phase"]  # a report sees what these leave
        self._cells, self._rows = _cells_of(evaluator)
        self._values, self._active, self._active_cells = values, active, self._cells[active]
        self._ledger, self._sweeper = evaluator.ledger, evaluator.sweeper
        self._point, self._sizes = np.zeros(head.n_inputs), np.array([len(head), len(head.outputs), 0])
        self._bound: tuple[Any, Any, Any] = None, None, None
        self._penalty_node = int(head.outputs[0])
        self._start = evaluator.before_sd if derived else None
        self._premise: Unchanged | None = None
        self.when_over(self._release)
        self._has_run = False

    def value(self, point: Floats) -> float:
        def plain() -> float:
            self._load(point, recorded=False)
            return float(self._evaluator.procedure() + self._ledger.value(self._penalty_node))

        return self._step(plain, math.nan)

    def value_and_gradient(self, point: Floats) -> tuple[float, Floats]:
        def direct() -> tuple[float, Floats]:
            with scalar.recording(self._ledger), self._evaluator.machine.recording_on(self._ledger):
                self._load(point, recorded=True)
                return self._swept(self._evaluator.procedure())

        return self._step(direct, (math.nan, np.full(len(point), math.nan)))

    def _swept(self, objective: Any) -> tuple[float, Floats]:
        terms, first = (objective, self._penalty()), self._ledger.header[FIRST]
        ends = [term.node - first for term in terms if type(term) is scalar.Scalar]
        return value_of(objective) + terms[1].value, self._sweeper.gradient(
            self._ledger, len(self._point), ends
        )

    def record_step(self, point: Floats) -> tuple[Tape, tuple[float, Floats]]:
        def recorded() -> tuple[Tape, tuple[float, Floats]]:
            with scalar.recording(self._ledger) as draft:
                self._load(point, recorded=True)
                objective = self._evaluator.record(self._run, in_search=True)
                result = self._swept(objective)
                if len(self._ledger) > LONG:
                    self._sweeper.release()
                return draft.finish(len(point), scalar.nodes_of([objective + self._penalty()])), result

        self._premise = None
        tape, result = self._step(recorded, None) or (_undefined(point), (math.nan, point * math.nan))
        self._free_ledger()
        self._premise = tape.premise if isinstance(tape.premise, Unchanged) else None
        return tape, result

    def record_aside(self, point: Floats) -> Tape:
        if self._derived and self._is_seen:  # one recording is to serve for many draws
            with suppress(RunError):  # the fault may lie on a side of a branch that was not taken
                return self._results_tape(point, merging=True)
        if self._derived:
            return self._results_tape(point, merging=False)
        with self.aside():
            return self.record_step(point)[0]

    def record_once(self, point: Floats) -> Tape:
        self._ledger.is_guarded = False
        try:
            return self.record_aside(point)
        finally:
            self._ledger.is_guarded = True

    def _results_tape(self, point: Floats, merging: bool) -> Tape:
        def recorded() -> Tape:
            with scalar.recording(self._ledger):
                self._load(point, recorded=True)
                self._evaluator.enter(self._run, merging=merging)
                outputs = self._evaluator.recorder.record_results(
                    self._derived_numbers, self._ledger, merging
                )
                return self._ledger.tape(len(point), outputs)

        with self.aside():
            tape = self._step(recorded, None)
        self._free_ledger()
        return tape or _undefined(point)

    def _free_ledger(self) -> None:
        if len(self._ledger) > LONG:
            self._ledger.release()
            self._bound = None, None, None

    def results(self, point: Floats) -> Floats:
        def plain() -> Floats:
            self._load(point, recorded=False)
            return np.array(self._derived_numbers(), dtype=float)

        return self._step(plain, np.empty(0))

    def aside(self) -> AbstractContextManager[None]:
        return self._evaluator.aside(self._start)

    def _derived_numbers(self) -> list[Any]:
        self._evaluator.procedure()
        return self._evaluator.derived_numbers()

    def carried(self) -> Floats:
        assert self._premise is not None
        return self._evaluator.machine.heap.words[self._premise.carried].view(np.float64)

    def before_replay(self) -> None:
        evaluator = self._evaluator
        if evaluator.loaded is not self and not self._derived:
            evaluator.settle()
            self._prepare()

    def replayed(self, point: Floats, carried: Floats) -> None:
        evaluator, premise, point = self._evaluator, self._premise, point.copy()
        assert premise is not None
        evaluator.admb.ifn += 1
        changed = [premise.counted] if premise.counted else []
        if len(carried):
            changed.append((premise.carried, evaluator.machine.heap.words[premise.carried]))
            evaluator.machine.heap.words[premise.carried] = carried.view(np.int64)

        def catch_up() -> None:
            for cells, before in changed:
                evaluator.machine.heap.words[cells] = before
            evaluator.enter(self._run)
            with muted(), suppress(Failure):
                self._load(point, recorded=False)
                evaluator.procedure()

        evaluator.catch_up = catch_up

    def when_over(self, release: Callable[[], None]) -> None:
        self._evaluator.releases.append(release)

    def will_repeat(self) -> None:
        if self._evaluator.loaded is self:
            self._evaluator.catch_up = None

    def _release(self) -> None:
        self._premise, self._bound = None, (None, None, None)

    def _prepare(self) -> None:
        evaluator = self._evaluator
        if self._is_seen:
            evaluator.show(as_it_is=True)
        else:
            evaluator.hide()
        if evaluator.loaded is not self:
            values, assigned = self._values.copy(), evaluator.admb.assigned(self._values, self._active)
            values[list(assigned)] = list(assigned.values())
            evaluator.machine.heap.words[self._cells] = values.view(np.int64)
            evaluator.machine.heap.words[self._cells + 1] = REAL
            evaluator.loaded, evaluator.machine.n_changes = self, evaluator.machine.n_changes + 1

    def _step(self, evaluate: Callable[[], Result], undefined: Result) -> Result:
        evaluator = self._evaluator
        with self._running():
            evaluator.settle()
            self._prepare()
            evaluator.enter(self._run)
            evaluator.admb.ifn += 1
            try:
                result, self._has_run = evaluate(), True
            except Failure as failure:
                if (
                    isinstance(failure, Refusal)
                    or not self._has_run
                    or self._derived
                    or vars(self._run)["mceval_phase"]
                ):
                    raise
                cause = str(failure).replace("{}", "an array")
                warnings.warn(
                    f"at a trial step, {cause}; the search tries elsewhere", AdmbWarning, stacklevel=1
                )
                return undefined
        return result

    def _load(self, point: Floats, recorded: bool) -> None:
        head, words = self._head, self._evaluator.machine.heap.words
        self._ledger.header[LENGTH] = 0
        self._ledger.reserve(len(head))
        if self._bound[0] is not words or self._bound[1] is not self._ledger.words:
            nodes = head.code, head.left, head.right, head.constants, head.outputs
            call = _load.bind(words, self._ledger.words, self._sizes, self._point, *nodes, self._active_cells)
            self._bound = words, self._ledger.words, call
        self._point[:], self._sizes[2] = point, recorded
        self._bound[2]()
        if recorded:
            scalar.resume()

    def _penalty(self) -> scalar.Scalar:
        node = self._penalty_node
        return scalar.scalar_at(self._ledger.header[FIRST] + node, self._ledger.value(node))


def _undefined(point: Floats) -> Tape:
    return replace(scalar.record(lambda x: [math.nan * sum(x)], point), premise=EXPIRED)


def _cells_of(evaluator: Evaluator) -> tuple[Longs, list[Any]]:
    """The cells of all the parameters, and the lists that they are in, which holding keeps in place."""
    admb, cells, rows = evaluator.admb, list[int](), []
    for block in admb.all_blocks():
        part = admb.part(block)
        if isinstance(part, Array):
            spans = [(row, row.low, len(row)) for row in part.vectors() if len(row)]
        elif block.indexes:
            whole = admb.variable(block.variable)
            spans = [(whole[block.indexes[:-1]], block.indexes[-1], 1)]
        else:
            cells.append(evaluator.machine.member(attribute_name(block.variable)))
            continue
        for row, low, count in spans:
            rows.append(data := row.data)
            first = data.cell(low + row.offset)  # type: ignore[attr-defined]
            cells += range(first, first + 2 * count, 2)
    return np.array(cells, dtype=np.int64), rows


@kernel
def _load(
    m: Longs,
    ledger: Longs,
    sizes: Longs,
    point: Floats,
    code: Ints,
    left: Ints,
    right: Ints,
    constants: Floats,
    outputs: Ints,
    cells: Longs,
) -> None:
    for i in range(sizes[0]):
        if code[i] <= op.INPUT:
            append(ledger, code[i], 0, 0, point[i] if code[i] == op.INPUT else constants[left[i]])
        else:
            append(
                ledger,
                code[i],
                left[i],
                right[i],
                computed(code[i], value_at(ledger, left[i]), value_at(ledger, right[i])),
            )
    for k in range(1, sizes[1]):
        cell = cells[k - 1]
        m[cell], m[cell + 1] = (
            bits_of(value_at(ledger, outputs[k])),
            REAL + 2 * sizes[2] * (ledger[FIRST] + outputs[k]),
        )
