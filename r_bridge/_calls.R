# What Python can ask of R. The value of this file is the function that answers a request.
# It follows superfitr/R/foreign.R, whose functions it uses.
local({
  has_superlearner <- suppressMessages(suppressWarnings(require("SuperLearner", quietly = TRUE)))

  # Each request gets its own scope, so that one learner's definitions never reach another.
  scope_of <- function(definitions) {
    scope <- new.env(parent = globalenv())
    for (name in ls(globalenv())) rm(list = name, envir = globalenv())
    if (!is.null(definitions$objects)) list2env(unserialize(definitions$objects), globalenv())
    if (!is.null(definitions$code)) eval(parse(text = definitions$code, encoding = "UTF-8"), scope)
    scope
  }

  wrapper_of <- function(learner) {
    found <- get0(learner$name, scope_of(learner$definitions), mode = "function")
    takes <- if (is.function(found)) names(formals(found))
    if ("Y" %in% takes || (identical(takes, "...") && !isNamespace(environment(found)))) found
  }

  run_wrapper <- function(learner, Y, X, newX, id, obsWeights) {
    wrapper <- wrapper_of(learner)
    family <- as_family(learner$binomial)
    call_with <- function(...) {
      wrapper(Y = Y, X = X, newX = newX, family = family, id = id, obsWeights = obsWeights, ...)
    }
    fitted <- do.call(call_with, as.list(learner$arguments))
    if (!is.list(fitted)) {
      stop(learner$name, " must return list(pred, fit). Give a screener by name, after its learner.", call. = FALSE)
    }
    fitted
  }

  as_screener <- function(screener) {
    wrapper <- wrapper_of(screener)
    function(family, ...) wrapper(family = as_family(screener$binomial), ...)
  }

  stored <- function(fit) list(fit = serialize(fit, NULL, xdr = FALSE), packages = loadedNamespaces())

  # A wrapper that records its calls, since SuperLearner keeps neither errors nor times by learner.
  watched <- function(learner, record) {
    force(learner)
    list2env(list(calls = 0, seconds = 0, warnings = character(), errors = character(), failed = numeric()), record)
    function(Y, X, newX, id, obsWeights, ...) {
      record$calls <- record$calls + 1
      start <- proc.time()[["elapsed"]]
      on.exit(record$seconds <- record$seconds + proc.time()[["elapsed"]] - start)
      fitted <- withCallingHandlers(
        noting(run_wrapper(learner, Y, X, newX, id, obsWeights), function(w) record$warnings <- c(record$warnings, w)),
        error = function(e) {
          record$errors <- c(record$errors, conditionMessage(e))
          record$failed <- c(record$failed, record$calls)
        }
      )
      if (learner$clip) fitted$pred <- pmin(pmax(fitted$pred, 0), 1)
      fitted
    }
  }

  calls <- list(
    versions = function(packages) {
      version <- function(name) tryCatch(utils::packageDescription(name)$Version, condition = function(e) "")
      c(list(R = as.character(getRversion())), sapply(packages, version, simplify = FALSE))
    },
    find = function(learner) {
      list(
        found = !is.null(wrapper_of(learner)), has_superlearner = has_superlearner,
        known = c(ls(scope_of(learner$definitions)), if (has_superlearner) ls("package:SuperLearner"))
      )
    },
    takes_classes = function(learner) takes_classes(learner$name, scope_of(learner$definitions)),
    fit = function(learner, data, new, keep, seed) {
      set.seed(seed)
      fitted <- run_wrapper(learner, data$Y, as_frame(data$X), as_frame(new), data$id, data$obsWeights)
      c(list(prediction = as.double(fitted$pred)), if (keep) stored(fitted$fit))
    },
    predict = function(learner, stored, data, new) {
      for (package in stored$packages) loadNamespace(package)
      given <- list(fit = unserialize(stored$fit), new = as_frame(new), family = as_family(learner$binomial), Y = data$Y)
      given$X <- as_frame(data$X)
      prediction <- quote(stats::predict(fit, newdata = new, family = family, X = X, Y = Y))
      as.double(eval(prediction, given, scope_of(learner$definitions)))
    },
    super_learner = function(members, screeners, data, binomial, method, folds, seed) {
      scope <- new.env(parent = asNamespace("SuperLearner"))
      records <- lapply(members, function(member) new.env())
      library <- lapply(seq_along(members), function(k) {
        assign(paste0("learner", k), watched(members[[k]]$learner, records[[k]]), scope)
        c(paste0("learner", k), members[[k]]$screener)
      })
      for (name in names(screeners)) assign(name, as_screener(screeners[[name]]), scope)
      X <- as_frame(data$X)
      set.seed(seed)
      with_causes <- function(e) {
        stop(paste(c(conditionMessage(e), unique(unlist(lapply(records, `[[`, "errors")))), collapse = "; "))
      }
      fit <- tryCatch(error = with_causes, SuperLearner::SuperLearner(
        data$Y, X, X[1:2, , drop = FALSE], as_family(binomial), library, method, id = data$id,
        obsWeights = data$obsWeights, cvControl = list(V = length(folds), validRows = folds), env = scope
      ))
      list(
        Z = as.double(fit$Z), coef = as.double(fit$coef), risks = as.double(fit$cvRisk),
        kept = lapply(names(screeners), function(name) as.double(fit$whichScreen[name, ])),
        members = lapply(seq_along(members), function(k) {
          failed <- fit$errorsInCVLibrary[[k]] || fit$errorsInLibrary[[k]]
          c(as.list(records[[k]]), list(dropped = as.double(failed)), stored(fit$fitLibrary[[k]]))
        })
      )
    }
  )

  function(request) {
    warnings <- character()
    tryCatch(
      {
        value <- noting(do.call(calls[[request$name]], request$arguments), function(w) warnings <<- c(warnings, w))
        list(value = value, warnings = enc2utf8(unique(warnings)))
      },
      error = function(e) list(error = enc2utf8(conditionMessage(e)))
    )
  }
})
