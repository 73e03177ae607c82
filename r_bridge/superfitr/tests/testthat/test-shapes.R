people <- data.frame(
  id = 1:6, trt = c("drug", "placebo"), age = c(70, 60, 16, 50, 40, 30), days = c(10, 45, 20, 90, 70, 90),
  status = c(2, 1, 2, 0, 2, 0)
)
by_arm <- function(...) cohort_from_events(people, id = "id", arm = "trt", end = "days", baseline = "age", ...)
risks <- function(x, strategies) as.data.frame(suppressWarnings(estimate(x, strategies, "ipw", treatment_model = ~ 1)))

test_that("an arm keeps its levels, and a status its codes", {
  x <- by_arm(event = list(status = 2), competing = c(status = 1), width = 30)
  expect_equal(summary(x)$events, c(2, 0, 1))
  expect_equal(summary(x)$competing, c(0, 1, 0))
  expect_equal(risks(x, list(a = static("drug"), b = static("placebo")))$risk, c(2, 2, 3, 0, 0, 0) / 3)
  expect_equal(summary(by_arm(event = list(status = 1:2), width = 30))$events, c(2, 1, 1))
  expect_error(by_arm(event = "status", width = 30), "status")
  expect_error(risks(x, static("drugs")), "Did you mean 'drug'")
})

test_that("an event can be given by its date", {
  dated <- transform(people, entry = as.Date("2020-01-01") + 7 * id)
  dated$last <- dated$entry + ifelse(people$status == 1, people$days, 90)
  dated$stroke <- dated$entry + ifelse(people$status == 2, people$days, NA)
  x <- cohort_from_events(dated, arm = "trt", start = "entry", end = "last", event = "stroke", width = 30)
  expect_equal(summary(x), summary(by_arm(event = c(status = 2), width = 30)))
})

test_that("breaks and eligibility are taken", {
  x <- by_arm(event = c(status = 2), breaks = c(0, 15, 90))
  expect_equal(summary(x)$events, c(1, 2))
  expect_equal(risks(x, natural())$elapsed, c(15, 90))
  for (rule in list("age >= 18", ~ age >= 18)) {
    adults <- by_arm(event = c(status = 2), width = 30, eligible = rule)
    expect_equal(sort(unique(as.data.frame(adults)$id)), c(1, 2, 4, 5, 6))
  }
})

test_that("spans and visits of the same people make one cohort", {
  spans <- data.frame(
    id = c(1, 1, 2, 3, 3), start = c(0, 25, 0, 0, 60), stop = c(25, 90, 40, 60, 90), A = c(0, 1, 0, 1, 0),
    lab = c(5, 7, 3, 4, 9), died = c(0, 0, 1, 0, 0)
  )
  common <- list(id = "id", treatment = "A", event = "died", time_varying = "lab", width = 30)
  x <- do.call(cohort_from_spans, c(list(spans[5:1, ], start = "start", stop = "stop"), common))
  rows <- as.data.frame(x)
  rows <- rows[order(rows$id), ]
  expect_equal(rows$A, c(0, 1, 1, 0, 0, 1, 1, 0))
  expect_equal(rows$lab, c(5, 7, 7, 3, 3, 4, 4, 9))
  expect_equal(summary(x)$events, c(0, 1, 0))
  visits <- transform(spans, stop = ave(stop, id, FUN = max))
  y <- do.call(cohort_from_visits, c(list(visits, time = "start", end = "stop"), common))
  expect_equal(as.data.frame(y)[c("id", "A", "lab", "died")], as.data.frame(x)[c("id", "A", "lab", "died")])
  dated <- transform(spans, start = as.Date("2020-01-01") + start, stop = as.Date("2020-01-01") + stop)
  expect_equal(summary(do.call(cohort_from_spans, c(list(dated, start = "start", stop = "stop"), common))), summary(x))
})

test_that("the variance is robust and the history automatic, unless asked otherwise", {
  set.seed(1)
  n <- 1500
  wide <- data.frame(L0 = rbinom(n, 1, 0.5), L1 = rbinom(n, 1, 0.5), L2 = rbinom(n, 1, 0.5))
  for (name in c("A0", "A1", "A2")) wide[[name]] <- rbinom(n, 1, plogis(1.5 * wide$L0 - 0.3))
  wide$Y <- rbinom(n, 1, plogis(2 * wide$L0 - 3))
  x <- cohort_from_wide(wide, treatment = c("A0", "A1", "A2"), time_varying = list(L = c("L0", "L1", "L2")), outcome = "Y")
  fit <- function(...) estimate(x, static(1), "wice", ...)
  usual <- fit(treatment_model = model())
  expect_match(methods_paragraph(usual), "it also took baseline(L)", fixed = TRUE)
  expect_equal(as.data.frame(fit(treatment_model = model(history = "auto"), variance = "robust")), as.data.frame(usual))
  expect_match(capture_warnings(fit(treatment_model = model(history = 1))), "seems to lack", all = FALSE)
  plain <- fit(variance = "influence")
  expect_equal(as.data.frame(plain)$se, sqrt(sum(influence(plain)[[ncol(influence(plain))]]^2)) / n)
  expect_gt(as.data.frame(usual)$se, as.data.frame(plain)$se)
  expect_error(fit(variance = "robst"), "robust")
})

test_that("a dose policy is the same as a formula and as a function", {
  x <- cohort_from_events(example_data("nhefs"), arm = "smokeintensity", end = "months", event = "death",
    baseline = c("age", "sex"), width = 60)
  r <- estimate(x, estimator = "ipw", list(
    formula = modified_policy(~ ifelse(smokeintensity >= 20, smokeintensity - 10, smokeintensity)),
    table = modified_policy(function(h) h$smokeintensity - 10 * (h$smokeintensity >= 20))
  ))
  table <- as.data.frame(r)
  expect_equal(table$survival[1:2], table$survival[3:4])
  expect_false(anyNA(table$se))
  expect_error(estimate(x, threshold(at_most = 20), "wice"), "Representative")
})
