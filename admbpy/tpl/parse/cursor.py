"""A position in the tokens, from which the parsers read."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import replace
from typing import TypeVar

from admbpy.tpl.parse.lexer import Token
from admbpy.tpl.source import TemplateError

MAX_NESTING = 60

KEYWORDS = {
    *("if", "else", "for", "while", "do", "switch", "case", "default", "break", "continue", "return"),
    *("new", "delete", "goto", "throw"),
}
_NEVER_SCOPES = {*KEYWORDS, "const", "public", "private", "protected", "using", "class", "struct"}
_WORD_OPERATORS = {
    "and": "&&",
    "or": "||",
    "not": "!",
    "not_eq": "!=",
    "xor": "^",
    "bitand": "&",
    "bitor": "|",
    "compl": "~",
}

_Parsed = TypeVar("_Parsed")


class Cursor:
    """It gathers the comments that it passes: `comments` stood above a token, and `notes` beside one."""

    def __init__(self, tokens: list[Token]) -> None:
        self.tokens = _normalised(tokens)
        self.position = self.depth = 0
        self.token = self.tokens[0]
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

    def name(self) -> Token:
        if self.token.kind != "name" or self.token.text in KEYWORDS:
            raise self.unexpected("a name")
        return self.advance()

    def in_section(self) -> bool:
        return self.token.kind not in ("section", "end")

    def skip_brackets(self) -> None:
        """Pass the opening bracket in hand, and all up to the one that closes it."""
        opening, depth = self.advance(), 1
        while depth:
            if not self.in_section():
                raise TemplateError("this bracket is never closed", opening.place)
            text = self.advance().text
            depth += (text in ("(", "{", "[")) - (text in (")", "}", "]"))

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

    def attempt(self, parse: Callable[[], _Parsed], keep: bool = True) -> _Parsed | None:
        """What `parse` gives, or None if it fails. Unless it gives something to `keep`, nothing is consumed."""
        position, comments, notes = self.position, self.comments[:], self.notes[:]
        try:
            result = parse()
        except TemplateError:
            result = None
        if result is None or not keep:
            self.position, self.token = position, self.tokens[position]
            self.comments, self.notes = comments, notes
        return result


def _normalised(tokens: list[Token]) -> list[Token]:
    """Join `a::b` into one name, and move loose comments to the next token."""
    result: list[Token] = []
    loose: tuple[str, ...] = ()
    for token in tokens:
        if token.kind == "comment":
            loose += token.above
            continue
        if loose:
            token.above, loose = loose + token.above, ()
        if token.text == "template" and result and result[-1].text == "::":
            continue  # it only tells a compiler what follows
        if token.kind == "name" and len(result) > 1 and result[-1].text == "~" and result[-2].text == "::":
            token = replace(token, text=result.pop().text + token.text)
        if token.kind == "name" and result and result[-1].text == "::":
            first = result.pop()
            if result and result[-1].kind == "name" and result[-1].text not in _NEVER_SCOPES:
                first = result.pop()
            length = max(token.place.offset + token.place.length - first.place.offset, 1)
            text = f"{first.text.removesuffix('::')}::{token.text}"
            token = replace(first, kind="name", text=text, place=first.place._replace(length=length))
        elif token.text in _WORD_OPERATORS:
            token = replace(token, kind="symbol", text=_WORD_OPERATORS[token.text])
        result.append(token)
    return result
