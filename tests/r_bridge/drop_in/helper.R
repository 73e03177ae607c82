suppressMessages({
  library(SuperLearner)
  library(superfitr)
})
X <- MASS::Boston[1:200, c("lstat", "rm", "crim")]
Y <- MASS::Boston$medv[1:200]
B <- as.numeric(Y > 22)
cv <- list(V = 3)

quietly <- function(expression) {
  before <- options(try.outFile = nullfile())
  on.exit(options(before))
  suppressMessages(suppressWarnings(expression))
}

# Runs `script` with R's function and with ours after one seed. The answers, and the next random number, must agree.
expect_same <- function(script, tolerance = 1e-7, theirs = SuperLearner, ours = super_learner, stream = TRUE) {
  run <- function(f) {
    set.seed(1)
    list(answer = quietly(script(f)), next_number = if (stream) runif(1))
  }
  expect_equal(run(ours), run(theirs), tolerance = tolerance, ignore_attr = TRUE)
}

numbers <- function(fit) unclass(fit)[c("libraryNames", "Z", "cvRisk", "coef", "library.predict", "SL.predict")]

where <- function(fit) setNames(fit$ran$where, fit$ran$name)

# Defines a global until the test ends, as a script would.
local_global <- function(..., frame = parent.frame()) {
  list2env(list(...), globalenv())
  withr::defer(rm(list = names(list(...)), envir = globalenv()), frame)
}
