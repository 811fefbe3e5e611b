"""What a file, a namespace, a class or a block can define."""

from collections.abc import Iterator
from contextlib import contextmanager

from admbpy.tpl.check.conversions import constructed
from admbpy.tpl.check.records import Field, Record
from admbpy.tpl.check.scopes import ClassTemplate, Scope, Written, identifier
from admbpy.tpl.check.types import bound
from admbpy.tpl.check.variables import VariableChecker
from admbpy.tpl.datatypes import INT, Type, spelled
from admbpy.tpl.parse import syntax
from admbpy.tpl.parse.type_names import last_part
from admbpy.tpl.runtime.program import OWN_MCEVAL
from admbpy.tpl.source import TemplateError, Unsupported
from admbpy.tpl.tree import Define, Literal, Statement, Symbol, Variable, placed


class DefinitionChecker(VariableChecker):
    template: syntax.Template
    announced: set[Symbol]  # declared extern, or as a static member
    is_private = False  # inside a namespace with no name

    def define(self, node: syntax.Statement) -> None:
        """A definition that does nothing at run time."""
        scope = self.scopes.frame.scope
        match node:
            case syntax.Function():
                self._function_definition(node)
            case syntax.Class():
                self.classes.declare(node)
            case syntax.Alias():
                named = self.types.named(node.type) if node.type.name and not node.type.arguments else None
                is_namespace = isinstance(named, Scope) and named.type is None
                scope.types[node.name] = named if named and is_namespace else self.types.of(node.type)
            case syntax.Using():
                self._using(node, scope)
            case syntax.Enumeration():
                self._enumeration(node, scope)
            case syntax.Foreign():
                raise Unsupported(node.what, node.place)

    @contextmanager
    def namespace(self, name: str) -> Iterator[None]:
        scope, was_private = self.scopes.frame.scope, self.is_private
        for part in filter(None, name.split("::")):
            inner = scope.types.setdefault(part, Scope(scope))
            scope = inner if isinstance(inner, Scope) else Scope(scope)
        self.is_private |= not name
        with self.scopes.inside(scope):
            yield
        self.is_private = was_private

    def _function_definition(self, node: syntax.Function) -> None:
        frame, name = self.scopes.frame, node.name
        parts = name.name.count("::")
        owner = (
            self.types.written(name, parts)
            if parts
            else self.scopes.globals
            if frame.scope.is_block
            else frame.scope
        )
        if isinstance(owner, Record):
            owner = owner.template
        if isinstance(owner, ClassTemplate):
            owner.outside.append(Written(node, frame.scope, frame.file))
        elif isinstance(owner, Scope) and owner.type is None:
            with self.scopes.inside(frame.scope if frame.scope.is_block else owner):
                self.functions.declare(node, owner, node.result.static or self.is_private)
            if name.name.startswith("operator") or "::operator" in name.name:
                self.own_operators.add(last_part(name.name))
        elif node.body is not None and name.name == "function_minimizer::mcmc_eval":
            self.template.sections[OWN_MCEVAL] = syntax.Block(node.body).at(node.place)
        elif node.body is not None:
            # Any run might call one of ADMB's own methods, so the model would not be the same without it.
            raise TemplateError(f"replacing {name.name} is not supported", node.place)

    def _using(self, node: syntax.Using, scope: Scope) -> None:
        if node.is_namespace:
            named = self.types.named(node.name)
            if isinstance(named, Scope) and named is not self.scopes.globals and scope not in named.lineage():
                scope.bases += [] if named in scope.bases else [named]
            return
        name = last_part(node.name.name)
        found = self.find(node.name)
        if isinstance(found, Symbol):
            scope.variables[name] = found
        elif isinstance(found, list):
            scope.functions[name] = [*dict.fromkeys(scope.functions.get(name, []) + found)]
        elif found is not None:
            scope.types[name] = found

    def _enumeration(self, node: syntax.Enumeration, scope: Scope) -> None:
        type = spelled(INT, f"enum {node.name}")
        own = scope.types[node.name] = Scope(scope, type=type)
        value, refusal = 0, ""
        for name, given in node.constants:
            try:
                with self.scopes.inside(own):
                    value = self.constant(given) if given else value
                refusal = "" if given else refusal
            except Unsupported as error:
                refusal = error.message
            literal = Literal(type, name.place, value)
            own.variables[name.name] = Symbol(name.name, "", type, literal=literal, refusal=refusal)
            value += 1
        if not node.is_scoped:
            scope.variables |= own.variables

    def global_variable(self, node: syntax.Variable) -> list[Statement]:
        """Every declaration of it, in whichever file, is of the one variable."""
        name = syntax.Name(node.name).at(node.place)
        frame, key = self.scopes.frame, last_part(node.name)
        if node.class_parameters and isinstance(
            owner := self.types.written(name, node.name.count("::")), ClassTemplate
        ):
            owner.statics[key] = node
            return []
        home = next(iter(self.types.scopes_of(name)), None) if key != node.name else frame.scope
        if home is None:
            raise Unsupported(f"defining {node.name} is not supported", node.place)
        is_extern = "extern" in node.type.specifiers
        is_private = node.type.static or self.is_private or (node.type.constant and not is_extern)
        known = home.variables.get(key)
        if is_private and key == node.name and not (known and known in self.announced):
            key = self.scopes.private(key)
        with self.scopes.inside(home):
            type, given = self.typed(node)
            symbol = home.variables.get(key)
            is_announcement = is_extern and given is None and node.arguments is None
            if symbol is None:
                symbol = home.variables[key] = self.held_as(
                    self.scopes.member(last_part(node.name), type), node
                )
                if is_announcement:
                    self._announce(symbol, node)
            elif symbol.type != type and not symbol.is_indirect:
                raise TemplateError(f"'{node.name}' is already declared", node.place)
            if is_announcement or (symbol.literal and given is None):
                return []
            value = self.value_for(symbol, node, given)
            self.annotated(symbol, node, value)
        self.destroy_at_exit(Variable(symbol.type, node.place, symbol))
        return [Define(symbol, value)]

    def _announce(self, symbol: Symbol, node: syntax.Variable) -> None:
        """Until its definition is reached it is zero, as in C++."""
        self.announced.add(symbol)
        if symbol.type.is_value or (symbol.type.rank and not node.extents):
            self.prologue.append(placed(Define(symbol, constructed(symbol.type, [], node.place)), node.place))

    def declare_member(self, record: Record, node: syntax.Statement) -> None:
        if not isinstance(node, syntax.Variable):
            self.define(node)
            return
        type = self.types.of(node.type, len(node.extents))
        if node.type.static:
            self._static_member(record, node, type)
            return
        symbol = Symbol(node.name, identifier(node.name), type, is_member=True, is_field=True)
        self.scopes.add(node.name, self.held_as(self.annotated(symbol, node, None), node), node.place)
        record.fields.append(Field(symbol, node))
        record.emitted.fields.append(symbol)

    def _static_member(self, record: Record, node: syntax.Variable, type: Type) -> None:
        symbol = record.variables[node.name] = self.scopes.member(
            f"{record.emitted.python}_{node.name}", type
        )
        self._announce(symbol, node)
        definition = node if node.value else record.template.statics.get(node.name)
        if definition is None:
            if record.arguments:
                symbol.refusal = "admbpy has not met its definition, which must come before the class is used"
            return
        names = (parameter.name for parameter in definition.class_parameters)
        with self.scopes.inside(bound(record, dict(zip(names, record.arguments, strict=False)), node.place)):
            value = self.first_value(definition, *self.typed(definition))
        self.annotated(symbol, node, value)
        symbol.literal = value if isinstance(value, Literal) and node.type.constant else None
        self.prologue.append(placed(Define(symbol, value), node.place))
