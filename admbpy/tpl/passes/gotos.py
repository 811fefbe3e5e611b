"""`goto`, which Python lacks.

A goto notes its label in a variable. While that is set, statements are skipped and loops are left, until the label
clears it. The part of a block that a goto leads back into is repeated for as long as it does so.
"""

from admbpy.tpl import tree
from admbpy.tpl.datatypes import BOOL, INT
from admbpy.tpl.source import Place
from admbpy.tpl.tree import Expression, Goto, Jump, Literal, Operation, Statement, Target, placed


def remove_gotos(program: tree.Unit) -> None:
    for function in program.functions:
        if function.has_labels:
            rewriter = _Rewriter(function.place)
            rewriter.body(function.body)
            function.body.insert(
                0, placed(tree.Define(rewriter.going.symbol, rewriter.number("")), function.place)
            )


class _Rewriter:
    def __init__(self, place: Place) -> None:
        self.place, self.labels = place, [""]
        self.going = tree.scratch("_going", INT, place)

    def number(self, label: str) -> Expression:
        self.labels += [] if label in self.labels else [label]
        return Literal(INT, self.place, self.labels.index(label))

    def _is_going_to(self, label: str, sign: str = "==") -> Expression:
        return Operation(BOOL, self.place, sign, [self.going, self.number(label)])

    def _go_to(self, label: str) -> Statement:
        return tree.evaluated(tree.Assignment(INT, self.place, self.going, "", self.number(label)))

    def _if(self, test: Expression, body: list[Statement]) -> Statement:
        return placed(tree.If([(test, body)], []), self.place)

    def body(self, statements: list[Statement]) -> set[str]:
        """Rewrite it in place. Returns the labels outside it that it may go to."""
        last_use = {
            inner.label: position
            for position, statement in enumerate(statements)
            for inner in tree.statements_in([statement])
            if isinstance(inner, Goto)
        }
        behind = {
            statement.label: position
            for position, statement in enumerate(statements)
            if isinstance(statement, Target) and position < last_use.get(statement.label, 0)
        }
        start = min(behind.values(), default=len(statements))
        repeated = statements[start:]
        statements[:], pending = self._forwards(statements[:start], set())
        if not repeated:
            return pending
        jumps = _as_gotos(repeated, ("break", "continue"), f" {len(self.labels)}")
        repeated, pending = self._forwards(repeated, pending | set(behind))
        again, *others = map(self._is_going_to, behind)
        for other in others:
            again = Operation(BOOL, self.place, "or", [again, other])
        statements.append(placed(tree.Loop([], again, [], repeated, tests_first=False), self.place))
        for label, jump in jumps.items():
            statements.append(self._if(self._is_going_to(label), [self._go_to(""), jump]))
        return pending - set(behind) - set(jumps)

    def _forwards(self, statements: list[Statement], pending: set[str]) -> tuple[list[Statement], set[str]]:
        result: list[Statement] = []
        guarded: list[Statement] | None = None  # the statements since the last goto or label
        for statement in statements:
            if isinstance(statement, Target):
                if statement.label in pending:
                    result.append(self._if(self._is_going_to(statement.label), [self._go_to("")]))
                pending, guarded = pending - {statement.label}, None
                continue
            leaves = {statement.label} if isinstance(statement, Goto) else self._inside(statement)
            statement = self._go_to(statement.label) if isinstance(statement, Goto) else statement
            # C++ lets a goto jump over the declaration of a variable that is given no value.
            if not pending or (isinstance(statement, tree.Define) and statement.is_blank):
                result.append(statement)
            elif guarded is None:
                result.append(self._if(self._is_going_to(""), guarded := [statement]))
            else:
                guarded.append(statement)
            pending, guarded = pending | leaves, None if leaves else guarded
        return result, pending

    def _inside(self, statement: Statement) -> set[str]:
        leaves: set[str] = set()
        for body in statement.bodies():
            if (own := self.body(body)) and isinstance(statement, tree.Loop | tree.Switch):
                body.append(self._if(self._is_going_to("", "!="), [placed(Jump("break"), self.place)]))
            leaves |= own
        return leaves


def _as_gotos(body: list[Statement], keywords: tuple[str, ...], suffix: str) -> dict[str, Statement]:
    """Replace each `break` and `continue` that leaves the body, since a new loop around it would catch them."""
    jumps: dict[str, Statement] = {}
    for position, statement in enumerate(body):
        if isinstance(statement, Jump) and statement.keyword in keywords:
            jumps[statement.keyword + suffix] = statement
            body[position] = placed(Goto(statement.keyword + suffix), statement.place)
        elif not isinstance(statement, tree.Loop):
            passed = tuple(k for k in keywords if k != "break" or not isinstance(statement, tree.Switch))
            for inner in statement.bodies():
                jumps |= _as_gotos(inner, passed, suffix)
    return jumps
