# The method that combines the learners: a list of computeCoef and computePred, as SuperLearner has it.

# Their weights depend on where R's optimiser stops, so R's own run if the script can see them.
ITERATIVE_METHODS <- c("method.NNloglik", "method.CC_nloglik", "method.AUC")

# SuperLearner's convex methods warn of these, and its others do not.
warn_of_twins <- function(Z, names) {
  twins <- names[duplicated(as.list(as.data.frame(Z)))]
  warn_once(sprintf("%s predicts just as an earlier learner does, so it gets no weight.", twins))
}

native_method <- function(name, binomial) {
  logistic <- grepl("loglik$", name)
  list(
    require = NULL,
    computeCoef = function(Z, Y, libraryNames, obsWeights, errorsInLibrary = logical(ncol(Z)), ...) {
      found <- python(
        "weigh",
        method = name, Z = as.data.frame(unname(Z)), y = column(Y), weights = column(obsWeights), binomial = binomial,
        usable = column(!errorsInLibrary)
      )
      for (note in found$notes) warning("Combining: ", note, ".", call. = FALSE)
      if (startsWith(name, "method.CC_")) warn_of_twins(Z[, !errorsInLibrary, drop = FALSE], libraryNames[!errorsInLibrary])
      lapply(found[c("cvRisk", "coef")], stats::setNames, libraryNames)
    },
    computePred = function(predY, coef, ...) {
      used <- predY[, coef != 0, drop = FALSE]
      if (!logistic) return(used %*% coef[coef != 0])
      stats::plogis(stats::qlogis(pmin(pmax(used, 0.001), 0.999)) %*% coef[coef != 0])
    }
  )
}

checked_method <- function(method) {
  if (is.function(method)) method <- method()
  if (!is.list(method) || !is.function(method$computeCoef) || !is.function(method$computePred)) {
    stop("method must be a name, or a list of computeCoef and computePred, or a function that makes one.", call. = FALSE)
  }
  for (package in setdiff(method$require, .packages())) suppressPackageStartupMessages(attachNamespace(package))
  method
}

# The standard method whose loss a list of functions has, so that a summary can use it.
method_like <- function(method) {
  if (!isNamespaceLoaded("SuperLearner")) return(NULL)
  makers <- pristine("SuperLearner")[ITERATIVE_METHODS]
  names(Filter(function(make) identical(body(make()$computeCoef), body(method$computeCoef)), makers))
}

# It has a `name`, the standard method whose `loss` it has, and R's list to `run`, or a `native` one, or both.
place_method <- function(method, problem, control, env, in_r) {
  named <- is.character(method) && length(method) == 1
  found <- if (!named) method else if (method == "discrete") NULL else get0(method, env, mode = "function")
  standard <- if (is.null(found) && named) sub("^(method\\.)?", "method.", method) else if (is.function(found)) standard_name(found)
  if (is.null(standard) || is.na(standard)) {
    run <- checked_method(found)
    loss <- c(method_like(run), "method.NNLS")[1]
    return(list(name = if (named) method else "your own", loss = loss, run = run, why = "it is not a standard method, or was altered"))
  }
  placed <- list(name = if (named) method else standard, loss = standard, why = "")
  native <- native_method(standard, is_binomial(problem))
  refusal <- attempt(suppressWarnings(native$computeCoef(cbind(problem$Y), problem$Y, "y", problem$weights)))$error
  if (control$trimLogit != 0.001 && grepl("loglik$", standard)) refusal <- "trimLogit can be changed only with R's SuperLearner."
  asked <- is_asked_for_r(placed$name, in_r)
  if (asked || !is.null(refusal)) found <- found %or% from_superlearner(standard)
  iterative <- standard %in% ITERATIVE_METHODS && !is_fractional(problem) && !isFALSE(in_r)
  can_run <- !is.null(found) && all(nzchar(vapply(found()$require, function(name) system.file(package = name), "")))
  if (!is.null(refusal) && (!can_run || !all(problem$Y %in% 0:1))) stop(refusal, call. = FALSE)
  if (is.null(refusal)) placed$native <- native
  if (can_run && (asked || iterative || !is.null(refusal))) {
    placed$run <- checked_method(found)
    placed$why <- if (asked) "in_r asks for it" else refusal %or% "its weights depend on R's optimiser"
  }
  placed
}

# The weights, risks and optimiser's report, and the `method` that gave them. Failed learners have zeros in Z.
combine <- function(plan, Z, problem, failed) {
  compute <- function(method, columns) {
    found <- method$computeCoef(
      Z = Z[, columns, drop = FALSE], Y = problem$Y, libraryNames = plan$names[columns], obsWeights = problem$weights,
      control = plan$control, verbose = plan$verbose, errorsInLibrary = failed[columns]
    )
    if (!is.numeric(found$coef) || length(found$coef) != sum(columns)) return(c(found, list(method = method)))
    spread <- function(values, empty) stats::setNames(replace(rep(empty, ncol(Z)), columns, values), plan$names)
    risks <- replace(spread(found$cvRisk %or% NA, NA_real_), failed, NA)
    list(coef = spread(found$coef, 0), cvRisk = risks, optimizer = found$optimizer, method = method)
  }
  every <- rep(TRUE, ncol(Z))
  if (is.null(plan$method$run)) return(compute(plan$method$native, every))
  in_r <- function() {
    found <- compute(plan$method$run, every)
    is_weights <- is.numeric(found$coef) && length(found$coef) == ncol(Z)
    if (is_weights && !isTRUE(all(found$coef[failed] == 0))) compute(plan$method$run, !failed) else found
  }
  if (is.null(plan$method$native)) return(in_r())
  outcome <- attempt(in_r())
  if (isTRUE(any(outcome$value$coef > 0)) && !anyNA(outcome$value$coef)) return(outcome$value)
  warning("R's ", plan$method$name, " failed (", outcome$error %or% "it gave no weights", "), so ours was used.", call. = FALSE)
  compute(plan$method$native, every)
}

# A learner that failed, or was skipped, has no weight, but a method may still multiply its column.
combined_prediction <- function(method, each, coef, control) {
  method$computePred(predY = replace(each, is.na(each), 0), coef = coef, control = control)
}
