# Rscript state_space.R DATA: fits the compiled model, and prints the seconds from data to SDs and the objective.
library(TMB)
dyn.load(dynlib("state_space"))
count <- scan(commandArgs(TRUE)[1], quiet = TRUE)[-1]
seconds <- system.time({
  start <- list(level = 0, atanh_phi = 0, ln_sd = 0, state = 0 * count)
  model <- MakeADFun(list(count = count), start, random = "state", silent = TRUE)
  fit <- nlminb(model$par, model$fn, model$gr)
  deviations <- summary(sdreport(model))
})
cat(seconds[["elapsed"]], format(fit$objective, digits = 15), "\n")
