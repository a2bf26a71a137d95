# Fits the compiled model in a folder to its input.json, as the Lancet paper does: nlminb, then joint normal draws.
suppressPackageStartupMessages({library(TMB); library(Matrix)})
setwd(commandArgs(trailingOnly = TRUE)[1])
dyn.load(dynlib("county"))
input <- jsonlite::fromJSON("input.json")

started <- proc.time()
model <- MakeADFun(input$data, c(input$coefficients, input$hyper), random = names(input$coefficients), silent = TRUE)
fit <- nlminb(model$par, model$fn, model$gr, control = list(iter.max = 500, eval.max = 500))
mode <- model$env$last.par.best
to_mode <- proc.time() - started

precision <- sdreport(model, getJointPrecision = TRUE, skip.delta.method = TRUE)$jointPrecision
root <- Cholesky(precision, super = TRUE)
white <- matrix(rnorm(length(mode) * input$draws), length(mode))
draws <- solve(root, solve(root, white, system = "Lt"), system = "Pt") + mode
in_all <- proc.time() - started

jsonlite::write_json(list(
  log_rates = model$report(mode)$log_rates, converged = fit$convergence == 0, seconds_to_mode = to_mode[["elapsed"]],
  seconds = in_all[["elapsed"]], processor_seconds = in_all[["user.self"]] + in_all[["sys.self"]]
), "output.json", auto_unbox = TRUE, digits = NA)
