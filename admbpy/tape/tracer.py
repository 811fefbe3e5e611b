"""The parts of autograd that it does not make public. Nothing else imports them from it.

The boxes of this package extend autograd's, and so also know its three slots: `_value`, `_trace` and `_node`.
setup.cfg bounds autograd's version to those on which this has been tested.
"""

import contextlib
from collections.abc import Callable, Iterator, Sequence
from typing import Any

from autograd.core import VJPNode, primitive_vjps
from autograd.numpy.numpy_boxes import ArrayBox
from autograd.numpy.numpy_vjps import nograd_functions
from autograd.numpy.numpy_wrapper import array_from_args
from autograd.tracer import Box, getval, notrace_primitives, trace_primitives_map, trace_stack

__all__ = ["ArrayBox", "Box", "VJPNode", "getval", "notrace_primitives", "primitive_vjps"]

STEPWISE = frozenset(nograd_functions)  # the primitives that have no derivative, such as `floor` and `less`


def differentiable(function: Callable[..., Any]) -> Callable[..., Any] | None:
    """Autograd's version of a NumPy or SciPy function, if it has one with a rule."""
    primitive: Callable[..., Any] | None = trace_primitives_map.get(function)
    return primitive if primitive in primitive_vjps or primitive in STEPWISE else None


def stacked(items: Sequence[Any]) -> Any:
    """`autograd.numpy.array` of a list, as one traced operation instead of one for each item."""
    return array_from_args((), {}, *items)


def register(box_type: type[Box]) -> None:
    Box.types.add(box_type)
    Box.type_mappings[box_type] = ArrayBox


@contextlib.contextmanager
def boxing(
    node_type: type, kinds: Sequence[type], box: Callable[[Any, int, Any], Any], trace: int = -1
) -> Iterator[None]:
    """Have `box` wrap each result of these kinds that comes with a `node_type`. New traces start above `trace`."""
    usual, depth = dict(Box.type_mappings), trace_stack.top

    def wrap(value: Any, trace: int, node: Any) -> Any:
        return (box if type(node) is node_type else usual[type(value)])(value, trace, node)

    Box.type_mappings.update(dict.fromkeys(kinds, wrap))
    trace_stack.top = max(depth, trace)
    try:
        yield
    finally:
        trace_stack.top = depth
        for kind in kinds:
            if kind in usual:
                Box.type_mappings[kind] = usual[kind]
            else:
                del Box.type_mappings[kind]
