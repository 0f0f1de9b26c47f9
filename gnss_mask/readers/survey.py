"""A second look at a log that gave nothing, to say what it holds instead."""

from __future__ import annotations

from collections.abc import Sequence
from contextlib import suppress
from pathlib import Path

from gnss_mask.errors import InputError
from gnss_mask.formats.rtcm.frames import RtcmSplitter
from gnss_mask.formats.ubx.frames import RAWX, SFRBX, FrameSplitter
from gnss_mask.readers.kinds import RTCM_ADVICE, Kind, kind_of
from gnss_mask.readers.logs import read_ubx

_RAW, _MEASX = 0x0210, 0x0214
_SWITCH_ON = "on a u-blox receiver, switch on UBX-RXM-RAWX"


def why_no_measurements(logs: Sequence[Path]) -> str:
    """What completes the sentence "the log ..."."""
    frames, has_rtcm = _survey(logs)
    if frames.damaged[RAWX] and not frames.whole[RAWX]:
        return f"holds no whole raw measurements: {frames.damage()}"
    if n_raw := frames.whole[_RAW]:
        return f"holds {n_raw} RXM-RAW, from before RXM-RAWX; RTKLIB's convbin turns that into RINEX"
    if n_measx := frames.whole[_MEASX]:
        return (
            f"holds {n_measx} RXM-MEASX, whose ranges are ambiguous, but no raw measurements ({_SWITCH_ON})"
        )
    if has_rtcm:
        return f"holds no raw measurements ({_SWITCH_ON}), but {RTCM_ADVICE}"
    held = f"{frames.whole[SFRBX]} subframes but " if frames.whole[SFRBX] else ""
    return f"holds {held}no raw measurements ({_SWITCH_ON})"


def why_too_short(logs: Sequence[Path]) -> str:
    """Empty unless the raw measurements end long before the log does."""
    return _survey(logs)[0].raw_stops()


def _survey(logs: Sequence[Path]) -> tuple[FrameSplitter, bool]:
    frames, rtcm, has_rtcm = FrameSplitter(), RtcmSplitter(), False
    with suppress(InputError):  # such as for a bag of observations
        if logs and all(kind_of(path) is not Kind.OBSERVATIONS for path in logs):
            for chunk in read_ubx(logs, quiet=True):
                others = b"".join(piece.data for piece in frames.feed(chunk) if piece.kind is None)
                has_rtcm = has_rtcm or bool(rtcm.feed(others))
    frames.finish()
    return frames, has_rtcm
