"""C++ expressions, by precedence climbing."""

import re

from admbpy.tpl.parse import syntax
from admbpy.tpl.parse.cursor import KEYWORDS, MAX_NESTING
from admbpy.tpl.parse.lexer import Token
from admbpy.tpl.parse.type_names import TypeParser, last_part
from admbpy.tpl.source import TemplateError, Unsupported

MAX_CHAIN = 500

ASSIGNMENTS = {"=", "+=", "-=", "*=", "/=", "%=", "&=", "|=", "^=", "<<=", ">>="}
_LEVELS = ("||", "&&", "|", "^", "&", "== !=", "< <= > >=", "<< >>", "+ -", "* / %")
_PRECEDENCE = {sign: level for level, signs in enumerate(_LEVELS, start=1) for sign in signs.split()}
_CASTS = {"static_cast", "const_cast", "reinterpret_cast", "dynamic_cast"}
_ABSENT = {"typeid", "alignof", "asm", "__asm__", "co_await", "noexcept"}
_INTEGER = re.compile(r"(0[xX][\da-fA-F]{1,16}|0[bB][01]{1,64}|0[0-7]{0,22}|[1-9]\d{0,19})([uUlL]*)")
_REAL = re.compile(r"((?:\d+\.\d*|\.\d+)(?:[eE][+-]?\d+)?|\d+[eE][+-]?\d+)[fFlL]?")
_ESCAPE = re.compile(r"\\(x[\da-fA-F]{1,2}|[0-7]{1,3}|.)", re.DOTALL)
_ESCAPED = {
    "n": "\n",
    "t": "\t",
    "r": "\r",
    "a": "\a",
    "b": "\b",
    "f": "\f",
    "v": "\v",
    "e": "\x1b",
    "\n": "",
}


class ExpressionParser(TypeParser):
    operators = 0

    def lambda_function(self) -> syntax.Expression:
        raise self.unexpected("a value")

    def constant(self) -> syntax.Expression:
        return self._binary(_PRECEDENCE["+"])

    def case_value(self) -> syntax.Expression:
        return self._binary(1)

    def expression(self) -> syntax.Expression:
        left = self.assignment()
        while self.token.text == "," and self.peek().text != "...":
            place = self._operator().place
            left = syntax.Binary(",", left, self.assignment()).at(place)
        return left

    def _operator(self) -> Token:
        """Count the operators of one statement, since each makes its tree one level deeper."""
        self.operators += 1
        if self.operators > MAX_CHAIN:
            raise TemplateError(f"this statement has more than {MAX_CHAIN} operators", self.token.place)
        return self.advance()

    def assignment(self) -> syntax.Expression:
        left = self._binary(1)
        if self.token.text == "?":
            with self.nested():
                place = self.advance().place
                chosen = self.expression()
                self.expect(":")
                return syntax.Conditional(left, chosen, self.assignment()).at(place)
        if self.token.text in ASSIGNMENTS and self.peek().text != "...":
            with self.nested():
                sign = self.advance()
                return syntax.Binary(sign.text, left, self.assignment()).at(sign.place)
        return left

    def _binary(self, lowest: int) -> syntax.Expression:
        before = self.operators
        left = self._unary()
        while (level := _PRECEDENCE.get(self.token.text, 0)) >= lowest and self.peek().text != "...":
            sign = self._operator()
            left = syntax.Binary(sign.text, left, self._binary(level + 1)).at(sign.place)
        self.operators = before
        return left

    def _unary(self) -> syntax.Expression:
        token = self.token
        if token.text in ("-", "+", "!", "~", "*", "&", "++", "--"):
            with self.nested():
                self.advance()
                return syntax.Prefix(token.text, self._unary()).at(token.place)
        if token.text in ("delete", "throw"):
            with self.nested():
                word = self.advance().text
                if word == "throw" and self.token.text == ";":
                    return syntax.Prefix(word, syntax.Name(syntax.CAUGHT).at(token.place)).at(token.place)
                if word == "delete" and self.accept("["):
                    word += "[" + self.expect("]").text
                operand = self.assignment() if word == "throw" else self._unary()
                return syntax.Prefix(word, operand).at(token.place)
        if self.accept("sizeof"):
            if self.accept("..."):
                self.skip_brackets()
                return syntax.PackSize().at(token.place)
            with self.nested():
                is_type = self.token.text == "(" and (
                    self.starts_built_in_type(1) or (self.starts_type(1) and self.peek(2).text in ("*", "<"))
                )
                return syntax.SizeOf(self._bracketed_type() if is_type else self._unary()).at(token.place)
        if token.text == "(" and self._may_start_cast() and (target := self.attempt(self._cast)):
            with self.nested():
                return syntax.Construct(target, [self._unary()], is_cast=True).at(target.place)
        return self._postfix(self._primary())

    def _may_start_cast(self) -> bool:
        """`(name*) x` and `(name) x` can be nothing else, even if the name is unknown."""
        if self.peek().kind != "name":
            return False
        third, fourth = self.peek(2).text, self.peek(3)
        is_indirect = third in ("*", "&") and fourth.text in (")", "*")
        is_before_value = third == ")" and fourth.kind in ("name", "number") and not fourth.starts_line
        return is_indirect or is_before_value or self.starts_type(1)

    def _bracketed_type(self) -> syntax.TypeName:
        self.expect("(")
        type = self._whole_type()
        self.expect(")")
        return type

    def _whole_type(self) -> syntax.TypeName:
        type = self.decorated(self.type_name())
        if (self.token.text, self.peek().text, self.peek(2).text) == ("(", "*", ")"):
            self.function_type(type)
        return type

    def _cast(self) -> syntax.TypeName | None:
        """`(name) - x` is a subtraction, since a variable may have the name of a class."""
        is_certain = self.starts_built_in_type(1)
        type = self._bracketed_type()
        is_certain |= bool(type.pointers or type.reference) or type.name.count("::") in type.arguments
        return type if is_certain or self.token.kind != "symbol" or self.token.text == "(" else None

    def _postfix(self, node: syntax.Expression) -> syntax.Expression:
        for _ in range(MAX_NESTING):
            sign = self.token.text
            if sign == "(":
                node = syntax.Apply(node, self.arguments("(", ")")).at(node.place)
            elif sign == "[":
                # A comma in square brackets is C++'s comma operator, which yields its last operand.
                with self.nested():
                    self.advance()
                    node = syntax.Apply(node, [self.expression()], square=True).at(node.place)
                    self.expect("]")
            elif sign in (".", "->"):
                self.advance()
                is_generic = self.accept("template")
                if self.token.text == "~":
                    raise Unsupported("calling a destructor by its name is not supported", self.token.place)
                if self.token.text == "*":
                    place = self.advance().place
                    owner = syntax.Prefix("*", node).at(place) if sign == "->" else node
                    with self.nested():
                        return syntax.Binary(".*", owner, self._unary()).at(place)
                name = self.qualified(is_type=is_generic)
                node = syntax.Member(node, name, through_pointer=sign == "->").at(name.place)
            elif sign in ("++", "--"):
                node = syntax.Postfix(sign, node).at(self.advance().place)
            else:
                return node
        raise TemplateError(f"this is nested more than {MAX_NESTING} deep", self.token.place)

    def arguments(self, opening: str, closing: str) -> list[syntax.Expression]:
        items: list[syntax.Expression] = []
        with self.nested():
            self.expect(opening)
            while self.token.text != closing:
                if self.token.text == ".":
                    raise Unsupported("naming a field in a list in braces is not supported", self.token.place)
                item = self.assignment()
                items.append(syntax.Expansion(item).at(item.place) if self.accept("...") else item)
                if not self.accept(","):
                    break
            self.expect(closing)
        return items

    def _primary(self) -> syntax.Expression:
        token = self.token
        if token.kind == "number":
            return _number(self.advance()).at(token.place)
        if token.kind == "character":
            return syntax.Text(_unquoted(self.advance()), is_character=True).at(token.place)
        if token.kind == "string":
            text = ""
            while self.token.kind == "string":
                text += _unquoted(self.advance())
            return syntax.Text(text).at(token.place)
        if token.text == "(":
            with self.nested():
                self.advance()
                inner = self._bracketed()
                inner.is_bracketed = True
                self.expect(")")
                return inner
        if token.text == "{":
            return syntax.Braces(self.arguments("{", "}")).at(token.place)
        if token.text == "[":
            return self.lambda_function()
        if self.accept("new"):
            return self._new().at(token.place)
        if token.kind != "name" or token.text in KEYWORDS:
            raise self.unexpected("a value")
        return self._named()

    def _bracketed(self) -> syntax.Expression:
        """An expression, or a fold such as `all + ...` or `out << ... << all`."""
        place = self.token.place
        if self.accept("..."):
            sign = self.advance().text
            return syntax.Expansion(self._unary(), sign, from_left=True).at(place)
        first = self.expression()
        if self.peek().text != "..." or self.token.text == ")":
            return first
        sign = self.advance().text
        self.advance()
        if self.accept(sign):
            return syntax.Expansion(self._unary(), sign, from_left=True, start=first).at(place)
        return syntax.Expansion(first, sign).at(place)

    def _named(self) -> syntax.Expression:
        token = self.token
        if token.text in _ABSENT:
            raise Unsupported(f"{token.text} is not supported", token.place)
        if self.peek().kind in ("string", "character") and token.text in ("L", "u", "U", "u8"):
            raise Unsupported(f"text with the prefix {token.text} is not supported", token.place)
        if token.text in _CASTS:
            self.advance()
            self.expect("<")
            target = self._whole_type()
            self.expect(">")
            cast = syntax.Construct(target, self.arguments("(", ")"), True, token.text == "dynamic_cast")
            return cast.at(token.place)
        if self.starts_built_in_type() and self.peek().text == "(":
            return syntax.Construct(self.type_name(), self.arguments("(", ")")).at(token.place)
        is_type = self.starts_built_in_type() or last_part(token.text) in self.type_names
        name = self.qualified()
        if self.token.text == "{" and (is_type or name.arguments):
            target = syntax.TypeName(name.name, name.arguments).at(name.place)
            return syntax.Construct(target, [self._primary()]).at(token.place)
        return name

    def _new(self) -> syntax.New:
        if self.token.text == "(":
            raise Unsupported(
                "new with a place, or a type in parentheses, is not supported", self.token.place
            )
        new = syntax.New(self.decorated(self.type_name()), [])
        if self.token.text == "[":
            with self.nested():
                self.advance()
                new.count = self.expression()
                self.expect("]")
        if self.token.text == "[" or (new.count and self.token.text == "{" and self.peek().text != "}"):
            raise Unsupported("new[] with a second extent or a list is not supported", self.token.place)
        if self.token.text in ("(", "{"):
            new.arguments = self.arguments("(", ")") if self.token.text == "(" else [self._primary()]
        return new


def _number(token: Token) -> syntax.Number:
    text = token.text.replace("'", "")
    if match := _INTEGER.fullmatch(text):
        digits, suffix = match[1], match[2].lower()
        value = int(digits, 8 if digits[0] == "0" and digits.isdigit() else 0)
        may_be_unsigned = "u" in suffix or digits[0] == "0"
        size, bits = ("long", 64) if "l" in suffix or value >> (31 + may_be_unsigned) else ("int", 32)
        is_unsigned = "u" in suffix or value >> (bits - 1)
        return syntax.Number(value, f"unsigned {size}" if is_unsigned else size.replace("int", ""))
    if match := _REAL.fullmatch(text):
        return syntax.Number(float(match[1]), "float" if text[-1] in "fF" else "")
    if re.fullmatch(r"[\d.]+_\w+|0[xX][\w.]+[pP]\d*", text):
        raise Unsupported(f"a number such as {token.text[:40]} is not supported", token.place)
    raise TemplateError(f"'{token.text[:40]}' is not a number", token.place)


def _unquoted(token: Token) -> str:
    def character(match: re.Match[str]) -> str:
        code = match[1]
        if code[0] in "01234567":
            return chr(int(code, 8))
        return chr(int(code[1:], 16)) if len(code) > 1 else _ESCAPED.get(code, code)

    return _ESCAPE.sub(character, token.text[1:-1])
