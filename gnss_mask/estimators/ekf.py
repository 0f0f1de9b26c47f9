"""The default estimator."""

from __future__ import annotations

from gnss_mask.estimators.base import Estimator
from gnss_mask.estimators.kalman import KalmanFilter
from gnss_mask.estimators.motion import MotionParameters
from gnss_mask.estimators.output import make_fix
from gnss_mask.gnss.epoch import Epoch
from gnss_mask.gnss.fix import Fix
from gnss_mask.gnss.mask import Mask
from gnss_mask.parameters import Settings


class EkfEstimator(Estimator):
    def __init__(self, settings: Settings) -> None:
        super().__init__(settings)
        self._filter: KalmanFilter | None = None
        self._measured_s = 0.0

    def update(self, epoch: Epoch, mask: Mask) -> Fix | None:
        if mask.weight.any():
            self._measured_s = epoch.time_s
            self._filter = self._filter or KalmanFilter(self.settings.get(MotionParameters), epoch)
        if self._filter is None or epoch.time_s - self._measured_s > 5:
            return None
        kalman = self._filter
        kalman.predict(epoch)
        kalman.update(kalman.rate(), mask.doppler_weight, mask.doppler_correction_mps)
        kalman.update(kalman.code(), mask.weight * min(1, (kalman.step_s or 3) / 3), mask.correction_m)
        return make_fix(mask, kalman.origin_m, kalman.axes, kalman.state, kalman.covariance)
