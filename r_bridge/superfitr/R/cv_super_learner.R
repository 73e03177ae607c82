cv_super_learner <- function(Y, X, V = NULL, family = stats::gaussian(), SL.library = NULL, method = "method.NNLS",
                             id = NULL, verbose = FALSE, control = list(), cvControl = list(),
                             innerCvControl = list(), obsWeights = NULL, parallel = "seq", env = parent.frame(),
                             n_jobs = NULL, random_state = NULL) {
  check_control(control)
  if (!is.null(V) && !is.null(cvControl$V)) stop("Give V or cvControl$V, not both.", call. = FALSE)
  outer <- fold_settings(c(cvControl, if (!is.null(V)) list(V = V)))
  if (length(innerCvControl) && is.null(names(innerCvControl))) {
    if (length(unique(innerCvControl)) > 1) stop("innerCvControl must be the same in every fold.", call. = FALSE)
    innerCvControl <- innerCvControl[[1]]
  }
  inner <- fold_settings(innerCvControl, "innerCvControl")
  if (!is.null(inner$validRows)) stop("innerCvControl cannot take validRows. Give V.", call. = FALSE)
  shared <- list(
    "cv_super_learner",
    X = predictors(X), Y = column(Y), weights = column(obsWeights), groups = column(id),
    family = family_name(family), method = method_name(method)
  )
  folds <- folds_of(outer, NROW(X), id)
  if (!is.list(folds)) { # Python has one setting for both levels, so deal the outer folds on their own
    dealt <- do.call(python, c(shared, list(
      library = "SL.mean", cv = folds, inner_cv = 2, shuffle = outer$shuffle, stratify = outer$stratifyCV,
      random_state = seed_from_r(random_state)
    )))
    folds <- lapply(unname(split(seq_along(dealt$folds), dealt$folds)), column)
  }
  if (is.null(n_jobs) && !identical(parallel, "seq")) n_jobs <- -1
  fit <- do.call(python, c(shared, list(
    library = library_of(SL.library, env), cv = folds, inner_cv = inner$V, shuffle = inner$shuffle,
    stratify = inner$stratifyCV, n_jobs = n_jobs, random_state = seed_from_r(random_state)
  )))
  if (verbose) message("Discrete learner by fold: ", toString(fit$discrete))
  result <- list(
    call = match.call(), SL.predict = fit$predictions[[1]], discreteSL.predict = fit$predictions[[2]],
    whichDiscreteSL = as.list(fit$discrete), library.predict = as.matrix(fit$predictions[-(1:2)]),
    coef = as.matrix(fit$coef), folds = split(seq_along(fit$folds), fit$folds), V = nrow(fit$coef),
    libraryNames = names(fit$coef), method = method, Y = Y, Table = fit$table
  )
  structure(result, class = "cv_super_learner")
}

predict.cv_super_learner <- function(object, ...) {
  if (...length()) stop("This holds held-out predictions only. For new data, fit super_learner().", call. = FALSE)
  list(pred = object$SL.predict, library.predict = object$library.predict)
}

coef.cv_super_learner <- function(object, ...) object$coef

summary.cv_super_learner <- function(object, ...) {
  refuse_unused(...)
  structure(object[c("call", "method", "V", "Table")], class = "summary.cv_super_learner")
}

measure_of <- function(x) if (endsWith(x$method, "AUC")) "AUC" else "risk"

print.summary.cv_super_learner <- function(x, digits = 5, ...) {
  cat("Cross-validated ", measure_of(x), " of ", x$method, ", in ", x$V, " folds\n\n", sep = "")
  print(x$Table, digits = digits, row.names = FALSE)
  invisible(x)
}

print.cv_super_learner <- function(x, ...) {
  print(summary(x), ...)
  invisible(x)
}

plot.cv_super_learner <- function(x, ...) {
  table <- x$Table[order(x$Table$Ave, decreasing = TRUE, na.last = NA), ]
  margin <- 1.96 * ifelse(is.na(table$se), 0, table$se)
  limits <- range(table$Ave - margin, table$Ave + margin)
  draw <- function(..., pch = 19, xlim = limits, xlab = paste("Cross-validated", measure_of(x))) {
    graphics::dotchart(table$Ave, table$Algorithm, pch = pch, xlim = xlim, xlab = xlab, ...)
  }
  draw(...)
  graphics::segments(table$Ave - margin, seq_len(nrow(table)), table$Ave + margin)
  invisible(x)
}
