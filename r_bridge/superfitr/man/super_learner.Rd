\name{super_learner}
\alias{super_learner}
\alias{cv_super_learner}
\alias{learner}
\alias{predict.super_learner}
\title{Fit or cross-validate a super learner}
\description{
These take the arguments of \code{SuperLearner} and \code{CV.SuperLearner}, so a script moves by changing the
function's name. After the same \code{set.seed}, unstratified folds are those that 'SuperLearner' would draw.
}
\usage{
super_learner(Y, X, newX = NULL, family = stats::gaussian(), SL.library = NULL,
  method = "method.NNLS", id = NULL, verbose = FALSE, control = list(),
  cvControl = list(), obsWeights = NULL, env = parent.frame(), n_jobs = NULL,
  random_state = NULL)

cv_super_learner(Y, X, V = NULL, family = stats::gaussian(), SL.library = NULL,
  method = "method.NNLS", id = NULL, verbose = FALSE, control = list(),
  cvControl = list(), innerCvControl = list(), obsWeights = NULL,
  parallel = "seq", env = parent.frame(), n_jobs = NULL, random_state = NULL)

learner(name, ...)

\method{predict}{super_learner}(object, newdata, X = NULL, Y = NULL, onlySL = FALSE, ...)
}
\arguments{
\item{Y, X}{The outcome, and a data frame of predictors. \code{predict} does not need them.}
\item{newX, newdata}{Rows to predict. Columns are matched by name.}
\item{family}{\code{gaussian()} or \code{binomial()}, which also takes fractions.}
\item{SL.library}{Names, pairs such as \code{c("SL.glm", "screen.corP")}, or \code{learner()} calls. By default:
glm, glm.interaction, bayesglm, gam, earth, nnet and ranger. A wrapper of your own runs in a separate R process,
which needs 'rpy2' and sees your functions but not your data objects.}
\item{method}{The name of a combining method.}
\item{id}{Rows with the same value share a fold.}
\item{verbose}{Report on the fit when it ends.}
\item{control}{Accepted at its defaults. Fitted learners are always kept.}
\item{cvControl, innerCvControl}{Lists of \code{V}, \code{stratifyCV}, \code{shuffle} and, for the outer folds,
\code{validRows}.}
\item{V}{The number of outer folds.}
\item{obsWeights}{One weight a row.}
\item{parallel}{Anything but \code{"seq"} uses all cores.}
\item{env}{Where to look for wrappers of your own.}
\item{n_jobs}{Threads; -1 for all cores. It never changes the result.}
\item{random_state}{A seed for the learners; by default drawn from R's generator.}
\item{name}{A learner or screener, such as \code{"SL.ranger"}.}
\item{object}{A fit.}
\item{onlySL}{Skip the learners without weight; their predictions are \code{NA}.}
\item{...}{For \code{learner}, its arguments.}
}
\value{
A list with the usual components, such as \code{coef}, \code{cvRisk}, \code{Z}, \code{SL.predict} and
\code{library.predict}. Both kinds have \code{predict}, \code{coef}, \code{print}, \code{summary} and \code{plot}
methods, and survive \code{saveRDS}.
}
\examples{
d <- example_data("nhefs")
X <- d[c("age", "sex", "smokeyrs", "wt71")]
library <- list("SL.glm", learner("SL.gam", deg.gam = 3), c("SL.glm", "screen.corP"))
fit <- super_learner(d$death, X, family = binomial(), SL.library = library)
fit
predict(fit, X[1:3, ])$pred
summary(cv_super_learner(d$death, X, V = 3, family = binomial(), SL.library = library))
}
