"""C's `malloc` and `calloc`, as the `new` that they stand for."""

from dataclasses import replace

from admbpy.tpl.parse import syntax


def _count(size: syntax.Expression, type_name: str) -> syntax.Expression | None:
    """A product with the factor `sizeof(type)`, without that factor."""
    match size:
        case syntax.SizeOf(syntax.TypeName(name=name) | syntax.Name(name=name)) if name == type_name:
            return syntax.Number(1).at(size.place)
        case syntax.Construct(arguments=[inner], is_cast=True):
            return _count(inner, type_name)
        case syntax.Binary("*", left, right):
            for sized, other in ((right, left), (left, right)):
                if count := _count(sized, type_name):
                    return syntax.Binary("*", other, count).at(size.place)
    return None


def as_new(cast: syntax.Construct) -> syntax.New | None:
    """`(T*) malloc(n * sizeof(T))` or `(T*) calloc(n, sizeof(T))` as `new T[n]`."""
    match cast.arguments:
        case [syntax.Apply(syntax.Name("malloc" | "std::malloc"), [size])] if cast.type.pointers:
            pass
        case [syntax.Apply(syntax.Name("calloc" | "std::calloc"), [number, each])] if cast.type.pointers:
            size = syntax.Binary("*", number, each).at(number.place)
        case _:
            return None
    element = replace(cast.type, pointers=cast.type.pointers - 1).at(cast.type.place)
    count = _count(size, element.name) or (size if element.name == "char" and not element.pointers else None)
    return syntax.New(element, [], count).at(cast.place) if count else None
