"""Code that C++ writes for itself, as the parser would have given it."""

from dataclasses import replace

from admbpy.tpl.datatypes import INT, Type
from admbpy.tpl.parse import syntax
from admbpy.tpl.source import Place

CLOSURE = "Lambda"  # the name of every lambda's class
OUTER = "_outer"  # its field for the object of the method that made it


def variable(
    name: str, type: Type, place: Place, reference: bool = True, constant: bool = True
) -> syntax.Variable:
    specifiers = frozenset({"const"} if reference and constant else ())
    written = syntax.TypeName("", reference=reference, specifiers=specifiers, resolved=type)
    return syntax.Variable(written.at(place), name).at(place)


def special_member(name: str, parameters: list[syntax.Variable], place: Place) -> syntax.Function:
    """A constructor, an assignment or a destructor that does the same to each base and field."""
    result = parameters[0].type if name.startswith("operator") else syntax.TypeName("void").at(place)
    return syntax.Function(result, syntax.Name(name).at(place), parameters, None, equals="default").at(place)


def field_constructor(fields: list[tuple[str, Type]], place: Place) -> syntax.Function:
    """It gives each of these fields the argument of the same name."""
    parameters = [variable(name, type, place) for name, type in fields]
    return _constructor(parameters, [(syntax.TypeName(p.name), [p]) for p in parameters], place)


def inherited_constructor(original: syntax.Function, base: Type, place: Place) -> syntax.Function:
    parameters = [replace(p, name=f"given_{n}").at(p.place) for n, p in enumerate(original.parameters)]
    node = _constructor(parameters, [(syntax.TypeName("", resolved=base), parameters)], place)
    node.result, node.type_parameters = original.result, original.type_parameters
    return node


def _constructor(
    parameters: list[syntax.Variable],
    passed: list[tuple[syntax.TypeName, list[syntax.Variable]]],
    place: Place,
) -> syntax.Function:
    node = special_member(syntax.CONSTRUCTOR, parameters, place)
    node.body, node.equals = [], ""
    for target, given in passed:
        arguments = [_named(parameter.name, place) for parameter in given]
        node.initialisers.append(syntax.Construct(target.at(place), arguments).at(place))
    return node


def closure_class(node: syntax.Lambda, captured: list[tuple[str, Type, bool]]) -> syntax.Class:
    """`captured` has the name and type of each variable, and whether it is taken by reference."""
    place = node.place
    fields = [
        variable(name, type, place, by_reference, constant=False) for name, type, by_reference in captured
    ]
    constructor = field_constructor([(name, type) for name, type, _ in captured], place)
    return syntax.Class(syntax.Name(CLOSURE).at(place), [], [*fields, constructor, node.function]).at(place)


def data_class(section: syntax.Block, members: list[syntax.Variable]) -> syntax.Class:
    """ADMB's `model_data`. Making one opens the data file again, and runs DATA_SECTION on fields of its own."""
    place = section.place
    flags = [variable("argc", INT, place, reference=False), variable("argv", Type("adstring", 1), place)]
    constructor = special_member(syntax.CONSTRUCTOR, flags, place)
    reopen = syntax.Apply(_named("_reopen_data", place), [_named(flag.name, place) for flag in flags])
    constructor.body, constructor.equals = [syntax.Evaluate(reopen.at(place)).at(place), section], ""
    return syntax.Class(syntax.Name("model_data").at(place), [], [*members, constructor]).at(place)


def forwarding(function: syntax.Name, owner: Type | None = None) -> syntax.Lambda:
    """A lambda that passes its arguments to a function, or to a method of its first argument."""
    place = function.place
    pack = syntax.TypeName("Given", reference=True, specifiers=frozenset({"&&"}), is_pack=True)
    parameters = [syntax.Variable(pack.at(place), "_given").at(place)]
    callee: syntax.Expression = function
    if owner:
        parameters.insert(0, variable("_object", owner, place, constant=False))
        callee = syntax.Member(_named("_object", place), function).at(place)
    call = syntax.Apply(callee, [syntax.Expansion(_named("_given", place)).at(place)]).at(place)
    result, name = syntax.TypeName("auto").at(place), syntax.Name("operator()").at(place)
    made = syntax.Function(result, name, parameters, [syntax.Jump("return", call).at(place)]).at(place)
    made.type_parameters = [syntax.TypeParameter(pack.name, is_pack=True)]
    return syntax.Lambda({}, made).at(place)


def part_names(node: syntax.Variable, fields: list[str]) -> list[syntax.Statement]:
    """`auto [a, b]`, as a reference for each field, or for each element if there are no `fields`."""
    place, whole = node.place, _named(node.name, node.place)
    parts: list[syntax.Expression] = [syntax.Member(whole, syntax.Name(name).at(place)) for name in fields]
    parts = parts or [syntax.Apply(whole, [syntax.Number(k).at(place)], True) for k in range(len(node.parts))]
    return [
        _auto(name, part.at(place), reference=True) for name, part in zip(node.parts, parts, strict=False)
    ]


def _auto(name: str, value: syntax.Expression, reference: bool = False) -> syntax.Statement:
    type = syntax.TypeName("auto", reference=reference).at(value.place)
    return syntax.Variable(type, name, value=value).at(value.place)


def plain_loop(node: syntax.ForEach, has_iterators: bool) -> syntax.Statement:
    """`for (x : all)` as a loop from the beginning of `all` to its end."""
    place = node.collection.place
    collection, position = _named("_all", place), _named("_next", place)

    def asked(method: str) -> syntax.Expression:
        return syntax.Apply(syntax.Member(collection, syntax.Name(method).at(place)).at(place), []).at(place)

    if has_iterators:
        first, test = asked("begin"), syntax.Binary("!=", position, asked("end"))
        item: syntax.Expression = syntax.Prefix("*", position)
    else:
        first, test = asked("indexmin"), syntax.Binary("<=", position, asked("indexmax"))
        item = syntax.Apply(collection, [position])
    body = [
        replace(node.variable, value=item.at(place)).at(node.variable.place),
        syntax.Block(node.body).at(place),
    ]
    loop = syntax.Loop([_auto("_next", first)], test.at(place), syntax.Prefix("++", position).at(place), body)
    return syntax.Block([_auto("_all", node.collection, reference=True), loop.at(node.place)]).at(node.place)


def _named(name: str, place: Place) -> syntax.Expression:
    return syntax.Name(name).at(place)
