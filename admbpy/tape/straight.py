"""A short gradient tape as machine code of its own, for a chain that is long enough to repay compiling it.

It gives the same numbers as a replay, to the last bit.
"""

from dataclasses import replace

import numpy as np

from admbpy.arrays import Floats
from admbpy.native import Kernel, jit
from admbpy.native.relay import Call
from admbpy.native.subset import CHECKED
from admbpy.tape import operations as op
from admbpy.tape.graph import Tape
from admbpy.tape.ledger import computed

MOST_NODES = 0 if CHECKED else 60_000  # beyond this the code no longer fits in a processor's cache
_PIECE = 160  # nodes in one function; LLVM's time grows faster than a function's length
_TESTS = {op.LESS: "olt", op.LESS_EQUAL: "ole", op.EQUAL: "oeq", op.NOT_EQUAL: "une"}
_INSTRUCTIONS = {
    op.ADD: "{z} = fadd double {x}, {y}",
    op.SUBTRACT: "{z} = fsub double {x}, {y}",
    op.MULTIPLY: "{z} = fmul double {x}, {y}",
    op.DIVIDE: "{z} = fdiv double {x}, {y}",
    op.NEGATIVE: "{z} = fneg double {x}",
    op.SQUARE: "{z} = fmul double {x}, {x}",
    op.EXP: "{z} = call double @c_exp(double {x})",
    op.LOG: "{z} = call double @c_log(double {x})",
    op.GATE: """{z}.all = fmul double {x}, {y}
        {z}.x = fcmp une double {x}, 0.0
        {z}.y = fcmp une double {y}, 0.0
        {z}.some = select i1 {z}.x, double {z}.all, double 0.0
        {z} = select i1 {z}.y, double {z}.some, double 0.0""",
} | {
    code: "{z}.is = fcmp " + test + " double {x}, {y}\n{z} = uitofp i1 {z}.is to double"
    for code, test in _TESTS.items()
}
_ANY_OTHER = "{z} = call double %any(i64 {code}, double {x}, double {y})"
_computed = Kernel(computed)


def straight(tape: Tape, point: Floats, result: Floats) -> Call:
    """A call that puts the outputs at `point` in `result` and returns 1, or returns 0 to leave them to a replay."""
    is_constant = tape.code == op.CONSTANT
    values = np.zeros(len(tape) + 1)
    values[:-1][is_constant] = tape.constants[tape.left[is_constant]]
    values[-1:].view(np.uintp)[0] = _computed.address
    return Call(jit.load(_assembly(_with_plain_products(tape))), point, values, result)


def _with_plain_products(tape: Tape) -> Tape:
    """The chain rule's gates differ from products only where those give NaN, which then reaches the gradient."""
    is_forward = np.zeros(len(tape), dtype=bool)
    is_forward[tape.outputs[0]] = is_forward[tape.guards] = True
    for node in np.flatnonzero(tape.code > op.INPUT)[::-1].tolist():
        if is_forward[node]:
            is_forward[tape.left[node]] = is_forward[tape.right[node]] = True
    return replace(tape, code=np.where((tape.code == op.GATE) & ~is_forward, op.MULTIPLY, tape.code))


def _assembly(tape: Tape) -> str:
    nodes = np.flatnonzero(tape.code > op.INPUT)
    piece_of = np.full(len(tape), -1)
    piece_of[nodes] = np.arange(len(nodes)) // _PIECE
    is_kept = np.zeros(len(tape), dtype=bool)
    for operands in (tape.left[nodes], tape.right[nodes]):
        is_kept[operands[piece_of[operands] != piece_of[nodes]]] = True
    is_kept[tape.outputs] = is_kept[tape.guards] = True
    lines = [f"declare double @c_{name}(double) nounwind readnone" for name in ("exp", "log")]
    starts, kept = range(0, len(nodes), _PIECE), is_kept.tolist()
    for start in starts:
        lines += _piece(tape, nodes[start : start + _PIECE].tolist(), kept, start)

    lines.append("define i64 @entry(ptr noalias %point, ptr noalias %values, ptr noalias %result) nounwind {")
    for i in range(tape.n_inputs):
        lines += [*_load(f"in{i}", "point", i), *_store(f"in{i}", "values", i)]
    lines += [*(f"call void @piece{start}(ptr %values)" for start in starts), "%holds0 = and i1 true, true"]
    ends = [*tape.outputs.tolist(), *tape.guards.tolist()]
    for k, node in enumerate(ends):
        is_output = k < len(tape.outputs)
        lines += [*_load(f"end{k}", "values", node), *(_store(f"end{k}", "result", k) if is_output else ())]
        lines.append(f"%good{k} = fcmp {'ord' if is_output else 'une'} double %end{k}, 0.0")
        lines.append(f"%holds{k + 1} = and i1 %holds{k}, %good{k}")
    return "\n".join([*lines, f"%answer = zext i1 %holds{len(ends)} to i64", "ret i64 %answer", "}"])


def _piece(tape: Tape, nodes: list[int], is_kept: list[bool], name: int) -> list[str]:
    lines = [f"define internal void @piece{name}(ptr noalias %values) noinline nounwind {{"]
    lines += [f"%any.at = getelementptr double, ptr %values, i64 {len(tape)}", "%any = load ptr, ptr %any.at"]
    known: set[int] = set()
    for i, code, x, y in np.column_stack(
        [nodes, tape.code[nodes], tape.left[nodes], tape.right[nodes]]
    ).tolist():
        for operand in dict.fromkeys((x, y)):
            lines += [] if operand in known else _load(f"v{operand}", "values", operand)
        known.update((i, x, y))
        lines.append(
            _INSTRUCTIONS.get(code, _ANY_OTHER).format(code=code, x=f"%v{x}", y=f"%v{y}", z=f"%v{i}")
        )
        lines += _store(f"v{i}", "values", i) if is_kept[i] else []
    return [*lines, "ret void", "}"]


def _load(name: str, array: str, index: int) -> list[str]:
    place = f"%{name}.from"
    return [
        f"{place} = getelementptr double, ptr %{array}, i64 {index}",
        f"%{name} = load double, ptr {place}",
    ]


def _store(name: str, array: str, index: int) -> list[str]:
    place = f"%{name}.to"
    return [
        f"{place} = getelementptr double, ptr %{array}, i64 {index}",
        f"store double %{name}, ptr {place}",
    ]
