"""The group delays in CNAV (IS-GPS-200 30.3.3) and in B-CNAV1 and B-CNAV2 (BDS-SIS-ICD-B1C and -B2a, 6.2).

The orbits in these messages are not read, since the older messages carry them too.
"""

from __future__ import annotations

import math

from gnss_mask.formats.subframes.bits import Layout, Values, crc24q, join, signed, skip, unpack, unsigned
from gnss_mask.gnss import group_delays, signals
from gnss_mask.gnss.ephemeris import GroupDelay, Subframe

_CLOCK_TYPE = 30
_CNAV_SIG_IDS = {signals.GPS: (3, 4, 6, 7), signals.QZSS: (4, 5, 8, 9)}
_B1C_SIG_IDS, _B2A_SIG_IDS = (5, 6), (7, 8)
_CNAV_BITS, _B_CNAV1_BITS, _B_CNAV2_BITS = 300, 600, 288
_CNAV_DELAYS = ("tgd", "isc_l1ca", "isc_l2c", "isc_l5i", "isc_l5q")
_CNAV_UNKNOWN_S = -4096 * 2**-35

# fmt: off
_CNAV = (
    skip(8), unsigned("prn", 6), unsigned("type", 6), skip(107),
    *(signed(name, 13, 2**-35) for name in _CNAV_DELAYS),
)
_B_CNAV1 = (
    skip(533), signed("tgd_b2ap", 12, 2**-34), signed("isc", 12, 2**-34), signed("tgd_b1cp", 12, 2**-34),
)
_B_CNAV2 = (
    unsigned("prn", 6), unsigned("type", 6), skip(109), signed("tgd_b2ap", 12, 2**-34),
    signed("isc", 12, 2**-34), skip(74), signed("tgd_b1cp", 12, 2**-34),
)
# fmt: on


def read_group_delays(sat: int, subframe: Subframe, time_s: float) -> list[GroupDelay]:
    """Nothing for any other message, or for one that fails its check."""
    if subframe.sig_id in _CNAV_SIG_IDS.get(sat >> 8, ()):
        if values := _fields(sat, subframe, _CNAV, _CNAV_BITS):
            tgd_s, *isc_s = (math.nan if values[n] == _CNAV_UNKNOWN_S else values[n] for n in _CNAV_DELAYS)
            return group_delays.from_cnav(sat, time_s, tgd_s, isc_s)
    elif sat >> 8 == signals.BEIDOU and subframe.sig_id in _B1C_SIG_IDS + _B2A_SIG_IDS:
        band = "1" if subframe.sig_id in _B1C_SIG_IDS else "5"
        layout, n_bits = (_B_CNAV1, _B_CNAV1_BITS) if band == "1" else (_B_CNAV2, _B_CNAV2_BITS)
        if values := _fields(sat, subframe, layout, n_bits):
            delays_s = values["tgd_b1cp"], values["tgd_b2ap"], values["isc"]
            return group_delays.from_b_cnav(sat, time_s, band, *delays_s)
    return []


def _fields(sat: int, subframe: Subframe, layout: Layout, n_bits: int) -> Values:
    n_words = -(-n_bits // 32)
    if len(subframe.words) < n_words:
        return {}
    bits = join(subframe.words[:n_words], 32) >> 32 * n_words - n_bits
    values = unpack(layout, bits, n_bits)
    is_wanted = values.get("type", _CLOCK_TYPE) == _CLOCK_TYPE and values.get("prn", sat & 0xFF) == sat & 0xFF
    return values if is_wanted and bits and not crc24q(bits.to_bytes(4 * n_words, "big")) else {}
