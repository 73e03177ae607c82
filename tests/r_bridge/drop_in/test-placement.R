ran <- function(library, ..., env = parent.frame()) {
  where(quietly(super_learner(Y, X, SL.library = library, cvControl = cv, env = env, ...)))
}
same_library <- function(library, tolerance = 1e-7, env = parent.frame()) {
  force(env)
  expect_same(function(f) numbers(f(Y, X, SL.library = library, cvControl = cv, env = env)), tolerance)
}

test_that("a standard wrapper under another name runs natively", {
  SL.alias <- SL.glm
  same_library("SL.alias")
  expect_equal(ran("SL.alias"), c(SL.alias = "superfit", method.NNLS = "superfit"))
})

test_that("SL.nnls rescales its coefficients, as R's does", {
  same_library("SL.nnls", 1e-6)
})

test_that("tuned wrappers see the caller's variables", {
  SL.gam.5 <- function(..., deg.gam = 5) SL.gam(..., deg.gam = deg.gam)
  degree <- 4
  SL.global <- function(...) SL.gam(..., deg.gam = degree)
  same_library(c("SL.gam.5", "SL.global", "SL.mean"), 1e-10)
  expect_equal(unname(ran(c("SL.gam.5", "SL.global", "SL.mean"))), c("R", "R", "superfit", "superfit"))
})

test_that("a wrapper may use an attached package, and lack a predict method", {
  withr::local_package("rpart")
  SL.tree <- function(Y, X, newX, ...) list(pred = predict(rpart(Y ~ ., X), newX), fit = list())
  same_library(c("SL.tree", "SL.mean"))
})

test_that("an altered wrapper is never replaced by the standard one", {
  formals(SL.gam)$deg.gam <- 8
  same_library("SL.gam", 1e-10)
  SL.tuned <- function(...) SL.gam(..., cts.num = 3) # a grid of the altered one
  SL.glm <- SL.mean
  same_library(c("SL.tuned", "SL.glm"), 1e-10)
})

test_that("nor is one that was altered inside SuperLearner's namespace", {
  altered <- original <- SuperLearner::SL.gam
  formals(altered)$deg.gam <- 8
  assignInNamespace("SL.gam", altered, "SuperLearner")
  on.exit(assignInNamespace("SL.gam", original, "SuperLearner"))
  same_library("SL.gam", 1e-10, asNamespace("SuperLearner"))
})

test_that("a grid runs natively, unless an argument would mean something else there", {
  grid <- create.Learner("SL.gam", params = list(cts.num = 5), tune = list(deg.gam = 3:4))$names
  swallowed <- create.Learner("SL.earth", params = list(thresh = 0.5))$names
  unknown <- create.Learner("SL.glm", params = list(model = FALSE))$names
  expect_same(function(f) f(Y, X, SL.library = c(grid, swallowed, unknown), cvControl = cv)$Z, 2e-3)
  expect_equal(unname(ran(c(grid, swallowed, unknown))[1:4]), c("superfit", "superfit", "R", "R"))
  gam <- function(...) super_learner(Y, X, cvControl = list(V = 3, shuffle = FALSE), ...)$Z[, 1]
  expect_identical(gam(SL.library = grid[2]), gam(SL.library = learner("SL.gam", deg.gam = 4, cts.num = 5)))
})

test_that("screeners of either kind go with learners of either kind", {
  first_two <- function(Y, X, ...) seq_along(X) <= 2
  by_chance <- function(X, ...) seq_along(X) != sample(ncol(X), 1)
  broken <- function(...) stop("no good")
  noisy <- function(Y, X, newX, ...) list(pred = rowMeans(newX) + rnorm(nrow(newX)), fit = list())
  library <- list(c("SL.glm", "first_two", "by_chance", "broken"), c("noisy", "screen.corRank", "All", "by_chance"))
  same_library(library)
  expect_warning(super_learner(Y, X, SL.library = library[1], cvControl = cv), "broken failed \\(no good\\)")
})

test_that("a wrapper gets the rows, ids, weights and family that SuperLearner would give it", {
  expect_same(function(f) {
    seen <- list()
    spy <- function(Y, X, newX, family, id, obsWeights) {
      seen[[length(seen) + 1]] <<- list(Y, X, newX, family$link, id, obsWeights, rownames(X))
      list(pred = mean(Y), fit = NULL)
    }
    f(B, as.matrix(X), as.matrix(X[1:3, ]), binomial("probit"), "spy", id = rep(letters[1:20], 10), obsWeights = Y, cvControl = cv)
    seen
  }, 0)
})

test_that("what superfit cannot take runs in R", {
  expect_same(function(f) numbers(f(round(Y), X, family = poisson(), SL.library = c("SL.glm", "SL.mean"), cvControl = cv)))
  wide <- X
  wide$both <- cbind(X$lstat^2, X$rm^2)
  expect_same(function(f) numbers(f(Y, wide, SL.library = "SL.glm", cvControl = cv)))
  graded <- transform(X, rm = cut(rm, 4, ordered_result = TRUE))
  expect_same(function(f) numbers(f(Y, graded, SL.library = c("SL.bayesglm", "SL.earth", "SL.glm"), cvControl = cv)))
  mixed <- data.frame(high = X$crim > 1, rm = cut(X$rm, 3), lstat = X$lstat, noise = sin(1:200))
  expect_same(function(f) numbers(f(Y, mixed, SL.library = list("SL.glmnet", c("SL.glm", "screen.corP")), cvControl = cv)))
  expect_same(function(f) numbers(f(B, X, family = binomial(), SL.library = c("SL.knn", "SL.lda"), cvControl = cv)))
})

test_that("in_r sends a standard wrapper to R, or keeps it here", {
  fit <- super_learner(Y, X, SL.library = c("SL.glm", "SL.mean"), cvControl = cv, in_r = "SL.glm")
  expect_s3_class(fit$fitLibrary$SL.glm_All$object, "glm")
  expect_output(print(fit), "SL.glm ran in R: in_r asks for it.\nThe rest ran in superfit")
  expect_true(all(ran("SL.glm", in_r = TRUE) == "R"))
  expect_true(all(ran("SL.knn", in_r = FALSE) == "superfit"))
  expect_error(ran("SL.glm", in_r = "SL.gam"), "does not hold")
  expect_output(print(super_learner(Y, X, SL.library = "SL.earth", obsWeights = Y, cvControl = cv)), "R's drops")
})

test_that("methods may be functions, lists, or the user's own", {
  with_method <- function(method, ...) {
    function(f) numbers(f(B, X, family = binomial(), SL.library = c("SL.glm", "SL.mean"), method = method, cvControl = cv, ...))
  }
  for (method in list(method.NNloglik, method.NNloglik(), "method.CC_nloglik", "method.CC_LS", "method.NNLS2", "method.AUC")) {
    expect_same(with_method(method), 1e-6)
  }
  expect_same(with_method("method.NNloglik", control = list(trimLogit = 0.1)), 1e-6)
  local_global(method.even = function() {
    list(
      computeCoef = function(Z, Y, libraryNames, ...) list(cvRisk = colMeans(abs(Z - Y)), coef = runif(ncol(Z))),
      computePred = function(predY, coef, ...) predY %*% coef
    )
  })
  expect_same(with_method("method.even"))
})

test_that("a learner that fails, in a fold or at the end, loses its weight", {
  in_fold <- function(Y, X, newX, ...) if ("1" %in% rownames(newX) && nrow(X) < 200) stop("no") else SL.glm(Y, X, newX, ...)
  at_end <- function(Y, X, newX, ...) if (nrow(X) == 200) stop("late") else SL.glm(Y, X, newX, ...)
  library <- c("SL.mean", "in_fold", "at_end")
  expect_same(function(f) {
    fit <- f(Y, X, SL.library = library, cvControl = cv)
    c(fit[c("coef", "SL.predict", "errorsInCVLibrary", "errorsInLibrary")], predict(fit, X[1:2, ], onlySL = TRUE))
  })
  expect_warning(fit <- super_learner(Y, X, SL.library = library, cvControl = cv), "at_end_All failed in the final fit \\(late\\)")
  expect_equal(fit$failures$error, c("no", "late"))
  expect_error(quietly(super_learner(Y, X, SL.library = "at_end", cvControl = cv)), "Every learner failed.*late")
})

test_that("a model()'s wrapper runs in this session, from any thread, and leaves its stream alone", {
  cohort <- cohort_from_long(simulate_cohort("study1", 300), id = "id", time = "time", treatment = "A", event = "event",
    censored = "censored", time_varying = c("Lstar", "L1", "L2"))
  calls <- 0
  original <- SL.glm
  SL.mean <- function(...) { # not the standard one
    calls <<- calls + 1
    original(...)
  }
  run <- function(learner, ...) {
    m <- model(~ Lstar + L1 + lag(A), learner = learner)
    r <- estimate(cohort, list(rule = dynamic(function(h) h$L1 > 0)), treatment_model = m, censoring_model = ~L1,
      outcome_model = m, horizons = 2, folds = 2, ...)
    as.data.frame(r)$survival
  }
  set.seed(1)
  before <- .Random.seed
  expect_equal(quietly(run("SL.mean", n_jobs = 2)), quietly(run("SL.glm")), tolerance = 1e-6)
  expect_gt(calls, 0)
  expect_identical(.Random.seed, before)
  SL.stops <- function(...) stop("no good")
  expect_error(run("SL.stops"), "no good")
  expect_error(model(learner = list(c("SL.glm", "original"), c("SL.glm", "run"))), "screener of your own")
})
