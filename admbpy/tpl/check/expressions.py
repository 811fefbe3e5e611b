"""Typing expressions: operators, indexes, members, casts and `new`."""

from admbpy.tpl import tree
from admbpy.tpl.check import (
    adjoints,
    assignments,
    exceptions,
    library,
    library_memory,
    operators,
    parameters,
    pointers,
    sizes,
    slips,
    supplied,
    widths,
)
from admbpy.tpl.check.calls import CallChecker
from admbpy.tpl.check.conversions import (
    STREAM_KINDS,
    constructed,
    converted,
    depth,
    described,
    real,
    retyped,
    truth,
    whole,
)
from admbpy.tpl.check.names import library_name
from admbpy.tpl.check.records import record_of
from admbpy.tpl.datatypes import (
    C_STRING,
    CHAR,
    DOUBLE,
    INT,
    LIST,
    MANIPULATOR,
    MODEL,
    SPLINE,
    STRING,
    VOID,
    Type,
    pointer_to,
    spelled,
)
from admbpy.tpl.parse import syntax
from admbpy.tpl.parse.type_names import last_part
from admbpy.tpl.source import Place, TemplateError, Unsupported, warn
from admbpy.tpl.tree import Builtin, Call, Element, Expression, Literal, Operation, Symbol, Variable


class ExpressionChecker(CallChecker):
    def closure(self, node: syntax.Lambda) -> Expression:
        raise NotImplementedError

    def check(self, node: syntax.Expression) -> Expression:
        place = node.place
        match node:
            case syntax.Name():
                return self.name(node)
            case syntax.Apply():
                return self._apply(node)
            case syntax.Number(value=value):
                plain = INT if isinstance(value, int) else DOUBLE
                return widths.computed(
                    Literal(spelled(plain, node.type) if node.type else plain, place, value)
                )
            case syntax.Binary():
                return self._binary(node)
            case syntax.Text(value=text):
                return Literal(CHAR if node.is_character else C_STRING, place, text)
            case syntax.Prefix():
                return self._prefix(node)
            case syntax.Postfix(operator=sign):
                operand = self.check(node.operand)
                own = self.operator(sign, [operand, Literal(INT, place, 0)], place)
                return own or assignments.step(sign, operand, place, yields_old=True)
            case syntax.Conditional():
                condition, chosen, other = map(self.check, (node.condition, node.chosen, node.other))
                return operators.conditional(condition, chosen, other, place)
            case syntax.Member():
                return self._member(node)
            case syntax.Construct():
                allocation = library_memory.as_new(node)
                return self._new(allocation) if allocation else self._construct(node)
            case syntax.New():
                return self._new(node)
            case syntax.SizeOf():
                return self._size_of(node)
            case syntax.Lambda():
                return self.closure(node)
            case syntax.Expansion() | syntax.PackSize():
                raise Unsupported("this kind of variable number of arguments is not supported", place)
        assert isinstance(node, syntax.Braces)
        return Operation(LIST, place, "[]", self.each(node.items))

    def argument(self, node: syntax.Expression) -> Expression:
        """Here the name of one of the library's functions may stand for the function."""
        name = node.operand if isinstance(node, syntax.Prefix) and node.operator == "&" else node
        if isinstance(name, syntax.Name) and (signatures := library.FUNCTIONS.get(library_name(name.name))):
            is_name = self.find(name) or library_name(name.name) in library.NAMES
            if not is_name and signatures[0].arguments and signatures[0].result != "-":
                return self.closure(supplied.forwarding(name))
        return self.check(node)

    def _binary(self, node: syntax.Binary) -> Expression:
        sign, place = node.operator, node.place
        is_assignment = sign[-1] == "=" and sign not in operators.COMPARISONS
        if is_assignment and isinstance(node.left, syntax.Name) and not self.find(node.left):
            if library_name(node.left.name) in library.MEMORY_VARIABLES:
                return Literal(VOID, place, None)
            if node.left.name in library.MINIMISER_VARIABLES:
                message = f"setting {node.left.name} here has no effect; use RUNTIME_SECTION or a flag"
                warn(message, node.left.place)
                return Literal(VOID, place, None)
        match node.left:
            case syntax.Prefix("*", syntax.Postfix("++", moved)) if (
                is_assignment and self.check(moved).type.is_c_text
            ):
                setting = syntax.Binary(sign, syntax.Prefix("*", moved).at(place), node.right).at(place)
                return Operation(VOID, place, ",", self.each([setting, node.left.operand]))
        if sign == ".*":
            raise Unsupported("a pointer to a field of a class is not supported", place)
        left = self.check(node.left)
        right = self.argument(node.right) if left.type.kind == "function" else self.check(node.right)
        if sign == "=":
            return self.assign(left, right, place)
        if own := self.operator(sign, [left, right], place):
            return own
        if sign == ",":
            return Operation(right.type, place, ",", [left, right])
        try:
            if is_assignment:
                return assignments.assignment(sign[:-1], left, self.as_built_in(right), place)
            slips.in_operation(node, left, right)
            return operators.binary(sign, self.as_built_in(left), self.as_built_in(right), place)
        except TemplateError:
            if own := self.operator(sign, [left, right], place, is_only=True):
                return own
            raise

    def assign(self, target: Expression, value: Expression, place: Place) -> Expression:
        if record := record_of(target.type):
            return record.assigned(target, value, place)
        if isinstance(target, Variable) and target.symbol.keyword.endswith(("_prior", "_penalty")):
            return tree.Assignment(VOID, place, target, "", converted(value, target.type))
        return assignments.assignment(
            "", target, self.as_built_in(value) if target.type.rank else value, place
        )

    def _prefix(self, node: syntax.Prefix) -> Expression:
        sign, place = node.operator, node.place
        if sign == "throw":
            return self._throw(node)
        if sign == "&" and (method := self._method_pointer(node.operand)):
            return method
        operand = self.check(node.operand)
        if sign.startswith("delete"):
            return self._delete(self.as_built_in(operand), place, is_block=sign == "delete[]")
        if sign == "*" and isinstance(operand, Variable) and operand.symbol is self.objective:
            return operand
        if own := self.operator(sign, [operand], place):
            return own
        if sign in ("++", "--"):
            return assignments.step(sign, operand, place, yields_old=False)
        return operators.prefix(sign, operand if sign in "&!" else self.as_built_in(operand), place)

    def _method_pointer(self, node: syntax.Expression) -> Expression | None:
        """`&Class::method`, as a function whose first argument is the object."""
        if not (isinstance(node, syntax.Name) and "::" in node.name):
            return None
        found = self.find(node)
        if isinstance(found, Symbol) and found.is_field:
            raise Unsupported("a pointer to a field of a class is not supported", node.place)
        if not (isinstance(found, list) and found[0].is_method):
            return None
        method = syntax.Name(last_part(node.name)).at(node.place)
        return self.closure(supplied.forwarding(method, found[0].owner.type))

    def _throw(self, node: syntax.Prefix) -> Expression:
        is_bare = isinstance(node.operand, syntax.Name) and node.operand.name == syntax.CAUGHT
        if is_bare and not self.scopes.find(syntax.CAUGHT):
            raise Unsupported("a bare throw outside its catch is not supported", node.place)
        return exceptions.thrown(self.check(node.operand), node.place)

    def _delete(self, pointer: Expression, place: Place, is_block: bool) -> Expression:
        type, nothing = pointer.type.parts[0] if pointer.type.is_pointer else VOID, Literal(VOID, place, None)
        record = record_of(type)
        if isinstance(pointer, Element) and pointer.array.type.is_pointer:
            pointer = Call(pointer.type, pointer.place, "to_delete", [pointer.array, *pointer.indexes])
        held = tree.scratch("_place", pointer.type, place)
        if type.kind in STREAM_KINDS:
            ending: Expression | None = Call(VOID, place, "close", [], pointers.pointee(held), acts=True)
        elif record and is_block and record.needs_destroying():
            ending = self.standard_call("_delete_all", [held], place)
        elif (
            record
            and record.own(syntax.DESTRUCTOR)
            and (record.destructor().is_virtual or record.needs_destroying())
        ):
            ending = record.destroyed(pointers.pointee(held), is_direct=False)
        else:
            return nothing if isinstance(pointer, Variable) else pointer
        assert ending is not None
        is_set = truth(tree.Assignment(pointer.type, place, held, "", pointer))
        return Operation(VOID, place, "if", [is_set, ending, nothing])

    def _construct(self, node: syntax.Construct) -> Expression:
        type, arguments, place = self.types.of(node.type), self.each(node.arguments), node.place
        if type == VOID:
            return Operation(VOID, place, ",", arguments) if arguments else Literal(VOID, place, None)
        given = arguments[0] if len(arguments) == 1 else None
        if (
            given
            and node.type.reference
            and (given.type == type or depth(type, given.type) or depth(given.type, type))
        ):
            return retyped(given, type)
        if given and type.is_c_text and given.type.is_pointer:  # old C passes any pointer so
            type = pointer_to(VOID)
        if given and type.is_pointer and given.type.is_pointer:
            return self._pointer_cast(given, type, node.is_checked)
        if given and type.is_whole and given.type.kind == "dvariable":
            arguments = [Call(Type("double", given.type.rank), given.place, "value", [given])]
        return self.construct(type, arguments, place)

    def _pointer_cast(self, pointer: Expression, type: Type, is_checked: bool) -> Expression:
        old, new, place = pointer.type.parts[0], type.parts[0], pointer.place
        record = record_of(new)
        if old != new and VOID not in (old, new) and not (record and old.definition):
            raise Unsupported(
                f"taking {described(pointer.type)} as {described(type)} is not supported", place
            )
        if is_checked and record:
            return Call(type, place, "downcast", [pointer, tree.ClassName(VOID, place, record.emitted)])
        return retyped(pointer, type)

    def _new(self, node: syntax.New) -> Expression:
        type, place = self.types.of(node.type), node.place
        if node.count and type == CHAR and not place.source.is_built_in:
            return Literal(C_STRING, place, "")
        value = constructed(type, self.each(node.arguments), place)
        if node.count:
            return self.new_block(whole(self.check(node.count)), value)
        if type.is_value:
            return pointers.block_of([value], type, place)
        return Call(pointer_to(type), place, "pointer_at", [value])

    def new_block(self, count: Expression, element: Expression) -> Expression:
        maker = tree.Deferred(element.type, element.place, element)
        return Call(pointer_to(element.type), element.place, "new_block", [count, maker])

    def _size_of(self, node: syntax.SizeOf) -> Expression:
        operand = node.operand
        if isinstance(operand, syntax.Name) and not isinstance(self.find(operand), Symbol | None):
            operand = syntax.TypeName(operand.name, operand.arguments).at(operand.place)
        if isinstance(operand, syntax.TypeName):
            return sizes.size_of(self.types.of(operand), None, node.place)
        value = self.check(operand)
        return sizes.size_of(value.type, value, node.place)

    def _apply(self, node: syntax.Apply) -> Expression:
        target = node.target
        if isinstance(target, syntax.Member) and not node.square:
            return self._apply_member(target, node)
        if isinstance(target, syntax.Binary) and target.operator == ".*" and not node.square:
            owner = [target.left] if self.check(target.left).type != MODEL else []
            return self._index(
                self.check(target.right), syntax.Apply(target.right, owner + node.arguments).at(node.place)
            )
        if not isinstance(target, syntax.Name) or node.square:
            return self._index(self.check(target), node)
        found = self.find(target)
        # A number cannot be indexed, so this is the function of the same name.
        is_hidden = isinstance(found, Symbol) and found.type.is_number and target.name in library.FUNCTIONS
        if isinstance(found, Symbol) and not is_hidden:
            return self._index(self.variable(found, target.place), node)
        is_function = (
            is_hidden or isinstance(found, list) or (found is None and target.name in library.FUNCTIONS)
        )
        if not is_function and (found or self.types.written(target, target.name.count("::") + 1)):
            type = syntax.TypeName(target.name, target.arguments).at(target.place)
            return self._construct(syntax.Construct(type, node.arguments).at(node.place))
        return self.call(target, node.arguments)

    def _apply_member(self, member: syntax.Member, node: syntax.Apply) -> Expression:
        name = member.member.name
        if name.startswith("set_gradient_stack"):  # whose object is ADMB's own
            return self.call(member.member, node.arguments)
        target = self._object(member)
        if target.type.definition or target.type == MODEL:
            field = self.scopes.find(last_part(name), self.scope_of(target, member.member))
            if isinstance(field, Symbol):
                return self._index(self.variable(field, member.place, target), node)
        elif name == "sd":
            match part := self._index(self._member(member), node):
                case Element(array=Call(arguments=[variable]), indexes=indexes) if not part.type.rank:
                    return Call(DOUBLE, part.place, "admb.sd_at", [variable, *indexes])
            return part
        elif name in ("elem", "elem_value"):
            element = self._index(target, node)
            if name == "elem":
                return element
            return (
                adjoints.with_derivative(element)
                if self.has_adjoint()
                else tree.Value(DOUBLE, node.place, element)
            )
        return self.method(target, member.member, node.arguments)

    def _index(self, array: Expression, node: syntax.Apply) -> Expression:
        type, place, indexes = array.type, node.place, self.each(node.arguments)
        if node.square:
            slips.in_brackets(node.arguments[0])
        if type.definition:
            name = syntax.Name("operator[]" if node.square else "operator()").at(place)
            return self.own_method(array, name, indexes)
        if type.is_pointer and node.square:
            return pointers.pointee(array, whole(indexes[0]))
        if type.kind == "function":
            return self.call_through(array, indexes, place)
        if type == MANIPULATOR and len(indexes) == 1:
            return operators.binary("<<", indexes[0], array, place)
        if type == SPLINE and len(indexes) == 1 and indexes[0].type.is_numeric:
            kind = "double" if type.spelling == "cubic_spline_function" else "dvariable"
            return Call(Type(kind, indexes[0].type.rank), place, "at", [real(indexes[0])], array)
        if type == STRING and len(indexes) in (1, 2):
            return operators.characters(array, [whole(index) for index in indexes], place)
        if type.rank == 1 and len(indexes) == 2:
            return Call(Type(type.kind, 1), place, "sub", [whole(index) for index in indexes], array)
        if type.rank and len(indexes) == 1 and indexes[0].type == Type("int", 1):
            return Call(Type(type.kind, type.rank), place, "pick", indexes, array)
        if not 0 < len(indexes) <= type.rank:
            called = f"'{node.target.name}'" if isinstance(node.target, syntax.Name) else "this"
            takes = f"at most {type.rank}" if type.rank else "no"
            raise TemplateError(f"{called} is {described(type)}, which takes {takes} indexes", place)
        indexes = [whole(index) for index in indexes]
        result = type.indexed(len(indexes))
        if isinstance(array, Element) and array.array.type.rank:
            return Element(result, place, array.array, array.indexes + indexes)
        return Element(result, place, array, indexes)

    def _object(self, member: syntax.Member) -> Expression:
        """What stands before the `.` or `->`."""
        target = self.check(member.target)
        while member.through_pointer and target.type.definition:
            target = self.own_method(target, syntax.Name("operator->").at(member.place), [])
        if target.type.is_pointer and not member.through_pointer:
            raise TemplateError(
                f"this is {described(target.type)}, which takes -> and not a dot", member.place
            )
        return pointers.pointee(target) if target.type.is_pointer else target

    def _member(self, member: syntax.Member) -> Expression:
        name, place = member.member.name, member.place
        target = self._object(member)
        if target.type.definition or target.type == MODEL:
            found = self.scopes.find(last_part(name), self.scope_of(target, member.member))
            if isinstance(found, Symbol):
                return self.variable(found, place, target)
            if not isinstance(found, list):
                raise self.no_member(target, member.member)
            raise TemplateError(f"{name} is a method: it needs parentheses", place)
        if name.startswith("tm_") and (part := self.standard_call(f"_{name}", [target], place)):
            return part
        symbol = target.symbol if isinstance(target, Variable) else None
        if name == "gmax":
            return Builtin(DOUBLE, place, "admb.gmax")
        if name == "phase_start" and target.type.kind == "initial_params":
            return Call(INT, place, "get_phase_start", [], target)
        if name == "phase_start" and parameters.identity(target):
            return parameters.asked("get_phase_start", target, [], place)
        if name == "sd" and symbol is not None and symbol.keyword.startswith(("sdreport", "likeprof")):
            return Call(
                Type("double", symbol.type.rank), place, "admb.sd", [Literal(STRING, place, symbol.name)]
            )
        if name == "sd":
            raise TemplateError("only an sdreport variable has .sd", place)
        if name in library.METHODS["array"] or name == "close":
            raise TemplateError(f"{name} is a method: it needs parentheses", place)
        raise Unsupported(f"the field {name} of {described(target.type)} is not supported", place)
