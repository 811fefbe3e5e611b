"""The functions, methods and names that a template may use, with their signatures.

A row is `names (arguments) result`, then optionally `= the runtime's name`, in which `*` stands for the
template's name. A `!` after the result marks an effect besides the result.

Arguments: i whole number, n number, v vector, m matrix, x number or array (whole numbers become real); d number
and P number or array that is no dvariable; V dvariable, Y array of them; W vector, B matrix and A any array, each
as it is; I ivector, L `long` variable, s text, g generator, < input stream, > output stream, f function,
? anything; & before a letter: changed by the call; ... any number more. The first row that fits is taken.

Results: the same letters, as dvariables if an argument is one; d a double, D the argument as doubles, X like the
last argument, I an ivector, Y the argument as dvariables,
= like the first, e an element of it, R a row of it, b truth, M stream manipulator, - nothing.
"""

import re
from typing import NamedTuple

from admbpy.tpl.datatypes import BOOL, DOUBLE, INPUT, INT, MANIPULATOR, NULL, OUTPUT, STRING, Type

_FUNCTIONS = """
exp log log10 log2 log1p expm1 sqrt square cube fourth fabs sfabs floor ceil mfexp gammln factln (x) x
sin cos tan asin acos atan sinh cosh tanh erf erfc invlogit cumd_norm cumd_logistic (x) x
inv_cumd_norm (P) x = inv_cumd_norm_of_data
inv_cumd_norm inv_cumd_logistic cumd_cauchy (x) x
tgamma cbrt asinh acosh atanh inv_cumd_cauchy cumd_exponential (n) n
hypot copysign dfposfun inv_cumd_t (n n) n
doubleEqual (n n i) b
sqr (x) x = square
lgamma (x) x = gammln
round trunc (x) x = *_real
abs (i) i = abs
abs (x) x = fabs
pow (I d) I = whole_power
pow (d I) I = whole_power
mfexp (Y n) x = capped_exp
pow atan2 fmod mfexp log_comb bounded_cumd_norm cumd_gamma inv_cumd_gamma (x x) x
gammp (x x) x
betai pbeta (x x x) x
pbeta (n n n i) n
inv_cumd_beta_stable qbeta beta_deviate inv_cumd_t (n n n) n
inv_cumd_beta_stable qbeta beta_deviate (n n n n) n
gamma_deviate (n n) n
max min (i i) i
max (i i i) i
max min fmax fmin (n n) n
max min sum (A) e
norm2 (I) i
sumsq (I) i = norm2
mean (Y) n = mean_of_variables
norm norm2 mean var std_dev (x) n
sumsq (x) n = norm2
size_count (?) i
value (x) D
nograd_assign (x) Y = value
isnan isinf isfinite (n) b
allocated (A) b
elem_prod elem_div (x x) x
first_difference (v) v
column row (B i) R
extract_column (B i) R = column
extract_row (B i) R = row
rowsum colsum diagonal (B) R
extract_diagonal (B) R = diagonal
colsum (B i) e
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
det ln_det ln_det_choleski trace (m) n
ln_det (m &i) n
inv (m &n &i) m
eigenvalues (m) v
eigenvectors (m) m
eigenvectors (m &W) m
orthpoly (i i) m
orthpoly (i i i) m
gauss_hermite normalized_gauss_hermite gauss_legendre (&W &W) -
gauss_legendre (n n &W &W) - = gauss_legendre_between
solve (m x) X
solve (m v &n) v
solve (m v &n &n) v
solve (m m &n &n) m
choleski_solve (m v) v = solve
posfun (&Y A &n) x
posfun posfun2 mf_upper_bound mf_upper_bound2 (x x &n) x
boundp (d n n) n = boundp_of_data
boundp (d n n &d) n = boundp_of_data
boundp (x n n &n) x
boundpin (n n n) d
boundpin (n n n n) d
normalize_p (&W n) =
posfun (x x) x
regression (v v) n
robust_regression (v v) n
robust_regression (v v V) n = robust_regression_estimated
robust_regression (v v n) n
adromb (f n n i) V
log_density_poisson (n n) n
log_negbinomial_density log_gamma_density gamma_density nllNegativeBinomial2 (n n n) n
nllInverseGamma (x n n) n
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
get_ft (&W n m v) v = get_fleets_ft
get_ft (&W n m v v) v = get_fleets_ft
neff (v v) d
multifan (m m i) n
multifan (n x x &n) n = multifan_of_sample
ALK ageLengthKey (v v v) m
bicubic_spline (v v m &B) -
nllNormal nllNormal2 nllLognormal nllLognormal2 nllGamma nllBeta nllBinomial nllNegativeBinomial (x x x) n
nllPoisson nllMultiNomial nllDirichlet (x x) n
logitProp invLogitProp (v) v
Ricker Gompertz HollingII HollingIII Michaelis_Menten1 Michaelis_Menten2 monomolecular logistic (x x x) x
Shepherd Hassell Hill HollingIV logistic3 logisticK generalized_Ricker1 generalized_Ricker2 (x x x x) x
theta_logistic (x x x x x) x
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
rnorm runif rlnorm rgamma rbeta randnegbinomial (n n g) d!
rdirichlet (v g) v!
sample (v i i g) I!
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
fill_randu fill_randn (L) -!
fill_randu fill_randn fill_randcau (g) -!
rowfill_randu rowfill_randn colfill_randu colfill_randn (i L) -!
rowfill_randu rowfill_randn colfill_randu colfill_randn (i g) -!
fill_randbi (L n) -! = fill_randbi_from_seed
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
    *("gradcalc", "get_monte_carlo_value", "xinit", "reset", "userfunction", "hess_determinant"),
    *("restore_all_values", "save_all", "set_active_random_effects"),
    *("save_identifier_string", "verify_identifier_string", "ADJOINT_CODE"),
    *(f"AD_SET_DERIVATIVES{count}" for count in range(1, 5)),
    *("besselI", "besselJ", "besselK", "besselY", "dtweedie", "adrombo", "singval_decomp"),
    *("robust_normal_mixture_deviate", "robust_normal_logistic_mixture_deviate"),
    *("inv_cumd_exponential", "nonrectangular_hyperbola", "findValFromFile"),
    *("rand", "srand", "fopen", "fclose", "fprintf", "fscanf", "sscanf", "fflush", "getchar", "getenv"),
    *(
        "rename",
        "chdir",
        "localtime",
        "strftime",
        "asctime",
        "strtok",
        "strncpy",
        "strncmp",
        "malloc",
        "free",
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
