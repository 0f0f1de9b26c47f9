"""Models of the delay in the ionosphere and the troposphere."""

from __future__ import annotations

import math

import numpy as np

from gnss_mask.gnss.constants import LIGHT_MPS, Floats
from gnss_mask.gnss.ephemeris import Klobuchar
from gnss_mask.gnss.time import BEIDOU_OFFSET_S, DAY_S

# A quiet ionosphere, for the up to 12.5 minutes until the real coefficients are broadcast.
DEFAULT_KLOBUCHAR = Klobuchar("G", (1.1e-8, 7.5e-9, -6.0e-8, -6.0e-8), (9.0e4, 1.6e4, -2.0e5, -6.6e4))
_NIGHT_DELAY_S = 5e-9
_PEAK_LOCAL_TIME_S = 50_400.0
_MAX_PIERCE_RAD = 0.416 * math.pi
_CUBIC = np.arange(4.0)[:, None]


def ionosphere_obliquity(elevation_rad: Floats) -> Floats:
    """Slant delay over vertical delay."""
    return 1 + 16 * (0.53 - elevation_rad / math.pi) ** 3


def pierce_angle_rad(elevation_rad: Floats) -> Floats:
    """The angle at the Earth's centre from the receiver to where the ray crosses the ionosphere."""
    return 0.0137 * math.pi**2 / (elevation_rad + 0.11 * math.pi) - 0.022 * math.pi


def klobuchar_m(
    model: Klobuchar,
    time_s: float,
    lat_deg: float,
    lon_deg: float,
    elevation_rad: Floats,
    azimuth_rad: Floats,
) -> Floats:
    """Delay on L1 by IS-GPS-200 figure 20-4. BeiDou's coefficients go by geographic latitude."""
    angle = pierce_angle_rad(elevation_rad)
    lat = angle * np.cos(azimuth_rad) + math.radians(lat_deg)
    lat = np.minimum(np.maximum(lat, -_MAX_PIERCE_RAD), _MAX_PIERCE_RAD)
    lon = angle * np.sin(azimuth_rad) / np.cos(lat) + math.radians(lon_deg)
    if model.system == "C":
        semicircles, time_s = np.abs(lat) / math.pi, time_s - BEIDOU_OFFSET_S
    else:
        semicircles = lat / math.pi + 0.064 * np.cos(lon - 1.617 * math.pi)
    amplitude_s, period_s = np.array([model.alpha, model.beta]).dot(semicircles**_CUBIC)
    since_peak_s = (lon * (DAY_S / math.tau) + time_s % DAY_S) % DAY_S - _PEAK_LOCAL_TIME_S
    x2 = np.square(since_peak_s * math.tau / np.maximum(period_s, 72_000.0))
    day_s = np.maximum(amplitude_s, 0.0) * ((x2 / 24.0 - 0.5) * x2 + 1.0) * (x2 < 1.57**2)
    return ionosphere_obliquity(elevation_rad) * (day_s + _NIGHT_DELAY_S) * LIGHT_MPS


def saastamoinen_m(lat_deg: float, h_ell_m: float, elevation_rad: Floats) -> Floats:
    """Zenith delay of a standard atmosphere at 60% humidity, mapped as in RTCA DO-229."""
    height_m = min(max(h_ell_m, -500.0), 40_000.0)
    pressure_hpa = 1013.25 * (1 - 2.2557e-5 * height_m) ** 5.2568
    temperature_k = max(288.15 - 6.5e-3 * height_m, 216.65)
    vapour_hpa = 0.6 * 6.108 * math.exp((17.15 * temperature_k - 4684) / (temperature_k - 38.45))
    gravity = 1 - 0.00266 * math.cos(2 * math.radians(lat_deg)) - 2.8e-7 * height_m
    zenith_m = 0.0022768 * pressure_hpa / gravity + 0.002277 * (1255 / temperature_k + 0.05) * vapour_hpa
    return zenith_m * 1.001 / np.sqrt(0.002001 + np.sin(elevation_rad) ** 2)
