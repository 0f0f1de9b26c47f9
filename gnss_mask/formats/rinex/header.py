"""What RINEX observation and navigation files share: the first line, the header and the times."""

from __future__ import annotations

import codecs
import re
from collections.abc import Iterator
from dataclasses import dataclass

from gnss_mask.errors import InputError
from gnss_mask.formats.files import StrPath
from gnss_mask.gnss.time import from_calendar

MAX_HEADER_LINES = 20_000
FIRST_LABEL = b"RINEX VERSION / TYPE"
FILLER = b" \t\r\n\x1a"  # what a blank line may hold; the last is how DOS ends a file
_LABELS_IN_USE = re.compile(
    rb"(SYS / # / OBS TYPES|# / TYPES OF OBSERV|SYS / SCALE FACTOR|GLONASS SLOT / FRQ #|TIME OF FIRST OBS"
    rb"|END OF HEADER|ION ALPHA|ION BETA|IONOSPHERIC CORR)\s*$"
)
_FIRST_LINE = re.compile(rb"\s*(\d(?:\.\d*)?)\s+([A-Z])", re.IGNORECASE)


@dataclass(frozen=True)
class Identity:
    """What the first line says."""

    version: float
    file_type: str  # O for observations; N, or in RINEX 2 another letter, for navigation
    system: str  # blank or M for mixed


def identify(line: bytes) -> Identity | None:
    """None unless this is the first line of a RINEX file."""
    line = line.removeprefix(codecs.BOM_UTF8)
    found = _FIRST_LINE.match(line)
    if not found or FIRST_LABEL not in line.upper():
        return None
    return Identity(float(found[1]), found[2].decode().upper(), line[40:41].decode("latin-1").upper().strip())


def read_header(lines: Iterator[bytes], path: StrPath) -> tuple[Identity, list[bytes]]:
    """Consume the lines up to END OF HEADER."""
    header, identity = [], None
    for line in lines:
        header.append(line)
        if identity is None and line.strip():
            identity = identify(line)
            if identity is None:
                raise InputError(f"{path} is not a RINEX file")
            if not 2 <= identity.version < 5:
                raise InputError(
                    f"{path} is RINEX {identity.version:g}; only versions 2, 3 and 4 can be read"
                )
        if identity and label(line) == "END OF HEADER":
            return identity, header
        if len(header) > MAX_HEADER_LINES:
            raise InputError(f"{path} has no END OF HEADER within the limit of {MAX_HEADER_LINES} lines")
    raise InputError(f"{path} ends before its END OF HEADER line")


def label(line: bytes) -> str:
    """The name of a header line."""
    return split_label(line)[1]


def split_label(line: bytes) -> tuple[str, str]:
    """A header line's content and name. The names that matter are found in any column."""
    found = _LABELS_IN_USE.search(line.upper())
    start = found.start() if found else 60
    return line[:start].decode("latin-1"), line[start:].decode("latin-1").strip().upper()


def parse_time(text: bytes) -> float:
    """Seconds since the GPS epoch, on the text's own time scale. An impossible date is a `ValueError`."""
    *whole, second = text.split()
    year, month, day, hour, minute = map(int, whole)
    if not (
        0 <= hour <= 24 and 0 <= minute <= 60 and 0 <= float(second) < 61 and max(year, month, day) < 2200
    ):
        raise ValueError(f"impossible time {text!r}")
    if 0 <= year < 100:
        year += 1900 if year >= 80 else 2000
    return from_calendar(year, month, day, hour, minute, float(second))
