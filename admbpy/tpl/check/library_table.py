"""The functions and methods that a template may use, with their signatures.

A row is `names (arguments) result`, then optionally `= the runtime's name`, in which `*` stands for the
template's name. A `!` after the result marks an effect besides the result.

Arguments: i whole number, n number, v vector, m matrix, x number or array (whole numbers become real); d
number and P number or array that is no dvariable; V dvariable, Y array of them; W vector, B matrix and A any
array, each as it is; I ivector, L `long` variable, b truth, s text, c character, g generator, < input
stream, f function, ? anything; & before a letter: changed by the call; ... any number more. The first row that
fits is taken.

Results: the same letters, as dvariables if an argument is one; d a double, D the argument as doubles, X like
the last argument, I an ivector, Y the argument as dvariables, = like the first, e an element of it, R a row
of it, b truth, t a `char*`, M stream manipulator, - nothing. A method of text that has no result changes the
text.
"""

FUNCTIONS = """
exp log log10 log2 log1p expm1 sqrt square cube fourth fabs sfabs floor ceil mfexp gammln factln (x) x
sin cos tan asin acos atan sinh cosh tanh erf erfc invlogit cumd_norm cumd_logistic (x) x
inv_cumd_norm (P) x = inv_cumd_norm_of_data
inv_cumd_norm inv_cumd_logistic cumd_cauchy (x) x
tgamma cbrt asinh acosh atanh inv_cumd_cauchy cumd_exponential inv_cumd_exponential (n) n
besselI besselJ besselK besselY (n i) n
hypot copysign dfposfun inv_cumd_t (n n) n
doubleEqual (n n i) b
floorf (d) n = floor
ceilf (d) n = ceil
sqrtf (d) n = sqrt
expf (d) n = exp
logf (d) n = log
powf (d d) n = pow
sqr (x) x = square
lgamma (x) x = gammln
round trunc (x) x = *_real
abs labs llabs (i) i = abs
abs fabsf fabsl (x) x = fabs
pow (I d) I = whole_power
pow (d I) I = whole_power
mfexp (Y n) x = capped_exp
pow atan2 fmod mfexp log_comb bounded_cumd_norm cumd_gamma inv_cumd_gamma (x x) x
gammp (x x) x
betai pbeta (x x x) x
pbeta (n n n i) n
inv_cumd_beta_stable qbeta beta_deviate inv_cumd_t (n n n) n
inv_cumd_beta_stable qbeta beta_deviate (n n n n) n
old_inv_cumd_beta_stable (d d d ...) n = inv_cumd_beta_stable
gamma_deviate inv_cumd_normal_mixture inv_cumd_normal_logistic_mixture (n n) n
robust_normal_mixture_deviate robust_normal_logistic_mixture_deviate (n) n
robust_normal_mixture_deviate robust_normal_logistic_mixture_deviate (n d) n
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
_isnan (d) b = isnan
finite _finite (d) b = isfinite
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
_decompose_into (m &B &W &B) - = decompose_into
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
_adaptive_integral (f n n) V = adaptive_integral
log_density_poisson (n n) n
log_negbinomial_density log_gamma_density gamma_density nllNegativeBinomial2 (n n n) n
log_density_negbinomial (d d d) n = log_negbinomial_density
nllInverseGamma (x n n) n
dnorm (v) n
dnorm dpois dmultinom dstudent_t (x x) n
dnorm dlnorm dgamma dbeta dbinom dnbinom dnbinom_tau dunif dinvgamma (x x x) n
dnorm (x x x i) n
dtweedie (d n n n i) n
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
count_factor (I) i
count_factor (v n) i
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
qfclib::rgamma (n g) d! = qfclib_rgamma
rdirichlet (v g) v!
sample (v i i g) I!
rmvlogistic (v n i) v
rand () i! = admb.c_generator.*
srand (i) -! = admb.c_generator.*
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
atoi atol atoll (s) i = atoi
atof (s) d
strtod strtof (s ?) d = strtod
strtol strtoll strtoul strtoull (s ? i) i = strtol
strtok (&? s) t! = admb.*
sscanf (s s &...) i
strlen length (s) i = len
strcmp strcoll (s s) i = strcmp
strcasecmp stricmp _stricmp (s s) i = strcasecmp
strncmp (s s i) i
strncpy strncat (&s s i) s
strstr strrchr strpbrk (&s s) t
strchr (&s c) t
memcpy memmove (&s s i) s = strncpy
memset (&s c i) s = fill_text
_reaches (&? i) b = reaches
getenv (s) s!
tolower toupper (c) i
isupper islower isalpha isdigit isspace (c) b
strcpy strcat (&s s) s
sprintf (&s s ...) i
snprintf (&s i s ...) i
printf ad_printf (s ...) i! = admb.printf
fopen (s s) i! = admb.*
freopen (s s i) i! = admb.*
fclose feof fgetc ftell (i) i! = admb.*
getc (i) i! = admb.fgetc
getchar () i! = admb.fgetc
ungetc (c i) i! = admb.*
rewind clearerr (i) -! = admb.*
fseek (i i i) i! = admb.*
fread (&s i i i) i! = admb.fread_text
fwrite (s i i i) i! = admb.fwrite_text
_fread_number (&n i i) b! = admb.fread_number
_fwrite_number (n i i) -! = admb.fwrite_number
fflush (?) i! = admb.*
fprintf (i s ...) i! = admb.*
fputs (s i) i! = admb.*
puts (s) i! = admb.*
fputc putc (c i) i! = admb.fputc
putchar (c) i! = admb.fputc
fscanf (i s &...) i! = admb.*
scanf (s &...) i! = admb.*
fgets (&s i i) s! = admb.*
numRows4VarFromFile (s s) i!
findValFromFile (s s i) m!
to_lower to_upper (&s) s = *_shared
pos (s s) i = position_in
getline (< &s) =!
getline (< &s s) =!
time (?) i! = seconds_now
clock () i! = clock
_steady_seconds () d! = steady_seconds
_strdate (&s) s! = strdate
_strtime (&s) s! = strtime
ctime (?) s
asctime (?) s = ctime
localtime (?) i
strftime (&s i s ?) i
difftime (n n) d
stat (s ?) i!
remove (s) i! = remove_file
rename (s s) i! = rename_file
open (s i ...) i! = admb.open_descriptor
dup2 (i i) i! = admb.*
close (i) i! = admb.close_descriptor
system (s) i! = admb.system
exit ad_exit (i) -! = admb.exit
abort () -! = admb.exit
assert (?) -! = require
option_match (i ? s) i
option_match (i ? s &i) i
last_phase sd_phase mceval_phase mc_phase hessian_phase () b = admb.*
current_phase nvarcalc num_active_calc num_stddev_calc () i = admb.*
set_NO_DERIVATIVES set_YES_DERIVATIVES () -! = admb.*
change_datafile_name (s) i! = admb.*
change_datafile_name (s i) i! = admb.*
change_pinfile_name (s) -! = admb.*
withinbound (i i i) b
copy_all_values (&W &i) -! = admb.*
restore_all_values (W &i) -! = admb.*
xinit (&W) -! = admb.*
get_monte_carlo_value (i W) d! = admb.*
set_active_random_effects () -! = admb.*
save_gradients (?) -! = admb.*
save_all (< i W) -! = admb.*
set_multinomial_weights (v) -! = admb.*
get_hessian get_hessian_inverse () m = admb.*
set_covariance_matrix (B) -! = admb.*
get_ln_det_value () d = admb.*
get_reportfile_name () s = admb.*
open_r_file (s) -! = admb.r.*
open_r_file (s i) -! = admb.r.*
open_r_file open_r_file_marking (s i n) -! = admb.r.open_r_file
open_r_list open_r_info_list open_r_vector open_r_matrix open_r_df wrt_r_comment (s) -! = admb.r.*
open_r_info_list (s i) -! = admb.r.*
open_r_df (s i i) -! = admb.r.*
open_r_df (s i i i) -! = admb.r.*
close_r_file close_r_list close_r_info_list close_r_vector close_r_matrix close_r_df () -! = admb.r.*
wrt_r_item (s) -! = admb.r.*
wrt_r_item (s b) -! = admb.r.wrt_r_truth
wrt_r_item (s n) -! = admb.r.*
wrt_r_item (s s) -! = admb.r.*
wrt_r_complete_vector (s W ...) -! = admb.r.*
wrt_r_matrix (B) -! = admb.r.*
wrt_r_matrix (B i) -! = admb.r.*
wrt_r_matrix (B i i) -! = admb.r.*
wrt_r_matrix (B i i i B) -! = admb.r.*
wrt_r_namevector (W) -! = admb.r.*
wrt_r_namevector (W i) -! = admb.r.*
wrt_r_namevector (W i i) -! = admb.r.*
wrt_r_namevector (i i) -! = admb.r.*
wrt_r_namevector (i i i) -! = admb.r.*
wrt_r_df_col (s W) -! = admb.r.*
wrt_r_df_col (s W i ...) -! = admb.r.*
wrt_r_df_col (s i i) -! = admb.r.*
wrt_r_df_col (s i i i ...) -! = admb.r.*
"""
METHODS = {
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
flags () i = all_flags
flags (i) i! = all_flags
put (s) =! = write_characters
write (s i) =! = write_characters
fill (s) -!
good fail bad eof is_open () b
rdbuf () s! = remaining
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
get peek () i!
get (&s) =! = get_character
get_file_name () s
rdbuf () s! = remaining
str () s = contents
str (s) -! = set_contents
tellg () i
seekg (i) =!
seekg (i i) =!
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
c_str () t = str
substr (i) s
substr (i i) s
find rfind (s) i = *_text
find rfind (s i) i = *_text
find_first_of find_first_not_of find_last_of find_last_not_of (s) i
find_first_of find_first_not_of (s i) i
empty () b = is_empty
compare (s) i = strcmp
append push_back (s) - = append_text
erase clear () - = erase_text
erase (i) - = erase_text
erase (i i) - = erase_text
insert (i s) - = insert_text
replace (i i s) - = replace_text
to_lower to_upper () - = *_in_place
""",
}
METHODS["uostream"], METHODS["uistream"] = METHODS["ostream"], METHODS["istream"]
