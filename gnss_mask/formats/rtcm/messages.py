"""A base station's position (1005, 1006) and measurements (MSM4 to MSM7), decoded by pyrtcm."""

from __future__ import annotations

from collections import Counter
from dataclasses import dataclass
from typing import Any

import numpy as np

from gnss_mask.errors import InputError
from gnss_mask.extras import require_library
from gnss_mask.formats.rtcm.frames import RtcmSplitter, message_number
from gnss_mask.gnss import signals
from gnss_mask.gnss.constants import LIGHT_MILLISECOND_M, Floats
from gnss_mask.gnss.time import BEIDOU_OFFSET_S, DAY_S, WEEK_S
from gnss_mask.records.base_epoch import BaseEpoch, Stamp, Station

_STATION_NUMBERS = (1005, 1006)
_SYSTEMS = {107: "G", 108: "R", 109: "E", 111: "J", 112: "C"}  # by a message number's first three digits
_FULL_MSM = range(4, 8)  # by its last digit; the lower ones lack the whole milliseconds
_FIRST_QZSS_PRN = 193
_MOSCOW_S = 3 * 3600
_UNKNOWN_DAY, _UNKNOWN_MS = 7, 255
# The most negative value of a fine range means that there is none.
_NO_CODE_MS, _NO_CARRIER_MS = -(2.0**-10), -(2.0**-8)


def require_pyrtcm() -> Any:
    return require_library("pyrtcm", "pyrtcm", "RTCM from a base station")


def is_msm(number: int) -> bool:
    return number // 10 in _SYSTEMS and number % 10 in _FULL_MSM


@dataclass(frozen=True)
class Msm:
    """One system's measurements, still packed: decoding takes 1 ms, and a day's file is mostly skipped."""

    stamp: Stamp
    station: Station | None
    payload: bytes

    def decode(self) -> BaseEpoch:
        """Raise `InputError` if the message is shorter than its own masks say."""
        fields, number = _parse(self.payload), message_number(self.payload)

        def column(name: str, count: str = "NCell") -> list[Any]:
            return [fields[f"{name}_{index:02d}"] for index in range(1, fields[count] + 1)]

        def numbers(name: str) -> Floats:
            return np.array(column(name), float)

        rough_of = {
            prn: np.nan if whole == _UNKNOWN_MS else whole + part
            for prn, whole, part in zip(*(column(n, "NSat") for n in ("PRN", "DF397", "DF398")), strict=True)
        }
        prns, system = column("CELLPRN"), _SYSTEMS[number // 10]
        ids = np.array([_id(system, *cell) for cell in zip(prns, column("CELLSIG"), strict=True)], np.int64)
        rough_ms = np.array([rough_of[prn] for prn in prns], float)
        names = ("DF400", "DF401", "DF402") if number % 10 < 6 else ("DF405", "DF406", "DF407")
        code_ms, carrier_ms, lock = map(numbers, names)
        code_ms[code_ms == _NO_CODE_MS] = np.nan
        carrier_ms[(carrier_ms == _NO_CARRIER_MS) | (numbers("DF420") != 0)] = np.nan  # or half a cycle off
        code_m, carrier_m = ((rough_ms + fine_ms) * LIGHT_MILLISECOND_M for fine_ms in (code_ms, carrier_ms))
        known = ids != 0
        return BaseEpoch(
            self.stamp, self.station, ids[known], code_m[known], carrier_m[known], lock[known], False
        )


class RtcmParser:
    """Bytes in, measurements out, each with the position that its station last gave."""

    def __init__(self) -> None:
        self._splitter = RtcmSplitter()
        self._station_id = -1
        self._n_malformed = 0
        self.station: Station | None = None
        self.counts: Counter[int] = Counter()  # of the good frames, by message number

    @property
    def n_damaged(self) -> int:
        return self._splitter.n_damaged + self._n_malformed

    def feed(self, data: bytes) -> list[Msm]:
        found = []
        for payload in self._splitter.feed(data):
            number = message_number(payload)
            self.counts[number] += 1
            if is_msm(number):
                station = self.station if _station_id(payload) == self._station_id else None
                found.append(Msm(_stamp(payload), station, payload))
            elif number in _STATION_NUMBERS:
                self._read_station(payload)
        return found

    def _read_station(self, payload: bytes) -> None:
        try:
            fields = _parse(payload)
        except InputError:
            self._n_malformed += 1
            return
        position_m = fields["DF025"], fields["DF026"], fields["DF027"]
        self._station_id, self.station = (
            _station_id(payload),
            Station(position_m) if any(position_m) else None,
        )


def _parse(payload: bytes) -> dict[str, Any]:
    pyrtcm = require_pyrtcm()
    try:
        return vars(pyrtcm.RTCMMessage(payload=payload))
    except (pyrtcm.RTCMTypeError, pyrtcm.RTCMMessageError) as error:
        raise InputError(f"a malformed RTCM message {message_number(payload)}") from error


def _station_id(payload: bytes) -> int:
    return int.from_bytes(payload[1:3], "big") & 0xFFF


def _stamp(payload: bytes) -> Stamp:
    """The 30 bits after the station's id, on the system's own time scale."""
    bits, system = int.from_bytes(payload[3:7], "big") >> 2, _SYSTEMS[message_number(payload) // 10]
    if system != "R":
        return Stamp(bits / 1e3 + BEIDOU_OFFSET_S * (system == "C"), WEEK_S)
    day, ms = divmod(bits, 1 << 27)
    return Stamp(day * DAY_S + ms / 1e3 - _MOSCOW_S, DAY_S if day == _UNKNOWN_DAY else WEEK_S, is_utc=True)


def _id(system: str, prn: str, code: str) -> int:
    """0 where pyrtcm has no name for the satellite or the signal."""
    if not (prn.isdigit() and code[0].isdigit()):
        return 0
    return signals.signal_id(f"{system}{int(prn) - (_FIRST_QZSS_PRN - 1) * (system == 'J')}", code)
