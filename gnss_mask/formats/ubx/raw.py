"""RXM-RAWX and RXM-SFRBX, read and written with numpy: pyubx2 takes milliseconds for one RAWX."""

from __future__ import annotations

import dataclasses
import math
import struct
from collections.abc import Iterable
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from gnss_mask.formats.ubx import identifiers
from gnss_mask.formats.ubx.frames import RAWX, SFRBX, FrameSplitter, Piece, frame
from gnss_mask.gnss import signals
from gnss_mask.gnss.constants import Floats, Ints
from gnss_mask.gnss.ephemeris import Subframe
from gnss_mask.gnss.time import from_week_tow, leap_seconds, week_tow
from gnss_mask.records.epoch import HALF_CYCLE_SUBTRACTED, HALF_CYCLE_UNRESOLVED, LOST_LOCK, RawEpoch

RAWX_DTYPE = np.dtype(
    [("pr_mes", "<f8"), ("cp_mes", "<f8"), ("do_mes", "<f4")]
    + [(name, "u1") for name in ("gnss_id", "sv_id", "sig_id", "freq_id")]
    + [("locktime", "<u2")]
    + [(name, "u1") for name in ("cno", "pr_stdev", "cp_stdev", "do_stdev", "trk_stat", "reserved")]
)
MAX_MEASUREMENTS = 255
_RAWX_HEADER = struct.Struct("<dHbBBB2x")
_SFRBX_HEADER = struct.Struct("<BBBBBxBx")
_SFRBX_VERSION = 2

_LEAP_KNOWN = 1  # bit of recStat
_CODE_VALID, _CARRIER_VALID, _HALF_CYCLE_RESOLVED, _HALF_CYCLE_SUBTRACTED = 1, 2, 4, 8  # bits of trkStat
_MAX_LOCK_MS = 64_500
_INVALID_STDEV = 15
_CODE_STD_M = np.array([math.nan, *(0.01 * 2.0 ** np.arange(1, 16))])  # no receiver claims 1 cm
_TYPICAL_CARRIER_STDEV, _TYPICAL_DOPPLER_STDEV = 2, 6  # 0.008 cycles and 0.13 Hz
_LAST_FREQ_ID, _UNKNOWN_FREQ_ID = 20, 255


@dataclass(frozen=True, eq=False)
class Rawx:
    """One RXM-RAWX message, with u-blox's own names and units."""

    rcv_tow_s: float
    week: int
    leap_s: int
    rec_stat: int
    version: int
    meas: NDArray[Any]  # of RAWX_DTYPE

    def signal_ids(self) -> Ints:
        """Parallel to `meas`; zero for a signal that we do not know."""
        sig_id = self.meas["sig_id"] * (self.version > 0)  # a reserved byte in version 0
        return identifiers.signal_ids(self.meas["gnss_id"], self.meas["sv_id"], sig_id)

    def without(self, signal_ids: Ints | Iterable[int]) -> Rawx:
        return dataclasses.replace(self, meas=self.meas[~np.isin(self.signal_ids(), list(signal_ids))])

    def to_epoch(self) -> RawEpoch:
        """The known signals, with NaN for whatever the receiver marks invalid."""
        signal_id = self.signal_ids()
        meas, signal_id = self.meas[signal_id != 0], signal_id[signal_id != 0]
        status, freq_id = meas["trk_stat"], meas["freq_id"]
        has_carrier = (status & _CARRIER_VALID != 0) & (meas["cp_stdev"] & 15 != _INVALID_STDEV)
        has_channel = (signals.system_of(signal_id) == signals.GLONASS) & (freq_id <= _LAST_FREQ_ID)
        with np.errstate(invalid="ignore"):  # damaged floats may be signalling NaNs
            return RawEpoch(
                time_s=from_week_tow(self.week, self.rcv_tow_s),
                signal_id=signal_id,
                pseudorange_m=np.where(status & _CODE_VALID, meas["pr_mes"], np.nan),
                carrier_cycles=np.where(has_carrier & (meas["cp_mes"] != -0.5), meas["cp_mes"], np.nan),
                doppler_hz=meas["do_mes"].astype(float),
                cn0_dbhz=np.where(meas["cno"], meas["cno"].astype(float), np.nan),
                carrier_flags=LOST_LOCK * (meas["locktime"] == 0)
                + HALF_CYCLE_UNRESOLVED * (status & _HALF_CYCLE_RESOLVED == 0)
                + HALF_CYCLE_SUBTRACTED * (status & _HALF_CYCLE_SUBTRACTED != 0),
                lock_time_s=meas["locktime"] / 1e3,
                pseudorange_std_m=_CODE_STD_M[meas["pr_stdev"] & 15],
                glonass_channel=np.where(
                    has_channel, freq_id.astype(float) - identifiers.GLONASS_CHANNEL_OFFSET, np.nan
                ),
                leap_s=self.leap_s if self.rec_stat & _LEAP_KNOWN else None,
            )

    @classmethod
    def from_epoch(cls, raw: RawEpoch) -> Rawx:
        """As a u-blox would report it. A code that none tracks, such as GPS 2W, becomes one on its band."""
        rows, numbers = _reportable(raw.signal_id)
        raw = raw.select(rows)
        meas = np.zeros(len(raw), RAWX_DTYPE)
        meas["gnss_id"], meas["sv_id"], meas["sig_id"] = numbers.T
        channel = _clipped(raw.glonass_channel + identifiers.GLONASS_CHANNEL_OFFSET, 255, _UNKNOWN_FREQ_ID)
        meas["freq_id"] = channel * (signals.system_of(raw.signal_id) == signals.GLONASS)
        has_code, has_carrier = np.isfinite(raw.pseudorange_m), np.isfinite(raw.carrier_cycles)
        meas["pr_mes"] = np.where(has_code, raw.pseudorange_m, 0)
        meas["cp_mes"] = np.where(has_carrier, raw.carrier_cycles, 0)
        meas["do_mes"] = np.where(np.abs(raw.doppler_hz) < 1e9, raw.doppler_hz, 0)
        locked = raw.carrier_flags & LOST_LOCK == 0
        meas["locktime"] = _clipped(raw.lock_time_s * 1e3, _MAX_LOCK_MS, _MAX_LOCK_MS) * locked
        meas["cno"] = _clipped(raw.cn0_dbhz, 127, 0)
        meas["pr_stdev"] = _clipped(np.log2(np.maximum(raw.pseudorange_std_m, 0.02) / 0.01), 15, 0)
        meas["cp_stdev"] = np.where(has_carrier, _TYPICAL_CARRIER_STDEV, _INVALID_STDEV)
        meas["do_stdev"] = _TYPICAL_DOPPLER_STDEV
        meas["trk_stat"] = (
            _CODE_VALID * has_code
            + _CARRIER_VALID * has_carrier
            + _HALF_CYCLE_RESOLVED * (raw.carrier_flags & HALF_CYCLE_UNRESOLVED == 0)
            + _HALF_CYCLE_SUBTRACTED * (raw.carrier_flags & HALF_CYCLE_SUBTRACTED != 0)
        )
        week, tow_s = week_tow(raw.time_s) if 0 <= raw.time_s < from_week_tow(1 << 16, 0) else (0, 0.0)
        leap_s = leap_seconds(raw.time_s) if raw.leap_s is None else raw.leap_s
        return cls(tow_s, week, leap_s, _LEAP_KNOWN * (raw.leap_s is not None), 1, meas)


def _clipped(values: Floats, limit: int, unknown: int) -> Floats:
    return np.where(np.isnan(values), unknown, np.minimum(np.maximum(np.rint(values), 0), limit))


def _reportable(signal_id: Ints) -> tuple[Ints, Ints]:
    """The rows that RAWX can hold, and their gnssId, svId and sigId. A stand-in yields to the real signal."""
    numbers = np.array([identifiers.ubx_numbers(one) or (0, 0, 0) for one in signal_id.tolist()], int)
    numbers = numbers.reshape(-1, 3)
    reported = identifiers.signal_ids(*numbers.T)
    real_first = np.argsort(reported != signal_id, kind="stable")
    rows = np.sort(real_first[np.unique(reported[real_first], return_index=True)[1]])
    rows = rows[reported[rows] != 0][:MAX_MEASUREMENTS]
    return rows, numbers[rows]


def encode(message: Rawx | Subframe) -> bytes:
    """A whole frame."""
    if isinstance(message, Subframe):
        n_words = len(message.words)
        header = _SFRBX_HEADER.pack(
            message.gnss_id, message.sv_id, message.sig_id, message.freq_id, n_words, _SFRBX_VERSION
        )
        return frame(SFRBX, header + struct.pack(f"<{n_words}I", *message.words))
    header = _RAWX_HEADER.pack(
        message.rcv_tow_s, message.week, message.leap_s, len(message.meas), message.rec_stat, message.version
    )
    return frame(RAWX, header + message.meas.tobytes())


def decode(piece: Piece) -> Rawx | Subframe | None:
    """None for any other piece, and for a frame whose length contradicts its own count."""
    payload = piece.payload
    if piece.kind == RAWX and len(payload) >= _RAWX_HEADER.size:
        tow_s, week, leap_s, count, rec_stat, version = _RAWX_HEADER.unpack_from(payload)
        if len(payload) == _RAWX_HEADER.size + count * RAWX_DTYPE.itemsize:
            meas = np.frombuffer(payload[_RAWX_HEADER.size :], RAWX_DTYPE).copy()
            return Rawx(tow_s, week, leap_s, rec_stat, version, meas)
    if piece.kind == SFRBX and len(payload) >= _SFRBX_HEADER.size:
        gnss_id, sv_id, sig_id, freq_id, count, _ = _SFRBX_HEADER.unpack_from(payload)
        if len(payload) == _SFRBX_HEADER.size + 4 * count:
            words = struct.unpack_from(f"<{count}I", payload, _SFRBX_HEADER.size)
            return Subframe(gnss_id, sv_id, sig_id, freq_id, words)
    return None


class UbxParser:
    """Bytes in any chunking in, raw messages out. `splitter` counts frames, damage and other bytes."""

    def __init__(self) -> None:
        self.splitter = FrameSplitter()
        self.n_rawx = 0
        self.n_subframes = 0

    def feed(self, data: bytes) -> list[Rawx | Subframe]:
        messages = [message for piece in self.splitter.feed(data) if (message := decode(piece)) is not None]
        n_rawx = sum(isinstance(message, Rawx) for message in messages)
        self.n_rawx += n_rawx
        self.n_subframes += len(messages) - n_rawx
        return messages
