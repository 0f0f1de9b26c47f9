"""The full filter behind the `ekf` estimator and the `mixture` detector.

Doppler and the carrier's change tell how far the antenna moved, to centimetres. The code, whose errors last
for seconds, then only has to place that path, and can be averaged over a long stretch of street.
"""

from __future__ import annotations

import math
from functools import cache

import numpy as np

from gnss_mask.filtering.faults.gross_errors import without_gross_errors
from gnss_mask.filtering.faults.slips import SlipScreen, range_changes
from gnss_mask.filtering.gnss_filter import KalmanFilter
from gnss_mask.filtering.kalman.linear import Measurements, median, solve
from gnss_mask.filtering.kalman.motion import MotionParameters
from gnss_mask.filtering.kalman.satellite_biases import BIAS_STD_M, SatelliteBiases
from gnss_mask.filtering.kalman.states import (
    CLOCK,
    IONOSPHERE,
    PLACE,
    POSITION,
    RATES,
    STEP,
    STEP_CLOCK,
    STEP_POSITION,
    VELOCITY,
)
from gnss_mask.filtering.noise.inflation import Inflation, effective_share
from gnss_mask.filtering.noise.nominal import RATE_STD_MPS
from gnss_mask.filtering.noise.steady_error import SteadyError
from gnss_mask.filtering.standstill import Standstill
from gnss_mask.gnss.atmosphere import pierce_angle_rad
from gnss_mask.gnss.constants import Floats, Ints
from gnss_mask.gnss.signals import match
from gnss_mask.records.aiding import YAW_RATE
from gnss_mask.records.epoch import Epoch
from gnss_mask.records.mask import Mask

_IONOSPHERE_STD = (0.1, 0.9, 0.9)  # relative error of the delay, and of its slope east and north per radian
_IONOSPHERE_S = 600.0
_TYPICAL_DELAY_M = 8.0  # a strong ionosphere is also a steep one
_STEP_CLOCK_WALK_M2PS = 0.03**2
_STEP_CLOCK_JUMP_M = 1.0
_REST_WALK_M2PS = 0.06**2  # the error that odometry lets in with time,
_PATH_WALK_M2PM = 0.035**2  # and with distance
_FIXED_WALK_M2PS = 0.005**2

_REST_RATE_STD_MPS, _RATE_STD_PER_SPEED = 0.055, 0.007
_RATE_CORRELATION_S = 0.5
_CODE_CORRELATION_S, _CODE_CORRELATION_M = 8.0, 7.0

_LOST_CHI2, _GROSS_CHI2 = 25.0, 1000.0
_LOST_MIN_MEASUREMENTS = 6
_YOUTH_FORGETTING, _YOUTH_S = 0.3, 15.0
_SUSPICION_PER_MISFIT = 6.0
_NO_WEIGHT = 0.01
_FREE_VARIANCE = 1000.0**2
_EYE = np.eye(3)


class Tracker(KalmanFilter):
    """Call `predict`, `use_rate`, `use_range_changes` and `use_code`, in that order, for every epoch."""

    _START_STD = (*KalmanFilter._START_STD, 0.0, 0.0, 0.0, 0.0, *_IONOSPHERE_STD)
    _STEPS = STEP_POSITION

    def __init__(self, motion: MotionParameters, epoch: Epoch) -> None:
        self.steady, self._biases = SteadyError(), SatelliteBiases()
        super().__init__(motion, epoch)
        self._age_s = self._decay_without_codes = 0.0
        self._slips = SlipScreen()
        self._standstill = Standstill()
        self.inflation = Inflation()

    @property
    def speed_mps(self) -> float:
        return math.hypot(*self.state[VELOCITY].tolist())

    @property
    def _knows_path(self) -> bool:
        return self.has_speed and self.vehicle is not None and YAW_RATE in self.vehicle.view.used

    def predict(self, epoch: Epoch) -> None:
        """Also set `before`, the last epoch, with each signal's row in it and whether it has one."""
        self._decay_without_codes = 0.0 if len(self.epoch) else self._code_decay()
        self.before, range_before_m = self.epoch, self._ranges_at(self.state[POSITION])
        if epoch.aiding.corrections or self.steady.absorbed < 1:
            self.steady = self.steady.after(epoch.time_s - self.epoch.time_s, epoch.aiding.corrections)
        super().predict(epoch)
        if self.steady.released_m2:
            self.widen(POSITION, self.steady.released_cov_m2)
            for column in [*self._band_columns.tolist(), *self._biases.column_of.values()]:
                self.widen(slice(column, column + 1), self.steady.released_band_m2)
        self.widen(POSITION, _EYE * (_PATH_WALK_M2PM * self.speed_mps * self.step_s))
        self._age_s += self.step_s
        if self._age_s < 4 * _YOUTH_S and self.step_s:  # the first codes were judged by a poor position
            forgotten = _YOUTH_FORGETTING * self.code_independence * math.exp(-self._age_s / _YOUTH_S)
            self.widen(POSITION, self.covariance[POSITION, POSITION] * forgotten)
        self.rows_before, self.seen_before = match(self.before.signal_id, epoch.signal_id)
        if len(self.before):
            start_m = self.state[POSITION] - self.state[STEP_POSITION]
            self._orbit_change_m = self._ranges_at(start_m) - range_before_m[self.rows_before]

    def rate(self) -> Measurements:
        """Doppler is noisier in motion, since scattered copies of a signal are shifted with the speed."""
        scale = (_REST_RATE_STD_MPS + _RATE_STD_PER_SPEED * self.speed_mps) / RATE_STD_MPS
        return self.measure(RATES, self._rate_mps, self.noise.rate_var_m2ps2 * scale**2)

    def use_rate(self, rate: Measurements, weight: Floats) -> bool:
        """Return whether the filter had lost the velocity."""
        independence = min(self.step_s / _RATE_CORRELATION_S, 1.0) or 1.0
        predicted = self.state, self.covariance
        lost = self._update_or_recover(rate, weight, independence, RATES)[1] > 0
        if not self.has_speed:
            updated = self.state, self.covariance
            self.state, self.covariance = self._standstill.hold(
                predicted, updated, rate, self.noise, self.epoch.share, self.step_s
            )
        return lost

    def use_range_changes(self, doppler_weight: Floats) -> None:
        """A reflected signal's carrier is as wrong as its Doppler, so it inherits that weight."""
        if not (self.step_s and np.count_nonzero(self.seen_before)):
            return
        change_m, variance = range_changes(
            self.before, self.epoch, self.rows_before, self.seen_before, self.noise.weakness_db
        )
        if np.count_nonzero(np.isnan(change_m)) == len(change_m):
            return
        change_m -= self._orbit_change_m
        jump_m = median(change_m - self._code_design[:, PLACE].dot(self.state[STEP]))
        if abs(jump_m) > _STEP_CLOCK_JUMP_M + 3 * math.sqrt(self.covariance[STEP_CLOCK, STEP_CLOCK]):
            self.disturb(STEP_CLOCK, jump_m, 10 * _STEP_CLOCK_JUMP_M)
        changes = self.measure(STEP, change_m, variance)
        self.update(changes, self._slips.weigh(changes, self.covariance, doppler_weight, self.step_s))

    @property
    def code_independence(self) -> float:
        """How much of an independent sample this epoch's code is.

        An error of correlation r from one epoch to the next is worth (1 - r) / (1 + r). Reflections change
        with time and, much faster, with place; so a standstill adds little.
        """
        return math.tanh(self._code_decay() / 2) or 1.0

    def _code_decay(self) -> float:
        """Of the correlation since the last epoch that had codes."""
        rate_ps = 1 / _CODE_CORRELATION_S + self.speed_mps / _CODE_CORRELATION_M
        return self._decay_without_codes + self.step_s * rate_ps

    @staticmethod
    def seen_by_code(matrix: Floats) -> Floats:
        """Without the columns of the rates and the step, which spares a judge a third of its states."""
        return matrix.take(_code_states(matrix.shape[1]), axis=1)

    def use_code(self, code: Measurements, weight: Floats) -> bool:
        """Return whether the filter had lost the position."""
        independence, stillness = (
            self.code_independence,
            1 / (1 + self.speed_mps * _CODE_CORRELATION_S / _CODE_CORRELATION_M),
        )
        clock_m = self.state[CLOCK]
        misfit, jump_m = self._update_or_recover(code, weight * self.epoch.share, independence, PLACE)
        n_satellites = float(self.epoch.share.dot(weight > _NO_WEIGHT))
        self._code_clock.observe(
            float(self.state[CLOCK] - clock_m), n_satellites, self.step_s, self._knows_path
        )
        effective = effective_share(weight, self.epoch.share, stillness if self.step_s else 0.0)
        self.inflation = self.inflation.after(
            self.step_s, misfit, jump_m, independence, effective, self.epoch.share
        )
        return jump_m > 0

    def follow(self, epoch: Epoch, mask: Mask) -> None:
        """A whole epoch, by a mask that is already known."""
        self.predict(epoch)
        if len(epoch):
            self.use_rate(self.rate().less(mask.doppler_correction_mps), mask.doppler_weight)
            self.use_range_changes(mask.doppler_weight)
            self.use_code(self.code().less(mask.correction_m), mask.weight)

    def _update_or_recover(
        self, measured: Measurements, weight: Floats, independence: float, block: slice
    ) -> tuple[float, float]:
        """Update; but if the measurements agree on a `block` that the filter rules out, believe them.

        Return the chi-square per measurement, and how far the filter was off if that happened, else 0.
        """
        state, covariance = self.state, self.covariance
        self.update(measured, weight * independence)
        precision = weight / measured.variance
        chi2, n = measured.chi2(self.state - state, precision), int(np.count_nonzero(precision))
        if chi2 < _LOST_CHI2 + n or n < _LOST_MIN_MEASUREMENTS:
            return chi2 / max(n, 1), 0.0

        movable = np.eye(4) if block == PLACE else np.diag(np.sign([*self.motion.accelerations_mps2, 1]))
        free = covariance.copy()
        free[block, block] += movable * _FREE_VARIANCE
        if chi2 > _GROSS_CHI2:
            sound = without_gross_errors(free, measured, weight)
            if np.count_nonzero(sound) < n:
                self.state, self.covariance = state, covariance
                return self._update_or_recover(measured, sound, independence, block)
        offset, _ = solve(free, measured, weight)
        free_chi2 = measured.chi2(offset, precision)
        # Where codes have fitted badly of late, a handful that agree may do so by chance.
        suspicion = _SUSPICION_PER_MISFIT * self.inflation.misfit if block == PLACE else 0.0
        if chi2 - free_chi2 < _LOST_CHI2 * max(1.0, suspicion, free_chi2 / (n - 4)):
            return chi2 / n, 0.0
        self.state, self.covariance, shift = state, covariance, offset[block]
        distance = math.hypot(*shift[:3].tolist())
        self.widen(block, np.outer(shift, shift) / 2 + movable * (distance**2 / 8))
        self.update(measured, weight * independence)
        return free_chi2 / n, distance

    def _ranges_at(self, position_m: Floats) -> Floats:
        return self._range_m + self._code_design[:, POSITION].dot(position_m)

    def _dynamics(self, dt: float) -> tuple[Floats, Floats]:
        transition, noise = super()._dynamics(dt)
        transition[STEP], transition[STEP, RATES] = 0.0, transition[PLACE, RATES]
        moved = noise[PLACE, PLACE].copy()
        moved[3, 3] = noise[7, 7] * dt**2 / 3 + _STEP_CLOCK_WALK_M2PS * dt  # the carrier's clock is steady
        noise[STEP, STEP] = noise[STEP, PLACE] = noise[PLACE, STEP] = moved
        noise[STEP, RATES] = noise[RATES, STEP] = noise[PLACE, RATES]
        moves = np.array(self.motion.accelerations_mps2) > 0
        noise[POSITION, POSITION] += np.diag(np.where(moves, _REST_WALK_M2PS, _FIXED_WALK_M2PS) * dt)
        kept = math.exp(-dt / _IONOSPHERE_S)
        transition[IONOSPHERE, IONOSPHERE] = _EYE * kept
        noise[IONOSPHERE, IONOSPHERE] = np.diag(np.square(_IONOSPHERE_STD) * (1 - kept**2))
        return transition, noise

    def _add_states(self, epoch: Epoch) -> None:
        super()._add_states(epoch)
        self._fresh_biases = self._biases.assign(epoch, len(self.state))
        if self._fresh_biases and (n_extra := max(self._fresh_biases) + 1 - len(self.state)) > 0:
            self._append(np.zeros(n_extra), np.zeros(n_extra))

    def _adjust_dynamics(self) -> None:
        super()._adjust_dynamics()
        if fresh := self._fresh_biases:
            self.transition, self.process_noise = self.transition.copy(), self.process_noise.copy()
            self.transition[fresh, fresh], self.process_noise[fresh, fresh] = 0.0, BIAS_STD_M**2

    def _linearise(self) -> None:
        super()._linearise()
        if self._biases.columns:
            self._code_design[self._biases.rows, self._biases.columns] = 1.0
        self._code_design[:, IONOSPHERE] = _ionosphere_design(self.epoch) * self.steady.ionosphere_scale


@cache
def _code_states(n_states: int) -> Ints:
    return np.r_[PLACE, IONOSPHERE.start : n_states]


def _ionosphere_design(epoch: Epoch) -> Floats:
    """Two bands reveal these errors. With one, they still widen the covariance as they should."""
    delay_m = epoch.ionosphere_m
    steepness = sum(delay_m.tolist()) / max(len(epoch), 1) / _TYPICAL_DELAY_M
    lever_m = delay_m * pierce_angle_rad(epoch.elevation_rad) * steepness
    return np.array([delay_m, lever_m * np.sin(epoch.azimuth_rad), lever_m * np.cos(epoch.azimuth_rad)]).T
