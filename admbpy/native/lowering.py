"""A small typed subset of Python, lowered to LLVM assembly.

- Arguments and results are annotated `int`, `float`, `Floats`, `Ints` (32 bits) or `Longs`; a local takes
  the type of its first assignment. Arrays are flat, and `v[k:]` is the rest of one.
- Statements: assignment, `if`, `while`, `for` over `range`, `break`, `continue`, `return`, calls.
  A `for` over a global tuple is unrolled.
- Arithmetic is C's: integers wrap at 64 bits, `//` and `%` truncate, floats never raise.
- Calls: other annotated functions, `math`'s usual functions, `abs`, `min`, `max`, `int`, `float`.
- Global numbers are constants.
"""

import ast
import builtins
import functools
import inspect
import linecache
import math
import struct
import textwrap
from collections.abc import Callable
from typing import Any, NamedTuple, NoReturn

from admbpy.native.jit import C_FUNCTIONS
from admbpy.native.subset import BOOL, CHECKED, FLOAT, INT, VOID, bits_of, float_of, signature

Function = Callable[..., Any]

_ARITHMETIC: dict[type, tuple[str | None, str | None]] = {
    ast.Add: ("add", "fadd"),
    ast.Sub: ("sub", "fsub"),
    ast.Mult: ("mul", "fmul"),
    ast.Div: (None, "fdiv"),
    ast.FloorDiv: ("sdiv", None),
    ast.Mod: ("srem", None),
    ast.BitAnd: ("and", None),
    ast.BitOr: ("or", None),
    ast.BitXor: ("xor", None),
    ast.LShift: ("shl", None),
    ast.RShift: ("ashr", None),
}
_COMPARISONS: dict[type, tuple[str, str]] = {
    ast.Lt: ("slt", "olt"),
    ast.LtE: ("sle", "ole"),
    ast.Gt: ("sgt", "ogt"),
    ast.GtE: ("sge", "oge"),
    ast.Eq: ("eq", "oeq"),
    ast.NotEq: ("ne", "une"),
}
_MATH = {
    **{getattr(math, name): f"c_{name}" for name in C_FUNCTIONS},
    **{getattr(math, name): f"llvm.{name}.f64" for name in ("sqrt", "fabs", "floor", "ceil", "trunc")},
}
# A checked array is a place in it, its start and its end. A kernel is given the address of those three.
_FENCED = "{ptr, ptr, ptr}"
_CHECKER = f"""
@nowhere = internal global i64 0
declare void @out_of_range(ptr)
define internal ptr @checked({_FENCED} %array, ptr %function) nounwind {{
%place = extractvalue {_FENCED} %array, 0
%start = extractvalue {_FENCED} %array, 1
%end = extractvalue {_FENCED} %array, 2
%after = icmp uge ptr %place, %start
%before = icmp ult ptr %place, %end
%inside = and i1 %after, %before
br i1 %inside, label %good, label %bad
good:
ret ptr %place
bad:
call void @out_of_range(ptr %function)
ret ptr @nowhere
}}"""
_WIDENINGS = {(BOOL, INT): "zext", (BOOL, FLOAT): "uitofp", (INT, FLOAT): "sitofp"}


class _Value(NamedTuple):
    kind: str
    text: str

    def __str__(self) -> str:
        return f"{_machine_type(self.kind)} {self.text}"


def assemble(function: Function, separate_arrays: bool) -> str:
    """Return a module whose `@entry` is `function`, with everything that it calls."""
    module = _Module(separate_arrays)
    module.define(function)
    return "\n".join([*sorted(module.declarations), *module.definitions])


def _machine_type(kind: str) -> str:
    return (_FENCED if CHECKED else "ptr") if kind.endswith("*") else kind


def _constant(number: float) -> _Value:
    if isinstance(number, bool):
        return _Value(BOOL, str(int(number)))
    if isinstance(number, int):
        return _Value(INT, str(int(number)))
    return _Value(FLOAT, "0x" + struct.pack(">d", number).hex())


@functools.cache
def _syntax(function: Function) -> Any:
    code = function.__code__
    lines = linecache.getlines(code.co_filename, function.__globals__)
    last = max(end for _, end, _, _ in code.co_positions() if end)
    try:
        return ast.parse(textwrap.dedent("".join(lines[code.co_firstlineno - 1 : last]))).body[0]
    except SyntaxError:  # a closing bracket on a line of its own; `inspect` finds it, but slowly
        return ast.parse(textwrap.dedent(inspect.getsource(function))).body[0]


class _Module:
    def __init__(self, separate_arrays: bool) -> None:
        self.array_promise = " noalias" if separate_arrays and not CHECKED else ""
        self.symbols: dict[Function, str] = {}
        self.declarations: set[str] = set()
        self.definitions: list[str] = [_CHECKER] if CHECKED else []

    def define(self, function: Function) -> str:
        if function not in self.symbols:
            self.symbols[function] = f"{function.__name__}.{len(self.symbols)}" if self.symbols else "entry"
            self.definitions.append(_Body(self, function).text())
        return self.symbols[function]


class _Body:
    """Lowers one function. Locals live in stack slots, which LLVM moves into registers."""

    def __init__(self, module: _Module, function: Function) -> None:
        self.module, self.function = module, function
        self.parameters, self.result = signature(function)
        self.known = {**vars(builtins), **function.__globals__}
        self.locals: dict[str, str] = {}
        self.lines: list[str] = []
        self.loops: list[tuple[str, str]] = []  # where `continue` and `break` go
        self.count = 0

    def text(self) -> str:
        heading, symbol = [], self.module.symbols[self.function]
        for name, kind in self.parameters.items():
            given, passed_as = _Value(kind, f"%{name}.given"), _machine_type(kind)
            if CHECKED and kind.endswith("*") and symbol == "entry":
                given, passed_as = self.emit(kind, f"load {_FENCED}, ptr %{name}.given"), "ptr"
            self.assign(name, given)
            heading.append(
                f"{passed_as}{self.module.array_promise if kind.endswith('*') else ''} %{name}.given"
            )
        self.statements(_syntax(self.function).body)
        self.lines.append("ret void" if self.result == VOID else "unreachable")
        placing = " noinline" if hasattr(self.function, "apart") else " alwaysinline"
        linkage, inline = ("", "") if symbol == "entry" else ("internal ", placing)
        slots = [f"%{name}.slot = alloca {_machine_type(kind)}" for name, kind in self.locals.items()]
        first = (
            f'define {linkage}{self.result} @{symbol}({", ".join(heading)}){inline} nounwind "no-builtins" {{'
        )
        return "\n".join([first, *slots, *self.lines, "}"])

    def refuse(self, what: object) -> NoReturn:
        shown = ast.unparse(what) if isinstance(what, ast.AST) else what
        raise TypeError(f"kernel {self.function.__name__} cannot compile: {shown}")

    def fresh(self) -> str:
        self.count += 1
        return f"t{self.count}"

    def emit(self, kind: str, instruction: str) -> _Value:
        name = f"%{self.fresh()}"
        self.lines.append(instruction if kind == VOID else f"{name} = {instruction}")
        return _Value(kind, name)

    def jump(self, target: str, then: str | None = None) -> None:
        """End this block by going to `target`, and open the block `then`."""
        self.lines += [f"br label %{target}", f"{then or self.fresh()}:"]

    def branch(self, condition: _Value, otherwise: str) -> None:
        then = self.fresh()
        self.lines += [f"br {self.truth(condition)}, label %{then}, label %{otherwise}", f"{then}:"]

    def truth(self, value: _Value) -> _Value:
        return value if value.kind == BOOL else self.compare(ast.NotEq, value, _constant(0))

    def widen(self, value: _Value, kind: str) -> _Value:
        if value.kind == kind:
            return value
        if (value.kind, kind) not in _WIDENINGS:
            self.refuse(f"{value.kind} where {kind} is needed")
        return self.emit(kind, f"{_WIDENINGS[value.kind, kind]} {value} to {kind}")

    def alike(self, left: _Value, right: _Value, at_least: str = INT) -> tuple[_Value, _Value]:
        kind = FLOAT if FLOAT in (left.kind, right.kind) else at_least
        return self.widen(left, kind), self.widen(right, kind)

    def assign(self, name: str, value: _Value) -> None:
        self.lines.append(
            f"store {self.widen(value, self.locals.setdefault(name, value.kind))}, ptr %{name}.slot"
        )

    def read(self, name: str) -> _Value:
        return self.emit(self.locals[name], f"load {_machine_type(self.locals[name])}, ptr %{name}.slot")

    def statements(self, nodes: list[ast.stmt]) -> None:
        for node in nodes:
            match node:
                case ast.Pass() | ast.Expr(ast.Constant()):
                    pass
                case ast.Expr(call):
                    self.value(call)
                case ast.Assign([ast.Tuple(targets)], ast.Tuple(sources)):
                    for target, value in zip(targets, [self.value(s) for s in sources], strict=True):
                        self.store(target, value)
                case ast.Assign([target], source):
                    self.store(target, self.value(source))
                case ast.AugAssign(target, operator, source):
                    self.store(
                        target, self.arithmetic(type(operator), self.value(target), self.value(source))
                    )
                case ast.If(test, body, other):
                    otherwise, end = self.fresh(), self.fresh()
                    self.branch(self.value(test), otherwise)
                    self.statements(body)
                    self.jump(end, otherwise)
                    self.statements(other)
                    self.jump(end, end)
                case ast.While(test, body, []):
                    start, end = self.fresh(), self.fresh()
                    self.jump(start, start)
                    self.branch(self.value(test), end)
                    self.loop_body(body, start, end)
                    self.jump(start, end)
                case ast.For(ast.Name(name), ast.Call(ast.Name("range"), limits), body, []):
                    self.counted_loop(name, limits, body)
                case ast.For(ast.Tuple(names), ast.Name(table), body, []):
                    self.unrolled_loop([ast.unparse(name) for name in names], self.known[table], body)
                case ast.Continue() | ast.Break():
                    self.jump(self.loops[-1][isinstance(node, ast.Break)])
                case ast.Return(result):
                    returned = self.widen(self.value(result), self.result) if result else VOID
                    self.lines += [f"ret {returned}", f"{self.fresh()}:"]
                case _:
                    self.refuse(node)

    def loop_body(self, body: list[ast.stmt], onward: str, end: str) -> None:
        self.loops.append((onward, end))
        self.statements(body)
        self.loops.pop()

    def counted_loop(self, name: str, limits: list[ast.expr], body: list[ast.stmt]) -> None:
        step = ast.literal_eval(limits[2]) if len(limits) == 3 else 1
        first, stop = [_constant(0), *(self.value(limit) for limit in limits[:2])][-2:]
        counter, start, onward, end = (self.fresh() for _ in range(4))
        self.assign(counter, first)
        self.jump(start, start)
        current = self.read(counter)
        self.branch(self.compare(ast.Lt if step > 0 else ast.Gt, current, stop), end)
        self.assign(name, current)
        self.loop_body(body, onward, end)
        self.jump(onward, onward)
        self.assign(counter, self.emit(INT, f"add nsw {current}, {step}"))
        self.jump(start, end)

    def unrolled_loop(self, names: list[str], rows: Any, body: list[ast.stmt]) -> None:
        end = self.fresh()
        for row in rows:
            self.known.update(zip(names, row, strict=True))
            onward = self.fresh()
            self.loop_body(body, onward, end)
            self.jump(onward, onward)
        self.jump(end, end)

    def rest(self, array: ast.expr, index: ast.expr) -> _Value:
        base, offset = self.value(array), self.widen(self.value(index), INT)
        if not CHECKED:
            return self.emit(base.kind, f"getelementptr inbounds {base.kind[:-1]}, {base}, {offset}")
        place = self.emit("ptr", f"extractvalue {base}, 0")
        moved = self.emit("ptr", f"getelementptr {base.kind[:-1]}, {place}, {offset}")
        return self.emit(base.kind, f"insertvalue {base}, {moved}, 0")

    def element(self, array: ast.expr, index: ast.expr) -> tuple[str, str]:
        """The type of an element, and its address."""
        rest, name = self.rest(array, index), self.function.__name__
        if not CHECKED:
            return rest.kind[:-1], str(rest)
        self.module.declarations.add(f'@{name}.name = private constant [{len(name) + 1} x i8] c"{name}\\00"')
        return rest.kind[:-1], str(self.emit("ptr", f"call ptr @checked({rest}, ptr @{name}.name)"))

    def store(self, target: ast.expr, value: _Value) -> None:
        match target:
            case ast.Name(name):
                self.assign(name, value)
            case ast.Subscript(array, index):
                kind, place = self.element(array, index)
                value = self.widen(value, FLOAT if kind == FLOAT else INT)
                if kind == "i32":
                    value = self.emit("i32", f"trunc {value} to i32")
                self.lines.append(f"store {value}, {place}")
            case _:
                self.refuse(target)

    def value(self, node: ast.expr) -> _Value:
        match node:
            case ast.Constant(int() | float() as number):
                return _constant(number)
            case ast.Name(name) if name in self.locals:
                return self.read(name)
            case ast.Name() | ast.Attribute():
                return _constant(self.global_value(node))
            case ast.Subscript(array, ast.Slice(ast.expr() as first, None, None)):
                return self.rest(array, first)
            case ast.Subscript(array, index):
                kind, place = self.element(array, index)
                loaded = self.emit(kind, f"load {kind}, {place}")
                return self.emit(INT, f"sext {loaded} to i64") if kind == "i32" else loaded
            case ast.BinOp(left, operator, right):
                return self.arithmetic(type(operator), self.value(left), self.value(right))
            case ast.UnaryOp(ast.USub(), operand):
                return self.negative(self.value(operand))
            case ast.UnaryOp(ast.Not(), operand):
                return self.emit(BOOL, f"xor {self.truth(self.value(operand))}, 1")
            case ast.UnaryOp(ast.Invert(), operand):
                return self.arithmetic(ast.BitXor, self.value(operand), _constant(-1))
            case ast.Compare(left, [ast.In()], [ast.Tuple(choices)]):
                return self.short_circuit(True, [ast.Compare(left, [ast.Eq()], [each]) for each in choices])
            case ast.Compare(left, [comparison], [right]):
                return self.compare(type(comparison), self.value(left), self.value(right))
            case ast.Compare(left, [comparison, *comparisons], [middle, *rest]):
                parts: list[ast.expr] = [ast.Compare(left, [comparison], [middle])]
                return self.value(ast.BoolOp(ast.And(), [*parts, ast.Compare(middle, comparisons, rest)]))
            case ast.BoolOp(logic, operands):
                return self.short_circuit(isinstance(logic, ast.Or), operands)
            case ast.IfExp(test, chosen, other):
                slot, otherwise, end = self.fresh(), self.fresh(), self.fresh()
                self.branch(self.value(test), otherwise)
                self.assign(slot, self.value(chosen))
                self.jump(end, otherwise)
                self.assign(slot, self.value(other))
                self.jump(end, end)
                return self.read(slot)
            case ast.Call(callee, arguments, []):
                return self.call(self.global_value(callee), [self.value(argument) for argument in arguments])
        self.refuse(node)

    def global_value(self, node: ast.expr) -> Any:
        match node:
            case ast.Name(name) if name in self.known:
                return self.known[name]
            case ast.Attribute(owner, name):
                return getattr(self.global_value(owner), name)
        self.refuse(node)

    def negative(self, value: _Value) -> _Value:
        if value.kind == FLOAT:
            return self.emit(FLOAT, f"fneg {value}")
        return self.arithmetic(ast.Sub, _constant(0), value)

    def arithmetic(self, operator: type, left: _Value, right: _Value) -> _Value:
        left, right = self.alike(left, right, FLOAT if operator is ast.Div else INT)
        instruction = _ARITHMETIC.get(operator, (None, None))[left.kind == FLOAT]
        if instruction is None:
            self.refuse(f"{operator.__name__} of {left.kind}")
        return self.emit(left.kind, f"{instruction} {left}, {right.text}")

    def compare(self, comparison: type, left: _Value, right: _Value) -> _Value:
        left, right = self.alike(left, right)
        whole, real = _COMPARISONS[comparison]
        return self.emit(
            BOOL, f"{f'fcmp {real}' if left.kind == FLOAT else f'icmp {whole}'} {left}, {right.text}"
        )

    def short_circuit(self, stop_on: bool, operands: list[ast.expr]) -> _Value:
        slot, end = self.fresh(), self.fresh()
        for operand in operands:
            outcome = self.truth(self.value(operand))
            self.assign(slot, outcome)
            self.branch(self.emit(BOOL, f"xor {outcome}, {int(stop_on)}"), end)
        self.jump(end, end)
        return self.read(slot)

    def call(self, callee: Any, arguments: list[_Value]) -> _Value:
        if callee in (bits_of, float_of):
            kind = INT if callee is bits_of else FLOAT
            return self.emit(kind, f"bitcast {arguments[0]} to {kind}")
        if callee is bool:
            return self.truth(arguments[0])
        if callee is float:
            return self.widen(arguments[0], FLOAT)
        if callee is int:
            [value] = arguments
            return self.emit(INT, f"fptosi {value} to i64") if value.kind == FLOAT else self.widen(value, INT)
        if callee is abs:
            return self.call(max, [arguments[0], self.negative(arguments[0])])
        if callee in (min, max):
            first, second = self.alike(arguments[0], arguments[1])
            beats = self.compare(ast.Lt if callee is min else ast.Gt, second, first)
            best = self.emit(first.kind, f"select {beats}, {second}, {first}")
            return self.call(callee, [best, *arguments[2:]]) if arguments[2:] else best
        if callee in _MATH:
            symbol, kinds, result = _MATH[callee], [FLOAT] * len(arguments), FLOAT
            self.module.declarations.add(f"declare double @{symbol}({', '.join(kinds)}) nounwind readnone")
        else:
            function = getattr(callee, "function", callee)
            parameters, result = signature(function)
            symbol, kinds = self.module.define(function), list(parameters.values())
        passed = [str(self.widen(value, kind)) for value, kind in zip(arguments, kinds, strict=True)]
        return self.emit(result, f"call {result} @{symbol}({', '.join(passed)})")
