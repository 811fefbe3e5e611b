"""Leaving a block early: by `break`, `continue`, `return`, `goto` or an exception."""

from itertools import takewhile

from admbpy.tpl import tree
from admbpy.tpl.categories import is_lvalue
from admbpy.tpl.check import exceptions, pointers
from admbpy.tpl.check.blocks import BlockChecker
from admbpy.tpl.check.conversions import converted, copied, described
from admbpy.tpl.check.functions import DEDUCED
from admbpy.tpl.check.records import record_of
from admbpy.tpl.check.scopes import Scope
from admbpy.tpl.datatypes import BOOL, VOID
from admbpy.tpl.parse import syntax
from admbpy.tpl.source import TemplateError, Unsupported
from admbpy.tpl.tree import Call, Expression, Literal, Statement, placed


class JumpChecker(BlockChecker):
    def jump(self, node: syntax.Jump) -> list[Statement]:
        frame = self.scopes.frame
        if node.keyword == "return":
            return self._return(node)
        if node.keyword not in frame.jumps:
            raise TemplateError(f"'{node.keyword}' is not inside a loop", node.place)
        return [*self._leaving_for(frame.jumps[node.keyword]), tree.Jump(node.keyword)]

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

    def goto(self, node: syntax.Goto) -> list[Statement]:
        outer = self.scopes.frame.jumps.get(f"{node.label}:")
        if outer is None:
            raise Unsupported("a goto is not supported unless its label is in a block around it", node.place)
        made_since = outer.endings[outer.labels.get(node.label, len(outer.endings)) :]
        again = [tree.evaluated(call) for _, call in reversed(made_since)]
        return [*self._leaving_for(outer), *again, tree.Goto(node.label)]

    def target(self, node: syntax.Target) -> list[Statement]:
        frame = self.scopes.frame
        assert frame.function is not None
        frame.function.has_labels, frame.scope.labels[node.label] = True, len(frame.scope.endings)
        return [tree.Target(node.label)]

    def _leaving_for(self, outer: Scope) -> list[Statement]:
        return self.endings(takewhile(lambda scope: scope is not outer, self.scopes.blocks()))

    def try_block(self, node: syntax.Try) -> Statement:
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
