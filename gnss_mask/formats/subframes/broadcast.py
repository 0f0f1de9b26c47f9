"""Adding the subframes that a log lacks, from navigation files, so that it can be replayed by itself."""

from __future__ import annotations

from collections.abc import Iterable, Iterator

import numpy as np

from gnss_mask.formats.subframes import encode_ephemeris
from gnss_mask.formats.ubx import raw as ubx
from gnss_mask.formats.ubx.frames import SFRBX, Piece
from gnss_mask.gnss import signals
from gnss_mask.gnss.ephemeris import Ephemeris, NavRecord
from gnss_mask.gnss.health import is_fnav
from gnss_mask.gnss.navigation import Navigation
from gnss_mask.gnss.time import WEEK_S, from_week_tow

_REPEAT_S = 30.0  # as the satellites do, for a listener who comes late


def with_subframes(pieces: Iterable[Piece], records: Iterable[NavRecord]) -> Iterator[Piece]:
    """The stream, with each tracked satellite's current ephemeris ahead of the epochs that need it."""
    navigation = Navigation(records)
    sent: dict[int, tuple[Ephemeris, float]] = {}  # by satellite, what and when
    for piece in pieces:
        rawx = ubx.decode(piece)
        if isinstance(rawx, ubx.Rawx) and rawx.week and 0 <= rawx.rcv_tow_s <= WEEK_S:
            time_s = from_week_tow(rawx.week, rawx.rcv_tow_s)
            for sat in np.unique(signals.sat_of(rawx.signal_ids())).tolist():
                ephemeris = _current(navigation, sat, time_s)
                last, last_s = sent.get(sat, (None, time_s))
                if ephemeris and (ephemeris is not last or abs(time_s - last_s) >= _REPEAT_S):
                    sent[sat] = ephemeris, time_s
                    subframes = encode_ephemeris(ephemeris, time_s, navigation.klobuchar)
                    yield from (Piece(ubx.encode(subframe), SFRBX) for subframe in subframes)
        yield piece


def _current(navigation: Navigation, sat: int, time_s: float) -> Ephemeris | None:
    """The nearest, unless the satellite has since said otherwise of its health."""
    nearest = navigation.ephemeris(sat, time_s)
    for latest in navigation.latest(sat, time_s):
        if nearest and is_fnav(latest) == is_fnav(nearest) and latest.health != nearest.health:
            return latest
    return nearest
