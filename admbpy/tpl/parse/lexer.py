"""Template text to tokens. Comments ride on the tokens next to them."""

import re
from dataclasses import dataclass, replace

from admbpy.tpl.source import Place, Source, TemplateError

_TOKEN = re.compile(
    r"""(?:[^\S\n]|\\[ \t]*\n|[\ufeff\u200b])*(?:
      (?P<newline>\n|\Z)
    | (?P<comment>//[^\n]*|/\*.*?(?:\*/|\Z))
    | (?P<raw>R"(?P<fence>\w{0,16})\(.*?\)(?P=fence)")
    | (?P<name>[A-Za-z_]\w*|[3-7][di]array\b)
    | (?P<number>\.?\d(?:[eE][+-]|'\d{3}(?!')|[\w.])*)
    | (?P<string>"(?:[^"\\\n]|\\.)*+")
    | (?P<character>'(?:[^'\\\n]|\\.){1,4}')
    | (?P<symbol><<=|>>=|\.\.\.|::|->|\+\+|--|<<|>>|&&|\|\||\#\#|[-+*/%&|^<>=!]=|[-+*/%&|^<>=!~?:;,.(){}\[\]\#])
    | (?P<stray>.)
    )""",
    re.VERBOSE | re.DOTALL | re.ASCII,
)


@dataclass(slots=True)
class Token:
    """`kind` is a group of the pattern above, or a mark that `layout` adds: section, declare, class, end."""

    kind: str
    text: str
    place: Place
    starts_line: bool = False
    spaced: bool = False
    above: tuple[str, ...] = ()
    beside: str = ""
    after_backslash: bool = False  # the line before ends in a // comment with a final backslash
    expanded_from: frozenset[str] = frozenset()

    def marker(self, kind: str, text: str) -> "Token":
        return replace(self, kind=kind, text=text, above=(), beside="", starts_line=False)


def tokenize(source: Source) -> list[Token]:
    """The last token has the kind `end`."""
    tokens: list[Token] = []
    above: list[str] = []
    starts_line, previous_end, continued_at = True, -1, -1
    # Word processors and web pages leave no-break spaces in pasted code.
    text = source.text.replace("\xa0", " ")
    for match in _TOKEN.finditer(text):
        kind = match.lastgroup or ""
        if kind == "newline":
            starts_line = True
            continue
        word, start = match[kind], match.start(kind)
        place = Place(source, start, len(word))
        if kind == "comment":
            lines = _comment_lines(word, place)
            if starts_line or len(lines) != 1:
                above += lines
            else:
                tokens[-1].beside = f"{tokens[-1].beside} {lines[0].strip()}".strip()
            if word.rstrip().endswith("\\") and word[1] == "/" and start and text[start - 1] != "\n":
                continued_at = match.end() + 1
            starts_line = starts_line or ("\n" in word and not _in_directive(tokens))
            continue
        if kind == "raw":
            inside = word[len(match["fence"]) + 3 : -len(match["fence"]) - 2]
            kind, word = "string", '"' + inside.replace("\\", "\\\\") + '"'
        token = Token(kind, word, place, starts_line, start != previous_end)
        token.after_backslash = match.start() == continued_at
        if above:
            token.above, above = tuple(above), []
        tokens.append(token)
        starts_line, previous_end = False, match.end()
    end = Place(source, len(text.rstrip()), 1)
    return [*tokens, Token("end", "", end, True, above=tuple(above))]


def _in_directive(tokens: list[Token]) -> bool:
    return next((token.text == "#" for token in reversed(tokens) if token.starts_line), False)


def _comment_lines(comment: str, place: Place) -> list[str]:
    if comment[1] == "/":
        return [comment[2:].rstrip()]
    if len(comment) < 4 or not comment.endswith("*/"):
        raise TemplateError("this comment has no closing */", place._replace(length=2))
    return [f" {line.strip()}" for line in comment[2:-2].strip("*").strip().split("\n")]


def lines_of(tokens: list[Token]) -> list[list[Token]]:
    lines: list[list[Token]] = []
    for token in tokens:
        if token.starts_line or not lines:
            lines.append([])
        lines[-1].append(token)
    return lines
