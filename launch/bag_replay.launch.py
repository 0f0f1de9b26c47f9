"""The nodes on a bag, in its time. It also takes the arguments of gnss_mask.launch.py."""

import posixpath
from pathlib import Path

from launch import LaunchDescription
from launch.actions import DeclareLaunchArgument, ExecuteProcess, IncludeLaunchDescription, OpaqueFunction

OUTPUTS = (
    "observations", "mask", "confidence", "fix", "odometry", "fix_velocity", "time_reference", "solution",
    "datum", "markers",
)  # fmt: skip
START_DELAY_S = "5"  # for the nodes to come up


def player(context):
    given = context.launch_configurations
    ours = posixpath.join("/", given["namespace"], "")
    # What the nodes published when the bag was recorded must not mix with what they publish now.
    remaps = [f"{ours}{topic}:={ours}recorded/{topic}" for topic in OUTPUTS]
    command = ["ros2", "bag", "play", given["bag"], "--clock", "100", "--rate", given["rate"]]
    command += ["--delay", START_DELAY_S, *(["--loop"] if given["loop"] == "true" else [])]
    command += ["--remap", "/diagnostics:=/recorded/diagnostics", *remaps]
    return [ExecuteProcess(cmd=command, output="screen")]


def generate_launch_description():
    main = str(Path(__file__).with_name("gnss_mask.launch.py"))
    return LaunchDescription(
        [
            DeclareLaunchArgument("bag", description="a rosbag2 folder or file"),
            DeclareLaunchArgument("rate", default_value="1.0", description="a multiple of real time"),
            DeclareLaunchArgument(
                "loop", default_value="false", choices=["true", "false"], description="repeat"
            ),
            IncludeLaunchDescription(main, launch_arguments=[("use_sim_time", "true")]),
            OpaqueFunction(function=player),
        ]
    )
