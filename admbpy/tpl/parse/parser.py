"""Sections and files: tokens to a `syntax.Template`."""

from admbpy.tpl.parse import syntax
from admbpy.tpl.parse.definitions import DefinitionParser
from admbpy.tpl.parse.layout import FUNCTION_HEADINGS
from admbpy.tpl.parse.lexer import Token
from admbpy.tpl.source import TemplateError

_RUNTIME_SETTINGS = ("convergence_criteria", "maximum_function_evaluations")


def parse(tokens: list[Token]) -> syntax.Template:
    return _Parser(tokens).template()


def parse_source(tokens: list[Token]) -> list[syntax.Statement]:
    """The definitions in a C++ file."""
    parser = _Parser(tokens)
    parser.in_code = False
    return parser.section_body()


class _Parser(DefinitionParser):
    def template(self) -> syntax.Template:
        result = syntax.Template()
        while self.token.kind != "end":
            heading = self.advance()
            self.in_code = heading.text != "GLOBALS_SECTION"
            if heading.text in FUNCTION_HEADINGS:
                result.functions.append(self._member_function(heading))
            elif heading.text == "RUNTIME_SECTION":
                result.runtime |= self._runtime()
            elif heading.text == "INITIALIZATION_SECTION":
                result.initial_values += self._initial_values()
            elif heading.text in result.sections and self.in_code:
                raise TemplateError(f"the template already has a {heading.text}", heading.place)
            else:
                section = result.sections.setdefault(heading.text, syntax.Block([]).at(heading.place))
                section.body += self.section_body()
        for required in ("PARAMETER_SECTION", "PROCEDURE_SECTION"):
            if required not in result.sections:
                raise TemplateError(f"the template has no {required}", self.token.place)
        return result

    def section_body(self) -> list[syntax.Statement]:
        body = self.loose_comments()
        while self.in_section():
            if self.token.text == "}":
                raise TemplateError("this brace closes nothing", self.token.place)
            body += self.statement()
        return body

    def bare_statement(self) -> list[syntax.Statement]:
        if self.token.kind == "declare":
            keyword, name = self.advance(), self.name()
            arguments = self.arguments("(", ")") if self.token.text == "(" else []
            self.expect(";")
            if keyword.text == "friend_class":  # admbpy keeps nothing private
                return []
            return [syntax.Declaration(keyword.text, name.text, arguments, keyword.place).at(name.place)]
        if self.token.kind == "class":
            self.advance()
            base = self.type_name()
            if self.peek().text == "(" and self.peek(2).text == ")":  # here this is no function
                del self.tokens[self.position + 1 : self.position + 3]
            members = self.declarators(base, is_member=True)
            self.accept(";")
            return members
        return super().bare_statement()

    def _runtime(self) -> dict[str, list[float]]:
        settings: dict[str, list[float]] = {}
        while self.in_section():
            if self.token.text not in _RUNTIME_SETTINGS:
                raise self.unexpected(" or ".join(_RUNTIME_SETTINGS))
            values = settings[self.advance().text] = []
            while not values or self.token.kind == "number" or self.token.text == "-":
                sign = -1 if self.accept("-") else 1
                number = self._primary() if self.token.kind == "number" else None
                if not isinstance(number, syntax.Number):
                    raise self.unexpected("a number")
                values.append(sign * number.value)
                while self.accept(",") or self.accept(";"):
                    pass
        self.take_comments()
        return settings

    def _initial_values(self) -> list[tuple[syntax.Name, syntax.Expression]]:
        values = []
        while self.in_section():
            if not self.accept(";"):
                name = self.name()
                values.append((syntax.Name(name.text).at(name.place), self.assignment()))
        self.take_comments()
        return values

    def _member_function(self, heading: Token) -> syntax.Function:
        following = self.peek()
        has_type = not following.starts_line and (
            following.kind == "name" or following.text in ("&", "*", "<")
        )
        result = self.decorated(self.type_name()) if has_type else syntax.TypeName("void").at(heading.place)
        word = self.name()
        parameters = self.parameters() if self.token.text == "(" and not self.token.starts_line else []
        name = syntax.Name(word.text).at(word.place)
        function = syntax.Function(
            result, name, parameters, None, heading.text, comments=self.take_comments()
        )
        self.function_body(function, self.section_body)
        return function.at(word.place)
