# R's random stream. A native learner takes from it what R's own would, where that is known.

keeping_stream <- function(expression) {
  if (!exists(".Random.seed", globalenv(), inherits = FALSE)) stats::runif(1)
  before <- get(".Random.seed", globalenv())
  on.exit({
    assign(".Random.seed", before, globalenv())
    sample.int(1, 0) # R reads the state back now, or a call from Python would end by storing the other one
  })
  expression
}

with_seed <- function(seed, expression) {
  if (is.null(seed)) return(expression)
  keeping_stream({
    set.seed(seed %% .Machine$integer.max)
    expression
  })
}

# The seed of the native learners. Reading it does not move the stream: each random learner does that itself.
peek_seed <- function() keeping_stream(sample.int(.Machine$integer.max, 1))

# These draw nothing but the folds of their own tuning: the argument that counts them, and the one that takes them.
TUNING_FOLDS <- list(
  SL.glmnet = c("nfolds", "foldid"), screen.glmnet = c("nfolds", "foldid"), SL.rpartPrune = c("xval", "xval")
)
UNIFORM_DRAWS <- c(SL.rpart = 0, SL.xgboost = 0, SL.lightgbm = 0, SL.ranger = 2)

# Moves the stream for one fit on the `training` rows of `n`, and returns any arguments that it drew.
draw_for <- function(member, training, n) {
  facts <- member$facts
  if (!"random_state" %in% facts$arguments) return(NULL)
  tuning <- TUNING_FOLDS[[facts$label]]
  count <- if (!is.null(tuning) && tuning[2] %in% facts$arguments) facts$numbers[[tuning[1]]]
  if (!isTRUE(count > 1) || !is.null(member$spec[["foldid"]])) {
    stats::runif(if (facts$label %in% names(UNIFORM_DRAWS)) UNIFORM_DRAWS[[facts$label]] else 1)
    return(NULL)
  }
  labels <- rep(1, n)
  labels[training] <- rep_len(seq_len(count), length(training))[sample.int(length(training))]
  stats::setNames(list(column(labels)), tuning[2])
}
