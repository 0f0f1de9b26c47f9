"""Speed and yaw rate from the standard messages, without ROS."""

from __future__ import annotations

import math
from typing import Any

from gnss_mask.gnss.aiding_parameters import AidingParameters
from gnss_mask.gnss.samples import MotionSample

ODOMETRY = "nav_msgs/msg/Odometry"
TWIST_TYPES = ("geometry_msgs/msg/TwistWithCovarianceStamped", "geometry_msgs/msg/TwistStamped")
IMU = "sensor_msgs/msg/Imu"
TYPES = (ODOMETRY, *TWIST_TYPES, IMU)

_MAX_VARIANCE = 100.0  # drivers mark what they do not measure by 1e3, 1e6 or more
_GRAVITY_SAMPLES = 2000
_LEVEL_COSINE = math.cos(math.radians(35))


def topics(parameters: AidingParameters) -> dict[str, tuple[str, tuple[str, ...]]]:
    """The topics that are switched on and the types that each may have, by the name of the source."""
    every = {
        "odometry": (parameters.odometry_topic, (ODOMETRY,)),
        "twist": (parameters.twist_topic, TWIST_TYPES),
        "imu": (parameters.imu_topic, (IMU,)),
    }
    return {source: entry for source, entry in every.items() if entry[0]}


class MotionReader:
    """Reads one topic of any of `TYPES`. It remembers what single messages cannot show."""

    def __init__(self, source: str) -> None:
        self._source = source
        self._has_lateral = False
        self._gravity = [0.0, 0.0, 0.0]  # the mean specific force, which points up
        self._n_gravity = 0
        self.n_unstamped = 0

    def read(self, message: Any, arrival_s: float) -> MotionSample:
        """`arrival_s`, by the robot's clock, stands in for a stamp of zero."""
        stamp = message.header.stamp
        time_s = stamp.sec + stamp.nanosec * 1e-9
        if not time_s:
            time_s = arrival_s
            self.n_unstamped += 1
        if hasattr(message, "angular_velocity"):
            return self._read_imu(message, time_s)
        twist, variances = message.twist, [0.0, 0.0, 0.0]
        if hasattr(twist, "covariance"):
            twist, variances = twist.twist, [float(twist.covariance[place]) for place in (0, 7, 35)]
        speed_mps, speed_std_mps = _measured(twist.linear.x, variances[0])
        lateral_mps, _ = _measured(twist.linear.y, variances[1])
        yaw_rate_radps, yaw_rate_std_radps = _measured(twist.angular.z, variances[2])
        self._has_lateral = self._has_lateral or abs(lateral_mps) > 0  # most never fill it in
        if not self._has_lateral:
            lateral_mps = math.nan
        return MotionSample(
            time_s,
            speed_mps,
            yaw_rate_radps,
            lateral_mps,
            speed_std_mps,
            yaw_rate_std_radps,
            self._source,
            False,
        )

    def _read_imu(self, message: Any, time_s: float) -> MotionSample:
        up, rate = self._up(message), message.angular_velocity
        covariance = message.angular_velocity_covariance
        about_up, variance = 0.0, 0.0
        for axis, (share, value) in enumerate(zip(up, (rate.x, rate.y, rate.z), strict=True)):
            if share:
                about_up += share * value
                variance += share * share * float(covariance[4 * axis])
        rate_radps, std_radps = _measured(about_up if covariance[0] != -1 else math.nan, variance)
        return MotionSample(
            time_s,
            yaw_rate_radps=rate_radps,
            yaw_rate_std_radps=std_radps,
            source=self._source,
            is_gps_time=False,
        )

    def _up(self, message: Any) -> tuple[float, ...]:
        """In the IMU's frame: by gravity, else by its orientation, else along z.

        Near an axis it is that axis, since braking and cornering tilt the apparent gravity.
        """
        force = message.linear_acceleration
        if (
            message.linear_acceleration_covariance[0] != -1
            and 0 < math.hypot(force.x, force.y, force.z) < 200
        ):
            self._n_gravity = n = min(self._n_gravity + 1, _GRAVITY_SAMPLES)
            x, y, z = self._gravity
            self._gravity = [x + (force.x - x) / n, y + (force.y - y) / n, z + (force.z - z) / n]
        up = self._gravity if _is_gravity(self._gravity) else _up_by_orientation(message)
        size = math.hypot(*up)
        if max(map(abs, up)) > _LEVEL_COSINE * size:
            return tuple(math.copysign(abs(part) > _LEVEL_COSINE * size, part) for part in up)
        return tuple(part / size for part in up)


def _is_gravity(force: list[float]) -> bool:
    """Some drivers take gravity out, and what is left points nowhere in particular."""
    size = math.hypot(*force)
    return 7 < size < 13 or (0.9 < size < 1.1 and abs(force[2]) > _LEVEL_COSINE)


def _up_by_orientation(message: Any) -> list[float]:
    q = message.orientation
    if message.orientation_covariance[0] == -1 or not 0.9 < math.hypot(q.x, q.y, q.z, q.w) < 1.1:
        return [0.0, 0.0, 1.0]
    return [2 * (q.x * q.z - q.w * q.y), 2 * (q.y * q.z + q.w * q.x), q.w**2 - q.x**2 - q.y**2 + q.z**2]


def _measured(value: float, variance: float) -> tuple[float, float]:
    """The value and its deviation. A variance of zero or -1 says nothing; a huge one disowns the value."""
    if variance > _MAX_VARIANCE:
        return math.nan, math.nan
    return float(value), math.sqrt(variance) if variance > 0 else math.nan
