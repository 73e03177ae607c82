"""The estimators, as settings of one backward recursion."""

from dataclasses import dataclass

_MULTIPLY_ROBUST = (
    "It is consistent if, for some interval k, the treatment and censoring models are right before k "
    "and the outcome regressions are right from k on."
)


@dataclass(frozen=True)
class Estimator:
    name: str
    title: str
    needs: str  # which models must be right
    weights: bool = True
    regressions: bool = True
    cross_fitted: bool = False
    update: str | None = None  # how the weights enter the regressions: "weight", "target" or "augment"
    one_step: bool = False  # the estimate is the mean of the uncentred influence function

    @property
    def has_influence(self) -> bool:
        return self.weights and self.regressions


ESTIMATORS = {
    estimator.name: estimator
    for estimator in (
        Estimator("tmle", "targeted maximum likelihood", _MULTIPLY_ROBUST, cross_fitted=True, update="target"),
        Estimator(
            "wice",
            "weighted iterated conditional expectation",
            _MULTIPLY_ROBUST + " Its influence-function intervals need all models right; the bootstrap's do not.",
            update="weight",
        ),
        Estimator("ice", "iterated conditional expectation", "Every outcome regression must be right.", weights=False),
        Estimator(
            "ipw",
            "inverse probability weighting",
            "The treatment and censoring models must be right.",
            regressions=False,
        ),
        Estimator(
            "aipw", "augmented inverse probability weighting", _MULTIPLY_ROBUST, cross_fitted=True, one_step=True
        ),
        Estimator(
            "sdr",
            "sequentially doubly robust estimation",
            "It is consistent if, in each interval, either the outcome regression or the treatment and "
            "censoring models are right.",
            cross_fitted=True,
            update="augment",
            one_step=True,
        ),
    )
}
