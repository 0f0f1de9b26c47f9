"""RINEX 2, 3 and 4 observation files, streamed. Numbers are parsed for many epochs at once."""

from __future__ import annotations

import math
from collections.abc import Iterable, Iterator

import numpy as np
from numpy.typing import NDArray

from gnss_mask.errors import InputError
from gnss_mask.formats.files import StrPath
from gnss_mask.formats.rinex.alignment import FIELD_WIDTH, NAME_WIDTH, NUMBER_WIDTH
from gnss_mask.formats.rinex.band_labels import BandLabels
from gnss_mask.formats.rinex.layout import Layout
from gnss_mask.formats.rinex.records import Record
from gnss_mask.gnss import signals
from gnss_mask.gnss.constants import MAX_SIGNALS, Floats, Ints
from gnss_mask.records.epoch import HALF_CYCLE_UNRESOLVED, LOST_LOCK, RawEpoch

_BLOCK_LINES = 4096
_BLANK, _ZERO, _MINUS, _POINT = b" 0-."
_POINT_COLUMN = 10
_THOUSANDTHS = np.insert(10.0 ** np.arange(12, -1, -1), _POINT_COLUMN, 0)  # by column
_DIGITS = np.full(256, np.nan)  # by character
_DIGITS[[_BLANK, _MINUS, _POINT]] = 0
_DIGITS[_ZERO : _ZERO + 10] = range(10)

Characters = NDArray[np.uint8]


def parse_epochs(
    records: Iterable[Record], path: StrPath, *, quiet: bool = False
) -> Iterator[tuple[Record, RawEpoch | None]]:
    """Each record, with its measurements if it is an epoch of observations."""
    block: list[Record] = []
    n_lines, labels = 0, BandLabels(path, quiet)
    for record in records:
        if block and (n_lines >= _BLOCK_LINES or record.layout is not block[0].layout):
            yield from _parse_block(block, path, labels)
            block, n_lines = [], 0
        block.append(record)
        n_lines += len(record.lines)
    if block:
        yield from _parse_block(block, path, labels)


def sat_ids(rows: list[bytes]) -> Ints:
    """The satellite of each row, or 0 where its name is damaged. RINEX 2 may leave out GPS's letter."""
    letter, tens, ones = _characters(rows, NAME_WIDTH).astype(np.int64).T
    tens, ones = np.where(tens == _BLANK, 0, tens - _ZERO), ones - _ZERO
    valid = (tens >= 0) & (tens <= 9) & (ones >= 0) & (ones <= 9) & (tens + ones > 0)
    return np.where(valid, np.where(letter == _BLANK, signals.GPS, letter) << 8 | 10 * tens + ones, 0)


def _parse_block(
    block: list[Record], path: StrPath, labels: BandLabels
) -> Iterator[tuple[Record, RawEpoch | None]]:
    layout = labels.applied_to(block[0].layout)
    rows = [row for record in block for row in record.rows]
    row_ends = np.cumsum([len(record.rows) for record in block])
    row, signal_id, values, flags = _parse_rows(layout, rows)
    if labels.check(row_ends.searchsorted(row, "right"), row, signal_id, values):
        layout = labels.applied_to(layout)
        row, signal_id, values, flags = _parse_rows(layout, rows)
    channel = np.full(len(row), np.nan)
    for slot, number in layout.glonass_channels.items():
        channel[signals.sat_of(signal_id) == signals.GLONASS << 8 | slot] = number
    unknown = np.full(len(row), np.nan)
    code, carrier, doppler, strength = values

    ends = row.searchsorted(row_ends).tolist()
    for record, start, end in zip(block, [0, *ends], ends, strict=False):
        record.layout = layout
        if end - start > MAX_SIGNALS:
            raise InputError(f"{path} has an epoch of {end - start} signals; the limit is {MAX_SIGNALS}")
        if record.time_s is None:
            yield record, None
            continue
        part = slice(start, end)
        yield (
            record,
            RawEpoch(
                time_s=record.time_s,
                signal_id=signal_id[part],
                pseudorange_m=code[part],
                carrier_cycles=carrier[part],
                doppler_hz=doppler[part],
                cn0_dbhz=strength[part],
                carrier_flags=flags[part] | LOST_LOCK if record.power_failed else flags[part],
                lock_time_s=unknown[part],
                pseudorange_std_m=unknown[part],
                glonass_channel=channel[part],
            ),
        )


def _parse_rows(layout: Layout, rows: list[bytes]) -> tuple[Ints, Ints, Floats, Ints]:
    """For each signal with a pseudorange, in the file's order: row, id, four measurements, carrier flags."""
    text = _characters(rows, NAME_WIDTH + FIELD_WIDTH * max(map(len, layout.types.values())))
    fields = text[:, NAME_WIDTH:].reshape(len(rows), (text.shape[1] - NAME_WIDTH) // FIELD_WIDTH, FIELD_WIDTH)
    sat, filled = sat_ids(rows), _filled(fields)
    parts = []
    for system, codes in layout.columns.items():
        of_system = np.flatnonzero(sat >> 8 == ord(system))
        for code, columns in codes.items():
            row = of_system[filled[of_system, columns[0]]]
            values = np.full((len(columns), len(row)), np.nan)
            for index, column in enumerate(columns):
                if column >= 0:
                    scale = layout.scale(system, layout.types[system][column])
                    values[index] = _numbers(fields[row, column]) / scale
            flags = _loss_of_lock(fields[row, columns[1]]) * (columns[1] >= 0)
            parts.append((row, sat[row] << 16 | ord(code[0]) << 8 | ord(code[1]), values, flags))
    row, signal_id, values, flags = (np.concatenate(arrays, axis=-1) for arrays in zip(*parts, strict=True))
    order = np.argsort(row, kind="stable")
    return row[order], signal_id[order], values[:, order], flags[order]


def _characters(rows: list[bytes], width: int) -> Characters:
    """Rows cut or padded to one width. Line endings and padding all become blanks."""
    return np.maximum(np.array(rows, f"S{width}").view(np.uint8).reshape(len(rows), width), _BLANK)


def _filled(fields: Characters) -> NDArray[np.bool_]:
    """A number is right-aligned, so one that stops short of its last column has lost digits."""
    return fields[..., NUMBER_WIDTH - 1] != _BLANK


def _numbers(fields: Characters) -> Floats:
    """NaN for a field that is blank or not a number. All but the odd one are written as F14.3."""
    text = fields[:, :NUMBER_WIDTH]
    values = _DIGITS.take(text) @ _THOUSANDTHS / 1000  # exact up to the division, so just what float() gives
    values[np.flatnonzero(text == _MINUS) // NUMBER_WIDTH] *= -1
    values[text[:, _POINT_COLUMN] != _POINT] = np.nan
    filled = _filled(fields)
    for row in np.flatnonzero(np.isnan(values) & filled).tolist():
        values[row] = _number_or_nan(text[row].tobytes())
    return np.where(filled, values, np.nan)


def _number_or_nan(text: bytes) -> float:
    try:
        return float(text.upper().replace(b"D", b"E"))
    except ValueError:
        return math.nan


def _loss_of_lock(fields: Characters) -> Ints:
    """The low bits of an ASCII digit are those of its value, and a blank has none."""
    return (fields[:, NUMBER_WIDTH] & (LOST_LOCK | HALF_CYCLE_UNRESOLVED)).astype(np.int64)
