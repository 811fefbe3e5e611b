"""Typing statements, and giving each variable its scope."""

from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from itertools import takewhile

from admbpy.tpl import tree
from admbpy.tpl.check import (
    declarations,
    exceptions,
    library_reads,
    operators,
    pointers,
    slips,
    supplied,
    temporaries,
)
from admbpy.tpl.check.classes import record_of
from admbpy.tpl.check.conversions import constructed, converted, copied, described, is_lvalue, truth, whole
from admbpy.tpl.check.definitions import DefinitionChecker
from admbpy.tpl.check.functions import DEDUCED
from admbpy.tpl.check.scopes import Scope
from admbpy.tpl.datatypes import BOOL, DVARIABLE, LIST, STRING, VOID
from admbpy.tpl.parse import syntax
from admbpy.tpl.source import TemplateError, Unsupported, warn
from admbpy.tpl.tree import Call, Expression, Literal, Statement, Symbol, placed

_USE_OF_REFUSED = " cannot be used: "


class StatementChecker(DefinitionChecker):
    declared: dict[syntax.Statement, Symbol]
    told: set[str]  # the refusals that have had their warning
    discarded: set[Expression]  # calls whose results nothing uses

    def body(self, nodes: list[syntax.Statement], jumps: tuple[str, ...] = ()) -> list[Statement]:
        with self._inner(jumps):
            return self.scoped(nodes)

    def scoped(self, nodes: list[syntax.Statement]) -> list[Statement]:
        """The statements of the block in hand, and then the destructors of its objects."""
        frame = self.scopes.frame
        if labels := [f"{node.label}:" for node in nodes if isinstance(node, syntax.Target)]:
            frame.jumps = frame.jumps | dict.fromkeys(labels, frame.scope)
        made = self.statements(nodes)
        return made if made and isinstance(made[-1], tree.Jump) else made + self.endings([frame.scope])

    def endings(self, scopes: Iterable[Scope], kept: Symbol | None = None) -> list[Statement]:
        calls = [
            call
            for scope in scopes
            for symbol, call in reversed(scope.endings)
            if not kept or symbol is not kept
        ]
        return list(map(tree.evaluated, calls))

    @contextmanager
    def _inner(self, jumps: tuple[str, ...]) -> Iterator[None]:
        outer = self.scopes.frame
        with self.scopes.block():
            self.scopes.frame.can_defer = True
            self.scopes.frame.jumps = outer.jumps | dict.fromkeys(jumps, outer.scope)
            yield

    def statements(self, nodes: list[syntax.Statement]) -> list[Statement]:
        result: list[Statement] = []
        for node in nodes:
            try:
                result += self._statement(node)
            except Unsupported as error:
                result += self._defer(node, error)
        library_reads.mark_optional(result)
        return result

    def _defer(self, node: syntax.Statement, error: Unsupported) -> list[Statement]:
        frame = self.scopes.frame
        is_global = not frame.scope.is_block
        if not (frame.can_defer or is_global) or isinstance(node, syntax.Declaration) or error.place is None:
            raise error
        if error.place.source.is_built_in or (frame.function and frame.function.result == DEDUCED):
            raise error  # it is refused where this function is called
        name = node.name if isinstance(node, syntax.Variable | syntax.Foreign | syntax.Alias) else ""
        if name:
            frame.scope.variables[name] = Symbol(name, "", VOID, refusal=error.message)
        if not is_global:
            return self.deferred(error)
        if isinstance(node, syntax.Variable) or name in (
            "",
            "operator",
        ):  # any other is refused where it is used
            self.told.add(error.message)
            warn(f"{error.message}; the run will stop if it needs this", error.place)
        return []

    def deferred(self, error: Unsupported) -> list[Statement]:
        assert error.place is not None
        _, is_use, cause = error.message.rpartition(_USE_OF_REFUSED)
        if not (is_use and cause in self.told):
            warn(f"{error.message}; the run will stop if it reaches this", error.place)
        self.told.add(cause)
        return [tree.refusal(error.message, error.place)]

    def _statement(self, node: syntax.Statement) -> list[Statement]:
        made: list[Statement]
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
                made = self._jump(node)
            case syntax.Try():
                made = [self._try(node)]
            case syntax.Goto():
                made = self._goto(node)
            case syntax.Target():
                made = self._target(node)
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
            if self.classes.has_destructors:
                temporaries.destroy_temporaries(statement, self.scopes)
        return made

    def _parts(self, node: syntax.Variable) -> list[Statement]:
        record = record_of(self.check(syntax.Name(node.name).at(node.place)).type)
        fields = [symbol.name for symbol, _ in record.fields] if record else []
        return [made for part in supplied.part_names(node, fields) for made in self._statement(part)]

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
        return self._statement(supplied.plain_loop(node, has_iterators=not type.rank))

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
        frame = self.scopes.frame
        if node.keyword == "return":
            return self._return(node)
        if node.keyword not in frame.jumps:
            raise TemplateError(f"'{node.keyword}' is not inside a loop", node.place)
        return [*self._leaving_for(frame.jumps[node.keyword]), tree.Jump(node.keyword)]

    def _leaving_for(self, outer: Scope) -> list[Statement]:
        return self.endings(takewhile(lambda scope: scope is not outer, self.scopes.blocks()))

    def _goto(self, node: syntax.Goto) -> list[Statement]:
        outer = self.scopes.frame.jumps.get(f"{node.label}:")
        if outer is None:
            raise Unsupported("a goto is not supported unless its label is in a block around it", node.place)
        made_since = outer.endings[outer.labels.get(node.label, len(outer.endings)) :]
        again = [tree.evaluated(call) for _, call in reversed(made_since)]
        return [*self._leaving_for(outer), *again, tree.Goto(node.label)]

    def _target(self, node: syntax.Target) -> list[Statement]:
        frame = self.scopes.frame
        assert frame.function is not None
        frame.function.has_labels, frame.scope.labels[node.label] = True, len(frame.scope.endings)
        return [tree.Target(node.label)]

    def _try(self, node: syntax.Try) -> Statement:
        function, place = self.scopes.frame.function, node.place
        assert function is not None
        function.has_handlers, body = True, self.body(node.body)
        with self.scopes.block():
            symbol = self.scopes.add(
                syntax.CAUGHT, self.scopes.local("_exception", exceptions.EXCEPTION), place
            )
            exception = tree.Variable(symbol.type, place, symbol)
            handlers = [self._handler(exception, *handler) for handler in node.handlers]
        choice = tree.If(list(filter(None, handlers)), [tree.evaluated(exceptions.thrown(exception, place))])
        return tree.Try(body, symbol, [placed(choice, place)])

    def _handler(
        self, exception: tree.Variable, parameter: syntax.Variable | None, nodes: list[syntax.Statement]
    ) -> tuple[Expression, list[Statement]] | None:
        """Its test and its body."""
        if parameter is None:
            return Literal(BOOL, exception.place, True), self.body(nodes)
        try:
            type, place = self.types.of(parameter.type), parameter.place
        except Unsupported:
            return None  # nothing of a type that admbpy lacks can have been thrown
        with self.scopes.block():
            symbol = self.scopes.add(parameter.name, self.scopes.local(parameter.name, type), place)
            value: Expression = Call(type, place, "caught", [], exception)
            if not parameter.type.reference and (record := record_of(type)):
                value = record.constructed([value], place)
            body = [placed(tree.Define(symbol, value), place), *self.body(nodes)]
        return exceptions.is_caught(exception, type), body

    def _return(self, node: syntax.Jump) -> list[Statement]:
        frame, place = self.scopes.frame, node.place
        function = frame.function
        assert function is not None
        given = self.check(node.value) if node.value else None
        if function.result == DEDUCED:
            function.result = given.type if given else VOID
            function.returns_reference &= given is not None and is_lvalue(given)
        if function.result == VOID:
            if given and given.type != VOID and frame.overload:
                raise TemplateError(f"this function returns nothing, not {described(given.type)}", place)
            effects = [tree.evaluated(given)] if given and not isinstance(given, Literal) else []
            return [*effects, *self.endings(self.scopes.blocks()), tree.Jump("return", frame.always_returns)]
        if given is None:
            raise TemplateError(f"this function must return {described(function.result)}", place)
        # An object of the function's own is itself the result: C++ neither copies nor destroys it.
        is_object = given.type == function.result and given.type.definition
        own = (
            given.symbol
            if is_object and isinstance(given, tree.Variable) and given.symbol.holds_own_object
            else None
        )
        if function.returns_reference:
            value = converted(given, function.result)
            value = pointers.address(value) if function.result.is_value else value
        else:
            value = given if own else copied(given, function.result)
        if not (endings := self.endings(self.scopes.blocks(), own)):
            return [tree.Jump("return", value)]
        result = self.scopes.temporary("result", value.type)
        return [
            tree.Define(result, value),
            *endings,
            tree.Jump("return", tree.Variable(value.type, place, result)),
        ]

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
            return [tree.Evaluate(operators.assignment("+", totals[0], term, node.place))]
        symbol = self.scopes.parameters.variables[f"{own_total}_function_value"]
        totals.append(tree.Variable(DVARIABLE, node.place, symbol))
        held = tree.Variable(DVARIABLE, node.place, self.scopes.local("term", DVARIABLE))
        additions = [tree.Evaluate(operators.assignment("+", total, held, node.place)) for total in totals]
        return [tree.Define(held.symbol, term), *additions]

    def _declaration(self, node: syntax.Declaration) -> list[Statement]:
        symbol = self.declared[node]
        was_used = symbol.is_used
        definition = tree.Define(symbol, declarations.first_value(node, symbol, self.each(node.arguments)))
        if self.scopes.frame.this:  # of a second model_data
            field = self.check(syntax.Name(node.name).at(node.place))
            is_blank = node.keyword in ("int", "number")
            return (
                []
                if is_blank
                else [tree.Evaluate(tree.Assignment(VOID, node.place, field, "", definition.value))]
            )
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
