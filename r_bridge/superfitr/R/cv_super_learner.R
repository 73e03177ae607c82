cv_super_learner <- function(Y, X, V = NULL, family = stats::gaussian(), SL.library = NULL, method = "method.NNLS",
                             id = NULL, verbose = FALSE, control = list(), cvControl = list(),
                             innerCvControl = list(), obsWeights = NULL, parallel = "seq", env = parent.frame(),
                             n_jobs = NULL, random_state = NULL, saveAll = TRUE, in_r = NULL) {
  problem <- new_problem(Y, X, family, id, obsWeights)
  if (!is.null(V) && !is.null(cvControl[["V"]])) stop("Give V or cvControl$V, not both.", call. = FALSE)
  if (missing(control)) control <- list(saveFitLibrary = FALSE)
  outer <- fold_settings(c(cvControl, if (!is.null(V)) list(V = V)))
  inner <- inner_settings(innerCvControl, outer$V)
  if (!identical(parallel, "seq")) n_jobs <- n_jobs %or% if (inherits(parallel, "cluster")) length(parallel) else -1
  options <- list(control = control, verbose = verbose, env = env, n_jobs = n_jobs, random_state = random_state, in_r = in_r)
  plan <- new_plan(SL.library, method, problem, options)
  folds <- make_folds(problem, outer)
  fitted <- Map(outer_fit, folds, inner, seq_along(folds), MoreArgs = list(plan = plan, problem = problem))
  warn_once(unlist(lapply(fitted, `[[`, "messages")))
  fits <- lapply(fitted, `[[`, "fit")
  best <- lapply(fits, function(fit) fit$libraryNames[which.min(fit$cvRisk)][1])
  each <- matrix(NA_real_, length(problem$Y), length(plan$names), dimnames = list(NULL, plan$names))
  ensemble <- discrete <- rep(NA_real_, length(problem$Y))
  for (k in seq_along(folds)) {
    each[folds[[k]], ] <- fits[[k]]$library.predict
    ensemble[folds[[k]]] <- fits[[k]]$SL.predict
    discrete[folds[[k]]] <- each[folds[[k]], match(best[[k]], plan$names)]
  }
  if (verbose) message("Discrete learner by fold: ", toString(best))
  result <- list(
    call = match.call(), AllSL = if (saveAll) fits, SL.predict = ensemble, discreteSL.predict = discrete,
    whichDiscreteSL = best, library.predict = each, coef = do.call(rbind, lapply(fits, `[[`, "coef")), folds = folds,
    V = length(folds), libraryNames = plan$names, SL.library = plan$field, method = fits[[1]]$method, Y = problem$Y,
    obsWeights = obsWeights, loss = plan$method$loss, ran = plan$ran, format = FIT_FORMAT
  )
  result <- structure(result, class = c("cv_super_learner", "CV.SuperLearner"))
  result$Table <- summary(result)$Table
  result
}

# One list of settings for all the outer folds, or one for each.
inner_settings <- function(given, V) {
  if (!length(given) || !all(vapply(given, is.list, NA)) || "validRows" %in% names(given)) given <- list(given)
  if (!length(given) %in% c(1, V)) stop("innerCvControl must hold one list, or one for each of the ", V, " folds.", call. = FALSE)
  rep_len(lapply(given, fold_settings, "innerCvControl"), V)
}

outer_fit <- function(rows, inner, number, plan, problem) {
  training <- take_rows(problem, -rows)
  if (!is.null(plan$random_state)) plan$random_state <- plan$random_state + number
  folds <- with_seed(plan$random_state, make_folds(training, inner))
  fitted <- fit_ensemble(plan, training, folds, problem$X[rows, , drop = FALSE])
  fitted$fit$cvControl <- inner
  if (!plan$control$saveFitLibrary) fitted$fit$fitLibrary[] <- list(NULL)
  fitted
}

predict.cv_super_learner <- function(object, ...) {
  if (...length()) stop("This holds held-out predictions only. For new data, fit super_learner().", call. = FALSE)
  list(pred = object$SL.predict, library.predict = object$library.predict)
}

coef.cv_super_learner <- function(object, ...) object$coef

summary.cv_super_learner <- function(object, obsWeights = NULL, ...) {
  refuse_unused(...)
  check_format(object)
  if (is.null(object[["format"]]) && is.null(obsWeights)) { # version 0.1.0 kept the table, but not the weights
    return(structure(object[c("call", "method", "V", "Table")], class = "summary.cv_super_learner"))
  }
  weights <- one_a_row(obsWeights %or% object[["obsWeights"]] %or% rep(1, length(object$Y)), length(object$Y), "obsWeights")
  loss <- object[["loss"]] %or% object$method
  found <- python(
    "risks",
    method = loss, y = column(object$Y), weights = column(weights), folds = lapply(unname(object$folds), column),
    predictions = as.data.frame(unname(cbind(object$SL.predict, object$discreteSL.predict, object$library.predict)))
  )
  risks <- unname(as.matrix(found$by_fold))
  table <- data.frame(
    Algorithm = c("Super Learner", "Discrete SL", object$libraryNames), Ave = rowMeans(risks), se = found$se,
    Min = apply(risks, 1, min), Max = apply(risks, 1, max)
  )
  found <- list(
    call = object$call, method = loss, V = object$V, Risk.SL = risks[1, ], Risk.dSL = risks[2, ],
    Risk.library = `rownames<-`(risks[-(1:2), , drop = FALSE], object$libraryNames), Table = table
  )
  structure(found, weighted = any(weights != 1), class = c("summary.cv_super_learner", "summary.CV.SuperLearner"))
}

measure_of <- function(x) if (endsWith(x$method, "AUC")) "AUC" else "risk"

print.summary.cv_super_learner <- function(x, digits = 5, ...) {
  weighted <- if (isTRUE(attr(x, "weighted"))) ", weighted by obsWeights"
  cat("Cross-validated ", measure_of(x), " of ", x$method, ", in ", x$V, " folds", weighted, "\n\n", sep = "")
  print(x$Table, digits = digits, row.names = FALSE)
  invisible(x)
}

print.cv_super_learner <- function(x, ...) {
  print(summary(x), ...)
  print_placement(x[["ran"]])
  invisible(x)
}

plot.cv_super_learner <- function(x, ...) {
  # A script that attaches SuperLearner may add to its ggplot, as in plot(fit) + theme_bw().
  its_own <- all((names(list(...)) %or% character(...length())) %in% c("package", "constant", "sort"))
  if (its_own && inherits(x, "CV.SuperLearner") && "SuperLearner" %in% .packages() && requireNamespace("ggplot2", quietly = TRUE)) {
    drawn <- NextMethod()
    print(drawn)
    return(invisible(drawn))
  }
  found <- summary(x)
  table <- found$Table[order(found$Table$Ave, decreasing = TRUE, na.last = NA), ]
  margin <- 1.96 * ifelse(is.na(table$se), 0, table$se)
  limits <- range(table$Ave - margin, table$Ave + margin)
  draw <- function(..., pch = 19, xlim = limits, xlab = paste("Cross-validated", measure_of(found))) {
    graphics::dotchart(table$Ave, table$Algorithm, pch = pch, xlim = xlim, xlab = xlab, ...)
  }
  draw(...)
  graphics::segments(table$Ave - margin, seq_len(nrow(table)), table$Ave + margin)
  invisible(x)
}
