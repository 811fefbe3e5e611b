"""Calls of functions, methods and operators: the template's own first, then ADMB's, then the C++ library's."""

from collections.abc import Iterable, Iterator, Sequence

from admbpy.tpl import tree
from admbpy.tpl.categories import is_assignable
from admbpy.tpl.check import adjoints, assignments, intrinsics, library, parameters, pointers, widths
from admbpy.tpl.check.conversions import (
    USER_CONVERSION,
    all_described,
    bounds,
    constructed,
    converted,
    described,
    retyped,
)
from admbpy.tpl.check.library_calls import library_call, matching, no_overload
from admbpy.tpl.check.names import NameChecker, is_standard, library_name
from admbpy.tpl.check.overloads import Match
from admbpy.tpl.check.records import Record, lineage_of, record_of
from admbpy.tpl.check.scopes import Overload, Scope
from admbpy.tpl.check.types import Argument
from admbpy.tpl.datatypes import DOUBLE, DVARIABLE, INT, MODEL, STRING, VOID, Type, unreferenced
from admbpy.tpl.parse import syntax
from admbpy.tpl.parse.type_names import last_part
from admbpy.tpl.source import Place, TemplateError, Unsupported
from admbpy.tpl.tree import Call, Expression, Literal


class CallChecker(NameChecker):
    own_operators: set[str]  # the names of those that are declared outside any class

    def call(self, callee: syntax.Name, nodes: list[syntax.Expression]) -> Expression:
        name, place = library_name(callee.name), callee.place
        if name in library.MEMORY_FUNCTIONS:
            return Literal(VOID, place, None)
        if self.find(callee) is None and (kept := self._bookkeeping(name, nodes, place)):
            return kept
        if name in intrinsics.PRIVATE and place.source.is_built_in:
            return intrinsics.PRIVATE[name](*self.each(nodes))
        try:
            arguments = self.each(nodes)
        except TemplateError:
            if (
                name in library.FUNCTIONS
                or name in ("active", *intrinsics.PUBLIC)
                or self.find(callee)
                or self.types.standard(name)
            ):
                raise
            raise self._unknown_function(callee) from None  # that is the likelier cause
        plain = [pointers.without_pointer(argument) for argument in arguments]
        signature = matching(library.FUNCTIONS.get(name, []), plain)
        if own := self._own_call(callee, arguments, signature is not None):
            return own
        if name == "active" and len(arguments) == 1:
            return parameters.asked("active", arguments[0], [], place)
        if signature is None or (plain != arguments and self.types.standard(name)):
            return self._last_resort(callee, arguments)
        if name == "value":
            if self.has_adjoint():
                return adjoints.with_derivative(arguments[0])
            if arguments[0].type == DVARIABLE and is_assignable(arguments[0]):
                return tree.Value(DOUBLE, place, arguments[0])
        return library_call(signature, plain, place)

    def has_adjoint(self) -> bool:
        function = self.scopes.frame.function
        return function is not None and function.has_adjoint

    def _bookkeeping(self, name: str, nodes: list[syntax.Expression], place: Place) -> Expression | None:
        """What code with hand-written derivatives does besides computing its result."""
        if self.has_adjoint() and adjoints.is_bookkeeping(name):
            return Literal(VOID, place, None)
        if name == "nograd_assign" and len(nodes) == 1:
            return adjoints.as_variable(self.check(nodes[0]))
        given = adjoints.derivatives_given(name, nodes)
        return adjoints.with_given_derivatives(self.each(given), place) if given else None

    def _given_types(self, name: syntax.Name) -> list[Argument]:
        return [self.types.argument(node) for node in name.arguments.get(name.name.count("::"), [])]

    def _groups(self, name: str, scopes: Iterable[Scope]) -> Iterator[list[Overload]]:
        return filter(None, (self.functions.visible(name, scope) for scope in scopes))

    def _associated(self, name: str, arguments: list[Expression]) -> list[Overload]:
        """C++ also looks in the namespaces of the arguments' classes."""
        records = filter(None, (record_of(argument.type) for argument in arguments))
        ancestors = [scope for record in records for scope in record.lineage()]
        around = dict.fromkeys(s for scope in ancestors for s in scope.outwards() if s.type is None)
        return [overload for group in self._groups(name, around) for overload in group]

    def _own_call(
        self, callee: syntax.Name, arguments: list[Expression], library_fits: bool
    ) -> Expression | None:
        name = last_part(callee.name)
        if is_standard(callee):
            return None
        associated = [] if "::" in callee.name else self._associated(name, arguments)
        for group in [*self._groups(name, self.types.scopes_of(callee)), []]:
            is_member = any(overload.owner.type or overload.declared.node.heading for overload in group)
            candidates = group if is_member else [*dict.fromkeys(group + associated)]
            if match := self.functions.best(
                candidates, arguments, self._given_types(callee), self.this(callee.place)
            ):
                is_library = library_fits and not is_member and self._library_is_meant(match, arguments)
                return None if is_library else self._invoke_here(match, callee, arguments)
        return None

    def _invoke_here(self, match: Match, callee: syntax.Name, arguments: list[Expression]) -> Expression:
        """A method that is called by its name alone is called on `this`."""
        owners = (
            found for found in self.objects(callee.place) if match.overload.owner in lineage_of(found.type)
        )
        this, caller = next(owners, None), self.scopes.frame.function
        if match.overload.is_method and this is None:
            raise Unsupported(f"the method {callee.name} is called here without its object", callee.place)
        # While an object is made or destroyed, it is of the class whose code is running.
        is_direct = (caller is not None and caller.is_special) or "::" in callee.name
        return self.functions.invoke(match, arguments, callee.place, this, is_direct)

    def _library_is_meant(self, match: Match, arguments: list[Expression]) -> bool:
        if match.overload.defined is None:  # a prototype of ADMB's own function
            return True
        is_recursive = self.scopes.frame.overload is match.overload
        return match.distance >= USER_CONVERSION and (
            is_recursive or all(a.type.kind != "dvariable" for a in arguments)
        )

    def _last_resort(self, callee: syntax.Name, arguments: list[Expression]) -> Expression:
        name, place = library_name(callee.name), callee.place
        if found := self.standard_call(name, arguments, place, self._given_types(callee)):
            return found
        if name in intrinsics.PUBLIC and len(arguments) == 1:
            return intrinsics.PUBLIC[name](*arguments)
        if name in library.FUNCTIONS:
            numbers = [pointers.without_pointer(self.as_built_in(argument)) for argument in arguments]
            if signature := matching(library.FUNCTIONS[name], numbers):
                return library_call(signature, numbers, place)
            raise _not_with(name, arguments, place)
        if isinstance(self.find(callee), list) and name not in library.ABSENT:
            raise no_overload(callee.name, arguments, place)
        if self.types.standard(name):
            raise _not_with(name, arguments, place)
        raise self._unknown_function(callee)

    def standard_call(
        self, name: str, arguments: list[Expression], place: Place, given: Sequence[Argument] = ()
    ) -> Expression | None:
        """The call of a function in the library's headers, if one fits."""
        overloads = self.types.standard(name)
        match = self.functions.best(overloads, arguments, given) if isinstance(overloads, list) else None
        return match and self.functions.invoke(match, arguments, place)

    def construct(self, type: Type, arguments: list[Expression], place: Place) -> Expression:
        is_part = type.spelling == "string" and len(arguments) > 1 and not arguments[0].type.is_number
        part = self.standard_call("_string_of", arguments, place) if is_part else None
        return part or constructed(type, arguments, place)

    def _unknown_function(self, callee: syntax.Name) -> TemplateError:
        """Unless it looks like a slip of the pen, it may be one of ADMB's, and the run goes on if it can."""
        known = [*library.FUNCTIONS, *self.scopes.visible()]
        error = self.undeclared(callee, known, "is not declared, nor a function that admbpy has")
        return error if error.message.endswith("?") else Unsupported(error.message, callee.place)

    def as_built_in(self, node: Expression) -> Expression:
        """An object as whatever its class converts to."""
        record = record_of(node.type)
        return (record and record.converted(node, None)) or node

    def operator(
        self, sign: str, operands: list[Expression], place: Place, is_only: bool = False
    ) -> Expression | None:
        """The call of the template's own operator, if one is meant. `is_only` means that ADMB has none."""
        name, record = f"operator{sign}", record_of(operands[0].type)
        has_object = any(operand.type.definition for operand in operands)
        if not (has_object or name in self.own_operators):
            return None
        methods = next(self._groups(name, record.lineage()), []) if record else []
        around = (scope for scope in self.scopes.frame.scope.outwards() if scope.type is None)
        functions = [o for group in self._groups(name, around) for o in group] + self._associated(
            name, operands
        )
        method = self.functions.best(methods, operands[1:], receiver=operands[0])
        function = self.functions.best([*dict.fromkeys(functions)], operands)
        if method and not (function and function.distance < method.distance):
            return self.functions.invoke(method, operands[1:], place, operands[0])
        is_plain = all(o.type.is_number and o.type != DVARIABLE and not o.type.is_enum for o in operands)
        if function and (has_object or is_only or (function.distance == 0 and not is_plain)):
            return self.functions.invoke(function, operands, place)
        return None

    def scope_of(self, target: Expression, member: syntax.Name) -> Iterable[Scope]:
        """Where the member of an object is looked for."""
        record = record_of(target.type)
        if record is None:
            return self.scopes.parameters.lineage()
        with self.scopes.inside(record):
            return self.types.scopes_of(member) if "::" in member.name else record.lineage()

    def own_method(self, target: Expression, member: syntax.Name, arguments: list[Expression]) -> Expression:
        name, place = last_part(member.name), member.place
        groups = list(self._groups(name, self.scope_of(target, member)))
        for group in groups:
            if match := self.functions.best(group, arguments, self._given_types(member), target):
                return self.functions.invoke(match, arguments, place, target, is_direct="::" in member.name)
        if groups and (record := record_of(target.type)) and record.is_standard:
            raise _not_with(f"{name} of {described(target.type)}", arguments, place)
        if groups:
            raise no_overload(name, arguments, place)
        raise self.no_member(target, member)

    def no_member(self, target: Expression, member: syntax.Name) -> TemplateError:
        record = record_of(target.type)
        if isinstance(record, Record) and record.refusal:
            return Unsupported(f"{record.name} cannot be used: {record.refusal.message}", member.place)
        if record is None or record.is_standard:
            return Unsupported(f"{member.name} of {described(target.type)} is not supported", member.place)
        return TemplateError(f"{record.name} has no member {member.name}", member.place)

    def call_through(self, function: Expression, arguments: list[Expression], place: Place) -> Expression:
        result, *wanted = function.type.parts
        if len(wanted) != len(arguments):
            raise no_overload("this function", arguments, place)
        passed = [
            converted(argument, type)
            if type == unreferenced(type)
            else _handle(converted(argument, type.parts[0]))
            for argument, type in zip(arguments, wanted, strict=True)
        ]
        return Call(
            result, place, "", passed, function, changes=[a for a in passed if a.type.rank], acts=True
        )

    def method(self, target: Expression, member: syntax.Name, nodes: list[syntax.Expression]) -> Expression:
        name, place, type = member.name, member.place, target.type
        if type.definition or type == MODEL:
            return self.own_method(target, member, self.each(nodes))
        if self.has_adjoint() and adjoints.is_bookkeeping(name):
            return Literal(VOID, place, None)
        arguments = self.each(nodes)
        if name in parameters.SERVICES and type.is_numeric and len(arguments) == name.startswith("set_"):
            return parameters.asked(name, target, arguments, place)
        if name in ("allocated", "pos") and (
            signature := matching(library.FUNCTIONS[name], [*arguments, target])
        ):
            return library_call(signature, [*arguments, target], place)
        if type.is_number and name == "initialize" and not arguments:
            return assignments.assignment("", target, Literal(INT, place, 0), place)
        if type.rank > 2 and name.startswith(("row", "col")) and name[3:] in ("min", "max", "size"):
            target = Call(Type(type.kind, 2), place, "first_matrix", [], target)
        if type.rank > 3 and name.startswith("slice"):
            raise Unsupported(
                f"{name} of {described(type)} is not supported; use indexmin and indexmax", place
            )
        return self._library_method(target, name, [self.as_built_in(a) for a in arguments], place)

    def _library_method(
        self, target: Expression, name: str, arguments: list[Expression], place: Place
    ) -> Expression:
        type = target.type
        signatures = library.METHODS.get("array" if type.rank else type.kind, {}).get(name)
        if type.rank == 1 and name.startswith(("row", "col")):
            raise TemplateError(f"{name} needs a matrix, not {described(type)}", place)
        if name == "allocate" and not (len(arguments) == 1 and arguments[0].type.rank):
            arguments = bounds(arguments)
        signature = matching(signatures or [], arguments)
        if signature is None:
            if type == STRING and (
                found := self.standard_call(f"_string_{name}", [target, *arguments], place)
            ):
                return found
            if signatures is None:
                raise Unsupported(f"the method {name} of {described(type)} is not supported", place)
            raise _not_with(name, arguments, place)
        call = library_call(signature, arguments, place, target)
        if type == STRING:
            call.target, call.arguments = None, [target, *call.arguments]
        if type == STRING and "find" in name:  # the library says -1 for npos
            return converted(call, widths.SIZE)
        if type.spelling == "string" and name in ("size", "length"):
            return retyped(call, widths.SIZE)
        return retyped(call, type) if type == call.type == STRING else call


def _not_with(function: str, arguments: list[Expression], place: Place) -> Unsupported:
    """ADMB or C++ may have an overload that admbpy lacks, so the run goes on if it can."""
    given = all_described(arguments)
    return Unsupported(f"{function} is not supported with {given}", place)


def _handle(node: Expression) -> Expression:
    node = pointers.referable(node)
    return tree.Reference(node.type, node.place, node)
