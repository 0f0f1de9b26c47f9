"""The transform that a fix gives TF, as REP 105 has it."""

from __future__ import annotations

import math
from typing import Any, NamedTuple

import numpy as np
from transforms3d.euler import euler2quat

from gnss_mask.gnss.constants import Floats
from gnss_mask.ros.aiding_messages import OdomPose
from gnss_mask.ros.messages import Make

TF_MESSAGE = "tf2_msgs/msg/TFMessage"


class Transform(NamedTuple):
    """A child frame as seen from the map. It only ever turns about the vertical."""

    child_frame_id: str
    translation_m: Floats
    yaw_rad: float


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
