// Yukon River summer chum salmon: run reconstruction with a state-space Ricker model
// (Hamazaki and Conitz 2015). The twin of model.py, which explains the equations.

DATA_SECTION
  init_int fyear
  init_int lyear
  init_int tyear                              // last year of the first Andreafsky and Anvik shares
  init_int fage
  init_int lage
  init_int nweir
  init_int naerial
  init_matrix obs_H(1,4,fyear,lyear)          // harvest by river section, from the mouth up
  init_vector obs_plt(fyear,lyear)            // in every series, 0 stands for no observation
  init_vector obs_plt_sd(fyear,lyear)
  init_vector obs_w_andr(fyear,lyear)
  init_vector obs_a_andr_e(fyear,lyear)
  init_vector obs_a_andr_w(fyear,lyear)
  init_vector obs_anvk(fyear,lyear)
  init_matrix obs_wS(1,nweir,fyear,lyear)
  init_matrix obs_aS(1,naerial,fyear,lyear)
  init_vector efN(fyear,lyear)
  init_matrix obs_age_p(fage,lage,fyear,lyear)
  init_number SDRec
  init_number SDma

  !! ad_comm::change_datafile_name("proj.ctl");
  init_vector alpha_control(1,3)              // lower bound, upper bound, phase
  init_vector beta_control(1,3)
  init_vector phi_control(1,3)
  init_vector mean_control(1,3)
  init_matrix unused_controls(1,13,1,3)

  int first_brood
  int last_brood
  vector harvest(fyear,lyear)
 LOCAL_CALCS
  first_brood = fyear - lage;
  last_brood = lyear - fage;
  harvest = colsum(obs_H);
 END_CALCS

INITIALIZATION_SECTION
  ln_alpha 1.2
  s_beta 0.7
  phi 0.0
  ln_mu_R0 15.0
  ln_mu_ma 1.2
  ln_wS 3.0
  ln_aS 5.0
  ln_rwS 0.0
  ln_raS 0.0
  p_east 0.5
  ln_wandr 4.0
  ln_aandr 5.0
  ln_anvk 1.0
  q 1.0

PARAMETER_SECTION
  init_bounded_number ln_alpha(alpha_control)
  init_bounded_number s_beta(beta_control)
  init_bounded_number phi(phi_control)
  init_bounded_number ln_mu_R0(mean_control)
  init_bounded_dev_vector ln_Rdevs_re(first_brood,last_brood,-20,20,2)
  init_bounded_number resid0(-10,10,1)
  init_bounded_number ln_mu_ma(0.6,2,1)
  init_bounded_dev_vector ln_madev_re(first_brood,last_brood,-1,1,2)
  init_bounded_vector ln_wS(1,nweir,2,7,1)
  init_bounded_vector ln_aS(1,naerial,1,8,1)
  init_bounded_number ln_rwS(-3,10,3)
  init_bounded_number ln_raS(-3,5,3)
  init_bounded_number p_east(0,0.6,1)
  init_bounded_vector ln_wandr(1,2,0,5,1)
  init_bounded_number ln_aandr(1,6,1)
  init_bounded_vector ln_anvk(1,2,0,3,1)
  init_bounded_number ln_ranvk(-3,3,1)
  init_bounded_number q(0.1,2,1)

  sdreport_vector N(fyear,lyear)
  sdreport_vector S(fyear,lyear)
  sdreport_vector R(first_brood,last_brood)
  sdreport_vector resid(fyear-1,last_brood)
  matrix returning(first_brood,last_brood,fage,lage)
  matrix N_ta(fage,lage,fyear,lyear)
  number floor_penalty
  vector tfw(1,nweir)
  vector tfa(1,naerial)
  vector tfr(1,5)
  vector tf(1,3)
  objective_function_value f

PROCEDURE_SECTION
  maturity();
  recruitment();
  count_likelihoods();
  tf(1) = age_likelihood();
  tf(2) = norm2(ln_Rdevs_re) / (2 * square(SDRec));
  tf(3) = norm2(ln_madev_re) / (2 * square(SDma));
  f = sum(tf) + sum(tfw) + sum(tfa) + sum(tfr) + floor_penalty;
  if (mceval_phase()) save_draw();

FUNCTION maturity
  const double log_odds_immature = log(1 / 0.999 - 1);
  for (int brood = first_brood; brood <= last_brood; brood++)
  {
    dvariable slope = mfexp(ln_mu_ma + ln_madev_re(brood));
    dvariable already = 0.0;
    for (int age = fage; age <= lage; age++)
    {
      dvariable mature = 1 / (1 + exp(slope * (lage - age) + log_odds_immature));
      returning(brood,age) = mature - already;
      already = mature;
    }
  }

FUNCTION recruitment
  floor_penalty = 0;
  resid(fyear-1) = resid0;
  for (int brood = first_brood; brood < fyear; brood++)
    R(brood) = exp(ln_mu_R0 + ln_Rdevs_re(brood));
  for (int year = fyear; year <= lyear; year++)
  {
    N(year) = 0;
    for (int age = fage; age <= lage; age++)
    {
      N_ta(age,year) = returning(year-age,age) * R(year-age);
      N(year) += N_ta(age,year);
    }
    S(year) = posfun(N(year) - harvest(year), 350000.0, floor_penalty);
    if (year > last_brood) continue;
    resid(year) = phi * resid(year-1) + ln_Rdevs_re(year);
    // At the published starts this recursion is chaotic. Whether ADMB's optimiser gets away from them
    // depends on rounding, even on the order of these terms. admbpy's does not.
    R(year) = S(year) * exp(ln_alpha + resid(year) - s_beta * S(year) / 1e6);
  }

FUNCTION count_likelihoods
  dvar_vector ln_andreafsky(fyear,lyear);
  dvar_vector ln_anvik(fyear,lyear);
  dvar_vector ln_upriver(fyear,lyear);
  dvar_vector andreafsky_divisor = exp(ln_wandr);
  dvar_vector anvik_divisor = exp(ln_anvk);
  tfr(4) = 0;
  for (int year = fyear; year <= lyear; year++)
  {
    int period = year > tyear ? 2 : 1;
    double above_sonar = obs_H(3,year) + obs_H(4,year);
    dvariable andreafsky = (S(year) + (obs_H(2,year) + above_sonar)) / andreafsky_divisor(period);
    dvariable anvik = (S(year) + obs_H(4,year) - andreafsky) / anvik_divisor(period);
    ln_andreafsky(year) = log(andreafsky);
    ln_anvik(year) = log(anvik);
    ln_upriver(year) = log(S(year) - anvik - andreafsky);
    if (obs_plt(year) <= 0) continue;
    dvariable passage = S(year) + above_sonar - andreafsky;
    if (year < 1995) passage *= q;
    double cv = obs_plt_sd(year) / obs_plt(year);
    tfr(4) += square(log(obs_plt(year)) - log(passage)) / log(1 + cv * cv);
  }
  tfr(1) = lognormal(obs_w_andr, ln_andreafsky, log(p_east), ln_rwS);
  tfr(2) = lognormal(obs_a_andr_e, ln_andreafsky, log(p_east) - ln_aandr, ln_raS);
  tfr(3) = lognormal(obs_a_andr_w, ln_andreafsky, log(1 - p_east) - ln_aandr, ln_raS);
  tfr(5) = lognormal(obs_anvk, ln_anvik, dvariable(0.0), ln_ranvk);
  for (int weir = 1; weir <= nweir; weir++)
    tfw(weir) = lognormal(obs_wS(weir), ln_upriver, -ln_wS(weir), ln_rwS);
  dvar_vector ln_S = log(S);
  for (int survey = 1; survey <= naerial; survey++)
    tfa(survey) = lognormal(obs_aS(survey), ln_S, -ln_aS(survey), ln_raS);

FUNCTION dvariable lognormal(const dvector& counts, const dvar_vector& ln_fish, dvariable ln_share, dvariable ln_sd)
  dvariable squares = 0.0;
  int counted = 0;
  for (int year = fyear; year <= lyear; year++)
  {
    if (counts(year) <= 0) continue;
    squares += square(log(counts(year)) - ln_fish(year) - ln_share);
    counted++;
  }
  dvariable total = counted * ln_sd + 0.5 * squares * exp(-2 * ln_sd);
  return total;

FUNCTION dvariable age_likelihood()
  dvariable total = 0.0;
  for (int age = fage; age <= lage; age++)
  {
    dvar_vector gaps = log(obs_age_p(age) + 0.001) - log(elem_div(N_ta(age), N) + 0.001);
    total += elem_prod(efN, obs_age_p(age)) * gaps;
  }
  return total;

FUNCTION save_draw
  ofstream draws("post_samp.csv", ios::app);
  draws << ln_alpha << ',' << s_beta << ',' << phi << ',' << tf(2) << ',';
  draws << N << S << R << '\n';

REPORT_SECTION
  REPORT(f);
  REPORT(tfw);
  REPORT(tfa);
  REPORT(tfr);
  REPORT(tf);
  REPORT(N_ta);

GLOBALS_SECTION
  #include <admodel.h>
  #undef REPORT
  #define REPORT(object) report << #object << endl << object << endl
