import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st

import gform
from tests.shared import ESTIMATORS, HALVED, cohort1, fit1, study1

pytestmark = pytest.mark.filterwarnings("ignore::superfit.SuperfitWarning")
seeds, estimators = st.integers(0, 10_000), st.sampled_from(ESTIMATORS)


@pytest.mark.slow
@given(seeds, estimators)
def test_row_and_column_order(seed, estimator):
    shuffled = study1().sample(frac=1, random_state=seed).sample(frac=1, axis=1, random_state=seed)
    cohort = cohort1(shuffled, time_varying=["L2", "Lstar", "L1"])
    pd.testing.assert_frame_equal(fit1(estimator, cohort).to_frame(), fit1(estimator).to_frame(), check_exact=True)


@pytest.mark.slow
@given(seeds, estimators)
def test_integer_weights_equal_repeated_people(seed, estimator):
    table = study1(1500)
    table["w"] = np.random.default_rng(seed).integers(4, size=1501)[table.id]
    repeated = pd.concat([table[table.w > k].assign(id=lambda t, k=k: t.id + 10_000 * k) for k in range(3)])
    folds = {person: person % 2 for person in {*repeated.id, *table.id}}
    first, second = (
        fit1(estimator, cohort, folds=folds, horizons=[3])
        for cohort in (cohort1(table, weights="w"), cohort1(repeated))
    )
    np.testing.assert_allclose(first.to_frame().survival, second.to_frame().survival, atol=1e-7)


@pytest.mark.slow
@given(seeds, estimators)
def test_n_jobs_changes_no_bootstrap(seed, estimator):
    one, many = (fit1(estimator, bootstrap=4, horizons=[2], n_jobs=n, random_state=seed).to_frame() for n in (1, 3))
    assert one.equals(many)


@pytest.mark.slow
def test_n_jobs_changes_nothing_with_the_default_library():
    cohort = gform.simulate.cohort("study2", 120)
    one, many = (gform.estimate(cohort, HALVED, horizons=[2], folds=2, n_jobs=n) for n in (1, 3))
    assert one.to_frame().equals(many.to_frame()) and one.ensemble_weights().equals(many.ensemble_weights())
