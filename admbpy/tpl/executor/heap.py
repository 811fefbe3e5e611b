"""The machine's cells as Python's objects, and the reverse."""

import itertools
import weakref
from collections.abc import Callable, Sequence
from typing import Any

import numpy as np

from admbpy.tape.ledger import Ledger
from admbpy.tape.scalar import Scalar, scalar_at
from admbpy.tpl.executor.cells import (
    ARRAY,
    ARRAY_FIELDS,
    ARRAY_SIZE,
    CLASS,
    CLOSURE,
    DATA,
    EXACT,
    FIELDS,
    HOST,
    ITEMS,
    KIND,
    LENGTH,
    LIST,
    LIST_HEADER,
    LOW,
    NONE,
    OUTPUT_LIST,
    OUTPUT_STREAM,
    PLACE,
    PROTOTYPE,
    REAL,
    RECORD,
    STREAM,
    TEXT,
    TUPLE,
    UNSET,
    WHOLE,
    ZERO,
)
from admbpy.tpl.executor.memory import Memory
from admbpy.tpl.executor.snapshots import Image
from admbpy.tpl.executor.views import (
    ABSENT,
    ClosureView,
    Layout,
    ListView,
    View,
    class_attribute,
    fields_of,
    is_data,
)
from admbpy.tpl.runtime.arrays import Array, made
from admbpy.tpl.runtime.outputs import Output

NOT_RECORDING = HOST - 2  # a `live` tag that no number reaches
_IN_BULK = 12  # items, from which NumPy is quicker than a loop


class Heap(Memory):
    def __init__(self, call: Callable[..., Any], module: str) -> None:
        """`module` is the name of the template's."""
        super().__init__()
        self.call, self._module = call, module
        self.live = NOT_RECORDING
        self.newest_lent = 0  # the latest tag of a recorded number that Python has been given
        self.guarding = True  # whether a whole number that is read leaves a guard
        self.objects: list[Any] = [None, ABSENT]
        self.descriptors: dict[int, int] = {}  # of functions and classes, by tag
        self.classes: dict[int, Layout] = {}  # by the address of the descriptor
        self._layouts: dict[type, Layout] = {}
        self._indexes: dict[Any, int] = {id(None): 0, id(ABSENT): 1}
        self._unused: list[int] = []
        self.permanent += [NONE, UNSET]
        self._views: weakref.WeakValueDictionary[int, Any] = weakref.WeakValueDictionary()
        # Python's arrays must be real ones, since code asks their type. So their bounds are copies, for a time.
        self._lent: dict[int, tuple[Array, tuple[Any, ...]]] = {}
        self._lent_from: dict[int, int] = {}
        self._held: dict[int, Array] = {}  # those that one of CPython's objects keeps
        self._copies: dict[int, int] | None = None  # while a whole state is brought in
        self.array_class = 0
        self.new_layout(Array, list(ARRAY_FIELDS), len(ARRAY_FIELDS))

    def get(self, cell: int) -> Any:
        tag = self.whole[cell + 1]
        if tag < self.live:
            return self.real[cell] if tag & REAL else int(self.real[cell])
        if tag < HOST:
            number, self.newest_lent = scalar_at(tag >> 1, self.real[cell]), max(self.newest_lent, tag)
            if not tag & REAL and self.guarding:
                bool(number == number.value)
            return number if tag & REAL else int(number.value)
        if tag >= LIST:
            return self.block_at(tag)
        if tag == UNSET:
            raise AttributeError("a variable is used before it exists")
        return self.objects[tag - HOST]

    def get_all(self, first: int, count: int) -> list[Any]:
        stop = first + 2 * count
        tags = set(self.whole[first + 1 : stop : 2])
        if tags and max(tags) < self.live and len(kinds := {tag & REAL for tag in tags}) == 1:
            values = self.real[first:stop:2].tolist()
            return values if REAL in kinds else list(map(int, values))
        return list(map(self.get, range(first, stop, 2)))

    def take_output(self) -> list[list[Any]]:
        """What the processor has noted to be written: lists of a stream and then its items, as plain values."""
        whole, pending = self.whole, self.whole[OUTPUT_LIST]
        first, stop = pending + LIST_HEADER, pending + LIST_HEADER + 2 * whole[pending + LENGTH]
        whole[pending + LENGTH] = whole[OUTPUT_STREAM] = 0
        values, tags = self.words[first:stop:2].view(np.float64), self.words[first + 1 : stop : 2]
        items, is_whole, is_object = values.astype(object), tags & (KIND | REAL) == WHOLE, tags & KIND == HOST
        items[is_whole] = values[is_whole].astype(np.int64)
        held = map(self.objects.__getitem__, (tags[is_object] - HOST).tolist())
        items[is_object] = np.fromiter(held, dtype=object)
        live, self.live, listed = self.live, NOT_RECORDING, items.tolist()
        for place in np.flatnonzero(tags >= ARRAY).tolist():
            vector = whole[first + 2 * place + 1] & PLACE
            data = whole[vector + DATA + 1] & PLACE
            elements = self.get_all(data + LIST_HEADER, whole[data + LENGTH])
            listed[place] = made(elements, self.get(vector + LOW), 1, self.get(vector + ZERO))
        self.live = live
        edges = [*np.flatnonzero(tags == UNSET).tolist(), len(listed)]
        return [listed[start + 1 : end] for start, end in itertools.pairwise(edges)]

    def block_at(self, tag: int) -> Any:
        kind, block = tag & KIND, tag & PLACE
        if kind == ARRAY:
            return self._lent[block][0] if block in self._lent else self._lend(block, object.__new__(Array))
        if kind == TUPLE:
            return tuple(self.get_all(self.whole[block + ITEMS], self.whole[block + LENGTH]))
        view = self._views.get(tag)
        if view is None:
            view_class = self.classes[self.whole[block + CLASS]].view if kind == RECORD else ListView
            view = self._views[tag] = object.__new__(ClosureView if kind == CLOSURE else view_class)
            view.__dict__.update(_heap=self, _tag=tag)
        return view

    def _lend(self, block: int, array: Array) -> Array:
        fields = array.data, array.offset, array.low, array.high, array.rank, array.zero = tuple(
            map(self.get, range(block + FIELDS, block + ARRAY_SIZE, 2))
        )
        self._lent[block], self._lent_from[id(array)] = (array, fields), block
        return array

    def take_back(self, keep: int) -> None:
        """Write back what Python changed in the arrays that it was lent, and forget all but the first `keep`."""
        for block, (array, fields) in list(self._lent.items()):
            now = array.data, array.offset, array.low, array.high, array.rank, array.zero
            if now[0] is not fields[0] or now[1:4] != fields[1:4]:
                self._fill_array(block, array)
        while len(self._lent) > keep:
            del self._lent_from[id(self._lent.popitem()[1][0])]

    def lend_again(self) -> None:
        for block, (array, _) in list(self._lent.items()):
            self._lend(block, array)
        self.lend_held()

    def hold(self, array: Array) -> None:
        """Keep an array that Python holds as one with the machine's, for good."""
        if (tag := self.tag_of(array)) & PLACE not in self._held:
            self.permanent.append(tag)
            self._held[tag & PLACE] = array

    def lend_held(self) -> None:
        for block, array in self._held.items():
            self._lend(block, array)

    @property
    def n_lent(self) -> int:
        return len(self._lent)

    def set(self, cell: int, value: Any) -> None:
        if isinstance(value, float | np.floating):
            self.real[cell], self.whole[cell + 1] = value, REAL
        elif isinstance(value, int | np.integer | np.bool_) and abs(int(value)) < EXACT:
            self.real[cell], self.whole[cell + 1] = float(value), WHOLE
        elif type(value) is Scalar:
            self.real[cell], self.whole[cell + 1] = value.value, 2 * value.node + REAL
        else:
            tag = self.tag_of(value)
            mark = TEXT if type(value) is str else STREAM if isinstance(value, Output) else 0
            self.whole[cell] = mark or self.descriptors.get(tag, 0)
            self.whole[cell + 1] = tag

    def set_all(self, first: int, values: Sequence[Any]) -> None:
        kinds = set(map(type, values)) if len(values) >= _IN_BULK else None
        if kinds == {float} or (kinds == {int} and min(values) > -EXACT and max(values) < EXACT):
            cells = self.words[first : first + 2 * len(values)]
            cells[::2], cells[1::2] = np.array(values, dtype=float).view(np.int64), kinds == {float}
        else:
            for position, value in enumerate(values):
                self.set(first + 2 * position, value)

    def tag_of(self, value: Any) -> int:
        """Of anything but a small number. A list, tuple or array is copied in; any other object stays in CPython."""
        kind = type(value)
        if kind is Array:
            return ARRAY + (self._lent_from.get(id(value)) or self._adopt_array(value))
        if isinstance(value, View) and value._heap is self:
            return value._tag
        if self._copies is not None and id(value) in self._copies:
            return self._copies[id(value)]
        if kind in (list, tuple, ListView):
            tag = (TUPLE if kind is tuple else LIST) + self.new_list(len(value))
            if self._copies is not None:
                self._copies[id(value)] = tag
            self.set_all((tag & PLACE) + LIST_HEADER, value)
            return tag
        if self._copies is not None and (layout := self.layout(kind)):
            tag = self._copies[id(value)] = RECORD + self.new_record(layout)
            self.fill(tag, {name: getattr(value, name) for name in layout.fields if hasattr(value, name)})
            return tag
        key = value if kind is str else id(value)
        if key not in self._indexes:
            if not self._unused:
                self._unused.append(len(self.objects))
                self.objects.append(None)
            self._indexes[key] = index = self._unused.pop()
            self.objects[index] = value
        return HOST + self._indexes[key]

    def pinned(self, value: Any) -> int:
        self.permanent.append(tag := self.tag_of(value))
        return tag

    def fill(self, record: int, fields: dict[str, Any]) -> None:
        """Copy in values and everything that they lead to, keeping what they share."""
        outer, self._copies = self._copies, {} if self._copies is None else self._copies
        try:
            layout = self.classes[self.whole[(record & PLACE) + CLASS]]
            for name, value in fields.items():
                self.set((record & PLACE) + layout.place_for(name), value)
        finally:
            self._copies = outer

    def stand_for(self, original: Any, record: int, fields: dict[str, Any]) -> None:
        self._copies = {id(original): record}
        try:
            self.fill(record, fields)
        finally:
            self._copies = None

    def new_list(self, length: int) -> int:
        block = self.block(LIST_HEADER + 2 * length)
        self.whole[block + LENGTH], self.whole[block + ITEMS] = length, block + LIST_HEADER
        self.words[block + LIST_HEADER : block + LIST_HEADER + 2 * length] = 0
        return block

    def new_record(self, layout: Layout) -> int:
        block = self.block(FIELDS + 2 * layout.capacity, layout.descriptor)
        cells = self.words[block + FIELDS : block + FIELDS + 2 * layout.capacity]
        cells[::2], cells[1::2] = 0, UNSET
        return block

    def _adopt_array(self, array: Array) -> int:
        block = self.block(ARRAY_SIZE, self.array_class)
        self._lent_from[id(array)] = block
        self._fill_array(block, array)
        return block

    def _fill_array(self, block: int, array: Array) -> None:
        kept = array.data  # so that no other list takes its id while a state is brought in
        data = self.tag_of(kept if isinstance(kept, list | ListView) else list(kept))
        self.whole[block + DATA], self.whole[block + DATA + 1] = 0, data
        self.set_all(
            block + DATA + 2, (*map(int, (array.offset, array.low, array.high, array.rank)), array.zero)
        )
        if self._copies is not None:
            self._copies[-id(kept)] = kept  # type: ignore[assignment]
        self._lend(block, array)

    def layout(self, of_class: type) -> Layout | None:
        """None for a class whose instances stay in CPython."""
        if of_class not in self._layouts and (fields := fields_of(of_class, self._module)) is not None:
            self.new_layout(of_class, fields, len(fields))
        return self._layouts.get(of_class)

    def new_layout(self, of_class: type, fields: list[str], capacity: int) -> Layout:
        descriptor = self.new_list(2) + LIST_HEADER
        self.permanent.append(LIST + descriptor - LIST_HEADER)
        layout = self._layouts[of_class] = self.classes[descriptor] = Layout(
            of_class, descriptor, fields, capacity
        )
        self.set(descriptor, of_class)
        self.array_class = self.array_class or descriptor
        prototype = self.tag_of(made([], 1)) if of_class is Array else RECORD + self.new_record(layout)
        self.whole[descriptor + PROTOTYPE + 1] = prototype
        self.fill(
            prototype, {name: value for name in fields if is_data(value := class_attribute(of_class, name))}
        )
        return layout

    def image(self, root: int) -> Image:
        return Image(self, root, len(self.objects))

    def _known_to_python(self) -> list[int]:
        return [*self._views.keys(), *(ARRAY + block for block in self._lent)]

    def prune(self, ledger: Ledger, first: int) -> None:
        """Drop the nodes from `first` on that nothing can use any more. Python must know of none of those."""
        least, stop = (ledger.live + 2 * node for node in (first, len(ledger)))
        tags = self.cells_tagged(self._known_to_python(), len(self.objects), least, stop) + 1
        nodes = ledger.prune(first, (self.words[tags] - ledger.live) >> 1)
        self.words[tags] = ledger.live + 2 * nodes.astype(np.int64) + (self.words[tags] & REAL)

    def make_room(self, wanted: int) -> None:
        if self.next_gap(wanted):
            return
        is_used = self.collect(self._known_to_python(), len(self.objects), wanted)
        is_used[self._unused] = 1
        for index in np.flatnonzero(is_used == 0).tolist():
            value, self.objects[index] = self.objects[index], None
            del self._indexes[value if type(value) is str else id(value)]
            self._unused.append(index)
