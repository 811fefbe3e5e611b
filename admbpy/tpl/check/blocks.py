"""Blocks of statements: their scopes, the destructors at their ends, and refusals that wait for the run."""

from collections.abc import Iterable, Iterator
from contextlib import contextmanager

from admbpy.tpl import tree
from admbpy.tpl.check import library_reads
from admbpy.tpl.check.definitions import DefinitionChecker
from admbpy.tpl.check.functions import DEDUCED
from admbpy.tpl.check.scopes import Scope
from admbpy.tpl.datatypes import VOID
from admbpy.tpl.parse import syntax
from admbpy.tpl.source import Unsupported, warn
from admbpy.tpl.tree import Statement, Symbol

_USE_OF_REFUSED = " cannot be used: "


class BlockChecker(DefinitionChecker):
    told: set[str]  # the refusals that have had their warning

    def statement(self, node: syntax.Statement) -> list[Statement]:
        raise NotImplementedError

    def body(self, nodes: list[syntax.Statement], jumps: tuple[str, ...] = ()) -> list[Statement]:
        with self.inner(jumps):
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
    def inner(self, jumps: tuple[str, ...]) -> Iterator[None]:
        outer = self.scopes.frame
        with self.scopes.block():
            self.scopes.frame.can_defer = True
            self.scopes.frame.jumps = outer.jumps | dict.fromkeys(jumps, outer.scope)
            yield

    def statements(self, nodes: list[syntax.Statement]) -> list[Statement]:
        result: list[Statement] = []
        for node in nodes:
            try:
                result += self.statement(node)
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
