"""What each signal's last few seconds say about it."""

from __future__ import annotations

import math

import numpy as np

from gnss_mask.filtering.kalman.linear import median
from gnss_mask.filtering.tracker import Tracker
from gnss_mask.gnss.constants import Floats, Ints
from gnss_mask.records.epoch import Epoch

_MEMORY_S = 2.2
_WANDER_S = 0.7
_MAX_JITTER_M, _UNKNOWN_JITTER_M = 10.0, 1.0
_NEW_JITTER_M, _NEW_P_FAULT = 3.0, 0.5  # of a signal that has only just been seen


class History:
    """Follows each signal's jitter, its mean weakness and its recent probability of a fault.

    Jitter is how far the code wanders from the integral of the Doppler. Motion and geometry cancel in it.
    A direct signal hardly wanders; one that is mixed with reflections, or hops between them, does.
    """

    def __init__(self) -> None:
        self._wander_m: Floats = np.zeros(0)
        self._gain = 0.0
        self.weakness_db: Floats = np.zeros(0)
        self.jitter_m: Floats = np.zeros(0)
        self.p_fault: Floats = np.zeros(0)

    def advance(self, tracker: Tracker) -> None:
        """Follow the signals into the epoch that `tracker` has just predicted."""
        epoch, before, rows, dt = tracker.epoch, tracker.before, tracker.rows_before, tracker.step_s
        self._gain = 1 - math.exp(-dt / _MEMORY_S)
        if not (dt and len(before)):
            self._wander_m = np.zeros(len(epoch))
            self.jitter_m, self.p_fault = self._wander_m + _NEW_JITTER_M, self._wander_m + _NEW_P_FAULT
            self.weakness_db = tracker.noise.weakness_db
            return
        step_m = epoch.pseudorange_m - before.pseudorange_m[rows]
        step_m -= _range_change_m(epoch, before, rows)
        new = ~tracker.seen_before
        step_m[new] = np.nan
        weakness_db = tracker.noise.weakness_db
        step_m -= median(step_m[weakness_db <= median(weakness_db)])  # what the clock did
        unknown = np.isnan(step_m)
        step_m[unknown] = 0.0

        wander_m, jitter_m, p_fault = self._wander_m[rows], self.jitter_m[rows], self.p_fault[rows]
        wander_m *= math.exp(-dt / _WANDER_S)
        wander_m += step_m / math.sqrt(max(dt, 1.0))
        size_m = np.minimum(np.abs(wander_m), _MAX_JITTER_M)
        size_m[unknown] = _UNKNOWN_JITTER_M
        jitter_m += (size_m - jitter_m) * self._gain
        wander_m[new], jitter_m[new], p_fault[new] = 0.0, _NEW_JITTER_M, _NEW_P_FAULT
        self._wander_m, self.jitter_m, self.p_fault = wander_m, jitter_m, p_fault
        faded_db = (self.weakness_db[rows] - weakness_db) * (1 - self._gain)
        self.weakness_db = weakness_db + faded_db * tracker.seen_before

    def record(self, p_fault: Floats) -> None:
        self.p_fault += (p_fault - self.p_fault) * self._gain


def _range_change_m(epoch: Epoch, before: Epoch, rows: Ints) -> Floats:
    """By the Doppler, or by the carrier for a receiver that gives no Doppler at all."""
    change_m = (epoch.range_rate_mps + before.range_rate_mps[rows]) * ((epoch.time_s - before.time_s) / 2)
    if np.count_nonzero(np.isfinite(change_m)):
        return change_m
    return np.where(epoch.slip, np.nan, epoch.carrier_m - before.carrier_m[rows])
