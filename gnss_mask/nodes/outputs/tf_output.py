"""TF from the fix: map to odom, or map to the antenna on a robot without odometry."""

from __future__ import annotations

from typing import Any

import numpy as np
from rclpy.duration import Duration
from std_msgs.msg import Header

from gnss_mask.errors import ConfigError
from gnss_mask.nodes.inputs.feeds import Stamped
from gnss_mask.nodes.runtime.stage_node import Pulse, StageNode
from gnss_mask.nodes.runtime.transport import is_installed, make
from gnss_mask.records.aiding_parameters import AidingParameters
from gnss_mask.ros.fix_messages import Placement
from gnss_mask.ros.node_parameters import OdometryParameters
from gnss_mask.ros.transforms import TF_MESSAGE, Transform, map_to_odom, tf_message

_PERIOD_S = 0.1


class TfOutput:
    """Map to odom changes slowly, so it is repeated between fixes, and look-ups never wait for the next one.

    It stops when fixes do. Until the heading is known, odom keeps the turn that it last had, at first none.
    """

    def __init__(self, node: StageNode, epochs: Pulse) -> None:
        if not is_installed(TF_MESSAGE):
            raise ConfigError("publish_tf needs the package tf2_msgs, which is not installed")
        self._node, self._epochs = node, epochs
        self._options = node.settings.get(OdometryParameters)
        self._has_odom = bool(node.settings.get(AidingParameters).odometry_topic)
        self._output = node.advertise(TF_MESSAGE, "/tf")
        self._to_odom: Transform | None = None
        self._turn_rad = 0.0
        self._sent_ns = 0
        node.every(_PERIOD_S, self._repeat)

    def forget(self) -> None:
        self._to_odom = None

    def update(self, stamped: Stamped, placement: Placement | None) -> None:
        pose = stamped.odom_pose
        self._has_odom |= pose is not None
        if placement is None:
            self.forget()
        elif pose is not None:
            if placement.has_heading:
                self._turn_rad = placement.yaw_rad - pose.yaw_rad
            self._to_odom = map_to_odom(placement.origin_m, self._turn_rad, pose)
            self._repeat()
        elif not self._has_odom:  # else the antenna has a parent already
            self._send(
                stamped.header.stamp,
                Transform(stamped.header.frame_id, placement.antenna_m, placement.yaw_rad),
            )

    def _repeat(self) -> None:
        now = self._node.get_clock().now()
        # tf2 complains of a stamp that it has seen, as when a bag is paused.
        if self._to_odom is not None and self._epochs.alive and now.nanoseconds != self._sent_ns:
            self._sent_ns = now.nanoseconds
            lead = Duration(nanoseconds=round(self._options.tf_lead_s * 1e9))
            self._send((now + lead).to_msg(), self._to_odom)

    def _send(self, stamp: Any, transform: Transform) -> None:
        if self._options.tf_zero_altitude:
            transform = transform._replace(translation_m=transform.translation_m * np.array([1, 1, 0]))
        header = Header(stamp=stamp, frame_id=self._options.frame_id)
        self._output.publish(tf_message(make, header, transform))
