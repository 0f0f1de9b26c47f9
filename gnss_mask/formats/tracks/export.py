"""Tracks for other tools: GeoJSON and KML for maps, TUM for trajectory evaluation."""

from __future__ import annotations

import json
import math
from collections.abc import Iterable, Iterator
from datetime import datetime, timezone

from gnss_mask.gnss.frames import enu_axes_at
from gnss_mask.gnss.time import to_unix, week_tow
from gnss_mask.records.course import course_yaw_rad
from gnss_mask.records.fix import Fix

_KML_HEAD = """\
<?xml version="1.0" encoding="UTF-8"?>
<kml xmlns="http://www.opengis.net/kml/2.2"><Placemark><name>gnss-mask</name>
<Style><LineStyle><color>ffeb6325</color><width>3</width></LineStyle></Style>
<LineString><tessellate>1</tessellate><altitudeMode>clampToGround</altitudeMode><coordinates>
"""


def geojson_lines(fixes: Iterable[Fix]) -> Iterator[str]:
    """One point a fix, so that a map can colour and filter by its properties."""
    yield '{"type": "FeatureCollection", "features": ['
    for index, fix in enumerate(fixes):
        lat_deg, lon_deg, h_ell_m = fix.geodetic
        week, tow_s = week_tow(round(fix.time_s, 6))
        utc = datetime.fromtimestamp(round(to_unix(fix.gps_time_s), 3), timezone.utc)
        point = {"type": "Point", "coordinates": [round(lon_deg, 9), round(lat_deg, 9), round(h_ell_m, 4)]}
        properties = {
            "time": utc.isoformat(timespec="milliseconds"),
            "gps_week": week,
            "gps_tow": round(tow_s, 6),
            "hpl_m": round(fix.hpl_m, 3),
            "n_used": fix.n_used,
            "n_masked": fix.n_masked,
        }
        feature = {"type": "Feature", "geometry": point, "properties": properties}
        yield (",\n" if index else "\n") + json.dumps(feature)
    yield "\n]}\n"


def kml_lines(fixes: Iterable[Fix]) -> Iterator[str]:
    """One line on the ground: KML's heights are above the geoid, which is not known here."""
    yield _KML_HEAD
    for fix in fixes:
        yield f"{fix.geodetic[1]:.9f},{fix.geodetic[0]:.9f}\n"
    yield "</coordinates></LineString></Placemark></kml>\n"


def tum_lines(fixes: Iterable[Fix]) -> Iterator[str]:
    """Unix time and ENU about the first fix. The yaw is the heading, or else the last clear course."""
    origin, yaw_rad = None, 0.0
    for fix in fixes:
        if origin is None:
            origin, axes = fix, enu_axes_at(fix.position_m)
            yield "# ENU about lat_deg lon_deg h_ell_m {:.9f} {:.9f} {:.4f}\n".format(*fix.geodetic)
            yield "# timestamp tx ty tz qx qy qz qw\n"
        east_m, north_m, up_m = axes @ (fix.position_m - origin.position_m)
        if math.isfinite(fix.heading_rad):
            yaw_rad = math.remainder(math.pi / 2 - fix.heading_rad, math.tau)
        elif (course_rad := course_yaw_rad(fix.velocity_enu_mps, fix.velocity_cov_enu_m2ps2)) is not None:
            yaw_rad = course_rad
        yield (
            f"{to_unix(fix.gps_time_s):.6f} {east_m:.4f} {north_m:.4f} {up_m:.4f} "
            f"0 0 {math.sin(yaw_rad / 2):.9f} {math.cos(yaw_rad / 2):.9f}\n"
        )
