"""u-blox's numbers for systems, satellites and signals, and ours."""

from __future__ import annotations

from functools import lru_cache

import numpy as np

from gnss_mask.gnss import signals
from gnss_mask.gnss.constants import Ints

GNSS_ID = {"G": 0, "E": 2, "C": 3, "J": 5, "R": 6}
GLONASS_CHANNEL_OFFSET = 7  # freqId minus the channel
_SYSTEM = {gnss_id: system for system, gnss_id in GNSS_ID.items()}
_LAST_SV = {"G": 32, "E": 36, "C": 63, "J": 10, "R": 32}

# RINEX code by sigId. The first of each band stands in for the codes that u-blox does not track.
_CODES = {
    "G": {0: "1C", 3: "2L", 4: "2S", 7: "5Q", 6: "5I"},
    "E": {0: "1C", 1: "1B", 4: "5Q", 3: "5I", 6: "7Q", 5: "7I", 9: "6C", 8: "6B", 10: "6A"},
    "C": {0: "2I", 1: "2I", 2: "7I", 3: "7I", 4: "6I", 10: "6I", 5: "1P", 6: "1D", 7: "5P", 8: "5D"},
    "J": {0: "1C", 1: "1Z", 12: "1E", 5: "2L", 4: "2S", 9: "5Q", 8: "5I"},
    "R": {0: "1C", 2: "2C"},
}
BEIDOU_D2_SIG_ID = {0: 1, 2: 3, 4: 10}  # the same signals, carrying the D2 message


def sat_id(gnss_id: int, sv_id: int) -> int:
    """Zero for an unsupported system or an impossible number, such as GLONASS's 255 for an unknown slot."""
    system = _SYSTEM.get(gnss_id)
    return ord(system) << 8 | sv_id if system and 1 <= sv_id <= _LAST_SV[system] else 0


def _signal_table() -> Ints:
    """By gnssId, svId and sigId. The last entry along each axis is zero, for all numbers beyond."""
    table = np.zeros((8, 65, 14), np.int64)
    for system, codes in _CODES.items():
        sv_id = np.arange(1, _LAST_SV[system] + 1)
        for sig_id, code in codes.items():
            table[GNSS_ID[system], sv_id, sig_id] = signals.signal_id(f"{system}00", code) | sv_id << 16
    return table


_SIGNAL_TABLE = _signal_table()


def signal_ids(gnss_id: Ints, sv_id: Ints, sig_id: Ints) -> Ints:
    """Zero where unknown."""
    return _SIGNAL_TABLE.take(np.ravel_multi_index((gnss_id, sv_id, sig_id), _SIGNAL_TABLE.shape, "clip"))


@lru_cache(maxsize=4096)
def ubx_numbers(signal: int) -> tuple[int, int, int] | None:
    """gnssId, svId and sigId of this signal, or else of one on its band; None if u-blox has neither."""
    sat, code = signals.signal_name(signal)
    system, sv_id = sat[0], signal >> 16 & 0xFF
    on_band = [
        (known != code, sig_id) for sig_id, known in _CODES.get(system, {}).items() if known[0] == code[0]
    ]
    if not on_band or not sat_id(GNSS_ID[system], sv_id):
        return None
    sig_id = min(on_band, key=lambda choice: choice[0])[1]
    if signals.is_beidou_geo(signal >> 16):
        sig_id = BEIDOU_D2_SIG_ID.get(sig_id, sig_id)
    return GNSS_ID[system], sv_id, sig_id
