"""Ensembles and R objects that earlier releases stored must open, and give the answers that they gave then."""

import gzip
import importlib
import json
import pickle
import re
import subprocess
import sys
from functools import cache

import joblib
import numpy as np
import pandas as pd
import pytest
from sklearn.linear_model import Ridge
from sklearn.tree import ExtraTreeRegressor

import superfit
from superfit import InputError, MissingPackageError, SuperLearner, learner
from tests.shared import HERE, ROOT

FORMATS = HERE / "formats"
STORED = {v: json.loads((FORMATS / f"ensembles-{v}.json").read_text(encoding="utf-8")) for v in ("v1", "v2")}
TABLE = pd.read_csv(FORMATS / "ensembles-v1.csv")
FITTED, NEW = TABLE[:120], TABLE.iloc[120:, :4]


def series(version):
    return tuple(map(int, re.findall(r"\d+", version)[:2]))


@cache
def load(release, group):
    """The fits of one group: "own" holds only our models, and the others those of the package so named."""
    return pickle.loads(gzip.decompress((FORMATS / f"ensembles-{release}-{group}.pickle.gz").read_bytes()))


def written_with(release, group):
    """Other packages do not promise to read the pickles of another version, so a failure may then be theirs."""
    then = {name: series(version) for name, version in STORED[release]["versions"].items()}
    now = {}
    for name in {"numpy", "pandas", group} - {"own"}:
        now[name] = series(importlib.import_module(name).__version__)
    unlike = [name for name in now if now[name] < then[name] or (name == group and now[name] != then[name])]
    return pytest.mark.xfail(bool(unlike), reason=f"written with another version of {unlike}")


def in_each_release(keys_of):
    cases = [(release, key) for release in STORED for key in keys_of(release)]
    marked = [pytest.param(release, key, marks=written_with(release, key.split("/")[0])) for release, key in cases]
    return pytest.mark.parametrize(("release", "key"), marked)


@in_each_release(lambda release: STORED[release]["answers"])
def test_a_pickled_fit_predicts_the_same(release, key):
    group, name = key.split("/")
    fit = load(release, group)[name]
    answers = STORED[release]["answers"][key]
    assert type(fit).__name__ in str(fit)
    for again in (fit, pickle.loads(pickle.dumps(fit))):
        if name == "nested":
            np.testing.assert_allclose(again.summary(), answers["summary"], rtol=1e-12)
            continue
        found = again.predict_proba(NEW)[:, 1] if name == "classifier" else again.predict(NEW)
        np.testing.assert_allclose(found, answers["predict"], atol=1e-10)
    for member, expected in answers.get("library", {}).items():
        np.testing.assert_allclose(fit.predict_library(NEW)[member], expected, atol=1e-10, err_msg=member)
        alone = fit.learners_[member]
        np.testing.assert_allclose(alone.predict(NEW[alone.feature_names_in_]), expected, atol=1e-10, err_msg=member)


@pytest.mark.filterwarnings("ignore::superfit.SuperfitWarning")
@in_each_release(lambda release: ["own", "sklearn"])
def test_a_pickled_ensemble_can_be_inspected_recombined_and_fitted_again(release, key):
    fit = pickle.loads(pickle.dumps(load(release, key)["binomial"]))
    assert list(fit.summary()) == ["Risk", "Coef"] and fit.failures_.empty and fit.Z_.shape == (120, len(fit.coef_))
    discrete = fit.recombine(FITTED.event, "discrete", FITTED.weight if release == "v2" else None)
    np.testing.assert_allclose(discrete.predict(NEW), fit.predict_discrete(NEW))
    assert fit.fit(FITTED.iloc[:, :4], FITTED.event).failures_.empty


@pytest.mark.slow
@written_with("v2", "own")
@pytest.mark.parametrize(
    ("file", "code"),
    [
        ("ensembles-v1-own.pickle.gz", "import gzip, pickle; fit = pickle.load(gzip.open(path))['gaussian']"),
        ("ensembles-v2-own.pickle.gz", "import gzip, pickle; fit = pickle.load(gzip.open(path))['gaussian']"),
        ("ensemble-v2.joblib", "import joblib; fit = joblib.load(path)"),
    ],
)
def test_a_process_that_has_imported_nothing_finds_the_classes(file, code):
    script = f"import sys; path = sys.argv[1]; {code}; print(round(fit.coef_.sum(), 6))"
    assert subprocess.check_output([sys.executable, "-c", script, FORMATS / file], cwd=ROOT, text=True).strip() == "1.0"


@pytest.mark.parametrize("estimator", [SuperLearner(["SL.glm"], cv=2), learner("SL.glm")])
def test_a_pickle_of_a_later_format_is_refused(estimator, monkeypatch):
    with monkeypatch.context() as later:
        later.setattr("superfit._stored.FORMAT", 99)
        saved = pickle.dumps(estimator.fit(FITTED[["a"]], FITTED.y))
    with pytest.raises(InputError, match="format 99.*Upgrade"):
        pickle.loads(saved)


@pytest.mark.r
@written_with("v1", "own")
def test_what_r_saved_gives_the_same_answers(rscript, tmp_path):
    code = f"""
    s <- readRDS({json.dumps(str(FORMATS / "superfitr-v1.rds"))})
    same <- function(now, name, tolerance = 1e-10) {{
      then <- s$answers[[name]]
      if (is.data.frame(then)) now <- now[names(then)] # a table may gain columns
      verdict <- all.equal(now, then, tolerance = tolerance)
      if (!isTRUE(verdict)) stop(name, ": ", toString(verdict))
    }}
    same(predict(s$fit, s$new), "fit")
    same(summary(s$fit), "summary")
    same(summary(s$cv), "cv")
    same(predict(s$wrapper, s$new), "wrapper")
    same(as.data.frame(s$cohort), "cohort")
    same(summary(s$cohort), "flow")
    same(as.data.frame(s$events), "events")
    same(as.data.frame(s$result), "result")
    same(contrast(s$result, "halved", "natural"), "contrast")
    same(rmst(s$result), "rmst")
    same(influence(s$result), "influence")
    same(weights(s$result), "weights")
    same(diagnostics(s$result), "diagnostics")
    again <- do.call(estimate, c(list(s$cohort, s$interventions, "wice"), s$models))
    stopifnot(all.equal(as.data.frame(again)$survival, s$answers$result$survival, tolerance = 1e-8))
    for (each in s[c("fit", "cv", "cohort", "result")]) print(each)
    write_report(s$result, "report")
    """
    assert "SL.ranger_All" in rscript(code, tmp_path)
    assert (tmp_path / "report" / "report.html").exists()


@pytest.fixture
def stored_with_another_version(monkeypatch):
    """A fit's bytes, as scikit-learn 1.2.3 would mark them."""
    fit = SuperLearner([Ridge(), ExtraTreeRegressor()], cv=2).fit(FITTED[["a", "b"]], FITTED.y)
    with monkeypatch.context() as then:
        then.setattr("sklearn.__version__", "1.2.3")
        then.setattr("sklearn.base.__version__", "1.2.3")
        return pickle.dumps(fit)


@pytest.mark.filterwarnings("ignore::sklearn.exceptions.InconsistentVersionWarning")
def test_a_member_that_cannot_be_loaded_or_used_names_the_version(stored_with_another_version, monkeypatch):
    fit = pickle.loads(stored_with_another_version)
    assert np.isfinite(fit.predict_library(NEW)).all(axis=None)
    monkeypatch.setattr(Ridge, "predict", lambda self, X: self.a_later_attribute)
    with pytest.raises(MissingPackageError, match="a_later_attribute.*scikit-learn==1.2.3"):
        fit.predict_library(NEW)
    monkeypatch.delattr("sklearn.tree._tree.Tree")
    with pytest.raises(MissingPackageError, match="scikit-learn==1.2.3"):
        pickle.loads(stored_with_another_version)


@pytest.mark.filterwarnings("ignore::sklearn.exceptions.InconsistentVersionWarning")
@pytest.mark.parametrize("release", STORED)
def test_load_names_the_version_behind_an_earlier_releases_file(release, monkeypatch):
    path = FORMATS / f"ensembles-{release}-sklearn.pickle.gz"
    then = STORED[release]["versions"]["sklearn"]
    monkeypatch.setattr("sklearn.__version__", "9.9.9")
    monkeypatch.setitem(sys.modules, "sklearn.discriminant_analysis", None)
    with pytest.raises(MissingPackageError, match=f"scikit-learn=={then}`"):
        superfit.load(path)


@pytest.mark.parametrize("compress", [0, 3, "gzip", "bz2", "xz", "lzma"])
def test_load_reads_what_joblib_wrote(compress, tmp_path):
    fit = SuperLearner([Ridge(), "SL.glm"], cv=2).fit(FITTED.iloc[:, :4], FITTED.y)
    joblib.dump(fit, tmp_path / "fit", compress)
    np.testing.assert_array_equal(superfit.load(tmp_path / "fit").predict(NEW), fit.predict(NEW))
