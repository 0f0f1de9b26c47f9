"""The vehicle in a Kalman filter: its gyro turns the heading, and its odometry measures the motion."""

from __future__ import annotations

import cmath
import math
from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from gnss_mask.filtering.kalman.linear import Estimate, kalman_gain
from gnss_mask.filtering.kalman.states import POSITION, VELOCITY
from gnss_mask.filtering.vehicle import states as at
from gnss_mask.filtering.vehicle.dead_reckoning import Readings, Roughness, SpeedTrend, reckon
from gnss_mask.filtering.vehicle.measurements import Reckoning, odometry_rows
from gnss_mask.filtering.vehicle.monitor import OdometryMonitor, doppler_opinion
from gnss_mask.gnss.constants import Floats
from gnss_mask.records.aiding import SPEED, YAW_RATE

if TYPE_CHECKING:
    from gnss_mask.filtering.gnss_filter import KalmanFilter

# Random walks in a second.
_SCALE_WALK, _BIAS_WALK_RADPS, _DELAY_WALK_S, _LEVER_WALK_M = 0.0003, 1e-5, 0.001, 0.001
_YAW_WALK_RAD, _YAW_WALK_PER_TURN = 0.0015, 0.015
_BLIND_WALK_RAD, _BLIND_REST_WALK_RAD, _TURNING_RADIUS_M = 0.5, 0.1, 3.0  # without a gyro

_STILL_MPS, _STILL_GYRO_RADPS = 0.08, 0.002
_MOST_STATED_MPS, _MOST_STATED_RADPS = 0.3, 0.01  # drivers state anything from zero to millions
_WRONG_LOG_SCALE, _WRONG_GYRO_SCALE = 0.3, 0.5
_BEND_RADPS, _PROVEN_STD = 0.03, 0.15
_DRAGGED_S = 2.5
_TELLING_MPS, _TELLING_SIGNALS = 1.5, 5
_GROUND_VERTICAL_MPS2 = 0.5  # what may accelerate upwards faster than this does not keep to the ground
_SURE_FORWARD_M, _SURE_FORWARD_MPS = 10.0, 0.2
_MOVING_OFF_MPS2 = 2.0


class Update(NamedTuple):
    estimate: Estimate
    gain: Floats
    design: Floats
    speed_sigmas: float  # of the innovation


class _Turn(NamedTuple):
    """Of the heading in one step, with its slopes by the gyro's bias and scale."""

    angle_rad: float
    per_bias: float
    per_scale: float
    variance_rad2: float


class Vehicle:
    """Call `turn` while the filter builds an epoch's dynamics, and `aid` once it has predicted."""

    def __init__(self, first_state: int) -> None:
        self._block = slice(first_state, first_state + at.N_STATES)
        self._polar = self._just_locked = self._still = self._proven = self._just_proven = False
        self._forward_m = math.inf  # net distance along the yaw, if the speed's sign did not set that
        self._trend, self._monitor = SpeedTrend(), OdometryMonitor()
        self._unseen_rad2 = self._astray_m = 0.0
        self._speed_noise, self._gyro_noise = Roughness(), Roughness()
        self._readings = Readings([], [], [])
        self._rates_radps: list[float] = []  # corrected; empty without a gyro that can be used
        self._turn = _Turn(0.0, 0.0, 0.0, 0.0)
        self.view = at.VehicleView(self._block, False, False, 0.0, 0.0, (), ())

    @property
    def _has_speed(self) -> bool:
        return bool(self._readings.speed_mps) and not self._monitor.speed.failed

    def turn(self, kalman: KalmanFilter) -> None:
        """Write the vehicle's part of the transition, the control and the process noise."""
        block, dt = self._block, kalman.step_s
        own, variance = kalman.state[block].tolist(), kalman.covariance.diagonal()[block].tolist()
        self._readings = Readings.of(kalman.epoch.aiding.odometry, dt)
        self._speed_noise.follow(self._readings.speed_mps, dt)
        self._gyro_noise.follow(self._readings.yaw_rate_radps, dt)
        self._trend.follow(self._readings.speed_mps, kalman.epoch.time_s, dt, self._speed_noise.std)
        gyro_std = math.sqrt(variance[at.GYRO_SCALE])
        if abs(own[at.GYRO_SCALE] - 1) > _WRONG_GYRO_SCALE + 3 * gyro_std:
            self._monitor.gyro.add(math.inf)
        self._just_proven = gyro_std < _PROVEN_STD and not (self._proven or self._monitor.gyro.failed)
        self._proven = gyro_std < _PROVEN_STD
        turn = self._turn = self._read_gyro(kalman, own, variance)
        new, by_old, by_turn, noise = self._next_d(kalman, complex(*own[at.D]), variance)

        rows, d = np.zeros((2, at.N_STATES)), slice(block.start, block.start + 2)
        slopes = np.array([by_old, 1j * by_old, by_turn * turn.per_bias, by_turn * turn.per_scale])
        rows[0, : at.GYRO_SCALE + 1], rows[1, : at.GYRO_SCALE + 1] = slopes.real, slopes.imag
        kalman.transition, kalman.process_noise = kalman.transition.copy(), kalman.process_noise.copy()
        kalman.transition[d, block] = rows
        kalman.control[d] = [new.real, new.imag] - rows.dot(kalman.state[block])
        walks = (_BIAS_WALK_RADPS, 0.0, _DELAY_WALK_S, _DELAY_WALK_S, _LEVER_WALK_M, _LEVER_WALK_M)
        kalman.process_noise[block, block] = np.diag([*noise, *(walk * walk * dt for walk in walks)])
        self._go_astray(kalman)
        if self._monitor.gyro.failed:  # on probation again
            scale = block.start + at.GYRO_SCALE
            kalman.transition[scale, scale], kalman.process_noise[scale, scale] = 0.0, at.UNPROVEN_STD**2

    def _go_astray(self, kalman: KalmanFilter) -> None:
        """With neither gyro nor signals a bend goes unseen. No linear model knows how far off that leads."""
        if self._rates_radps or not self._has_speed or len(kalman.epoch) >= _TELLING_SIGNALS:
            self._unseen_rad2 = self._astray_m = 0.0
            return
        self._unseen_rad2 += self._turn.variance_rad2
        before_m = self._astray_m
        self._astray_m += abs(self._trend.now_mps) * kalman.step_s * -math.expm1(-self._unseen_rad2 / 2)
        kalman.process_noise[POSITION, POSITION] += np.diag([1, 1, 0]) * (self._astray_m**2 - before_m**2)

    def aid(self, kalman: KalmanFilter, steps: slice | None) -> Update | None:
        """Judge the odometry, and return the update by what passes. `steps` are the states of the step."""
        (speeds, _, rates), monitor = self._readings, self._monitor
        update = None
        if self._just_locked and abs(kalman.state[self._block][at.SCALE]) > _WRONG_LOG_SCALE:
            monitor.speed.add(math.inf)  # such as km/h
            monitor.heading.add(math.inf)
        elif speeds or rates:
            update = self._update(kalman, steps, bool(speeds))
            self._judge(kalman, update)
            if speeds and monitor.speed.failed:
                update = self._update(kalman, steps, False)
        if self._has_speed and abs(self._trend.now_mps) > _SURE_FORWARD_MPS:
            self._forward_m = math.inf  # a yaw that pointed backwards would have made the speed fail
        elif speeds and self._forward_m < -_SURE_FORWARD_M:
            monitor.heading.add(math.inf)
        if not rates:
            monitor.gyro.forget_course()
        sensors = {SPEED: (speeds, monitor.speed.failed), YAW_RATE: (rates, monitor.gyro.failed)}
        self.view = at.VehicleView(
            self._block,
            self._polar,
            self._proven,
            math.pi * (self._forward_m < 0) if abs(self._forward_m) > _SURE_FORWARD_M else math.nan,
            self._rates_radps[-1] if self._rates_radps else 0.0,
            tuple(name for name, (read, failed) in sensors.items() if read and not failed),
            tuple(name for name, (read, failed) in sensors.items() if read and failed),
        )
        return None if monitor.heading.failed else update

    def _judge(self, kalman: KalmanFilter, update: Update | None) -> None:
        monitor, free = self._monitor, (kalman.state, kalman.covariance)
        state, covariance = aided = update.estimate if update else free
        own, variance = state[self._block].tolist(), covariance.diagonal()[self._block]
        turning = max(map(abs, self._readings.yaw_rate_radps), default=0.0) > _BEND_RADPS
        opinion = doppler_opinion(kalman.rate(), kalman.noise, kalman.epoch.share, free, aided, turning)
        miss_mps = opinion.velocity_mps - _level(state)
        late_mps = _MOVING_OFF_MPS2 * math.sqrt(own[at.SPEED_DELAY] ** 2 + variance[at.SPEED_DELAY])
        if opinion.log_ratio > 0 and abs(miss_mps) < late_mps:
            opinion = opinion._replace(log_ratio=0.0)  # the speed may only be late

        had_failed = monitor.speed.failed or monitor.heading.failed
        yaw_rad, sigmas = own[at.YAW] if self._polar else math.nan, update.speed_sigmas if update else 0.0
        monitor.judge_velocity(opinion, miss_mps, yaw_rad, sigmas, kalman.step_s)
        monitor.gyro.observe(
            opinion, [one - own[at.BIAS] for one in self._readings.yaw_rate_radps], kalman.step_s
        )
        if not had_failed and (monitor.speed.failed or monitor.heading.failed) and opinion.log_ratio > 0:
            # It had been dragging the position along for some seconds before that showed.
            dragged_m = np.array([miss_mps.real, miss_mps.imag, 0.0]) * _DRAGGED_S
            kalman.widen(POSITION, np.outer(dragged_m, dragged_m))

    def _read_gyro(self, kalman: KalmanFilter, own: list[float], variance: list[float]) -> _Turn:
        (speeds, _, rates), dt = self._readings, kalman.step_s
        odometry = kalman.epoch.aiding.odometry
        speed_mps = abs(sum(speeds) / len(speeds) if self._has_speed else _level(kalman.state))
        self._rates_radps, self._still = [], False
        if not (rates and odometry) or self._monitor.gyro.failed:
            walk_rad = min(_BLIND_REST_WALK_RAD + speed_mps / _TURNING_RADIUS_M, _BLIND_WALK_RAD)
            return _Turn(0.0, 0.0, 0.0, walk_rad**2 * dt)
        mean_radps = sum(rates) / len(rates) - own[at.BIAS]
        # A vehicle that stands does not turn, unless it can do so on the spot and the gyro says so.
        limit_radps = 3 * math.sqrt(variance[at.BIAS] + _STILL_GYRO_RADPS**2 / dt)
        self._still = self._has_speed and speed_mps < _STILL_MPS and abs(mean_radps) < limit_radps
        # On a straight road the gyro's noise alone would teach a scale of zero. And where nothing can tell,
        # a gyro on probation is believed.
        can_tell = speed_mps > _TELLING_MPS and len(kalman.epoch) >= _TELLING_SIGNALS
        learning = abs(mean_radps) > _BEND_RADPS and (can_tell or self._proven)
        gain = 0.0 if self._still else own[at.GYRO_SCALE] if learning or self._proven else 1.0
        self._rates_radps = [(rate - own[at.BIAS]) * gain for rate in rates]
        angle_rad, noise_radps = (
            mean_radps * dt * gain,
            _noise(odometry.yaw_rate_std_radps, self._gyro_noise, _MOST_STATED_RADPS),
        )
        walk_rad2 = (_YAW_WALK_RAD**2 + noise_radps**2 * dt / len(rates)) * dt
        return _Turn(
            angle_rad,
            -dt * gain,
            mean_radps * dt * learning,
            walk_rad2 + _YAW_WALK_PER_TURN**2 * abs(angle_rad),
        )

    def _next_d(
        self, kalman: KalmanFilter, old: complex, variance: list[float]
    ) -> tuple[complex, complex, complex, tuple[float, float]]:
        """The new d or log d, its slopes by the old one and by the turn, and the noise of its two parts."""
        angle_rad, walk_rad2, self._just_locked = self._turn.angle_rad, self._turn.variance_rad2, False
        if self._monitor.heading.failed or (self._polar and variance[at.YAW] > at.LOST_YAW_RAD**2):
            self._monitor.heading.add(-math.inf)
            self._polar, self._forward_m = False, math.inf
            return 0j, 0j, 0j, (1.0, 1.0)
        if self._polar:
            return old + 1j * angle_rad, 1, 1j, (_SCALE_WALK**2 * kalman.step_s, walk_rad2)
        if max(variance[at.D]) < (at.KNOWN_YAW_RAD * abs(old)) ** 2:
            self._polar = self._just_locked = True
            return cmath.log(old) + 1j * angle_rad, 1 / old, 1j, (0.0, walk_rad2)
        velocity = _level(kalman.state)
        course_var = float(kalman.covariance.diagonal()[VELOCITY].sum()) / max(abs(velocity) ** 2, 1e-9)
        if not self._has_speed and course_var < at.KNOWN_YAW_RAD**2:
            self._polar, self._forward_m = True, 0.0
            noise = at.SCALE_STD**2, course_var + at.KNOWN_YAW_RAD**2
            return 1j * (cmath.phase(velocity) + angle_rad), 0j, 0j, noise
        rotation = cmath.rect(1, angle_rad)
        return old * rotation, rotation, 1j * old * rotation, (walk_rad2, walk_rad2)

    def _update(self, kalman: KalmanFilter, steps: slice | None, has_speed: bool) -> Update | None:
        odometry = kalman.epoch.aiding.odometry
        if odometry is None or not (has_speed or (self._polar and self._rates_radps)):
            return None
        state, block, dt = kalman.state, self._block, kalman.step_s
        own, (speeds, laterals, raw_rates), trend = state[block].tolist(), self._readings, self._trend
        if not has_speed:
            speed_mps = (_level(state) / cmath.exp(complex(*own[at.D]))).real
            speeds, laterals, trend = [speed_mps] * len(raw_rates), [], SpeedTrend(speed_mps)
            self._forward_m += speed_mps * dt
        zeros = [0.0] * len(speeds)
        rates = self._rates_radps or zeros
        reckoned = Reckoning(
            *reckon(list(map(complex, speeds, laterals or zeros)), rates, trend, dt),
            dt,
            has_speed,
            bool(self._rates_radps),
            kalman.motion.vertical_accel_mps2 < _GROUND_VERTICAL_MPS2,
            _noise(odometry.speed_std_mps, self._speed_noise, _MOST_STATED_MPS),
            dt / len(speeds),
            max(map(abs, rates)),
            self._turn.variance_rad2,
        )
        rows = odometry_rows(reckoned, (state, kalman.covariance), block, self._polar, steps)
        if self._still:
            bias_radps = sum(raw_rates) / len(raw_rates) - own[at.BIAS]
            rows.add(len(state), block.start + at.BIAS, bias_radps, _STILL_GYRO_RADPS / math.sqrt(dt))
        if self._just_locked:
            rows.add(len(state), block.start + at.SCALE, -own[at.SCALE], at.SCALE_STD)
        if self._just_proven:
            rows.add(len(state), block.start + at.GYRO_SCALE, 1 - own[at.GYRO_SCALE], at.GYRO_SCALE_STD)
        design = np.concatenate(rows.design)
        gain, covariance, spread = kalman_gain(kalman.covariance, design, rows.variance)
        sigmas = abs(rows.innovation[0]) / math.sqrt(spread[0, 0])
        return Update((state + gain.dot(rows.innovation), covariance), gain, design, sigmas)


def _level(state: Floats) -> complex:
    """The velocity, east + i north."""
    east_mps, north_mps, _ = state[VELOCITY].tolist()
    return complex(east_mps, north_mps)


def _noise(stated: float, seen: Roughness, most: float) -> float:
    return min(stated if stated > seen.std else seen.std, most)
