"""The Kalman filter that estimators and detectors share: geometry, motion and clock, but no opinion on faults."""

from __future__ import annotations

import math

import numpy as np

from gnss_mask.estimators.linear import Measurements, posterior_covariance
from gnss_mask.estimators.motion import MotionParameters
from gnss_mask.estimators.noise import Noise, NoiseModel
from gnss_mask.gnss import signals
from gnss_mask.gnss.constants import LIGHT_MILLISECOND_M, Floats, Ints
from gnss_mask.gnss.epoch import Epoch
from gnss_mask.gnss.frames import enu_axes_at
from gnss_mask.gnss.geometry import range_rates, ranges

# The state. Vectors are in the east-north-up axes at `origin_m`. Each band's delay follows from N_FIXED on.
POSITION, CLOCK = slice(0, 3), 3
VELOCITY, DRIFT = slice(4, 7), 7
N_FIXED = 8

CLOCK_WALK_M2PS = 30.0**2
DRIFT_WALK_M2PS3 = 0.1**2
BAND_STD_M = 15.0
BAND_WALK_M2PS = 0.02**2
_START_STD = [300.0] * 3 + [1000.0] + [30.0, 30.0, 3.0] + [100.0]
_RECENTRE_M = 2000.0


class KalmanFilter:
    """Call `predict` for every epoch, then `code` or `rate` to see measurements, and `update` to use them."""

    def __init__(self, motion: MotionParameters, epoch: Epoch) -> None:
        """Start, with a wide covariance, at the rough position of an epoch that is not empty."""
        self._motion = motion
        self._noise_model = NoiseModel()
        self._bands: Ints = np.zeros(0, np.int64)
        self._band_columns: Ints = np.zeros(0, np.int64)
        self.origin_m = np.array(epoch.rough_position_m)
        self.axes = enu_axes_at(self.origin_m)
        self.state = np.zeros(N_FIXED)
        self.covariance = np.diag(np.square(_START_STD))
        self.epoch = epoch
        self.step_s = 0.0
        self.noise: Noise
        self._linearise()
        self.state[CLOCK] = median(self._code_m)
        self.state[DRIFT] = median(self._rate_mps)

    @property
    def position_m(self) -> Floats:
        """ECEF."""
        return self.origin_m + self.state[POSITION] @ self.axes

    def predict(self, epoch: Epoch) -> None:
        """Move on to `epoch`, which may be the first one or empty. The state grows when a new band shows."""
        self.step_s, self.epoch = epoch.time_s - self.epoch.time_s, epoch
        if np.abs(self.state[POSITION]).max() > _RECENTRE_M:
            self._recentre()
        self.transition, self.process_noise = self._dynamics(self.step_s)
        self.state = self.transition @ self.state
        self.covariance = self.transition @ self.covariance @ self.transition.T + self.process_noise
        self.noise = self._noise_model.update(epoch)
        self._linearise()
        self._follow_clock_jump()

    def code(self) -> Measurements:
        """The epoch's pseudoranges against the present state."""
        return Measurements(
            self._code_m - self._code_design @ self.state, self._code_design, self.noise.code_var_m2
        )

    def rate(self) -> Measurements:
        """The epoch's Doppler range rates against the present state."""
        design = np.zeros_like(self._code_design)
        design[:, 4:8] = self._code_design[:, :4]
        missing = np.isnan(self._rate_mps)
        innovation = np.where(missing, 0.0, self._rate_mps - design @ self.state)
        return Measurements(innovation, design, np.where(missing, np.inf, self.noise.rate_var_m2ps2))

    def update(
        self, measured: Measurements, weight: Floats | float = 1.0, correction: Floats | float = 0.0
    ) -> None:
        """Use measurements taken against the present state, less `correction`, at `weight` / variance."""
        precision = weight / measured.variance
        covariance = posterior_covariance(self.covariance, measured.design, precision)
        self.covariance = (covariance + covariance.T) / 2
        self.state = self.state + self.covariance @ (
            measured.design.T @ (precision * (measured.innovation - correction))
        )

    def _dynamics(self, dt: float) -> tuple[Floats, Floats]:
        n = len(self.state)
        level, vertical = self._motion.horizontal_accel_mps2**2, self._motion.vertical_accel_mps2**2
        density = np.diag([level, level, vertical, DRIFT_WALK_M2PS3])
        transition, noise = np.eye(n), np.eye(n) * (BAND_WALK_M2PS * dt)
        transition[:4, 4:8] = np.eye(4) * dt
        noise[:8, :8] = np.kron([[dt**3 / 3, dt**2 / 2], [dt**2 / 2, dt]], density)
        noise[CLOCK, CLOCK] += CLOCK_WALK_M2PS * dt
        return transition, noise

    def _recentre(self) -> None:
        self.origin_m, old_axes = self.position_m, self.axes
        self.axes = enu_axes_at(self.origin_m)
        turn = np.eye(len(self.state))
        turn[POSITION, POSITION] = turn[VELOCITY, VELOCITY] = self.axes @ old_axes.T
        self.state[POSITION] = 0
        self.state, self.covariance = turn @ self.state, turn @ self.covariance @ turn.T

    def _linearise(self) -> None:
        epoch, position_m = self.epoch, self.position_m
        range_m, towards = ranges(epoch.sat_position_m, position_m)
        columns = self._columns_for(signals.band_of(epoch.signal_id))
        design = np.zeros((len(epoch), len(self.state)))
        design[:, POSITION] = towards @ -self.axes.T
        design[:, CLOCK] = design[np.arange(len(epoch)), columns] = 1
        self._code_design = design
        self._code_m = epoch.corrected_code_m - range_m + design[:, POSITION] @ self.state[POSITION]
        self._rate_mps = epoch.corrected_rate_mps - range_rates(epoch.sat_velocity_mps, position_m, towards)

    def _columns_for(self, bands: Ints) -> Ints:
        index, found = signals.match(self._bands, bands)
        if found.all():
            return self._band_columns[index]
        new, n = np.unique(bands[~found]), len(self.state)
        self._bands, order = np.unique(np.concatenate([self._bands, new]), return_index=True)
        self._band_columns = np.concatenate([self._band_columns, n + np.arange(len(new))])[order]
        self.state = np.pad(self.state, (0, len(new)))
        self.covariance = np.pad(self.covariance, (0, len(new)))
        self.covariance[n:, n:] = BAND_STD_M**2 * np.eye(len(new))
        return self._columns_for(bands)

    def _follow_clock_jump(self) -> None:
        jump_m = median(self._code_m - self._code_design @ self.state)
        if abs(jump_m) > 300:
            whole_m = LIGHT_MILLISECOND_M * round(jump_m / LIGHT_MILLISECOND_M)
            exact = abs(jump_m - whole_m) < 300
            self.state[CLOCK] += whole_m if exact else jump_m
            self.covariance[CLOCK, CLOCK] += 0 if exact else 300.0**2


def median(values: Floats) -> float:
    """Of the values that are not NaN, or 0 if there is none. Ten times quicker than numpy's."""
    known = sorted(value for value in values.tolist() if not math.isnan(value))
    return known[len(known) // 2] if known else 0.0
