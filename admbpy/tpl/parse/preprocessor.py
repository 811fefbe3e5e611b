"""The C preprocessor, on tokens, so that every token keeps its place in the user's own file."""

import operator
import sys
import time
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from pathlib import Path

from admbpy.errors import InputError
from admbpy.tpl.parse import admb_macros, syntax
from admbpy.tpl.parse.cursor import MAX_NESTING
from admbpy.tpl.parse.expressions import ExpressionParser
from admbpy.tpl.parse.lexer import Token, tokenize
from admbpy.tpl.source import BUILT_IN, Opener, Source, TemplateError, open_source

MAX_INCLUDE_DEPTH = 20
MAX_INCLUDES = 500
MAX_ADDED_TOKENS = 500_000

_PREDEFINED = """
#define __GNUC__ 12
#define __cplusplus 201703L
#define ADMB_VERSION 13.2
#define USE_ADMB_CONTRIBS 1
#define OPT_LIB 1
#define __attribute__(hints)
#define __declspec(hints)
#define alignas(bytes)
#define M_PI M_PI
#define PI M_PI
#define ADUNCONST(type, name) type& name = _##name;
"""
_SYSTEM_MACROS = {
    "win32": ("_WIN32", "_WIN64", "__MINGW32__", "__MINGW64__"),
    "darwin": ("__APPLE__", "__MACH__"),
    "linux": ("__linux", "__linux__", "__unix__"),
}
# The headers of ADMB and of C whose contents are built in, even when named in quotes.
_BUILT_IN_HEADERS = {
    *("admodel.h", "fvar.hpp", "df1b2fun.h", "adrndeff.h", "adstring.hpp", "contrib.h", "statslib.h"),
    *("qfclib.h", "ecolib.h", "df1b2fnl.h", "math.h", "time.h", "string.h", "stdio.h", "stdlib.h"),
}
# admb2r's functions are in the library. Templates use its variables too.
_ADMB2R = """
#pragma once
int i;
double missing = -99999., epsilon = 1e-6;
void open_r_file(const char* name, int digits, double code) {
  missing = code;
  open_r_file_marking(name, digits, code);
}
"""
_ARITHMETIC: dict[str, Callable[[int, int], int]] = {
    "+": operator.add,
    "-": operator.sub,
    "*": operator.mul,
    "&": operator.and_,
    "|": operator.or_,
    "<<": lambda a, b: a << (b % 64),
    ">>": lambda a, b: a >> (b % 64),
    "<": operator.lt,
    "<=": operator.le,
    ">": operator.gt,
    ">=": operator.ge,
    "^": operator.xor,
    "==": operator.eq,
    "!=": operator.ne,
    "/": lambda a, b: int(a / b),
    "%": lambda a, b: a - b * int(a / b),
    "&&": lambda a, b: bool(a and b),
    "||": lambda a, b: bool(a or b),
}


@dataclass
class _Macro:
    parameters: list[str] | None
    body: list[Token]


@dataclass
class _Condition:
    opening: Token
    live: bool
    decided: bool


def preprocess(
    tokens: list[Token], opener: Opener = open_source, folders: Sequence[Path] = ()
) -> list[Token]:
    """An included file is looked for beside the file that names it, and then in each of `folders`."""
    preprocessor = _Preprocessor(tokens[-1].place.source.path, opener, folders)
    preprocessor.run(tokenize(Source(BUILT_IN, _predefined()))[:-1])
    return [*preprocessor.run(tokens[:-1]), tokens[-1]]


def _predefined() -> str:
    now = time.localtime()
    macros = [
        f'__DATE__ "{time.asctime(now)[4:10]} {now.tm_year}"',
        f'__TIME__ "{time.strftime("%H:%M:%S", now)}"',
        *(f"{name} 1" for name in _SYSTEM_MACROS.get(sys.platform, _SYSTEM_MACROS["linux"])),
        *admb_macros.definitions(),
    ]
    return _PREDEFINED + "".join(f"#define {macro}\n" for macro in macros)


class _Preprocessor:
    def __init__(self, template: Path, opener: Opener, folders: Sequence[Path]) -> None:
        self.opener, self.folders = opener, folders
        self.macros: dict[str, _Macro] = {}
        self.open_files = [template]
        self.once_only: set[Path] = set()
        self.includes = self.added_tokens = 0

    def run(self, tokens: list[Token]) -> list[Token]:
        output: list[Token] = []
        conditions: list[_Condition] = []
        starts = [i for i, token in enumerate(tokens) if token.text == "#" and token.starts_line]
        position = 0
        for start in [*starts, len(tokens)]:
            if all(condition.live for condition in conditions):
                output += self._expand(tokens[position:start], 0)
            position = start + 1
            while position < len(tokens) and not tokens[position].starts_line:
                position += 1
            if position > start + 1:
                output += self._directive(tokens[start + 1], tokens[start + 2 : position], conditions)
        if conditions:
            raise TemplateError("this condition has no #endif", conditions[-1].opening.place)
        return output

    def _directive(self, word: Token, rest: list[Token], conditions: list[_Condition]) -> list[Token]:
        live = all(condition.live for condition in conditions)
        if word.text in ("if", "ifdef", "ifndef"):
            if len(conditions) >= MAX_NESTING:
                raise TemplateError(f"conditions nest more than {MAX_NESTING} deep", word.place)
            holds = live and self._holds(word, rest)
            conditions.append(_Condition(word, holds, holds or not live))
        elif word.text in ("elif", "else", "endif"):
            if not conditions:
                raise TemplateError(f"#{word.text} has no #if before it", word.place)
            innermost = conditions[-1]
            if word.text == "endif":
                conditions.pop()
            else:
                innermost.live = not innermost.decided and (word.text == "else" or self._holds(word, rest))
                innermost.decided |= innermost.live
        elif live:
            return self._act(word, rest)
        return []

    def _act(self, word: Token, rest: list[Token]) -> list[Token]:
        if word.text == "include":
            return self._include(word, rest)
        if word.text == "define":
            self.macros[_macro_name(word, rest)] = _definition(rest)
        elif word.text == "undef":
            self.macros.pop(_macro_name(word, rest), None)
        elif word.text == "error":
            raise TemplateError(f"#error {_spelling(rest)}", word.place)
        elif word.text == "pragma" and _spelling(rest) == "once":
            self.once_only.add(self.open_files[-1].resolve())
        elif word.text not in ("pragma", "line", "warning"):
            raise TemplateError(f"#{word.text} is not a directive; a comment starts with //", word.place)
        return []

    def _include(self, word: Token, rest: list[Token]) -> list[Token]:
        if rest and rest[0].kind == "name":
            rest = self._expand(rest, 0)
        text = _spelling(rest).rstrip("; ")
        if len(text) < 3 or text[0] + text[-1] not in ('""', "<>"):
            raise TemplateError('#include needs a file name, as "name" or <name>', word.place)
        name = Path(text[1:-1].replace("\\\\", "/").replace("\\", "/"))
        if name.name.lower() in _BUILT_IN_HEADERS or name.suffix == ".htp":  # ADMB writes the latter
            return []
        source = self._found(rest[0], name)
        if source is None:
            if text[0] == "<" and name.suffix in ("", ".h", ".hpp"):
                return []  # a system header: whatever the template uses of it is refused where it is used
            message = (
                f"the included file {text[1:-1]} is not beside the template; -I names a folder to search"
            )
            raise TemplateError(message, rest[0].place)
        path = source.path
        if path.resolve() in self.once_only:
            return []
        self.includes += 1
        if len(self.open_files) > MAX_INCLUDE_DEPTH:
            problem = "includes itself" if path in self.open_files else "is nested too deeply"
            raise TemplateError(
                f"{path.name} {problem} (the limit is {MAX_INCLUDE_DEPTH} levels)", rest[0].place
            )
        if self.includes > MAX_INCLUDES:
            raise TemplateError(f"the template includes files more than {MAX_INCLUDES} times", rest[0].place)
        tokens = tokenize(source)[:-1]
        self._count(len(tokens), rest[0])
        self.open_files.append(path)
        included = self.run(tokens)
        self.open_files.pop()
        return included

    def _found(self, asker: Token, name: Path) -> Source | None:
        if name.name.lower() == "admb2r.cpp":
            return Source(BUILT_IN, _ADMB2R)
        folders = (asker.place.source.path.parent, *self.folders)
        try:
            return next(filter(None, (self.opener(folder / name) for folder in folders)), None)
        except InputError as error:
            raise TemplateError(str(error), asker.place) from None

    def _count(self, added: int, cause: Token) -> None:
        self.added_tokens += added
        if self.added_tokens > MAX_ADDED_TOKENS:
            raise TemplateError(f"macros and includes add more than {MAX_ADDED_TOKENS:,} tokens", cause.place)

    def _holds(self, word: Token, rest: list[Token]) -> bool:
        if word.text in ("ifdef", "ifndef"):
            return (_macro_name(word, rest) in self.macros) == (word.text == "ifdef")
        resolved: list[Token] = []
        position = 0
        while position < len(rest):
            token = rest[position]
            position += 1
            if token.text == "defined":
                bracketed = position < len(rest) and rest[position].text == "("
                name = _macro_name(token, rest[position + bracketed :])
                token = token.marker("number", str(int(name in self.macros)))
                position += 3 if bracketed else 1
            elif token.text == "__has_include":
                end = next((k for k in range(position, len(rest)) if rest[k].text == ")"), len(rest))
                text = _spelling(rest[position + 1 : end])
                is_there = (text[:1] == "<" and "/" not in text) or self._found(word, Path(text[1:-1]))
                token, position = token.marker("number", str(int(bool(is_there)))), end + 1
            resolved.append(token)
        parser = ExpressionParser([*self._expand(resolved, 0), word.marker("end", "")])
        return bool(_constant(parser.expression()))

    def _expand(self, tokens: list[Token], depth: int) -> list[Token]:
        output: list[Token] = []
        waiting = tokens[::-1]
        while waiting:
            token = waiting.pop()
            macro = self.macros.get(token.text) if token.kind == "name" else None
            if macro is None or token.text in token.expanded_from:
                output.append(token)
            elif macro.parameters is None:
                waiting += self._substitute(token, macro, {}, depth)[::-1]
            elif waiting and waiting[-1].text == "(":
                arguments = _arguments(token, macro.parameters, waiting)
                waiting += self._substitute(token, macro, arguments, depth)[::-1]
            else:
                output.append(token)
        return output

    def _substitute(
        self, call: Token, macro: _Macro, arguments: dict[str, list[Token]], depth: int
    ) -> list[Token]:
        hidden = call.expanded_from | {call.text}
        if max(depth, len(hidden)) > MAX_NESTING:
            raise TemplateError(f"macros nest more than {MAX_NESTING} deep", call.place)
        result: list[Token] = []
        texts = ["", *(token.text for token in macro.body), ""]
        for token, before, after in zip(macro.body, texts, texts[2:], strict=False):
            if token.text == "##" or (token.text == "#" and after in arguments):
                continue
            if token.text not in arguments:
                piece = [Token(token.kind, token.text, call.place, spaced=token.spaced)]
            elif before == "#":
                escaped = _spelling(arguments[token.text]).replace("\\", "\\\\").replace('"', '\\"')
                piece = [call.marker("string", f'"{escaped}"')]
                self._count(len(escaped) // 8, call)
            elif "##" in (before, after):
                piece = arguments[token.text]
            else:
                piece = self._expand(arguments[token.text], depth + 1)
            self._count(len(piece) + 1, call)
            if before == "##" and result and piece and piece[0].text and result[-1].text != ",":
                pasted = tokenize(Source(call.place.source.path, result.pop().text + piece[0].text))[:-1]
                self._count(sum(len(part.text) for part in pasted) // 8, call)
                piece = [*(replace(part, place=call.place, starts_line=False) for part in pasted), *piece[1:]]
            result += piece
        result = [
            Token(t.kind, t.text, t.place, spaced=t.spaced, expanded_from=t.expanded_from | hidden)
            if t.expanded_from
            else Token(t.kind, t.text, t.place, spaced=t.spaced, expanded_from=hidden)
            for t in result
        ]
        if result:
            result[0].above, result[0].spaced, result[-1].beside = call.above, call.spaced, call.beside
            result[0].starts_line = call.starts_line
        return result


def _spelling(tokens: list[Token]) -> str:
    return "".join(" " * token.spaced + token.text for token in tokens).strip()


def _macro_name(word: Token, rest: list[Token]) -> str:
    if not rest or rest[0].kind != "name":
        raise TemplateError(f"'{word.text}' needs the name of a macro", word.place)
    return rest[0].text


def _definition(tokens: list[Token]) -> _Macro:
    if len(tokens) < 2 or tokens[1].text != "(" or tokens[1].spaced:
        return _Macro(None, tokens[1:])
    closing = next((i for i, token in enumerate(tokens) if token.text == ")"), None)
    if closing is None:
        raise TemplateError("this parenthesis is never closed", tokens[1].place)
    names = [token.text.replace("...", "__VA_ARGS__") for token in tokens[2:closing] if token.text != ","]
    return _Macro(names, tokens[closing + 1 :])


def _arguments(call: Token, names: list[str], waiting: list[Token]) -> dict[str, list[Token]]:
    waiting.pop()
    is_variadic = names[-1:] == ["__VA_ARGS__"]
    arguments: list[list[Token]] = [[]]
    depth = 0
    while True:
        if not waiting or waiting[-1].kind == "section":
            raise TemplateError(f"the arguments of the macro {call.text} are never closed", call.place)
        token = waiting.pop()
        depth += {"(": 1, ")": -1}.get(token.text, 0)
        if depth < 0:
            break
        if token.text == "," and depth == 0 and not (is_variadic and len(arguments) == len(names)):
            arguments.append([])
        else:
            arguments[-1].append(token)
    if is_variadic and len(arguments) == len(names) - 1:
        arguments.append([])
    if len(arguments) != len(names) and (names or arguments != [[]]):
        raise TemplateError(
            f"the macro {call.text} takes {len(names)} argument(s), not {len(arguments)}", call.place
        )
    return dict(zip(names, arguments, strict=False))


def _constant(node: syntax.Expression) -> int:
    match node:
        case syntax.Number(value=int(value)):
            return value
        case syntax.Name(name=name):
            return int(name == "true")
        case syntax.Prefix(operator="!" | "-" | "+" | "~" as sign, operand=operand):
            value = _constant(operand)
            return {"!": int(not value), "-": -value, "+": value, "~": ~value}[sign]
        case syntax.Conditional(condition=condition, chosen=chosen, other=other):
            return _constant(chosen if _constant(condition) else other)
        case syntax.Binary(operator=sign, left=left, right=right) if sign in _ARITHMETIC:
            try:
                return int(_ARITHMETIC[sign](_constant(left), _constant(right)))
            except ArithmeticError:
                raise TemplateError("division by zero in #if", node.place) from None
    raise TemplateError("#if takes whole numbers, macros and defined(NAME)", node.place)
