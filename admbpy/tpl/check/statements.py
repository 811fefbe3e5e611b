"""Typing statements, and giving each variable its scope."""

import warnings
from collections.abc import Iterator
from contextlib import contextmanager

from admbpy.errors import AdmbWarning
from admbpy.tpl import tree
from admbpy.tpl.check import declarations, operators
from admbpy.tpl.check.conversions import (
    constructed,
    converted,
    copied,
    described,
    is_assignable,
    new_array,
    truth,
    whole,
)
from admbpy.tpl.check.expressions import ExpressionChecker
from admbpy.tpl.datatypes import CHAR, DVARIABLE, INT, STRING, VOID, Type
from admbpy.tpl.parse import syntax
from admbpy.tpl.source import Place, TemplateError, Unsupported
from admbpy.tpl.tree import Call, Expression, Literal, Statement, Symbol


def placed(statement: Statement, place: Place, note: str = "") -> Statement:
    statement.place, statement.note = place, note
    return statement


def refusal(error: TemplateError) -> Statement:
    """A statement that stops the run with the error's message."""
    assert error.place is not None
    message = Literal(STRING, error.place, error.message)
    return placed(tree.Evaluate(Call(VOID, error.place, "unsupported", [message], acts=True)), error.place)


class StatementChecker(ExpressionChecker):
    section = ""  # empty inside a function
    result = VOID
    can_defer = False  # whether a run might finish its fit without reaching the statement in hand
    jumps: tuple[str, ...] = ()
    declared: dict[syntax.Statement, Symbol]
    prologue: list[Statement]

    def body(self, nodes: list[syntax.Statement], jumps: tuple[str, ...] = ()) -> list[Statement]:
        with self._inner(jumps):
            return self.statements(nodes)

    @contextmanager
    def _inner(self, jumps: tuple[str, ...]) -> Iterator[None]:
        outer = self.can_defer, self.jumps
        self.can_defer, self.jumps = True, self.jumps + jumps
        try:
            with self.scopes.block():
                yield
        finally:
            self.can_defer, self.jumps = outer

    def statements(self, nodes: list[syntax.Statement]) -> list[Statement]:
        result: list[Statement] = []
        for node in nodes:
            try:
                result += self._statement(node)
            except Unsupported as error:
                result += self._defer(node, error)
        return result

    def _defer(self, node: syntax.Statement, error: Unsupported) -> list[Statement]:
        is_global = self.section == "GLOBALS_SECTION"
        if not (self.can_defer or is_global) or isinstance(node, syntax.Declaration) or error.place is None:
            raise error
        if isinstance(node, syntax.Variable | syntax.Foreign) and node.name:
            scope = self.scopes.globals if is_global else self.scopes.blocks[-1]
            scope[node.name] = Symbol(node.name, "", VOID, refusal=error.message)
        if " cannot be used: " not in error.message:
            message = f"{error.message}; the run will stop if it {'needs' if is_global else 'reaches'} this"
            warnings.warn(error.place.describe(message), AdmbWarning, stacklevel=1)
        return [] if is_global else [refusal(error)]

    def _statement(self, node: syntax.Statement) -> list[Statement]:
        made: list[Statement]
        match node:
            case syntax.Comment():
                made = [tree.Comment(node.text)]
            case syntax.Evaluate():
                made = self._effects(node.expression)
            case syntax.Variable():
                made = self._variable(node)
            case syntax.Declaration():
                made = self._declaration(node)
            case syntax.Block():
                with self.scopes.block():
                    return self.statements(node.body)
            case syntax.If():
                branches = [
                    (truth(self.check(condition)), self.body(body)) for condition, body in node.branches
                ]
                branches = [(_next_event_test(test, body), body) for test, body in branches]
                made = [tree.If(branches, self.body(node.otherwise))]
            case syntax.Loop():
                made = [self._loop(node)]
            case syntax.Switch():
                made = self._switch(node)
            case syntax.Jump():
                made = self._jump(node)
            case syntax.Distributed():
                made = self._distributed(node)
            case syntax.Foreign():
                raise Unsupported(node.what, node.place)
            case _:
                raise Unsupported("a case label is supported only directly inside its switch", node.place)
        if node.note and not made:
            made = [tree.Comment(f" {node.note}")]
        elif made:
            made[0].note = node.note
        for statement in made:
            if not hasattr(statement, "place"):
                statement.place = node.place
        return made

    def _effects(self, node: syntax.Expression) -> list[Statement]:
        if isinstance(node, syntax.Binary) and node.operator == ",":
            return self._effects(node.left) + self._effects(node.right)
        checked = self.check(node)
        if isinstance(checked, tree.Invoke) and checked.arguments is None:
            message = f"{checked.function.python} is named but not called: it needs parentheses"
            warnings.warn(node.place.describe(message), AdmbWarning, stacklevel=1)
            return []
        return (
            []
            if isinstance(checked, Literal | tree.Variable)
            else [placed(tree.Evaluate(checked), node.place)]
        )

    def _loop(self, node: syntax.Loop) -> Statement:
        with self.scopes.block():
            start = self.statements(node.start)
            condition = truth(self.check(node.condition)) if node.condition else None
            step = self._effects(node.step) if node.step else []
            return tree.Loop(
                start, condition, step, self.body(node.body, ("break", "continue")), node.tests_first
            )

    def _switch(self, node: syntax.Switch) -> list[Statement]:
        switch = tree.Switch(whole(self.check(node.subject)), [])
        before: list[Statement] = []
        with self._inner(("break",)):
            for statement in _labels_lifted(node.body):
                if not isinstance(statement, syntax.Label):
                    checked = self.statements([statement])
                    if switch.cases:
                        switch.cases[-1][1].extend(checked)
                    else:
                        before += [made for made in checked if isinstance(made, tree.Define | tree.Comment)]
                    # C++ lets a later case use a plain variable whose declaration it jumped over.
                    if switch.cases and isinstance(statement, syntax.Variable) and statement.value is None:
                        before += [
                            s for s in checked if isinstance(s, tree.Define) and s.symbol.type.is_number
                        ]
                    continue
                if not switch.cases or any(not isinstance(s, tree.Comment) for s in switch.cases[-1][1]):
                    switch.cases.append(([], []))
                switch.cases[-1][0].append(whole(self.check(statement.value)) if statement.value else None)
                if statement.note:
                    switch.cases[-1][1].append(placed(tree.Comment(f" {statement.note}"), statement.place))
        return [*before, switch]

    def _jump(self, node: syntax.Jump) -> list[Statement]:
        if node.keyword != "return":
            if node.keyword not in self.jumps:
                raise TemplateError(f"'{node.keyword}' is not inside a loop", node.place)
            return [tree.Jump(node.keyword)]
        if self.result == VOID:
            if node.value and (given := self.check(node.value).type) != VOID and self.section == "":
                raise TemplateError(f"this function returns nothing, not {described(given)}", node.place)
            return [*(self._effects(node.value) if node.value else []), tree.Jump("return")]
        if node.value is None:
            raise TemplateError(f"this function must return {described(self.result)}", node.place)
        return [tree.Jump("return", copied(self.check(node.value), self.result))]

    def _distributed(self, node: syntax.Distributed) -> list[Statement]:
        density = syntax.Apply(node.density.target, [node.subject, *node.density.arguments]).at(
            node.density.place
        )
        term = converted(self.check(density), DVARIABLE)
        totals = [self.objective_variable(node.place)]
        own_total = {"PRIORS_SECTION": "prior", "LIKELIHOOD_SECTION": "likelihood"}.get(self.section)
        if own_total is None:
            return [tree.Evaluate(operators.assignment("+", totals[0], term, node.place))]
        symbol = self.scopes.members[-1][f"{own_total}_function_value"]
        totals.append(tree.Variable(DVARIABLE, node.place, symbol))
        held = tree.Variable(DVARIABLE, node.place, self.scopes.local("term", DVARIABLE))
        additions = [tree.Evaluate(operators.assignment("+", total, held, node.place)) for total in totals]
        return [tree.Define(held.symbol, term), *additions]

    def _declaration(self, node: syntax.Declaration) -> list[Statement]:
        symbol = self.declared[node]
        was_used = symbol.is_used
        definition = tree.Define(symbol, declarations.first_value(node, symbol, self.each(node.arguments)))
        if was_used or self.can_defer:
            # A member exists from the start, whether or not the run passes its declaration.
            empty = constructed(symbol.type, node.keyword, [], node.place)
            self.prologue.append(placed(tree.Define(symbol, empty), node.place))
            if self.section == "DATA_SECTION" and node.keyword in ("int", "number"):
                return []
        return [definition]

    def _variable(self, node: syntax.Variable) -> list[Statement]:
        given = self.check(node.value) if node.value and not isinstance(node.value, syntax.Braces) else None
        is_auto = node.type.name == "auto" and given is not None
        type = given.type if given and is_auto else self.functions.type_of(node.type, len(node.extents))
        if type == VOID:
            raise TemplateError("a variable cannot be void", node.place)
        is_global = self.section == "GLOBALS_SECTION"
        scope = self.scopes.globals if is_global else self.scopes.blocks[-1]
        is_reference = node.type.reference or node.type.name == "prevariable"
        if is_reference and isinstance(given, tree.Variable) and given.type == type:
            self.scopes.add(scope, node.name, given.symbol, node.place)
            return []
        is_reference &= given is not None and is_assignable(given) and given.type == type and not is_global
        if is_reference and given is not None:
            value = operators.reference(given) if type.is_value else given
        else:
            value = self._first_value(node, type, given)
        if node.is_member:
            return [tree.Define(self.declared[node], value)]
        if is_global and node.name in scope and scope[node.name].type == type:
            symbol = scope.pop(node.name)  # declared extern before
        elif is_global or node.type.static:
            symbol = self.scopes.member(node.name, type)
        else:
            symbol = self.scopes.local(node.name, type)
        symbol.keyword, symbol.is_constant = node.type.name, node.type.constant and not node.type.pointers
        symbol.is_reference = symbol.is_boxed = is_reference and type.is_value
        self.scopes.add(scope, node.name, symbol, node.place)
        if node.type.static and not is_global and isinstance(value, Literal):
            self.prologue.append(placed(tree.Define(symbol, value), node.place, node.note))
            return []
        return [tree.Define(symbol, value, once=node.type.static and not is_global)]

    def _first_value(self, node: syntax.Variable, type: Type, given: Expression | None) -> Expression:
        if node.extents and type.rank:
            return self._c_array(node, type)
        if given is not None:
            from_text = given.type == STRING and type != STRING
            if from_text or (type.kind == "random_number_generator" and given.type.is_number):
                return constructed(type, node.type.name, [given], node.place)
            return copied(given, type)
        if type.pointer:
            return Literal(type, node.place, None)
        nodes = node.value.items if isinstance(node.value, syntax.Braces) else node.arguments or []
        return constructed(type, node.type.name, self.each(nodes), node.place)

    def _c_array(self, node: syntax.Variable, type: Type) -> Expression:
        items = node.value.items if isinstance(node.value, syntax.Braces) else []
        zero, one = Literal(INT, node.place, 0), Literal(INT, node.place, 1)
        limits: list[Expression] = []
        for extent in node.extents[: type.rank]:
            size = whole(self.check(extent)) if extent else Literal(INT, node.place, len(items))
            limits += [zero, operators.binary("-", size, one, node.place)]
        array = new_array(type, limits, node.place)
        if not items:
            return array
        listed = [self._listed(item, type._replace(rank=type.rank - 1)) for item in items]
        return Call(type, node.place, "filled", [array, *listed])

    def _listed(self, node: syntax.Expression, type: Type) -> Expression:
        if not isinstance(node, syntax.Braces) or type.rank == 0:
            return converted(self.check(node), STRING if type.kind == CHAR.kind else Type(type.kind))
        items = [self._listed(item, type._replace(rank=type.rank - 1)) for item in node.items]
        return tree.Operation(type, node.place, "[]", items)


def _next_event_test(test: Expression, body: list[Statement]) -> Expression:
    """`if (years(j) == year) { ...; j++; }` looks one past the end of the list once it has used it all."""
    if not (isinstance(test, tree.Operation) and test.operator == "=="):
        return test
    changes = [
        s.expression
        for s in body
        if isinstance(s, tree.Evaluate) and isinstance(s.expression, tree.Assignment)
    ]
    advanced = {tree.root_of(change.target) for change in changes if change.operator == "+"}
    for listed, other in (test.arguments, test.arguments[::-1]):
        match listed:
            case tree.Element(array=array, indexes=[tree.Variable(symbol=cursor) as index]) if (
                cursor in advanced
            ):
                return Call(test.type, listed.place, "is_next", [index, other], array)
    return test


def _labels_lifted(body: list[syntax.Statement]) -> Iterator[syntax.Statement]:
    """Open the blocks that hold case labels, since braces do not hide a label from its switch."""
    for statement in body:
        inner = list(_labels_lifted(statement.body)) if isinstance(statement, syntax.Block) else []
        if any(isinstance(nested, syntax.Label) for nested in inner):
            yield from inner
        else:
            yield statement
