"""The nodes on a bag, in its time. A field trial's bag brings its own parameters and namespace."""

from launch.actions import DeclareLaunchArgument

from gnss_mask.launching.group import describe
from gnss_mask.launching.trial import bag_replay


def generate_launch_description():
    return describe(
        __file__,
        bag_replay,
        DeclareLaunchArgument("bag", description="a rosbag2 folder or file"),
        DeclareLaunchArgument("rate", default_value="1.0", description="a multiple of real time"),
        DeclareLaunchArgument("loop", default_value="false", description="true repeats the bag"),
        namespace="",
    )
