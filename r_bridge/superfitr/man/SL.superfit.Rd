\name{SL.superfit}
\alias{SL.superfit}
\alias{predict.SL.superfit}
\alias{SL.superfit.bartMachine}
\alias{SL.superfit.bayesglm}
\alias{SL.superfit.dbarts}
\alias{SL.superfit.dbarts.k.5}
\alias{SL.superfit.dbarts2}
\alias{SL.superfit.earth}
\alias{SL.superfit.gam}
\alias{SL.superfit.gbm}
\alias{SL.superfit.glm}
\alias{SL.superfit.glm.interaction}
\alias{SL.superfit.glmnet}
\alias{SL.superfit.hal9001}
\alias{SL.superfit.ipredbagg}
\alias{SL.superfit.knn}
\alias{SL.superfit.ksvm}
\alias{SL.superfit.lda}
\alias{SL.superfit.lightgbm}
\alias{SL.superfit.lm}
\alias{SL.superfit.loess}
\alias{SL.superfit.mean}
\alias{SL.superfit.nnet}
\alias{SL.superfit.nnls}
\alias{SL.superfit.pygam}
\alias{SL.superfit.qda}
\alias{SL.superfit.randomForest}
\alias{SL.superfit.ranger}
\alias{SL.superfit.ridge}
\alias{SL.superfit.rpart}
\alias{SL.superfit.rpartPrune}
\alias{SL.superfit.speedglm}
\alias{SL.superfit.speedlm}
\alias{SL.superfit.step}
\alias{SL.superfit.step.forward}
\alias{SL.superfit.step.interaction}
\alias{SL.superfit.stepAIC}
\alias{SL.superfit.svm}
\alias{SL.superfit.xgboost}
\title{Use superfit inside SuperLearner, tmle, ltmle, lmtp, AIPW or drtmle}
\description{
Each native learner is a wrapper: \code{"SL.superfit.ranger"} stands for \code{"SL.ranger"} in any library, and so on.
\code{"SL.superfit"} fits the whole ensemble, with no more folds than it is given rows.
}
\usage{
SL.superfit(Y, X, newX = NULL, family = stats::gaussian(), obsWeights = NULL,
  id = NULL, SL.library = NULL, learner = NULL, ...)

SL.superfit.ranger(Y, X, newX = NULL, family = stats::gaussian(),
  obsWeights = NULL, id = NULL, ...)

\method{predict}{SL.superfit}(object, newdata, X = NULL, Y = NULL, ...)
}
\arguments{
\item{Y, X, newX, family, obsWeights, id, SL.library}{As in \code{\link{super_learner}}.}
\item{learner}{One name or \code{\link{learner}} call, to fit without cross-validation.}
\item{object, newdata}{The \code{fit} component, and rows to predict.}
\item{...}{Arguments of the learner, or for the ensemble, of \code{\link{super_learner}}. Those that callers add, such as
\code{verbose}, are accepted. Any other gives a warning.}
}
\value{A list of \code{pred} and \code{fit}.}
\examples{
SL.superfit.gam(mtcars$mpg, mtcars[c("wt", "hp")], mtcars[1:3, ], gaussian(), deg.gam = 3)$pred
}
