"""PF-ADP as printed: a bootstrap filter over position, clock and their rates."""

from __future__ import annotations

import numpy as np

from gnss_mask.filtering.kalman.linear import Measurements
from gnss_mask.filtering.kalman.motion import MotionParameters
from gnss_mask.filtering.kalman.states import PLACE, RATES
from gnss_mask.filtering.noise.by_elevation import CODE_M, RATE_MPS, by_elevation
from gnss_mask.filtering.particle.cloud import Cloud, gaussian
from gnss_mask.filtering.particle.parameters import PfParameters
from gnss_mask.filtering.tracker import Tracker
from gnss_mask.gnss.constants import Bools, Floats
from gnss_mask.records.epoch import Epoch
from gnss_mask.records.mask import Mask

_SAMPLED = slice(PLACE.start, RATES.stop)
_MAX_ACCELERATION_MPS2 = np.array([2.5, 2.5, 2.5, 0.4])  # table 2: of position and of the clock
_LEAST_CONFIDENCE = 0.01  # a confidence of 0 would say that the detector failed


class BootstrapFilter:
    """Particles are offsets from the state of `tracker`, which is kept at their mean.

    That filter also supplies the geometry, and the band delays that the paper takes from the internet.
    """

    def __init__(
        self, parameters: PfParameters, motion: MotionParameters, epoch: Epoch, rng: np.random.Generator
    ) -> None:
        self.tracker = Tracker(motion, epoch)
        self._parameters, self._rng = parameters, rng
        self._cloud: Cloud | None = None

    def update(self, epoch: Epoch, mask: Mask) -> Mask:
        """Use the signals as `mask` allows, and return this filter's own verdict on them."""
        tracker = self.tracker
        tracker.predict(epoch)
        if not len(epoch):
            self._cloud = None
            return mask
        if self._cloud is None:
            self._cloud = self._first_cloud(mask)
        else:
            self._predict(self._cloud)
        cloud = self._cloud
        code = by_elevation(tracker.gnss.code(), epoch, CODE_M).less(mask.correction_m)
        rate = by_elevation(tracker.gnss.rate(), epoch, RATE_MPS).less(mask.doppler_correction_mps)
        detected = (code.innovation >= self._parameters.threshold_m) & (mask.weight > 0)
        bias_m = detected * code.innovation  # equation 21
        share = detected.sum() / max(np.count_nonzero(mask.weight), 1)
        cloud.weigh(
            two_part_log_likelihood(_residuals(code, cloud), mask.weight / code.variance, bias_m, share)
            - _residuals(rate, cloud) ** 2 @ (mask.doppler_weight / rate.variance) / 2
        )
        self._recentre(cloud, mask, detected)
        if cloud.effective_share <= self._parameters.resample_below:
            self._cloud = cloud.resampled(self._rng)
        return Mask.of(
            epoch, masked=detected, reason="innovation", confidence=max(1 - share, _LEAST_CONFIDENCE)
        )

    def _first_cloud(self, mask: Mask) -> Cloud:
        """Equation 13, about the least-squares solution."""
        tracker = self.tracker
        tracker.kalman.update(tracker.gnss.rate().less(mask.doppler_correction_mps), mask.doppler_weight)
        tracker.kalman.update(tracker.gnss.code().less(mask.correction_m), mask.weight)
        return Cloud(
            gaussian(tracker.kalman.covariance[_SAMPLED, _SAMPLED], self._parameters.particles, self._rng)
        )

    def _predict(self, cloud: Cloud) -> None:
        """Equations 14 and 9."""
        dt = self.tracker.step_s
        std = np.concatenate([_MAX_ACCELERATION_MPS2 * dt**2 / 2, _MAX_ACCELERATION_MPS2 * dt]) / 3
        moved = cloud.points @ self.tracker.kalman.transition[_SAMPLED, _SAMPLED].T
        cloud.points = moved + std * self._rng.standard_normal(moved.shape)

    def _recentre(self, cloud: Cloud, mask: Mask, detected: Bools) -> None:
        """The Kalman update yields the band delays, and a covariance, which a collapsed cloud cannot."""
        tracker, mean = self.tracker, cloud.moments()[0]
        estimate = tracker.kalman.state[_SAMPLED] + mean
        tracker.kalman.update(tracker.gnss.rate().less(mask.doppler_correction_mps), mask.doppler_weight)
        tracker.use_code(tracker.gnss.code().less(mask.correction_m), mask.weight * ~detected)
        state = tracker.kalman.state.copy()
        state[_SAMPLED] = estimate
        tracker.kalman.adopt((state, tracker.kalman.covariance))
        cloud.points = cloud.points - mean


def two_part_log_likelihood(residual_m: Floats, precision: Floats, bias_m: Floats, share: float) -> Floats:
    """Equations 22 to 25: h₁ times the plain likelihood plus 1 - h₁ times the compensated one.

    h₁ is the `share` of codes detected. `residual_m` has one row a particle.
    """
    plain = -(residual_m**2) @ precision / 2
    compensated = -((residual_m - bias_m) ** 2) @ precision / 2
    with np.errstate(divide="ignore"):
        return np.logaddexp(np.log(share) + plain, np.log1p(-share) + compensated)


def _residuals(measured: Measurements, cloud: Cloud) -> Floats:
    return measured.innovation - cloud.points @ measured.design[:, _SAMPLED].T
