"""The boxes that a written model sees under plain autograd.

Autograd's own cannot be changed, because its rules keep their arguments until the backward pass. These are changed
by giving the box a new value and node, along with every view of the same elements.
"""

import weakref
from contextlib import AbstractContextManager
from typing import Any

import autograd.numpy as anp
import numpy as np
from autograd.extend import defvjp, primitive

from admbpy.tape.model_box import ModelBox
from admbpy.tape.numpy_functions import Function, operand, spread
from admbpy.tape.tracer import ArrayBox, Box, VJPNode, boxing, getval, notrace_primitives, register


class DifferentiatedBox(ModelBox):
    def __init__(self, value: Any, trace: int, node: Any) -> None:
        self._value, self._trace, self._node = value, trace, node
        self._memory: _Memory | None = None  # made when the array is first viewed or changed

    def rearranged(self, choose: Function) -> Any:
        memory = self._own_memory()
        places = choose(self._places)
        result = ArrayBox.__getitem__(memory.flat, places)
        if type(result) is DifferentiatedBox and np.may_share_memory(places, self._places):
            memory.add(result, places)
        return result

    def __getitem__(self, index: Any) -> Any:
        if type(index) is int and self.ndim == 1:
            return ArrayBox.__getitem__(self, index)
        return self.rearranged(lambda places: places[index])

    def __setitem__(self, index: Any, new: Any) -> None:
        memory = self._own_memory()
        places, new = self._places[index], operand(new)
        while anp.ndim(new) > np.ndim(places) and len(new) == 1:
            new = new[0]
        # Where a place is named twice, the last value is the one that stays.
        distinct, last = np.unique(np.ravel(places)[::-1], return_index=True)
        memory.write(distinct, anp.ravel(spread(new, np.shape(places)))[np.size(places) - 1 - last])

    def _own_memory(self) -> "_Memory":
        if self._memory is None:
            places = np.arange(self.size).reshape(self.shape)
            places.flags.writeable = False
            _Memory(anp.ravel(self)).add(self, places)
        assert self._memory is not None
        return self._memory


class _Memory:
    """The elements that an array shares with its views."""

    def __init__(self, flat: DifferentiatedBox) -> None:
        self.flat = flat
        self._boxes: list[weakref.ref[DifferentiatedBox]] = []

    def add(self, box: DifferentiatedBox, places: Any) -> None:
        box._memory, box._places = self, places
        self._boxes.append(weakref.ref(box))

    def write(self, places: Any, new: Any) -> None:
        self.flat = _assigned(self.flat, places, new)
        living = [box for reference in self._boxes if (box := reference()) is not None]
        self._boxes = [weakref.ref(box) for box in living]
        for box in living:
            now = ArrayBox.__getitem__(self.flat, box._places)
            box._value, box._trace, box._node = now._value, now._trace, now._node


def _with_new(flat: Any, places: Any, new: Any) -> Any:
    result = flat.copy()
    result[places] = new
    return result


_assigned = primitive(_with_new)
defvjp(
    _assigned,
    lambda ans, flat, places, new: lambda g: _assigned(g, places, 0.0),
    None,
    lambda ans, flat, places, new: lambda g: g[places],
)


class _Node(VJPNode):
    __slots__ = ()

    def __init__(
        self, value: Any, primitive: Any, arguments: Any, options: Any, places: Any, parents: Any
    ) -> None:
        kept = [x if place in places else _as_now(x) for place, x in enumerate(arguments)]
        if primitive is ArrayBox.__getitem__:  # whose rule needs only the shape, and would keep every version
            kept[0] = np.broadcast_to(np.zeros((), anp.result_type(kept[0])), anp.shape(kept[0]))
        elif isinstance(primitive.fun, np.ufunc) and not np.isfinite(getval(value)).all():
            # A result that is not finite can only be masked, as missing data are. Zero times its derivative
            # must then be zero, as it is on a tape.
            lost = ~np.isfinite(getval(value))
            value, *kept = (_made_finite(x, lost) for x in (value, *kept))
        super().__init__(value, primitive, tuple(kept), options, places, parents)


def _as_now(x: Any) -> Any:
    """What a rule may keep of an argument that the model could change later."""
    if type(x) is np.ndarray:
        return x.copy() if x.flags.writeable else x
    if type(x) is DifferentiatedBox:
        return DifferentiatedBox(x._value, x._trace, x._node)
    return type(x)(map(_as_now, x)) if type(x) in (tuple, list) else x


def _made_finite(x: Any, lost: Any) -> Any:
    return anp.where(lost if anp.shape(x) == lost.shape else ~np.isfinite(getval(x)), 1.0, x)


register(DifferentiatedBox)
notrace_primitives[_Node] = notrace_primitives[VJPNode]


def adopted(x: Any) -> Any:
    """A box of autograd's reverse mode as a new `DifferentiatedBox`, and anything else as it is."""
    if not isinstance(x, Box) or not isinstance(x._node, VJPNode):
        return x
    node = object.__new__(_Node)
    node.parents, node.vjp = [x._node], lambda g: (g,)
    return DifferentiatedBox(adopted(x._value), x._trace, node)


def differentiating() -> AbstractContextManager[None]:
    """Within this, whatever is computed from an adopted box is a `DifferentiatedBox` too."""
    return boxing(_Node, (np.ndarray, float, np.float64, ArrayBox, DifferentiatedBox), DifferentiatedBox)
