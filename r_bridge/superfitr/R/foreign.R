# Running a wrapper on data from Python. r_bridge's own R processes read this file too.

as_frame <- function(columns) {
  list2DF(lapply(columns, function(column) {
    if (is.list(column)) factor(column$codes, seq_along(column$levels), column$levels) else column
  }))
}

as_family <- function(binomial) if (binomial) stats::binomial() else stats::gaussian()

# Whether a wrapper, or a function that it names, makes classes of Y. Such a wrapper fails on
# fractions, or quietly predicts P(Y = 1).
classifier_names <- "^(SL|screen)\\.(ranger|randomForest|glmnet|biglasso|gbm|rpart|ipredbagg|k?svm|cforest|polymars)"
classifier_code <- "factor\\((x = )?Y[,)]|(probability|classification) = [^F]|method = \"class\""
takes_classes <- function(name, scope, seen = new.env()) {
  if (grepl(classifier_names, name)) return(TRUE)
  found <- get0(name, scope, mode = "function")
  from_package <- is.primitive(found) || (is.function(found) && isNamespace(environment(found)))
  if (is.null(found) || exists(name, seen, inherits = FALSE)) return(FALSE)
  if (from_package && !startsWith(name, "SL.") && !"Y" %in% names(formals(found))) return(FALSE)
  assign(name, TRUE, seen)
  text <- paste(deparse(found), collapse = " ")
  named <- unique(regmatches(text, gregexpr("[[:alpha:].][[:alnum:]._]*", text))[[1]])
  grepl(classifier_code, text) || any(vapply(named, takes_classes, NA, environment(found), seen))
}

noting <- function(expression, note) {
  withCallingHandlers(expression, warning = function(w) {
    if (!grepl("non-integer #successes", conditionMessage(w), fixed = TRUE)) note(conditionMessage(w))
    invokeRestart("muffleWarning")
  })
}
