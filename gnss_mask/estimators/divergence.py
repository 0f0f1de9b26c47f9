"""Divergence protection: a filter that judges signals by its own prediction needs a second opinion."""

from __future__ import annotations

import math

import numpy as np

from gnss_mask.estimators.consistency import SNAPSHOT_UNKNOWNS, exclude_faults
from gnss_mask.estimators.kalman import KalmanFilter
from gnss_mask.estimators.least_squares import Snapshot, solve
from gnss_mask.estimators.linear import Measurements
from gnss_mask.gnss import signals
from gnss_mask.gnss.constants import Bools, Floats
from gnss_mask.gnss.mask import Mask

_FALSE_ALARM = 1e-3
_PRINTED_DISTANCE_M = 50.0
_PRINTED_MIN_SATELLITES = 13
_PRINTED_MAX_SILENCE_S = 1.0
_JITTER_S = 0.1  # time tags wander, so 1 Hz data must not count as silence
X = dict(dist=20.0, minsat=6, ratio=1.5, hold=4.0, weak=9)
N = [0]


class Watchdog:
    """Compares a filter with least squares and RAIM, as in section II.5 of Zocca, Guo and Dovis.

    The printed rule restarts a filter that is 50 m from RAIM with more than 12 satellites in view, or that
    heard nothing for a second. In a canyon it is often RAIM that is wrong, and many receivers never see 13
    satellites. So the working rule asks that RAIM's solution explain far more satellites than the filter's,
    for some seconds on end.
    """

    def __init__(self, printed: bool) -> None:
        self._printed = printed
        self._agreed_s = math.nan
        self._heard_s = math.nan

    def has_diverged(self, kalman: KalmanFilter, mask: Mask, verdict: Mask) -> bool:
        """Call after each update, with the mask that the filter was given and its own verdict."""
        time_s, usable = kalman.epoch.time_s, mask.weight > 0
        if not usable.any():
            return False
        if self._printed:
            silence_s, self._heard_s = time_s - self._heard_s, time_s
            n_usable = _n_satellites(kalman, usable)
            return silence_s > _PRINTED_MAX_SILENCE_S + _JITTER_S or (
                n_usable >= _PRINTED_MIN_SATELLITES
                and _distance_to_raim_m(kalman, usable, mask.correction_m, n_usable - 1) > _PRINTED_DISTANCE_M
            )
        strong = usable & (kalman.noise.weakness_db < X["weak"])
        n_needed = max(X["minsat"], math.ceil(X["ratio"] * _n_satellites(kalman, strong & ~verdict.masked)))
        disagrees = _distance_to_raim_m(kalman, strong, mask.correction_m, n_needed) > X["dist"]
        if not disagrees or math.isnan(self._agreed_s):
            self._agreed_s = time_s
        N[0] += time_s - self._agreed_s > X["hold"]
        return time_s - self._agreed_s > X["hold"]


def _n_satellites(kalman: KalmanFilter, which: Bools) -> int:
    return len(np.unique(signals.sat_of(kalman.epoch.signal_id[which])))


def _distance_to_raim_m(kalman: KalmanFilter, usable: Bools, correction_m: Floats, n_needed: int) -> float:
    """NaN unless at least `n_needed` satellites agree on a position."""
    n_spare = _n_satellites(kalman, usable) - n_needed
    if n_spare < 0:
        return math.nan
    problem = Snapshot.of(kalman.epoch, kalman.noise, kalman.position_m)
    variance = np.where(usable, problem.code.variance, np.inf)
    code = Measurements(problem.code.innovation - correction_m, problem.code.design, variance)
    sat = signals.sat_of(kalman.epoch.signal_id)
    verdict = exclude_faults(problem.code_prior, code, sat, _FALSE_ALARM, SNAPSHOT_UNKNOWNS, n_spare)
    if not verdict.consistent:
        return math.nan
    return float(np.linalg.norm(solve(problem.code_prior, code, 1.0 * ~verdict.excluded)[0][:3]))
