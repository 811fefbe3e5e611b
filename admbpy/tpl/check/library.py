"""The functions, methods and names that a template may use, with their signatures.

A row is `names (arguments) result`, then optionally `= the runtime's name`, in which `*` stands for the
template's name. A `!` after the result marks an effect besides the result.

Arguments: i whole number, n number, V dvariable, v vector, m matrix, x number or array (whole numbers become
real); W vector, B matrix and A any array, each as it is; I ivector, s text, g generator, < input stream,
f function, ? anything; & before a letter: changed by the call; ... any number more.

Results: the same letters, as dvariables if an argument is one; d a double, D the argument as doubles, X like the
last argument, = like the first, e an element of it, R a row of it, b truth, M stream manipulator, - nothing.
"""

import re
from typing import NamedTuple

from admbpy.tpl.datatypes import BOOL, DOUBLE, INPUT, INT, MANIPULATOR, NULL, OUTPUT, STRING, Type

_FUNCTIONS = """
exp log log10 log2 log1p expm1 sqrt square cube fourth fabs sfabs floor ceil mfexp gammln factln (x) x
sin cos tan asin acos atan sinh cosh tanh erf erfc invlogit cumd_norm inv_cumd_norm cumd_logistic (x) x
inv_cumd_logistic cumd_cauchy (x) x
sqr (x) x = square
lgamma (x) x = gammln
round trunc (x) x = *_real
abs (i) i = abs
abs (x) x = fabs
pow (I n) = = whole_power
pow atan2 fmod mfexp log_comb bounded_cumd_norm cumd_gamma inv_cumd_gamma (x x) x
gammp (x x) x
betai pbeta (x x x) x
inv_cumd_beta_stable qbeta beta_deviate (n n n) n
inv_cumd_beta_stable qbeta beta_deviate (n n n n) n
gamma_deviate (n n) n
max min (i i) i
max min (n n) n
fmax (n n) n = max
fmin (n n) n = min
max min sum (A) e
norm2 (I) i
norm norm2 mean var std_dev (x) n
sumsq (x) n = norm2
size_count (?) i
value (x) D
isnan isinf isfinite (n) b
allocated (A) b
elem_prod elem_div (x x) x
first_difference (v) v
column row (B i) R
extract_column (B i) R = column
extract_row (B i) R = row
rowsum colsum diagonal (B) R
extract_diagonal (B) R = diagonal
trans (B) =
sort (W) =
sort (W &I) =
sort (W &I i) =
sort (W i) =
sort (B i) =
sort (B i i) =
outer_prod (v v) m
identity_matrix (i i) m
inv symmetrize choleski_decomp expm (m) m
det ln_det trace (m) n
ln_det (m &i) n
ln_det_choleski (m) n = ln_det
solve (m x) X
solve (m v &n) v
solve (m v &n &n) v
choleski_solve (m v) v = solve
posfun posfun2 mf_upper_bound mf_upper_bound2 (x x &n) x
posfun (x x) x
regression (v v) n
robust_regression (v v) n
robust_regression (v v V) n = robust_regression_estimated
robust_regression (v v n) n
adromb (f n n i) V
log_density_poisson (n n) n
log_negbinomial_density log_gamma_density (n n n) n
dnorm (v) n
dnorm dpois dmultinom dstudent_t (x x) n
dnorm dlnorm dgamma dbeta dbinom dnbinom dnbinom_tau dunif dinvgamma (x x x) n
dnorm (x x x i) n
dzinbinom (x x x x) n
dmvlogistic (m m &n) n
dmvlogistic dmultinom (m m &m &n n) n
plogis (x n n) x
eplogis (x n n n) x
pearson_residuals (i v v) v
get_ft (n n v v) n
nllNormal nllNormal2 nllLognormal nllLognormal2 nllGamma nllBeta nllBinomial nllNegativeBinomial (x x x) n
nllPoisson nllMultiNomial nllDirichlet (x x) n
logitProp invLogitProp (v) v
Ricker Gompertz HollingII HollingIII Michaelis_Menten1 Michaelis_Menten2 monomolecular (x x x) x
Shepherd Hassell Hill HollingIV logistic3 (x x x x) x
unique (v) v
matrix2vector (m) v
matrix2vector (m i) v
vector2matrix (v i i) m
vector2matrix (v i i i) m
cubic_spline (v v) v
spline (v v n n) v
splint (v v v n) n
randu randn (g) d!
randpoisson rgamma sgamma (n g) d!
rnorm runif rlnorm rgamma randnegbinomial (n n g) d!
rdirichlet (v g) v!
rmvlogistic (v n i) v
setprecision setw (i) M
setfill (s) M
setfixed setscientific setshowpoint () M
setiosflags resetiosflags (i) M
str (i) s = to_text
str (n) s = to_text
str (n i) s = to_text
str (n i i) s = to_text
to_string (?) s
itoa (i i) s
itoa (i &s i) s
atoi atol stoi (s) i = atoi
atof stod (s) d = atof
strlen length (s) i = len
strcmp (s s) i
strcpy strcat (&s s) s
sprintf (&s s ...) i
snprintf (&s i s ...) i
printf ad_printf (s ...) i! = admb.printf
to_lower to_upper (s) s
pos (s s) i = position_in
getline (< &s) =!
getline (< &s s) =!
time (?) i! = seconds_now
clock () i! = clock
ctime (?) s
difftime (n n) d
stat (s ?) i!
remove (s) i! = remove_file
system (s) i! = admb.system
exit ad_exit (i) -! = admb.exit
abort () -! = admb.exit
assert (?) -! = require
option_match (i ? s) i
option_match (i ? s &i) i
last_phase sd_phase mceval_phase mc_phase hessian_phase () b = admb.*
current_phase nvarcalc num_stddev_calc () i = admb.*
set_NO_DERIVATIVES set_YES_DERIVATIVES () -! = admb.*
change_datafile_name (s) i! = admb.*
change_datafile_name (s i) i! = admb.*
change_pinfile_name (s) -! = admb.*
withinbound (i i i) b
copy_all_values (&W &i) -! = admb.*
save_gradients (?) -! = admb.*
set_multinomial_weights (v) -! = admb.*
get_hessian get_hessian_inverse () m = admb.*
set_covariance_matrix (B) -! = admb.*
get_ln_det_value () d = admb.*
"""
_METHODS = {
    "array": """
indexmin indexmax size rowmin rowmax colmin colmax rowsize colsize size_count () i
slicemin hslicemin () i = indexmin
slicemax hslicemax () i = indexmax
slicesize hslicesize () i = size
sub (i i) =
shift (i) =
rowshift (i) - = shift
colshift (i) -
initialize deallocate () -
allocate (...) -
fill_seqadd (n n) -
fill (s) -
colfill rowfill (i W) -
colfill_seqadd rowfill_seqadd (i n n) -
fill_randu fill_randn (g) -!
fill_randbi fill_randpoisson (n g) -!
fill_randnegbinomial (n n g) -!
fill_multinomial (g v) -!
""",
    "ostream": """
close flush clear () -!
open (s) -!
open (s i) -!
precision width setf unsetf (i) i!
setf (i i) i!
precision width () i
fill (s) -!
good fail bad is_open () b
str () s = contents
str (s) -! = set_contents
""",
    "istream": """
close clear () -!
open (s) -!
open (s i) -!
eof good fail bad is_open () b
getline (&s i) =!
getline (&s i s) =!
ignore (...) =!
tellg () i
seekg (i) =!
""",
    "random_number_generator": """
reinitialize (i) -!
better_rand () d!
""",
    "initial_params": """
size_count () i
label () s
""",
    "adstring": """
size length () i = len
c_str () s = str
substr (i) s
substr (i i) s
find rfind (s) i = *_text
find rfind (s i) i = *_text
""",
}
_METHODS["uostream"], _METHODS["uistream"] = _METHODS["ostream"], _METHODS["istream"]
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
    **{name: (f"admb.{name}", OUTPUT) for name in ("cout", "cerr")},
    **{name: (f"admb.{name}", INT) for name in ("argc", "max_number_phases", "num_initial_params", "ifn")},
    **{name: (f"admb.{name}()", INT) for name in ("current_phase",)},
    **{name: (f"admb.{name}()", BOOL) for name in ("sd_phase", "mc_phase", "mceval_phase")},
    "clog": ("admb.cerr", OUTPUT),
    "cin": ("admb.cin", INPUT),
    "global_datafile": ("admb.global_datafile", INPUT._replace(pointer=True)),
    "global_parfile": ("admb.global_parfile", INPUT._replace(pointer=True)),
    "varsptr": ("admb.varsptr", Type("initial_params", 1)),
    "argv": ("admb.argv", Type("adstring", 1)),
    "adprogram_name": ("admb.adprogram_name", STRING),
    "gmax": ("admb.gmax", DOUBLE),
    **{
        name: (f"admb.{name}", Type("double", 1))
        for name in ("maximum_function_evaluations", "convergence_criteria")
    },
}
# What an assignment to one of those names calls.
SETTERS = {"admb.global_datafile": "admb.use_datafile", "admb.adprogram_name": "admb.set_adprogram_name"}
CONSTANTS: dict[str, tuple[object, Type]] = {
    **dict.fromkeys(("true", "TRUE"), (True, BOOL)),
    **dict.fromkeys(("false", "FALSE"), (False, BOOL)),
    **dict.fromkeys(("NULL", "nullptr"), (None, NULL)),
    # The minimiser's flags, as they stand while it runs.
    **dict.fromkeys(("quit_flag", "ihflag", "iexit", "EXIT_SUCCESS"), (0, INT)),
    "EXIT_FAILURE": (1, INT),
    "EOF": (-1, INT),
    "INT_MAX": (2**31 - 1, INT),
    "INT_MIN": (-(2**31), INT),
    "CLOCKS_PER_SEC": (1_000_000, INT),
    "string::npos": (-1, INT),
    "EPS": (1e-20, DOUBLE),
    "DBL_MAX": (1.7976931348623157e308, DOUBLE),
    "DBL_MIN": (2.2250738585072014e-308, DOUBLE),
    "DBL_EPSILON": (2.220446049250313e-16, DOUBLE),
    "NAN": (float("nan"), DOUBLE),
    **{name: (float("inf"), DOUBLE) for name in ("INFINITY", "HUGE_VAL")},
}
STREAM_FLAGS = {
    *("app", "ate", "binary", "in", "out", "trunc"),
    *("fixed", "scientific", "floatfield", "showpoint", "left", "right", "adjustfield"),
}

# Real functions of ADMB and C, so that their use is not taken for a slip of the pen.
ABSENT = {
    *("gradcalc", "get_monte_carlo_value", "xinit", "reset"),
    *("restore_all_values", "save_all", "set_active_random_effects"),
    *("save_identifier_string", "verify_identifier_string", "ADJOINT_CODE"),
    *(
        "AD_SET_DERIVATIVES1",
        "AD_SET_DERIVATIVES2",
        "AD_SET_DERIVATIVES3",
        "AD_SET_DERIVATIVES4",
        "nograd_assign",
    ),
    *("besselI", "besselJ", "besselK", "besselY", "inv_cumd_beta"),
    *("robust_normal_mixture_deviate", "robust_normal_logistic_mixture_deviate"),
    *("cumd_t", "inv_cumd_t", "pgamma", "qgamma", "ppois", "qpois"),
    *("gauss_hermite", "gauss_legendre", "normalized_gauss_hermite", "adrombo", "singval_decomp", "boundp"),
    *("rbeta", "sample", "rand", "srand"),
    *("normalize_p", "findValFromFile", "doubleEqual", "bicubic_spline"),
    *("nllInverseGamma", "nllNegativeBinomial2", "multifan", "ageLengthKey", "ALK", "logistic"),
    *("fopen", "fclose", "fprintf", "fscanf", "sscanf", "fflush", "getchar", "getenv", "rename", "chdir"),
    *("localtime", "strftime", "asctime", "strtok", "strncpy", "strncmp", "malloc", "free", "boundpin"),
    *("open_r_file", "close_r_file", "open_r_list", "close_r_list", "open_r_info_list", "close_r_info_list"),
    *("open_r_vector", "close_r_vector", "open_r_matrix", "close_r_matrix", "open_r_df", "close_r_df"),
    *("wrt_r_item", "wrt_r_complete_vector", "wrt_r_matrix", "wrt_r_namevector", "wrt_r_df_col"),
    *("wrt_r_comment", "userfunction", "eigenvalues", "eigenvectors", "dtweedie", "hess_determinant"),
    *(
        "logisticK",
        "theta_logistic",
        "generalized_Ricker1",
        "generalized_Ricker2",
        "nonrectangular_hyperbola",
    ),
}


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


FUNCTIONS = _signatures(_FUNCTIONS)
METHODS = {kind: _signatures(table) for kind, table in _METHODS.items()}


def unqualified(name: str) -> str:
    if name == "stddev_params::num_stddev_calc":  # its other names mean something else without their scope
        return "num_stddev_calc"
    return next((name.removeprefix(scope) for scope in SCOPES if name.startswith(scope)), name)
