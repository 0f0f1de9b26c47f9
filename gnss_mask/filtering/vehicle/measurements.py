"""Odometry as measurements of a filter's velocity and step: along the vehicle, across it, and up."""

from __future__ import annotations

import cmath
from typing import NamedTuple

import numpy as np

from gnss_mask.filtering.kalman.linear import MISSING_VARIANCE, Estimate, Measurements
from gnss_mask.filtering.kalman.states import VELOCITY
from gnss_mask.filtering.vehicle.dead_reckoning import Motion
from gnss_mask.filtering.vehicle.states import AHEAD, GYRO_DELAY, LEFT, SPEED_DELAY, YAW, D
from gnss_mask.gnss.constants import Floats

# Standard deviations, tuned on the drives with odometry.
_REST_WALK_M, _ALONG_WALK_M, _ACROSS_WALK_M = 0.015, 0.045, 0.03  # of the step: in a second, and in a metre
_REST_MPS, _MOVING_MPS, _PER_SPEED = 0.03, 0.08, 0.005  # of the velocity
_CREEPING_MPS = 0.4  # below this the noise falls towards that at rest
_BLIND_MPS = 0.3  # without a gyro, for the antenna's swing in bends
_SWAY_M = 0.2  # for each radian turned
_ACCEL_CHANGE_MPS2 = 0.5  # within a sensor's delay
_SLOPE = 0.08  # of a steep street


class Reckoning(NamedTuple):
    """An epoch's motion by odometry, and what is known of its errors."""

    step: Motion
    velocity: Motion
    step_s: float
    has_speed: bool  # if not, the filter's own stands in, and tells only what is across the vehicle
    has_gyro: bool
    grounded: bool
    speed_std_mps: float  # of one slice
    slice_s: float
    yaw_rate_radps: float  # the highest
    yaw_walk_rad2: float


class Rows(NamedTuple):
    """The first is the velocity along the vehicle."""

    design: list[Floats]
    innovation: list[float]
    variance: list[float]

    def add(self, n_states: int, state: int, innovation: float, std: float) -> None:
        """A measurement of one state."""
        self.design.append(np.eye(1, n_states, state))
        self.innovation.append(innovation)
        self.variance.append(std**2)

    def joined(self) -> Measurements:
        return Measurements(np.array(self.innovation), np.concatenate(self.design), np.array(self.variance))


def odometry_rows(
    reckoned: Reckoning, estimate: Estimate, block: slice, polar: bool, steps: slice | None
) -> Rows:
    """`block` holds the vehicle's states, and `steps` those of the antenna's step if the filter has them."""
    state, dt = estimate[0], reckoned.step_s
    own, variance = state[block].tolist(), estimate[1].diagonal()[block].tolist()
    d = cmath.exp(complex(*own[D])) if polar else complex(*own[D])
    back = d.conjugate() / abs(d) if polar else 1 + 0j  # turns into the vehicle's frame
    rotation = np.array([[back.real, -back.imag, 0], [back.imag, back.real, 0], [0, 0, 1]])
    delay_s2 = own[SPEED_DELAY] ** 2 + variance[SPEED_DELAY]
    of_velocity, of_step = _variances(reckoned, delay_s2)

    course_var = (estimate[1][4, 4] + estimate[1][5, 5]) / 2 / max(abs(reckoned.velocity.plain), 1e-3) ** 2
    yaw_var = min(variance[YAW], float(course_var))

    rows = Rows([], [], [])
    for states, motion, (along, across) in (
        (VELOCITY, reckoned.velocity, of_velocity),
        (steps, reckoned.step, of_step),
    ):
        if states is None:
            continue
        body = motion.at(own[SPEED_DELAY], own[GYRO_DELAY], complex(own[AHEAD], own[LEFT]))
        east, north, up = state[states].tolist()
        miss = (d * body - complex(east, north)) * back
        by_d, by_lever = body * d if polar else body, d * motion.per_lever
        by_delays = d * motion.per_speed_delay, d * motion.per_gyro_delay
        slopes = np.array([by_d, 1j * by_d, 0, 0, *by_delays, by_lever, 1j * by_lever]) * -back
        design = np.zeros((3, len(state)))
        design[:, states], design[0, block], design[1, block] = rotation, slopes.real, slopes.imag

        size = abs(motion.plain)
        climb = min(along, across) + (_SLOPE * size) ** 2 / min(dt, 1.0)
        if polar:  # what a linear turn leaves out
            along += (size * yaw_var) ** 2 / 2
        else:  # what a d of zero hides
            hidden = (
                abs(motion.per_lever) ** 2 * variance[AHEAD] + abs(motion.per_speed_delay) ** 2 * delay_s2
            )
            along = across = max(along, across) + hidden
        rows.design.append(design)
        rows.innovation.extend([miss.real, miss.imag, -up])
        rows.variance.append(along if reckoned.has_speed else MISSING_VARIANCE)
        rows.variance.extend(
            [across, climb if reckoned.has_speed and reckoned.grounded else MISSING_VARIANCE]
        )
    return rows


def _variances(reckoned: Reckoning, delay_s2: float) -> tuple[tuple[float, float], tuple[float, float]]:
    """Of the velocity and of the step, each along the vehicle and across it."""
    dt, path_m, speed_mps = reckoned.step_s, abs(reckoned.step.plain), abs(reckoned.velocity.plain)
    moving = min(max(speed_mps, path_m / dt) / _CREEPING_MPS, 1.0)
    late = (_ACCEL_CHANGE_MPS2 * moving) ** 2 * delay_s2
    stated, sway = reckoned.speed_std_mps**2, (_SWAY_M * reckoned.yaw_rate_radps) ** 2
    velocity = _REST_MPS**2 + (_MOVING_MPS * moving) ** 2 + (_PER_SPEED * speed_mps) ** 2 + sway
    velocity += (_BLIND_MPS * moving) ** 2 * (not reckoned.has_gyro)
    step = (_REST_WALK_M**2 + sway) * dt
    return (velocity + late + stated, velocity), (
        step + _ALONG_WALK_M**2 * path_m + late * delay_s2 / 4 + stated * dt * reckoned.slice_s,
        step + _ACROSS_WALK_M**2 * path_m + reckoned.yaw_walk_rad2 * path_m**2 / 3,
    )
