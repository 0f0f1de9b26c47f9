"""A verdict on the Doppler, for masks that have none: a filter integrates every reflection that passes."""

from __future__ import annotations

import math

import numpy as np

from gnss_mask.filtering.faults.challenger import Challenger
from gnss_mask.filtering.faults.mixture import MISSING_VARIANCE, Mixture, doppler_fault
from gnss_mask.filtering.kalman.linear import Measurements
from gnss_mask.filtering.kalman.motion import MotionParameters
from gnss_mask.filtering.kalman.states import RATES
from gnss_mask.filtering.tracker import Tracker
from gnss_mask.gnss.constants import Floats
from gnss_mask.records.epoch import Epoch
from gnss_mask.records.mask import Mask
from gnss_mask.records.timeline import is_restart

# The log odds of a fault: of a strong signal in motion, and what each clue adds.
_LOG_ODDS, _PER_WEAKNESS_DB, _PER_CODE_FAULT, _PER_RECENT_FAULT = -2.5, 0.18, 3.0, 2.0
_MAX_LOG_ODDS = 8.0
_MEMORY_S = 2.0
_NEW_P_FAULT = 0.5  # of a signal that has only just been seen
_REASONS = np.array(["", "doppler"], object)


class DopplerJudge:
    """Holds each Doppler against a filter's velocity and the other Dopplers. It passes every code."""

    def __init__(self, motion: MotionParameters) -> None:
        self._motion = motion
        self.tracker: Tracker | None = None
        self._challenger = Challenger(rounds=3, rival_std=3.0, evidence_needed=10.0, may_restart=True)
        self._recent_p_fault: Floats = np.zeros(0)

    def judge(self, epoch: Epoch, of_code: Mask) -> Mask:
        """`of_code` places the filter, and a code in doubt casts doubt on its Doppler.

        `epoch` already has any corrections. An empty one is followed by its odometry, if it has that.
        """
        if not len(epoch):
            if self.tracker is not None and epoch.aiding.odometry is not None:
                self.tracker.predict(epoch)
            return Mask.of(epoch)
        if self.tracker is not None and is_restart(epoch.time_s - self.tracker.epoch.time_s):
            self.tracker = None
        tracker = self.tracker = self.tracker or Tracker(self._motion, epoch)
        tracker.predict(epoch)
        recent = self._recall(tracker)
        rate = tracker.rate()
        model = _model(tracker, rate, of_code.p_fault, recent)
        p_clean = self._challenger.judge(model, tracker.covariance[RATES, RATES], min(tracker.step_s, 1.0))
        p_fault = (1.0 - p_clean) * np.isfinite(rate.variance)
        self._recent_p_fault = p_fault + (recent - p_fault) * math.exp(-tracker.step_s / _MEMORY_S)

        if tracker.use_rate(rate, p_clean):
            self._challenger.settle()
        tracker.use_range_changes(p_clean)
        tracker.use_code(tracker.code(), of_code.weight)
        return Mask.of(
            epoch, p_fault_doppler=p_fault, doppler_weight=p_clean, reason=_REASONS.take(p_fault > 0.5)
        )

    def _recall(self, tracker: Tracker) -> Floats:
        recent = np.full(len(tracker.epoch), _NEW_P_FAULT)
        if tracker.step_s:
            recent[tracker.seen_before] = self._recent_p_fault[tracker.rows_before[tracker.seen_before]]
        return recent


def _model(tracker: Tracker, rate: Measurements, p_fault_code: Floats, recent_p_fault: Floats) -> Mixture:
    log_odds = (
        _LOG_ODDS
        + _PER_WEAKNESS_DB * tracker.noise.weakness_db
        + _PER_CODE_FAULT * p_fault_code
        + _PER_RECENT_FAULT * recent_p_fault
    )
    return Mixture(
        rate.design[:, RATES].copy(),
        rate.innovation,
        np.minimum(rate.variance, MISSING_VARIANCE),
        np.exp(np.minimum(log_odds, _MAX_LOG_ODDS)),
        doppler_fault(tracker.speed_mps),
    )
