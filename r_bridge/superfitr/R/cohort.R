# A cohort is kept as its table and roles, so that it can be saved like any R object.
new_cohort <- function(shape, table, roles) {
  table <- as.data.frame(table)
  plain <- vapply(table, function(x) inherits(x, "POSIXlt") || (!is.list(x) && NCOL(x) == 1), logical(1))
  table <- table[plain | names(table) %in% unlist(roles)]
  given <- list(shape = shape, table = table, roles = without_null(roles))
  structure(c(list(given = given), do.call(python, c("describe_cohort", given))), class = "gform_cohort")
}

cohort_from_long <- function(table, ...) new_cohort("long", table, list(...))

cohort_from_wide <- function(table, ...) new_cohort("wide", table, list(...))

cohort_from_events <- function(table, ...) new_cohort("events", table, list(...))

cohort_from_spans <- function(table, ...) new_cohort("spans", table, list(...))

cohort_from_visits <- function(table, ...) new_cohort("visits", table, list(...))

print.gform_cohort <- function(x, ...) {
  writeLines(x$text)
  invisible(x)
}

summary.gform_cohort <- function(object, ...) object$flow

as.data.frame.gform_cohort <- function(x, ...) do.call(python, c("cohort_rows", x$given))

example_data <- function(name = c("bone_marrow", "bone_marrow_long", "nhefs")) python("dataset", name = match.arg(name))

simulate_cohort <- function(design, n, random_state = 0) {
  python("simulate", design = design, n = n, random_state = random_state)
}
