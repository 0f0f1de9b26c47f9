"""RTCM 3 framing: finding whole frames in a stream that also holds UBX, text or damage."""

from __future__ import annotations

import re

from gnss_mask.formats.subframes.bits import crc24q

_START = re.compile(rb"\xd3(?:[\x00-\x03]|\Z)")  # the preamble and six reserved bits
_HEADER, _CRC = 3, 3
_IN_USE = (range(1001, 1400), range(4001, 4096))  # message numbers


def message_number(payload: bytes) -> int:
    return int.from_bytes(payload[:2], "big") >> 4 if len(payload) > 1 else 0


class RtcmSplitter:
    """Takes a stream cut anywhere, and gives the payloads of its good frames. It holds less than a frame."""

    def __init__(self) -> None:
        self._held = b""
        self.n_frames = 0
        self.n_damaged = 0  # frames that began well, and failed their CRC

    def feed(self, data: bytes) -> list[bytes]:
        data, payloads = self._held + data, []
        search, n_open = 0, 0
        open_start = None  # of the first frame that may yet be completed
        while found := _START.search(data, search):
            start, search = found.start(), found.start() + 1
            end = start + _HEADER + int.from_bytes(data[start + 1 : start + _HEADER], "big") + _CRC
            number = message_number(data[start + _HEADER : start + _HEADER + 2])
            began_well = any(number in numbers for numbers in _IN_USE)
            if end <= len(data) and not crc24q(data[start:end]):
                # It proves any open header before it false, so a live stream never waits for one.
                payloads.append(data[start + _HEADER : end - _CRC])
                self.n_damaged += n_open
                search, open_start, n_open = end, None, 0
            elif end > len(data) or open_start is not None:
                open_start = start if open_start is None else open_start
                n_open += began_well
            else:
                self.n_damaged += began_well
        self._held = b"" if open_start is None else data[open_start:]
        self.n_frames += len(payloads)
        return payloads
