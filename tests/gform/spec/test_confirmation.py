"""A draft warns until it is confirmed."""

from pathlib import Path

import pandas as pd
import pytest

import gform
from gform._spec.spec import read_spec
from tests.gform.cli.commands import SPEC
from tests.shared import study1

pytestmark = pytest.mark.filterwarnings("ignore::superfit.SuperfitWarning")
WORDS = "nobody has confirmed"


def test_the_warning_reaches_the_output_the_result_and_the_report(command):
    for arguments in (["check", "--no-forecast"], ["run", "--out", "out", "--jobs", "1"]):
        code, _, error = command(*arguments, "spec.toml", spec="confirmed = false" + SPEC)
        assert code == 0 and " ".join(error.split()).count(WORDS) == 1
    assert WORDS in gform.load("out").warnings[0]
    assert WORDS in Path("out/report.html").read_text(encoding="utf-8")


@pytest.mark.parametrize("line", ["", "confirmed = true"])
def test_a_confirmed_spec_and_one_without_the_line_give_the_same_numbers_and_no_warning(command, line):
    arguments = ["run", "spec.toml", "--format", "csv", "--jobs", "1"]
    code, out, error = command(*arguments, spec=line + SPEC)
    assert (code, out) == command(*arguments, spec="confirmed = false" + SPEC)[:2] and "confirmed" not in error


def test_the_warning_survives_pooling_and_is_given_once(command):
    copies = [study1().assign(L1=lambda t, m=m: t.L1 + m * (t.id % 9 == 0), m=m) for m in (1, 2)]
    pd.concat(copies).to_csv("cohort.csv", index=False)
    spec = "confirmed = false" + SPEC.replace("[estimate]", 'imputation = "m"\n[estimate]\nhorizons = [1]')
    code, out, error = command("run", "spec.toml", "--format", "json", "--jobs", "1", spec=spec)
    assert code == 0 and WORDS in out and " ".join(error.split()).count(WORDS) == 1


def test_a_spec_of_the_first_release_counts_as_confirmed():
    assert read_spec(Path(__file__).parents[2] / "formats" / "spec-v1.toml").confirmed


def test_text_does_not_confirm(command):
    code, _, error = command("check", "spec.toml", spec='confirmed = "false"' + SPEC)
    assert code == 2 and "true or false" in error
