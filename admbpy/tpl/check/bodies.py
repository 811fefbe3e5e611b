"""The bodies of functions, with what C++ adds to constructors, destructors and assignments, and lambdas."""

from dataclasses import replace

from admbpy.tpl import tree
from admbpy.tpl.check import adjoints, library, supplied
from admbpy.tpl.check.conversions import constructed, retyped
from admbpy.tpl.check.functions import DEDUCED, Instance
from admbpy.tpl.check.records import ASSIGNMENT, Record, record_of
from admbpy.tpl.check.scopes import ClassTemplate, Frame, Scope
from admbpy.tpl.check.statements import StatementChecker
from admbpy.tpl.check.types import bound
from admbpy.tpl.datatypes import STRING, VOID
from admbpy.tpl.parse import syntax
from admbpy.tpl.parse.syntax import CONSTRUCTOR, DESTRUCTOR
from admbpy.tpl.parse.type_names import last_part
from admbpy.tpl.source import Place, TemplateError, Unsupported
from admbpy.tpl.tree import (
    Assignment,
    Call,
    Expression,
    Jump,
    Literal,
    Statement,
    Symbol,
    Variable,
    evaluated,
    placed,
)


class BodyChecker(StatementChecker):
    def check_body(self, instance: Instance) -> None:
        """A fault inside one of the library's headers is shown where the user's own code led to it."""
        try:
            self._check_body(instance)
        except TemplateError as error:
            if not (error.place and error.place.source.is_built_in and instance.asked_at):
                raise
            raise Unsupported(
                f"this use of the library is not supported: {error.message}", instance.asked_at
            ) from None

    def _check_body(self, instance: Instance) -> None:
        overload, function = instance.overload, instance.function
        record = overload.owner if isinstance(overload.owner, Record) else None
        written = record.definition_of(overload) if record else overload.defined
        this = Symbol("this", "self", record.own_type) if record and overload.is_method else None
        if record and this:
            function.owner = record.emitted
        if record and this and record.refusal:
            raise Unsupported(f"{record.name} cannot be used: {record.refusal.message}", record.refusal.place)
        if written is None:
            self._undefined(instance)
            return
        node = written.node
        if this:
            this.is_constant = node.is_const
        function.place, function.comments = node.place, node.comments
        function.has_adjoint = adjoints.has_adjoint(node)
        function.decorator = "separable" if node.heading == "SEPARABLE_FUNCTION" else ""
        names = (parameter.name for parameter in node.type_parameters)
        home = bound(written.home, dict(zip(names, instance.bindings.values(), strict=False)), node.place)
        # The plain scope between them keeps a local class's method apart from the function around the class.
        frame = Frame(Scope(Scope(home), is_block=True), written.file, "", function, overload, this)
        frame.can_defer, frame.asked_at = True, instance.asked_at
        frame.sees_every_file = bool(instance.bindings or (record and record.arguments))
        with self.scopes.entering(frame):
            for symbol, parameter in zip(function.parameters, node.parameters, strict=False):
                symbol.name = parameter.name
                # ADMB's own idiom casts the const away from a reference to a real number or a text.
                may_change = symbol.type.is_value and not symbol.type.is_whole
                symbol.is_constant = parameter.type.constant and not may_change
                self.add_parameter(symbol, parameter.place)
            function.body = self._method_body(record, node) if record and this else self.body(node.body or [])
        if function.result == DEDUCED:
            function.result = VOID
        last = next((s for s in reversed(function.body) if not isinstance(s, tree.Comment)), None)
        if function.result != VOID and not isinstance(last, Jump):
            call = Call(
                function.result, node.place, "no_result", [Literal(STRING, node.place, node.name.name)]
            )
            function.body.append(placed(Jump("return", call), node.place))

    def add_parameter(self, symbol: Symbol, place: Place) -> None:
        symbol.python = self.scopes.local(symbol.name, symbol.type).python
        self.scopes.add(symbol.python if symbol.name == "unused" else symbol.name, symbol, place)
        for hidden, role in zip(symbol.identity or (), ("name", "indexes"), strict=False):
            hidden.python = self.scopes.temporary(f"{symbol.python}_{role}", hidden.type).python

    def _undefined(self, instance: Instance) -> None:
        node, function = instance.overload.declared.node, instance.function
        for number, symbol in enumerate(function.parameters):
            symbol.python = f"unused_{number}"
        name = node.name.name
        if name in library.ABSENT:
            function.body = self.deferred(Unsupported(f"{name} is not supported", node.place))
        elif node.equals == "0":
            function.body = [
                tree.refusal(f"{name} is pure virtual, and this object's class lacks it", node.place)
            ]
        elif instance.overload.is_virtual:
            function.body = [tree.refusal(f"{name} is declared here, and no file defines it", node.place)]
        else:
            what = f"this {name.removesuffix(' of')}" if name in (CONSTRUCTOR, DESTRUCTOR) else name
            raise TemplateError(
                f"{what} is declared here, and no file defines it; name its .cpp file after the template",
                node.place,
            )

    def _method_body(self, record: Record, node: syntax.Function) -> list[Statement]:
        name = last_part(node.name.name)
        this, function = self.this(node.place), self.scopes.frame.function
        assert this is not None and function is not None
        is_supplied = node.equals == "default" and function.parameters
        other = Variable(record.own_type, node.place, function.parameters[0]) if is_supplied else None
        if name == ASSIGNMENT and other:
            return [*self._memberwise(record, this, other), placed(Jump("return", this), node.place)]
        if name == CONSTRUCTOR:
            function.python, self.scopes.frame.always_returns = f"make_{record.emitted.python}", this
            start = self._initialisers(record, node, this, other)
            return [*start, *self.body(node.body or []), placed(Jump("return", this), node.place)]
        if name == DESTRUCTOR:
            function.python = "destroy"
            parts = [retyped(this, base.own_type) for base in record.base_records()]
            parts += [
                Variable(s.type, node.place, s, this)
                for s, field in record.fields
                if not field.type.reference
            ]
            for part in parts:
                if (own := record_of(part.type)) and own.needs_destroying():
                    self.scopes.frame.scope.endings.append((None, own.destroyed(part)))
            return self.body(node.body or []) + self.endings([self.scopes.frame.scope])
        return self.body(node.body or [])

    def _memberwise(self, record: Record, this: Expression, other: Expression) -> list[Statement]:
        place = this.place
        steps = [base.assigned(this, retyped(other, base.own_type), place) for base in record.base_records()]
        for symbol, _ in record.fields:
            target, source = (Variable(symbol.type, place, symbol, owner) for owner in (this, other))
            steps.append(self.assign(target, source, place))
        return list(map(evaluated, steps))

    def _initialisers(
        self, record: Record, node: syntax.Function, this: Expression, other: Expression | None
    ) -> list[Statement]:
        """Bases first and then fields, each in the order of its declaration, as in C++."""
        fields = {symbol.name for symbol, _ in record.fields}
        for_fields = {given.type.name: given for given in node.initialisers if given.type.name in fields}
        for_classes = {
            self.types.of(given.type).definition: given
            for given in node.initialisers
            if given.type.name not in fields
        }
        if handed_on := for_classes.get(record):
            return [evaluated(record.initialised(this, self.each(handed_on.arguments), handed_on.place))]
        steps = []
        for base in record.base_records():
            given = for_classes.get(base)
            arguments = (
                [retyped(other, base.own_type)] if other else self.each(given.arguments if given else [])
            )
            steps.append(base.initialised(this, arguments, (given or node).place))
        for symbol, declared in record.fields:
            given = for_fields.get(symbol.name)
            if other:
                source = Variable(symbol.type, node.place, symbol, other)
                value = source if declared.type.reference else self.first_value(declared, symbol.type, source)
            elif given:
                value = self._field_value(symbol, declared, given)
            else:
                with self.scopes.inside(record):
                    value = self.value_for(
                        symbol, declared, self.check(declared.value) if declared.value else None
                    )
            place = (given or node).place
            steps.append(Assignment(VOID, place, Variable(symbol.type, place, symbol, this), "", value))
        return list(map(evaluated, steps))

    def _field_value(self, symbol: Symbol, declared: syntax.Variable, given: syntax.Construct) -> Expression:
        node = replace(declared, arguments=given.arguments, value=None).at(given.place)
        is_whole = given.arguments and (
            declared.type.reference or (declared.extents and symbol.type != STRING)
        )
        written = given.arguments[0] if is_whole else None
        if declared.type.reference and isinstance(written, syntax.Braces):
            written = written.items[0]
        return self.value_for(symbol, node, self.check(written) if written else None)

    def closure(self, node: syntax.Lambda) -> Expression:
        """An object of a class with no name, whose fields are the variables that it captures."""
        frame, place = self.scopes.frame, node.place
        values = {name: self.check(value) for name, value in node.values.items()}
        for name in sorted(node.function.mentioned - set(values)):
            symbol = self.scopes.find(name)
            if isinstance(symbol, Symbol) and symbol.python and not (symbol.is_member or symbol.literal):
                values[name] = self.variable(symbol, place)
        captures = node.captures
        if this := self.this(place):
            values[supplied.OUTER], captures = this, captures | {supplied.OUTER: True}
        captured = [
            (name, value.type, captures.get(name, captures.get("", False))) for name, value in values.items()
        ]
        template = ClassTemplate(supplied.closure_class(node, captured), frame.scope, frame.file)
        return constructed(
            self.classes.instantiate(template, (), place).own_type, list(values.values()), place
        )
