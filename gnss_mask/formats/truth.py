"""Where the antenna really was."""

from __future__ import annotations

import math
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from gnss_mask.errors import InputError
from gnss_mask.formats.track import Track
from gnss_mask.formats.track_csv import parse_csv
from gnss_mask.gnss.constants import Bools, Floats, Ints
from gnss_mask.gnss.frames import to_ecef

MATCH_S = 0.06


@dataclass(frozen=True, eq=False)
class Truth:
    """A track in order of time, or one static point whose time is NaN."""

    track: Track

    @classmethod
    def of(cls, time_s: Floats, lat_deg: Floats, lon_deg: Floats, h_ell_m: Floats) -> Truth:
        return cls(Track.from_rows(np.column_stack([time_s, lat_deg, lon_deg, h_ell_m])))

    @property
    def is_static(self) -> bool:
        return math.isnan(self.track.time_s[0])

    def at(self, times_s: Floats) -> tuple[Track, Bools]:
        """The row nearest to each time, and whether it lies within `MATCH_S`."""
        if self.is_static:
            return self.track.select(np.zeros(len(times_s), int)), np.ones(len(times_s), bool)
        rows, found = match_times(self.track.time_s, times_s)
        return self.track.select(rows), found

    def positions_m(self, times_s: Floats) -> Floats:
        """ECEF at each time, shape (n, 3); NaN where there is no truth."""
        rows, found = self.at(times_s)
        return np.where(found[:, None], to_ecef(rows.lat_deg, rows.lon_deg, rows.h_ell_m), np.nan)


def match_times(known_s: Floats, wanted_s: Floats, within_s: float = MATCH_S) -> tuple[Ints, Bools]:
    """The nearest of the sorted times `known_s` to each of `wanted_s`, and whether it is near enough."""
    if not len(known_s):
        return np.zeros(len(wanted_s), int), np.zeros(len(wanted_s), bool)
    rows = ((known_s[1:] + known_s[:-1]) / 2).searchsorted(wanted_s)
    return rows, np.abs(known_s[rows] - wanted_s) <= within_s


def read_truth(source: str | Path) -> Truth:
    track = parse_csv(Path(source).read_text(), str(source))
    if not track:
        raise InputError(f"{source} holds no positions")
    return Truth(track.select(np.argsort(track.time_s, kind="stable")))
