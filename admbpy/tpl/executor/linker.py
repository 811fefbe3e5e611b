"""Loading routines into the machine, as each is first called."""

import bisect
import builtins
import functools
import linecache
import types
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np

from admbpy import cache
from admbpy.tape.scalar import Scalar
from admbpy.tpl.executor import cells, routine
from admbpy.tpl.executor.cells import HOST, LIST, LIST_HEADER, PLACE, UNSET
from admbpy.tpl.executor.heap import Heap
from admbpy.tpl.executor.natives import FOR_SETTING
from admbpy.tpl.executor.processor import CALL, HALT
from admbpy.tpl.executor.protocols import PROTOCOLS, SUBSTITUTES, constructor, spread, substitute_for
from admbpy.tpl.executor.routine import Routine
from admbpy.tpl.executor.views import class_attribute, is_data
from admbpy.tpl.runtime.failures import Position

_COMPILED = ("admbpy.tpl.runtime.", "admbpy.tpl.executor.protocols", "admbpy.tape.functions")
# These work on text and files, so on the machine nearly every step would be a call of CPython.
_LEFT_TO_CPYTHON = tuple(
    f"admbpy.tpl.runtime.{name}"
    for name in ("outputs", "inputs", "texts", "c_strings", "scanning", "failures")
)
_CLASSES = (
    *((cells.WHOLE_CLASS, int), (cells.REAL_CLASS, float), (cells.TRACED_CLASS, Scalar)),
    *((cells.LIST_CLASS, list), (cells.TUPLE_CLASS, tuple)),
)


@dataclass(frozen=True, eq=False)
class _Inner:
    """A function within another. It exists only on the machine."""

    routine: Routine
    n_parameters: int
    outer: types.FunctionType


class _Expression:
    """One that CPython evaluates. Most are messages that are never needed."""

    def __init__(self, source: str, within: types.FunctionType) -> None:
        self._source, self._within = source, within

    @functools.cached_property
    def _function(self) -> Any:
        enclosed = _enclosed(self._within)
        return eval(
            self._source, self._within.__globals__ | enclosed if enclosed else self._within.__globals__
        )

    def __call__(self, *arguments: Any) -> Any:
        return self._function(*arguments)


def _enclosed(function: types.FunctionType) -> dict[str, Any]:
    pairs = zip(function.__code__.co_freevars, function.__closure__ or (), strict=True)
    return {name: cell.cell_contents for name, cell in pairs}


class Linker:
    def __init__(self, heap: Heap, template: type, in_cpython: bool) -> None:
        self.heap, self._in_cpython = heap, in_cpython
        self.namespace = _functions_of(template)[0].__globals__
        self.code, self._used = np.zeros(1 << 14, dtype=np.int32), 8
        self._functions: dict[int, Any] = {}  # what to link, by descriptor
        self._entries: list[int] = []  # of the template's own routines, in order
        self._routines: list[Routine] = []
        self._n_lookups = 0
        self.names = {name for function in _functions_of(template) for name in _names_in(function.__code__)}
        self._layout = heap.new_layout(template, [], len(self.names) + 32)
        self.program = cells.RECORD + heap.new_record(self._layout)
        heap.permanent.append(self.program)
        for cell, of_class in _CLASSES:
            self.put(cell, of_class)
        heap.whole[cells.APPEND_TAG] = heap.pinned("append")
        heap.whole[cells.WRITE_TAG] = heap.pinned("write")
        heap.whole[cells.OUTPUT_LIST] = pending = self.new_cells(cells.MOST_OUTPUT) - LIST_HEADER
        heap.whole[pending + cells.LENGTH] = 0
        heap.whole[cells.ARRAY_CLASS] = heap.array_class
        # The code begins with the one instruction by which Python calls anything.
        self.request = self.new_cells(3)
        self.put(self.request + 4, spread)
        self.code[:7] = CALL, cells.RESULT, self.request + 4, 2, self.request, self.request + 2, HALT

    def new_cells(self, count: int) -> int:
        block = self.heap.new_list(count)
        self.heap.permanent.append(LIST + block)
        return block + LIST_HEADER

    def put(self, cell: int, value: Any) -> None:
        """As `Heap.set`, and a function or class is made ready to be called."""
        self._prepare(value)
        self.heap.set(cell, value)

    def _prepare(self, value: Any) -> None:
        if type(value) is tuple:
            for item in value:
                self._prepare(item)
        elif callable(value) or type(value) in (object, _Inner):
            heap, tag = self.heap, self.heap.tag_of(value)
            if tag < LIST and tag not in heap.descriptors:
                heap.permanent.append(tag)
                heap.descriptors[tag] = 0
                self._describe(tag, value)

    def _describe(self, tag: int, value: Any) -> None:
        heap = self.heap
        substitute = substitute_for(value)
        function, detail = substitute.otherwise or value, substitute.detail
        if isinstance(value, type) and value not in SUBSTITUTES and (layout := heap.layout(value)):
            function, detail = constructor(value), layout.descriptor
        is_compiled = isinstance(function, _Inner) or self._is_compiled(function)
        if is_compiled or substitute.native:
            block = heap.block(cells.FIELDS + cells.DESCRIPTOR_SIZE)
            heap.permanent.append(block)
            descriptor = heap.descriptors[tag] = block + cells.FIELDS
            entry = cells.UNLINKED if is_compiled else cells.IN_CPYTHON
            heap.words[descriptor : descriptor + cells.DESCRIPTOR_SIZE] = 0
            heap.words[descriptor : descriptor + cells.ENTRY + 1] = (
                substitute.native,
                detail,
                *substitute.arguments,
                entry,
            )
            self._functions[descriptor] = function
            if isinstance(value, type) and detail > cells.HEAP and not substitute.native:
                heap.set(detail + cells.CLASS_CELL, value)

    def _is_compiled(self, function: Any) -> bool:
        if not isinstance(function, types.FunctionType) or self._in_cpython:
            return False
        module = function.__globals__["__name__"]
        is_library = module.startswith(_COMPILED) and module not in _LEFT_TO_CPYTHON
        return is_library or function.__globals__ is self.namespace

    def link(self, descriptor: int) -> None:
        heap, function = self.heap, self._functions.pop(descriptor)
        if isinstance(function, _Inner):
            found: Routine | None = function.routine
            most, defaults, is_variadic, function = function.n_parameters, (), False, function.outer
        else:
            found, most, defaults = (
                _routine_of(function),
                function.__code__.co_argcount,
                function.__defaults__ or (),
            )
            is_variadic = bool(function.__code__.co_flags & 4)
        if found is None:
            heap.whole[descriptor + cells.ENTRY] = cells.IN_CPYTHON
            return
        registers = self.new_cells(found.n_registers + len(found.constants) + len(defaults))
        constants = registers + 2 * found.n_registers
        for position, value in enumerate(
            [*(self._constant(*c, function) for c in found.constants), *defaults]
        ):
            self.put(constants + 2 * position, value)

        entry, words, kinds = self._used, found.words, found.kinds
        starts = np.array([0, registers, constants, 0, entry])[kinds]
        placed = starts + words * np.array([1, 2, 2, 0, 1])[kinds]
        if found.members:
            placed[kinds == routine.MEMBER] = np.array(list(map(self.member, found.members)))[
                words[kinds == routine.MEMBER]
            ]
        self._used += len(placed)
        if self._used > len(self.code):
            self.code = np.resize(self.code, 2 * self._used)
        if constants > 2**31 - 2**20:
            raise MemoryError("a template's arrays may take 16 GB in all")
        self.code[entry : self._used] = placed
        described = (
            entry,
            registers,
            found.n_registers,
            most - len(defaults),
            most,
            is_variadic,
            constants + 2 * len(found.constants),
        )
        heap.words[descriptor + cells.ENTRY : descriptor + cells.ACTIVE] = described
        if function.__globals__ is self.namespace:
            self._entries.append(entry)
            self._routines.append(found)

    def _constant(self, how: int, what: Any, within: types.FunctionType) -> Any:
        if how == routine.NAMED:
            first, *rest = what.split(".")
            for names in (_enclosed(within), within.__globals__, vars(builtins)):
                if first in names:
                    return functools.reduce(getattr, rest, names[first])
            raise NameError(f"name {first!r} is not defined")
        if how == routine.INNER:
            return _Inner(what[0], what[1], within)
        if how == routine.SOURCE:
            return _Expression(what, within)
        return PROTOCOLS[what] if how == routine.PROTOCOL else what

    def member(self, name: str) -> int:
        """The cell of one of the template's variables."""
        cell = (self.program & PLACE) + self._layout.place_for(name)
        if self.heap.whole[cell + 1] == UNSET and is_data(
            default := class_attribute(self._layout.of_class, name)
        ):
            self.heap.set(cell, default)
        return int(cell)

    def members(self) -> dict[str, int]:
        return {name: self.member(name) for name in self._layout.fields}

    def look_up(self, key: int, entry: int) -> None:
        """Fill in what a name means in a class."""
        heap, is_setting, name_tag = self.heap, key & FOR_SETTING, HOST + (key >> 1 & (1 << 27) - 1)
        layout, name = heap.classes[key >> 28], heap.objects[name_tag - HOST]
        found, kind, value = class_attribute(layout.of_class, name), cells.MISSING, None
        if layout is self._layout and not hasattr(found, "__get__"):
            self.member(name)
        if isinstance(found, property):
            value = found.fset if is_setting else found.fget
            kind = cells.PROPERTY if value else cells.MISSING
        elif name in layout.fields:
            kind = cells.FIELD
        elif isinstance(found, types.FunctionType):
            kind, value = cells.METHOD, found
        elif is_data(found) or isinstance(found, staticmethod | classmethod):
            kind, value = cells.CONSTANT, getattr(layout.of_class, name)
        self._n_lookups += 1
        if self._n_lookups > cells.LOOKUP_ENTRIES - 8:
            raise MemoryError(f"a template's classes may have {cells.LOOKUP_ENTRIES:,} members in all")
        self.put(entry + 2, value)
        heap.permanent += [name_tag, max(heap.whole[entry + 3], HOST)]
        heap.whole[entry], heap.whole[entry + 1] = key, kind
        if kind == cells.FIELD:
            heap.whole[entry + 2] = layout.fields[name]

    def position(self, place: int) -> Position | None:
        """Where the call that covers a place in the code is in the template's Python, if it is."""
        number = bisect.bisect_right(self._entries, place) - 1
        if number < 0 or (offset := place - self._entries[number]) >= len(self._routines[number].words):
            return None
        positions = self._routines[number].positions
        rows = positions[positions[:, 0] <= offset]
        return Position(*rows[-1, 1:].tolist()) if len(rows) else None


def _functions_of(template: type) -> list[types.FunctionType]:
    found = [getattr(value, "__wrapped__", value) for value in vars(template).values()]
    return [function for function in found if isinstance(function, types.FunctionType)]


def _names_in(code: types.CodeType) -> set[str]:
    inner = [constant for constant in code.co_consts if isinstance(constant, types.CodeType)]
    return set(code.co_names).union(*map(_names_in, inner))


def _routine_of(function: types.FunctionType) -> Routine | None:
    code, namespace = function.__code__, function.__globals__
    if "__routines__" not in namespace:
        namespace["__routines__"] = _lowered(code.co_filename, namespace)
    candidates = [key for key in namespace["__routines__"] if key[:2] == (code.co_name, code.co_firstlineno)]
    if len(candidates) > 1:  # lambdas on one line: its own is the first that reaches as far as its code
        end = max((line or 0, column or 0) for _, line, _, column in code.co_positions())
        candidates = [min(key for key in candidates if key[2:] >= end)]
    return namespace["__routines__"][candidates[0]] if candidates else None


def _lowered(file: str, namespace: dict[str, Any]) -> dict[Any, Routine | None]:
    def lower(source: Callable[[], str]) -> dict[Any, Routine | None]:
        from admbpy.tpl.deep import with_room_to_recurse
        from admbpy.tpl.executor import lowering

        return with_room_to_recurse(lambda: lowering.lower(source(), namespace))

    def read() -> str:
        linecache.checkcache(file)
        return "".join(linecache.getlines(file, namespace))

    if namespace["__name__"].startswith("admbpy."):
        return cache.remembered(f"routines of {file}", cache.installation(), lambda: lower(read))
    source = namespace.get("__source__") or read()
    return cache.remembered(
        f"routines {cache.digest(source)}", cache.installation(), lambda: lower(lambda: source)
    )
