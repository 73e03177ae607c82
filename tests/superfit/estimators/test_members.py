"""Members' parameters, and the learners' weights beside scikit-learn's selectors and scorers."""

import numpy as np
import pytest
import sklearn
from sklearn.base import clone
from sklearn.feature_selection import RFE, SelectFromModel, SequentialFeatureSelector
from sklearn.linear_model import Lasso, Ridge
from sklearn.metrics import get_scorer, log_loss, roc_auc_score
from sklearn.model_selection import GridSearchCV
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import StandardScaler
from sklearn.tree import ExtraTreeRegressor
from sklearn.utils.fixes import parse_version

from superfit import CVSuperLearner, InputError, SuperLearner, SuperLearnerClassifier, learner
from tests.shared import regression_data

X, y = regression_data(120)


@pytest.mark.parametrize("kind", [SuperLearner, SuperLearnerClassifier, CVSuperLearner])
@pytest.mark.parametrize(
    ("library", "key"),
    [
        ({"shrunk": Ridge(), "plain": "SL.glm"}, "shrunk__alpha"),
        ([("shrunk", Ridge()), "SL.glm"], "shrunk__alpha"),
        (["SL.mean", Ridge(), Ridge()], "Ridge_2__alpha"),
        (np.array(["SL.mean", "SL.glmnet"]), "SL.glmnet__alpha"),
        ([("SL.glmnet", "screen.corP", "All")], "SL.glmnet__alpha"),
        ({"a__b": make_pipeline(StandardScaler(), Ridge()), "a": Ridge()}, "a__b__ridge__alpha"),
    ],
)
def test_an_option_is_set_in_one_member_and_not_in_what_was_given(kind, library, key):
    ensemble = kind(library)
    names = ensemble._library().names
    changed = clone(ensemble.set_params(**{key: 0.25}))
    assert [name for name, value in changed.get_params().items() if isinstance(value, float) and value == 0.25] == [key]
    assert changed._library().names == names
    assert kind(library).get_params()[key] == 1


def test_a_search_tunes_members():
    grid = {"shrunk__alpha": [1e-6, 1e6], "SL.knn__k": [3, 9]}
    search = GridSearchCV(SuperLearner([{"shrunk": Ridge()}, "SL.knn"], cv=2), grid, cv=2).fit(X, y)
    alpha, k = (search.best_params_[key] for key in grid)
    direct = SuperLearner([Ridge(alpha), learner("SL.knn", k=k)], cv=2).fit(X, y)
    np.testing.assert_array_equal(search.predict(X), direct.predict(X))
    assert len(set(search.cv_results_["mean_test_score"])) == 4


def test_the_default_library_replacing_a_member_and_mistakes():
    ensemble = SuperLearner()
    assert ensemble.set_params(**ensemble.get_params()).library is None
    assert ensemble.set_params(**{"SL.ranger__num.trees": 9}).library[-1].num_trees == 9
    ensemble.set_params(library={"one": Ridge(), "cv": Ridge()}, one=Lasso(), one__alpha=3, cv=4)
    assert (repr(ensemble.library), ensemble.cv) == ("{'one': Lasso(alpha=3), 'cv': Ridge()}", 4)
    with pytest.raises(ValueError, match="'two'"):
        ensemble.set_params(two__alpha=1)
    with pytest.raises(InputError, match="Did you mean 'maxit'"):
        SuperLearner().set_params(**{"SL.glm__maxiter": 1})


def test_an_ensemble_within_an_ensemble_still_seeds_its_own_members():
    fit = SuperLearner([SuperLearner([ExtraTreeRegressor()], cv=2)], cv=2).fit(X, y)
    assert fit.learners_["SuperLearner_All"].estimator_.library[0].random_state is None


@pytest.mark.filterwarnings("ignore:Combining")
def test_selectors_never_take_the_learners_weights_for_the_columns():
    ensemble = SuperLearner(["SL.glm", "SL.mean", "SL.lm"], cv=2)
    for selector in (RFE(ensemble, n_features_to_select=1), SelectFromModel(ensemble)):
        with pytest.raises(InputError, match="SequentialFeatureSelector"):
            selector.fit(X, y).get_support()
    chosen = SequentialFeatureSelector(ensemble, n_features_to_select=1, cv=2).fit(X, y)
    assert list(chosen.get_feature_names_out()) == ["a"]
    assert not hasattr(ensemble, "coef_") and not hasattr(ensemble, "weights_")
    assert ensemble.fit(X, y).weights_.to_dict() == ensemble.coef_.to_dict()


def test_a_binomial_ensemble_gives_probabilities():
    X, y = regression_data(family="binomial")
    fit = SuperLearner(["SL.mean", "SL.glm"], family="binomial", cv=2).fit(X, y)
    assert log_loss(y, fit.predict_proba(X)) == pytest.approx(log_loss(y, fit.predict(X)))
    assert roc_auc_score(y, fit.decision_function(X)) == roc_auc_score(y, fit.predict(X))
    assert not hasattr(SuperLearner(), "predict_proba") and not hasattr(SuperLearner(), "decision_function")
    if parse_version(sklearn.__version__) >= parse_version("1.9"):  # earlier ones refuse any regressor
        assert get_scorer("roc_auc")(fit, X, y) == roc_auc_score(y, fit.predict(X))
        assert get_scorer("neg_log_loss")(fit, X, y) == pytest.approx(-log_loss(y, fit.predict(X)))
