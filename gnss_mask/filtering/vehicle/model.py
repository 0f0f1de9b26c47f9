"""The vehicle's block: its gyro turns the heading, and its odometry measures the motion."""

from __future__ import annotations

import cmath
import math

import numpy as np

from gnss_mask.filtering.kalman.filter import Dynamics, Update
from gnss_mask.filtering.kalman.linear import Estimate, Measurements
from gnss_mask.filtering.kalman.motion import MotionParameters
from gnss_mask.filtering.kalman.states import STEP_POSITION
from gnss_mask.filtering.noise.nominal import Noise
from gnss_mask.filtering.vehicle import states as at
from gnss_mask.filtering.vehicle.dead_reckoning import Readings, Roughness, SpeedTrend, reckon
from gnss_mask.filtering.vehicle.gyro import (
    BEND_RADPS,
    STILL_NOISE_RADPS,
    Gyro,
    GyroMode,
    blind_turn,
    has_wrong_scale,
)
from gnss_mask.filtering.vehicle.heading import Heading, HeadingMode
from gnss_mask.filtering.vehicle.measurements import Reckoning, odometry_rows
from gnss_mask.filtering.vehicle.monitor import OdometryMonitor, doppler_opinion
from gnss_mask.gnss.constants import Floats
from gnss_mask.records.aiding import SPEED, YAW_RATE
from gnss_mask.records.epoch import Epoch

# Random walks in a second, of a MEMS gyro's bias and of what should hardly change at all.
_BIAS_WALK_RADPS, _DELAY_WALK_S, _LEVER_WALK_M = 1e-5, 0.001, 0.001
_MOST_STATED_MPS = 0.3  # drivers state any noise from zero to millions
_WRONG_LOG_SCALE = 0.3  # off by more than this, the speed is in another unit
_DRAGGED_S = 2.5  # for which a wrong speed has pulled at the position before the monitor sets it aside
_TELLING_SIGNALS = 5  # fewer give no checked velocity
_GROUND_VERTICAL_MPS2 = 0.5  # what may accelerate upwards faster than this does not keep to the ground
_SURE_FORWARD_MPS = 0.2  # clear of a speed's noise
_MOVING_OFF_MPS2 = 2.0  # of a brisk car
_LEVEL = np.diag([1.0, 1.0, 0.0])


class Vehicle:
    """Call `dynamics` before the filter predicts and `judge` after it. Then `update` holds what passed."""

    def __init__(self, states: range, motion: MotionParameters, has_step: bool) -> None:
        self._states, self._block = tuple(states), slice(states.start, states.stop)
        self._steps = STEP_POSITION if has_step else None
        self._grounded = motion.vertical_accel_mps2 < _GROUND_VERTICAL_MPS2
        self._heading, self._gyro, self._monitor = Heading(), Gyro(), OdometryMonitor()
        self._trend, self._speed_noise = SpeedTrend(), Roughness(_MOST_STATED_MPS)
        self._unseen_rad2 = self._astray_m = 0.0
        self.update: Update | None = None
        self.view = at.VehicleView(self._block, False, False, 0.0, 0.0, (), ())

    @property
    def _has_speed(self) -> bool:
        return bool(self._readings.speed_mps) and not self._monitor.speed.failed

    def dynamics(self, estimate: Estimate, epoch: Epoch, step_s: float) -> Dynamics:
        """The heading turns, linearised about `estimate`. The calibration is a slow random walk."""
        own, monitor = at.Own.of(estimate, self._block), self._monitor
        self._read(epoch, step_s)
        if has_wrong_scale(own):
            monitor.gyro.condemn()
        self._gyro.review(own, monitor.gyro.failed)
        speeds, _, rates = self._readings
        speed_mps = abs(sum(speeds) / len(speeds) if self._has_speed else own.velocity_mps)
        if rates and not monitor.gyro.failed:
            turn = self._gyro.turn(
                own, rates, speed_mps, self._has_speed, len(epoch) >= _TELLING_SIGNALS, step_s
            )
        else:
            turn = blind_turn(speed_mps, step_s)
        self._turn = turn
        if forget := monitor.heading.failed or self._heading.is_lost(own):
            monitor.heading.clear()
        new, by_old, by_turn, d_noise = self._heading.advance(own, turn, step_s, self._has_speed, forget)

        transition, control = np.eye(at.N_STATES), np.zeros(at.N_STATES)
        slopes = np.array([by_old, 1j * by_old, by_turn * turn.per_bias, by_turn * turn.per_scale])
        transition[at.D, : len(slopes)] = slopes.real, slopes.imag
        control[at.D] = [new.real, new.imag] - transition[at.D].dot(own.value)
        walks = (_BIAS_WALK_RADPS, 0.0, _DELAY_WALK_S, _DELAY_WALK_S, _LEVER_WALK_M, _LEVER_WALK_M)
        noise = [*d_noise, *(walk * walk * step_s for walk in walks)]
        if monitor.gyro.failed:  # on probation again
            transition[at.GYRO_SCALE, at.GYRO_SCALE], noise[at.GYRO_SCALE] = 0.0, at.UNPROVEN_STD**2
        return Dynamics(self._states, transition, np.diag(noise), control)

    def judge(self, predicted: Estimate, rate: Measurements, noise: Noise) -> Floats | None:
        """Set `update` and `view`. Return what the position's covariance must gain besides, if anything."""
        (speeds, _, rates), monitor, heading = self._readings, self._monitor, self._heading
        update, doubt_m2 = None, self._unseen_bends_m2()
        if (
            heading.mode is HeadingMode.JUST_LOCKED
            and abs(predicted[0][self._block][at.SCALE]) > _WRONG_LOG_SCALE
        ):
            monitor.speed.condemn()
            monitor.heading.condemn()
        elif speeds or rates:
            update = self._measure(predicted, bool(speeds))
            if (dragged_m2 := self._hold_against_dopplers(predicted, update, rate, noise)) is not None:
                doubt_m2 = dragged_m2 if doubt_m2 is None else doubt_m2 + dragged_m2
            if speeds and monitor.speed.failed:
                update = self._measure(predicted, False)
        if self._has_speed and abs(self._trend.now_mps) > _SURE_FORWARD_MPS:
            heading.confirm_nose()  # a yaw that pointed backwards would have made the speed fail
        elif speeds and heading.nose_rad == math.pi:
            monitor.heading.condemn()
        if not rates:
            monitor.gyro.forget_course()
        self.update, self.view = None if monitor.heading.failed else update, self._make_view()
        return doubt_m2

    def _read(self, epoch: Epoch, step_s: float) -> None:
        odometry = epoch.aiding.odometry
        self._epoch, self._step_s, self._readings = epoch, step_s, Readings.of(odometry, step_s)
        if odometry is not None:
            self._speed_noise.stated_std = odometry.speed_std_mps
            self._gyro.noise.stated_std = odometry.yaw_rate_std_radps
        self._speed_noise.follow(self._readings.speed_mps, step_s)
        self._gyro.noise.follow(self._readings.yaw_rate_radps, step_s)
        self._trend.follow(self._readings.speed_mps, epoch.time_s, step_s, self._speed_noise.std)

    def _make_view(self) -> at.VehicleView:
        (speeds, _, rates), monitor = self._readings, self._monitor
        sensors = {SPEED: (speeds, monitor.speed.failed), YAW_RATE: (rates, monitor.gyro.failed)}
        return at.VehicleView(
            self._block,
            self._heading.polar,
            self._gyro.mode is not GyroMode.ON_PROBATION,
            self._heading.nose_rad,
            self._turn.rates_radps[-1] if self._turn.rates_radps else 0.0,
            tuple(name for name, (read, failed) in sensors.items() if read and not failed),
            tuple(name for name, (read, failed) in sensors.items() if read and failed),
        )

    def _unseen_bends_m2(self) -> Floats | None:
        """With neither gyro nor signals a bend goes unseen. No linear model knows how far off that leads."""
        if self._turn.rates_radps or not self._has_speed or len(self._epoch) >= _TELLING_SIGNALS:
            self._unseen_rad2 = self._astray_m = 0.0
            return None
        self._unseen_rad2 += self._turn.variance_rad2
        before_m = self._astray_m
        self._astray_m += abs(self._trend.now_mps) * self._step_s * -math.expm1(-self._unseen_rad2 / 2)
        return _LEVEL * (self._astray_m**2 - before_m**2)

    def _hold_against_dopplers(
        self, predicted: Estimate, update: Update | None, rate: Measurements, noise: Noise
    ) -> Floats | None:
        """Tell the monitor. If that sets a sensor aside, return how far it may have dragged the position."""
        monitor, rates, aided = (
            self._monitor,
            self._readings.yaw_rate_radps,
            update.estimate if update else predicted,
        )
        own = at.Own.of(aided, self._block)
        turning = max(map(abs, rates), default=0.0) > BEND_RADPS
        opinion = doppler_opinion(rate, noise, self._epoch.share, predicted, aided, turning)
        miss_mps = opinion.velocity_mps - own.velocity_mps
        late_mps = _MOVING_OFF_MPS2 * math.sqrt(own.value[at.SPEED_DELAY] ** 2 + own.variance[at.SPEED_DELAY])
        if opinion.log_ratio > 0 and abs(miss_mps) < late_mps:
            opinion = opinion._replace(log_ratio=0.0)  # the speed may only be late

        had_failed = monitor.speed.failed or monitor.heading.failed
        yaw_rad = own.value[at.YAW] if self._heading.polar else math.nan
        monitor.judge_velocity(
            opinion, miss_mps, yaw_rad, update.first_sigmas if update else 0.0, self._step_s
        )
        monitor.gyro.observe(opinion, [one - own.value[at.BIAS] for one in rates], self._step_s)
        if had_failed or not (monitor.speed.failed or monitor.heading.failed) or opinion.log_ratio <= 0:
            return None
        dragged_m = np.array([miss_mps.real, miss_mps.imag, 0.0]) * _DRAGGED_S
        return np.outer(dragged_m, dragged_m)

    def _measure(self, predicted: Estimate, has_speed: bool) -> Update | None:
        """Without a speed the filter's own stands in, and only says that the vehicle does not slide."""
        turn, dt, polar = self._turn, self._step_s, self._heading.polar
        if not (has_speed or (polar and turn.rates_radps)):
            return None
        own, (speeds, laterals, raw_rates), trend = (
            at.Own.of(predicted, self._block),
            self._readings,
            self._trend,
        )
        if not has_speed:
            speed_mps = (own.velocity_mps / cmath.exp(complex(*own.value[at.D]))).real
            speeds, laterals, trend = [speed_mps] * len(raw_rates), [], SpeedTrend(speed_mps)
            self._heading.drive(speed_mps * dt)
        zeros = [0.0] * len(speeds)
        rates = turn.rates_radps or zeros
        reckoned = Reckoning(
            *reckon(list(map(complex, speeds, laterals or zeros)), rates, trend, dt),
            dt,
            has_speed,
            bool(turn.rates_radps),
            self._grounded,
            self._speed_noise.assumed_std,
            dt / len(speeds),
            max(map(abs, rates)),
            turn.variance_rad2,
        )
        rows = odometry_rows(reckoned, predicted, self._block, polar, self._steps)
        n_states, first = len(predicted[0]), self._block.start
        if turn.still:
            bias_radps = sum(raw_rates) / len(raw_rates) - own.value[at.BIAS]
            rows.add(n_states, first + at.BIAS, bias_radps, STILL_NOISE_RADPS / math.sqrt(dt))
        if self._heading.mode is HeadingMode.JUST_LOCKED:
            rows.add(n_states, first + at.SCALE, -own.value[at.SCALE], at.SCALE_STD)
        if self._gyro.mode is GyroMode.JUST_PROVEN:
            rows.add(n_states, first + at.GYRO_SCALE, 1 - own.value[at.GYRO_SCALE], at.GYRO_SCALE_STD)
        return Update.of(predicted, rows.joined())
