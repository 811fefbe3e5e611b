"""C++ statements."""

from admbpy.tpl.parse import syntax
from admbpy.tpl.parse.cursor import KEYWORDS
from admbpy.tpl.parse.expressions import ExpressionParser
from admbpy.tpl.parse.type_names import CLASS_KEYS, SPECIFIERS
from admbpy.tpl.source import TemplateError, Unsupported, warn

_DEFINING = {*CLASS_KEYS, *SPECIFIERS, "namespace", "using", "typedef", "template", "static_assert"}
_COMPOUND = (syntax.If, syntax.Loop, syntax.ForEach, syntax.Switch, syntax.Block, syntax.Namespace)


class StatementParser(ExpressionParser):
    in_code = True  # false among the definitions of a file, a namespace or a class

    def definition(self) -> list[syntax.Statement]:
        raise NotImplementedError

    def one_variable(self) -> syntax.Variable:
        raise NotImplementedError

    def loose_comments(self) -> list[syntax.Statement]:
        return [syntax.Comment(text).at(self.token.place) for text in self.take_comments()]

    def take_comments(self) -> list[str]:
        texts = [*self.comments, *(f" {note}" for note in self.notes)]
        self.comments, self.notes = [], []
        return texts

    def statement(self) -> list[syntax.Statement]:
        """One statement, after the comments above it. A declaration gives one for each variable."""
        self.comments = [*(f" {note}" for note in self.notes), *self.comments, *self.token.above]
        self.notes, self.token.above = [], ()
        comments = self.loose_comments()
        start, self.operators = self.position, 0
        try:
            with self.nested():
                statements = self.bare_statement()
        except Unsupported as refusal:
            statements = [self._skip_foreign(start, refusal)]
        if statements and isinstance(statements[0], syntax.Function):
            statements[0].comments = [c.text for c in comments if isinstance(c, syntax.Comment)]
            return statements
        if statements and not isinstance(statements[0], _COMPOUND):
            statements[0].note, self.notes = " ".join(self.notes), []
        return comments + statements

    def _skip_foreign(self, start: int, refusal: Unsupported) -> syntax.Statement:
        """Pass over one statement or definition by its brackets."""
        self.position, self.token = start, self.tokens[start]
        names: list[str] = []
        name = ""
        while self.in_section() and self.token.text not in (")", "}", "]"):
            token = self.token
            if token.kind == "name":
                names.append(token.text)
            elif token.text in ("(", "{", "=", ";", ":", "[") and not name:
                name = names[-1] if names[1:] and names[0] not in KEYWORDS else " "
            if token.text in ("(", "{", "["):
                self.skip_brackets()
            else:
                self.advance()
            goes_on = self.token.text in ("else", "(") or (names[:1] == ["do"] and self.token.text == "while")
            if token.text in (";", "{") and not goes_on:
                self.take_comments()
                return syntax.Foreign(name.strip(), refusal.message).at(refusal.place or token.place)
        raise TemplateError(refusal.message, refusal.place)

    def bare_statement(self) -> list[syntax.Statement]:
        token = self.token
        if token.text == self.peek().text == "[":  # an attribute, such as [[fallthrough]]
            self.skip_brackets()
            return self.bare_statement()
        if self.accept(";"):
            return []
        if not self.in_code or token.text in _DEFINING:
            return self.definition()
        if token.text == "{":
            return [syntax.Block(self.block()).at(token.place)]
        if token.kind == "name" and (statement := self._keyword_statement()):
            return [statement.at(token.place)]
        if token.kind == "name" and self.peek().text == ":":  # a label, which only a goto could need
            self.advance(), self.advance()
            return self.bare_statement()
        return self._simple_statement()

    def _simple_statement(self) -> list[syntax.Statement]:
        place = self.token.place
        if self._starts_declaration():
            return self.definition()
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

    def _starts_declaration(self) -> bool:
        first, second = self.token, self.peek()
        if first.kind != "name" or first.text in KEYWORDS or first.text == "sizeof":
            return False
        if first.text in _DEFINING or first.text == "decltype":
            return True
        if second.text == "(":  # `double (*f)(double)`
            return self.starts_type() and self.peek(2).text == "*" and self.peek(5).text == "("
        if (self.peek(2).text, self.peek(3).text) == ("::", "*"):
            return True
        if second.kind != "name" and second.text not in ("*", "&", "&&", "<"):
            return False
        return bool(self.attempt(self._is_declarator, keep=False))

    def _is_declarator(self) -> bool:
        is_known = self.starts_type()
        type = self.decorated(self.type_name())
        if self.token.kind != "name" or self.token.text in KEYWORDS:
            return False
        if type.pointers or type.reference:
            return self.peek().text in (("=", ";", ",", "(", "[", ":", "{") if is_known else ("=", ":"))
        return is_known or not self.token.starts_line

    def _keyword_statement(self) -> syntax.Statement | None:
        word, place = self.token.text, self.token.place
        statement: syntax.Statement
        if word == "if":
            return self._if()
        if word in ("for", "while", "do"):
            return self._loop()
        if self.accept("switch"):
            return syntax.Switch(self._condition(), self._body())
        if self.accept("try"):
            return self._try()
        if word in ("case", "default"):
            self.advance()
            statement = syntax.Label(self.case_value() if word == "case" else None)
            self.expect(":")
        elif word in ("break", "continue", "return"):
            self.advance()
            has_value = word == "return" and self.token.text != ";"
            statement = syntax.Jump(word, self.expression() if has_value else None)
            self.expect(";")
        elif word == "else":
            raise TemplateError("this 'else' has no 'if' before it", place)
        elif word == "goto":
            raise Unsupported("'goto' is not supported", place)
        else:
            return None
        return statement

    def block(self, in_code: bool = True) -> list[syntax.Statement]:
        opening = self.expect("{")
        outer, self.in_code = self.in_code, in_code
        body: list[syntax.Statement] = []
        try:
            while not self.accept("}"):
                if not self.in_section():
                    raise TemplateError("this brace is never closed", opening.place)
                body += self.statement()
        finally:
            self.in_code = outer
        return body + self.loose_comments()

    def _body(self) -> list[syntax.Statement]:
        if not self.in_section():
            raise self.unexpected("a statement")
        if self.token.text == ";" and self.peek().text == "{" and self.tokens[self.position - 1].text == ")":
            warn(
                "this semicolon ends the statement, so the braces after it are not part of it",
                self.token.place,
            )
        return self.block() if self.token.text == "{" else self.statement()

    def _condition(self) -> syntax.Expression:
        self.expect("(")
        if self._declares():
            raise Unsupported("only an if can declare a variable in its condition here", self.token.place)
        expression = self.expression()
        self.expect(")")
        return expression

    def _declares(self) -> bool:
        return self.starts_type() and self._starts_declaration()

    def _if(self) -> syntax.Statement:
        branches: list[tuple[syntax.Expression, list[syntax.Statement]]] = []
        while self.accept("if"):
            self.accept("constexpr")
            if self.attempt(lambda: self.accept("(") and self._declares(), keep=False):
                inner = self._declaring_if()
                return syntax.If(branches, [inner]) if branches else inner
            branches.append((self._condition(), self._body()))
            if not self.accept("else"):
                return syntax.If(branches, [])
        return syntax.If(branches, self._body())

    def _declaring_if(self) -> syntax.Statement:
        """`if (Net* net = ...)` declares a variable, and then tests it."""
        self.expect("(")
        variable = self.one_variable()
        self.expect("=")
        variable.value = self.assignment()
        self.expect(")")
        branch = syntax.Name(variable.name).at(variable.place), self._body()
        test = syntax.If([branch], self._body() if self.accept("else") else [])
        return syntax.Block([variable, test.at(variable.place)]).at(variable.place)

    def _try(self) -> syntax.Statement:
        """A `throw` stops the run, so no handler is ever reached."""
        block = syntax.Block(self.block(), self.token.place)
        while self.accept("catch"):
            self.skip_brackets()
            self.skip_brackets()
        return block

    def _loop(self) -> syntax.Statement:
        word = self.advance().text
        if word == "while":
            return syntax.Loop([], self._condition(), None, self._body())
        if word == "do":
            body = self._body()
            self.expect("while")
            loop = syntax.Loop([], self._condition(), None, body, tests_first=False)
            self.expect(";")
            return loop
        self.expect("(")
        if self.peek(2).text != "=" and self._starts_declaration() and (each := self.attempt(self._each)):
            collection = self.expression()
            self.expect(")")
            return syntax.ForEach(each, collection, self._body())
        start = [] if self.accept(";") else self._simple_statement()
        condition = None if self.token.text == ";" else self.expression()
        self.expect(";")
        step = None if self.token.text == ")" else self.expression()
        self.expect(")")
        return syntax.Loop(start, condition, step, self._body())

    def _each(self) -> syntax.Variable | None:
        variable = self.one_variable()
        return variable if self.accept(":") else None
