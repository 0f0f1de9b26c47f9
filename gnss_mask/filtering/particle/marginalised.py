"""PF-ADP for real data: particles for the position, and a Kalman filter for all that is linear given it."""

from __future__ import annotations

import math

import numpy as np

from gnss_mask.filtering.faults import verdicts
from gnss_mask.filtering.faults.mixture import Mixture, cauchy, reflection
from gnss_mask.filtering.kalman.linear import (
    Measurements,
    leave_one_out,
    posterior_covariance,
    row_sums,
)
from gnss_mask.filtering.kalman.motion import MotionParameters
from gnss_mask.filtering.kalman.states import POSITION, RATES
from gnss_mask.filtering.particle.cloud import Cloud, gaussian
from gnss_mask.filtering.particle.parameters import PfParameters
from gnss_mask.filtering.tracker import Tracker
from gnss_mask.gnss.constants import Floats
from gnss_mask.records.epoch import Epoch
from gnss_mask.records.mask import Mask

_MEAN_DELAY_M = 40.0  # of a reflection: across a street and back
_RATE_FAULT_MPS = 1.4  # a reflected Doppler's error at a city's speeds
_RATE_FAULT_ODDS = 0.5  # against those of the code
_USUAL_DETECTED, _USUAL_CLEAN = 1.0, 2.0  # pseudo-counts, which keep the detected share from 0 and 1
_ROUNDS = 5  # of each mixture test
_LEAST_EFFECTIVE_SHARE = 0.2  # of the particles; with fewer the cloud is drawn anew
_KERNEL_WIDTH = 0.3  # in units of the cloud's own spread; it parts the copies that resampling makes


class MarginalisedFilter:
    """`tracker` has the mean and covariance of the whole state, and the cloud adds the position's shape.

    Doppler and carrier are too sharp for particles to sample, so they move the cloud through the Kalman
    filter. The code then weighs the particles, each with the clock and delays that suit it best.
    """

    def __init__(
        self, parameters: PfParameters, motion: MotionParameters, epoch: Epoch, rng: np.random.Generator
    ) -> None:
        self.tracker = Tracker(motion, epoch)
        self._parameters, self._rng = parameters, rng
        self._cloud: Cloud | None = None
        self._detected_odds = 1.0  # over the usual ones

    def update(self, epoch: Epoch, mask: Mask) -> Mask:
        """Use the signals as `mask` allows, and return this filter's own verdict on them."""
        tracker = self.tracker
        before = tracker.kalman.covariance[POSITION, POSITION]
        tracker.predict(epoch)
        if not len(epoch):
            self._cloud = None
            return mask
        odds = np.exp(verdicts.prior_log_odds(epoch, tracker.noise)) * math.sqrt(self._detected_odds)
        p_fault_doppler = self._use_doppler(mask, odds * _RATE_FAULT_ODDS)
        code = tracker.gnss.code().less(mask.correction_m)
        model = Mixture(
            code.design,
            code.innovation,
            code.variance,
            odds,
            reflection(np.full(len(epoch), _MEAN_DELAY_M)),
            mask.weight * epoch.share,
        )
        p_clean = model.judge(tracker.kalman.covariance, _ROUNDS)[0]
        self._detect(model, p_clean)
        p_clean = self._use_code(self._propose(before), code, model, p_clean, mask.weight)
        return verdicts.mask_of(epoch, np.clip(1 - p_clean, 0, 1), p_fault_doppler)

    def _use_doppler(self, mask: Mask, odds: Floats) -> Floats:
        """Return each Doppler's probability of a fault."""
        tracker = self.tracker
        rate = tracker.gnss.rate().less(mask.doppler_correction_mps)
        model = Mixture.of(rate, odds, cauchy(_RATE_FAULT_MPS**2), mask.doppler_weight)
        p_clean = model.judge(tracker.kalman.covariance[RATES, RATES], _ROUNDS)[0]
        tracker.use_rate(rate, p_clean * mask.doppler_weight)
        tracker.use_range_changes(p_clean * mask.doppler_weight)
        return (1 - p_clean) * np.isfinite(rate.variance)

    def _detect(self, model: Mixture, p_clean: Floats) -> None:
        """Equations 21 and 25. The clock is too loose to predict, so the other signals supply it."""
        precision = p_clean * model.share / model.variance
        innovation_m, _ = leave_one_out(
            self.tracker.kalman.covariance, model.design, model.innovation, precision
        )
        detected = innovation_m >= self._parameters.threshold_m
        n_detected, n_clean = np.sum(model.share * detected), np.sum(model.share * ~detected)
        self._detected_odds = (1 + n_detected / _USUAL_DETECTED) / (1 + n_clean / _USUAL_CLEAN)

    def _propose(self, covariance_before: Floats) -> Cloud:
        """Spread the cloud as the position's covariance has grown, then standardise it."""
        n, cloud = self._parameters.particles, self._cloud
        if cloud is None:
            cloud = Cloud(self._rng.standard_normal((n, 3)))
        else:
            cloud.points += gaussian(
                self.tracker.kalman.covariance[POSITION, POSITION] - covariance_before, n, self._rng
            )
        mean, covariance = cloud.moments()
        cloud.points = (cloud.points - mean) @ _whitener(covariance)
        return cloud

    def _use_code(
        self, cloud: Cloud, code: Measurements, model: Mixture, p_clean: Floats, weight: Floats
    ) -> Floats:
        """Weigh the particles, and return each code's probability of being clean, averaged over them."""
        tracker = self.tracker
        power = model.share * tracker.code_independence
        states, covariance, log_prior = _complete(
            cloud.points, tracker.kalman.covariance, model, power * p_clean
        )
        residual_m = model.innovation - states @ model.design.T
        variance = model.variance + power * row_sums(model.design @ covariance * model.design)
        plain, compensated = _two_parts(model, residual_m, variance)
        likelihood = plain + compensated
        cloud.weigh(log_prior + np.log(likelihood) @ power)
        predicted = tracker.kalman.state
        # A Kalman update measures the misfit. It stands if the prediction is too wide or wrong to sample.
        lost = tracker.use_code(code, weight * p_clean)
        if lost or cloud.effective_share < _LEAST_EFFECTIVE_SHARE:
            self._cloud = None
            return p_clean

        cloud.points = states
        mean, spread = cloud.moments()
        tracker.kalman.adopt((predicted + mean, spread + (covariance + covariance.T) / 2))
        cloud.points = states[:, POSITION]
        self._cloud = self._resampled(cloud, spread[POSITION, POSITION])
        return cloud.weight @ (plain / likelihood)

    def _resampled(self, cloud: Cloud, covariance: Floats) -> Cloud:
        if cloud.effective_share > self._parameters.resample_below:
            return cloud
        cloud = cloud.resampled(self._rng)
        cloud.points += gaussian(covariance * _KERNEL_WIDTH**2, len(cloud.points), self._rng)
        return cloud


def _whitener(covariance: Floats) -> Floats:
    return np.linalg.inv(np.linalg.cholesky(covariance)).T


def _complete(points: Floats, prior: Floats, model: Mixture, weight: Floats) -> tuple[Floats, Floats, Floats]:
    """Give each standardised position the rest of its state: a Kalman update, with one gain for all.

    Return the states as offsets from the prediction, their shared covariance given the position, and the log
    prior density of each one's update.
    """
    slope = prior[:, POSITION] @ _whitener(prior[POSITION, POSITION])
    precision = weight / model.variance
    covariance = posterior_covariance(prior - slope @ slope.T, model.design, precision)
    innovation_m = model.innovation - points @ (model.design @ slope).T
    update = innovation_m @ (covariance @ model.design.T * precision).T
    explained_m = update @ model.design.T
    return points @ slope.T + update, covariance, (explained_m * (explained_m - innovation_m)) @ precision / 2


def _two_parts(model: Mixture, residual_m: Floats, variance: Floats) -> tuple[Floats, Floats]:
    """The terms of equation 24 for each particle and signal, with the compensated bias integrated out."""
    squared = residual_m * residual_m
    plain = np.exp(np.maximum(squared * (-0.5 / variance), -100)) / np.sqrt(2 * math.pi * variance)
    return plain, model.fault_odds * model.fault_density(residual_m, squared, variance)
