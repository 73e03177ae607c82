"""A checkpoint of an earlier release resumes under the defaults that began it."""

import json

import pandas as pd
import pytest

import gform
from tests.gform.messages import said
from tests.shared import HALVED, HERE, cohort1, fit1, study1

pytestmark = pytest.mark.filterwarnings("ignore::superfit.SuperfitWarning")


def test_a_released_checkpoint_survives_other_rounding_but_not_other_models(tmp_path):
    header, *lines = (HERE / "formats" / "checkpoint-v1.jsonl").read_text().splitlines()
    path = tmp_path / "checkpoint.jsonl"
    path.write_text("\n".join([json.dumps(json.loads(header) | {"identity": "0" * 64}), *lines, ""]))
    call = {"cohort": cohort1(study1(200)), "interventions": {"halved": HALVED}, "bootstrap": 6}
    with pytest.raises(gform.InputError, match="belongs to other"):
        fit1(**call, checkpoint=path, outcome_model="A + Lstar")
    resumed = fit1(**call, checkpoint=path)
    pd.testing.assert_frame_equal(resumed.to_frame(), fit1(**call, variance="influence").to_frame())
    assert said(resumed.notes, "release 0.1.0")
