"""A drive through a street canyon, epoch by epoch, with the truth beside every measurement."""

from __future__ import annotations

import cmath
import math
from collections.abc import Iterable, Iterator
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from gnss_mask.formats.subframes import encode_ephemeris
from gnss_mask.formats.ubx.raw import Rawx, encode
from gnss_mask.gnss import signals
from gnss_mask.gnss.constants import Floats
from gnss_mask.gnss.ephemeris import Ephemeris, NavRecord, Subframe
from gnss_mask.gnss.frames import enu_axes, to_ecef, to_geodetic
from gnss_mask.readers.merge import merge
from gnss_mask.readers.truth import Truth
from gnss_mask.records.epoch import RawEpoch
from gnss_mask.records.samples import MotionSample
from gnss_mask.simulation.city import City
from gnss_mask.simulation.journey import Journey
from gnss_mask.simulation.scenario import Scenario
from gnss_mask.simulation.sky import IONOSPHERE, Sky
from gnss_mask.simulation.tracking_loops import Clock, Labels, TrackingLoops
from gnss_mask.simulation.wheels import simulate_odometry

__all__ = ["Scenario", "Step", "aided_records_of", "records_of", "simulate_drive", "truth_of"]


@dataclass(frozen=True, eq=False)
class Step:
    """One epoch. Only `raw`, and `navigation` or `subframes`, are what a receiver would know."""

    raw: RawEpoch
    navigation: list[NavRecord]  # broadcast since the step before
    labels: Labels
    position_m: Floats  # ECEF
    velocity_mps: Floats  # ECEF
    clock_m: float
    heading_rad: float = math.nan  # of the nose, clockwise from north
    is_sent: bool = True  # False in a silent tunnel

    @cached_property
    def subframes(self) -> list[Subframe]:
        """`navigation` as the satellites send it."""
        ephemerides = [record for record in self.navigation if isinstance(record, Ephemeris)]
        return [
            subframe for one in ephemerides for subframe in encode_ephemeris(one, self.raw.time_s, IONOSPHERE)
        ]

    @property
    def n_direct(self) -> int:
        """Tracked satellites that are in direct view."""
        return len(np.unique(signals.sat_of(self.labels.signal_id[~self.labels.nlos])))

    def to_ubx(self) -> bytes:
        if not self.is_sent:
            return b""
        return b"".join([*map(encode, self.subframes), encode(Rawx.from_epoch(self.raw))])


def simulate_drive(scenario: Scenario | None = None) -> Iterator[Step]:
    """Steps are made as they are asked for, so memory does not grow with the drive."""
    scenario = scenario or Scenario()
    parts = ("city", "sky", "clock", "noise")
    city_rng, sky_rng, clock_rng, noise_rng = map(scenario.generator, parts)
    city = City.random(scenario.wall_height_m, scenario.street_width_m, city_rng)
    journey = Journey(scenario)
    sky = Sky(scenario, sky_rng)
    clock, tracker = Clock(1 / scenario.rate_hz, clock_rng), TrackingLoops(scenario, sky, noise_rng)
    origin_m = to_ecef(scenario.lat_deg, scenario.lon_deg, scenario.h_ell_m)
    angle_rad = city_rng.uniform(0, math.tau)
    axes = _city_axes(scenario, angle_rad)

    for index in range(scenario.n_epochs):
        elapsed_s = index / scenario.rate_hz
        time_s = scenario.start_s + elapsed_s
        antenna_m, velocity_mps = journey.state(elapsed_s)
        nose, _, yaw_rate_radps = journey.bearing(elapsed_s)
        if arm_m := scenario.antenna_ahead_m * nose:
            antenna_m[:2] += arm_m.real, arm_m.imag
            velocity_mps[:2] += -yaw_rate_radps * arm_m.imag, yaw_rate_radps * arm_m.real
        # The buildings rise with the road, so only the satellites see its height.
        position_m = (
            origin_m + (antenna_m - journey.start_m) @ axes + journey.road_height_m(elapsed_s) * axes[2]
        )
        view = sky.view(time_s, position_m, clock.bias_m)
        towards = view.towards @ axes.T
        paths = city.paths(antenna_m, towards)
        if in_tunnel := scenario.in_tunnel(elapsed_s):
            paths = replace(paths, direct=np.zeros_like(paths.direct), loss_db=np.full(len(towards), np.inf))
        raw, labels = tracker.measure(time_s, view, paths, towards, velocity_mps, clock.drift_mps)
        yield Step(
            raw,
            [] if in_tunnel else sky.broadcast(time_s),
            labels,
            position_m,
            velocity_mps @ axes,
            clock.bias_m,
            (math.pi / 2 - angle_rad - cmath.phase(nose)) % math.tau,
            is_sent=not (in_tunnel and scenario.silent_tunnel),
        )
        clock.tick()


def _city_axes(scenario: Scenario, angle_rad: float) -> Floats:
    """Rows are the directions of the streets, and up, in ECEF."""
    cos, sin = math.cos(angle_rad), math.sin(angle_rad)
    return np.array([[cos, sin, 0], [-sin, cos, 0], [0, 0, 1]]) @ enu_axes(scenario.lat_deg, scenario.lon_deg)


def records_of(steps: Iterable[Step]) -> Iterator[RawEpoch | Subframe]:
    """What reading the drive's UBX log would give, ready for `Pipeline.run`."""
    for step in steps:
        if step.is_sent:
            yield from step.subframes
            yield step.raw


def aided_records_of(
    steps: Iterable[Step], scenario: Scenario
) -> Iterator[RawEpoch | Subframe | MotionSample]:
    """The same with the scenario's odometry."""
    return merge(records_of(steps), [((sample.time_s, sample) for sample in simulate_odometry(scenario))])


def truth_of(steps: Iterable[Step]) -> Truth:
    rows = np.array([(step.raw.time_s, *to_geodetic(step.position_m)) for step in steps])
    return Truth.of(*rows.T)
