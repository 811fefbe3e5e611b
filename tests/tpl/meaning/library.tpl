// ADMB's functions and those of its contributed libraries.
DATA_SECTION
PARAMETER_SECTION
  init_number a
  objective_function_value f
PRELIMINARY_CALCS_SECTION
  cout << setprecision(8);
  dvariable x = 0.3, y = 2.5, z = 1.7, pen = 0; double kept = 0;
  dvector d("{1,4,2}"), shares("{0.2,0.5,0.3}"), sizes("{5,6,7}");
  dvar_vector v = d * 0.9 + 0.4, p = shares, n = sizes;
  show(mfexp(x)); show(mfexp(70.)); show(mfexp(-70 * y)); show(mfexp(y, 1.)); show(sfabs(x / 1000)); show(sfabs(-y));
  show(posfun(-y, 0.001, pen)); show(posfun(y, 0.001, pen)); show(posfun2(x, 0.5, pen)); show(posfun(v, 2., pen)); show(pen);
  show(cumd_norm(x)); show(cumd_norm(-6.)); show(inv_cumd_norm(x)); show(inv_cumd_norm(0.999)); show(bounded_cumd_norm(y, 0.9));
  show(gammln(y)); show(factln(4.)); show(log_comb(7., 3.)); show(cube(y)); show(sqr(y)); show(log10(1000.)); show(invlogit(x));
  show(cumd_gamma(2., 3.)); show(cumd_gamma(150., 140.)); show(inv_cumd_gamma(0.3, 2.5)); show(inv_cumd_gamma(0.9999, 0.2));
  show(inv_cumd_beta_stable(2., 3., 0.9, 1e-7)); show(inv_cumd_beta_stable(0.3, 40., 0.001, 1e-7));
  show(beta_deviate(y, z, x, 1e-7)); show(gamma_deviate(x, y));
  show(betai(2., 3., 0.7)); show(cumd_logistic(-0.4)); show(cumd_cauchy(0.4));
  show(floor(-2.5)); show(ceil(-2.5)); show(round(-2.5)); show(fmod(-7., 3.)); show(atan2(1., -1.)); show(abs(-3) / 2);
  show(regression(d, v)); show(robust_regression(d, v, 0.7)); show(robust_regression(d, v, x));
  show(log_density_poisson(3., y)); show(log_negbinomial_density(3., y, z)); show(log_gamma_density(y, 2., 3.));
  show(dnorm(x, 1., 2.)); show(dnorm(v, 1., 2.)); show(dnorm(d, y, z)); show(dnorm(v, z)); show(dnorm(v, d)); show(dnorm(v));
  show(dlnorm(x, 1., 2.)); show(dlnorm(v, 1., 2.)); show(dgamma(y, 2., 3.)); show(dgamma(d, v, z)); show(dbeta(x, 2., 3.));
  show(dbinom(y, 7., 0.4)); show(dbinom(v, n, p)); show(dpois(3., y)); show(dnbinom(3., y, z));
  show(dnbinom(d, v, z)); show(dnbinom_tau(3., y, z)); show(dzinbinom(0., y, z, x)); show(dzinbinom(d, v, z, x));
  show(dunif(x, 0., 4.)); show(dinvgamma(y, 2., 3.)); show(dmultinom(d, p)); show(dstudent_t(v, n));
  show(plogis(d, y, z)); show(eplogis(v, z, y, x)); show(pearson_residuals(10, d, shares));
  dmatrix observed(1,2,1,3); observed(1) = d; observed(2).fill("{0,30,10}");
  dvar_matrix predicted(1,2,1,3), residuals(1,2,1,3); predicted(1) = p; predicted(2) = v;
  show(dmvlogistic(observed, predicted, kept)); show(kept);
  show(dmvlogistic(observed, predicted, residuals, kept, 0.2)); show(kept); show(residuals);
  show(dmultinom(observed, predicted, residuals, kept, 0.02)); show(kept); show(residuals); show(dnorm(observed, predicted));
  show(get_ft(3., 0.2, shares, sizes));
  show(nllNormal(v, 1., 2.)); show(nllNormal2(x, 1., 2.)); show(nllLognormal(d, y, z)); show(nllLognormal2(v, 1., 2.));
  show(nllGamma(v, 2., 3.)); show(nllBeta(p, 2., 3.)); show(nllPoisson(d, y)); show(nllBinomial(v, sizes, 0.4));
  show(nllNegativeBinomial(d, y, z)); show(nllMultiNomial(d, p)); show(nllDirichlet(p, sizes));
  show(logitProp(v)); show(invLogitProp(p)); show(mf_upper_bound2(y, 2., pen)); show(pen); show(unique(observed(2) * 0));
  show(matrix2vector(observed, 0)); show(vector2matrix(matrix2vector(observed, 1), 3, 2, 0));
  show(Ricker(d, y, x)); show(Shepherd(2., y, x, z)); show(Hassell(2., y, x, z)); show(Hill(2., y, x, z)); show(Gompertz(2., y, x));
  show(HollingII(2., y, x)); show(HollingIII(2., y, x)); show(HollingIV(2., y, x, z)); show(Michaelis_Menten1(2., y, x));
  show(Michaelis_Menten2(2., y, x)); show(monomolecular(2., y, x)); show(logistic3(2., y, x, z));
  vcubic_spline_function curve(sizes, v); show(curve(5.5)); show(curve(sizes + 0.25)); show(cubic_spline(v, d));
  show(spline(sizes, d, 1e31, 0.5)); show(adromb(&model_parameters::bell, -1., 2., 4));
  random_number_generator rng(123); dvector draws(1,4); ivector picks(1,6); dmatrix block(1,2,1,2);
  show(randu(rng)); show(randn(rng)); draws.fill_randn(rng); show(draws); block.fill_randu(rng); show(block);
  show(randpoisson(3., rng)); show(randpoisson(50., rng)); picks.fill_multinomial(rng, sizes); show(picks);
  draws.fill_randbi(0.5, rng); show(draws); rng.reinitialize(-5); show(randu(rng)); show(rmvlogistic(shares, 0.3, 7));
  show(rnorm(1., 2., rng)); show(runif(1., 2., rng)); show(rlnorm(0., 1., rng)); show(rgamma(2.5, rng)); show(rgamma(0.5, 2., rng));
  show(rdirichlet(sizes, rng));
  draws.fill_randu(77); show(draws); draws.fill_randn(77); show(draws); block.fill_randn(5); show(block);
  long seed = 77; draws.fill_randu(seed); show(draws); block.fill_randn(seed); show(block);
  show(randn(9)); show(randn(seed)); show(randn(seed));
  exit(0);
PROCEDURE_SECTION
  f = square(a);
FUNCTION dvariable bell(const dvariable& t)
  return exp(-t * t);
GLOBALS_SECTION
  #include <admodel.h>
  #define show(object) cout << #object " = " << object << endl
