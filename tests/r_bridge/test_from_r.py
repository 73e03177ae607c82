"""The R package superfitr, installed and run for real."""

import os
import subprocess
import sys

import numpy as np
import pandas as pd
import pytest

import gform
from tests.shared import HALVED, ROOT, STUDY2, data

pytestmark = [pytest.mark.r, pytest.mark.filterwarnings("ignore::superfit.SuperfitWarning")]


def test_r_cmd_check_with_the_examples_and_the_testthat_suite(tmp_path):
    subprocess.run(["R", "CMD", "build", ROOT / "r_bridge" / "superfitr"], cwd=tmp_path, check=True)
    # No repository, so that the check asks the network for nothing.
    (tmp_path / "src" / "contrib").mkdir(parents=True)
    (tmp_path / "src" / "contrib" / "PACKAGES").touch()
    (tmp_path / "profile").write_text(f'options(repos = c(CRAN = "{tmp_path.as_uri()}"))\n')
    environment = os.environ | {"RETICULATE_PYTHON": sys.executable, "R_PROFILE_USER": str(tmp_path / "profile")}
    command = ["R", "CMD", "check", "--no-manual", next(tmp_path.glob("*.tar.gz"))]
    done = subprocess.run(command, cwd=tmp_path, env=environment, capture_output=True, text=True)
    assert "Status: OK" in done.stdout, done.stdout + done.stderr


def test_an_analysis_with_factors_and_na_equals_the_python_one(rscript, tmp_path):
    table = data("study2_n1000").query("id <= 300")
    table = table.assign(
        site=pd.Categorical.from_codes(table.id % 3, ["west", "north", "south"]),
        visits=(table.id % 7).mask(table.id % 11 == 0),
        smoker=(table.id % 2).mask(table.id % 13 == 0),
    )
    table.to_csv(tmp_path / "cohort.csv", index=False)
    rscript(
        """
        d <- transform(read.csv("cohort.csv"), site = factor(site, c("west", "north", "south")),
          visits = as.integer(visits), smoker = as.logical(smoker), event = as.logical(event))
        x <- cohort_from_long(d, id = "id", time = "time", treatment = "A", event = "event", censored = "censored",
          baseline = c("B1", "site", "visits", "smoker"), time_varying = c("L1", "Lstar"), absorbing = TRUE,
          missing = "indicator")
        m <- model(learner = c("SL.bayesglm", "SL.ranger"))
        r <- estimate(x, list(halved = multiplicative_shift(0.5, when = "Lstar")), treatment_model = m,
          censoring_model = m, outcome_model = m, horizons = 2, folds = 2, n_jobs = 2)
        write.csv(as.data.frame(r), "found.csv", row.names = FALSE)
        """,
        tmp_path,
    )
    roles = STUDY2 | {"baseline": ["B1", "site", "visits", "smoker"], "missing": "indicator"}
    models = {
        f"{role}_model": gform.Model(learner=["SL.bayesglm", "SL.ranger"])
        for role in ("treatment", "censoring", "outcome")
    }
    expected = gform.estimate(
        gform.Cohort.from_long(table, **roles), {"halved": HALVED}, **models, horizons=[2], folds=2
    )
    pd.testing.assert_frame_equal(pd.read_csv(tmp_path / "found.csv"), expected.to_frame(), rtol=0, atol=1e-10)


def test_a_wrapper_of_the_users_own(rscript, tmp_path):
    code = """
        SL.median <- function(Y, X, newX, ...)
          list(pred = rep(median(Y), nrow(newX)), fit = structure(median(Y), class = "m"))
        predict.m <- function(object, newdata, ...) rep(unclass(object), nrow(newdata))
        fit <- super_learner(mtcars$mpg, mtcars["wt"], SL.library = c("SL.median", "SL.glm"), n_jobs = 2)
        cat(predict(fit, mtcars[1, ])$library.predict[, "SL.median_All"])
    """
    assert rscript(code, tmp_path) == "19.2"


@pytest.mark.superlearner
def test_a_script_moves_by_changing_one_name(rscript, tmp_path):
    code = """
        suppressMessages(library(SuperLearner))
        d <- example_data("nhefs")[1:500, ]
        SL.ours <- function(...) SL.superfit(..., learner = "SL.glm")
        run <- function(f, library = list("SL.mean", "SL.bayesglm", c("SL.glm", "screen.corP")), ...) {
          set.seed(1)
          f(Y = d$death, X = d[c("age", "sex", "wt71")], family = binomial(), SL.library = library, ...)
        }
        inside <- run(SuperLearner, c("SL.glm", "SL.ours"))
        id <- rep(250:1, 2)
        inner <- list(list(V = 3, shuffle = FALSE))
        nested <- function(f) summary(run(f, cvControl = list(V = 3), innerCvControl = inner))
        cat(
          max(abs(run(SuperLearner)$SL.predict - run(super_learner)$SL.predict)),
          max(abs(run(SuperLearner, id = id)$Z - run(super_learner, id = id)$Z)),
          max(abs(nested(CV.SuperLearner)$Table[-1] - nested(cv_super_learner)$Table[-1])),
          max(abs(inside$Z[, 1] - inside$Z[, 2])), abs(diff(predict(inside, d[1, ])$library.predict[1, ]))
        )
    """
    assert np.array(rscript(code, tmp_path).split(), dtype=float).max() < 1e-6


def test_arguments_and_columns_reach_python_intact(rscript, tmp_path):
    (tmp_path / "keep.py").write_text(
        "import pickle\nfrom r_bridge._plain import from_r\n"
        "def keep(value):\n    with open('sent.pickle', 'wb') as file:\n        pickle.dump(from_r(value), file)\n"
    )
    code = """
        d <- data.frame(
          day = as.Date(c("1899-12-31", "9999-12-31", NA)), weeks = as.difftime(c(1.5, NA, 3), units = "weeks"),
          moment = as.POSIXct(c("2021-01-01 00:30:00.25", NA, "2021-07-01 23:59:59"), tz = "Pacific/Auckland"),
          arm = factor(c("b", NA, "a"), c("z", "b", "a"), ordered = TRUE), yes = c(TRUE, NA, FALSE)
        )
        sent <- list(table = d, event = list(status = 2), competing = c(status = "dead"), both = list(status = 1:2),
          breaks = c(0, 30.5, Inf), eligible = "age >= 18", width = as.difftime(30, units = "days"))
        invisible(superfitr:::backend())
        reticulate::import_from_path("keep")$keep(superfitr:::to_python(sent))
        stopifnot(nzchar(libcurlVersion())) # starting Python has not broken R's own libraries
        cat(try(superfitr:::to_python(d$weeks[1]), silent = TRUE))
    """
    assert "duration in weeks" in rscript(code, tmp_path)
    sent = pd.read_pickle(tmp_path / "sent.pickle")
    expected = {
        "day": np.array(["1899-12-31", "9999-12-31", "NaT"], "datetime64[us]"),
        "weeks": [1.5, np.nan, 3],
        "moment": np.array(["2021-01-01T00:30:00.25", "NaT", "2021-07-01T23:59:59"], "datetime64[us]"),
        "arm": pd.Categorical(["b", None, "a"], ["z", "b", "a"], ordered=True),
        "yes": [1, np.nan, 0],
    }
    pd.testing.assert_frame_equal(sent.pop("table"), pd.DataFrame(expected))
    codes = {"event": {"status": 2}, "competing": {"status": "dead"}, "both": {"status": [1, 2]}}
    assert sent == codes | {"breaks": [0, 30.5, np.inf], "eligible": "age >= 18", "width": 30}


def test_a_cohort_knows_the_units_of_durations(rscript, tmp_path):
    code = """
        d <- data.frame(A = c(0, 1, 0, 1), fu = as.difftime(c(8, 8, 6, 4), units = "weeks"), rx_day = c(7, NA, 14, NA))
        d$stroke <- as.difftime(c(3, NA, 40, NA), units = "days")
        cohort <- cohort_from_events(d, arm = "A", end = "fu", event = "stroke", width = 4)
        stopifnot(summary(cohort)$events == c(1, 1), nrow(as.data.frame(cohort)) == 6)
        cat(try(cohort_from_events(d, treatment = "rx_day", end = "fu", event = "A"), silent = TRUE))
    """
    assert "'rx_day' is in days by its name, but 'fu' is in weeks" in rscript(code, tmp_path)
