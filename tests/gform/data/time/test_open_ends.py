"""Far-off values that stand for "still open" or "never", and dates that a spreadsheet has half swapped."""

import numpy as np
import openpyxl
import pandas as pd
import pytest

import gform
from gform import Cohort, InputError, engine


def people(n=200):
    random = np.random.default_rng(1)
    entry = pd.Timestamp("2011-01-01") + pd.to_timedelta(random.integers(0, 900, n), "D")
    table = pd.DataFrame({"id": range(n), "A": np.arange(n) % 2, "entry": entry, "fu": random.integers(1, 400, n)})
    return table.assign(exit=entry + pd.to_timedelta(table.fu, "D"), dead=random.integers(0, 2, n))


def in_shape(shape, table, start, end):
    roles = {"id": "id", "arm": "A", "event": "dead", "width": 100, "intervals": 3}
    times = {"events": ("start", "end"), "spans": ("start", "stop"), "visits": ("time", "end")}[shape]
    return getattr(Cohort, f"from_{shape}")(table, **roles, **dict(zip(times, (start, end), strict=True)))


@pytest.mark.parametrize("shape", ["events", "spans", "visits"])
@pytest.mark.parametrize("date", ["9999-12-31", "2999-01-01", "2099-12-31"])
def test_a_date_for_still_open_is_refused(shape, date):
    table = people()
    assert not in_shape(shape, table, "entry", "exit").warnings
    table["exit"] = table.exit.astype(str).where(table.dead == 1, date)
    with pytest.raises(InputError, match=f"'exit' holds the far-off date {date} .*still open"):
        in_shape(shape, table, "entry", "exit")


@pytest.mark.parametrize("shape", ["events", "spans", "visits"])
@pytest.mark.parametrize("code", [999, 9998, 99999])
def test_a_number_for_still_open_is_refused(shape, code):
    table = people().assign(zero=0, fu=lambda t: t.fu.where(t.dead == 1, code))
    with pytest.raises(InputError, match=f"'fu' holds the far-off time {code} "):
        in_shape(shape, table, "zero", "fu")


@pytest.mark.parametrize(("living", "warning"), [(365, None), (1825, None), (99, "99 for"), (50_000, "far past")])
def test_a_common_end_is_doubted_only_if_it_looks_like_a_code(living, warning):
    table = people().assign(zero=0, fu=lambda t: t.fu.where(t.dead == 1, living))
    found = in_shape("events", table, "zero", "fu").warnings
    assert [warning in text for text in found] == [True] if warning else not found


def test_one_late_event_is_no_code():
    table = people().assign(zero=0)
    table.loc[0, ["fu", "dead"]] = 999, 1
    assert not in_shape("events", table, "zero", "fu").warnings


@pytest.mark.parametrize("zero", ["1900-01-01", "1970-01-01"])
def test_the_first_day_of_a_calendar_is_not_read_as_a_start(zero):
    table = people().assign(rx=lambda t: t.entry.where(t.A == 1, pd.Timestamp(zero)))
    with pytest.raises(InputError, match=f"'rx' holds the far-off date {zero} .*never"):
        Cohort.from_events(table, start="entry", end="exit", event="dead", treatment="rx")
    with pytest.raises(InputError, match=f"'rx' holds the far-off date {zero} .*unknown"):
        in_shape("events", table, "rx", "exit")


def test_a_study_may_begin_on_such_a_day():
    table = people().assign(entry=pd.Timestamp("1970-01-01"), exit=lambda t: t.entry + pd.to_timedelta(t.fu + 400, "D"))
    table["rx"] = (table.exit.where(table.A == 1) - pd.Timedelta(days=10)).where(table.id > 5, table.entry)
    assert Cohort.from_events(table, start="entry", end="exit", event="dead", treatment="rx").n_people == 200


def test_a_stored_cohort_opens_with_a_warning():
    table = people().assign(fu=lambda t: t.fu.where(t.dead == 1, 9999))
    stored = engine.build_cohort("events", table, {"end": "fu", "event": "dead", "arm": "A", "width": 5000}, 2)
    assert stored.breaks == [0, 5000, 9999] and "far-off time 9999" in stored.warnings[0]


@pytest.mark.parametrize("written", ["%d/%m/%Y", "%m/%d/%Y"])
def test_dates_that_excel_half_swapped_are_refused(written, tmp_path):
    def read(cell):
        book = openpyxl.Workbook()
        book.active.append(["id", "A", "dead", "entry", "exit"])
        for row in people().itertuples():
            book.active.append([row.id, row.A, row.dead, row.entry, cell(row.exit)])
        book.save(tmp_path / "dates.xlsx")
        return in_shape("events", gform.read_table(tmp_path / "dates.xlsx"), "entry", "exit")

    with pytest.raises(InputError, match=r"'exit' mixes dates .* Excel has probably swapped"):
        read(lambda x: x.replace(month=x.day, day=x.month) if x.day <= 12 else x.strftime(written))
    typed_by_hand = read(lambda x: x if x.month % 2 else x.strftime(written))
    pd.testing.assert_frame_equal(typed_by_hand.to_frame(), in_shape("events", people(), "entry", "exit").to_frame())


@pytest.mark.parametrize("never", ["9999-12-31", "2099-01-01"])
def test_a_late_date_of_death_that_the_living_share_is_named(never):
    table = people()
    roles = {"arm": "A", "start": "entry", "end": "exit", "event": "death_date"}
    table["death_date"] = table.exit.dt.strftime("%Y-%m-%d").where(table.id % 4 == 0, never)
    with pytest.raises(InputError, match=f"Nearly all of them have {never}. If that stands for never"):
        Cohort.from_events(table, **roles)
    table["death_date"] = table.exit + pd.Timedelta(days=30)
    with pytest.raises(InputError, match="only the last contact"):
        Cohort.from_events(table, **roles)
