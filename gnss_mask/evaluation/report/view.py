"""A run and the tracks that it is compared with, brought on to the run's own epochs."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from gnss_mask.evaluation.metrics import Score, offsets_enu_m, score
from gnss_mask.evaluation.run import Run
from gnss_mask.formats.tracks.track import Track
from gnss_mask.gnss.constants import Bools, Floats
from gnss_mask.gnss.time import to_calendar
from gnss_mask.readers.truth import Truth, match_times

_MAX_SCALE = 6  # times the highest median
LABELS = {"masked": "With the mask", "unmasked": "Without the mask", "receiver": "Receiver's own fix"}


@dataclass(frozen=True, eq=False)
class View:
    """Arrays have one element an epoch, and NaN where nothing is known. Dictionaries go by `LABELS`."""

    run: Run
    truth: Truth | None
    tracks: dict[str, Track]
    scores: dict[str, Score]  # empty without truth
    distance_m: dict[str, Floats]  # from the truth; without one, of the other tracks from the masked
    has_fix: Bools
    hpl_m: Floats
    east_north_m: Floats  # (n, 2), on the map

    @classmethod
    def of(cls, run: Run, truth: Truth | None, unmasked: Track | None, receiver: Track | None) -> View:
        given = zip(LABELS, (run.track, unmasked, receiver), strict=True)
        tracks = {key: track for key, track in given if track}
        reference = truth or Truth(run.track)
        scores = {key: score(track, reference, run.time_s) for key, track in tracks.items()}
        if truth is None:
            del scores["masked"]
        return cls(
            run,
            truth,
            tracks,
            scores if truth else {},
            {
                key: _on_epochs(run, one.time_s, one.horizontal_m)
                for key, one in scores.items()
                if one.n_fixes
            },
            match_times(run.track.time_s, run.time_s, _tolerance_s(run))[1],
            _on_epochs(run, run.track.time_s, run.track.hpl_m),
            _on_epochs(run, run.track.time_s, on_map(run.track, run)),
        )

    @property
    def scale_m(self) -> float:
        """The top of an axis of distance: room for every curve, unless that flattens the usual values."""
        curves_m = [values[~np.isnan(values)] for values in (self.hpl_m, *self.distance_m.values())]
        known_m = [np.quantile(values, (0.5, 0.99)) for values in curves_m if len(values)]
        medians_m, highs_m = np.reshape(known_m, (-1, 2)).T
        return min(1.05 * highs_m.max(initial=1), _MAX_SCALE * medians_m.max(initial=1))

    def clock(self, time_s: float, *, with_date: bool = False) -> str:
        """UTC, as in field notes and bag stamps."""
        return to_calendar(round(time_s - self.run.leap_s, 1)).strftime("%Y-%m-%d " * with_date + "%H:%M:%S")


def on_map(track: Track, run: Run) -> Floats:
    """East and north of the run's middle fix."""
    return offsets_enu_m(track, run.track.select(np.array([len(run.track) // 2])))[:, :2]


def _tolerance_s(run: Run) -> float:
    return min(run.step_s / 2, 0.06)


def _on_epochs(run: Run, times_s: Floats, values: Floats) -> Floats:
    rows, found = match_times(times_s, run.time_s, _tolerance_s(run))
    result = values[rows]
    result[~found] = np.nan
    return result
