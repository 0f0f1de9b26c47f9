"""The route as the vehicle really covers it: up a slope, and held up where it gets stuck."""

from __future__ import annotations

from gnss_mask.gnss.constants import Floats
from gnss_mask.simulation.route import Bearing, Route
from gnss_mask.simulation.scenario import Scenario

_BRAKING_MPS2 = 4.0  # on average: a hard stop of a car
_MIN_RAMP_S = 0.5


class Journey:
    """Getting stuck stops the route's own clock, so the way stays the same. Time may only go forwards."""

    def __init__(self, scenario: Scenario) -> None:
        self._scenario = scenario
        self._route = Route(scenario.motion, scenario.street_width_m, scenario.generator("route"))
        self._ramp_s = max(self._route.cruise_mps / _BRAKING_MPS2, _MIN_RAMP_S)
        self.start_m = self._route.start_m

    def state(self, elapsed_s: float) -> tuple[Floats, Floats]:
        """Position over the road, and velocity with the road's climb."""
        position_m, velocity_mps = self._route.state(self._route_s(elapsed_s))
        velocity_mps *= 1 - self.stuck(elapsed_s)
        if self._scenario.grade:
            velocity_mps[2] += self._scenario.grade * self.bearing(elapsed_s).speed_mps
        return position_m, velocity_mps

    def bearing(self, elapsed_s: float) -> Bearing:
        """Its speed is level."""
        heading, speed_mps, yaw_rate_radps = self._route.bearing(self._route_s(elapsed_s))
        pace = 1 - self.stuck(elapsed_s)
        return Bearing(heading, pace * speed_mps, pace * yaw_rate_radps)

    def road_height_m(self, elapsed_s: float) -> float:
        return self._scenario.grade * self._route.distance_m(self._route_s(elapsed_s))

    def stuck(self, elapsed_s: float) -> float:
        """From 0 while the vehicle is free to 1 once it is held."""
        since_s = elapsed_s - self._scenario.stuck_start_s
        return self._ramp(since_s) - self._ramp(since_s - self._scenario.stuck_s)

    def _route_s(self, elapsed_s: float) -> float:
        since_s = elapsed_s - self._scenario.stuck_start_s
        return elapsed_s - (self._ramp_area_s(since_s) - self._ramp_area_s(since_s - self._scenario.stuck_s))

    def _ramp(self, since_s: float) -> float:
        return min(max(since_s / self._ramp_s, 0.0), 1.0)

    def _ramp_area_s(self, since_s: float) -> float:
        return self._ramp(since_s) ** 2 * self._ramp_s / 2 + max(since_s - self._ramp_s, 0.0)
