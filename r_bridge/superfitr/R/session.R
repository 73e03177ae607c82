# The learners of a model(). Python runs those ensembles, and calls back for a wrapper that lives in this session.

answer_python <- function(request, name, wrapper, env) {
  given <- list(
    Y = request$Y, X = as_frame(request$X), newX = as_frame(request$newX), id = request$id, obsWeights = request$obsWeights
  )
  scope <- list2env(stats::setNames(list(wrapper), name), parent = env)
  as_gaussian <- request$binomial && !all(given$Y %in% 0:1) && takes_classes(name, scope)
  given$family <- as_family(request$binomial && !as_gaussian)
  if (is.null(request$fit)) {
    fitted <- eval(as.call(c(as.name(name), sapply(names(given), as.name))), given, scope)
    if (!is.list(fitted)) stop(name, " must return list(pred, fit).")
  } else {
    call <- quote(stats::predict(fit, newdata = newX, family = family, X = X, Y = Y))
    fitted <- list(pred = eval(call, c(given, list(fit = unserialize(request$fit))), env))
  }
  list(
    prediction = column(as.double(unlist(fitted$pred))), as_gaussian = as_gaussian,
    fit = if (isTRUE(request$keep)) serialize(fitted$fit, NULL, xdr = FALSE)
  )
}

session_wrapper <- function(name, wrapper, env) {
  force(wrapper)
  force(env)
  answer <- function(request) {
    warnings <- character()
    note <- function(text) warnings <<- c(warnings, text)
    request <- from_python(request)
    outcome <- attempt(with_seed(request$seed, noting(answer_python(request, name, wrapper, env), note)))
    to_python(without_null(c(outcome$value, list(error = outcome$error, warnings = as.list(unique(warnings))))))
  }
  ready(list(.session = name, answer = answer))
}

library_of <- function(entry, env, nested = FALSE) {
  if (is.null(entry) || inherits(entry, "superfit_learner")) return(entry)
  if (is_spec(entry)) {
    entry["library"] <- list(library_of(entry[["library"]], env))
    return(without_null(entry))
  }
  if (!is_single(entry)) {
    items <- unname(as.list(entry))
    screeners <- if (is_pairing(items, nested)) items[-1]
    for (screener in Filter(is.character, screeners)) {
      if (is.null(candidate(screener, env)$spec)) {
        stop("A model() cannot use a screener of your own, such as ", screener, ". Call it in a wrapper.", call. = FALSE)
      }
    }
    return(lapply(items, library_of, env, TRUE))
  }
  member <- candidate(entry, env)
  if (member$name == "All") return("All")
  if (!is.null(member$spec) && is.null(describe(list(member$spec))[[1]]$problem)) {
    return(if (length(member$spec) == 1) member$spec$name else member$spec)
  }
  wrapper <- member$run %or% from_superlearner(member$name)
  if (is.null(wrapper)) member$name else session_wrapper(member$name, wrapper, env)
}
