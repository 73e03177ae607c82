"""A script gives SuperLearner's answer when one name is changed. The cases are in R, in `drop_in`."""

import json
import re
from pathlib import Path

import pytest

import superfit

CASES = Path(__file__).with_name("drop_in")
PACKAGES = ("SuperLearner", "reticulate", "testthat", "MASS", "mlbench", "glmnet", "ipred", "tmle", "lmtp", "ggplot2")

pytestmark = [pytest.mark.r_packages(*PACKAGES)]


@pytest.mark.parametrize("name", sorted(path.stem.removeprefix("test-") for path in CASES.glob("test-*.R")))
def test_against_superlearner(name, rscript, tmp_path):
    code = f"""
    Sys.setenv(TESTTHAT_EDITION = 3)
    testthat::test_dir({json.dumps(str(CASES))}, "^{name}$", testthat::CheckReporter$new(file = stderr()))
    cat(length(reticulate::import("r_bridge._session", convert = FALSE)$`_idle`))
    """
    assert rscript(code, tmp_path).endswith("0"), "a second R was started"


def test_each_native_learner_is_a_wrapper(rscript, tmp_path):
    learners = superfit.list_learners().query("kind == 'learner'").index
    exported = rscript(r'cat(ls("package:superfitr", pattern = "^SL\\.superfit\\."))', tmp_path).split()
    assert sorted(exported) == sorted(re.sub(r"^(tmle\.)?SL\.", "SL.superfit.", name) for name in learners)
