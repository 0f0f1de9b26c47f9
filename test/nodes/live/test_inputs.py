"""Each kind of input, through the three nodes."""

import math
from itertools import islice

import numpy as np
import pytest
from rosbags.rosbag2 import Reader

from gnss_mask.formats.ubx.raw import Rawx, UbxParser
from gnss_mask.nodes.runtime.conditions import Condition
from gnss_mask.nodes.runtime.transport import FROM_DRIVER, RELIABLE, make
from gnss_mask.pipeline import Pipeline
from gnss_mask.readers.logs import read_log, read_ubx, split_ubx
from gnss_mask.records.selection import signals_to_drop
from gnss_mask.ros import drivers, messages
from gnss_mask.ros.bags.from_ubx import write_driver_bag
from test.emulated_receiver import EmulatedReceiver
from test.nodes.live.rig import OUTPUTS, assert_same_track, drive, running
from test.recordings import data_path

EVERY_EPOCH = ("observations", "mask", "confidence", "fix", "time_reference", "solution", "solution_status")


def play_bag(rig, path, publishers, clock):
    """As `ros2 bag play --clock` does, with the bag's own bytes, but waiting for each epoch's answer."""
    n_epochs = len(rig.heard["solution"])
    with Reader(path) as reader:
        for connection, time_ns, data in reader.messages():
            clock.publish(make("rosgraph_msgs/msg/Clock", clock=messages.time_message(make, time_ns / 1e9)))
            publishers[connection.topic].publish(bytes(data))
            if "RAWX" in connection.msgtype.upper() or b"\xb5\x62\x02\x15" in bytes(data):
                n_epochs += 1
                rig.wait(lambda n=n_epochs: len(rig.heard["solution"]) == n, "a solution")


@pytest.mark.parametrize(
    ("driver", "bag_name", "qos"),
    [
        ("ublox_gps", "walk", RELIABLE),
        ("ublox_dgnss", "walk.mcap", FROM_DRIVER),
        ("ubx_stream", "walk.db3", RELIABLE),
    ],
    ids=["ublox_gps", "ublox_dgnss, best effort", "ubx_stream"],
)
def test_a_looping_bag_of_the_walk_gives_the_offline_track_twice(
    driver, bag_name, qos, tmp_path, driver_packages
):
    walk, bag = data_path("ubx/walk-20240925.ubx"), tmp_path / bag_name
    write_driver_bag(bag, split_ubx(read_ubx(walk), walk), driver)
    expected = list(Pipeline().run(read_log(walk)))
    usual = drivers.DRIVERS[driver]
    topics = {f"/{usual.raw_topic}": usual.raw_type, f"/{usual.subframe_topic}": usual.subframe_type}

    with running({"driver": driver, "use_sim_time": True, "publish_filtered": True}) as rig:
        rig.listen(usual.raw_type, f"filtered/{usual.raw_topic}")
        publishers = {
            topic: rig.session.advertise(type_name, topic, qos) for topic, type_name in topics.items()
        }
        clock = rig.session.advertise("rosgraph_msgs/msg/Clock", "/clock")
        rig.connect(clock, *publishers.values())
        for _ in range(2):
            play_bag(rig, bag, publishers, clock)
        rig.wait(lambda: all(len(rig.heard[topic]) == 2 * len(expected) for topic in EVERY_EPOCH), "outputs")
        n_fixes = sum(solution.has_fix for solution in rig.heard["solution"])
        rig.wait(lambda: len(rig.heard["fix_velocity"]) == n_fixes, "a velocity with each fix")
        for topic in ("odometry", "pose"):
            rig.wait(
                lambda t=topic: rig.heard[t][-1].header.stamp == rig.heard["fix"][-1].header.stamp, topic
            )
        rig.wait(lambda: len(filtered_epochs(rig, driver)) == 2 * len(expected), "the filtered stream")

    assert_same_track(
        list(map(messages.read_solution, rig.heard["solution"])), [one.fix for one in expected] * 2
    )
    assert_outputs_agree(rig.heard, expected[-1])
    assert rig.heard["fix"][0].status.status == -1  # before the first ephemerides
    bag_time_s = rig.heard["time_reference"][-1].time_ref.sec
    assert abs(rig.heard["fix"][-1].header.stamp.sec - bag_time_s) < len(expected)

    raw = list(read_log(walk))
    last_raw = next(record for record in reversed(raw) if hasattr(record, "signal_id"))
    dropped = set(signals_to_drop(expected[-1].epoch, expected[-1].mask))
    assert dropped
    assert set(filtered_epochs(rig, driver)[-1].to_epoch().signal_id) == set(last_raw.signal_id) - dropped


def filtered_epochs(rig, driver):
    heard = rig.heard[f"filtered/{drivers.DRIVERS[driver].raw_topic}"]
    if driver != "ubx_stream":
        return [drivers.read_rawx(message) for message in heard]
    records = UbxParser().feed(b"".join(map(drivers.read_bytes, heard)))
    return [record for record in records if isinstance(record, Rawx)]


def assert_outputs_agree(heard, result):
    last = {topic: heard[topic][-1] for topic in OUTPUTS if topic != "datum"}
    assert len({(one.header.stamp.sec, one.header.stamp.nanosec) for one in last.values()}) == 1
    assert list(zip(last["mask"].sat, last["mask"].signal, strict=True)) == result.mask.names()
    assert list(last["mask"].masked) == result.mask.masked.tolist()
    np.testing.assert_allclose(last["confidence"].p_fault, result.mask.p_fault, atol=1e-6)
    fix, pose = last["fix"], last["odometry"].pose.pose
    assert (fix.latitude, fix.longitude) == pytest.approx(result.fix.geodetic[:2], abs=1e-7)
    assert (fix.status.status, fix.header.frame_id) == (0, "gps")
    [datum] = heard["datum"]
    north_m = math.radians(fix.latitude - datum.latitude) * 6.345e6
    assert pose.position.y == pytest.approx(north_m, abs=0.1)


def test_a_receiver_on_a_port_is_configured_unplugged_and_plugged_in_again(tmp_path):
    values = {
        "driver": "port",
        "port.address": str(tmp_path / "ttyACM0"),
        "port.configure": True,
        "stamp": "gnss",
    }
    with running({**values, "port.log_path": str(tmp_path / "log.ubx")}) as rig:
        rig.listen(drivers.BYTES, "raw_data_stream")
        rig.listen("visualization_msgs/msg/MarkerArray", "markers")
        rig.wait_for("observation_node", Condition.PORT_CLOSED)
        rig.connect()

        def wait_for_fixes():
            n_before = len(rig.heard["odometry"])
            rig.wait(lambda: len(rig.heard["odometry"]) > n_before + 10, "fixes")

        epochs = (step.to_ubx() for step in drive())
        with EmulatedReceiver(epochs, device=tmp_path / "ttyACM0", period_s=0.1) as receiver:
            wait_for_fixes()  # it sends no raw data until it is told to
            rig.wait_for("observation_node", Condition.RUNNING)
            receiver.unplug()
            rig.wait_for("observation_node", Condition.PORT_CLOSED)
            rig.wait_for("position_node", Condition.NO_OBSERVATIONS)
            receiver.plug()
            wait_for_fixes()
            rig.wait(lambda: rig.heard["markers"] and rig.heard["raw_data_stream"], "markers and bytes")

    reference = rig.heard["time_reference"][-1]
    assert abs(reference.header.stamp.sec - reference.time_ref.sec) <= 1
    assert len(list(islice(Pipeline().run(read_log(tmp_path / "log.ubx")), 20))) == 20
    _, ellipse, satellites, *labels = rig.heard["markers"][-1].markers
    assert len(satellites.points) == len(satellites.colors) == len(labels) > 4
    assert {label.text for label in labels} <= {sat for one in rig.heard["observations"] for sat in one.sat}
    odometry = next(one for one in rig.heard["odometry"] if one.header == ellipse.header)
    centre = odometry.pose.pose.position
    offsets_m = np.array([[point.x - centre.x, point.y - centre.y] for point in ellipse.points])
    information = np.linalg.inv(odometry.pose.covariance.reshape(6, 6)[:2, :2])
    np.testing.assert_allclose(
        (offsets_m @ information * offsets_m).sum(axis=1), -2 * math.log(0.05), rtol=1e-3
    )
