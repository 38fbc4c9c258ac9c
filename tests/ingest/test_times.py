from datetime import UTC, datetime

import polars as pl
import pytest
from hypothesis import given
from hypothesis import strategies as st

from ionlake.ingest.text.times import AmbiguousDateError, archive_times, parse_times

MOMENT = datetime(2005, 4, 16, 19, 11, 46, 120_000, UTC)
moments = st.lists(st.datetimes(datetime(1957, 1, 1), datetime(2101, 1, 1)), min_size=1, max_size=8)


def parsed(*texts):
    return parse_times(pl.Series(texts, dtype=pl.String))["time"].to_list()


@pytest.mark.parametrize(
    "text",
    [
        "2005-106T19:11:46.12",
        "2005-04-16T19:11:46.120Z",
        "2005-04-16 19:11:46,120000000 UTC",
        "2005-04-16T21:41:46.12+02:30",
        "2005-04-17T00:11:46.12+05",
        "2005-04-16T14:11:46.12-0500",
        "2005/4/16 19:11:46.12",
        "16.04.2005 19:11:46,12",
        "4/16/2005 7:11:46.12 PM",
        "16-Apr-2005 19:11:46.12",
        "April 16, 2005 19:11:46.12",
        "2005 APR 16 19:11:46.12",
    ],
)
def test_spellings(text):
    assert parsed(text) == [MOMENT]


@pytest.mark.parametrize(
    "text",
    [
        "2005-366T00:00:00.000",
        "2005-000T00:00:00.000",
        "2005-106T24:00:00.001",
        "2005-106T19:60:00.000",
        "2005-106T19:11:60.500",
        "2005-106T19:11:4x.000",
        "2005-02-29T00:00:00",
        "2005-04-16 13:00 PM",
        "38458.8",
        "2005.106",
        "2005-04-16T19-11",
        None,
    ],
)
def test_what_is_no_time_is_null(text):
    assert parsed(text) == [None]
    assert archive_times(pl.Series([text], dtype=pl.String)) is None


def test_one_plain_date_settles_the_order_for_the_column():
    assert parsed("03/04/2005", "13/04/2005")[0] == datetime(2005, 4, 3, tzinfo=UTC)
    assert parsed("03/04/2005", "03/14/2005")[0] == datetime(2005, 3, 4, tzinfo=UTC)
    for unsettled in (["04/04/2005", "03/04/2005"], ["13/04/2005", "04/13/2005"]):
        with pytest.raises(AmbiguousDateError):
            parsed(*unsettled)


@given(moments)
def test_both_parsers_agree_with_the_standard_library(times):
    times = [t.replace(microsecond=t.microsecond // 1000 * 1000, tzinfo=UTC) for t in times]
    by_day_of_year = [t.strftime("%Y-%jT%H:%M:%S.%f")[:-3] for t in times]
    assert archive_times(pl.Series(by_day_of_year)).to_list() == times
    assert parsed(*by_day_of_year, *(t.isoformat() for t in times)) == times * 2
