super_learner <- function(Y, X, newX = NULL, family = stats::gaussian(), SL.library = NULL, method = "method.NNLS",
                          id = NULL, verbose = FALSE, control = list(), cvControl = list(), obsWeights = NULL,
                          env = parent.frame(), n_jobs = NULL, random_state = NULL, in_r = NULL) {
  problem <- new_problem(Y, X, family, id, obsWeights)
  options <- list(control = control, verbose = verbose, env = env, n_jobs = n_jobs, random_state = random_state, in_r = in_r)
  cvControl <- fold_settings(cvControl)
  plan <- new_plan(SL.library, method, problem, options)
  fit <- finish(fit_ensemble(plan, problem, make_folds(problem, cvControl), newX), match.call(), verbose)
  fit$cvControl <- cvControl
  fit
}

snow_super_learner <- function(cluster, ..., env = parent.frame()) {
  fit <- super_learner(..., env = env, n_jobs = length(cluster))
  fit$call <- match.call()
  fit
}

sample_split_super_learner <- function(Y, X, newX = NULL, family = stats::gaussian(), SL.library = NULL,
                                       method = "method.NNLS", id = NULL, verbose = FALSE, control = list(),
                                       split = 0.8, obsWeights = NULL, env = parent.frame(), n_jobs = NULL,
                                       random_state = NULL, in_r = NULL) {
  problem <- new_problem(Y, X, family, id, obsWeights)
  options <- list(control = control, verbose = verbose, env = env, n_jobs = n_jobs, random_state = random_state, in_r = in_r)
  plan <- new_plan(SL.library, method, problem, options)
  n <- length(problem$Y)
  rows <- split
  if (!is.numeric(split) || !(all(split %in% seq_len(n)) || (length(split) == 1 && isTRUE(split > 0 && split < 1)))) {
    stop("split must be a share between 0 and 1, or the rows to hold out, from 1 to ", n, ".", call. = FALSE)
  }
  if (length(split) == 1 && split < 1) {
    units <- if (is.null(id)) seq_len(n) else match(problem$id, unique(problem$id))
    rows <- sample.int(max(units), round((1 - split) * max(units)))
    if (max(units) < n) rows <- which(units %in% rows)
  }
  fit <- finish(fit_ensemble(plan, problem, checked_folds(list(rows), n), newX), match.call(), verbose)
  fit[c("Z", "validRows", "split")] <- list(fit$Z[rows, , drop = FALSE], rows, split)
  fit
}

finish <- function(fitted, call, verbose) {
  fit <- fitted$fit
  fit["call"] <- list(call)
  warn_once(fitted$messages)
  if (verbose) message("Seconds by learner: ", toString(sprintf("%s %.2f", fit$libraryNames, fit$times)))
  fit
}

check_format <- function(object) {
  if (isTRUE(object[["format"]] > FIT_FORMAT)) stop("A later superfitr made this fit. Upgrade superfit.", call. = FALSE)
}

predict_member <- function(object, m, newdata, X, Y) {
  name <- object$libraryNames[m]
  keep <- object$whichScreen[object$SL.library$library$rowScreen[m], ]
  given <- list(
    fit = object$fitLibrary[[m]], newdata = newdata[, keep, drop = FALSE], family = object$family,
    X = if (!is.null(X)) X[, keep, drop = FALSE], Y = Y
  )
  if (is.null(given$fit)) stop(name, " kept no fit, so it cannot predict. Give newX when you fit.", call. = FALSE)
  call <- quote(stats::predict(object = fit, newdata = newdata, family = family, X = X, Y = Y))
  pred <- as.double(unlist(eval(call, given, object[["env"]] %or% globalenv())))
  if (!length(pred) %in% c(1, nrow(newdata))) {
    stop(name, " gave ", length(pred), " predictions for ", nrow(newdata), " rows.", call. = FALSE)
  }
  if (anyNA(pred)) stop(name, " predicted missing values. Fill in any that newdata has.", call. = FALSE)
  pred
}

predict.super_learner <- function(object, newdata, X = NULL, Y = NULL, onlySL = FALSE, ...) {
  check_format(object)
  given <- list(...)
  check_extras(given[!names(given) %in% "type" | !vapply(given, identical, NA, "response")], "predict()")
  if (missing(newdata)) return(list(pred = object$SL.predict, library.predict = object$library.predict))
  if (!is.null(object[["model"]])) {
    found <- predict_natively(object, newdata, onlySL)
    return(list(pred = matrix(found$pred), library.predict = as.matrix(found$each)))
  }
  newdata <- matching_columns(newdata, object$varNames)
  X <- matching_columns(X, object$varNames)
  names <- object$libraryNames
  each <- matrix(0, nrow(newdata), length(names), dimnames = list(NULL, names))
  wanted <- if (onlySL && length(object$coef) == length(names)) object$coef != 0 else rep(TRUE, length(names))
  each[, wanted & object$errorsInLibrary] <- NA
  for (m in which(wanted & !object$errorsInLibrary)) each[, m] <- predict_member(object, m, newdata, X, Y)
  list(pred = combined_prediction(object$method, each, object$coef, object$control), library.predict = each)
}

coef.super_learner <- function(object, ...) object$coef

summary.super_learner <- function(object, ...) data.frame(Risk = object$cvRisk, Coef = object$coef)

print_placement <- function(ran) {
  if (is.null(ran)) return()
  noted <- ran[nzchar(ran$note), ]
  cat("", sprintf("%s ran in %s: %s", noted$name, noted$where, sub("\\.?$", ".", noted$note)), sep = "\n")
  if (any(!nzchar(ran$note))) cat(if (nrow(noted)) "The rest" else "Everything", "ran in superfit.\n")
}

print.super_learner <- function(x, ...) {
  cat("Call: ", deparse(x$call, nlines = 5), "", sep = "\n")
  print(summary(x), ...)
  if (NROW(x$failures)) print(x$failures[!duplicated(x$failures$learner), ], row.names = FALSE)
  print_placement(x[["ran"]])
  invisible(x)
}

plot.super_learner <- function(x, ...) {
  draw <- function(..., pch = 19, xlim = c(0, 1), xlab = "Weight in the ensemble") {
    graphics::dotchart(rev(x$coef), pch = pch, xlim = xlim, xlab = xlab, ...)
  }
  draw(...)
  invisible(x)
}
