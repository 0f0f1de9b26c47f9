"""Taking signals out of an epoch of a RINEX file, and leaving every other character where it is."""

from __future__ import annotations

from collections import defaultdict

from gnss_mask.formats.rinex.alignment import COUNT_END, FIELD_WIDTH, NAME_WIDTH
from gnss_mask.formats.rinex.layout import Layout
from gnss_mask.formats.rinex.obs import sat_ids
from gnss_mask.formats.rinex.records import (
    RINEX2_LINE_WIDTH,
    RINEX2_SATS_PER_LINE,
    RINEX2_SATS_START,
    Record,
    rinex2_line_counts,
)
from gnss_mask.gnss import signals
from gnss_mask.gnss.constants import Ints

_RINEX2_CLOCK_START = RINEX2_SATS_START + NAME_WIDTH * RINEX2_SATS_PER_LINE


def without_signals(record: Record, signal_ids: Ints) -> list[bytes]:
    """The record's lines with those signals blanked. A satellite with no other pseudorange goes too."""
    if not len(signal_ids):
        return record.lines
    codes = defaultdict(set)
    for signal in signal_ids.tolist():
        codes[signal >> 16].add(signals.signal_name(signal)[1])
    blanks = [
        _fields_to_blank(record.layout, chr(sat >> 8), row, codes[sat]) if sat in codes else set()
        for sat, row in zip(sat_ids(record.rows).tolist(), record.rows, strict=True)
    ]
    return _rinex2_lines(record, blanks) if record.layout.version < 3 else _rinex3_lines(record, blanks)


def _fields_to_blank(layout: Layout, system: str, row: bytes, codes: set[str]) -> set[int] | None:
    """None if nothing would be left. In RINEX 2 codes may share a field, which stays while one does."""
    columns = layout.columns[system]
    kept = [
        fields for code, fields in columns.items() if code not in codes and _field(row, fields[0]).strip()
    ]
    return {field for code in codes for field in columns[code]}.difference([-1], *kept) if kept else None


def _field(row: bytes, index: int) -> bytes:
    return row[NAME_WIDTH + FIELD_WIDTH * index :][:FIELD_WIDTH]


def _rinex3_lines(record: Record, blanks: list[set[int] | None]) -> list[bytes]:
    lines = [_recounted(record.lines[0], COUNT_END[3], len(blanks) - blanks.count(None))]
    by_row = iter(blanks)
    for line in record.lines[1:]:
        fields = set() if line.isspace() else next(by_row)
        if fields is not None:
            lines.append(_blanked(line, [NAME_WIDTH + FIELD_WIDTH * field for field in fields]))
    return lines


def _rinex2_lines(record: Record, blanks: list[set[int] | None]) -> list[bytes]:
    n_head, n_each = rinex2_line_counts(record.layout, len(record.rows))
    names, body = [], []
    for index, fields in enumerate(blanks):
        if fields is not None:
            names.append(record.rows[index][:NAME_WIDTH])
            places = [divmod(FIELD_WIDTH * field, RINEX2_LINE_WIDTH) for field in fields]
            for number, line in enumerate(record.lines[n_head + index * n_each :][:n_each]):
                body.append(_blanked(line, [start for on_line, start in places if on_line == number]))
    head = record.lines[:n_head] if len(names) == len(blanks) else _rinex2_head(record.lines[0], names)
    return head + body


def _rinex2_head(first: bytes, names: list[bytes]) -> list[bytes]:
    text, ending = _split_ending(_recounted(first, COUNT_END[2], len(names)))
    starts = range(0, max(len(names), 1), RINEX2_SATS_PER_LINE)
    top, *rest = (b"".join(names[start : start + RINEX2_SATS_PER_LINE]) for start in starts)
    top = ((text[:RINEX2_SATS_START] + top).ljust(_RINEX2_CLOCK_START) + text[_RINEX2_CLOCK_START:]).rstrip()
    return [top + ending, *(b" " * RINEX2_SATS_START + group + ending for group in rest)]


def _recounted(line: bytes, end: int, count: int) -> bytes:
    return line[: end - 3] + b"%3d" % count + line[end:]


def _blanked(line: bytes, starts: list[int]) -> bytes:
    text, ending = _split_ending(line)
    for start in starts:
        field = text[start : start + FIELD_WIDTH]
        text = text[:start] + b" " * len(field) + text[start + FIELD_WIDTH :]
    return text + ending


def _split_ending(line: bytes) -> tuple[bytes, bytes]:
    text = line.rstrip(b"\r\n")
    return text, line[len(text) :]
