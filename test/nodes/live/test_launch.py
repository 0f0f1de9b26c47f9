"""The launch files under the real launch_ros, where that is installed. A script stands in for `ros2`."""

import os
import re
import sys
from itertools import islice
from pathlib import Path

import pytest

from gnss_mask.errors import GnssMaskError
from gnss_mask.nodes.conditions import Condition
from test.emulated_receiver import EmulatedReceiver
from test.nodes.live.rig import drive, running

pytest.importorskip("launch_ros", reason="launch_ros is not installed; it comes only with a full ROS 2")

LAUNCH = Path(__file__).resolve().parents[3] / "launch"
RUNNER = """
import sys
from launch import LaunchDescription, LaunchService
from launch.actions import IncludeLaunchDescription
arguments = [argument.split(":=") for argument in sys.argv[2:]]
service = LaunchService(noninteractive=True)
included = IncludeLaunchDescription(sys.argv[1], launch_arguments=arguments)
service.include_launch_description(LaunchDescription([included]))
sys.exit(service.run())
"""


@pytest.fixture
def rig(tmp_path, monkeypatch):
    (tmp_path / "ros2").write_text(
        f'#!/bin/sh\necho "$@" > {tmp_path}/part && mv {tmp_path}/part {tmp_path}/called\n'
    )
    (tmp_path / "ros2").chmod(0o755)
    monkeypatch.setenv(
        "PATH", os.pathsep.join([str(tmp_path), str(Path(sys.executable).parent)]), prepend=os.pathsep
    )
    monkeypatch.setenv("AMENT_PREFIX_PATH", os.environ.get("AMENT_PREFIX_PATH", sys.prefix))
    monkeypatch.setenv("XDG_CACHE_HOME", str(tmp_path))
    with running(nodes=()) as rig:
        yield rig


def launch(rig, name, *arguments):
    rig.session.run("launch", [sys.executable, "-c", RUNNER, str(LAUNCH / f"{name}.launch.py"), *arguments])


def ros2_call(rig, tmp_path):
    rig.wait((tmp_path / "called").exists, "ros2 to be called")
    return (tmp_path / "called").read_text().split()


def test_arguments_win_over_the_file(rig, tmp_path):
    config = tmp_path / "mine.yaml"
    config.write_text(
        "/**: {ros__parameters: {frame_id: roof}}\n/**/mask_node: {ros__parameters: {detector: threshold}}"
    )
    launch(rig, "gnss_mask", "driver:=ubx_stream", "detector:=none", "motion:=car", f"config:={config}")
    rig.start_driver()
    assert [rig.feed(step) for step in islice(drive(), 5)][-1].header.frame_id == "roof"
    assert rig.heard["solution"][-1].has_fix
    assert rig.session.statuses["mask_node", "state"].values["detector"] == "none"


def test_a_bad_parameter_ends_the_launch(rig):
    launch(rig, "gnss_mask", "driver:=ubx_stream", "detector:=magic")
    with pytest.raises(GnssMaskError, match="launch stopped"):
        rig.wait(lambda: False, "the launch to end")
    assert "unknown detector 'magic'" in rig.session.log("launch")
    rig.session.stop("launch")


def test_field_trial(rig, tmp_path):
    fixes = []
    rig.session.subscribe("nav_msgs/msg/Odometry", "/front/odometry", fixes.append)
    with EmulatedReceiver(
        (step.to_ubx() for step in drive()), device=tmp_path / "tty", period_s=0.1
    ) as receiver:
        launch(
            rig,
            "field_trial",
            f"port:={receiver.address}",
            "baud:=115200",
            "namespace:=front",
            "record:=trial",
        )
        rig.wait(lambda: fixes, "a fix")
    *command, pattern = ros2_call(rig, tmp_path)
    assert command == ["bag", "record", "--output", "trial", "--regex"]
    topics = ["/front/raw_data_stream", "/front/fix", "/rxmraw", "/rear/fix", "/camera"]
    assert [topic for topic in topics if re.search(pattern, topic)] == topics[:3]


def test_bag_replay(rig, tmp_path):
    launch(rig, "bag_replay", "bag:=trial", "driver:=ubx_stream", "loop:=true")
    rig.start_driver()
    chunks = (step.to_ubx() for step in drive())
    rig.send_until(chunks, lambda: rig.says("observation_node", Condition.NO_CLOCK), "simulated time")
    command = ros2_call(rig, tmp_path)
    assert command[:4] == ["bag", "play", "trial", "--clock"]
    assert {"--loop", "/gnss_mask/mask:=/gnss_mask/recorded/mask"} <= set(command)
    rig.session.stop("launch")
    assert not (tmp_path / "gnss_mask").exists()  # the ephemeris cache
