"""Splitting a RINEX observation file into its header, epochs and events, without losing a line."""

from __future__ import annotations

import logging
import re
from collections.abc import Iterator
from dataclasses import dataclass, field
from itertools import chain, islice

from gnss_mask.formats.files import StrPath
from gnss_mask.formats.rinex import alignment
from gnss_mask.formats.rinex.alignment import FIELD_WIDTH, NAME_WIDTH, NUMBER_WIDTH
from gnss_mask.formats.rinex.header import FILLER, FIRST_LABEL, parse_time, read_header
from gnss_mask.formats.rinex.layout import Layout

log = logging.getLogger(__name__)

RINEX2_LINE_WIDTH, RINEX2_SATS_PER_LINE, RINEX2_SATS_START = 80, 12, 32
_EPOCH_LINES = {  # the time, which an event may lack; the flag; the number of satellites or of event lines
    2: re.compile(rb"((?: [ \d]\d){5}[ \d]{3}\.[ \d]{7}| {26})  ([0-6 ])([ \d]{2}\d)"),
    3: re.compile(rb">([ \d.]{28})  ([0-6 ])([ \d]{2}\d)"),
}
_POWER_FAILURE, _CYCLE_SLIPS = 1, 6
_EVENTS = range(2, 6)
_EPOCH_MARK = ord(">")  # as a number, which `in` finds several times faster than bytes
_NEWLINES = (b"\n", b"\r")


@dataclass
class Record:
    """Consecutive lines of the file. Only an epoch of observations has a time and rows."""

    layout: Layout
    lines: list[bytes]
    time_s: float | None = None  # GPS time
    rows: list[bytes] = field(default_factory=list)  # one a satellite, laid out as in RINEX 3
    power_failed: bool = False


class RecordSplitter:
    """Iterates over the records. What makes no sense is passed on as plain lines, with one warning."""

    def __init__(self, lines: Iterator[bytes], path: StrPath, *, quiet: bool = False) -> None:
        self._lines, self._path, self._quiet = lines, path, quiet
        self._next: bytes | None = None  # a line that was read too early
        self._n_damaged = 0
        self._is_cut = False

    def __iter__(self) -> Iterator[Record]:
        yield self._header(self._lines)
        while line := self._next or next(self._lines, None):
            self._next, line = None, alignment.epoch_line(line, self._version)
            if found := self._epoch_line.match(line):
                yield self._epoch(line, found)
            elif FIRST_LABEL in line:  # files joined with cat
                yield self._header(chain([line], self._lines))
            else:
                self._n_damaged += bool(line.strip(FILLER))
                yield Record(self._layout, [line])
        if self._is_cut and not self._quiet:
            log.warning("%s is cut off within its last epoch; using the epochs before it", self._path)
        if self._n_damaged and not self._quiet:
            log.warning("%s: %d lines are damaged, missing or out of place", self._path, self._n_damaged)

    def _header(self, lines: Iterator[bytes]) -> Record:
        identity, header = read_header(lines, self._path)
        self._layout = Layout.from_header(identity, header, self._path)
        self._version = min(int(identity.version), 3)
        self._epoch_line = _EPOCH_LINES[self._version]
        return Record(self._layout, header)

    def _epoch(self, line: bytes, found: re.Match[bytes]) -> Record:
        flag, count = int(found[2].strip() or 0), int(found[3].split()[-1])
        record = Record(self._layout, [line], power_failed=flag == _POWER_FAILURE)
        if flag in _EVENTS:
            record.lines += islice(self._lines, count)
            self._layout = self._layout.updated(record.lines[1:], self._path)
            return record
        rows = self._rinex2_rows(record, count) if self._layout.version < 3 else self._rows(record, count)
        if self._next is None and (len(rows) < count or _ends_within_number(record, rows)):
            self._is_cut = True
            return record
        self._n_damaged += count - len(rows)
        if flag != _CYCLE_SLIPS and (rows or not count):
            try:
                record.time_s, record.rows = self._layout.gps_time_s(parse_time(found[1])), rows
            except ValueError:
                self._n_damaged += len(record.lines)
        return record

    def _rows(self, record: Record, count: int) -> list[bytes]:
        """Up to `count` satellites, or fewer if the next epoch comes first, as when lines were deleted."""
        rows: list[bytes] = []
        for line in self._lines if count else ():
            if _EPOCH_MARK in line[:2] or line[60:80] == FIRST_LABEL:
                self._next = line
                break
            record.lines.append(line)
            if not line.isspace():
                rows.append(line)
                if len(rows) == count:
                    break
        if rows and alignment.is_shifted(rows[0], NAME_WIDTH):
            record.lines[1:] = (alignment.observation_line(line, NAME_WIDTH) for line in record.lines[1:])
            return [line for line in record.lines[1:] if not line.isspace()]
        return rows

    def _rinex2_rows(self, record: Record, count: int) -> list[bytes]:
        """Only position tells whose a line is, so with one too few or too many an epoch has no rows."""
        n_head, n_each = rinex2_line_counts(self._layout, count)
        for line in islice(self._lines, n_head - 1 + count * n_each):
            if self._starts_record(line):
                self._next = line
                break
            record.lines.append(line)
        if len(record.lines) < n_head + count * n_each:
            return []
        self._next = after = next(self._lines, None)
        if after and after.strip(FILLER) and after.endswith(_NEWLINES) and not self._starts_record(after):
            return []
        if count and alignment.is_shifted(record.lines[n_head], 0):
            record.lines[n_head:] = (alignment.observation_line(line, 0) for line in record.lines[n_head:])
        for index, line in enumerate(record.lines[1:n_head], 1):
            if line.lstrip()[:1].isalpha():
                record.lines[index] = b" " * RINEX2_SATS_START + line.lstrip()
        names = rinex2_names(record.lines[:n_head])
        body = b"".join(_padded(line, RINEX2_LINE_WIDTH) for line in record.lines[n_head:])
        width = n_each * RINEX2_LINE_WIDTH
        return [names[3 * i : 3 * i + 3] + body[width * i : width * (i + 1)] for i in range(count)]

    def _starts_record(self, line: bytes) -> bool:
        return bool(self._epoch_line.match(alignment.epoch_line(line, 2))) or line[60:80] == FIRST_LABEL


def rinex2_line_counts(layout: Layout, n_sats: int) -> tuple[int, int]:
    """How many lines list an epoch's satellites, and how many hold the observations of each."""
    per_line = RINEX2_LINE_WIDTH // FIELD_WIDTH
    return max(-(-n_sats // RINEX2_SATS_PER_LINE), 1), -(-len(layout.types["G"]) // per_line)


def rinex2_names(head: list[bytes]) -> bytes:
    return b"".join(_padded(line[RINEX2_SATS_START:], NAME_WIDTH * RINEX2_SATS_PER_LINE) for line in head)


def _padded(line: bytes, width: int) -> bytes:
    return line.rstrip()[:width].ljust(width)


def _ends_within_number(record: Record, rows: list[bytes]) -> bool:
    """A last line without a newline is whole if it ends where a number or its flags do."""
    if not rows or record.lines[-1].endswith(_NEWLINES):
        return False
    return 0 < (len(rows[-1].rstrip()) - NAME_WIDTH) % FIELD_WIDTH < NUMBER_WIDTH
