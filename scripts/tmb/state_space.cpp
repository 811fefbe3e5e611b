// Poisson counts whose log mean follows a stationary AR(1) process.
#include <TMB.hpp>

template <class Type>
Type objective_function<Type>::operator()() {
  DATA_VECTOR(count);
  PARAMETER(level);
  PARAMETER(atanh_phi);
  PARAMETER(ln_sd);
  PARAMETER_VECTOR(state);
  Type phi = tanh(atanh_phi), sd = exp(ln_sd);
  Type f = -dnorm(state(0), Type(0), sd / sqrt(1 - phi * phi), true);
  for (int t = 1; t < state.size(); t++) f -= dnorm(state(t), phi * state(t - 1), sd, true);
  for (int t = 0; t < state.size(); t++) f += exp(level + state(t)) - count(t) * (level + state(t));
  ADREPORT(phi);
  return f;
}
