"""What superfitr of release 0930a59 kept with saveRDS gives the answers that it gave."""

import json

import pytest

from tests.shared import HERE

pytestmark = pytest.mark.r_packages("reticulate")
# The file names each answer by the call that gave it.
CHECK = f"""
stored <- readRDS({json.dumps(str(HERE / "formats" / "superfitr-v2.rds"))})
check <- function(pattern, tolerance) {{
  calls <- grep(pattern, names(stored$answers), value = TRUE)
  faults <- unlist(lapply(calls, function(call) {{
    then <- stored$answers[[call]]
    now <- suppressWarnings(eval(str2lang(call), stored))
    if (is.data.frame(then)) now <- now[names(then)] # a table may gain columns
    verdict <- all.equal(now, then, tolerance = tolerance)
    if (!isTRUE(verdict)) paste0(call, ": ", toString(verdict))
  }}))
  if (length(faults)) stop(paste(faults, collapse = "\\n"))
  cat(length(calls), "answers\\n")
}}
"""


def test_fits_cohorts_of_each_shape_and_results_give_the_released_answers(rscript, tmp_path):
    code = """
    check("results", 1e-8)
    check("cohorts", 1e-7)
    check("fits|wrappers|cv", 1e-10)
    for (each in c(stored$fits, list(stored$cv), stored$cohorts, stored$results)) print(each)
    """
    printed = rscript(CHECK + code, tmp_path)
    assert printed.startswith("43 answers\n25 answers\n10 answers\n") and "SL.ranger_All" in printed
