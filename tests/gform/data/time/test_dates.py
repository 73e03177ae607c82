"""Dates as people and programs write them."""

from datetime import datetime

import pandas as pd
import pytest

from gform import InputError
from gform._data.time.dates import days, holds_dates, read_dates

DAY, MOMENT = datetime(2024, 1, 31), datetime(2024, 1, 31, 14, 5)
WRITTEN = [
    *((text, DAY) for text in ("2024-01-31", "2024/1/31", "31.01.2024", "31. 1. 2024", "1/31/2024", "31JAN2024")),
    *((text, DAY) for text in ("31-Jan-2024", "January 31st, 2024", "Wed, 31 Jan 2024", "20240131", 20240131)),
    *((text, DAY) for text in ("2024-01-30 24:00", "1/31/2024 12:00 AM", "2024-01-31T00:00:00+09:00")),
    *((text, MOMENT) for text in ("2024-01-31T14:05:00.000Z", "31/01/2024 14:05", "1/31/2024 2:05:00 PM")),
    *(
        (text, MOMENT)
        for text in ("31JAN2024:14:05:00", "2024-01-31 14:05:00 CET", pd.Timestamp(MOMENT, tz="Asia/Tokyo"))
    ),
    ("9999-12-31", datetime(9999, 12, 31)),
]


@pytest.mark.parametrize(("written", "meant"), WRITTEN)
def test_each_way_of_writing(written, meant):
    column = pd.Series([written, None])
    assert holds_dates(column)
    found = days(read_dates(column, "start", None))
    assert found[0] == pytest.approx((meant - datetime(1970, 1, 1)).total_seconds() / 86400, rel=1e-15)
    assert pd.isna(found[1])


@pytest.mark.parametrize("values", [[1, 365], [19_000_000, 20_500_000], [1.5], ["1.5", "2-3"], ["May", "Marfan 2020"]])
def test_what_is_no_date(values):
    assert not holds_dates(pd.Series(values))


@pytest.mark.parametrize(
    ("texts", "message"),
    [
        (["01/02/2024", "03/04/2024"], "ambiguous"),
        (["13/02/2024", "02/13/2024"], "day first.*month first"),
        (["31/01/24"], "two-digit years"),
        (["2024-01-31", "2023-02-29"], "but also '2023-02-29'"),
        (["2024-01-31", "pending"], "but also 'pending'"),
    ],
)
def test_unclear_dates_are_never_guessed(texts, message):
    with pytest.raises(InputError, match=message):
        read_dates(pd.Series(texts), "start", None)


@pytest.mark.parametrize(("day_first", "month"), [(True, 2), (False, 1)])
def test_the_order_may_be_given(day_first, month):
    assert read_dates(pd.Series(["01/02/2024"]), "start", day_first)[0].month == month
