"""The `pf` estimator."""

from __future__ import annotations

from gnss_mask.estimators.base import Estimator
from gnss_mask.estimators.output import make_fix
from gnss_mask.estimators.particle.parameters import PfParameters
from gnss_mask.estimators.particle.tracker import Tracker
from gnss_mask.gnss.epoch import Epoch
from gnss_mask.gnss.fix import Fix
from gnss_mask.gnss.mask import Mask
from gnss_mask.parameters import Settings


class PfEstimator(Estimator):
    parameters = PfParameters

    def __init__(self, settings: Settings) -> None:
        super().__init__(settings)
        self._tracker: Tracker | None = None
        self._measured_s = 0.0

    def update(self, epoch: Epoch, mask: Mask) -> Fix | None:
        if mask.weight.any():
            self._measured_s = epoch.time_s
            self._tracker = self._tracker or Tracker(self.settings, epoch)
        if self._tracker is None or epoch.time_s - self._measured_s > 5:
            return None
        self._tracker.update(epoch, mask)
        kalman = self._tracker.kalman
        return make_fix(mask, kalman.origin_m, kalman.axes, kalman.state, kalman.covariance)
