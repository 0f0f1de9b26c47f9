"""The `pf` estimator."""

from __future__ import annotations

import math

from gnss_mask.estimators.base import Estimator
from gnss_mask.estimators.output import make_fix
from gnss_mask.filtering.particle.parameters import PfParameters
from gnss_mask.filtering.particle.protected import ProtectedFilter
from gnss_mask.gnss.epoch import Epoch
from gnss_mask.gnss.fix import Fix
from gnss_mask.gnss.mask import Mask
from gnss_mask.parameters import Settings


class PfEstimator(Estimator):
    """The mask's weights are powers of each signal's likelihood. The filter also doubts what it passes."""

    parameters = PfParameters

    def __init__(self, settings: Settings) -> None:
        super().__init__(settings)
        self._coast_s = settings.get(PfParameters).coast_s
        self._protected: ProtectedFilter | None = None
        self._measured_s = -math.inf

    def update(self, epoch: Epoch, mask: Mask) -> Fix | None:
        if mask.weight.any():
            self._measured_s = epoch.time_s
            self._protected = self._protected or ProtectedFilter(self.settings, epoch)
        if self._protected is None:
            return None
        self._protected.update(epoch, mask)
        if epoch.time_s - self._measured_s > self._coast_s:
            return None
        kalman = self._protected.filter.kalman
        covariance = kalman.inflation.widen(kalman.covariance)
        return make_fix(mask, kalman.origin_m, kalman.axes, kalman.state, covariance)
