"""Positions that a receiver worked out itself: NAV-PVT in a UBX stream, NavSatFix in a bag."""

from __future__ import annotations

import math
import struct
from collections.abc import Iterable
from typing import Any

from gnss_mask.formats.track import Track
from gnss_mask.formats.ubx_frames import NAV_PVT, FrameSplitter
from gnss_mask.gnss.time import WEEK_S, from_calendar, from_unix, nearest

# pyubx2 would take half a millisecond a message. These are iTOW, the date, valid, fixType, flags, lon, lat,
# height and hAcc.
_PVT = struct.Struct("<IHBB3xB8xBB2xiii4xI")
_VALID_DATE, _FIX_OK = 1, 1
_POSITION_FIX_TYPES = range(1, 5)  # dead reckoning, 2D, 3D, and both


def pvt_track(chunks: Iterable[bytes]) -> Track:
    """hAcc is taken as the standard deviation of each axis, as the ROS drivers take it."""
    splitter, rows = FrameSplitter(), []
    for piece in (piece for chunk in chunks for piece in splitter.feed(chunk)):
        if piece.kind != NAV_PVT or len(piece.payload) < _PVT.size:
            continue
        tow_ms, *date, valid, fix_type, flags, lon, lat, h_ell_mm, std_mm = _PVT.unpack_from(piece.payload)
        if valid & _VALID_DATE and flags & _FIX_OK and fix_type in _POSITION_FIX_TYPES:
            try:
                time_s = nearest(tow_ms / 1e3, WEEK_S, from_calendar(*date))
            except ValueError:
                continue
            rows.append((time_s, lat * 1e-7, lon * 1e-7, h_ell_mm / 1e3, *[(std_mm / 1e3) ** 2] * 2, 0.0))
    return Track.from_rows(rows)


def nav_sat_fix_track(messages: Iterable[Any]) -> Track:
    """The stamps are taken as UTC."""
    rows = []
    for message in messages:
        if message.status.status >= 0 and math.isfinite(message.latitude + message.longitude):
            time_s = from_unix(message.header.stamp.sec + message.header.stamp.nanosec * 1e-9)
            covariance = message.position_covariance if message.position_covariance_type else [math.nan] * 9
            position = message.latitude, message.longitude, message.altitude
            rows.append((time_s, *position, covariance[0], covariance[4], covariance[1]))
    return Track.from_rows(rows)
