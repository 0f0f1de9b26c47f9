"""The gyro's turn in one step, and whether its scale has been proven."""

from __future__ import annotations

import enum
import math
from typing import NamedTuple

from gnss_mask.filtering.vehicle import states as at
from gnss_mask.filtering.vehicle.dead_reckoning import Roughness

# Tuned on the drives with odometry.
_YAW_WALK_RAD, _YAW_WALK_PER_TURN = 0.0015, 0.015  # in a second, and in a radian turned
_BLIND_WALK_RAD, _BLIND_REST_WALK_RAD = 0.5, 0.1  # without a gyro, in a second: at most, and at rest
_TURNING_RADIUS_M = 3.0  # of a small car, by which that walk grows with the speed
_STILL_MPS = 0.08  # below this the vehicle stands
STILL_NOISE_RADPS = 0.002  # of a standing gyro's mean over a second
_MOST_STATED_RADPS = 0.01  # drivers state any noise from zero to millions
BEND_RADPS = 0.03  # several times a cheap gyro's bias
_PROVEN_STD = 0.15  # of the scale: enough to rule out a wrong sign or unit
_WRONG_SCALE = 0.5  # off by more than this, it is no calibration error
_TELLING_MPS = 1.5  # from here on the Dopplers give a course to a few degrees


class GyroMode(enum.Enum):
    """Only `Gyro.review` changes it."""

    ON_PROBATION = enum.auto()  # no bend has shown its sign and unit yet
    JUST_PROVEN = enum.auto()  # in this epoch, in which the scale is told that it lies near 1
    PROVEN = enum.auto()


class Turn(NamedTuple):
    """Of the heading in one step, with its slopes by the gyro's bias and scale."""

    angle_rad: float
    per_bias: float
    per_scale: float
    variance_rad2: float
    rates_radps: list[float]  # corrected; empty without a gyro that can be used
    still: bool  # then the gyro measures its own bias


def blind_turn(speed_mps: float, step_s: float) -> Turn:
    """Without a gyro."""
    walk_rad = min(_BLIND_REST_WALK_RAD + speed_mps / _TURNING_RADIUS_M, _BLIND_WALK_RAD)
    return Turn(0.0, 0.0, 0.0, walk_rad**2 * step_s, [], False)


def has_wrong_scale(own: at.Own) -> bool:
    return abs(own.value[at.GYRO_SCALE] - 1) > _WRONG_SCALE + 3 * math.sqrt(own.variance[at.GYRO_SCALE])


class Gyro:
    """The turn is scale · (yaw rate - bias) · Δt."""

    def __init__(self) -> None:
        self.mode = GyroMode.ON_PROBATION
        self.noise = Roughness(_MOST_STATED_RADPS)

    def review(self, own: at.Own, failed: bool) -> None:
        """Set the mode for this epoch."""
        if own.variance[at.GYRO_SCALE] >= _PROVEN_STD**2:
            self.mode = GyroMode.ON_PROBATION
        elif self.mode is GyroMode.ON_PROBATION and not failed:
            self.mode = GyroMode.JUST_PROVEN
        else:
            self.mode = GyroMode.PROVEN

    def turn(
        self, own: at.Own, rates_radps: list[float], speed_mps: float, by_wheels: bool, seen: bool, dt: float
    ) -> Turn:
        """`by_wheels` says that the speed is the vehicle's own, and `seen` that there are signals enough."""
        bias_radps, proven = own.value[at.BIAS], self.mode is not GyroMode.ON_PROBATION
        mean_radps = sum(rates_radps) / len(rates_radps) - bias_radps
        # A vehicle that stands does not turn, unless it can do so on the spot and the gyro says so.
        limit_radps = 3 * math.sqrt(own.variance[at.BIAS] + STILL_NOISE_RADPS**2 / dt)
        still = by_wheels and speed_mps < _STILL_MPS and abs(mean_radps) < limit_radps
        # On a straight road the gyro's noise alone would teach a scale of zero. And where nothing can tell,
        # a gyro on probation is believed.
        learning = abs(mean_radps) > BEND_RADPS and (proven or (seen and speed_mps > _TELLING_MPS))
        gain = 0.0 if still else own.value[at.GYRO_SCALE] if learning or proven else 1.0
        angle_rad = mean_radps * dt * gain
        walk_rad2 = (_YAW_WALK_RAD**2 + self.noise.assumed_std**2 * dt / len(rates_radps)) * dt
        return Turn(
            angle_rad,
            -dt * gain,
            mean_radps * dt * learning,
            walk_rad2 + _YAW_WALK_PER_TURN**2 * abs(angle_rad),
            [(rate - bias_radps) * gain for rate in rates_radps],
            still,
        )
