"""The transform that a fix gives TF, as REP 105 has it."""

from __future__ import annotations

import math
from bisect import bisect_right
from collections import deque
from operator import itemgetter
from typing import Any, NamedTuple

import numpy as np
from transforms3d.euler import euler2quat, quat2euler

from gnss_mask.gnss.constants import Floats
from gnss_mask.ros.aiding_messages import OdomPose
from gnss_mask.ros.messages import Make

TF_MESSAGE = "tf2_msgs/msg/TFMessage"

_TRAIL_S = 5.0
_MIN_STEP_S, _MAX_GAP_S = 0.005, 0.5
_MAX_M = 1e8


class Transform(NamedTuple):
    """A child frame as seen from the map. It only ever turns about the vertical."""

    child_frame_id: str
    translation_m: Floats
    yaw_rad: float


class OdomTrail:
    """The latest poses in the robot's `Odometry` messages, by their stamps."""

    def __init__(self) -> None:
        self._poses: deque[tuple[float, str, Any]] = deque()

    def add(self, stamp_s: float, message: Any) -> None:
        poses = self._poses
        step_s = stamp_s - poses[-1][0] if poses else math.inf
        if -_MAX_GAP_S < step_s < _MIN_STEP_S:
            return
        if step_s < 0 or (poses and poses[-1][1] != message.header.frame_id):
            poses.clear()
        poses.append((stamp_s, message.header.frame_id, message.pose.pose))
        while stamp_s - poses[0][0] > _TRAIL_S:
            poses.popleft()

    def at(self, stamp_s: float) -> OdomPose | None:
        """Between two poses, or carried on a little beyond the last."""
        poses = self._poses
        if len(poses) < 2 or not poses[0][0] <= stamp_s <= poses[-1][0] + _MAX_GAP_S:
            return None
        later = min(bisect_right(poses, stamp_s, key=itemgetter(0)), len(poses) - 1)
        (start_s, frame_id, start), (end_s, _, end) = poses[later - 1], poses[later]
        first, change = _coordinates(start), _coordinates(end) - _coordinates(start)
        if not frame_id or end_s - start_s > 4 * _MAX_GAP_S or not np.abs([first, change]).max() < _MAX_M:
            return None
        change[3] = math.remainder(change[3], math.tau)
        x, y, z, yaw_rad = (first + change * (stamp_s - start_s) / (end_s - start_s)).tolist()
        return OdomPose(frame_id.lstrip("/"), (x, y, z), yaw_rad)


def _coordinates(pose: Any) -> Floats:
    """Position and yaw."""
    point, turn = pose.position, pose.orientation
    return np.array([point.x, point.y, point.z, quat2euler([turn.w, turn.x, turn.y, turn.z])[2]])


def definitions() -> dict[str, str]:
    return {TF_MESSAGE: "geometry_msgs/TransformStamped[] transforms\n"}


def map_to_odom(origin_m: Floats, turn_rad: float, pose: OdomPose) -> Transform:
    """The one that, turned by `turn_rad`, puts the vehicle from `pose` at `origin_m` in the map."""
    (x, y, z), cos, sin = pose.position_m, math.cos(turn_rad), math.sin(turn_rad)
    return Transform(pose.frame_id, origin_m - np.array([cos * x - sin * y, sin * x + cos * y, z]), turn_rad)


def tf_message(make: Make, header: Any, transform: Transform) -> Any:
    placed = make(
        "geometry_msgs/msg/Transform",
        translation=xyz(make, "Vector3", transform.translation_m),
        rotation=yaw_quaternion(make, transform.yaw_rad),
    )
    stamped = make(
        "geometry_msgs/msg/TransformStamped",
        header=header,
        child_frame_id=transform.child_frame_id,
        transform=placed,
    )
    return make(TF_MESSAGE, transforms=[stamped])


def xyz(make: Make, kind: str, vector: Floats) -> Any:
    x, y, z = vector.tolist()
    return make(f"geometry_msgs/msg/{kind}", x=x, y=y, z=z)


def yaw_quaternion(make: Make, yaw_rad: float) -> Any:
    w, x, y, z = euler2quat(0, 0, yaw_rad).tolist()
    return make("geometry_msgs/msg/Quaternion", x=x, y=y, z=z, w=w)
