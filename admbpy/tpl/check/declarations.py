"""The declarations of DATA_SECTION and PARAMETER_SECTION, such as `init_bounded_vector`."""

import difflib
from typing import NamedTuple

from admbpy.tpl.check.conversions import bounds, constructed, converted, described, new_array
from admbpy.tpl.datatypes import BOOL, DOUBLE, INT, STRING, Type
from admbpy.tpl.parse import syntax
from admbpy.tpl.source import TemplateError, Unsupported
from admbpy.tpl.tree import Call, Expression, Literal, Operation, Symbol, Variable

_SHAPES = {"number": 0, "vector": 1, "matrix": 2, **{f"{rank}darray": rank for rank in range(3, 8)}}
_WHOLE_SHAPES = {"int": 0, "ivector": 1, "imatrix": 2, "3iarray": 3, "4iarray": 4, "5iarray": 5}
_PLAIN_DATA = {
    **{name: Type("double", rank) for name, rank in _SHAPES.items()},
    **{name: Type("int", rank) for name, rank in _WHOLE_SHAPES.items()},
    "adstring_array": Type("adstring", 1),
}
DATA = {
    **_PLAIN_DATA,
    **{f"init_{name}": type for name, type in _PLAIN_DATA.items()},
    "init_adstring": STRING,
    "init_line_adstring": STRING,
    "init_table": Type("double", 2),
}


class Estimated(NamedTuple):
    """`outer` of the `rank` indexes count separate parameters, each with its own bounds and phase."""

    rank: int
    bounded: bool
    outer: int = 0


_ESTIMATED = {
    **{f"init_{name}": Estimated(rank, False) for name, rank in _SHAPES.items()},
    **{f"init_bounded_{name}": Estimated(rank, True) for name, rank in _SHAPES.items()},
    **{
        f"init_{name}_vector": Estimated(_SHAPES[name] + 1, False, 1)
        for name in ("number", "vector", "matrix")
    },
    **{
        f"init_bounded_{name}_vector": Estimated(_SHAPES[name] + 1, True, 1)
        for name in ("number", "vector", "matrix")
    },
    **{f"random_effects_{name}": Estimated(_SHAPES[name], False) for name in ("vector", "matrix")},
    **{f"random_effects_bounded_{name}": Estimated(_SHAPES[name], True) for name in ("vector", "matrix")},
    "init_bounded_dev_vector": Estimated(1, True),
    "init_bounded_number_matrix": Estimated(2, True, 2),
}
PARAMETERS = {
    **{name: Type("dvariable", rank) for name, rank in _SHAPES.items()},
    **{name: Type("dvariable", estimated.rank) for name, estimated in _ESTIMATED.items()},
    **{f"sdreport_{name}": Type("dvariable", _SHAPES[name]) for name in ("number", "vector", "matrix")},
    "likeprof_number": Type("dvariable"),
    "objective_function_value": Type("dvariable"),
    "normal_prior": Type("dvariable", 2),
}
_ABSENT = {
    *("init_xml_doc", "init_factor", "equality_constraint_vector", "gaussian_prior"),
    *("inequality_constraint_vector", "quadratic_prior", "quadratic_penalty", "constant_quadratic_penalty"),
}


def declared_type(declaration: syntax.Declaration, section: str) -> Type:
    keyword, place = declaration.keyword, declaration.keyword_place
    known, others = (DATA, PARAMETERS) if section == "DATA_SECTION" else (PARAMETERS, DATA)
    if keyword in known:
        return known[keyword]
    if keyword in _ABSENT or keyword.startswith(("dll_", "splus_", "SP", "pvm_")):
        raise Unsupported(f"{keyword} is not supported", place)
    if keyword in others:
        raise TemplateError(f"{keyword} cannot be declared in {section}", place)
    close = difflib.get_close_matches(keyword[:100], known, n=1, cutoff=0.75)
    hint = f"is it {close[0]}?" if close else "C++ here needs !! before it, or LOCAL_CALCS"
    raise TemplateError(f"{keyword} is not a type of {section}; {hint}", place)


def first_value(declaration: syntax.Declaration, symbol: Symbol, arguments: list[Expression]) -> Expression:
    keyword, type, place = declaration.keyword, symbol.type, declaration.place
    name = Literal(STRING, place, symbol.name)

    def service(method: str, *given: Expression) -> Call:
        return Call(type, place, f"admb.{method}", [name, *given], acts=True)

    if keyword == "init_table":
        return service("read_table", *(converted(argument, STRING) for argument in arguments[:1]))
    if keyword == "normal_prior":
        if len(arguments) != 1 or not isinstance(arguments[0], Variable) or arguments[0].type.rank != 1:
            raise TemplateError("normal_prior takes one random_effects_vector", place)
        return service("normal_prior", Literal(STRING, place, arguments[0].symbol.name))
    if type.kind == "dvariable" and keyword in _ESTIMATED:
        return _parameter(declaration, service("parameter"), arguments)
    if type.rank == 0 and arguments:
        raise TemplateError(f"{keyword} takes nothing in parentheses", place)
    if type.rank and len(arguments) == 1 and arguments[0].type.rank == type.rank:
        empty: Expression = Call(type, place, "shaped_like", [converted(arguments[0], type)])
    else:
        empty = new_array(type, arguments, place) if type.rank else constructed(type, [], place)
    if keyword == "init_adstring_array" and not arguments:  # the data give its length first
        count = Call(
            INT, place, "admb.read_integer", [Literal(STRING, place, f"{symbol.name}.size")], acts=True
        )
        empty = new_array(type, [Literal(INT, place, 1), count], place)
    if keyword.startswith("init_"):
        reader = {"init_int": "integer", "init_adstring": "word", "init_line_adstring": "line"}
        return service("read", empty) if type.rank else service(f"read_{reader.get(keyword, 'number')}")
    if keyword.startswith("sdreport"):
        return service("sdreport", empty)
    if keyword in ("likeprof_number", "objective_function_value"):
        return service(keyword)
    return empty


def _parameter(declaration: syntax.Declaration, call: Call, arguments: list[Expression]) -> Expression:
    keyword, place = declaration.keyword, declaration.place
    rank, bounded, outer = _ESTIMATED[keyword]
    if bounded and len(arguments) == 1 and arguments[0].type.rank == rank + 1 == outer + 1:
        call.keywords["settings"] = converted(arguments[0], Type("double", rank + 1))
        return call
    count = 2 * rank + 2 * bounded
    if len(arguments) not in (count, count + 1):
        parts = [f"{2 * rank} index bounds"] * (rank > 0) + ["a lower and an upper bound"] * bounded
        takes = f"{', '.join(parts)} and perhaps a phase" if parts else "at most a phase"
        raise TemplateError(f"{keyword} takes {takes}, not {len(arguments)} value(s)", place)
    if rank:
        call.arguments.append(new_array(Type("dvariable", rank), bounds(arguments[: 2 * rank]), place))
    for option, argument in zip(
        ["lower", "upper"] * bounded + ["phase"], arguments[2 * rank :], strict=False
    ):
        if argument.type.rank > outer:
            raise TemplateError(
                f"the {option} of {keyword} cannot be {described(argument.type)}", argument.place
            )
        wanted = INT if option == "phase" else DOUBLE
        call.keywords[option] = converted(argument, wanted._replace(rank=argument.type.rank))
    if outer:
        call.keywords["separate"] = Literal(INT, place, outer)
    for option, word in (("centred", "_dev_"), ("random", "random_")):
        if word in keyword:
            call.keywords[option] = Literal(BOOL, place, True)
    return call


def initial_value(name: syntax.Name, value: Expression) -> Expression:
    if value.type.kind == "dvariable":
        value = Operation(Type("double", value.type.rank), value.place, ",", [value])
    arguments = [Literal(STRING, name.place, name.name), converted(value, Type("double", value.type.rank))]
    return Call(Type("void"), name.place, "admb.set_initial_value", arguments, acts=True)
