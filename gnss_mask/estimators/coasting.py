"""How long a filter may give fixes after its last usable signal."""

from __future__ import annotations

import math

from gnss_mask.filtering.kalman import KalmanFilter
from gnss_mask.gnss.aiding import SPEED
from gnss_mask.gnss.aiding_parameters import AidingParameters
from gnss_mask.parameters import Settings

_SPEED_LAPSE_S = 15.0  # wheels that slip in a tunnel do not end the fixes at once


class Coasting:
    """Briefly by the filter's own velocity, and for long by the vehicle's speed."""

    def __init__(self, settings: Settings, unaided_s: float) -> None:
        self._unaided_s, self._aided_s = unaided_s, settings.get(AidingParameters).coast_s
        self._measured_s = self._speed_s = -math.inf

    def allows(self, time_s: float, measured: bool, kalman: KalmanFilter) -> bool:
        """Call once for every epoch, after the filter has taken it."""
        if measured:
            self._measured_s = time_s
        if kalman.vehicle is not None and SPEED in kalman.vehicle.view.used:
            self._speed_s = kalman.epoch.time_s
        silence_s = time_s - self._measured_s
        has_speed = time_s - self._speed_s <= _SPEED_LAPSE_S
        return silence_s <= self._unaided_s or (has_speed and silence_s <= self._aided_s)
