\name{estimate}
\alias{estimate}
\alias{model}
\alias{contrast}
\alias{rmst}
\alias{delta_curve}
\alias{diagnostics}
\alias{ensemble_weights}
\alias{write_report}
\title{Estimate survival under treatment strategies}
\description{Survival had treatment followed each strategy and nobody been censored, with its inference.}
\usage{
estimate(cohort, interventions, estimator = "tmle", ...)
model(formula = NULL, learner = NULL, pool = NULL, history = 1, family = NULL)
contrast(result, intervention, reference, kind = "difference", of = NULL, bands = FALSE)
rmst(result, time = NULL, reference = NULL)
delta_curve(result, time = NULL, name = NULL)
diagnostics(result)
ensemble_weights(result)
write_report(result, folder, reference = NULL, overwrite = FALSE)
}
\arguments{
\item{cohort}{From \code{\link{cohort_from_long}}.}
\item{interventions}{A named list of \link{interventions}.}
\item{estimator}{\code{"tmle"}, \code{"wice"}, \code{"ice"}, \code{"ipw"}, \code{"aipw"} or \code{"sdr"}.}
\item{...}{\code{treatment_model}, \code{censoring_model}, \code{outcome_model} and \code{hazard_model}, each a
formula, a \code{model()} or a list of them named by interval; and \code{horizons}, \code{folds}, \code{targeting},
\code{repeats}, \code{truncate}, \code{bootstrap}, \code{level}, \code{checkpoint}, \code{n_jobs} and
\code{random_state}, which is 0 whatever \code{set.seed} says.}
\item{formula}{A right-hand side, in which \code{lag(x)} is the previous interval's value. Alone, it makes a
logistic regression.}
\item{learner}{A name, or a library as in \code{\link{super_learner}}.}
\item{pool, history, family}{Whether to fit once over all intervals; how far back the default features reach;
\code{"gaussian"} for a linear outcome regression.}
\item{result}{From \code{estimate}.}
\item{intervention, reference, name}{Names of interventions.}
\item{kind, of}{\code{"difference"} or \code{"ratio"}, of \code{"survival"} or \code{"risk"}.}
\item{bands}{Add limits that hold at all times at once.}
\item{time}{A horizon; by default the last.}
\item{folder, overwrite}{Where to write tables, plots and an HTML report, and whether to replace earlier ones.}
}
\value{
\code{estimate} gives a result with \code{print}, \code{plot}, \code{as.data.frame}, \code{influence} and
\code{weights} methods. The functions of a result give data frames.
}
\examples{
x <- cohort_from_long(simulate_cohort("study1", 1000), id = "id", time = "time", treatment = "A",
  event = "event", censored = "censored", time_varying = c("Lstar", "L1", "L2"))
r <- estimate(x, list(natural = natural(), halved = multiplicative_shift(0.5, when = "Lstar")),
  estimator = "wice", treatment_model = ~ Lstar + L1 + L2 + lag(A), horizons = 5)
as.data.frame(r)
contrast(r, "halved", "natural", "ratio")
}
