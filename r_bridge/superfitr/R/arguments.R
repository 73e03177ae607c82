# SuperLearner's arguments, as superfit takes them.

family_name <- function(family) {
  if (is.character(family)) family <- get(family, asNamespace("stats"), mode = "function")
  if (is.function(family)) family <- family()
  name <- sub("^quasi", "", family$family)
  if (!paste(name, family$link) %in% c("gaussian identity", "binomial logit")) {
    stop("family must be gaussian() or binomial(), with its usual link.", call. = FALSE)
  }
  name
}

predictors <- function(X) {
  if (is.null(X)) return(NULL)
  X <- as.data.frame(X)
  X[] <- lapply(X, function(x) if (is.character(x)) factor(x) else x)
  X
}

settings <- function(given, defaults, what) {
  unknown <- setdiff(names(given), names(defaults))
  if (length(unknown) || (length(given) && is.null(names(given)))) {
    stop(what, " cannot take ", toString(unknown), ". It takes ", toString(names(defaults)), ".", call. = FALSE)
  }
  defaults[names(given)] <- given
  defaults
}

fold_settings <- function(given, what = "cvControl") {
  settings(given, list(V = 10, stratifyCV = FALSE, shuffle = TRUE, validRows = NULL), what)
}

check_control <- function(control) {
  control <- settings(control, list(saveFitLibrary = TRUE, saveCVFitLibrary = FALSE, trimLogit = 0.001), "control")
  if (control$saveCVFitLibrary || control$trimLogit != 0.001) {
    stop("saveCVFitLibrary and trimLogit cannot be changed here. Leave them out.", call. = FALSE)
  }
}

# Plain shuffled folds are drawn here, so that set.seed() gives the folds that SuperLearner would use.
folds_of <- function(control, n, id) {
  rows <- control$validRows
  units <- if (is.null(id)) seq_len(n) else match(id, unique(id))
  if (is.null(rows) && control$shuffle && !control$stratifyCV && control$V %in% seq_len(max(units))[-1]) {
    fold <- integer(max(units))
    fold[sample(max(units))] <- rep_len(seq_len(control$V), max(units))
    rows <- split(seq_along(units), fold[units])
  }
  if (is.null(rows)) control$V else lapply(unname(rows), column)
}

seed_from_r <- function(random_state) {
  if (is.null(random_state)) sample.int(.Machine$integer.max, 1) else random_state
}

method_name <- function(method) {
  if (!is.character(method)) stop('method must be a name, such as "method.NNLS".', call. = FALSE)
  method
}

# A name that the caller has defined stands for their own wrapper, which runs in R.
library_of <- function(entry, env) {
  if (is.null(entry) || inherits(entry, "superfit_learner")) return(entry)
  if (is.list(entry) || length(entry) != 1 || !is.null(names(entry))) return(lapply(as.list(entry), library_of, env))
  found <- get0(entry, env, mode = "function")
  if (is.null(found) || isNamespace(environment(found))) return(entry)
  if (startsWith(entry, "screen")) stop("Screeners of your own, such as ", entry, ", cannot be used.", call. = FALSE)
  visible <- Filter(is.function, c(as.list(globalenv()), as.list(env)))
  visible[[entry]] <- found
  ready(list(.wrapper = entry, objects = serialize(visible, NULL)))
}

learner <- function(name, ...) structure(list(name = name, ...), class = "superfit_learner")
