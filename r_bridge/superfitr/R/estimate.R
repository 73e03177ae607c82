model <- function(formula = NULL, learner = NULL, pool = NULL, history = 1, family = NULL) {
  learner <- library_of(learner, parent.frame())
  family <- if (!is.null(family)) family_name(family)
  without_null(list(formula = formula, learner = learner, pool = pool, history = history, family = family))
}

estimate <- function(cohort, interventions, estimator = "tmle", ...) {
  if (!inherits(cohort, "gform_cohort")) stop("cohort must come from cohort_from_long() or its kin.", call. = FALSE)
  if (inherits(interventions, "gform_intervention")) {
    interventions <- stats::setNames(list(interventions), interventions$kind)
  }
  options <- without_null(list(estimator = estimator, ...))
  for (given in list(names(interventions), names(options))) {
    if (anyDuplicated(given) || "" %in% given) stop("Give each intervention and option its own name.", call. = FALSE)
  }
  result <- python("estimate", cohort = cohort$given, interventions = interventions, options = options)
  structure(result, class = "gform_result")
}

view <- function(.result, .method, ...) {
  if (!inherits(.result, "gform_result")) stop("result must come from estimate().", call. = FALSE)
  python("view", json = .result$json, method = .method, options = without_null(list(...)))
}

as.data.frame.gform_result <- function(x, ..., bands = FALSE, raw = FALSE) view(x, "to_frame", bands = bands, raw = raw)

contrast <- function(result, intervention, reference, kind = "difference", of = NULL, bands = FALSE) {
  view(result, "contrast", intervention = intervention, reference = reference, kind = kind, of = of, bands = bands)
}

rmst <- function(result, time = NULL, reference = NULL) view(result, "rmst", time = time, reference = reference)

delta_curve <- function(result, time = NULL, name = NULL) view(result, "delta_curve", time = time, name = name)

diagnostics <- function(result) view(result, "diagnostics")

ensemble_weights <- function(result) view(result, "ensemble_weights")

influence.gform_result <- function(model, ...) view(model, "influence")

weights.gform_result <- function(object, ...) view(object, "weights")

write_report <- function(result, folder, reference = NULL, overwrite = FALSE) {
  view(result, "write", folder = path.expand(folder), reference = reference, overwrite = overwrite)
  invisible(file.path(folder, "report.html"))
}

print.gform_result <- function(x, ...) {
  writeLines(x$text)
  invisible(x)
}

plot.gform_result <- function(x, ...) {
  table <- as.data.frame(x)
  arm <- factor(table$intervention, unique(table$intervention))
  limits <- range(table[[3]], table$ci_low, table$ci_high, na.rm = TRUE)
  # Side by side, so that one intervention's interval does not hide another's.
  at <- table$time + 0.4 * ((as.integer(arm) - 0.5) / nlevels(arm) - 0.5)
  span <- range(table$time) + c(-0.5, 0.5)
  draw <- function(..., pch = 19, xlim = span, ylim = limits, xlab = "time", ylab = names(table)[3]) {
    graphics::plot(at, table[[3]], col = arm, pch = pch, xlim = xlim, ylim = ylim, xlab = xlab, ylab = ylab, ...)
  }
  draw(...)
  graphics::segments(at, table$ci_low, y1 = table$ci_high, col = arm)
  for (rows in split(seq_along(arm), arm)) graphics::lines(at[rows], table[[3]][rows], col = arm[rows])
  graphics::legend("topright", levels(arm), col = seq_len(nlevels(arm)), lty = 1, bty = "n")
  invisible(x)
}
