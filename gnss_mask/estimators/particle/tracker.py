"""A particle filter of the configured form, started, watched and restarted."""

from __future__ import annotations

import numpy as np

from gnss_mask.estimators.divergence import Watchdog
from gnss_mask.estimators.kalman import KalmanFilter
from gnss_mask.estimators.motion import MotionParameters
from gnss_mask.estimators.particle.marginalised import MarginalisedFilter
from gnss_mask.estimators.particle.parameters import PfParameters
from gnss_mask.gnss.epoch import Epoch
from gnss_mask.gnss.mask import Mask
from gnss_mask.parameters import Settings


class Tracker:
    def __init__(self, settings: Settings, epoch: Epoch) -> None:
        self._parameters, self._motion = settings.get(PfParameters), settings.get(MotionParameters)
        self._rng = np.random.default_rng(self._parameters.seed)
        self._start(epoch)

    def _start(self, epoch: Epoch) -> None:
        self.kalman = KalmanFilter(self._motion, epoch)
        self._filter = MarginalisedFilter(self._parameters, self.kalman, self._rng)
        self._watchdog = Watchdog(self._parameters.form == "printed")

    def update(self, epoch: Epoch, mask: Mask) -> Mask:
        verdict = self._filter.update(epoch, mask)
        usable = mask.weight > 0
        trusted = usable & (verdict.p_fault <= 0.5)
        if usable.any() and self._watchdog.has_diverged(self.kalman, usable, trusted, mask.correction_m):
            print("restart", end=" ")
            self._start(epoch)
            return self._filter.update(epoch, mask)
        return verdict
