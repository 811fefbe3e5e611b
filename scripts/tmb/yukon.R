# Rscript yukon.R: prints the objective at the values in inputs.R, and the seconds that one gradient takes.
library(TMB)
dyn.load(dynlib("yukon"))
source("inputs.R")
model <- MakeADFun(data, parameters, silent = TRUE)
# This is the call within model$gr, whose own R code would be timed too. TMB skips what an unchanged value feeds.
points <- list(model$par, model$par * (1 + 1e-9))
control <- list(
  order = 1L, hessiancols = integer(), hessianrows = integer(), sparsitypattern = 0L, rangecomponent = 1L,
  rangeweight = NULL, dumpstack = 0L, doforward = 1L, set_tail = FALSE, keepx = integer(), keepy = integer(),
  data_changed = 0L
)
evaluate <- getNativeSymbolInfo("EvalADFunObject", "yukon")
tape <- model$env$ADFun$ptr
stopifnot(all.equal(c(.Call(evaluate, tape, model$par, control)), c(model$gr(model$par))))
count <- 20000
seconds <- system.time(for (k in seq_len(count)) .Call(evaluate, tape, points[[1 + k %% 2]], control))
cat(format(model$fn(model$par), digits = 15), seconds[["elapsed"]] / count, "\n")
