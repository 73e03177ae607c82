import joblib
import numpy as np
import pytest
import sklearn
from hypothesis import given
from hypothesis import strategies as st
from sklearn.compose import ColumnTransformer
from sklearn.linear_model import LinearRegression
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import StandardScaler

from superfit import CVSuperLearner, SuperLearner
from superfit._running.parallel import starting_order
from superfit.engine import parallel_map
from tests.shared import regression_data

X, y = regression_data(60)
seeds, families = st.integers(0, 10_000), st.sampled_from(["gaussian", "binomial", "fractional"])


def setting(name):
    return sklearn.get_config()[name]


@pytest.mark.slow
@pytest.mark.parametrize("backend", ["threading", "loky"])
def test_workers_have_the_callers_configuration(backend):
    with joblib.parallel_config(backend), sklearn.config_context(transform_output="pandas", assume_finite=True):
        assert list(parallel_map(setting, ["transform_output", "assume_finite"], 2)) == ["pandas", True]


@pytest.mark.parametrize("kind", [SuperLearner, CVSuperLearner])
def test_a_pipeline_that_needs_tables_gives_one_answer_for_any_n_jobs(kind):
    by_name = make_pipeline(StandardScaler(), ColumnTransformer([("a", "passthrough", ["a"])]), LinearRegression())
    with sklearn.config_context(transform_output="pandas"):
        one, two = (kind(["SL.mean", by_name], cv=2, n_jobs=jobs).fit(X, y) for jobs in (1, 2))
    np.testing.assert_array_equal(one.coef_, two.coef_)
    assert np.asarray(two.coef_)[..., 1].min() > 0.5


def in_family(family):
    return "gaussian" if family == "gaussian" else "binomial"


@pytest.mark.filterwarnings("ignore::superfit.SuperfitWarning")
@given(seeds, families)
def test_n_jobs_changes_nothing(seed, family):
    X, y = regression_data(80, family, seed)
    one, many = (SuperLearner(family=in_family(family), cv=3, n_jobs=n, random_state=seed).fit(X, y) for n in (1, 3))
    np.testing.assert_array_equal(one.Z_, many.Z_)
    np.testing.assert_array_equal(one.predict(X), many.predict(X))


@pytest.mark.filterwarnings("ignore::superfit.SuperfitWarning")
@pytest.mark.parametrize(("library", "rows"), [(["SL.ranger"], 1500), (["SL.gam", "SL.earth", "SL.nnet"], 30_000)])
def test_threads_share_out_the_rows_to_predict(library, rows):
    X, y = regression_data(rows)
    fit = SuperLearner(library, cv=2).fit(X[:200], y[:200])
    np.testing.assert_array_equal(fit.predict(X), fit.set_params(n_jobs=3).predict(X))


@pytest.mark.filterwarnings("ignore::superfit.SuperfitWarning")
@given(st.lists(st.integers(0, 8), min_size=1, max_size=80), st.integers(1, 20))
def test_every_job_starts_once_and_a_slowest_first(costs, n_jobs):
    order = starting_order(costs, n_jobs)
    assert sorted(order) == list(range(len(costs))) and costs[order[0]] == max(costs)


@pytest.mark.filterwarnings("ignore::superfit.SuperfitWarning")
def test_nested_folds_and_seeds():
    X, y = regression_data(80)
    one, many, other = (
        CVSuperLearner(cv=3, inner_cv=2, n_jobs=n_jobs, random_state=seed).fit(X, y).predictions_
        for n_jobs, seed in ((1, 0), (3, 0), (1, 1))
    )
    assert one.equals(many) and not one.equals(other)
