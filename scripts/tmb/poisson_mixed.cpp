// Poisson counts with a covariate and crossed random intercepts for site and year.
#include <TMB.hpp>

template <class Type>
Type objective_function<Type>::operator()() {
  DATA_VECTOR(count);
  DATA_VECTOR(covariate);
  DATA_IVECTOR(site);
  DATA_IVECTOR(year);
  PARAMETER_VECTOR(beta);
  PARAMETER_VECTOR(ln_sd);
  PARAMETER_VECTOR(by_site);
  PARAMETER_VECTOR(by_year);
  vector<Type> sd = exp(ln_sd);
  Type f = -dnorm(by_site, Type(0), sd(0), true).sum() - dnorm(by_year, Type(0), sd(1), true).sum();
  vector<Type> mean(count.size());
  for (int i = 0; i < count.size(); i++) {
    mean(i) = exp(beta(0) + beta(1) * covariate(i) + by_site(site(i) - 1) + by_year(year(i) - 1));
    f -= dpois(count(i), mean(i), true);
  }
  vector<Type> first_means = mean.head(10);
  Type total = mean.sum();
  ADREPORT(sd);
  ADREPORT(first_means);
  ADREPORT(total);
  return f;
}
