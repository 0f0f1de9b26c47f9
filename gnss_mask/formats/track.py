"""Positions over time, in columns: what every track and truth format is read into."""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from dataclasses import dataclass

import numpy as np

from gnss_mask.gnss.constants import Bools, Floats, Ints
from gnss_mask.gnss.fix import Fix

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
