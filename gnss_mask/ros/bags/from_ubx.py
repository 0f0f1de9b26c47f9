"""A UBX stream as the bag that its driver would have recorded."""

from __future__ import annotations

import math
from collections.abc import Iterable, Iterator

from gnss_mask.errors import GnssMaskError, InputError
from gnss_mask.formats.files import StrPath
from gnss_mask.formats.ubx.frames import Piece
from gnss_mask.formats.ubx.raw import Rawx, decode
from gnss_mask.gnss.ephemeris import Subframe
from gnss_mask.gnss.time import WEEK_S, from_week_tow, to_unix
from gnss_mask.ros.bags.writer import bag_output, is_ros1_name
from gnss_mask.ros.drivers import DRIVERS, bytes_message, driver_message
from gnss_mask.ros.messages import header_message

_FRAME_ID = "ubx"
_MAX_WAITING = 100_000
_MAX_SPREAD_S = 1.0

_Entry = tuple[Piece, Rawx | Subframe | None]


def write_driver_bag(
    path: StrPath, pieces: Iterable[Piece], driver: str, inputs: Iterable[StrPath] = ()
) -> None:
    """Write one of `DRIVERS`' messages on its usual topics, timed by GNSS."""
    if driver == "ublox_dgnss" and is_ros1_name(path):
        raise GnssMaskError("ublox_dgnss has no ROS 1 messages; write a ROS 2 bag or choose another driver")
    topics = DRIVERS[driver]
    with bag_output(path, inputs) as bag:
        for unix_s, (piece, record) in _timed(pieces):
            if driver == "ubx_stream":
                bag.write("/" + topics.raw_topic, unix_s, bytes_message(bag.make, piece.data))
            elif record is not None:
                topic = topics.raw_topic if isinstance(record, Rawx) else topics.subframe_topic
                header = header_message(bag.make, unix_s, _FRAME_ID)
                bag.write("/" + topic, unix_s, driver_message(bag.make, driver, header, record))


def _timed(pieces: Iterable[Piece]) -> Iterator[tuple[float, _Entry]]:
    """Only epochs have a time. What lies between two is spread out, so that a player keeps the order."""
    waiting: list[_Entry] = []
    last_s = math.nan
    for piece in pieces:
        record = decode(piece)
        waiting.append((piece, record))
        if isinstance(record, Rawx) and record.week and 0 <= record.rcv_tow_s <= WEEK_S:
            unix_s = to_unix(from_week_tow(record.week, record.rcv_tow_s))
            span_s = unix_s - last_s if 0 < unix_s - last_s < _MAX_SPREAD_S else _MAX_SPREAD_S
            yield from _spread(waiting, unix_s - span_s, span_s)
            waiting, last_s = [], unix_s
        elif len(waiting) >= _MAX_WAITING:
            yield from _after(waiting, last_s)
            waiting = []
    yield from _after(waiting, last_s)


def _after(entries: list[_Entry], last_s: float) -> Iterator[tuple[float, _Entry]]:
    if math.isnan(last_s):
        raise InputError("the log has no RXM-RAWX with a date, which a bag needs to time its messages")
    return _spread(entries, last_s, _MAX_SPREAD_S)


def _spread(entries: list[_Entry], start_s: float, span_s: float) -> Iterator[tuple[float, _Entry]]:
    return ((start_s + span_s * n / len(entries), entry) for n, entry in enumerate(entries, 1))
