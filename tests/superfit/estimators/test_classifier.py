"""More than two classes."""

import pickle

import numpy as np
import pandas as pd
import pytest
from scipy.special import softmax
from sklearn.datasets import load_wine
from sklearn.discriminant_analysis import LinearDiscriminantAnalysis
from sklearn.ensemble import StackingClassifier
from sklearn.linear_model import LogisticRegression
from sklearn.metrics import log_loss
from sklearn.model_selection import PredefinedSplit, cross_val_predict
from sklearn.multiclass import OneVsRestClassifier
from sklearn.naive_bayes import GaussianNB
from sklearn.neighbors import KNeighborsClassifier
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import StandardScaler

from superfit import InputError, SuperLearnerClassifier, learner, list_learners

pytestmark = pytest.mark.filterwarnings("ignore::superfit.SuperfitWarning")
LABELS = np.array(["mild", "none", "severe", "worst"])


def grades(rows=240, seed=0, classes=3):
    random = np.random.default_rng(seed)
    X = pd.DataFrame(random.normal(size=(rows, 3)), columns=list("abc"))
    scores = np.column_stack([1.5 * X.a, 0 * X.a, 1.5 * X.b, -X.a - X.b])[:, :classes]
    return X, LABELS[(scores + random.gumbel(size=scores.shape)).argmax(axis=1)], softmax(scores, axis=1)


def test_classifiers_fit_all_classes_and_other_learners_each_against_the_rest():
    X, y, _ = grades()
    folds = np.arange(len(y)) % 3
    fit = SuperLearnerClassifier({"all": LogisticRegression(), "lda": "SL.lda", "each": "SL.glm"}, cv=folds).fit(X, y)
    exact = LogisticRegression(C=1e12, solver="newton-cholesky", tol=1e-12)
    peers = {"all": LogisticRegression(), "lda": LinearDiscriminantAnalysis("lsqr"), "each": OneVsRestClassifier(exact)}
    for name, peer in peers.items():
        held_out = cross_val_predict(peer, X, y, cv=PredefinedSplit(folds), method="predict_proba")
        np.testing.assert_allclose(fit.Z_[f"{name}_All"], held_out, atol=1e-6)
        np.testing.assert_allclose(fit.predict_library(X)[f"{name}_All"], peer.fit(X, y).predict_proba(X), atol=1e-6)
        assert fit.cv_risk_[f"{name}_All"] == pytest.approx(log_loss(y, held_out))
    assert list(fit.Z_["all_All"]) == list(fit.classes_) == list(LABELS[:3])
    assert fit.learners_["all_All"].estimator_.coef_.shape == (3, 3)
    np.testing.assert_array_equal(pickle.loads(pickle.dumps(fit)).predict_proba(X), fit.predict_proba(X))


QUICK = {"SL.gbm": {"gbm_trees": 40, "shrinkage": 0.1}, "SL.xgboost": {"ntrees": 15}, "SL.lightgbm": {"nrounds": 15}}
QUICK |= {"SL.hal9001": {"max_degree": 1, "fit_control": {"nfolds": 2}}, "SL.randomForest": {"ntree": 50}}


@pytest.mark.slow
@pytest.mark.filterwarnings("ignore")
@pytest.mark.parametrize("name", list_learners().query("kind == 'learner'").index)
def test_every_learner_gives_probabilities_that_beat_the_shares(name):
    X, y, _ = grades(150)
    new, truth, _ = grades(400, 1)
    fit = SuperLearnerClassifier([learner(name, **QUICK.get(name, {}))], cv=2).fit(X, y)
    chances = fit.predict_library(new).to_numpy()
    np.testing.assert_allclose(chances.sum(axis=1), 1)
    assert np.mean(fit.classes_[chances.argmax(axis=1)] == truth) > (0.2 if name == "SL.mean" else 0.45)


def test_the_pool_nears_the_true_chances_and_leaves_out_a_member_that_misleads():
    class Contrary(LogisticRegression):
        def predict_proba(self, X):
            return softmax(-self.decision_function(X), axis=1)

    X, y, truth = grades(3000, classes=4)
    fit = SuperLearnerClassifier([LogisticRegression(C=0.003), Contrary()], cv=3).fit(X, y)
    assert fit.weights_.tolist() == [1, 0]
    timid = fit.predict_library(X, only_weighted=True)
    assert timid.shape == (3000, 4)
    assert np.abs(fit.predict_proba(X) - truth).mean() < 0.025 < 0.05 < np.abs(timid - truth).to_numpy().mean()


def test_held_out_log_loss_beside_the_members_and_scikit_learns_stack():
    X, y = load_wine(return_X_y=True)
    members = [
        ("linear", make_pipeline(StandardScaler(), LogisticRegression())),
        ("near", make_pipeline(StandardScaler(), KNeighborsClassifier())),
        ("naive", GaussianNB()),
    ]

    def loss(model):
        return log_loss(
            y, cross_val_predict(model, X, y, cv=PredefinedSplit(np.arange(178) % 3), method="predict_proba")
        )

    ours = loss(SuperLearnerClassifier(members, cv=5))
    assert ours < loss(StackingClassifier(members, LogisticRegression()))
    assert ours < 1.02 * min(loss(member) for _, member in members)


def test_labels_the_order_of_members_threads_and_repeated_rows_change_nothing():
    X, y, _ = grades(classes=4)
    folds = np.arange(len(y)) % 4
    counts = 1 + np.arange(len(y)) % 3
    library = ["SL.mean", "SL.glm", GaussianNB(var_smoothing=0)]
    expected = SuperLearnerClassifier(library, cv=folds).fit(X, y, counts).predict_proba(X)
    rows = np.repeat(np.arange(len(y)), counts)
    codes = pd.Series(y).map(dict(zip(LABELS, [40, 7, 0, -3], strict=True)))
    other = SuperLearnerClassifier(library[::-1], cv=folds[rows], n_jobs=2).fit(X.iloc[rows], codes[rows])
    np.testing.assert_allclose(other.predict_proba(X)[:, ::-1], expected, atol=1e-5)


def test_a_class_that_a_fold_lacks_gets_no_chance_there():
    X, y, _ = grades()
    y[5] = "lone"
    fit = SuperLearnerClassifier([GaussianNB(var_smoothing=0.1), "SL.glm"], cv=3).fit(X, y)
    assert fit.failures_.empty
    assert (fit.Z_.xs("lone", axis=1, level="class")[fit.folds_ == fit.folds_[5]] == 0).all(axis=None)
    assert np.mean(fit.predict(X) == y) > 0.55


def test_stratified_folds_and_screeners_see_every_class():
    X, y, _ = grades()
    fit = SuperLearnerClassifier([("SL.glm", "screen.ttest")], cv=4, stratify=True).fit(X.assign(d=X.c**2), y)
    assert np.ptp(pd.crosstab(fit.folds_, y).to_numpy(), axis=0).max() <= 1
    assert fit.screened_.iloc[0].tolist() == [True, True, False, False]


def test_other_methods():
    X, y, _ = grades()
    fit = SuperLearnerClassifier(["SL.mean", "SL.lda"], cv=3).fit(X, y)
    np.testing.assert_array_equal(fit.recombine(y, "NNloglik").predict_proba(X), fit.predict_proba(X))
    np.testing.assert_array_equal(fit.recombine(y, "discrete").predict_proba(X), fit.predict_library(X)["SL.lda_All"])
    by_hand = LogisticRegression().fit(fit.Z_.to_numpy(), y).predict_proba(fit.predict_library(X).to_numpy())
    np.testing.assert_allclose(fit.recombine(y, LogisticRegression()).predict_proba(X), by_hand)
    with pytest.raises(InputError, match="stacked on log loss"):
        fit.recombine(y, "CC_LS")
