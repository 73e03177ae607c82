# Folds, drawn from R's random stream just as SuperLearner draws them.

fold_settings <- function(given, what = "cvControl") {
  control <- settings(given, list(V = 10L, stratifyCV = FALSE, shuffle = TRUE, validRows = NULL), what)
  if (!is.null(control$validRows)) control$V <- length(control$validRows)
  V <- control$V
  if (!is.numeric(V) || length(V) != 1 || !isTRUE(V == round(V) && V >= 1 + is.null(control$validRows))) {
    stop("V in ", what, " must be a whole number, at least 2.", call. = FALSE)
  }
  control$V <- as.integer(V)
  control
}

checked_folds <- function(folds, n) {
  rows <- unlist(folds)
  if (!is.list(folds) || !is.numeric(rows) || !all(rows %in% seq_len(n)) || !all(lengths(folds) %in% seq_len(n - 1))) {
    stop("Each fold must list some, but not all, of the rows 1 to ", n, ".", call. = FALSE)
  }
  if (anyDuplicated(rows)) stop("The folds hold out row ", rows[anyDuplicated(rows)], " twice.", call. = FALSE)
  folds
}

# Units (rows, or ids) are dealt to the folds in turn, each class from a hand of its own.
deal <- function(hands, V, shuffle) {
  if (shuffle) hands <- lapply(hands, function(hand) hand[sample.int(length(hand))])
  if (max(lengths(hands)) < V) hands <- list(unlist(hands)) # or the last folds would stay empty
  turns <- unlist(lapply(hands, function(hand) rep_len(seq_len(V), length(hand))))
  split(unlist(hands, use.names = FALSE), turns)
}

make_folds <- function(problem, control) {
  n <- length(problem$Y)
  if (!is.null(control$validRows)) return(checked_folds(control$validRows, n))
  units <- if (is.null(problem$id)) seq_len(n) else match(problem$id, unique(problem$id))
  count <- max(units)
  if (control$V > count) {
    what <- if (is.null(problem$id)) " rows" else " ids"
    stop("Cannot make ", control$V, " folds from ", count, what, ". Lower V.", call. = FALSE)
  }
  hands <- list(seq_len(count))
  if (control$stratifyCV) {
    if (length(unique(problem$Y)) > 2) stop("stratifyCV needs an outcome of two values. Leave it out.", call. = FALSE)
    hands <- split(seq_len(count), seq_len(count) %in% units[problem$Y == max(problem$Y)])
  }
  folds <- deal(hands, control$V, control$shuffle)
  if (is.null(problem$id)) folds else lapply(unname(folds), function(held_out) which(units %in% held_out))
}
