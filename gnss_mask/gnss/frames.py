"""WGS 84: Earth-fixed (ECEF), geodetic and east-north-up (ENU) coordinates."""

from __future__ import annotations

import math

import numpy as np

from gnss_mask.gnss.constants import Floats

EQUATOR_RADIUS_M = 6_378_137.0
_FLATTENING = 1 / 298.257223563
_E2 = _FLATTENING * (2 - _FLATTENING)
_POLE_RADIUS_M = EQUATOR_RADIUS_M * (1 - _FLATTENING)


def to_ecef(lat_deg: Floats | float, lon_deg: Floats | float, h_ell_m: Floats | float) -> Floats:
    """One point, shape (3,), or many, shape (n, 3)."""
    lat, lon = np.radians(lat_deg), np.radians(lon_deg)
    normal_m = EQUATOR_RADIUS_M / np.sqrt(1 - _E2 * np.sin(lat) ** 2)
    axis_m = (normal_m + h_ell_m) * np.cos(lat)
    z_m = (normal_m * (1 - _E2) + h_ell_m) * np.sin(lat)
    return np.stack([axis_m * np.cos(lon), axis_m * np.sin(lon), z_m], axis=-1)


def to_geodetic(position_m: Floats) -> tuple[float, float, float]:
    """Latitude and longitude in degrees and ellipsoidal height of one point, by Bowring's formula."""
    x, y, z = position_m.tolist()
    axis_m = math.hypot(x, y)
    reduced = math.atan2(z * EQUATOR_RADIUS_M, axis_m * _POLE_RADIUS_M)
    lat = math.atan2(
        z + _E2 / (1 - _E2) * _POLE_RADIUS_M * math.sin(reduced) ** 3,
        axis_m - _E2 * EQUATOR_RADIUS_M * math.cos(reduced) ** 3,
    )
    sin_lat = math.sin(lat)
    h_ell_m = axis_m * math.cos(lat) + z * sin_lat - EQUATOR_RADIUS_M * math.sqrt(1 - _E2 * sin_lat**2)
    return math.degrees(lat), math.degrees(math.atan2(y, x)), h_ell_m


def enu_axes(lat_deg: float, lon_deg: float) -> Floats:
    """Rows are east, north and up in ECEF, so `axes @ vector` turns ECEF into ENU."""
    lat, lon = math.radians(lat_deg), math.radians(lon_deg)
    sin_lat, cos_lat, sin_lon, cos_lon = math.sin(lat), math.cos(lat), math.sin(lon), math.cos(lon)
    return np.array(
        [
            [-sin_lon, cos_lon, 0.0],
            [-sin_lat * cos_lon, -sin_lat * sin_lon, cos_lat],
            [cos_lat * cos_lon, cos_lat * sin_lon, sin_lat],
        ]
    )


def enu_axes_at(position_m: Floats) -> Floats:
    lat_deg, lon_deg, _ = to_geodetic(position_m)
    return enu_axes(lat_deg, lon_deg)
