"""The line-by-line part of the language: section headings, `!!` lines, LOCAL_CALCS and declarations.

What comes out is one stream of tokens in the order in which ADMB hands them to the C++ compiler, with a mark
before each heading and declaration, so that no later stage need look at lines.
"""

from collections.abc import Iterator

from admbpy.tpl.parse.lexer import Token, lines_of
from admbpy.tpl.source import TemplateError, warn

FUNCTION_HEADINGS = {
    "FUNCTION",
    "SEPARABLE_FUNCTION",
    "NESTED_FUNCTION",
    "NORMAL_PRIOR_FUNCTION",
    "QUADPRIOR_FUNCTION",
    "QUADRATIC_PENALTY_FUNCTION",
}
_SECTIONS = {
    f"{name}_SECTION"
    for name in (
        *("DATA", "INITIALIZATION", "PARAMETER", "PRELIMINARY_CALCS", "BETWEEN_PHASES", "PROCEDURE"),
        *("PRIORS", "LIKELIHOOD", "REPORT", "FINAL", "RUNTIME", "GLOBALS", "TOP_OF_MAIN"),
    )
}
_OTHER_SPELLINGS = {
    "PRELIMINARY_CALCULATIONS_SECTION": "PRELIMINARY_CALCS_SECTION",
    "PRIOR_SECTION": "PRIORS_SECTION",
    "LIKELIHOODS_SECTION": "LIKELIHOOD_SECTION",
}
_DECLARING = {"DATA_SECTION", "PARAMETER_SECTION"}
_OPEN_CALCS = {"LOCAL_CALCS", "LOC_CALCS", "LOCAL_CALCULATIONS", "LOC_CALCULATIONS"}
_CLOSE_CALCS = {"END_CALCS", "END_CALCULATIONS"}


def arrange(tokens: list[Token]) -> list[Token]:
    first: list[Token] = []
    middle: list[Token] = []
    last: list[Token] = []
    for heading, lines in _sections(tokens[:-1]):
        body = _declaring(lines) if heading.text in _DECLARING else _code(lines)
        part = {"GLOBALS_SECTION": first, "TOP_OF_MAIN_SECTION": last}.get(heading.text, middle)
        part += [heading, *body]
    return [*first, *middle, *last, tokens[-1]]


def _sections(tokens: list[Token]) -> list[tuple[Token, list[list[Token]]]]:
    sections: list[tuple[Token, list[list[Token]]]] = []
    for line in lines_of(tokens):
        head = line[0]
        word = _OTHER_SPELLINGS.get(head.text, head.text)
        if word in _SECTIONS or word in FUNCTION_HEADINGS:
            head.kind, head.text = "section", word
            sections.append((head, [line[1:]] if line[1:] else []))
        elif word.endswith("_SECTION") and word.isupper() and len(line) == 1:
            raise TemplateError(f"{word} is not a section that admbpy knows", head.place)
        elif not sections:
            raise TemplateError("a template starts with a section heading, such as DATA_SECTION", head.place)
        else:
            sections[-1][1].append(line)
    return sections


def _code(lines: list[list[Token]]) -> Iterator[Token]:
    for line in lines:
        if line[0].text == "FUNCTION_DECLARATION":
            continue  # a prototype for the C++ compiler; the definition says it all again
        if line[0].after_backslash:
            warn("this line is part of the comment above it, which ends in a backslash", line[0].place)
        else:
            yield from line


def _declaring(lines: list[list[Token]]) -> Iterator[Token]:
    in_calcs = False
    pending: list[Token] = []
    for line in lines:
        head = line[0]
        is_marked = _is_code_mark(line, 0)
        if not (in_calcs or is_marked or head.text in _OPEN_CALCS or head.text in (*_CLOSE_CALCS, "#")):
            cut = next((i for i in range(len(line)) if _is_code_mark(line, i)), len(line))
            pending += line[:cut]
            line, is_marked = line[cut:], True
            if not line:
                continue
        yield from _declarations(pending)
        pending = []
        if head.text in _OPEN_CALCS or head.text in _CLOSE_CALCS:
            in_calcs = head.text in _OPEN_CALCS
            yield from _without(1, line)
        elif is_marked and len(line) > 2 and line[2].text == "CLASS":
            line[2].kind = "class"
            yield from _without(2, line)
            yield line[-1].marker("symbol", ";")
        elif is_marked:
            yield from _without(3 if len(line) > 2 and line[2].text == "USER_CODE" else 2, line)
        else:
            yield from _code([line])
    yield from _declarations(pending)


def _is_code_mark(line: list[Token], index: int) -> bool:
    return line[index].text == "!" and index + 1 < len(line) and line[index + 1].text == "!"


def _without(count: int, line: list[Token]) -> Iterator[Token]:
    """The line less its first tokens, whose comments are kept."""
    comments = (*line[0].above, *(f" {token.beside}" for token in line[:count] if token.beside))
    if comments:
        yield Token("comment", "", line[0].place, True, above=comments)
    if line[count:]:
        line[count].starts_line = True
        yield from line[count:]


def _declarations(tokens: list[Token]) -> Iterator[Token]:
    """Mark each `type name(arguments)` and end it with one semicolon, which ADMB does not ask for."""
    position = 0
    while position < len(tokens):
        keyword = tokens[position]
        if keyword.text == ";":
            position += 1
            continue
        end = position + 2
        if keyword.kind != "name" or end > len(tokens) or tokens[end - 1].kind != "name":
            raise TemplateError(
                "expected a declaration such as 'init_int n'; C++ here needs !! before it, or LOCAL_CALCS",
                keyword.place,
            )
        if end < len(tokens) and tokens[end].text == "(":
            end = _after_parentheses(tokens, end)
        keyword.kind = "declare"
        yield from tokens[position:end]
        has_own = end < len(tokens) and tokens[end].text == ";"
        yield tokens[end] if has_own else tokens[end - 1].marker("symbol", ";")
        position = end


def _after_parentheses(tokens: list[Token], opening: int) -> int:
    depth = 0
    for position in range(opening, len(tokens)):
        depth += {"(": 1, ")": -1}.get(tokens[position].text, 0)
        if depth == 0:
            return position + 1
    raise TemplateError("this parenthesis is never closed", tokens[opening].place)
