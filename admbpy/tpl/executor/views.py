"""Python's views of the machine's lists, closures and records."""

import copyreg
import dis
import types
from collections.abc import Callable, Iterable, Iterator, Sequence
from typing import Any, Protocol

from admbpy.tpl.executor.cells import FIELDS, ITEMS, LENGTH, PLACE, UNSET

ABSENT = object()


class Cells(Protocol):
    """What a view needs of the heap."""

    whole: memoryview
    call: Callable[..., Any]

    def get(self, cell: int) -> Any: ...
    def get_all(self, first: int, count: int) -> list[Any]: ...
    def set(self, cell: int, value: Any) -> None: ...
    def set_all(self, first: int, values: Sequence[Any]) -> None: ...
    def block(self, size: int) -> int: ...


class Layout:
    """Where the fields of a class are in its records."""

    def __init__(self, of_class: type, descriptor: int, fields: Iterable[str], capacity: int) -> None:
        self.of_class, self.descriptor, self.capacity = of_class, descriptor, capacity
        self.fields = {name: FIELDS + 2 * position for position, name in enumerate(fields)}
        self._view: type | None = None

    @property
    def view(self) -> type:
        if self._view is None:
            self._view = type(self.of_class.__name__, (RecordView, self.of_class), {"_layout": self})
        return self._view

    def place_for(self, name: str) -> int:
        if name not in self.fields:
            if len(self.fields) == self.capacity:
                raise AttributeError(f"{self.of_class.__name__} has no room for an attribute {name}")
            self.fields[name] = FIELDS + 2 * len(self.fields)
        return self.fields[name]


def class_attribute(of_class: type, name: str) -> Any:
    return next((vars(base)[name] for base in of_class.__mro__ if name in vars(base)), ABSENT)


def is_data(attribute: Any) -> bool:
    return attribute is not ABSENT and not hasattr(attribute, "__get__")


def fields_of(of_class: type, module: str) -> list[str] | None:
    """The library's classes with slots live on the machine, and so do a template's own."""
    bases = of_class.__mro__[:-1]
    if (
        not bases
        or type(of_class) is not type
        or hasattr(of_class, "__del__")
        or hasattr(of_class, "__getattr__")
    ):
        return None
    fields: list[str] = []
    for base in bases:
        functions = [value for value in vars(base).values() if isinstance(value, types.FunctionType)]
        if base.__module__.startswith("admbpy.tpl.runtime.") and "__slots__" in vars(base):
            fields += vars(base)["__slots__"]
        elif base.__module__ != module:
            return None
        else:
            steps = (step for function in functions for step in dis.get_instructions(function))
            fields += [step.argval for step in steps if step.opname == "STORE_ATTR"]
    return list(dict.fromkeys(fields))


class View:
    """While one of these exists, its block is not reclaimed."""

    _heap: Cells
    _tag: int


class RecordView(View):
    _layout: "Layout"

    def __getattribute__(self, name: str) -> Any:
        own = object.__getattribute__(self, "__dict__")
        place = type(self)._layout.fields.get(name)
        if place is None or own["_heap"].whole[(own["_tag"] & PLACE) + place + 1] == UNSET:
            return object.__getattribute__(self, name)
        return own["_heap"].get((own["_tag"] & PLACE) + place)

    def __setattr__(self, name: str, value: Any) -> None:
        if isinstance(class_attribute(self._layout.of_class, name), property):
            object.__setattr__(self, name, value)
        else:
            self._heap.set((self._tag & PLACE) + self._layout.place_for(name), value)

    def __reduce_ex__(self, _: Any) -> Any:
        fields = {name: getattr(self, name) for name in self._layout.fields if hasattr(self, name)}
        return copyreg._reconstructor, (self._layout.of_class, object, None), (None, fields)  # type: ignore[attr-defined]


class ClosureView(View):
    def __call__(self, *arguments: Any) -> Any:
        return self._heap.call(self, *arguments)


class ListView(View, Sequence[Any]):
    def __len__(self) -> int:
        return self._heap.whole[(self._tag & PLACE) + LENGTH]

    def call(self, function: Callable[..., Any], *arguments: Any) -> Any:
        return self._heap.call(function, *arguments)

    def cell(self, index: int) -> int:
        if not -len(self) <= index < len(self):
            raise IndexError("list index out of range")
        return self._heap.whole[(self._tag & PLACE) + ITEMS] + 2 * (index % len(self))

    def __getitem__(self, key: Any) -> Any:
        if not isinstance(key, slice):
            return self._heap.get(self.cell(key))
        wanted = range(len(self))[key]
        if wanted.step != 1 or not wanted:
            return [self[index] for index in wanted]
        return self._heap.get_all(self.cell(wanted.start), len(wanted))

    def __setitem__(self, key: Any, value: Any) -> None:
        if not isinstance(key, slice):
            self._heap.set(self.cell(key), value)
        elif key.step is None and len(value := list(value)) == len(wanted := range(len(self))[key]):
            self._heap.set_all(self.cell(wanted.start) if wanted else 0, value)
        else:
            self._change("__setitem__", key, value)

    def _change(self, method: str, *arguments: Any) -> Any:
        """Anything that may change the length."""
        heap, items, block = self._heap, self[:], self._tag & PLACE
        result = getattr(items, method)(*arguments)
        first = heap.block(FIELDS + 2 * len(items) + 16) + FIELDS
        heap.set_all(first, items)
        heap.whole[block + ITEMS], heap.whole[block + LENGTH] = first, len(items)
        return result

    def __getattr__(self, method: str) -> Any:
        if method.startswith("_") or not hasattr(list, method):
            raise AttributeError(method)
        return lambda *arguments: self._change(method, *arguments)

    def __delitem__(self, key: Any) -> None:
        self._change("__delitem__", key)

    def __iadd__(self, more: Any) -> "ListView":
        self._change("extend", more)
        return self

    def __iter__(self) -> Iterator[Any]:
        return iter(self[:])

    def __add__(self, other: Any) -> Any:
        return self[:] + list(other)

    def __radd__(self, other: Any) -> Any:
        return other + self[:]

    def __rmul__(self, count: int) -> Any:
        return count * self[:]

    def __eq__(self, other: object) -> bool:
        return isinstance(other, list | ListView) and self[:] == list(other)

    __hash__ = object.__hash__

    def __reduce_ex__(self, _: Any) -> Any:
        return list, (), None, iter(self)
