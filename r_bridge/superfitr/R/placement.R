# Where each learner and screener runs: in superfit if that gives R's answer, or else in this session.

# The wrappers of a package as it was installed. Those in its namespace may have been replaced.
pristine <- function(package) {
  key <- paste0("pristine.", package)
  if (is.null(state[[key]])) {
    found <- new.env()
    is_wrapper <- function(names) grepl("^(SL|screen|method|tmle\\.SL)\\.|^All$", names)
    lazyLoad(file.path(getNamespaceInfo(package, "path"), "R", package), found, is_wrapper)
    state[[key]] <- as.list(found)
  }
  state[[key]]
}

# The name under which a package ships this very function, or NULL.
standard_name <- function(f) {
  home <- environment(f)
  if (is.null(home) || !isNamespace(home)) return(NULL)
  package <- getNamespaceName(home)
  if (package %in% c("SuperLearner", "tmle", "hal9001")) names(Filter(function(g) identical(f, g), pristine(package)))[1][[1]]
}

is_literal <- function(x) {
  if (!is.call(x)) return(is.atomic(x) && !anyNA(x) && length(x) > 0)
  is.name(x[[1]]) && as.character(x[[1]]) %in% c("-", "c") && all(vapply(as.list(x)[-1], is_literal, NA))
}

# Ours with the settings of R's wrapper of that name.
as_in_r <- function(name) if (name == "SL.nnls") learner(name, normalize = TRUE) else learner(name)

# A standard wrapper as a learner(). `own` marks one of the SL.superfit.* family.
standard_learner <- function(f) {
  own <- Filter(function(g) identical(f, g), native_wrappers)
  if (length(own)) return(structure(learner(names(own)), own = TRUE))
  name <- standard_name(f)
  if (!is.null(name) && !is.na(name)) as_in_r(name)
}

ONLY_IN_R <- c("params", "importance") # ours take these arguments, but do something else with them

# What create.Learner writes, function(...) SL.ranger(..., mtry = 2), as a learner(); or NULL.
tuned_learner <- function(f) {
  call <- body(f)
  while (is.call(call) && identical(call[[1]], quote(`{`)) && length(call) == 2) call <- call[[2]]
  if (!identical(names(formals(f)), "...") || !is.call(call) || length(call) < 2) return(NULL)
  head <- call[[1]]
  base <- if (is.name(head)) {
    get0(as.character(head), environment(f), mode = "function")
  } else if (identical(head[[1]], quote(`::`))) {
    tryCatch(eval(head), error = function(e) NULL)
  }
  spec <- if (is.function(base)) standard_learner(base)
  given <- as.list(call)[-1]
  passed_on <- vapply(given, identical, NA, quote(...))
  given <- given[!passed_on]
  # A wrapper may swallow, or pass on, an argument that it does not name.
  named <- if (isTRUE(attr(spec, "own"))) names(given) else if (!is.null(spec)) setdiff(names(formals(base)), ONLY_IN_R)
  named <- setdiff(named, c("", "Y", "X", "newX", "family", "obsWeights", "id", "name"))
  fits <- sum(names(given) %in% named) == length(given) && !anyDuplicated(names(given))
  if (is.null(spec) || sum(passed_on) != 1 || !fits || !all(vapply(given, is_literal, NA))) return(NULL)
  spec[names(given)] <- lapply(given, eval, baseenv())
  spec
}

# A member may have a `spec` for superfit, and a function to `run` in R.
candidate <- function(item, env) {
  name <- name_of(item)
  if (is.list(item)) return(list(name = name, spec = item))
  found <- get0(name, env, mode = "function")
  if (is.null(found)) return(list(name = name, spec = as_in_r(name), unseen = TRUE))
  spec <- standard_learner(found) %or% tuned_learner(found)
  if (is.null(spec)) return(list(name = name, run = found, why = "it is not a standard wrapper, or was altered"))
  list(name = name, spec = spec, run = found)
}

# Ours of these names are other algorithms than R's, which need these packages. R's knn also draws random numbers.
ALIKE <- c(SL.bartMachine = "bartMachine", SL.knn = "class", SL.ksvm = "kernlab", SL.svm = "e1071", screen.SIS = "SIS")
CLASSIFIERS <- c("SL.ksvm", "SL.svm", "SL.lda", "SL.qda")
DROP_WEIGHTS <- "^(SL\\.(earth|step.*|randomForest|ipredbagg|ridge|k?svm)|screen\\..*)$"

# Why R's wrapper would read the columns otherwise than ours, or NULL.
difference_in_coding <- function(name, table) {
  factors <- Filter(is.factor, table)
  if (!length(factors)) return(NULL)
  if (grepl("^screen\\.(cor|ttest)", name)) return("R's screener does not test a factor, and ours would")
  usual <- identical(unname(getOption("contrasts")), c("contr.treatment", "contr.poly"))
  unusual <- !usual || !all(vapply(factors, function(x) is.null(attr(x, "contrasts")), NA))
  if (name %in% c("SL.bayesglm", "SL.earth") && (unusual || any(vapply(factors, is.ordered, NA)))) {
    return("a factor is ordered, or has other contrasts")
  }
  if (name != "SL.glmnet") return(NULL)
  if (unusual) return("a factor has other contrasts")
  # Without an intercept, R gives a logical column both its levels, in place of the first factor.
  if (is.logical(Find(function(x) is.logical(x) || is.factor(x), table))) "a logical column comes before the first factor"
}

# Why R's wrapper would give another answer than ours here, or NULL.
difference_from_r <- function(name, problem) {
  if (is_fractional(problem)) return(NULL) # R's wrappers take fractions for classes
  if (name %in% names(ALIKE) && nzchar(system.file(package = ALIKE[[name]]))) return("ours is another algorithm")
  if (name %in% c("SL.nnls", "SL.speedlm") && is_binomial(problem)) return("ours would cut its predictions to [0, 1]")
  difference_in_coding(name, problem$table)
}

difference_on_purpose <- function(name, problem) {
  if (grepl(DROP_WEIGHTS, name) && length(unique(problem$weights)) > 1) return("it uses obsWeights, which R's drops")
  if (name %in% names(ALIKE)) return("it is like R's, but not the same algorithm")
  if (name == "SL.nnet") "it standardises its inputs, which R's does not" else ""
}

from_superlearner <- function(name) {
  if (requireNamespace("SuperLearner", quietly = TRUE)) {
    get0(name, asNamespace("SuperLearner"), mode = "function", inherits = FALSE)
  }
}

is_asked_for_r <- function(name, in_r) isTRUE(in_r) || (is.character(in_r) && name %in% in_r)

settle <- function(member, facts, problem, in_r) {
  name <- member$spec[["name"]] %or% ""
  asked <- is_asked_for_r(member$name, in_r)
  why <- if (asked) "in_r asks for it" else facts$problem
  if (!is.null(why) && isTRUE(member$unseen) && (asked || is.null(describe(list(member$spec))[[1]]$label))) {
    member$run <- from_superlearner(member$name)
  }
  can_run <- !is.null(member$run) && !isTRUE(attr(member$spec, "own"))
  if (asked && !can_run && is.character(in_r)) stop("in_r names ", member$name, ", which R does not have.", call. = FALSE)
  if (can_run && !isFALSE(in_r)) why <- why %or% difference_from_r(name, problem)
  # R's wrapper would take fractions for classes, so our refusal of them stands.
  refused <- !asked && is_fractional(problem) && name %in% CLASSIFIERS
  if (can_run && !is.null(why) && !refused) return(list(name = member$name, run = member$run, why = why))
  if (!is.null(facts$problem)) stop(facts$problem, call. = FALSE)
  list(name = member$name, spec = member$spec, facts = facts, why = difference_on_purpose(name, problem))
}

describe <- function(specs, problem = NULL) {
  obstacle <- if (is.null(problem)) {
    NULL
  } else if (is.null(problem$kind)) {
    UNUSUAL_FAMILY
  } else if (any(vapply(problem$table, function(x) is.list(x) || NCOL(x) != 1, NA))) {
    "A column holds a list or a matrix. Give it one value a row."
  }
  if (!is.null(obstacle)) return(rep(list(list(problem = obstacle)), length(specs)))
  python("describe_learners", specs = unname(specs), data = if (!is.null(problem)) data_for_python(problem))
}

# The library, with each learner and screener left with either a `spec` or a function to `run`. "All" has neither.
place_library <- function(library, problem, env, in_r) {
  members <- lapply(c(library$learners, library$screeners), candidate, env)
  is_all <- vapply(members, function(member) identical(member$spec[["name"]], "All"), NA)
  members[is_all] <- lapply(members[is_all], `[`, "name")
  ours <- which(!vapply(members, function(member) is.null(member$spec), NA))
  if (length(ours)) {
    facts <- describe(lapply(members[ours], `[[`, "spec"), problem)
    members[ours] <- Map(settle, members[ours], facts, list(problem), list(in_r))
  }
  library$screeners[] <- members[-seq_along(library$learners)]
  library$learners <- unname(members[seq_along(library$learners)])
  library
}

# One row for each learner, screener and the method: where it ran, and why or how that matters.
where_each_ran <- function(plan) {
  screeners <- Filter(function(member) !is.null(member$why), plan$screeners)
  members <- c(plan$learners, unname(screeners), list(plan$method))
  data.frame(
    name = vapply(members, `[[`, "", "name"),
    role = rep(c("learner", "screener", "method"), c(length(plan$learners), length(screeners), 1)),
    where = ifelse(vapply(members, function(member) is.null(member$run), NA), "superfit", "R"),
    note = vapply(members, `[[`, "", "why")
  )
}
