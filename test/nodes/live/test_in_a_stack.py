"""What a robot's other software does to the nodes: global parameters, QoS, services and recording."""

import dataclasses
import math
import signal
import time
from itertools import islice

import numpy as np
import pytest
from rclpy.qos import DurabilityPolicy, ReliabilityPolicy

from gnss_mask.cli.main import main
from gnss_mask.config import Config
from gnss_mask.formats.ephemeris_cache import save_cache
from gnss_mask.gnss.frames import to_geodetic
from gnss_mask.gnss.signals import sat_name
from gnss_mask.nodes.inputs.navigation_store import LATE_RECORDER_S
from gnss_mask.nodes.main import ALL_NODES
from gnss_mask.nodes.runtime.conditions import Condition
from gnss_mask.nodes.runtime.transport import LATCHED, make
from gnss_mask.pipeline import Pipeline
from gnss_mask.ros import drivers, messages
from gnss_mask.ros.bags.writer import bag_output
from gnss_mask.ros.ephemeris_messages import EPHEMERIDES, read_ephemerides
from gnss_mask.simulation.canyon import records_of
from test.nodes.live.rig import LAYOUTS, assert_same_track, drive, running, track_m

FOREIGN = {"wheel_radius": 0.383, "base_frame": "base_link", "vehicle.wheels": [1, 2]}
ACCEL, CLIMB = "motion.horizontal_accel_mps2", "motion.climb_duration_s"
SET_DATUM = "gnss_mask/srv/SetDatum", "set_datum"


def track(rig, steps):
    return [messages.read_solution(rig.feed(step)) for step in steps]


def offline(steps, known=(), values=None):
    """`known` are earlier steps, whose ephemerides observation_node still has."""
    pipeline = Pipeline(Config(values or {}))
    for record in records_of(known):
        pipeline.observer.feed(record)
    return [result.fix for result in pipeline.run(records_of(steps))]


def latest_position_m(rig, step):
    stamp = rig.feed(step).header.stamp
    rig.wait(lambda: rig.heard["odometry"][-1].header.stamp == stamp, "odometry")
    position = rig.heard["odometry"][-1].pose.pose.position
    return np.array([position.x, position.y, position.z])


@pytest.mark.parametrize("layout", LAYOUTS)
def test_the_nodes_fit_in_and_take_orders(layout):
    steps = list(islice(drive(), 50))
    lat_deg, lon_deg, h_ell_m = to_geodetic(steps[0].position_m)
    values = {
        **FOREIGN,
        "odometry.datum": [lat_deg, lon_deg, h_ell_m - 1000.0],
        "qos_overrides./gnss_mask/fix.publisher.durability": "transient_local",
        "qos_overrides./raw_data_stream.subscription.reliability": "reliable",
    }
    with running(values, LAYOUTS[layout]) as rig:
        rig.start_driver()
        node = rig.session.node
        assert "wheel_radius" in rig.session.log(LAYOUTS[layout][0])
        [fix], [mask] = (node.get_publishers_info_by_topic(f"/gnss_mask/{name}") for name in ("fix", "mask"))
        assert (fix.node_name, fix.qos_profile.durability) == (
            "position_node",
            DurabilityPolicy.TRANSIENT_LOCAL,
        )
        assert (mask.node_name, mask.qos_profile.durability) == ("mask_node", DurabilityPolicy.VOLATILE)
        [raw] = node.get_subscriptions_info_by_topic("/raw_data_stream")
        assert raw.qos_profile.reliability == ReliabilityPolicy.RELIABLE

        assert not rig.call(*SET_DATUM, use_current_fix=True).success
        assert_same_track(track(rig, steps[:15]), offline(steps[:15]))

        assert rig.call("std_srvs/srv/Trigger", "reset").success
        rig.parameter("mask_node", "detector")  # by its answer it has heard of the reset
        assert_same_track(track(rig, steps[15:30]), offline(steps[15:30], steps[:15]))

        assert rig.set_parameter("mask_node", ACCEL, 0.25).successful
        rig.wait(lambda: rig.parameter("position_node", ACCEL) == 0.25, "position_node to follow")
        assert rig.set_parameter("position_node", CLIMB, 3).successful
        rig.wait(lambda: rig.parameter("mask_node", CLIMB) == 3, "mask_node to follow")
        assert not rig.set_parameter("position_node", CLIMB, -1).successful
        assert_same_track(
            track(rig, steps[30:45]), offline(steps[30:45], steps[:30], {ACCEL: 0.25, CLIMB: 3})
        )

        assert latest_position_m(rig, steps[45])[2] == pytest.approx(1000, abs=30)
        for wrong in ({}, {"latitude": 91.0}, {"latitude": 1.0, "altitude": math.nan}):
            assert not rig.call(*SET_DATUM, **wrong).success
        assert rig.call(*SET_DATUM, latitude=lat_deg, longitude=lon_deg, altitude=h_ell_m + 500).success
        assert latest_position_m(rig, steps[46])[2] == pytest.approx(-500, abs=30)
        assert rig.call(*SET_DATUM, use_current_fix=True).success
        assert np.linalg.norm(latest_position_m(rig, steps[47])) < 30
        rig.wait(lambda: len(rig.heard["datum"]) == 3, "each datum")
        assert rig.heard["datum"][-1].latitude == rig.heard["fix"][46].latitude

        if layout == "three processes":
            rig.session.stop("position_node", how=signal.SIGKILL)
            rig.start("position_node")
            rig.wait(lambda: ("position_node", "state") in rig.session.statuses, "its successor")
            rig.wait(lambda: rig.parameter("position_node", CLIMB) == 3, "it to learn the motion again")


def test_one_process_takes_a_bag_of_observations():
    results = list(Pipeline().run(records_of(islice(drive(), 15))))
    with running(nodes=[ALL_NODES]) as rig:
        output = rig.session.advertise(messages.OBSERVATIONS, "observations")
        rig.wait(lambda: output.get_subscription_count() == 2, "mask_node beside the rig")
        rig.wait(rig.session.are_linked, "the rig")
        for result in results:
            output.publish(
                messages.observations_message(make, messages.header_message(make, 1, "gps"), result.epoch)
            )
        rig.wait(lambda: len(rig.heard["solution"]) == len(results), "solutions")
    assert_same_track(list(map(messages.read_solution, rig.heard["solution"])), [one.fix for one in results])


def test_a_trial_that_began_with_a_warm_cache_replays_whole(tmp_path):
    steps = list(islice(drive(), 13))
    save_cache(tmp_path / "cache.json", steps[0].navigation)
    steps = [dataclasses.replace(step, navigation=[]) for step in steps]  # too short to hear one subframe
    warm = {"ephemeris.use_cache": True, "ephemeris.cache_path": str(tmp_path / "cache.json")}
    with running(warm, [ALL_NODES]) as rig:
        rig.start_driver()
        live = track(rig, steps)
        rig.session.subscribe(EPHEMERIDES, "ephemerides", rig.heard["ephemerides"].append, LATCHED)
        rig.wait(lambda: rig.heard["ephemerides"], "the latched message")
    recorded = rig.heard["ephemerides"][0]
    assert all(live)
    assert set(read_ephemerides(recorded)) == set(next(drive()).navigation)

    with running(nodes=[ALL_NODES]) as rig:
        rig.session.advertise(EPHEMERIDES, "ephemerides", LATCHED).publish(recorded)
        rig.start_driver()
        rig.wait(lambda: rig.session.figure("observation_node", "replayed_ephemerides"), "the ephemerides")
        assert_same_track(track(rig, steps), live)

    with bag_output(tmp_path / "trial") as bag:
        header = messages.header_message(bag.make, 1, "")
        bag.write("/gnss_mask/ephemerides", 1, bag.make(EPHEMERIDES, header=header, records=recorded.records))
        for step in steps:
            bag.write("/gnss_mask/raw_data_stream", 1, drivers.bytes_message(bag.make, step.to_ubx()))
    for command in ("solve", "replay"):
        assert main([command, str(tmp_path / "trial"), "-o", str(tmp_path / f"{command}.csv")]) == 0
        positions_m = track_m(tmp_path / f"{command}.csv")
        np.testing.assert_allclose(positions_m, [fix.position_m for fix in live], rtol=0, atol=0.01)


def test_a_recorder_that_joins_in_mid_drive_gets_the_ephemerides_so_far():
    step = next(drive())
    with running({"max_hpl_m": 0.01}, [ALL_NODES]) as rig:
        rig.start_driver()
        late_s = time.monotonic() + LATE_RECORDER_S
        assert not rig.feed(step).has_fix
        rig.wait_for("position_node", Condition.WITHHELD)
        rig.session.idle_until(late_s)
        heard = rig.heard["ephemerides"]
        rig.session.subscribe(EPHEMERIDES, "ephemerides", heard.append, LATCHED)
        rig.wait(lambda: heard and read_ephemerides(heard[-1]), "more than the empty one from the start")
    decoded = {sat_name(record.sat) for record in read_ephemerides(heard[-1]) if hasattr(record, "sat")}
    assert decoded >= set(rig.heard["observations"][0].sat)
