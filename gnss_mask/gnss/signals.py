"""Identifiers of satellites and signals.

A signal id packs the four parts of its RINEX name, such as G, 12, 1 and C, into the bytes of one integer.
A satellite id is its upper half. Sorting ids therefore groups signals by system, then satellite.
"""

from __future__ import annotations

import math
from functools import lru_cache

import numpy as np

from gnss_mask.gnss.constants import L1_HZ, Bools, Ints
from gnss_mask.gnss.operands import operand

GPS, GLONASS, GALILEO, BEIDOU, QZSS = map(ord, "GRECJ")
SYSTEMS = "GRECJ"
SYSTEM_NAMES = {GPS: "GPS", GLONASS: "GLONASS", GALILEO: "Galileo", BEIDOU: "BeiDou", QZSS: "QZSS"}
KIND_BITS = 0x7F00FFFF  # of a signal id: its system and code, without the satellite
_SAT_SHIFT, _SYSTEM_SHIFT, _BAND_BITS = map(operand, (16, 24, 0x7F00FF00))

_L2_HZ, _L5_HZ, _E5B_HZ, _E5_HZ, _E6_HZ = 1227.60e6, 1176.45e6, 1207.14e6, 1191.795e6, 1278.75e6
_BAND_HZ = {
    GPS: {"1": L1_HZ, "2": _L2_HZ, "5": _L5_HZ},
    QZSS: {"1": L1_HZ, "2": _L2_HZ, "5": _L5_HZ, "6": _E6_HZ},
    GALILEO: {"1": L1_HZ, "5": _L5_HZ, "7": _E5B_HZ, "8": _E5_HZ, "6": _E6_HZ},
    BEIDOU: {"2": 1561.098e6, "1": L1_HZ, "5": _L5_HZ, "7": _E5B_HZ, "8": _E5_HZ, "6": 1268.52e6},
    GLONASS: {"1": 1602e6, "2": 1246e6, "3": 1202.025e6},
}
_GLONASS_STEP_HZ = {"1": 562_500.0, "2": 437_500.0}


def sat_id(sat: str) -> int:
    """The id of a name such as `G12`. QZSS counts from J01, as in RINEX."""
    return ord(sat[0]) << 8 | int(sat[1:])


@lru_cache(maxsize=4096)
def signal_id(sat: str, code: str) -> int:
    """The id of a satellite and a RINEX 3.04 code, such as `G12` and `1C`."""
    return sat_id(sat) << 16 | ord(code[0]) << 8 | ord(code[1])


@lru_cache(maxsize=4096)
def sat_name(sat: int) -> str:
    return f"{chr(sat >> 8)}{sat & 0xFF:02d}"


@lru_cache(maxsize=4096)
def signal_name(signal: int) -> tuple[str, str]:
    """The inverse of `signal_id`."""
    return sat_name(signal >> 16), chr(signal >> 8 & 0xFF) + chr(signal & 0xFF)


def sat_of(signal: Ints) -> Ints:
    return signal >> _SAT_SHIFT


def system_of(signal: Ints) -> Ints:
    return signal >> _SYSTEM_SHIFT


def band_of(signal: Ints) -> Ints:
    """System and band in one number. Signals that share it share a delay inside the receiver."""
    return signal & _BAND_BITS


def frequency_hz(signal: int, glonass_channel: float = math.nan) -> float:
    """The carrier frequency; NaN for an unknown band, or a GLONASS signal of unknown channel."""
    system, band = signal >> 24, chr(signal >> 8 & 0xFF)
    base_hz = _BAND_HZ.get(system, {}).get(band, math.nan)
    if system == GLONASS and band in _GLONASS_STEP_HZ:
        return base_hz + glonass_channel * _GLONASS_STEP_HZ[band]
    return base_hz


def is_beidou_geo(sat: int) -> bool:
    """By the PRNs that the interface documents reserve, which the reassignments of 2026 kept to."""
    return sat >> 8 == BEIDOU and not 5 < sat & 0xFF < 59


def match(known: Ints, wanted: Ints) -> tuple[Ints, Bools]:
    """Where each of `wanted` stands in the sorted ids `known`, and whether it is there at all."""
    if not len(known):
        return np.zeros(len(wanted), int), np.zeros(len(wanted), bool)
    index = known[:-1].searchsorted(wanted)
    return index, known[index] == wanted


def first_of_each(ids: Ints) -> Ints:
    """Where each distinct id first stands, in the order of the ids: `np.unique` without its overhead."""
    order = ids.argsort(kind="stable")
    ordered = ids[order]
    return order[ordered.searchsorted(ordered) == np.arange(len(ids))]
