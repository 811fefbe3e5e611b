"""Evaluating a template's objective: on plain numbers, for one gradient, or as a recording to replay."""

import contextlib
import functools
import operator
from collections.abc import Callable, Iterator
from typing import Any

from admbpy.model.definition import Run
from admbpy.tape.ledger import Ledger
from admbpy.tape.sweep import Sweeper
from admbpy.tpl.executor.machine import Machine
from admbpy.tpl.executor.premise import Use
from admbpy.tpl.executor.recording import Recorder
from admbpy.tpl.executor.snapshots import Snapshot
from admbpy.tpl.runtime.admb import Admb
from admbpy.tpl.runtime.language import mode, muted
from admbpy.tpl.runtime.objective import numbers_of, objective_of
from admbpy.tpl.runtime.program import OBJECTIVE_SECTIONS, Program, attribute_name

_stage_of = operator.itemgetter(
    "phase", "last_phase", "sd_phase", "mc_phase", "mceval_phase", "hessian_phase"
)


class Evaluator:
    """It holds the template's state, and keeps that as it would be if the template ran at every step."""

    def __init__(self, template: type[Program], admb: Admb, earlier: Program | None = None) -> None:
        self.template, self.admb, self.machine = template, admb, Machine(template)
        self.machine.take_over(earlier or template(admb))
        admb.program = self.machine.program
        self._warned: set[str] = set()
        self.ledger, self.sweeper, self.recorder = Ledger(), Sweeper(), Recorder(self.machine, self._warned)
        self.releases: list[Callable[[], None]] = []  # of the memory that this phase's recordings take
        self.loaded: object = None  # whose fixed parameters the template holds
        self.catch_up: Callable[[], None] | None = None  # does what replays have left undone
        self.shown: Snapshot | None = (
            None  # the state that a report is to see, once other work has replaced it
        )
        self.before_sd: Snapshot | None = None
        self._is_shown = True
        self._stage: tuple[Any, ...] = ()

    def __reduce__(self) -> tuple[Any, ...]:
        return object.__new__, (Evaluator,), (self.template, self.admb, self.machine.program)

    def __setstate__(self, state: tuple[type[Program], Admb, Program]) -> None:
        self.__init__(*state)  # type: ignore[misc]

    def enter(self, run: Run | None, evaluates: bool = True, merging: bool = False) -> None:
        admb = self.admb
        admb.run = run
        if run is not None and evaluates:
            admb.evaluated_phase = vars(run)["phase"]
        stage = (*_stage_of(vars(run)), admb.evaluated_phase, merging) if run else ()
        mode.merging, mode.in_chain = merging, bool(stage and stage[3])
        if stage != self._stage:
            self._stage = stage
            self.machine.forget_answers()

    def section(self, name: str, *arguments: Any) -> None:
        if hasattr(self.template, name):
            self.machine.call(getattr(self.template, name), self.machine.program, *arguments)

    def start_phase(self) -> None:
        self.show()
        while self.releases:
            self.releases.pop()()
        self.before_sd = self.loaded = self.catch_up = None
        self.recorder = Recorder(self.machine, self._warned)

    def procedure(self) -> Any:
        self.admb.separable_calls = self.admb.separable_depth = 0
        return self._objective()

    def derived_numbers(self) -> list[Any]:
        """The sdreport quantities, end to end."""
        return list(self._derived())

    @functools.cached_property
    def _derived(self) -> Callable[[], Any]:
        numbers = numbers_of(tuple(map(attribute_name, self.admb.derived)))
        return self.machine.bound(numbers, self.machine.program)

    @functools.cached_property
    def _objective(self) -> Callable[[], Any]:
        sections = tuple(
            getattr(self.template, name) for name in OBJECTIVE_SECTIONS if hasattr(self.template, name)
        )
        priors = [
            (f"evaluate_{a}", attribute_name(a), attribute_name(b))
            for a, b in self.admb.normal_priors.items()
        ]
        return self.machine.bound(objective_of(self.admb.objective, sections, priors), self.machine.program)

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
        self.catch_up = self.loaded = None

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

    def record(self, run: Run, in_search: bool = False) -> Any:
        """Evaluate on the open recording."""

        def evaluate(merging: bool) -> Any:
            self.enter(run, merging=merging)
            return self.procedure()

        if vars(run)["mc_phase"]:
            return self.recorder.record(
                evaluate, Use.WATCHED_CHAIN if "mc_phase" in self.machine.names else Use.CHAIN
            )
        return self.recorder.record(evaluate, Use.SEARCH if in_search else Use.ANY)
