"""Whatever fails, the processes live on, say what is wrong, and give good fixes again."""

import dataclasses
import os
import signal
from itertools import islice, repeat
from pathlib import Path

import numpy as np
import pytest
from rclpy.serialization import serialize_message

from gnss_mask.config import NODES
from gnss_mask.formats.ubx.frames import frame
from gnss_mask.formats.ubx.raw import Rawx, encode
from gnss_mask.nodes.main import ALL_NODES
from gnss_mask.nodes.runtime.conditions import Condition
from gnss_mask.nodes.runtime.transport import FROM_DRIVER, QUEUE_DEPTH
from gnss_mask.ros import messages
from test.nodes.live.rig import drive, error_m, running

RECOVERY_EPOCHS = 10  # of one second


def ubx(steps):
    return (step.to_ubx() for step in steps)


def assert_recovers(rig, steps):
    for step in islice(steps, RECOVERY_EPOCHS):
        solution = rig.feed(step)
    assert solution.has_fix
    assert error_m(solution, step) < 15
    return solution


def wait_for_a_new_masked_fix(rig, steps):
    solutions, n_before = rig.heard["solution"], len(rig.heard["solution"])
    rig.send_until(ubx(steps), lambda: any(one.n_masked for one in solutions[n_before:]), "a masked fix")


def test_a_late_driver_and_a_cold_start_are_explained_step_by_step():
    steps = drive()
    first = next(steps)

    def rawx(before=b"", rows=slice(None), **changes):
        for step in steps:
            record = Rawx.from_epoch(step.raw)
            yield before + encode(dataclasses.replace(record, meas=record.meas[rows], **changes))

    stages = {
        Condition.NO_RAW: repeat(frame(0x0A09, bytes(60))),
        Condition.NO_TIME: rawx(week=0),
        Condition.FEW_SIGNALS: rawx(rows=slice(2)),
        Condition.NO_SUBFRAMES: rawx(),
        Condition.NO_EPHEMERIS: rawx(before=encode(first.subframes[0])),
    }
    with running({"use_sim_time": True}) as rig:
        rig.wait_for("observation_node", Condition.NO_DRIVER)
        rig.wait_for("mask_node", Condition.NO_OBSERVATIONS)
        rig.start_driver(FROM_DRIVER)
        rig.wait_for("observation_node", Condition.NO_BYTES)
        for condition, chunks in stages.items():
            rig.send_until(chunks, lambda c=condition: rig.says("observation_node", c), condition.summary)
        assert {fix.status.status for fix in rig.heard["fix"]} == {-1}
        rig.send_until(rawx(), lambda: rig.says("position_node", Condition.NO_FIX), "no fix")
        rig.send_until(ubx(steps), lambda: rig.says("observation_node", Condition.NO_CLOCK), "no clock")
        rig.send_until(ubx(steps), lambda: rig.says("position_node", Condition.RUNNING), "a fix")
        assert_recovers(rig, steps)


def test_each_node_can_be_killed_and_restarted():
    steps = drive()
    with running({"mask_timeout_s": 2}) as rig:
        rig.start_driver()
        for _ in range(10):  # the bound of the first seconds is wide for reasons of its own
            rig.feed(next(steps))
        masked = assert_recovers(rig, steps)
        for name in NODES:
            rig.session.stop(name, how=signal.SIGKILL)
            if name == "mask_node":
                unmasked = assert_recovers(rig, steps)
                rig.wait_for("position_node", Condition.NO_MASKS)
                assert unmasked.n_masked == 0
                assert unmasked.hpl_m > 1.5 * masked.hpl_m
            rig.start(name)
            rig.send_until(ubx(steps), lambda name=name: rig.says(name, Condition.RUNNING), f"{name} to run")
            wait_for_a_new_masked_fix(rig, steps)
            masked = assert_recovers(rig, steps)


def test_a_restarted_node_is_not_judged_by_its_predecessors_diagnostics():
    with running() as rig:
        rig.start_driver()
        rig.feed(next(drive()))
        rig.session.stop("observation_node")  # it reports its one epoch as it stops
        rig.start("observation_node")
        rig.wait(lambda: ("observation_node", "state") in rig.session.statuses, "diagnostics")
        assert rig.session.figure("observation_node", "epochs") == 0


def test_the_cache_gives_a_fix_at_once_after_a_restart(tmp_path):
    steps, cache = drive(), tmp_path / "cache.json"
    cache.write_text('{"format": "gnss_mask ephemeris cache", "vers')
    with running({"ephemeris.use_cache": True, "ephemeris.cache_path": str(cache)}) as rig:
        rig.start_driver()
        assert "ignoring the ephemeris cache" in rig.session.log("observation_node")
        assert_recovers(rig, steps)
        rig.session.stop("observation_node", how=signal.SIGTERM)
        rig.start("observation_node")
        rig.connect(rig.output)
        assert rig.feed(dataclasses.replace(next(steps), navigation=[])).n_used > 4


@pytest.fixture
def bad_detectors(tmp_path, monkeypatch):
    info = tmp_path / "bad-1.dist-info"
    info.mkdir()
    (info / "METADATA").write_text("Name: bad\nVersion: 1\n")
    entries = [f"{name.lower()} = bad_detectors:{name}" for name in ("Throwing", "Slow", "Threaded")]
    (info / "entry_points.txt").write_text("\n".join(["[gnss_mask.detectors]", *entries]))
    (tmp_path / "bad_detectors.py").symlink_to(Path(__file__).with_name("bad_detectors.py"))
    monkeypatch.setenv("PYTHONPATH", str(tmp_path), prepend=os.pathsep)


def test_the_detector_changes_while_running_and_may_throw(bad_detectors):
    steps = drive()
    with running({"detector": "none"}) as rig:
        rig.start_driver()
        trusted = assert_recovers(rig, steps)
        assert trusted.n_masked == 0

        assert rig.set_parameter("mask_node", "detector", "throwing").successful
        assert rig.feed(next(steps)).hpl_m > 2 * trusted.hpl_m
        rig.wait_for("mask_node", Condition.DETECTOR_FAILED)
        assert "out of luck" in rig.session.statuses["mask_node", "faults"].values["detail"]

        assert rig.set_parameter("mask_node", "detector", "threshold").successful
        assert rig.set_parameter("mask_node", "threshold.min_cn0_dbhz", 44).successful  # an integer
        refusal = rig.set_parameter("mask_node", "detector", "magic")
        assert not refusal.successful
        assert "choose from" in refusal.reason
        assert not rig.set_parameter("mask_node", "threshold.min_cn0_dbhz", 1000).successful
        assert not rig.set_parameter("position_node", "estimator", "wls").successful
        step = next(steps)
        rig.feed(step)
        rig.wait(lambda: rig.heard["mask"][-1].gps_time_s == step.raw.time_s, "the mask")
        rig.wait(lambda: rig.heard["observations"][-1].gps_time_s == step.raw.time_s, "the observations")
        weak = np.array(rig.heard["observations"][-1].cn0_dbhz) < 44
        assert weak.any()
        assert np.array(rig.heard["mask"][-1].masked)[weak].all()


def test_a_detector_that_falls_behind_holds_up_no_fix(bad_detectors):
    steps = drive()
    with running({"detector": "slow", "mask_timeout_s": 0.3}) as rig:
        rig.start_driver()

        def both_warn():
            return rig.faults("mask_node", Condition.BEHIND) and rig.faults(
                "position_node", Condition.NO_MASKS
            )

        rig.send_until(ubx(steps), lambda: both_warn() and len(rig.heard["mask"]) > 3, "warnings")
        assert_recovers(rig, steps)
        assert len(rig.heard["mask"]) < len(rig.heard["observations"]) / 2
        newest_s = rig.heard["solution"][-1].gps_time_s
        rig.wait(lambda: rig.heard["mask"][-1].gps_time_s == newest_s, "mask_node to catch up")


def test_one_process_skips_epochs_too_and_tells_of_a_thread_that_dies(bad_detectors):
    steps = drive()
    with running({"detector": "slow", "mask_timeout_s": 0.3}, [ALL_NODES]) as rig:
        rig.start_driver()
        rig.send_until(ubx(steps), lambda: rig.faults("mask_node", Condition.BEHIND) > 10, "skipped epochs")
        assert rig.feed(next(steps)).has_fix
        assert len(rig.heard["solution"]) < len(rig.heard["observations"]) - 10

        rig.expects_traceback = True
        assert rig.set_parameter("mask_node", "detector", "threaded").successful
        rig.wait_for("observation_node", Condition.THREAD_DIED)
        assert (
            "helper: ZeroDivisionError" in rig.session.statuses["observation_node", "state"].values["detail"]
        )
        assert rig.feed(next(steps)).has_fix


def test_garbage_on_every_topic_is_ignored():
    steps = drive()
    with running() as rig:
        rig.start_driver()
        assert_recovers(rig, steps)
        rig.wait(lambda: rig.heard["mask"] and rig.heard["observations"], "messages to spoil")
        for topic, type_name, n_nodes in (
            ("observations", messages.OBSERVATIONS, 2),
            ("mask", messages.MASK, 1),
        ):
            publisher = rig.session.advertise(type_name, topic)
            rig.wait(lambda p=publisher, n=n_nodes: p.get_subscription_count() > n, "subscribers")
            for message in spoilt(rig.heard[topic][-1]):
                publisher.publish(message)
        rig.wait(lambda: rig.faults("mask_node", Condition.BAD_MESSAGE) >= 4, "mask_node to refuse them")
        rig.wait(lambda: rig.faults("position_node", Condition.BAD_MESSAGE) >= 8, "position_node to refuse")

        step = next(steps)
        damaged = bytearray(step.to_ubx())
        damaged[-20] ^= 0xFF
        for data in (b"", np.random.default_rng(1).bytes(5000), bytes(damaged), step.to_ubx(), step.to_ubx()):
            rig.send(data)
        assert_recovers(rig, steps)
        for fault in (Condition.DAMAGED_BYTES, Condition.LATE_EPOCH):
            rig.wait(lambda fault=fault: rig.faults("observation_node", fault), fault.summary)


def spoilt(good):
    changes = [{"sat": good.sat[1:]}, {"gps_time_s": np.nan}, {"signal": ["?"] * len(good.sat)}]
    fields = {name: getattr(good, name) for name in good.get_fields_and_field_types()}
    wire = serialize_message(good)
    undecodable = [wire[: len(wire) // 2], wire.replace(b"1C\0", b"\xff\xfe\0")]
    return [*undecodable, *(type(good)(**{**fields, **change}) for change in changes)]


def test_a_node_that_stalls_keeps_only_a_bounded_backlog():
    steps = drive(rate_hz=10, max_signals=12)
    with running({"detector": "none", "mask_timeout_s": 600}) as rig:
        rig.start_driver()
        assert_recovers(rig, steps)
        stalled = rig.session.processes["mask_node"]
        stalled.send_signal(signal.SIGSTOP)
        for step in islice(steps, QUEUE_DEPTH + 20):
            rig.send(step.to_ubx())
            rig.wait(
                lambda step=step: rig.heard["observations"][-1].gps_time_s == step.raw.time_s, "observations"
            )
        rig.wait(lambda: len(rig.heard["solution"]) == RECOVERY_EPOCHS + 20, "the overflow to go unmasked")
        stalled.send_signal(signal.SIGCONT)
        # After a long stall DDS must find the node anew, and until then it gets no epochs.
        rig.send_until(
            ubx(steps), lambda: rig.heard["solution"][-1].gps_time_s > step.raw.time_s, "a new fix"
        )
        assert_recovers(rig, steps)
