# The R side of live.py: runs each script whose path arrives on stdin, in that script's folder.
suppressMessages(library(SuperLearner))

read_doubles <- function(file) readBin(file, "double", file.size(file) / 8)

# `count` is the number of levels: 0 for numbers, and negative for an ordered factor.
decode <- function(x, count) {
  levels <- seq_len(abs(count))
  if (count) factor(x, levels - 1, sprintf("_%04d", levels), ordered = count < 0) else x
}

# Numbers cross as bytes, so both sides see the same bits. A factor crosses as its codes.
read_table <- function(file, levels) {
  table <- as.data.frame(matrix(read_doubles(file), ncol = length(levels), dimnames = list(NULL, names(levels))))
  table[] <- Map(decode, table, levels)
  table
}

write_data_set <- function(name, package) {
  suppressWarnings(data(list = name, package = package, envir = environment()))
  table <- get(name, environment())
  write.csv(table, "table.csv", row.names = FALSE)
  jsonlite::write_json(lapply(Filter(is.factor, table), levels), "levels.json")
}

# SuperLearner has no wrapper for LightGBM, so this one keeps the library's defaults.
SL.lightgbm <- function(Y, X, newX, family, obsWeights, ...) {
  factors <- vapply(X, is.factor, NA)
  codes <- function(table) sweep(data.matrix(table), 2, factors)
  data <- lightgbm::lgb.Dataset(codes(X), label = Y, weight = obsWeights, categorical_feature = if (any(factors)) names(X)[factors])
  objective <- if (family$family == "binomial") "binary" else "regression"
  predict(lightgbm::lgb.train(list(objective = objective, num_threads = 1, verbosity = -1), data, 100), codes(newX))
}

# The CPU seconds of one call, from as many calls as fill the clock's resolution.
cpu_seconds <- function(work, at_least) {
  used <- function() sum(proc.time()[1:2])
  start <- used()
  for (calls in 1:1000) {
    value <- work()
    if (used() - start >= at_least) break
  }
  list(value = value, seconds = (used() - start) / calls)
}

fit_wrapper <- function(wrapper, arguments, levels, family, seeds, at_least) {
  X <- read_table("X", levels)
  newX <- read_table("new", levels)
  Y <- read_doubles("y")
  w <- read_doubles("weights")
  call <- as.call(c(wrapper, alist(Y = Y, X = X, newX = newX, family = family, obsWeights = w, id = seq_along(Y)), arguments))
  here <- environment()
  fit <- function(seed) function() {
    set.seed(seed)
    value <- eval(call, here)
    as.double(if (is.list(value)) value$pred else value)
  }
  if (at_least > 0) gc()
  runs <- lapply(seeds, function(seed) cpu_seconds(fit(seed), at_least))
  writeBin(c(min(sapply(runs, `[[`, "seconds")), sapply(runs, `[[`, "value")), "values")
}

local({
  requests <- file("stdin", "r")
  while (length(script <- readLines(requests, 1))) {
    home <- setwd(dirname(script))
    reply <- tryCatch(
      {
        capture.output(suppressMessages(suppressWarnings(source(script, local = globalenv()))))
        "ok"
      },
      error = function(error) gsub("\n", " ", conditionMessage(error))
    )
    setwd(home)
    cat("\nreply:", reply, "\n")
    flush(stdout())
  }
})
