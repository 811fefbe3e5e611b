// The Yukon summer chum model of templates/yukon_summer_chum, for timing its gradient. Years count from 0.
#include <TMB.hpp>

template <class Type>
Type lognormal(vector<Type> counts, vector<Type> ln_fish, Type ln_share, Type ln_sd) {
  Type squares = 0;
  int counted = 0;
  for (int year = 0; year < counts.size(); year++) {
    if (asDouble(counts(year)) <= 0) continue;
    Type gap = log(counts(year)) - ln_fish(year) - ln_share;
    squares += gap * gap;
    counted++;
  }
  return counted * ln_sd + 0.5 * squares * exp(-2 * ln_sd);
}

template <class Type>
Type objective_function<Type>::operator()() {
  DATA_INTEGER(fyear);
  DATA_INTEGER(tyear);
  DATA_INTEGER(lage);
  DATA_MATRIX(obs_H);
  DATA_VECTOR(obs_plt);
  DATA_VECTOR(obs_plt_sd);
  DATA_VECTOR(obs_w_andr);
  DATA_VECTOR(obs_a_andr_e);
  DATA_VECTOR(obs_a_andr_w);
  DATA_VECTOR(obs_anvk);
  DATA_MATRIX(obs_wS);
  DATA_MATRIX(obs_aS);
  DATA_VECTOR(efN);
  DATA_MATRIX(obs_age_p);
  DATA_SCALAR(SDRec);
  DATA_SCALAR(SDma);
  PARAMETER(ln_alpha);
  PARAMETER(s_beta);
  PARAMETER(phi);
  PARAMETER(ln_mu_R0);
  PARAMETER_VECTOR(ln_Rdevs_re);
  PARAMETER(resid0);
  PARAMETER(ln_mu_ma);
  PARAMETER_VECTOR(ln_madev_re);
  PARAMETER_VECTOR(ln_wS);
  PARAMETER_VECTOR(ln_aS);
  PARAMETER(ln_rwS);
  PARAMETER(ln_raS);
  PARAMETER(p_east);
  PARAMETER_VECTOR(ln_wandr);
  PARAMETER(ln_aandr);
  PARAMETER_VECTOR(ln_anvk);
  PARAMETER(ln_ranvk);
  PARAMETER(q);
  int years = efN.size(), ages = obs_age_p.rows(), broods = ln_Rdevs_re.size();

  Type recruit_mean = ln_Rdevs_re.mean(), maturity_mean = ln_madev_re.mean();
  vector<Type> recruit_devs = ln_Rdevs_re - recruit_mean, maturity_devs = ln_madev_re - maturity_mean;
  Type f = 10000 * (recruit_mean * recruit_mean + maturity_mean * maturity_mean);
  f += (recruit_devs * recruit_devs).sum() / (2 * SDRec * SDRec);
  f += (maturity_devs * maturity_devs).sum() / (2 * SDma * SDma);

  matrix<Type> returning(broods, ages);
  for (int brood = 0; brood < broods; brood++) {
    Type slope = exp(ln_mu_ma + maturity_devs(brood)), already = 0;
    for (int age = 0; age < ages; age++) {
      Type mature = 1 / (1 + exp(slope * (ages - 1 - age) + log(1 / 0.999 - 1)));
      returning(brood, age) = mature - already;
      already = mature;
    }
  }

  vector<Type> R(broods), at_age(ages), ln_S(years), ln_andreafsky(years), ln_anvik(years), ln_upriver(years);
  vector<Type> andreafsky_divisor = exp(ln_wandr), anvik_divisor = exp(ln_anvk);
  Type resid = resid0, least = 350000;
  for (int brood = 0; brood < lage; brood++) R(brood) = exp(ln_mu_R0 + recruit_devs(brood));
  for (int year = 0; year < years; year++) {
    for (int age = 0; age < ages; age++) {
      int brood = year + ages - 1 - age;
      at_age(age) = returning(brood, age) * R(brood);
    }
    Type N = at_age.sum(), left = N - obs_H.col(year).sum();
    Type S = CppAD::CondExpGe(left, least, left, least / (2 - left / least));
    f += CppAD::CondExpGe(left, least, Type(0), 0.01 * (left - least) * (left - least));
    if (year + lage < broods) {
      resid = phi * resid + recruit_devs(year + lage);
      R(year + lage) = S * exp(ln_alpha + resid - s_beta * S / 1e6);
    }
    for (int age = 0; age < ages; age++) {
      Type share = obs_age_p(age, year);
      f += efN(year) * share * (log(share + 0.001) - log(at_age(age) / N + 0.001));
    }

    int period = fyear + year > tyear;
    Type above_sonar = obs_H(2, year) + obs_H(3, year);
    Type andreafsky = (S + (obs_H(1, year) + above_sonar)) / andreafsky_divisor(period);
    Type anvik = (S + obs_H(3, year) - andreafsky) / anvik_divisor(period);
    ln_S(year) = log(S);
    ln_andreafsky(year) = log(andreafsky);
    ln_anvik(year) = log(anvik);
    ln_upriver(year) = log(S - anvik - andreafsky);
    if (asDouble(obs_plt(year)) <= 0) continue;
    Type passage = S + above_sonar - andreafsky, cv = obs_plt_sd(year) / obs_plt(year);
    Type gap = log(obs_plt(year)) - log(fyear + year < 1995 ? q * passage : passage);
    f += gap * gap / log(1 + cv * cv);
  }

  f += lognormal<Type>(obs_w_andr, ln_andreafsky, log(p_east), ln_rwS);
  f += lognormal<Type>(obs_a_andr_e, ln_andreafsky, log(p_east) - ln_aandr, ln_raS);
  f += lognormal<Type>(obs_a_andr_w, ln_andreafsky, log(1 - p_east) - ln_aandr, ln_raS);
  f += lognormal<Type>(obs_anvk, ln_anvik, 0, ln_ranvk);
  for (int k = 0; k < ln_wS.size(); k++) f += lognormal<Type>(obs_wS.row(k), ln_upriver, -ln_wS(k), ln_rwS);
  for (int k = 0; k < ln_aS.size(); k++) f += lognormal<Type>(obs_aS.row(k), ln_S, -ln_aS(k), ln_raS);
  return f;
}
