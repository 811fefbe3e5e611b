"""Types, and names with template arguments."""

from dataclasses import replace

from admbpy.tpl.datatypes import TYPES
from admbpy.tpl.parse import syntax
from admbpy.tpl.parse.cursor import Cursor
from admbpy.tpl.parse.lexer import Token
from admbpy.tpl.source import TemplateError, Unsupported

SPECIFIERS = {
    *("const", "_CONST", "BOR_CONST", "constexpr", "static", "extern", "inline", "register", "volatile"),
    *("typename", "virtual", "explicit", "friend", "mutable", "thread_local"),
}
CLASS_KEYS = {"class", "struct", "union", "enum"}
_SIZES = {"long", "short", "unsigned", "signed"}
_TYPE_WORDS = SPECIFIERS | CLASS_KEYS | _SIZES | {"auto", "decltype"}
_STANDARD_TEMPLATES = {
    *("vector", "map", "set", "list", "deque", "pair", "tuple", "array", "function", "complex", "valarray"),
    *("unordered_map", "unordered_set", "multimap", "queue", "stack", "unique_ptr", "shared_ptr", "future"),
    *("numeric_limits", "make_pair", "make_unique", "make_shared", "greater", "less", "max", "min"),
    "duration_cast",
}


def last_part(name: str) -> str:
    return name.rpartition("::")[2]


class TypeParser(Cursor):
    """C++ cannot be parsed without knowing which names are types or templates.

    The parser notes them as they are declared, without their scopes, and asks only where the tokens alone
    leave doubt. `name(x)` is the same tree whatever the name is, so a variable may share its name with a class.
    """

    def __init__(self, tokens: list[Token]) -> None:
        super().__init__(tokens)
        self.type_names: set[str] = set()
        self.template_names = set(_STANDARD_TEMPLATES)
        self._half_closed = -1  # the position of a `>>` whose first half has been read
        self._comparisons: set[int] = set()  # of each `<` that opens no arguments, so that it is tried once

    def constant(self) -> syntax.Expression:
        """An expression that ends at `>`."""
        raise NotImplementedError

    def expression(self) -> syntax.Expression:
        raise NotImplementedError

    def parameters(self) -> list[syntax.Variable]:
        raise NotImplementedError

    def starts_built_in_type(self, ahead: int = 0) -> bool:
        token = self.peek(ahead)
        return token.kind == "name" and (
            token.text in _TYPE_WORDS or token.text.removeprefix("std::") in TYPES
        )

    def starts_type(self, ahead: int = 0) -> bool:
        token = self.peek(ahead)
        name = last_part(token.text)
        is_generic = name in self.template_names and self.peek(ahead + 1).text == "<"
        return self.starts_built_in_type(ahead) or (
            token.kind == "name" and (name in self.type_names or is_generic)
        )

    def qualified(self, is_type: bool = False) -> syntax.Name:
        """A name such as `x`, `space::Curve<double>::at` or `operator+`."""
        first = self.name()
        name = syntax.Name(first.text).at(first.place)
        while self.token.text == "<" and (is_type or last_part(name.name) in self.template_names):
            is_sign = last_part(name.name) == "operator" or self.position in self._comparisons
            if is_sign or (given := self.attempt(self._type_arguments)) is None:
                self._comparisons.add(self.position)
                break
            name.arguments[name.name.count("::")] = given
            if not self.token.text.startswith("::") or self._half_closed == self.position:
                break
            name.name += self.name().text
        if last_part(name.name) == "operator" and self.token.kind == "symbol":
            sign = self.advance().text
            name.name += sign + (self.advance().text if sign in ("(", "[") else "")
        return name

    def _type_arguments(self) -> list[syntax.TypeArgument]:
        self._half_closed = -1
        self.expect("<")
        given: list[syntax.TypeArgument] = []
        with self.nested():
            while self.token.text not in (">", ">>") and (not given or self.accept(",")):
                given.append(self.type_argument())
        if self.token.text == ">>" and self._half_closed != self.position:
            self._half_closed = self.position
        elif not self.accept(">>"):
            self.expect(">")
        return given

    def type_argument(self) -> syntax.TypeArgument:
        is_named = self.token.kind == "name" and self.peek().text in (",", ">", ">>", "<", "*", "&")
        if not (self.starts_type() or is_named) or self.token.text in ("true", "false"):
            return self.constant()
        type = self.decorated(self.type_name())
        if self.token.text == "(":
            type.signature = self.parameters()
        return type

    def specifiers(self) -> frozenset[str]:
        words = set()
        while self.token.text in SPECIFIERS or self.token.text == self.peek().text == "[":
            if self.token.text == "[":  # an attribute, such as [[nodiscard]]
                self.skip_brackets()
            else:
                words.add(self.advance().text)
        return frozenset(words)

    def type_name(self, specifiers: frozenset[str] = frozenset()) -> syntax.TypeName:
        """The words of a type, without the `*` and `&` that belong to each variable."""
        words = set(specifiers)
        type = syntax.TypeName("").at(self.token.place)
        while self.token.kind == "name":
            word = self.token.text
            if word in SPECIFIERS or word in _SIZES or (word in CLASS_KEYS and not type.name):
                words.add(self.advance().text)
            elif type.name or (words & _SIZES and word not in ("int", "double", "char")):
                break
            elif self.accept("decltype"):
                self.expect("(")
                type.name, type.like = word, self.expression()
                self.expect(")")
            else:
                name = self.qualified(is_type=True)
                type = syntax.TypeName(name.name, name.arguments).at(name.place)
        if not type.name and not words & _SIZES:
            raise self.unexpected("a type")
        if type.name in ("", "int"):
            size = next((size for size in ("long", "short") if size in words), "int")
            type.name = f"unsigned {size}" if "unsigned" in words else size
        type.specifiers = frozenset(words)
        return type

    def decorated(self, base: syntax.TypeName) -> syntax.TypeName:
        result = replace(base).at(base.place)
        while self.token.text in ("*", "&", "&&", "const", "__restrict", "__restrict__"):
            sign = self.advance().text
            result.pointers += sign == "*"
            result.reference |= sign[0] == "&"
            result.specifiers |= {sign} & {"&&"}
        if self.token.text == "...":
            raise Unsupported("a variable number of arguments is not supported", self.token.place)
        if self.peek().text == "::" and self.peek(2).text == "*":
            raise Unsupported("pointers to members are not supported", self.token.place)
        return result

    def type_parameters(self) -> list[syntax.TypeParameter]:
        """What follows the word `template`."""
        self.expect("<")
        parameters: list[syntax.TypeParameter] = []
        while self.token.text not in (">", ">>") and (not parameters or self.accept(",")):
            if "..." in (self.peek().text, self.peek(2).text) or self.token.text == "template":
                raise Unsupported("this kind of template parameter is not supported", self.token.place)
            is_type = self.accept("class") or self.accept("typename")
            if not is_type:
                self.type_name()
            name = self.name().text if self.token.kind == "name" else ""
            if is_type:
                self.type_names.add(name)
            parameters.append(syntax.TypeParameter(name, self.type_argument() if self.accept("=") else None))
        if not (self.accept(">") or self.accept(">>")):
            raise TemplateError("this list of template parameters has no closing >", self.token.place)
        return parameters
