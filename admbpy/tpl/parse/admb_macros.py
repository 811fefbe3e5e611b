"""ADMB's macros that write functions: TINYFUN, VECTORIZE, INTEGRATE and LTAIL."""

from collections.abc import Iterator

_VECTORIZED = ("t", "tt", "tti", "ttt", "ttti", "ttttti")  # t may be a vector, and i is a whole number


def _tinyfun(count: int) -> str:
    """A function template is differentiated like any other code, so it needs only its plain overloads."""
    names = "abc"[:count]
    overloads = (
        f"{type} F({', '.join(f'{type} {name}' for name in names)}) {{ return F<{type}>({', '.join(names)}); }}"
        for type in ("double", "dvariable")
    )
    return f"TINYFUN{count}(F, {', '.join(names)}) {' '.join(overloads)}"


def _over_vectors(kinds: str, first: int, vector: str, number: str) -> str:
    """The overload whose first vector is argument `first`. Those after it may be vectors or numbers."""
    later = [f"T{k}" for k in range(first + 1, kinds.count("t"))]
    types = [*[number] * first, f"const {vector}&", *later, *["int"] * kinds.count("i")]
    parameters = ", ".join(f"{type} x{k}" for k, type in enumerate(types))
    elements = ", ".join(
        f"x{k}" if kind == "i" else f"{number}(_element(x{k}, i))" for k, kind in enumerate(kinds)
    )
    # Each is a template, so that it is checked only if it is called.
    heading = f"template <{', '.join(f'class {type}' for type in later or ['Unused = int'])}>"
    loop = f"for (int i = 0; i < all.size(); i++) all(i + 1) = F({elements});"
    return f"{heading} {vector} F({parameters}) {{ {vector} all(1, x{first}.size()); {loop} return all; }}"


def _vectorize(kinds: str) -> str:
    overloads = (
        _over_vectors(kinds, first, *types)
        for first in range(kinds.count("t"))
        for types in (("dvector", "double"), ("dvar_vector", "dvariable"))
    )
    return f"VECTORIZE{len(kinds)}_{kinds}(F) {' '.join(overloads)}"


def _integral(macro: str, limits: list[str], has_field: bool) -> str:
    """A function of the limits, and perhaps of one field, that integrates an object of the class template F."""
    name, names = f"{macro.lower()}##F", [*limits, *["field"] * has_field]
    parameters = ", ".join(f"Number {each}" for each in names)
    low, high = ["-INFINITY", *limits][-2:]
    body = f"F<Number> f; {'f.field = field;' * has_field} return integrate(f, {low}, {high});"
    function = f"template <class Number> Number {name}({parameters}) {{ {body} }}"
    return f"{macro}{has_field:d}(F{', field' * has_field}) {function} TINYFUN{len(names)}({name}, {', '.join(names)})"


def definitions() -> Iterator[str]:
    """What follows each `#define`."""
    yield from map(_tinyfun, (1, 2, 3))
    yield from map(_vectorize, _VECTORIZED)
    for has_field in (False, True):
        yield _integral("INTEGRATE", ["from", "to"], has_field)
        yield _integral("LTAIL", ["to"], has_field)
