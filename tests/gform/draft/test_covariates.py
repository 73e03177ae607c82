"""Which columns a draft takes for covariates."""

import numpy as np
import pandas as pd
import pytest

from tests.gform.draft.tables import trial

pytestmark = pytest.mark.filterwarnings("ignore::superfit.SuperfitWarning")


def test_nothing_learned_after_baseline_is_a_covariate(init):
    table, random = trial(), np.random.default_rng(1)
    scan = (random.random(300) < 0.5) & (table.time > 20)
    later = {
        "exposure_span": table.time / 365.25,
        "scan_day": (table.time * random.random(300)).where(scan).round(),
        "scanned": scan,
        "scan_grade": pd.Series(random.integers(5, size=300)).where(scan),
        "how": np.where(table.status, random.choice(["heart", "lung"], 300), "none"),
        "cens": 1 - table.status,
        "relapse": random.integers(2, size=300),
    }
    early = {"diagtime": random.integers(1, 90, 300), "year": random.integers(1990, 2000, 300)}
    early |= {"marital_status": random.integers(2, size=300), "protime": random.normal(11, 1, 300)}
    assert init(table.assign(**later, **early))["data"]["baseline"] == ["age", *early]


def test_a_chosen_arm_leaves_the_covariates(init, tmp_path):
    found = init(trial().rename(columns={"trt": "x"}))
    (tmp_path / "table.toml").write_text(found["text"].replace('arm = ""', 'arm = "x"'), encoding="utf-8")
    cohort = found["spec"]().cohort()
    assert cohort._rows.baseline == ["age"] and "not used as a covariate" in cohort.notes[-1]


def test_row_numbers_and_the_age_at_exit_are_no_covariates(init):
    table = trial().sort_values(["trt", "status", "time"])
    table = table.assign(obs=np.arange(300) * 2, attained=table.age + table.time / 365.25)
    assert init(table)["data"]["baseline"] == ["age"]


def test_a_year_of_entry_that_sets_the_follow_up_takes_no_other_covariate_with_it(init):
    random = np.random.default_rng(4)
    table = pd.DataFrame({"creat": random.normal(1, 0.1, 300), "year": random.uniform(2000, 2020, 300)})
    table = table.assign(trt=np.arange(300) % 2, time=2021 - table.year, status=np.arange(300) % 50 == 0)
    assert "creat" in init(table)["data"]["baseline"]


def test_a_large_table_is_judged_by_a_sample(init, monkeypatch):
    monkeypatch.setattr("gform._draft.later._MOST_PEOPLE", 150)
    table = trial().assign(attained=lambda t: t.age + t.time / 365.25, ward=lambda t: (t.age % 7).where(t.status == 1))
    assert init(table)["data"]["baseline"] == ["age"]


def test_covariates_are_checked_against_each_code_that_may_be_the_event(init):
    table = trial().assign(status=lambda t: t.status + 1, ward=lambda t: (t.age % 7).where(t.status == 2))
    assert init(table)["data"]["baseline"] == ["age"]


def test_rules_match_whole_words(init):
    random = np.random.default_rng(5)
    later = ["adverse_bleeding", "adverse_hemorrhage", "relapse_grade", "relapseStage", "age_at_relapse"]
    early = ["prevention", "postcode", "prior_relapse", "correspondence", "retreat"]
    data = init(trial().assign(**{name: random.integers(2, size=300) for name in later + early}))["data"]
    assert (data["arm"], data["baseline"]) == ("trt", ["age", *early])


def test_a_column_that_nearly_nobody_has_is_left_out_and_the_draft_runs(init):
    labs = pd.DataFrame(np.random.default_rng(6).normal(size=(300, 2)))
    found = init(trial().assign(rare=labs[0].where(labs.index % 40 == 0), common=labs[1].where(labs.index % 4 > 0)))
    assert found["data"]["baseline"] == ["age", "common"] and "rare (nearly nobody has it)" in found["text"]
    assert found["spec"]().cohort().n_people == 300
