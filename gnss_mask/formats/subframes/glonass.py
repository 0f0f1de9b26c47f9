"""The strings of GLONASS on L1OF and L2OF (GLONASS ICD 5.1, sections 4.4 and 4.7)."""

from __future__ import annotations

import math

from gnss_mask.formats.subframes.bits import (
    Layout,
    Values,
    join,
    mask,
    pack,
    parities,
    sign_magnitude,
    skip,
    split,
    unpack,
    unsigned,
)
from gnss_mask.formats.subframes.message import Message, Page, Words
from gnss_mask.formats.ubx.identifiers import GLONASS_CHANNEL_OFFSET
from gnss_mask.gnss.constants import EARTH_RATE_RADPS
from gnss_mask.gnss.ephemeris import GlonassEphemeris, Klobuchar, Subframe
from gnss_mask.gnss.orbits import earth_model
from gnss_mask.gnss.signals import GLONASS
from gnss_mask.gnss.time import DAY_S, nearest

_N_WORDS, _N_BITS, _N_CHECK_BITS = 4, 77, 8
_PADDING_BITS = 3 * 32 - _N_BITS - _N_CHECK_BITS
_MOSCOW_S = 3 * 3600
_AXIS_M, _AXIS_TOLERANCE, _MAX_CLIMB_MPS = 25_508e3, 1e-3, 40.0  # all GLONASS orbits are alike, and round
_FRAME_COUNTS = 0xFFFF00FF
_STRING_S, _FRAME_S, _SUPERFRAME_S = 2, 30, 150


def _axis(name: str) -> Layout:
    return (
        sign_magnitude(f"v{name}", 24, 2**-20 * 1e3),
        sign_magnitude(f"a{name}", 5, 2**-30 * 1e3),
        sign_magnitude(name, 27, 2**-11 * 1e3),
    )


_HEADER = (skip(1), unsigned("page", 4))
# fmt: off
_PAGES = {
    1: (*_HEADER, skip(4), unsigned("hour", 5), unsigned("half_minute", 7), *_axis("x")),
    2: (*_HEADER, unsigned("health", 1), skip(3), unsigned("tb_s", 7, 900), skip(5), *_axis("y")),
    3: (*_HEADER, skip(1), sign_magnitude("gamma", 11, 2**-40), skip(3), unsigned("alarm", 1), *_axis("z")),
    4: (*_HEADER, sign_magnitude("tau_s", 22, 2**-30), skip(43), unsigned("slot", 5)),
}
# fmt: on

# A Hamming code: the data bits, last first, take the positions that are not powers of two.
_POSITIONS = [position for position in range(3, 85) if position & position - 1]
_HAMMING_MASKS = [
    sum(1 << bit for bit, position in enumerate(_POSITIONS) if position >> check & 1)
    for check in reversed(range(7))
]


def _with_check_bits(bits: int) -> int:
    hamming = parities(bits, _HAMMING_MASKS)
    return bits << _N_CHECK_BITS | ((bits.bit_count() + hamming.bit_count()) & 1) << 7 | hamming


def _read(subframe: Subframe, utc_s: float) -> Page | None:
    string = join(subframe.words[:3], 32) >> _PADDING_BITS
    bits = string >> _N_CHECK_BITS
    if len(subframe.words) < _N_WORDS or _with_check_bits(bits) != string:
        return None
    number = bits >> _N_BITS - 5 & mask(4)
    values = unpack(_PAGES.get(number, ()), bits, _N_BITS)
    values["channel"] = subframe.freq_id - GLONASS_CHANNEL_OFFSET
    # Strings have no issue number, so only those of one frame go together. The last word counts superframes
    # and frames, once the receiver knows them; until then the time of arrival tells.
    counts = subframe.words[3] & _FRAME_COUNTS
    return Page(number, values, counts or -round((utc_s - _STRING_S * number) / _FRAME_S))


def _is_in_orbit(values: Values) -> bool:
    """Eight check bits let one burst of errors in 256 through, and city recordings have such strings."""
    x, y, z = values["x"], values["y"], values["z"]
    vx, vy, vz = values["vx"] - EARTH_RATE_RADPS * y, values["vy"] + EARTH_RATE_RADPS * x, values["vz"]
    radius_m = max(math.hypot(x, y, z), 1.0)
    inverse_axis_pm = 2 / radius_m - (vx * vx + vy * vy + vz * vz) / earth_model(GLONASS)[0]  # vis viva
    climb_mps = (x * vx + y * vy + z * vz) / radius_m
    return abs(inverse_axis_pm * _AXIS_M - 1) < _AXIS_TOLERANCE and abs(climb_mps) < _MAX_CLIMB_MPS


def _assemble(sat: int, values: Values, time_s: float, utc_s: float) -> GlonassEphemeris | None:
    if values["slot"] != sat & 0xFF or values["tb_s"] >= DAY_S or not _is_in_orbit(values):
        return None
    return GlonassEphemeris(
        sat=sat,
        toe_s=float(nearest(values["tb_s"] - _MOSCOW_S, DAY_S, utc_s) + round(time_s - utc_s)),
        health=int(values["health"] or values["alarm"]),
        channel=int(values["channel"]),
        position_m=(values["x"], values["y"], values["z"]),
        velocity_mps=(values["vx"], values["vy"], values["vz"]),
        acceleration_mps2=(values["ax"], values["ay"], values["az"]),
        clock_bias_s=-values["tau_s"],
        clock_drift=values["gamma"],
    )


def _write(ephemeris: GlonassEphemeris, ionosphere: Klobuchar, time_s: float, utc_s: float) -> list[Words]:
    state = ephemeris.position_m + ephemeris.velocity_mps + ephemeris.acceleration_mps2
    values = dict(zip(("x", "y", "z", "vx", "vy", "vz", "ax", "ay", "az"), state, strict=True))
    moscow_s = int(utc_s + _MOSCOW_S) % DAY_S
    values |= {"hour": moscow_s // 3600, "half_minute": moscow_s % 3600 // _FRAME_S}
    values |= {"tb_s": (ephemeris.toe_s - round(time_s - utc_s) + _MOSCOW_S) % DAY_S}
    values |= {"health": ephemeris.health, "alarm": ephemeris.health, "slot": ephemeris.sat & 0xFF}
    values |= {"gamma": ephemeris.clock_drift, "tau_s": -ephemeris.clock_bias_s}
    counts = moscow_s // _SUPERFRAME_S + 1 << 16 | moscow_s % _SUPERFRAME_S // _FRAME_S + 1
    strings = (_with_check_bits(pack(layout, values | {"page": n}, _N_BITS)) for n, layout in _PAGES.items())
    return [(*split(string << _PADDING_BITS, 3, 32), counts) for string in strings]


STRINGS = Message((0, 2), tuple(_PAGES), _read, _assemble, _write)
