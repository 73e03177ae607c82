# The seven learners as direct calls of R's fitters, with the settings that SuperLearner gives them.

as_wrapper <- function(train) {
  function(Y, X, newX, family, obsWeights, ...) {
    predictor <- train(Y, X, family, obsWeights)
    list(pred = as.double(predictor(newX)), fit = structure(list(predictor = predictor), class = "direct_fit"))
  }
}

predict.direct_fit <- function(object, newdata, ...) object$predictor(newdata)

regression <- function(fitter, terms) {
  as_wrapper(function(y, X, family, w) {
    fit <- fitter(reformulate(terms(X), "y"), family = family, data = cbind(X, y = y, w = w), weights = w)
    function(new) predict(fit, new, type = "response")
  })
}

direct.glm <- regression(glm, function(X) names(X))

direct.glm.interaction <- regression(glm, function(X) sprintf("(%s)^2", paste(names(X), collapse = " + ")))

direct.bayesglm <- regression(arm::bayesglm, function(X) names(X))

suppressMessages(library(gam))
direct.gam <- regression(gam::gam, function(X) {
  ifelse(vapply(X, function(x) is.numeric(x) && length(unique(x)) > 4, NA), sprintf("s(%s, 2)", names(X)), names(X))
})

direct.earth <- as_wrapper(function(y, X, family, w) {
  link <- if (family$family == "binomial") list(family = binomial)
  fit <- earth::earth(X, y, degree = 2, penalty = 3, nk = max(21, 2 * ncol(X) + 1), glm = link)
  function(new) predict(fit, new, type = "response")
})

direct.nnet <- as_wrapper(function(y, X, family, w) {
  fit <- nnet::nnet(X, y, w, size = 2, maxit = 500, linout = family$family == "gaussian", trace = FALSE)
  function(new) predict(fit, new)
})

direct.ranger <- as_wrapper(function(y, X, family, w) {
  classes <- family$family == "binomial" && all(y %in% 0:1)
  fit <- ranger::ranger(
    x = X, y = if (classes) factor(y) else y, probability = classes, min.node.size = if (classes) 1 else 5,
    case.weights = w, num.threads = 1, verbose = FALSE
  )
  function(new) {
    predictions <- predict(fit, new, num.threads = 1)$predictions
    if (classes) predictions[, "1"] else predictions
  }
})
