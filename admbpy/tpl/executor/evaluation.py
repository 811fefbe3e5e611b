"""Evaluating a template's objective: on plain numbers, for one gradient, or as a recording to replay."""

import contextlib
import functools
import warnings
from collections.abc import Callable, Iterator
from typing import Any

import numpy as np

from admbpy.arrays import Ints, Longs
from admbpy.errors import AdmbWarning
from admbpy.model.definition import Run
from admbpy.tape import scalar
from admbpy.tape.graph import EXPIRED, Tape
from admbpy.tape.ledger import Ledger
from admbpy.tape.sweep import Sweeper
from admbpy.tpl.executor.machine import ACTS, SHOWS, STEADY, Machine
from admbpy.tpl.executor.memory import Snapshot, is_among, union, without
from admbpy.tpl.executor.premise import Marks, Unchanged, analysed
from admbpy.tpl.runtime.admb import Admb
from admbpy.tpl.runtime.failures import Exit, Failure, Refusal
from admbpy.tpl.runtime.language import mode
from admbpy.tpl.runtime.objective import objective_of
from admbpy.tpl.runtime.program import OBJECTIVE_SECTIONS, Program, attribute_name

_STAGE = ("phase", "last_phase", "sd_phase", "mc_phase", "mceval_phase", "hessian_phase")
_MOST_ATTEMPTS = 5
_NONE = np.empty(0, dtype=np.int64)


@contextlib.contextmanager
def muted() -> Iterator[None]:
    before, mode.muted = mode.muted, True
    try:
        yield
    finally:
        mode.muted = before


class Evaluator:
    """It holds the template's state, and keeps that as it would be if the template ran at every step."""

    def __init__(self, template: type[Program], admb: Admb, earlier: Program | None = None) -> None:
        self.template, self.admb, self.machine = template, admb, Machine(template)
        self.machine.take_over(earlier or template(admb))
        admb.program = self.machine.program
        self.ledger, self.sweeper, self.n_runs = Ledger(), Sweeper(), 0
        self.releases: list[Callable[[], None]] = []  # of the memory that this phase's recordings take
        self.loaded: object = None  # whose fixed parameters the template holds
        self.catch_up: Callable[[], None] | None = None  # does what replays have left undone
        self.lags = self.runs_every_draw = False
        self.shown: Snapshot | None = (
            None  # the state that a report is to see, once other work has replaced it
        )
        self.before_sd: Snapshot | None = None
        self._is_shown = True
        self._stage: tuple[Any, ...] = ()
        self._merging, self._scratch, self._changing = True, _NONE, _NONE
        self._premise: Unchanged | None = None
        self._phase_began = 2 * scalar.next_node()
        self._warned: set[str] = set()

    def __reduce__(self) -> tuple[Any, ...]:
        return object.__new__, (Evaluator,), (self.template, self.admb, self.machine.program)

    def __setstate__(self, state: tuple[type[Program], Admb, Program]) -> None:
        self.__init__(*state)  # type: ignore[misc]

    def enter(self, run: Run | None, evaluates: bool = True, merging: bool = False) -> None:
        admb = self.admb
        admb.run = run
        if run is not None and evaluates:
            admb.evaluated_phase = vars(run)["phase"]
        stage = (*(vars(run)[name] for name in _STAGE), admb.evaluated_phase, merging) if run else ()
        mode.merging, mode.in_chain = merging, bool(stage and stage[3])
        if stage != self._stage:
            self._stage = stage
            self.machine.forget_answers()

    def section(self, name: str, *arguments: Any) -> None:
        if hasattr(self.template, name):
            self.n_runs += 1
            self.machine.call(getattr(self.template, name), self.machine.program, *arguments)

    def start_phase(self) -> None:
        self.show()
        while self.releases:
            self.releases.pop()()
        self._phase_began = 2 * scalar.next_node()
        self.before_sd = self._premise = self.loaded = self.catch_up = None
        self.lags, self._scratch, self._changing = False, _NONE, _NONE

    def procedure(self) -> Any:
        admb, self.n_runs = self.admb, self.n_runs + 1
        admb.separable_calls = admb.separable_depth = 0
        return self.machine.call(self._objective, self.machine.program)

    @functools.cached_property
    def _objective(self) -> Callable[[Any], Any]:
        sections = tuple(
            getattr(self.template, name) for name in OBJECTIVE_SECTIONS if hasattr(self.template, name)
        )
        priors = [
            (f"evaluate_{a}", attribute_name(a), attribute_name(b))
            for a, b in self.admb.normal_priors.items()
        ]
        return objective_of(self.admb.objective, sections, priors)

    def settle(self) -> None:
        """Bring the state up to the last replay."""
        if self.catch_up:
            undone, self.catch_up = self.catch_up, None
            undone()

    def hide(self) -> None:
        """What follows is not for a report to see."""
        if self._is_shown:
            self.shown, self._is_shown = self.machine.snapshot(), False

    def show(self, as_it_is: bool = False) -> None:
        """Go back to the state that the user last saw, or let them see this one."""
        if self.shown and not as_it_is:
            self.restore(self.shown)
        self.shown, self._is_shown = None, True

    def restore(self, state: Snapshot) -> None:
        self.machine.restore(state)
        self.n_runs, self.catch_up, self.loaded = self.n_runs + 1, None, None

    def checkpoint(self) -> Callable[[], None]:
        state, kept = (
            self.machine.snapshot(),
            (self.loaded, self.admb.ifn, self.shown, self._is_shown, self.before_sd),
        )

        catch_up = self.catch_up

        def go_back() -> None:
            self.restore(state)
            self.loaded, self.admb.ifn, self.shown, self._is_shown, self.before_sd = kept
            self.catch_up = catch_up

        return go_back

    @contextlib.contextmanager
    def aside(self, state: Snapshot | None = None) -> Iterator[None]:
        """Work that leaves no trace, begun from `state` if that is given."""
        go_back, self._is_shown = self.checkpoint(), False
        if state:
            self.restore(state)
        try:
            with muted():
                yield
        finally:
            go_back()

    def record(self, run: Run, may_carry: bool = False) -> Any:
        """Evaluate on the open recording, whose tape then comes with the premise on which it may be replayed."""
        machine, draft, in_chain = self.machine, scalar.draft, vars(run)["mc_phase"]
        assert draft is not None
        scalar.flush()
        ledger, before = draft.ledger, machine.snapshot()
        start, live = len(ledger), ledger.live
        parameters = before.changes(live)
        assert parameters is not None
        surprises = self._premise.surprises if self._premise else _NONE
        computed = self._computed(before, parameters)
        cells = union(computed, without(before.among(np.append(self._changing, surprises)), parameters))
        with machine.recording_on(ledger):
            for attempt in range(_MOST_ATTEMPTS):
                marks, machine.effect = Marks(machine.heap, ledger, cells), STEADY
                scalar.resume()
                self.enter(run, merging=self._merging)
                try:
                    with muted() if attempt else contextlib.nullcontext():
                        objective = self.procedure()
                except Failure as failure:
                    # The fault may lie on a side of a branch that was recorded but not taken.
                    if (
                        not self._merging
                        or isinstance(failure, Exit | Refusal)
                        or attempt == _MOST_ATTEMPTS - 1
                    ):
                        raise
                    self._merging = False
                else:
                    changes = before.changes(live)
                    is_repeatable = changes is not None and machine.effect < (SHOWS if in_chain else ACTS)
                    unmarked = _NONE if changes is None else without(changes, union(cells, parameters))
                    # A merged branch reads what a variable held before, even where the branch itself would not.
                    is_left_over = is_among(cells, computed) & (marks.before != 0)
                    misleads = (
                        self._merging and marks.read_by(scalar.nodes_of([objective]))[is_left_over].any()
                    )
                    if (
                        not (len(unmarked) or misleads)
                        or machine.effect == ACTS
                        or attempt == _MOST_ATTEMPTS - 1
                    ):
                        break
                    cells, self._merging = union(cells, unmarked), self._merging and not misleads
                machine.restore(before)
                scalar.rewind(start)
            scalar.flush()
            marks.close()
            scalar.resume()
        premise = (
            Unchanged(before, parameters, lambda: self.n_runs)
            if is_repeatable and not len(unmarked)
            else None
        )

        def finish(n_inputs: int, outputs: Ints) -> Tape:
            found = analysed(
                marks,
                is_among(cells, computed),
                n_inputs,
                outputs,
                premise,
                in_chain,
                may_carry and not in_chain,
            )
            self._scratch, self._changing = union(self._scratch, found.scratch), cells[marks.has_changed]
            self._premise, self.lags = premise, self.lags or found.lags
            self.warn_of_memory(found.remembered, "the objective")
            self.runs_every_draw = in_chain and found.tape.premise is EXPIRED
            return found.tape

        draft.finish = finish
        return objective

    def record_results(self, run: Run, ledger: Ledger) -> Marks:
        """Evaluate on the open recording, for the sdreport variables as a function of the parameters alone."""
        scalar.flush()
        before = self.machine.snapshot()
        parameters = before.changes(ledger.live)
        assert parameters is not None
        marks = Marks(self.machine.heap, ledger, self._computed(before, parameters))
        scalar.resume()
        self.enter(run)
        self.procedure()
        return marks

    def _computed(self, state: Snapshot, parameters: Longs) -> Longs:
        """The cells that evaluations in this phase have computed from the parameters."""
        return without(
            state.among(np.append(self._scratch, state.recorded_since(self._phase_began))), parameters
        )

    def warn_of_memory(self, cells: Longs, what: str) -> None:
        if len(cells) and what not in self._warned:
            self._warned.add(what)
            message = (
                f"the template's variable {self.machine.name_of(int(cells[0]))} is used before it is set, "
                f"so as in ADMB {what} depends on the evaluation before. Derivatives and SDs ignore that use"
            )
            warnings.warn(message, AdmbWarning, stacklevel=1)
