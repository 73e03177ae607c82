# Screening and fitting on each split. What runs in R runs at once, in SuperLearner's order, so that
# it meets the same random numbers. What runs natively waits for one batch, which threads can share.

# A `run` holds the plan, the problem, the folds, the rows to predict in the end, and the seed.
# Split 0 is the fit on all rows.
training_rows <- function(run, split) {
  rows <- seq_along(run$problem$Y)
  if (split) rows[-run$folds[[split]]] else rows
}

# Its `value`, or its `error`.
attempt <- function(expression) {
  start <- proc.time()[["elapsed"]]
  outcome <- tryCatch(list(value = expression), error = function(e) list(error = conditionMessage(e)))
  c(outcome, seconds = proc.time()[["elapsed"]] - start)
}

# Wrappers read their arguments by these names, and some look for them in the calling frame.
call_wrapper <- function(wrapper, run, rows, keep = TRUE, ...) {
  problem <- run$problem
  given <- list(
    Y = problem$Y[rows], X = problem$X[rows, keep, drop = FALSE], ..., family = problem$family,
    id = (problem$id %or% seq_along(problem$Y))[rows], obsWeights = problem$weights[rows]
  )
  call <- as.call(c(quote(wrapper), sapply(names(given), as.name)))
  eval(call, c(given, wrapper = wrapper), run$plan$env)
}

screen_in_r <- function(screener, run, rows) {
  outcome <- attempt({
    keep <- call_wrapper(screener$run, run, rows)
    if (!(is.logical(keep) || all(keep %in% 0:1)) || length(keep) != NCOL(run$problem$X) || anyNA(keep)) {
      stop("it must return TRUE or FALSE for each column")
    }
    keep
  })
  list(keep = outcome$value, error = outcome$error)
}

fit_in_r <- function(member, run, split, keep) {
  X <- run$problem$X
  newX <- if (split) X[run$folds[[split]], , drop = FALSE] else run$newX %or% X
  outcome <- attempt({
    fitted <- call_wrapper(member$run, run, training_rows(run, split), keep, newX = newX[, keep, drop = FALSE])
    if (!is.list(fitted) || is.null(fitted$pred)) stop("it must return list(pred, fit)")
    pred <- as.double(unlist(fitted$pred))
    if (!length(pred) %in% c(1, nrow(newX))) stop("it gave ", length(pred), " predictions for ", nrow(newX), " rows")
    if (!all(is.finite(pred))) stop("it predicted missing or infinite values")
    list(pred = rep_len(pred, nrow(newX)), fit = fitted$fit)
  })
  c(outcome$value, outcome[names(outcome) != "value"])
}

new_request <- function(members, index, run, split) {
  drawn <- if (is.null(run$plan$random_state)) draw_for(members[[index]], training_rows(run, split), length(run$problem$Y))
  list(member = index, split = split, drawn = drawn)
}

send <- function(requests, members, run, new = NULL) {
  if (!length(requests)) return(list())
  used <- unique(vapply(requests, `[[`, 1L, "member"))
  requests <- lapply(requests, function(request) {
    without_null(c(list(spec = match(request$member, used)), request[names(request) != "member"]))
  })
  data <- data_for_python(run$problem)
  new <- predictors(new)
  # Python matches a table's columns to the fit's, but takes a design as it is.
  if (!is.data.frame(data$X) && identical(names(new), names(run$problem$table))) new <- as_design(new) %or% new
  python(
    "fit_learners",
    data = data, specs = unname(lapply(members[used], `[[`, "spec")),
    folds = lapply(unname(run$folds), column), requests = unname(requests), new = new, seed = run$seed,
    n_jobs = run$plan$n_jobs
  )
}

# Keeps each screener's answer on each split. Native ones are sent when an answer is first needed.
screening <- function(run) {
  screeners <- run$plan$screeners
  answers <- waiting <- list()
  list(
    add = function(split) {
      for (k in seq_along(screeners)) {
        key <- paste(split, k)
        if (!is.null(screeners[[k]]$spec)) {
          waiting[[key]] <<- new_request(screeners, k, run, split)
        } else {
          answers[[key]] <<- if (is.null(screeners[[k]]$run)) list() else screen_in_r(screeners[[k]], run, training_rows(run, split))
        }
      }
    },
    # As in SuperLearner, a screener that fails keeps every column.
    kept = function(split, k) {
      key <- paste(split, k)
      if (key %in% names(waiting)) {
        answers[names(waiting)] <<- send(waiting, screeners, run)
        waiting <<- list()
      }
      as.logical(answers[[key]]$keep %or% rep(TRUE, NCOL(run$problem$X)))
    },
    errors = function() {
      errors <- unlist(lapply(answers, `[[`, "error"))
      sprintf("%s failed (%s), so every column was kept.", names(screeners)[as.integer(sub(".* ", "", names(errors)))], errors)
    }
  )
}

native_fit <- function(reply) {
  if (is.null(reply$model)) return(NULL)
  object <- "superfit fitted this learner. For R's own object, name the learner in the argument in_r."
  structure(list(object = object, model = reply$model, version = reply$version), class = "SL.superfit")
}

# `outcomes[[split]][[member]]` has `pred` and `fit`, or an `error`; its `seconds`; and any `notes`.
# `kept` has the screeners' answers on the last split.
fit_splits <- function(run, splits, store) {
  plan <- run$plan
  screens <- screening(run)
  outcomes <- rep(list(vector("list", length(plan$names))), length(splits))
  requests <- places <- list()
  for (s in seq_along(splits)) {
    screens$add(splits[s])
    for (m in seq_along(plan$names)) {
      member <- plan$learners[[plan$learner_of[m]]]
      if (is.null(member$spec)) {
        outcome <- fit_in_r(member, run, splits[s], screens$kept(splits[s], plan$screener_of[m]))
        outcomes[[s]][[m]] <- if (store) outcome else outcome[names(outcome) != "fit"]
      } else {
        requests[[length(requests) + 1]] <- new_request(plan$learners, plan$learner_of[m], run, splits[s])
        places[[length(places) + 1]] <- c(s, m)
      }
    }
  }
  requests <- Map(requests, places, f = function(request, place) {
    keep <- screens$kept(request$split, plan$screener_of[place[2]])
    c(request, list(keep = if (!all(keep)) column(keep), store = if (store) TRUE))
  })
  replies <- send(requests, plan$learners, run, if (identical(splits, 0L)) run$newX)
  for (k in seq_along(replies)) {
    outcomes[[places[[k]][1]]][[places[[k]][2]]] <- c(replies[[k]], list(fit = native_fit(replies[[k]])))
  }
  kept <- lapply(seq_along(plan$screeners), screens$kept, split = splits[length(splits)])
  list(outcomes = outcomes, kept = kept, messages = unique(screens$errors()))
}
