"""C++ expressions and type names, by precedence climbing."""

import re
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import replace

from admbpy.tpl.datatypes import TYPES
from admbpy.tpl.parse import syntax
from admbpy.tpl.parse.lexer import Token
from admbpy.tpl.source import TemplateError, Unsupported

MAX_NESTING = 60
MAX_CHAIN = 500

ASSIGNMENTS = {"=", "+=", "-=", "*=", "/=", "%=", "&=", "|=", "^=", "<<=", ">>="}
_LEVELS = ("||", "&&", "|", "^", "&", "== !=", "< <= > >=", "<< >>", "+ -", "* / %")
_PRECEDENCE = {sign: level for level, signs in enumerate(_LEVELS, start=1) for sign in signs.split()}
_WORD_OPERATORS = {"and": "&&", "or": "||", "not": "!", "not_eq": "!=", "xor": "^"}
_SIZES = {"long", "short", "unsigned", "signed"}
QUALIFIERS = {
    "const",
    "_CONST",
    "BOR_CONST",
    "constexpr",
    "static",
    "extern",
    "inline",
    "register",
    "volatile",
    "typename",
}
_CASTS = {"static_cast", "const_cast", "reinterpret_cast", "dynamic_cast"}
_KEYWORDS = {"if", "else", "for", "while", "do", "switch", "case", "default", "break", "continue", "return"}
_INTEGER = re.compile(r"(0[xX][\da-fA-F]{1,16}|0[0-7]{0,22}|[1-9]\d{0,19})[uUlL]*")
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


class ExpressionParser:
    def __init__(self, tokens: list[Token]) -> None:
        self.tokens = _normalised(tokens)
        self.position = 0
        self.token = self.tokens[0]
        self.depth = self.operators = 0
        self.type_names = {*TYPES, "auto"}
        self.aliases: dict[str, syntax.TypeName] = {}
        self.comments: list[str] = []
        self.notes: list[str] = []

    def advance(self) -> Token:
        token = self.token
        if token.above:
            self.comments += token.above
        if token.beside:
            self.notes.append(token.beside)
        if token.kind != "end":
            self.position += 1
            self.token = self.tokens[self.position]
        return token

    def peek(self, ahead: int = 1) -> Token:
        return self.tokens[min(self.position + ahead, len(self.tokens) - 1)]

    def accept(self, text: str) -> bool:
        found = self.token.text == text
        if found:
            self.advance()
        return found

    def expect(self, text: str) -> Token:
        if self.token.text != text:
            raise self.unexpected(f"'{text}'")
        return self.advance()

    def unexpected(self, wanted: str) -> TemplateError:
        token, previous = self.token, self.tokens[max(self.position - 1, 0)].place
        if token.kind == "stray":
            problem = "this quotation mark is never closed" if token.text in "\"'" else None
            return TemplateError(problem or f"the character {token.text!a} cannot stand here", token.place)
        found = "the end" if token.kind == "end" else f"'{token.text[:40]}'"
        # What is missing at the end of a line is shown there, and not on the next line.
        after_previous = previous._replace(offset=previous.offset + previous.length, length=1)
        is_missing = token.starts_line and self.position and (wanted[0] == "'" or token.kind == "section")
        return TemplateError(
            f"expected {wanted} before {found}", after_previous if is_missing else token.place
        )

    @contextmanager
    def nested(self) -> Iterator[None]:
        if self.depth >= MAX_NESTING:
            raise TemplateError(f"this is nested more than {MAX_NESTING} deep", self.token.place)
        self.depth += 1
        try:
            yield
        finally:
            self.depth -= 1

    def name(self) -> Token:
        if self.token.kind != "name" or self.token.text in _KEYWORDS:
            raise self.unexpected("a name")
        return self.advance()

    def starts_type(self, ahead: int = 0) -> bool:
        token = self.peek(ahead)
        known = token.text in self.type_names or token.text in QUALIFIERS or token.text in _SIZES
        return known and token.kind == "name"

    def type_name(self) -> syntax.TypeName:
        """The words of a type, without the `*` and `&` that belong to each variable."""
        words: set[str] = set()
        name, place = "", self.token.place
        while self.token.kind == "name":
            if self.token.text in QUALIFIERS or self.token.text in _SIZES or self.token.text == "struct":
                words.add(self.advance().text)
            elif not name and (not words & _SIZES or self.token.text in ("int", "double", "char")):
                place = self.token.place
                name = self.name().text + self._type_arguments()
            else:
                break
        if not name and not words & _SIZES:
            raise self.unexpected("a type")
        if name == "stat":
            name = "struct stat"
        if name in ("", "int"):
            name = "long" if "long" in words else "int"
        named = self.aliases.get(name) or syntax.TypeName(name)
        constant = bool(words & {"const", "_CONST", "constexpr"})
        return replace(named, constant=constant, static="static" in words).at(place)

    def _type_arguments(self) -> str:
        text, depth = "", 0
        while (depth > 0 or self.token.text == "<") and self.token.text not in (";", ""):
            depth += {"<": 1, ">": -1, ">>": -2}.get(self.token.text, 0)
            text += self.advance().text
        return text

    def decorated(self, base: syntax.TypeName) -> syntax.TypeName:
        result = replace(base).at(base.place)
        while self.token.text in ("*", "&", "&&", "const"):
            sign = self.advance().text
            result.pointers += sign == "*"
            result.reference |= sign[0] == "&"
        return result

    def expression(self) -> syntax.Expression:
        left = self.assignment()
        while self.token.text == ",":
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
        if self.token.text in ASSIGNMENTS:
            with self.nested():
                sign = self.advance()
                return syntax.Binary(sign.text, left, self.assignment()).at(sign.place)
        return left

    def _binary(self, lowest: int) -> syntax.Expression:
        before = self.operators
        left = self._unary()
        while (level := _PRECEDENCE.get(self.token.text, 0)) >= lowest:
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
        if token.text == "(" and self._is_cast():
            with self.nested():
                self.advance()
                target = self.decorated(self.type_name())
                self.expect(")")
                return syntax.Construct(target, [self._unary()]).at(target.place)
        return self._postfix(self._primary())

    def _is_cast(self) -> bool:
        ahead = 1
        while self.starts_type(ahead) or (ahead > 1 and self.peek(ahead).text in ("*", "&")):
            ahead += 1
        return ahead > 1 and self.peek(ahead).text == ")"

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
                name = self.name()
                node = syntax.Member(node, name.text).at(name.place)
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
                items.append(self.assignment())
                if not self.accept(","):
                    break
            self.expect(closing)
        return items

    def _primary(self) -> syntax.Expression:
        token = self.token
        if token.kind == "number":
            return syntax.Number(_number(self.advance())).at(token.place)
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
                inner = self.expression()
                self.expect(")")
                return inner
        if token.text == "{":
            return syntax.Braces(self.arguments("{", "}")).at(token.place)
        if token.text == "[":
            raise Unsupported("lambda functions are not supported", token.place)
        if token.kind != "name" or token.text in _KEYWORDS:
            raise self.unexpected("a value")
        return self._named()

    def _named(self) -> syntax.Expression:
        token = self.token
        if token.text == "sizeof":
            raise Unsupported("sizeof is not supported", token.place)
        if token.text in _CASTS:
            self.advance()
            self.expect("<")
            target = self.decorated(self.type_name())
            self.expect(">")
        elif self.accept("new"):
            target = self.type_name()
            target.pointers = 1
            if self.token.text == "[":
                raise Unsupported("new[] is not supported; use an ADMB array", token.place)
            if self.token.text != "(":
                return syntax.Construct(target, []).at(token.place)
        elif self.starts_type() and self.peek().text == "(":
            target = self.type_name()
        else:
            return syntax.Name(self.advance().text).at(token.place)
        return syntax.Construct(target, self.arguments("(", ")")).at(token.place)


def _normalised(tokens: list[Token]) -> list[Token]:
    """Join `a::b` into one name without `std::`, and move loose comments to the next token."""
    result: list[Token] = []
    loose: tuple[str, ...] = ()
    for token in tokens:
        if token.kind == "comment":
            loose += token.above
            continue
        if loose:
            token.above, loose = loose + token.above, ()
        if token.kind == "name" and result and result[-1].text == "::":
            result.pop()
            if result and result[-1].kind == "name" and result[-1].text not in _KEYWORDS:
                scope = result.pop()
                text = f"{scope.text}::{token.text}".removeprefix("std::")
                length = max(token.place.offset + token.place.length - scope.place.offset, 1)
                token = replace(scope, text=text, place=scope.place._replace(length=length))
            else:
                token = replace(token, text=f"::{token.text}")
        elif token.text in _WORD_OPERATORS:
            token = replace(token, kind="symbol", text=_WORD_OPERATORS[token.text])
        result.append(token)
    return result


def _number(token: Token) -> int | float:
    if match := _INTEGER.fullmatch(token.text):
        digits = match[1]
        return int(digits, 16 if digits[:2] in ("0x", "0X") else 8 if digits[0] == "0" else 10)
    if match := _REAL.fullmatch(token.text):
        return float(match[1])
    raise TemplateError(f"'{token.text[:40]}' is not a number", token.place)


def _unquoted(token: Token) -> str:
    def character(match: re.Match[str]) -> str:
        code = match[1]
        if code[0] in "01234567":
            return chr(int(code, 8))
        return chr(int(code[1:], 16)) if len(code) > 1 else _ESCAPED.get(code, code)

    return _ESCAPE.sub(character, token.text[1:-1])
