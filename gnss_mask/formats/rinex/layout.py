"""What the header of a RINEX observation file says about the epochs that follow it."""

from __future__ import annotations

from collections.abc import Iterable
from dataclasses import dataclass, field
from functools import cached_property

from gnss_mask.errors import InputError
from gnss_mask.formats.files import StrPath
from gnss_mask.formats.rinex.header import Identity, label
from gnss_mask.gnss.signals import SYSTEMS
from gnss_mask.gnss.time import BEIDOU_OFFSET_S, from_utc

MEASUREMENTS = "CLDS"  # code, carrier, Doppler and signal strength
MAX_TYPES = 999
_DEFAULT_TIME_SYSTEM = {"R": "GLO", "C": "BDT"}
_TIME_SYSTEMS = ("GPS", "GAL", "QZS", "IRN", "GLO", "UTC", "BDT", "BDS")

# RINEX 2 names only the band, and tells civil from precise codes by C and P.
_RINEX2_CODES = {
    "G": {"C1": "1C", "P1": "1W", "P2": "2W", "C2": "2X", "C5": "5X"},
    "R": {"C1": "1C", "P1": "1P", "P2": "2P", "C2": "2C"},
    "E": {"C1": "1X", "C5": "5X", "C6": "6X", "C7": "7X", "C8": "8X"},
    "J": {"C1": "1C", "C2": "2X", "C5": "5X", "C6": "6X"},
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
            name, text = label(line), line[:60].decode("latin-1")
            try:
                if name in ("SYS / # / OBS TYPES", "# / TYPES OF OBSERV"):
                    if text[:6].strip():  # else a continuation line
                        systems = SYSTEMS if self.version < 3 else text[0]
                        types.update({system: [] for system in systems})
                    types.update({system: [*types[system], *text[6:].split()] for system in systems})
                elif name == "SYS / SCALE FACTOR":
                    if text[0] != " ":
                        systems, scale = text[0], max(int(text[1:6]), 1)
                    scales.update({(systems, kind): scale for kind in text[10:].split() or [""]})
                elif name == "GLONASS SLOT / FRQ #":
                    channels.update(_glonass_channels(text))
                elif name == "TIME OF FIRST OBS":
                    time_system = text[48:51].strip().upper() or time_system
            except (KeyError, ValueError) as error:
                raise InputError(f"{path} has a damaged '{name}' line") from error
        if time_system not in _TIME_SYSTEMS:
            raise InputError(f"{path} is in the unknown time system {time_system!r}")
        if any(len(names) > MAX_TYPES for names in types.values()):
            raise InputError(f"{path} lists more than the limit of {MAX_TYPES} observation types")
        layout = Layout(self.version, time_system, types, scales, channels)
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
        return {system: find(system, types) for system, types in self.types.items() if system in SYSTEMS}

    def _rinex3_columns(self, system: str, types: list[str]) -> dict[str, list[int]]:
        columns = {}
        for code in (kind[1:] for kind in types if len(kind) == 3 and kind[0] == "C" and kind.isascii()):
            # RINEX 3.02 alone put BeiDou's B1I in band 1, where later versions have B1C with other letters.
            is_b1i = system == "C" and (code in ("1I", "1Q") or (code == "1X" and self.version < 3.04))
            columns["2" + code[1] if is_b1i else code] = [_index(types, m + code) for m in MEASUREMENTS]
        return columns


def _rinex2_columns(system: str, types: list[str]) -> dict[str, list[int]]:
    """A band's carrier goes with its first code only, but its strength holds for each."""
    columns: dict[str, list[int]] = {}
    for kind, code in _RINEX2_CODES[system].items():
        if kind in types and code not in columns:
            carrier, doppler, strength = (_index(types, m + kind[1]) for m in MEASUREMENTS[1:])
            if any(other[0] == code[0] for other in columns):
                carrier = doppler = -1
            columns[code] = [types.index(kind), carrier, doppler, strength]
    return columns


def _index(types: list[str], kind: str) -> int:
    return types.index(kind) if kind in types else -1


def _glonass_channels(text: str) -> dict[int, int]:
    entries = (text[start : start + 7] for start in range(4, 60, 7))
    return {int(entry[1:3]): int(entry[3:]) for entry in entries if entry[3:].strip()}
