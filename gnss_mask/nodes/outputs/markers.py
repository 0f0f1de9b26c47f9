"""RViz markers: the error ellipse, and the satellites on a dome over the antenna."""

from __future__ import annotations

from typing import Any

import numpy as np
from geometry_msgs.msg import Point, Vector3
from std_msgs.msg import ColorRGBA
from visualization_msgs.msg import Marker, MarkerArray

from gnss_mask.gnss import signals
from gnss_mask.gnss.constants import Floats
from gnss_mask.records.epoch import Epoch
from gnss_mask.records.mask import Mask

_DOME_M = 30.0
_SIGMAS_95 = 2.4477  # in two dimensions
_ANGLES_RAD = np.linspace(0, 2 * np.pi, 37)
_CLEAN_RGB, _FAULTY_RGB = np.array([0.0, 0.6, 1.0]), np.array([1.0, 0.35, 0.0])  # apart to any eye
_WHITE = ColorRGBA(r=1.0, g=1.0, b=1.0, a=1.0)


def marker_array(odometry: Any, epoch: Epoch, mask: Mask | None) -> MarkerArray:
    """Each satellite has the colour of its most doubtful signal."""
    position = odometry.pose.pose.position
    centre_m = np.array([position.x, position.y, position.z])
    spread = np.linalg.cholesky(odometry.pose.covariance.reshape(6, 6)[:3, :3])[:2, :2]
    outline_m = np.zeros((len(_ANGLES_RAD), 3))
    outline_m[:, :2] = _SIGMAS_95 * np.c_[np.cos(_ANGLES_RAD), np.sin(_ANGLES_RAD)] @ spread.T

    sats, first, index = np.unique(signals.sat_of(epoch.signal_id), return_index=True, return_inverse=True)
    p_fault = np.zeros(len(sats))
    if mask is not None and len(mask) == len(epoch):
        np.maximum.at(p_fault, index, mask.p_fault)
    elevation, azimuth = epoch.elevation_rad[first], epoch.azimuth_rad[first]
    level = np.cos(elevation)
    dome_m = centre_m + _DOME_M * np.c_[level * np.sin(azimuth), level * np.cos(azimuth), np.sin(elevation)]
    shades = _CLEAN_RGB + np.outer(p_fault, _FAULTY_RGB - _CLEAN_RGB)
    colors = [ColorRGBA(r=r, g=g, b=b, a=1.0) for r, g, b in shades.tolist()]

    def marker(ns: str, kind: int, size_m: float, **fields: Any) -> Marker:
        scale = Vector3(x=size_m, y=size_m, z=size_m)
        return Marker(header=odometry.header, ns=ns, type=kind, scale=scale, color=_WHITE, **fields)

    markers = [
        Marker(header=odometry.header, action=Marker.DELETEALL),  # the labels of satellites that have gone
        marker("ellipse_95", Marker.LINE_STRIP, 0.15, points=_points(centre_m + outline_m)),
        marker("satellites", Marker.SPHERE_LIST, 1.5, points=_points(dome_m), colors=colors),
    ]
    for sat, point in zip(sats.tolist(), _points(dome_m + np.array([0, 0, 2.0])), strict=True):
        markers.append(marker("labels", Marker.TEXT_VIEW_FACING, 1.5, id=sat, text=signals.sat_name(sat)))
        markers[-1].pose.position = point
    return MarkerArray(markers=markers)


def _points(points_m: Floats) -> list[Point]:
    return [Point(x=x, y=y, z=z) for x, y, z in points_m.tolist()]
