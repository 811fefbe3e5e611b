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
# Those that may stand without `std::`. With it, any name before `<` is tried as a template.
_STANDARD_TEMPLATES = {
    *("vector", "array", "list", "deque", "queue", "stack", "priority_queue", "pair", "tuple", "optional"),
    *("map", "set", "multimap", "multiset", "unordered_map", "unordered_set", "initializer_list"),
    *("unique_ptr", "shared_ptr", "weak_ptr", "make_pair", "make_unique", "make_shared", "get", "forward"),
    *("function", "less", "greater", "plus", "minus", "multiplies", "max", "min", "numeric_limits"),
    *("ostream_iterator", "istream_iterator", "reverse_iterator", "duration", "duration_cast", "is_same"),
    *("normal_distribution", "lognormal_distribution", "uniform_real_distribution", "conditional"),
    *("uniform_int_distribution", "dynamic_pointer_cast", "static_pointer_cast"),
    *("complex", "valarray", "bitset", "variant", "future"),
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
        self.type_names = {"model_data", "model_parameters"}
        self.template_names = set(_STANDARD_TEMPLATES)
        self.array_aliases: dict[str, syntax.Variable] = {}  # their extents pass to what they declare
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
        is_generic = self.peek(ahead + 1).text == "<" and self._is_template(token.text)
        return self.starts_built_in_type(ahead) or (
            token.kind == "name" and (name in self.type_names or is_generic)
        )

    def _is_template(self, name: str) -> bool:
        return last_part(name) in self.template_names or name.startswith("std::")

    def _holds_one_type(self) -> bool:
        return self.peek(2).text == ">" and self.starts_built_in_type(1)

    def qualified(self, is_type: bool = False) -> syntax.Name:
        """A name such as `x`, `space::Curve<double>::at` or `operator+`."""
        first = self.name()
        name = syntax.Name(first.text).at(first.place)
        while self.token.text == "<" and (is_type or self._is_template(name.name) or self._holds_one_type()):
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
        is_named = self.token.kind == "name" and self.peek().text in (",", ">", ">>", "<", "*", "&", "...")
        if not (self.starts_type() or is_named) or self.token.text in ("true", "false"):
            return self.constant()
        type = self.decorated(self.type_name())
        if self.token.text == "(":
            self.function_type(type)
        if self.token.text == "[":  # no such type is known, so it will be refused by this name
            self.skip_brackets()
            type.name += "[]"
        return (
            syntax.Expansion(replace(type, is_pack=False).at(type.place)).at(type.place)
            if type.is_pack
            else type
        )

    def function_type(self, result: syntax.TypeName) -> None:
        """Read the parameters that make `result` the type of a function."""
        if self.peek().text == "*" and self.peek(2).text == ")":
            self.skip_brackets()
        result.signature = self.parameters()
        self.accept("const")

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
        words = set(specifiers | self.specifiers())
        type = syntax.TypeName("").at(self.token.place)
        while self.token.kind == "name":
            word = self.token.text
            if word in SPECIFIERS or word in _SIZES or (word in CLASS_KEYS and not type.name):
                words.add(self.advance().text)
            elif type.name or (words & _SIZES and word not in ("int", "double", "char")):
                break
            elif self.accept("decltype"):
                self.expect("(")
                type.name, type.like = ("auto", None) if self.accept("auto") else (word, self.expression())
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
        result.is_pack = self.accept("...")
        if self.peek().text == "::" and self.peek(2).text == "*":
            raise Unsupported("a pointer to a field of a class is not supported", self.token.place)
        return result

    def type_parameters(self) -> list[syntax.TypeParameter]:
        """What follows the word `template`."""
        self.expect("<")
        parameters: list[syntax.TypeParameter] = []
        while self.token.text not in (">", ">>") and (not parameters or self.accept(",")):
            if self.token.text == "template":
                raise Unsupported(
                    "a template as a parameter of a template is not supported", self.token.place
                )
            is_type = self.token.text in ("class", "typename") and "::" not in self.peek().text
            if is_type and self.peek(2).text != "<":
                self.advance()
                is_pack = self.accept("...")
            elif (type := self.decorated(self.type_name())).arguments or type.is_pack:
                raise Unsupported(
                    f"a template parameter of the type {type.name} is not supported", type.place
                )
            else:
                is_pack = False
            name = self.name().text if self.token.kind == "name" else ""
            if is_type:
                self.type_names.add(name)
            default = self.type_argument() if self.accept("=") else None
            parameters.append(syntax.TypeParameter(name, default, is_pack))
        if not (self.accept(">") or self.accept(">>")):
            raise TemplateError("this list of template parameters has no closing >", self.token.place)
        return parameters
