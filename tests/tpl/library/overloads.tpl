// Where ADMB's overloads differ from one another: tails, ties, index bases and what a call changes.
GLOBALS_SECTION
  #include <admodel.h>
  #define show(x) cout << #x " = " << (x) << endl
DATA_SECTION
PARAMETER_SECTION
  init_number a
  objective_function_value f
PRELIMINARY_CALCS_SECTION
  cout << setprecision(8);
  dvariable x = 0.3, y = 2.5, z = 1.7, pen = 0; double plain = 0; int sign = 0;
  dvector far("{-200,-61,-45,45,61,200}"), d("{1,4,2}"), shares("{0.2,0.5,0.3}");
  dvar_vector wide = far, v = d * 0.9 + 0.4, p = shares;
  dmatrix rows(0,1,1,6); rows(0) = far; rows(1) = -0.5 * far;
  show(mfexp(far)); show(mfexp(wide)); show(mfexp(rows)); show(mfexp(far, 50.)); show(mfexp(wide, 250.));
  show(mfexp(far(1))); show(mfexp(wide(1))); show(mfexp(wide(3))); show(mfexp(wide(6), 50.)); show(mfexp(-3., 2.));
  show(inv_cumd_norm(1e-40)); show(inv_cumd_norm(x * 1e-40)); show(inv_cumd_norm(x * 0)); show(inv_cumd_norm(x * 0 + 1));
  show(posfun(-0.3, 0.1, plain)); show(plain);
  dvar_vector changed = 1.0 * v; dvector least("{2,2,3}");
  show(posfun(changed, 2., pen)); show(changed); show(posfun(changed, least, pen)); show(changed); show(pen);
  show(normalize_p(changed, pen)); show(changed); show(pen); show(dfposfun(x, 0.5));
  pen = plain = 0;
  show(boundp(x, 1., 5., pen)); show(pen); show(boundp(0.3, 1., 5., plain)); show(plain); show(boundp(0.3, 1., 5.));
  show(boundp(p, 1., 5., pen)); show(pen); show(boundpin(2., 1., 5.)); show(boundpin(y, 1., 5.));
  ivector whole("{1,2,3}"); dvar_vector nothing;
  show(pow(whole, 2)); show(pow(2, whole) * 0.3); show(sumsq(whole) / 4); show(max(1, 7, 3)); show(mean(nothing));
  show(fmod(1., 0.1)); show(fmod(-5.3, 2.)); show(round(0.49999999999999994)); show(int(log10(1000.))); show(int(log2(8.)));
  show(log10(0.)); show(log10(y)); show(fmax(sqrt(-1.), 2.)); show(int(tgamma(13.))); show(tgamma(0.3)); show(tgamma(-1.5));
  show(cbrt(-27.)); show(asinh(-0.2)); show(acosh(3.)); show(atanh(0.4)); show(hypot(3., 4.)); show(copysign(2., -1.));
  show(doubleEqual(1., 1.004, 2)); show(doubleEqual(1., 1.004, 3));
  show(inv_cumd_cauchy(x)); show(cumd_exponential(x)); show(cumd_exponential(-1.)); show(inv_cumd_t(4., 0.1, 1e-7));
  show(gamma_density(y, 2., 3.)); show(dnbinom(3., y, -z)); show(dzinbinom(3., y, -z, x)); show(dnbinom_tau(3., y, x));
  show(nllInverseGamma(y, 2., 3.)); show(nllInverseGamma(v, 2., 3.)); show(nllNegativeBinomial2(3., y, z));

  random_number_generator rng(5);
  for (int n = 3; n <= 48; n *= 2) {
    dvector keys(0, n - 1); ivector order(1, n);
    for (int i = 0; i < n; i++) keys(i) = int(4 * randu(rng));
    sort(keys, order); show(order);
  }
  dmatrix tied(2,4,1,2); tied(2).fill("{5,1}"); tied(3).fill("{5,2}"); tied(4).fill("{4,3}");
  show(sort(tied, 1)); show(colsum(tied, 2));

  dmatrix m(0,3,0,3); m.fill_randn(rng);
  dvar_matrix spread = m * trans(m), lopsided = 1.0 * spread; lopsided(0,3) = 50;
  show(eigenvalues(m)); show(eigenvectors(m)); show(eigenvalues(spread)); show(eigenvectors(spread));
  dvector values(0,3); eigenvectors(m, values); show(values.indexmin()); show(values);
  show(eigenvalues(identity_matrix(1,3))); show(eigenvectors(tied.sub(2,3).rowsize() * identity_matrix(1,2) + 1));
  show(ln_det_choleski(lopsided)); show(column(inv(m, plain, sign), 0)); show(plain); show(sign);
  show(orthpoly(6, 2)); show(orthpoly(6, 3, 2).colmin()); show(orthpoly(6, 3, 2));
  dvector points(1,4), weights(1,4);
  gauss_hermite(points, weights); show(points); show(weights);
  normalized_gauss_hermite(points, weights); show(points); show(weights);
  gauss_legendre(-1., 3., points, weights); show(points); show(weights);

  dvector knots(0,3); knots.fill("{0,0.2,0.7,1}"); dvar_vector heights(5,8); heights.fill("{1,3,2,5}");
  vcubic_spline_function clamped(knots, heights, 1., -2.), natural(knots, heights, 1e30, 1e30);
  show(clamped(shares * 4 - 0.9)); show(natural(shares));
  dvector across("{0,0.4,1}"), down("{0,0.3,0.6,1}"); dvar_matrix nodes(1,4,1,3), surface(3,4,0,2);
  dmatrix drawn(1,4,1,3); drawn.fill_randu(rng); nodes = drawn;
  bicubic_spline(across, down, nodes, surface); show(surface);

  dvector edges("{0,1.5,3,6}"); dmatrix observed(1,2,1,3); dvar_matrix predicted(1,2,1,3);
  observed(1) = d / 7; observed(2).fill("{0,0.75,0.25}"); predicted(1) = p; predicted(2) = v / sum(v);
  show(ALK(v, p + 1, edges)); show(ageLengthKey(v, p + 1, edges));
  show(multifan(observed, predicted, 20)); show(multifan(20, observed, predicted, plain)); show(plain);
  dvector catches("{1,2}"), stock("{5,6,7}");
  show(get_ft(catches, 0.2, observed, stock)); show(get_ft(catches, 0.2, observed, stock, d));
  catches(2) = 40; show(get_ft(catches, 0.2, observed, stock, d)); show(catches);
  show(logistic(d, x, z)); show(logisticK(d, y, x, z)); show(theta_logistic(d, y, x, z, z));
  show(generalized_Ricker1(d, y, x, z)); show(generalized_Ricker2(d, x, y, z));

  dvector draws(1,12);
  draws.fill_randnegbinomial(4., 1.5, rng); show(draws); draws.fill_randnegbinomial(0.7, 3., rng); show(draws);
  for (double shape = 0.4; shape < 60; shape *= 3) {
    double total = 0;
    for (int i = 0; i < 300; i++) total += sgamma(shape, rng);
    show(total);
  }
  { random_number_generator own(7); for (double k = 0; k < 4; k += 0.5) show(qfclib::rgamma(k + 0.5, own)); }
  show(log_density_negbinomial(3., 2.5, 1.5)); show(initial_params::num_active_calc());
  show(rgamma(0.5, rng)); show(rbeta(2., 3., rng)); show(sample(far, 5, 0, rng)); show(sample(far, 5, 1, rng));
  draws.fill_randcau(rng); show(draws);
  drawn.colfill_randn(2, rng); drawn.rowfill_randu(3, rng); show(drawn);
  long seed = 77;
  draws.fill_randbi(seed, 0.4); show(draws); drawn.fill_randu(seed); show(drawn); nodes.fill_randu(seed); show(nodes);
  drawn.colfill_randu(1, seed); drawn.rowfill_randn(2, seed); show(drawn);
  imatrix counts(1,3,1,2); counts = 0; counts.colfill_seqadd(2, 1.5, 2.5); show(counts);
  exit(0);
PROCEDURE_SECTION
  f = square(a);
