# Simulates the data of reference_outputs/poisson_mixed_model, fits them, and writes both to the working folder.
# In a folder with a copy of poisson_mixed.cpp:  Rscript poisson_mixed.R
library(TMB)
set.seed(1)
n <- 480
data <- data.frame(site = rep(1:120, each = 4), year = sample(12, n, TRUE), covariate = round(rnorm(n), 2))
data$count <- with(data, rpois(n, exp(0.8 + 0.4 * covariate + rnorm(120, 0, 0.7)[site] + rnorm(12, 0, 0.4)[year])))
write.csv(data, "counts.csv", row.names = FALSE, quote = FALSE)

compile("poisson_mixed.cpp")
dyn.load(dynlib("poisson_mixed"))
start <- list(beta = c(0, 0), ln_sd = c(0, 0), by_site = rep(0, 120), by_year = rep(0, 12))
model <- MakeADFun(as.list(data), start, random = c("by_site", "by_year"), silent = TRUE)
estimate <- nlminb(model$par, model$fn, model$gr)$par
for (i in 1:3) estimate <- estimate - solve(optimHess(estimate, model$fn, model$gr), c(model$gr(estimate)))
objective <- c(model$fn(estimate))
rows <- rbind(objective = c(objective, NA), summary(sdreport(model, estimate)))
answer <- data.frame(name = rownames(rows), estimate = signif(rows[, 1], 12), sd = signif(rows[, 2], 12))
write.csv(answer, "tmb.csv", row.names = FALSE, quote = FALSE, na = "")
