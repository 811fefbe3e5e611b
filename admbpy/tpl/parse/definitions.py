"""What C++ can define: variables, functions, classes, enumerations, namespaces and templates of them."""

from collections.abc import Callable
from dataclasses import replace

from admbpy.tpl.parse import syntax
from admbpy.tpl.parse.statements import StatementParser
from admbpy.tpl.parse.type_names import CLASS_KEYS, last_part
from admbpy.tpl.source import TemplateError, Unsupported

_ACCESS = ("public", "private", "protected")
_AFTER_PARAMETERS = ("const", "noexcept", "throw", "override", "final", "mutable", "constexpr", "->")


class DefinitionParser(StatementParser):
    class_name = ""  # of the class whose members are being read
    is_generic = False  # whether a function template is being read

    def definition(self) -> list[syntax.Statement]:
        place = self.token.place
        if self.token.text in _ACCESS:  # a program that compiles never reaches what is private
            self.advance()
            self.expect(":")
            return []
        if self.accept("static_assert"):
            self.skip_brackets()
            return []
        if self.token.text == "extern" and self.peek().kind == "string":
            self.advance(), self.advance()
            return self.block(in_code=False) if self.token.text == "{" else self.definition()
        if self.token.text == "inline" and self.peek().text == "namespace":
            self.advance(), self.advance()
            name = syntax.Name(self.token.text).at(place)
            return [self._namespace().at(place), syntax.Using(name, is_namespace=True).at(place)]
        if self.accept("namespace"):
            return [self._namespace().at(place)]
        if self.accept("using"):
            return [self._using().at(place)]
        if self.accept("template"):
            return self._generic()
        is_alias = self.accept("typedef")
        specifiers = self.specifiers()
        if not self.in_code and (special := self.attempt(self._special_name)):
            return [self._special_member(special, specifiers)]
        if not self.in_code and self.peek().text == "(" and not self.starts_type():
            raise Unsupported(
                f"{self.token.text} is not a type, nor a macro that admbpy has", self.token.place
            )
        defined, base = self._base_type(specifiers)
        declared = [] if self.accept(";") else self.declarators(base)
        if is_alias:
            declared = [self._alias(variable) for variable in declared]
        return defined + declared

    def _namespace(self) -> syntax.Statement:
        name = self.name().text if self.token.kind == "name" else ""
        if self.accept("="):
            alias = syntax.Alias(name, self.type_name())
            self.expect(";")
            return alias
        return syntax.Namespace(name, self.block(in_code=False))

    def _using(self) -> syntax.Statement:
        is_namespace = self.accept("namespace")
        self.accept("typename")
        name = self.qualified(is_type=True)
        statement: syntax.Statement = syntax.Using(name, is_namespace)
        if self.accept("="):
            statement = self._alias(self._declarator(self.type_name(), name.name))
        self.expect(";")
        return statement

    def _alias(self, variable: syntax.Statement) -> syntax.Statement:
        if not isinstance(variable, syntax.Variable):
            raise Unsupported("a typedef of a function is not supported", variable.place)
        self.type_names.add(variable.name)
        if variable.extents:
            self.array_aliases[variable.name] = variable
            refusal = "this use of a typedef of a C array is not supported"
            return syntax.Foreign(variable.name, refusal).at(variable.place)
        return syntax.Alias(variable.name, variable.type).at(variable.place)

    def _generic(self) -> list[syntax.Statement]:
        if self.token.text != "<":  # it asks for an instance, which is made anyway wherever it is used
            while self.in_section() and not self.accept(";"):
                self.advance()
            return []
        parameters = self.type_parameters()
        if self.token.text in (*CLASS_KEYS, "using"):
            if any(parameter.is_pack for parameter in parameters):
                message = "a class template with a variable number of arguments is not supported"
                raise Unsupported(message, self.peek().place)
            self.template_names.add(self.peek().text)
        outer, self.is_generic = self.is_generic, self.token.text not in CLASS_KEYS
        try:
            statements = self.definition()
        finally:
            self.is_generic = outer
        if statements and isinstance(alias := statements[0], syntax.Alias):
            name = syntax.Name(alias.name).at(alias.place)
            return [syntax.Class(name, [], [], parameters, stands_for=alias.type).at(alias.place)]
        for made in statements:
            if isinstance(made, syntax.Class):
                made.type_parameters = parameters
            elif isinstance(made, syntax.Variable) and "::" in made.name and parameters:
                made.class_parameters = parameters
            elif not isinstance(made, syntax.Function):
                raise Unsupported("a template of a variable is not supported", made.place)
            elif any(part < made.name.name.count("::") for part in made.name.arguments):
                made.type_parameters, made.class_parameters = made.class_parameters, parameters
            else:
                made.type_parameters = parameters
        return statements

    def _base_type(self, specifiers: frozenset[str]) -> tuple[list[syntax.Statement], syntax.TypeName]:
        """The type that opens a declaration, and the class or enumeration that it defines, if it does."""
        key = self.token
        name = self.attempt(self._defined_name) if key.text in CLASS_KEYS else None
        if name is None:
            return [], self.type_name(specifiers)
        if key.text == "union":
            raise Unsupported("a union is not supported", key.place)
        self.type_names.add(last_part(name.name))
        is_scoped = self.tokens[self.position - 2].text in ("class", "struct")
        defined = self._enumeration(name, is_scoped) if key.text == "enum" else self._class(name)
        type = syntax.TypeName(name.name, specifiers=specifiers).at(name.place)
        return [] if "friend" in specifiers else [defined.at(name.place)], type

    def _defined_name(self) -> syntax.Name | None:
        key = self.advance()
        if key.text == "enum" and self.token.text in ("class", "struct"):
            self.advance()
        if self.token.text == "{":
            return syntax.Name(f"unnamed {key.text} {key.place.offset}").at(key.place)
        name = self.qualified(is_type=True)
        self.accept("final")
        return name if self.token.text in ("{", ":", ";") else None

    def _enumeration(self, name: syntax.Name, is_scoped: bool) -> syntax.Statement:
        if self.accept(":"):
            self.type_name()
        constants: list[tuple[syntax.Name, syntax.Expression | None]] = []
        if self.token.text == ";":  # it is only announced
            return syntax.Enumeration(name.name, constants, is_scoped)
        self.expect("{")
        while self.token.text != "}":
            constants.append((self.qualified(), self.assignment() if self.accept("=") else None))
            if not self.accept(","):
                break
        self.expect("}")
        return syntax.Enumeration(name.name, constants, is_scoped)

    def _class(self, name: syntax.Name) -> syntax.Statement:
        bases: list[syntax.TypeName] = []
        while self.accept("," if bases else ":"):
            specifiers = self.specifiers()
            if self.token.text in _ACCESS:
                self.advance()
            bases.append(self.type_name(specifiers))
        if self.token.text == ";":
            return syntax.Class(name, bases, None)
        outer, self.class_name = self.class_name, last_part(name.name)
        try:
            return syntax.Class(name, bases, self.block(in_code=False))
        finally:
            self.class_name = outer

    def _special_name(self) -> syntax.Name | None:
        """The name of a constructor, a destructor or a conversion, which have no type before them."""
        is_destructor = self.accept("~")
        name = self.qualified(is_type=True)
        *scopes, last = name.name.split("::")
        if last == "operator":
            last = syntax.CONVERSION
        elif self.token.text != "(" or self.starts_declarator(0):
            return None
        elif is_destructor or last[0] == "~":
            last = syntax.DESTRUCTOR
        elif last == (scopes[-1] if scopes else self.class_name):
            last = syntax.CONSTRUCTOR
        else:
            return None
        name.name = "::".join([*scopes, last])
        return name

    def _special_member(self, name: syntax.Name, specifiers: frozenset[str]) -> syntax.Statement:
        if name.name.endswith(syntax.CONVERSION):
            if self.token.text in ("new", "delete"):
                raise Unsupported(f"operator {self.token.text} is not supported", name.place)
            return self._function(self.decorated(self.type_name(specifiers)), name)
        return self._function(syntax.TypeName("void", specifiers=specifiers).at(name.place), name)

    def declarators(self, base: syntax.TypeName, is_member: bool = False) -> list[syntax.Statement]:
        declared: list[syntax.Statement] = []
        while True:
            if self.attempt(lambda: self._starts_function(base), keep=False):
                function = self._function(self.decorated(base), self.qualified(is_type=True))
                declared.append(function)
                if self.tokens[self.position - 1].text != ",":
                    return declared
                continue
            variable = self._declarator(base)
            variable.is_member = is_member
            if self.token.text == "(":
                variable.arguments = self.arguments("(", ")")
            elif self.accept("=") or self.token.text == "{":
                variable.value = self.assignment()
            elif self.token.text == ":" and self.class_name:
                raise Unsupported("bit fields are not supported", self.token.place)
            declared.append(variable)
            if not self.accept(","):
                self.expect(";")
                return declared

    def _declarator(self, base: syntax.TypeName, unnamed: str = "") -> syntax.Variable:
        """A name with its `*`, `&` and `[]`. With `unnamed`, it may be left out."""
        type = self.decorated(base)
        if type.name == "auto" and self.token.text == "[":
            return self._parts(type)
        is_function = self.token.text == "(" and self.starts_declarator(0)
        if is_function:
            self.advance()
            if self.token.kind == "name":
                type.member_of = self.type_name()
                self.expect("::")
            self.advance()
        is_named = self.token.kind == "name" or not unnamed
        name = self.qualified() if is_named else syntax.Name(unnamed).at(self.token.place)
        if last_part(name.name) == "operator":
            raise Unsupported(f"operator {self.token.text} is not supported", name.place)
        variable = syntax.Variable(type, name.name).at(name.place)
        while self.accept("["):
            variable.extents.append(None if self.token.text == "]" else self.assignment())
            self.expect("]")
        if is_function:
            self.expect(")")
            if self.token.text != "(":
                raise Unsupported("a pointer or a reference to a whole C array is not supported", name.place)
            self.function_type(type)
        elif (alias := self.array_aliases.get(type.name)) and not type.pointers:
            variable.type = replace(alias.type, specifiers=alias.type.specifiers | type.specifiers).at(
                type.place
            )
            variable.extents += alias.extents
        return variable

    def _parts(self, type: syntax.TypeName) -> syntax.Variable:
        """`auto [first, second]`."""
        place = self.token.place
        names = [part.name for part in self.arguments("[", "]") if isinstance(part, syntax.Name)]
        return syntax.Variable(type, "_".join(["", *names]), parts=names).at(place)

    def one_variable(self) -> syntax.Variable:
        return self._declarator(self.type_name())

    def _starts_function(self, base: syntax.TypeName) -> bool:
        """Whether the parentheses after a name hold parameters, and not a constructor's arguments."""
        if (
            self.token.kind == "name"
            and self.peek().text not in ("(", "<")
            and "operator" not in self.token.text
        ):
            return False
        self.decorated(base)
        name = self.qualified(is_type=True)
        if self.token.text != "(":
            return False

        first, second = self.peek(), self.peek(2)
        if first.text in (")", "...") or "operator" in name.name or (self.class_name and not self.in_code):
            return True
        if self.starts_built_in_type(1) or (self.starts_type(1) and not self.in_code):
            return second.text != "(" or self.starts_declarator(2)
        is_indirect = second.text in ("&", "&&", "<") and not self.in_code
        if first.kind == "name" and first.text != "new" and (second.kind == "name" or is_indirect):
            return True
        self.skip_brackets()
        return self.token.text in ("{", "const")

    def parameters(self) -> list[syntax.Variable]:
        self.expect("(")
        if self.token.text == "void" and self.peek().text == ")":
            self.advance()
        parameters: list[syntax.Variable] = []
        with self.nested():
            while self.token.text != ")" and (not parameters or self.accept(",")):
                if self.token.text == "...":
                    raise Unsupported("C's variable number of arguments is not supported", self.token.place)
                parameters.append(self._declarator(self.type_name(), "unused"))
                if self.token.text == "(":
                    self.function_type(parameters[-1].type)
                if self.accept("="):
                    parameters[-1].value = self.assignment()
        self.expect(")")
        return parameters

    def _function(self, result: syntax.TypeName, name: syntax.Name) -> syntax.Function:
        function = syntax.Function(result, name, self.parameters(), None).at(name.place)
        if self.is_generic and not self.in_code:
            self.template_names.add(last_part(name.name))
        self._after_parameters(function)
        if self.token.text == "try":
            raise Unsupported("a try around a whole function is not supported", self.token.place)
        if self.accept("="):
            function.equals = self.advance().text
        while self.accept("," if function.initialisers else ":"):
            target = self.type_name()
            given = self.arguments("(", ")") if self.token.text == "(" else [self._primary()]
            function.initialisers.append(syntax.Construct(target, given).at(target.place))
        if self.token.text == "{" and self.in_code:
            raise TemplateError("a C++ function belongs in GLOBALS_SECTION; or write FUNCTION", name.place)
        if self.token.text == "{":
            self.function_body(function, self.block)
        elif not self.accept(","):
            self.expect(";")
        return function

    def _after_parameters(self, function: syntax.Function) -> None:
        while self.token.text in _AFTER_PARAMETERS:
            word = self.advance().text
            function.is_const |= word == "const"
            if word == "->":
                result = self.decorated(self.type_name(function.result.specifiers))
                function.result = function.result if result.like else result  # its `return` says the same
            elif self.token.text == "(":
                self.skip_brackets()

    def lambda_function(self) -> syntax.Expression:
        place = self.expect("[").place
        captures: dict[str, bool] = {}
        values: dict[str, syntax.Expression] = {}
        while not self.accept("]"):
            by_reference = self.accept("&")
            if self.token.text == "*":
                raise Unsupported("capturing a copy of *this is not supported", self.token.place)
            captured = "" if self.accept("=") or self.token.text in (",", "]") else self.name().text
            captures[captured] = by_reference
            if self.accept("="):
                values[captured] = self.assignment()
            if not self.accept(",") and self.token.text != "]":
                raise Unsupported("this kind of capture is not supported", self.token.place)
        result, name = syntax.TypeName("auto").at(place), syntax.Name("operator()").at(place)
        function = syntax.Function(result, name, self.parameters() if self.token.text == "(" else [], None)
        for number, parameter in enumerate(function.parameters):
            if parameter.type.name == "auto":
                parameter.type.name = f"auto {number}"
                function.type_parameters.append(
                    syntax.TypeParameter(parameter.type.name, None, parameter.type.is_pack)
                )
        self._after_parameters(function)
        operators = self.operators
        with self.nested():
            self.function_body(function, self.block)
        self.operators = operators
        return syntax.Lambda(captures, function.at(place), values).at(place)

    def function_body(self, function: syntax.Function, parse: Callable[[], list[syntax.Statement]]) -> None:
        start = self.position
        function.body = parse()
        function.mentioned = {
            token.text for token in self.tokens[start : self.position] if token.kind == "name"
        }
