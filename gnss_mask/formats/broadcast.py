"""Adding the subframes that a log lacks, from navigation files, so that it can be replayed by itself."""

from __future__ import annotations

import math
from collections.abc import Iterable, Iterator

import numpy as np

from gnss_mask.formats import ubx
from gnss_mask.formats.subframes import encode_ephemeris
from gnss_mask.formats.ubx_frames import SFRBX, Piece
from gnss_mask.gnss import signals
from gnss_mask.gnss.ephemeris import NavRecord
from gnss_mask.gnss.navigation import Navigation
from gnss_mask.gnss.time import WEEK_S

_REPEAT_S = 30.0  # as the satellites do, for a listener who comes late


def with_subframes(pieces: Iterable[Piece], records: Iterable[NavRecord]) -> Iterator[Piece]:
    """The stream, with each tracked satellite's current ephemeris ahead of the epochs that need it."""
    navigation = Navigation(records)
    sent_s: dict[int, float] = {}
    for piece in pieces:
        rawx = ubx.decode(piece)
        if isinstance(rawx, ubx.Rawx) and rawx.week and 0 <= rawx.rcv_tow_s <= WEEK_S:
            raw = rawx.to_epoch()
            for sat in np.unique(signals.sat_of(raw.signal_id)).tolist():
                if abs(raw.time_s - sent_s.get(sat, -math.inf)) >= _REPEAT_S:
                    sent_s[sat] = raw.time_s
                    yield from _subframes(navigation, sat, raw.time_s)
        yield piece


def _subframes(navigation: Navigation, sat: int, time_s: float) -> list[Piece]:
    ephemeris = navigation.ephemeris(sat, time_s)
    subframes = encode_ephemeris(ephemeris, time_s, navigation.klobuchar) if ephemeris else []
    return [Piece(ubx.encode(subframe), SFRBX) for subframe in subframes]
