"""The expressions and statements that random templates are made of. Each is valid C++ under ADMB 13.2.

A `$` and a letter stand for a random expression:

    s v m   a number, vector or square matrix, of doubles or of dvariables
    p q     a positive number or vector of either kind
    S V M   the same of dvariables, and P Q positive ones
    d w n   a number, vector or matrix of doubles, and e a positive double
    i I c   a whole number, an ivector, a condition
    k       an index, from `lo` to `hi`; every array has those bounds

Arguments are kept where each function is defined, and results of modest size, so that nothing is NaN.
`fabs` of a dvar_vector is left out, since ADMB gives it no derivative.
"""

NUMBERS = """
($s + $s) ; ($s - $s) ; ($s * $s) ; ($s / $p) ; (-($s)) ; ($i * $s) ; ($s - $i) ; ($s / (1 + abs($i))) ; sin($s)
cos($s) ; atan($s) ; tanh($s) ; exp(sin($s)) ; log($p) ; log10($p) ; sqrt($p) ; square($s) ; cube(cos($s))
tan(sin($s)) ; asin(0.9 * sin($s)) ; acos(0.9 * cos($s)) ; sinh(atan($s)) ; cosh(atan($s)) ; atan2($s, $p)
fabs($s) ; sfabs($s) ; (1e3 * sfabs(sin($s) / 700)) ; mfexp(-$p) ; log(mfexp(90 * sin($s))) / 90
mfexp(sin($s), 0.5) ; pow($p, sin($s)) ; pow($p, 2) ; pow($p, -0.5) ; pow($p, $i % 3) ; gammln($p) ; factln($p)
log_comb(5 + $p, 2.) ; cumd_norm($s) ; inv_cumd_norm(0.5 + 0.49 * sin($s)) ; bounded_cumd_norm($s, 0.9)
cumd_logistic($s) ; cumd_cauchy($s) ; invlogit($S) ; gamma_share($P, $P) ; cumd_gamma($e, $e) ; value($S)
floor(1.37 * $d) ; ceil(1.37 * $d) ; fmod($d, 0.37) ; max($d, $d) ; min($d, $d) ; double($i) ; ($c ? $d : $d)
($c ? dvariable($S) : dvariable($s)) ; $v($k) ; $v[$k] ; $m($k, $k) ; $m($k)($k) ; sum($v) ; sum($m) / 4 ; mean($v)
mean($m) ; max($v) ; min($v) ; max($n) ; min($n) ; norm($q) ; norm2($v) / 4 ; norm($m + 3.) / 4 ; norm2($m) / 16
sumsq($v) / 4 ; var($v) ; ($v * $v) ; std_dev($v + ramp) ; det(sin($m) + 5 * unit) / 600
ln_det(from_one(sin($M) + 5 * unit)) ; sum($v(lo + 1, hi)) ; sum(first_difference($v)) ; sum($v($I))
($v(lo, hi - 1) * --(1. * $v)(lo + 1, hi)) ; sum(sort($w)(lo, lo + 1)) ; dnorm($S, $d, $e) ; dnorm($V, $e)
dnorm($V, $P) ; dnorm($w, $S, $P) ; dnorm($V, $Q) ; dnorm($Q) ; dlnorm($P, $d, $e) ; dlnorm($Q, $S, $P)
dgamma(dvariable($S), $e, $e) ; dbeta(dvariable(sin($S)), $e, $e) ; dpois($e, $P) ; dnbinom($e, $P, $S + 0.013)
dmultinom(exp(sin($w)), $Q) ; log_negbinomial_density($e, $P, 1 + $P) ; log_density_poisson($e, $p)
regression($w + 2 * ramp, $v) ; robust_regression($w + ramp, $V, 0.7) ; dstudent_t($V, $Q) ; nllNormal($V, $d, $e)
nllGamma($Q, $e, $e) ; Ricker($e, $S, $P) ; scaled($s, $i) ; spread($v)
"""
VECTORS = """
($v + $v) ; ($v - $v) ; ($v + $s) ; ($s + $v) ; ($v - $s) ; ($s - $v) ; ($s * $v) ; ($v * $s) ; ($v / $p)
($s / $q) ; (-($v)) ; ($v * $i) ; ($i + $v) ; elem_prod($v, $v) ; elem_div($v, $q) ; sin($v) ; cos($v)
exp(sin($v)) ; log($q) ; sqrt($q) ; square($v) ; cube(sin($v)) ; fabs($w) ; sfabs($v) ; mfexp(-$q)
(log(mfexp(90 * sin($v))) / 90) ; pow($q, sin($d)) ; pow($q, sin($S)) ; pow($q, 2) ; pow($q, sin($v))
pow($e, sin($w)) ; pow($P, sin($V)) ; gammln($q) ; value($V) ; dvector($I) ; ($m * $v / 4) ; ($v * $m / 4)
(1. * $m($k)) ; column($m, $k) ; row($m, $k) ; rowsum($m) ; colsum($m) ; diagonal($m)
solve(sin($M) + 5 * unit, $V) ; solve(sin($n) + 5 * unit, $w) ; sort($w) ; $v($I)
plogis($w, dvariable($S), dvariable($P)) ; plogis($V, dvariable($S), dvariable($P))
(1. * $v).shift(lo + 1).shift(lo) ; dvar_vector($w) ; reflected($v)
"""
MATRICES = """
($m + $m) ; ($m - $m) ; ($s * $m) ; ($M + $s) ; ($m + $d) ; ($s - $m) ; ($m / $p) ; (-($m)) ; ($m * $m / 4)
trans($m) ; sin($m) ; exp(cos($m)) ; mfexp(sin($m)) ; square($m) ; log(1 + square($m)) ; sqrt(1 + square($m))
pow(2 + sin($m), 1.5) ; elem_prod($m, $m) ; elem_div($m, 2 + sin($m)) ; outer_prod($v, $v) ; symmetrize($m)
inv(sin($m) + 5 * unit) ; choleski_decomp(symmetrize(sin($m)) + 5 * unit) ; value($M)
"""
WHOLE_NUMBERS = """
($i + $i) ; ($i - $i) ; ($i * $i % 7) ; ($i / (1 + abs($i))) ; ($i % 3) ; (-($i)) ; abs($i) ; max($i, $i)
min($i, $i) ; int(3.7 * sin($d)) ; ($c ? $i : $i) ; int($c) ; ($I($k) - lo) ; (max($I) - min($I))
(sum($I) - 4 * lo) ; ($k - lo) ; int(size_count($v)) ; ($v.indexmax() - hi) ; ($m.colmin() - lo) ; ($i & 5)
(abs($i) >> 1) ; current_phase() ; active(late)
"""
CONDITIONS = """
($s < $s + 0.013) ; ($s >= 0.37) ; ($S > 0.61) ; ($i == $i) ; ($i < $d + 0.013) ; ($c && $c) ; ($c || $c) ; (!$c)
last_phase() ; (max($v) > 0.73)
"""
# One a line. `$b` is a block of them. They change the locals: the dvariables x and y, the vectors u and v, the
# matrix m, the doubles d, w and n, and the whole numbers j and order.
STATEMENTS = """
x = sin($s);
y = atan($s) + 0.1;
x += sin($s);
y -= cos($s);
x *= sin($s);
y /= $p;
d = sin($d);
d += value(x) / 2;
j = $i % 5;
j = 3.7 * sin($d);
j += 1.6;
x = j++ * y / 5;
u = sin($v);
v = $s;
w = cos($w);
u += sin($v);
v -= sin($s);
u *= sin($s);
v /= $p;
u($k) = sin($s);
v[$k] += cos($s);
u(lo + 1, hi) = ++sin($v)(lo, hi - 1);
v(lo, lo + 1) = sin($s);
u(lo, hi - 1) += --cos($v)(lo + 1, hi);
v(lo + 1, hi).initialize();
u.fill_seqadd(sin($d), 0.3);
w.fill_seqadd(j % 3, -0.25);
u = u / sum($q);
v = exp(sin(v)); v /= sum(v);
m = sin($m);
m($k) = sin($v);
m($k, $k) = sin($s);
m($k)(lo, lo + 1) *= cos($s);
m += sin($m);
m *= sin($s);
n = cos($n);
n.colfill($k, sin($w));
m.rowfill($k, sin($V));
order($k) = $k;
{ ivector old(lo, hi); w = sort(sin($w + ramp), old); order = old; }
{ dvar_vector alias = u; alias($k) = sin($s); }
{ dvar_vector part = m($k); part *= cos($s); }
{ dvar_vector part = v(lo + 1, hi); part.shift(1); part(2) += sin($s); }
{ dvariable copy = x; copy += 1; y = sin(copy * x); }
{ dvariable& same = y; same *= sin($s); }
{ dvariable penalty = 0; x = posfun(sin($S), 0.2, penalty); y += penalty; }
{ dvariable penalty = 0; u = posfun(sin($V), 0.1, penalty); x += 10 * penalty; }
{ dvar3_array block(0, 1, lo, hi, lo, hi); block(0) = $m; block(1) = sin($m); x = sin(sum(block)); m = cos(block(1)); }
{ dvar_matrix ragged(lo, hi, lo, order); ragged = sin($S); y = sum(ragged) / 8 + ragged($k).indexmax() - hi; }
{ vcubic_spline_function curve(ramp, $V); x = sin(curve(3 * sin($d))); }
nudge(x, u, sin($s));
kept($k - lo + 1) = sin($s);
y += kept($k - lo + 1) / 2;
x += early;
if ($c) $b
if ($c) $b else $b
if ($c) x = sin($s); else if ($c) y = sin($s); else u($k) += 0.5;
if ($c) return x + y;
for (int a = lo; a <= hi; a++) { u(a) += sin(v(a) * $s); if ($c) continue; x += 0.1 * u(a); }
for (int a = hi; a > lo; a--) { v(a) = sin(v(a - 1) + $s); if ($c) break; }
for (j = 0; j < 3; j += 2) { y = sin(y + $s); }
for (int a = 0; a < 2; a++) $b
{ dvariable left = 1 + fabs(sin($s)); while (left > 0.31) left *= 0.5; x += left; }
{ int turns = 0; do { y = cos(y + $s); } while (++turns < 3 && y > 0.43); }
switch (abs($i) % 4) { case 0: x += 0.5; case 1: $b break; case 2: y *= 0.5; break; default: $b }
if (printing) out << $s << " " << $i << endl;
if (printing) out << setw(14) << $v << endl << $I << endl;
if (printing) out << $m << endl;
"""
