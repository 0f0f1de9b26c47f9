"""The nodes on a live receiver, with optional recording. The arguments of gnss_mask.launch.py apply too."""

import posixpath
from pathlib import Path

from launch import LaunchDescription
from launch.actions import DeclareLaunchArgument, ExecuteProcess, IncludeLaunchDescription, OpaqueFunction

RAW_TOPICS = "rxmraw|rxmsfrb|ubx_rxm_rawx|ubx_rxm_sfrbx|raw_data_stream|raw_observations"


def recorder(context):
    given = context.launch_configurations
    if not given["record"]:
        return []
    ours = posixpath.join("/", given["namespace"], "[a-z_]+")
    raw = posixpath.join("/", given["driver_namespace"], f"({RAW_TOPICS})")
    command = [
        "ros2",
        "bag",
        "record",
        "--output",
        given["record"],
        "--regex",
        f"^({ours}|{raw}|/diagnostics)$",
    ]
    return [ExecuteProcess(cmd=command, output="screen")]


def generate_launch_description():
    return LaunchDescription(
        [
            DeclareLaunchArgument("driver", default_value="port", description="where raw data comes from"),
            DeclareLaunchArgument(
                "configure", default_value="true", description="switch on raw output, in RAM"
            ),
            DeclareLaunchArgument("record", default_value="", description="a new folder to record a bag in"),
            IncludeLaunchDescription(str(Path(__file__).with_name("gnss_mask.launch.py"))),
            OpaqueFunction(function=recorder),
        ]
    )
