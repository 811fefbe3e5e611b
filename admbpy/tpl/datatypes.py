"""The types of the template language, and their names in ADMB and C++."""

from typing import NamedTuple


class Definition:
    """The part of a class's type that tells it from every other. The checker extends this."""

    name: str


class Type(NamedTuple):
    """`kind` is the type of an element, and `rank` the number of indexes: 0 for a single value."""

    kind: str
    rank: int = 0
    parts: tuple["Type", ...] = ()  # what a pointer points to; a function's result and parameters
    definition: Definition | None = None

    @property
    def spelling(self) -> str:
        """Which of the C++ types that share this one it was declared as, if that is known."""
        return ""

    @property
    def is_pointer(self) -> bool:
        return self.kind == "pointer"

    @property
    def is_c_array(self) -> bool:
        return self.spelling.endswith("[]")

    @property
    def is_c_text(self) -> bool:
        """A `char*`, or an array of char."""
        return self.kind == "adstring" and self.spelling == "char"

    @property
    def is_enum(self) -> bool:
        return self.spelling.startswith("enum ")

    @property
    def is_numeric(self) -> bool:
        return self.kind in NUMERIC_KINDS

    @property
    def is_number(self) -> bool:
        return self.rank == 0 and self.kind in NUMERIC_KINDS

    @property
    def is_whole(self) -> bool:
        return self.kind in ("bool", "int")

    @property
    def is_value(self) -> bool:
        """Whether Python holds it as an immutable value, so that sharing it takes a reference."""
        return self.rank == 0 and self.kind in _VALUE_KINDS

    def indexed(self, count: int) -> "Type":
        """The type of an element, or of a row."""
        type = Type(self.kind, self.rank - count)
        if self.is_c_array:
            return spelled(type, self.spelling if type.rank else self.spelling.removesuffix("[]"))
        return type

    def __str__(self) -> str:
        if self.is_pointer:
            return f"pointer to {self.parts[0]}"
        if self.spelling == "string":
            return self.spelling
        if self.rank == 0:
            return self.definition.name if self.definition else self.kind
        return next((name for name, known in TYPES.items() if known == self), f"array of {self.kind}")


class _Spelled(Type):
    """It is equal to the plain type, so only what asks for its spelling can tell them apart."""

    spelling = ""


def spelled(type: Type, spelling: str) -> Type:
    result = _Spelled(*type)
    result.spelling = spelling
    return result


def pointer_to(type: Type) -> Type:
    return Type("pointer", parts=(type,))


def reference_to(type: Type) -> Type:
    """Only a part of a function's type: a parameter through which it may change a single value."""
    return Type("reference", parts=(type,))


def unreferenced(type: Type) -> Type:
    return type.parts[0] if type.kind == "reference" else type


NUMERIC_KINDS = ("bool", "int", "double", "dvariable")  # from narrowest to widest
_VALUE_KINDS = {*NUMERIC_KINDS, "adstring", "char", "pointer", "function"}
VOID, BOOL, INT, DOUBLE, DVARIABLE = (Type(kind) for kind in ("void", *NUMERIC_KINDS))
CHAR, STRING, OUTPUT, INPUT = Type("char"), Type("adstring"), Type("ostream"), Type("istream")
GENERATOR, SPLINE = Type("random_number_generator"), Type("cubic_spline_function")
MANIPULATOR, NULL, LIST = Type("manipulator"), Type("null pointer"), Type("list in braces")
C_STRING, MODEL, OVERLOADED = spelled(STRING, "char"), Type("model"), Type("overloaded function")
BINARY_OUTPUT, BINARY_INPUT = Type("uostream"), Type("uistream")


def widest(*types: Type) -> str:
    return max((t.kind for t in types if t.is_numeric), key=NUMERIC_KINDS.index, default="double")


def _all(names: str, type: Type) -> dict[str, Type]:
    return dict.fromkeys(names.split(), type)


TYPES = {
    "void": VOID,
    "bool": BOOL,
    **_all("char uint8_t", CHAR),
    **_all("int long size_t time_t clock_t streampos streamsize data_int ad_integer ptrdiff_t", INT),
    **_all("int16_t int32_t int64_t uint16_t uint32_t uint64_t uint ssize_t", INT),
    **dict.fromkeys(("short", "unsigned short", "unsigned int", "unsigned long"), INT),
    **_all("double float data_number", DOUBLE),
    **_all("dvariable prevariable funnel_dvariable named_dvariable df1b2variable", DVARIABLE),
    **_all("param_init_number param_init_bounded_number param_stddev_number", DVARIABLE),
    **_all("ivector lvector data_ivector", Type("int", 1)),
    **_all("imatrix lmatrix data_imatrix", Type("int", 2)),
    **_all("dvector data_vector independent_variables", Type("double", 1)),
    **_all("dmatrix data_matrix", Type("double", 2)),
    **_all("dvar_vector df1b2vector funnel_dvar_vector", Type("dvariable", 1)),
    **_all("param_init_vector param_init_bounded_vector param_init_bounded_dev_vector", Type("dvariable", 1)),
    **_all("param_init_number_vector param_init_bounded_number_vector", Type("dvariable", 1)),
    **_all("dvar_matrix df1b2matrix param_init_matrix", Type("dvariable", 2)),
    **_all("param_init_bounded_matrix param_init_vector_vector", Type("dvariable", 2)),
    "param_init_bounded_vector_vector": Type("dvariable", 2),
    **_all("objective_function_value param_likeprof_number", DVARIABLE),
    "param_stddev_vector": Type("dvariable", 1),
    **_all("param_stddev_matrix param_init_bounded_number_matrix", Type("dvariable", 2)),
    **_all("param_init_matrix_vector param_init_bounded_matrix_vector", Type("dvariable", 3)),
    **{f"data_{rank}array": Type("double", rank) for rank in range(3, 8)},
    **{f"i{rank}_array": Type("int", rank) for rank in range(3, 6)},
    **{f"d{rank}_array": Type("double", rank) for rank in range(3, 8)},
    **{f"dvar{rank}_array": Type("dvariable", rank) for rank in range(3, 8)},
    "df1b2_3array": Type("dvariable", 3),
    **_all("adstring string line_adstring", STRING),
    "adstring_array": Type("adstring", 1),
    **_all("ostream fstream ofstream ostringstream stringstream ostrstream", OUTPUT),
    **_all("istream ifstream cifstream istringstream", INPUT),
    "uostream": BINARY_OUTPUT,
    "uistream": BINARY_INPUT,
    "random_number_generator": GENERATOR,
    **_all("cubic_spline_function vcubic_spline_function", SPLINE),
}
TYPES |= {f"named_{name}": type for name, type in TYPES.items() if type.rank or type == STRING}
