"""The nodes on a live receiver, with optional recording."""

from launch.actions import DeclareLaunchArgument

from gnss_mask.launching.group import describe
from gnss_mask.launching.trial import field_trial


def generate_launch_description():
    record = DeclareLaunchArgument(
        "record", default_value="", description="a folder to record a bag in; numbered if it exists"
    )
    return describe(__file__, field_trial, record, driver="port", configure="true")
