"""Drafts for stacked imputations, in each program's layout."""

import pandas as pd
import pytest

from gform import InputError
from tests.gform.draft.tables import confounded

pytestmark = pytest.mark.filterwarnings("ignore::superfit.SuperfitWarning")
TABLE = confounded(300)
GAPS = TABLE.index % 5 == 0
COPIES = [TABLE.assign(severity=TABLE.severity + GAPS * m / 4) for m in (1, 2, 3)]


def stacked(number, row, original):
    copies = dict(enumerate([TABLE.assign(severity=TABLE.severity.mask(GAPS)), *COPIES]))
    table = pd.concat(copies, names=[number, row or "row"]).reset_index()
    return table[table[number] >= (not original)].drop(columns=[] if row else "row")


def assert_the_copies_are_read(found):
    assert found["data"]["baseline"] == ["severity"] and "CHOOSE" not in found["text"]
    for cohort, copy in zip(found["spec"]().cohorts(), COPIES, strict=True):
        assert cohort.to_frame().groupby("id").severity.first().tolist() == pytest.approx(copy.severity.tolist())


@pytest.mark.slow
@pytest.mark.parametrize(
    ("number", "row", "original"),
    [
        (".imp", ".id", False),
        (".imp", ".id", True),
        ("_Imputation_", None, False),
        ("_Imputation_", "id", False),
        ("Imputation_", None, True),
        ("_mi_m", "_mi_id", True),
        ("_mj", "_mi", True),
        ("imp", "id", True),
    ],
)
def test_each_layout(init, number, row, original):
    found = init(stacked(number, row, original))
    assert found["data"]["imputation"] == number
    assert_the_copies_are_read(found)


def test_copies_of_only_the_incomplete_rows_are_completed_or_refused(init):
    table = stacked("_mi_m", "_mi_id", True).query("_mi_m == 0 or _mi_id % 5 == 0")
    assert_the_copies_are_read(init(table.assign(_mi_miss=(table._mi_id % 5 == 0).where(table._mi_m == 0) * 1)))
    with pytest.raises(InputError, match="mi convert flong"):
        init(table.drop(columns="_mi_id"))


def test_statas_original_is_known_though_the_copies_have_more_gaps_in_all(init):
    table = stacked("_mi_m", "_mi_id", True)
    assert_the_copies_are_read(init(table.assign(_mi_miss=(table._mi_id % 5 == 0).where(table._mi_m == 0) * 1)))


@pytest.mark.parametrize("values", [GAPS * 1, TABLE.index % 7, TABLE.index / 8])
def test_a_name_alone_does_not_make_copies(init, values):
    assert "imputation" not in init(TABLE.assign(imputation=values))["data"]


def test_a_flag_names_any_other_column(init):
    assert_the_copies_are_read(init(stacked("draw", None, False), "--imputation draw"))


def test_the_row_number_of_mice_is_not_taken_for_the_person(init):
    rows = pd.concat([TABLE.assign(id=TABLE.index, day=day, lab=TABLE.severity * day) for day in (0, 1)])
    copies = dict.fromkeys((1, 2), rows.reset_index(drop=True))
    data = init(pd.concat(copies, names=[".imp", ".id"]).reset_index())["data"]
    assert [data[key] for key in ("imputation", "shape", "id")] == [".imp", "visits", "id"]


def test_imputations_side_by_side_are_no_covariates(init):
    beside = {f"_{m}_severity": copy.severity for m, copy in enumerate(COPIES, 1)}
    found = init(TABLE.assign(severity=TABLE.severity.mask(GAPS), _mi_miss=GAPS * 1, **beside))
    assert found["data"]["baseline"] == ["severity"] and "mi convert flong" in found["text"]
