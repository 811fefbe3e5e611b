"""Running the processor, and doing for it what only CPython can."""

import contextlib
import os
import types
from collections.abc import Callable, Iterator
from typing import Any

import numpy as np

from admbpy.tape import scalar
from admbpy.tape.ledger import CAPACITY, FIRST, LONG, MAX_NODES, Ledger
from admbpy.tpl.executor import cells, processor, protocols
from admbpy.tpl.executor.cells import (
    CALLEE,
    CALLS_HOST,
    COUNTER,
    DEPTH,
    EPOCH,
    FIRST_ARGUMENT,
    FRAME_SIZE,
    HALTED,
    HOST,
    KIND,
    LIST,
    MEMO_ENTRY,
    MEMO_SIZE,
    N_ARGUMENTS,
    RESULT,
    RESUME,
    RESUME_AT,
    STACK,
    TARGET,
    WANTED,
)
from admbpy.tpl.executor.heap import NOT_RECORDING, Heap
from admbpy.tpl.executor.linker import Linker
from admbpy.tpl.executor.snapshots import Image, Snapshot
from admbpy.tpl.executor.views import View
from admbpy.tpl.runtime import failures, outputs
from admbpy.tpl.runtime.admb import Admb
from admbpy.tpl.runtime.arrays import Array
from admbpy.tpl.runtime.failures import Position
from admbpy.tpl.runtime.language import mode
from admbpy.tpl.runtime.outputs import Output
from admbpy.tpl.runtime.pointers import Null
from admbpy.tpl.runtime.program import Program

# What a call of CPython may do: give the same answer throughout a stage of the run, give an answer, write, or anything.
STEADY, PURE, SHOWS, ACTS = range(4)
_OF_THE_RUN = {
    **dict.fromkeys(("active", "last_phase", "current_phase", "max_number_phases", "nvarcalc"), STEADY),
    **dict.fromkeys(
        ("sd_phase", "mc_phase", "mceval_phase", "hessian_phase", "cout", "cerr", "weights"), STEADY
    ),
    **dict.fromkeys(
        ("get_phase_start", "get_minb", "get_maxb", "get_scalefactor", "argc", "adprogram_name"), STEADY
    ),
    **dict.fromkeys(
        ("gmax", "iexit", "sd", "sd_at", "argv", "weigh", "separable_depth", "num_stddev_calc"), PURE
    ),
    **dict.fromkeys(("printf", "fprintf", "fputs", "fputc", "puts", "fflush"), SHOWS),
}
_STEADY_FUNCTIONS = (issubclass, outputs.setw, outputs.setprecision, outputs.setfill, outputs.setfixed)
_UNCHANGING = (str, type, types.ModuleType, types.NoneType, range, dict, type(mode), Null)
_ON_THE_MACHINE = (float, int, scalar.Scalar, Array, View, tuple, types.FunctionType, Output, *_UNCHANGING)
_UNBOUND = (), (), (), None


class Machine:
    """One template's variables, and its code. With ADMBPY_EXECUTOR=python, CPython runs all of that code."""

    def __init__(self, template: type[Program]) -> None:
        self.heap = Heap(self.call, template.__module__)
        self._linker = Linker(self.heap, template, os.environ.get("ADMBPY_EXECUTOR") == "python")
        self.program: Any = self.heap.block_at(self._linker.program)
        self.member, self.names = self._linker.member, self._linker.names
        self.n_changes = 0  # a count of everything that may have changed the variables
        self.effect = STEADY  # the greatest since it was last reset
        self._idle = Ledger(0)  # for runs on plain numbers, which enter nothing
        self._idle.header[CAPACITY], self._idle.header[FIRST] = MAX_NODES, NOT_RECORDING // 2
        self._ledger, self._nesting = self._idle, 0
        self._bound: tuple[Any, ...] = _UNBOUND
        self._pinned: set[int] = set()
        self._image: Image | None = None

    def snapshot(self) -> Snapshot:
        self.heap.take_back(self.heap.n_lent)
        while not self._image or (changed := self._image.differences()) is None:
            self._image = None  # before the next takes as much memory
            self._image = self.heap.image(self._linker.program)
        return Snapshot(self._image, changed)

    def restore(self, snapshot: Snapshot) -> None:
        self.heap.take_back(0)
        snapshot.restore()
        self._image = snapshot.image
        self.n_changes += 1

    def take_over(self, program: Program) -> None:
        """Copy in the variables of an ordinary instance of the template."""
        self.heap.stand_for(program, self._linker.program, vars(program))

    def name_of(self, cell: int) -> str:
        """The template's variable that a cell belongs to."""
        for name, own in self._linker.members().items():
            tag = self.heap.whole[own + 1]
            if own == cell or (tag >= LIST and len(self.heap.image(tag).among(np.array([cell])))):
                return name
        return "?"

    def replace_objects(self, kind: type, by: Callable[[Any], Any]) -> None:
        """Replace each of CPython's objects of one kind that the template's variables hold."""
        held = self.snapshot().image.cells()
        for cell in held[self.heap.words[held + 1] & KIND == HOST].tolist():
            if isinstance(value := self.heap.objects[self.heap.whole[cell + 1] - HOST], kind):
                self.heap.set(cell, by(value))

    def forget_answers(self) -> None:
        self.heap.whole[EPOCH] += 1

    @contextlib.contextmanager
    def recording_on(self, ledger: Ledger) -> Iterator[None]:
        """The ledger must be that of the open recording."""
        self._ledger, self.heap.live = ledger, ledger.live
        try:
            yield
        finally:
            self._ledger, self.heap.live = self._idle, NOT_RECORDING
            if len(ledger) > LONG:  # so that its memory can be given back
                self._bound = _UNBOUND

    def call(self, function: Any, *arguments: Any) -> Any:
        self._linker.put(self._linker.request, function)
        self.heap.set(self._linker.request + 2, arguments)
        return self._execute()

    def bound(self, function: Any, *arguments: Any) -> Callable[[], Any]:
        """A call that is to be made many times."""
        request, kept = self._linker.request, self._linker.new_cells(2)
        self._linker.put(kept, function)
        self.heap.set(kept + 2, arguments)

        def call() -> Any:
            self.heap.whole[request : request + 4] = self.heap.whole[kept : kept + 4]
            return self._execute()

        return call

    def _execute(self) -> Any:
        heap = self.heap
        heap.take_back(heap.n_lent if self._nesting else 0)
        depth, outer = heap.whole[DEPTH], heap.whole[COUNTER]
        self._nesting, self.n_changes = self._nesting + 1, self.n_changes + 1
        failures.positions.append(self._position)
        try:
            heap.whole[COUNTER] = 0
            self._run()
            return heap.get(RESULT)
        except BaseException as error:
            vars(error).setdefault("position", self._position())
            while heap.whole[DEPTH] > depth:
                processor.abandon(heap.words)
            raise
        finally:
            failures.positions.pop()
            self._nesting -= 1
            heap.whole[COUNTER] = outer
            heap.lend_again()

    def _run(self) -> None:
        heap, linker, ledger = self.heap, self._linker, self._ledger
        # The ledger's length after the processor's last turn, and that of the part that Python may know.
        length = known = 0
        while True:
            if ledger is not self._idle:
                scalar.flush()
                known = known if len(ledger) == length else len(ledger)
            words, code, entries, run = self._bound
            if words is not heap.words or code is not linker.code or entries is not ledger.words:
                run = self._bind(ledger)
            reason = run()
            if ledger is not self._idle:
                scalar.resume()
                length = len(ledger)
            if heap.whole[cells.OUTPUT_STREAM] and reason not in (cells.NEEDS_LEDGER, cells.NEEDS_LOOKUP):
                self._write()
            if reason == CALLS_HOST:
                self._serve()
            elif reason == HALTED:
                return
            elif reason == cells.NEEDS_MEMORY:
                heap.make_room(heap.whole[WANTED])
            elif reason == cells.NEEDS_LEDGER:
                length = self._make_room_on(ledger, known)
            elif reason == cells.NEEDS_LINKING:
                linker.link(heap.whole[WANTED])
                heap.take_back(heap.n_lent if self._nesting > 1 else 0)
            elif reason == cells.NEEDS_LOOKUP:
                linker.look_up(heap.whole[WANTED], heap.whole[TARGET])
            elif reason == cells.TOO_DEEP:
                raise RecursionError

    def _make_room_on(self, ledger: Ledger, known: int) -> int:
        """Returns its new length. Most of a very long recording, such as one of a forecast, is never used."""
        room = self.heap.whole[WANTED]
        known = max(known, (self.heap.newest_lent - ledger.live) // 2 + 1)
        if len(ledger) - known > 2 * LONG:
            self.heap.prune(ledger, known)
            scalar.resume()
            room += len(ledger) // 4
        ledger.reserve(room)
        return len(ledger)

    def _write(self) -> None:
        self.effect = max(self.effect, SHOWS)
        for stream, *items in self.heap.take_output():
            stream.write(*items)

    def _bind(self, ledger: Ledger) -> Callable[[], int]:
        arrays = self.heap.words, self._linker.code, ledger.words
        self._bound = (*arrays, processor.run.bind(*arrays))
        return self._bound[3]

    def _serve(self) -> None:
        heap, whole, n_lent = self.heap, self.heap.whole, self.heap.n_lent
        first, count, target = whole[FIRST_ARGUMENT], whole[N_ARGUMENTS], whole[TARGET]
        resume, entry, function = whole[RESUME_AT], whole[MEMO_ENTRY], heap.get(CALLEE)
        key = [whole[CALLEE + 1], *whole[first : first + 2 * count]] if entry else []
        is_method = function is protocols.method
        heap.guarding = not (is_method and isinstance(heap.get(first + 2), Output))
        try:
            if heap.guarding:
                heap.lend_held()
            arguments = list(map(heap.get, range(first, first + 2 * count, 2)))
            effect = self._effect_of(function, arguments)
            self.effect = max(self.effect, effect)
            heap.set(target, result := function(*arguments))
            if (
                function is getattr
                and type(result) is Array
                and arguments[1] in getattr(arguments[0], "__dict__", ())
            ):
                heap.hold(result)
        finally:
            heap.guarding = True
            if heap.n_lent:
                heap.take_back(n_lent)
        whole = heap.whole
        whole[COUNTER] = resume
        if effect == ACTS:
            self.forget_answers()
        elif effect == STEADY and entry and whole[target + 1] < LIST:
            self._remember(entry, key, count, target)

    def _remember(self, entry: int, key: list[int], count: int, answer: int) -> None:
        heap, whole = self.heap, self.heap.whole
        for position, word in enumerate([8 * whole[EPOCH] + count, *key]):
            whole[entry + position] = word
        whole[entry + MEMO_SIZE - 2], whole[entry + MEMO_SIZE - 1] = whole[answer], whole[answer + 1]
        # An index that was used again for another object would bring back the wrong answer.
        tags = {tag for tag in (*key[::2], whole[answer + 1]) if tag >= HOST} - self._pinned
        self._pinned |= tags
        heap.permanent += tags

    def _effect_of(self, function: Any, arguments: list[Any]) -> int:
        if function is protocols.method or function is getattr or function is setattr:
            name, owner = arguments[:2] if function is protocols.method else arguments[1::-1]
            if isinstance(owner, Output):
                return SHOWS
            if isinstance(owner, Admb):
                return _OF_THE_RUN.get(name, ACTS)
            if function is getattr and isinstance(owner, _UNCHANGING):
                return STEADY
            return PURE if isinstance(owner, _ON_THE_MACHINE) else ACTS
        if function in _STEADY_FUNCTIONS or (function is type and isinstance(arguments[0], _UNCHANGING)):
            return STEADY
        if isinstance(function, types.FunctionType) and function.__globals__ is self._linker.namespace:
            return ACTS
        return (
            PURE if all(isinstance(x, _ON_THE_MACHINE) and x is not self.program for x in arguments) else ACTS
        )

    def _position(self) -> Position | None:
        whole = self.heap.whole
        callers = (
            whole[frame + RESUME] - 1 for frame in range(whole[DEPTH] - FRAME_SIZE, STACK - 1, -FRAME_SIZE)
        )
        positions = filter(None, map(self._linker.position, (whole[COUNTER], *callers)))
        return next(filter(failures.is_templates_own, positions), None)
