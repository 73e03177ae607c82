# The super learner algorithm, and its fit, which has the fields of SuperLearner's.

FIT_FORMAT <- 2L # version 0.1.0 wrote no number, and kept the whole ensemble in `model`

# Everything about a fit but its data and folds. `options` has control, verbose, env, n_jobs, random_state and in_r.
new_plan <- function(library, method, problem, options) {
  options$control <- fit_settings(options$control)
  in_r <- options$in_r
  if (!is.null(in_r) && !is.character(in_r) && !isTRUE(in_r) && !isFALSE(in_r)) {
    stop("in_r must be TRUE, FALSE, or names from the library.", call. = FALSE)
  }
  plan <- c(place_library(read_library(library %or% default_library(problem)), problem, options$env, in_r), options)
  warn_of_costs(plan)
  plan$method <- place_method(method, problem, options$control, options$env, in_r)
  plan$ran <- where_each_ran(plan)
  if (is.character(in_r) && length(unknown <- setdiff(in_r, plan$ran$name))) {
    stop("in_r names ", toString(unknown), ", which the library does not hold.", call. = FALSE)
  }
  plan
}

# How much a screener will keep is not known yet.
warn_of_costs <- function(plan) {
  unscreened <- plan$learners[unique(plan$learner_of[names(plan$screeners)[plan$screener_of] == "All"])]
  slow <- Filter(function(member) !is.null(member$facts$excess), unscreened)
  warn_once(vapply(slow, function(member) {
    sprintf("%s will be slow: %s. Pair it with a screener, or leave it out.", member$name, member$facts$excess)
  }, ""))
}

# New rows, with the columns of the fit in its order.
matching_columns <- function(new, names) {
  if (is.null(new)) return(NULL)
  if (is.null(dim(new))) stop("New rows must be a data frame or a matrix.", call. = FALSE)
  if (is.null(names) || identical(colnames(new), names)) return(new)
  if (length(absent <- setdiff(names, colnames(new)))) {
    stop("The new rows lack columns that the fit used: ", toString(absent), ". Add them.", call. = FALSE)
  }
  as_given <- if (is.matrix(new)) new else as.data.frame(new)
  as_given[, names, drop = FALSE]
}

failures_of <- function(outcomes, names, places) {
  errors <- lapply(outcomes, lapply, `[[`, "error")
  failed <- which(matrix(lengths(unlist(errors, recursive = FALSE)) > 0, length(names)), arr.ind = TRUE)
  table <- data.frame(learner = names[failed[, 1]], where = places[failed[, 2]], error = as.character(unlist(errors)))
  `rownames<-`(table[order(failed[, 1]), ], NULL)
}

failure_messages <- function(failures) {
  first <- failures[!duplicated(failures$learner), ]
  sprintf("%s failed in %s (%s) and was left out.", first$learner, first$where, first$error)
}

note_messages <- function(outcomes, names) {
  unlist(lapply(seq_along(names), function(m) {
    notes <- unique(unlist(lapply(outcomes, function(split) split[[m]]$notes)))
    sprintf("%s: %s.", rep(names[m], length(notes)), notes)
  }))
}

by_member <- function(outcomes, names, rows) {
  each <- vapply(outcomes, function(outcome) outcome$pred %or% rep(NA_real_, rows), numeric(rows))
  matrix(each, rows, length(names), dimnames = list(NULL, names))
}

# The fit, and the `messages` that deserve a warning.
fit_ensemble <- function(plan, problem, folds, newX) {
  began <- proc.time()
  names <- plan$names
  newX <- matching_columns(newX, colnames(problem$X))
  run <- list(plan = plan, problem = problem, folds = folds, newX = newX, seed = plan$random_state %or% peek_seed())
  places <- c(paste("fold", seq_along(folds)), "the final fit")
  validated <- fit_splits(run, seq_along(folds), plan$control$saveCVFitLibrary)
  Z <- matrix(NA_real_, length(problem$Y), length(names), dimnames = list(NULL, names))
  for (k in seq_along(folds)) Z[folds[[k]], ] <- by_member(validated$outcomes[[k]], names, length(folds[[k]]))
  held_out <- sort(unlist(folds, use.names = FALSE))
  weigh <- function(outcomes) {
    failures <- failures_of(outcomes, names, places)
    failed <- names %in% failures$learner
    if (all(failed)) stop("Every learner failed. ", paste(failure_messages(failures), collapse = " "), call. = FALSE)
    Z[held_out, failed] <<- 0 # as SuperLearner has it, and recombineSL expects
    scored <- list(Y = problem$Y[held_out], weights = problem$weights[held_out])
    c(combine(plan, unname(Z[held_out, , drop = FALSE]), scored, failed), list(failed = failed))
  }
  weights <- first <- weigh(validated$outcomes)
  trained <- proc.time()
  final <- fit_splits(run, 0L, TRUE)
  outcomes <- c(validated$outcomes, final$outcomes)
  failed_last <- vapply(final$outcomes[[1]], function(outcome) !is.null(outcome$error), NA)
  if (any(failed_last & !first$failed)) weights <- weigh(outcomes)
  each <- by_member(final$outcomes[[1]], names, NROW(newX %or% problem$X))
  fits <- function(split) stats::setNames(lapply(split, `[[`, "fit"), names)
  seconds <- rowSums(matrix(unlist(lapply(outcomes, lapply, `[[`, "seconds")), length(names)))
  fit <- list(
    call = NULL, libraryNames = names, SL.library = plan$field,
    SL.predict = combined_prediction(weights$method, each, weights$coef, plan$control), coef = weights$coef,
    library.predict = each, Z = Z, cvRisk = weights$cvRisk, family = problem$family, fitLibrary = fits(final$outcomes[[1]]),
    cvFitLibrary = if (plan$control$saveCVFitLibrary) stats::setNames(lapply(validated$outcomes, fits), names(folds)),
    varNames = colnames(problem$X), validRows = folds, method = weights$method,
    whichScreen = matrix(unlist(final$kept), length(final$kept), byrow = TRUE, dimnames = list(names(plan$screeners), NULL)),
    control = plan$control, cvControl = NULL, errorsInCVLibrary = first$failed, errorsInLibrary = failed_last,
    metaOptimizer = weights$optimizer, env = if (any(plan$ran$where == "R")) plan$env else globalenv(),
    times = new_times(stats::setNames(seconds, names), began, trained),
    failures = failures_of(outcomes, names, places), ran = plan$ran, format = FIT_FORMAT
  )
  messages <- c(failure_messages(fit$failures), validated$messages, final$messages, note_messages(outcomes, names))
  list(fit = structure(fit, class = c("super_learner", "SuperLearner")), messages = unique(messages))
}

warn_once <- function(messages) if (length(messages)) warning(paste(unique(messages), collapse = " "), call. = FALSE)

# Seconds by learner, which also answer to SuperLearner's `$everything`, `$train` and `$predict`.
new_times <- function(seconds, began, trained) {
  now <- proc.time()
  stages <- list(everything = now - began, train = trained - began, predict = now - trained)
  structure(seconds, stages = stages, class = c("superfit_times", "numeric"))
}

`$.superfit_times` <- function(x, name) attr(x, "stages")[[name]]

`[[.superfit_times` <- function(x, i) if (is.character(i) && i %in% names(attr(x, "stages"))) attr(x, "stages")[[i]] else c(x)[[i]]

print.superfit_times <- function(x, ...) {
  print(c(x), ...)
  invisible(x)
}
