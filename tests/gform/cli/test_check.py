"""`gform check`, and the cohort in words."""

import pytest

pytestmark = pytest.mark.filterwarnings("ignore::superfit.SuperfitWarning")


def test_check_describes_the_cohort(command):
    code, out, _ = command("check", "spec.toml")
    assert code == 0 and "600 people over 5 intervals" in out and "at_risk" in out
