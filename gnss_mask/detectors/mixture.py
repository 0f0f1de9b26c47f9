"""The default detector."""

from __future__ import annotations

import numpy as np

from gnss_mask.detectors.base import Detector
from gnss_mask.estimators.kalman import KalmanFilter
from gnss_mask.estimators.linear import leave_one_out
from gnss_mask.estimators.motion import MotionParameters
from gnss_mask.gnss.epoch import Epoch
from gnss_mask.gnss.mask import Mask
from gnss_mask.parameters import Settings


def _clean(kalman, measured, odds, fault):
    p = 1 / (1 + odds)
    var = np.minimum(measured.variance, 1e12)
    for _ in range(6):
        r, s = leave_one_out(kalman.covariance, measured.design, measured.innovation, p / var)
        s = s + var
        clean = np.exp(-0.5 * r * r / s) / np.sqrt(2 * np.pi * s)
        p = 0.3 * p + 0.7 * clean / (clean + odds * fault(r, s) + 1e-300)
    return p


def _code_fault(r, s):
    w = np.sqrt(s)
    return 0.95 * np.exp(-np.maximum(r, 0) / (25 + w)) / (25 + w) / (
        1 + np.exp(np.minimum(-1.7 * r / w, 50))
    ) + 0.05 * _wide(r, s + 900)


def _wide(r, s):
    return 1 / (np.pi * np.sqrt(s) * (1 + r * r / s))


class MixtureDetector(Detector):
    def __init__(self, settings: Settings) -> None:
        super().__init__(settings)
        self._filter: KalmanFilter | None = None

    def detect(self, epoch: Epoch, upstream: Mask) -> Mask:
        kalman = self._filter = self._filter or KalmanFilter(self.settings.get(MotionParameters), epoch)
        kalman.predict(epoch)
        odds = np.exp(
            0.25 * (kalman.noise.weakness_db - 9)
            - 1.5 * (epoch.elevation_rad - 0.7)
            + np.isnan(epoch.carrier_m)
            - 0.5
        )
        rate = kalman.rate()
        p_rate = _clean(kalman, rate, odds / 2, lambda r, s: _wide(r, s + 2))
        kalman.update(rate, p_rate)
        code = kalman.code()
        p = _clean(kalman, code, odds, _code_fault)
        mask = Mask.of(
            epoch,
            p_fault=1 - p,
            p_fault_doppler=1 - p_rate,
            weight=p,
            doppler_weight=p_rate,
            reason="mixture",
        )
        kalman.update(code, mask.weight * min(1, (kalman.step_s or 3) / 3))
        return mask
