"""Typing each kind of statement."""

from collections.abc import Iterator

from admbpy.tpl import tree
from admbpy.tpl.check import assignments, declarations, slips, supplied, temporaries
from admbpy.tpl.check.conversions import constructed, converted, described, truth, whole
from admbpy.tpl.check.jumps import JumpChecker
from admbpy.tpl.check.records import record_of
from admbpy.tpl.datatypes import DVARIABLE, LIST, STRING, VOID
from admbpy.tpl.parse import syntax
from admbpy.tpl.source import Unsupported, warn
from admbpy.tpl.tree import Call, Expression, Literal, Statement, Symbol, placed


class StatementChecker(JumpChecker):
    declared: dict[syntax.Statement, Symbol]
    discarded: set[Expression]  # calls whose results nothing uses

    def statement(self, node: syntax.Statement) -> list[Statement]:
        made: list[Statement]
        object_calls = self.functions.object_calls
        match node:
            case syntax.Comment():
                made = [tree.Comment(node.text)]
            case syntax.Evaluate():
                made = self._effects(node.expression)
            case syntax.Variable(is_member=True):
                made = [tree.Define(self.declared[node], self.first_value(node, *self.typed(node)))]
            case syntax.Variable():
                is_local = self.scopes.frame.scope.is_block
                made = (
                    self.local(node)
                    if is_local and "extern" not in node.type.specifiers
                    else self.global_variable(node)
                )
                made += self._parts(node) if node.parts else []
            case syntax.Declaration():
                made = self._declaration(node)
            case syntax.Block():
                with self.scopes.block():
                    return self.scoped(node.body)
            case syntax.Namespace():
                with self.namespace(node.name):
                    return self.statements(node.body)
            case syntax.If(branches=[(test, chosen)], is_constant=True):
                return self.body(chosen if self.constant(test) else node.otherwise)
            case syntax.If():
                branches = [
                    (self._condition(condition), self.body(body)) for condition, body in node.branches
                ]
                branches = [(_next_event_test(test, body), body) for test, body in branches]
                made = [tree.If(branches, self.body(node.otherwise))]
            case syntax.Loop():
                made = self._loop(node)
            case syntax.ForEach():
                return self._for_each(node)
            case syntax.Switch():
                made = self._switch(node)
            case syntax.Jump():
                made = self.jump(node)
            case syntax.Try():
                made = [self.try_block(node)]
            case syntax.Goto():
                made = self.goto(node)
            case syntax.Target():
                made = self.target(node)
            case syntax.Distributed():
                made = self._distributed(node)
            case syntax.Label():
                raise Unsupported("a case label is supported only directly inside its switch", node.place)
            case _:
                self.define(node)
                made = []
        if node.note and not made:
            made = [tree.Comment(f" {node.note}")]
        elif made:
            made[0].note = node.note
        for statement in made:
            if not hasattr(statement, "place"):
                statement.place = node.place
            if self.functions.object_calls > object_calls:
                temporaries.destroy_temporaries(statement, self.scopes)
        return made

    def _parts(self, node: syntax.Variable) -> list[Statement]:
        record = record_of(self.check(syntax.Name(node.name).at(node.place)).type)
        fields = [symbol.name for symbol, _ in record.fields] if record else []
        return [made for part in supplied.part_names(node, fields) for made in self.statement(part)]

    def _effects(self, node: syntax.Expression) -> list[Statement]:
        if isinstance(node, syntax.Binary) and node.operator == ",":
            return self._effects(node.left) + self._effects(node.right)
        slips.in_statement(node)
        checked = self.check(node)
        if isinstance(checked, tree.Invoke) and checked.arguments is None:
            warn(f"{checked.function.python} is named but not called: it needs parentheses", node.place)
            return []
        is_reference = isinstance(checked, tree.Element) and isinstance(checked.array, tree.Invoke)
        self.discarded.add(checked.array if isinstance(checked, tree.Element) and is_reference else checked)
        is_idle = isinstance(checked, Literal | tree.Variable) and not checked.operands()
        return [] if is_idle else [placed(tree.Evaluate(checked), node.place)]

    def _condition(self, node: syntax.Expression) -> Expression:
        slips.in_condition(node)
        return truth(self.check(node))

    def _loop(self, node: syntax.Loop) -> list[Statement]:
        with self.scopes.block():
            start = self.statements(node.start)
            condition = self._condition(node.condition) if node.condition else None
            step = self._effects(node.step) if node.step else []
            loop = tree.Loop(
                start, condition, step, self.body(node.body, ("break", "continue")), node.tests_first
            )
            return [loop, *self.endings([self.scopes.frame.scope])]

    def _for_each(self, node: syntax.ForEach) -> list[Statement]:
        collection = self.check(node.collection)
        type = collection.type
        if type == LIST and collection.operands():
            type = self.types.standard_class("initializer_list", (collection.operands()[0].type,), node.place)
            listed = syntax.Construct(syntax.TypeName("", resolved=type).at(node.place), [node.collection])
            node = syntax.ForEach(node.variable, listed.at(node.place), node.body).at(node.place)
        if not (type.definition or type.rank or type == STRING):
            raise Unsupported(f"a loop over {described(type)} is not supported", node.collection.place)
        return self.statement(supplied.plain_loop(node, has_iterators=not type.rank))

    def _switch(self, node: syntax.Switch) -> list[Statement]:
        switch = tree.Switch(whole(self.check(node.subject)), [])
        before: list[Statement] = []
        with self.inner(("break",)):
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

    def _distributed(self, node: syntax.Distributed) -> list[Statement]:
        density = syntax.Apply(node.density.target, [node.subject, *node.density.arguments]).at(
            node.density.place
        )
        term = converted(self.check(density), DVARIABLE)
        totals = [self.objective_variable(node.place)]
        own_total = {"PRIORS_SECTION": "prior", "LIKELIHOOD_SECTION": "likelihood"}.get(
            self.scopes.frame.section
        )
        if own_total is None:
            return [tree.Evaluate(assignments.assignment("+", totals[0], term, node.place))]
        symbol = self.scopes.parameters.variables[f"{own_total}_function_value"]
        totals.append(tree.Variable(DVARIABLE, node.place, symbol))
        held = tree.Variable(DVARIABLE, node.place, self.scopes.local("term", DVARIABLE))
        additions = [tree.Evaluate(assignments.assignment("+", total, held, node.place)) for total in totals]
        return [tree.Define(held.symbol, term), *additions]

    def _declaration(self, node: syntax.Declaration) -> list[Statement]:
        symbol = self.declared[node]
        was_used = symbol.is_used
        definition = tree.Define(symbol, declarations.first_value(node, symbol, self.each(node.arguments)))
        if self.scopes.frame.this:  # of a second model_data
            field = self.check(syntax.Name(node.name).at(node.place))
            setting = tree.Assignment(VOID, node.place, field, "", definition.value)
            return [] if node.keyword in ("int", "number") else [tree.Evaluate(setting)]
        if was_used or self.scopes.frame.can_defer:
            # A member exists from the start, whether or not the run passes its declaration.
            empty = constructed(symbol.type, [], node.place)
            self.prologue.append(placed(tree.Define(symbol, empty), node.place))
            if self.scopes.frame.section == "DATA_SECTION" and node.keyword in ("int", "number"):
                return []
        return [definition]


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
                cursor in advanced and array.type.rank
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
