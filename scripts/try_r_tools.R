# Runs R2admb, PBSadmb and adnuts against whichever `admb` is first on PATH, and checks what they read against
# closed forms. It needs those three packages, and works in a temporary folder.
#
#     Rscript scripts/try_r_tools.R [PATTERN]      # only the trials whose names match

suppressWarnings(suppressMessages({
  library(R2admb)
  library(PBSadmb)
  library(adnuts)
}))

# A line with errors of SD 1, so that the estimates are those of lm() and the posterior is normal.
x <- 1:10
y <- c(2.9, 5.3, 6.8, 9.4, 10.7, 13.6, 14.8, 17.1, 19.5, 20.6)
line <- lm(y ~ x)
estimates <- unname(coef(line))
covariance <- unname(summary(line)$cov.unscaled)
sds <- sqrt(diag(covariance))
grid_step <- 0.5 * sds[2] # ADMB reads a profile's limits off a grid

procedure <- c("PROCEDURE_SECTION", "  f = 0.5 * norm2(y - a - b * x);")
template <- c(
  "DATA_SECTION", "  init_int n", "  init_vector x(1,n)", "  init_vector y(1,n)",
  "PARAMETER_SECTION", "  init_number a", "  init_bounded_number b(0,10)", "  sdreport_number total",
  "  likeprof_number slope", "  objective_function_value f",
  procedure, "  total = a + b;", "  slope = b;",
  "  if (mceval_phase()) cout << a << \" \" << b << endl;",
  "REPORT_SECTION", "  report << \"# fitted\" << endl << a + b * x << endl;"
)

near <- function(found, expected, tolerance) {
  found <- as.numeric(unlist(found))
  if (length(found) != length(expected) || !isTRUE(all(abs(found - expected) <= tolerance))) {
    stop("found ", toString(signif(found, 6)), "; expected ", toString(signif(expected, 6)))
  }
}

is_posterior <- function(draws) {
  draws <- as.matrix(draws)[, 1:2]
  near(colMeans(draws), estimates, 0.25 * sds)
  near(apply(draws, 2, sd), sds, 0.2 * sds)
}

compile_line <- function(text = template) {
  writeLines(text, "line.tpl")
  dat_write("line", list(n = 10, x = x, y = y))
  compile_admb("line")
}

# adnuts runs each chain in a copy of the model's folder.
fit_for_adnuts <- function(flags) {
  dir.create("model")
  home <- setwd("model")
  on.exit(setwd(home))
  compile_line()
  run_admb("line", extra.args = flags)
}

trials <- list(
  "R2admb compile, run, read" = function() {
    compile_line()
    run_admb("line")
    fit <- read_admb("line")
    near(coef(fit), estimates, 1e-4)
    near(vcov(fit), c(covariance), 1e-4)
    near(logLik(fit), -0.5 * deviance(line), 1e-4)
    near(coef(fit, "extra")[["total"]], sum(estimates), 1e-3)
    near(coef(fit, "rep"), unname(fitted(line)), 1e-3)
  },
  "R2admb stops at a wrong template" = function() {
    outcome <- try(suppressWarnings(compile_line(sub("a + b;", "a + c;", template, fixed = TRUE))), silent = TRUE)
    stopifnot(grepl("errors detected in compilation", outcome))
  },
  "R2admb reads a failed fit" = function() {
    compile_line(sub("- a - b", "- b", template, fixed = TRUE))
    run_admb("line")
    stopifnot(all(is.na(stdEr(suppressWarnings(read_admb("line"))))))
  },
  "R2admb extract_gradient" = function() {
    compile_line()
    run_admb("line", extra.args = "-display 2")
    near(extract_gradient("line")$gradient, c(0, 0), 1e-4)
  },
  "R2admb MCMC" = function() {
    compile_line(template[!grepl("slope", template)]) # read_admb takes a likeprof number for a column of the chain
    run_admb("line", mcmc = TRUE, mcmc.opts = mcmc.control(mcmc = 20000, mcmcpars = "total"))
    fit <- read_admb("line", mcmc = TRUE, mcmc.opts = mcmc.control(mcmc = 20000))
    stopifnot(nrow(fit$mcmc) == 1000, "total" %in% names(fit$hist$hists))
    is_posterior(fit$mcmc)
    bins <- fit$hist$hists$total
    near(weighted.mean(bins[, 1], bins[, 2]), sum(estimates), 0.15)
  },
  "R2admb profile" = function() {
    compile_line()
    run_admb("line", profile = TRUE)
    limits <- read_admb("line", profile = TRUE)$prof$slope$ci
    near(limits[limits[, 1] == 0.95, 2:3], estimates[2] + c(-1.96, 1.96) * sds[2], grid_step)
  },
  "R2admb do_admb writes the sections" = function() {
    writeLines(procedure, "line.tpl")
    fit_with <- function(...) {
      do_admb("line",
        data = list(x = as.numeric(x), y = y), data_type = c(x = "numeric"), params = list(a = 1, b = 1),
        bounds = list(b = c(0, 10)), run.opts = run.control(checkparam = "write", checkdata = "write"), ...
      )
    }
    fit <- fit_with(profile.opts = list(pars = "b"))
    near(coef(fit), estimates, 1e-4)
    near(confint(fit, method = "profile"), estimates[2] + c(-1.96, 1.96) * sds[2], grid_step)
    is_posterior(fit_with(mcmc.opts = mcmc.control(mcmc = 20000, mcmcpars = c("a", "b")))$mcmc)
  },
  "R2admb random effects" = function() {
    writeLines(c(
      "DATA_SECTION", "  init_vector y(1,10)", "PARAMETER_SECTION", "  init_number mu",
      "  random_effects_vector u(1,10)", "  objective_function_value f", "PROCEDURE_SECTION",
      "  f = 0.5 * norm2(u) + 0.5 * norm2(y - mu - u);"
    ), "mixed.tpl")
    dat_write("mixed", list(y = y))
    compile_admb("mixed", re = TRUE, safe = TRUE)
    run_admb("mixed")
    fit <- read_admb("mixed")
    near(c(coef(fit), stdEr(fit)), c(mean(y), sqrt(0.2)), 1e-4)
    near(coef(fit, "random"), (y - mean(y)) / 2, 1e-3)
  },
  "PBSadmb runAD, runMC, readRep" = function() {
    compile_line()
    runAD("line", logfile = FALSE, verbose = FALSE)
    near(readRep("line", ".std")$std[1:2], sds, 1e-4)
    near(readRep("line", ".cor")["a", "b"], cov2cor(covariance)[1, 2], 1e-4)
    runMC("line", nsims = 20000, nthin = 20, verbose = FALSE)
    draws <- suppressWarnings(readRep("line", ".mc.dat"))
    stopifnot(nrow(draws) >= 999, ncol(draws) == 2)
    is_posterior(draws)
  },
  "adnuts sample_rwm" = function() {
    fit_for_adnuts("")
    fit <- sample_rwm("line", "model", iter = 20000, thin = 10, chains = 2, cores = 1, seeds = 1:2, verbose = FALSE)
    is_posterior(extract_samples(fit))
    near(fit$mle$est[1:2], estimates, 1e-3)
  },
  "adnuts sample_nuts in parallel, with mceval" = function() {
    fit_for_adnuts("-hbf 1")
    fit <- sample_nuts("line", "model",
      iter = 1500, chains = 2, cores = 2, seeds = 1:2, init = list(list(0, 1), list(3, 3)), mceval = TRUE,
      verbose = FALSE
    )
    is_posterior(extract_samples(fit))
    stopifnot(max(fit$monitor$Rhat) < 1.05, nrow(extract_sampler_params(fit)) == 1500)
    # lp__ is the log density of the unbounded parameters.
    draws <- extract_samples(fit, inc_lp = TRUE)
    density <- with(draws, log(b * (10 - b)) - 0.5 * colSums((y - outer(rep(1, 10), a) - outer(x, b))^2))
    near(sd(draws$lp__ - density), 0, 1e-3)
  },
  "adnuts sample_nuts with the mle metric" = function() {
    fit_for_adnuts("-hbf 1")
    fit <- sample_nuts("line", "model",
      iter = 1500, chains = 1, cores = 1, seeds = 1, control = list(metric = "mle"), verbose = FALSE
    )
    is_posterior(extract_samples(fit))
  }
)

pattern <- c(commandArgs(trailingOnly = TRUE), "")[1]
failures <- 0
for (name in grep(pattern, names(trials), value = TRUE)) {
  setwd(tempdir())
  dir.create(folder <- tempfile())
  setwd(folder)
  problem <- tryCatch({ capture.output(suppressMessages(trials[[name]]())); NULL }, error = conditionMessage)
  failures <- failures + !is.null(problem)
  cat(if (is.null(problem)) "ok     " else "FAILED ", name, if (!is.null(problem)) paste(":", problem), "\n", sep = "")
}
quit(status = failures > 0)
