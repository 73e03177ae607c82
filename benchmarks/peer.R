# Times R on each file given: `Rscript peer.R ensemble|regressions FILE...`. Reading and loading are not timed.
source("fitters.R")
for (package in c("nnls", "arm", "earth", "nnet", "ranger")) loadNamespace(package)
suppressMessages(library(SuperLearner))
seven <- c("glm", "glm.interaction", "bayesglm", "gam", "earth", "nnet", "ranger")

# Fits the seven learners in the file's folds, and gives the risk on its rows of fold 0.
ensemble <- function(d) {
  new <- if (any(d$fold == 0)) d[d$fold == 0, ] else d
  d <- d[d$fold > 0, ]
  X <- d[setdiff(names(d), c("y", "fold"))]
  folds <- split(seq_len(nrow(d)), d$fold)
  library <- paste0("SL.", seven)
  if (!all(d$y %in% 0:1)) library[7] <- "direct.ranger" # SL.ranger would take fractions for classes
  control <- list(V = length(folds), validRows = folds)
  prediction <- SuperLearner(d$y, X, new[names(X)], binomial(), library, cvControl = control)$SL.predict
  mean((prediction - new$y)^2)
}

# The seven regressions of one wice estimate in study 1. Responses and weights are ready beforehand.
regressions <- function(d) {
  glm(A ~ Lstar + L1 + L2 + previous, binomial, d)
  glm(censored ~ L1 + L2, binomial, d)
  for (j in 4:0) {
    rows <- d[d$time == j & d$censored == 0, ]
    glm(if (j == 4) event ~ A + Lstar + L1 + L2 else later ~ A * Lstar * L1 * L2, quasibinomial, rows, weights = w)
  }
  NA
}

arguments <- commandArgs(TRUE)
set.seed(0)
rows <- lapply(arguments[-1], function(file) {
  d <- read.csv(file, stringsAsFactors = TRUE)
  repeats <- if (arguments[1] == "regressions") 20 else 1
  seconds <- numeric(repeats)
  for (k in seq_len(repeats)) {
    capture.output(seconds[k] <- sum(system.time(risk <- get(arguments[1])(d))[1:2]))
  }
  status <- if (file.exists("/proc/self/status")) grep("VmHWM", readLines("/proc/self/status"), value = TRUE) else NA
  data.frame(seconds = median(seconds), risk, peak_MB = as.numeric(gsub("\\D", "", status)) / 1024)
})
write.csv(do.call(rbind, rows), row.names = FALSE)
