"""How restless each code is, from the stream alone. Stored `ml` models rely on these constants."""

from __future__ import annotations

import math

import numpy as np

from gnss_mask.filtering.kalman.linear import median
from gnss_mask.gnss.constants import Floats
from gnss_mask.gnss.signals import match
from gnss_mask.records.epoch import Epoch

_WANDER_S, _MEAN_S = 0.7, 3.0
_MAX_STEP_S = 6.0
_LARGEST_M, _UNKNOWN_M, _NEW_M = 10.0, 1.0, 3.0
_FLOOR_M = 0.2


class Jitter:
    """The recent size of each code's departure from its integrated Doppler, or else from its carrier.

    Motion cancels in it. It is decimetres for a direct signal, and metres for one that reflections reach.
    """

    def __init__(self) -> None:
        self._before: Epoch | None = None
        self._wander_m = self._mean_m = np.zeros(0)

    def update(self, epoch: Epoch) -> Floats:
        """Its logarithm, for each signal."""
        before, self._before = self._before, epoch
        if before is None or not len(before) or not 0 < (dt := epoch.time_s - before.time_s) <= _MAX_STEP_S:
            self._wander_m, self._mean_m = np.zeros(len(epoch)), np.full(len(epoch), _NEW_M)
            return np.log(self._mean_m + _FLOOR_M)
        rows, found = match(before.signal_id, epoch.signal_id)
        by_doppler_m = (epoch.range_rate_mps + before.range_rate_mps[rows]) * (dt / 2)
        by_carrier_m = np.where(epoch.slip, np.nan, epoch.carrier_m - before.carrier_m[rows])
        moved_m = by_doppler_m if np.isfinite(by_doppler_m).any() else by_carrier_m
        departure_m = np.where(found, epoch.pseudorange_m - before.pseudorange_m[rows] - moved_m, np.nan)
        departure_m -= median(departure_m[epoch.cn0_dbhz >= median(epoch.cn0_dbhz)])  # the clock's
        unknown = np.isnan(departure_m)
        wander_m = self._wander_m[rows] * math.exp(-dt / _WANDER_S) + departure_m / math.sqrt(max(dt, 1.0))
        self._wander_m = np.where(unknown, 0.0, wander_m)
        size_m = np.where(unknown, _UNKNOWN_M, np.minimum(np.abs(wander_m), _LARGEST_M))
        mean_m = size_m + (self._mean_m[rows] - size_m) * math.exp(-dt / _MEAN_S)
        self._mean_m = np.where(found, mean_m, _NEW_M)
        return np.log(self._mean_m + _FLOOR_M)
