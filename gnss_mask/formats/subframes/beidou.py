"""D1 and D2, the messages of BeiDou on B1I, B2I and B3I (BDS-SIS-ICD-B1I, sections 5.2 and 5.3).

D2 comes from the geostationary satellites. Neither has an issue number on every page, so an ephemeris is
taken only from the pages of one 30 s frame.
"""

from __future__ import annotations

from collections.abc import Mapping
from functools import partial

from gnss_mask.formats.subframes import message
from gnss_mask.formats.subframes.bits import Layout, Values, join, pack, signed, skip, split, unpack, unsigned
from gnss_mask.formats.subframes.message import ANGLE_RAD, RATE_RADPS, URA_M, Message, Page, Words
from gnss_mask.gnss.ephemeris import KeplerEphemeris, Klobuchar, Subframe
from gnss_mask.gnss.time import BEIDOU_FIRST_WEEK, BEIDOU_OFFSET_S, WEEK_S, from_week_tow, nearest, week_tow

_N_WORDS, _N_BITS = 10, 224  # without parity: 26 bits of the first word and 22 of each other
_PREAMBLE = 0x712
_FRAME_S = 30
_SIG_IDS = (0, 1, 2, 3, 4, 10)

_D1_HEADER = (unsigned("preamble", 11), skip(4), unsigned("subframe", 3), unsigned("sow_s", 20))
_D2_HEADER = (*_D1_HEADER, unsigned("page", 4))
# fmt: off
_STATUS = (
    unsigned("health", 1), skip(5), unsigned("accuracy", 4), unsigned("week", 13), unsigned("toc_s", 17, 8),
    signed("tgd1_s", 10, 1e-10), signed("tgd2_s", 10, 1e-10),
)
_D1_PAGES = {
    1: (
        *_D1_HEADER, *_STATUS, *message.KLOBUCHAR, signed("af2_ps", 11, 2**-66), signed("af0_s", 24, 2**-33),
        signed("af1", 22, 2**-50), unsigned("issue", 5),
    ),
    2: (
        *_D1_HEADER, signed("delta_n_radps", 16, RATE_RADPS), signed("cuc_rad", 18, 2**-31),
        signed("m0_rad", 32, ANGLE_RAD), unsigned("eccentricity", 32, 2**-33), signed("cus_rad", 18, 2**-31),
        signed("crc_m", 18, 2**-6), signed("crs_m", 18, 2**-6), unsigned("sqrt_a", 32, 2**-19),
        unsigned("toe_s", 2, 8, n_low_bits=15),
    ),
    3: (
        *_D1_HEADER, unsigned("toe_s", 15, 8), signed("i0_rad", 32, ANGLE_RAD), signed("cic_rad", 18, 2**-31),
        signed("omega_dot_radps", 24, RATE_RADPS), signed("cis_rad", 18, 2**-31),
        signed("i_dot_radps", 14, RATE_RADPS), signed("omega0_rad", 32, ANGLE_RAD),
        signed("omega_rad", 32, ANGLE_RAD),
    ),
}
_D2_PAGES = {
    1: (*_D2_HEADER, *_STATUS),
    2: (*_D2_HEADER, *message.KLOBUCHAR),
    3: (*_D2_HEADER, skip(38), signed("af0_s", 24, 2**-33), signed("af1", 4, 2**-50, n_low_bits=18)),
    4: (
        *_D2_HEADER, unsigned("af1", 18, 2**-50), signed("af2_ps", 11, 2**-66), unsigned("issue", 5),
        signed("delta_n_radps", 16, RATE_RADPS), signed("cuc_rad", 14, 2**-31, n_low_bits=4),
    ),
    5: (
        *_D2_HEADER, unsigned("cuc_rad", 4, 2**-31), signed("m0_rad", 32, ANGLE_RAD),
        signed("cus_rad", 18, 2**-31), unsigned("eccentricity", 10, 2**-33, n_low_bits=22),
    ),
    6: (
        *_D2_HEADER, unsigned("eccentricity", 22, 2**-33), unsigned("sqrt_a", 32, 2**-19),
        signed("cic_rad", 10, 2**-31, n_low_bits=8),
    ),
    7: (
        *_D2_HEADER, unsigned("cic_rad", 8, 2**-31), signed("cis_rad", 18, 2**-31), unsigned("toe_s", 17, 8),
        signed("i0_rad", 21, ANGLE_RAD, n_low_bits=11),
    ),
    8: (
        *_D2_HEADER, unsigned("i0_rad", 11, ANGLE_RAD), signed("crc_m", 18, 2**-6),
        signed("crs_m", 18, 2**-6), signed("omega_dot_radps", 19, RATE_RADPS, n_low_bits=5),
    ),
    9: (
        *_D2_HEADER, unsigned("omega_dot_radps", 5, RATE_RADPS), signed("omega0_rad", 32, ANGLE_RAD),
        signed("omega_rad", 27, ANGLE_RAD, n_low_bits=5),
    ),
    10: (*_D2_HEADER, unsigned("omega_rad", 5, ANGLE_RAD), signed("i_dot_radps", 14, RATE_RADPS)),
}
# fmt: on


def _bch(data: int) -> int:
    """The four check bits of BCH(15, 11), whose generator is x^4 + x + 1."""
    rest = data << 4
    for bit in range(14, 3, -1):
        rest ^= (rest >> bit & 1) * 0b10011 << bit - 4
    return rest


_BCH = [_bch(data) for data in range(1 << 11)]


def _with_parity(bits: int) -> Words:
    """The first word has one protected block after 15 bare bits; each other has two blocks."""
    first, others = bits >> _N_BITS - 26, split(bits, _N_WORDS - 1, 22)
    rest = (data << 8 | _BCH[data >> 11] << 4 | _BCH[data & 0x7FF] for data in others)
    return first << 4 | _BCH[first & 0x7FF], *rest


def _read(pages: Mapping[int, Layout], page_s: int, subframe: Subframe, utc_s: float) -> Page | None:
    words = tuple(word & 0x3FFFFFFF for word in subframe.words[:_N_WORDS])
    if len(words) < _N_WORDS:
        return None
    bits = words[0] >> 4 << _N_BITS - 26 | join((word >> 8 for word in words[1:]), 22)
    header = unpack(_D2_HEADER, bits, _N_BITS)
    n_used = _N_WORDS if pages is _D1_PAGES else 5  # the rest of a D2 page is reserved
    if header["preamble"] != _PREAMBLE or _with_parity(bits)[:n_used] != words[:n_used]:
        return None
    number = int(header["subframe"] if pages is _D1_PAGES else header["page"] * (header["subframe"] == 1))
    return Page(number, unpack(pages.get(number, ()), bits, _N_BITS), header["sow_s"] - page_s * (number - 1))


def _assemble(sat: int, values: Values, time_s: float, utc_s: float) -> KeplerEphemeris | None:
    if values["toe_s"] != values["toc_s"]:  # an upload in mid-frame
        return None
    week = int(values["week"]) + BEIDOU_FIRST_WEEK
    sent_s = nearest(from_week_tow(week, values["sow_s"]), 8192 * WEEK_S, time_s)
    return message.kepler(sat, values, sent_s, BEIDOU_OFFSET_S, URA_M[int(values["accuracy"])])


def _write(
    pages: Mapping[int, Layout],
    page_s: int,
    ephemeris: KeplerEphemeris,
    ionosphere: Klobuchar,
    time_s: float,
    utc_s: float,
) -> list[Words]:
    week, sow_s = week_tow((time_s - BEIDOU_OFFSET_S) // _FRAME_S * _FRAME_S)
    values = message.kepler_values(ephemeris, BEIDOU_OFFSET_S, URA_M) | message.klobuchar_values(ionosphere)
    values |= {"preamble": _PREAMBLE, "week": week - BEIDOU_FIRST_WEEK}
    words = []
    for number, layout in pages.items():
        place = {"subframe": number} if pages is _D1_PAGES else {"subframe": 1, "page": number}
        page = values | place | {"sow_s": sow_s + page_s * (number - 1)}
        words.append(_with_parity(pack(layout, page, _N_BITS)))
    return words


D1 = Message(_SIG_IDS, (1, 2, 3), partial(_read, _D1_PAGES, 6), _assemble, partial(_write, _D1_PAGES, 6))
D2 = Message(
    _SIG_IDS, (1, *range(3, 11)), partial(_read, _D2_PAGES, 3), _assemble, partial(_write, _D2_PAGES, 3)
)
