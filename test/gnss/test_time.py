import math
from datetime import datetime, timezone

import pytest

from gnss_mask.gnss import time
from gnss_mask.records.timeline import Order, Timeline


def test_the_second_rollover_was_on_7_april_2019():
    assert time.week_tow(time.from_calendar(2019, 4, 7)) == (2048, 0.0)


def test_the_leap_second_of_2016():
    new_year_unix_s = datetime(2017, 1, 1, tzinfo=timezone.utc).timestamp()
    new_year_s = time.from_unix(new_year_unix_s)
    assert time.week_tow(new_year_s) == (1930, 18.0)
    assert (time.leap_seconds(new_year_s - 2), time.leap_seconds(new_year_s)) == (17, 18)
    assert time.to_unix(new_year_s) == new_year_unix_s
    assert time.to_unix(new_year_s, leap_s=19) == new_year_unix_s - 1


def test_a_time_of_week_is_resolved_across_the_end_of_the_week():
    now_s = time.from_week_tow(2000, 5.0)
    assert time.week_tow(time.nearest(time.WEEK_S - 5.0, time.WEEK_S, now_s))[0] == 1999


@pytest.mark.parametrize(
    ("times_s", "orders"),
    [
        ([50, 51, 51, 50.5, 52], "NNLLN"),
        ([50, 51, 20, 21], "NNRN"),
        ([50, 51, 400, 401], "NNRN"),
        ([50, 42, 43, 44, 45, 46, 47], "NLLLLRN"),
        ([50, 50, 50, 50, 50, 50, 50], "NLLLLLL"),
    ],
)
def test_order(times_s, orders):
    timeline = Timeline()
    assert "".join(timeline.advance(time_s).name[0] for time_s in times_s) == orders
    assert Timeline().advance(math.pi) is Order.NEXT
