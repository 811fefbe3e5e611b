"""Declaring C++ variables, and giving each its first value."""

from dataclasses import replace

from admbpy.tpl import tree
from admbpy.tpl.categories import is_lvalue, is_prevariable
from admbpy.tpl.check import assignments, operators, pointers
from admbpy.tpl.check.constants import whole_constant
from admbpy.tpl.check.conversions import (
    constructed,
    converted,
    copied,
    depth,
    described,
    new_array,
    shares_text,
    whole,
)
from admbpy.tpl.check.expressions import ExpressionChecker
from admbpy.tpl.check.records import record_of
from admbpy.tpl.datatypes import (
    C_STRING,
    GENERATOR,
    INT,
    LIST,
    OVERLOADED,
    STRING,
    TYPES,
    VOID,
    Type,
    pointer_to,
)
from admbpy.tpl.parse import syntax
from admbpy.tpl.source import TemplateError, Unsupported
from admbpy.tpl.tree import Call, Define, Expression, Literal, Operation, Statement, Symbol, Variable, placed


def is_reference(node: syntax.Variable) -> bool:
    """A prevariable is itself a handle on a number that lives elsewhere."""
    return node.type.reference or node.type.name == "prevariable"


def _is_second_name(node: syntax.Variable, type: Type, given: Expression) -> bool:
    if is_prevariable(given) and node.type.name in ("auto", "dvariable"):
        return node.type.name == "auto" or (node.type.reference and not node.type.constant)
    return is_reference(node) or shares_text(given, type)


class VariableChecker(ExpressionChecker):
    prologue: list[Statement]  # what is done before anything that the template says
    epilogue: list[Statement]  # destructors for the end of the run, in the order of construction

    def typed(self, node: syntax.Variable) -> tuple[Type, Expression | None]:
        """Its type, and what follows its `=`."""
        only = node.arguments[0] if node.arguments and len(node.arguments) == 1 else None
        takes_it_whole = is_reference(node) or node.type.name == "auto"
        written = node.value or (only if takes_it_whole else None)
        may_be_function = node.type.name not in TYPES or node.type.signature is not None
        given = (self.argument if may_be_function else self.check)(written) if written else None
        is_auto = node.type.name == "auto"
        type = given.type if given and is_auto else self.types.of(node.type, len(node.extents))
        if is_auto and type in (LIST, OVERLOADED):
            raise Unsupported(f"auto for {described(type)} is not supported", node.place)
        if type == VOID:
            raise TemplateError("a variable cannot be void", node.place)
        return type, given

    def first_value(self, node: syntax.Variable, type: Type, given: Expression | None) -> Expression:
        if node.extents and type != STRING:
            return self._c_array(node, type, given)
        if node.extents and isinstance(given, Operation) and given.type == LIST and given.arguments:
            return _spelt_out(given)
        if given is None:
            return self.construct(type, self.each(node.arguments or []), node.place)
        if (
            is_reference(node)
            and is_lvalue(given)
            and depth(given.type, type) is not None
            and not type.is_value
        ):
            return given
        is_text_for_other = given.type == STRING and type != STRING and not type.is_value
        if is_text_for_other or (type == GENERATOR and given.type.is_number):
            return constructed(type, [given], node.place)
        if type is C_STRING and node.type.pointers and not node.type.constant:
            given = assignments.pointing_into(given)
        return copied(given, type)

    def local(self, node: syntax.Variable) -> list[Statement]:
        if isinstance(node.value, syntax.Lambda) and node.name in node.value.function.mentioned:
            return self._recursive_lambda(node, node.value)
        type, given = self.typed(node)
        if node.type.static:
            return self._static(node, type, given)
        if type == STRING and node.arguments and not node.arguments[1:]:
            only = self.check(node.arguments[0])
            given = only if only.type == STRING else given
        is_alias = given is not None and given.type == type and _is_second_name(node, type, given)
        adds_const = type.definition and node.type.constant  # which chooses among its methods
        is_whole_variable = isinstance(given, Variable) and given.symbol.type == type and not given.owner
        if isinstance(given, Variable) and is_whole_variable and is_alias and not adds_const:
            self.scopes.add(node.name, given.symbol, node.place)
            return []
        is_handle = is_alias and type.is_value and given is not None and is_lvalue(given)
        value = pointers.reference(given) if given and is_handle else self.first_value(node, type, given)
        symbol = self.annotated(self.scopes.local(node.name, type), node, value)
        symbol.is_reference = symbol.is_boxed = is_handle
        self.scopes.add(node.name, symbol, node.place)
        record = record_of(type)
        symbol.holds_own_object = not is_lvalue(value)
        is_plain = type.is_number and type.kind != "dvariable"
        definition = Define(symbol, value, is_blank=is_plain and given is None and node.arguments is None)
        if record and symbol.holds_own_object and record.needs_destroying():
            definition.ending = record.destroyed(Variable(type, node.place, symbol))
            self.scopes.frame.scope.endings.append((symbol, definition.ending))
        return [definition]

    def _recursive_lambda(self, node: syntax.Variable, function: syntax.Lambda) -> list[Statement]:
        """The variable must exist before the lambda can capture it."""
        blank = self.local(replace(node, value=None).at(node.place))
        setting = syntax.Binary("=", syntax.Name(node.name).at(node.place), function).at(node.place)
        return [*blank, tree.evaluated(self.check(setting))]

    def annotated(self, symbol: Symbol, node: syntax.Variable, value: Expression | None) -> Symbol:
        """The symbol, with what its declaration says besides its type."""
        symbol.keyword = symbol.type.spelling.removesuffix("[]")
        symbol.is_mutable = node.type.reference or "mutable" in node.type.specifiers
        symbol.is_constant = node.type.constant and not node.type.pointers
        if symbol.is_constant and symbol.type.is_whole and symbol.type.is_number and value:
            symbol.constant = whole_constant(value)
        if symbol.type == STRING and node.extents and node.extents[-1]:
            symbol.extent = whole(self.check(node.extents[-1]))
        elif symbol.type == STRING and node.extents and isinstance(value, Literal):
            symbol.extent = Literal(INT, node.place, len(value.value) + 1)
        return symbol

    def held_as(self, symbol: Symbol, node: syntax.Variable) -> Symbol:
        """Outside a function, a reference to a single value is kept as a pointer."""
        if node.type.reference and symbol.type.is_value:
            symbol.type, symbol.is_indirect, symbol.is_constant = pointer_to(symbol.type), True, False
        return symbol

    def value_for(self, symbol: Symbol, node: syntax.Variable, given: Expression | None) -> Expression:
        if symbol.is_indirect and given:
            return pointers.address(converted(given, symbol.type.parts[0]))
        return self.first_value(node, symbol.type, given)

    def _static(self, node: syntax.Variable, type: Type, given: Expression | None) -> list[Statement]:
        symbol = self.held_as(self.scopes.member(node.name, type), node)
        value = self.value_for(symbol, node, given)
        self.scopes.add(node.name, self.annotated(symbol, node, value), node.place)
        if isinstance(value, Literal):
            self.prologue.append(placed(Define(symbol, value), node.place, node.note))
            return []
        self.prologue.append(placed(Define(symbol, Literal(VOID, node.place, None)), node.place))
        variable, nothing = Variable(symbol.type, node.place, symbol), Literal(VOID, node.place, None)
        self.destroy_at_exit(variable, Operation(INT, node.place, "is not", [variable, nothing]))
        is_unset = Operation(INT, node.place, "is", [variable, nothing])
        return [tree.If([(is_unset, [placed(Define(symbol, value), node.place)])], [])]

    def destroy_at_exit(self, variable: Variable, condition: Expression | None = None) -> None:
        record = record_of(variable.type)
        if record and record.needs_destroying():
            ending = tree.evaluated(record.destroyed(variable))
            self.epilogue.append(
                placed(tree.If([(condition, [ending])], []), variable.place) if condition else ending
            )

    def _c_array(self, node: syntax.Variable, type: Type, given: Expression | None) -> Expression:
        if given and given.type == type:  # a field, as its object is copied
            return (
                Call(type, node.place, "integers" if type.is_whole else "reals", [given])
                if type.rank
                else copied(given, type)
            )
        items = given.arguments if isinstance(given, Operation) and given.type == LIST else []
        sizes = [
            whole(self.check(size)) if size else Literal(INT, node.place, len(items)) for size in node.extents
        ]
        if not type.rank:
            return self._array_of_objects(type, sizes, items, node)
        zero, one = Literal(INT, node.place, 0), Literal(INT, node.place, 1)
        limits = [
            limit
            for size in sizes[: type.rank]
            for limit in (zero, operators.binary("-", size, one, node.place))
        ]
        array = new_array(type, limits, node.place)
        listed = [_listed(item, type.indexed(1)) for item in items]
        return Call(type, node.place, "filled", [array, *listed]) if items else array

    def _array_of_objects(
        self, type: Type, sizes: list[Expression], items: list[Expression], node: syntax.Variable
    ) -> Expression:
        record = record_of(type)
        element = record.arguments[0] if record else None
        assert record is not None and isinstance(element, Type)
        inner = replace(node, extents=node.extents[1:]).at(node.place)

        count, place = whole_constant(sizes[0]), node.place
        if not items:
            blank = self.first_value(inner, element, None)
            return record.constructed([self.new_block(sizes[0], blank), sizes[0]], place)
        if count is None:
            raise Unsupported("a list for an array whose size is not constant is not supported", place)
        values = [self.first_value(inner, element, item) for item in [*items, *[None] * (count - len(items))]]
        return record.constructed([pointers.block_of(values, element, place), sizes[0]], place)


def _listed(node: Expression, type: Type) -> Expression:
    if not (isinstance(node, Operation) and node.type == LIST and type.rank):
        return converted(node, type.indexed(type.rank))
    return Operation(type, node.place, "[]", [_listed(item, type.indexed(1)) for item in node.arguments])


def _spelt_out(listed: Operation) -> Expression:
    """An array of char that is given its characters in braces, or its text."""
    if listed.arguments[0].type == STRING:
        return listed.arguments[0]
    codes = list(map(whole_constant, listed.arguments))
    if None in codes:
        raise Unsupported("characters in braces are not supported unless they are constants", listed.place)
    text = "".join(chr((code or 0) & 255) for code in codes)
    return Literal(C_STRING, listed.place, text.partition("\0")[0])
