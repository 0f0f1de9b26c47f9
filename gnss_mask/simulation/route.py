"""An endless random way through the city's streets, with stops and turns, in the city's coordinates."""

from __future__ import annotations

import cmath
import math
from collections.abc import Iterator
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from gnss_mask.gnss.constants import Floats
from gnss_mask.simulation.city import LOTS_PER_BLOCK

_ANTENNA_HEIGHT_M = 1.5
_STOP_CHANCE, _STOP_S = 0.3, (5.0, 20.0)
_HOME_BLOCKS = 5  # from further out the way leads back
_CEILING_M = 100.0
_SPIN_RADPS, _RAMP_S = 0.5, 2.0  # of the robot


class _Gait(NamedTuple):
    cruise_mps: float
    corner_mps: float
    climb_mps: float
    off_centre: float  # in street widths, as is the next
    turn_radius: float


_GAITS = {
    "car": _Gait(11.0, 4.0, 0.0, 0.2, 1 / 3),
    "robot": _Gait(0.8, 0.0, 0.0, 0.2, 0.0),
    "pedestrian": _Gait(1.4, 1.1, 0.0, 0.4, 1 / 12),
    "drone": _Gait(8.0, 4.0, 2.0, 0.1, 1 / 3),
    "static": _Gait(0.0, 0.0, 0.0, 0.2, 0.0),
}


class Bearing(NamedTuple):
    heading: complex  # of the nose, as a unit vector x + iy
    speed_mps: float  # negative in reverse
    yaw_rate_radps: float


@dataclass(frozen=True)
class _Leg:
    """A line, an arc or a turn on the spot, over which speed and height change smoothly."""

    duration_s: float
    start_mps: float
    end_mps: float
    curvature_pm: float = 0.0
    climb_m: float = 0.0
    spin_rad: float = 0.0

    def at(self, time_s: float) -> tuple[complex, complex, float, float, float]:
        """Level offset and heading, as x + iy relative to the start; speed; height gained; climb rate."""
        x, gain_mps = time_s / self.duration_s, self.end_mps - self.start_mps
        ease = x * x * (3 - 2 * x)
        distance_m = self.distance_m(time_s)
        heading = cmath.exp(1j * self.curvature_pm * distance_m)
        offset_m = (heading - 1) / (1j * self.curvature_pm) if self.curvature_pm else distance_m
        climb_mps = self.climb_m * 6 * x * (1 - x) / self.duration_s
        if self.spin_rad:
            heading = cmath.exp(1j * self.spin_rad * ease)
        return offset_m, heading, self.start_mps + gain_mps * ease, self.climb_m * ease, climb_mps

    def distance_m(self, time_s: float) -> float:
        x = time_s / self.duration_s
        return time_s * (self.start_mps + (self.end_mps - self.start_mps) * x * x * (1 - x / 2))

    def spin_radps(self, time_s: float) -> float:
        x = time_s / self.duration_s
        return self.spin_rad * 6 * x * (1 - x) / self.duration_s


class Route:
    """Starts in the middle of a block; all but the robot are already moving."""

    def __init__(self, motion: str, street_width_m: float, rng: np.random.Generator) -> None:
        self._gait, self._rng = _GAITS[motion], rng
        self._block_m = LOTS_PER_BLOCK * street_width_m
        self._radius_m = self._gait.turn_radius * street_width_m
        self._point_m = self._block_m / 2 + (0.5 + self._gait.off_centre) * street_width_m * (1 + 1j)
        self._heading, self._height_m, self._leg_start_s = 1 + 0j, _ANTENNA_HEIGHT_M, 0.0
        self._distance_m, self.cruise_mps = 0.0, self._gait.cruise_mps
        self.start_m = np.array([self._point_m.real, self._point_m.imag, self._height_m])
        self._legs = self._run_errands() if motion == "robot" else self._wander()
        self._leg = next(self._legs) if self._gait.cruise_mps else _Leg(math.inf, 0, 0)

    def state(self, elapsed_s: float) -> tuple[Floats, Floats]:
        """Position and velocity. Time may only go forwards."""
        offset_m, heading, speed_mps, climb_m, climb_mps = self._advance(elapsed_s)
        point_m, level_mps = self._point_m + self._heading * offset_m, self._heading * heading * speed_mps
        return (
            np.array([point_m.real, point_m.imag, self._height_m + climb_m]),
            np.array([level_mps.real, level_mps.imag, climb_mps]),
        )

    def bearing(self, elapsed_s: float) -> Bearing:
        _, heading, speed_mps, _, _ = self._advance(elapsed_s)
        spin_radps = self._leg.spin_radps(elapsed_s - self._leg_start_s)
        return Bearing(self._heading * heading, speed_mps, self._leg.curvature_pm * speed_mps + spin_radps)

    def distance_m(self, elapsed_s: float) -> float:
        """Along the way. Reversing takes from it."""
        self._advance(elapsed_s)
        return self._distance_m + self._leg.distance_m(elapsed_s - self._leg_start_s)

    def _advance(self, elapsed_s: float) -> tuple[complex, complex, float, float, float]:
        while elapsed_s > self._leg_start_s + self._leg.duration_s:
            offset_m, heading, _, climb_m, _ = self._leg.at(self._leg.duration_s)
            self._point_m += self._heading * offset_m
            self._heading *= heading
            self._height_m += climb_m
            self._distance_m += self._leg.distance_m(self._leg.duration_s)
            self._leg_start_s += self._leg.duration_s
            self._leg = next(self._legs)
        return self._leg.at(elapsed_s - self._leg_start_s)

    def _run_errands(self) -> Iterator[_Leg]:
        """A differential drive. It turns on the spot: at crossings, and to back up to the kerb on the way."""
        while True:
            for at_crossing in (True, False):
                first_m = self._rng.uniform(0.2, 0.8) * self._block_m / 2
                yield from self._run(first_m)
                yield _spin(math.pi / 2)
                yield from self._run(-2.5)
                yield _Leg(self._rng.uniform(*_STOP_S), 0, 0)
                yield from self._run(2.5)
                yield _spin(-math.pi / 2)
                yield from self._run(self._block_m / 2 - first_m)
                if at_crossing and (turn := self._choose_turn()):
                    yield _spin(turn * math.pi / 2)

    def _run(self, length_m: float) -> Iterator[_Leg]:
        """From rest to rest. A negative length is in reverse."""
        speed_mps = math.copysign(self._gait.cruise_mps, length_m)
        yield _Leg(_RAMP_S, 0, speed_mps)
        yield _Leg(length_m / speed_mps - _RAMP_S, speed_mps, speed_mps)
        yield _Leg(_RAMP_S, speed_mps, 0)

    def _wander(self) -> Iterator[_Leg]:
        """From the middle of one block, over a crossing, to the middle of the next."""
        approach_m, speed_mps = self._block_m / 2 - self._radius_m, self._gait.cruise_mps
        while True:
            turn, stops = self._choose_turn(), self._rng.random() < _STOP_CHANCE
            crossing_mps = self._gait.corner_mps if turn or stops else speed_mps
            entry_mps = 0.0 if stops else crossing_mps
            yield self._line(approach_m, speed_mps, entry_mps)
            if stops:
                yield self._climbing(self._rng.uniform(*_STOP_S), 0, 0)
            crossing_m = self._radius_m * (math.pi / 2 if turn else 2)
            yield _Leg(
                2 * crossing_m / (entry_mps + crossing_mps), entry_mps, crossing_mps, turn / self._radius_m
            )
            speed_mps = self._gait.cruise_mps * self._rng.uniform(0.8, 1.2)
            yield self._line(approach_m, crossing_mps, speed_mps)

    def _choose_turn(self) -> int:
        """1 is left, -1 right and 0 straight on."""
        if abs(self._point_m) > _HOME_BLOCKS * self._block_m:
            return min((-1, 0, 1), key=lambda turn: (self._heading * 1j**turn / self._point_m).real)
        return int(self._rng.choice((-1, 0, 0, 1)))

    def _line(self, length_m: float, start_mps: float, end_mps: float) -> _Leg:
        return self._climbing(2 * length_m / (start_mps + end_mps), start_mps, end_mps)

    def _climbing(self, duration_s: float, start_mps: float, end_mps: float) -> _Leg:
        wanted_m = self._rng.uniform(_ANTENNA_HEIGHT_M, _CEILING_M) - self._height_m
        limit_m = self._gait.climb_mps * duration_s
        return _Leg(duration_s, start_mps, end_mps, climb_m=min(max(wanted_m, -limit_m), limit_m))


def _spin(angle_rad: float) -> _Leg:
    return _Leg(abs(angle_rad) / _SPIN_RADPS, 0, 0, spin_rad=angle_rad)
