"""Any scikit-learn estimator as a learner: what it is made of (`parts`), and how it gets `weights` and `names`."""

from .adapter import UNWEIGHTED, Outside, as_learner, fit_outside

__all__ = ["UNWEIGHTED", "Outside", "as_learner", "fit_outside"]
