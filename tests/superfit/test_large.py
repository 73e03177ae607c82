"""Large problems take their own loops, which must give the answers of the small ones; and wide data."""

import _thread
import threading
import time
import warnings

import numpy as np
import pandas as pd
import pytest
from scipy.special import expit

from superfit import CVSuperLearner, SuperfitWarning, SuperLearner, engine, learner
from superfit._data.design import Design, Variable
from superfit._learners.linear import regression
from superfit._running import interrupt
from tests.shared import CASES, case

pytestmark = [pytest.mark.filterwarnings("ignore::superfit.SuperfitWarning"), pytest.mark.slow]
DETERMINISTIC = ["SL.glm", "SL.glm.interaction", "SL.bayesglm", "SL.gam", "SL.earth"]


def claims(n, seed):
    """Mostly 0/1 columns, with tied, far from zero and categorical ones."""
    random = np.random.default_rng(seed)
    X = pd.DataFrame(random.random((n, 7)) < np.linspace(0.15, 0.85, 7)).add_prefix("flag")
    X = X.assign(lab=random.normal(size=n).round(1), year=random.integers(2000, 2020, n), age=random.normal(60, 9, n))
    return X.assign(site=random.choice(list("abcd"), n), visits=random.poisson(0.7, n))


def outcome(X, family, seed):
    random = np.random.default_rng(seed)
    signal = 0.6 * X.lab * X.flag3 + 0.5 * abs(X.lab) - 0.5 * X.flag5 + 0.3 * (X.site == "b")
    return signal + random.normal(size=len(X)) if family == "gaussian" else random.random(len(X)) < expit(signal)


def both_ways(monkeypatch, predict):
    found = []
    for threshold in (np.inf, 0):
        monkeypatch.setattr(interrupt, "_LARGE", threshold)
        found.append(predict())
    return found


@pytest.mark.parametrize("family", ["gaussian", "binomial"])
@pytest.mark.parametrize("name", [*DETERMINISTIC, "SL.nnet"])
@pytest.mark.parametrize("extra", ["none", "aliased", "nearly aliased"])
def test_both_ways_predict_new_rows_alike(name, family, extra, monkeypatch):
    X, new = claims(4500, 0), claims(200, 1)
    y, weights = outcome(X, family, 2), np.random.default_rng(3).uniform(0.5, 2, len(X))
    if extra == "aliased":  # only in the training rows, so it matters which columns are dropped
        X = X.assign(constant=3.0, copy=2 * X.age + 1, either=X.flag0 | X.flag1)
        new = new.assign(constant=1.0, copy=new.age, either=new.flag2)
    if extra == "nearly aliased":
        X, new = (T.assign(near=T.lab + 1e-4 * np.sin(np.arange(len(T)))) for T in (X, new))
    model = learner(name, family=family, **({"maxit": 8, "size": 3, "decay": 0.1} if name == "SL.nnet" else {}))
    small, large = both_ways(monkeypatch, lambda: model.fit(X, y, weights).predict(new))
    np.testing.assert_allclose(large, small, atol=1e-5 if extra == "nearly aliased" else 1e-7)


def test_aliased_products_need_no_matrix_of_products(monkeypatch):
    X = claims(3000, 0).assign(copy=lambda T: T.flag2)
    monkeypatch.setattr(regression.Terms, "expand", lambda *_: pytest.fail("the products were formed"))
    y = outcome(X, "gaussian", 1)
    residuals = y - learner("SL.glm.interaction").fit(X, y).predict(X)
    assert abs(residuals @ (X.lab * X.age)) < 1e-6


@pytest.mark.parametrize(("name", "member"), [(n, m) for n in CASES for m in case(n).learners if m in DETERMINISTIC])
def test_the_loops_for_large_problems_give_rs_answers(name, member, monkeypatch):
    c = case(name)
    monkeypatch.setattr(interrupt, "_LARGE", 0)
    monkeypatch.setattr(regression, "_FEW_PRODUCTS", 0)
    held_out = SuperLearner([member], family=c.family, cv=c.fold).fit(c.X, c.y, c.weight).Z_.iloc[:, 0]
    assert c.distance(held_out, c.table("out_of_fold")[member]) < (1e-4 if member == "SL.gam" else 2e-10)


@pytest.mark.parametrize(("rows", "columns"), [(150, 18), (60, 25), (40, 200)])
def test_with_more_terms_than_rows_the_first_ones_are_fitted_as_in_r(rows, columns):
    random = np.random.default_rng(0)
    X, y = random.normal(size=(rows + 20, columns)), random.normal(size=rows)
    left, right = np.triu_indices(columns, 1)
    terms = np.column_stack([np.ones(len(X)), X, X[:, left] * X[:, right]])[:, :rows]
    found = learner("SL.glm.interaction").fit(X[:rows], y).predict(X[rows:])
    np.testing.assert_allclose(found, terms[rows:] @ np.linalg.solve(terms[:rows], y), rtol=1e-6)


def test_sorting_by_counting_is_the_stable_sort():
    random = np.random.default_rng(0)
    columns = np.array([random.normal(size=3000).round(d) for d in (0, 1, 9)] + [random.integers(2, size=3000)])
    design = Design(columns, [Variable(j) for j in range(4)])
    np.testing.assert_array_equal(design.order, np.argsort(columns, axis=1, kind="stable"))
    for count in (1, 2, 4, 16, 100):
        assert design.has_more_values_than(count).tolist() == [len(set(column)) > count for column in columns]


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


@pytest.mark.parametrize("n_jobs", [1, 2])
def test_ctrl_c_stops_a_kernel_that_would_run_for_hours(n_jobs, monkeypatch):
    from superfit._kernels.smooth import network

    started, running, train = threading.Event(), [], network.train_network

    def without_end(*arguments):
        running.append(1)
        started.set()
        while not arguments[-1][0]:
            train(*arguments)
        running.pop()

    X = claims(20_000, 0)
    model = SuperLearner([learner("SL.nnet", size=30, maxit=10**9)], cv=2, n_jobs=n_jobs)
    monkeypatch.setattr(network, "train_network", without_end)
    threading.Thread(target=lambda: started.wait(60) and _thread.interrupt_main()).start()
    with pytest.raises(KeyboardInterrupt):
        model.fit(X, outcome(X, "gaussian", 0))
    for _ in range(600):  # the kernel may still be compiling
        time.sleep(0.1 * bool(running))
    assert not running


@pytest.mark.parametrize("name", [*DETERMINISTIC, "SL.nnet"])
def test_a_stopped_kernel_gives_no_fit(name, monkeypatch):
    X = claims(500, 0)
    monkeypatch.setattr(interrupt, "_LARGE", 0)
    context, flag = interrupt.stoppable_context()
    flag[0] = 1
    with pytest.raises(KeyboardInterrupt):
        context.run(learner(name, family="binomial").fit, X, outcome(X, "binomial", 0))
