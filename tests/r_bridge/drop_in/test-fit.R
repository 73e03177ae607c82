exact <- c("SL.glm", "SL.mean")

test_that("the stream moves as under SuperLearner, however the folds are made", {
  for (control in list(cv, list(V = 4, stratifyCV = TRUE), list(V = 3, shuffle = FALSE), list(V = 3, strat = TRUE, shuffle = FALSE))) {
    expect_same(function(f) replicate(2, f(B, X, family = "binomial", SL.library = exact, cvControl = control)[c("Z", "validRows")]))
  }
  expect_same(function(f) f(Y, X, SL.library = exact, id = rep(c(50:1, 7:56), 2), cvControl = cv)[c("Z", "validRows")])
})

test_that("the lasso is tuned on the folds that R would draw, even behind a forest", {
  expect_same(function(f) f(Y, X, SL.library = c("SL.ranger", "SL.glmnet"), cvControl = cv)$Z[, 2], 1e-3)
  expect_same(function(f) f(B, X, family = binomial(), SL.library = list(c("SL.glmnet", "screen.glmnet")), cvControl = cv)$Z, 1e-3)
})

test_that("trees split factors as R's do", {
  data(Servo, package = "mlbench", envir = environment())
  trees <- function(library) function(f) f(as.numeric(Servo$Class), Servo[1:4], SL.library = library, cvControl = list(V = 5))$cvRisk
  expect_same(trees(c("SL.rpart", "SL.rpartPrune")), 1e-6)
  expect_same(trees("SL.ipredbagg"), 0.1, stream = FALSE)
})

test_that("the default library skips what is too large for the sample, and a named learner warns", {
  wide <- as.data.frame(matrix(sin((1:1400)^2), 40))
  expect_match(capture_warnings(fit <- super_learner(Y[1:40], wide, cvControl = list(V = 2))), "interaction was skipped", all = FALSE)
  expect_length(fit$coef, 6)
  expect_match(capture_warnings(super_learner(Y[1:40], wide, SL.library = "SL.glm.interaction", cvControl = cv)), "will be slow", all = FALSE)
})

test_that("a fit has each of SuperLearner's fields", {
  expect_same(function(f) {
    fit <- f(Y, X, X[1:5, ], SL.library = list("SL.mean", c("SL.glm", "screen.corRank", "All")), obsWeights = 1 + B, cvControl = cv,
      control = list(saveCVFitLibrary = TRUE))
    fields <- c("SL.library", "varNames", "validRows", "whichScreen", "control", "cvControl", "errorsInCVLibrary", "errorsInLibrary")
    c(numbers(fit), fit[fields], list(
      names(fit$fitLibrary), rownames(fit$whichScreen), fit$family$family, names(fit$times$everything),
      predict(fit$cvFitLibrary[[2]]$SL.glm_All, newdata = X[1:5, ]), predict(fit$fitLibrary$SL.glm_All, newdata = X[1:5, ])
    ))
  })
  fit <- super_learner(Y, X, SL.library = exact, cvControl = cv)
  expect_equal(setdiff(names(SuperLearner(Y, X, SL.library = exact, cvControl = cv)), names(fit)), character())
  expect_named(fit$times, fit$libraryNames)
  expect_equal(sum(fit$times), fit$times[["SL.glm_All"]] + fit$times[[2]])
})

test_that("predict, SuperLearner's own predict, and recombineSL agree with R", {
  local_global(predict.median = function(object, newdata, Y, ...) rep(median(Y), nrow(newdata)))
  SL.median <- function(Y, newX, ...) list(pred = rep(median(Y), nrow(newX)), fit = structure(list(), class = "median"))
  expect_same(function(f) {
    fit <- f(Y, X, SL.library = list(c("SL.glm", "screen.corRank"), "SL.median", "SL.mean"), cvControl = cv)
    other <- recombineSL(fit, Y, method = "method.CC_LS")
    list(
      predict(fit), predict(fit, X[1:4, ], X, Y), predict(fit, X[1:4, ], X, Y, onlySL = TRUE, type = "response"),
      predict.SuperLearner(fit, X[1:4, ], X, Y), numbers(other), predict(other, X[1:4, ], X, Y)
    )
  })
})

test_that("nested cross-validation agrees with R, to its inner folds", {
  nested <- function(...) {
    function(f) {
      fit <- f(B, X, V = 3, family = binomial(), SL.library = exact, ...)
      fields <- c("SL.predict", "discreteSL.predict", "whichDiscreteSL", "library.predict", "coef", "folds", "V", "SL.library", "Y")
      again <- recombineCVSL(fit, method = "method.CC_LS")
      table <- summary(fit)
      list(fit[fields], lapply(fit$AllSL, numbers), table[c("Risk.SL", "Risk.dSL", "Risk.library")], table$Table[-3],
        again$coef, again$SL.predict, summary(again)$Table)
    }
  }
  same <- function(script) expect_same(script, 1e-6, CV.SuperLearner, cv_super_learner)
  same(nested(innerCvControl = list(cv)))
  same(nested(innerCvControl = list(list(V = 2), list(V = 3, stratifyCV = TRUE), list(V = 4)), method = "method.NNloglik"))
  same(nested(innerCvControl = list(cv), id = rep(1:50, 4)))
  same(function(f) summary(f(B, X, V = 3, binomial(), exact, "method.AUC", innerCvControl = list(cv)))$Table[-2, -3])
  pdf(NULL)
  on.exit(dev.off())
  expect_s3_class(quietly(plot(cv_super_learner(Y, X, V = 2, SL.library = exact, innerCvControl = cv))) + ggplot2::theme_bw(), "ggplot")
})

test_that("one split agrees with R", {
  for (split in list(0.7, 31:90, 1, 200)) {
    script <- function(f) f(Y, X, SL.library = exact, split = split)[c("Z", "coef", "cvRisk", "SL.predict", "validRows")]
    expect_same(script, 1e-7, SampleSplitSuperLearner, sample_split_super_learner)
  }
})

test_that("a split that is neither a share nor rows is refused", {
  for (split in list(0, 1.5, 201, NA, "a", c(0.2, 0.8))) {
    expect_error(sample_split_super_learner(Y, X, SL.library = "SL.mean", split = split), "split must be a share")
  }
})

test_that("a convex method warns of a learner that repeats another", {
  fit <- function(...) super_learner(Y, X, SL.library = c(...), method = "method.CC_LS", cvControl = list(V = 3, shuffle = FALSE))
  expect_warning(twice <- fit("SL.glm", "SL.mean", "SL.glm"), "SL.glm_2_All predicts just as an earlier learner")
  expect_equal(unname(twice$coef), c(unname(expect_silent(fit("SL.glm", "SL.mean"))$coef), 0))
})
