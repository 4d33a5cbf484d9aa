# Time the R peers: Rscript peers.R TASK FILE [OPTION]. Prints seconds, or the precise constant.
arguments <- commandArgs(trailingOnly = TRUE)
table <- read.csv(arguments[2], stringsAsFactors = TRUE)
timed <- function(work, repeats) median(replicate(repeats, system.time(work())[["elapsed"]]))

if (arguments[1] == "mvtnorm") {
  set.seed(1)
  constant <- function(...) mvtnorm::qmvnorm(0.95, corr = unname(as.matrix(table)), ...)$quantile
  if (arguments[3] == "precise") {
    precise <- constant(ptol = 1e-6, maxiter = 2000, algorithm = mvtnorm::GenzBretz(maxpts = 2e6, abseps = 1e-5))
    cat(format(precise, digits = 8))
  } else {
    cat(timed(function() constant(ptol = 1e-4, maxiter = 2000), 9))
  }
} else if (arguments[1] == "rpart") {
  cat(timed(function() rpart::rpart(rank(abs(y)) ~ ., table, xval = 0), 5))
} else {
  invisible(loadNamespace("MatchIt"))
  cat(timed(function() MatchIt::matchit(z ~ ., table, distance = arguments[3]), 1))
}
