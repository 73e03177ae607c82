import warnings

import numpy as np
import pandas as pd
import pytest

from superfit import CVSuperLearner, SuperfitWarning, SuperLearner, engine, learner
from superfit._learners.linear import regression

pytestmark = [pytest.mark.filterwarnings("ignore::superfit.SuperfitWarning"), pytest.mark.slow]


def wide(shape):
    random = np.random.default_rng(0)
    rows, columns = {"100 columns": (60, 100), "1,000 columns": (40, 1000), "300 levels": (900, 2)}[shape]
    X = pd.DataFrame(random.normal(size=(rows, columns))).add_prefix("x")
    X = X.assign(site=pd.Categorical(np.arange(rows) % 300)) if shape == "300 levels" else X
    return X, 3 * X.x0 + random.normal(size=rows)


@pytest.mark.parametrize(
    ("shape", "skipped"),
    [
        ("100 columns", ["SL.glm.interaction"]),
        ("1,000 columns", ["SL.glm", "SL.glm.interaction", "SL.gam", "SL.nnet"]),
        ("300 levels", ["SL.glm.interaction", "SL.nnet"]),
    ],
)
def test_the_default_library_skips_what_is_absurd_and_says_why(shape, skipped):
    (X, y), names = wide(shape), [f"{name}_All" for name in skipped]
    with pytest.warns(SuperfitWarning, match="SL.glm.interaction_All was skipped: it has .* coefficients for"):
        fit = SuperLearner(cv=2).fit(X, y)
    table = fit.summary()
    assert len(table) == 7 and list(table.index[table.Failed != ""]) == names
    assert (table.Coef[names] == 0).all() and (fit.times_[names] == 0).all()
    assert table.Failed[names].str.startswith("skipped: it has").all()
    assert fit.cv_risk_.min() < 0.6 * y.var() and np.isfinite(fit.predict(X)).all()


def test_nested_and_engine_fits_skip_too():
    X, y = wide("100 columns")
    X = X.iloc[:, :35].round(0).clip(-1, 1)
    with pytest.warns(SuperfitWarning, match="was skipped"):
        assert (CVSuperLearner(cv=2, inner_cv=2).fit(X, y).coef_["SL.glm.interaction_All"] == 0).all()
    fit = engine.fit_regressor(SuperLearner(cv=2), engine.task_from_table(X, y, None, False), 0)
    assert "SL.glm.interaction_All: skipped, as it has 631 coefficients for 60 rows" in map(str, fit.notes)


@pytest.mark.parametrize("shape", ["100 columns", "1,000 columns", "300 levels"])
def test_a_named_learner_is_fitted_after_a_warning_of_its_cost(shape, monkeypatch):
    X, y = wide(shape)
    with pytest.warns(SuperfitWarning, match=r"SL.glm.interaction_All will be slow: .* MB\)"):
        fit = SuperLearner(["SL.glm.interaction"], cv=2).fit(X, y)
    assert fit.failures_.empty and np.mean((fit.predict(X) - y) ** 2) < 0.1
    monkeypatch.setattr(regression.InteractionGLM, "_train", lambda *_: pytest.fail("the warning came too late"))
    for model in (
        SuperLearner(["SL.glm.interaction"]),
        CVSuperLearner(["SL.glm.interaction"]),
        learner("SL.glm.interaction"),
    ):
        with warnings.catch_warnings(action="error"), pytest.raises(SuperfitWarning, match="will be slow"):
            model.fit(X, y)


def test_a_small_or_screened_design_is_fitted_without_a_word():
    X, y = wide("100 columns")
    with warnings.catch_warnings(action="error"):
        assert SuperLearner(cv=2).fit(X.iloc[:, :12], y).failures_.empty
        SuperLearner([("SL.glm.interaction", "screen.corRank")], cv=2).fit(X, y)
