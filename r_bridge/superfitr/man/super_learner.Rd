\name{super_learner}
\alias{super_learner}
\alias{cv_super_learner}
\alias{sample_split_super_learner}
\alias{snow_super_learner}
\alias{learner}
\alias{predict.super_learner}
\title{Fit or cross-validate a super learner}
\description{
These take the arguments of \code{SuperLearner} (or \code{mcSuperLearner}), \code{CV.SuperLearner},
\code{SampleSplitSuperLearner} and \code{snowSuperLearner}, so a script moves by changing the function's name.
After the same \code{set.seed}, the folds are those that 'SuperLearner' would draw.
}
\usage{
super_learner(Y, X, newX = NULL, family = stats::gaussian(), SL.library = NULL,
  method = "method.NNLS", id = NULL, verbose = FALSE, control = list(),
  cvControl = list(), obsWeights = NULL, env = parent.frame(), n_jobs = NULL,
  random_state = NULL, in_r = NULL)

cv_super_learner(Y, X, V = NULL, family = stats::gaussian(), SL.library = NULL,
  method = "method.NNLS", id = NULL, verbose = FALSE,
  control = list(), cvControl = list(),
  innerCvControl = list(), obsWeights = NULL, parallel = "seq",
  env = parent.frame(), n_jobs = NULL, random_state = NULL, saveAll = TRUE,
  in_r = NULL)

sample_split_super_learner(Y, X, newX = NULL, family = stats::gaussian(),
  SL.library = NULL, method = "method.NNLS", id = NULL, verbose = FALSE,
  control = list(), split = 0.8, obsWeights = NULL, env = parent.frame(),
  n_jobs = NULL, random_state = NULL, in_r = NULL)

snow_super_learner(cluster, ..., env = parent.frame())

learner(name, ...)

\method{predict}{super_learner}(object, newdata, X = NULL, Y = NULL, onlySL = FALSE, ...)
}
\arguments{
\item{Y, X}{The outcome, and a data frame of predictors. \code{predict} needs them only if a wrapper in R does.}
\item{newX, newdata}{Rows to predict. Columns are matched by name.}
\item{family}{\code{gaussian()} or \code{binomial()}, which also takes fractions. Any other family or link is left to
R's wrappers.}
\item{SL.library}{Names of wrappers, pairs such as \code{c("SL.glm", "screen.corP")} in a list, or \code{learner()}
calls. By default: glm, glm.interaction, bayesglm, gam, earth, nnet and ranger.}
\item{method}{A combining method: its name, its list of functions, or a function that makes the list.}
\item{id}{Rows with the same value share a fold.}
\item{verbose}{Report on the fit when it ends.}
\item{control}{A list of \code{trimLogit}, \code{saveCVFitLibrary} and \code{saveFitLibrary}. The last applies to the
outer folds of \code{cv_super_learner}, which without \code{control} keep no fitted learners. Other fits always do.}
\item{cvControl, innerCvControl}{Lists of \code{V}, \code{stratifyCV}, \code{shuffle} and \code{validRows}. For the
inner folds: one such list, or one for each outer fold.}
\item{V}{The number of outer folds.}
\item{split}{The share of rows (or ids) to train on, or the rows to hold out. A single whole number is a row.}
\item{obsWeights}{One weight a row.}
\item{parallel, cluster}{\code{"multicore"} gives the native learners a thread for each core, and a cluster one for each
of its nodes. Nothing is sent to the cluster.}
\item{saveAll}{Keep each outer fold's fit, in \code{AllSL}.}
\item{env}{Where to look for wrappers, screeners and methods.}
\item{n_jobs}{Threads for the native learners; -1 for all cores. It never changes the result.}
\item{random_state}{A seed for the native learners and the inner folds; by default they follow R's generator.}
\item{in_r}{Names from the library, or the method's, to run in R; or \code{TRUE} for all that R has. \code{FALSE} runs
natively all that can, even where R's answer would differ.}
\item{name}{A native learner or screener, such as \code{"SL.ranger"}.}
\item{object}{A fit.}
\item{onlySL}{Skip the learners without weight; their predictions are 0.}
\item{...}{For \code{learner}, its arguments. For \code{snow_super_learner}, those of \code{super_learner}.}
}
\details{
Standard wrappers, screeners and methods, and \code{create.Learner} grids of them, run natively. Anything else, such as
a wrapper that you wrote or altered, runs in this session. So does a standard one that \code{env} can see, where ours
is another algorithm, cannot take the data or an argument, or would code a factor differently.

Natively, \code{SL.earth}, the step learners, \code{SL.randomForest} and the screeners use \code{obsWeights}, which R's
drop, and \code{SL.nnet} standardises its inputs. The \code{summary} of a weighted \code{cv_super_learner} is weighted.
}
\value{
A list with the components of the fit from 'SuperLearner', and its class too, so that \code{recombineSL} and
\code{recombineCVSL} take it. \code{ran} says where each part ran, and why. \code{failures} says which learner failed,
where, and why. Fits have \code{predict}, \code{coef}, \code{print}, \code{summary} and \code{plot} methods, and survive
\code{saveRDS}.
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
