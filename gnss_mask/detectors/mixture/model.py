"""What to expect of a signal before looking at its residual.

Each quantity is log-linear in a few clues. The coefficients were fitted to real drives; their signs are
what physics expects. A standstill matters because reflections then stop fading, so that they look steady.
"""

from __future__ import annotations

import math

import numpy as np

from gnss_mask.detectors.mixture.history import History
from gnss_mask.filtering.kalman import RATES
from gnss_mask.filtering.linear import Measurements
from gnss_mask.filtering.robust import MISSING_VARIANCE, Mixture, cauchy, reflection
from gnss_mask.filtering.tracker import Tracker
from gnss_mask.gnss.constants import Floats

# fmt: off
_COEFFICIENTS = np.array([
    # 1    weakness  log     sine of    recent  standing  Doppler
    #      per dB    jitter  elevation  fault   still     fault
    [-2.0,  0.18,    1.1,     0.0,      1.3,    -0.7,     0.0],  # log odds of a faulty Doppler
    [-4.4,  0.18,    0.7,     0.0,      1.2,     1.9,     2.5],  # log odds of a faulty code
    [ 0.5,  0.05,    0.4,    -0.7,      0.0,     0.3,     0.0],  # log of a clean code's noise, in metres
    [ 3.3,  0.08,    0.6,    -1.5,      0.0,     0.9,     0.0],  # log of a reflection's mean delay, in metres
])
# fmt: on
_CONSTANT, _WEAKNESS, _JITTER, _ELEVATION, _RECENT_FAULT, _STILL, _DOPPLER_FAULT = range(7)
_JITTER_FLOOR_M = 0.2
_UNKNOWN_STILL, _UNKNOWN_DOPPLER_FAULT = 0.3, 0.25
_REST_RATE_FAULT_MPS, _RATE_FAULT_PER_SPEED = 0.4, 0.16
_MAX_LOG_ODDS = 8.0


def gather_clues(tracker: Tracker, history: History) -> Floats:
    """One row for each column of the table above. The last two are filled in by the models."""
    clues = np.zeros((_COEFFICIENTS.shape[1], len(tracker.epoch)))
    clues[_CONSTANT] = 1.0
    clues[_WEAKNESS] = (tracker.noise.weakness_db + history.weakness_db) / 2
    clues[_JITTER] = _log_jitter(history)
    clues[_ELEVATION] = np.sin(tracker.epoch.elevation_rad)
    clues[_RECENT_FAULT] = history.p_fault
    return clues


def doppler_model(tracker: Tracker, rate: Measurements, clues: Floats) -> Mixture:
    """A reflection arrives from another direction, so its Doppler errs in proportion to the speed."""
    clues[_STILL] = _stillness(tracker)
    fault_mps = _REST_RATE_FAULT_MPS + _RATE_FAULT_PER_SPEED * tracker.speed_mps
    return Mixture(
        rate.design[:, RATES].copy(),
        rate.innovation,
        np.minimum(rate.variance, MISSING_VARIANCE),
        np.exp(np.minimum(_COEFFICIENTS[0].dot(clues), _MAX_LOG_ODDS)),
        cauchy(fault_mps**2),
    )


def code_model(
    tracker: Tracker,
    code: Measurements,
    clues: Floats,
    p_fault_doppler: Floats,
    more_log_odds: Floats | float,
) -> Mixture:
    epoch = tracker.epoch
    clues[_STILL] = _stillness(tracker)
    clues[_DOPPLER_FAULT] = np.where(np.isnan(epoch.range_rate_mps), _UNKNOWN_DOPPLER_FAULT, p_fault_doppler)
    logs = _COEFFICIENTS[1:].dot(clues)
    logs[0] += more_log_odds
    odds, std_m, delay_m = np.exp(np.minimum(logs, _MAX_LOG_ODDS))
    variance = std_m * std_m + epoch.sat_std_m * epoch.sat_std_m
    return Mixture(code.design, code.innovation, variance, odds, reflection(delay_m), epoch.share)


def _log_jitter(history: History) -> Floats:
    return np.log(history.jitter_m + _JITTER_FLOOR_M)


def _stillness(tracker: Tracker) -> float:
    return math.exp(-tracker.speed_mps) if tracker.step_s else _UNKNOWN_STILL
