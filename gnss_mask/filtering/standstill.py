"""What holds the velocity where too few signals do: things on the ground are often at rest."""

from __future__ import annotations

import math

import numpy as np

from gnss_mask.filtering.faults.mixture import MISSING_VARIANCE, Mixture, doppler_fault
from gnss_mask.filtering.kalman.linear import Estimate, Measurements
from gnss_mask.filtering.kalman.states import RATES, VELOCITY
from gnss_mask.filtering.noise.nominal import Noise
from gnss_mask.gnss.constants import Floats

_LEVEL = slice(VELOCITY.start, VELOCITY.start + 2)
_OBSERVED_M2PS2, _CHECKED_M2PS2, _STILL_M2PS2 = 0.2**2, 1.0**2, 0.05**2
_SWITCHES_PS = 0.08  # how often a slow vehicle stops, and a standing one moves off
_LOG_ODDS, _LOG_ODDS_PER_DB = -2.5, 0.15
_SLOW_MPS, _REST_VARIANCE_SHARE = 3.0, 0.3
_INDEPENDENT_PS, _MAX_LOG_RATIO = 0.5, 30.0
_FIX_SIGNALS = 4
_PULL_M2PS = 100.0**2


class Standstill:
    """Weighs standing against moving, as two interacting models that share one Gaussian.

    At rest even reflected Dopplers agree, while in motion they scatter. So all of them are evidence, whatever
    the mask says.
    """

    def __init__(self) -> None:
        self._probability = math.nan  # while the Dopplers leave no doubt of the velocity

    def hold(
        self,
        predicted: Estimate,
        updated: Estimate,
        rate: Measurements,
        noise: Noise,
        share: Floats,
        dt: float,
    ) -> Estimate:
        """The estimate over both models. `rate` is against `predicted`, and has led to `updated`."""
        state, covariance = updated
        variance, (east_mps, north_mps) = float(covariance[4, 4] + covariance[5, 5]), state[_LEVEL].tolist()
        plainly_moving = variance < _CHECKED_M2PS2 and math.hypot(east_mps, north_mps) > _SLOW_MPS
        if variance < _OBSERVED_M2PS2 or plainly_moving or not dt or _is_without_doppler(rate):
            self._probability = math.nan
            return updated
        velocity = predicted[0][_LEVEL]
        near = math.exp(-velocity.dot(_inverse(predicted[1], _STILL_M2PS2)).dot(velocity) / 2)
        p, switch = (
            near / 2 if math.isnan(self._probability) else self._probability,
            _SWITCHES_PS * min(dt, 5),
        )
        prior = p * (1 - switch) + (1 - p) * (switch * near + 1e-4)
        log_ratio = _log_ratio(predicted, rate, noise, share) * min(dt, 1.0) * _INDEPENDENT_PS
        odds = prior / (1 - prior) * math.exp(min(max(log_ratio, -_MAX_LOG_RATIO), _MAX_LOG_RATIO))
        self._probability = min(odds / (1 + odds), 0.999)
        # Squared, because the moving model starts from the shared velocity, which favours staying at rest.
        p = self._probability**2

        # A speed does not last for ever either. This weak pull acts only along what nothing else observes.
        still, moving = _inverse(covariance, _STILL_M2PS2), _inverse(covariance, _PULL_M2PS / dt)
        rows, velocity = covariance[_LEVEL], state[_LEVEL]
        mean, apart = p * still + (1 - p) * moving, (still - moving).dot(velocity)
        shrink = mean - p * (1 - p) * np.outer(apart, apart)
        return state - mean.dot(velocity).dot(rows), covariance - rows.T.dot(shrink).dot(rows)


def _is_without_doppler(rate: Measurements) -> bool:
    """With signals enough, but no Doppler: carrier and code will tell the velocity."""
    return len(rate.variance) >= _FIX_SIGNALS and rate.variance.min() > MISSING_VARIANCE


def _inverse(covariance: Floats, noise_m2ps2: float) -> Floats:
    """Of the level velocity's covariance plus this noise."""
    (east, cross), (_, north) = covariance[_LEVEL, _LEVEL].tolist()
    east, north = east + noise_m2ps2, north + noise_m2ps2
    return np.array([[north, -cross], [-cross, east]]) / (east * north - cross * cross)


def _log_ratio(predicted: Estimate, rate: Measurements, noise: Noise, share: Floats) -> float:
    """Of the Dopplers' likelihood at rest over that in motion."""
    design, velocity, prior = rate.design[:, RATES].copy(), predicted[0][VELOCITY], predicted[1][RATES, RATES]
    measured = rate.variance < MISSING_VARIANCE
    variance = np.where(measured, noise.rate_var_m2ps2, MISSING_VARIANCE)
    odds = np.exp(noise.weakness_db * _LOG_ODDS_PER_DB + _LOG_ODDS)
    fault = doppler_fault(max(math.hypot(*velocity.tolist()), _SLOW_MPS))
    _, moving = Mixture(design, rate.innovation, variance, odds, fault, share).judge(prior, rounds=3)
    at_rest = (rate.innovation + design[:, :3].dot(velocity)) * measured
    resting = Mixture(
        design[:, 3:], at_rest, variance * _REST_VARIANCE_SHARE, odds, doppler_fault(0.0), share
    )
    _, still = resting.judge(prior[3:, 3:] * 2, rounds=3)
    return float(np.log(still / moving).dot(share * measured))
