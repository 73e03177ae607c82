\name{SL.superfit}
\alias{SL.superfit}
\alias{predict.SL.superfit}
\title{Use superfit inside SuperLearner, ltmle or lmtp}
\description{Name \code{"SL.superfit"} in a library to fit the whole ensemble, or wrap it to choose what it fits.}
\usage{
SL.superfit(Y, X, newX, family, obsWeights = NULL, id = NULL, SL.library = NULL,
  learner = NULL, ...)

\method{predict}{SL.superfit}(object, newdata, ...)
}
\arguments{
\item{Y, X, newX, family, obsWeights, id, SL.library}{As in \code{\link{super_learner}}.}
\item{learner}{One name or \code{\link{learner}} call, to fit without cross-validation.}
\item{object, newdata}{The \code{fit} component, and rows to predict.}
\item{...}{Further arguments of \code{\link{super_learner}}.}
}
\value{A list of \code{pred} and \code{fit}.}
\examples{
SL.quick.ranger <- function(...) SL.superfit(..., learner = "SL.ranger")
SL.quick.ranger(Y = mtcars$mpg, X = mtcars[-1], newX = mtcars[1:3, -1], family = gaussian())$pred
}
