"""Everything that a translated template may import.

Saved translations import this module, so nothing in it is ever removed or given another meaning. The same holds
for the methods that the translator calls on arrays, streams and `admb`. A translator that needed to change one
of them would write a v2 beside this.
"""

# ruff: noqa: F401, I001
# fmt: off
from admbpy.tpl.runtime.algebra import (
    choleski_decomp, colsum, column, cubic_spline_function, det, diagonal, expm, identity_matrix, inv, ln_det,
    ln_det_choleski, orthpoly, outer_prod, row, rowsum, solve, spline, splint, symmetrize, trace, trans,
)
from admbpy.tpl.runtime.arrays import (
    array, array_from_text, filled, iarray, imatrix, integers, ivector, joined, matrix, reals, shaped_like,
    text_vector, vector,
)
from admbpy.tpl.runtime.bessel import besselI, besselJ, besselK, besselY
from admbpy.tpl.runtime.c_strings import (
    atof, atoi, fill_text, isalpha, isdigit, islower, isspace, isupper, snprintf, sprintf, strcasecmp, strcat,
    strchr, strcmp, strcpy, strncat, strncmp, strncpy, strpbrk, strrchr, strstr, strtod, strtol, substr, text_at,
    tolower, toupper, with_character, reaches,
)
from admbpy.tpl.runtime.curves import (
    ALK, Gompertz, Hassell, Hill, HollingII, HollingIII, HollingIV, Michaelis_Menten1, Michaelis_Menten2,
    Ricker, Shepherd, ageLengthKey, bicubic_spline, cubic_spline, eplogis, generalized_Ricker1,
    generalized_Ricker2, get_fleets_ft, get_ft, logistic, logistic3, logisticK, matrix2vector, monomolecular,
    plogis, theta_logistic, vector2matrix,
)
from admbpy.tpl.runtime.densities import (
    dbeta, dbinom, dgamma, dinvgamma, dlnorm, dmultinom, dmvlogistic, dnbinom, dnbinom_tau, dnorm, dpois,
    dstudent_t, dunif, dzinbinom, gamma_density, invLogitProp, log_density_poisson, log_gamma_density,
    log_negbinomial_density, logitProp, multifan, multifan_of_sample, neff, nllBeta, nllBinomial,
    nllDirichlet, nllGamma, nllInverseGamma, nllLognormal, nllLognormal2, nllMultiNomial, nllNegativeBinomial,
    nllNegativeBinomial2, nllNormal, nllNormal2, nllPoisson, pearson_residuals, regression, robust_regression,
    robust_regression_estimated,
)
from admbpy.tpl.runtime.distributions import (
    beta_deviate, betai, bounded_cumd_norm, cumd_cauchy, cumd_exponential, cumd_gamma, cumd_logistic,
    cumd_norm, gamma_deviate, gammp, inv_cumd_beta_stable, inv_cumd_cauchy, inv_cumd_gamma, inv_cumd_logistic,
    inv_cumd_norm, inv_cumd_norm_of_data, inv_cumd_t, pbeta, qbeta, dtweedie, inv_cumd_exponential,
    inv_cumd_normal_logistic_mixture, inv_cumd_normal_mixture, robust_normal_logistic_mixture_deviate,
    robust_normal_mixture_deviate,
)
from admbpy.tpl.runtime.eigen import (
    eigenvalues, eigenvectors, gauss_hermite, gauss_legendre, gauss_legendre_between,
    normalized_gauss_hermite,
)
from admbpy.tpl.runtime.exceptions import Thrown, throw
from admbpy.tpl.runtime.inputs import (
    cifstream, findValFromFile, fstream, getline, ifstream, istringstream, numRows4VarFromFile, ostrstream, stat,
    stringstream, uistream,
)
from admbpy.tpl.runtime.language import (
    Cell, ValueHandle, advance, beyond, both, choose, either, ieee, integer, negation, no_result, peek,
    quotient, ref, remainder, require, sides, store, unsupported, withinbound, signed, single, unsigned,
)
from admbpy.tpl.runtime.mathematics import (
    M_E, M_LN10, M_LN2, M_PI, M_PI_2, M_SQRT2, acos, acosh, adromb, allocated, asin, asinh, atan, atan2,
    atanh, capped_exp, cbrt, ceil, copysign, cos, cosh, cube, doubleEqual, elem_div, elem_prod, erf, erfc,
    exp, expm1, fabs, factln, first_difference, floor, fmax, fmin, fmod, fourth, gammln, hypot, invlogit,
    isfinite, isinf, isnan, log, log10, log1p, log2, log_comb, max, mean, mean_of_variables, mfexp, min, norm,
    norm2, pow, round_real, sfabs, sin, sinh, size_count, sqrt, square, std_dev, sum, tan, tanh, tgamma,
    trunc_real, value, var, whole_power,
)
from admbpy.tpl.model import TemplateModel
from admbpy.tpl.runtime.outputs import (
    defaultfloat, endl, fixed, flush, ios, left, noshowpoint, ofstream, ostringstream, remove_file,
    rename_file, resetiosflags, right, scientific, setfill, setfixed, setiosflags, setprecision,
    setscientific, setshowpoint, setw, showpoint, uostream, in_decimal, in_hex, showpos, noshowpos, uppercase,
    nouppercase,
)
from admbpy.tpl.runtime.penalties import (
    boundp, boundp_of_data, boundpin, dfposfun, mf_upper_bound, mf_upper_bound2, normalize_p, posfun, posfun2,
)
from admbpy.tpl.runtime.pointers import (
    BoundMethod, address, block, downcast, label_of, letters, new_block, null, pointer_at, pointer_into,
    same_object, thrown, to_delete,
)
from admbpy.tpl.runtime.program import Program, separable
from admbpy.tpl.runtime.quadrature import adaptive_integral
from admbpy.tpl.runtime.random_numbers import (
    randn, randnegbinomial, random_number_generator, randpoisson, randu, rbeta, rgamma, rnorm, runif, sgamma,
)
from admbpy.tpl.runtime.random_vectors import qfclib_rgamma, rdirichlet, rlnorm, rmvlogistic, sample
from admbpy.tpl.runtime.singular import decompose_into
from admbpy.tpl.runtime.sorting import count_factor, sort, unique
from admbpy.tpl.runtime.scanning import sscanf
from admbpy.tpl.runtime.texts import (
    append_text, characters, clock, ctime, difftime, erase_text, find_first_not_of, find_first_of,
    find_last_not_of, find_last_of, find_text, getenv, insert_text, is_empty, itoa, localtime, option_match,
    position_in, replace_text, rfind_text, seconds_now, strftime, to_lower, to_lower_in_place, to_lower_shared,
    to_string, to_text, to_upper, to_upper_in_place, to_upper_shared, steady_seconds, strdate, strtime,
)
# fmt: on

__all__ = [name for name in dir() if not name.startswith("_")]
