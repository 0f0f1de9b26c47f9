"""Satellite position and clock from a broadcast ephemeris."""

from __future__ import annotations

import math

import numpy as np

from gnss_mask.gnss import signals
from gnss_mask.gnss.constants import EARTH_RATE_RADPS, LIGHT_MPS, Floats
from gnss_mask.gnss.ephemeris import Ephemeris, GlonassEphemeris, KeplerEphemeris
from gnss_mask.gnss.time import BEIDOU_OFFSET_S, WEEK_S

_GPS_MU_M3PS2, _MU_M3PS2 = 3.986005e14, 3.986004418e14
_ROUNDED_EARTH_RATE_RADPS = 7.292115e-5  # BeiDou and GLONASS define it so
GEO_TILT_RAD = math.radians(-5.0)
_HIGH_SQRT_A, _GEO_INCLINATION_RAD = 6000.0, math.radians(20.0)  # inclined geosynchronous orbits have 55
_PZ90_J2_TERM = 1.5 * 1.0826257e-3 * _MU_M3PS2 * 6_378_136.0**2
_GLONASS_STEP_S = 90.0


def position_and_clock(ephemeris: Ephemeris, times_s: Floats, origin_s: float = 0.0) -> Floats:
    """Rows of ECEF x, y, z and clock offset, all in metres, at the GPS times `origin_s + times_s`.

    The clock includes relativity but no group delay. A nearby `origin_s` keeps small time steps exact.
    """
    since_toe_s = (origin_s - ephemeris.toe_s) + times_s
    if isinstance(ephemeris, GlonassEphemeris):
        return _glonass(ephemeris, since_toe_s)
    return _kepler(ephemeris, since_toe_s)


def earth_model(system: int) -> tuple[float, float]:
    """The gravitational constant and the rate of rotation that a system's Kepler elements assume."""
    mu = _GPS_MU_M3PS2 if system in (signals.GPS, signals.QZSS) else _MU_M3PS2
    return mu, _ROUNDED_EARTH_RATE_RADPS if system == signals.BEIDOU else EARTH_RATE_RADPS


def _kepler(eph: KeplerEphemeris, t: Floats) -> Floats:
    """IS-GPS-200 table 20-IV, with each system's own constants."""
    beidou = eph.sat >> 8 == signals.BEIDOU
    mu, earth_rate = earth_model(eph.sat >> 8)
    a, e = eph.sqrt_a**2, eph.eccentricity

    mean = eph.m0_rad + (math.sqrt(mu / a**3) + eph.delta_n_radps) * t
    anomaly = mean + e * np.sin(mean)
    for _ in range(3):
        anomaly = anomaly - (anomaly - e * np.sin(anomaly) - mean) / (1 - e * np.cos(anomaly))
    sin_e, cos_e = np.sin(anomaly), np.cos(anomaly)
    latitude = np.arctan2(math.sqrt(1 - e * e) * sin_e, cos_e - e) + eph.omega_rad
    sin2, cos2 = np.sin(2 * latitude), np.cos(2 * latitude)
    latitude = latitude + eph.cus_rad * sin2 + eph.cuc_rad * cos2
    radius = a * (1 - e * cos_e) + eph.crs_m * sin2 + eph.crc_m * cos2
    inclination = eph.i0_rad + eph.i_dot_radps * t + eph.cis_rad * sin2 + eph.cic_rad * cos2

    toe_of_week_s = (eph.toe_s - (BEIDOU_OFFSET_S if beidou else 0)) % WEEK_S
    node = eph.omega0_rad + eph.omega_dot_radps * t - earth_rate * toe_of_week_s
    y, z = _rotate(radius * np.sin(latitude), 0.0, inclination)
    x, y = _rotate(radius * np.cos(latitude), y, node)
    if beidou and eph.sqrt_a > _HIGH_SQRT_A and abs(eph.i0_rad) < _GEO_INCLINATION_RAD:
        # Geostationary, whatever its PRN: broadcast in a tilted frame, to avoid a zero inclination
        y, z = _rotate(y, z, -GEO_TILT_RAD)
    x, y = _rotate(x, y, -earth_rate * t)

    since_toc_s = t + (eph.toe_s - eph.toc_s)
    clock_m = LIGHT_MPS * (eph.af0_s + (eph.af1 + eph.af2_ps * since_toc_s) * since_toc_s)
    relativity_m = -2 * math.sqrt(mu * a) * e * sin_e / LIGHT_MPS
    return np.stack([x, y, z, clock_m + relativity_m], axis=-1)


def _rotate(x: Floats, y: Floats | float, angle_rad: Floats | float) -> tuple[Floats, Floats]:
    cos, sin = np.cos(angle_rad), np.sin(angle_rad)
    return x * cos - y * sin, x * sin + y * cos


def _glonass(eph: GlonassEphemeris, since_toe_s: Floats) -> Floats:
    """Integrate the equations of motion of the GLONASS interface document, from one time to the next."""
    state, now_s, rows = np.array(eph.position_m + eph.velocity_mps), 0.0, []
    for target_s in since_toe_s.tolist():
        steps = max(1, math.ceil(abs(target_s - now_s) / _GLONASS_STEP_S))
        h = (target_s - now_s) / steps
        for _ in range(steps):
            k1 = _glonass_rates(state, eph)
            k2 = _glonass_rates(state + h / 2 * k1, eph)
            k3 = _glonass_rates(state + h / 2 * k2, eph)
            state = state + h / 6 * (k1 + 2 * (k2 + k3) + _glonass_rates(state + h * k3, eph))
        now_s = target_s
        rows.append([*state[:3], LIGHT_MPS * (eph.clock_bias_s + eph.clock_drift * target_s)])
    return np.array(rows)


def _glonass_rates(state: Floats, eph: GlonassEphemeris) -> Floats:
    x, y, z, vx, vy, vz = state.tolist()
    ax, ay, az = eph.acceleration_mps2
    r2, spin = x * x + y * y + z * z, _ROUNDED_EARTH_RATE_RADPS
    oblate = _PZ90_J2_TERM / r2**2.5
    pull = -_MU_M3PS2 / r2**1.5 - oblate * (1 - 5 * z * z / r2)
    level = pull + spin**2
    return np.array(
        [
            vx,
            vy,
            vz,
            level * x + 2 * spin * vy + ax,
            level * y - 2 * spin * vx + ay,
            (pull - 2 * oblate) * z + az,
        ]
    )
