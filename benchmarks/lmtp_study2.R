# Times lmtp on study 2 in wide form: `Rscript lmtp_study2.R tmle FILE`. Nobody is treated, and there are two folds.
suppressMessages({library(lmtp); library(SuperLearner)})
for (package in c("nnls", "arm", "earth", "nnet", "ranger")) loadNamespace(package)
seven <- paste0("SL.", c("glm", "glm.interaction", "bayesglm", "gam", "earth", "nnet", "ranger"))
d <- read.csv(commandArgs(TRUE)[2])
named <- function(name) paste0(name, "_", 0:4)
set.seed(0)
output <- capture.output(seconds <- sum(system.time(fit <- suppressWarnings(lmtp_tmle(
  d, named("A"), named("event"), c("B1_0", "B2_0"), lapply(0:4, function(j) paste0(c("L1_", "Lstar_"), j)),
  cens = named("stays"), shift = static_binary_off, mtp = FALSE, outcome_type = "survival", k = 1,
  learners_outcome = seven, learners_trt = seven, folds = 2
)))[1:2]))
write.csv(data.frame(seconds, estimate = fit$estimate@x, se = fit$estimate@std_error), row.names = FALSE)
