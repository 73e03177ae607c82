super_learner <- function(Y, X, newX = NULL, family = stats::gaussian(), SL.library = NULL, method = "method.NNLS",
                          id = NULL, verbose = FALSE, control = list(), cvControl = list(), obsWeights = NULL,
                          env = parent.frame(), n_jobs = NULL, random_state = NULL) {
  check_control(control)
  folds <- fold_settings(cvControl)
  fit <- python(
    "super_learner",
    X = predictors(X), Y = column(Y), weights = column(obsWeights), groups = column(id), new = predictors(newX),
    library = library_of(SL.library, env), family = family_name(family), method = method_name(method),
    cv = folds_of(folds, NROW(X), id), shuffle = folds$shuffle, stratify = folds$stratifyCV && is.null(folds$validRows),
    n_jobs = n_jobs, random_state = seed_from_r(random_state)
  )
  named <- function(values) stats::setNames(values, names(fit$Z))
  result <- list(
    call = match.call(), libraryNames = names(fit$Z), SL.predict = matrix(fit$pred), coef = named(fit$table$Coef),
    library.predict = as.matrix(fit$each), Z = as.matrix(fit$Z), cvRisk = named(fit$table$Risk),
    validRows = split(seq_along(fit$folds), fit$folds), times = named(fit$table$Seconds), failures = fit$failures,
    model = fit$model, version = fit$version
  )
  if (verbose) message("Seconds by learner: ", toString(sprintf("%s %.2f", result$libraryNames, result$times)))
  structure(result, class = "super_learner")
}

predict.super_learner <- function(object, newdata, X = NULL, Y = NULL, onlySL = FALSE, ...) {
  refuse_unused(...)
  if (missing(newdata)) return(list(pred = object$SL.predict, library.predict = object$library.predict))
  found <- python(
    "predict",
    model = object$model, version = object$version, new = predictors(newdata), only_weighted = onlySL
  )
  list(pred = matrix(found$pred), library.predict = as.matrix(found$each))
}

coef.super_learner <- function(object, ...) object$coef

summary.super_learner <- function(object, ...) data.frame(Risk = object$cvRisk, Coef = object$coef)

print.super_learner <- function(x, ...) {
  cat("Call: ", deparse(x$call, nlines = 5), "", sep = "\n")
  print(summary(x), ...)
  if (nrow(x$failures)) print(x$failures[!duplicated(x$failures$learner), ], row.names = FALSE)
  invisible(x)
}

plot.super_learner <- function(x, ...) {
  draw <- function(..., pch = 19, xlim = c(0, 1), xlab = "Weight in the ensemble") {
    graphics::dotchart(rev(x$coef), pch = pch, xlim = xlim, xlab = xlab, ...)
  }
  draw(...)
  invisible(x)
}

SL.superfit <- function(Y, X, newX, family, obsWeights = NULL, id = NULL, SL.library = NULL, learner = NULL, ...) {
  if (is.null(learner)) {
    fit <- super_learner(Y, X, newX, family, SL.library, id = id, obsWeights = obsWeights, ...)
    fit$pred <- drop(fit$SL.predict)
  } else {
    refuse_unused(...)
    if (!is.null(SL.library)) stop("Give SL.library or learner, not both.", call. = FALSE)
    fit <- python(
      "learner",
      X = predictors(X), Y = column(Y), weights = column(obsWeights), new = predictors(newX), learner = learner,
      family = family_name(family), random_state = seed_from_r(NULL)
    )
  }
  list(pred = fit$pred, fit = structure(list(model = fit$model, version = fit$version), class = "SL.superfit"))
}

predict.SL.superfit <- function(object, newdata, ...) {
  python("predict", model = object$model, version = object$version, new = predictors(newdata), only_weighted = TRUE)$pred
}
