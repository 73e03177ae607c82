import numpy as np
import pandas as pd
import pytest
import sklearn
from sklearn.impute import SimpleImputer
from sklearn.linear_model import LinearRegression, Ridge
from sklearn.model_selection import GridSearchCV
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import StandardScaler
from sklearn.tree import DecisionTreeClassifier
from sklearn.utils.estimator_checks import parametrize_with_checks

from superfit import (
    CVSuperLearner,
    Earth,
    SampleSplitSuperLearner,
    SuperfitWarning,
    SuperLearner,
    SuperLearnerClassifier,
    learner,
)
from superfit._candidates.library import DEFAULT_LIBRARY
from tests.shared import regression_data

LIBRARY = ["SL.mean", "SL.glm"]
ESTIMATORS = [
    SuperLearner(LIBRARY, cv=3),
    SuperLearnerClassifier(LIBRARY, cv=3),
    SuperLearner(["SL.mean", make_pipeline(SimpleImputer(), Ridge())], cv=3),
    SuperLearnerClassifier(["SL.mean", DecisionTreeClassifier(max_depth=2)], cv=3),
    SampleSplitSuperLearner(LIBRARY),
    CVSuperLearner(LIBRARY, cv=2, inner_cv=2),
    Earth(),
    *map(learner, [*DEFAULT_LIBRARY, "SL.mean", "SL.step", "SL.step.forward", "SL.step.interaction", "SL.stepAIC"]),
]
WEIGHTS_ARE_NOT_REPEATS = {
    "BayesGLM": "as in arm, the priors are scaled by the unweighted spread of each column",
    "GAM": "knots are quantiles of the rows, and with more columns than rows the fit is not unique",
    "MARS": "as in earth, spans and GCV count rows",
    "Earth": "as in earth, spans and GCV count rows",
    "Ranger": "as in ranger, weights are sampling probabilities",
    "Network": "with more parameters than rows, rounding decides which exact fit is reached",
}
X, y = regression_data(60)
WEIGHTS = np.arange(1.0, 61)


def expected_failures(estimator):
    reason = WEIGHTS_ARE_NOT_REPEATS.get(type(estimator).__name__)
    if isinstance(estimator, SuperLearnerClassifier) and sklearn.__version__.startswith("1.6."):
        reason = "that version's classes are perfectly separated, so the logistic fit is not unique"
    return {"check_sample_weight_equivalence_on_dense_data": reason} if reason else {}


@pytest.mark.slow
@pytest.mark.filterwarnings("ignore::superfit.SuperfitWarning")
@parametrize_with_checks(ESTIMATORS, expected_failed_checks=expected_failures)
def test_estimator_contract(estimator, check, monkeypatch):
    monkeypatch.setenv("SCIPY_ARRAY_API", "1")  # or one check is skipped
    check(estimator)


@pytest.mark.filterwarnings("ignore::superfit.SuperfitWarning")
def test_pipelines_and_grid_search():
    X, y = regression_data(400, "binomial")
    labels = np.where(y, "yes", "no")
    grid = {"superlearnerclassifier__library": [["SL.mean"], ["SL.gam"]]}
    search = GridSearchCV(make_pipeline(StandardScaler(), SuperLearnerClassifier(cv=3)), grid, scoring="neg_log_loss")
    assert search.fit(X, labels).best_params_ == {"superlearnerclassifier__library": ["SL.gam"]}
    assert list(search.classes_) == ["no", "yes"]


@pytest.mark.filterwarnings("ignore::superfit.SuperfitWarning")
def test_as_the_nuisance_learners_of_doubleml():
    import doubleml

    X, treated = regression_data(800, "binomial")
    y = 2 * treated + X.a + X.c**2 + np.random.default_rng(1).normal(size=800)
    data = doubleml.DoubleMLData(pd.concat([X, pd.DataFrame({"d": treated, "y": y})], axis=1), "y", "d")
    library = ["SL.glm", "SL.gam", "SL.earth"]
    model = doubleml.DoubleMLIRM(data, SuperLearner(library, cv=3), SuperLearnerClassifier(library, cv=3))
    model.set_sample_splitting([(np.arange(400), np.arange(400, 800)), (np.arange(400, 800), np.arange(400))]).fit()
    assert abs(model.coef[0] - 2) < 3 * model.se[0] < 0.6


def routed(scaler, regression):
    return make_pipeline(
        StandardScaler().set_fit_request(sample_weight=scaler),
        LinearRegression().set_fit_request(sample_weight=regression),
    )


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("n_jobs", [1, 2])
def test_weights_follow_metadata_routing(n_jobs):
    def held_out(member):
        return SuperLearner([member], cv=2, n_jobs=n_jobs).fit(X, y, WEIGHTS).Z_

    weighted = held_out("SL.glm")
    with sklearn.config_context(enable_metadata_routing=True):
        for member in (LinearRegression(), routed(None, None), routed(False, True), routed(True, True)):
            np.testing.assert_allclose(held_out(member), weighted)
        with pytest.warns(SuperfitWarning, match="fitted without them"):
            refused = held_out(routed(False, False))
    np.testing.assert_allclose(refused, SuperLearner(["SL.glm"], cv=2).fit(X, y).Z_)
