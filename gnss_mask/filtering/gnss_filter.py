"""The Kalman filter that estimators and detectors share: geometry, motion and clock. It judges no signal."""

from __future__ import annotations

import math
from typing import ClassVar

import numpy as np

from gnss_mask.filtering.kalman.clock import CodeClock, Oscillator
from gnss_mask.filtering.kalman.linear import Measurements, median, solve
from gnss_mask.filtering.kalman.motion import MotionParameters
from gnss_mask.filtering.kalman.states import CLOCK, DRIFT, PLACE, POSITION, RATES, VELOCITY
from gnss_mask.filtering.noise.nominal import Noise, NoiseModel
from gnss_mask.filtering.vehicle.model import Update, Vehicle
from gnss_mask.filtering.vehicle.states import first_estimate
from gnss_mask.gnss import signals
from gnss_mask.gnss.constants import LIGHT_MILLISECOND_M, Floats, Ints
from gnss_mask.gnss.frames import enu_axes_at
from gnss_mask.gnss.geometry import range_rates, ranges
from gnss_mask.records.aiding import SPEED
from gnss_mask.records.epoch import Epoch

BAND_STD_M = 10.0
BAND_WALK_M2PS = 0.015**2
_CLOCK_JUMP_M = 300.0
_FREE_DRIFT_MPS = 300.0
_RECENTRE_M = 2000.0


class KalmanFilter:
    """Call `predict` for every epoch, then `code` or `rate` to see measurements, and `update` to use them.

    Apart from the updates, an epoch's state is `transition @ previous + control` with added `process_noise`.
    """

    _START_STD: ClassVar[tuple[float, ...]] = (300.0, 300.0, 300.0, 1000.0, 30.0, 30.0, 3.0, 100.0)
    _STEPS: ClassVar[slice | None] = None
    noise: Noise

    def __init__(self, motion: MotionParameters, epoch: Epoch) -> None:
        """Start, with a wide covariance, at the rough position of an epoch that is not empty."""
        self.motion = motion
        self._noise_model = NoiseModel()
        self._oscillator, self._code_clock = Oscillator(), CodeClock()
        self._bands: Ints = np.zeros(0, np.int64)
        self._band_columns: Ints = np.zeros(0, np.int64)
        self._dynamics_key = (math.nan, 0, math.nan, math.nan)
        self.origin_m = np.array(epoch.rough_position_m)
        self.axes = enu_axes_at(self.origin_m)
        start_std = np.array(self._START_STD)
        start_std[VELOCITY] *= np.sign(motion.accelerations_mps2)
        self.state, self.covariance = np.zeros(len(start_std)), np.diag(start_std**2)
        self.epoch = epoch
        self.step_s = 0.0
        self.vehicle: Vehicle | None = None  # from the first odometry on
        self._aided: Update | None = None
        self.band_columns = self._columns_for(epoch)  # the state that holds each signal's band delay
        self._linearise()
        self.state[CLOCK] = median(self._code_m)
        self.state[DRIFT] = self._predicted_drift_mps = median(self._rate_mps)

    @property
    def position_m(self) -> Floats:
        """ECEF."""
        return self.origin_m + self.state[POSITION].dot(self.axes)

    @property
    def has_speed(self) -> bool:
        """Whether the vehicle's own speed entered this epoch."""
        return self.vehicle is not None and SPEED in self.vehicle.view.used

    @property
    def error_transition(self) -> Floats:
        """Takes an error of the state before `predict` to one of the state after it."""
        if self._aided is None:
            return self.transition
        gain, design = self._aided.gain, self._aided.design
        return self.transition - gain.dot(design.dot(self.transition))

    def predict(self, epoch: Epoch) -> None:
        """Move on to `epoch`, which may be the first one or empty. The state grows when a new band shows."""
        self._oscillator.observe(float(self.state[DRIFT] - self._predicted_drift_mps), self.step_s)
        self.step_s, self.epoch = epoch.time_s - self.epoch.time_s, epoch
        self.band_columns = self._columns_for(epoch)
        self._add_states(epoch)
        # Tags wander by microseconds, which would defeat the cache and moves nothing by a millimetre.
        key = (
            round(self.step_s, 5),
            len(self.state),
            self._oscillator.walk_m2ps3,
            self._code_clock.walk_m2ps,
        )
        if key != self._dynamics_key:
            self._dynamics_key, self._steady_dynamics = key, self._dynamics(key[0])
        self.transition, self.process_noise = self._steady_dynamics
        self.control = np.zeros(len(self.state))
        self._adjust_dynamics()
        if math.hypot(*self.state[POSITION].tolist()) > _RECENTRE_M:
            self._recentre()
        self.state = self.transition.dot(self.state) + self.control
        self.covariance = self.transition.dot(self.covariance).dot(self.transition.T) + self.process_noise
        self._predicted_drift_mps = self.state[DRIFT]
        self.noise = self._noise_model.update(epoch)
        self._linearise()
        self._follow_clock_jump()
        if self.vehicle is not None:
            self._aided = self.vehicle.aid(self, self._STEPS)
            if self._aided is not None:
                self.state, self.covariance = self._aided.estimate

    def code(self) -> Measurements:
        """The epoch's pseudoranges against the present state."""
        innovation = self._code_m - self._code_design.dot(self.state)
        return Measurements(innovation, self._code_design, self.noise.code_var_m2)

    def rate(self) -> Measurements:
        """The epoch's Doppler range rates against the present state."""
        return self.measure(RATES, self._rate_mps, self.noise.rate_var_m2ps2)

    def update(self, measured: Measurements, weight: Floats | float = 1.0) -> None:
        """Use measurements taken against the present state, at `weight` / variance."""
        shift, self.covariance = solve(self.covariance, measured, weight)
        self.state = self.state + shift

    def disturb(self, index: int, shift: float, std: float) -> None:
        """Admit that one state has just moved by about `shift`, beyond what the model allows."""
        self.state[index] += shift
        self.control[index] += shift
        self.widen(slice(index, index + 1), std**2)

    def widen(self, block: slice, covariance: Floats | float) -> None:
        """Add to this epoch's process noise."""
        self.covariance[block, block] += covariance
        self.process_noise = self.process_noise.copy()
        self.process_noise[block, block] += covariance

    def measure(self, block: slice, values: Floats, variance: Floats) -> Measurements:
        """Measurements, NaN where missing, of a vector along the line of sight plus a clock term."""
        design = np.zeros(self._code_design.shape)
        design[:, block] = self._code_design[:, PLACE]
        innovation, variance = values - design.dot(self.state), variance.copy()
        missing = np.isnan(values)
        innovation[missing], variance[missing] = 0.0, np.inf
        return Measurements(innovation, design, variance, block)

    def _add_states(self, epoch: Epoch) -> None:
        if self.vehicle is None and epoch.aiding.odometry is not None:
            self.vehicle = Vehicle(len(self.state))
            self._append(*first_estimate(epoch.aiding.odometry))

    def _adjust_dynamics(self) -> None:
        """For what this epoch alone does to the state."""
        if self.vehicle is not None:
            self.vehicle.turn(self)

    def _dynamics(self, dt: float) -> tuple[Floats, Floats]:
        """White acceleration, with a vertical speed that dies away."""
        n = len(self.state)
        density = np.diag([*np.square(self.motion.accelerations_mps2), self._oscillator.walk_m2ps3])
        transition, noise = np.eye(n), np.eye(n) * (BAND_WALK_M2PS * dt)
        transition[PLACE, RATES] = np.eye(4) * dt
        climb_left = math.exp(-dt / self.motion.climb_duration_s)
        transition[2, 6], transition[6, 6] = self.motion.climb_duration_s * (1 - climb_left), climb_left
        noise[PLACE, PLACE], noise[RATES, RATES] = density * (dt**3 / 3), density * dt
        noise[PLACE, RATES] = noise[RATES, PLACE] = density * (dt**2 / 2)
        noise[CLOCK, CLOCK] += self._code_clock.walk_m2ps * dt
        return transition, noise

    def _recentre(self) -> None:
        """Move the origin under the antenna, so that "up" stays up."""
        old_axes, self.origin_m = self.axes, self.position_m
        self.axes = enu_axes_at(self.origin_m)
        turn = np.eye(len(self.state))
        turn[POSITION, POSITION] = turn[VELOCITY, VELOCITY] = self.axes @ old_axes.T
        self.transition = self.transition @ turn
        self.control[POSITION] = -turn[POSITION, POSITION] @ self.state[POSITION]

    def _linearise(self) -> None:
        range_m, self._rate_mps, self._code_design = linearise(
            self.epoch, self.position_m, self.axes, self.band_columns, len(self.state)
        )
        # From the origin, along the tangent.
        self._range_m = range_m - self._code_design[:, POSITION].dot(self.state[POSITION])
        self._code_m = self.epoch.corrected_code_m - self._range_m

    def _columns_for(self, epoch: Epoch) -> Ints:
        """The state that holds each signal's band delay."""
        bands = signals.band_of(epoch.signal_id)
        index, found = signals.match(self._bands, bands)
        if np.count_nonzero(found) == len(found):
            return self._band_columns[index]
        new, n = np.unique(bands[~found]), len(self.state)
        self._bands, order = np.unique(np.concatenate([self._bands, new]), return_index=True)
        self._band_columns = np.concatenate([self._band_columns, n + np.arange(len(new))])[order]
        self._append(np.zeros(len(new)), np.full(len(new), BAND_STD_M**2))
        return self._columns_for(epoch)

    def _append(self, values: Floats, variances: Floats) -> None:
        n = len(self.state)
        self.state = np.concatenate([self.state, values])
        self.covariance = np.pad(self.covariance, (0, len(values)))
        self.covariance[n:, n:] = np.diag(variances)

    def _follow_clock_jump(self) -> None:
        """Receivers step their clock, mostly by whole milliseconds, and do not always say so."""
        jump_m = median(self._code_m - self._code_design.dot(self.state))
        if abs(jump_m) > _CLOCK_JUMP_M:
            whole_m = LIGHT_MILLISECOND_M * round(jump_m / LIGHT_MILLISECOND_M)
            if abs(jump_m - whole_m) < _CLOCK_JUMP_M:
                self.disturb(CLOCK, whole_m, 0.0)
            else:
                self.disturb(CLOCK, jump_m, _CLOCK_JUMP_M)
                # Or else the drift is wrong, as after a start without Doppler.
                self.disturb(DRIFT, 0.0, _FREE_DRIFT_MPS)


def linearise(
    epoch: Epoch, position_m: Floats, axes: Floats, band_columns: Ints, n_states: int
) -> tuple[Floats, Floats, Floats]:
    """Seen from `position_m`: the ranges, the rates less the satellites' motion, and the code's design."""
    range_m, towards = ranges(epoch.sat_position_m, position_m)
    design = np.zeros((len(epoch), n_states))
    design[:, POSITION] = towards.dot(-axes.T)
    design[:, CLOCK] = design[np.arange(len(epoch)), band_columns] = 1.0
    rate_mps = epoch.corrected_rate_mps - range_rates(epoch.sat_velocity_mps, position_m, towards)
    return range_m, rate_mps, design
