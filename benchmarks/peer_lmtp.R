# lmtp's side of peer_lmtp.py: Rscript peer_lmtp.R WIDE.csv RULE...
suppressPackageStartupMessages(library(lmtp))
given <- commandArgs(trailingOnly = TRUE)
wide <- read.csv(given[1])
named <- function(prefix) grep(paste0("^", prefix, "[0-9]"), names(wide), value = TRUE)

# lmtp takes no folds, so the method that would draw them hands it ours.
shared <- lapply(sort(unique(wide$fold)), function(k) {
  origami::make_fold(k + 1, which(wide$fold != k), which(wide$fold == k))
})
tally <- new.env()
tally$handed <- 0
lmtp:::LmtpTask$set("private", "make_folds", overwrite = TRUE, function(...) {
  tally <- globalenv()$tally
  tally$handed <- tally$handed + 1
  globalenv()$shared
})

fit <- function(rule, estimator) {
  seconds <- system.time(found <- suppressWarnings(get(paste0("lmtp_", estimator))(
    wide, named("A"), named("Y"), time_vary = as.list(named("L")), cens = named("C"),
    shift = function(data, trt) eval(str2lang(rule), list(A = data[[trt]])),
    mtp = TRUE, outcome_type = "survival", folds = length(shared), control = lmtp_control(.trim = 1)
  )))[["user.self"]]
  row <- tidy(found)
  data.frame(rule, estimator, lmtp_survival = row$estimate, lmtp_se = row$std.error, lmtp_seconds = seconds)
}

cases <- expand.grid(estimator = c("tmle", "sdr"), rule = given[-1], stringsAsFactors = FALSE)
found <- do.call(rbind, Map(fit, cases$rule, cases$estimator))
stopifnot(tally$handed == nrow(cases))
write.csv(found, stdout(), row.names = FALSE)
