"""A fix as the standard ROS messages. position_node and bags share these, so their contents agree."""

from __future__ import annotations

import math
from collections.abc import Iterator
from typing import Any

import numpy as np
from transforms3d.euler import euler2mat, euler2quat

from gnss_mask.gnss.constants import Floats
from gnss_mask.gnss.epoch import Epoch
from gnss_mask.gnss.fix import Fix
from gnss_mask.gnss.frames import enu_axes, to_ecef
from gnss_mask.gnss.time import to_unix
from gnss_mask.ros.messages import SOLUTION, Make, solution_message, time_message
from gnss_mask.ros.node_parameters import OdometryParameters

TOPIC_TYPES = {
    "fix": "sensor_msgs/msg/NavSatFix",
    "datum": "sensor_msgs/msg/NavSatFix",
    "odometry": "nav_msgs/msg/Odometry",
    "fix_velocity": "geometry_msgs/msg/TwistWithCovarianceStamped",
    "time_reference": "sensor_msgs/msg/TimeReference",
    "solution": SOLUTION,
}
UNKNOWN_VARIANCE = 1e6  # to a fusion filter, zero would mean certainty

_STATUS_NO_FIX, _STATUS_FIX = -1, 0
_COVARIANCE_UNKNOWN, _COVARIANCE_KNOWN = 0, 3
_SERVICE_BITS = {"G": 1, "J": 1, "R": 2, "C": 4, "E": 8}  # QZSS has no bit, and sends GPS's signals
_MAX_DATUM_HPL_M = 100.0
_MIN_COURSE_SPEED_MPS = 0.3
_MIN_COURSE_SIGMAS = 3.0


class FixMessages:
    """Builds the messages of one stream of fixes. It remembers the datum and the last course."""

    def __init__(self, make: Make, parameters: OdometryParameters) -> None:
        self._make = make
        self._frame_id = parameters.frame_id
        self.datum = parameters.geodetic_datum()
        self._frame: tuple[Floats, Floats] | None = None  # origin and axes
        self._yaw_rad = 0.0

    def build(self, header: Any, epoch: Epoch, fix: Fix | None) -> dict[str, Any]:
        """The epoch's messages by topic."""
        return dict(self.each(header, epoch, fix))

    def each(self, header: Any, epoch: Epoch, fix: Fix | None) -> Iterator[tuple[str, Any]]:
        """Topics and messages one by one, so that the first can go out before the next is built.

        Without a fix there is no velocity or odometry. `datum` comes once, before the first odometry.
        """
        make = self._make
        yield "fix", self._nav_sat_fix(header, fix.geodetic if fix else None, fix)
        if fix is not None:
            if self.datum is None and fix.n_used and fix.hpl_m <= _MAX_DATUM_HPL_M:
                self.datum = fix.geodetic
            if self.datum is not None:
                local = make("std_msgs/msg/Header", stamp=header.stamp, frame_id=self._frame_id)
                if self._frame is None:
                    self._frame = to_ecef(*self.datum), enu_axes(*self.datum[:2])
                    yield "datum", self._nav_sat_fix(local, self.datum)
                yield "odometry", self._odometry(local, header.frame_id, fix, *self._frame)
            twist = self._twist(fix.velocity_enu_mps, fix.velocity_cov_enu_m2ps2)
            yield "fix_velocity", make(TOPIC_TYPES["fix_velocity"], header=header, twist=twist)
        utc = time_message(make, to_unix(fix.gps_time_s if fix else epoch.time_s, epoch.leap_s))
        yield (
            "time_reference",
            make(TOPIC_TYPES["time_reference"], header=header, time_ref=utc, source="gnss"),
        )
        yield "solution", solution_message(make, header, epoch.time_s, fix)

    def _nav_sat_fix(
        self, header: Any, geodetic: tuple[float, float, float] | None, fix: Fix | None = None
    ) -> Any:
        lat_deg, lon_deg, h_ell_m = geodetic or (math.nan,) * 3
        status = self._make(
            "sensor_msgs/msg/NavSatStatus",
            status=_STATUS_FIX if geodetic else _STATUS_NO_FIX,
            service=sum({_SERVICE_BITS.get(system, 0) for system in fix.systems}) if fix else 0,
        )
        return self._make(
            TOPIC_TYPES["fix"],
            header=header,
            status=status,
            latitude=lat_deg,
            longitude=lon_deg,
            altitude=h_ell_m,
            position_covariance=(fix.position_cov_enu_m2 if fix else np.eye(3) * UNKNOWN_VARIANCE).ravel(),
            position_covariance_type=_COVARIANCE_KNOWN if fix else _COVARIANCE_UNKNOWN,
        )

    def _odometry(self, header: Any, child_frame_id: str, fix: Fix, origin_m: Floats, axes: Floats) -> Any:
        to_datum = axes @ enu_axes(*fix.geodetic[:2]).T
        velocity_mps = to_datum @ fix.velocity_enu_mps
        velocity_cov = _rotated(fix.velocity_cov_enu_m2ps2, to_datum)
        yaw_variance = self._follow_course(velocity_mps, velocity_cov)
        to_child = euler2mat(0, 0, self._yaw_rad).T
        w, x, y, z = euler2quat(0, 0, self._yaw_rad).tolist()
        pose = self._make(
            "geometry_msgs/msg/Pose",
            position=self._xyz("Point", axes @ (fix.position_m - origin_m)),
            orientation=self._make("geometry_msgs/msg/Quaternion", x=x, y=y, z=z, w=w),
        )
        covariance = _six_by_six(_rotated(fix.position_cov_enu_m2, to_datum), yaw_variance)
        return self._make(
            TOPIC_TYPES["odometry"],
            header=header,
            child_frame_id=child_frame_id,
            pose=self._make("geometry_msgs/msg/PoseWithCovariance", pose=pose, covariance=covariance),
            twist=self._twist(to_child @ velocity_mps, _rotated(velocity_cov, to_child)),
        )

    def _follow_course(self, velocity_mps: Floats, covariance: Floats) -> float:
        """Turn the yaw to the course and return its variance. When too slow to tell, the yaw stays."""
        east, north, _ = velocity_mps.tolist()
        speed_mps = math.hypot(east, north)
        noise_mps = math.sqrt(max(covariance[0, 0], covariance[1, 1]))
        if speed_mps < max(_MIN_COURSE_SPEED_MPS, _MIN_COURSE_SIGMAS * noise_mps):
            return UNKNOWN_VARIANCE
        self._yaw_rad = math.atan2(north, east)
        gradient = np.array([-north, east, 0.0]) / speed_mps**2
        return float(gradient @ covariance @ gradient)

    def _twist(self, velocity_mps: Floats, covariance: Floats) -> Any:
        linear, angular = self._xyz("Vector3", velocity_mps), self._xyz("Vector3", np.zeros(3))
        return self._make(
            "geometry_msgs/msg/TwistWithCovariance",
            twist=self._make("geometry_msgs/msg/Twist", linear=linear, angular=angular),
            covariance=_six_by_six(covariance, UNKNOWN_VARIANCE),
        )

    def _xyz(self, kind: str, vector: Floats) -> Any:
        x, y, z = vector.tolist()
        return self._make(f"geometry_msgs/msg/{kind}", x=x, y=y, z=z)


def _rotated(covariance: Floats, rotation: Floats) -> Floats:
    rotated = rotation @ covariance @ rotation.T
    return (rotated + rotated.T) / 2


def _six_by_six(linear: Floats, yaw_variance: float) -> Floats:
    covariance = np.diag([0, 0, 0, UNKNOWN_VARIANCE, UNKNOWN_VARIANCE, yaw_variance])
    covariance[:3, :3] = linear
    return covariance.ravel()
