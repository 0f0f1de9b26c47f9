"""The three nodes. An argument left empty keeps what the configuration file says."""

from pathlib import Path

from ament_index_python.packages import get_package_share_directory
from launch import LaunchDescription
from launch.actions import DeclareLaunchArgument, OpaqueFunction, Shutdown
from launch_ros.actions import Node

CONFIG = Path(get_package_share_directory("gnss_mask"), "config")
PARAMETERS = {  # by argument: the parameter that it sets, and its meaning
    "driver": ("driver", "ublox_gps, ublox_dgnss, ubx_stream, port or generic"),
    "driver_namespace": ("input.namespace", "namespace of the driver's topics"),
    "port": ("port.address", "with driver:=port, a serial device or tcp://host:port"),
    "baud": ("port.baud", "with driver:=port, the speed of a UART"),
    "configure": ("port.configure", "with driver:=port, true switches on the receiver's raw output"),
    "detector": ("detector", "detectors to run, in order, such as cmc,mixture"),
    "estimator": ("estimator", "ekf, wls or pf"),
    "navigation": ("ephemeris.files", "RINEX navigation files, separated by commas"),
    "frame_id": ("frame_id", "the antenna's frame"),
    "use_sim_time": ("use_sim_time", "true follows /clock, and leaves the ephemeris cache alone"),
}
FLAGS = {"true": True, "false": False}
CANNOT_START = 2  # a node's exit status


def nodes(context):
    given = context.launch_configurations
    values = {
        name: FLAGS.get(given[argument].lower(), given[argument])
        for argument, (name, _) in PARAMETERS.items()
        if given[argument]
    }
    if values.get("use_sim_time"):
        values["ephemeris.use_cache"] = False
    files = [Path(given["config"]).expanduser().resolve(strict=True)]  # launch_ros would skip a missing file
    if given["motion"]:
        files.append(CONFIG / "motion" / f"{given['motion']}.yaml")
    for name in ("observation_node", "mask_node", "position_node"):
        yield Node(
            package="gnss_mask",
            executable=name,
            name=name,
            namespace=given["namespace"],
            parameters=[*files, values] if values else files,
            output="screen",
            respawn=True,
            respawn_delay=1.0,
            on_exit=lambda event, _: [Shutdown()] if event.returncode == CANNOT_START else None,
        )
    if given["rviz"] == "true":
        arguments = ["-d", str(CONFIG / "gnss_mask.rviz")]
        yield Node(package="rviz2", executable="rviz2", namespace=given["namespace"], arguments=arguments)


def generate_launch_description():
    presets = ["", *sorted(path.stem for path in CONFIG.glob("motion/*.yaml"))]
    return LaunchDescription(
        [
            *(
                DeclareLaunchArgument(name, default_value="", description=text)
                for name, (_, text) in PARAMETERS.items()
            ),
            DeclareLaunchArgument("motion", default_value="", choices=presets, description="a motion preset"),
            DeclareLaunchArgument(
                "config", default_value=str(CONFIG / "gnss_mask.yaml"), description="parameter file"
            ),
            DeclareLaunchArgument(
                "namespace", default_value="gnss_mask", description="one for each receiver"
            ),
            DeclareLaunchArgument(
                "rviz", default_value="false", choices=["true", "false"], description="open RViz"
            ),
            OpaqueFunction(function=lambda context: list(nodes(context))),
        ]
    )
