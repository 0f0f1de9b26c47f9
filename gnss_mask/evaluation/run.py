"""What a report keeps of a run: a few bytes a signal, rather than every epoch."""

from __future__ import annotations

from collections.abc import Iterable
from dataclasses import dataclass, field
from functools import cached_property

import numpy as np

from gnss_mask.formats.tracks.track import Track, track_row
from gnss_mask.gnss.constants import Floats, Ints
from gnss_mask.gnss.signals import sat_of
from gnss_mask.offline.aid_use import AidUse
from gnss_mask.pipeline import Result
from gnss_mask.records.aiding import SPEED

SIGNAL_DTYPE = np.dtype(
    [("sat", "u2"), ("masked", "?"), ("p_fault", "f2"), ("elevation_rad", "f2"), ("azimuth_rad", "f2")]
)


@dataclass(frozen=True, eq=False)
class Run:
    """The first four arrays have one element an epoch, in order of time."""

    time_s: Floats
    n_signals: Ints
    n_masked: Ints
    n_used: Ints  # 0 without a fix, and while coasting
    signals: Floats  # SIGNAL_DTYPE, epoch after epoch
    track: Track
    leap_s: int
    aid_use: AidUse = field(default_factory=AidUse)
    rejected_s: dict[str, list[float]] = field(default_factory=dict)  # when each aid was set aside
    by_odometry_s: list[float] = field(default_factory=list)  # when the speed carried a fix that had no code

    @classmethod
    def of(cls, results: Iterable[Result]) -> Run:
        """Of a log that loops, only the first pass is kept."""
        epochs, rows, leap_s = {}, {}, 0
        aid_use, by_odometry_s = AidUse(), []
        rejected_s: dict[str, list[float]] = {}
        for result in results:
            epoch, mask, fix = result.epoch, result.mask, result.fix
            if epoch.time_s in epochs:
                continue
            signals = np.empty(len(epoch), SIGNAL_DTYPE)
            signals["sat"], signals["masked"] = sat_of(epoch.signal_id), mask.masked
            signals["p_fault"] = mask.p_fault
            signals["elevation_rad"], signals["azimuth_rad"] = epoch.elevation_rad, epoch.azimuth_rad
            epochs[epoch.time_s] = signals.tobytes(), len(epoch), mask.masked.sum(), fix.n_used if fix else 0
            leap_s = epoch.leap_s
            if fix is not None:
                rows[epoch.time_s] = track_row(fix)
                aid_use.count(fix)
                for aid in fix.rejected_aids:
                    rejected_s.setdefault(aid, []).append(epoch.time_s)
                if fix.dead_reckoning and SPEED in fix.aids:
                    by_odometry_s.append(epoch.time_s)
        times_s = sorted(epochs)
        n_signals, n_masked, n_used = np.array([epochs[t][1:] for t in times_s], int).reshape(-1, 3).T
        signals = np.frombuffer(b"".join(epochs[t][0] for t in times_s), SIGNAL_DTYPE)
        track = Track.from_rows([rows[t] for t in sorted(rows)])
        counts = n_signals, n_masked, n_used
        return cls(np.array(times_s), *counts, signals, track, leap_s, aid_use, rejected_s, by_odometry_s)

    @cached_property
    def step_s(self) -> float:
        """The usual interval between epochs."""
        return float(np.median(np.diff(self.time_s))) if len(self.time_s) > 1 else 1.0

    @cached_property
    def epoch_of_signal(self) -> Ints:
        return np.repeat(np.arange(len(self.time_s), dtype=np.int32), self.n_signals)

    @cached_property
    def sats(self) -> Ints:
        """The satellites seen, sorted."""
        return np.flatnonzero(np.bincount(self.signals["sat"]))

    @cached_property
    def sat_of_signal(self) -> Ints:
        """Indices into `sats`."""
        return self.sats.searchsorted(self.signals["sat"]).astype(np.int32)
