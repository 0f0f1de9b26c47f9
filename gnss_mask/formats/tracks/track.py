"""Positions over time, in columns: what every track and truth format is read into."""

from __future__ import annotations

import logging
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass

import numpy as np

from gnss_mask.errors import InputError
from gnss_mask.gnss.constants import Bools, Floats, Ints
from gnss_mask.gnss.time import to_calendar
from gnss_mask.records.fix import Fix

log = logging.getLogger(__name__)

_WIDTH = 8


@dataclass(frozen=True, eq=False)
class Track:
    """One element a position. Height, covariance and bound are NaN where the source does not say."""

    time_s: Floats  # seconds since the GPS epoch
    lat_deg: Floats
    lon_deg: Floats
    h_ell_m: Floats
    var_e_m2: Floats
    var_n_m2: Floats
    cov_en_m2: Floats
    hpl_m: Floats

    @classmethod
    def from_rows(cls, rows: Sequence[Sequence[float]] | Floats) -> Track:
        """From rows of equal length that hold the first few fields."""
        table = np.full((len(rows), _WIDTH), np.nan)
        if len(rows):
            table[:, : len(rows[0])] = rows
        return cls(*table.T)

    @classmethod
    def of(cls, fixes: Iterable[Fix | None]) -> Track:
        return cls.from_rows([track_row(fix) for fix in fixes if fix is not None])

    def __len__(self) -> int:
        return len(self.time_s)

    def select(self, which: Bools | Ints) -> Track:
        return Track(*(column[which] for column in vars(self).values()))


def track_row(fix: Fix) -> tuple[float, ...]:
    """A fix as a row for `Track.from_rows`."""
    (var_e, cov_en, _), (_, var_n, _), _ = fix.position_cov_enu_m2.tolist()
    return (fix.time_s, *fix.geodetic, var_e, var_n, cov_en, fix.hpl_m)


def time_span(times_s: Sequence[float] | Floats) -> str:
    """From the earliest to the latest, in GPS time."""
    first, last = (f"{to_calendar(time_s):%Y-%m-%d %H:%M}" for time_s in (min(times_s), max(times_s)))
    same_day = first.split()[0] + " "
    return first if first == last else f"{first} to {last.removeprefix(same_day)}"


def from_dms(degrees: str, minutes: str, seconds: str) -> float:
    """From text, because the sign of `-0 07 39` would not survive as an integer."""
    size_deg = abs(float(degrees)) + float(minutes) / 60 + float(seconds) / 3600
    return -size_deg if degrees.startswith("-") else size_deg


def parse_rows(text: str, source: str, kind: str, parse: Callable[[str], Sequence[float]]) -> Track:
    """A track from every line that is not blank or a comment. A broken last line was cut off."""
    rows, lines = [], text.split("\n")
    for number, line in enumerate(map(str.strip, lines), 1):
        if not line or line[0] in "%#":
            continue
        try:
            rows.append(parse(line))
        except (ValueError, IndexError, TypeError, OverflowError):
            if number < len(lines):
                raise InputError(f"{source}, line {number} is not {kind}: {line[:60]!r}") from None
            log.warning("%s is cut off in line %d, which is left out", source, number)
    return Track.from_rows(rows)
