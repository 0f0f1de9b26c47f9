"""Made-up satellites in the real systems' kinds of orbit, and the ephemerides that describe them."""

from __future__ import annotations

import math
from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from gnss_mask.gnss import signals
from gnss_mask.gnss.constants import Floats
from gnss_mask.gnss.ephemeris import Ephemeris, GlonassEphemeris, KeplerEphemeris
from gnss_mask.gnss.orbits import GEO_TILT_RAD, earth_model, position_and_clock
from gnss_mask.gnss.time import BEIDOU_OFFSET_S, WEEK_S, leap_seconds

# First number, planes, satellites in a plane, radius in metres and inclination in degrees.
_MEDIUM_ORBITS = {
    "G": (1, 6, 5, 26_560e3, 55.0),
    "R": (1, 3, 8, 25_510e3, 64.8),
    "E": (1, 3, 9, 29_600e3, 56.0),
    "C": (19, 3, 8, 27_906e3, 55.0),
}
# Mean longitude and inclination in degrees, by number.
_SYNCHRONOUS_ORBITS: dict[str, dict[int, tuple[float, float]]] = {
    "C": {1: (140, 1), 2: (80, 1), 3: (110.5, 1), 4: (160, 1), 5: (58.75, 1)}
    | dict.fromkeys((6, 7, 8), (118, 55))
    | dict.fromkeys((9, 10, 11), (95, 55)),
    "J": dict.fromkeys((2, 3, 4), (135, 41)),
}
_SYNCHRONOUS_RADIUS_M = 42_164.17e3
# How long an ephemeris is broadcast, and its toe from the start of that time.
_RENEWAL_S = {"G": (7200, 3600), "J": (3600, 0), "E": (1800, -600), "C": (3600, 0), "R": (1800, 900)}
_DIFFERENCE_S = 0.1


@dataclass(frozen=True)
class _Satellite:
    """A two-body orbit in the inertial frame that is ECEF at the start, and a clock that drifts evenly."""

    sat: int
    radius_m: float
    node_rad: float
    inclination_rad: float
    anomaly_rad: float
    eccentricity: float
    clock_s: float
    clock_drift: float
    group_delay_s: float


class Constellation:
    """Each ephemeris continues the one before exactly, so together they are the true orbit and clock."""

    def __init__(self, systems: str, start_s: float, rng: np.random.Generator) -> None:
        self._start_s = start_s
        self._satellites = [one for system in signals.SYSTEMS for one in _launch(system, rng)]
        self._satellites = [one for one in self._satellites if chr(one.sat >> 8) in systems]
        self.current: dict[int, Ephemeris] = {}

    def renew(self, time_s: float) -> list[Ephemeris]:
        """Bring `current` up to date, and return what is new in it."""
        due = [(one, _toe_s(chr(one.sat >> 8), time_s)) for one in self._satellites]
        new = [
            self._ephemeris(one, toe_s)
            for one, toe_s in due
            if one.sat not in self.current or self.current[one.sat].toe_s != toe_s
        ]
        self.current |= {ephemeris.sat: ephemeris for ephemeris in new}
        return new

    def _ephemeris(self, satellite: _Satellite, toe_s: float) -> Ephemeris:
        kepler = _kepler(satellite, toe_s, toe_s - self._start_s)
        if satellite.sat >> 8 != signals.GLONASS:
            return kepler
        # GLONASS's model has the Earth's flattening in it, so only its first state is a two-body one.
        steps_s = np.array([-_DIFFERENCE_S, 0, _DIFFERENCE_S])
        before, now, after = position_and_clock(self.current.get(satellite.sat, kepler), steps_s, toe_s)[
            :, :3
        ]
        return GlonassEphemeris(
            sat=satellite.sat,
            toe_s=toe_s,
            health=0,
            channel=_glonass_channel(satellite.sat & 0xFF),
            position_m=tuple(now.tolist()),
            velocity_mps=tuple(((after - before) / (2 * _DIFFERENCE_S)).tolist()),
            acceleration_mps2=(0.0, 0.0, 0.0),
            clock_bias_s=kepler.af0_s,
            clock_drift=kepler.af1,
        )


def _launch(system: str, rng: np.random.Generator) -> Iterator[_Satellite]:
    orbits = {}
    for number, (lon_deg, inclination_deg) in _SYNCHRONOUS_ORBITS.get(system, {}).items():
        anomaly_rad = math.tau * number / 3
        orbits[number] = (
            _SYNCHRONOUS_RADIUS_M,
            math.radians(lon_deg) - anomaly_rad,
            inclination_deg,
            anomaly_rad,
        )
    if system in _MEDIUM_ORBITS:
        first, n_planes, n_slots, radius_m, inclination_deg = _MEDIUM_ORBITS[system]
        node_rad, anomaly_rad = rng.uniform(0, math.tau, 2).tolist()
        for i in range(n_planes * n_slots):
            plane, slot = divmod(i, n_slots)
            along_rad = anomaly_rad + math.tau * (slot + plane / n_planes) / n_slots
            orbits[first + i] = radius_m, node_rad + math.tau * plane / n_planes, inclination_deg, along_rad
    for number, (radius_m, node_rad, inclination_deg, anomaly_rad) in orbits.items():
        quirks = rng.uniform((1e-4, -3e-4, -5e-12, -5e-9), (5e-3, 3e-4, 5e-12, 5e-9)).tolist()
        sat = signals.sat_id(f"{system}{number}")
        yield _Satellite(sat, radius_m, node_rad, math.radians(inclination_deg), anomaly_rad, *quirks)


def _glonass_channel(slot: int) -> int:
    """Satellites on opposite sides of a plane share a channel."""
    plane, place = divmod(slot - 1, 8)
    return plane * 4 + place % 4 - 6


def _toe_s(system: str, time_s: float) -> float:
    period_s, lead_s = _RENEWAL_S[system]
    offset_s = {"C": BEIDOU_OFFSET_S, "R": leap_seconds(time_s)}.get(system, 0)
    return (time_s - offset_s) // period_s * period_s + lead_s + offset_s


def _kepler(satellite: _Satellite, toe_s: float, elapsed_s: float) -> KeplerEphemeris:
    system = satellite.sat >> 8
    mu, earth_rate = earth_model(system)
    plane = _turn(2, satellite.node_rad - earth_rate * elapsed_s) @ _turn(0, satellite.inclination_rad)
    if signals.is_beidou_geo(satellite.sat):
        plane = _turn(0, GEO_TILT_RAD) @ plane
    toe_of_week_s = (toe_s - BEIDOU_OFFSET_S * (system == signals.BEIDOU)) % WEEK_S
    node_rad = math.atan2(plane[0, 2], -plane[1, 2]) + earth_rate * toe_of_week_s
    anomaly_rad = satellite.anomaly_rad + math.sqrt(mu / satellite.radius_m**3) * elapsed_s
    return KeplerEphemeris(
        sat=satellite.sat,
        toe_s=toe_s,
        toc_s=toe_s,
        issue=int(toe_s // _RENEWAL_S[chr(system)][0]) % 31 + 1,
        health=0,
        accuracy_m=2.0,
        sqrt_a=math.sqrt(satellite.radius_m),
        eccentricity=satellite.eccentricity,
        i0_rad=math.acos(plane[2, 2]),
        omega0_rad=math.remainder(node_rad, math.tau),
        omega_rad=math.atan2(plane[2, 0], plane[2, 1]),
        m0_rad=math.remainder(anomaly_rad, math.tau),
        delta_n_radps=0.0,
        omega_dot_radps=0.0,
        i_dot_radps=0.0,
        cuc_rad=0.0,
        cus_rad=0.0,
        crc_m=0.0,
        crs_m=0.0,
        cic_rad=0.0,
        cis_rad=0.0,
        af0_s=satellite.clock_s + satellite.clock_drift * elapsed_s,
        af1=satellite.clock_drift,
        af2_ps=0.0,
        tgd1_s=satellite.group_delay_s,
        tgd2_s=satellite.group_delay_s * (system in (signals.GALILEO, signals.BEIDOU)),
    )


def _turn(axis: int, angle_rad: float) -> Floats:
    """The matrix that turns a vector anticlockwise about x (0) or z (2)."""
    cos, sin = math.cos(angle_rad), math.sin(angle_rad)
    return np.roll([[1, 0, 0], [0, cos, -sin], [0, sin, cos]], axis, axis=(0, 1))
