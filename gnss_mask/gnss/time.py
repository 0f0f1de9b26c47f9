"""GPS time, held as seconds since 1980-01-06. A float resolves 0.25 us, in which a satellite moves 1 mm."""

from __future__ import annotations

from bisect import bisect_right
from datetime import date, datetime, timedelta

WEEK_S = 604_800
DAY_S = 86_400
GPS_EPOCH = datetime(1980, 1, 6)
GPS_EPOCH_UNIX_S = 315_964_800
BEIDOU_OFFSET_S = 14  # GPS time minus BeiDou time
BEIDOU_FIRST_WEEK = 1356
GALILEO_FIRST_WEEK = 1024


def from_week_tow(week: int, tow_s: float) -> float:
    return float(week) * WEEK_S + tow_s


def week_tow(time_s: float) -> tuple[int, float]:
    week, tow_s = divmod(time_s, WEEK_S)
    return int(week), tow_s


def from_calendar(year: int, month: int, day: int, hour: int = 0, minute: int = 0, s: float = 0.0) -> float:
    """Seconds since the GPS epoch on the date's own time scale: no leap seconds are applied."""
    days = date(year, month, day).toordinal() - GPS_EPOCH.toordinal()
    return days * DAY_S + hour * 3600 + minute * 60 + s


def to_calendar(time_s: float) -> datetime:
    """The inverse of `from_calendar`."""
    return GPS_EPOCH + timedelta(seconds=time_s)


def nearest(time_in_period_s: float, period_s: float, reference_s: float) -> float:
    """Resolve a time that is known only within a day, week or rollover, to the one nearest `reference_s`."""
    return time_in_period_s + period_s * round((reference_s - time_in_period_s) / period_s)


_LEAP_MONTHS = (
    (1981, 7), (1982, 7), (1983, 7), (1985, 7), (1988, 1), (1990, 1), (1991, 1), (1992, 7), (1993, 7),
    (1994, 7), (1996, 1), (1997, 7), (1999, 1), (2006, 1), (2009, 1), (2012, 7), (2015, 7), (2017, 1),
)  # fmt: skip
_LEAP_UTC_S = [from_calendar(year, month, 1) for year, month in _LEAP_MONTHS]
_LEAP_TIMES_S = [utc_s + count for count, utc_s in enumerate(_LEAP_UTC_S, 1)]


def leap_seconds(time_s: float) -> int:
    """GPS time minus UTC by the built-in table, for when the receiver does not say."""
    return bisect_right(_LEAP_TIMES_S, time_s)


def to_unix(time_s: float, leap_s: int | None = None) -> float:
    return time_s + GPS_EPOCH_UNIX_S - (leap_seconds(time_s) if leap_s is None else leap_s)


def from_utc(utc_s: float) -> float:
    """GPS time of a UTC reading from `from_calendar`."""
    return utc_s + bisect_right(_LEAP_UTC_S, utc_s)


def from_unix(unix_s: float) -> float:
    return from_utc(unix_s - GPS_EPOCH_UNIX_S)
