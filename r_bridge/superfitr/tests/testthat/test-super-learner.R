d <- example_data("nhefs")[1:400, ]
X <- data.frame(age = d$age, male = d$sex == 0, exercise = c("much", "some", "little")[d$exercise + 1])

test_that("a fit has R's numbers and SuperLearner's components", {
  rows <- split(1:400, rep(1:4, 100))
  w <- 1 + d$race
  fit <- super_learner(d$death, X, family = binomial(), SL.library = c("SL.mean", "SL.glm"), obsWeights = w,
    cvControl = list(V = 4, validRows = rows))
  held_out <- glm(d$death ~ ., binomial, X, weights = w, subset = -rows[[1]])
  expect_equal(fit$Z[rows[[1]], "SL.glm_All"], unname(predict(held_out, X[rows[[1]], ], "response")), tolerance = 1e-7)
  expect_equal(fit$cvRisk, colMeans(w * (fit$Z - d$death)^2))
  expect_equal(fit$SL.predict, fit$library.predict %*% coef(fit))
  expect_equal(predict(fit, X[7, 3:1], onlySL = TRUE)$pred, fit$SL.predict[7, , drop = FALSE])
  expect_output(print(fit), "SL.glm_All")
})

test_that("set.seed decides the fit, and threads do not", {
  fit <- function(seed, ...) {
    set.seed(seed)
    super_learner(d$wt71, X, cvControl = list(V = 3), ...)$Z
  }
  expect_identical(fit(1), fit(1, n_jobs = 2))
  expect_false(identical(fit(1), fit(2)))
})

test_that("ids share a fold, and screeners and options are understood", {
  library <- list(c("SL.glm", "screen.corRank"), learner("SL.ranger", num.trees = 20))
  fit <- super_learner(d$wt71, X, SL.library = library, id = rep(1:200, 2))
  expect_equal(fit$libraryNames, c("SL.glm_screen.corRank", "SL.ranger_All"))
  expect_true(all(vapply(fit$validRows, function(rows) all((rows[rows <= 200] + 200) %in% rows), logical(1))))
})

test_that("nested cross-validation has its table and plots", {
  fit <- cv_super_learner(d$death, X, family = "binomial", SL.library = c("SL.mean", "SL.glm"),
    cvControl = list(V = 4, stratifyCV = TRUE), innerCvControl = list(list(V = 3)))
  by_fold <- vapply(fit$folds, function(rows) mean((predict(fit)$pred - d$death)[rows]^2), numeric(1))
  expect_equal(summary(fit)$Table$Ave[1], mean(by_fold))
  expect_lte(diff(range(vapply(fit$folds, function(rows) sum(d$death[rows]), numeric(1)))), 1)
  expect_equal(dim(coef(fit)), c(4, 2))
  pdf(NULL)
  on.exit(dev.off())
  expect_silent(plot(fit))
  for (each in list(fit, super_learner(d$wt71, X, SL.library = c("SL.mean", "SL.glm")))) {
    plot(each, xlab = "Mine", xlim = c(-1, 2))
    expect_equal(par("usr")[1:2], c(-1.12, 2.12))
  }
})

test_that("SL.superfit follows the wrapper contract", {
  one <- SL.superfit(d$wt71, X, X[1:5, ], gaussian(), rep(1, 400), 1:400, learner = "SL.glm")
  expect_equal(one$pred, unname(fitted(lm(d$wt71 ~ ., X))[1:5]))
  whole <- SL.superfit(d$death / 2, X, X[1:5, ], quasibinomial(), SL.library = c("SL.glm", "SL.earth"))
  expect_equal(predict(whole$fit, newdata = X[1:5, ], family = binomial()), whole$pred)
})

test_that("a fit survives saveRDS and a new process", {
  fit <- super_learner(d$wt71, X, SL.library = c("SL.gam", "SL.ranger"))
  saveRDS(list(fit, X), path <- tempfile())
  code <- "library(superfitr); f <- commandArgs(TRUE); s <- readRDS(f); saveRDS(predict(s[[1]], s[[2]])$pred, f)"
  expect_equal(system2(file.path(R.home("bin"), "Rscript"), c("-e", shQuote(code), shQuote(path))), 0)
  expect_identical(readRDS(path), fit$SL.predict)
})

test_that("mistakes are R errors", {
  expect_error(super_learner(d$wt71, X, SL.library = "SL.gamm"), "Did you mean 'SL.gam'")
  expect_error(super_learner(d$death, X, family = binomial("probit")), "usual link")
  expect_error(super_learner(d$death, X, cvControl = list(folds = 3)), "cannot take folds")
  expect_error(super_learner(d$death, transform(X, male = replace(male, 3, NA))), "'male' has missing values")
  expect_error(super_learner(replace(d$death, 3, NA), X), "y has missing values")
})
