"""The receiver's own RTK fix: true, false or lost. The faults are functions on a stream of solutions."""

from __future__ import annotations

import math
from collections.abc import Iterable, Iterator
from dataclasses import replace

import numpy as np

from gnss_mask.gnss.constants import Floats
from gnss_mask.gnss.frames import enu_axes, enu_axes_at, to_ecef, to_geodetic
from gnss_mask.records.base_epoch import Quality, ReceiverSolution, Stamp
from gnss_mask.simulation.canyon import Step
from gnss_mask.simulation.scenario import Scenario
from gnss_mask.simulation.window import Window

Solutions = Iterable[ReceiverSolution]

_MIN_SATELLITES = 5  # in direct view: four double differences, one more than a position needs
_NOISE_ENU_M = np.array([0.007, 0.007, 0.014])  # 1 cm in the level, the usual claim for a short baseline
_STATED_STD_M = 0.014, 0.02  # level and vertical: a little more than the noise, as receivers state it


def true_solution(time_s: float, position_m: Floats, n_direct: int, noise: Floats) -> ReceiverSolution:
    """Fixed if enough satellites are in direct view. `noise` is three standard normal numbers."""
    if n_direct < _MIN_SATELLITES:
        return ReceiverSolution(Stamp(time_s), Quality.NONE)
    place = to_geodetic(position_m + (noise * _NOISE_ENU_M) @ enu_axes_at(position_m))
    return ReceiverSolution(Stamp(time_s), Quality.RTK_FIXED, *place, 0.0, *_STATED_STD_M, n_direct, 1.0)


def shifted(
    solutions: Solutions, window: Window, offset_m: float, bearing_rad: float
) -> Iterator[ReceiverSolution]:
    """A false fix, or a base at the wrong place. It claims the accuracy of a true one."""
    offset_enu_m = offset_m * np.array([math.sin(bearing_rad), math.cos(bearing_rad), 0.0])
    for one in solutions:
        if one.stamp.seconds in window and one.quality is Quality.RTK_FIXED:
            position_m = to_ecef(one.lat_deg, one.lon_deg, one.h_ell_m)
            lat_deg, lon_deg, _ = to_geodetic(position_m + offset_enu_m @ enu_axes(one.lat_deg, one.lon_deg))
            one = replace(one, lat_deg=lat_deg, lon_deg=lon_deg)
        yield one


def lost(solutions: Solutions, window: Window) -> Iterator[ReceiverSolution]:
    for one in solutions:
        yield ReceiverSolution(one.stamp, Quality.NONE) if one.stamp.seconds in window else one


def simulate_rtk(steps: Iterable[Step], scenario: Scenario) -> Iterator[ReceiverSolution]:
    """One solution for each step, with the scenario's faults."""
    rng = scenario.generator("rtk")
    bearing_rad = rng.uniform(0, math.tau)
    solutions: Solutions = (
        true_solution(one.raw.time_s, one.position_m, one.n_direct, scenario.noise_scale * rng.normal(size=3))
        for one in steps
    )
    false = scenario.window(scenario.rtk_false_start_s, scenario.rtk_false_s)
    solutions = shifted(solutions, false, scenario.rtk_false_m, bearing_rad)
    return lost(solutions, scenario.window(scenario.rtk_lost_start_s, scenario.rtk_lost_s))
