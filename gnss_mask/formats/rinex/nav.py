"""RINEX 2, 3 and 4 navigation files."""

from __future__ import annotations

import logging
import math
import re
from collections.abc import Iterator
from contextlib import suppress
from itertools import chain

from gnss_mask.errors import InputError
from gnss_mask.formats.files import StrPath, open_input
from gnss_mask.formats.rinex.alignment import NAV_FIELD_WIDTH as _FIELD
from gnss_mask.formats.rinex.alignment import navigation_shift
from gnss_mask.formats.rinex.header import FILLER, FIRST_LABEL, Identity, label, parse_time, read_header
from gnss_mask.formats.text import read_lines
from gnss_mask.gnss import group_delays, signals
from gnss_mask.gnss.ephemeris import (
    Ephemeris,
    GlonassEphemeris,
    GroupDelay,
    KeplerEphemeris,
    Klobuchar,
    NavRecord,
)
from gnss_mask.gnss.time import BEIDOU_OFFSET_S, WEEK_S, from_utc, nearest

log = logging.getLogger(__name__)

_KEPLER_LINES, _GLONASS_LINES = (8,), (4, 5)  # GLONASS gained one in RINEX 3.05
_MAX_RECORD_LINES = 16
_EXPONENTS = bytes.maketrans(b"Dd", b"EE")
_COEFFICIENT = re.compile(rb"[+-]?\d*\.\d+(?:[DdEe][+-]?\d+)?")
_RINEX2_SYSTEMS = {"N": "G", "G": "R", "L": "E", "E": "E", "J": "J", "C": "C", "H": "S"}  # by file type
FILE_TYPES = tuple(_RINEX2_SYSTEMS)
_IONOSPHERE_SYSTEMS = {b"GPS": "G", b"QZS": "J", b"BDS": "C"}
_RINEX4_MESSAGES = (b"LNAV", b"FDMA", b"INAV", b"FNAV", b"D1", b"D2", b"D1D2")
_DELAY_MESSAGES = (b"CNAV", b"CNV1", b"CNV2", b"CNV3")
_UNKNOWN_DELAY_S = 1.19e-7  # from here on: the bit pattern for "not available", or RINEX's own mark
_GALILEO_FNAV, _GALILEO_E5A_CLOCK = 1 << 1, 1 << 8


def read_rinex_nav(path: StrPath) -> list[NavRecord]:
    """Ephemerides, group delays and Klobuchar coefficients of GPS, GLONASS, Galileo, BeiDou and QZSS."""
    records: list[NavRecord] = []
    n_damaged = 0
    with open_input(path) as stream:
        for identity, kind, lines in _split(read_lines(stream, path), path):
            try:
                records += _parse(identity, kind, lines)
            except (ValueError, IndexError, OverflowError):
                n_damaged += 1
    if n_damaged:
        log.warning("%s: skipped %d navigation records that are damaged or cut off", path, n_damaged)
    return records


def _split(lines: Iterator[bytes], path: StrPath) -> Iterator[tuple[Identity, bytes, list[bytes]]]:
    """Each header and record, with its kind: HEADER, or as RINEX 4 announces it, such as `EPH G01 LNAV`."""
    identity, header = read_header(lines, path)
    if identity.file_type not in FILE_TYPES:
        raise InputError(f"{path} is not a RINEX navigation file")
    kind, record = b"HEADER", header
    for line in lines:
        if line.rstrip().endswith(FIRST_LABEL):  # files joined with cat
            yield identity, kind, record
            identity, record = read_header(chain([line], lines), path)
            kind = b"HEADER"
        elif line.startswith(b">") and identity.version >= 4:
            yield identity, kind, record
            kind, record = line[1:], []
        elif line[:2].strip(FILLER) and identity.version < 4:
            yield identity, kind, record
            kind, record = b"EPH", [line]
        elif kind != b"HEADER" and line.strip(FILLER) and len(record) < _MAX_RECORD_LINES:
            record.append(line)
    yield identity, kind, record


def _parse(identity: Identity, kind: bytes, lines: list[bytes]) -> list[NavRecord]:
    if kind == b"HEADER":
        return _header_ionosphere(lines)
    what, *details = kind.split()
    if what == b"EPH" and details and details[1] in _DELAY_MESSAGES:
        return [*_group_delays(details[1], lines)]
    if details and details[1] not in _RINEX4_MESSAGES:
        return []
    if what == b"ION" and (system := chr(details[0][0])) in "GJC":
        a0, a1, a2, a3, b0, b1, b2, b3 = _numbers(lines, indent=4)[:8]
        return [Klobuchar(system, (a0, a1, a2, a3), (b0, b1, b2, b3))]
    ephemeris = _ephemeris(identity, lines) if what == b"EPH" else None
    return [ephemeris] if ephemeris else []


def _group_delays(message: bytes, lines: list[bytes]) -> list[GroupDelay]:
    """All that is used of RINEX 4's records of the modern messages."""
    sat = lines[0][0] << 8 | int(lines[0][1:3])
    time_s, numbers = parse_time(lines[0][3 : 4 + _FIELD]), _numbers(lines, indent=4)
    if len(lines) < 9:
        raise ValueError("a line is missing")
    if sat >> 8 in (signals.GPS, signals.QZSS):
        tgd_s, *isc_s = (s if abs(s) < _UNKNOWN_DELAY_S else math.nan for s in [numbers[25], *numbers[27:31]])
        return group_delays.from_cnav(sat, time_s, tgd_s, isc_s)
    if message == b"CNV3":
        return [GroupDelay(sat, "7D", time_s, numbers[30])]
    band, isc_s_at = ("1", 27) if message == b"CNV1" else ("5", 28)
    return group_delays.from_b_cnav(sat, time_s, band, numbers[29], numbers[30], numbers[isc_s_at])


def _header_ionosphere(header: list[bytes]) -> list[NavRecord]:
    halves = {}
    for line in header:
        name = label(line)
        if name in ("ION ALPHA", "ION BETA"):
            line = b"GPS" + name[4].encode() + b" " + line.lstrip()  # as RINEX 3 has it
        elif name != "IONOSPHERIC CORR":
            continue
        with suppress(ValueError):
            a, b, c, d = (float(one.translate(_EXPONENTS)) for one in _COEFFICIENT.findall(line[4:59]))
            halves[line.lstrip()[:4]] = (a, b, c, d)
    return [
        Klobuchar(system, halves[name + b"A"], halves[name + b"B"])
        for name, system in _IONOSPHERE_SYSTEMS.items()
        if name + b"A" in halves and name + b"B" in halves
    ]


def _numbers(lines: list[bytes], indent: int) -> list[float]:
    """The fields after the time, four to a line. A blank one is zero; the list ends where the text does."""
    width = 4 * _FIELD
    shifted = (line.rstrip(FILLER)[indent + navigation_shift(line, indent) :] for line in lines)
    text = b"".join(line[:width].ljust(width) for line in shifted)
    text = text.translate(_EXPONENTS).rstrip()
    fields = (text[start : start + _FIELD] for start in range(_FIELD, len(text) - _FIELD + 2, _FIELD))
    numbers = [0.0 if field.isspace() else float(field) for field in fields]
    if not math.isfinite(sum(numbers)):
        raise ValueError("not a number")
    return numbers


def _ephemeris(identity: Identity, lines: list[bytes]) -> Ephemeris | None:
    first = lines[0]
    if first[:1].isalpha():  # also QZSS and BeiDou in extended RINEX 2
        system, number, indent = chr(first[0]), int(first[1:3]), 4
    else:
        system, number, indent = _RINEX2_SYSTEMS[identity.file_type], int(first[:2]), 3
    if system not in signals.SYSTEMS or not 0 < number < 64:
        return None
    if len(lines) not in (_GLONASS_LINES if system == "R" else _KEPLER_LINES):
        raise ValueError("a line is missing or repeated")
    sat = ord(system) << 8 | number
    time_s = parse_time(first[indent - 1 : indent + _FIELD + navigation_shift(first, indent)])
    numbers = _numbers(lines, indent)
    return _glonass(sat, time_s, numbers) if system == "R" else _kepler(sat, time_s, numbers)


def _glonass(sat: int, utc_s: float, numbers: list[float]) -> GlonassEphemeris:
    x, y, z = ([1e3 * km for km in numbers[start : start + 3]] for start in (3, 7, 11))
    channel = round(numbers[10])
    return GlonassEphemeris(
        sat=sat,
        toe_s=from_utc(
            900.0 * round(utc_s / 900)
        ),  # always a quarter of an hour; some writers add leap seconds
        health=int(numbers[6]),
        channel=channel - 256 if channel > 128 else channel,
        position_m=(x[0], y[0], z[0]),
        velocity_mps=(x[1], y[1], z[1]),
        acceleration_mps2=(x[2], y[2], z[2]),
        clock_bias_s=numbers[0],
        clock_drift=numbers[1],
    )


def _kepler(sat: int, toc_s: float, numbers: list[float]) -> KeplerEphemeris:
    system = sat >> 8
    offset_s = BEIDOU_OFFSET_S if system == signals.BEIDOU else 0
    has_second_delay = system in (signals.GALILEO, signals.BEIDOU)
    return KeplerEphemeris(
        sat=sat,
        # Writers disagree on the week field at a week's end and across rollovers, so the date decides.
        toe_s=nearest(numbers[11], WEEK_S, toc_s) + offset_s,
        toc_s=toc_s + offset_s,
        af0_s=numbers[0],
        af1=numbers[1],
        af2_ps=numbers[2],
        issue=int(numbers[3]),
        crs_m=numbers[4],
        delta_n_radps=numbers[5],
        m0_rad=numbers[6],
        cuc_rad=numbers[7],
        eccentricity=numbers[8],
        cus_rad=numbers[9],
        sqrt_a=numbers[10],
        cic_rad=numbers[12],
        omega0_rad=numbers[13],
        cis_rad=numbers[14],
        i0_rad=numbers[15],
        crc_m=numbers[16],
        omega_rad=numbers[17],
        omega_dot_radps=numbers[18],
        i_dot_radps=numbers[19],
        accuracy_m=numbers[23],
        health=int(numbers[24]),
        tgd1_s=numbers[25],
        tgd2_s=numbers[26] if has_second_delay else 0.0,
        fnav=system == signals.GALILEO and bool(int(numbers[20]) & (_GALILEO_FNAV | _GALILEO_E5A_CLOCK)),
        sent_s=nearest(numbers[27], WEEK_S, toc_s) + offset_s if len(numbers) > 27 and numbers[27] else 0.0,
    )
