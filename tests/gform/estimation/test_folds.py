"""Folds keep clusters whole, and repeats average over the splits."""

from typing import ClassVar

import numpy as np
import pandas as pd
import pytest
from sklearn.base import BaseEstimator, RegressorMixin

from gform import Model
from gform._estimate import prepare
from gform._estimation.crossfit import estimate_regime
from gform._estimation.folds import assign_folds
from gform._models.context import FitLog
from gform._runs.driver import fit_folds
from tests.shared import HALVED, cohort1, fit1, models_for, study1

pytestmark = pytest.mark.filterwarnings("ignore::superfit.SuperfitWarning")


class Spy(RegressorMixin, BaseEstimator):
    """Predicts the mean, and records what it was fitted on."""

    seen: ClassVar[list] = []

    def fit(self, X, y, sample_weight=None):
        self.seen.append((X, sample_weight))
        self.mean_ = np.average(y, weights=sample_weight)
        return self

    def predict(self, X):
        return np.full(len(X), self.mean_)


def test_repeats_average_the_splits_that_they_draw():
    cohort, options = cohort1(study1(400)), {"horizons": [2], "variance": "influence"}
    both = fit1("tmle", cohort, folds=2, repeats=2, **options)
    splits = assign_folds(2, 2, cohort._rows, 0)
    assert (splits[0] != splits[1]).any()
    each = [fit1("tmle", cohort, folds=pd.Series(labels, cohort._rows.ids), **options) for labels in splits]
    np.testing.assert_allclose(both.influence(), (each[0].influence() + each[1].influence()) / 2, atol=1e-9)
    np.testing.assert_allclose(both.to_frame().survival, np.mean([r.to_frame().survival for r in each], axis=0))

    options = {"horizons": [2], "repeats": 3, "folds": 2}
    plan = prepare(cohort1(), HALVED, "aipw", **models_for("aipw", **options))
    ones = plan.rows.weights
    each = [estimate_regime(plan, fits, 0, ones, FitLog()).influence[0] for fits in fit_folds(plan, ones, FitLog())]
    np.testing.assert_allclose(fit1("aipw", interventions=HALVED, **options).influence().iloc[:, 0], np.mean(each, 0))


def test_drawn_folds_keep_clusters_whole():
    rows = cohort1(study1(200).assign(site=lambda t: t.id % 20), cluster="site")._rows
    assert pd.Series(assign_folds(5, 1, rows, 0)[0]).groupby(rows.clusters).nunique().max() == 1


@pytest.mark.slow
def test_repeats_average_over_splits():
    once, often = ([fit1("aipw", horizons=[5], repeats=r, random_state=s).to_frame().survival[1] for s in range(8)]
                   for r in (1, 12))  # fmt: skip
    assert np.std(often) < np.std(once)


def test_clusters_and_weights_reach_the_learners():
    table = study1().assign(site=lambda t: t.id // 10, code=lambda t: t.id // 10, w=lambda t: 1 + t.id // 10 % 3)
    Spy.seen.clear()
    cohort = cohort1(table, cluster="site", weights="w", baseline=["code"])
    fit1("tmle", cohort, treatment_model=Model("code + Lstar", [Spy(), "SL.glm"]), folds=2)
    assert len(Spy.seen) >= 20
    for X, weights in Spy.seen:
        assert len(X) == table.code.isin(X.code).sum() < len(table)
        np.testing.assert_allclose(weights / weights.min(), 1 + X.code % 3)
