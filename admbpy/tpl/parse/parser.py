"""Statements, functions and sections: tokens to a `syntax.Template`."""

from admbpy.tpl.parse import syntax
from admbpy.tpl.parse.expressions import ExpressionParser
from admbpy.tpl.parse.layout import FUNCTION_HEADINGS
from admbpy.tpl.parse.lexer import Token
from admbpy.tpl.source import TemplateError, Unsupported

_RUNTIME_SETTINGS = ("convergence_criteria", "maximum_function_evaluations")
_FOREIGN = {"class", "struct", "union", "namespace"}
_NOT_TYPES = {"return", "else", "new", "delete", "goto", "case", "throw", "do"}
_CONTAINERS = {"vector", "map", "list", "set", "pair", "tuple", "array", "function", "future", "unique_ptr"}


def parse(tokens: list[Token]) -> syntax.Template:
    return _Parser(tokens).template()


class _Parser(ExpressionParser):
    def template(self) -> syntax.Template:
        self.result = syntax.Template()
        self.in_globals = False
        while self.token.kind != "end":
            heading = self.advance()
            self.in_globals = heading.text == "GLOBALS_SECTION"
            if heading.text in FUNCTION_HEADINGS:
                self.result.functions.append(self._member_function(heading))
            elif heading.text == "RUNTIME_SECTION":
                self._runtime()
            elif heading.text == "INITIALIZATION_SECTION":
                self._initial_values()
            elif heading.text in self.result.sections and not self.in_globals:
                raise TemplateError(f"the template already has a {heading.text}", heading.place)
            else:
                section = self.result.sections.setdefault(heading.text, syntax.Block([]).at(heading.place))
                section.body += self._section_body()
        for required in ("PARAMETER_SECTION", "PROCEDURE_SECTION"):
            if required not in self.result.sections:
                raise TemplateError(f"the template has no {required}", self.token.place)
        return self.result

    def _in_section(self) -> bool:
        return self.token.kind not in ("section", "end")

    def _section_body(self) -> list[syntax.Statement]:
        body = self._loose_comments()
        while self._in_section():
            if self.token.text == "}":
                raise TemplateError("this brace closes nothing", self.token.place)
            body += self._statement()
        return body

    def _runtime(self) -> None:
        while self._in_section():
            if self.token.text not in _RUNTIME_SETTINGS:
                raise self.unexpected(" or ".join(_RUNTIME_SETTINGS))
            values = self.result.runtime[self.advance().text] = []
            while not values or self.token.kind == "number":
                number = self._primary() if self.token.kind == "number" else None
                if not isinstance(number, syntax.Number):
                    raise self.unexpected("a number")
                values.append(number.value)
                while self.accept(",") or self.accept(";"):
                    pass
        self._loose_comments()

    def _initial_values(self) -> None:
        while self._in_section():
            if not self.accept(";"):
                name = self.name()
                self.result.initial_values.append((syntax.Name(name.text).at(name.place), self.assignment()))
        self._loose_comments()

    def _member_function(self, heading: Token) -> syntax.Function:
        following = self.peek()
        has_type = not following.starts_line and (following.kind == "name" or following.text in ("&", "*"))
        result = self.decorated(self.type_name()) if has_type else syntax.TypeName("void").at(heading.place)
        name = self.name()
        parameters = self._parameters() if self.token.text == "(" and not self.token.starts_line else []
        comments = [*self.comments, *(f" {note}" for note in self.notes)]
        self.comments, self.notes = [], []
        body = self._section_body()
        return syntax.Function(result, name.text, parameters, body, heading.text, [], comments).at(name.place)

    def _parameters(self) -> list[syntax.Variable]:
        self.expect("(")
        if self.token.text == "void" and self.peek().text == ")":
            self.advance()
        parameters: list[syntax.Variable] = []
        while self.token.text != ")":
            if self.token.text == "...":
                raise Unsupported("a variable number of arguments is not supported", self.token.place)
            declared = self.decorated(self.type_name())
            if self.token.text == "(":
                raise Unsupported("pointers to functions are not supported", self.token.place)
            name = self.name() if self.token.kind == "name" else self.token.marker("name", "unused")
            parameter = syntax.Variable(declared, name.text, extents=self._extents()).at(name.place)
            if self.accept("="):
                parameter.value = self.assignment()
            parameters.append(parameter)
            if not self.accept(","):
                break
        self.expect(")")
        return parameters

    def _extents(self) -> list[syntax.Expression | None]:
        extents: list[syntax.Expression | None] = []
        while self.accept("["):
            extents.append(None if self.token.text == "]" else self.assignment())
            self.expect("]")
        return extents

    def _loose_comments(self) -> list[syntax.Statement]:
        texts = [*self.comments, *(f" {note}" for note in self.notes)]
        self.comments, self.notes = [], []
        return [syntax.Comment(text).at(self.token.place) for text in texts]

    def _statement(self) -> list[syntax.Statement]:
        """One statement, after the comments above it. A declaration gives one for each variable."""
        self.comments, self.notes = (
            [*(f" {note}" for note in self.notes), *self.comments, *self.token.above],
            [],
        )
        self.token.above = ()
        comments = self._loose_comments()
        start, functions_before = self.position, len(self.result.functions)
        self.operators = 0
        try:
            with self.nested():
                statements = self._bare_statement()
        except Unsupported as refusal:
            statements = [self._skip_foreign(start, refusal)]
        if len(self.result.functions) > functions_before and self.depth == 0:
            self.result.functions[-1].comments = [c.text for c in comments if isinstance(c, syntax.Comment)]
            return statements
        if statements and not isinstance(
            statements[0], syntax.If | syntax.Loop | syntax.Switch | syntax.Block
        ):
            statements[0].note, self.notes = " ".join(self.notes), []
        return comments + statements

    def _skip_foreign(self, start: int, refusal: Unsupported) -> syntax.Statement:
        """Pass over one statement or definition by its brackets."""
        self.position, self.token = start, self.tokens[start]
        if self.token.text in ("if", "for", "while", "do", "switch"):
            raise TemplateError(refusal.message, refusal.place)
        depth, names, name = 0, [], ""
        while self._in_section():
            token = self.advance()
            if depth == 0 and not name:
                if token.kind == "name":
                    names.append(token.text)
                elif token.text in ("(", "{", "=", ";", ":", "[") and len(names) > 1:
                    name = names[-1]
            depth += (token.text in ("(", "{", "[")) - (token.text in (")", "}", "]"))
            if depth < 0:
                break
            if depth == 0 and token.text in (";", "}") and self.token.text not in ("catch", "("):
                self.comments, self.notes = [], []
                return syntax.Foreign(name, refusal.message).at(refusal.place or token.place)
        raise TemplateError(refusal.message, refusal.place)

    def _bare_statement(self) -> list[syntax.Statement]:
        token = self.token
        if token.kind == "declare":
            return [self._declaration()]
        if token.kind == "class":
            self.advance()
            members = self._variables(self.type_name(), is_member=True)
            self.accept(";")
            return members
        if token.text == self.peek().text == "[":  # an attribute, such as [[fallthrough]]
            while self._in_section() and not self.accept("]"):
                self.advance()
            self.expect("]")
            return self._bare_statement()
        if self.accept(";"):
            return []
        if token.text == "{":
            return [syntax.Block(self._block()).at(token.place)]
        if token.kind == "name" and (statements := self._keyword_statement()) is not None:
            return statements
        return self._simple_statement()

    def _simple_statement(self) -> list[syntax.Statement]:
        place = self.token.place
        if self._starts_declaration():
            return self._variables(self.type_name())
        expression = self.expression()
        statement: syntax.Statement = syntax.Evaluate(expression)
        if self.accept("~"):
            density = self.assignment()
            if not isinstance(density, syntax.Apply):
                raise TemplateError("expected a density, such as dnorm(0, 1)", density.place)
            statement = syntax.Distributed(expression, density)
            if self.token.starts_line:
                return [statement.at(place)]
        self.expect(";")
        return [statement.at(place)]

    def _keyword_statement(self) -> list[syntax.Statement] | None:
        word, place = self.token.text, self.token.place
        statement: syntax.Statement
        if word == "if":
            statement = self._if()
        elif word in ("for", "while", "do"):
            statement = self._loop()
        elif self.accept("switch"):
            statement = syntax.Switch(self._parenthesised(), self._body())
        elif word in ("case", "default"):
            self.advance()
            statement = syntax.Label(self._binary(1) if word == "case" else None)
            self.expect(":")
        elif word in ("break", "continue", "return"):
            self.advance()
            statement = syntax.Jump(
                word, self.expression() if word == "return" and self.token.text != ";" else None
            )
            self.expect(";")
        elif self.accept("delete"):
            if self.accept("["):
                self.expect("]")
            statement = syntax.Evaluate(syntax.Prefix("delete", self.expression()).at(place))
            self.expect(";")
        elif word == "else":
            raise TemplateError("this 'else' has no 'if' before it", place)
        else:
            return self._definition()
        return [statement.at(place)]

    def _definition(self) -> list[syntax.Statement] | None:
        word, place = self.token.text, self.token.place
        if word in _FOREIGN and self.peek().text != "stat":
            raise Unsupported(f"a {word} of the template's own is not supported", place)
        if word in ("goto", "try", "throw") or (word == "extern" and self.peek().kind == "string"):
            raise Unsupported(f"'{word}' is not supported", place)
        if self.peek().text == ":":
            raise TemplateError("labels and goto are not supported", place)
        if self.accept("using"):
            self.accept("namespace")
            name = self.name()
            if self.accept("="):
                self._alias(self.decorated(self.type_name()), name)
        elif self.accept("typedef"):
            aliased = self.decorated(self.type_name())
            if self.token.kind != "name":
                raise Unsupported("this kind of typedef is not supported", place)
            self._alias(aliased, self.name())
        elif self.accept("enum"):
            return self._enumeration()
        elif self.accept("template"):
            return self._generic_function()
        else:
            return None
        self.expect(";")
        return []

    def _alias(self, meaning: syntax.TypeName, name: Token) -> None:
        self.aliases[name.text] = meaning
        self.type_names.add(name.text)

    def _enumeration(self) -> list[syntax.Statement]:
        whole = syntax.TypeName("int", constant=True).at(self.token.place)
        if self.token.kind == "name":
            self._alias(whole, self.name())
        self.expect("{")
        constants: list[syntax.Statement] = []
        value: syntax.Expression = syntax.Number(0).at(whole.place)
        while self.token.text != "}":
            name = self.name()
            if self.accept("="):
                value = self.assignment()
            constants.append(syntax.Variable(whole, name.text, value=value).at(name.place))
            one = syntax.Number(1).at(name.place)
            value = syntax.Binary("+", syntax.Name(name.text).at(name.place), one).at(name.place)
            if not self.accept(","):
                break
        self.expect("}")
        return constants + (self._variables(whole) if self.token.kind == "name" else [])

    def _generic_function(self) -> list[syntax.Statement]:
        self.expect("<")
        names = []
        while self.accept("class") or self.accept("typename"):
            names.append(self.name().text)
            self.accept(",")
        if not self.accept(">") or self.token.text in _FOREIGN:
            raise Unsupported("only function templates on types are supported", self.token.place)
        outer = self.type_names
        self.type_names = outer | set(names)
        try:
            result = self.decorated(self.type_name())
            return self._free_function(result, self.name(), names)
        finally:
            self.type_names = outer

    def _starts_declaration(self) -> bool:
        first, second = self.token, self.peek()
        if first.kind != "name" or first.text in _NOT_TYPES:
            return False
        if self.starts_type():
            return second.text != "("
        if second.text in ("*", "&") and self.peek(2).kind == "name" and self.peek(3).text in ("=", ";", "("):
            return self.peek(3).text == "=" or self.in_globals and self.depth == 1
        is_container = first.text in _CONTAINERS and second.text == "<"
        return is_container or (second.kind == "name" and not second.starts_line)

    def _variables(self, base: syntax.TypeName, is_member: bool = False) -> list[syntax.Statement]:
        variables: list[syntax.Statement] = []
        while True:
            declared = self.decorated(base)
            if self.token.text == "(" or self.token.text.endswith("operator"):
                raise Unsupported("operators and pointers to functions are not supported", self.token.place)
            name = self.name()
            if self.token.text == "(" and self._starts_parameters():
                return variables + self._free_function(declared, name, [])
            variable = syntax.Variable(declared, name.text, extents=self._extents(), is_member=is_member)
            if self.token.text == "(":
                variable.arguments = self.arguments("(", ")")
            elif self.accept("=") or self.token.text == "{":
                variable.value = self.assignment()
            variables.append(variable.at(name.place))
            if not self.accept(","):
                self.expect(";")
                return variables

    def _starts_parameters(self) -> bool:
        first, second = self.peek(), self.peek(2)
        if first.text in (")", "...") or (self.starts_type(1) and second.text != "("):
            return True
        is_indirect = second.text in ("&", "*", "<") and self.in_globals and self.depth == 1
        return first.kind == "name" and first.text != "new" and (second.kind == "name" or is_indirect)

    def _free_function(
        self, result: syntax.TypeName, name: Token, type_parameters: list[str]
    ) -> list[syntax.Statement]:
        function = syntax.Function(result, name.text, self._parameters(), None, "", type_parameters)
        self.accept("const")
        if self.token.text == "{" and self.in_globals and self.depth == 1:
            function.body = self._block()
        elif self.token.text == "{":
            raise TemplateError("a C++ function belongs in GLOBALS_SECTION; or write FUNCTION", name.place)
        else:
            self.expect(";")
        self.result.functions.append(function.at(name.place))
        return []

    def _declaration(self) -> syntax.Statement:
        keyword, name = self.advance(), self.name()
        arguments = self.arguments("(", ")") if self.token.text == "(" else []
        self.expect(";")
        return syntax.Declaration(keyword.text, name.text, arguments, keyword.place).at(name.place)

    def _block(self) -> list[syntax.Statement]:
        opening = self.expect("{")
        body: list[syntax.Statement] = []
        while not self.accept("}"):
            if not self._in_section():
                raise TemplateError("this brace is never closed", opening.place)
            body += self._statement()
        return body + self._loose_comments()

    def _body(self) -> list[syntax.Statement]:
        if not self._in_section():
            raise self.unexpected("a statement")
        return self._block() if self.token.text == "{" else self._statement()

    def _parenthesised(self) -> syntax.Expression:
        self.expect("(")
        expression = self.expression()
        self.expect(")")
        return expression

    def _if(self) -> syntax.Statement:
        branches = []
        while self.accept("if"):
            branches.append((self._parenthesised(), self._body()))
            if not self.accept("else"):
                return syntax.If(branches, [])
        return syntax.If(branches, self._body())

    def _loop(self) -> syntax.Statement:
        word = self.advance().text
        if word == "while":
            return syntax.Loop([], self._parenthesised(), None, self._body())
        if word == "do":
            body = self._body()
            self.expect("while")
            loop = syntax.Loop([], self._parenthesised(), None, body, tests_first=False)
            self.expect(";")
            return loop
        self.expect("(")
        start = [] if self.accept(";") else self._simple_statement()
        condition = None if self.token.text == ";" else self.expression()
        self.expect(";")
        step = None if self.token.text == ")" else self.expression()
        self.expect(")")
        return syntax.Loop(start, condition, step, self._body())
