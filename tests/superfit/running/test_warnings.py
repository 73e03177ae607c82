import threading
import warnings
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest
from sklearn.base import BaseEstimator, RegressorMixin
from sklearn.ensemble import RandomForestRegressor

from superfit import SuperLearner, learner
from tests.shared import regression_data

X, y = regression_data(60)


def warning_state():
    return id(warnings.filters), list(warnings.filters), warnings.showwarning, warnings._showwarnmsg_impl


class Calling(RegressorMixin, BaseEstimator):
    def __init__(self, action=None):
        self.action = action

    def fit(self, X, y):
        self.action()
        return self

    def predict(self, X):
        return np.asarray(X)[:, 0]


def test_many_fits_in_threads_leave_the_filters_as_they_were():
    def work(seed):
        learner("SL.knn").fit(X.to_numpy(), y).predict(X.to_numpy())
        return SuperLearner(["SL.glm", RandomForestRegressor(3)], cv=2, random_state=seed).fit(X, y).predict(X)

    work(0)  # a first import may add filters
    before = warning_state()
    with ThreadPoolExecutor(4) as pool:
        list(pool.map(work, range(12)))
    assert warning_state() == before


def test_learners_whose_own_blocks_cross_leave_the_filters_as_they_were():
    first_in, second_in, first_out = (threading.Event() for _ in range(3))

    def first():
        with warnings.catch_warnings(record=True):
            warnings.simplefilter("ignore")
            first_in.set()
            assert second_in.wait(30)
        first_out.set()

    def second():
        assert first_in.wait(30)
        with warnings.catch_warnings():
            second_in.set()
            assert first_out.wait(30)
            warnings.resetwarnings()

    before = warning_state()
    with ThreadPoolExecutor(2) as pool:
        list(pool.map(lambda action: SuperLearner([Calling(action)], cv=2).fit(X, y), [first, second]))
    assert warning_state() == before


@pytest.mark.parametrize("n_jobs", [1, 2])
def test_a_fit_neither_takes_other_threads_warnings_nor_undoes_their_filters(n_jobs):
    started, finish = threading.Event(), threading.Event()

    def wait():
        warnings.warn("from the learner", UserWarning, stacklevel=1)
        started.set()
        assert finish.wait(30)

    with warnings.catch_warnings(record=True) as shown, ThreadPoolExecutor(1) as pool:
        warnings.simplefilter("always")
        warnings.filterwarnings("error", "raised")
        fit = pool.submit(SuperLearner([Calling(wait)], cv=2, n_jobs=n_jobs).fit, X, y)
        try:
            assert started.wait(30)
            with pytest.raises(UserWarning):
                warnings.warn("raised", UserWarning, stacklevel=1)
            warnings.warn("shown at once", UserWarning, stacklevel=1)
            assert [str(w.message) for w in shown] == ["shown at once"]
            warnings.filterwarnings("ignore", "added meanwhile")
        finally:
            finish.set()
        fit.result()
        warnings.warn("added meanwhile", UserWarning, stacklevel=1)
    assert [str(w.message) for w in shown] == ["shown at once", "from the learner"]


@pytest.mark.filterwarnings("error")
def test_a_warning_made_an_error_is_raised_and_does_not_drop_the_learner():
    noisy = Calling(lambda: warnings.warn("mind this", FutureWarning, stacklevel=1))
    with pytest.raises(FutureWarning, match="mind this"):
        SuperLearner([noisy, "SL.mean"], cv=2, n_jobs=2).fit(X, y)
