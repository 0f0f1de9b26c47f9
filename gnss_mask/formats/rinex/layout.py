"""What the header of a RINEX observation file says about the epochs that follow it."""

from __future__ import annotations

import logging
import re
from collections.abc import Container, Iterable
from dataclasses import dataclass, field, replace
from functools import cached_property

from gnss_mask.errors import InputError
from gnss_mask.formats.files import StrPath
from gnss_mask.formats.rinex.header import Identity, split_label
from gnss_mask.gnss.signals import SYSTEMS
from gnss_mask.gnss.time import BEIDOU_OFFSET_S, from_utc

log = logging.getLogger(__name__)

MEASUREMENTS = "CLDS"  # code, carrier, Doppler and signal strength
MAX_TYPES = 999
_DEFAULT_TIME_SYSTEM = {"R": "GLO", "C": "BDT"}
_TIME_SYSTEMS = ("GPS", "GAL", "QZS", "IRN", "GLO", "UTC", "BDT", "BDS")
_TYPES_START = re.compile(r"\s*(?:([A-Z])\s+)?\d+(?!\S)")
_SCALE_START = re.compile(r"\s*([A-Z])\s*(\d+)(?:\s+\d+)?(?!\S)")
_SLOT = re.compile(r"R ?(\d\d?) *([ +-]\d\d?)(?!\d)")

# RINEX 2 names only the band, and tells civil from precise codes by C and P. 2.12 has letters for civil ones.
_RINEX2_CODES = {
    "G": {"CA": "1C", "CB": "1X", "CC": "2X", "C1": "1C", "P1": "1W", "P2": "2W", "C2": "2X", "C5": "5X"},
    "R": {"CA": "1C", "CD": "2C", "C1": "1C", "P1": "1P", "P2": "2P", "C2": "2C"},
    "E": {"C1": "1X", "C5": "5X", "C6": "6X", "C7": "7X", "C8": "8X"},
    "J": {"CA": "1C", "CB": "1X", "CC": "2X", "C1": "1C", "C2": "2X", "C5": "5X", "C6": "6X"},
    "C": {"C1": "2I", "C2": "2I", "C6": "6I", "C7": "7I"},
}


@dataclass(frozen=True)
class Layout:
    """Observation types by system, and what else is needed to make sense of the numbers."""

    version: float
    time_system: str
    types: dict[str, list[str]] = field(default_factory=dict)
    scales: dict[tuple[str, str], int] = field(default_factory=dict)  # by system and type; "" is any type
    glonass_channels: dict[int, int] = field(default_factory=dict)
    true_bands: dict[tuple[str, str], str] = field(default_factory=dict)  # by system and mislabelled code

    @classmethod
    def from_header(cls, identity: Identity, header: list[bytes], path: StrPath) -> Layout:
        if identity.file_type != "O":
            raise InputError(f"{path} is not a RINEX observation file")
        return cls(identity.version, _DEFAULT_TIME_SYSTEM.get(identity.system, "GPS")).updated(header, path)

    def updated(self, header: Iterable[bytes], path: StrPath) -> Layout:
        """The layout after these header lines, which may also come in mid-file as an event."""
        types, scales, channels = dict(self.types), dict(self.scales), dict(self.glonass_channels)
        time_system, systems, scale = self.time_system, "", 1
        for line in header:
            text, name = split_label(line)
            if name in ("SYS / # / OBS TYPES", "# / TYPES OF OBSERV"):
                if start := _TYPES_START.match(text):  # else a continuation line
                    systems, text = SYSTEMS if self.version < 3 else start[1] or "", text[start.end() :]
                    types.update({system: [] for system in systems})
                if not systems or systems[0] not in types:
                    raise InputError(f"{path} has a damaged '{name}' line")
                types.update({system: [*types[system], *text.split()] for system in systems})
            elif name == "SYS / SCALE FACTOR":
                if start := _SCALE_START.match(text):
                    systems, scale, text = start[1], max(int(start[2]), 1), text[start.end() :]
                elif text[:3].strip():
                    log.warning("%s: ignoring a damaged '%s' line", path, name)
                    continue
                scales.update({(systems, kind): scale for kind in text.split() or [""]})
            elif name == "GLONASS SLOT / FRQ #":
                channels.update({int(slot): int(channel) for slot, channel in _SLOT.findall(text)})
            elif name == "TIME OF FIRST OBS" and (word := re.search("[A-Z]{1,3}", text.upper())):
                time_system = word[0]
        if time_system not in _TIME_SYSTEMS:
            raise InputError(f"{path} is in the unknown time system {time_system!r}")
        if any(len(names) > MAX_TYPES for names in types.values()):
            raise InputError(f"{path} lists more than the limit of {MAX_TYPES} observation types")
        layout = replace(self, time_system=time_system, types=types, scales=scales, glonass_channels=channels)
        if not any(layout.columns.values()):
            raise InputError(f"{path} lists no pseudoranges of GPS, GLONASS, Galileo, BeiDou or QZSS")
        return layout

    def gps_time_s(self, time_s: float) -> float:
        if self.time_system in ("GLO", "UTC"):
            return from_utc(time_s)
        return time_s + BEIDOU_OFFSET_S if self.time_system in ("BDT", "BDS") else time_s

    def scale(self, system: str, kind: str) -> int:
        """What the numbers of an observation type were multiplied by."""
        return self.scales.get((system, kind), self.scales.get((system, ""), 1))

    @cached_property
    def columns(self) -> dict[str, dict[str, list[int]]]:
        """By system and RINEX 3.04 code, the field that holds each of `MEASUREMENTS`, or -1."""
        find = _rinex2_columns if self.version < 3 else self._rinex3_columns
        columns = {system: find(system, types) for system, types in self.types.items() if system in SYSTEMS}
        for (system, code), band in self.true_bands.items():
            if code in (codes := columns.get(system, {})):
                usual = (
                    {"I": "D", "Q": "P"}.get(code[1], code[1]) if system + band in ("C1", "C5") else code[1]
                )
                codes[_unused(band, usual, codes)] = codes.pop(code)
        return columns

    def _rinex3_columns(self, system: str, types: list[str]) -> dict[str, list[int]]:
        codes = [kind[1:] for kind in types if len(kind) == 3 and kind[0] == "C" and kind.isascii()]
        # RINEX 3.02 alone put BeiDou's B1I in band 1, where later versions have B1C. Only 1X may be either.
        old_x = self.version < 3.04 and not any(code[0] == "2" for code in codes)
        columns: dict[str, list[int]] = {}
        for code in dict.fromkeys(codes):
            is_b1i = system == "C" and (code in ("1I", "1Q") or (code == "1X" and old_x))
            name = _unused("2", code[1], [*codes, *columns]) if is_b1i else code
            columns[name] = [_index(types, m + code) for m in MEASUREMENTS]
        return columns


def _unused(band: str, attribute: str, codes: Container[str]) -> str:
    """A code on `band`, with `attribute` unless the file has a column for that already."""
    return next((band + one for one in attribute + "XQI" if band + one not in codes), band + attribute)


def _rinex2_columns(system: str, types: list[str]) -> dict[str, list[int]]:
    """A band's carrier goes with its first code only, but its strength holds for each."""
    columns: dict[str, list[int]] = {}
    taken = set()
    for kind, code in _RINEX2_CODES[system].items():
        if kind in types and code not in columns:
            carrier, doppler, strength = (_index(types, m + kind[1]) for m in MEASUREMENTS[1:])
            if kind[1] in taken:
                carrier = doppler = -1
            taken.add(kind[1])
            columns[code] = [types.index(kind), carrier, doppler, strength]
    return columns


def _index(types: list[str], kind: str) -> int:
    return types.index(kind) if kind in types else -1
