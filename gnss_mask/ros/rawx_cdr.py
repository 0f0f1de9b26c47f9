"""The drivers' RAWX messages, read from their serialised bytes.

rclpy would make an object of every measurement, which costs more than masking them does.
"""

from __future__ import annotations

import struct
from typing import Any

import numpy as np
from numpy.typing import NDArray

from gnss_mask.errors import InputError
from gnss_mask.formats.ubx.raw import MAX_MEASUREMENTS, RAWX_DTYPE, Rawx

_LITTLE_ENDIAN_CDR = b"\x00\x01"
_START = 4  # alignment counts from here
_GPS_HEAD = struct.Struct("<dHbxBB2xI")
_DGNSS_HEAD = struct.Struct("<dHbx??BxI")
_FRAME_ID_LENGTH = struct.Struct("<8xI")
_HEAD_BYTES = 24  # padded for the first measurement
_TRK_STAT = 30  # its place in a measurement
_DGNSS_BYTES, _DGNSS_STRIDE = 34, 40  # there it is four flags


def is_readable(data: bytes) -> bool:
    """Whether it has the encoding that every usual middleware and processor gives."""
    return data[:2] == _LITTLE_ENDIAN_CDR


def read_gps_rawx(data: bytes) -> Rawx:
    """An RxmRAWX, whose measurements lie exactly as in UBX."""
    tow_s, week, leap_s, rec_stat, version, n = _unpack(_GPS_HEAD, data, _START)
    rows = _rows(data, _START + _HEAD_BYTES, n, RAWX_DTYPE.itemsize, RAWX_DTYPE.itemsize)
    return Rawx(tow_s, week, leap_s, rec_stat, version, np.frombuffer(rows.tobytes(), RAWX_DTYPE))


def read_dgnss_rawx(data: bytes) -> Rawx:
    """A UBXRxmRawx."""
    (n_letters,) = _unpack(_FRAME_ID_LENGTH, data, _START)
    start = _START + (_FRAME_ID_LENGTH.size + n_letters + 7) // 8 * 8
    tow_s, week, leap_s, leap_known, clock_reset, version, n = _unpack(_DGNSS_HEAD, data, start)
    sent = _rows(data, start + _HEAD_BYTES, n, _DGNSS_BYTES, _DGNSS_STRIDE)
    rows = np.zeros((n, RAWX_DTYPE.itemsize), np.uint8)
    rows[:, :_TRK_STAT] = sent[:, :_TRK_STAT]
    rows[:, _TRK_STAT] = (sent[:, _TRK_STAT:] != 0) @ [1, 2, 4, 8]
    return Rawx(tow_s, week, leap_s, leap_known | clock_reset << 1, version, rows.ravel().view(RAWX_DTYPE))


def _unpack(layout: struct.Struct, data: bytes, start: int) -> tuple[Any, ...]:
    if len(data) < start + layout.size:
        raise InputError("it is cut short")
    return layout.unpack_from(data, start)


def _rows(data: bytes, start: int, n: int, size: int, stride: int) -> NDArray[np.uint8]:
    if n > MAX_MEASUREMENTS:
        raise InputError(f"it has {n} measurements, above UBX's limit of {MAX_MEASUREMENTS}")
    if n and len(data) < start + (n - 1) * stride + size:
        raise InputError("it is cut short")
    padded = data[start : start + n * stride].ljust(n * stride, b"\0")
    return np.frombuffer(padded, np.uint8).reshape(n, stride)[:, :size]


READERS = {"ublox_gps": read_gps_rawx, "ublox_dgnss": read_dgnss_rawx}
