# The peers' side of live.py: Rscript live.R WIDE.csv...
# lmtp runs with its defaults. ltmle does too, but for models on the present covariates, and only if it is installed.
by_lmtp <- function(wide, named, level) {
  found <- lmtp::tidy(lmtp::lmtp_tmle(
    wide, named("A"), named("Y"), time_vary = as.list(named("L")), shift = function(data, trt) rep(level, nrow(data)),
    mtp = FALSE, outcome_type = "survival"
  ))
  c(found$estimate, found$std.error)
}

by_ltmle <- function(wide, named, level) {
  A <- named("A")
  L <- named("L")
  Y <- named("Y")
  for (j in seq_along(Y)[-1]) wide[wide[[Y[j - 1]]] == 1, c(L[j], A[j])] <- NA
  started <- function(data, current.node, nodes) {
    j <- match(names(data)[current.node], A)
    if (!is.na(j) && j > 1) list(is.deterministic = data[[A[j - 1]]] %in% 1, prob1 = 1)
  }
  found <- summary(ltmle::ltmle(
    wide[c(rbind(L, A, Y))], Anodes = A, Lnodes = L[-1], Ynodes = Y, survivalOutcome = TRUE,
    Qform = setNames(paste("Q.kplus1 ~", A, "+", L), Y), gform = paste(A, "~", L), abar = rep(level, length(A)),
    deterministic.g.function = started, estimate.time = FALSE
  ))$treatment
  c(1 - found$estimate, found$std.dev)
}

peers <- list(`As lmtp` = by_lmtp, `As ltmle` = by_ltmle)[c(TRUE, requireNamespace("ltmle", quietly = TRUE))]
cases <- expand.grid(level = 1:0, peer = names(peers), file = commandArgs(trailingOnly = TRUE), stringsAsFactors = FALSE)
set.seed(1)
found <- t(mapply(cases$file, cases$peer, cases$level, FUN = function(file, peer, level) {
  wide <- read.csv(file)
  named <- function(prefix) grep(paste0("^", prefix, "[0-9]"), names(wide), value = TRUE)
  suppressMessages(suppressWarnings(peers[[peer]](wide, named, level)))
}))
write.csv(cbind(cases, survival = found[, 1], se = found[, 2]), stdout(), row.names = FALSE)
