"""The u-blox drivers' messages, to and from UBX records, without ROS.

Readers and builders work as those of `gnss_mask.ros.messages` do. Readers take ROS 1 messages too.
"""

from __future__ import annotations

import re
from dataclasses import dataclass
from operator import attrgetter
from typing import Any

import numpy as np

from gnss_mask.errors import InputError
from gnss_mask.formats.ubx.raw import RAWX_DTYPE, Rawx, encode
from gnss_mask.gnss.ephemeris import Subframe
from gnss_mask.ros.messages import Make


@dataclass(frozen=True)
class Driver:
    """A driver's usual topics and their types. A byte stream has one topic for both kinds of record."""

    raw_topic: str
    raw_type: str
    subframe_topic: str
    subframe_type: str


BYTES = "std_msgs/msg/UInt8MultiArray"
DRIVERS = {
    "ublox_gps": Driver("rxmraw", "ublox_msgs/msg/RxmRAWX", "rxmsfrb", "ublox_msgs/msg/RxmSFRBX"),
    "ublox_dgnss": Driver(
        "ubx_rxm_rawx", "ublox_ubx_msgs/msg/UBXRxmRawx", "ubx_rxm_sfrbx", "ublox_ubx_msgs/msg/UBXRxmSfrbx"
    ),
    "ubx_stream": Driver("raw_data_stream", BYTES, "raw_data_stream", BYTES),
}

_GPS_MEAS = "ublox_msgs/msg/RxmRAWXMeas"
_DGNSS = "ublox_ubx_msgs/msg/"
_LAYOUTS = {
    "ublox_msgs/msg/RxmRAWX": "float64 rcv_tow, uint16 week, int8 leap_s, uint8 num_meas, uint8 rec_stat, "
    "uint8 version, uint8[2] reserved1, RxmRAWXMeas[] meas",
    _GPS_MEAS: "float64 pr_mes, float64 cp_mes, float32 do_mes, uint8 gnss_id, uint8 sv_id, uint8 reserved0, "
    "uint8 freq_id, uint16 locktime, int8 cno, uint8 pr_stdev, uint8 cp_stdev, uint8 do_stdev, "
    "uint8 trk_stat, uint8 reserved1",
    "ublox_msgs/msg/RxmSFRBX": "uint8 gnss_id, uint8 sv_id, uint8 reserved0, uint8 freq_id, uint8 num_words, "
    "uint8 chn, uint8 version, uint8 reserved1, uint32[] dwrd",
    _DGNSS + "UBXRxmRawx": "std_msgs/Header header, float64 rcv_tow, uint16 week, int8 leap_s, "
    "uint8 num_meas, RecStat rec_stat, uint8 version, RawxData[] rawx_data",
    _DGNSS + "RawxData": "float64 pr_mes, float64 cp_mes, float32 do_mes, uint8 gnss_id, uint8 sv_id, "
    "uint8 sig_id, uint8 freq_id, uint16 locktime, uint8 c_no, uint8 pr_stdev, uint8 cp_stdev, "
    "uint8 do_stdev, TrkStat trk_stat",
    _DGNSS + "RecStat": "bool leap_sec, bool clk_reset",
    _DGNSS + "TrkStat": "bool pr_valid, bool cp_valid, bool half_cyc, bool sub_half_cyc",
    _DGNSS + "UBXRxmSfrbx": "std_msgs/Header header, uint8 gnss_id, uint8 sv_id, uint8 sig_id, "
    "uint8 freq_id, uint8 num_words, uint8 chn, uint8 version, uint32[] dwrd",
}
_FIELDS = {name: [field.split()[1] for field in layout.split(", ")] for name, layout in _LAYOUTS.items()}

# The drivers' measurements have RXM-RAWX's own order, though ublox_msgs reads C/N0 as signed.
_SIGNED_DTYPE = np.dtype([("cno", "i1") if field[0] == "cno" else field for field in RAWX_DTYPE.descr])
_MAX_COUNT = 255  # of measurements or words: UBX counts them in a byte
_SFRBX_VERSION = 2


def definitions() -> dict[str, str]:
    """The text of each of the drivers' ROS 2 messages, by type name, without constants."""
    return {name: layout.replace(", ", "\n") + "\n" for name, layout in _LAYOUTS.items()}


def ros1_name(name: str) -> str:
    """What ROS 1's ublox_msgs calls a field or type of ROS 2's."""
    if name.endswith("RxmRAWXMeas"):
        return name.removesuffix("Meas") + "_Meas"
    if "/" in name:
        return name
    return "rcvTOW" if name == "rcv_tow" else re.sub(r"_(.)", lambda match: match[1].upper(), name)


_gps_row = attrgetter(*_FIELDS[_GPS_MEAS])
_ros1_row = attrgetter(*map(ros1_name, _FIELDS[_GPS_MEAS]))
_dgnss_row = attrgetter(*_FIELDS[_DGNSS + "RawxData"][:-1])
_track_flags = attrgetter(*_FIELDS[_DGNSS + "TrkStat"])
_receiver_flags = attrgetter(*_FIELDS[_DGNSS + "RecStat"])


def read_rawx(message: Any) -> Rawx:
    """From either driver's RAWX message."""
    if hasattr(message, "rawx_data"):
        rows = [(*_dgnss_row(one), _packed(*_track_flags(one.trk_stat)), 0) for one in message.rawx_data]
        meas = np.array(rows, RAWX_DTYPE)
        tow_s, leap_s, rec_stat = message.rcv_tow, message.leap_s, _packed(*_receiver_flags(message.rec_stat))
    elif hasattr(message, "rcvTOW"):
        meas = np.array(list(map(_ros1_row, message.meas)), _SIGNED_DTYPE).view(RAWX_DTYPE)
        tow_s, leap_s, rec_stat = message.rcvTOW, message.leapS, message.recStat
    else:
        meas = np.array(list(map(_gps_row, message.meas)), _SIGNED_DTYPE).view(RAWX_DTYPE)
        tow_s, leap_s, rec_stat = message.rcv_tow, message.leap_s, message.rec_stat
    _require_countable(meas, "measurements")
    return Rawx(float(tow_s), int(message.week), int(leap_s), int(rec_stat), int(message.version), meas)


def read_subframe(message: Any) -> Subframe:
    """From either driver's SFRBX message."""
    _require_countable(message.dwrd, "words")
    words = tuple(message.dwrd.tolist())
    if hasattr(message, "gnssId"):
        return Subframe(message.gnssId, message.svId, message.reserved0, message.freqId, words)
    sig_id = message.sig_id if hasattr(message, "sig_id") else message.reserved0
    return Subframe(message.gnss_id, message.sv_id, sig_id, message.freq_id, words)


def read_bytes(message: Any) -> bytes:
    return bytes(message.data.tobytes())


def bytes_message(make: Make, data: bytes) -> Any:
    layout = make("std_msgs/msg/MultiArrayLayout", dim=[], data_offset=0)
    return make(BYTES, layout=layout, data=np.frombuffer(data, np.uint8))


def driver_message(make: Make, driver: str, header: Any, record: Rawx | Subframe) -> Any:
    """The message that one of `DRIVERS` publishes for a record. Only ublox_dgnss has a use for `header`."""
    if driver == "ubx_stream":
        return bytes_message(make, encode(record))
    if isinstance(record, Subframe):
        type_name = DRIVERS[driver].subframe_type
        values = {
            **vars(record),
            "reserved0": record.sig_id,
            "reserved1": 0,
            "chn": 0,
            "version": _SFRBX_VERSION,
            "num_words": len(record.words),
            "dwrd": np.array(record.words, np.uint32),
        }
    else:
        type_name = DRIVERS[driver].raw_type
        values = {**vars(record), "rcv_tow": float(record.rcv_tow_s), "num_meas": len(record.meas)}
        values |= _gps_values(make, record) if driver == "ublox_gps" else _dgnss_values(make, record)
    values["header"] = header
    return make(type_name, **{name: values[name] for name in _FIELDS[type_name]})


def _gps_values(make: Make, rawx: Rawx) -> dict[str, Any]:
    rows = rawx.meas.astype(_SIGNED_DTYPE).tolist()
    return {"reserved1": np.zeros(2, np.uint8), "meas": [_from_row(make, _GPS_MEAS, row) for row in rows]}


def _dgnss_values(make: Make, rawx: Rawx) -> dict[str, Any]:
    rows = [(*row, _unpacked(make, "TrkStat", trk_stat)) for *row, trk_stat, _ in rawx.meas.tolist()]
    return {
        "rec_stat": _unpacked(make, "RecStat", rawx.rec_stat),
        "rawx_data": [_from_row(make, _DGNSS + "RawxData", row) for row in rows],
    }


def _from_row(make: Make, type_name: str, row: tuple[Any, ...]) -> Any:
    return make(type_name, **dict(zip(_FIELDS[type_name], row, strict=True)))


def _packed(bit0: bool, bit1: bool, bit2: bool = False, bit3: bool = False) -> int:
    return bit0 | bit1 << 1 | bit2 << 2 | bit3 << 3


def _unpacked(make: Make, kind: str, bits: int) -> Any:
    return make(_DGNSS + kind, **{name: bool(bits >> n & 1) for n, name in enumerate(_FIELDS[_DGNSS + kind])})


def _require_countable(items: Any, what: str) -> None:
    if len(items) > _MAX_COUNT:
        raise InputError(f"it has {len(items)} {what}, above UBX's limit of {_MAX_COUNT}")
