"""How the factor d of `states` turns from one epoch to the next, and in which form it is held."""

from __future__ import annotations

import cmath
import enum
import math
from typing import NamedTuple

from gnss_mask.filtering.vehicle import states as at
from gnss_mask.filtering.vehicle.gyro import Turn

_SCALE_WALK = 0.0003  # in a second: 2% in an hour, as tyres warm up
_SURE_FORWARD_M = 10.0  # few vehicles reverse farther


class HeadingMode(enum.Enum):
    """Only `Heading.advance` changes it."""

    FREE = enum.auto()  # the state is d, since the heading is unknown
    JUST_LOCKED = enum.auto()  # in this epoch, in which the scale is told that it lies near 1
    LOCKED = enum.auto()  # the state is log d


class NextD(NamedTuple):
    """The new d or log d, its slopes by the old one and by the turn, and the noise of its two parts."""

    value: complex
    by_old: complex
    by_turn: complex
    noise: tuple[float, float]


class Heading:
    """d ← d · exp(i · turn), which in the locked form is log d ← log d + i · turn."""

    def __init__(self) -> None:
        self.mode = HeadingMode.FREE
        # A yaw that was taken from the course may point backwards. Until a speed's sign has settled that,
        # this is the net distance driven along it.
        self._forward_m: float | None = None

    @property
    def polar(self) -> bool:
        return self.mode is not HeadingMode.FREE

    @property
    def nose_rad(self) -> float:
        """From the state's yaw: π if that points backwards, NaN if that cannot be told yet."""
        if self._forward_m is None or self._forward_m > _SURE_FORWARD_M:
            return 0.0
        return math.pi if self._forward_m < -_SURE_FORWARD_M else math.nan

    def drive(self, forward_m: float) -> None:
        if self._forward_m is not None:
            self._forward_m += forward_m

    def confirm_nose(self) -> None:
        self._forward_m = None

    def is_lost(self, own: at.Own) -> bool:
        return self.polar and own.variance[at.YAW] > at.LOST_YAW_RAD**2

    def advance(self, own: at.Own, turn: Turn, step_s: float, has_speed: bool, forget: bool) -> NextD:
        old, angle_rad, walk_rad2 = complex(*own.value[at.D]), turn.angle_rad, turn.variance_rad2
        if forget:
            self.mode, self._forward_m = HeadingMode.FREE, None
            return NextD(0j, 0j, 0j, (1.0, 1.0))
        if self.polar:
            self.mode = HeadingMode.LOCKED
            return NextD(old + 1j * angle_rad, 1, 1j, (_SCALE_WALK**2 * step_s, walk_rad2))
        if max(own.variance[at.D]) < (at.KNOWN_YAW_RAD * abs(old)) ** 2:
            self.mode = HeadingMode.JUST_LOCKED
            return NextD(cmath.log(old) + 1j * angle_rad, 1 / old, 1j, (0.0, walk_rad2))
        course_var = own.velocity_var_m2ps2 / max(abs(own.velocity_mps) ** 2, 1e-9)
        if not has_speed and course_var < at.KNOWN_YAW_RAD**2:
            self.mode, self._forward_m = HeadingMode.LOCKED, 0.0
            noise = at.SCALE_STD**2, course_var + at.KNOWN_YAW_RAD**2
            return NextD(1j * (cmath.phase(own.velocity_mps) + angle_rad), 0j, 0j, noise)
        rotation = cmath.rect(1, angle_rad)
        return NextD(old * rotation, rotation, 1j * old * rotation, (walk_rad2, walk_rad2))
