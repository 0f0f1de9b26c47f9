"""The default estimator: the tracker, fed by the mask, with a covariance that allows for what it cannot see."""

from __future__ import annotations

import math
from dataclasses import dataclass

import numpy as np

from gnss_mask.estimators.base import Estimator
from gnss_mask.estimators.kalman import POSITION, VELOCITY
from gnss_mask.estimators.linear import Measurements
from gnss_mask.estimators.motion import MotionParameters
from gnss_mask.estimators.output import make_fix
from gnss_mask.estimators.tracker import Tracker
from gnss_mask.gnss.constants import Floats
from gnss_mask.gnss.epoch import Epoch
from gnss_mask.gnss.fix import Fix
from gnss_mask.gnss.mask import Mask
from gnss_mask.parameters import Parameters, Settings, parameter

_MISFIT_S = 10.0
_POSITION_SCALE = 1.0
_LASTING_ERROR_M2 = np.diag([1.0, 1.0, 2.5]) ** 2
_VELOCITY_SCALE = 2.0
_VELOCITY_FLOOR_M2PS2 = np.eye(3) * 0.01**2


@dataclass(frozen=True)
class EkfParameters(Parameters):
    section = "ekf"

    coast_s: float = parameter(
        5.0, "How long to give a fix after the last usable signal.", unit="s", minimum=0, maximum=120
    )


class EkfEstimator(Estimator):
    """See `Tracker` for the filter."""

    parameters = EkfParameters

    def __init__(self, settings: Settings) -> None:
        super().__init__(settings)
        self._coast_s = settings.get(EkfParameters).coast_s
        self.tracker: Tracker | None = None
        self.misfit = 1.0  # recent squared residuals, in units of their variance
        self._measured_s = -math.inf

    def update(self, epoch: Epoch, mask: Mask) -> Fix | None:
        if np.count_nonzero(mask.weight):
            self._measured_s = epoch.time_s
            self.tracker = self.tracker or Tracker(self.settings.get(MotionParameters), epoch)
        tracker = self.tracker
        if tracker is None:
            return None
        tracker.predict(epoch)
        if len(epoch):
            tracker.use_rate(_corrected(tracker.rate(), mask.doppler_correction_mps), mask.doppler_weight)
            tracker.use_range_changes(mask.doppler_weight)
            misfit, _ = tracker.use_code(_corrected(tracker.code(), mask.correction_m), mask.weight)
            self.misfit += (misfit - self.misfit) * (1 - math.exp(-(tracker.step_s or math.inf) / _MISFIT_S))
        if epoch.time_s - self._measured_s > self._coast_s:
            return None
        covariance = honest_covariance(tracker.covariance, self.misfit)
        return make_fix(mask, tracker.origin_m, tracker.axes, tracker.state, covariance)


def honest_covariance(covariance: Floats, misfit: float) -> Floats:
    """Widen the filter's covariance by how badly the code fits, and by the errors that never average out."""
    honest = covariance[:8, :8].copy()
    honest[POSITION, POSITION] = (
        honest[POSITION, POSITION] * (_POSITION_SCALE * max(1.0, misfit)) + _LASTING_ERROR_M2
    )
    honest[VELOCITY, VELOCITY] = honest[VELOCITY, VELOCITY] * _VELOCITY_SCALE + _VELOCITY_FLOOR_M2PS2
    return honest


def _corrected(measured: Measurements, correction: Floats) -> Measurements:
    return Measurements(measured.innovation - correction, measured.design, measured.variance)
