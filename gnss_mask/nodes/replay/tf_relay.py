"""Passes a bag's transforms on, less those from one frame. `ros2 bag play` can drop only a whole topic."""

from __future__ import annotations

import sys
from contextlib import suppress

import rclpy
from rclpy.executors import ExternalShutdownException
from tf2_msgs.msg import TFMessage

_DEPTH = 100  # as tf2's broadcaster and listener have it


def main(source: str, target: str, frame: str) -> None:
    rclpy.init(args=[])
    node = rclpy.create_node("gnss_mask_tf_relay", start_parameter_services=False)
    publisher = node.create_publisher(TFMessage, target, _DEPTH)

    def relay(message: TFMessage) -> None:
        if kept := [one for one in message.transforms if one.header.frame_id.lstrip("/") != frame]:
            publisher.publish(TFMessage(transforms=kept))

    node.create_subscription(TFMessage, source, relay, _DEPTH)
    with suppress(KeyboardInterrupt, ExternalShutdownException):
        rclpy.spin(node)


if __name__ == "__main__":
    main(*sys.argv[1:])
