"""What a template may use without declaring it: the library's signatures, its names and its constants."""

import math
import re
from typing import NamedTuple

from admbpy.tpl.check import library_table
from admbpy.tpl.datatypes import (
    BOOL,
    CHAR,
    DOUBLE,
    INPUT,
    INT,
    MANIPULATOR,
    NULL,
    OUTPUT,
    STRING,
    Type,
    pointer_to,
)

CHANGING_METHODS = ("shift", "colshift", "initialize", "allocate", "deallocate", "fill", "colfill", "rowfill")

# These tune ADMB's memory and have no bearing on any result.
MEMORY_FUNCTIONS = {
    *("RETURN_ARRAYS_INCREMENT", "RETURN_ARRAYS_DECREMENT", "ad_begin_funnel", "ad_end_funnel"),
    *("set_GRADSTACK_BUFFER_SIZE", "set_CMPDIF_BUFFER_SIZE", "set_MAX_NVAR_OFFSET", "set_MAX_DLINKS"),
    *("set_NUM_DEPENDENT_VARIABLES", "set_ARRAY_MEMBLOCK_SIZE", "set_RETURN_ARRAYS_SIZE"),
    *("set_NUM_RETURN_ARRAYS", "set_GRADSTACK_BUFFER_BYTES", "set_CMPDIF_BUFFER_BYTES"),
    *("set_YES_SAVE_VARIABLES_VALUES", "set_NO_SAVE_VARIABLES_VALUES", "set_USE_FOR_HESSIAN"),
}
MEMORY_VARIABLES = {"arrmblsize", "max_num_initial_params", "ad_exit"}
# Settings of ADMB's own minimiser.
MINIMISER_VARIABLES = {"maxfn", "crit", "iprint", "imax", "min_improve", "scroll_flag"}
SCOPES = (
    "ad_comm::",
    "initial_params::",
    "gradient_structure::",
    "objective_function_value::",
    "::",
)

NAMES: dict[str, tuple[str, Type]] = {
    **{name: (name, DOUBLE) for name in ("M_PI", "M_E", "M_LN2", "M_LN10", "M_SQRT2", "M_PI_2")},
    **{name: (name, MANIPULATOR) for name in ("endl", "flush", "fixed", "scientific", "left", "right")},
    **{name: (name, MANIPULATOR) for name in ("showpoint", "noshowpoint", "defaultfloat")},
    **{name: (name, MANIPULATOR) for name in ("showpos", "noshowpos", "uppercase", "nouppercase")},
    **{name: (f"admb.{name}", OUTPUT) for name in ("cout", "cerr")},
    **{
        name: (f"admb.{name}", INT)
        for name in ("argc", "max_number_phases", "num_initial_params", "ifn", "iexit")
    },
    **{name: (f"admb.{name}()", INT) for name in ("current_phase",)},
    **{name: (f"admb.{name}()", BOOL) for name in ("sd_phase", "mc_phase", "mceval_phase")},
    "hex": ("in_hex", MANIPULATOR),
    "dec": ("in_decimal", MANIPULATOR),
    "clog": ("admb.cerr", OUTPUT),
    "cin": ("admb.cin", INPUT),
    "global_datafile": ("admb.global_datafile", pointer_to(INPUT)),
    "global_parfile": ("admb.global_parfile", pointer_to(INPUT)),
    "varsptr": ("admb.varsptr", Type("initial_params", 1)),
    "argv": ("admb.argv", Type("adstring", 1)),
    "adprogram_name": ("admb.adprogram_name", STRING),
    "ad_tmp": ("admb.get_reportfile_name()", STRING),  # ADMB declares it at the top of REPORT_SECTION
    "gmax": ("admb.gmax", DOUBLE),
    **{
        name: (f"admb.{name}", Type("double", 1))
        for name in ("maximum_function_evaluations", "convergence_criteria")
    },
}
# What an assignment to one of those names calls.
SETTERS = {
    "admb.global_datafile": "admb.use_datafile",
    "admb.adprogram_name": "admb.set_adprogram_name",
    "admb.current_phase()": "admb.set_current_phase",
}
CONSTANTS: dict[str, tuple[object, Type]] = {
    **dict.fromkeys(("true", "TRUE"), (True, BOOL)),
    **dict.fromkeys(("false", "FALSE"), (False, BOOL)),
    **dict.fromkeys(("NULL", "nullptr"), (None, NULL)),
    # The minimiser's flags, as they stand while it runs.
    **dict.fromkeys(("quit_flag", "ihflag", "ihang", "EXIT_SUCCESS"), (0, INT)),
    "ends": ("\0", CHAR),
    "EXIT_FAILURE": (1, INT),
    **dict.fromkeys(("O_RDWR", "O_WRONLY"), (1, INT)),
    **dict.fromkeys(("O_CREAT", "O_TRUNC", "S_IRUSR", "S_IWUSR"), (0, INT)),
    "EOF": (-1, INT),
    **{name: (origin, INT) for origin, name in enumerate(("SEEK_SET", "SEEK_CUR", "SEEK_END"))},
    **dict.fromkeys(("_IOFBF", "_IOLBF", "_IONBF"), (0, INT)),
    **dict.fromkeys(("BUFSIZ", "FILENAME_MAX"), (4096, INT)),
    **{name: (handle, INT) for handle, name in enumerate(("stdin", "stdout", "stderr"), start=1)},
    **dict.fromkeys(("INT_MAX", "RAND_MAX"), (2**31 - 1, INT)),
    "INT_MIN": (-(2**31), INT),
    "CLOCKS_PER_SEC": (1_000_000, INT),
    "string::npos": (-1, INT),
    "EPS": (1e-20, DOUBLE),
    "DBL_MAX": (1.7976931348623157e308, DOUBLE),
    "DBL_MIN": (2.2250738585072014e-308, DOUBLE),
    "DBL_EPSILON": (2.220446049250313e-16, DOUBLE),
    "CHAR_BIT": (8, INT),
    "DBL_DIG": (15, INT),
    "FLT_MAX": ((2 - 2.0**-23) * 2.0**127, DOUBLE),
    "FLT_MIN": (2.0**-126, DOUBLE),
    "FLT_EPSILON": (2.0**-23, DOUBLE),
    "M_PI_4": (math.pi / 4, DOUBLE),
    "M_1_PI": (1 / math.pi, DOUBLE),
    "M_2_PI": (2 / math.pi, DOUBLE),
    "M_2_SQRTPI": (2 / math.sqrt(math.pi), DOUBLE),
    "M_SQRT1_2": (math.sqrt(0.5), DOUBLE),
    "M_LOG2E": (math.log2(math.e), DOUBLE),
    "M_LOG10E": (math.log10(math.e), DOUBLE),
    "NAN": (float("nan"), DOUBLE),
    **{name: (float("inf"), DOUBLE) for name in ("INFINITY", "HUGE_VAL")},
}
STREAM_FLAGS = {
    *("app", "ate", "binary", "in", "out", "trunc"),
    *("fixed", "scientific", "floatfield", "showpoint", "left", "right", "adjustfield"),
    *("showpos", "uppercase", "beg", "cur", "end"),
}

# Real names of ADMB, C and C++, so that their use is not taken for a slip of the pen.
ABSENT = set(
    """
    gradcalc reset userfunction hess_determinant save_identifier_string verify_identifier_string ADJOINT_CODE
    nonrectangular_hyperbola get_gradient
    malloc calloc div ldiv putenv setenv random srandom drand48 srand48
    memchr memcmp strerror strxfrm strtok_r strsep strlwr strupr strrev errno
    fgetpos fsetpos tmpfile tmpnam gets perror vsnprintf fileno popen pclose
    mktime gmtime gettimeofday localtime_r localtime_s
    logb ilogb nextafter remquo fpclassify isnormal nan sinf cosf tanf expl logl powl sqrtl
    boolalpha noboolalpha oct internal ws LONG_MAX LONG_MIN
    chdir getcwd mkdir rmdir access unlink sleep usleep getpid
    bind ref cref mem_fn async regex_match regex_search regex_replace polar shuffle random_shuffle
    next_permutation prev_permutation partition stable_partition make_heap push_heap pop_heap sort_heap
    merge includes mismatch search adjacent_find reduce transform_reduce set_symmetric_difference tuple_cat
    apply bsearch setjmp longjmp signal atexit va_start vprintf vsprintf vfprintf set_terminate
    current_exception rethrow_exception offsetof feenableexcept setlocale
    """.split()  # noqa: SIM905
)


class Signature(NamedTuple):
    arguments: list[str]
    result: str
    python: str
    acts: bool


def _signatures(table: str) -> dict[str, list[Signature]]:
    found: dict[str, list[Signature]] = {}
    for names, arguments, result, acts, python in re.findall(r"(.*) \((.*)\) (.)(!?)(?: = (.*))?", table):
        for name in names.split():
            signature = Signature(arguments.split(), result, (python or "*").replace("*", name), bool(acts))
            found.setdefault(name, []).append(signature)
    return found


FUNCTIONS = _signatures(library_table.FUNCTIONS)
METHODS = {kind: _signatures(table) for kind, table in library_table.METHODS.items()}


def unqualified(name: str) -> str:
    if name == "stddev_params::num_stddev_calc":  # its other names mean something else without their scope
        return "num_stddev_calc"
    return next((name.removeprefix(scope) for scope in SCOPES if name.startswith(scope)), name)
