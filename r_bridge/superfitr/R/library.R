# SL.library, as pairs of a learner and a screener.

learner <- function(name, ...) structure(list(name = name, ...), class = "superfit_learner")

# The seven, but for any that is too large for the sample.
default_library <- function(problem) {
  names <- c("SL.glm", "SL.glm.interaction", "SL.bayesglm", "SL.gam", "SL.earth", "SL.nnet", "SL.ranger")
  excess <- lapply(describe(lapply(names, learner), problem), `[[`, "excess")
  warn_once(sprintf("%s was skipped, as %s.", names[lengths(excess) > 0], unlist(excess)))
  lapply(names[lengths(excess) == 0], learner)
}

is_spec <- function(item) is.list(item) && any(c("name", "library") %in% names(item))

is_single <- function(item) is_spec(item) || (is.character(item) && length(item) == 1 && !is.na(item))

name_of <- function(item) if (is.list(item)) item[["name"]] %or% "SuperLearner" else unname(item)

# Inside an entry, what follows a learner is a screener unless it is named as a learner.
# In the library itself, it is a learner unless it is named as a screener.
is_pairing <- function(items, nested) {
  if (length(items) < 2 || !all(vapply(items[-1], is_single, NA))) return(FALSE)
  rest <- vapply(items[-1], name_of, "")
  if (all(rest == "All" | startsWith(rest, "screen"))) return(TRUE)
  nested && !any(grepl("^(tmle\\.)?SL\\.", rest))
}

pairs_of <- function(entry, nested = FALSE) {
  if (is_single(entry)) return(list(list(learner = entry, screener = "All")))
  if (!is.list(entry) && (!is.character(entry) || anyNA(entry))) {
    stop("SL.library must hold names, such as \"SL.glm\", or learner() calls.", call. = FALSE)
  }
  items <- unname(as.list(entry))
  if (!is_pairing(items, nested)) return(unlist(lapply(items, pairs_of, TRUE), recursive = FALSE))
  behind <- function(pair) lapply(items[-1], function(screener) list(learner = pair$learner, screener = screener))
  unlist(lapply(pairs_of(items[[1]], TRUE), behind), recursive = FALSE)
}

numbered <- function(names, suffixes = "") {
  turn <- stats::ave(seq_along(names), paste0(names, suffixes), FUN = seq_along)
  paste0(names, ifelse(turn > 1, paste0("_", turn), ""), suffixes)
}

# The distinct `learners` and `screeners`, and for each member its name and its place among those.
read_library <- function(library) {
  pairs <- pairs_of(library)
  if (!length(pairs)) stop("The library is empty. Name at least one learner, such as \"SL.glm\".", call. = FALSE)
  read <- list()
  for (role in c("learner", "screener")) {
    items <- lapply(pairs, function(pair) if (is.list(pair[[role]])) pair[[role]] else unname(pair[[role]]))
    distinct <- unique(items)
    read[[paste0(role, "s")]] <- distinct
    read[[paste0(role, "_of")]] <- vapply(items, function(item) Position(function(x) identical(x, item), distinct), 1L)
  }
  names(read$screeners) <- numbered(vapply(read$screeners, name_of, ""))
  learners <- vapply(read$learners, name_of, "")[read$learner_of]
  if (any(alone <- learners == "All" | startsWith(learners, "screen."))) {
    stop(learners[alone][1], " is a screener. Pair it with a learner: list(c(\"SL.glm\", \"", learners[alone][1], "\")).",
      call. = FALSE)
  }
  read$names <- numbered(learners, paste0("_", names(read$screeners)[read$screener_of]))
  read$field <- list(
    library = data.frame(predAlgorithm = learners, rowScreen = read$screener_of),
    screenAlgorithm = names(read$screeners)
  )
  read
}
