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
        first, name = self.token.text, self._name_defined()
        if name and not self.in_code:
            self.template_names.update([name] if first == "template" else [])
            self.type_names.update([name] if first in ("typedef", "using", *CLASS_KEYS) else [])
        while self.in_section() and self.token.text not in (")", "}", "]"):
            token = self.token
            if token.text in ("(", "{", "["):
                self.skip_brackets()
            else:
                self.advance()
            goes_on = self.token.text in ("else", "catch") or (first == "do" and self.token.text == "while")
            goes_on |= token.text == "{" and self.token.text in ("(", ",", ".", "{")
            if token.text in (";", "{") and not goes_on:
                self.take_comments()
                return syntax.Foreign(name, refusal.message).at(refusal.place or token.place)
        raise TemplateError(refusal.message, refusal.place)

    def _name_defined(self) -> str:
        """The name that the statement in hand defines, if it does: the last before its brackets or its value."""
        names: list[str] = []
        depth = 0  # in angle brackets
        for ahead in range(len(self.tokens) - self.position):
            token = self.peek(ahead)
            depth += {"<": 1, ">": -1, ">>": -2}.get(token.text, 0)
            if token.text in (";", "{", "<<") or token.text in KEYWORDS:
                break
            if depth <= 0 and token.text in ("=", ":", "[", "(", ")", "."):
                if not (token.text == "(" and self.starts_declarator(ahead)):
                    break
            elif depth <= 0 and token.kind == "name":
                names.append(token.text)
        return names[-1] if names[1:] else ""

    def starts_declarator(self, ahead: int) -> bool:
        """Whether the parenthesis that far ahead is that of `(*name)(`, `(&name)[` or `(Class::*name)(`."""
        texts = [self.peek(ahead + step).text for step in range(1, 6)]
        if texts[1:3] == ["::", "*"]:
            return True
        after = texts[2:] if self.peek(ahead + 2).kind == "name" else texts[1:]
        is_listed = after[0] == "[" and texts[0] == "*"
        return texts[0] in ("*", "&") and (is_listed or (after[0] == ")" and after[1] in ("(", "[")))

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
        if token.kind == "name" and self.peek().text == ":":
            self.advance(), self.advance()
            return [syntax.Target(token.text).at(token.place), *self.statement()]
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
        if first.text in _DEFINING or first.text in ("decltype", "auto"):
            return True
        if second.text == "(":  # `double (*f)(double)`
            return self.starts_type() and self.starts_declarator(1)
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
            return self._switch()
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
        elif self.accept("goto"):
            statement = syntax.Goto(self.name().text)
            self.expect(";")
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

    def _header(self) -> tuple[list[syntax.Statement], syntax.Expression]:
        """What is in the parentheses of an if, a while or a switch: its declarations, and then its value."""
        self.expect("(")
        before: list[syntax.Statement] = []
        if self._declares():
            before = self.attempt(self._simple_statement) or []
        if self._declares():
            variable = self.one_variable()
            self.expect("=")
            variable.value = self.assignment()
            before.append(variable)
            value: syntax.Expression = syntax.Name(variable.name).at(variable.place)
        else:
            value = self.expression()
        if not before and self.accept(";"):
            before, value = [syntax.Evaluate(value).at(value.place)], self.expression()
        self.expect(")")
        return before, value

    def _declares(self) -> bool:
        return self.starts_type() and self._starts_declaration()

    def _if(self) -> syntax.Statement:
        branches: list[tuple[syntax.Expression, list[syntax.Statement]]] = []
        while self.accept("if"):
            is_constant = self.accept("constexpr")
            before, test = self._header()
            branch = test, self._body()
            if before or is_constant:  # it cannot be a link of the chain
                alone = syntax.If([branch], self._body() if self.accept("else") else [], is_constant)
                inner = syntax.Block([*before, alone.at(test.place)]).at(test.place)
                return syntax.If(branches, [inner]) if branches else inner
            branches.append(branch)
            if not self.accept("else"):
                return syntax.If(branches, [])
        return syntax.If(branches, self._body())

    def _switch(self) -> syntax.Statement:
        before, subject = self._header()
        switch = syntax.Switch(subject, self._body()).at(subject.place)
        return syntax.Block([*before, switch]) if before else switch

    def _try(self) -> syntax.Statement:
        statement = syntax.Try(self.block(), [])
        while not statement.handlers or self.token.text == "catch":
            self.expect("catch")
            if self.peek().text == "...":
                self.skip_brackets()
                statement.handlers.append((None, self.block()))
            else:
                statement.handlers.append((next(iter(self.parameters()), None), self.block()))
        return statement

    def _while(self) -> syntax.Statement:
        before, test = self._header()
        if not before:
            return syntax.Loop([], test, None, self._body())
        leave = syntax.If(
            [(syntax.Prefix("!", test).at(test.place), [syntax.Jump("break").at(test.place)])], []
        )
        body = syntax.Block(self._body()).at(test.place)
        return syntax.Loop([], None, None, [*before, leave.at(test.place), body])

    def _loop(self) -> syntax.Statement:
        word = self.advance().text
        if word == "while":
            return self._while()
        if word == "do":
            body = self._body()
            self.expect("while")
            self.expect("(")
            loop = syntax.Loop([], self.expression(), None, body, tests_first=False)
            self.expect(")")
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
