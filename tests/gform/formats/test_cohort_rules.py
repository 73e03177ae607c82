"""What an earlier release made of a table, it still gets: in a stored cohort, and in a checkpoint that it began."""

import json
import pickle

import numpy as np
import pandas as pd
import pytest

import gform
from gform import engine
from tests.gform.messages import said
from tests.shared import HERE

pytestmark = pytest.mark.filterwarnings("ignore::superfit.SuperfitWarning")
STORED = HERE / "formats" / "cohort-rules-v2"
ANSWERS = json.loads((STORED / "answers.json").read_text())
STRATEGIES = {"never": gform.Static(0), "if high": gform.MultiplicativeShift(0.5, when="sbp > 140")}


def cohort_of(shape, **options):
    return getattr(gform.Cohort, f"from_{shape}")(
        pd.read_csv(STORED / "table.csv"), **ANSWERS[shape]["roles"], **options
    )


@pytest.mark.parametrize("shape", ["events", "long"])
def test_a_cohort_stored_in_format_2_has_the_rows_that_it_had(shape):
    rows = engine.build_cohort(shape, pd.read_csv(STORED / "table.csv"), ANSWERS[shape]["roles"], 2).to_frame()
    assert rows.select_dtypes("number").sum().tolist() == pytest.approx(ANSWERS[shape]["sums"])
    assert rows.equals(cohort_of(shape, rules_version=2).to_frame()) and not rows.equals(cohort_of(shape).to_frame())


@pytest.mark.parametrize("shape", ["events", "long"])
def test_a_checkpoint_resumes_under_the_cutting_and_filling_that_began_it(shape, tmp_path):
    path = tmp_path / "checkpoint.jsonl"
    path.write_text("".join((STORED / f"{shape}.jsonl").read_text().splitlines(keepends=True)[:-3]))
    result = gform.estimate(cohort_of(shape), STRATEGIES, "ipw", **ANSWERS[shape]["options"], checkpoint=path)
    for part, expected in zip((result, result.subgroup("f")), ANSWERS[shape]["estimates"], strict=True):
        np.testing.assert_allclose(part.to_frame()["survival"], np.array(expected)[:, 0], atol=1e-7)
    assert said(result.notes, "rules_version=2")


def test_a_pickled_cohort_holds_no_column_that_it_does_not_use():
    table = pd.read_csv(STORED / "table.csv").assign(name="private")
    assert b"private" not in pickle.dumps(gform.Cohort.from_events(table, **ANSWERS["events"]["roles"]))
