"""The vehicle's states in a Kalman filter, and its odometry as measurements of the antenna's motion.

Odometry gives a step and a velocity in the vehicle's frame. A complex factor d turns them to east + i north
and scales them. At first d itself is the state, 0 ± 1: all is linear in it, so no first heading is needed.
Once it is known, the state becomes log d, the log of the scale + i yaw, in which turning is linear.
"""

from __future__ import annotations

import cmath
import math
from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from gnss_mask.filtering.dead_reckoning import Motion, Readings, SpeedTrend, reckon
from gnss_mask.filtering.linear import kalman_gain
from gnss_mask.filtering.odometry_monitor import Cusum, DopplerOpinion, GyroMonitor, doppler_opinion
from gnss_mask.filtering.states import VELOCITY
from gnss_mask.gnss.aiding import SPEED, YAW_RATE
from gnss_mask.gnss.constants import Floats
from gnss_mask.gnss.odometry import Calibration, Odometry

if TYPE_CHECKING:
    from gnss_mask.filtering.kalman import KalmanFilter

SCALE, YAW, BIAS, GYRO_SCALE, SPEED_DELAY, GYRO_DELAY, AHEAD, LEFT = range(8)
N_STATES = 8
_D = slice(SCALE, YAW + 1)

_BIAS_STD_RADPS, _GYRO_SCALE_STD, _SPEED_DELAY_STD_S, _GYRO_DELAY_STD_S = 0.005, 0.03, 0.3, 0.15
_LEVER_STD_M, _GIVEN_LEVER_STD_M = 0.7, 0.3
_SCALE_STD, _WRONG_SCALE = 0.04, 0.3
_SCALE_WALK, _BIAS_WALK, _DELAY_WALK, _LEVER_WALK = 0.0005, 2e-5, 0.001, 0.001  # in a second
_YAW_WALK, _YAW_WALK_PER_RAD = 0.001, 0.005
_BLIND_YAW_WALK, _BLIND_REST_YAW_WALK, _TURNING_RADIUS_M = 0.15, 0.02, 8.0  # without a gyro
_KNOWN_YAW_RAD, _LOST_YAW_RAD = 0.12, 0.7
_STILL_MPS, _STILL_GYRO_RADPS = 0.04, 0.002

_REST_WALK, _ALONG_WALK, _ACROSS_WALK = 0.015, 0.025, 0.015  # in a second at rest, and in a metre
_REST_MPS, _MOVING_MPS, _PER_SPEED = 0.03, 0.08, 0.005
_SWAY_M = 0.2  # for each radian turned
_JERK_MPS2 = 0.5  # the change of acceleration within a delay
_SLOPE = 0.15
_GROUND_VERTICAL_MPS2 = 0.5  # what may accelerate upwards faster than this does not keep to the ground

_GATE_SIGMAS = 4.5
_SPEED_FADE_PS, _AGREEMENT_PS = 1.0, 3.0
_SURE_FORWARD_M = 10.0


class VehicleView(NamedTuple):
    """What it takes to read the vehicle from a state, filtered or smoothed."""

    block: slice
    polar: bool
    nose_rad: float  # from the state's yaw: π if that points backwards, NaN if that cannot be told
    yaw_rate_radps: float
    used: tuple[str, ...]
    rejected: tuple[str, ...]

    def yaw(self, state: Floats, covariance: Floats) -> tuple[float, float]:
        """Counter-clockwise from east, and its standard deviation; NaN while unknown."""
        own, variance = state[self.block].tolist(), covariance.diagonal()[self.block].tolist()
        yaw_rad, yaw_var = own[YAW], variance[YAW]
        if not self.polar:
            d = complex(*own[_D])
            yaw_rad, yaw_var = cmath.phase(d), max(variance[_D]) / max(abs(d) ** 2, 1e-9)
        if yaw_var > (_LOST_YAW_RAD if self.polar else 2 * _KNOWN_YAW_RAD) ** 2 or math.isnan(self.nose_rad):
            return math.nan, math.nan
        yaw_var += variance[GYRO_DELAY] * self.yaw_rate_radps**2
        return yaw_rad + self.nose_rad + own[GYRO_DELAY] * self.yaw_rate_radps, math.sqrt(yaw_var)

    def calibration(self, state: Floats) -> Calibration:
        own = state[self.block].tolist()
        scale = math.exp(own[SCALE]) if self.polar else math.nan
        return Calibration(scale, own[SPEED_DELAY], 1 + own[GYRO_SCALE], own[BIAS])


def first_estimate(odometry: Odometry) -> tuple[Floats, Floats]:
    """The states' values and variances. The lever arm is learnt, since few users measure it."""
    ahead_m, left_m, _ = odometry.antenna_offset_m
    lever_std_m = _GIVEN_LEVER_STD_M if ahead_m or left_m else _LEVER_STD_M
    state = np.zeros(N_STATES)
    state[[AHEAD, LEFT]] = ahead_m, left_m
    std = [1, 1, _BIAS_STD_RADPS, _GYRO_SCALE_STD, _SPEED_DELAY_STD_S, _GYRO_DELAY_STD_S, *[lever_std_m] * 2]
    return state, np.square(std)


class Vehicle:
    """Call `turn` while the filter builds an epoch's dynamics, and `aid` once it has predicted."""

    def __init__(self, first_state: int) -> None:
        self._block = slice(first_state, first_state + N_STATES)
        self._polar = self._heading_wrong = self._still = self._just_locked = False
        self._forward_m = math.inf  # net distance along the yaw, if the speed's sign did not set that
        self._trend, self._own_trend = SpeedTrend(), SpeedTrend()
        self._speed, self._gyro, self._heading = Cusum(), GyroMonitor(), Cusum()
        self._readings = Readings([], [], [])
        self._rates_radps: list[float] = []  # corrected; empty without a gyro that can be used
        self._yaw_walk_rad2 = 0.0
        self.view = VehicleView(self._block, False, 0.0, 0.0, (), ())

    def turn(self, kalman: KalmanFilter) -> None:
        """Write the vehicle's part of the transition, the control and the process noise."""
        block, dt = self._block, kalman.step_s
        own, variance = kalman.state[block].tolist(), kalman.covariance.diagonal()[block].tolist()
        speeds, _, rates = self._readings = Readings.of(kalman.epoch.aiding.odometry, dt)
        self._trend.follow(speeds, kalman.epoch.time_s, dt)
        has_speed = bool(speeds) and not self._speed.failed
        speed_mps = abs(sum(speeds)) / len(speeds) if has_speed else math.hypot(*kalman.state[4:6].tolist())

        turn_rad = per_bias = per_scale = 0.0
        self._rates_radps, self._still = [], False
        if rates and not self._gyro.failed:
            unbiased_radps = sum(rates) / len(rates) - own[BIAS]
            # A vehicle that stands does not turn, unless it can do so on the spot and the gyro says so.
            limit_radps = 3 * math.sqrt(variance[BIAS] + _STILL_GYRO_RADPS**2 / dt)
            self._still = has_speed and speed_mps < _STILL_MPS and abs(unbiased_radps) < limit_radps
            gain = 0.0 if self._still else 1 + own[GYRO_SCALE]
            self._rates_radps = [(rate - own[BIAS]) * gain for rate in rates]
            turn_rad, per_bias, per_scale = unbiased_radps * dt * gain, -dt * gain, unbiased_radps * dt
            walk_rad2 = (_YAW_WALK**2 + _stated(kalman, "yaw_rate_std_radps") ** 2 * dt / len(rates)) * dt
            walk_rad2 += _YAW_WALK_PER_RAD**2 * abs(turn_rad)
        else:
            walk_rad2 = min(_BLIND_REST_YAW_WALK + speed_mps / _TURNING_RADIUS_M, _BLIND_YAW_WALK) ** 2 * dt
        self._yaw_walk_rad2 = walk_rad2

        # The new d or log d, its slope by the old one and by the turn, and its noise.
        old, self._just_locked = complex(*own[_D]), False
        if self._polar and (self._heading_wrong or variance[YAW] > _LOST_YAW_RAD**2):
            self._polar, new, by_old, by_turn, noise = False, 0j, 0j, 0j, (1.0, 1.0)
        elif self._polar:
            new, by_old, by_turn, noise = old + 1j * turn_rad, 1 + 0j, 1j, (_SCALE_WALK**2 * dt, walk_rad2)
        elif self._heading_wrong:
            new, by_old, by_turn, noise = 0j, 0j, 0j, (1.0, 1.0)
        elif max(variance[_D]) < (_KNOWN_YAW_RAD * abs(old)) ** 2:
            self._polar, self._just_locked, self._forward_m = True, True, math.inf
            new, by_old, by_turn, noise = cmath.log(old) + 1j * turn_rad, 1 / old, 1j, (0.0, walk_rad2)
        elif not has_speed and (course := _course(kalman)):
            self._polar, self._forward_m = True, 0.0
            new, by_old, by_turn, noise = 1j * (course[0] + turn_rad), 0j, 0j, (_SCALE_STD**2, course[1])
        else:
            by_old = cmath.rect(1, turn_rad)
            new, by_turn, noise = old * by_old, 1j * old * by_old, (walk_rad2, walk_rad2)
        self._heading_wrong = False

        rows = np.zeros((2, N_STATES))
        slopes = np.array([by_old, 1j * by_old, by_turn * per_bias, by_turn * per_scale])
        rows[0, : GYRO_SCALE + 1], rows[1, : GYRO_SCALE + 1] = slopes.real, slopes.imag
        d = slice(block.start, block.start + 2)
        kalman.transition, kalman.process_noise = kalman.transition.copy(), kalman.process_noise.copy()
        kalman.transition[d, block] = rows
        kalman.control[d] = [new.real, new.imag] - rows.dot(kalman.state[block])
        walks = (_BIAS_WALK, 0.0, _DELAY_WALK, _DELAY_WALK, _LEVER_WALK, _LEVER_WALK)
        kalman.process_noise[block, block] = np.diag([*noise, *(walk * walk * dt for walk in walks)])

    def aid(self, kalman: KalmanFilter, steps: slice | None) -> tuple[Floats, Floats] | None:
        """Judge the odometry, and update the filter by what passes. Return that update's gain and design.

        `steps` are the states of the antenna's step, if the filter has them.
        """
        speeds, _, rates = self._readings
        free = kalman.state, kalman.covariance
        if self._just_locked and abs(free[0][self._block.start + SCALE]) > _WRONG_SCALE:
            self._speed.add(math.inf)  # such as km/h
            self._heading_wrong = True
        update = self._update(kalman, steps, bool(speeds)) if speeds or rates else None
        opinion = None
        if speeds or rates:
            aided = update[:2] if update else free
            opinion = doppler_opinion(kalman.rate(), kalman.noise, kalman.epoch.share, free, aided)
            self._judge(kalman, opinion, aided[0], update[4] if update else 0.0)
        else:
            self._gyro.forget_course()
        has_speed = bool(speeds) and not self._speed.failed
        if speeds and not has_speed:
            update = self._update(kalman, steps, False)
        if self._heading_wrong or self._heading.failed:
            update = None
        if update:
            kalman.state, kalman.covariance = update[:2]
        present = {SPEED: (speeds, self._speed), YAW_RATE: (rates, self._gyro)}
        self.view = VehicleView(
            self._block,
            self._polar,
            math.pi * (self._forward_m < 0) if abs(self._forward_m) > _SURE_FORWARD_M else math.nan,
            self._rates_radps[-1] if self._rates_radps else 0.0,
            tuple(name for name, (read, monitor) in present.items() if read and not monitor.failed),
            tuple(name for name, (read, monitor) in present.items() if read and monitor.failed),
        )
        return update[2:4] if update else None

    def _judge(self, kalman: KalmanFilter, opinion: DopplerOpinion, aided: Floats, sigmas: float) -> None:
        """A misfit along the vehicle is the speed's fault, and one across it the heading's."""
        (speeds, _, rates), dt = self._readings, kalman.step_s
        own = aided[self._block].tolist()
        miss = opinion.velocity_mps - complex(*aided[VELOCITY][:2].tolist())
        if self._polar:
            miss *= cmath.rect(1, -own[YAW])
        across = self._polar and abs(miss.imag) > abs(miss.real)
        heard = math.isfinite(opinion.variance_m2ps2)
        fading = -(_AGREEMENT_PS if heard else _SPEED_FADE_PS)
        against = opinion.log_ratio if opinion.log_ratio > 0 else fading
        share = min(dt, 1.0)
        if speeds:
            self._speed.add(math.inf if sigmas > _GATE_SIGMAS else share * (fading if across else against))
        self._heading.add(share * (against if across else fading))
        if self._heading.failed:
            self._heading_wrong, self._heading = True, Cusum()
        if rates:
            turn_rad = (sum(rates) / len(rates) - own[BIAS]) * dt
            self._gyro.observe(opinion, turn_rad, rates[-1], dt)
        else:
            self._gyro.forget_course()

    def _update(
        self, kalman: KalmanFilter, steps: slice | None, has_speed: bool
    ) -> tuple[Floats, Floats, Floats, Floats, float] | None:
        """The updated state and covariance, the gain, the design, and the speed's innovation in sigmas."""
        if not (has_speed or (self._polar and self._rates_radps)):
            return None
        state, covariance, block, dt = kalman.state, kalman.covariance, self._block, kalman.step_s
        own, variance = state[block].tolist(), covariance.diagonal()[block].tolist()
        d = cmath.exp(complex(*own[_D])) if self._polar else complex(*own[_D])
        back = d.conjugate() / abs(d) if self._polar else 1 + 0j  # turns into the vehicle's frame
        speeds, laterals, _ = self._readings
        trend = self._trend
        if not has_speed:  # the filter's own stands in, to tell what is across the vehicle
            speed_mps = (complex(*state[VELOCITY][:2].tolist()) / d).real
            speeds, laterals, trend = [speed_mps] * len(self._rates_radps), [], SpeedTrend()
            trend.before_mps = trend.now_mps = speed_mps
            self._forward_m += speed_mps * dt
        level_mps = list(map(complex, speeds, laterals or [0.0] * len(speeds)))
        rates = self._rates_radps or [0.0] * len(speeds)
        step, velocity = reckon(level_mps, rates, trend, dt)

        path_m, speed_mps = abs(step.plain), abs(velocity.plain)
        late_s2 = own[SPEED_DELAY] ** 2 + variance[SPEED_DELAY]
        moving = min(max(speed_mps, path_m / dt) / (10 * _STILL_MPS), 1.0)
        jerk2 = (_JERK_MPS2 * moving) ** 2 * late_s2
        stated2 = _stated(kalman, "speed_std_mps") ** 2
        sway2 = (_SWAY_M * max(map(abs, rates))) ** 2
        rest2 = _REST_WALK**2 * dt + sway2 * dt
        common2 = _REST_MPS**2 + (_MOVING_MPS * moving) ** 2 + (_PER_SPEED * speed_mps) ** 2 + sway2
        parts = [(VELOCITY, velocity, common2 + jerk2 + stated2, common2, speed_mps)]
        if steps is not None:
            along2 = rest2 + _ALONG_WALK**2 * path_m + jerk2 * late_s2 / 4 + stated2 * dt * dt / len(speeds)
            across2 = rest2 + _ACROSS_WALK**2 * path_m + self._yaw_walk_rad2 * path_m**2 / 3
            parts.append((steps, step, along2, across2, path_m))

        design = np.zeros((3 * len(parts) + 2, len(state)))
        innovation, noise = [], []
        grounded = has_speed and kalman.motion.vertical_accel_mps2 < _GROUND_VERTICAL_MPS2
        for n, (states, motion, along2, across2, size) in enumerate(parts):
            body = motion.at(own[SPEED_DELAY], own[GYRO_DELAY], complex(own[AHEAD], own[LEFT]))
            east, north, up = state[states].tolist()
            miss = (d * body - complex(east, north)) * back
            slopes = _slopes(motion, body * (d if self._polar else 1), d) * -back
            design[3 * n, block], design[3 * n + 1, block] = slopes.real, slopes.imag
            design[3 * n : 3 * n + 3, states] = np.array(
                [[back.real, -back.imag, 0], [back.imag, back.real, 0], [0, 0, 1]]
            )
            if self._polar:  # what a linear turn leaves out
                along2 += (size * variance[YAW]) ** 2 / 2
            else:
                unseen2 = (
                    abs(motion.per_lever) ** 2 * variance[AHEAD] + abs(motion.per_speed_delay) ** 2 * late_s2
                )
                along2 = across2 = max(along2, across2) + unseen2
            innovation += [miss.real, miss.imag, -up]
            up2 = min(along2, across2) + (_SLOPE * size) ** 2 / min(dt, 1.0)
            noise += [along2 if has_speed else _IGNORED, across2, up2 if grounded else _IGNORED]
        design[-2, block.start + BIAS] = design[-1, block.start + SCALE] = 1.0
        read_radps = self._readings.yaw_rate_radps
        innovation += [sum(read_radps) / len(read_radps) - own[BIAS] if self._still else 0.0, -own[SCALE]]
        noise += [
            _STILL_GYRO_RADPS**2 / dt if self._still else _IGNORED,
            _SCALE_STD**2 if self._just_locked else _IGNORED,
        ]
        gain, updated, spread = kalman_gain(covariance, design, noise)
        sigmas = abs(innovation[0]) / math.sqrt(spread[0, 0])
        return state + gain.dot(innovation), updated, gain, design, sigmas


_IGNORED = 1e12


def _slopes(motion: Motion, by_d: complex, d: complex) -> np.ndarray:
    """Of d times the motion, by each of the vehicle's states."""
    lever = d * motion.per_lever
    late = d * motion.per_speed_delay, d * motion.per_gyro_delay
    return np.array([by_d, 1j * by_d, 0, 0, *late, lever, 1j * lever])


def _stated(kalman: KalmanFilter, name: str) -> float:
    """Drivers state anything from zero to millions, so a sensor's own deviation counts only within reason."""
    std = getattr(kalman.epoch.aiding.odometry, name)
    return min(std, 0.3 if name == "speed_std_mps" else 0.01) if std > 0 else 0.0


def _course(kalman: KalmanFilter) -> tuple[float, float] | None:
    """The direction of travel and its variance, if it is plain."""
    velocity = complex(*kalman.state[VELOCITY][:2].tolist())
    variance = float(kalman.covariance.diagonal()[VELOCITY][:2].sum()) / max(abs(velocity) ** 2, 1e-9)
    return (cmath.phase(velocity), variance + _KNOWN_YAW_RAD**2) if variance < _KNOWN_YAW_RAD**2 else None
