"""Faults of speed and yaw rate that once gave a confidently wrong pose."""

import math
from pathlib import Path

import numpy as np
import pytest

from benchmarks.integrity.faults import IMU, WHEELS, Fault
from benchmarks.integrity.inputs import make_inputs
from benchmarks.integrity.plans import Plan
from benchmarks.integrity.runs import examine
from gnss_mask import Config
from gnss_mask.evaluation.metrics import score
from gnss_mask.offline.aids import AidFiles
from gnss_mask.offline.run import OfflineRun
from gnss_mask.readers.truth import read_truth
from gnss_mask.simulation.scenario import Scenario
from test.recordings import data_path

OPEN_SKY = {"seed": 3, "duration_s": 170, "wall_height_m": 0, "systems": "GE", "odometry_hz": 10}
PARKED = {"motion": "car", "duration_s": 260, "stuck_start_s": 70, "stuck_s": 180, "stuck_speed_mps": 0}


def fault(kind, size=0.0, start_s=0.0, duration_s=math.inf, source=WHEELS):
    return Fault(kind, start_s, duration_s, size, source, 2.0)


def simulated(*faults, aids=("wheels",), lacks="", **changes):
    scenario = Scenario(**{**OPEN_SKY, "motion": "robot", **changes})
    return Plan("test", 3, aids, scenario.duration_s, faults, scenario, lacks, sky="open")


def recorded(drive, *faults, skipped_s=0.0, sky="open"):
    data_path("open_sky.toml")
    return Plan("test", 3, ("wheels",), 300, faults, drive=drive, skipped_s=skipped_s, sky=sky)


def honest(plan, cheap=True):
    """The errors and the fixes, after checking every one of them: none is counted apart here.

    A fault that is `cheap` costs at most a fifth against having no odometry.
    """
    outcome, fixes = examine(plan, make_inputs(plan))
    errors = outcome.score.errors
    assert not outcome.crash
    assert not (cheap and outcome.score.cost > 1.2)
    assert not errors.beyond.any()
    assert not (np.abs(errors.height_m) > 4.4 * errors.height_std_m).any()
    stated = ~np.isnan(errors.heading_rad)
    wrong = np.abs(errors.heading_rad[stated]) > 4 * errors.heading_std_rad[stated] + math.radians(1)
    assert wrong.sum() <= 0.01 * stated.sum()
    return errors, fixes


def causes(fixes):
    return {f"{aid}: {text}" for fix in fixes for aid, text in fix.causes}


@pytest.mark.parametrize("factor", [0.5, 1.3, 2.0])
def test_the_scale_of_a_skid_steered_robot_is_learnt_at_walking_pace(factor):
    errors, fixes = honest(recorded("toronto-a", fault("yaw_scale", factor)))
    assert fixes[-1].calibration.gyro_scale == pytest.approx(1 / factor, rel=0.05)
    assert np.degrees(np.nanpercentile(np.abs(errors.heading_rad[100:]), 95)) < 4
    assert not causes(fixes)


def test_a_yaw_rate_of_the_wrong_sign_is_named_though_the_receiver_has_no_doppler():
    _, fixes = honest(recorded("toronto-a", fault("yaw_sign", -1.0)))
    assert fixes[-1].rejected_aids == ("yaw_rate",)
    assert causes(fixes) == {"yaw_rate: wrong sign"}


@pytest.mark.parametrize(
    ("speed_mps", "rate_hz", "lacks"), [(0.5, 1, ""), (1.2, 1, "carrier"), (0.5, 5, "doppler")]
)
def test_wheels_that_turn_while_the_robot_is_stuck_do_not_move_it(speed_mps, rate_hz, lacks):
    stuck = {"stuck_start_s": 20, "stuck_s": 60, "stuck_speed_mps": speed_mps, "duration_s": 100}
    errors, fixes = honest(
        simulated(fault("stuck", speed_mps, 20, 60), rate_hz=rate_hz, lacks=lacks, **stuck),
        cheap=lacks != "carrier",
    )
    assert errors.level_m[15 * rate_hz :].max() < 1.5
    assert all(fix.rejected_aids == ("speed",) for fix in fixes[28 * rate_hz : 78 * rate_hz])
    assert causes(fixes) == {"speed: wheels slip, or the value is stuck"}
    assert "speed" in fixes[-1].aids


def test_a_speed_at_the_stops_of_a_city_drive():
    errors, _ = honest(recorded("tst2021-f9p", fault("speed_at_stops", 0.8), sky="canyon"))
    assert np.nanmax(errors.level_m[20:]) < 7


@pytest.mark.parametrize(
    ("kind", "size", "cause"),
    [
        ("speed_kmh", 3.6, "speed: wrong unit"),
        ("speed_sign", -1.0, "speed: wrong sign"),
        ("yaw_degrees", 57.3, "yaw_rate: wrong unit"),
        ("world_frame", 0.0, "speed: given in the world's frame, not in the vehicle's"),
    ],
)
def test_a_sensor_that_is_set_up_wrongly_is_named(kind, size, cause):
    assert causes(honest(simulated(fault(kind, size)))[1][-1:]) == {cause}


def test_the_wheels_do_not_inherit_the_bias_of_an_imu_that_falls_silent():
    faults = fault("yaw_bias", 0.01, source=IMU), fault("silent", start_s=80, source=IMU)
    errors, _ = honest(simulated(*faults, aids=("wheels", "imu"), **PARKED))
    assert np.degrees(np.abs(errors.heading_rad[80:250])).max() < 3


@pytest.mark.parametrize("aids", [("wheels", "imu"), ("speed", "imu")])
def test_a_bias_that_steps_at_rest_is_no_turn_on_the_spot(aids):
    errors, _ = honest(simulated(fault("yaw_bias", 0.008, 90, source=IMU), aids=aids, **PARKED))
    assert np.degrees(np.abs(errors.heading_rad[80:250])).max() < 5


@pytest.mark.parametrize("step_s", [-3600, -5, 5, 3600])
def test_a_clock_that_steps_in_a_silent_tunnel(step_s):
    """A step forwards looks like a dropout, so it can only widen the bound, or else end the fixes."""
    tunnel = {"motion": "car", "tunnel_start_s": 100, "tunnel_s": 40, "silent_tunnel": True}
    errors, _ = honest(simulated(fault("clock_step", step_s, 110, source=""), **tunnel), cheap=step_s != 5)
    assert errors.has_fix[150:].all()
    if step_s < 0:
        assert errors.level_m[100:140].max() < 5


def test_a_tunnel_on_a_grade():
    tunnel = {"motion": "car", "tunnel_start_s": 100, "tunnel_s": 60, "grade": 0.06}
    errors, _ = honest(simulated(**tunnel))
    assert errors.has_fix.all() and abs(errors.height_m[159]) > 15


def solved(case, log, *topics):
    folder = data_path(f"cases/robot/{case}")
    aids = AidFiles(tuple(Path(f"{folder}/sensors:{topic}") for topic in topics))
    run = OfflineRun([folder / log], [], Config(), aids)
    fixes = [result.fix for result in run.results()]
    return score(fixes, read_truth(folder / "truth.csv"), [fix.time_s for fix in fixes]), fixes, run.summary()


def test_a_twist_in_the_frame_of_its_pose_is_turned_and_named():
    (_, good, plain), (_, fixes, summary) = (
        solved("twist-in-world-frame", "robot.ubx", one) for one in ("/odom", "/world")
    )
    assert max(np.linalg.norm(a.position_m - b.position_m) for a, b in zip(good, fixes, strict=True)) < 0.1
    assert fixes[-1].heading_rad == pytest.approx(good[-1].heading_rad, abs=0.01)
    assert "world's frame" in summary and "world's frame" not in plain


@pytest.mark.parametrize(("topic", "cause"), [("/imu_deg", "wrong unit"), ("/imu_negg", "wrong sign")])
def test_good_wheels_take_over_from_a_bad_imu(topic, cause):
    scored, fixes, summary = solved("imu-no-fallback", "car.ubx", "/odom", topic)
    assert scored.horizontal_m.max() < 2
    assert (fixes[-1].aids, fixes[-1].rejected_aids) == (("speed", "yaw_rate"), ())
    assert f"{cause} (2: {topic[1:]})" in summary and "nan" not in summary


def test_a_slow_robot_that_starts_among_towers_allows_for_its_mirror_image():
    street = {"lat_deg": 30, "wall_height_m": 35, "systems": "GE", "motion": "robot", "duration_s": 100}
    plan = Plan("test", 5, (), 100, scenario=Scenario(seed=5, **street))
    errors, _ = honest(plan)
    assert errors.level_m[50] > 15, "this seed no longer finds the image"
