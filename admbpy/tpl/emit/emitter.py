"""The typed tree as a Python module, with a map from its lines back to the template."""

import re
import textwrap
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass

from admbpy.tpl import tree
from admbpy.tpl.emit import names
from admbpy.tpl.emit.expressions import (
    CLOSE,
    COMPARISON,
    NUMBERED,
    OPEN,
    ExpressionWriter,
    changes_under,
    literal,
)
from admbpy.tpl.runtime.failures import Origin, Span
from admbpy.tpl.source import Place, printable
from admbpy.tpl.tree import Assignment, Call, Jump, Statement

_MARK = re.compile(f"{OPEN}(\\d+){NUMBERED}|{CLOSE}")
_IN_PLACE = {"assign": "=", "add": "+=", "subtract": "-=", "multiply": "*=", "divide": "/="}
_HEADER = '''\
"""An ADMB model, translated by admbpy. Run this file with Python and ADMB's flags.

Arrays keep the template's own bounds, and `*` between two of them is ADMB's dot or matrix product.
`ieee` around a divisor lets a division by zero go on, as it does in C++.
"""
'''
_FOOTER = """

class Model(TemplateModel):
    name = {name}
    template = Template


if __name__ == "__main__":
    from admbpy.cli.main import main

    raise SystemExit(main(["run", __file__, *sys.argv[1:]]))
"""


@dataclass(frozen=True)
class Translation:
    python: str
    origins: dict[int, Origin]  # by line number
    warnings: tuple[str, ...] = ()  # all that translating it gave


def emit(program: tree.Unit, name: str) -> Translation:
    classes = names.name_classes(program)
    writer = _Writer()
    for definition in classes:
        bases = ", ".join(base.python for base in definition.bases)
        writer.class_of(f"{definition.python}({bases})" if bases else definition.python, program, definition)
    writer.class_of("Template(Program)", program, None)
    imported = ", ".join(sorted(writer.imports | {"Program", "TemplateModel"}))
    imports = textwrap.fill(f"{imported},", 110, initial_indent="    ", subsequent_indent="    ")
    lines = f"{_HEADER}\nimport sys\n\nfrom admbpy.tpl.v1 import (\n{imports}\n)".split("\n")
    origins = {}
    for text, place in writer.lines:
        plain, spans = _unmarked(text, writer.marked)
        lines.append(plain)
        # A fault inside the C++ library is shown where the template called it.
        if place is not None and not place.source.is_built_in:
            origins[len(lines)] = Origin(place, spans)
    return Translation("\n".join(lines) + "\n" + _FOOTER.format(name=literal(name)), origins)


def _unmarked(text: str, marked: list[tree.Expression]) -> tuple[str, list[Span]]:
    spans: list[Span] = []
    opened: list[tuple[int, tree.Expression]] = []
    removed = 0
    for match in _MARK.finditer(text):
        column = match.start() - removed
        removed += len(match[0])
        if match[1]:
            opened.append((column, marked[int(match[1])]))
        else:
            start, node = opened.pop()
            symbol = tree.root_of(node)
            spans.append(Span(start, column, node.place, symbol.name if symbol else ""))
    return _MARK.sub("", text) if removed else text, spans


@dataclass
class _Enclosing:
    """A loop or switch. A switch written as a loop passes a `continue` outwards through `flag`."""

    loop: tree.Loop | None
    flag: str = ""


class _Writer(ExpressionWriter):
    def __init__(self) -> None:
        super().__init__()
        self.lines: list[tuple[str, Place | None]] = []
        self.depth = self.code_lines = 0
        self.place: Place | None = None
        self.note = ""
        self.enclosing: list[_Enclosing] = []
        self.locals: set[str] = set()

    def line(self, text: str) -> None:
        note, self.note = self.note, ""
        self.lines.append(
            ("    " * self.depth + text + (f"  # {printable(note)}" if note else ""), self.place)
        )
        self.code_lines += 1

    def comment(self, text: str) -> None:
        self.lines.append(("    " * self.depth + f"# {printable(text).removeprefix(' ')}".rstrip(), None))

    @contextmanager
    def indented(self) -> Iterator[None]:
        before = self.code_lines
        self.depth += 1
        yield
        if self.code_lines == before:
            self.line("pass")
        self.depth -= 1

    def class_of(self, heading: str, program: tree.Unit, definition: tree.Class | None) -> None:
        """One of the template's classes, or without a `definition`, the template itself."""
        self.lines += [("", None), ("", None), (f"class {heading}:", None)]
        self.program, self.place = "program" if definition else "self", None
        with self.indented():
            for setting, value in () if definition else program.settings.items():
                self.line(f"{setting} = {literal(value)}")
            for function in program.functions:
                if function.owner is definition:
                    self.function(function)

    def function(self, function: tree.Function) -> None:
        if not self.lines[-1][0].startswith("class "):
            self.lines.append(("", None))
        self.place, self.uses_admb = function.place, False
        self.locals = {
            s.symbol.python for s in tree.statements_in(function.body) if isinstance(s, tree.Define)
        }
        self.locals |= {parameter.python for parameter in function.parameters}
        for text in function.comments:
            self.comment(text)
        if function.decorator:
            self.line(f"@{self.runtime(function.decorator)}")
        parameters = [*dict.fromkeys(("self", self.program)), *(p.python for p in function.parameters)]
        self.line(f"def {function.python}({', '.join(parameters)}):")
        first = len(self.lines)
        with self.indented():
            for parameter in function.parameters:
                if parameter.is_boxed and not parameter.is_reference:
                    self.line(f"{parameter.python} = {self.runtime('Cell')}({parameter.python})")
            self.statements(function.body)
        if self.uses_admb:
            self.lines.insert(first, (f"        admb = {self.program}.admb", None))

    def temporary(self, name: str) -> str:
        name = f"{name}_{len(self.enclosing)}" if self.enclosing else name
        while name in self.locals:
            name += "_"
        return name

    def block(self, head: str, body: list[Statement]) -> None:
        self.line(f"{head}:")
        place = self.place
        with self.indented():
            self.statements(body)
        self.place = place

    def statements(self, body: list[Statement]) -> None:
        for statement in body:
            self.place, self.note = statement.place, statement.note
            match statement:
                case tree.Comment():
                    self.note = ""
                    self.comment(statement.text)
                case tree.Evaluate():
                    self._evaluate(statement.expression)
                case tree.Define():
                    self._define(statement)
                case tree.If():
                    self._if(
                        [(self.condition(test), body) for test, body in statement.branches],
                        statement.otherwise,
                    )
                case tree.Both(side=side):
                    self.line(f"for {side.python} in {self.text(statement.sides)}:")
                    with self.indented():
                        self._if([(f"{side.python}.holds", statement.chosen)], statement.otherwise)
                case tree.Loop():
                    self._loop(statement)
                case tree.Switch():
                    self._switch(statement)
                case tree.Try():
                    self.block("try", statement.body)
                    self.block(
                        f"except {self.runtime('Thrown')} as {statement.exception.python}", statement.handler
                    )
                case Jump(keyword="continue"):
                    self._continue()
                case Jump(value=value):
                    self.line(f"return {self.text(value)}" if value else statement.keyword)

    def _if(self, branches: list[tuple[str, list[Statement]]], otherwise: list[Statement]) -> None:
        for position, (test, body) in enumerate(branches):
            self.block(f"{'elif' if position else 'if'} {test}", body)
        if otherwise:
            self.block("else" if branches else "if True", otherwise)

    def _define(self, statement: tree.Define) -> None:
        symbol, value = statement.symbol, self.text(statement.value)
        if symbol.is_boxed:
            self.line(
                f"{symbol.python} = " + (value if symbol.is_reference else f"{self.runtime('Cell')}({value})")
            )
        else:
            self.line(f"{self.variable(symbol)} = {value}")

    def _evaluate(self, node: tree.Expression) -> None:
        match node:
            case Assignment(target=target, operator=sign, value=value):
                text = self.text(value)
                if sign and changes_under(target, value):
                    self.line(f"_ = {text}")  # C++ evaluates the right side before it reads the left
                    text = "_"
                self.line(f"{self.text(target)} {sign}= {text}")
            case Call(target=tree.Element() | tree.Variable() as target, arguments=[value]) if (
                node.name in _IN_PLACE
                and target.type.rank
                and (node.name != "assign" or (isinstance(target, tree.Element) and target.array.type.rank))
            ):
                self.line(self.mark(node, f"{self.text(target)} {_IN_PLACE[node.name]} {self.text(value)}"))
            case tree.Operation(operator="if", arguments=[test, action, tree.Literal()]):
                self.block(f"if {self.condition(test)}", [tree.evaluated(action)])
            case _:
                self.line(self.text(node))

    def _loop(self, loop: tree.Loop) -> None:
        place = self.place
        self.statements(loop.start[:-1] if loop.limits else loop.start)
        self.place = place
        self.enclosing.append(_Enclosing(loop))
        if loop.counter and loop.limits:
            first, end, stride = loop.limits
            counter = self.variable(loop.counter)
            count = f"range({self.listed([first, end])}{f', {stride}' if stride != 1 else ''})"
            if loop.counter.outlives_loops:
                self.block(f"for {counter} in ({self.temporary('count')} := {count})", loop.body)
                self.line("else:")
                with self.indented():
                    self.line(f"{counter} = {self.runtime('beyond')}({self.temporary('count')})")
            else:
                self.block(f"for {counter} in {count}", loop.body)
        else:
            test = self.condition(loop.condition) if loop.condition and loop.tests_first else "True"
            self.line(f"while {test}:")
            with self.indented():
                self.statements(loop.body)
                self._end_of_turn(loop)
        self.enclosing.pop()

    def _end_of_turn(self, loop: tree.Loop) -> None:
        if not loop.limits:
            self.statements(loop.step)
        if loop.condition and not loop.tests_first:
            self.place = loop.condition.place
            self.line(f"if not {self.condition(loop.condition, COMPARISON)}:")
            with self.indented():
                self.line("break")

    def _continue(self) -> None:
        innermost = next(outer for outer in reversed(self.enclosing) if outer.loop or outer.flag)
        if innermost.loop is None:
            self.line(f"{innermost.flag} = True")
            self.line("break")
        else:
            self._end_of_turn(innermost.loop)
            self.line("continue")

    def _switch(self, switch: tree.Switch) -> None:
        subject = self.text(switch.subject)
        if not isinstance(switch.subject, tree.Variable):
            self.line(f"{self.temporary('chosen')} = {subject}")
            subject = self.temporary("chosen")
        bodies = [_until_break(body) for _, body in switch.cases]
        if any(_leaves(body, "break") for body, _ in bodies) or not all(ends for _, ends in bodies[:-1]):
            self._switch_as_loop(switch, subject)
            return
        branches, otherwise = [], []
        for (labels, _), (body, _) in zip(switch.cases, bodies, strict=True):
            values = [label for label in labels if label is not None]
            if len(values) < len(labels):
                otherwise = body
            else:
                test = (
                    f"in ({self.listed(values)})"
                    if values[1:]
                    else f"== {self.text(values[0], COMPARISON + 1)}"
                )
                branches.append((f"{subject} {test}", body))
        self.enclosing.append(_Enclosing(None))
        self._if(branches, otherwise)
        self.enclosing.pop()

    def _switch_as_loop(self, switch: tree.Switch, subject: str) -> None:
        """The general form, for cases that run on into the next or break from inside an `if`."""
        entry = self.temporary("entry")
        flag = self.temporary("go_on") if any(_leaves(body, "continue") for body in switch.bodies()) else ""
        labelled = [(label, number) for number, (labels, _) in enumerate(switch.cases) for label in labels]
        tests = [
            f"{n} if {subject} == {self.text(label, COMPARISON + 1)} else " for label, n in labelled if label
        ]
        default = next((number for label, number in labelled if label is None), len(switch.cases))
        self.line(f"{entry} = {''.join(tests)}{default}")
        if flag:
            self.line(f"{flag} = False")
        self.line("for _ in range(1):")
        self.enclosing.append(_Enclosing(None, flag))
        with self.indented():
            for number, body in enumerate(switch.bodies()):
                self.block(f"if {entry} <= {number}", body)
        self.enclosing.pop()
        if flag:
            self.line(f"if {flag}:")
            with self.indented():
                self._continue()


def _until_break(body: list[Statement]) -> tuple[list[Statement], bool]:
    """A case without its closing `break`, and whether it stops short of the next case."""
    for position, statement in enumerate(body):
        if isinstance(statement, Jump):
            return body[: position + (statement.keyword != "break")], True
    return body, False


def _leaves(body: list[Statement], keyword: str) -> bool:
    """Whether it holds a `break` or `continue` that belongs to something around it."""
    for statement in body:
        if isinstance(statement, Jump) and statement.keyword == keyword:
            return True
        absorbs = isinstance(statement, tree.Loop) or (
            isinstance(statement, tree.Switch) and keyword == "break"
        )
        if not absorbs and any(_leaves(inner, keyword) for inner in statement.bodies()):
            return True
    return False
